//! `fidgate sample`: builds the sample H, every point at every fidelity.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::output;
use super::terminal::{self, Page, warn};
use crate::config::Config;
use crate::domain::number;
use crate::domain::point::Point;
use crate::domain::problem::Problem;
use crate::engine::{Engine, Store, hypercube, strategy};
use crate::input::{limits, text};
use crate::nomad::point_file;
use crate::store::{self, Design, Record};

/// Simulate points at every fidelity, or import earlier results
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("source").required(true),
    after_help = "Examples:
  fidgate sample sim.json --size 100 --radius 0.05
  fidgate sample sim.json --points mine.txt
  fidgate sample sim.json --import experiments.csv

After an interruption, the same command carries on where it stopped."
)]
pub struct Args {
    /// The JSON config
    config: PathBuf,
    /// Simulate a Latin hypercube of this many points near the start
    #[arg(long, group = "source", value_name = "N")]
    size: Option<usize>,
    /// The hypercube's seed
    #[arg(long, default_value_t = 0, conflicts_with_all = ["points", "import"])]
    seed: u64,
    /// How far it reaches from the start, as a share of each variable's range
    #[arg(long, default_value_t = 0.1, conflicts_with_all = ["points", "import"])]
    radius: f64,
    /// Simulate your own points, one a line
    #[arg(long, group = "source", value_name = "FILE")]
    points: Option<PathBuf>,
    /// Take earlier experiments from a CSV file, and simulate nothing
    #[arg(long, group = "source", value_name = "CSV")]
    import: Option<PathBuf>,
    /// Points simulated side by side [default: the config's `parallel`, else the number of cores]
    #[arg(long, short, value_name = "N")]
    jobs: Option<usize>,
    /// Where the best point goes, for X0 to name [default: the store's name, ending in .x0.txt]
    #[arg(long, value_name = "FILE")]
    best: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let engine = Engine::open(Config::load(&args.config)?, warn)?;
    let config = &engine.config;
    let best_file = args.best.clone().unwrap_or(config.store.with_extension("x0.txt"));
    if let Some(path) = &args.import {
        engine.import(path)?;
    } else {
        let points = match &args.points {
            Some(path) => own_points(path, &config.problem)?,
            None => hypercube(&args, config, &engine.store, &best_file)?,
        };
        let jobs = args
            .jobs
            .or(config.parallel)
            .unwrap_or(std::thread::available_parallelism().map_or(1, usize::from));
        ensure!(
            (1..=limits::PARALLEL).contains(&jobs),
            "--jobs: give a number from 1 to {}",
            limits::PARALLEL
        );
        let bar = terminal::progress(points.len());
        let outcome = engine.sample(points, jobs, |done, total| {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
        });
        bar.finish_and_clear();
        outcome?;
    }
    conclude(config, &best_file)
}

fn own_points(path: &Path, problem: &Problem) -> Result<Vec<Point>> {
    let source = text::read(path, "point file", limits::POINT_FILE)?;
    let check = || {
        let points = point_file::parse_for(&source, problem)?;
        for (point, place) in points.iter().zip(1..) {
            let broken = problem.linear.iter().position(|constraint| !constraint.holds(&point.x));
            if let Some(index) = broken {
                bail!(
                    "point {place} breaks entry {} of `constraints`. Correct or remove it",
                    index + 1
                );
            }
        }
        Ok(points)
    };
    check().with_context(|| path.display().to_string())
}

fn hypercube(args: &Args, config: &Config, store: &Store, best_file: &Path) -> Result<Vec<Point>> {
    let (size, seed, radius) = (args.size.unwrap_or_default(), args.seed, args.radius);
    let most = limits::most_points(config.problem.dimension());
    ensure!((1..=most).contains(&size), "--size: give a number from 1 to {most}");
    ensure!(
        radius > 0.0 && radius.is_finite(),
        "--radius: give a positive share of each range, such as 0.1"
    );

    let mut earlier = None;
    store::scan(store.path(), Some(&config.identity), |record| match record {
        Record::Design(design)
            if (design.size, design.seed, design.radius) == (size, seed, radius) =>
        {
            earlier = Some(design.centre)
        }
        _ => {}
    })?;
    // Once X0 names the sample's own best point, the same command must not start a new sample.
    let x0_is_ours = config
        .params
        .x0_file()
        .is_some_and(|file| std::path::absolute(file).ok() == std::path::absolute(best_file).ok());
    let centre = match earlier.clone().filter(|_| x0_is_ours) {
        Some(centre) => centre,
        None => config.params.starts_or_middle()?.remove(0).x,
    };
    if earlier.as_ref() != Some(&centre) {
        store.append(&[Record::Design(Design { size, seed, radius, centre: centre.clone() })])?;
    }
    Ok(hypercube::around(&config.problem, &centre, radius, size, seed)
        .into_iter()
        .map(Point::new)
        .collect())
}

fn conclude(config: &Config, best_file: &Path) -> Result<()> {
    let (problem, sample) = (&config.problem, strategy::read_sample(config)?);
    let passing = sample.iter().filter(|point| !point.outputs.is_empty());
    ensure!(
        passing.clone().count() == 0
            || passing.clone().any(|point| point.outputs.iter().any(Option::is_some)),
        "every simulation of the sample failed. Run `fidgate check {}` to see why",
        text::shell_word(&config.path)
    );
    let feasible: Vec<_> = sample
        .iter()
        .filter(|point| config.has_parameter_file() || problem.admits(&point.x))
        .filter_map(|point| Some((point.feasible_objective(problem)?, &point.x)))
        .collect();
    let mut page = Page::default();
    page.line(format!(
        "The sample has {} points: {} pass the a priori constraints, and {} are feasible.",
        sample.len(),
        passing.count(),
        feasible.len()
    ));
    match feasible.iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((f, x)) if !config.has_parameter_file() => {
            output::write_text(best_file, &(number::join(x) + "\n"))?;
            page.line(format!(
                "The best has {} = {}. IDS starts from it: give these as each `start` in {}",
                problem.name(problem.objective),
                number::exact(problem.shown_f(*f)),
                config.path.display()
            ));
            let texts = problem.x_texts(x).into_iter().enumerate();
            page.table(texts.map(|(index, text)| vec![problem.variable_name(index), text]));
        }
        Some((f, x)) => {
            output::write_text(best_file, &(number::join(x) + "\n"))?;
            let from_params = best_file
                .strip_prefix(config.params.folder())
                .map(Path::to_owned)
                .or(std::path::absolute(best_file))?;
            page.line(format!(
                "The best has f = {}. IDS starts from it: put this in {}",
                number::exact(*f),
                config.params.path.display()
            ));
            page.line(format!("  X0 {}", text::shell_word(&from_params)));
        }
        None => warn(
            "the sample has no feasible point, so ids falls back to the truth. Sample nearer to \
             a feasible start, with --radius",
        ),
    }
    page.print()
}
