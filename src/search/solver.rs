//! The search as its caller sees it: ask what to simulate, and tell what came of it.

use fastrand::Rng;

use super::archive::{Archive, Id, Site};
use super::descent::Descent;
use super::gamble::Gamble;
use super::ladder::{Ladder, Sight};
use super::nearby::Query;
use super::opening::Opening;
use super::outlook::Outlook;
use super::region::{FIRST_RADIUS, Move};
use super::rungs;
use super::scatter::{DRAWS, scatter};
use super::space::Space;
use super::turns::{Turns, Way};
use crate::domain::known::Known;
use crate::domain::problem::{Level, Problem};
use crate::domain::simulation::Simulation;
use crate::domain::variable::Variable;

/// How far a restart lies from the best point, and in what share of the variables.
const JUMPS: [(f64, f64); 3] = [(0.3, 0.5), (1.0, 0.3), (1.0, 1.0)];

/// What the search wants next.
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    Simulate {
        x: Vec<f64>,
        level: Level,
    },
    /// Let NOMAD choose a point. It should start from `from` on a frame of this size per variable,
    /// unless it is already at work there.
    Nomad {
        from: Vec<f64>,
        frame: Vec<f64>,
    },
    /// The results of calls that are running.
    Wait,
    /// There is no point left to try.
    Finished,
}

/// What the search must know of the world outside it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Situation {
    /// The calls that may run at once.
    pub workers: usize,
    /// The budget has room for little more than a truth.
    pub is_closing: bool,
    /// Most of the budget is left.
    pub is_early: bool,
    /// NOMAD names one point at a time, and has one in hand.
    pub nomad_is_busy: bool,
    /// NOMAD cannot be run, for now or for good.
    pub nomad_is_absent: bool,
}

struct Turn {
    way: Way,
    /// In truths, for each worker.
    spent: f64,
    /// The best point's standing, and a restart's gap, when it began.
    before: (bool, f64),
    gap: f64,
}

pub struct Search<'a> {
    archive: Archive<'a>,
    rng: Rng,
    opening: Opening,
    /// The best site by its truth: feasible if any is.
    incumbent: Option<Id>,
    ladder: Ladder,
    truth_alone: Ladder,
    /// There are results that the choice of rungs, and their fit, have not seen.
    rungs_are_stale: bool,
    fit_is_stale: bool,
    /// The calls that may run at once.
    workers: usize,
    gamble: Option<Gamble>,
    guided: Option<Descent>,
    unguided: Option<Descent>,
    restart: Option<Descent>,
    turns: Turns,
    turn: Option<Turn>,
    known: Option<Known>,
    /// Restarts in a row that led to no call.
    fruitless: usize,
}

impl<'a> Search<'a> {
    /// There is at least one start, and each is legal.
    pub fn new(
        problem: &'a Problem,
        variables: &[Variable],
        starts: &[Vec<f64>],
        seed: u64,
        workers: usize,
    ) -> Self {
        let mut archive = Archive::new(problem, Space::new(variables, &starts[0]));
        let starts = starts.iter().map(|x| archive.enter(x)).collect();
        let truth_alone = || Ladder::new(vec![problem.truth()], archive.width());
        Self {
            rng: Rng::with_seed(seed),
            opening: Opening::new(starts, workers),
            incumbent: None,
            ladder: truth_alone(),
            truth_alone: truth_alone(),
            rungs_are_stale: true,
            fit_is_stale: true,
            workers,
            gamble: None,
            guided: None,
            unguided: None,
            restart: None,
            turns: Turns::default(),
            turn: None,
            known: None,
            fruitless: 0,
            archive,
        }
    }

    pub fn within(&mut self, known: Known) {
        self.known = Some(known);
    }

    /// A call that it asked for will give no result.
    pub fn lose(&mut self, x: &[f64], _level: Level) {
        self.tell(x, &[], 0.0);
    }

    /// The points that it would answer with.
    pub fn choice(&self, _count: usize, _is_final: bool) -> Vec<Vec<f64>> {
        self.incumbent.iter().map(|&id| self.archive.sites[id].x.clone()).collect()
    }

