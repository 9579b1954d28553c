//! What a search has shown of the simulator: its levels, and its failures.

use crate::analysis::study::Study;
use crate::report::plot::{Series, Style, plot};
use crate::report::{figure, table};

pub(super) fn levels(study: &Study) -> String {
    if study.levels.len() < 2 || study.truths.is_empty() {
        return String::new();
    }
    figure(
        "Each level against the truth",
        "The order is the share of pairs of points that the level ranks as the truth does, by the \
         goal. 50% is chance.",
        &table(study.level_rows()),
    )
}

/// In the plane of the two variables that tell failures apart best.
pub(super) fn failures(study: &Study) -> String {
    let (problem, failures) = (study.problem, &study.failures);
    let Some(across) = failures.splits.first().map(|split| split.variable) else {
        return String::new();
    };
    let up = failures.splits.get(1).map(|split| split.variable);
    let series = |name: &str, points: &[&[f64]], height: f64, style| Series {
        name: name.to_owned(),
        points: points.iter().map(|x| (x[across], up.map_or(height, |up| x[up]))).collect(),
        style,
    };
    let label = |index: usize| match problem.variables[index].choices.is_empty() {
        true => problem.variable_name(index),
        false => format!("{} (choices from 0)", problem.variable_name(index)),
    };
    let series = [
        series("ran", &failures.ran, 0.0, Style::Faint),
        series("failed", &failures.failed, 1.0, Style::Dots),
    ];
    let labels = [label(across), up.map_or("failed".to_owned(), label)];
    figure(
        "Where points failed",
        &failures.sentence(),
        &plot(&series, [&labels[0], &labels[1]], false),
    )
}
