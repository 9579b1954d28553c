//! Every point that has been simulated, or is being.

use std::cell::RefCell;
use std::collections::HashMap;

use super::merit::is_feasible;
use super::nearby::{Nearby, Query};
use super::space::Space;
use crate::domain::point;
use crate::domain::problem::{Level, Problem};
use crate::domain::simulation::{Outputs, Simulation, Status, outputs_at};
use crate::model::median;

/// The calls that a level's typical cost is taken from.
const LATEST: usize = 15;
/// The work that the surrogates of one step may take: a few milliseconds.
const FIT_OPERATIONS: usize = 2_000_000;

/// The objective, each constraint, and last whether the call failed: 1 or 0, which makes failure
/// one more constraint. NaN is unknown.
pub type Values = Vec<f64>;

/// A point's position in the archive.
pub type Id = usize;

#[derive(Clone, Debug)]
pub struct Site {
    pub x: Vec<f64>,
    pub place: Vec<f64>,
    /// By level.
    pub results: Vec<Option<Values>>,
    /// The level that is being simulated.
    pub pending: Option<Level>,
}

impl Site {
    pub fn at(&self, level: Level) -> Option<&Values> {
        self.results[level.0].as_ref()
    }

    /// The number of levels up to the highest that it has.
    fn levels(&self) -> usize {
        self.results.iter().rposition(Option::is_some).map_or(0, |highest| highest + 1)
    }

    /// Whether a level neither failed nor gave up on it.
    pub fn has_run(&self, level: Level) -> bool {
        self.at(level).is_some_and(|values| values.last() == Some(&0.0))
    }
}

pub struct Archive<'a> {
    pub problem: &'a Problem,
    pub space: Space,
    pub sites: Vec<Site>,
    /// By the key of the point, and of the place.
    ids: HashMap<u64, Id>,
    ids_of_places: HashMap<u64, Id>,
    /// The sites that are being simulated.
    busy: Vec<Id>,
    /// By level: the sites that have it, or a higher one.
    reached: RefCell<Vec<Nearby>>,
    /// By level: the cost of reaching it, for each point that did.
    costs: Vec<Vec<f64>>,
}

impl<'a> Archive<'a> {
    pub fn new(problem: &'a Problem, space: Space) -> Self {
        let levels = problem.fidelities.len();
        Self {
            problem,
            space,
            sites: Vec::new(),
            ids: HashMap::new(),
            ids_of_places: HashMap::new(),
            busy: Vec::new(),
            reached: RefCell::new(vec![Nearby::default(); levels]),
            costs: vec![Vec::new(); levels],
        }
    }

    /// The length of [`Values`].
    pub fn width(&self) -> usize {
        self.problem.constraints.len() + 2
    }

    pub fn find(&self, x: &[f64]) -> Option<Id> {
        self.ids.get(&point::key(x)).copied()
    }

    pub fn enter(&mut self, x: &[f64]) -> Id {
        *self.ids.entry(point::key(x)).or_insert_with(|| {
            let (place, results) = (self.space.place(x), vec![None; self.costs.len()]);
            self.ids_of_places.entry(point::key(&place)).or_insert(self.sites.len());
            self.sites.push(Site { x: x.to_vec(), place, results, pending: None });
            self.sites.len() - 1
        })
    }

    /// A stored point may have more digits than the search gives its own, so its place comes first.
    pub fn enter_at(&mut self, place: &[f64]) -> Id {
        let stored = self.ids_of_places.get(&point::key(place)).copied();
        stored.unwrap_or_else(|| self.enter(&self.space.point(place)))
    }

    /// Notes that a level of a site is being simulated.
    pub fn occupy(&mut self, id: Id, level: Level) {
        self.sites[id].pending = Some(level);
        self.busy.push(id);
    }

    pub fn is_idle(&self) -> bool {
        self.busy.is_empty()
    }

    /// Whether a level of a place has been simulated, or the point is busy.
    pub fn is_taken(&self, place: &[f64], level: Level) -> bool {
        let site = self.find(&self.space.point(place)).map(|id| &self.sites[id]);
        site.is_some_and(|site| site.at(level).is_some() || site.pending.is_some())
    }

