//! The next truth where the model has no slope to trust: on a rough level, or along a limit that
//! only a truth shows, and only once it is broken.
//!
//! There the model's error decides. So the truth goes where the gain, weighed by the chance of being
//! feasible, is greatest: the expected feasible improvement. It is sought by random moves of a
//! few variables at a time.

use fastrand::Rng;

use super::outlook::Belief;
use crate::domain::problem::Level;
use crate::model::{Correction, Estimate, Pair, Shape};
use crate::search::archive::{Archive, Call, Id, Query};
use crate::search::settings;
use crate::search::vector::{excess, plus};

pub struct Gamble {
    /// The half-width of its box, and the power of the chance. A miss lowers one and raises the other.
    radius: f64,
    prudence: f64,
    /// This round's cheap calls.
    pub round: Vec<Id>,
    checks: Vec<Id>,
    /// The number of truths and the best of them when last asked, and whether it was its turn.
    turn: (usize, Option<Id>, bool),
    /// By column: the model of a clipped value, less its limit, and its shape.
    clipped: Vec<(Option<Correction>, Shape)>,
}

impl Gamble {
    pub fn new() -> Self {
        Self {
            radius: settings::WIDEST_GAMBLE,
            prudence: 1.0,
            round: Vec::new(),
            checks: Vec::new(),
            turn: (0, None, false),
            clipped: Vec::new(),
        }
    }

    /// On a rough level, a truth that gains nothing hands the turn from the steps to it, or back.
    pub fn has_turn(&mut self, archive: &Archive, best: Id, is_rough: bool) -> bool {
        let (count, (before, was_best, had_turn)) =
            (archive.reached(archive.truth()).len(), self.turn);
        let has_missed = count != before && was_best == Some(best);
        self.turn = (count, Some(best), if has_missed { is_rough && !had_turn } else { had_turn });
        self.turn.2
    }

