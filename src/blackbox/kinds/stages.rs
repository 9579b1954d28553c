//! Levels that build on each other: stages, each of which computes some of the outputs, and calls
//! that go on from what the last one left in `{point_dir}`.

use anyhow::Result;

use super::final_outputs;
use super::point_folder::PointFolder;
use crate::blackbox::driver::{Driver, Log};
use crate::blackbox::job::Job;
use crate::config::simulator::Kind;
use crate::config::template::Placeholder;
use crate::domain::number;
use crate::domain::problem::Ascent;
use crate::domain::simulation::{Outputs, Simulation, outputs_at, result_at};

pub(super) struct Stages<'a> {
    job: Job<'a>,
    folder: Option<PointFolder>,
}

impl<'a> Stages<'a> {
    pub fn new(job: Job<'a>) -> Self {
        Self { job, folder: None }
    }

    fn uses_folder(&self, fidelity: f64) -> bool {
        self.job.program(fidelity).uses(|placeholder| placeholder == Placeholder::PointFolder)
    }

    /// One call, with the point's folder if it names that.
    fn call(&mut self, fidelity: f64) -> Result<Vec<Simulation>> {
        if self.uses_folder(fidelity) && self.folder.is_none() {
            self.folder = Some(PointFolder::create(self.job.settings)?);
        }
        let job = Job { folder: self.folder.as_ref().map(PointFolder::path), ..self.job };
        let computes = &job.program(fidelity).computes;
        let width = if job.settings.kind == Kind::Stages { computes.len() } else { job.width() };
        let records = final_outputs::records(job, fidelity, width)?;
        if let Some(folder) = &mut self.folder {
            folder.filled.extend(result_at(&records, fidelity).map(|_| fidelity));
        }
        Ok(records)
    }

    /// Runs the levels below `fidelity` again whose results are stored but whose files are gone.
    /// If one fails now, that is recorded as the failure of `fidelity`.
    fn refill(&mut self, fidelity: f64, log: &mut dyn Log) -> Result<bool> {
        let job = self.job;
        self.folder.take_if(|folder| !folder.path().is_dir());
        for &lower in job.problem.fidelities.iter().take_while(|&&lower| lower < fidelity) {
            let is_there = self.folder.as_ref().is_some_and(|own| own.filled.contains(&lower));
            if is_there || !self.uses_folder(lower) {
                continue;
            }
            let mut records = self.call(lower)?;
            let mut failure = records.pop_if(|last| last.outputs.is_none());
            let has_failed = failure.is_some();
            if let Some(failure) = &mut failure {
                let cause = failure.message.as_deref().unwrap_or(failure.status.name());
                let lower = number::exact(lower);
                failure.message = Some(format!("fidelity {lower} failed on its rerun: {cause}"));
                failure.fidelity = fidelity;
            }
            log.record(
                records.into_iter().map(Simulation::into_preparation).chain(failure).collect(),
            );
            if has_failed {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Simulates one level. A stage adds its outputs to those `so_far`.
    fn step(&mut self, fidelity: f64, so_far: &Outputs, log: &mut dyn Log) -> Result<()> {
        let job = self.job;
        let builds_on = job.problem.ascent == Ascent::PassesThrough
            && self.uses_folder(fidelity)
            && Some(fidelity) != job.problem.a_priori_fidelity;
        job.persist(log, |log| {
            if builds_on && !self.refill(fidelity, log)? {
                return Ok(());
            }
            let mut records = self.call(fidelity)?;
            let own = records.last_mut().and_then(|last| last.outputs.as_mut());
            if let Some(own) = own.filter(|_| job.settings.kind == Kind::Stages) {
                let values = std::mem::replace(own, so_far.clone()).0;
                let columns = job.program(fidelity).computes.iter();
                columns.zip(values).for_each(|(&column, value)| own[column] = value);
            }
            log.record(records);
            Ok(())
        })
    }
}

impl Driver for Stages<'_> {
    fn reach(&mut self, target: f64, log: &mut dyn Log) -> Result<()> {
        let problem = self.job.problem;
        let mut so_far = Outputs(vec![f64::NAN; self.job.width()]);
        if problem.ascent == Ascent::Restarts || Some(target) == problem.a_priori_fidelity {
            return self.step(target, &so_far, log);
        }
        for &fidelity in problem.fidelities.iter().take_while(|&&fidelity| fidelity <= target) {
            if outputs_at(log.known(), fidelity).is_none() {
                self.step(fidelity, &so_far, log)?;
            }
            // Without this level there can be no truth, so the later ones would be wasted.
            let Some(outputs) = outputs_at(log.known(), fidelity) else { break };
            so_far = outputs.clone();
        }
        Ok(())
    }

    fn close(&mut self, log: &mut dyn Log) -> Result<()> {
        let Job { settings, problem, point, .. } = self.job;
        let Some(folder) = self.folder.take() else { return Ok(()) };
        let is_whole = settings.keep_best && folder.filled.contains(&problem.true_fidelity());
        // A result that no run has asked for is a recheck's, and never a best.
        let truth = result_at(log.known(), problem.true_fidelity())
            .filter(|truth| is_whole && !truth.run.is_empty());
        match truth.and_then(|truth| truth.outputs.as_ref()) {
            Some(truth) => folder.keep_if_best(settings, problem, &point.x, truth),
            None => Ok(()),
        }
    }
}
