//! What a descent makes of new results: a model, the radii, its centre and its anchor.

use fastrand::Rng;

use super::{Descent, Setting, Standing};
use crate::search::archive::{Archive, Id};
use crate::search::local::merit::Merit;
use crate::search::local::model::{Model, Term};
use crate::search::local::outlook::{self, Belief, Caution, Outlook};
use crate::search::settings;
use crate::search::space::Ball;
use crate::search::vector::distance;

impl Descent {
    /// The belief from all results so far. News judges the steps, and may move the centre.
    pub(super) fn believe(&mut self, archive: &Archive) -> Belief {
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
            self.standing.misses =
                self.standing.misses.saturating_sub(2 * usize::from(self.fence.is_sure()));
            let factor =
                settings::WARINESS.powi(if belief.holds(archive, check.site) { -1 } else { 1 });
            self.caution = (factor * self.caution).clamp(settings::CAUTION, settings::MOST_CAUTION);
            let outside = belief.violation(archive, check.site).min(settings::RADIUS);
            self.region.radius = self.region.radius.max(settings::RADIUS / 5.0).max(outside);
        }
        // Along a limit that only truths show, short steps would teach too little, and long ones miss.
        self.standing.is_blind = belief.model.is_blind(archive, self.centre);
        if self.standing.is_blind {
            self.fence.radius =
                self.fence.radius.clamp(settings::BLIND_FENCE.0, settings::BLIND_FENCE.1);
        }
        self.region.radius = self.region.radius.min(self.fence.radius);
        self.recentre(archive, &belief, !checks.is_empty());
        if distance(archive.place(self.centre), &belief.model.around) > 2.0 * self.region.radius {
            belief.model = Model::fit(archive, self.level, self.centre, goal, &mut self.memory);
        }
        // A new fit may have moved the edge of the failures.
        if belief.of(archive, self.centre) == f64::INFINITY {
            self.centre = self.anchor.unwrap_or(self.centre);
        }
        belief.model.survey(archive, self.centre, goal);
        belief.merit.slopes.clone_from(&belief.model.slopes);
        self.memory.blur = (settings::THIN * belief.blur(Term::Cheap)).min(settings::MOST_BLUR);
        self.region.radius = self.region.radius.max(belief.least_radius(Term::Cheap));
        self.fence.radius = self.fence.radius.max(belief.least_radius(Term::Remainder));
        belief
    }

    /// Takes the best truth for the anchor, and the best site within its fence for the centre. The
    /// merit is only to be trusted nearby, so the centre goes far only if it `must`.
    pub(super) fn recentre(&mut self, archive: &Archive, belief: &Belief, must: bool) {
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
        let progress = (settings::LEAST_POLL * self.standing.tolerance)
            .max(settings::PROGRESS * belief.noise(Term::Cheap));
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
    pub(super) fn look<'a>(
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
        let gained = outlook::gained(archive, &belief.model, first, centre, goal);
        let (tolerance, is_rough) =
            (setting.precision * gained, belief.noise(Term::Cheap) > settings::ROUGH * gained);
        let (best, outside) = (self.anchor.unwrap_or(centre), belief.violation(archive, centre));
        let penalty = (merit - outlook.values[goal]) * (self.region.radius / outside).min(1.0);
        self.standing = Standing {
            // Far outside the limits, a small gain is no news.
            tolerance: tolerance.max(settings::OUTSIDE * penalty),
            merit: belief.of(archive, best),
            violation: belief.violation(archive, best),
            noise: belief.noise(Term::Remainder),
            is_rough,
            ..self.standing
        };
        let caution = Caution {
            errors: if archive.problem.noisy { settings::CONFIDENCE } else { settings::ERRORS },
            play: if archive.problem.noisy { 1.2 } else { 2.0 },
            share: self.caution,
            rival: if archive.problem.noisy {
                f64::INFINITY
            } else if setting.rival.is_finite() {
                setting.rival
            } else {
                outlook.values[goal] + gained
            },
            loss: settings::MARGIN * tolerance,
            is_for_step: archive.problem.noisy
                || self.level == archive.truth()
                || self.anchor == Some(centre),
        };
        outlook.plan(belief, caution, rng);
        self.mended.clone_from(&outlook.steps[0].mended);
        Some(outlook)
    }
}
