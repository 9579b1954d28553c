//! `fidgate inspect`: what the store holds, and what was saved.

use std::path::PathBuf;

use anyhow::Result;

use super::terminal::{self, Page, row, warn};
use super::{findings, story};
use crate::analysis::front::{self, Design};
use crate::analysis::overview::Overview;
use crate::analysis::study::Study;
use crate::analysis::units;
use crate::config::Config;
use crate::domain::number::{exact, percent, short};
use crate::domain::problem::Problem;
use crate::domain::simulation::outputs_at;
use crate::engine;
use crate::store::History;

/// The latest runs that are listed.
const RUNS: usize = 10;
/// The points of a front that are listed, evenly spread.
const FRONT: usize = 15;

/// Show what the store holds and what was found, during a run or after it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fidgate inspect sim.json
  fidgate inspect sim.json --point best
  fidgate inspect sim.json --json | jq .best")]
pub struct Args {
    /// The JSON config
    config: PathBuf,
    /// Tell the story of one point: `best`, `last`, an answer's number from 1, or "(x1 x2 ...)"
    #[arg(long, allow_hyphen_values = true)]
    point: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let config = Config::load(&args.config)?;
    let history = engine::read_history(&config, warn)?;
    let results = history.simulations().filter_map(|simulation| simulation.outputs.as_ref());
    units::warnings(&config.problem, results).iter().for_each(|warning| warn(warning));
    let overview = Overview::of(&config.problem, &history);
    match args.point {
        Some(which) => {
            story::tell(&config.problem, &history, overview.best.as_ref(), &which, args.json)
        }
        None if args.json => {
            let mut all = overview.json(&config.problem);
            if let Some(study) = Study::of(&config.problem, &history) {
                all["search"] = study.json();
            }
            terminal::print_json(&all)
        }
        None => page(&config, &history, &overview).print(),
    }
}

fn page(config: &Config, history: &History, overview: &Overview) -> Page {
    let mut page = Page::default();
    page.heading(&config.store.display().to_string());
    let (problem, study) = (&config.problem, Study::of(&config.problem, history));
    let is_gated = study.is_none() || overview.gate.is_some();
    let mut totals = Vec::from_iter(is_gated.then(|| row!["points answered", overview.points]));
    totals.push(row!["simulator calls", overview.simulations]);
    let optional = [
        ("of the points, retraced", overview.retraced),
        ("sample points", overview.sample_points),
        ("imported results", overview.imported),
    ];
    totals.extend(
        optional.into_iter().filter(|(_, count)| *count > 0).map(|(name, count)| row![name, count]),
    );
    match (&overview.front, &overview.best) {
        (Some(front), _) => totals.push(row!["points on the front", front.len()]),
        (_, Some(best)) => {
            totals.push(row!["best f", exact(problem.shown_f(best.f))]);
            totals.push(row!["best x", problem.x_texts(&best.x).join(" ")]);
        }
        _ => totals.push(row!["best f", "no feasible point yet"]),
    }
    page.table(totals);
    match (&overview.front, &overview.best) {
        (Some(designs), Some(_)) => front(&mut page, &config.problem, designs),
        (None, Some(best)) if study.is_none() => named_best(&mut page, problem, history, &best.x),
        _ => {}
    }
    if let Some(study) = &study {
        findings::design(&mut page, study);
        findings::course(&mut page, study);
    }
    costs(&mut page, config, overview);
    if overview.points > 0 && is_gated {
        stops(&mut page, overview);
        page.heading("Runs");
        let runs = overview.runs[overview.runs.len().saturating_sub(RUNS)..].iter();
        let runs = runs.map(|run| {
            row![
                run.run,
                run.method,
                run.points,
                short(run.cost),
                run.best_f.map_or("-".to_owned(), |f| exact(problem.shown_f(f)))
            ]
        });
        page.table(
            [row![
                "run",
                "method",
                "points",
                "cost",
                format!("best {}", config.problem.name(config.problem.objective))
            ]]
            .into_iter()
            .chain(runs),
        );
    }
    if overview.failures > 0 {
        page.heading(&format!("Failures: {}", overview.failures));
        page.table(overview.failure_kinds.iter().map(|(kind, count)| row![count, kind]));
        if let Some(study) = study.as_ref().filter(|study| !study.failures.failed.is_empty()) {
            page.line(format!("  {}", study.failures.sentence()));
        }
        page.heading("The latest");
        overview.latest_failures.iter().for_each(|call| story::failure(&mut page, problem, call));
    }
    overview.notes.iter().for_each(|note| page.line(format!("\n{note}")));
    page
}

