//! One level's results around a place: gathered, rid of wild values, and kriged.

use std::collections::HashMap;

use super::cliff::Mark;
use super::surface::{Shapes, Surface, Table};
use crate::domain::problem::Level;
use crate::model::{median, quantile};
use crate::search::archive::{Archive, FAILED, Id, Query, Values};
use crate::search::settings;
use crate::search::vector::distance;

/// Some sites and their values, the nearest last.
pub struct Sample {
    pub level: Level,
    pub ids: Vec<Id>,
    pub rows: Vec<Values>,
    /// Of a random truth: the number of each row's draw. A site then has a row for each.
    draws: Vec<u32>,
}

pub struct Layer {
    level: Level,
    pub surface: Surface,
    /// The sample's values, without their noise.
    pub rows: HashMap<Id, Values>,
}

impl Sample {
    /// Enough sites for a model and few enough to fit often, and some more however far they are.
    pub fn around(archive: &Archive, level: Level, place: &[f64], blur: f64, more: &[Id]) -> Self {
        let count = (settings::NEIGHBOURS * place.len())
            .min(settings::MOST_NEIGHBOURS)
            .max(2 * place.len() + 16);
        let count = if archive.is_random(level) { count.max(settings::POOL) } else { count };
        // Sites within the `blur` show no slope, so they must not crowd out those beyond it.
        let mut ids = archive.nearest(level, Query::near(place, 8 * count));
        let close = ids.partition_point(|&id| distance(archive.place(id), place) < blur);
        ids.truncate(close + count);
        ids.drain(count.min(close)..close);
        // A first call that went astray, before the units were known, is no neighbour.
        let furthest = ids.get(place.len()).map(|&id| {
            (1.0 + distance(archive.place(id), place)) * (1.0 + (place.len() as f64).sqrt())
        });
        ids.retain(|&id| {
            furthest.is_none_or(|furthest| distance(archive.place(id), place) < furthest)
        });
        let more =
            more.iter().filter(|id| archive.sites[**id].at(level).is_some() && !ids.contains(id));
        ids.extend(more.collect::<Vec<_>>());
        let away = |&id: &Id| (std::cmp::Reverse(distance(archive.place(id), place).to_bits()), id);
        ids.sort_by_cached_key(away);
        ids.dedup();
        let each = ids.iter().rev().flat_map(|&id| {
            let site = &archive.sites[id];
            let draws = site
                .draws
                .iter()
                .filter(|_| archive.is_random(level))
                .rev()
                .take(settings::POOL / 4);
            let draws: Vec<_> = draws.map(|(draw, row)| (id, *draw, row)).collect();
            if draws.is_empty() {
                site.at(level).map(|row| (id, 0, row)).into_iter().collect()
            } else {
                draws
            }
        });
        let mut each: Vec<_> = each.take(ids.len().max(2 * settings::POOL)).collect();
        each.reverse();
        let mut rows: Vec<_> = each.iter().map(|own| own.2.clone()).collect();
        tame(&mut rows, &archive.terms.limits);
        let draws = each.iter().filter(|_| archive.is_random(level)).map(|own| own.1).collect();
        Self { level, ids: each.iter().map(|own| own.0).collect(), rows, draws }
    }

    /// Takes each row that passes a test for a failure.
    pub fn fail_where(&mut self, is_wild: impl Fn(&[f64]) -> bool) {
        self.rows.iter_mut().filter(|row| is_wild(row)).for_each(|row| fail(row));
    }

    /// Where calls ran and where they failed, the nearest first.
    pub fn marks<'a>(&self, archive: &'a Archive) -> Vec<Mark<'a>> {
        let marks = self
            .rows
            .iter()
            .zip(&self.ids)
            .rev()
            .map(|(row, &id)| (row[row.len() - 1], archive.place(id)));
        marks.filter(|(mark, _)| !mark.is_nan()).collect()
    }

    /// `steps` improve the shapes.
    pub fn fit(
        &self,
        archive: &Archive,
        guides: Option<(&[Values], &[f64])>,
        goal: usize,
        shapes: &mut Shapes,
        steps: usize,
    ) -> Layer {
        let (places, limits) = (
            self.ids.iter().map(|&id| archive.place(id)).collect::<Vec<_>>(),
            &archive.terms.limits,
        );
        let mut values = self.rows.clone();
        if guides.is_none() && values.len() > 2 * archive.space.dimension() + 2 {
            let ways = places.iter().map(|place| distance(place, places[places.len() - 1]));
            let usual = median(ways.clone()).unwrap_or(0.0);
            let rises: Vec<_> = ways.map(|way| (way + usual).powi(2)).collect();
            (0..limits.len() - 1).for_each(|column| press(&mut values, column, &rises));
        }
        let (guides, guide_noises) = (guides.map(|own| own.0), guides.map_or(&[][..], |own| own.1));

        let surface = Surface::fit(
            &Table { places, draws: &self.draws, values: &values, guides, guide_noises, limits },
            goal,
            shapes,
            steps,
        );
        let rows = self.ids.iter().copied().zip(surface.smoothed(&self.rows)).collect();
        Layer { level: self.level, surface, rows }
    }
}

