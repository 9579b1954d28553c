//! The kinds of simulator: a [`Driver`] each.

mod batch;
mod draws;
mod final_outputs;
mod point_folder;
mod resident;
mod stages;
mod stream;

pub(crate) use batch::Batch;
pub(crate) use resident::keep;

use super::driver::Driver;
use super::job::Job;
use crate::config::simulator::Kind;

pub fn driver<'a>(job: Job<'a>) -> Box<dyn Driver + 'a> {
    match job.settings.kind {
        Kind::Final if job.settings.has_point_folder() => Box::new(stages::Stages::new(job)),
        Kind::Final => Box::new(final_outputs::FinalOutputs(job)),
        Kind::Stream => Box::new(stream::Stream::new(job)),
        Kind::Draws { truth } => Box::new(draws::SampleAverage { job, truth }),
        Kind::Stages => Box::new(stages::Stages::new(job)),
    }
}
