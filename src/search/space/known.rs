//! The constraints that are known without a simulation, and the way back onto them.

use super::Space;
use super::scale::Scale;
use crate::search::newton::{Planes, Program, Row};
use crate::search::vector::{excess, norm, plus};

/// The length of a finite difference, as a coordinate.
const DIFFERENCE: f64 = 1e-7;
/// The distance from an equality that rounding explains, and by which a point clears an inequality.
const ROUNDING: f64 = 1e-13;
/// The most linearizations in one projection.
const ATTEMPTS: usize = 30;

/// A known constraint near a place: `normal` · move must be within `limits`.
#[derive(Clone, Debug)]
pub struct Plane {
    /// Of length 1, or 0.
    pub normal: Vec<f64>,
    pub limits: (f64, f64),
}

impl Plane {
    pub fn is_equality(&self) -> bool {
        self.limits.0 == self.limits.1
    }

    /// `slack` is for equalities alone.
    fn holds(&self, slack: f64) -> bool {
        let slack = if self.is_equality() { slack } else { 0.0 };
        self.limits.0 <= slack && self.limits.1 >= -slack
    }
}

impl Space<'_> {
    /// Whether a point keeps to the bounds, the grid, the fixed values and the known constraints.
    pub fn admits(&self, x: &[f64]) -> bool {
        let is_near = || self.planes_at(x).iter().all(|plane| plane.holds(1e3 * ROUNDING));
        self.problem.admits(x)
            && self.known.as_ref().is_none_or(|known| {
                known.holds_at(x) || (known.limits.iter().any(|(a, b)| a == b) && is_near())
            })
    }

    pub fn planes(&self, place: &[f64]) -> Vec<Plane> {
        self.planes_at(&self.read(place, Scale::value))
    }

    fn planes_at(&self, x: &[f64]) -> Vec<Plane> {
        let linear = &self.problem.linear;
        let mut limits: Vec<_> = linear.iter().map(|own| (own.lower, own.upper)).collect();
        limits.extend(self.known.iter().flat_map(|known| &known.limits));
        if limits.is_empty() {
            return Vec::new();
        }
        let (place, mut points, mut lengths) = (self.place(x), vec![x.to_vec()], Vec::new());
        for (k, axis) in self.axes.iter().enumerate() {
            let mut beside = place.clone();
            let length = if place[k] + DIFFERENCE < axis.upper { DIFFERENCE } else { -DIFFERENCE };
            beside[k] += length;
            points.push(self.read(&beside, Scale::value));
            lengths.push(length);
        }
        let mut rows: Vec<Vec<f64>> =
            points.iter().map(|x| linear.iter().map(|own| own.value(x)).collect()).collect();
        for (row, more) in rows.iter_mut().zip(self.known.iter().flat_map(|k| k.values(&points))) {
            row.extend(more);
        }
        let plane = |(index, &(lower, upper)): (usize, &(f64, f64))| {
            let value = rows[0][index];
            let slopes = rows[1..].iter().zip(&lengths).map(|(row, h)| (row[index] - value) / h);
            let slopes: Vec<_> = slopes.map(|s| if s.is_finite() { s } else { 0.0 }).collect();
            let size = norm(&slopes).max(f64::MIN_POSITIVE);
            let limits = ((lower - value) / size, (upper - value) / size);
            Plane { normal: slopes.iter().map(|slope| slope / size).collect(), limits }
        };
        limits.iter().enumerate().map(plane).collect()
    }

    /// Newton's method for the nearest point that keeps to them, along the real variables.
    pub(super) fn project(&self, mut x: Vec<f64>) -> Option<Vec<f64>> {
        for attempt in 0..ATTEMPTS {
            let (planes, place) = (self.planes_at(&x), self.place(&x));
            // Rounding may leave no closer point, where a value is far larger than its range.
            let slack = ROUNDING * if attempt < ATTEMPTS / 2 { 1.0 } else { 1e3 };
            if planes.iter().all(|plane| plane.holds(slack)) && self.problem.admits(&x) {
                return Some(x);
            }
            let aims = planes.iter().map(|Plane { limits: (lower, upper), .. }| {
                let room = (100.0 * slack).min((upper - lower) / 2.0);
                (lower + room, upper - room)
            });
            let size = aims.clone().map(|aim| excess(0.0, aim).abs()).fold(0.0, f64::max);
            if !size.is_normal() || planes.iter().any(|plane| plane.limits.0.is_nan()) {
                return None;
            }
            let row =
                |(lower, upper)| Row { limits: (lower / size, upper / size), softness: Some(1.0) };
            let bounds = self.axes.iter().zip(&place).map(|(axis, &at)| match axis.step(at) {
                0.0 => ((axis.lower - at).min(0.0) / size, (axis.upper - at).max(0.0) / size),
                _ => (0.0, 0.0),
            });
            let program = Program {
                functions: &Planes(planes.iter().map(|own| (0.0, own.normal.clone())).collect()),
                weight: 0.0,
                rows: &aims.map(row).collect::<Vec<_>>(),
                bounds: &bounds.collect::<Vec<_>>(),
            };
            let way = program.solve(&vec![0.0; place.len()]).0;
            if norm(&way) < 1e-3 {
                return None;
            }
            let value = |scale: &Scale, at| scale.variable.nearest(scale.value(at));
            x = self.read(&plus(&place, size.min(1.0), &way), value);
        }
        None
    }
}
