//! The calls that a run makes twice: a stored one, which shows whether the simulator has changed,
//! and an early one of its own, which shows whether it is noisy.

use anyhow::{Result, ensure};

use super::job::{Done, Fate};
use super::outcome::Noise;
use super::timings::Timings;
use crate::domain::number;
use crate::domain::problem::{Level, Problem};
use crate::domain::repeats::{self, Likeness};
use crate::domain::simulation::{Outputs, Simulation, outputs_at};
use crate::engine::Engine;
use crate::engine::recheck::receipt;
use crate::engine::repeat::Repeat;

/// The look for noise waits until it is at most this share of what has been spent.
const SMALL_PART: f64 = 0.05;
/// If two calls differ, so many tell the size of the noise.
const MOST_CALLS: usize = 4;
/// The results of a level that show how far its outputs move.
const NEIGHBOURS: usize = 32;

/// The run's first result at its lowest level.
struct Probe {
    x: Vec<f64>,
    level: Level,
    results: Vec<Outputs>,
    /// Of other points at that level.
    others: Vec<Outputs>,
}

pub(super) struct Repeats<'a> {
    engine: &'a Engine,
    /// The stored calls that are yet to come out the same. The last is next.
    checks: Vec<Repeat>,
    probe: Option<Probe>,
    is_out: bool,
    /// It is known whether the simulator is noisy.
    is_settled: bool,
}

impl<'a> Repeats<'a> {
    pub fn new(engine: &'a Engine) -> Self {
        let is_settled = engine.config.problem.noisy;
        Self { engine, checks: Vec::new(), probe: None, is_out: false, is_settled }
    }

    /// Repeats a cheap call of the best point in the store, or of another if that has none.
    pub fn check(&mut self) -> Result<()> {
        self.checks.extend(self.engine.call_to_repeat()?);
        Ok(())
    }

    /// Takes in a stored call that has been repeated, and returns any noise that it has shown.
    pub fn follow(&mut self, repeat: Repeat) -> Option<Noise> {
        let calls = repeat.calls();
        self.settle(repeat.likeness, repeat.fidelity, calls)
    }

    /// Also repeats this point at each of its levels, from the lowest up.
    pub fn check_every_level(&mut self, x: &[f64]) -> Result<()> {
        for &fidelity in &self.engine.config.problem.fidelities {
            if !self.checks.iter().any(|check| check.point.x == x && check.fidelity == fidelity) {
                self.checks.splice(0..0, self.engine.repeat_at(x, fidelity)?);
            }
        }
        Ok(())
    }

    /// Until this is over, nothing else may be simulated.
    pub fn is_checking_the_store(&self) -> bool {
        !self.checks.is_empty()
    }

    /// Takes note of new simulations.
    pub fn offer(&mut self, simulations: &[Simulation]) {
        let problem = &self.engine.config.problem;
        for level in problem.levels().filter(|_| !self.is_settled) {
            let outputs = outputs_at(simulations, problem.fidelity(level));
            let Some(outputs) = outputs.filter(|outputs| is_telling(problem, outputs)) else {
                continue;
            };
            match &mut self.probe {
                Some(probe) if probe.level == level && probe.others.len() < NEIGHBOURS => {
                    probe.others.push(outputs.clone());
                }
                Some(probe) if probe.level <= level || probe.results.len() > 1 || self.is_out => {}
                probe => {
                    let (x, results) = (simulations[0].x.clone(), vec![outputs.clone()]);
                    *probe = Some(Probe { x, level, results, others: Vec::new() });
                }
            }
        }
    }