    /// Takes in all the simulations of a point. The level that was asked for counts as failed
    /// unless they have it.
    pub fn record(&mut self, id: Id, simulations: &[Simulation]) {
        let (problem, site) = (self.problem, &mut self.sites[id]);
        let (asked, levels_before) = (site.pending.take(), site.levels());
        self.busy.retain(|&other| other != id);
        // What violates an a priori constraint does so at every level.
        let refused = simulations
            .iter()
            .filter_map(|s| s.outputs.as_ref())
            .find(|outputs| !problem.violated_a_priori(outputs).is_empty());
        for level in problem.levels() {
            let fidelity = problem.fidelity(level);
            let calls = simulations.iter().filter(|s| s.fidelity == fidelity);
            let has_failed = asked == Some(level)
                || calls.clone().any(|s| matches!(s.status, Status::Failed | Status::Timeout));
            let outputs = outputs_at(simulations, fidelity);
            if site.at(level).is_some() && outputs.is_none() {
                continue;
            }
            let is_paid = calls.clone().any(|s| !(s.imported && s.cost_assumed));
            if site.at(level).is_none() && outputs.is_some() && is_paid {
                let is_whole = outputs.is_some_and(|outputs| !problem.is_cut_short(outputs));
                self.costs[level.0].extend(
                    is_whole
                        .then(|| problem.way_to(simulations, level).map(|s| s.cost).sum::<f64>()),
                );
            }
            site.results[level.0] = match outputs.or(refused.filter(|_| has_failed)) {
                Some(outputs) => Some(values(problem, outputs, level)),
                None => has_failed.then(|| failure(problem)),
            };
        }
        for nearby in &mut self.reached.get_mut()[levels_before..site.levels()] {
            nearby.add(id, &site.place);
        }
    }

    /// The places at which a level is being simulated.
    pub fn pending(&self, level: Level) -> impl Iterator<Item = &[f64]> {
        let sites = self.busy.iter().map(|&id| &self.sites[id]);
        sites.filter(move |site| site.pending == Some(level)).map(|site| &site.place[..])
    }

    /// Lower is better: whether a site's truth is infeasible, and then its violation or objective.
    pub fn standing(&self, id: Id) -> (bool, f64) {
        match self.sites[id].at(self.problem.truth()) {
            Some(values) if is_feasible(values) => (false, values[0]),
            Some(values) if values.last() != Some(&1.0) => {
                let violation: f64 = values[1..].iter().map(|c| c.max(0.0).powi(2)).sum();
                // A point that was cut short comes after all that ran.
                (true, violation.sqrt().ln_1p() + if values[0].is_nan() { 1e3 } else { 0.0 })
            }
            _ => (true, f64::INFINITY),
        }
    }

    /// What it typically costs to reach a level.
    pub fn cost(&self, level: Level) -> Option<f64> {
        median(self.costs[level.0].iter().rev().take(LATEST).copied())
    }

    /// The same in truths; 0 while either cost is unknown.
    pub fn share(&self, level: Level) -> f64 {
        let truth = self.cost(self.problem.truth()).filter(|&truth| truth > 0.0);
        self.cost(level).zip(truth).map_or(0.0, |(own, truth)| own / truth)
    }

    /// As [`Self::nearest`]: enough sites for a surrogate, and few enough to fit often.
    pub fn neighbours(
        &self,
        level: Level,
        place: &[f64],
        wanted: impl Fn(&Site) -> bool,
    ) -> Vec<Id> {
        let dimension = self.space.dimension();
        // A fit of every column takes about count² × dimension × width operations.
        let affordable = (FIT_OPERATIONS / (dimension * self.width()).max(1)).isqrt();
        let most = (8 * dimension).min(affordable).min(100).max(dimension + 20);
        self.nearest(level, Query::near(place, most), wanted)
    }

    /// The sites that have this level or a higher one, and pass a test, the nearest first.
    pub fn nearest(&self, level: Level, query: Query, wanted: impl Fn(&Site) -> bool) -> Vec<Id> {
        self.reached.borrow_mut()[level.0].find(&self.sites, query, wanted)
    }
}

fn failure(problem: &Problem) -> Values {
    [vec![f64::NAN; problem.constraints.len() + 1], vec![1.0]].concat()
}

fn values(problem: &Problem, outputs: &Outputs, level: Level) -> Values {
    // A value as huge as the mark for "not computed" is a simulator's way to say so.
    let usable = |column| problem.finite(outputs, column).filter(|value| value.abs() < 1e20);
    let mut values: Values =
        problem.judged_columns().map(|column| usable(column).unwrap_or(f64::NAN)).collect();
    for value in values[1..].iter_mut().filter(|value| (0.0..=problem.epsilon).contains(value)) {
        *value = 0.0;
    }
    let failed = match values.iter().filter(|value| value.is_nan()).count() {
        0 => 0.0,
        missing if missing == values.len() => 1.0,
        // The violation explains it, and says nothing of whether the rest would have worked.
        _ if problem.is_cut_short(outputs) => f64::NAN,
        _ => f64::from(level == problem.truth()),
    };
    values.push(failed);
    values
}
