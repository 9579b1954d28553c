//! Which point next. It touches no file, process or clock. `docs/solve.md` explains the method.
//!
//! [`Search::ask`] is the loop: given the archive and the free workers, the next call.

mod archive;
mod draws;
mod front;
mod global;
mod levels;
mod local;
mod newton;
mod settings;
mod space;
#[cfg(test)]
mod tests;
mod turns;
mod units;
mod vector;
mod ways;

use fastrand::Rng;

use self::archive::{Archive, Call, Id};
use self::draws::Draws;
use self::front::Gaps;
use self::global::Explorer;
use self::local::{Aim, Descent, Move, Setting};
use self::turns::Turns;
use self::units::Units;
use crate::domain::known::Known;
use crate::domain::problem::{Level, Problem};
use crate::domain::simulation::Simulation;

pub use global::hypercube;
pub use turns::Way;

/// What the search wants next.
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    /// `draw` is 0 but for the truths of a random simulator.
    Simulate { x: Vec<f64>, level: Level, draw: u32 },
    /// Let NOMAD choose a point. It should start from `from` on a frame of this size per variable,
    /// unless it is already at work there.
    Nomad { from: Vec<f64>, frame: Vec<f64> },
    /// The results of calls that are running.
    Wait,
    /// There is no point left to try.
    Finished,
}

/// What the search must know of the world outside it.
#[derive(Clone, Copy, Debug)]
pub struct Situation {
    pub workers: usize,
    /// What a truth costs, if that is known.
    pub truth: Option<f64>,
    /// The truths that the budget still pays for, and that the time still allows in a row.
    pub truths: f64,
    pub rounds: f64,
    /// NOMAD is there, and has no point in hand.
    pub nomad_is_free: bool,
}

/// A descent runs to one precision, and then goes on to a finer one.
struct Stage {
    precision: f64,
    /// The best point when it began, and whether it has made a call.
    incumbent: Option<Id>,
    has_called: bool,
}

pub struct Search<'a> {
    archive: Archive<'a>,
    rng: Rng,
    starts: Vec<Id>,
    /// The point from which the goal's gain is measured.
    origin: Id,
    /// The level to search on, and the one that it began with.
    level: Level,
    first_level: Option<Level>,
    units: Option<Units>,
    /// The descent from the best point. `None` until the units are known.
    main: Option<Descent>,
    stage: Stage,
    has_converged: bool,
    explorer: Explorer,
    has_gone_home: bool,
    gaps: Gaps,
    turns: Turns,
    way: Option<Way>,
    /// The ways that have nothing to offer until the best point moves.
    resting: Vec<Way>,
    draws: Draws,
}

impl<'a> Search<'a> {
    /// There is at least one start.
    pub fn new(problem: &'a Problem, starts: &[Vec<f64>], seed: u64) -> Self {
        let mut archive = Archive::new(problem, &starts[0]);
        let starts: Vec<_> = starts.iter().map(|x| archive.enter(x)).collect();
        Self {
            rng: Rng::with_seed(seed),
            origin: starts[0],
            starts,
            level: Level(0),
            first_level: None,
            units: None,
            main: None,
            stage: Stage { precision: settings::PRECISION, incumbent: None, has_called: false },
            has_converged: false,
            explorer: Explorer::default(),
            has_gone_home: false,
            gaps: Gaps::default(),
            turns: Turns::default(),
            way: None,
            resting: Vec::new(),
            draws: Draws::default(),
            archive,
        }
    }

