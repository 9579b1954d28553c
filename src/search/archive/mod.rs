//! Every point that has been simulated, or is being.

mod nearby;
mod terms;

use std::cell::RefCell;
use std::collections::HashMap;

use self::nearby::Nearby;
use super::settings;
use super::space::Space;
use super::vector::excess;
use crate::domain::known::Known;
use crate::domain::point;
use crate::domain::problem::{Level, Problem};
use crate::domain::simulation::{Simulation, Status};
use crate::model::median;

pub use nearby::Query;
pub use terms::{FAILED, Terms, Values, has_run, is_feasible};

/// The calls that a level's typical cost is taken from.
const LATEST: usize = 15;

/// A point's position in the archive.
pub type Id = usize;

#[derive(Clone, Debug, Default)]
pub struct Site {
    pub x: Vec<f64>,
    pub place: Vec<f64>,
    /// A start or a stored point may break the bounds or the known constraints.
    pub is_allowed: bool,
    /// By level: the mean of its draws.
    results: Vec<Option<Values>>,
    /// Each of a random truth that ran, with its number.
    pub draws: Vec<(u32, Values)>,
}

impl Site {
    pub fn at(&self, level: Level) -> Option<&Values> {
        self.results[level.0].as_ref()
    }

    /// The values of a level that neither failed nor gave up on it.
    pub fn whole(&self, level: Level) -> Option<&Values> {
        self.at(level).filter(|values| has_run(values))
    }

    pub fn has_run(&self, level: Level) -> bool {
        self.whole(level).is_some()
    }
}

/// One simulation to be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Call {
    pub site: Id,
    pub level: Level,
}

pub struct Archive<'a> {
    pub problem: &'a Problem,
    pub terms: Terms,
    pub space: Space<'a>,
    pub sites: Vec<Site>,
    ids: HashMap<u64, Id>,
    /// What a truth is said to cost, until one has run.
    pub stated_cost: Option<f64>,
    /// Whether the cheap level changes much over a tiny move.
    pub is_jagged: bool,
    /// It rises with each result.
    pub news: usize,
    /// The calls in flight.
    pub pending: Vec<Call>,
    /// By level: the sites that have it, in the order of their results and of their distance.
    reached: Vec<Vec<Id>>,
    nearby: RefCell<Vec<Nearby>>,
    /// By level: the cost of reaching it, for each point that did.
    costs: Vec<Vec<f64>>,
}

impl<'a> Archive<'a> {
    pub fn new(problem: &'a Problem, start: &[f64]) -> Self {
        let levels = problem.fidelities.len();
        Self {
            problem,
            terms: Terms::new(problem),
            space: Space::new(problem, start),
            sites: Vec::new(),
            ids: HashMap::new(),
            stated_cost: None,
            is_jagged: false,
            news: 0,
            pending: Vec::new(),
            reached: vec![Vec::new(); levels],
            nearby: RefCell::new(vec![Nearby::default(); levels]),
            costs: vec![Vec::new(); levels],
        }
    }

    pub fn truth(&self) -> Level {
        self.problem.truth()
    }

    pub fn place(&self, id: Id) -> &[f64] {
        &self.sites[id].place
    }

    pub fn reached(&self, level: Level) -> &[Id] {
        &self.reached[level.0]
    }

    pub fn find(&self, x: &[f64]) -> Option<Id> {
        self.ids.get(&point::key(x)).copied()
    }

    pub fn enter(&mut self, x: &[f64]) -> Id {
        self.find(x).unwrap_or_else(|| self.add(x, self.space.admits(x)))
    }

    /// The site of the legal point nearest to a place.
    pub fn enter_near(&mut self, place: &[f64]) -> Option<Id> {
        let x = self.space.point(place)?;
        Some(self.add(&x, true))
    }

    fn add(&mut self, x: &[f64], is_allowed: bool) -> Id {
        *self.ids.entry(point::key(x)).or_insert_with(|| {
            let (place, results) = (self.space.place(x), vec![None; self.costs.len()]);
            self.sites.push(Site { x: x.to_vec(), place, is_allowed, results, draws: Vec::new() });
            self.sites.len() - 1
        })
    }

