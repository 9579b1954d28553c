//! What a descent sees from its centre, for one decision: the steps, the polls, and how much a gain
//! must be to matter.

use fastrand::Rng;

use super::merit::Merit;
use super::model::{Model, Term};
use super::poll::{self, Poll};
use super::region::Region;
use super::step::{Step, Subproblem};
use crate::search::archive::{Archive, Id, Values, is_feasible};
use crate::search::settings;
use crate::search::space::{Ball, Plane, Space};
use crate::search::vector::norm;

/// The model, and the merit that goes with it.
pub struct Belief {
    pub model: Model,
    pub merit: Merit,
    /// By column: the errors that the margins allow for.
    pub errors: Vec<f64>,
}

impl Belief {
    /// Whether a site's truth is known to keep to the limits.
    pub fn holds(&self, archive: &Archive, id: Id) -> bool {
        let truth = archive.sites[id].at(archive.truth()).filter(|_| !archive.problem.noisy);
        truth.is_some_and(|values| is_feasible(values, &self.merit.aim.limits))
    }

    /// Whether a site's truth is feasible, with a value that stops exactly at its limit.
    pub fn is_clipped(&self, archive: &Archive, id: Id) -> bool {
        let mut each =
            archive.sites[id].at(archive.truth()).into_iter().flatten().zip(&self.merit.aim.limits);
        self.holds(archive, id) && each.any(|(&value, limits)| value == limits.1)
    }

    /// A site's merit; infinite if it cannot be the answer.
    pub fn of(&self, archive: &Archive, id: Id) -> f64 {
        if self.model.has_failed(archive, id) || !archive.sites[id].is_allowed {
            return f64::INFINITY;
        }
        self.merit.of(&self.model.at(archive, id), self.holds(archive, id))
    }

    /// How far a site is from safety.
    pub fn violation(&self, archive: &Archive, id: Id) -> f64 {
        let violation = self.merit.violation(&self.model.at(archive, id), 1.0);
        if self.holds(archive, id) { 0.0 } else { violation }
    }

    /// The distance over which the outputs that matter change by as much as a term's noise.
    pub fn blur(&self, term: Term) -> f64 {
        let each = self
            .model
            .noises(term)
            .into_iter()
            .zip(&self.model.slopes)
            .zip(self.merit.importance());
        each.map(|((noise, slope), importance)| importance.min(1.0) * noise / slope)
            .fold(0.0, f64::max)
    }

    /// A smaller region would show nothing, since a term's noise would outweigh the slopes.
    pub fn least_radius(&self, term: Term) -> f64 {
        (settings::BLUR * self.blur(term)).min(settings::MOST_BLUR)
    }

    /// The standard deviation of a term's noise, in the Lagrangian.
    pub fn noise(&self, term: Term) -> f64 {
        let each = self.model.noises(term).into_iter().zip(&self.merit.multipliers);
        norm(&each.map(|(noise, multiplier)| noise * multiplier).collect::<Vec<_>>())
    }
}

pub struct Outlook<'a> {
    space: Space<'a>,
    pub region: Ball,
    fence: Option<Ball>,
    planes: Vec<Plane>,
    proportions: Vec<f64>,
    /// Of the centre.
    pub values: Values,
    /// The best first.
    pub steps: Vec<Step>,
}

/// How wide the margins are to be.
pub struct Caution {
    /// In typical errors.
    pub errors: f64,
    /// The factor by which an error must change before they follow it.
    pub play: f64,
    /// What they may cost the goal in any case.
    pub loss: f64,
    /// They cost no more than this share of the gain over a rival.
    pub share: f64,
    pub rival: f64,
    /// The next truth will be at the step, and not near the centre.
    pub is_for_step: bool,
}

impl<'a> Outlook<'a> {
    pub fn new(
        archive: &Archive<'a>,
        belief: &Belief,
        centre: Id,
        trust: &Region,
        fence: Option<Ball>,
    ) -> Self {
        let (space, place) = (archive.space.clone(), archive.place(centre));
        let proportions = belief.model.proportions(&belief.merit.importance());
        let (region, planes) = (
            space
                .ball_of(
                    place,
                    trust.radius,
                    if trust.has_failed() { settings::SHY_LEAP } else { settings::LEAP },
                )
                .stretched(&proportions),
            space.planes(place),
        );
        let values = belief.model.at(archive, centre);
        Self { space, region, fence, planes, proportions, values, steps: Vec::new() }
    }

