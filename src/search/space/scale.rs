//! One variable to its coordinate, and back.

use crate::domain::number;
use crate::domain::problem::DesignVariable;
use crate::search::settings;

/// A coordinate is 0 at the start, and 1 a unit above it. A log scale is one of logarithms.
#[derive(Clone, Debug)]
pub struct Scale {
    pub variable: DesignVariable,
    start: f64,
    pub unit: f64,
}

impl Scale {
    /// The unit is the range between the bounds. Where one is missing, or they are so wide that
    /// they were hardly meant, the size of the start is the better guess.
    pub fn new(variable: &DesignVariable, start: f64) -> Self {
        let mut scale = Self { variable: variable.clone(), start, unit: 1.0 };
        let (range, size) = (scale.range(), start.abs().max(variable.step.unwrap_or(0.0)));
        let (lower, upper) = variable.range();
        scale.unit = match size {
            _ if variable.log => range,
            0.0 if range.is_finite() => range,
            0.0 => settings::UNIT_OF_START,
            _ if range <= settings::GENEROUS * size => range,
            // Beside a bound, a start may be small for no other reason.
            _ if (start - lower).min(upper - start) <= 2.0 * size
                && range < settings::GENEROUS.powi(2) * size =>
            {
                range
            }
            _ => settings::UNIT_OF_START * size,
        };
        scale
    }

    /// In the units of [`Self::unit`].
    pub fn range(&self) -> f64 {
        let (lower, upper) = self.variable.range();
        self.straight(upper) - self.straight(lower)
    }

    pub fn coordinate(&self, value: f64) -> f64 {
        (self.straight(value) - self.straight(self.start)) / self.unit
    }

    /// Whether or not it is on the grid.
    pub fn value(&self, coordinate: f64) -> f64 {
        let (change, (lower, upper)) = (coordinate * self.unit, self.variable.range());
        match coordinate {
            _ if coordinate <= self.coordinate(lower) + 1e-14 => lower,
            _ if coordinate >= self.coordinate(upper) - 1e-14 => upper,
            _ if self.variable.log => self.start * change.exp(),
            _ => self.start + change,
        }
    }

    /// The nearest value that it may take, with no more digits than mean anything.
    pub fn legal(&self, coordinate: f64) -> f64 {
        let (value, (lower, upper)) = (self.value(coordinate), self.variable.range());
        let size = if self.variable.log { 1.0 } else { value.abs() };
        let digits = (13.0 + (size / self.unit).log10()).min(17.0);
        self.variable.nearest(match digits {
            _ if coordinate.abs() < 1e-14 => self.start,
            _ if value == lower || value == upper => value,
            ..1.0 => 0.0,
            _ => number::round(value, digits as usize),
        })
    }

    /// The way to the next value on the grid, from about this coordinate; 0 without a grid.
    pub fn step(&self, coordinate: f64) -> f64 {
        self.variable.step.map_or(0.0, |step| {
            let value = self.value(coordinate);
            self.coordinate(value + step) - self.coordinate(value)
        })
    }

    /// The lowest coordinate for one move from this one. A lower bound just above 0 is mostly there to
    /// keep off a pole, so it is approached by degrees.
    pub fn floor(&self, coordinate: f64) -> f64 {
        let (lower, upper) = self.variable.range();
        let is_guard = lower > 0.0
            && settings::GUARD * lower < upper
            && !self.variable.log
            && self.variable.step.is_none();
        if is_guard {
            self.coordinate(self.value(coordinate) / settings::APPROACH)
        } else {
            f64::NEG_INFINITY
        }
    }

    fn straight(&self, value: f64) -> f64 {
        if self.variable.log { value.ln() } else { value }
    }
}