    /// The call at the legal point nearest to a place, unless it has been made.
    pub fn new_call(&mut self, place: &[f64], level: Level) -> Option<Call> {
        Some(Call { site: self.enter_near(place)?, level }).filter(|&call| self.is_new(call))
    }

    pub fn is_new(&self, call: Call) -> bool {
        self.sites[call.site].at(call.level).is_none() && !self.pending.contains(&call)
    }

    /// Whether a call could tell something: it is new, or it repeats a random truth.
    pub fn is_open(&self, call: Call) -> bool {
        let may_repeat = self.is_random(call.level) && self.sites[call.site].has_run(call.level);
        self.is_new(call) || (may_repeat && !self.pending.contains(&call))
    }

    /// Whether a level's calls get different random numbers.
    pub fn is_random(&self, level: Level) -> bool {
        self.problem.noisy && level == self.truth()
    }

    /// Whether the call at a place on the grid has nothing to tell.
    pub fn is_taken(&self, place: &[f64], level: Level) -> bool {
        let site = self.space.point(place).map(|x| self.find(&x));
        site.is_none_or(|site| site.is_some_and(|site| !self.is_open(Call { site, level })))
    }

    pub fn is_busy(&self, id: Id) -> bool {
        self.pending.iter().any(|call| call.site == id)
    }

    /// The places at which a level is being simulated.
    pub fn pending_at(&self, level: Level) -> impl Iterator<Item = &[f64]> {
        self.pending
            .iter()
            .filter(move |call| call.level == level)
            .map(|call| self.place(call.site))
    }

    /// Takes in the known constraints.
    pub fn restrict(&mut self, known: Known) {
        self.space.known = Some(known);
        self.sites.iter_mut().for_each(|site| site.is_allowed = self.space.admits(&site.x));
    }

    /// The allowed sites whose truth has run, and its values.
    pub fn truths(&self) -> impl Iterator<Item = (Id, &Values)> + Clone {
        let ids = self.reached(self.truth()).iter().filter(|&&id| self.sites[id].is_allowed);
        ids.filter_map(|&id| Some((id, self.sites[id].whole(self.truth())?)))
    }

    /// The one with the least goal, of those that keep to some limits.
    pub fn best(&self, goal: usize, limits: &[(f64, f64)]) -> Option<Id> {
        let feasible = self.truths().filter(|(_, values)| is_feasible(values, limits));
        feasible.min_by(|a, b| a.1[goal].total_cmp(&b.1[goal])).map(|(id, _)| id)
    }

