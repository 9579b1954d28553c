//! The search for where a constraint is hidden from the cheap levels.
//!
//! Only a truth shows such a constraint, and often only once it is broken. A descent would creep
//! along its limit in steps too short to learn from. This keeps to a box that never gets small, and
//! checks the point whose gain, weighed by its chance of being feasible, is greatest: the
//! expected feasible improvement. A check that misses teaches the model where the limit lies.

use fastrand::Rng;

use super::archive::{Archive, Id, Site};
use super::merit::{Sample, chance_feasible};
use super::nearby::Query;
use super::outlook::{HORIZON, Outlook};
use super::region::Move;
use super::surrogate::Surrogate;
use crate::model::{Estimate, Shape};

/// The least and the greatest half-width of the box, in units of the variables' ranges.
const RADIUS: (f64, f64) = (0.05, 0.15);
/// Its factor after a check that gains, and after one that does not.
const GROWTH: (f64, f64) = (1.3, 0.87);
/// The least and the greatest power of the chance. It makes up for a model that is too sure of
/// itself, so it falls after a gain and rises after a miss, by the same factors.
const PRUDENCE: (f64, f64) = (1.0, 5.0);
/// A round has this many cheap calls, or as many as this share of a truth pays for.
const ROUND: (usize, f64) = (30, 0.3);
/// The places that a round puts to the model, to choose its calls.
const DRAWS: usize = 300;
/// The surrogate is fitted again after this many calls.
const REFIT: usize = 8;

pub struct Gamble {
    radius: f64,
    prudence: f64,
    /// The places of this round's calls, and their cost in truths.
    round: Vec<Vec<f64>>,
    spent: f64,
    /// The sites whose truth has not been looked at yet.
    checks: Vec<Id>,
    /// Of the lowest rung, as the simulator prints it.
    surrogate: Option<Surrogate>,
    shapes: Vec<Shape>,
}

impl Gamble {
    pub fn new(archive: &Archive) -> Self {
        let (round, checks) = (Vec::new(), Vec::new());
        let shapes = vec![Shape::default(); archive.width()];
        Self {
            radius: RADIUS.1,
            prudence: PRUDENCE.0,
            round,
            spent: 0.0,
            checks,
            surrogate: None,
            shapes,
        }
    }

    pub fn advance(&mut self, outlook: Outlook, rng: &mut Rng) -> Move {
        let (archive, ladder) = (outlook.archive, outlook.ladder);
        for id in self.checks.extract_if(.., |id| archive.sites[*id].pending.is_none()) {
            let factor = if id == outlook.incumbent { GROWTH.0 } else { GROWTH.1 };
            self.radius = (factor * self.radius).clamp(RADIUS.0, RADIUS.1);
            self.prudence = (self.prudence / factor).clamp(PRUDENCE.0, PRUDENCE.1);
        }
        let (lowest, leader) = (ladder.rungs[0], self.leader(outlook));
        let calls = ((ROUND.1 / archive.share(lowest)) as usize).clamp(2, ROUND.0);
        let is_over = self.round.len() >= calls || outlook.is_closing;
        // A round that has found nothing worth a check goes on for as long again.
        let goes_on = !is_over || (leader.is_none() && self.round.len() < 2 * calls);
        if goes_on && !outlook.is_closing {
            let from = leader.unwrap_or(outlook.incumbent);
            if let Some(place) = self.next_place(outlook, from, DRAWS / calls, rng) {
                self.spent += archive.share(lowest);
                self.round.push(place.clone());
                return Move::Call { place, level: lowest, is_step: true };
            }
        }
        let Some(id) = leader else {
            if archive.pending(lowest).next().is_some() {
                return Move::Wait;
            }
            (self.round, self.spent) = (Vec::new(), 0.0);
            return Move::Converged;
        };
        // A rung in between may put another site in the lead, until such calls have cost a truth.
        let site = &archive.sites[id];
        let next = ladder.height(site).filter(|_| self.spent < 1.0 && !outlook.is_closing);
        let level = ladder.rungs[next.map_or(ladder.top(), |height| height + 1)];
        self.spent += archive.share(level);
        if level == archive.problem.truth() {
            self.checks.push(id);
            (self.round, self.spent) = (Vec::new(), 0.0);
        }
        Move::Call { place: site.place.clone(), level, is_step: true }
    }