    /// Finds the steps, and the margins and the price that go with them.
    pub fn plan(&mut self, belief: &mut Belief, caution: Caution, rng: &mut Rng) {
        let (centre, radius) = (&self.region.centre, self.region.radius);
        let gradients = belief.model.gradients(centre, &vec![true; self.values.len()]);
        let facing = belief.merit.facing(&self.values, &gradients);
        let goal = belief.merit.aim.goal;
        let set_margins = |belief: &mut Belief, place: &[f64], values: &[f64]| {
            let errors = belief.model.margins(place, caution.errors);
            // Margins that followed every small change would move the step, which would move them.
            for (old, new) in belief.errors.iter_mut().zip(errors) {
                *old =
                    if new > caution.play * *old || *old > caution.play * new { new } else { *old };
            }
            let most = caution.share * (caution.rival - values[goal]).max(0.0);
            belief.merit.set_margins(&belief.errors, (caution.loss, most), &self.values, &facing);
        };
        set_margins(belief, centre, &self.values);
        let mut step = self.subproblem(belief, &self.region).relaxed();
        let before = belief.merit.clone();
        belief.merit.multipliers.clone_from(&step.multipliers);
        if caution.is_for_step {
            set_margins(belief, &step.place, &step.values);
        } else {
            set_margins(belief, centre, &self.values);
        }
        if belief.merit.change_since(&before) > caution.loss / 4.0 {
            step = self.subproblem(belief, &self.region).relaxed();
        }
        belief.merit.relax_price(&step.values);
        belief.merit.set_price(&step.multipliers, &self.values, &step.values, radius);
        let mut steps = self.subproblem(belief, &self.region).rounded(&step, rng);
        let merit = &mut belief.merit;
        let outside = merit.violation(&self.values, 0.0);
        if let Some(mending) =
            steps.iter().find(|own| merit.violation(&own.values, 0.0) < outside / 2.0)
        {
            merit.set_price(&mending.multipliers, &self.values, &mending.values, radius);
            steps.sort_by(|a, b| merit.of(&a.values, false).total_cmp(&merit.of(&b.values, false)));
        }
        self.steps = steps;
    }

    /// The step that only mends the limits, if that at least halves the distance from them.
    pub fn mending(&self, belief: &Belief) -> Option<Step> {
        let place = self.steps[0].mended.clone()?;
        let values = self.subproblem(belief, &self.region).foretell(&place);
        let outside = |values| belief.merit.violation(values, 1.0);
        (outside(&values) < outside(&self.values) / 2.0).then(|| Step {
            place,
            values,
            ..self.steps[0].clone()
        })
    }

    /// The distance from the limits that the subproblem's own inaccuracy explains.
    pub fn slack(&self) -> f64 {
        1e-4 * self.region.radius
    }

    /// The best step in a region of another radius.
    pub fn step_within(&self, belief: &Belief, region: &Ball, rng: &mut Rng) -> Step {
        self.subproblem(belief, region).best(rng)
    }

    /// The best step if each limited output were off by about its error, one way or the other.
    pub fn guess(&self, belief: &Belief, rng: &mut Rng) -> Step {
        let errors = belief.model.errors(&self.region.centre);
        let each = self.values.iter().zip(errors);
        let values: Vec<_> =
            each.map(|(value, error)| value + error * (3.0 * rng.f64() - 1.5)).collect();
        Subproblem { values: &values, ..self.subproblem(belief, &self.region) }.best(rng)
    }

    /// A region of the same shape.
    pub fn ball(&self, radius: f64) -> Ball {
        self.space.ball(&self.region.centre, radius).stretched(&self.proportions)
    }

    /// Polls to the wall of a ball, hoping for what lies up to `furthest` times as far. `outside`
    /// are values whose violation counts at its full price.
    pub fn polls(
        &self,
        belief: &Belief,
        term: Term,
        ball: &Ball,
        furthest: f64,
        outside: &[f64],
        is_taken: impl Fn(&[f64]) -> bool,
    ) -> Vec<Poll> {
        let factors = belief.merit.factors(outside, self.slack());
        poll::polls(&self.subproblem(belief, ball), term, &factors, furthest, is_taken)
    }

    fn subproblem<'b>(&'b self, belief: &'b Belief, region: &'b Ball) -> Subproblem<'b> {
        let (Belief { model, merit, .. }, Self { space, values, planes, .. }) = (belief, self);
        Subproblem { space, model, merit, region, values, planes, fence: self.fence.as_ref() }
    }
}

/// What the goal has gained since the first site that ran; or, before that is much, what it might.
pub fn gained(
    archive: &Archive,
    model: &Model,
    sites: impl Iterator<Item = Id>,
    centre: Id,
    goal: usize,
) -> f64 {
    let mut sites = sites.filter(|&id| !model.has_failed(archive, id));
    let change = sites
        .next()
        .map_or(0.0, |id| model.at(archive, id)[goal] - model.at(archive, centre)[goal]);
    change.abs().max(settings::PRECISION / 2.0 * model.slopes[goal])
}
