//! The answer of a noisy run.
//!
//! Whatever is chosen for its results looks better than it is. So a part of the run is kept back.
//! When the rest is spent, the search's choice is fixed, and gets truths with draws that nothing
//! has had. Their mean is reported, and their scatter gives its standard error.

use std::collections::HashMap;

use super::job::Done;
use super::outcome::{Design, End, Outcome};
use crate::domain::point;
use crate::domain::problem::{Column, Problem};
use crate::domain::simulation::{Outputs, Simulation};

/// The share of a run's truths that is kept back, and the least and the most of them.
const FOR_ONE: (f64, usize, usize) = (0.1, 4, 32);
const FOR_A_FRONT: (f64, usize, usize) = (0.25, 4, 128);
/// Where no limit says how long the run is.
const USUAL_TRUTHS: f64 = 80.0;
/// The truths of each point of a front. They share what they show of the noise.
const EACH_OF_A_FRONT: usize = 2;
/// A choice stays feasible unless its mean breaks a limit by this many errors.
const REFUTED: f64 = 2.0;
/// Student's t at 97.5% over the normal's 1.96, for 1, 2, ... degrees of freedom.
const WIDENING: [f64; 8] = [6.48, 2.20, 1.62, 1.42, 1.31, 1.25, 1.21, 1.18];

/// The chosen points, on their way through their fresh truths.
struct Round {
    points: Vec<(Vec<f64>, Vec<Outputs>)>,
    draws: std::ops::Range<u32>,
    /// The next to hand out.
    draw: u32,
    /// What ends the run after it.
    end: End,
}

pub(super) struct Confirmation<'a> {
    problem: &'a Problem,
    /// By point, all its truths.
    truths: HashMap<u64, Vec<Outputs>>,
    unused_draw: u32,
    /// What the search would choose now, among the points that have a truth.
    pub leaders: Vec<Vec<f64>>,
    round: Option<Round>,
    /// The truths that the search is owed after a target has not been confirmed.
    respite: usize,
}

impl<'a> Confirmation<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let (truths, leaders) = Default::default();
        Self { problem, truths, unused_draw: 1, leaders, round: None, respite: 0 }
    }

    /// The truths to keep back, in a run that has room for this many. Never more than half.
    pub fn reserve(&self, capacity: f64) -> usize {
        let is_front = self.problem.has_several_objectives();
        let (share, least, most) = if is_front { FOR_A_FRONT } else { FOR_ONE };
        let capacity = if capacity.is_finite() { capacity } else { USUAL_TRUTHS };
        let count = ((share * capacity).round() as usize).clamp(least, most);
        Some(count.min((capacity / 2.0) as usize))
            .filter(|&n| n > 1 && self.problem.noisy)
            .unwrap_or(0)
    }

    /// How many points so many truths can confirm.
    pub fn points_for(&self, truths: usize) -> usize {
        if self.problem.has_several_objectives() { truths / EACH_OF_A_FRONT } else { 1 }
    }

    /// Takes note of new simulations.
    pub fn add(&mut self, simulations: &[Simulation]) {
        for simulation in simulations.iter().filter(|_| self.problem.noisy) {
            self.unused_draw = self.unused_draw.max(simulation.draw.saturating_add(1));
            if let Some(outputs) = self.truth_of(simulation) {
                self.truths.entry(point::key(&simulation.x)).or_default().push(outputs);
                self.respite = self.respite.saturating_sub(1);
            }
        }
    }

    /// Takes note of a finished job, which may be one of the round's.
    pub fn hear(&mut self, done: &Done) {
        self.add(done.new_simulations());
        for simulation in done.new_simulations() {
            let outputs = self.truth_of(simulation);
            let round = self.round.as_mut().filter(|round| round.draws.contains(&simulation.draw));
            let mut points = round.into_iter().flat_map(|round| &mut round.points);
            if let Some((_, fresh)) = points.find(|(x, _)| *x == simulation.x) {
                fresh.extend(outputs);
            }
        }
    }

    fn truth_of(&self, simulation: &Simulation) -> Option<Outputs> {
        let problem = self.problem;
        let is_whole = |outputs: &Outputs| {
            problem.judged_columns().all(|column| problem.finite(outputs, column).is_some())
        };
        let outputs = simulation.outputs.clone().filter(is_whole);
        outputs.filter(|_| simulation.fidelity == problem.true_fidelity())
    }

    /// Fixes the choice. `in_use` is the highest draw of the calls in flight.
    pub fn begin(&mut self, points: Vec<Vec<f64>>, truths: usize, in_use: u32, end: End) {
        let first = self.unused_draw.max(in_use.saturating_add(1));
        let draws = first..first.saturating_add(truths as u32);
        let points = points.into_iter().map(|x| (x, Vec::new())).collect();
        self.round = Some(Round { points, draws, draw: first, end });
    }

    /// What ends the run after the round, once that has begun.
    pub fn end(&self) -> Option<End> {
        self.round.as_ref().map(|round| round.end)
    }

    /// The point and the draw of the round's next truth.
    pub fn next(&mut self) -> Option<(Vec<f64>, u32)> {
        let round = self.round.as_mut().filter(|round| round.draws.contains(&round.draw))?;
        let (x, _) = &round.points[(round.draw - round.draws.start) as usize % round.points.len()];
        round.draw += 1;
        Some((x.clone(), round.draw - 1))
    }

    /// Gives up a round that was to confirm a target, and has not.
    pub fn abandon(&mut self) {
        self.respite = self.round.take().map_or(0, |round| 2 * round.draws.len());
    }

    pub fn is_rested(&self) -> bool {
        self.respite == 0
    }

    /// Puts the choice and its means in place of the luckiest draws.
    pub fn report(&self, outcome: &mut Outcome) {
        let problem = self.problem;
        let points = self.round.iter().flat_map(|round| &round.points);
        let fresh: Vec<_> = points.filter(|(_, fresh)| !fresh.is_empty()).collect();
        let deviations = pooled(problem, fresh.iter().map(|(_, fresh)| &fresh[..]));
        let confirmed = fresh.iter().map(|(x, fresh)| {
            let error = |deviation: &f64| deviation / (fresh.len() as f64).sqrt();
            let errors = deviations.as_ref().map(|all| Outputs(all.0.iter().map(error).collect()));
            Design {
                x: x.clone(),
                outputs: mean(problem, fresh),
                errors,
                fresh_truths: fresh.len(),
            }
        });
        let leaders = self.leaders.iter().filter_map(|x| {
            Some(Design::new(x.clone(), mean(problem, self.truths.get(&point::key(x))?)))
        });
        let designs: Vec<_> =
            if fresh.is_empty() { leaders.collect() } else { confirmed.collect() };
        if designs.is_empty() {
            return;
        }

        let (mut stand, refuted): (Vec<_>, Vec<_>) =
            designs.into_iter().partition(|design| !is_refuted(problem, design));
        let f = |design: &Design| design.outputs[problem.objective];
        stand.sort_by(|a, b| f(a).total_cmp(&f(b)));
        outcome.best = stand.first().cloned();
        outcome.closest = refuted.into_iter().next().filter(|_| stand.is_empty());
        outcome.front = if problem.has_several_objectives() { stand } else { Vec::new() };
    }
}

