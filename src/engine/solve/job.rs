//! What one worker is given: one point, and what to find out about it.

use anyhow::Result;

use crate::blackbox::Blackbox;
use crate::config::Config;
use crate::domain::answer::Answer;
use crate::domain::problem::{Level, Problem};
use crate::domain::simulation::{Simulation, outputs_at};
use crate::engine::controller;
use crate::method::{Knowledge, MethodName, Strategy};

pub(super) type JobId = u64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Work {
    /// Simulate this level, for the search.
    Search(Level),
    /// Answer NOMAD, as `eval` does.
    Gate,
    /// Simulate a stored result again. What comes out is compared with it, and not stored.
    Repeat(Level),
}

impl Work {
    /// The highest level that it may reach.
    pub fn level(self, problem: &Problem) -> Level {
        match self {
            Self::Search(level) | Self::Repeat(level) => level,
            Self::Gate => problem.truth(),
        }
    }
}

#[derive(Clone)]
pub(super) struct Job {
    pub id: JobId,
    pub x: Vec<f64>,
    pub work: Work,
    /// Which repeat of a random simulator.
    pub draw: u32,
    /// What the gate knows.
    pub knowledge: Option<Box<Knowledge>>,
    /// How often it has been lost.
    pub losses: usize,
}

/// How a job ended. Only a finished one says anything of its point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fate {
    Finished,
    Lost,
    Cancelled,
}

pub(super) struct Done {
    pub id: JobId,
    pub fate: Fate,
    /// All that the point has. Those from `stored` on are new.
    pub simulations: Vec<Simulation>,
    pub stored: usize,
    /// The gate's.
    pub answer: Option<Answer>,
}

impl Done {
    pub fn new_simulations(&self) -> &[Simulation] {
        &self.simulations[self.stored..]
    }

    pub fn cost(&self) -> f64 {
        self.new_simulations().iter().map(|simulation| simulation.cost).sum()
    }
}

impl Job {
    /// Makes the job's calls. Only the gate has an answer.
    pub fn perform(&self, config: &Config, blackbox: &mut dyn Blackbox) -> Result<Option<Answer>> {
        let problem = &config.problem;
        match self.work {
            Work::Search(level) if is_refused_a_priori(problem, blackbox, level)? => {}
            Work::Search(level) | Work::Repeat(level) => {
                blackbox.simulate(problem.fidelity(level))?;
            }
            Work::Gate => return self.gate(config, blackbox).map(Some),
        }
        blackbox.close().map(|_| None)
    }

    fn gate(&self, config: &Config, blackbox: &mut dyn Blackbox) -> Result<Answer> {
        // The paper's methods need a sample, or a run of their own to learn from.
        let strategy = match config.method {
            MethodName::Truth => Strategy::Truth,
            _ => Strategy::Auto(config.stopped_values),
        };
        let knowledge = self.knowledge.as_ref().expect("the gate is given what it knows");
        let method = knowledge.method(&config.problem, &strategy, &self.x);
        controller::evaluate(&config.problem, &*method, blackbox, &self.x, knowledge.run.best())
    }
}

/// A truth that no cheaper call has cleared meets the a priori constraints first.
fn is_refused_a_priori(
    problem: &Problem,
    blackbox: &mut dyn Blackbox,
    level: Level,
) -> Result<bool> {
    let is_uncleared = level == problem.truth() && blackbox.known().is_empty();
    let Some(fidelity) = problem.a_priori_fidelity.filter(|_| is_uncleared) else {
        return Ok(false);
    };
    blackbox.simulate(fidelity)?;
    Ok(problem.fails_a_priori(outputs_at(blackbox.known(), fidelity).into_iter()))
}
