//! Takes the noise out of a cheap level.
//!
//! A coarse time step or few draws add noise that the truth does not share. Left in, it hides what
//! the level knows, and the search would chase its luckiest values. The many cheap points nearby
//! average it out.

use std::collections::HashMap;

use super::archive::{Archive, Id};
use crate::domain::problem::Level;
use crate::model::{Kriging, Shape, Warp};

/// The share of an output's variance above which its noise is taken out.
const NOISY: f64 = 0.003;
/// Noisy values are fitted again after this many new points. Until then, the last fit serves.
const REFIT: usize = 3;
/// Values without noise are looked at again after this many, or more the longer there has been none.
const REVIEW: usize = 5;

/// One output of one level.
#[derive(Clone, Default)]
pub struct Denoiser {
    shape: Shape,
    smooth: HashMap<Id, f64>,
    /// The standard deviation of the noise; 0 where it is negligible.
    pub noise: f64,
    /// While there is noise.
    fit: Option<(Kriging, Warp)>,
    /// New points since the last fit, and fits in all.
    waited: usize,
    fits: usize,
    /// Measurements in a row that found no noise.
    quiet: usize,
}

impl Denoiser {
    pub fn value(&self, id: Id, raw: f64) -> f64 {
        self.smooth.get(&id).copied().unwrap_or(raw)
    }

    /// Takes in a new point among the sites `near`. False if no earlier value has changed.
    pub fn update(&mut self, archive: &Archive, near: &[Id], level: Level, column: usize) -> bool {
        self.waited += 1;
        let known =
            |&id: &Id| Some((id, archive.sites[id].at(level)?[column])).filter(|k| k.1.is_finite());
        let (ids, values): (Vec<Id>, Vec<f64>) = near.iter().filter_map(known).unzip();
        // Until there are more points than slopes, any value can be explained.
        if ids.len() < 3 * archive.space.dimension() / 2 + 2
            || (self.noise == 0.0 && self.waited < REVIEW << self.quiet.min(3))
        {
            return false;
        }
        if let Some((kriging, warp)) = self.fit.as_ref().filter(|_| self.waited < REFIT) {
            for (id, value) in ids.into_iter().zip(values) {
                let (place, value) = (&archive.sites[id].place, warp.apply(value));
                let smooth = || warp.undo(value - kriging.residual(place, value));
                self.smooth.entry(id).or_insert_with(smooth);
            }
            return false;
        }
        (self.waited, self.fits) = (0, self.fits + 1);
        // The shape of noisy values is carried on, and improved at every other fit.
        let steps = if self.fit.is_some() { 2 * (self.fits % 2) } else { 3 };
        let warp = Warp::learn(&values, column > 0, if column > 0 { 0.0 } else { values[0] });
        let warped: Vec<_> = values.iter().map(|&value| warp.apply(value)).collect();
        let places: Vec<_> = ids.iter().map(|&id| &archive.sites[id].place[..]).collect();
        let kriging = Kriging::fit(&places, &warped, None, &mut self.shape, steps);
        let was_noisy = self.noise > 0.0;
        self.noise = if kriging.noise_share() > NOISY { kriging.noise() } else { 0.0 };
        self.quiet = if self.noise > 0.0 { 0 } else { self.quiet + 1 };
        for ((id, value), residual) in ids.into_iter().zip(warped).zip(kriging.residuals()) {
            if self.noise > 0.0 {
                self.smooth.insert(id, warp.undo(value - residual));
            } else {
                self.smooth.remove(&id);
            }
        }
        self.fit = (self.noise > 0.0).then_some((kriging, warp));
        was_noisy || self.noise > 0.0
    }
}
