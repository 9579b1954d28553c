//! A problem, written as the entries of a parameter file that state it.

use crate::domain::number;
use crate::domain::problem::{DesignVariable, Problem};

/// NOMAD is told every column. It knows no logs, choices or known constraints, and its grids pass
/// through 0.
pub(crate) fn write(problem: &Problem) -> String {
    let vector = |value: fn(&DesignVariable) -> Option<f64>, none: &str| {
        // NOMAD refuses equal bounds, even on a variable that is fixed.
        let free = problem.variables.iter().map(|v| value(v).filter(|_| v.fixed.is_none()));
        let words: Vec<_> =
            free.map(|value| value.map_or(none.to_owned(), number::exact)).collect();
        words.iter().any(|word| word != none).then(|| format!("( {} )", words.join(" ")))
    };
    let types: Vec<_> = problem.output_types.iter().map(|kind| kind.keyword()).collect();
    let mut lines = vec![
        format!("DIMENSION {}", problem.dimension()),
        format!("BB_OUTPUT_TYPE {}", types.join(" ")),
        format!("X0 ( {} )", number::join(&problem.start())),
    ];
    let vectors = [
        ("LOWER_BOUND", vector(|variable| variable.lower, "-")),
        ("UPPER_BOUND", vector(|variable| variable.upper, "-")),
        ("GRANULARITY", vector(|variable| variable.for_nomad().step, "0")),
    ];
    lines.extend(
        vectors.into_iter().filter_map(|(name, values)| Some(format!("{name} {}", values?))),
    );
    for (index, variable) in problem.variables.iter().enumerate() {
        lines.extend(variable.fixed.map(|_| format!("FIXED_VARIABLE {index}")));
    }
    lines.push(format!("SEED {}\n", problem.seed % i32::MAX as u64));
    lines.join("\n")
}
