//! What a call is started through, such as Slurm's `srun`.

use std::path::Path;

use anyhow::{Result, ensure};

/// The words put before a command; none, to run it on this machine.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Launcher {
    pub words: Vec<String>,
    /// It may wait in a queue, and may lose the job.
    pub queued: bool,
}

impl Launcher {
    /// `queued` is the key as written, in the section that `place` names.
    pub(super) fn new(words: Vec<String>, queued: Option<bool>, place: &str) -> Result<Self> {
        let is_srun = words.first().is_some_and(|word| Path::new(word).ends_with("srun"));
        let queued = queued.unwrap_or(is_srun);
        ensure!(
            !queued || !words.is_empty(),
            "{place}queued needs a `launcher`, such as [\"srun\"]"
        );
        Ok(Self { words, queued })
    }
}
