//! `fidgate check`: runs the start at each fidelity, and says what to expect and what is wrong.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::terminal::{self, Page, row, warn};
use super::{story, wiring};
use crate::analysis::diagnosis::{self, Finding, LevelReading, Severity};
use crate::analysis::overview::Names;
use crate::analysis::units;
use crate::blackbox::Kind;
use crate::config::Config;
use crate::domain::number::{exact, percent, short};
use crate::domain::point::Point;
use crate::domain::problem::Problem;
use crate::domain::simulation::{Simulation, outputs_at};
use crate::engine::{Engine, Shield, hypercube, strategy};
use crate::input::text;
use crate::method::MethodName;
use crate::nomad::{answer_line, statement};

/// The further points that are tried where NOMAD needs no `X0`.
const TRIES: usize = 4;

/// Run the start at each fidelity: will fidgate help, and is anything wrong?
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  fidgate check sim.json\n\nThe simulations are stored, so the run \
        does not repeat them."
)]
pub struct Args {
    /// The JSON config
    config: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let engine = Engine::open(Config::load(&args.config)?, warn)?;
    let (config, problem) = (&engine.config, &engine.config.problem);
    engine.vouch_for_store()?;
    if !config.blackbox.has_simulator() {
        return config.blackbox.check_programs().with_context(|| config.path.display().to_string());
    }
    let (start, simulations, has_result) = try_starts(&engine)?;

    let mut findings = diagnosis::findings(problem, config.method, &simulations);
    if !has_result && config.params.finds_own_start() {
        diagnosis::excuse_start(&mut findings);
    }
    if let Some(wrapper) = config.blackbox.wrapper_that_ignores_fidelity() {
        diagnosis::blame(&mut findings, &wrapper);
    }
    if !has_result && config.blackbox.workdir() != config.blackbox.folder {
        findings.push(Severity::Note.says(
            "the simulator ran in this folder, as it would under NOMAD. Run check from where you \
             start NOMAD",
        ));
    }
    let simulator = &config.blackbox;
    if simulator.resident {
        findings.extend(diagnosis::measured_start_up(&simulations));
    } else if simulator.kind == Kind::Final && !simulator.queued {
        findings.extend(diagnosis::slow_start(problem, &simulations));
    }
    let results = simulations.iter().filter_map(|simulation| simulation.outputs.as_ref());
    findings
        .extend(units::warnings(problem, results).into_iter().map(|m| Severity::Warning.says(m)));
    findings.extend(wiring::finding(config));
    findings.extend(overflow(config, &simulations));
    let shield = Shield::of(config, &config.params);
    findings.extend(shield.map(|shield| Severity::Warning.says(shield.explain())));
    findings.extend(engine.cached_estimates(&config.params)?.map(|m| Severity::Error.says(m)));
    if matches!(config.method, MethodName::Ids | MethodName::InterDs)
        && strategy::read_sample(config)?.is_empty()
    {
        let command = format!("fidgate sample {} --size 100", text::shell_word(&config.path));
        findings.push(
            Severity::Warning.says(format!("this method needs a sample first. Run: {command}")),
        );
    }
    findings.sort_by_key(|finding| finding.severity);
    let levels = diagnosis::readings(problem, &simulations);
    if args.json {
        let printed = |level: &LevelReading| {
            let mut shown = serde_json::json!(level);
            shown["outputs"] = serde_json::json!(level.outputs.map(|line| problem.printed(line)));
            shown
        };
        let levels: Vec<_> = levels.iter().map(printed).collect();
        terminal::print_json(
            &serde_json::json!({ "x": problem.x_json(&start.x), "names": Names::of(problem), "levels": levels, "findings": findings }),
        )?;
    } else {
        page(problem, &start.x, &levels, &findings).print()?;
    }
    let errors = findings.iter().filter(|finding| finding.severity == Severity::Error).count();
    ensure!(
        errors == 0,
        "{}: the check found {errors} error(s) to mend before a run",
        config.path.display()
    );
    Ok(())
}

/// The first start that has a result at the truth, since one is enough for NOMAD; else the first.
fn try_starts(engine: &Engine) -> Result<(Point, Vec<Simulation>, bool)> {
    let Config { params, problem, .. } = &engine.config;
    let mut starts = params.starts_or_middle()?;
    if params.finds_own_start() {
        let more = hypercube::around(problem, &starts[0].x, 0.5, TRIES, 0);
        starts.extend(more.into_iter().map(Point::new));
    }
    let mut first = None;
    for start in starts {
        let simulations = engine.trial(&start)?;
        let truth = outputs_at(&simulations, problem.true_fidelity());
        if truth.is_some_and(|truth| !truth[problem.objective].is_nan()) {
            return Ok((start, simulations, true));
        }
        first.get_or_insert((start, simulations, false));
    }
    Ok(first.expect("there is a start"))
}

/// Whether the truth's answer fits NOMAD's buffer.
fn overflow(config: &Config, simulations: &[Simulation]) -> Option<Finding> {
    let Config { params, problem, .. } = config;
    let truth = outputs_at(simulations, problem.true_fidelity());
    // For a config with `variables`, `init` has a wide answer go through a file.
    let on_stdout = params.redirection && config.has_parameter_file();
    let values = truth.map(|truth| statement::values(problem, truth));
    let error = answer_line::format(values.as_ref(), statement::types(problem), on_stdout).err()?;
    Some(Severity::Error.says(error.to_string()))
}

fn page(problem: &Problem, x: &[f64], levels: &[LevelReading], findings: &[Finding]) -> Page {
    let top = &levels[levels.len() - 1];
    let across = |name: &str, cell: &dyn Fn(&LevelReading) -> String| {
        [row![name], levels.iter().map(cell).collect()].concat()
    };
    let mut rows = vec![
        across("fidelity", &|level| exact(level.fidelity)),
        across("cost", &|level| short(level.cost)),
        across("of the truth's", &|level| percent(level.cost / top.cost)),
    ];
    rows.extend(problem.judged_columns().map(|column| {
        across(&problem.label(column), &|level| match (level.outputs, top.outputs) {
            (None, _) => "failed".to_owned(),
            (Some(low), Some(truth)) if level.fidelity < top.fidelity => {
                diagnosis::agreement(problem, column, low, truth)
            }
            (Some(outputs), _) => short(outputs[problem.source(column)]),
        })
    }));
    let mut page = Page::default();
    if !problem.variable_names.is_empty() {
        page.heading("The start");
        page.table(story::coordinates(problem, x));
    }
    page.heading("The start at each fidelity, against the truth");
    page.table(rows);
    page.line("  (= the truth's value; % its error; WRONG on the other side of its limit; - not computed)");
    for finding in findings {
        page.line(format!("\n{:?}: {}.", finding.severity, finding.message));
    }
    page
}