    /// The unchecked site that is worth most. While a check runs, only this round's count: the
    /// next best of an earlier one is all but the same point.
    fn leader(&self, outlook: Outlook) -> Option<Id> {
        let (archive, ladder) = (outlook.archive, outlook.ladder);
        let centre = &archive.sites[outlook.incumbent].place;
        let is_inside = |site: &Site| {
            let mut offsets = archive.space.axes.iter().zip(&site.place).zip(centre);
            offsets.all(|((axis, a), b)| (a - b).abs() <= axis.reach(self.radius))
        };
        let most = if self.checks.is_empty() { HORIZON } else { 0 };
        let earlier = archive.nearest(ladder.rungs[0], Query::near(centre, most), is_inside);
        let own = self.round.iter().filter_map(|place| archive.find(&archive.space.point(place)));
        let open = own.chain(earlier).filter(|&id| {
            let site = &archive.sites[id];
            site.pending.is_none() && ladder.height(site).is_some_and(|rung| rung < ladder.top())
        });
        let valued = open.map(|id| (self.worth(outlook, &ladder.estimates(archive, id)), id));
        valued.filter(|own| own.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1)
    }

    /// Climbs from a site on the model alone, by moves of one to three variables.
    fn next_place(
        &mut self,
        outlook: Outlook,
        from: Id,
        draws: usize,
        rng: &mut Rng,
    ) -> Option<Vec<f64>> {
        let (archive, ladder, space) = (outlook.archive, outlook.ladder, &outlook.archive.space);
        let (lowest, site) = (ladder.rungs[0], &archive.sites[from]);
        if self.round.len().is_multiple_of(REFIT) {
            self.fit(outlook, &site.place);
        }
        // The surrogate gives the change from the site, whose own values are known.
        let known = self.surrogate.as_ref().zip(site.at(lowest));
        let known =
            known.map(|(surrogate, values)| (surrogate, values, surrogate.values(&site.place)));
        let foresee = |place: &[f64]| {
            let Some((surrogate, known, here)) = &known else { return 0.0 };
            let changes = surrogate.values(place).into_iter().zip(here).map(|(new, old)| new - old);
            let mut values: Vec<_> =
                changes.zip(*known).map(|(change, own)| own + change).collect();
            // What the call would say if it ran.
            values[archive.width() - 1] = 0.0;
            self.worth(outlook, &ladder.climb(place, &values, 0))
        };

        let (centre, to_beat) = (&archive.sites[outlook.incumbent].place, foresee(&site.place));
        let mut best: Option<(f64, Vec<f64>)> = None;
        for _ in 0..draws {
            let base = best.as_ref().filter(|best| best.0 > to_beat);
            let mut place = base.map_or(&site.place, |best| &best.1).clone();
            for _ in 0..rng.usize(1..=3) {
                let k = rng.usize(..place.len());
                place[k] = centre[k] + space.axes[k].reach(self.radius) * (2.0 * rng.f64() - 1.0);
            }
            let place = space.snap(&place);
            if !archive.is_taken(&place, lowest) {
                let worth = foresee(&place);
                best = best.filter(|best| best.0 >= worth).or(Some((worth, place)));
            }
        }
        best.map(|best| best.1)
    }

    fn fit(&mut self, outlook: Outlook, around: &[f64]) {
        let (archive, lowest) = (outlook.archive, outlook.ladder.rungs[0]);
        let sample = |id: Id| {
            let site = &archive.sites[id];
            Some(Sample { id, place: &site.place, values: site.at(lowest)?.clone() })
        };
        let near = archive.neighbours(lowest, around, |site| site.at(lowest).is_some());
        let samples: Vec<_> = near.into_iter().filter_map(sample).collect();
        self.surrogate = (samples.len() > archive.space.dimension())
            .then(|| Surrogate::fit(&samples, &mut self.shapes, 1));
    }

    /// The expected gain on the incumbent, weighed by the chance of keeping the constraints that
    /// it keeps. The gain is in the objective if that is all of them, and else in the violation.
    fn worth(&self, outlook: Outlook, estimates: &[Estimate]) -> f64 {
        let best = outlook.likely(outlook.incumbent).values;
        let (mut kept, mut own, mut least) = (estimates.to_vec(), Estimate::exact(0.0), 0.0);
        // To first order, each violation counts in their sum of squares by its own size.
        for (estimate, size) in kept.iter_mut().zip(&best).skip(1).filter(|(_, size)| **size > 0.0)
        {
            own.mean += size * estimate.mean.clamp(-estimate.error, f64::MAX);
            own.error = own.error.hypot(size * estimate.error);
            least += size * size;
            *estimate = Estimate::exact(0.0);
        }
        let gain =
            if least > 0.0 { own.expected_below(least) } else { kept[0].expected_below(best[0]) };
        let worth = gain * chance_feasible(&kept).powf(self.prudence);
        if worth.is_nan() { 0.0 } else { worth }
    }
}
