//! What each level takes, in cost and in time, and so when a call is overdue.

use std::collections::VecDeque;

use crate::domain::problem::{Level, Problem};
use crate::domain::simulation::Simulation;
use crate::model::{median, quantile};

/// The latest calls of a level that say what is usual for it.
const LATEST: usize = 15;
/// A call is overdue after this many times its level's usual time.
const PATIENCE: f64 = 10.0;
/// So many calls show how their times vary. With fewer, the patience is three times as great.
const ENOUGH: usize = 5;
/// In seconds, for a cheap call and for a truth: a busy machine can hold up any call this long.
const LEAST_PATIENCE: (f64, f64) = (1.0, 5.0);
/// Time is kept for a truth that is slower than this share of them.
const CAUTION: f64 = 0.8;

#[derive(Clone, Default)]
struct Timing {
    /// What the caller says that a call costs.
    stated: Option<f64>,
    count: usize,
    total_cost: f64,
    /// The cost and the seconds of all calls that have both.
    timed: (f64, f64),
    longest: f64,
    /// Of the latest calls: the seconds that they ran, and that they waited besides.
    seconds: VecDeque<f64>,
    waits: VecDeque<f64>,
}

/// By level.
pub(super) struct Timings(Vec<Timing>);

impl Timings {
    pub fn new(problem: &Problem) -> Self {
        Self(vec![Timing::default(); problem.fidelities.len()])
    }

    /// One cost per level, to go by until it has run.
    pub fn state(&mut self, costs: &[f64]) {
        self.0.iter_mut().zip(costs).for_each(|(timing, &cost)| timing.stated = Some(cost));
    }

    /// Notes what it took to reach each level that is new from `stored` on.
    pub fn add(&mut self, problem: &Problem, simulations: &[Simulation], stored: usize) {
        let is_whole = |s: &&Simulation| {
            !(s.imported && s.cost_assumed)
                && s.outputs.as_ref().is_some_and(|outputs| !problem.is_cut_short(outputs))
        };
        for new in simulations[stored..].iter().filter(is_whole) {
            let Some(level) = problem.levels().find(|&l| problem.fidelity(l) == new.fidelity)
            else {
                continue;
            };
            let way = problem.way_to(simulations, level).filter(|s| s.draw == new.draw);
            let (cost, seconds) =
                way.fold((0.0, 0.0), |sum, s| (sum.0 + s.cost, sum.1 + s.seconds));
            let timing = &mut self.0[level.0];
            timing.count += 1;
            timing.total_cost += cost;
            // Earlier data may come with its cost alone.
            if !new.imported || seconds > 0.0 {
                timing.timed = (timing.timed.0 + cost, timing.timed.1 + seconds);
                timing.longest = timing.longest.max(seconds);
                remember(&mut timing.seconds, seconds);
            }
        }
    }

    /// Notes the time that a call took beyond its own, as in a queue.
    pub fn add_wait(&mut self, level: Level, seconds: f64) {
        remember(&mut self.0[level.0].waits, seconds.max(0.0));
    }

    /// The mean cost of reaching a level.
    pub fn cost(&self, level: Level) -> Option<f64> {
        let Timing { count, total_cost, stated, .. } = self.0[level.0];
        (count > 0).then(|| total_cost / count as f64).or(stated)
    }

    /// What a second of a level costs, for a call that ends before it can say.
    pub fn rate(&self, level: Level) -> Option<f64> {
        let rate =
            |timing: &Timing| (timing.timed.1 > 0.0).then(|| timing.timed.0 / timing.timed.1);
        rate(&self.0[level.0]).or_else(|| self.0.iter().rev().find_map(rate))
    }

    /// The time to keep for a call, from its start to its result.
    pub fn duration(&self, level: Level) -> Option<f64> {
        let Timing { seconds, waits, .. } = &self.0[level.0];
        let wait = median(waits.iter().copied()).unwrap_or(0.0);
        Some(quantile(seconds.iter().copied(), CAUTION)? + wait)
    }

    /// The seconds after which a call is overdue. Times have heavy tails, and some calls never end.
    pub fn patience(&self, level: Level) -> Option<f64> {
        let usual = |timing: &Timing| median(timing.seconds.iter().copied());
        let (own, truth) = (&self.0[level.0], self.0.last()?);
        if level.0 + 1 < self.0.len() {
            let Some(truth) = usual(truth) else { return own.alone() };
            return Some((PATIENCE * usual(own).unwrap_or(truth)).max(truth).max(LEAST_PATIENCE.0));
        }
        truth.alone()
    }
}

impl Timing {
    /// The patience for a level that there is no dearer one to compare with.
    fn alone(&self) -> Option<f64> {
        let doubt = if self.seconds.len() < ENOUGH { 3.0 } else { 1.0 };
        let long = doubt * PATIENCE * median(self.seconds.iter().copied())?;
        Some(long.max(2.0 * self.longest).max(LEAST_PATIENCE.1))
    }
}

fn remember(latest: &mut VecDeque<f64>, value: f64) {
    latest.push_back(value);
    latest.drain(..latest.len().saturating_sub(LATEST));
}
