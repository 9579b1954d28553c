//! One level's results around a place: gathered, and rid of wild values.

use std::cmp::Reverse;

use super::cliff::Mark;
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
    pub draws: Vec<u32>,
}

impl Sample {
    /// Enough sites for a model and few enough to fit often, and some `more` however far they are.
    pub fn around(archive: &Archive, level: Level, place: &[f64], blur: f64, more: &[Id]) -> Self {
        let mut ids = neighbours(archive, level, place, blur);
        ids.extend(more.iter().filter(|&&id| archive.sites[id].at(level).is_some()));
        ids.sort_by_cached_key(|&id| (distance(archive.place(id), place).to_bits(), Reverse(id)));
        ids.dedup();
        let is_random = archive.is_random(level);
        let rows_of = |&id: &Id| -> Vec<_> {
            match &archive.sites[id].draws {
                draws if is_random && !draws.is_empty() => {
                    let latest = draws.iter().rev().take(settings::POOL / 4);
                    latest.map(|(draw, row)| (id, *draw, row)).collect()
                }
                _ => archive.sites[id].at(level).map(|row| (id, 0, row)).into_iter().collect(),
            }
        };
        let mut each: Vec<_> =
            ids.iter().flat_map(rows_of).take(ids.len().max(2 * settings::POOL)).collect();
        each.reverse();
        let mut rows: Vec<_> = each.iter().map(|own| own.2.clone()).collect();
        tame(&mut rows, &archive.terms.limits, |column| first_change(archive, column));
        let draws = each.iter().filter(|_| is_random).map(|own| own.1).collect();
        Self { level, ids: each.iter().map(|own| own.0).collect(), rows, draws }
    }

    /// Its rows with their spikes drawn in, if there are enough to tell a spike.
    pub fn pressed(&self, archive: &Archive) -> Vec<Values> {
        let mut rows = self.rows.clone();
        if let Some(&nearest) =
            self.ids.last().filter(|_| rows.len() > 2 * archive.space.dimension() + 2)
        {
            let ways =
                self.ids.iter().map(|&id| distance(archive.place(id), archive.place(nearest)));
            let usual = median(ways.clone()).unwrap_or(0.0);
            let rises: Vec<_> = ways.map(|way| (way + usual).powi(2)).collect();
            (0..archive.terms.width() - 1).for_each(|column| press(&mut rows, column, &rises));
        }
        rows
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
}

/// The nearest sites. Those within the `blur` show no slope, so they do not crowd out the others.
fn neighbours(archive: &Archive, level: Level, place: &[f64], blur: f64) -> Vec<Id> {
    let (size, away) = (place.len(), |id: Id| distance(archive.place(id), place));
    let count = (settings::NEIGHBOURS * size).min(settings::MOST_NEIGHBOURS).max(2 * size + 16);
    let count = if archive.is_random(level) { count.max(settings::POOL) } else { count };
    let mut ids = archive.nearest(level, Query::near(place, 8 * count));
    let close = ids.partition_point(|&id| away(id) < blur);
    ids.truncate(close + count.saturating_sub(close).max(count.min(settings::MOST_NEIGHBOURS)));
    ids.drain(count.min(close)..close);
    // A first call that went astray, before the units were known, is no neighbour.
    let furthest = ids.get(size).map(|&id| (1.0 + away(id)) * (1.0 + (size as f64).sqrt()));
    ids.retain(|&id| furthest.is_none_or(|furthest| away(id) < furthest));
    ids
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

/// How far a value moved among the first calls of the lowest level that gives it: less than among
/// most of them, which may have met a penalty.
fn first_change(archive: &Archive, column: usize) -> f64 {
    let of_level = |level| {
        let first = archive.reached(level).iter().take(archive.space.dimension() + 3);
        let values = first.filter_map(|&id| Some(archive.sites[id].whole(level)?[column]));
        let values = distinct(values);
        quantile(values.iter().skip(1).map(|own| own - values[0]), 0.3)
    };
    archive.problem.levels().find_map(of_level).unwrap_or(0.0)
}

/// In rising order.
fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<_> = values.filter(|own| !own.is_nan()).collect();
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values
}

/// A penalty such as 1e10 is a simulator's way to say that it failed. So a row fails where a goal,
/// or a value beyond its upper limit, has a height above the least that dwarfs that of the next, and
/// its column's `usual` change too: along a limit, all the lower values may be nearly the same.
fn tame(rows: &mut [Values], limits: &[(f64, f64)], usual: impl Fn(usize) -> f64) {
    for (column, &(lower, upper)) in limits.iter().enumerate().rev().skip(1) {
        let values = distinct(rows.iter().map(|row| row[column]));
        let floor = if upper.is_finite() || lower.is_finite() { upper } else { f64::MIN };
        let is_leap = |pair: &&[f64]| {
            let size = (pair[0] - values[0]).max(pair[0].abs() * 1e-6);
            let dwarfs = |size: f64| pair[1] - values[0] > settings::WILD * size;
            pair[1] > floor && dwarfs(size) && dwarfs(usual(column) / 100.0)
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
        let failures = |values: &[f64], usual: f64| {
            let mut rows: Vec<_> = values.iter().map(|&value| vec![value, -FAILED]).collect();
            tame(
                &mut rows,
                &[(f64::NEG_INFINITY, f64::INFINITY), (f64::NEG_INFINITY, 0.0)],
                |_| usual,
            );
            rows.iter().filter(|row| row[1] == FAILED).count()
        };
        assert_eq!(failures(&[3.0, 1e10, 1.0, 1e10, 2.0], 1.0), 2);
        assert_eq!(failures(&[3e-30, 1e-20, 1e-30, 2e-30], 1e-30), 1);
        assert_eq!(failures(&[1.0, 2.0, 1e3, 1e6, 1e9], 1.0), 0);
        assert_eq!(failures(&[0.0, 1e-9, 0.5, 1.0], 1.0), 0);
    }
}
