//! What one worker's thread does: one job, with the config's simulator, through the store.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock, Weak};

use anyhow::{Context, Result};

use super::job::{Done, Fate, Job, Work};
use super::seats::Seats;
use crate::blackbox::{Blackbox, Driver, Leash};
use crate::domain::answer::{Answer, Reason};
use crate::domain::point::{self, Point};
use crate::domain::problem::{Ascent, Problem};
use crate::domain::simulation::{Simulation, Status, outputs_at};
use crate::engine::Engine;
use crate::engine::recheck::Unstored;
use crate::engine::recorded::{Asker, Recorded};
use crate::store::Claim;

/// A claim on a point, which the first job to need it takes, and the last lets go.
type SharedClaim = Arc<OnceLock<Option<Claim>>>;

/// The claims of the jobs in flight. They keep other processes off a point. This run's own calls
/// on it go side by side, unless one builds on the other.
#[derive(Default)]
pub(super) struct Claims(HashMap<u64, Weak<OnceLock<Option<Claim>>>>);

impl Claims {
    pub fn share(&mut self, problem: &Problem, job: &Job) -> SharedClaim {
        self.0.retain(|_, claim| claim.strong_count() > 0);
        if problem.ascent != Ascent::Restarts {
            return SharedClaim::default();
        }
        let shared = self.0.entry(point::key(&claimed(job))).or_default();
        let claim = shared.upgrade().unwrap_or_default();
        *shared = Arc::downgrade(&claim);
        claim
    }
}

/// Each repeat of a random simulator has a claim of its own.
fn claimed(job: &Job) -> Vec<f64> {
    job.x.iter().copied().chain((job.draw > 0).then_some(job.draw.into())).collect()
}

pub(super) struct Task {
    pub engine: Arc<Engine>,
    pub run: String,
    pub job: Job,
    pub claim: SharedClaim,
    pub leash: Arc<Leash>,
    pub seats: Arc<Seats>,
}

impl Task {
    pub fn perform(self) -> Result<Done> {
        let Self { engine, job, leash, .. } = &self;
        let (problem, point) = (&engine.config.problem, Point::new(job.x.clone()));
        engine.recheck_if_due()?;
        let _seat = self.seats.take(&engine.config.blackbox, job.work.level(problem));
        let driver = engine.config.blackbox.driver_within(problem, &point, job.draw, Some(leash));
        let fidelity = problem.fidelity(job.work.level(problem));
        let (simulations, stored, answer) = match job.work {
            Work::Repeat(_) => (self.aside(driver, fidelity)?, 0, None),
            Work::Search(_) | Work::Gate => self.through_the_store(driver)?,
        };

        let has_result = match &answer {
            Some(answer) => answer.reason != Reason::Failed,
            None => outputs_at(&simulations[stored..], fidelity).is_some(),
        };
        let last = simulations[stored..].iter().rfind(|s| s.status != Status::Closed);
        let fate = match last.map(|simulation| simulation.status) {
            _ if has_result => Fate::Finished,
            _ if leash.is_cancelled() => Fate::Cancelled,
            // A job that a cluster loses has been tried again already.
            Some(Status::Killed) => Fate::Lost,
            _ => Fate::Finished,
        };
        Ok(Done { id: job.id, fate, simulations, stored, answer })
    }

    /// All of the point's simulations, how many of them were stored, and the gate's answer.
    fn through_the_store<'a>(
        &'a self,
        driver: Box<dyn Driver + 'a>,
    ) -> Result<(Vec<Simulation>, usize, Option<Answer>)> {
        let (Engine { config, store, .. }, job) = (&*self.engine, &self.job);
        self.claim.get_or_init(|| store.claim(&claimed(job)));
        let (mut simulations, simulator_works) = store
            .read(|view| Ok((view.point(&job.x)?.simulations, view.summary().simulator_works)))?;
        let stored = simulations.len();
        let own = simulations.extract_if(.., |simulation| simulation.draw == job.draw).collect();
        let asker = Asker::new(config, &self.run, simulator_works);
        let mut blackbox = Recorded::with_driver(&self.engine, asker, driver, own);
        let answer = job.perform(config, &mut blackbox)?;
        simulations.extend_from_slice(blackbox.known());
        Ok((simulations, stored, answer))
    }

    fn aside(&self, mut driver: Box<dyn Driver + '_>, fidelity: f64) -> Result<Vec<Simulation>> {
        let (config, mut log) = (&self.engine.config, Unstored(Vec::new()));
        driver.reach(fidelity, &mut log).with_context(|| config.path.display().to_string())?;
        driver.close(&mut log)?;
        log.0.iter_mut().for_each(|simulation| config.problem.judge(simulation));
        Ok(log.0)
    }
}
