//! `fidgate solve`: the best design for a budget.

mod display;
mod page;
mod workload;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use self::display::Display;
use super::output;
use super::terminal::{self, note, warn};
use crate::config::Config;
use crate::domain::number::exact;
use crate::engine::Engine;
use crate::engine::solve::{self, Budget, End, Nomad, Outcome, Plan};
use crate::input::{limits, numerals};

/// Optimize within a budget: search on the cheap levels, and check at the truth
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fidgate solve sim.json --budget 90m
  fidgate solve sim.json --workers 16 --time 8h
  fidgate solve sim.json --budget 2000 --target 1.5 --json

It ends at the first of its limits. Ctrl-C prints the best so far. Run it again to go on from the \
store.")]
pub struct Args {
    /// The JSON config
    config: PathBuf,
    /// What this command may spend, in the store's unit of cost; seconds may be written as 90m, 16h
    /// or 2d [default, without another limit: MAX_BB_EVAL truths]
    #[arg(long, value_name = "COST", allow_hyphen_values = true)]
    budget: Option<String>,
    /// End within this wall time, such as 90m or 8h, or as Slurm writes it: 1-12:00:00
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    time: Option<String>,
    /// End at a feasible point whose goal is this good
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    target: Option<String>,
    /// The simulations that run side by side [default: the config's `parallel`, or 1]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    workers: Option<String>,
    /// Run no simulator: hand out trials on stdout, and read their results from stdin, as JSON Lines
    #[arg(long)]
    ask_tell: bool,
    /// For NOMAD's legs, use this version of the Python package PyNomadBBO, or `latest`
    #[arg(long, value_name = "VERSION")]
    pynomad: Option<String>,
    /// Give NOMAD no turns
    #[arg(long, conflicts_with = "pynomad")]
    no_nomad: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let began = Instant::now();
    if args.ask_tell {
        let (config, plan) = args.load().inspect_err(|e| solve::refuse_to_converse(e, "config"))?;
        let ended = solve::converse(config, &plan, began, warn, note);
        let (engine, outcome) = ended.inspect_err(|e| solve::refuse_to_converse(e, "run"))?;
        return write_solution(&engine.config, &outcome);
    }

    let (config, plan) = args.load()?;
    config.blackbox.check_programs().with_context(|| config.path.display().to_string())?;
    let mut display = Display::new(&config.problem, &plan);
    let (warn, note) = (display.above(warn), display.above(note));
    let engine = Arc::new(Engine::open(config, warn)?);
    let outcome = engine.solve(&plan, began, |progress| display.show(progress), note);
    let (config, workload, outcome) = (&engine.config, display.finish(), outcome?);
    if args.json {
        terminal::print_json(&outcome.json(&config.problem))?;
    } else {
        page::of(&config.problem, &outcome, &workload).print()?;
    }
    write_solution(config, &outcome)?;
    // As a shell reports a signal, so that a script does not take the run for finished.
    match outcome.end {
        Some(End::Signal(signal)) => std::process::exit(128 + signal),
        _ => Ok(()),
    }
}

impl Args {
    fn load(&self) -> Result<(Config, Plan)> {
        let config = Config::load(&self.config)?;
        let time = self.time.as_deref().map(parse_time).transpose()?;
        let target = self.target.as_deref().map(|text| parse_target(text, &config)).transpose()?;
        let budget = match &self.budget {
            Some(text) => Some(Budget::Cost(parse_budget(text, &config)?)),
            None if time.or(target).is_some() => None,
            None => Some(Budget::of(&config)?),
        };
        let workers = self.workers.as_deref().map(parse_workers).transpose()?;
        let nomad = match &self.pynomad {
            Some(version) => Nomad::package(version)?,
            None if self.no_nomad => Nomad::None,
            None => Nomad::Any,
        };
        let (starts, workers) = (solve::starts(&config)?, workers.or(config.parallel).unwrap_or(1));
        Ok((
            config,
            Plan { starts, budget, time, target, workers, nomad, is_ask_tell: self.ask_tell },
        ))
    }
}

