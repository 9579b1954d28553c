//! The user's variables to and from the search's own coordinates.
//!
//! A *point* is what is simulated. Its *place* has a coordinate per axis: one axis for a variable
//! that may move, in units of its range, and one for each choice of a variable with choices.

mod known;
mod scale;

use self::scale::Scale;
use super::settings;
use crate::domain::known::Known;
use crate::domain::problem::Problem;

pub use known::Plane;

#[derive(Clone, Debug)]
pub struct Axis {
    pub variable: usize,
    kind: Kind,
    /// Infinite where there is no bound.
    pub lower: f64,
    pub upper: f64,
}

#[derive(Clone, Debug)]
enum Kind {
    Number(Scale),
    /// Its coordinate is 0 unless the variable has this choice.
    Choice(usize),
}

impl Axis {
    fn number(variable: usize, scale: Scale) -> Self {
        let (lower, upper) = scale.variable.range();
        let end =
            |value: f64| if value.is_finite() { scale.variable.nearest(value) } else { value };
        let (lower, upper) = (scale.coordinate(end(lower)), scale.coordinate(end(upper)));
        Self { variable, lower, upper, kind: Kind::Number(scale) }
    }

    pub fn is_choice(&self) -> bool {
        matches!(self.kind, Kind::Choice(_))
    }

    /// The lowest coordinate for one move from this one.
    pub fn floor(&self, coordinate: f64) -> f64 {
        match &self.kind {
            Kind::Number(scale) => scale.floor(coordinate).max(self.lower),
            Kind::Choice(_) => self.lower,
        }
    }

    /// The least move from about this coordinate; 0 for a real variable.
    pub fn step(&self, coordinate: f64) -> f64 {
        match &self.kind {
            Kind::Number(scale) => scale.step(coordinate),
            Kind::Choice(_) => self.upper,
        }
    }
}

/// An ellipsoid around a place. It is a ball, but never too narrow for a step of a grid.
#[derive(Clone, Debug)]
pub struct Ball {
    pub centre: Vec<f64>,
    pub radius: f64,
    pub reach: Vec<f64>,
}

impl Ball {
    /// The same, with each reach that is the radius times its proportion.
    pub fn stretched(mut self, proportions: &[f64]) -> Self {
        for (reach, proportion) in self.reach.iter_mut().zip(proportions) {
            *reach =
                (self.radius * proportion).max(if *reach > self.radius { *reach } else { 0.0 });
        }
        self
    }

    /// Below 1 inside, and above 1 outside.
    pub fn depth(&self, place: &[f64]) -> f64 {
        let offsets = place.iter().zip(&self.centre).zip(&self.reach);
        offsets.map(|((a, b), reach)| ((a - b) / reach).powi(2)).sum::<f64>().sqrt()
    }
}

#[derive(Clone)]
pub struct Space<'a> {
    problem: &'a Problem,
    start: Vec<f64>,
    pub axes: Vec<Axis>,
    pub known: Option<Known>,
}

impl<'a> Space<'a> {
    pub fn new(problem: &'a Problem, start: &[f64]) -> Self {
        let mut axes = Vec::new();
        for (index, variable) in problem.variables.iter().enumerate() {
            let choice = |choice| Axis {
                variable: index,
                kind: Kind::Choice(choice),
                lower: 0.0,
                upper: settings::CHOICE,
            };
            match variable.choices.len() {
                _ if variable.fixed.is_some() || variable.range().0 >= variable.range().1 => {}
                0 => axes.push(Axis::number(index, Scale::new(variable, start[index]))),
                count => axes.extend((0..count).map(choice)),
            }
        }
        axes.retain(|axis| axis.lower < axis.upper);
        Self { problem, start: start.to_vec(), axes, known: None }
    }

    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// Multiplies the unit of an axis.
    pub fn stretch(&mut self, axis: usize, factor: f64) {
        let Axis { variable, kind: Kind::Number(scale), .. } = &self.axes[axis] else { return };
        let mut scale = scale.clone();
        scale.unit *= factor;
        self.axes[axis] = Axis::number(*variable, scale);
    }

    pub fn ball(&self, centre: &[f64], radius: f64) -> Ball {
        self.ball_of(centre, radius, settings::LEAP)
    }

    /// Whether an axis has no grid that a region of this radius would notice.
    pub fn is_fine(&self, axis: usize, place: &[f64], radius: f64) -> bool {
        self.axes[axis].step(place[axis]) < 0.01 * radius
    }

    /// The longest move between two places along the other axes.
    pub fn leap(&self, from: &[f64], to: &[f64], radius: f64) -> f64 {
        let coarse = (0..from.len()).filter(|&k| !self.is_fine(k, from, radius));
        coarse.map(|k| (to[k] - from[k]).abs()).fold(0.0, f64::max)
    }

    /// A ball that reaches at least this many steps along each grid.
    pub fn ball_of(&self, centre: &[f64], radius: f64, steps: f64) -> Ball {
        let reach =
            self.axes.iter().zip(centre).map(|(axis, &at)| radius.max(steps * axis.step(at)));
        Ball { centre: centre.to_vec(), radius, reach: reach.collect() }
    }

