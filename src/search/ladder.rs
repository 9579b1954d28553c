//! The levels that the search uses, and what a result at any of them says of the truth.
//!
//! Each rung is corrected towards the next, output by output. So an output that a rung gets wrong,
//! or does not compute, is foretold from the neighbours on the rung above.

use std::cell::RefCell;
use std::collections::HashMap;

use super::archive::{Archive, Id, Site};
use super::denoise::Denoiser;
use super::nearby::Query;
use crate::domain::problem::Level;
use crate::model::{Correction, Estimate, Pair, Shape, median};

/// The nearest pairs that a correction is learned from.
const PAIRS: usize = 80;

/// What it takes to see the worst hidden of the constraints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sight {
    /// A cheap call.
    Full,
    /// A truth.
    Truth,
    /// A truth that violates it: it is 0 wherever it holds.
    Breach,
}

/// The corrections from one rung to the next, by column.
struct Link {
    corrections: Vec<Option<Correction>>,
    shapes: Vec<Shape>,
    /// The pairs behind them.
    pairs: Vec<Id>,
}

pub struct Ladder {
    /// Rising, with the truth last.
    pub rungs: Vec<Level>,
    links: Vec<Link>,
    /// Of the lowest rung, by column.
    denoisers: Vec<Denoiser>,
    /// Of each site that was asked for since the last fit, with the rung that they come from.
    estimates: RefCell<HashMap<(Id, usize), Vec<Estimate>>>,
}

impl Ladder {
    pub fn new(rungs: Vec<Level>, width: usize) -> Self {
        let link = |_| Link {
            corrections: vec![None; width],
            shapes: vec![Shape::default(); width],
            pairs: Vec::new(),
        };
        Self {
            denoisers: vec![Denoiser::default(); width],
            links: (1..rungs.len()).map(link).collect(),
            rungs,
            estimates: RefCell::default(),
        }
    }

    pub fn top(&self) -> usize {
        self.rungs.len() - 1
    }

    /// Learns from new results around a place. `best` is the objective to beat.
    pub fn fit(&mut self, archive: &Archive, around: &[f64], best: f64) {
        for (rung, (link, levels)) in self.links.iter_mut().zip(self.rungs.windows(2)).enumerate() {
            let mut ids = paired(archive, levels[0], levels[1], around);
            ids.sort_unstable();
            let has_news = ids.iter().any(|id| link.pairs.binary_search(id).is_err());
            let near = if rung == 0 {
                archive.neighbours(levels[0], around, |site| site.at(levels[0]).is_some())
            } else {
                Vec::new()
            };
            // The last column is failure, which is no noise.
            let outputs = link.shapes.len() - 1;
            for (column, shape) in link.shapes.iter_mut().enumerate() {
                let denoiser = &mut self.denoisers[column];
                let is_exact =
                    ids.len() > 1 && matches!(link.corrections[column], Some(Correction::Exact));
                let may_be_noisy = rung == 0 && column < outputs && !is_exact;
                let has_moved = may_be_noisy && denoiser.update(archive, &near, levels[0], column);
                if !has_news && !has_moved {
                    continue;
                }
                // While the pairs are few, their extent is the best guide to the shape.
                let steps = match ids.len() {
                    _ if !has_news => 0,
                    ..=6 => {
                        *shape = Shape::default();
                        4
                    }
                    _ => 3,
                };
                let mut pairs = pairs(archive, &ids, levels[0], levels[1], column);
                if rung == 0 && pairs.iter().any(|(_, pair)| pair.low != Some(pair.truth)) {
                    for (id, pair) in &mut pairs {
                        pair.low = pair.low.map(|raw| denoiser.value(*id, raw));
                    }
                } else if rung == 0 {
                    *denoiser = Denoiser::default();
                }
                let pairs: Vec<_> = pairs.into_iter().map(|(_, pair)| pair).collect();
                let limit = if column == 0 { best } else { 0.0 };
                link.corrections[column] =
                    Correction::learn(&pairs, column > 0, limit, shape, steps);
                self.estimates.get_mut().clear();
            }
            if has_news {
                link.pairs = ids;
            }
        }
    }

