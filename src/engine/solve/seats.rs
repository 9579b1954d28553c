//! Keeps the calls that run on this machine to its cores, where the workers stand for a cluster's
//! jobs. Hundreds of them would bring a login node down.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::blackbox::Settings;
use crate::domain::problem::Level;

pub(super) struct Seats {
    free: Mutex<usize>,
    freed: Condvar,
}

pub(super) struct Seat<'a>(&'a Seats);

impl Seats {
    pub fn new() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self { free: Mutex::new(cores), freed: Condvar::new() }
    }

    /// Waits for a seat, if this level needs one.
    pub fn take(&self, blackbox: &Settings, level: Level) -> Option<Seat<'_>> {
        blackbox.launchers.get(level.0).filter(|own| own.words.is_empty() && blackbox.queued)?;
        let free = self.free.lock().unwrap_or_else(PoisonError::into_inner);
        *self.freed.wait_while(free, |free| *free == 0).unwrap_or_else(PoisonError::into_inner) -=
            1;
        Some(Seat(self))
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        *self.0.free.lock().unwrap_or_else(PoisonError::into_inner) += 1;
        self.0.freed.notify_one();
    }
}
