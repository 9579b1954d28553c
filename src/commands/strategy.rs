//! From a config to its store, and to the method that a run follows.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, ensure};

use super::terminal::warn;
use crate::assignment::{Assignment, SamplePoint};
use crate::config::Config;
use crate::method::{MethodName, Strategy, ids, inter_ds};
use crate::simulation::Simulation;
use crate::store::{self, History, Record, Store};
use crate::{point, text};

/// Opens a config's store, and warns of any damage in it.
pub fn open_store(config: &Config) -> Result<Store> {
    let store = Store::open(&config.store, &config.identity)?;
    store.damage.warning(&config.store).iter().for_each(|warning| warn(warning));
    Ok(store)
}

/// Reads all of a config's store, and warns of any damage in it.
pub fn read_history(config: &Config) -> Result<History> {
    let history = History::read(&config.store, &config.identity)?;
    history.damage.warning(&config.store).iter().for_each(|warning| warn(warning));
    Ok(history)
}

/// Returns the strategy, and a digest of all that decides its answers.
pub fn load(config: &Config, store: &Store) -> Result<(Strategy, String)> {
    let digest = |sample: u64| {
        format!(
            "{:016x}",
            xxhash_rust::xxh3::xxh3_64_with_seed(config.decisive_settings().as_bytes(), sample)
        )
    };
    Ok(match config.method {
        MethodName::Truth => (Strategy::Truth, digest(0)),
        MethodName::Dids => (Strategy::Dids, digest(0)),
        MethodName::Auto => (Strategy::Auto(config.stopped_values), digest(0)),
        MethodName::Ids | MethodName::InterDs => {
            let (setup, stored) = store.read(|view| {
                let setup = digest(view.summary().sample_digest);
                view.assignment(&setup).map(|stored| (setup, stored))
            })?;
            let solution = match stored {
                Some(solution) => solution,
                None => solve(config, store, &setup)?,
            };
            (Strategy::Assigned(solution), setup)
        }
    })
}

/// Solves Q and stores the solution, so that it is solved once per sample.
fn solve(config: &Config, store: &Store, setup: &str) -> Result<Assignment> {
    let sample = read_sample(config)?;
    ensure!(
        !sample.is_empty(),
        "the method `{}` needs a sample at every fidelity, and {} has none. Run: fidgate sample \
         {} --size 100",
        config.method_label(),
        config.store.display(),
        text::shell_word(&config.path)
    );
    let solution = match config.method {
        MethodName::InterDs => inter_ds::assign(
            &config.problem,
            &sample,
            config.inter_ds_epsilon,
            config.include_truth,
        ),
        _ => ids::assign(&config.problem, &sample, config.include_truth),
    };
    caveats(config, &solution).iter().for_each(|caveat| warn(caveat));
    let record = Record::Assignment { setup: setup.to_owned(), solution: solution.clone() };
    store.append(&[record]).unwrap_or_else(|error| warn(&format!("{error:#}")));
    Ok(solution)
}

/// What a user should know of a solution of Q.
pub fn caveats(config: &Config, solution: &Assignment) -> Vec<String> {
    let no_feasible_point = match config.method {
        MethodName::InterDs => {
            "the sample has no feasible point. inter-ds has no fallback, and may reject every \
             good point"
        }
        _ => "the sample has no feasible point, so every constraint falls back to the truth",
    };
    [
        (
            solution.estimates.feasible == 0,
            format!(
                "{no_feasible_point}. Sample nearer to a \
            feasible point, with --radius"
            ),
        ),
        (
            !solution.exact,
            "subproblem Q is too large to solve exactly: this is the best \
            assignment found in a bounded search"
                .to_owned(),
        ),
    ]
    .into_iter()
    .filter_map(|(applies, caveat)| applies.then_some(caveat))
    .collect()
}

/// The points of H that have every level of this config. Only they are held in memory.
pub fn read_sample(config: &Config) -> Result<Vec<SamplePoint>> {
    let (mut order, mut seen) = (Vec::new(), HashSet::new());
    store::scan(&config.store, Some(&config.identity), |record| {
        if let Record::Sample { x, .. } = record {
            order.extend(Some(point::key(&x)).filter(|&key| seen.insert(key)));
        }
    })?;
    let mut points: HashMap<u64, Vec<Simulation>> =
        order.iter().map(|&key| (key, Vec::new())).collect();
    store::scan(&config.store, Some(&config.identity), |record| {
        if let Record::Simulation(simulation) = record
            && let Some(simulations) = points.get_mut(&point::key(&simulation.x))
        {
            simulations.push(simulation);
        }
    })?;
    Ok(order
        .iter()
        .filter_map(|key| SamplePoint::from_simulations(&config.problem, &points[key]))
        .collect())
}
