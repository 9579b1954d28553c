//! The figures that show why to trust a run: its answer, and what its cheap level was worth.

use super::plot::{Series, Style, plot};
use super::rows::{self, Row};
use super::{figure, stack};
use crate::analysis::agreement::{Agreement, Forecast};
use crate::analysis::front::{self, Design};
use crate::domain::number::{exact, round, short};
use crate::domain::problem::{Column, Problem};
use crate::domain::simulation::outputs_at;
use crate::domain::variable::Variable;
use crate::model::median;
use crate::store::History;

/// The outputs, and the pairs of objectives, that get a figure each.
const MOST_FIGURES: usize = 24;
/// A variable this near to a bound, as a share of its range, is at it.
const AT_BOUND: f64 = 1e-3;
/// A constraint this near to 0, as a share of the values that it takes, is active.
const ACTIVE: f64 = 0.02;

/// The best design against its bounds and its constraints. `variables` may be empty.
pub fn best(problem: &Problem, variables: &[Variable], history: &History, x: &[f64]) -> String {
    let variable = |(index, &value): (usize, &f64)| {
        let Variable { lower, upper, .. } = variables.get(index).copied().unwrap_or_default();
        let place = lower.zip(upper).map_or(f64::NAN, |(low, high)| (value - low) / (high - low));
        let bound = |bound: Option<f64>, none: &str| bound.map_or(none.to_owned(), short);
        let (low, high) = (bound(lower, "-∞"), bound(upper, "∞"));
        Row {
            name: problem.variable_name(index),
            value: if (place - place.round()).abs() < AT_BOUND { place.round() } else { place },
            caption: format!("{} in [{low}, {high}]", exact(round(value, 6))),
        }
    };
    let design = figure(
        "The best design against its bounds",
        "An orange variable is at a bound: a wider range may hold a better design.",
        &rows::gauges(&x.iter().enumerate().map(variable).collect::<Vec<_>>()),
    );
    let truth = outputs_at(history.simulations_of(x), problem.true_fidelity());
    let Some(truth) = truth.filter(|_| !problem.constraints.is_empty()) else { return design };
    let constraint = |column: Column| {
        let (value, size) = (truth[column], usual_size(problem, history, column));
        let is_active = -value <= ACTIVE * size;
        Row {
            name: problem.name(column),
            value: if is_active { 1.0 } else { (1.0 + value / size).max(ACTIVE) },
            caption: format!(
                "{}{}",
                short(problem.shown(column, value)),
                if is_active { ", active" } else { "" }
            ),
        }
    };
    let mut constraints: Vec<_> =
        problem.constraints.iter().map(|c| constraint(c.column)).collect();
    constraints.sort_by(|a, b| b.value.total_cmp(&a.value));
    constraints.truncate(rows::MOST);
    let constraints = figure(
        "Its constraints, at the truth",
        "The limit is at the right. Orange is active: within 2% of the values that it takes.",
        &rows::gauges(&constraints),
    );
    stack(&(design + &constraints))
}

/// Nine in ten of a constraint's true values are no further from 0.
fn usual_size(problem: &Problem, history: &History, column: Column) -> f64 {
    let truths = history.points.iter().filter_map(|s| outputs_at(s, problem.true_fidelity()));
    let mut sizes: Vec<_> =
        truths.filter_map(|t| problem.finite(t, column)).map(f64::abs).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len() * 9 / 10).copied().unwrap_or(0.0)
}

/// The front, for each pair of objectives.
pub fn front(problem: &Problem, history: &History, front: &[Design]) -> String {
    let names: Vec<_> = problem.objectives().map(|column| problem.name(column)).collect();
    let all = front::feasible(problem, history);
    let pair = |(across, up): (usize, usize)| {
        let series = |name: &str, designs: &[Design], style| Series {
            name: name.to_owned(),
            points: designs
                .iter()
                .map(|design| design.goals(problem))
                .map(|f| (f[across], f[up]))
                .collect(),
            style,
        };
        let series = [series("feasible", &all, Style::Faint), series("front", front, Style::Dots)];
        figure(
            &format!("The front: {} against {}", names[up], names[across]),
            "Every point was simulated at the truth. No other beats one of the front in all objectives.",
            &plot(&series, [&names[across], &names[up]], false),
        )
    };
    let pairs = (1..names.len()).flat_map(|up| (0..up).map(move |across| (across, up)));
    pairs.take(MOST_FIGURES).map(pair).collect()
}

/// The cheap and the corrected value of each of these printed columns, against its truth.
pub fn agreement(problem: &Problem, history: &History, columns: &[Column]) -> String {
    let Some(agreement) = Agreement::of(problem, history) else { return String::new() };
    let fidelity = format!("fidelity {}", exact(problem.fidelity(agreement.level)));
    let output = |column: Column| {
        let forecasts = agreement.forecasts(column);
        let series = |name: &str, value: fn(&Forecast) -> Option<f64>| Series {
            name: name.to_owned(),
            points: forecasts.iter().filter_map(|own| Some((own.truth, value(own)?))).collect(),
            style: Style::Dots,
        };
        let series = [series("corrected", |f| f.corrected), series(&fidelity, |f| Some(f.cheap))];
        let [corrected, cheap] = series.each_ref().map(|series| {
            let errors = series.points.iter().map(|(truth, value)| (value - truth).abs());
            median(errors).map_or("not yet known".to_owned(), short)
        });
        (!forecasts.is_empty()).then(|| {
            figure(
                &format!("{}: the cheap level against the truth", problem.name(column)),
                &format!(
                    "On the line, they agree. The median error is {cheap}; corrected from earlier \
                     points alone, it is {corrected}."
                ),
                &plot(&series, ["truth", "estimate"], true),
            )
        })
    };
    columns.iter().copied().filter_map(output).take(MOST_FIGURES).collect()
}