    /// The one that breaks the limits least, each violation taken as a share of the worst.
    pub fn least_outside(&self) -> Option<Id> {
        let outside = |values: &Values, column: usize| {
            excess(values[column], self.terms.limits[column]).abs()
        };
        let worst = |column| {
            self.truths().map(|(_, own)| outside(own, column)).fold(f64::MIN_POSITIVE, f64::max)
        };
        let worst: Vec<_> = (0..self.terms.width()).map(worst).collect();
        let sum = |values| {
            worst
                .iter()
                .enumerate()
                .map(|(column, worst)| outside(values, column) / worst)
                .sum::<f64>()
        };
        self.truths()
            .map(|(id, values)| (sum(values), id))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|own| own.1)
    }

    /// A site itself if it is allowed, and else the nearest that is.
    pub fn allowed_near(&mut self, id: Id) -> Id {
        let place = self.place(id).to_vec();
        if self.sites[id].is_allowed { id } else { self.enter_near(&place).unwrap_or(id) }
    }

    /// Multiplies the unit of each axis.
    pub fn stretch(&mut self, factors: &[f64]) {
        factors.iter().enumerate().for_each(|(axis, &factor)| self.space.stretch(axis, factor));
        self.sites.iter_mut().for_each(|site| site.place = self.space.place(&site.x));
        for (nearby, reached) in self.nearby.get_mut().iter_mut().zip(&self.reached) {
            *nearby = Nearby::default();
            reached.iter().for_each(|&id| nearby.add(id, &self.sites[id].place));
        }
    }

    /// Takes in all the simulations of a point. The level that was asked for counts as failed
    /// unless they have it.
    pub fn record(&mut self, id: Id, simulations: &[Simulation]) {
        let problem = self.problem;
        let has_ended = |level: Level| {
            simulations
                .iter()
                .any(|s| s.fidelity == problem.fidelity(level) && s.status != Status::Closed)
        };
        let own = self.pending.iter().enumerate().filter(|(_, call)| call.site == id);
        let asked = own.min_by_key(|(_, call)| !has_ended(call.level)).map(|(index, _)| index);
        let asked = asked.map(|index| self.pending.remove(index).level);
        self.news += 1;
        // What violates an a priori constraint does so at every level.
        let mut outputs = simulations.iter().filter_map(|s| s.outputs.as_ref());
        let refused = outputs.find(|outputs| !problem.violated_a_priori(outputs).is_empty());
        for level in problem.levels() {
            let calls = simulations.iter().filter(|s| s.fidelity == problem.fidelity(level));
            let has_failed = asked == Some(level)
                || calls.clone().any(|s| matches!(s.status, Status::Failed | Status::Timeout));
            let needed = self.needed(level);
            let values = |outputs| self.terms.values(problem, outputs, &needed);
            let draws = calls.clone().filter_map(|s| s.outputs.as_ref()).map(values);
            let mean = mean(draws.take(if problem.noisy { usize::MAX } else { 1 }));
            let is_whole = mean.as_deref().is_some_and(has_run);
            let failure = || refused.map_or_else(|| self.terms.failure(), values);
            let Some(result) = mean.or_else(|| has_failed.then(failure)) else { continue };
            if self.is_random(level) {
                let draws =
                    calls.clone().filter_map(|s| Some((s.draw, values(s.outputs.as_ref()?))));
                self.sites[id].draws = draws.filter(|own| has_run(&own.1)).collect();
            }
            let site = &mut self.sites[id];
            if site.results[level.0].replace(result).is_none() {
                self.reached[level.0].push(id);
                self.nearby.get_mut()[level.0].add(id, &site.place);
                if is_whole && calls.clone().any(|s| !(s.imported && s.cost_assumed)) {
                    let way = || problem.way_to(simulations, level);
                    let draw = way().last().map(|s| s.draw);
                    self.costs[level.0]
                        .push(way().filter(|s| Some(s.draw) == draw).map(|s| s.cost).sum());
                }
            }
        }
    }

    /// By column: whether a call must give it. A cheap level owes what its first result had.
    fn needed(&self, level: Level) -> Vec<bool> {
        let first = self.reached(level).iter().find_map(|&id| self.sites[id].whole(level));
        let owes = |column: usize| first.is_some_and(|own| !own[column].is_nan());
        (0..self.terms.width()).map(|column| level == self.truth() || owes(column)).collect()
    }

    /// What it typically costs to reach a level.
    fn cost(&self, level: Level) -> Option<f64> {
        median(self.costs[level.0].iter().rev().take(LATEST).copied())
    }

    pub fn truth_cost(&self) -> Option<f64> {
        self.cost(self.truth()).or(self.stated_cost).filter(|&cost| cost > 0.0)
    }

    /// A level's cost in truths. It is above 0, so that no spending is endless.
    pub fn share(&self, level: Level) -> f64 {
        match self.cost(level).zip(self.truth_cost()) {
            _ if level == self.truth() => 1.0,
            Some((own, truth)) => (own / truth).max(1e-3),
            None => settings::LIKELY_SHARE,
        }
    }

    /// The sites that have a level, the nearest first.
    pub fn nearest(&self, level: Level, query: Query) -> Vec<Id> {
        self.nearby.borrow_mut()[level.0].find(&self.sites, query)
    }
}

/// Of the draws that ran; or else the first.
fn mean(draws: impl Iterator<Item = Values> + Clone) -> Option<Values> {
    let mut whole = draws.clone().filter(|values| has_run(values));
    let mut mean = whole.next().or_else(|| draws.clone().next())?;
    for (values, count) in whole.zip(2..) {
        mean.iter_mut()
            .zip(values)
            .for_each(|(mean, own)| *mean += (own - *mean) / f64::from(count));
    }
    Some(mean)
}
