//! What the model says near the best design.

use crate::analysis::study::Study;
use crate::analysis::study::influence::{Influence, Slice, SlicePoint};
use crate::report::figure;
use crate::report::plot::{Series, Style, plot};
use crate::report::rows::{self, Row};

/// The variables that get a bar.
const BARS: usize = 12;

pub(super) fn ranking(study: &Study) -> String {
    let (problem, count) = (study.problem, study.influences.len());
    let shown = count.min(BARS);
    if count == 0 {
        return String::new();
    }
    let bar = |own: &Influence| Row {
        name: own.name.clone(),
        value: own.change.abs(),
        caption: own.words(),
    };
    figure(
        "Which variables matter near the best",
        &format!(
            "From the model: the change of {} as one variable moves a little way, whatever the \
             limits. {shown} of the {} variables are shown.",
            problem.name(problem.objective),
            problem.dimension()
        ),
        &rows::bars(&study.influences.iter().take(BARS).map(bar).collect::<Vec<_>>()),
    )
}

pub(super) fn slices(study: &Study) -> String {
    study.slices.iter().map(|own| slice(study, own)).collect()
}

fn slice(study: &Study, slice: &Slice) -> String {
    let problem = study.problem;
    let (variable, goal) = (problem.variable_name(slice.variable), problem.name(problem.objective));
    let at =
        |errors: f64| move |point: &SlicePoint| (point.value, point.goal + errors * point.error);
    let points = || slice.points.iter();
    let series =
        |name: &str, style, points: Vec<_>| Series { name: name.to_owned(), points, style };
    let best = study.best().map(|best| (best.x[slice.variable], study.goal(best)));
    let series = [
        series(
            "",
            Style::Band,
            points().map(at(2.0)).chain(points().rev().map(at(-2.0))).collect(),
        ),
        series("model", Style::Line, points().map(at(0.0)).collect()),
        series(
            "breaks a limit",
            Style::Dots,
            points().filter(|p| p.is_infeasible).map(at(0.0)).collect(),
        ),
        series("best", Style::Dots, best.into_iter().collect()),
    ];
    figure(
        &format!("{goal} along {variable}"),
        "From the model, with the other variables at their best. The band is two standard errors.",
        &plot(&series, [&variable, &goal], false),
    )
}
