//! The covariance of the values' noise.
//!
//! Part of it is each value's own. Another part is shared by the values that had the same random
//! numbers, and is smooth, so that most of it cancels from their differences.

use nalgebra::DMatrix;

/// Where a value's randomness comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// One draw, by its number.
    Draw(u32),
    /// The mean of this many.
    Mean(usize),
}

#[derive(Clone, Debug)]
pub struct Noise {
    /// The variance of each part.
    pub own: f64,
    pub shared: f64,
    /// By value. If it is empty, nothing is shared.
    pub sources: Vec<Source>,
}

impl Noise {
    /// The covariance of two values whose points have this variogram, as its own part and its shared part.
    pub fn parts(&self, i: usize, j: usize, gamma: f64) -> (f64, f64) {
        match self.sources.get(i) {
            None => (self.own * f64::from(i == j), 0.0),
            Some(&Source::Mean(count)) => {
                let share = f64::from(i == j) / count as f64;
                (self.own * share, self.shared * share)
            }
            Some(&draw) => (
                self.own * f64::from(i == j),
                self.shared * f64::from(draw == self.sources[j]) / (1.0 + gamma),
            ),
        }
    }

    pub fn between(&self, i: usize, j: usize, variogram: &DMatrix<f64>) -> f64 {
        let (own, shared) = self.parts(i, j, variogram[(i, j)]);
        own + shared
    }

    /// How much of a value is noise, by the weights of an interpolant.
    pub fn of(&self, i: usize, weights: &[f64], variogram: &DMatrix<f64>) -> f64 {
        if self.sources.is_empty() {
            return self.own * weights[i];
        }
        weights.iter().enumerate().map(|(j, weight)| self.between(i, j, variogram) * weight).sum()
    }
}