    /// The calls in flight that it no longer needs.
    pub fn useless(&self) -> Vec<(Vec<f64>, Level)> {
        Vec::new()
    }

    pub fn way(&self) -> Option<Way> {
        self.turn.as_ref().map(|turn| turn.way)
    }

    /// Whether a point keeps to the bounds, the grid and the fixed values.
    pub fn admits(&self, x: &[f64]) -> bool {
        self.archive.space.contains(x) && self.known.as_ref().is_none_or(|known| known.holds_at(x))
    }

    /// Takes in all the simulations of a point that it admits, of which `cost` was paid just now.
    pub fn tell(&mut self, x: &[f64], simulations: &[Simulation], cost: f64) {
        let archive = &mut self.archive;
        let id = archive.enter(x);
        archive.record(id, simulations);
        let results = &archive.sites[id].results;
        self.rungs_are_stale |= results.len() == 1 || results[1..].iter().any(Option::is_some);
        self.fit_is_stale = true;
        let best = self.incumbent.map_or((true, f64::INFINITY), |id| archive.standing(id));
        if archive.standing(id) < best {
            self.incumbent = Some(id);
        }
        let truth = archive.cost(archive.problem.truth()).filter(|&truth| truth > 0.0);
        // A call that costs nothing must not make a turn endless.
        let truths = truth.map_or(1.0, |truth| cost / truth).max(1e-3);
        self.turn.iter_mut().for_each(|turn| turn.spent += truths / self.workers as f64);
    }

    /// NOMAD's poll finds nothing better, or NOMAD cannot be run.
    pub fn nomad_has_ended(&mut self) {
        if self.way() == Some(Way::Nomad) {
            self.end_turn(true);
        }
    }

    pub fn ask(&mut self, situation: Situation) -> Request {
        self.workers = situation.workers.max(1);
        if let Some(request) = self.begin(situation) {
            return request;
        }
        let Some(incumbent) = self.incumbent.filter(|_| self.archive.space.dimension() > 0) else {
            return Request::Finished;
        };
        loop {
            let is_over = |turn: &Turn| match turn.way {
                Way::Restart if self.archive.standing(incumbent) < turn.before => true,
                Way::Guided if self.is_time_to_gamble(incumbent) => true,
                _ => turn.spent >= self.turns.length(),
            };
            if self.turn.as_ref().is_some_and(is_over) {
                self.end_turn(false);
            }
            if let Some(request) = self.choose_rungs(incumbent, situation) {
                return request;
            }
            let request = match self.way().or_else(|| self.start_turn(incumbent, situation)) {
                None if self.archive.is_idle() => Some(Request::Finished),
                None => Some(Request::Wait),
                Some(Way::Nomad) if situation.nomad_is_busy => {
                    Some(self.spare(incumbent, situation))
                }
                Some(Way::Nomad) => Some(Request::Nomad {
                    from: self.archive.sites[incumbent].x.clone(),
                    frame: self.archive.space.widths(self.radius().min(FIRST_RADIUS / 2.0)),
                }),
                Some(way) => match self.descend(way, incumbent, situation) {
                    Some(Request::Wait) if way == Way::Guided => {
                        Some(self.spare(incumbent, situation))
                    }
                    request => request,
                },
            };
            match request {
                Some(request) => return request,
                None => self.end_turn(true),
            }
        }
    }

    /// Simulates the starting points, others until one has a result, and then its cheap levels.
    fn begin(&mut self, situation: Situation) -> Option<Request> {
        let archive = &self.archive;
        let next = match (self.opening.start(archive), self.incumbent) {
            (Some(next), _) => next,
            (None, None) => self.opening.advance(archive, situation.is_early, &mut self.rng),
            (None, Some(best)) => {
                let is_new = self.turn.is_none() && self.turns.spent() == 0.0;
                let level =
                    rungs::untried(archive, best).filter(|_| is_new && !situation.is_closing)?;
                let is_free = archive.sites[best].pending.is_none();
                return Some(if is_free { self.request(best, level) } else { Request::Wait });
            }
        };
        Some(match next {
            Move::Call { place, level, .. } => self.request_at(&place, level).1,
            Move::Wait => Request::Wait,
            Move::Converged => Request::Finished,
        })
    }