/// A positive number, and whether it has a unit of time, in which case it is in seconds.
fn amount(text: &str) -> Option<(f64, bool)> {
    let units = [('s', 1.0), ('m', 60.0), ('h', 3600.0), ('d', 86400.0)];
    let in_unit = |&(suffix, seconds)| Some((text.strip_suffix::<char>(suffix)?, seconds));
    let time = units.iter().find_map(in_unit);
    let (digits, unit) = time.unwrap_or((text, 1.0));
    let amount = numerals::parse(digits.trim())? * unit;
    (amount > 0.0 && amount.is_finite()).then_some((amount, time.is_some()))
}

fn parse_budget(text: &str, config: &Config) -> Result<f64> {
    let (cost, is_time) = amount(text).with_context(|| {
        format!("--budget: `{text}` is no budget. Give a positive cost, such as 500, 90m or 16h")
    })?;
    if is_time && config.blackbox.cost_pattern.is_some() {
        warn(&format!(
            "--budget {text} is taken as a cost of {}, which is right if blackbox.cost_pattern \
             reads seconds",
            exact(cost)
        ));
    }
    Ok(cost)
}

fn parse_time(text: &str) -> Result<f64> {
    /// `[[DAYS-]HOURS:]MINUTES:SECONDS`, as `squeue` prints the time that a job has left.
    fn of_slurm(text: &str) -> Option<f64> {
        let (days, clock) = text.split_once('-').unwrap_or(("0", text));
        let parts: Vec<u32> =
            clock.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
        let seconds = parts.iter().fold(0.0, |sum, &part| 60.0 * sum + f64::from(part));
        let is_whole = parts.len() == 3 || (parts.len() == 2 && clock == text);
        is_whole.then_some(f64::from(days.parse::<u32>().ok()?) * 86400.0 + seconds)
    }
    let seconds = amount(text).map(|(seconds, _)| seconds).or_else(|| of_slurm(text));
    seconds.filter(|&seconds| seconds > 0.0 && seconds < 1e15).with_context(|| {
        format!("--time: `{text}` is no time. Give seconds, or such as 90m, 8h or 1-12:00:00")
    })
}

fn parse_target(text: &str, config: &Config) -> Result<f64> {
    ensure!(
        !config.problem.has_several_objectives(),
        "--target is for one goal, and {} has several. Give --budget or --time",
        config.path.display()
    );
    let target = numerals::parse(text).filter(|target| target.is_finite());
    target.with_context(|| format!("--target: `{text}` is no number. Give a value of the goal"))
}

fn parse_workers(text: &str) -> Result<usize> {
    text.parse().ok().filter(|count| (1..=limits::PARALLEL).contains(count)).with_context(|| {
        format!("--workers: `{text}`: give a whole number from 1 to {}", limits::PARALLEL)
    })
}

/// NOMAD's `SOLUTION_FILE`: a line for the best point, or for each of a front.
fn write_solution(config: &Config, outcome: &Outcome) -> Result<()> {
    let Some((path, best)) = config.params.solution_file().zip(outcome.best.as_ref()) else {
        return Ok(());
    };
    let designs =
        if outcome.front.is_empty() { std::slice::from_ref(best) } else { &outcome.front };
    let lines = designs.iter().map(|design| config.problem.x_texts(&design.x).join(" ") + "\n");
    output::write_text(&path, &lines.collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_read_as_people_and_slurm_write_it() {
        let seconds = ["45", "1.5m", "8h", "59:30", "2:00:00", "1-12:00:00"].map(parse_time);
        assert_eq!(seconds.map(Result::unwrap), [45.0, 90.0, 28800.0, 3570.0, 7200.0, 129600.0]);
        for text in ["", "0", "-3", "0:00", "1-12", "1-12:00", "soon", "inf", "1e300"] {
            assert!(parse_time(text).is_err(), "{text}");
        }
    }
}
