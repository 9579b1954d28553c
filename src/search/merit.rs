//! One number by which to compare points: the objective, plus a price for each violation.

use super::archive::{Id, Values};
use super::space::{Ball, Space};
use crate::domain::point::squared_distance;
use crate::model::{Estimate, median};

/// A violation costs at least this many times what its distance is worth in objective.
const FIRST_PRICE: f64 = 2.0;

/// A point, with what is known or expected of its truth.
#[derive(Clone, Debug)]
pub struct Sample<'a> {
    pub id: Id,
    pub place: &'a [f64],
    pub values: Values,
}

/// An exact penalty function. A violation is priced as the distance that it takes to mend it, so
/// the outputs' units do not matter.
#[derive(Clone, Debug)]
pub struct Merit {
    /// How fast each value changes with distance.
    slopes: Vec<f64>,
    /// How many times that distance's worth of objective a violation costs.
    prices: Vec<f64>,
}

impl Merit {
    pub fn new(width: usize) -> Self {
        Self { slopes: vec![1.0; width], prices: vec![FIRST_PRICE; width] }
    }

    /// Measures the slopes around the first of the samples.
    pub fn measure(&mut self, samples: &[Sample]) {
        // A price that is higher than need be keeps the search from following a curved limit.
        for (price, _) in
            self.prices.iter_mut().zip(&samples[0].values).filter(|(_, value)| **value <= 0.0)
        {
            *price = (0.8 * *price).max(FIRST_PRICE);
        }
        for (column, slope) in self.slopes.iter_mut().enumerate() {
            let mut known = samples.iter().filter(|sample| sample.values[column].is_finite());
            let Some(centre) = known.next() else { continue };
            let quotients = known.take(2 * centre.place.len() + 2).map(|other| {
                (other.values[column] - centre.values[column]).abs()
                    / squared_distance(other.place, centre.place).sqrt()
            });
            *slope = median(quotients.filter(|q| *q > 0.0 && q.is_finite())).unwrap_or(*slope);
        }
    }

    pub fn slope(&self, column: usize) -> f64 {
        self.slopes[column]
    }

    /// Makes the constraints that these values violate dearer, until that is enough.
    pub fn raise_until(&mut self, values: &[f64], is_enough: impl Fn(&Self) -> bool) {
        for _ in 0..8 {
            if is_enough(self) {
                return;
            }
            let violated = self.prices.iter_mut().zip(values).filter(|(_, value)| **value > 0.0);
            violated.for_each(|(price, _)| *price = (2.0 * *price).min(1e6));
        }
    }

    /// The violations, as a distance.
    pub fn violation(&self, values: &[f64]) -> f64 {
        self.violations(values).sum()
    }

    fn violations(&self, values: &[f64]) -> impl Iterator<Item = f64> {
        values.iter().zip(&self.slopes).skip(1).map(|(value, slope)| value.max(0.0) / slope)
    }

    fn penalty(&self, values: &[f64]) -> f64 {
        let priced = self.violations(values).zip(&self.prices[1..]).map(|(v, price)| v * price);
        self.slopes[0] * priced.sum::<f64>()
    }

    /// Infinite without an objective.
    pub fn of(&self, values: &[f64]) -> f64 {
        if values[0].is_nan() { f64::INFINITY } else { values[0] + self.penalty(values) }
    }

    /// Orders points: by merit; those without an objective by their violation; failures last.
    pub fn rank(&self, values: &[f64]) -> (f64, bool, f64) {
        (self.of(values), values[values.len() - 1] >= 1.0, self.violation(values))
    }

    pub fn best<'a, 'b>(
        &self,
        samples: impl IntoIterator<Item = &'a Sample<'b>>,
    ) -> Option<&'a Sample<'b>> {
        let ranked = samples.into_iter().map(|sample| (self.rank(&sample.values), sample));
        ranked.reduce(|best, next| if next.0 < best.0 { next } else { best }).map(|best| best.1)
    }

    /// The best of the samples. A violation's price holds only where it was measured, so a feasible
    /// point gives way to no infeasible one that lies outside `near`.
    pub fn centre<'a, 'b>(
        &self,
        space: &Space,
        samples: &'a [Sample<'b>],
        near: Option<Ball>,
    ) -> Option<&'a Sample<'b>> {
        let near = near.filter(|_| samples.iter().any(|sample| is_feasible(&sample.values)));
        let is_near = |place| {
            near.as_ref().is_none_or(|ball| ball.radius > 0.0 && space.depth(ball, place) <= 1.0)
        };
        self.best(
            samples.iter().filter(|sample| is_feasible(&sample.values) || is_near(sample.place)),
        )
    }

    /// How much better `new` is than `old`: in merit or, while neither has one, in violation.
    pub fn gain(&self, old: &[f64], new: &[f64]) -> f64 {
        match (self.rank(old), self.rank(new)) {
            (old, new) if old.0.is_finite() || new.0.is_finite() => old.0 - new.0,
            (_, (_, true, _)) => f64::NEG_INFINITY,
            (old, new) => old.2 - new.2,
        }
    }
}

pub fn is_feasible(values: &[f64]) -> bool {
    !values[0].is_nan() && !values[1..].iter().any(|&value| value > 0.0)
}

/// That of all the constraints that have an estimate, with their errors taken as independent.
pub fn chance_feasible(estimates: &[Estimate]) -> f64 {
    let known = estimates[1..].iter().filter(|estimate| !estimate.mean.is_nan());
    known.map(|estimate| estimate.chance_within(0.0)).product()
}