fn is_refuted(problem: &Problem, design: &Design) -> bool {
    problem.constraints.iter().any(|constraint| {
        let error = design.errors.as_ref().map_or(0.0, |errors| errors[constraint.column]);
        design.outputs[constraint.column] - REFUTED * error > problem.epsilon
    })
}

/// An output that is the same in all stays exactly that.
fn mean(problem: &Problem, lines: &[Outputs]) -> Outputs {
    let of = |column: Column| {
        let first = lines[0][column];
        first + lines.iter().map(|line| (line[column] - first) / lines.len() as f64).sum::<f64>()
    };
    problem.judged(Outputs(problem.printed_columns().map(of).collect()))
}

/// Each column's standard deviation within the groups, widened for being measured on so few: a
/// mean then lies within 1.96 of its errors of the truth 95 times in 100.
fn pooled<'a>(problem: &Problem, groups: impl Iterator<Item = &'a [Outputs]>) -> Option<Outputs> {
    let (mut norms, mut freedom) = (vec![0.0_f64; problem.output_types.len()], 0);
    for group in groups {
        let mean = mean(problem, group);
        for line in group {
            let gaps = line.0.iter().zip(&mean.0).map(|(value, mean)| value - mean);
            norms.iter_mut().zip(gaps).for_each(|(norm, gap)| *norm = norm.hypot(gap));
        }
        freedom += group.len() - 1;
    }
    let widening = WIDENING.get(freedom.checked_sub(1)?).copied();
    let factor = widening.unwrap_or(1.0 + 1.35 / freedom as f64) / (freedom as f64).sqrt();
    Some(Outputs(norms.into_iter().map(|norm| factor * norm).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::problem::OutputType;

    #[test]
    fn error_bars_cover_as_often_as_they_claim() {
        let problem = Problem::new(1, vec![OutputType::Objective], vec![1.0]);
        let mut random = fastrand::Rng::with_seed(1);
        for count in [2, 4, 8, 32] {
            let mut covers = |_: &usize| {
                let normal = |_| Outputs(vec![(0..12).map(|_| random.f64()).sum::<f64>() - 6.0]);
                let lines: Vec<_> = (0..count).map(normal).collect();
                let deviation = pooled(&problem, [&lines[..]].into_iter()).unwrap().0[0];
                mean(&problem, &lines).0[0].abs() <= 1.96 * deviation / f64::from(count).sqrt()
            };
            let covered = (0..4000).filter(&mut covers).count();
            assert!((3740..3860).contains(&covered), "{count}: {covered}");
        }
    }
}
