//! The report on one store.

use super::plot::{Series, Style, plot};
use super::rows::{self, Cell, Row};
use super::{escape, evidence, figure, page, search, table, tiles};
use crate::analysis::overview::{Overview, baselines};
use crate::analysis::progress::Progress;
use crate::analysis::study::Study;
use crate::analysis::{designs, front, levels, thin};
use crate::domain::answer::Answer;
use crate::domain::number::{exact, percent, round, short};
use crate::domain::problem::{Ascent, Problem};
use crate::domain::variable::Variable;
use crate::store::History;

/// The page for a problem whose bounds are not known.
pub fn html(name: &str, problem: &Problem, history: &History) -> String {
    Report { name, problem, variables: &[], history, is_live: false }.html()
}

pub(crate) struct Report<'a> {
    pub name: &'a str,
    pub problem: &'a Problem,
    pub variables: &'a [Variable],
    pub history: &'a History,
    /// The file will be written again, so a browser is to reload it.
    pub is_live: bool,
}

impl Report<'_> {
    pub fn html(&self) -> String {
        let Self { problem, history, .. } = *self;
        let overview = Overview::of(problem, history);
        let asked = history.answers_by_run().into_iter().filter(|run| !designs::is_search(run[0]));
        let run = asked.max_by_key(Vec::len).unwrap_or_default();
        let (tiles, figures) = match Study::of(problem, history) {
            Some(study) if overview.gate.is_none() => search::parts(&study, history, &overview),
            Some(study) => {
                let (tiles, figures) = search::parts(&study, history, &overview);
                (tiles, figures + &savings(problem, history, &overview, &run))
            }
            None => (headline(problem, &overview), self.gate_figures(&overview, &run)),
        };
        let body = format!("{tiles}<main>{figures}</main>{}", details(problem, &overview));
        page(&format!("fidgate report: {}", self.name), &body, self.is_live)
    }

    fn gate_figures(&self, overview: &Overview, run: &[&Answer]) -> String {
        let Self { problem, variables, history, .. } = *self;
        let answer = match (&overview.front, &overview.best) {
            (Some(front), _) => evidence::front(problem, history, front),
            (None, Some(best)) => evidence::best(problem, variables, history, &best.x),
            (None, None) => String::new(),
        };
        let convergence = figure(
            &format!("Best {} against cost", problem.name(problem.objective)),
            "The longest run. The estimate prices the same points at the truth.",
            &convergence(problem, run),
        );
        let mut columns: Vec<_> = problem.judged_columns().map(|c| problem.source(c)).collect();
        columns.dedup();
        let agreement = evidence::agreement(problem, history, &columns);
        [convergence, answer, agreement, savings(problem, history, overview, run)].concat()
    }
}

/// The figures that show where the cost went.
fn savings(problem: &Problem, history: &History, overview: &Overview, run: &[&Answer]) -> String {
    let figures = [
        figure(
            "Points by last fidelity",
            "The share of points that went no further than each fidelity.",
            &last_fidelity(overview),
        ),
        figure(
            "Which outputs stopped them",
            "The objective stops a point that cannot beat the incumbent; a constraint, an infeasible one.",
            &stoppers(overview),
        ),
        figure("Cost by level", cost_caption(problem), &costs(problem, history)),
        figure(
            "Representativity by constraint and level",
            "The share of feasible points that the level, and those above it, show as feasible. \
             Blank: not simulated.",
            &representativity(problem, history),
        ),
        figure(
            "The assignment over the run",
            "The lowest level, numbered from 1, at which each constraint could stop a point. \
             Darker is lower.",
            &assignment(problem, run),
        ),
    ];
    figures.concat()
}

fn headline(problem: &Problem, overview: &Overview) -> String {
    let best = overview
        .best
        .as_ref()
        .map_or("none yet".to_owned(), |best| exact(round(problem.shown_f(best.f), 8)));
    let (answer, kind) = match &overview.front {
        Some(front) => (front.len().to_string(), "points on the front".to_owned()),
        None => (best, format!("best {}", problem.name(problem.objective))),
    };
    let mut all = vec![
        (answer, format!("{kind}, verified at the truth")),
        (overview.points.to_string(), "points answered".into()),
        (short(overview.cost), "cost of every simulator call".into()),
    ];
    if let Some(gate) = &overview.gate {
        let audits = format!("{} of {}", overview.wrong_stops, overview.audits);
        all.push((short(gate.estimated_cost_without), "cost without fidgate (estimate)".into()));
        all.push((audits, "audited stops were wrong".into()));
    }
    tiles(all)
}

