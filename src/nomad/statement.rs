//! A problem as NOMAD is told it: the entries that state it, and the columns of an answer.
//!
//! Under a parameter file of the user's, an answer is the printed line. Where the goal is a derived
//! column, it is the derived columns alone.

use std::ops::Range;

use crate::domain::number;
use crate::domain::problem::{Column, DesignVariable, OutputType, Problem, Role};
use crate::domain::simulation::Outputs;

/// The entries that [`write`] may write.
pub(crate) const ENTRIES: [&str; 7] = [
    "DIMENSION",
    "BB_OUTPUT_TYPE",
    "X0",
    "LOWER_BOUND",
    "UPPER_BOUND",
    "GRANULARITY",
    "FIXED_VARIABLE",
];

/// NOMAD knows no logs, choices or known constraints, and its grids pass through 0.
pub(crate) fn write(problem: &Problem) -> String {
    let vector = |value: fn(&DesignVariable) -> Option<f64>, none: &str| {
        // NOMAD refuses equal bounds, even on a variable that is fixed.
        let free = problem.variables.iter().map(|v| value(v).filter(|_| v.fixed.is_none()));
        let words: Vec<_> =
            free.map(|value| value.map_or(none.to_owned(), number::exact)).collect();
        words.iter().any(|word| word != none).then(|| format!("( {} )", words.join(" ")))
    };
    let entries = [
        ("DIMENSION", Some(problem.dimension().to_string())),
        ("BB_OUTPUT_TYPE", Some(keywords(problem).join(" "))),
        ("X0", Some(format!("( {} )", number::join(&problem.start())))),
        ("LOWER_BOUND", vector(|variable| variable.lower, "-")),
        ("UPPER_BOUND", vector(|variable| variable.upper, "-")),
        ("GRANULARITY", vector(|variable| variable.for_nomad().step, "0")),
    ];
    let fixed = (problem.variables.iter().enumerate())
        .map(|(index, v)| ("FIXED_VARIABLE", v.fixed.map(|_| index.to_string())));
    let entries = entries.into_iter().chain(fixed);
    entries.filter_map(|(name, values)| Some(format!("{name:14} {}\n", values?))).collect()
}

/// The columns of an answer.
pub(crate) fn columns(problem: &Problem) -> Range<usize> {
    match problem.derivation(problem.objective) {
        Some(_) => problem.roles.len()..problem.output_types.len(),
        None => 0..problem.roles.len(),
    }
}

pub(crate) fn types(problem: &Problem) -> &[OutputType] {
    &problem.output_types[columns(problem)]
}

/// The words of `BB_OUTPUT_TYPE`.
pub(crate) fn keywords(problem: &Problem) -> Vec<&'static str> {
    let keyword = |column: usize| match problem.roles.get(column) {
        Some(Role::Equals { .. }) => "EQPB",
        _ => problem.output_types[column].keyword(),
    };
    columns(problem).map(keyword).collect()
}

/// The values of an answer, from a whole line of true values or of estimates.
pub(crate) fn values(problem: &Problem, told: &Outputs) -> Outputs {
    let mut line = told.clone();
    for constraint in problem.constraints.iter().filter(|c| told[c.column] > problem.epsilon) {
        let Some(derived) = problem.derivation(constraint.column) else { continue };
        // A violation that is too small for NOMAD to see is one all the same.
        line[constraint.column] = told[constraint.column].max(2.0 * problem.nomads_epsilon());
        // An estimate is made for the sides of an equality, and NOMAD gets its residual.
        let as_printed = derived.sign * (told[derived.from] - derived.offset);
        if as_printed != told[constraint.column] {
            line[derived.from] = derived.printed(told[constraint.column]);
        }
    }
    Outputs(columns(problem).map(|column| line[Column(column)]).collect())
}
