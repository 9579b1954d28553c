//! One descent, call by call. It searches the corrected cheap level until that promises no more,
//! and then turns to the truth: to check its best point, or to mend the correction's slope.

use std::collections::HashSet;

use fastrand::Rng;

use super::merit::{Aim, Merit};
use super::model::{Memory, Model, Term};
use super::outlook::{self, Belief, Caution, Outlook};
use super::poll;
use super::region::{Region, Trial};
use super::step::Step;
use crate::domain::problem::Level;
use crate::search::archive::{Archive, Call, Id, Query, is_feasible};
use crate::search::settings;
use crate::search::space::Ball;
use crate::search::vector::distance;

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
    /// Its cheap level has had nothing to promise.
    pub has_stalled: bool,
}

/// The calls since the last truth.
#[derive(Clone, Copy)]
struct Round {
    /// Where it began.
    first: Id,
    calls: usize,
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
        Self { first, calls: 0, idle: 0, reference: first, mendings: 0, polls: 0 }
    }
}

/// The calls in a row that may gain nothing.
fn patience(archive: &Archive) -> f64 {
    settings::PATIENCE * (archive.space.dimension() + 3) as f64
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
    is_open: bool,
    queue: Vec<Call>,
    round: Round,
    /// The margins, in typical errors.
    caution: f64,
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
            region: Region::new(settings::RADIUS),
            fence: Region::new(f64::INFINITY),
            memory: Memory::new(archive, start),
            belief: None,
            fitted: None,
            is_open: false,
            queue: Vec::new(),
            round: Round::new(start),
            caution: settings::CAUTION,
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
            *region = Region::new(
                (settings::REVIVAL * region.radius).min(settings::RADIUS).max(region.radius),
            );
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
        let Some(call) = call.or_else(|| self.decide(archive, setting, rng)) else {
            // The last of many polls is not worth waiting for.
            let is_awaited = self.region.trials.len() + self.fence.trials.len() > 0
                || 4 * running.len()
                    > setting.free + archive.pending.len().min(archive.space.dimension());
            return if is_awaited || (self.anchor.is_none() && !running.is_empty()) {
                Move::Wait
            } else {
                Move::Converged
            };
        };
        self.own.insert(call.site);
        self.memory.note(call.site, archive.pending.len());
        self.round.calls += 1;
        self.round.idle += 1;
        if call.level != self.level {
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
        self.queue.retain(|&call| archive.is_new(call));
        if !self.is_open && self.queue.is_empty() {
            self.queue = poll::opening(archive, self.centre, self.level, self.region.radius);
        }
        self.queue.pop()
    }

    fn decide(&mut self, archive: &mut Archive, setting: Setting, rng: &mut Rng) -> Option<Call> {
        let mut belief = self.believe(archive);
        let mut call = None;
        while let Some(outlook) = self.look(archive, &mut belief, setting, rng) {
            call = self.search(archive, &belief, &outlook, setting, rng);
            if call.is_some() || !self.region.trials.is_empty() {
                break;
            }
            // Where it has come to rest outside the limits, they were too cheap to break.
            let is_outside = belief.violation(archive, self.centre) > 0.01 * self.region.radius;
            if is_outside && !setting.is_closing && belief.merit.raise_price() {
                self.recentre(archive, &belief, true);
                continue;
            }
            call = (self.level != archive.truth())
                .then(|| self.check(archive, &belief, &outlook, setting))
                .flatten();
            break;
        }
        self.belief = Some(belief);
        call
    }

    /// The belief from all results so far. News judges the steps, and may move the centre.
    fn believe(&mut self, archive: &Archive) -> Belief {
        let (goal, is_fresh) =
            (self.aim.goal, self.fitted.replace(archive.news) == Some(archive.news));
        let (merit, errors) = match self.belief.take() {
            Some(belief) if is_fresh => return belief,
            Some(Belief { merit, errors, .. }) => (Some(merit), errors),
            None => (None, vec![0.0; archive.terms.width()]),
        };
        let model = Model::fit(archive, self.level, self.centre, goal, &mut self.memory);
        let merit = merit.unwrap_or_else(|| Merit::new(&self.aim, &model.slopes));
        let mut belief = Belief { model, merit, errors };
        self.region.judge(archive, |id| belief.of(archive, id));
        let checks = self.fence.judge(archive, |id| belief.of(archive, id));
        for check in &checks {
            let change =
                if belief.holds(archive, check.site) { -0.5 } else { 1.0 } * settings::WARINESS;
            self.caution = (self.caution + change).clamp(settings::CAUTION, settings::MOST_CAUTION);
            let outside = belief.violation(archive, check.site).min(settings::RADIUS);
            self.region.radius =
                self.region.radius.max(settings::ROUND_RADIUS * settings::RADIUS).max(outside);
        }
        self.region.radius = self.region.radius.min(self.fence.radius);
        self.recentre(archive, &belief, !checks.is_empty() && settings::JUMP > 0.0);
        if distance(archive.place(self.centre), &belief.model.around) > 2.0 * self.region.radius {
            belief.model = Model::fit(archive, self.level, self.centre, goal, &mut self.memory);
        }
        belief.model.survey(archive, self.centre, goal);
        belief.merit.slopes.clone_from(&belief.model.slopes);
        self.region.radius = self
            .region
            .radius
            .max((settings::BLUR * belief.blur(Term::Cheap)).min(settings::RADIUS));
        belief
    }

    /// Takes the best truth for the anchor, and the best site within its fence for the centre. The
    /// merit is only to be trusted nearby, so the centre goes far only if it `must`.
    fn recentre(&mut self, archive: &Archive, belief: &Belief, must: bool) {
        let region = archive.space.ball(archive.place(self.centre), self.region.radius);
        let depth = |id: Id| region.depth(archive.place(id));
        let sites =
            belief.model.near.iter().copied().filter(|&id| self.owns(id) || depth(id) <= 1.0);
        let sites =
            sites.chain([self.centre]).chain(self.anchor).map(|id| (belief.of(archive, id), id));
        let mut sites: Vec<_> = sites.filter(|own| own.0 < f64::INFINITY).collect();
        sites.sort_by(|a, b| a.0.total_cmp(&b.0));
        let anchor = sites
            .iter()
            .map(|own| own.1)
            .find(|&id| archive.sites[id].at(archive.truth()).is_some());
        let new_anchor = anchor.filter(|_| std::mem::replace(&mut self.anchor, anchor) != anchor);
        let fence = self.fence(archive);
        let is_inside =
            |id: Id| fence.as_ref().is_none_or(|fence| fence.depth(archive.place(id)) <= 1.01);
        let must = must || !is_inside(self.centre) || sites.iter().all(|own| own.1 != self.centre);
        let is_near = |id: Id| {
            must || Some(id) == new_anchor || self.memory.is_recent(id) || depth(id) <= 2.0
        };
        let Some(&(best, centre)) = sites.iter().find(|own| is_inside(own.1) && is_near(own.1))
        else {
            return;
        };
        // A round goes on while it gains at a fair share of its own mean rate, its truth included.
        let calls = self.round.calls as f64 + 1.0 / archive.share(self.level);
        let rate = (belief.of(archive, self.round.first) - best)
            .min(belief.model.at(archive, self.round.first)[self.aim.goal] - best)
            / calls;
        let fair = if self.level == archive.truth() {
            0.0
        } else {
            settings::FAIR * rate * patience(archive)
        };
        let progress = (settings::PROGRESS * self.standing.tolerance)
            .max(settings::NOISE_GAIN * belief.noise(Term::Cheap))
            .max(fair);
        if belief.of(archive, self.round.reference) - best > progress {
            (self.round.idle, self.round.reference) = (0, centre);
        }
        self.centre = centre;
        self.own.insert(centre);
    }

    fn fence(&self, archive: &Archive) -> Option<Ball> {
        let anchor = self.anchor.filter(|_| self.fence.radius.is_finite())?;
        Some(archive.space.ball(archive.place(anchor), self.fence.radius))
    }

    /// `None` if nothing has run that it could go on from.
    fn look<'a>(
        &mut self,
        archive: &Archive<'a>,
        belief: &mut Belief,
        setting: Setting,
        rng: &mut Rng,
    ) -> Option<Outlook<'a>> {
        let (goal, centre, merit) = (self.aim.goal, self.centre, belief.of(archive, self.centre));
        if merit == f64::INFINITY {
            return None;
        }
        let mut outlook = Outlook::new(archive, belief, centre, &self.region, self.fence(archive));
        let first = [setting.origin].into_iter().chain(archive.reached(self.level).iter().copied());
        let first = first.filter(|&id| archive.sites[id].has_run(self.level));
        let tolerance =
            setting.precision * outlook::gained(archive, &belief.model, first, centre, goal);
        let best = self.anchor.unwrap_or(centre);
        self.standing = Standing {
            // Far behind the rival, or far outside the limits, a small gain is no news.
            tolerance: tolerance
                .max(settings::BEHIND * (merit - setting.rival))
                .max(settings::OUTSIDE * (merit - outlook.values[goal])),
            merit: belief.of(archive, best),
            violation: belief.violation(archive, best),
            ..self.standing
        };
        let caution = Caution {
            errors: if archive.problem.noisy { settings::CONFIDENCE } else { self.caution },
            loss: settings::MARGIN * tolerance,
            is_for_step: self.level == archive.truth() || self.anchor == Some(centre),
        };
        outlook.plan(belief, caution, rng);
        Some(outlook)
    }

    /// Whether a merit near the centre could beat the rival by enough to matter.
    fn promises(&self, belief: &Belief, outlook: &Outlook, setting: Setting, merit: f64) -> bool {
        let error = belief.model.errors(&outlook.region.centre)[self.aim.goal];
        setting.rival - (merit - settings::OPTIMISM * error)
            > settings::PROMISE * self.standing.tolerance
    }

    /// A step or a poll on its own level, whichever may gain more.
    fn search(
        &mut self,
        archive: &mut Archive,
        belief: &Belief,
        outlook: &Outlook,
        setting: Setting,
        rng: &mut Rng,
    ) -> Option<Call> {
        let (truth, size, merit) =
            (archive.truth(), archive.space.dimension() as f64, &belief.merit);
        let (here, outside) =
            (belief.of(archive, self.centre), belief.violation(archive, self.centre));
        let promises = |merit: f64| self.promises(belief, outlook, setting, merit);
        let most =
            (settings::ROUND / archive.share(self.level)).max(settings::ROUND_CALLS * (size + 1.0));
        let is_unchecked = archive.is_new(Call { site: self.centre, level: truth });
        if self.round.idle as f64 > patience(archive)
            || self.round.calls as f64 > most
            || (setting.is_closing && is_unchecked && promises(here))
        {
            return None;
        }
        // Once the calls stop gaining, what looks like a gain is mostly noise.
        let (noise, is_idle) =
            (belief.noise(Term::Cheap), self.round.idle as f64 > 2.0 + size / 2.0);
        let tolerance =
            self.standing.tolerance.max(f64::from(is_idle) * settings::NOISE_FLOOR * noise);
        let gain = |step: &Step| here - merit.of(&step.values, false);
        let mends = |step: &Step| {
            self.round.mendings < settings::MENDINGS
                && merit.violation(&step.values, 0.5) < outside / 2.0
                && promises(here - gain(step))
        };
        // A long way for a small gain would undo what the last truth has shown.
        let mending = outlook.mending(belief);
        let mending = mending.filter(|own| {
            mends(own) && gain(&outlook.steps[0]) - gain(own) < settings::WANDER * tolerance
        });
        let steps =
            mending.iter().chain(&outlook.steps).map(|step| (step.clone(), outlook.region.clone()));
        // While a step runs, other workers try other lengths.
        let may_speculate =
            !self.region.trials.is_empty() && (self.level != truth || setting.spare > 0);
        let others = [2.0, 0.5, 4.0].into_iter().filter(|_| may_speculate).map(|factor| {
            let region = outlook.ball(factor * self.region.radius);
            (outlook.step_within(belief, &region, rng), region)
        });
        let level = if setting.is_closing { truth } else { self.level };
        let trial = steps.chain(others).find_map(|(step, region)| {
            let (depth, length) =
                (region.depth(&step.place), distance(&step.place, &region.centre));
            let is_growing = self.region.is_sure() && depth > 0.9 && gain(&step) > 0.0;
            let is_apart = |trial: &Trial| {
                distance(archive.place(trial.call.site), &step.place) > settings::APART * length
            };
            let is_worth = gain(&step) > settings::LEAST * tolerance || is_growing || mends(&step);
            let is_worth =
                is_worth && length > settings::FINEST && self.region.trials.iter().all(is_apart);
            let call = is_worth.then(|| archive.new_call(&step.place, level))??;
            Some(Trial {
                base: self.centre,
                call,
                gain: gain(&step),
                length: depth.min(1.0) * region.radius,
                noise,
                leap: archive.space.leap(&region.centre, archive.place(call.site), region.radius),
            })
        });

        let (term, ball) = (
            if level == truth { Term::Remainder } else { Term::Cheap },
            outlook.ball(settings::POLL * self.region.radius),
        );
        let may_poll = (trial.is_none() || !self.region.is_sure())
            && !setting.is_closing
            && ball.radius > settings::FINEST;
        let is_taken = |place: &[f64]| archive.is_taken(place, level);
        let polls = if may_poll {
            outlook.polls(
                belief,
                term,
                &ball,
                settings::FURTHEST,
                &outlook.steps[0].values,
                is_taken,
            )
        } else {
            Vec::new()
        };
        let to_beat = trial
            .map_or(0.0, |trial| {
                trial.gain * (1.0 + settings::BOREDOM * self.round.polls as f64)
                    / settings::CURIOSITY
            })
            .max(settings::LEAST_HOPE * tolerance);
        let workers = if level == truth { 1 + setting.spare } else { setting.free };
        let count = workers.max(1 + archive.space.dimension() / settings::BATCH);
        self.queue = poll::calls(
            archive,
            polls.iter().take_while(|own| own.hope > to_beat),
            level,
            &ball,
            count,
        );
        self.round.polls += 1;
        self.queue.pop().or_else(|| {
            let trial = trial?;
            self.round.polls = 0;
            self.round.mendings =
                if trial.gain > settings::LEAST * tolerance { 0 } else { self.round.mendings + 1 };
            self.region.trials.push(trial);
            self.checks.extend((level == truth).then_some(trial.call.site));
            Some(trial.call)
        })
    }

    /// A truth: at the centre, or beside it where the correction could hide a greater gain.
    fn check(
        &mut self,
        archive: &mut Archive,
        belief: &Belief,
        outlook: &Outlook,
        setting: Setting,
    ) -> Option<Call> {
        let (truth, tolerance) = (archive.truth(), self.standing.tolerance);
        let (here, outside) =
            (belief.of(archive, self.centre), belief.violation(archive, self.centre));
        let call = Call { site: self.centre, level: truth };
        let is_ahead_of = |id: Id| {
            belief.of(archive, id) - here > settings::CHECK * tolerance
                || outside < belief.violation(archive, id) / 2.0
        };
        let running =
            archive.pending.iter().filter(|own| own.level == truth && self.owns(own.site));
        let is_due = archive.is_new(call)
            && running
                .map(|own| own.site)
                .chain(self.anchor.filter(|_| !setting.is_closing))
                .all(is_ahead_of)
            && outside <= setting.violation
            && self.promises(belief, outlook, setting, here);
        let gain = self.anchor.map_or(f64::INFINITY, |anchor| belief.of(archive, anchor) - here);

        let length =
            self.fence.radius.min(settings::RADIUS.max(settings::LONG_POLL * self.fence.length));
        let ball = outlook.ball(settings::TRUTH_POLL * length);
        let is_in_doubt = !is_due || self.fence.has_failed() || setting.rival.is_finite();
        let may_poll = self.anchor.is_some() && is_in_doubt;
        let may_speculate = is_due && setting.spare > 0;
        let polls =
            if (may_poll || may_speculate) && !setting.is_closing && ball.radius > settings::FINEST
            {
                let failed = self
                    .anchor
                    .filter(|_| self.fence.has_failed())
                    .map(|id| belief.model.at(archive, id));
                let furthest = (self.fence.radius / ball.radius).min(settings::TRUTH_FURTHEST);
                let outside = failed.as_ref().unwrap_or(&outlook.steps[0].values);
                outlook.polls(belief, Term::Remainder, &ball, furthest, outside, |place| {
                    archive.is_taken(place, truth)
                })
            } else {
                Vec::new()
            };
        let to_beat = (settings::LEAST_TRUTH_HOPE * tolerance).max(here - setting.rival);
        let to_beat = to_beat.max(if is_due { gain / settings::TRUTH_CURIOSITY } else { 0.0 });
        if may_speculate {
            // Idle workers buy the whole slope in the time of one truth.
            let unseen = poll::unseen(archive, &polls, truth, &ball);
            self.queue = poll::calls(archive, unseen.into_iter(), truth, &ball, setting.spare);
        } else {
            let hopeful = polls.iter().take_while(|own| own.hope > to_beat);
            self.queue = poll::calls(archive, hopeful, truth, &ball, 1 + setting.spare);
            if let Some(poll) = self.queue.pop() {
                self.standing.has_stalled |= !is_due && setting.rival.is_finite();
                return Some(poll);
            }
        }
        let trial = |base: Id| {
            let fence = archive.space.ball(archive.place(base), self.fence.radius.min(1.0));
            let length = fence.depth(&ball.centre) * fence.radius;
            Trial {
                base,
                call,
                gain,
                length,
                noise: belief.noise(Term::Remainder),
                leap: archive.space.leap(&fence.centre, &ball.centre, fence.radius),
            }
        };
        let trial = is_due.then(|| trial(self.anchor.unwrap_or(self.centre)))?;
        self.fence.trials.push(trial);
        self.checks.push(call.site);
        Some(call)
    }
}
