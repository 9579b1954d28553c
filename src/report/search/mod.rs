//! The report on a search: the design, what holds it back, and how it was found.

mod design;
mod model;
mod progress;
mod simulator;

use super::{evidence, stack, tiles};
use crate::analysis::overview::Overview;
use crate::analysis::study::Study;
use crate::domain::number::{duration, exact, percent, round, short};
use crate::store::History;

/// The outputs whose cheap values are drawn against the truth: goals, and limits that bind.
const COMPARED: usize = 4;

/// The tiles, and the figures that apply.
pub(super) fn parts(study: &Study, history: &History, overview: &Overview) -> (String, String) {
    let problem = study.problem;
    let goals = problem.objectives().map(|column| problem.source(column));
    let binding = problem.printed_columns().filter(|&column| !study.state(column).is_empty());
    let compared: Vec<_> = goals.chain(binding).take(COMPARED).collect();
    let front = overview.front.as_ref().filter(|front| !front.is_empty());
    let figures = [
        front.map_or(String::new(), |front| evidence::front(problem, history, front)),
        design::figures(study),
        progress::figures(study),
        stack(&[model::ranking(study), design::rivals(study), simulator::levels(study)].concat()),
        model::slices(study),
        evidence::agreement(problem, history, &compared),
        simulator::failures(study),
        progress::workers(study),
    ];
    (headline(study, overview), figures.concat())
}

fn headline(study: &Study, overview: &Overview) -> String {
    let (problem, goal) = (study.problem, study.problem.name(study.problem.objective));
    let answer = match (overview.front.as_ref().filter(|front| !front.is_empty()), study.best()) {
        (Some(front), _) => {
            (front.len().to_string(), "points on the front, verified at the truth".into())
        }
        (_, Some(best)) if problem.noisy => {
            (short(study.goal(best)), format!("best {goal}, a mean of truths"))
        }
        (_, Some(best)) => {
            (exact(round(study.goal(best), 6)), format!("best {goal}, verified at the truth"))
        }
        _ => ("none yet".to_owned(), "no design is feasible".to_owned()),
    };
    let gain = study.best().zip(study.start.as_ref()).and_then(|(best, start)| {
        let change = (study.goal(best) - study.goal(start)) / study.goal(start).abs();
        let kind = if start.f.is_some() { "" } else { "infeasible " };
        let label = format!("from {} at the {kind}start", short(study.goal(start)));
        change
            .is_finite()
            .then(|| (format!("{}{}", if change > 0.0 { "+" } else { "" }, percent(change)), label))
    });
    let trend = study
        .timeline
        .trend()
        .map(|trend| trend.words())
        .map(|(word, detail)| (word.to_owned(), detail));
    let truths = study.levels.last().map_or(0, |level| level.calls);
    let cheap = study.levels.iter().map(|level| level.calls).sum::<usize>() - truths;
    let cost = (short(overview.cost), format!("cost of {truths} truths and {cheap} cheap calls"));
    let time = study.timeline.seconds.map(|seconds| (duration(seconds), "wall time".to_owned()));
    tiles([Some(answer), gain, trend, Some(cost), time].into_iter().flatten())
}
