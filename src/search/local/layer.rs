//! One level's results around a place, kriged.

use std::collections::HashMap;

use super::sample::Sample;
use super::surface::{Shapes, Surface, Table};
use crate::domain::problem::Level;
use crate::search::archive::{Archive, Id, Values};

pub struct Layer {
    level: Level,
    pub surface: Surface,
    /// The sample's values, without their noise.
    pub rows: HashMap<Id, Values>,
}

impl Layer {
    /// `guides` are what a cheaper level says of each row, and its noises. `steps` improve the shapes.
    pub fn fit(
        archive: &Archive,
        sample: &Sample,
        guides: Option<(&[Values], &[f64])>,
        goal: usize,
        shapes: &mut Shapes,
        steps: usize,
    ) -> Self {
        let has_spikes = guides.is_none() && (archive.is_jagged || archive.problem.noisy);
        let table = Table {
            places: sample.ids.iter().map(|&id| archive.place(id)).collect(),
            draws: &sample.draws,
            values: &if has_spikes { sample.pressed(archive) } else { sample.rows.clone() },
            guides: guides.map(|own| own.0),
            guide_noises: guides.map_or(&[], |own| own.1),
            limits: &archive.terms.limits,
        };
        let surface = Surface::fit(&table, goal, shapes, steps);
        let rows = sample.ids.iter().copied().zip(surface.smoothed(&sample.rows)).collect();
        Self { level: sample.level, surface, rows }
    }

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
