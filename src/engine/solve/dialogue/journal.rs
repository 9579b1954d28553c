//! The calls that the caller has told of: in the store, by point, and in their order.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::domain::simulation::{Simulation, Status};
use crate::engine::Engine;
use crate::store::{History, Record};

/// The kinds of failure that are warned of. A caller's messages may differ with every point.
const WARNINGS: usize = 4;

pub struct Journal<'a> {
    engine: &'a Engine,
    pub history: History,
    /// Each with whether it is from before this run.
    calls: Vec<(Simulation, bool)>,
    warned_of: HashSet<String>,
}

impl<'a> Journal<'a> {
    pub fn new(engine: &'a Engine, mut history: History) -> Self {
        history.answers = Vec::new();
        let is_call = |s: &&Simulation| !matches!(s.status, Status::Closed | Status::Skipped);
        let calls = history.simulations().filter(is_call).map(|s| (s.clone(), true)).collect();
        Self { engine, history, calls, warned_of: HashSet::new() }
    }

    /// Lists a call that is not to be stored as a result.
    pub fn list(&mut self, simulation: &Simulation) {
        self.calls.push((simulation.clone(), simulation.imported));
    }

    /// Waiting for the disk pays only for a result that took real time.
    pub fn keep(&mut self, simulations: &[Simulation], took_time: bool) {
        let records: Vec<_> = simulations.iter().cloned().map(Record::Simulation).collect();
        for simulation in simulations {
            if let Some(kind) = simulation.notice().filter(|_| self.warned_of.len() < WARNINGS) {
                self.warned_of.insert(kind);
                self.engine.report(simulation);
            }
            self.list(simulation);
        }
        self.engine.keep_with(&records, took_time);
        records.into_iter().for_each(|record| self.history.add(record));
    }

    /// The `history` of a result.
    pub fn rows(&self, from: usize) -> Vec<Value> {
        let problem = &self.engine.config.problem;
        let row = |(call, is_earlier): &(Simulation, bool)| {
            json!({
                "x": problem.x_json(&call.x),
                "fidelity": call.fidelity,
                "outputs": call.outputs.as_ref().map(|outputs| problem.printed(outputs)),
                "status": if call.cancelled { "cancelled" } else { call.status.name() },
                "cost": call.cost,
                "seconds": call.seconds,
                "earlier": is_earlier,
            })
        };
        self.calls.iter().skip(from).map(row).collect()
    }
}
