//! Results that the caller had before the run.

use super::messages::{self, Fault, Row};
use super::trials::Trials;
use crate::domain::point;
use crate::domain::problem::Problem;
use crate::domain::simulation::Simulation;

/// The `run` of such results in the store.
const RUN: &str = "(data)";

pub fn read(problem: &Problem, rows: &[Row]) -> Result<Vec<Simulation>, Fault> {
    let simulation = |row: &Row| {
        Ok(Simulation {
            x: problem.read_x(&row.x)?,
            fidelity: problem.fidelity(row.level(problem)?),
            outputs: Some(messages::outputs(problem, &row.outputs)?),
            cost: row.cost.map_or(0.0, |cost| cost.0),
            cost_assumed: row.cost.is_none(),
            seconds: row.seconds.map_or(0.0, |seconds| seconds.0),
            imported: true,
            run: RUN.to_owned(),
            ..Simulation::default()
        })
    };
    let numbered = (1..).zip(rows);
    numbered
        .map(|(n, row)| simulation(row).map_err(|f: Fault| format!("data, row {n}: {f}")))
        .collect()
}

/// Stores what is new, and returns how many results differ from those that stay in the store. Of a
/// random simulator, such a result is another draw.
pub fn take(trials: &mut Trials, problem: &Problem, results: Vec<Simulation>) -> usize {
    let (mut fresh, mut contradictions) = (std::collections::BTreeMap::<u64, usize>::new(), 0);
    let mut groups: Vec<Vec<Simulation>> = Vec::new();
    for mut result in results {
        let place = *fresh.entry(point::key(&result.x)).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        let known = trials.journal.history.simulations_of(&result.x).iter().chain(&groups[place]);
        let known = known.filter(|s| s.fidelity == result.fidelity && s.outputs.is_some());
        if known.clone().any(|other| other.outputs == result.outputs) {
            continue;
        }
        result.draw = known.map(|other| other.draw + 1).max().unwrap_or(0);
        match result.draw > 0 && !problem.noisy {
            true => contradictions += 1,
            false => groups[place].push(result),
        }
    }
    groups.retain(|group| !group.is_empty());
    trials.journal.keep(&groups.concat(), true);
    for group in groups {
        let all = trials.journal.history.simulations_of(&group[0].x);
        trials.run.inherit(all, all.len() - group.len());
    }
    trials.run.reconsider();
    contradictions
}
