//! `fidgate solve`: the best design for a budget.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};

use super::output;
use super::terminal::{self, Page, row, warn};
use crate::config::Config;
use crate::domain::number::{self, exact, short};
use crate::engine::Engine;
use crate::engine::solve::{Budget, Outcome, Progress};
use crate::input::numerals;
use crate::search::Way;

/// Optimize within a budget: search on the cheap levels, in turns with NOMAD
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fidgate solve sim.json --budget 90m\n  fidgate solve sim.json \
        --budget 2000 --json\n\nCtrl-C prints the best so far. Run it again to go on from the \
        store, with a new budget."
)]
pub struct Args {
    /// The JSON config
    config: PathBuf,
    /// What this command may spend, in the store's unit of cost; seconds may be written as 90m, 16h
    /// or 2d [default: MAX_BB_EVAL truths]
    #[arg(long, value_name = "COST", allow_hyphen_values = true)]
    budget: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let config = Config::load(&args.config)?;
    let budget = match &args.budget {
        Some(text) => Budget::Cost(parse_budget(text, &config)?),
        None => Budget::of(&config)?,
    };
    config.blackbox.check_programs().with_context(|| config.path.display().to_string())?;
    let style = ProgressStyle::with_template("{bar:12} {prefix}\n{wide_msg}")
        .expect("the template is valid");
    let bar = ProgressBar::new(1000).with_style(style);
    let above_bar = bar.clone();
    let engine =
        Arc::new(Engine::open(config, move |message| above_bar.suspend(|| warn(message)))?);
    bar.enable_steady_tick(Duration::from_millis(200));
    let outcome = engine.solve(budget, |progress| show(&bar, progress));
    bar.finish_and_clear();
    let (config, outcome) = (&engine.config, outcome?);

    if args.json {
        terminal::print_json(&json(&outcome))?;
    } else {
        page(config, &outcome).print()?;
    }
    if let Some((path, best)) = config.params.solution_file().zip(outcome.best.as_ref()) {
        output::write_text(&path, &(number::join(&best.x) + "\n"))?;
    }
    // As a shell reports a signal, so that a script does not take the run for finished.
    outcome.interrupted_by.map_or(Ok(()), |signal| std::process::exit(128 + signal))
}

fn parse_budget(text: &str, config: &Config) -> Result<f64> {
    let units = [('s', 1.0), ('m', 60.0), ('h', 3600.0), ('d', 86400.0)];
    let in_unit = |&(suffix, seconds)| Some((text.strip_suffix::<char>(suffix)?, seconds));
    let time = units.iter().find_map(in_unit);
    let (digits, unit) = time.unwrap_or((text, 1.0));
    let cost = numerals::parse(digits.trim()).map(|count| count * unit);
    let cost = cost.filter(|cost| *cost > 0.0 && cost.is_finite()).with_context(|| {
        format!("--budget: `{text}` is no budget. Give a positive cost, such as 500, 90m or 16h")
    })?;
    if time.is_some() && config.blackbox.cost_pattern.is_some() {
        warn(&format!(
            "--budget {text} is taken as a cost of {}, which is right if blackbox.cost_pattern \
             reads seconds",
            exact(cost)
        ));
    }
    Ok(cost)
}

fn show(bar: &ProgressBar, progress: &Progress) {
    if bar.is_hidden() {
        return;
    }
    let Progress { so_far, budget, way, running } = progress;
    let standing = match (&so_far.best, &so_far.closest) {
        (Some(best), _) => format!("best f {}, violation 0", exact(number::round(best.f, 7))),
        (_, Some((_, least))) => format!("none feasible, violation {}", short(least.violation())),
        _ => "no result yet".to_owned(),
    };
    let way = match way {
        None => "starting",
        Some(Way::Guided) => "searching on the cheap level",
        Some(Way::Gamble) => "looking for a limit that only the truth shows",
        Some(Way::Restart) => "starting again elsewhere",
        Some(Way::Unguided) => "searching on the truth",
        Some(Way::Nomad) => "NOMAD",
    };
    let calls = running
        .iter()
        .map(|f| f.map_or("NOMAD's point".to_owned(), |f| format!("fidelity {}", exact(f))));
    bar.set_position(budget.map_or(0, |budget| (1000.0 * so_far.cost / budget) as u64));
    let budget = budget.map_or("?".to_owned(), short);
    bar.set_prefix(format!("spent {} of {budget}; {standing}", short(so_far.cost)));
    bar.set_message(format!("{way}: {}", calls.collect::<Vec<_>>().join(", ")));
}

fn json(outcome: &Outcome) -> serde_json::Value {
    let best = outcome.best.as_ref();
    let closest = outcome.closest.as_ref();
    serde_json::json!({
        "best": best.map(|best| serde_json::json!({ "x": best.x, "f": best.f, "outputs": outcome.outputs })),
        "closest": closest.map(|(x, least)| {
            serde_json::json!({ "x": x, "violation": least.violation(), "outputs": outcome.outputs })
        }),
        "cost": outcome.cost,
        "truths": outcome.truths,
        "cheap_calls": outcome.cheap_calls,
        "interrupted": outcome.interrupted_by.is_some(),
    })
}

fn page(config: &Config, outcome: &Outcome) -> Page {
    let (problem, mut page) = (&config.problem, Page::default());
    let x = match (&outcome.best, &outcome.closest) {
        (Some(best), _) => {
            page.heading(&format!(
                "Best feasible point, verified at the truth: f = {}",
                exact(best.f)
            ));
            Some(&best.x)
        }
        (_, Some((x, least))) => {
            page.heading(&format!(
                "No feasible point. The least violation is {}",
                short(least.violation())
            ));
            Some(x)
        }
        _ => {
            page.heading("The truth has given no result");
            None
        }
    };
    if let Some((x, outputs)) = x.zip(outcome.outputs.as_ref()) {
        page.line(format!("  x = ( {} )", number::join(x)));
        let named =
            (0..problem.variable_names.len()).map(|k| row![problem.variable_name(k), exact(x[k])]);
        let outputs = problem
            .judged_columns()
            .map(|column| row![problem.name(column), exact(outputs[column])]);
        page.table(named.chain(outputs));
    }
    page.line(format!(
        "\n{} {}, on {} truths and {} cheaper calls. Run it again to go on from here.",
        if outcome.interrupted_by.is_some() { "Interrupted after spending" } else { "Spent" },
        short(outcome.cost),
        outcome.truths,
        outcome.cheap_calls
    ));
    page
}