    /// Brings the ladder up to date. It may first need the lower rungs of a point near the best.
    fn choose_rungs(&mut self, incumbent: Id, situation: Situation) -> Option<Request> {
        if !self.rungs_are_stale || matches!(self.way(), Some(Way::Unguided | Way::Nomad)) {
            return None;
        }
        let (archive, truth) = (&self.archive, self.archive.problem.truth());
        let around = &archive.sites[incumbent].place;
        let rungs = rungs::choose(archive, around);
        let has_run = |site: &Site| site.has_run(truth);
        let lacks = |id: Id| {
            let site = &archive.sites[id];
            let level = rungs.iter().find(|&&level| site.at(level).is_none())?;
            (site.pending.is_none() && !situation.is_closing).then_some((id, *level))
        };
        let near =
            archive.nearest(truth, Query::near(around, 2 * archive.space.dimension()), has_run);
        if let Some((id, level)) = near.into_iter().find_map(lacks) {
            return Some(self.request(id, level));
        }
        self.rungs_are_stale = false;
        if rungs != self.ladder.rungs {
            self.ladder = Ladder::new(rungs, archive.width());
            (self.guided, self.gamble, self.restart) = (None, None, None);
            self.end_turn(false);
        }
        None
    }

    /// The next request of a way; `None` once it has converged.
    fn descend(&mut self, way: Way, incumbent: Id, situation: Situation) -> Option<Request> {
        let (archive, Situation { is_closing, .. }) = (&self.archive, situation);
        let (truth, radius) = (archive.problem.truth(), self.radius());
        let begin = |ladder, radius| Descent::new(archive, ladder, incumbent, radius);
        let descent = match way {
            Way::Guided => {
                Some(self.guided.get_or_insert_with(|| begin(&self.ladder, FIRST_RADIUS)))
            }
            Way::Unguided => {
                Some(self.unguided.get_or_insert_with(|| begin(&self.truth_alone, radius)))
            }
            Way::Restart if self.restart.is_none() => {
                return self.start_elsewhere(incumbent, is_closing);
            }
            Way::Restart => self.restart.as_mut(),
            Way::Gamble | Way::Nomad => None,
        };
        if way != Way::Unguided && std::mem::take(&mut self.fit_is_stale) {
            let best = archive.sites[incumbent].at(truth).map_or(f64::NAN, |values| values[0]);
            let focus = descent.as_ref().map_or(incumbent, |descent| descent.focus);
            self.ladder.fit(archive, &archive.sites[focus].place, best);
        }
        let ladder = if way == Way::Unguided { &self.truth_alone } else { &self.ladder };
        let outlook = Outlook { archive, ladder, incumbent, is_closing };
        let next = match descent {
            Some(descent) => descent.advance(outlook, &mut self.rng),
            None => self
                .gamble
                .get_or_insert_with(|| Gamble::new(archive))
                .advance(outlook, &mut self.rng),
        };
        match next {
            Move::Call { place, level, .. } => {
                let (id, request) = self.request_at(&place, if is_closing { truth } else { level });
                let own = self.restart.as_mut().and_then(|restart| restart.own.as_mut());
                own.filter(|_| way == Way::Restart).into_iter().for_each(|own| own.push(id));
                self.fruitless = 0;
                Some(request)
            }
            Move::Wait => Some(Request::Wait),
            Move::Converged => None,
        }
    }

    /// A worker that the turn leaves idle looks elsewhere.
    fn spare(&mut self, incumbent: Id, situation: Situation) -> Request {
        let request = self.descend(Way::Restart, incumbent, situation);
        self.restart.take_if(|_| request.is_none());
        request.unwrap_or(Request::Wait)
    }