    /// The move of this signed length along an axis, or of one step if that is longer. Along a
    /// choice it is the change to that choice.
    pub fn way(&self, from: &[f64], along: usize, length: f64) -> Vec<f64> {
        let (axis, mut way) = (&self.axes[along], vec![0.0; from.len()]);
        if axis.is_choice() {
            let others = (0..from.len()).filter(|&k| self.axes[k].variable == axis.variable);
            others.for_each(|k| way[k] = -from[k]);
            way[along] += axis.upper;
        } else {
            let to = from[along] + length.abs().max(axis.step(from[along])).copysign(length);
            way[along] = to.max(axis.floor(from[along])).min(axis.upper) - from[along];
        }
        way
    }

    pub fn place(&self, x: &[f64]) -> Vec<f64> {
        let coordinate = |axis: &Axis| match &axis.kind {
            Kind::Number(scale) => scale.coordinate(x[axis.variable]),
            Kind::Choice(choice) => f64::from(x[axis.variable] == *choice as f64) * axis.upper,
        };
        self.axes.iter().map(coordinate).collect()
    }

    /// The nearest point to a place that may be simulated, if one is found.
    pub fn point(&self, place: &[f64]) -> Option<Vec<f64>> {
        let x = self.read(place, Scale::legal);
        let is_free = self.known.is_none() && self.problem.linear.is_empty();
        if x.iter().any(|value| !value.is_finite()) {
            None
        } else if is_free {
            Some(x)
        } else {
            self.project(x)
        }
    }

    /// A place moved onto the grid and within the bounds, whatever the known constraints say.
    pub fn snap(&self, place: &[f64]) -> Vec<f64> {
        self.place(&self.read(place, Scale::legal))
    }

    /// How far a ball reaches along each variable, in its own units: a whole number of steps.
    pub fn widths(&self, ball: &Ball) -> Vec<f64> {
        let variables = &self.problem.variables;
        let mut widths: Vec<_> = variables.iter().map(|v| v.step.unwrap_or(1.0)).collect();
        for (axis, &at) in self.axes.iter().zip(&ball.centre) {
            let Kind::Number(scale) = &axis.kind else { continue };
            let side = |sign: f64| (scale.value(at + sign * ball.radius) - scale.value(at)).abs();
            let width = side(1.0).max(side(-1.0));
            widths[axis.variable] =
                scale.variable.step.map_or(width, |step| step * (width / step).round().max(1.0));
        }
        widths
    }

    fn read(&self, place: &[f64], value: impl Fn(&Scale, f64) -> f64) -> Vec<f64> {
        let (mut x, mut leading) = (self.start.clone(), vec![f64::MIN; self.start.len()]);
        for (axis, &coordinate) in self.axes.iter().zip(place) {
            match &axis.kind {
                Kind::Number(scale) => x[axis.variable] = value(scale, coordinate),
                Kind::Choice(choice) if coordinate > leading[axis.variable] => {
                    (x[axis.variable], leading[axis.variable]) = (*choice as f64, coordinate);
                }
                Kind::Choice(_) => {}
            }
        }
        x
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::problem::{DesignVariable, Linear, OutputType};

    fn problem(variables: Vec<DesignVariable>) -> Problem {
        let problem = Problem::new(variables.len(), vec![OutputType::Objective], vec![1.0]);
        Problem { variables, ..problem }
    }

    fn between(lower: f64, upper: f64) -> DesignVariable {
        DesignVariable { lower: Some(lower), upper: Some(upper), ..DesignVariable::default() }
    }

    #[test]
    fn every_place_gives_a_legal_point() {
        let problem = problem(vec![
            between(5e-17, 95e-17),
            DesignVariable { step: Some(0.1), ..between(0.05, 0.95) },
            DesignVariable { fixed: Some(0.25), ..between(0.0, 1.0) },
            DesignVariable { log: true, ..between(1e-6, 1.0) },
        ]);
        let space = Space::new(&problem, &[5e-16, 0.5, 0.25, 1e-3]);
        assert_eq!(space.point(&[9.0, 9.0, 9.0]).unwrap(), [95e-17, 0.9, 0.25, 1.0]);
        assert_eq!(space.point(&[0.1, -0.23, -1.0 / 3.0]).unwrap(), [59e-17, 0.3, 0.25, 1e-5]);
    }

    #[test]
    fn every_point_keeps_to_the_known_constraints() {
        let mut problem = problem(vec![between(0.0, 1.0); 4]);
        problem.linear.push(Linear { coefficients: vec![1.0; 4], lower: 1.0, upper: 1.0 });
        let mut space = Space::new(&problem, &[0.25; 4]);
        let product = |x: &Vec<f64>| vec![x[0] * x[1]];
        let values = move |points: &[Vec<f64>]| points.iter().map(product).collect();
        space.known = Some(Known::new(vec![(0.02, f64::INFINITY)], values));
        let mut rng = fastrand::Rng::with_seed(1);
        let places = (0..50).map(|_| (0..4).map(|_| rng.f64() - 0.25).collect::<Vec<_>>());
        let points: Vec<_> = places.filter_map(|place| space.point(&place)).collect();
        assert!(points.len() > 45, "{}", points.len());
        for x in points {
            assert!((x.iter().sum::<f64>() - 1.0).abs() < 1e-12 && x[0] * x[1] >= 0.02, "{x:?}");
            assert!(x.iter().all(|value| (0.0..=1.0).contains(value)));
        }
    }
}
