//! Constraints on the point alone, which cost nothing to evaluate.

use std::rc::Rc;

/// From points to a row of values for each. A call may be a round trip to another process.
type Values = dyn Fn(&[Vec<f64>]) -> Vec<Vec<f64>>;

#[derive(Clone)]
pub struct Known {
    /// The least and the greatest value of each constraint. They may be infinite, or equal.
    pub limits: Vec<(f64, f64)>,
    values: Rc<Values>,
}

impl Known {
    pub fn new(
        limits: Vec<(f64, f64)>,
        values: impl Fn(&[Vec<f64>]) -> Vec<Vec<f64>> + 'static,
    ) -> Self {
        Self { limits, values: Rc::new(values) }
    }

    /// The constraints' values at each point. NaN counts as broken.
    pub fn values(&self, points: &[Vec<f64>]) -> Vec<Vec<f64>> {
        (self.values)(points)
    }

    /// Whether a point keeps to them all, but for rounding.
    pub fn holds_at(&self, x: &[f64]) -> bool {
        let holds = |(value, &(lower, upper)): (&f64, &(f64, f64))| {
            (lower - 1e-12 * lower.abs()..=upper + 1e-12 * upper.abs()).contains(value)
        };
        self.values(&[x.to_vec()])[0].iter().zip(&self.limits).all(holds)
    }
}
