//! Finds constraints whose unit is too large for NOMAD's `EPSILON`.

use crate::domain::number::short;
use crate::domain::problem::Problem;
use crate::domain::simulation::Outputs;

/// Values within this many times `EPSILON` are near it: of NOMAD's default, and of a user's own.
const NEAR: (f64, f64) = (1000.0, 10.0);

/// A warning for each constraint that could be well over its limit, and count as met.
pub(crate) fn warnings<'a>(
    problem: &Problem,
    results: impl Iterator<Item = &'a Outputs> + Clone,
) -> Vec<String> {
    let near = problem.epsilon * if problem.epsilon > Problem::EPSILON { NEAR.1 } else { NEAR.0 };
    let mut columns: Vec<_> =
        problem.constraints.iter().map(|c| problem.source(c.column)).collect();
    columns.dedup();
    let warning = |column| {
        let values = results.clone().filter_map(|outputs| problem.finite(outputs, column));
        let largest = values.map(f64::abs).fold(0.0, f64::max);
        (largest > 0.0 && largest <= near).then(|| {
            format!(
                "no value of {} is further from 0 than {}, and up to NOMAD's EPSILON of {} a \
                 constraint counts as met. So a design that breaks it may pass for feasible. Have \
                 the simulator print it in a smaller unit, or divided by its limit",
                problem.name(column),
                short(largest),
                short(problem.epsilon)
            )
        })
    };
    columns.into_iter().filter_map(warning).collect()
}
