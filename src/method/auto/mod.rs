//! `auto`, the default method: stop a point that a cheap level shows is unlikely to improve on the
//! run's best, feasible or not.
//!
//! Everything is learned from the points so far: what each level says of each output (`evidence`,
//! `screen`), what it costs (`costs`), and so which levels pay (`plan`). Probes and audits come
//! out of the run's `budget`. `docs/auto.md` explains the method and its risk.

mod costs;
mod dominance;
mod evidence;
mod experience;
mod plan;
mod report;
mod screen;
mod trust;

pub use super::budget::Ledger;
pub use crate::config::method::StoppedValues;
pub use costs::Costs;
pub use experience::Experience;
pub use plan::Paying;
pub use screen::Screen;
pub use trust::{Fit, Trust};

use super::{Method, Route, RunState, Stop, budget};
use crate::domain::answer::{Incumbent, Reason};
use crate::domain::front::Front;
use crate::domain::problem::{Ascent, Level, Problem};
use crate::domain::simulation::{Outputs, Simulation};
use crate::domain::standing::Standing;

pub struct Auto<'a> {
    problem: &'a Problem,
    experience: &'a Experience,
    run: &'a RunState,
    x: &'a [f64],
    values: StoppedValues,
    pub costs: Costs,
    /// One per level below the truth.
    pub screens: Vec<Screen>,
    pub paying: Vec<Paying>,
    route: Route,
}

impl<'a> Auto<'a> {
    /// The method for the point `x`.
    pub fn new(
        problem: &'a Problem,
        experience: &'a Experience,
        run: &'a RunState,
        x: &'a [f64],
        values: StoppedValues,
    ) -> Self {
        let costs = Costs::learn(problem, experience);
        let to_beat = run.best().filter(|_| !problem.has_several_objectives());
        let around = Incumbent { x: x.to_vec(), f: to_beat.unwrap_or(f64::NEG_INFINITY) };
        let below = problem.levels().filter(|&level| level < problem.truth());
        let screens: Vec<_> =
            below.clone().map(|level| Screen::learn(problem, experience, &around, level)).collect();
        let overdrawn = costs.truth().is_some_and(|truth| run.ledger.is_overdrawn(truth));
        let paying = match run.standing().filter(|_| !overdrawn) {
            Some(_) => plan::paying_levels(problem, experience, &screens, &costs),
            None => Vec::new(),
        };

        let mut route = Route::default();
        if problem.ascent == Ascent::PassesThrough {
            route.levels = below.collect();
        } else {
            route.probes =
                plan::probes(problem, experience, &screens, &costs, &paying, &run.ledger);
            route.levels =
                paying.iter().map(|p| p.level).chain(route.probes.iter().copied()).collect();
            route.levels.sort();
        }
        route.levels.push(problem.truth());
        route.a_priori = run.incumbent.is_some()
            && costs::a_priori_fidelity_pays(problem, experience, route.levels[0]);
        Self { problem, experience, run, x, values, costs, screens, paying, route }
    }

    /// The expected cost of a point, apart from probes and audits.
    pub fn expected_cost(&self) -> Option<f64> {
        let (mut cost, mut reaching) = (self.costs.truth()?, 1.0);
        for &Paying { level, stop_rate } in &self.paying {
            cost +=
                reaching * (self.costs.toll(level)? - stop_rate * self.costs.remainder(level)?);
            reaching *= 1.0 - stop_rate;
        }
        Some(cost)
    }

    /// The lowest level at which each constraint could stop a point.
    pub fn lowest_trusted(&self, among: impl Iterator<Item = Level> + Clone) -> Vec<Level> {
        let lowest = self.problem.constraints.iter().map(|c| {
            let trusted = |level: &Level| {
                let screen = self.screens.get(level.0);
                screen.is_some_and(|screen| screen.evidence(c.column).follows())
            };
            among.clone().find(trusted).unwrap_or(self.problem.truth())
        });
        lowest.collect()
    }
}

impl Method for Auto<'_> {
    fn route(&self) -> Route {
        self.route.clone()
    }

    fn judge(&self, level: Level, outputs: &Outputs) -> Option<Stop> {
        self.screens[level.0].judge_against(
            self.problem,
            outputs,
            self.run.standing()?,
            self.front(),
        )
    }

    fn judge_failure(&self, level: Level) -> Option<Stop> {
        // Before the first feasible point, an infeasible one can be progress.
        self.run.best().and_then(|_| self.screens[level.0].judge_failure())
    }

    fn report(&self, level: Level, outputs: &Outputs, stop: &Stop) -> Outputs {
        let Some(standing) = self.run.standing() else { return outputs.clone() };
        let (problem, experience, screen) = (self.problem, self.experience, &self.screens[level.0]);
        report::Stopped { problem, experience, screen, x: self.x, standing, front: self.front() }
            .values(outputs, stop, self.values)
    }

    fn assignment(&self) -> Option<Vec<Level>> {
        Some(self.lowest_trusted(self.paying.iter().map(|paying| paying.level)))
    }

    fn standing(&self) -> Option<Standing> {
        self.run.standing()
    }

    fn front(&self) -> Option<&Front> {
        self.problem.has_several_objectives().then_some(&self.run.front)
    }

    fn stops_a_priori(&self) -> bool {
        self.run.incumbent.is_some()
    }

    fn audits(&self, cost: f64) -> bool {
        let Some(truth) = self.costs.truth() else { return false };
        let below = self.route.levels.iter().filter(|&&level| level < self.problem.truth());
        let usual: f64 = below.filter_map(|&level| self.costs.reach(level)).sum();
        let ledger = &self.run.ledger;
        // A point that has been slow so far would be too dear to audit.
        ledger.audit_is_due()
            && ledger.available(truth) >= truth
            && cost <= (costs::CAP * usual).max(budget::SHARE_OF_BASE * truth)
    }

    fn baseline(&self, stop: &Stop) -> Option<f64> {
        if stop.reason == Reason::APriori {
            costs::cost_of_violators(self.problem, self.experience, self.problem.truth())
        } else {
            self.costs.truth()
        }
    }

    fn tolls(&self, simulations: &[Simulation]) -> f64 {
        let calls = simulations.iter().filter(|s| s.draws.is_some()).count();
        calls.saturating_sub(1) as f64 * self.costs.call_overhead()
    }
}