    /// The point and the level of a repeat that is due.
    pub fn next(&mut self, spent: f64, timings: &Timings) -> Option<(Vec<f64>, Level)> {
        let problem = &self.engine.config.problem;
        let is_due = |probe: &&Probe| {
            probe.results.len() > 1 || timings.cost(probe.level) <= Some(SMALL_PART * spent)
        };
        let call = match self.checks.last() {
            _ if self.is_out => return None,
            Some(check) => {
                let level = problem.levels().find(|&l| problem.fidelity(l) == check.fidelity)?;
                (check.point.x.clone(), level)
            }
            None => self.probe.as_ref().filter(is_due).map(|p| (p.x.clone(), p.level))?,
        };
        self.is_out = true;
        Some(call)
    }

    /// Stores what calls cost whose results are not kept.
    pub fn keep(&self, run: &str, simulations: &[Simulation]) {
        let run = if self.is_checking_the_store() { Simulation::REPEAT_RUN } else { run };
        let receipts =
            simulations.iter().map(|call| receipt(call.clone().into_preparation(), run, None));
        self.engine.keep(&receipts.collect::<Vec<_>>());
    }

    /// Takes in a repeat, and returns any noise that it has shown. A change is an error.
    pub fn hear(&mut self, run: &str, done: &Done) -> Result<Option<Noise>> {
        self.is_out = false;
        if let Some(check) = self.checks.last_mut().filter(|_| done.fate != Fate::Cancelled) {
            let Some(likeness) = self.engine.hear_repeat(check, done.simulations.clone())? else {
                return Ok(None);
            };
            ensure!(
                likeness != Likeness::Changed,
                "the simulator has changed, so its trials were set aside. Start again"
            );
            return Ok(self.checks.pop().and_then(|check| self.follow(check)));
        }
        self.keep(run, &done.simulations);
        let problem = &self.engine.config.problem;
        let Some(probe) = &mut self.probe else { return Ok(None) };
        let outputs = outputs_at(&done.simulations, problem.fidelity(probe.level));
        let result = outputs.filter(|outputs| is_telling(problem, outputs));
        probe.results.extend(result.cloned());
        Ok(self.judge(result.is_none()))
    }

    /// The noise that the repeats so far have shown, now that no more will come.
    pub fn conclude(&mut self) -> Option<Noise> {
        self.judge(true)
    }

    fn judge(&mut self, is_last: bool) -> Option<Noise> {
        let (problem, probe) = (&self.engine.config.problem, self.probe.as_ref()?);
        let (fidelity, calls) = (problem.fidelity(probe.level), probe.results.len());
        let spreads = repeats::spreads(problem, probe.others.iter());
        let most = if is_last { calls } else { MOST_CALLS };
        let likeness = repeats::judge(problem, &spreads, None, &probe.results, most);
        if likeness == Likeness::Unsure && !is_last {
            return None;
        }
        // After a repeat that failed, one more call would most likely fail too.
        let noise = self.settle(likeness, fidelity, calls);
        (self.probe, self.is_settled) = (None, true);
        noise
    }

    fn settle(&mut self, likeness: Likeness, fidelity: f64, calls: usize) -> Option<Noise> {
        let problem = &self.engine.config.problem;
        let is_news = !self.is_settled;
        self.is_settled |= !matches!(likeness, Likeness::Unsure | Likeness::Changed);
        let Likeness::Noisy(noises) = likeness else { return None };
        if problem.noisy || !(is_news || fidelity == problem.true_fidelity()) {
            return None;
        }
        self.engine.warn(&format!(
            "the simulator is noisy: {calls} calls at one point and fidelity {} differ, {}. So the \
             best may be a lucky draw. Set `noisy` to true, to get the point whose means are best",
            number::exact(fidelity),
            repeats::describe(problem, &noises)
        ));
        let mut deviations = Outputs(vec![0.0; problem.printed_columns().len()]);
        noises.iter().for_each(|noise| deviations[problem.source(noise.column)] = noise.deviation);
        Some(Noise { fidelity, calls, deviations })
    }
}

/// Whether a result has anything to compare.
fn is_telling(problem: &Problem, outputs: &Outputs) -> bool {
    !problem.is_cut_short(outputs)
        && problem.judged_columns().any(|column| problem.finite(outputs, column).is_some())
}