    fn start_elsewhere(&mut self, incumbent: Id, is_closing: bool) -> Option<Request> {
        // Where the cheap levels cannot tell what is feasible, a descent needs a truth to keep to.
        let needs_truth = is_closing || self.ladder.sight(&self.archive, incumbent) > Sight::Full;
        let level = self.ladder.rungs[if needs_truth { self.ladder.top() } else { 0 }];
        let jump = JUMPS[self.rng.usize(..JUMPS.len())];
        // Once the cheap level is known everywhere, the truth may still not be.
        let (place, level) =
            [level, self.archive.problem.truth()].into_iter().find_map(|level| {
                Some((scatter(&self.archive, &mut self.rng, incumbent, jump, level)?, level))
            })?;
        let (id, request) = self.request_at(&place, level);
        let mut descent = Descent::new(&self.archive, &self.ladder, id, FIRST_RADIUS);
        descent.own = Some(vec![id]);
        (self.restart, self.fruitless) = (Some(descent), 0);
        Some(request)
    }

    fn start_turn(&mut self, incumbent: Id, situation: Situation) -> Option<Way> {
        let is_guided = self.ladder.top() > 0;
        let sight = self.ladder.sight(&self.archive, incumbent);
        if self.is_time_to_gamble(incumbent) {
            self.gamble = Some(Gamble::new(&self.archive));
            self.turns.hand_over(Way::Guided, Way::Gamble);
        }
        let way = self.turns.next(sight, |way| match way {
            Way::Guided => is_guided,
            Way::Gamble => is_guided && sight > Sight::Full,
            Way::Restart => self.fruitless < DRAWS / 20,
            Way::Unguided => true,
            Way::Nomad => !situation.nomad_is_absent && !situation.is_closing,
        })?;
        let gap = self.restart.as_ref().map_or(f64::INFINITY, |restart| restart.gap);
        self.turn = Some(Turn { way, spent: 0.0, before: self.archive.standing(incumbent), gap });
        self.fit_is_stale = true;
        Some(way)
    }

    /// Whether the guided search has just found that it would have to creep along a hidden limit.
    fn is_time_to_gamble(&self, incumbent: Id) -> bool {
        let is_blind = self.guided.as_ref().is_some_and(|own| own.sight == Sight::Breach);
        is_blind && self.gamble.is_none() && !self.archive.standing(incumbent).0
    }

    fn end_turn(&mut self, has_converged: bool) {
        let (Some(turn), Some(incumbent)) = (self.turn.take(), self.incumbent) else { return };
        let (now, is_restart) = (self.archive.standing(incumbent), turn.way == Way::Restart);
        let progress = self.guided.as_mut().map_or(0.0, |own| std::mem::take(&mut own.progress));
        let gain = match (turn.before, now) {
            ((true, _), (false, _)) => None,
            // Checks that close in on a constraint from outside are progress too.
            ((false, before), (_, now)) => Some((before - now).max(progress / 2.0)),
            ((true, before), (_, now)) => Some(before - now),
        };
        if is_restart && now < turn.before && self.ladder.top() > 0 {
            // The gain is the promise of the descent, which goes on as the guided one.
            self.turns.settle(Way::Restart, turn.spent, Some(0.0), false);
            self.turns.settle(Way::Guided, 0.0, gain, false);
        } else {
            self.turns.settle(turn.way, turn.spent, gain, has_converged && !is_restart);
        }
        self.fruitless += usize::from(is_restart);
        if now < turn.before {
            // A descent that was overtaken starts afresh. A restart that has won takes its place.
            self.unguided.take_if(|_| turn.way != Way::Unguided);
            if turn.way != Way::Guided {
                self.guided = self.restart.take_if(|_| is_restart);
                self.guided.iter_mut().for_each(|descent| descent.own = None);
            }
        } else if is_restart {
            // A restart goes on for as long as it closes the gap briskly.
            self.restart.take_if(|restart| has_converged || restart.gap > 0.6 * turn.gap);
        }
    }

    /// The scale on which to take over from the descent that is at work on the best point.
    fn radius(&self) -> f64 {
        let descent = self.guided.as_ref().or(self.unguided.as_ref());
        descent.map_or(FIRST_RADIUS, Descent::radius).clamp(FIRST_RADIUS / 10.0, FIRST_RADIUS)
    }

    fn request_at(&mut self, place: &[f64], level: Level) -> (Id, Request) {
        let id = self.archive.enter_at(place);
        (id, self.request(id, level))
    }

    fn request(&mut self, id: Id, level: Level) -> Request {
        self.archive.occupy(id, level);
        Request::Simulate { x: self.archive.sites[id].x.clone(), level }
    }
}
