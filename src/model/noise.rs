//! The covariance of the values' noise.
//!
//! Part of it is each value's own. Another part is shared by the values that had the same random
//! numbers, and is smooth, so that most of it cancels from their differences.

use nalgebra::DMatrix;

#[derive(Clone, Debug)]
pub struct Noise {
    /// The variance of each part.
    pub own: f64,
    pub shared: f64,
    /// The number of each value's draw. If there are none, nothing is shared.
    pub draws: Vec<u32>,
}

impl Noise {
    /// The shared part of the covariance of two values.
    pub fn shared(&self, i: usize, j: usize, variogram: &DMatrix<f64>) -> f64 {
        let is_shared = !self.draws.is_empty() && self.draws[i] == self.draws[j];
        if is_shared { self.shared / (1.0 + variogram[(i, j)]) } else { 0.0 }
    }

    pub fn between(&self, i: usize, j: usize, variogram: &DMatrix<f64>) -> f64 {
        self.own * f64::from(i == j) + self.shared(i, j, variogram)
    }

    /// How much of a value is noise, by the weights of an interpolant.
    pub fn of(&self, i: usize, weights: &[f64], variogram: &DMatrix<f64>) -> f64 {
        let shared = (0..self.draws.len()).map(|j| self.shared(i, j, variogram) * weights[j]);
        self.own * weights[i] + shared.sum::<f64>()
    }
}
