//! The order in which a descent considers its calls.

use fastrand::Rng;

use super::{Descent, Setting};
use crate::search::archive::{Archive, Call};
use crate::search::local::model::Term;
use crate::search::local::outlook::{Belief, Outlook};
use crate::search::settings;
use crate::search::vector::dot;

impl Descent {
    /// `None` if nothing is worth a call now.
    pub(super) fn decide(
        &mut self,
        archive: &mut Archive,
        setting: Setting,
        rng: &mut Rng,
    ) -> Option<Call> {
        // A gamble's calls need no new fit each.
        let is_gambling = !self.gamble.round.len().is_multiple_of(settings::GAMBLE_REFIT);
        if let Some(belief) = self.belief.take_if(|_| is_gambling) {
            let call = self.gamble(archive, &belief, setting, rng);
            self.belief = Some(belief);
            if call.is_some() {
                return call;
            }
        }
        let mut belief = self.believe(archive);
        let call = self
            .gamble(archive, &belief, setting, rng)
            .or_else(|| self.descend(archive, &mut belief, setting, rng));
        self.belief = Some(belief);
        call
    }

    /// Where the model has no slope to trust, it gambles: along a limit that is hidden from the
    /// cheap level, and by turns with its steps on a level that is rough.
    fn gamble(
        &mut self,
        archive: &mut Archive,
        belief: &Belief,
        setting: Setting,
        rng: &mut Rng,
    ) -> Option<Call> {
        let (truth, is_blind) = (archive.truth(), self.standing.is_blind);
        if self.anchor.is_none() {
            return Some(Call { site: self.round.first, level: truth })
                .filter(|&call| is_blind && archive.is_new(call));
        }
        let best = archive.best(self.aim.goal, &self.aim.limits);
        let best =
            best.filter(|&id| self.owns(id) && self.level != truth && belief.holds(archive, id))?;
        let has_turn = self.gamble.has_turn(archive, best, self.standing.is_rough);
        if !(has_turn || (is_blind && belief.is_clipped(archive, best))) {
            return None;
        }
        let call = (is_blind && !setting.is_closing)
            .then(|| self.screen.next(archive, belief, self.level, best))
            .flatten();
        let call = call.or_else(|| {
            self.gamble.next(archive, belief, self.level, best, setting.is_closing, rng)
        })?;
        self.checks.extend((call.level == truth).then_some(call.site));
        Some(call)
    }

    /// A call on its own level while one is worth making, and then a truth.
    fn descend(
        &mut self,
        archive: &mut Archive,
        belief: &mut Belief,
        setting: Setting,
        rng: &mut Rng,
    ) -> Option<Call> {
        loop {
            let outlook = self.look(archive, belief, setting, rng)?;
            let is_fresh = self.round.calls <= 1 && self.fence.trials.is_empty();
            let call =
                is_fresh.then(|| self.mend(archive, belief, &outlook, setting, rng)).flatten();
            let call = call.or_else(|| self.search(archive, belief, &outlook, setting, rng));
            if call.is_some() || !self.region.trials.is_empty() {
                return call;
            }
            let left = belief.merit.violation(&outlook.steps[0].values, 0.0);
            let is_stuck = !belief.holds(archive, self.centre)
                && left > (belief.violation(archive, self.centre) / 2.0).max(outlook.slack());
            if is_stuck && !setting.is_closing && belief.merit.raise_price() {
                // It has come to rest outside the limits, so they were too cheap to break.
                self.recentre(archive, belief, true);
            } else if self.level == archive.truth() {
                return None;
            } else {
                let call = self.mend(archive, belief, &outlook, setting, rng);
                return call.or_else(|| self.check(archive, belief, &outlook, setting, rng));
            }
        }
    }

    /// The shortest way from an infeasible anchor to the limits, if the step gains little on that.
    /// A long way for a small gain would undo what the anchor's truth has shown.
    fn mend(
        &mut self,
        archive: &mut Archive,
        belief: &mut Belief,
        outlook: &Outlook,
        setting: Setting,
        rng: &mut Rng,
    ) -> Option<Call> {
        let is_open = self.level != archive.truth() && !archive.problem.noisy;
        let anchor = self.anchor.filter(|&id| is_open && !belief.holds(archive, id))?;
        let lagrangian = |values: &[f64]| {
            let known = values.iter().map(|&own| if own.is_nan() { 0.0 } else { own });
            dot(&known.collect::<Vec<_>>(), &belief.merit.multipliers)
        };
        let gain =
            lagrangian(&belief.model.at(archive, anchor)) - lagrangian(&outlook.steps[0].values);
        let least =
            (settings::LEAST_CHECK * self.standing.tolerance).max(2.0 * belief.noise(Term::Cheap));
        if gain > least || belief.violation(archive, anchor) > self.region.radius {
            return None;
        }
        let centre = std::mem::replace(&mut self.centre, anchor);
        let outlook =
            self.look(archive, belief, setting, rng).filter(|own| own.mending(belief).is_some());
        let call = outlook.and_then(|outlook| self.check(archive, belief, &outlook, setting, rng));
        self.centre = if call.is_some() { anchor } else { centre };
        call
    }
}
