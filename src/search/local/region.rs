//! A trust region's radius, and the steps that it is waiting to be judged by.

use crate::search::archive::{Archive, Call, Id};
use crate::search::settings;

/// A step from `base`, which promised `gain`. The first check is its own base.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    pub base: Id,
    pub call: Call,
    pub gain: f64,
    pub length: f64,
    /// The standard deviation of its result.
    pub noise: f64,
    /// Its longest move on a coarse grid.
    pub leap: f64,
}

#[derive(Clone, Debug)]
pub struct Region {
    pub radius: f64,
    pub trials: Vec<Trial>,
    /// Of the latest step: its gain over its promise, and its length.
    pub ratio: f64,
    pub length: f64,
}

impl Region {
    pub fn new(radius: f64) -> Self {
        Self {
            radius,
            trials: Vec::new(),
            ratio: (settings::POOR + settings::GOOD) / 2.0,
            length: 0.0,
        }
    }

    pub fn has_failed(&self) -> bool {
        self.ratio < settings::POOR
    }

    pub fn is_sure(&self) -> bool {
        self.ratio >= settings::GOOD
    }

    /// Sets the radius by the steps that have ended, and returns their calls.
    pub fn judge(&mut self, archive: &Archive, merit: impl Fn(Id) -> f64) -> Vec<Call> {
        let mut ended: Vec<_> =
            self.trials.extract_if(.., |own| !archive.pending.contains(&own.call)).collect();
        ended.retain(|trial| !archive.is_new(trial.call));
        for &Trial { base, call, gain: promise, length, noise, leap } in
            ended.iter().filter(|own| own.base != own.call.site)
        {
            let ratio = (merit(base) - merit(call.site)) / promise.max(f64::MIN_POSITIVE);
            (self.ratio, self.length) = (ratio.max(-1.0), length);
            if promise < noise / 2.0 {
                self.ratio = self.ratio.min(settings::POOR);
            }
            let shrink = settings::SHRINK;
            let radius = match self.ratio {
                ratio if ratio >= settings::GOOD => self.radius.max(settings::GROW * length),
                ratio if ratio >= settings::POOR => (shrink * self.radius).max(length),
                _ => (shrink * length.min(self.radius)).max(shrink.powi(3) * self.radius.min(1.0)),
            };
            // A leap says little of the short steps between leaps.
            self.radius = radius.max(self.radius.min(leap / 3.0));
        }
        ended.into_iter().map(|trial| trial.call).collect()
    }
}
