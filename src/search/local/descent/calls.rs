//! Which call a descent makes: on its own level, and then at the truth.

use fastrand::Rng;

use super::{Descent, Setting, patience};
use crate::search::archive::{Archive, Call, Id};
use crate::search::local::model::Term;
use crate::search::local::outlook::{Belief, Outlook};
use crate::search::local::poll;
use crate::search::local::region::Trial;
use crate::search::local::step::Step;
use crate::search::settings;
use crate::search::vector::distance;

/// The most steps in a row that only mend the limits.
const MENDINGS: usize = 3;
/// Steps that run side by side differ by this share of their length.
const APART: f64 = 0.3;
/// One fit serves a poll for each this many variables.
const BATCH: usize = 15;
/// How many times as far as a poll the gain that it hopes for may lie.
const FURTHEST: f64 = 2.5;

impl Descent {
    /// Whether a merit near the centre could beat the rival by enough to matter.
    fn promises(&self, belief: &Belief, outlook: &Outlook, setting: Setting, merit: f64) -> bool {
        let error = belief.model.errors(&outlook.region.centre)[self.aim.goal];
        setting.rival - (merit - error) > settings::LEAST_CHECK * self.standing.tolerance
    }

    /// A step or a poll on its own level, whichever may gain more.
    pub(super) fn search(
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
        // After an infeasible check, the next comes soon: until then, all that was gained is in doubt.
        let is_insecure =
            self.anchor.is_some_and(|id| self.checks.contains(&id) && !belief.holds(archive, id))
                && !archive.problem.noisy;
        let most = if is_insecure {
            settings::SECURE * (1.0 / archive.share(self.level)).max(size / 2.0)
        } else {
            (2.0 / archive.share(self.level)).max(settings::ROUND * (size + 1.0))
        };
        let is_unchecked = archive.is_new(Call { site: self.centre, level: truth });
        if self.round.idle as f64 > patience(archive)
            || self.round.calls as f64 > most
            || (setting.is_closing && is_unchecked && promises(here))
        {
            return None;
        }
        // Once the calls stop gaining, what looks like a gain is mostly noise.
        let (noise, is_idle) =
            (belief.noise(Term::Cheap), self.round.idle as f64 > 1.0 + size / 4.0);
        let is_pooling = archive.is_random(self.level);
        let tolerance =
            self.standing.tolerance.max(f64::from(is_idle && !is_pooling) * 3.0 * noise);
        let faint = if archive.problem.noisy { belief.blur(Term::Cheap) / 10.0 } else { 0.0 };
        let gain = |step: &Step| here - merit.of(&step.values, false);
        // On a cheap level, the check does the last mending.
        let mends = |step: &Step| {
            self.level == truth
                && self.round.mendings < MENDINGS
                && outside > faint
                && merit.violation(&step.values, 1.0) < outside / 2.0
                && promises(here - gain(step))
        };
        // A long way for a small gain would undo what the last truth has shown.
        // A noisy run's answer is its centre, so that must keep up with the model.
        let is_owed = archive.problem.noisy && self.level != truth && self.round.steps == 0;
        let mending = (self.level == truth).then(|| outlook.mending(belief)).flatten();
        let mending = mending.filter(|own| {
            mends(own) && gain(&outlook.steps[0]) - gain(own) < settings::LEAST_POLL * tolerance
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
                distance(archive.place(trial.call.site), &step.place) > APART * length
            };
            let is_worth = gain(&step) > settings::LEAST_STEP * tolerance
                || is_growing
                || mends(&step)
                || is_owed;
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
        // A gain that noise would hide is learned from calls around it, and not from one at it.
        let is_faint = is_pooling && trial.is_none_or(|trial| trial.gain < noise / 2.0);
        let may_poll = (trial.is_none() || (!is_owed && (!self.region.is_sure() || is_faint)))
            && !setting.is_closing
            && ball.radius > settings::FINEST;
        let is_taken = |place: &[f64]| archive.is_taken(place, level);
        let polls = if may_poll {
            outlook.polls(belief, term, &ball, FURTHEST, &outlook.steps[0].values, is_taken)
        } else {
            Vec::new()
        };
        let to_beat = trial
            .map_or(0.0, |trial| trial.gain * (1 + self.round.polls) as f64)
            .max(settings::LEAST_POLL * tolerance);
        let to_beat = if is_faint && self.round.polls < 3 { f64::MIN } else { to_beat };
        let workers = if level == truth { 1 + setting.spare } else { setting.free };
        let count = workers.max(1 + archive.space.dimension() / BATCH);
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
            (self.round.polls, self.round.steps) = (0, self.round.steps + 1);
            self.round.mendings = if trial.gain > settings::LEAST_STEP * tolerance {
                0
            } else {
                self.round.mendings + 1
            };
            self.region.trials.push(trial);
            self.checks.extend((level == truth).then_some(trial.call.site));
            Some(trial.call)
        })
    }

    /// A truth: at the centre once that is mended, or beside it where the correction could hide a greater gain.
    pub(super) fn check(
        &mut self,
        archive: &mut Archive,
        belief: &Belief,
        outlook: &Outlook,
        setting: Setting,
        rng: &mut Rng,
    ) -> Option<Call> {
        let (truth, tolerance) = (archive.truth(), self.standing.tolerance);
        let mended = outlook.mending(belief).and_then(|own| archive.enter_near(&own.place));
        let site = mended.unwrap_or(self.centre);
        let (here, outside) = (belief.of(archive, site), belief.violation(archive, site));
        let (cheap, call) = (Call { site, level: self.level }, Call { site, level: truth });
        // The cheap level tries a mending first, unless that is too short for it to judge.
        let least = (settings::BLUR * belief.blur(Term::Cheap)).max(settings::VERIFY);
        let is_long = distance(archive.place(site), &outlook.region.centre) > least;
        let promises = self.promises(belief, outlook, setting, here);
        if is_long
            && promises
            && self.round.mendings + 1 < MENDINGS
            && !setting.is_closing
            && archive.is_new(cheap)
        {
            self.round.mendings += 1;
            return Some(cheap);
        }
        let is_ahead_of = |id: Id| {
            belief.of(archive, id) - here > settings::LEAST_CHECK * tolerance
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
            && promises;
        let gain = self.anchor.map_or(f64::INFINITY, |anchor| belief.of(archive, anchor) - here);

        let length = self.fence.radius.min(
            settings::RADIUS
                .max(self.fence.length / 3.0)
                .max((settings::BLUR * belief.blur(Term::Remainder)).min(settings::MOST_BLUR)),
        );
        let ball = outlook.ball(settings::POLL * length);
        let is_faint = archive.is_random(truth) && gain < belief.noise(Term::Remainder) / 2.0;
        let may_poll = self.anchor.is_some() && (!is_due || self.fence.has_failed() || is_faint);
        let may_speculate = is_due && setting.spare > 0;
        let polls =
            if (may_poll || may_speculate) && !setting.is_closing && ball.radius > settings::FINEST
            {
                let failed = self
                    .anchor
                    .filter(|_| self.fence.has_failed())
                    .map(|id| belief.model.at(archive, id));
                let furthest = (self.fence.radius / ball.radius).min(FURTHEST);
                let outside = failed.as_ref().unwrap_or(&outlook.steps[0].values);
                outlook.polls(belief, Term::Remainder, &ball, furthest, outside, |place| {
                    archive.is_taken(place, truth)
                })
            } else {
                Vec::new()
            };
        let to_beat = (settings::LEAST_POLL * tolerance).max(here - setting.rival);
        let to_beat = to_beat.max(if is_due { gain / settings::CURIOSITY } else { 0.0 });
        let to_beat = if is_faint { f64::MIN } else { to_beat };
        if may_speculate {
            // Idle workers buy the whole slope in the time of one truth, and hedge the check.
            let unseen = poll::unseen(archive, &polls, truth, &ball);
            let guesses = (0..setting.spare.div_ceil(3).min(settings::GUESSES))
                .filter_map(|_| archive.new_call(&outlook.guess(belief, rng).place, truth));
            let guesses: Vec<_> = guesses.filter(|&own| own != call).collect();
            self.queue = poll::calls(
                archive,
                unseen.into_iter(),
                truth,
                &ball,
                setting.spare - guesses.len(),
            );
            self.queue.extend(guesses);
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
        let trial = is_due.then(|| trial(self.anchor.unwrap_or(site)))?;
        self.fence.trials.push(trial);
        self.checks.push(call.site);
        Some(call)
    }
}
