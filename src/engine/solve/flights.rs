//! The jobs that are out.

use std::collections::BTreeMap;

use super::job::{Job, JobId, Work};

pub(super) struct Flight {
    pub x: Vec<f64>,
    pub work: Work,
    pub draw: u32,
    pub losses: usize,
    /// When it was handed out.
    pub since: f64,
    /// Nothing waits for it any more.
    pub is_dismissed: bool,
}

#[derive(Default)]
pub(super) struct Flights {
    all: BTreeMap<JobId, Flight>,
    /// Dismissed, and their workers have yet to hear of it.
    untold: Vec<JobId>,
}

impl Flights {
    pub fn launch(&mut self, job: &Job, now: f64) {
        let (x, Job { id, work, draw, losses, .. }) = (job.x.clone(), job);
        let (work, draw, losses) = (*work, *draw, *losses);
        self.all.insert(*id, Flight { x, work, draw, losses, since: now, is_dismissed: false });
    }

    pub fn land(&mut self, id: JobId) -> Flight {
        self.untold.retain(|&other| other != id);
        self.all.remove(&id).expect("a job ends once")
    }

    pub fn iter(&self) -> impl Iterator<Item = &Flight> + Clone {
        self.all.values()
    }

    /// Those that something still waits for.
    pub fn awaited(&self) -> impl Iterator<Item = &Flight> {
        self.iter().filter(|flight| !flight.is_dismissed)
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn dismiss(&mut self, is_useless: impl Fn(&Flight) -> bool) {
        for (&id, flight) in &mut self.all {
            if !flight.is_dismissed && is_useless(flight) {
                flight.is_dismissed = true;
                self.untold.push(id);
            }
        }
    }

    /// The jobs dismissed since the last time.
    pub fn take_dismissed(&mut self) -> Vec<JobId> {
        std::mem::take(&mut self.untold)
    }
}