    /// The next call around a feasible truth; `None` if no point is worth one.
    pub fn next(
        &mut self,
        archive: &mut Archive,
        belief: &Belief,
        level: Level,
        anchor: Id,
        is_closing: bool,
        rng: &mut Rng,
    ) -> Option<Call> {
        for id in self.checks.extract_if(.., |id| !archive.is_busy(*id)) {
            let factor = if id == anchor { 1.3 } else { 0.87 };
            self.radius = (factor * self.radius)
                .clamp(settings::WIDEST_GAMBLE / 3.0, settings::WIDEST_GAMBLE);
            self.prudence = (self.prudence / factor).clamp(1.0, 5.0);
        }
        if self.round.is_empty() {
            self.learn(archive, level, anchor);
        }
        let (model, aim, truth) = (&belief.model, &belief.merit.aim, archive.truth());
        let (best, every) = (model.at(archive, anchor)[aim.goal], vec![true; aim.limits.len()]);

        // What the cheap level gives to the last digit is no gamble.
        let at = |level| archive.sites[anchor].at(level).into_iter().flatten();
        let mut is_exact: Vec<_> =
            at(level).zip(at(truth)).map(|(own, truth)| own == truth).collect();
        is_exact.resize(every.len(), false);
        let worth = |place: &[f64], values: &[f64], lows: &[f64]| {
            let errors = model.errors(place).into_iter().zip(&is_exact);
            let errors: Vec<_> =
                errors.map(|(error, &is_exact)| if is_exact { 0.0 } else { error }).collect();
            let each =
                values.iter().zip(&errors).zip(&aim.limits).zip(self.clipped.iter().zip(lows));
            let chances =
                each.map(|(((&mean, &error), &(lower, upper)), ((clipped, _), low))| match clipped
                    .as_ref()
                    .and_then(|own| own.estimate(place, Some((low - upper).max(0.0))))
                {
                    Some(estimate) => estimate.chance_within(0.0),
                    None => {
                        Estimate { mean, error }.chance_within(upper)
                            * Estimate { mean: -mean, error }.chance_within(-lower)
                    }
                });
            let mut known = lows.iter().zip(&aim.limits).zip(&is_exact).take(lows.len() - 1);
            let is_broken =
                known.any(|((&low, &limits), &is_exact)| is_exact && excess(low, limits) != 0.0);
            let gain = if is_broken { 0.0 } else { best - values[aim.goal] };
            (gain * chances.product::<f64>().powf(self.prudence)).max(0.0)
        };
        let open = self.round.iter().filter(|&&site| {
            archive.sites[site].has_run(level) && archive.is_new(Call { site, level: truth })
        });
        let open = open
            .map(|&id| {
                (worth(archive.place(id), &model.at(archive, id), &model.cheap_at(archive, id)), id)
            })
            .filter(|own| own.0 > 0.0);
        let (to_beat, leader) = open.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, anchor));
        let calls = ((settings::GAMBLE_ROUND / archive.share(level)) as usize).clamp(2, 30);
        // A round that has found nothing worth a truth goes on for as long again.
        if is_closing || self.round.len() >= calls * (1 + usize::from(leader == anchor)) {
            self.round.clear();
            self.checks.extend((leader != anchor).then_some(leader));
            return (leader != anchor).then_some(Call { site: leader, level: truth });
        }

        let (from, ball) =
            (archive.place(leader), archive.space.ball(archive.place(anchor), self.radius));
        let offset = plus(&model.at(archive, leader), -1.0, &model.values(from, &every));
        let low_offset = plus(&model.cheap_at(archive, leader), -1.0, &model.cheap_values(from));
        let mut found: Option<(f64, Vec<f64>)> = None;
        for _ in 0..settings::GAMBLE_DRAWS / calls {
            let mut place =
                found.as_ref().filter(|own| own.0 > to_beat).map_or(from, |own| &own.1).to_vec();
            for _ in 0..rng.usize(1..=3) {
                let k = rng.usize(..place.len());
                place[k] = ball.centre[k] + ball.reach[k] * (2.0 * rng.f64() - 1.0);
            }
            let place = archive.space.snap(&place);
            let own = worth(
                &place,
                &plus(&model.values(&place, &every), 1.0, &offset),
                &plus(&model.cheap_values(&place), 1.0, &low_offset),
            );
            if found.as_ref().is_none_or(|found| own > found.0) && !archive.is_taken(&place, level)
            {
                found = Some((own, place));
            }
        }
        let call = archive.new_call(&found?.1, level)?;
        self.round.push(call.site);
        Some(call)
    }

    /// Fits each value that stops at its limit at the anchor, as two classes and not as a surface.
    fn learn(&mut self, archive: &Archive, level: Level, anchor: Id) {
        let truth = archive.truth();
        let mut ids =
            archive.nearest(truth, Query::near(archive.place(anchor), settings::MOST_NEIGHBOURS));
        ids.retain(|&id| archive.sites[id].has_run(truth));
        ids.sort_unstable();
        self.clipped.resize_with(archive.terms.width(), Default::default);
        for (column, (fit, shape)) in self.clipped.iter_mut().enumerate() {
            let beyond = |id: Id, level| {
                Some(archive.sites[id].at(level)?[column] - archive.terms.limits[column].1)
                    .filter(|own| !own.is_nan())
            };
            let mut lows = ids.iter().filter_map(|&id| beyond(id, level));
            let varies = lows.next().is_some_and(|first| lows.any(|own| own != first));
            let pair = |&id: &Id| {
                Some(Pair {
                    point: archive.place(id),
                    low: beyond(id, level).filter(|_| varies),
                    truth: beyond(id, truth)?,
                })
            };
            let pairs: Vec<_> = ids
                .iter()
                .filter(|_| beyond(anchor, truth) == Some(0.0))
                .filter_map(pair)
                .collect();
            if pairs.len() <= 6 {
                *shape = Shape::default();
            }
            *fit = Correction::learn(&pairs, true, 0.0, shape, 4);
        }
    }
}