    pub fn ask(&mut self, situation: Situation) -> Request {
        self.archive.stated_cost = situation.truth;
        let is_closing = situation.truths.min(situation.rounds) < 1.5;
        match self.begin(situation, is_closing) {
            Move::Call(call) => return self.request(call, None),
            Move::Wait => return Request::Wait,
            Move::Converged if self.archive.space.dimension() > 0 => {}
            Move::Converged if self.archive.pending.is_empty() => return Request::Finished,
            Move::Converged => return Request::Wait,
        }
        let free = situation.workers.saturating_sub(self.archive.pending.len()).max(1);
        let spare = (free - 1).min((situation.truths / settings::THRIFT) as usize);
        let (precision, origin) = (settings::PRECISION, self.origin);
        let setting = Setting {
            rival: f64::INFINITY,
            violation: f64::INFINITY,
            precision,
            origin,
            free,
            spare,
            is_closing,
        };
        let mut waiting = None;
        for way in self.turns.order() {
            // A way may take the workers that another leaves idle, but not run far ahead of it.
            let lead = waiting.map_or(0.0, |first| self.turns.due(way) - self.turns.due(first));
            if self.resting.contains(&way) || lead > settings::LEAD.min(spare as f64) {
                continue;
            }
            let next = match way {
                Way::Local => self.descend(setting),
                Way::Global if !is_closing => self.explore(setting),
                Way::Nomad if !is_closing && situation.nomad_is_free => {
                    match self.consult_nomad() {
                        Some(request) => return request,
                        None => continue,
                    }
                }
                _ => continue,
            };
            match next {
                Move::Call(call) => return self.request(call, Some(way)),
                Move::Wait => waiting = waiting.or(Some(way)),
                Move::Converged => {}
            }
        }
        let (around, truth) = (self.best_known(), self.archive.truth());
        match waiting
            .is_none()
            .then(|| global::sample(&mut self.archive, around, truth, &mut self.rng))
        {
            Some(Some(call)) => self.request(call, Some(Way::Global)),
            _ if self.archive.pending.is_empty() => Request::Finished,
            _ => Request::Wait,
        }
    }

    /// Takes in all the simulations of a point, of which `cost` was paid just now.
    pub fn tell(&mut self, x: &[f64], simulations: &[Simulation], cost: f64) {
        let (id, aim) = (self.archive.enter(x), self.aim());
        if !self.archive.is_busy(id) && cost > 0.0 {
            self.turns.charge(Way::Nomad, cost / self.archive.truth_cost().unwrap_or(cost));
        }
        let before = if self.main.is_some() { self.rival(&aim) } else { f64::NAN };
        self.archive.record(id, simulations);
        self.draws.last = simulations.iter().map(|own| own.draw).fold(self.draws.last, u32::max);
        let gain = if before.is_nan() { 0.0 } else { before - self.rival(&aim) };
        let Some(main) = self.main.as_mut().filter(|_| gain > 0.0) else { return };
        self.resting.clear();
        if gain / settings::PRECISION > main.standing.tolerance / self.stage.precision
            && self.archive.terms.goals == 1
        {
            (self.turns, main.standing.has_stalled) = (Turns::default(), false);
        }
        // A first feasible point from elsewhere is no reason to drop a descent that is under way.
        if !main.owns(id) && (before.is_finite() || main.standing.has_stalled || self.has_converged)
        {
            let winner = self.explorer.descent.take_if(|other| other.owns(id));
            *main = winner.unwrap_or_else(|| Descent::new(&self.archive, aim, self.level, id));
            self.stage.precision = settings::PRECISION;
        }
    }

    /// A call that it asked for will give no result, through no fault of its point.
    pub fn lose(&mut self, x: &[f64], level: Level) {
        let site = self.archive.enter(x);
        self.archive.pending.retain(|&call| call != Call { site, level });
        self.archive.news += 1;
    }

    /// The calls in flight that it no longer needs.
    pub fn useless(&self) -> Vec<(Vec<f64>, Level)> {
        let descents = self
            .main
            .iter()
            .chain(&self.explorer.descent)
            .filter(|_| self.archive.pending.len() > 1);
        let calls = descents.flat_map(|own| own.hopeless(&self.archive, self.rival(&own.aim)));
        let calls = calls
            .filter(|call| self.archive.pending.contains(call) && self.archive.terms.goals == 1);
        calls.map(|call| (self.archive.sites[call.site].x.clone(), call.level)).collect()
    }

