//! Arithmetic on slices, and an orthonormal basis that grows.

use nalgebra::DVectorView;

use crate::domain::point::squared_distance;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    DVectorView::from(a).dot(&DVectorView::from(b))
}

/// It neither overflows nor underflows on the way.
pub fn norm(a: &[f64]) -> f64 {
    let greatest = a.iter().fold(f64::MIN_POSITIVE, |greatest, a| a.abs().max(greatest));
    greatest * a.iter().map(|a| (a / greatest).powi(2)).sum::<f64>().sqrt()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    squared_distance(a, b).sqrt()
}

/// a + `factor` × b.
pub fn plus(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

pub fn add(a: &mut [f64], factor: f64, b: &[f64]) {
    a.iter_mut().zip(b).for_each(|(a, b)| *a += factor * b);
}

/// By how much a value is above its interval, or below it, which counts as negative.
pub fn excess(value: f64, (lower, upper): (f64, f64)) -> f64 {
    (value - upper).max(0.0) + (value - lower).min(0.0)
}

/// A vector is new to a basis if this share of its length lies outside it.
const NEW: f64 = 0.4;

#[derive(Clone, Default)]
pub struct Basis(Vec<Vec<f64>>);

impl Basis {
    pub fn lacks(&self, vector: &[f64]) -> bool {
        self.new_part(vector).is_some()
    }

    /// Takes a vector in, if it is new.
    pub fn extend(&mut self, vector: &[f64]) -> bool {
        self.new_part(vector).map(|part| self.0.push(part)).is_some()
    }

    /// Of length 1.
    fn new_part(&self, vector: &[f64]) -> Option<Vec<f64>> {
        let mut rest = vector.to_vec();
        for member in &self.0 {
            let along = dot(&rest, member);
            add(&mut rest, -along, member);
        }
        let length = norm(&rest);
        (length > NEW * norm(vector)).then(|| rest.iter().map(|value| value / length).collect())
    }
}
