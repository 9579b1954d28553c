//! What the budget and the time leave room for.

use super::flights::{Flight, Flights};
use super::outcome::End;
use super::plan::{Budget, Plan};
use super::timings::Timings;
use crate::domain::problem::Problem;

/// Until a truth has shown its cost, it is taken to cost this many of the dearest cheap call.
const PRESUMED: f64 = 100.0;

/// A figure is infinite where nothing limits it, or nothing is known yet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Room {
    pub workers: usize,
    /// What the budget has left beyond the calls in flight.
    pub cost: f64,
    /// What a truth costs; 0 until that is known.
    pub truth: f64,
    /// How many truths could still run one after the other, in the time that is left.
    pub rounds: f64,
    /// False while one more truth of unknown cost could overrun the budget.
    pub may_start_truth: bool,
}

/// A run's accounts at one moment.
pub(super) struct Spending<'a> {
    pub problem: &'a Problem,
    pub plan: &'a Plan,
    pub timings: &'a Timings,
    pub flights: &'a Flights,
    pub spent: f64,
    pub now: f64,
    pub costs_are_seconds: bool,
}

impl Spending<'_> {
    /// In cost. A budget in truths has none until a truth has shown what it costs.
    pub fn budget(&self) -> Option<f64> {
        match self.plan.budget? {
            Budget::Cost(cost) => Some(cost),
            Budget::Truths(count) => Some(count * self.truth_cost()?),
        }
    }

    pub fn used(&self) -> Option<f64> {
        let of_cost = self.budget().map(|budget| self.spent / budget);
        let of_time = self.plan.deadline().map(|deadline| self.now / deadline);
        of_cost.into_iter().chain(of_time).reduce(f64::max).map(|share| share.min(1.0))
    }

    /// The error is the limit that lets nothing more start. Only a truth can improve the answer,
    /// so where none fits, nothing does. `reserve` truths are kept back.
    pub fn room(&self, workers: usize, has_result: bool, reserve: usize) -> Result<Room, End> {
        let promised: f64 = self.flights.iter().map(|flight| self.promised(flight)).sum();
        let truth = self.truth_cost().unwrap_or(0.0);
        let held = self.spent + promised + reserve as f64 * truth;
        let cost = self.budget().map_or(f64::INFINITY, |budget| budget - held);
        // A truth is begun if it ends nearer to the budget than stopping here would.
        if cost <= 0.0 || (cost < 0.5 * truth && has_result) {
            return Err(End::Budget);
        }
        let rounds = match self.plan.deadline().zip(self.timings.duration(self.problem.truth())) {
            Some((deadline, truth)) => {
                (deadline - self.now) / truth - reserve.div_ceil(workers) as f64
            }
            None => f64::INFINITY,
        };
        if rounds < 1.0 {
            return Err(End::Time);
        }
        Ok(Room { workers, cost, truth, rounds, may_start_truth: self.may_start_truth() })
    }

    /// The truths that the whole run has room for.
    pub fn capacity(&self, workers: usize) -> f64 {
        let of_cost = self.budget().zip(self.truth_cost()).map(|(budget, truth)| budget / truth);
        let time = self.plan.deadline().zip(self.timings.duration(self.problem.truth()));
        let of_time = time.map(|(deadline, truth)| workers as f64 * deadline / truth);
        of_cost.into_iter().chain(of_time).fold(f64::INFINITY, f64::min)
    }

    fn truth_cost(&self) -> Option<f64> {
        self.timings.cost(self.problem.truth()).filter(|&cost| cost > 0.0)
    }

    /// What to set aside for a call in flight.
    fn promised(&self, flight: &Flight) -> f64 {
        let usual = self.timings.cost(flight.work.level(self.problem));
        let usual = usual.filter(|_| !flight.is_dismissed).unwrap_or(0.0);
        usual.max(if self.costs_are_seconds { self.now - flight.since } else { 0.0 })
    }

    /// Before the first truth has come back, many workers could spend any budget at a stroke.
    fn may_start_truth(&self) -> bool {
        let truth = self.problem.truth();
        let truths = self.flights.iter().filter(|flight| flight.work.level(self.problem) == truth);
        let count = truths.clone().count() as f64;
        if count == 0.0 || self.timings.cost(truth).is_some() {
            return true;
        }
        match self.plan.budget {
            None => true,
            Some(Budget::Truths(budget)) => count + 1.0 <= budget / 2.0,
            Some(Budget::Cost(budget)) => {
                let cheap = self.problem.levels().filter_map(|level| self.timings.cost(level));
                let so_far = truths.map(|flight| self.promised(flight)).fold(0.0, f64::max);
                let presumed = cheap.reduce(f64::max).map(|cheap| so_far.max(PRESUMED * cheap));
                presumed.is_some_and(|each| (count + 1.0) * each <= budget - self.spent)
            }
        }
    }
}
