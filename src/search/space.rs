//! The variables that may move, in units of their ranges, and the way back to a legal point.

use crate::domain::number;
use crate::domain::variable::Variable;

/// One variable that may move.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    index: usize,
    scale: f64,
    /// Infinite where there is no bound.
    pub lower: f64,
    pub upper: f64,
    /// 0 for a real variable.
    pub step: f64,
}

impl Axis {
    /// How far a region of this radius reaches along it: never too short for a step of the grid.
    pub fn reach(&self, radius: f64) -> f64 {
        radius.max(1.5 * self.step)
    }
}

/// A *place* has one coordinate per axis, and is 0 at the start. A *point* is what is simulated.
#[derive(Clone, Debug)]
pub struct Space {
    variables: Vec<Variable>,
    start: Vec<f64>,
    pub axes: Vec<Axis>,
}

/// An ellipsoid around a place.
#[derive(Clone, Debug)]
pub struct Ball {
    pub centre: Vec<f64>,
    pub radius: f64,
}

impl Ball {
    pub fn new(centre: &[f64], radius: f64) -> Self {
        Self { centre: centre.to_vec(), radius }
    }
}

impl Space {
    /// `start` gives the fixed variables their values, and the unbounded ones their scale.
    pub fn new(variables: &[Variable], start: &[f64]) -> Self {
        let axis = |(index, (variable, &origin)): (usize, (&Variable, &f64))| {
            let (lower, upper) = legal_range(variable);
            let step = variable.step.unwrap_or(0.0);
            // From a start near 0, a range without bounds says nothing of the scale.
            let scale = match variable.lower.and(variable.upper) {
                Some(_) => variable.scale(origin),
                None => 2.0 * variable.scale(origin).max(4.0 * step),
            };
            (!variable.fixed && lower < upper).then(|| Axis {
                index,
                scale,
                lower: (lower - origin) / scale,
                upper: (upper - origin) / scale,
                step: step / scale,
            })
        };
        let axes = variables.iter().zip(start).enumerate().filter_map(axis).collect();
        Self { variables: variables.to_vec(), start: start.to_vec(), axes }
    }

    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// Whether a point keeps to the bounds, the grid and the fixed values.
    pub fn contains(&self, x: &[f64]) -> bool {
        self.variables.iter().zip(x).zip(&self.start).all(|((variable, &value), &start)| {
            variable.admits(value) && (!variable.fixed || value == start)
        })
    }

    pub fn place(&self, x: &[f64]) -> Vec<f64> {
        self.axes.iter().map(|axis| (x[axis.index] - self.start[axis.index]) / axis.scale).collect()
    }

    /// The legal point nearest to a place.
    pub fn point(&self, place: &[f64]) -> Vec<f64> {
        let mut x = self.start.clone();
        for (axis, &coordinate) in self.axes.iter().zip(place).filter(|(_, c)| **c != 0.0) {
            let value = x[axis.index] + coordinate * axis.scale;
            x[axis.index] = legal(&self.variables[axis.index], value);
        }
        x
    }

    /// The place of the legal point nearest to this one.
    pub fn snap(&self, place: &[f64]) -> Vec<f64> {
        self.place(&self.point(place))
    }

    /// How far a radius reaches along each variable, in its own units: a whole number of steps.
    pub fn widths(&self, radius: f64) -> Vec<f64> {
        let mut widths: Vec<_> = self.variables.iter().map(|v| v.step.unwrap_or(1.0)).collect();
        for axis in &self.axes {
            let (width, step) = (radius * axis.scale, self.variables[axis.index].step);
            widths[axis.index] = step.map_or(width, |step| step * (width / step).round().max(1.0));
        }
        widths
    }

    /// Below 1 inside the ball, and above outside.
    pub fn depth(&self, ball: &Ball, place: &[f64]) -> f64 {
        let steps = self.axes.iter().zip(place).zip(&ball.centre);
        steps.map(|((axis, a), b)| ((a - b) / axis.reach(ball.radius)).powi(2)).sum::<f64>().sqrt()
    }
}

impl Variable {
    /// Whether a value is within the bounds and on the grid.
    pub(crate) fn admits(&self, value: f64) -> bool {
        let off_grid = self.step.map_or(0.0, |step| (value / step - (value / step).round()).abs());
        off_grid < 1e-6
            && self.lower.is_none_or(|lower| value >= lower)
            && self.upper.is_none_or(|upper| value <= upper)
    }
}

/// The nearest value that a variable may take. It survives NOMAD's reading and writing.
pub fn legal(variable: &Variable, value: f64) -> f64 {
    let (lower, upper) = legal_range(variable);
    let rounded = match variable.step {
        Some(step) => number::round((value / step).round() * step, 15),
        None => format!("{:.13}", number::round(value, 12)).parse().unwrap_or(value),
    };
    rounded.max(lower).min(upper) + 0.0
}

/// The least and the greatest value on the variable's grid.
fn legal_range(variable: &Variable) -> (f64, f64) {
    let lower = variable.lower.unwrap_or(f64::NEG_INFINITY);
    let upper = variable.upper.unwrap_or(f64::INFINITY);
    let Some(step) = variable.step else { return (lower, upper) };
    let multiple = |count: f64| number::round(count * step, 15);
    (
        multiple((lower / step - 1e-9).ceil()).max(lower),
        multiple((upper / step + 1e-9).floor()).min(upper),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_place_gives_a_legal_point() {
        let bounded = Variable { lower: Some(0.05), upper: Some(0.95), ..Variable::default() };
        let variables = [
            bounded,
            Variable { step: Some(0.1), ..bounded },
            Variable { fixed: true, ..bounded },
            Variable { step: Some(1.0), ..Variable::default() },
        ];
        let space = Space::new(&variables, &[0.5, 0.5, 0.25, 0.0]);
        assert_eq!(space.point(&[9.0, 9.0, 0.4]), [0.95, 0.9, 0.25, 3.0]);
        assert_eq!(space.point(&[-9.0, -0.23, -100.0]), [0.05, 0.3, 0.25, -800.0]);
        assert!(space.contains(&[0.95, 0.3, 0.25, 3.0]));
        for x in [[1.0, 0.3, 0.25, 3.0], [0.9, 0.35, 0.25, 3.0], [0.9, 0.3, 0.5, 3.0]] {
            assert!(!space.contains(&x));
        }
    }
}
