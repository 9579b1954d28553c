//! A descent's truths: a check of its best point, or a poll for the correction's slope.

use fastrand::Rng;

use super::{Descent, Setting};
use crate::search::archive::{Archive, Call, Id};
use crate::search::local::model::Term;
use crate::search::local::outlook::{Belief, Outlook};
use crate::search::local::poll::{self, FURTHEST, Poll};
use crate::search::local::region::Trial;
use crate::search::settings;
use crate::search::space::Ball;

impl Descent {
    /// At the centre once that is mended, or else beside it if the correction could hide a gain.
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
        let call = Call { site, level: truth };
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
            && self.promises(belief, outlook, setting, here);
        let gain = self.anchor.map_or(f64::INFINITY, |anchor| belief.of(archive, anchor) - here);

        let length = self.fence.radius.min(
            settings::RADIUS.max(self.fence.length / 3.0).max(belief.least_radius(Term::Remainder)),
        );
        let ball = outlook.ball(settings::POLL * length);
        let is_faint = archive.is_random(truth) && gain < belief.noise(Term::Remainder) / 2.0;
        let may_poll = self.anchor.is_some() && (!is_due || is_faint);
        let may_speculate = is_due && setting.spare > 0;
        let polls = if (may_poll || may_speculate) && !setting.is_closing {
            self.slope_polls(archive, belief, outlook, &ball)
        } else {
            Vec::new()
        };
        if may_speculate {
            self.queue = hedges(archive, belief, outlook, (&polls, &ball), setting.spare, rng);
            self.queue.retain(|&own| own != call);
        } else {
            let to_beat = (settings::LEAST_POLL * tolerance).max(here - setting.rival);
            let hopeful = polls.iter().take_while(|own| is_faint || own.hope > to_beat);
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

    fn slope_polls(
        &self,
        archive: &Archive,
        belief: &Belief,
        outlook: &Outlook,
        ball: &Ball,
    ) -> Vec<Poll> {
        if ball.radius <= settings::FINEST {
            return Vec::new();
        }
        // After a miss, the errors of the limits that the anchor breaks count at their full price.
        let missed = self.anchor.filter(|_| self.fence.has_failed());
        let missed = missed.map(|id| belief.model.at(archive, id));
        let outside = missed.as_ref().unwrap_or(&outlook.steps[0].values);
        let furthest = (self.fence.radius / ball.radius).min(FURTHEST);
        let is_taken = |place: &[f64]| archive.is_taken(place, archive.truth());
        outlook.polls(belief, Term::Remainder, ball, furthest, outside, is_taken)
    }
}

/// Truths for idle workers: the whole slope in the time of one, and guesses that hedge the check.
fn hedges(
    archive: &mut Archive,
    belief: &Belief,
    outlook: &Outlook,
    (polls, ball): (&[Poll], &Ball),
    spare: usize,
    rng: &mut Rng,
) -> Vec<Call> {
    let (truth, count) = (archive.truth(), spare.div_ceil(3).min(settings::GUESSES));
    let unseen = poll::unseen(archive, polls, truth, ball);
    let guess = |_| archive.new_call(&outlook.guess(belief, rng).place, truth);
    let guesses: Vec<_> = (0..count).filter_map(guess).collect();
    [poll::calls(archive, unseen.into_iter(), truth, ball, spare - guesses.len()), guesses].concat()
}
