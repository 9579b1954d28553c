//! A job whose calls the caller makes, one trial at a time.
//!
//! A job is a pure function of its simulations. So it is performed again from its start after each
//! result, as far as the next call that has not been made.

use anyhow::{Result, bail};

use crate::blackbox::Blackbox;
use crate::config::Config;
use crate::domain::answer::Answer;
use crate::domain::simulation::{Simulation, Status};
use crate::engine::solve::job::{Done, Fate, Job, Work};

pub struct Errand {
    pub job: Job,
    /// The point's simulations when the job began.
    stored: Vec<Simulation>,
    pub made: Vec<Simulation>,
    /// A stored failure is tried again.
    retries: bool,
}

pub enum Step {
    /// At this fidelity.
    Call(f64),
    End(Option<Box<Answer>>),
}

impl Errand {
    pub fn new(job: Job, stored: &[Simulation], retries: bool) -> Self {
        let stored = if matches!(job.work, Work::Repeat(_)) { Vec::new() } else { stored.to_vec() };
        Self { job, stored, made: Vec::new(), retries }
    }

    pub fn step(&self, config: &Config) -> Result<Step> {
        let stands = |s: &&Simulation| {
            s.draw == self.job.draw
                && (s.outputs.is_some() || (s.status == Status::Failed && !self.retries))
        };
        let known = self.stored.iter().filter(stands).cloned().collect();
        let mut replay = Replay { known, made: self.made.iter(), missing: None };
        let answer = self.job.perform(config, &mut replay);
        replay.missing.map_or_else(
            || answer.map(|answer| Step::End(answer.map(Box::new))),
            |fidelity| Ok(Step::Call(fidelity)),
        )
    }

    pub fn end(self, fate: Fate, answer: Option<Answer>) -> Done {
        let stored = self.stored.len();
        Done {
            id: self.job.id,
            fate,
            simulations: [self.stored, self.made].concat(),
            stored,
            answer,
        }
    }
}

struct Replay<'a> {
    known: Vec<Simulation>,
    made: std::slice::Iter<'a, Simulation>,
    missing: Option<f64>,
}

impl Blackbox for Replay<'_> {
    fn known(&self) -> &[Simulation] {
        &self.known
    }

    fn simulate(&mut self, fidelity: f64) -> Result<f64> {
        if let Some(known) = self.known.iter().rfind(|s| s.fidelity == fidelity) {
            return Ok(known.cost);
        }
        let Some(made) = self.made.next() else {
            self.missing = Some(fidelity);
            bail!("the call has not been made yet");
        };
        self.known.push(made.clone());
        Ok(made.cost)
    }

    fn close(&mut self) -> Result<f64> {
        Ok(0.0)
    }
}
