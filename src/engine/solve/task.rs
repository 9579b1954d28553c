//! What one worker does: one point, through the store.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use crate::blackbox::Blackbox;
use crate::domain::answer::Answer;
use crate::domain::point::Point;
use crate::domain::problem::{Level, Problem};
use crate::domain::simulation::{Simulation, outputs_at};
use crate::engine::recorded::{Asker, Recorded};
use crate::engine::{Engine, controller};
use crate::method::{Knowledge, MethodName, Strategy};
use crate::search::Search;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Work {
    /// Simulate this level, for the search.
    Level(Level),
    /// Answer NOMAD, as `eval` does.
    Gate,
}

impl Work {
    pub fn fidelity(self, problem: &Problem) -> Option<f64> {
        match self {
            Self::Level(level) => Some(problem.fidelity(level)),
            Self::Gate => None,
        }
    }

    /// What to set aside for it.
    pub fn cost(self, search: &Search, truth: f64) -> f64 {
        match self {
            Self::Level(level) => search.cost(level).unwrap_or(truth),
            Self::Gate => truth,
        }
    }
}

pub(super) struct Task {
    pub engine: Arc<Engine>,
    pub run: String,
    pub point: Point,
    pub work: Work,
    /// A call that takes longer is ended.
    pub limit: Option<Duration>,
    /// What the gate knows.
    pub knowledge: Option<Knowledge>,
}

pub(super) struct Done {
    pub x: Vec<f64>,
    pub work: Work,
    /// All that the point has. Those from `stored` on are new.
    pub simulations: Vec<Simulation>,
    pub stored: usize,
    /// Of the new ones.
    pub cost: f64,
    /// The gate's.
    pub answer: Option<Answer>,
}

impl Task {
    pub fn perform(self) -> Result<Done> {
        let Self { engine, point, work, .. } = &self;
        let Engine { config, store, .. } = &**engine;
        let problem = &config.problem;
        engine.recheck_if_due()?;
        let _claim = store.claim(&point.x);
        let (known, simulator_works) = store
            .read(|view| Ok((view.point(&point.x)?.simulations, view.summary().simulator_works)))?;
        let (stored, asker) = (known.len(), Asker::new(config, &self.run, simulator_works));
        let driver = config.blackbox.driver_within(problem, point, 0, self.limit);
        let mut blackbox = Recorded::with_driver(engine, asker, driver, known);

        let answer = match (work, &self.knowledge) {
            (Work::Level(level), _) => {
                simulate(problem, &mut blackbox, *level)?;
                None
            }
            (Work::Gate, knowledge) => {
                // The paper's methods need a sample, or a run of their own to learn from.
                let strategy = match config.method {
                    MethodName::Truth => Strategy::Truth,
                    _ => Strategy::Auto(config.stopped_values),
                };
                let knowledge = knowledge.clone().unwrap_or_default();
                let (method, best) =
                    (knowledge.method(problem, &strategy, &point.x), knowledge.run.best());
                Some(controller::evaluate(problem, &*method, &mut blackbox, &point.x, best)?)
            }
        };
        let simulations = blackbox.known().to_vec();
        let cost = simulations[stored..].iter().map(|simulation| simulation.cost).sum();
        Ok(Done { x: point.x.clone(), work: *work, simulations, stored, cost, answer })
    }
}

/// A truth that no cheaper call has cleared meets the a priori constraints first.
fn simulate(problem: &Problem, blackbox: &mut dyn Blackbox, level: Level) -> Result<()> {
    let is_uncleared = level == problem.truth() && blackbox.known().is_empty();
    if let Some(fidelity) = problem.a_priori_fidelity.filter(|_| is_uncleared) {
        blackbox.simulate(fidelity)?;
        if problem.fails_a_priori(outputs_at(blackbox.known(), fidelity).into_iter()) {
            return blackbox.close().map(drop);
        }
    }
    blackbox.simulate(problem.fidelity(level))?;
    blackbox.close().map(drop)
}