    /// How much is known of the constraints near a site. The rungs below the truth say nothing of
    /// one that they do not compute, hardly move, or move in ways of their own.
    pub fn sight(&self, archive: &Archive, around: Id) -> Sight {
        let (top, place) = (self.top(), &archive.sites[around].place);
        let Some(link) = self.links.last() else { return Sight::Truth };
        let has_run = |site: &Site| site.has_run(self.rungs[0]);
        let near = archive.neighbours(self.rungs[0], place, has_run);
        let is_blind = |column: usize| {
            let pairs = pairs(archive, &link.pairs, self.rungs[top - 1], self.rungs[top], column);
            let pairs: Vec<_> = pairs.into_iter().map(|(_, pair)| pair).collect();
            let errors = pairs
                .iter()
                .map(|pair| pair.low.map_or(f64::INFINITY, |low| (low - pair.truth).abs()));
            let Some(error) = median(errors).filter(|&error| error > 0.0) else { return false };
            if pairs.len() >= 2 * Correction::PAIRS {
                return !Correction::follows(&pairs) && pairs.iter().any(|pair| pair.truth > 0.0);
            }
            let lows =
                near.iter().filter_map(|&id| Some(archive.sites[id].at(self.rungs[0])?[column]));
            let range = lows.clone().fold(f64::MIN, f64::max) - lows.fold(f64::MAX, f64::min);
            let could_matter = pairs.iter().any(|pair| pair.truth + error > 0.0);
            could_matter && near.len() > archive.space.dimension() && range < 0.1 * error
        };
        let shows_slack = |column: usize| {
            let mut truths =
                link.pairs.iter().filter_map(|&id| archive.sites[id].at(self.rungs[top]));
            truths.any(|values| values[column] < 0.0)
        };
        let hidden = (1..archive.width() - 1).filter(|&column| is_blind(column));
        let each =
            hidden.map(|column| if shows_slack(column) { Sight::Truth } else { Sight::Breach });
        each.max().unwrap_or(Sight::Full)
    }

    /// The standard deviation of the lowest rung's noise in a column.
    pub fn noise(&self, column: usize) -> f64 {
        self.denoisers[column].noise
    }

    /// The highest rung that a site has reached.
    pub fn height(&self, site: &Site) -> Option<usize> {
        self.rungs.iter().rposition(|&level| site.at(level).is_some())
    }

    /// What to expect of a site's truth, by column.
    pub fn estimates(&self, archive: &Archive, id: Id) -> Vec<Estimate> {
        let site = &archive.sites[id];
        let Some(height) = self.height(site) else {
            return vec![Estimate::exact(f64::NAN); archive.width()];
        };
        let mut known = self.estimates.borrow_mut();
        let climb = || {
            let mut values = site.at(self.rungs[height]).expect("the site has this rung").clone();
            for (value, denoiser) in values.iter_mut().zip(&self.denoisers).filter(|_| height == 0)
            {
                *value = denoiser.value(id, *value);
            }
            self.climb(&site.place, &values, height)
        };
        known.entry((id, height)).or_insert_with(climb).clone()
    }

    /// What these values of a rung would say of the truth at a place.
    pub fn climb(&self, place: &[f64], values: &[f64], height: usize) -> Vec<Estimate> {
        // Where a call gave up, the higher rungs are taken to do so too.
        let has_run = values.last() == Some(&0.0);
        let estimate = |(column, &value): (usize, &f64)| {
            let (mut mean, mut error) = (value, 0.0_f64);
            for (rung, link) in self.links.iter().enumerate() {
                let Some(correction) = &link.corrections[column] else { continue };
                if rung >= height && has_run {
                    let low = Some(mean).filter(|low| !low.is_nan());
                    let Some(next) = correction.estimate(place, low) else { continue };
                    (mean, error) = (correction.unwarped(next.mean), error.hypot(next.error));
                    if rung + 1 == self.links.len() {
                        mean = next.mean;
                    }
                } else if rung + 1 == self.links.len() && height > rung {
                    mean = correction.warped(mean);
                }
            }
            Estimate { mean, error }
        };
        values.iter().enumerate().map(estimate).collect()
    }
}

/// The nearest sites whose lower level ran, and that have the higher.
pub fn paired(archive: &Archive, low: Level, high: Level, around: &[f64]) -> Vec<Id> {
    let has_run = |site: &Site| site.has_run(low);
    archive
        .nearest(high, Query::near(around, PAIRS), |site| has_run(site) && site.at(high).is_some())
}

pub fn pairs<'a>(
    archive: &'a Archive,
    ids: &[Id],
    low: Level,
    high: Level,
    column: usize,
) -> Vec<(Id, Pair<'a>)> {
    let pair = |&id: &Id| {
        let site = &archive.sites[id];
        let value = |level| Some(site.at(level)?[column]).filter(|value| !value.is_nan());
        Some((id, Pair { point: &site.place, low: value(low), truth: value(high)? }))
    };
    ids.iter().filter_map(pair).collect()
}
