//! One descent, call by call. It searches the corrected cheap level until that promises no more,
//! and then turns to the truth: to check its best point, or to mend the correction's slope.

mod checks;
mod news;
mod order;
mod steps;

use std::collections::HashSet;

use fastrand::Rng;

use super::gamble::Gamble;
use super::merit::Aim;
use super::model::Memory;
use super::outlook::{Belief, Outlook};
use super::poll;
use super::region::Region;
use super::screen::Screen;
use crate::domain::problem::Level;
use crate::search::archive::{Archive, Call, Id, Query, is_feasible};
use crate::search::{levels, settings};

pub enum Move {
    Call(Call),
    Wait,
    Converged,
}

/// What a descent must know of the search around it.
#[derive(Clone, Copy)]
pub struct Setting {
    /// The goal that it has to beat, and the greatest violation that is worth a truth.
    pub rival: f64,
    pub violation: f64,
    /// The gain that matters, as a share of all that has been gained since `origin`.
    pub precision: f64,
    pub origin: Id,
    /// The calls that may start now, and how many more truths may run on speculation.
    pub free: usize,
    pub spare: usize,
    /// There is room for little more than a truth.
    pub is_closing: bool,
}

/// Where a descent stands.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standing {
    /// The gain that matters to it.
    pub tolerance: f64,
    /// Of its best truth; before there is one, of its centre.
    pub merit: f64,
    pub violation: f64,
    /// The standard deviation of a truth's merit.
    pub noise: f64,
    /// Its cheap level has had nothing to promise.
    pub has_stalled: bool,
    /// A limit is hidden from its cheap level.
    pub is_blind: bool,
    /// Its truths, less two for each check that kept its promise.
    pub misses: usize,
    /// Its level's noise is a good part of all that it has gained.
    pub is_rough: bool,
}

/// The calls since the last truth.
#[derive(Clone, Copy)]
struct Round {
    /// Where it began.
    first: Id,
    calls: usize,
    steps: usize,
    /// The calls since the centre was last well ahead of `reference`.
    idle: usize,
    reference: Id,
    /// The latest steps in a row that only mended the limits.
    mendings: usize,
    /// The times in a row that polls went before a step.
    polls: usize,
}

impl Round {
    fn new(first: Id) -> Self {
        Self { first, calls: 0, steps: 0, idle: 0, reference: first, mendings: 0, polls: 0 }
    }
}

pub struct Descent {
    pub aim: Aim,
    /// The cheap level, or the truth if there is none.
    pub level: Level,
    /// Its best site by the model, and its best truth.
    pub centre: Id,
    pub anchor: Option<Id>,
    pub standing: Standing,
    own: HashSet<Id>,
    /// The sites at which it expected a gain of the truth.
    pub checks: Vec<Id>,
    /// Around the centre, and around the anchor.
    region: Region,
    fence: Region,
    memory: Memory,
    belief: Option<Belief>,
    /// The archive's news when the belief was fitted.
    fitted: Option<usize>,
    /// What was known when it last had to wait.
    waiting: Option<(usize, usize)>,
    is_open: bool,
    queue: Vec<Call>,
    round: Round,
    /// The share of a gain that the margins may cost.
    caution: f64,
    gamble: Gamble,
    screen: Screen,
    mended: Option<Vec<f64>>,
}

impl Descent {
    pub fn new(archive: &Archive, aim: Aim, level: Level, start: Id) -> Self {
        Self {
            aim,
            level,
            centre: start,
            anchor: None,
            standing: Standing { merit: f64::INFINITY, ..Standing::default() },
            own: HashSet::from([start]),
            checks: Vec::new(),
            region: Region::new(levels::first_radius(archive, level)),
            fence: Region::new(f64::INFINITY),
            memory: Memory::new(archive, start),
            belief: None,
            fitted: None,
            waiting: None,
            is_open: false,
            queue: Vec::new(),
            round: Round::new(start),
            caution: settings::CAUTION,
            gamble: Gamble::new(),
            screen: Screen::new(archive),
            mended: None,
        }
    }

    /// Another descent, which keeps what this one has learned of the outputs' shapes.
    pub fn turned(self, archive: &Archive, aim: Aim, start: Id) -> Self {
        Self {
            memory: self.memory,
            caution: self.caution,
            ..Self::new(archive, aim, self.level, start)
        }
    }

    pub fn owns(&self, id: Id) -> bool {
        self.own.contains(&id)
    }

    /// Whether a merit near the centre could beat the rival by enough to matter.
    fn promises(&self, belief: &Belief, outlook: &Outlook, setting: Setting, merit: f64) -> bool {
        let error = belief.model.errors(&outlook.region.centre)[self.aim.goal];
        setting.rival - (merit - error) > settings::LEAST_CHECK * self.standing.tolerance
    }

