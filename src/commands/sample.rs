//! `fidgate sample`: builds the sample H, every point at every fidelity.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::recorded::{Asker, Recorded};
use super::terminal::{self, Page, warn};
use super::{output, parallel, strategy};
use crate::assignment::SamplePoint;
use crate::config::Config;
use crate::nomad::point_file;
use crate::point::{self, Point};
use crate::simulation::{Simulation, result_at};
use crate::store::{self, Design, History, Record, Store};
use crate::{import, limits, number, sampling, text};

/// Build the sample that ids and inter-ds need: every point at every fidelity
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
    /// Simulate a Latin hypercube of this many points near X0
    #[arg(long, group = "source", value_name = "N")]
    size: Option<usize>,
    /// The hypercube's seed
    #[arg(long, default_value_t = 0, conflicts_with_all = ["points", "import"])]
    seed: u64,
    /// How far it reaches from X0, as a share of each variable's range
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
    let config = Config::load(&args.config)?;
    let store = strategy::open_store(&config)?;
    let best_file = args.best.clone().unwrap_or(config.store.with_extension("x0.txt"));
    if let Some(path) = &args.import {
        take_in(&config, &store, path)?;
    } else {
        let points = match &args.points {
            Some(path) => point_file::read(path, config.problem.dimension())?,
            None => hypercube(&args, &config, &store, &best_file)?,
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
        simulate(&config, &store, points, jobs)?;
    }
    conclude(&config, &best_file)
}

fn hypercube(args: &Args, config: &Config, store: &Store, best_file: &Path) -> Result<Vec<Point>> {
    let (size, seed, radius) = (args.size.unwrap_or_default(), args.seed, args.radius);
    let most = limits::POINTS.min(limits::SAMPLE_COORDINATES / config.problem.dimension());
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
        None => config.params.starting_points()?.remove(0).x,
    };
    if earlier.as_ref() != Some(&centre) {
        store.append(&[Record::Design(Design { size, seed, radius, centre: centre.clone() })])?;
    }
    Ok(sampling::latin_hypercube(&config.params.variables, &centre, radius, size, seed)
        .into_iter()
        .map(Point::new)
        .collect())
}

fn simulate(config: &Config, store: &Store, mut points: Vec<Point>, jobs: usize) -> Result<()> {
    let sample = strategy::read_sample(config)?;
    let members: HashSet<u64> = sample.iter().map(|point| point::key(&point.x)).collect();
    // A point with a failure is looked at again, in case that is due for another try.
    let complete = sample.iter().filter(|point| point.outputs.iter().all(Option::is_some));
    let mut seen: HashSet<u64> = complete.map(|point| point::key(&point.x)).collect();
    points.retain(|point| seen.insert(point::key(&point.x)));

    let bar = terminal::progress(points.len());
    let outcome = parallel::map(&points, jobs, |point| {
        let _claim = store.claim(&point.x);
        let (known, works) = store
            .read(|view| Ok((view.point(&point.x)?.simulations, view.summary().simulator_works)))?;
        let asker = Asker { run: Simulation::SAMPLE_RUN, retries: config.retry_failed || !works };
        let stored = known.len();
        let simulations = Recorded::new(config, store, asker, point, known).every_fidelity(true)?;
        let member = membership(config, &simulations)
            .filter(|_| SamplePoint::from_simulations(&config.problem, &simulations).is_some());
        if simulations.len() > stored || !members.contains(&point::key(&point.x)) {
            store.append(member.as_slice())?;
        }
        bar.inc(1);
        Ok(member.is_some())
    });
    bar.finish_and_clear();
    let unfinished = outcome?.iter().filter(|&&finished| !finished).count();
    if unfinished > 0 {
        warn(&format!(
            "{unfinished} points were killed or lost. Run the same command again to finish them"
        ));
    }
    Ok(())
}

/// The record that makes a point part of H.
fn membership(config: &Config, simulations: &[Simulation]) -> Option<Record> {
    let fidelities =
        config.problem.fidelities.iter().copied().filter(|&f| result_at(simulations, f).is_some());
    Some(Record::Sample { x: simulations.first()?.x.clone(), fidelities: fidelities.collect() })
}

fn take_in(config: &Config, store: &Store, path: &Path) -> Result<()> {
    let rows = import::read(path, &config.problem)?;
    if rows.iter().any(|row| row.cost_assumed) {
        warn(&format!(
            "{} has no `cost` column, so costs are taken as proportional to the fidelity",
            path.display()
        ));
    }
    let mut history = History::read(&config.store, &config.identity)?;
    let (mut records, mut points, mut seen, mut conflicts) =
        (Vec::new(), Vec::new(), HashSet::new(), 0);
    let mut changed = HashSet::new();
    for row in rows {
        points.extend(seen.insert(point::key(&row.x)).then(|| row.x.clone()));
        let same = |s: &&Simulation| {
            s.fidelity == row.fidelity && (s.outputs.is_some() || row.outputs.is_none())
        };
        match history.simulations_of(&row.x).iter().find(same) {
            Some(stored) => {
                conflicts += usize::from(row.outputs.is_some() && stored.outputs != row.outputs)
            }
            None => {
                changed.insert(point::key(&row.x));
                records.push(Record::Simulation(row.clone()));
                history.add(Record::Simulation(row));
            }
        }
    }
    let simulations = points.iter().map(|x| history.simulations_of(x));
    let partial = simulations
        .clone()
        .filter(|s| SamplePoint::from_simulations(&config.problem, s).is_none())
        .count();
    let unchanged: HashSet<u64> =
        history.sample.iter().map(|x| point::key(x)).filter(|key| !changed.contains(key)).collect();
    let entering =
        simulations.filter(|simulations| !unchanged.contains(&point::key(&simulations[0].x)));
    records.extend(entering.filter_map(|simulations| membership(config, simulations)));
    store.append(&records)?;
    if conflicts > 0 {
        warn(&format!(
            "{conflicts} rows contradict an earlier result for the same point and fidelity. The \
             earlier one stands"
        ));
    }
    if partial > 0 {
        warn(&format!(
            "{partial} points lack some fidelity. They are stored, but ids and inter-ds use only \
             points that have all"
        ));
    }
    Ok(())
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
             a feasible X0, with --radius",
        ),
    }
    page.print()
}