impl Layer {
    pub fn row<'a>(&'a self, archive: &'a Archive, id: Id) -> Option<&'a Values> {
        self.rows.get(&id).or(archive.sites[id].at(self.level))
    }

    /// A site's values; where it lacks one, what the surface says.
    pub fn at(&self, archive: &Archive, id: Id) -> Values {
        let every = vec![true; archive.terms.width()];
        filled(self.row(archive, id), || self.surface.values(archive.place(id), &every))
    }

    /// Puts a column's noise back. What was clipped at its limit stays as it was filled in.
    pub fn restore(&mut self, sample: &Sample, column: usize, limit: f64) {
        for (id, raw) in sample.ids.iter().zip(&sample.rows) {
            let Some(own) = self.rows.get_mut(id).map(|row| &mut row[column]) else { continue };
            *own = if raw[column] == limit { own.min(limit) } else { raw[column] };
        }
    }
}

/// Some values, with those that are missing taken from others.
pub fn filled(values: Option<&Values>, others: impl FnOnce() -> Values) -> Values {
    match values {
        Some(values) if !values.iter().any(|value| value.is_nan()) => values.clone(),
        Some(values) => values
            .iter()
            .zip(others())
            .map(|(&own, other)| if own.is_nan() { other } else { own })
            .collect(),
        None => others(),
    }
}

/// Draws in each value that is further from those at the centre than a parabola would usually be
/// at its distance, so that a spike does not swamp the rest. `rises` are the parabola's, by row.
fn press(rows: &mut [Values], column: usize, rises: &[f64]) {
    let nearest = rows.iter().rev().map(|row| row[column]).filter(|own| !own.is_nan()).take(5);
    let Some(middle) = median(nearest) else { return };
    let bends = rows.iter().zip(rises).map(|(row, rise)| (row[column] - middle).abs() / rise);
    let Some(usual) = quantile(bends.filter(|&own| own > 0.0), 0.75) else { return };
    for (row, rise) in rows.iter_mut().zip(rises) {
        let (gap, width) = (row[column] - middle, usual * rise);
        let beyond = gap.abs() / width - settings::SPIKE;
        if beyond > 0.0 {
            row[column] = middle + (width * (settings::SPIKE + beyond.ln_1p())).copysign(gap);
        }
    }
}

/// A penalty such as 1e10 is a simulator's way to say that it failed. So a row fails where a goal,
/// or a value beyond its upper limit, has a height above the least that dwarfs that of the next.
fn tame(rows: &mut [Values], limits: &[(f64, f64)]) {
    for (column, &(lower, upper)) in limits.iter().enumerate().rev().skip(1) {
        let mut values: Vec<_> =
            rows.iter().map(|row| row[column]).filter(|own| !own.is_nan()).collect();
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        let floor = if upper.is_finite() || lower.is_finite() { upper } else { f64::MIN };
        let is_leap = |pair: &&[f64]| {
            let size = (pair[0] - values[0]).max(pair[0].abs() * 1e-6);
            pair[1] > floor && pair[1] - values[0] > settings::WILD * size
        };
        if let Some(least) = values.windows(2).skip(1).rfind(is_leap).map(|pair| pair[1]) {
            rows.iter_mut().filter(|row| row[column] >= least).for_each(|row| fail(row));
        }
    }
}

fn fail(row: &mut [f64]) {
    row.fill(f64::NAN);
    row[row.len() - 1] = FAILED;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_penalty_is_a_failure_and_a_steep_rise_is_not() {
        let failures = |values: &[f64]| {
            let mut rows: Vec<_> = values.iter().map(|&value| vec![value, -FAILED]).collect();
            tame(&mut rows, &[(f64::NEG_INFINITY, f64::INFINITY), (f64::NEG_INFINITY, 0.0)]);
            rows.iter().filter(|row| row[1] == FAILED).count()
        };
        assert_eq!(failures(&[3.0, 1e10, 1.0, 1e10, 2.0]), 2);
        assert_eq!(failures(&[3e-30, 1e-20, 1e-30, 2e-30]), 1);
        assert_eq!(failures(&[1.0, 2.0, 1e3, 1e6, 1e9]), 0);
    }
}
