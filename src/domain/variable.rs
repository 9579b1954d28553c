//! A variable of the problem: its bounds and its grid.

use serde_json::Value;

use super::choice::{self, Choice};
use super::number;

/// A variable as NOMAD knows it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Variable {
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    /// Its values are multiples of this: 1 for an integer.
    pub step: Option<f64>,
    pub fixed: bool,
}

impl Variable {
    /// Its range; where a bound is missing, the size of a typical value.
    pub fn scale(&self, typical: f64) -> f64 {
        match self.lower.zip(self.upper) {
            Some((lower, upper)) if upper > lower && (upper - lower).is_finite() => upper - lower,
            _ if typical == 0.0 => 1.0,
            _ => typical.abs(),
        }
    }
}

/// A variable in full, as the user states it. One with choices is the index of its choice: a whole
/// number from 0, with bounds and a step to match.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DesignVariable {
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    /// Its values are `origin` plus a multiple of this.
    pub step: Option<f64>,
    pub origin: f64,
    /// Ratios matter, and not differences. It then has both bounds, above 0.
    pub log: bool,
    /// The one value that it takes.
    pub fixed: Option<f64>,
    pub choices: Vec<Choice>,
    pub start: Option<f64>,
}

impl DesignVariable {
    /// What NOMAD can be told of it.
    pub fn for_nomad(&self) -> Variable {
        let step = self.step.filter(|_| self.origin == 0.0);
        Variable { lower: self.lower, upper: self.upper, step, fixed: self.fixed.is_some() }
    }

    /// The bounds, infinite where one is missing.
    pub fn range(&self) -> (f64, f64) {
        (self.lower.unwrap_or(f64::NEG_INFINITY), self.upper.unwrap_or(f64::INFINITY))
    }

    /// The nearest value that it may take.
    pub fn nearest(&self, value: f64) -> f64 {
        let (lower, upper) = self.range();
        let value = self.fixed.unwrap_or(value.clamp(lower, upper));
        let Some(step) = self.step.filter(|_| self.fixed.is_none()) else { return value };
        let steps = (value - self.origin) / step;
        let on_grid = [steps.round(), steps.ceil(), steps.floor()].map(|steps| {
            let value = self.origin + steps * step;
            // 3 × 0.1 is to be 0.3, and -0.3 + 3 × 0.1 is to be 0.
            let digits = 15.0 - (self.origin.abs() / value.abs()).max(1.0).log10().ceil();
            if digits < 1.0 { 0.0 } else { number::round(value, digits as usize) + 0.0 }
        });
        on_grid.into_iter().find(|value| (lower..=upper).contains(value)).unwrap_or(value)
    }

    /// Whether it may take this value, give or take the digits that NOMAD drops in writing it.
    pub fn allows(&self, value: f64) -> bool {
        let size = value.abs().min(self.for_nomad().scale(value));
        (self.nearest(value) - value).abs() <= 1e-9 * self.step.unwrap_or(size)
    }

    /// Its start; or else a value halfway between its bounds, or as near 0 as they allow.
    pub fn start_or_middle(&self) -> f64 {
        let (lower, upper) = self.range();
        let halfway = match self.log {
            _ if !self.choices.is_empty() => 0.0,
            true => number::round(lower.sqrt() * upper.sqrt(), 6),
            false => lower / 2.0 + upper / 2.0,
        };
        self.fixed
            .or(self.start)
            .unwrap_or_else(|| self.nearest(if halfway.is_finite() { halfway } else { 0.0 }))
    }

    /// A value as the simulator and people get it.
    pub fn text(&self, value: f64) -> String {
        self.choices.get(value as usize).map_or_else(|| number::exact(value), Choice::text)
    }

    /// A value as `--json` gives it.
    pub fn json(&self, value: f64) -> Value {
        choice::to_json(&self.choices, value)
    }

    /// The value that [`Self::json`] stands for. It may be outside the bounds.
    pub fn read(&self, value: &Value) -> Option<f64> {
        choice::from_json(&self.choices, value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_keeps_to_its_origin_its_bounds_and_its_digits() {
        let grid = |lower, upper, step| DesignVariable {
            lower: Some(lower),
            upper: Some(upper),
            step: Some(step),
            origin: lower,
            ..DesignVariable::default()
        };
        assert_eq!([0.0, 3.9, 99.0].map(|x| grid(1.0, 10.0, 2.0).nearest(x)), [1.0, 3.0, 9.0]);
        assert_eq!([0.01, 0.11].map(|x| grid(-0.3, 1.0, 0.1).nearest(x)), [0.0, 0.1]);
        assert!(grid(0.0, 1.0, 0.1).allows(0.1 + 0.2) && !grid(0.0, 1.0, 0.1).allows(0.31));
        let third = DesignVariable { upper: Some(2.0 / 3.0), ..DesignVariable::default() };
        assert!(third.allows(0.6666666666667) && !third.allows(0.66667));
    }
}
