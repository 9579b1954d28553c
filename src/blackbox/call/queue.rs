//! A launcher that queues, such as Slurm's `srun`.
//!
//! From outside, `srun` shows neither when its job starts nor whether a bad exit status is the
//! simulator's or the cluster's. So the job is a short script that says both on stderr.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

const STARTED: &str = "fidgate-job-started";
const EXITED: &str = "fidgate-job-exited ";

/// A line of the job script's.
pub enum Marker {
    Started,
    Exited(i32),
}

/// Writes the job script. It runs its arguments as they are: no word is read by the shell.
pub fn write_script(scratch: &Path) -> Result<PathBuf> {
    let path = scratch.join("fidgate-job.sh");
    let script = format!(
        "echo {STARTED} >&2\n\"$@\"\nstatus=$?\nprintf '\\n{EXITED}%s\\n' $status >&2\nexit \
         $status\n"
    );
    std::fs::write(&path, script).with_context(|| format!("cannot write {}", path.display()))?;
    Ok(path)
}

pub fn marker(line: &str) -> Option<Marker> {
    if line.ends_with(STARTED) {
        return Some(Marker::Started);
    }
    line.split_once(EXITED)?.1.trim().parse().ok().map(Marker::Exited)
}