    /// Its centre, moved inside the margins as the model last had them.
    pub fn safest(&self, archive: &Archive) -> Vec<f64> {
        let mended = self.mended.as_ref().and_then(|place| archive.space.point(place));
        mended.unwrap_or_else(|| archive.sites[self.centre].x.clone())
    }

    pub fn radius(&self) -> f64 {
        self.region.radius
    }

    /// Whether one of its own truths keeps to the problem's limits; or, if `will_do`, is running.
    pub fn has_landed(&self, archive: &Archive, will_do: bool) -> bool {
        let truth = archive.truth();
        let is_landed = |&id: &Id| {
            archive.sites[id].at(truth).is_some_and(|own| is_feasible(own, &archive.terms.limits))
        };
        let is_due =
            |id: &Id| self.level != truth || self.standing.violation == 0.0 && *id == self.centre;
        self.checks.iter().any(|id| {
            (is_landed(id) && is_due(id))
                || (will_do && self.level != truth && archive.is_busy(*id))
        })
    }

    /// Lets it look further again, after it has converged.
    pub fn revive(&mut self) {
        for region in [&mut self.region, &mut self.fence] {
            *region = Region::new((4.0 * region.radius).min(settings::RADIUS).max(region.radius));
        }
        self.round = Round::new(self.centre);
    }

    /// Its checks in flight that the model no longer gives a chance against a rival.
    pub fn hopeless(&self, archive: &Archive, rival: f64) -> impl Iterator<Item = Call> {
        let is_hopeless = move |call: &Call| {
            self.belief.as_ref().is_some_and(|belief| {
                let error = belief.model.errors(archive.place(call.site))[self.aim.goal];
                belief.of(archive, call.site) - 2.0 * error > rival + self.standing.tolerance
            })
        };
        self.fence.trials.iter().map(|trial| trial.call).filter(is_hopeless)
    }

    pub fn next(&mut self, archive: &mut Archive, setting: Setting, rng: &mut Rng) -> Move {
        let call = self.prepare(archive).filter(|_| !setting.is_closing);
        let is_running = |call: &&Call| self.own.contains(&call.site);
        let running: Vec<_> = archive.pending.iter().filter(is_running).copied().collect();
        if call.is_none() && !self.is_open && running.iter().any(|call| call.level == self.level) {
            return Move::Wait;
        }
        self.is_open |= call.is_none();
        // While its steps run, only the end of one of them or of a truth can change its mind.
        let steps =
            self.region.trials.iter().filter(|own| archive.pending.contains(&own.call)).count();
        let state = if steps > 0 {
            (steps, archive.reached(archive.truth()).len())
        } else {
            (0, archive.news)
        };
        if call.is_none() && self.waiting.take() == Some(state) {
            self.waiting = Some(state);
            return Move::Wait;
        }
        let Some(call) = call.or_else(|| self.decide(archive, setting, rng)) else {
            // The last of many polls is not worth waiting for.
            let is_awaited = self.region.trials.len() + self.fence.trials.len() > 0
                || 4 * running.len()
                    > setting.free + archive.pending.len().min(archive.space.dimension());
            self.waiting =
                (is_awaited || (self.anchor.is_none() && !running.is_empty())).then_some(state);
            return self.waiting.map_or(Move::Converged, |_| Move::Wait);
        };
        // A repeat decides between two sites, so it goes to the one that has had fewer.
        let (draws, rival) =
            (|id: Id| archive.sites[id].draws.len(), Call { site: self.centre, ..call });
        let is_behind = archive.is_random(call.level) && draws(rival.site) < draws(call.site);
        let call = if is_behind && archive.is_open(rival) { rival } else { call };
        self.own.insert(call.site);
        self.memory.note(call.site, archive.pending.len());
        self.round.calls += 1;
        self.round.idle += 1;
        if call.level != self.level {
            self.standing.misses += 1;
            self.round = Round::new(self.centre);
        } else if call.level == archive.truth() {
            self.round.calls = 0;
        }
        Move::Call(call)
    }

    /// The calls that need no model: the cheap level of the centre and of each truth near it, a
    /// first call along each axis, and what is queued.
    fn prepare(&mut self, archive: &mut Archive) -> Option<Call> {
        let (around, truth) = (archive.place(self.centre), archive.truth());
        let truths = archive.nearest(truth, Query::near(around, around.len() + 2));
        let truths = truths.into_iter().filter(|&id| archive.sites[id].has_run(truth));
        let mut pairs =
            [self.centre].into_iter().chain(truths).map(|site| Call { site, level: self.level });
        if let Some(call) =
            pairs.find(|&call| archive.is_new(call) && archive.sites[call.site].is_allowed)
        {
            return Some(call);
        }
        self.queue.retain(|&call| archive.is_open(call));
        if !self.is_open && self.queue.is_empty() {
            self.queue = poll::opening(archive, self.centre, self.level, self.region.radius);
        }
        self.queue.pop()
    }
}
