//! The coordinates of a local model: offsets from a design, in like units for all variables.

use nalgebra::DVector;

use crate::domain::problem::Problem;

/// A step that is less than this share of the range is as good as none.
const FINE: f64 = 1e-3;

pub struct Frame<'a> {
    problem: &'a Problem,
    pub centre: &'a [f64],
    /// The variables that have an order, and may move.
    pub axes: Vec<usize>,
    /// Of each axis: what one unit is, of the variable or of its logarithm.
    units: Vec<f64>,
    /// The share of each range that one unit is.
    pub reach: f64,
}

impl<'a> Frame<'a> {
    /// A unit is the distance to the furthest of `others`, or a whole range if that is less. So
    /// generous bounds do no harm.
    pub fn new(
        problem: &'a Problem,
        centre: &'a [f64],
        others: impl Iterator<Item = &'a [f64]>,
    ) -> Self {
        let is_axis = |&index: &usize| {
            let variable = &problem.variables[index];
            let (lower, upper) = variable.range();
            variable.fixed.is_none() && variable.choices.is_empty() && lower < upper
        };
        let axes: Vec<_> = (0..centre.len()).filter(is_axis).collect();
        let range =
            |&index: &usize| match (&problem.variables[index], problem.variables[index].range()) {
                (variable, (lower, upper)) if variable.log => (upper / lower).ln(),
                (_, (lower, upper)) if (upper - lower).is_finite() => upper - lower,
                _ => problem.scales[index].max(centre[index].abs()),
            };
        let units = axes.iter().map(range).collect();
        let mut frame = Self { problem, centre, axes, units, reach: 1.0 };
        let distances = others.filter_map(|x| frame.offset(x)).map(|offset| offset.norm());
        frame.reach = distances.filter(|&d| d > 0.0).reduce(f64::max).map_or(1.0, |d| d.min(1.0));
        frame.units.iter_mut().for_each(|unit| *unit *= frame.reach);
        frame
    }

    /// `None` for a point with other choices, or other values of what is fixed.
    pub fn offset(&self, x: &[f64]) -> Option<DVector<f64>> {
        let mut others = (0..x.len()).filter(|index| self.axes.binary_search(index).is_err());
        let along = (0..self.axes.len()).map(|axis| self.along(axis, x[self.axes[axis]]));
        let offset = DVector::from_iterator(self.axes.len(), along);
        (others.all(|index| x[index] == self.centre[index]) && offset.norm().is_finite())
            .then_some(offset)
    }

    /// The offset of one variable's value.
    pub fn along(&self, axis: usize, value: f64) -> f64 {
        let centre = self.centre[self.axes[axis]];
        (if self.is_log(axis) { (value / centre).ln() } else { value - centre }) / self.units[axis]
    }

    /// The way back.
    pub fn value(&self, axis: usize, offset: f64) -> f64 {
        let (centre, way) = (self.centre[self.axes[axis]], offset * self.units[axis]);
        if self.is_log(axis) { centre * way.exp() } else { centre + way }
    }

    /// How fast a variable grows with its offset, at the centre.
    pub fn rate(&self, axis: usize) -> f64 {
        self.units[axis] * if self.is_log(axis) { self.centre[self.axes[axis]] } else { 1.0 }
    }

    /// Whether a variable can make the small moves that a price is about.
    pub fn is_continuous(&self, axis: usize) -> bool {
        let step = self.problem.variables[self.axes[axis]].step;
        step.is_none_or(|step| step <= FINE * self.rate(axis) / self.reach)
    }

    fn is_log(&self, axis: usize) -> bool {
        self.problem.variables[self.axes[axis]].log
    }
}
