//! What is asked of a resident simulator, and what comes of it. Both may cross to a keeper.

use std::ffi::OsString;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::blackbox::job::Usage;
use crate::blackbox::leash::Leash;
use crate::domain::simulation::Outputs;

/// How to start a simulator and read its replies. Equal launches share their processes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Launch {
    pub words: Vec<OsString>,
    pub workdir: OsString,
    pub grace: Duration,
    /// The number of values in a reply.
    pub width: usize,
    /// The outputs' names and which variables have choices, as JSON.
    pub terms: String,
    pub patterns: Vec<String>,
    pub cost_pattern: Option<String>,
    /// Changes with the simulator's files.
    pub version: u64,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Request {
    pub launch: Launch,
    /// Without its newline.
    pub line: String,
    pub timeout: Option<Duration>,
    /// Only `solve` has one, and it needs no keeper.
    #[serde(skip)]
    pub leash: Option<Arc<Leash>>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Exchange {
    /// What a process that was started for this request used before it began to read.
    pub start_up: Option<Usage>,
    pub usage: Usage,
    pub ending: Ending,
    pub stderr: String,
    pub oddity: Option<Oddity>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Ending {
    Replied(Outputs),
    /// It replied that the point fails.
    Refused,
    /// It went on to wait for another request.
    Silent {
        last_line: String,
    },
    /// Several replies came, of which the first may have been held back from an earlier request.
    Ambiguous,
    /// With a status, or by a signal.
    Exited(Result<i32, i32>),
    TimedOut,
    NeverReady,
    CannotStart {
        code: Option<i32>,
        cause: String,
    },
    /// The asker or the keeper has gone.
    Abandoned,
}

/// A breach of the protocol that still left a result.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Oddity {
    Surplus,
    Unflushed,
}

impl Exchange {
    /// One in which no simulator had a part.
    pub fn failed(ending: Ending) -> Self {
        Self {
            start_up: None,
            usage: Usage::default(),
            ending,
            stderr: String::new(),
            oddity: None,
        }
    }
}

impl Ending {
    /// Whether the fault may be the process's, and not the point's.
    pub fn is_worth_a_retry(&self) -> bool {
        matches!(self, Self::Exited(_) | Self::TimedOut | Self::Ambiguous | Self::Abandoned)
    }
}