fn convergence(problem: &Problem, run: &[&Answer]) -> String {
    let series = |name: &str, costs: Vec<f64>, style| {
        let progress = Progress::of(run, costs, f64::INFINITY);
        let end = progress.best().map(|best| (progress.horizon, best));
        Series {
            name: name.to_owned(),
            points: (progress.improvements().into_iter().chain(end))
                .map(|(cost, f)| (cost, problem.shown_f(f)))
                .collect(),
            style,
        }
    };
    let real = series(
        run.last().map_or("", |answer| &answer.method),
        run.iter().map(|answer| answer.cost).collect(),
        Style::Steps,
    );
    plot(
        &[real, series("without fidgate (estimate)", baselines(run), Style::DashedSteps)],
        ["simulator cost", &problem.name(problem.objective)],
        false,
    )
}

fn last_fidelity(overview: &Overview) -> String {
    let total = (overview.points - overview.retraced) as f64;
    let bars = overview.stops.chunk_by(|a, b| a.fidelity == b.fidelity).map(|stops| {
        let points = stops.iter().map(|stops| stops.points).sum::<usize>() as f64;
        let caption = format!("{} ({points})", percent(points / total));
        Row { name: exact(stops[0].fidelity), value: points, caption }
    });
    rows::bars(&bars.collect::<Vec<_>>())
}

fn stoppers(overview: &Overview) -> String {
    let mut bars: Vec<_> = overview
        .stopped_by
        .iter()
        .map(|(name, count)| Row {
            name: name.clone(),
            value: *count as f64,
            caption: count.to_string(),
        })
        .collect();
    bars.sort_by(|a, b| b.value.total_cmp(&a.value));
    bars.truncate(rows::MOST);
    rows::bars(&bars)
}

fn cost_caption(problem: &Problem) -> &'static str {
    match problem.ascent {
        Ascent::Restarts => "The mean cost of a call at each fidelity.",
        _ => "The mean cost of reaching each fidelity from the last one simulated.",
    }
}

fn costs(problem: &Problem, history: &History) -> String {
    let bar = |level| {
        levels::mean_cost(problem, history, level).map(|cost| Row {
            name: exact(problem.fidelity(level)),
            value: cost,
            caption: short(cost),
        })
    };
    rows::bars(&problem.levels().filter_map(bar).collect::<Vec<_>>())
}

fn constraint_names(problem: &Problem) -> Vec<String> {
    problem.constraints.iter().map(|constraint| problem.name(constraint.column)).collect()
}

fn representativity(problem: &Problem, history: &History) -> String {
    let shares = levels::representativity(problem, history);
    let columns: Vec<_> = problem.fidelities.iter().map(|&fidelity| exact(fidelity)).collect();
    let cell = |j: usize, level: usize| {
        shares[level][j]
            .map(|share| Cell { shade: share, text: format!("{}%", (share * 100.0).floor()) })
    };
    rows::heat_map(&constraint_names(problem), &columns, "fidelity", cell)
}

fn assignment(problem: &Problem, run: &[&Answer]) -> String {
    let assigned: Vec<_> = run
        .iter()
        .zip(1u64..)
        .filter_map(|(answer, count)| Some((count, answer.assignment.as_ref()?)))
        .collect();
    let shown: Vec<_> = thin(&assigned, 20).collect();
    let columns: Vec<_> = shown.iter().map(|(count, _)| count.to_string()).collect();
    let cell = |j: usize, place: usize| {
        let level = shown[place].1[j];
        Some(Cell {
            shade: (1.0 - level.0 as f64 / problem.truth().0.max(1) as f64).max(0.0),
            text: level.to_string(),
        })
    };
    rows::heat_map(&constraint_names(problem), &columns, "point", cell)
}

fn details(problem: &Problem, overview: &Overview) -> String {
    let mut html: String =
        overview.notes.iter().map(|note| format!("<p>{}</p>\n", escape(note))).collect();
    if let Some(front) = overview.front.as_ref().filter(|front| !front.is_empty()) {
        let title =
            format!("{} of the front's {} points", front.len().min(rows::MOST), front.len());
        html += &format!("<h2>{title}</h2>{}", table(front::table(problem, front, rows::MOST)));
    } else if let Some(best) = &overview.best {
        html += &format!(
            "<h2>Best point</h2><p><code>{}</code></p>\n",
            escape(&problem.x_texts(&best.x).join(" "))
        );
    }
    if overview.failures > 0 {
        let rows = overview.latest_failures.iter().map(|s| {
            vec![
                exact(s.fidelity),
                s.message.clone().unwrap_or_default(),
                s.stderr.clone().unwrap_or_default(),
            ]
        });
        let header = ["fidelity", "failure", "end of stderr"].map(str::to_owned).to_vec();
        html += &format!(
            "<h2>The latest of {} failures</h2>{}",
            overview.failures,
            table([header].into_iter().chain(rows))
        );
    }
    html
}
