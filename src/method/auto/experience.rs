//! The recent points that `auto` learns from. It is bounded, so a call's cost is too.

use serde::{Deserialize, Serialize};

use crate::domain::answer::{Answer, Audit};
use crate::domain::simulation::{Outputs, Simulation, Status};
use crate::method::budget::{ODD, SURE};

/// The latest points that are kept, whatever became of them. Costs and rates are measured on as
/// many. Twice as many are kept for having reached the truth, and half as many per fidelity for
/// having it beside the truth.
pub const WINDOW: usize = 32;

/// A simulation, without what learning does not need.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    pub fidelity: f64,
    pub outputs: Option<Outputs>,
    pub cost: Option<f64>,
    pub seconds: f64,
    /// The number of draws that the call ran.
    pub draws: Option<u64>,
}

/// A point that was answered or sampled.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Observation {
    pub x: Vec<f64>,
    /// The f* that it had to beat.
    pub incumbent: Option<f64>,
    /// The fidelity that stopped it, even if it was then audited.
    pub stopped_at: Option<f64>,
    /// The audit that refuted a stop of which the method was sure.
    pub wrong_stop: Option<Audit>,
    /// How many points had reached the truth before it.
    pub truths_before: u64,
    verified: bool,
    fidelities: Vec<f64>,
    /// `None` until [`Experience::settle`] has looked them up.
    readings: Option<Vec<Reading>>,
}

impl Observation {
    pub fn readings(&self) -> &[Reading] {
        self.readings.as_deref().unwrap_or_default()
    }

    pub fn outputs(&self, fidelity: f64) -> Option<&Outputs> {
        self.readings().iter().filter(|r| r.fidelity == fidelity).find_map(|r| r.outputs.as_ref())
    }

    /// What the latest call at a fidelity cost, even if it failed.
    pub fn cost(&self, fidelity: f64) -> Option<f64> {
        self.readings().iter().rfind(|r| r.fidelity == fidelity)?.cost
    }
}

/// Observations, oldest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Experience {
    observations: Vec<Observation>,
    truths: u64,
}

impl Experience {
    pub fn latest_first(&self) -> impl Iterator<Item = &Observation> + Clone {
        self.observations.iter().rev()
    }

    /// How many points have reached the truth.
    pub fn truths(&self) -> u64 {
        self.truths
    }

    pub fn add_answer(&mut self, answer: &Answer) {
        if !answer.retraced && !answer.was_turned_away() {
            let was_sure = answer.doubt.is_none_or(|doubt| doubt < SURE || doubt == ODD);
            let audited_at = answer.audit.as_ref().map(|audit| audit.fidelity);
            self.add(Observation {
                x: answer.x.clone(),
                incumbent: answer.incumbent,
                stopped_at: audited_at.or(answer.is_stopped().then_some(answer.fidelity)),
                wrong_stop: answer.audit.clone().filter(|audit| audit.wrong && was_sure),
                verified: !answer.is_stopped(),
                fidelities: answer.fidelities.clone(),
                ..Observation::default()
            });
        }
    }

    pub fn add_sample(&mut self, x: &[f64], fidelities: &[f64]) {
        if fidelities.len() > 1 {
            let (x, fidelities) = (x.to_vec(), fidelities.to_vec());
            self.add(Observation { x, fidelities, verified: true, ..Observation::default() });
        }
    }

    fn add(&mut self, mut observation: Observation) {
        // A point that comes again is one piece of evidence, not two.
        let earlier = self.observations.iter().position(|other| other.x == observation.x);
        let earlier = earlier.and_then(|index| self.observations.remove(index).wrong_stop);
        observation.wrong_stop = earlier.or(observation.wrong_stop);
        observation.truths_before = self.truths;
        self.truths += u64::from(observation.verified);
        self.observations.push(observation);
        self.forget();
    }

    /// Fetches the simulations of the points added since the last time. Putting this off means
    /// that reading a long store looks up only the points that are still kept at its end.
    pub fn settle<E>(
        &mut self,
        mut look_up: impl FnMut(&[f64]) -> Result<Vec<Simulation>, E>,
    ) -> Result<(), E> {
        for observation in self.observations.iter_mut().filter(|o| o.readings.is_none()) {
            let mut readings: Vec<Reading> = Vec::new();
            for s in look_up(&observation.x)?.into_iter().filter(|s| !s.preparation) {
                // A guess for an imported row was never paid, and is in no unit of this run.
                let cost = (!(s.imported && s.cost_assumed)).then_some(s.cost);
                match (s.status, readings.last_mut()) {
                    // The end of a stream is part of its last level.
                    (Status::Closed, Some(last)) => {
                        last.cost = cost.map(|rest| rest + last.cost.unwrap_or(0.0))
                    }
                    (Status::Closed | Status::Skipped, _) => {}
                    _ => readings.push(Reading {
                        fidelity: s.fidelity,
                        cost,
                        seconds: s.seconds,
                        draws: s.draws.map(|d| d.count),
                        outputs: s.outputs,
                    }),
                }
            }
            observation.readings = Some(readings);
        }
        Ok(())
    }

    fn forget(&mut self) {
        let mut verified = 0;
        let mut pairs: Vec<(f64, usize)> = Vec::new();
        let mut keep = Vec::with_capacity(self.observations.len());
        for (age, observation) in self.latest_first().enumerate() {
            verified += usize::from(observation.verified);
            let mut wanted = age < WINDOW || (observation.verified && verified <= 2 * WINDOW);
            for &fidelity in observation.fidelities.iter().filter(|_| observation.verified) {
                match pairs.iter_mut().find(|(other, _)| *other == fidelity) {
                    Some((_, count)) if *count >= WINDOW / 2 => continue,
                    Some((_, count)) => *count += 1,
                    None => pairs.push((fidelity, 1)),
                }
                wanted = true;
            }
            keep.push(wanted);
        }
        self.observations.retain(|_| keep.pop().unwrap_or(true));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_stays_small_and_keeps_a_rarely_probed_level() {
        let mut experience = Experience::default();
        experience.add_sample(&[-1.0], &[0.5, 1.0]);
        for i in 0..1000 {
            experience.add_sample(&[f64::from(i)], &[0.1, 1.0]);
        }
        assert_eq!(experience.latest_first().count(), 2 * WINDOW + 1);
        assert_eq!(experience.latest_first().last().unwrap().x, [-1.0]);
    }
}