    /// Of a random simulator: the point whose means are best and feasible, or up to `count` points
    /// of the front. Unless `is_final`, each has a truth.
    pub fn choice(&self, count: usize, is_final: bool) -> Vec<Vec<f64>> {
        let ids = match &self.main {
            _ if self.archive.terms.goals > 1 => front::spread(&self.archive, count),
            Some(main) if is_final && main.anchor.is_some() => {
                return vec![main.safest(&self.archive)];
            }
            main => main.iter().filter_map(|main| main.anchor).collect(),
        };
        ids.into_iter().map(|id| self.archive.sites[id].x.clone()).collect()
    }

    pub fn within(&mut self, known: Known) {
        self.archive.restrict(known);
    }

    /// Whether a point keeps to the bounds, the grid, the fixed values and the known constraints.
    pub fn admits(&self, x: &[f64]) -> bool {
        self.archive
            .find(x)
            .map_or_else(|| self.archive.space.admits(x), |id| self.archive.sites[id].is_allowed)
    }

    pub fn way(&self) -> Option<Way> {
        self.way
    }

    /// NOMAD's poll finds nothing better, or NOMAD cannot be run.
    pub fn nomad_has_ended(&mut self) {
        self.resting.push(Way::Nomad);
    }

    fn request(&mut self, call: Call, way: Option<Way>) -> Request {
        let is_paying = way == Some(Way::Local)
            && self.main.as_ref().is_some_and(|main| !main.standing.has_stalled);
        if let Some(way) = way.filter(|_| !is_paying) {
            self.turns.charge(way, self.toll(way) * self.archive.share(call.level));
        }
        self.way = way;
        self.stage.has_called |= way == Some(Way::Local);
        self.archive.pending.push(call);

        Request::Simulate {
            x: self.archive.sites[call.site].x.clone(),
            level: call.level,
            draw: self.draws.next(&self.archive, call),
        }
    }

    /// How many times a way's call counts in its turn. Where only truths tell what is feasible,
    /// another descent is all but hopeless. A front's descents never count as paying, and yet they do.
    fn toll(&self, way: Way) -> f64 {
        let is_blind = self.main.as_ref().is_some_and(|main| main.standing.is_blind);
        match (way, self.archive.terms.goals) {
            (Way::Global, _) if is_blind => settings::BLIND_GLOBAL,
            (Way::Global, 2..) => settings::FRONT_GLOBAL,
            (Way::Local, 1) => (settings::PRECISION / self.stage.precision)
                .powf(settings::FADING)
                .min(settings::MOST_FADING),
            _ => 1.0,
        }
    }

    fn aim(&self) -> Aim {
        let first = || Aim { goal: 0, limits: self.archive.terms.limits.clone() };
        self.main.as_ref().map_or_else(first, |main| main.aim.clone())
    }

    /// The best truth that keeps to an aim's limits; under noise, the main descent's by its model.
    fn incumbent(&self, aim: &Aim) -> Option<Id> {
        match &self.main {
            Some(main) if self.archive.problem.noisy => main.anchor,
            _ => self.archive.best(aim.goal, &aim.limits),
        }
    }

    /// Its goal.
    fn rival(&self, aim: &Aim) -> f64 {
        let truth =
            self.incumbent(aim).and_then(|id| self.archive.sites[id].at(self.archive.truth()));
        let believed = self
            .main
            .as_ref()
            .filter(|_| self.archive.problem.noisy)
            .map(|main| main.standing.merit);
        truth.map_or(f64::INFINITY, |values| believed.unwrap_or(values[aim.goal]))
    }

    /// The incumbent; or else the best that a descent may start from.
    fn best_known(&mut self) -> Id {
        let incumbent = self.incumbent(&self.aim());
        let anchor = self.main.as_ref().and_then(|main| main.anchor);
        let start = self.archive.least_outside().unwrap_or(self.starts[0]);
        incumbent.or(anchor).unwrap_or_else(|| self.archive.allowed_near(start))
    }
}
