//! A descent's calls on its own level: a step, or a poll.

use fastrand::Rng;

use super::{Descent, Setting};
use crate::search::archive::{Archive, Call};
use crate::search::local::model::Term;
use crate::search::local::outlook::{Belief, Outlook};
use crate::search::local::poll::{self, FURTHEST};
use crate::search::local::region::Trial;
use crate::search::local::step::Step;
use crate::search::settings;
use crate::search::vector::distance;

/// The most steps in a row that only mend the limits.
const MENDINGS: usize = 3;
/// Steps that run side by side differ by this share of their length.
const APART: f64 = 0.3;
/// One fit serves a poll for each this many variables.
const BATCH: usize = 8;
/// The polls in a row that go before a step whose gain noise would hide.
const FAINT_POLLS: usize = 3;

impl Descent {
    /// A step or a poll, whichever may gain more. `None` if the round is over.
    pub(super) fn search(
        &mut self,
        archive: &mut Archive,
        belief: &Belief,
        outlook: &Outlook,
        setting: Setting,
        rng: &mut Rng,
    ) -> Option<Call> {
        if self.is_round_over(archive, belief, outlook, setting) {
            return None;
        }
        let (truth, tolerance) = (archive.truth(), self.least_gain(archive, belief));
        let level = if setting.is_closing { truth } else { self.level };
        let trial = self.step(archive, belief, outlook, setting, rng);

        let term = if level == truth { Term::Remainder } else { Term::Cheap };
        let ball = outlook.ball(settings::POLL * self.region.radius);
        // A gain that noise would hide is learned from calls around it, and not from one at it.
        let is_faint = archive.is_random(self.level)
            && trial.is_none_or(|trial| trial.gain < trial.noise / 2.0);
        let is_in_doubt = !self.owes_step(archive) && (!self.region.is_sure() || is_faint);
        let may_poll = (trial.is_none() || is_in_doubt)
            && !setting.is_closing
            && ball.radius > settings::FINEST;
        let is_taken = |place: &[f64]| archive.is_taken(place, level);
        let polls = if may_poll {
            outlook.polls(belief, term, &ball, FURTHEST, &outlook.steps[0].values, is_taken)
        } else {
            Vec::new()
        };
        let to_beat = match trial {
            _ if is_faint && self.round.polls < FAINT_POLLS => f64::MIN,
            Some(trial) => {
                (trial.gain * (1 + self.round.polls) as f64).max(settings::LEAST_POLL * tolerance)
            }
            None => settings::LEAST_POLL * tolerance,
        };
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

    fn is_round_over(
        &self,
        archive: &Archive,
        belief: &Belief,
        outlook: &Outlook,
        setting: Setting,
    ) -> bool {
        let (size, calls_a_truth) =
            (archive.space.dimension() as f64, 1.0 / archive.share(self.level));
        // After an infeasible check the next comes soon, since all that was gained is in doubt.
        let has_missed = |id| self.checks.contains(&id) && !belief.holds(archive, id);
        let most = if self.anchor.is_some_and(has_missed) && !archive.problem.noisy {
            settings::SECURE * calls_a_truth.max(size / 2.0)
        } else {
            (2.0 * calls_a_truth).max(settings::ROUND * (size + 1.0))
        };
        let is_last_chance = setting.is_closing
            && archive.is_new(Call { site: self.centre, level: archive.truth() });
        self.round.idle as f64 > settings::PATIENCE * (size + 3.0)
            || self.round.calls as f64 > most
            || (is_last_chance
                && self.promises(belief, outlook, setting, belief.of(archive, self.centre)))
    }

    /// A call's share of the tolerance. Once the calls stop gaining, what looks like a gain is
    /// mostly noise.
    fn least_gain(&self, archive: &Archive, belief: &Belief) -> f64 {
        let size = archive.space.dimension() as f64;
        let is_idle = self.round.idle as f64 > 1.0 + size / 4.0;
        let is_chasing = is_idle && !archive.is_random(self.level);
        let share = self.standing.tolerance * (settings::SHARERS / size).min(1.0);
        share.max(f64::from(is_chasing) * 3.0 * belief.noise(Term::Cheap))
    }

    /// A noisy run's answer is its centre, so each round has a step to keep that up with the model.
    fn owes_step(&self, archive: &Archive) -> bool {
        archive.problem.noisy && self.level != archive.truth() && self.round.steps == 0
    }

    /// The best step that is new and worth a call.
    fn step(
        &self,
        archive: &mut Archive,
        belief: &Belief,
        outlook: &Outlook,
        setting: Setting,
        rng: &mut Rng,
    ) -> Option<Trial> {
        let (truth, merit, tolerance) =
            (archive.truth(), &belief.merit, self.least_gain(archive, belief));
        let (here, outside) =
            (belief.of(archive, self.centre), belief.violation(archive, self.centre));
        let (noise, is_owed) = (belief.noise(Term::Cheap), self.owes_step(archive));
        let faint = if archive.problem.noisy { belief.blur(Term::Cheap) / 10.0 } else { 0.0 };
        let gain = |step: &Step| here - merit.of(&step.values, false);
        // On a cheap level, the check does the last mending.
        let mends = |step: &Step| {
            self.level == truth
                && self.round.mendings < MENDINGS
                && outside > faint
                && merit.violation(&step.values, 1.0) < outside / 2.0
                && self.promises(belief, outlook, setting, here - gain(step))
        };
        // A long way for a small gain would undo what the last truth has shown.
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
        steps.chain(others).find_map(|(step, region)| {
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
        })
    }
}
