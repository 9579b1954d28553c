//! A point near a given one that keeps to the bounds, the steps and the known constraints.
//!
//! It minimizes Σ ((xᵢ − yᵢ) / scaleᵢ)² over the bounds and the linear constraints, by ascent on one
//! multiplier at a time (Hildreth's method). Variables with steps are then put on them one by one,
//! with the others making up for each.

use super::problem::{DesignVariable, Linear, Problem};

/// Past so many rounds over the constraints, they are taken to contradict each other.
const SWEEPS: usize = 2000;

impl Problem {
    /// `None` if no such point was found. A variable for which `stays` is true is not moved.
    pub(crate) fn admitted_near(
        &self,
        y: &[f64],
        stays: impl Fn(usize) -> bool,
    ) -> Option<Vec<f64>> {
        let range = |(index, variable): (usize, &DesignVariable)| {
            let is_free = self.linear.iter().any(|c| c.coefficients[index] != 0.0)
                && variable.fixed.is_none()
                && !stays(index);
            let value = variable.nearest(y[index]);
            if is_free { variable.range() } else { (value, value) }
        };
        let mut ranges: Vec<_> = self.variables.iter().enumerate().map(range).collect();
        let mut x = self.project(y, &ranges)?;
        for (index, variable) in self.variables.iter().enumerate() {
            let Some(step) = variable.step.filter(|_| ranges[index].0 < ranges[index].1) else {
                continue;
            };
            let nearest = variable.nearest(x[index]);
            let other = variable.nearest(nearest + step.copysign(x[index] - nearest));
            x = [nearest, other].into_iter().find_map(|value| {
                ranges[index] = (value, value);
                self.project(&x, &ranges)
            })?;
        }
        Some(x)
    }

    fn project(&self, y: &[f64], ranges: &[(f64, f64)]) -> Option<Vec<f64>> {
        let within = |unbounded: &[f64]| -> Vec<f64> {
            unbounded.iter().zip(ranges).map(|(v, &(lower, upper))| v.clamp(lower, upper)).collect()
        };
        let (mut unbounded, mut multipliers) = (y.to_vec(), vec![0.0; self.linear.len()]);
        for _ in 0..SWEEPS {
            let x = within(&unbounded);
            if self.linear.iter().all(|constraint| constraint.holds(&x)) {
                return Some(x);
            }
            for (constraint, multiplier) in self.linear.iter().zip(&mut multipliers) {
                let moved = |from: &[f64], by: f64| -> Vec<f64> {
                    let terms = from.iter().zip(&constraint.coefficients).zip(&self.scales);
                    terms.map(|((value, a), scale)| value + by * a * scale * scale).collect()
                };
                let released = moved(&unbounded, -*multiplier);
                let at = |by| within(&moved(&released, by));
                *multiplier = self.multiplier(constraint, at)?;
                unbounded = moved(&released, *multiplier);
            }
        }
        None
    }

    /// The least, in size, at which a constraint holds. Its value rises with the multiplier.
    fn multiplier(&self, constraint: &Linear, at: impl Fn(f64) -> Vec<f64>) -> Option<f64> {
        let value = constraint.value(&at(0.0));
        let gap = value.clamp(constraint.lower, constraint.upper) - value;
        if gap == 0.0 {
            return Some(0.0);
        }
        let limit = if gap > 0.0 { constraint.lower } else { constraint.upper };
        let falls_short = |by: f64| (limit - constraint.value(&at(by))) * gap.signum() > 0.0;
        let slopes = constraint.coefficients.iter().zip(&self.scales).map(|(a, s)| (a * s).powi(2));
        let first = gap / slopes.sum::<f64>();
        let mut tried = std::iter::successors(Some(first), |by| Some(by * 4.0)).take(64);
        let mut far = tried.find(|&by| !falls_short(by) || constraint.holds(&at(by)))?;
        let mut near = 0.0;
        for _ in 0..60 {
            let middle = (near + far) / 2.0;
            *(if falls_short(middle) { &mut near } else { &mut far }) = middle;
        }
        Some(far)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::problem::OutputType;

    fn problem(steps: [Option<f64>; 3], linear: &[([f64; 3], f64, f64)]) -> Problem {
        let variable = |step| DesignVariable {
            lower: Some(0.0),
            upper: Some(9.0),
            step,
            ..Default::default()
        };
        let constraint =
            |&(a, lower, upper): &([f64; 3], _, _)| Linear { coefficients: a.into(), lower, upper };
        Problem {
            variables: steps.map(variable).into(),
            linear: linear.iter().map(constraint).collect(),
            ..Problem::new(3, vec![OutputType::Objective], vec![1.0])
        }
    }

    #[test]
    fn it_is_the_nearest_point_within_the_bounds() {
        let simplex = problem([None; 3], &[([1.0; 3], 1.0, 1.0)]);
        let x = simplex.admitted_near(&[2.0, 1.5, 0.0], |_| false).unwrap();
        assert!(x.iter().zip([0.75, 0.25, 0.0]).all(|(x, y)| (x - y).abs() < 1e-12), "{x:?}");
        assert_eq!(simplex.admitted_near(&[2.0, 1.5, 0.0], |index| index == 0), None);
    }

    #[test]
    fn steps_and_several_constraints_hold_together() {
        let sum = ([1.0; 3], 10.0, 10.0);
        let order = ([1.0, -1.0, 0.0], 2.0, f64::INFINITY);
        let mut random = fastrand::Rng::with_seed(1);
        for steps in [[None; 3], [Some(1.0), None, Some(0.5)], [Some(1.0); 3]] {
            let problem = problem(steps, &[sum, order]);
            for _ in 0..20 {
                let y = [(); 3].map(|()| 9.0 * random.f64());
                let x = problem.admitted_near(&y, |_| false).unwrap();
                assert!(problem.admits(&x), "{y:?} {x:?}");
            }
        }
        let contradiction = problem([None; 3], &[sum, ([1.0; 3], 11.0, 12.0)]);
        assert_eq!(contradiction.admitted_near(&[1.0; 3], |_| false), None);
    }
}
