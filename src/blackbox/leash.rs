//! The hold that `solve` keeps on a call while it runs.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

#[derive(Debug, Default)]
pub(crate) struct Leash {
    is_cancelled: AtomicBool,
    terms: Mutex<Terms>,
}

/// They change as a run learns what is usual.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Terms {
    /// The seconds after which the call is overdue.
    pub patience: Option<f64>,
    /// What a second costs, for a call that is ended before it has said its cost.
    pub rate: Option<f64>,
}

impl Leash {
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }

    pub fn set(&self, terms: Terms) {
        *self.terms.lock().unwrap_or_else(PoisonError::into_inner) = terms;
    }

    pub(super) fn terms(&self) -> Terms {
        *self.terms.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn limit(&self) -> Option<Duration> {
        Duration::try_from_secs_f64(self.terms().patience?).ok()
    }

    /// How long a call of this age may go without a look at its leash. Hundreds may be waiting.
    pub(super) fn slack(age: Duration) -> Duration {
        (age / 20).clamp(Duration::from_millis(20), Duration::from_millis(200))
    }
}