/// Without names, the totals have said it all.
fn named_best(page: &mut Page, problem: &Problem, history: &History, x: &[f64]) {
    let is_named = !(problem.variable_names.is_empty() && problem.output_names.is_empty());
    let truth = outputs_at(history.simulations_of(x), problem.true_fidelity());
    let Some(truth) = truth.filter(|_| is_named) else { return };
    page.heading("The best design");
    let outputs = problem.names().into_iter().zip(&truth.0).map(|(name, &v)| row![name, exact(v)]);
    page.table(story::coordinates(problem, x).chain(outputs));
}

fn front(page: &mut Page, problem: &Problem, designs: &[Design]) {
    page.heading("The front, verified at the truth");
    page.table(front::table(problem, designs, FRONT));
    if designs.len() > FRONT {
        page.line(format!(
            "  {FRONT} of {}. `fidgate export --format front` has all",
            designs.len()
        ));
    }
}

fn costs(page: &mut Page, config: &Config, overview: &Overview) {
    page.heading(if config.blackbox.cost_pattern.is_some() {
        "Cost, as the simulator reports it"
    } else if !config.blackbox.has_simulator() {
        "Cost, as the caller told it"
    } else {
        "Cost, in seconds"
    });
    let mut rows = vec![row!["spent, every call counted", short(overview.cost)]];
    let parts = [
        ("of it, on the sample", overview.sample_cost),
        ("of it, on probes and audits", overview.exploration_cost),
    ];
    rows.extend(
        parts
            .into_iter()
            .filter(|(_, cost)| *cost > 0.0)
            .map(|(name, cost)| row![name, short(cost)]),
    );
    if let Some(gate) = overview.gate.as_ref().filter(|gate| gate.cost > 0.0) {
        let waste = overview.cost_of_answers - overview.cost_if_resumed;
        if waste > 0.0 || gate.cost < overview.cost_of_answers {
            rows.push(row!["the points answered to NOMAD", short(gate.cost)]);
        }
        if waste > 0.0 {
            rows.push(row!["the same, as if the simulator could resume", short(gate.cost - waste)]);
        }
        rows.push(row![
            "the points without fidgate (estimate)",
            short(gate.estimated_cost_without),
            format!("{:.2} times their cost with it", gate.estimated_cost_without / gate.cost)
        ]);
    }
    page.table(rows);
}

fn stops(page: &mut Page, overview: &Overview) {
    page.heading("Where points stopped, and why");
    let total = (overview.points - overview.retraced) as f64;
    let rows = overview.stops.iter().map(|s| {
        row![exact(s.fidelity), s.points, percent(s.points as f64 / total), s.reason.describe()]
    });
    page.table([row!["fidelity", "points", "share", "reason"]].into_iter().chain(rows));
    if !overview.stopped_by.is_empty() {
        let counts: Vec<_> =
            overview.stopped_by.iter().map(|(name, count)| format!("{name} ({count})")).collect();
        page.line(format!("  Stopped by: {}", counts.join(", ")));
    }
    if overview.runs.iter().any(|run| run.method == "auto") {
        page.line(format!(
            "  Audits: {} stops checked at the truth, {} of them wrong",
            overview.audits, overview.wrong_stops
        ));
    }
}
