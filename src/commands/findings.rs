//! What `inspect` says of a search.

use super::terminal::{Page, row};
use crate::analysis::study::Study;
use crate::domain::number::{duration, exact, round, short};

/// The variables whose influence is listed, and the differences that are named for another design.
const INFLUENCES: usize = 8;
const DIFFERENCES: usize = 4;

/// The design, and what is known around it.
pub fn design(page: &mut Page, study: &Study) {
    let Some((start, leader)) = study.start.as_ref().zip(study.leader.as_ref()) else { return };
    let (problem, goal) = (study.problem, study.problem.name(study.problem.objective));
    let (title, own) = match study.best() {
        Some(_) if problem.noisy => ("The best design, with means of the truth", "best"),
        Some(_) => ("The best design, verified at the truth", "best"),
        None => ("The design nearest to feasible", "closest"),
    };
    page.heading(title);
    let variables = (0..problem.dimension()).map(|index| {
        let [start, own] =
            [start, leader].map(|design| study.variable_text(index, design.x[index]));
        row![problem.variable_name(index), start, own, study.bounds_text(index)]
    });
    let outputs = problem.printed_columns().map(|column| {
        let [start, own] = [start, leader].map(|design| exact(round(design.outputs[column], 6)));
        row![problem.name(column), start, own, problem.wish(column), study.state(column)]
    });
    page.table([row!["", "start", own]].into_iter().chain(variables).chain(outputs));
    if !study.prices.is_empty() {
        page.heading("What holds it back, with prices from the model");
        page.table(study.price_rows());
    }
    if !study.influences.is_empty() {
        page.heading(&format!("What moves {goal} near it, from the model"));
        page.table(study.influences.iter().take(INFLUENCES).map(|own| row![own.name, own.words()]));
    }
    if !study.rivals.is_empty() {
        page.heading("Other good designs");
        page.table(study.rivals.iter().map(|rival| {
            row![
                format!("{goal} {}", short(study.goal(rival))),
                study.differences(leader, rival, DIFFERENCES)
            ]
        }));
    }
}

/// How the search went.
pub fn course(page: &mut Page, study: &Study) {
    let timeline = &study.timeline;
    let trend =
        timeline.trend().map(|trend| trend.words()).map(|(word, detail)| row![word, detail]);
    let time = timeline.seconds.map(|seconds| row!["wall time", duration(seconds)]);
    let workers = timeline
        .mean_workers()
        .map(|mean| row!["calls at once", format!("{} on average", short(mean))]);
    let rows: Vec<_> = [trend, time, workers].into_iter().flatten().collect();
    if !rows.is_empty() {
        page.heading("Progress");
        page.table(rows);
    }
    if study.levels.len() > 1 && !study.truths.is_empty() {
        page.heading("Levels, and how often each orders two points as the truth does");
        page.table(study.level_rows());
    }
}
