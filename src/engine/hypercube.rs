//! A Latin hypercube in the user's terms: over logs, steps and choices, within the known constraints.

use crate::domain::number;
use crate::domain::problem::{DesignVariable, Problem};
use crate::domain::variable::Variable;
use crate::search::hypercube::latin_hypercube;

/// Up to `size` points within `radius` × each range of `centre`. No choice is nearer than another,
/// so all are drawn. A point that breaks a known constraint is moved until it holds, or left out.
pub(crate) fn around(
    problem: &Problem,
    centre: &[f64],
    radius: f64,
    size: usize,
    seed: u64,
) -> Vec<Vec<f64>> {
    let each = || problem.variables.iter();
    let (plain, centre): (Vec<_>, Vec<_>) =
        each().zip(centre).map(|(v, &x)| to_plain(v, x)).unzip();
    let points = latin_hypercube(&plain, &centre, radius, size, seed).into_iter();
    let points = points.map(|x| each().zip(x).map(|(v, x)| from_plain(v, x, radius)).collect());
    let admitted = |x: Vec<f64>| match problem.linear.iter().all(|c| c.holds(&x)) {
        true => Some(x),
        false => problem.admitted_near(&x, |_| false),
    };
    points.filter_map(admitted).collect()
}

/// A variable on which values are drawn evenly, and a value on it.
fn to_plain(variable: &DesignVariable, x: f64) -> (Variable, f64) {
    let plain = variable.for_nomad();
    let mapped = |map: &dyn Fn(f64) -> f64, step| {
        (
            Variable { lower: plain.lower.map(map), upper: plain.upper.map(map), step, ..plain },
            map(x),
        )
    };
    match variable {
        DesignVariable { fixed: Some(_), .. } => (plain, x),
        _ if !variable.choices.is_empty() => {
            (Variable { lower: Some(0.0), upper: Some(1.0), ..Variable::default() }, 0.0)
        }
        DesignVariable { log: true, .. } => mapped(&f64::ln, None),
        _ => mapped(&|value| value - variable.origin, variable.step),
    }
}

fn from_plain(variable: &DesignVariable, value: f64, radius: f64) -> f64 {
    match variable {
        DesignVariable { fixed: Some(_), .. } => value,
        _ if !variable.choices.is_empty() => {
            variable.nearest((value / radius.min(1.0) * variable.choices.len() as f64).floor())
        }
        DesignVariable { log: true, .. } => variable.nearest(number::round(value.exp(), 12)),
        _ if variable.origin == 0.0 => value,
        _ => variable.nearest(value + variable.origin),
    }
}
