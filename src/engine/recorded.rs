//! A point's simulator behind the store: nothing stored is simulated again, and everything
//! simulated is stored.

use anyhow::{Context, Result};

use super::Engine;
use crate::blackbox::{Blackbox, Driver, Log};
use crate::config::Config;
use crate::domain::point::Point;
use crate::domain::problem::Ascent;
use crate::domain::simulation::{Simulation, Status, result_at};
use crate::store::Record;

/// Who asks for simulations, which decides whether a stored failure stands.
#[derive(Clone, Copy)]
pub struct Asker<'a> {
    pub run: &'a str,
    /// Try crashed simulations again.
    pub retries: bool,
}

impl<'a> Asker<'a> {
    /// A simulator that has never worked is being repaired: its crashes say nothing of a point.
    pub fn new(config: &Config, run: &'a str, simulator_works: bool) -> Self {
        Self { run, retries: config.retry_failed || !simulator_works }
    }
}

pub struct Recorded<'a> {
    driver: Box<dyn Driver + 'a>,
    log: StoreLog<'a>,
    /// How many of the known simulations were in the store already.
    stored: usize,
    /// Which of them have been counted in a cost.
    counted: Vec<bool>,
}

struct StoreLog<'a> {
    engine: &'a Engine,
    asker: Asker<'a>,
    known: Vec<Simulation>,
}

impl<'a> Recorded<'a> {
    pub fn new(
        engine: &'a Engine,
        asker: Asker<'a>,
        point: &'a Point,
        known: Vec<Simulation>,
    ) -> Self {
        let driver = engine.config.blackbox.driver(&engine.config.problem, point);
        Self::with_driver(engine, asker, driver, known)
    }

    pub fn with_driver(
        engine: &'a Engine,
        asker: Asker<'a>,
        driver: Box<dyn Driver + 'a>,
        known: Vec<Simulation>,
    ) -> Self {
        Self {
            driver,
            stored: known.len(),
            counted: Vec::new(),
            log: StoreLog { engine, asker, known },
        }
    }

    /// Simulates the a priori fidelity and every level, and returns all that is known of the point.
    pub fn every_fidelity(mut self, stop_a_priori: bool) -> Result<Vec<Simulation>> {
        let problem = &self.log.engine.config.problem;
        for &fidelity in problem.a_priori_fidelity.iter().chain(&problem.fidelities) {
            if stop_a_priori
                && problem.fails_a_priori(self.known().iter().filter_map(|s| s.outputs.as_ref()))
            {
                break;
            }
            self.simulate(fidelity)?;
        }
        self.close()?;
        Ok(self.log.known)
    }

    /// Whether there is nothing to gain from simulating this fidelity.
    fn is_settled(&self, fidelity: f64) -> bool {
        let (problem, known) = (&self.log.engine.config.problem, &self.log.known);
        let blocks = |s: &Simulation| {
            let on_the_way = problem.ascent == Ascent::PassesThrough
                && s.status.is_failure()
                && self.is_on_the_way(s, fidelity);
            s.fidelity == fidelity || on_the_way
        };
        result_at(known, fidelity).is_some()
            || known.iter().enumerate().any(|(index, s)| {
                blocks(s)
                    && (index >= self.stored || self.log.still_stands(s))
                    && s.status != Status::Closed
            })
    }

    /// Whether a simulation is part of the work that reaches a fidelity.
    fn is_on_the_way(&self, simulation: &Simulation, fidelity: f64) -> bool {
        let problem = &self.log.engine.config.problem;
        let is_level = |fidelity| Some(fidelity) != problem.a_priori_fidelity;
        let resumes = problem.ascent != Ascent::Restarts
            && is_level(fidelity)
            && is_level(simulation.fidelity);
        simulation.fidelity == fidelity || (resumes && simulation.fidelity < fidelity)
    }

    /// The cost of the new simulations, and of the stored ones that lead to a fidelity.
    fn count(&mut self, fidelity: Option<f64>) -> f64 {
        self.counted.resize(self.log.known.len(), false);
        let mut cost = 0.0;
        for (index, simulation) in self.log.known.iter().enumerate() {
            let is_due = index >= self.stored
                || fidelity.is_some_and(|fidelity| self.is_on_the_way(simulation, fidelity));
            // A method would take a preparation for the cost of a level.
            if is_due
                && !simulation.preparation
                && !std::mem::replace(&mut self.counted[index], true)
            {
                cost += simulation.cost;
            }
        }
        cost
    }
}

impl Blackbox for Recorded<'_> {
    fn known(&self) -> &[Simulation] {
        &self.log.known
    }

    fn simulate(&mut self, fidelity: f64) -> Result<f64> {
        if !self.is_settled(fidelity) {
            let config = self.log.engine.config.path.display();
            self.driver.reach(fidelity, &mut self.log).with_context(|| config.to_string())?;
        }
        Ok(self.count(Some(fidelity)))
    }

    fn close(&mut self) -> Result<f64> {
        self.driver.close(&mut self.log)?;
        Ok(self.count(None))
    }
}

impl StoreLog<'_> {
    /// Whether a stored failure is taken as a fact. `docs/reliability.md` has the rules.
    fn still_stands(&self, failure: &Simulation) -> bool {
        let same_run = failure.run == self.asker.run;
        let limit = self.engine.config.blackbox.timeout.map(|limit| limit.as_secs_f64());
        match failure.status {
            Status::Ok | Status::Skipped => true,
            Status::Failed => !self.asker.retries,
            Status::Timeout => {
                same_run
                    && !self.engine.config.retry_failed
                    && limit.is_some()
                    && limit <= failure.timeout_s
            }
            Status::Killed | Status::Lost | Status::Closed => false,
        }
    }
}

impl Log for StoreLog<'_> {
    fn known(&self) -> &[Simulation] {
        &self.known
    }

    fn record(&mut self, mut simulations: Vec<Simulation>) {
        for simulation in &mut simulations {
            self.asker.run.clone_into(&mut simulation.run);
            self.engine.config.problem.judge(simulation);
            self.engine.report(simulation);
        }
        if !simulations.is_empty() {
            // The result is paid for, so it is used even if it cannot be stored.
            let records: Vec<_> = simulations.iter().cloned().map(Record::Simulation).collect();
            self.engine.keep(&records);
            self.known.append(&mut simulations);
        }
    }
}
