//! Latin hypercube sampling near a point.

use crate::domain::number;
use crate::domain::variable::Variable;

impl Variable {
    /// The value a share `position` of the way across the interval around `centre`.
    fn value(&self, centre: f64, radius: f64, position: f64) -> f64 {
        let (lower, upper) = (self.lower.unwrap_or(f64::MIN), self.upper.unwrap_or(f64::MAX));
        let (centre, reach) = (centre.clamp(lower, upper), radius * self.scale(centre));
        let (from, to) = ((centre - reach).max(lower), (centre + reach).min(upper));
        let Some(step) = self.step else {
            // Twelve digits survive NOMAD's reading and writing, so it asks for this very point.
            let value = number::round(from + position * (to - from), 12);
            return format!("{value:.13}").parse().unwrap_or(value).clamp(from, to);
        };
        let (first, last) = ((from / step - 1e-9).ceil(), (to / step + 1e-9).floor());
        if first > last {
            return centre;
        }
        let multiple = (first + (position * (last - first + 1.0)).floor()).min(last);
        number::round(multiple * step, 15).clamp(lower, upper) + 0.0
    }
}

/// `size` points within `radius` × each variable's scale of `centre`: one in each of `size` equal
/// slices of every variable's interval.
pub fn latin_hypercube(
    variables: &[Variable],
    centre: &[f64],
    radius: f64,
    size: usize,
    seed: u64,
) -> Vec<Vec<f64>> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut points = vec![Vec::with_capacity(variables.len()); size];
    for (variable, &centre) in variables.iter().zip(centre) {
        let mut slices: Vec<usize> = (0..size).collect();
        rng.shuffle(&mut slices);
        for (point, slice) in points.iter_mut().zip(slices) {
            let position = (slice as f64 + rng.f64()) / size as f64;
            point.push(if variable.fixed {
                centre
            } else {
                variable.value(centre, radius, position)
            });
        }
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_steps_and_fixed_variables_are_respected() {
        let bounded = Variable { lower: Some(0.0), upper: Some(100.0), ..Variable::default() };
        let variables = [
            bounded,
            Variable { step: Some(1.0), ..bounded },
            Variable { fixed: true, ..bounded },
            Variable::default(),
            Variable { step: Some(0.1), upper: None, ..bounded },
        ];
        let centre = [10.0, 99.0, 7.5, -1000.0, 2.0];
        let points = latin_hypercube(&variables, &centre, 0.2, 30, 4);
        let mut slices: Vec<_> = points.iter().map(|x| x[0] as usize).collect();
        slices.sort();
        assert_eq!(slices, (0..30).collect::<Vec<_>>());
        for x in &points {
            assert!(x[1].fract() == 0.0 && (79.0..=100.0).contains(&x[1]) && x[2] == 7.5);
            assert!((-1200.0..=-800.0).contains(&x[3]));
            assert!((1.6..=2.4).contains(&x[4]) && x[4].to_string().len() <= 3);
        }
        assert_eq!(points, latin_hypercube(&variables, &centre, 0.2, 30, 4));
        assert_ne!(points, latin_hypercube(&variables, &centre, 0.2, 30, 5));
    }
}
