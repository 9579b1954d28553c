//! A launcher that queues, such as Slurm's `srun`.
//!
//! From outside, `srun` shows neither when its job starts nor whether a bad exit status is the
//! simulator's or the cluster's. So the job is a short script that says both on stderr.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

const STARTED: &str = "fidgate-job-started";
const EXITED: &str = "fidgate-job-exited ";

/// What `srun` says when no retry can help.
const REFUSALS: [&str; 8] = [
    "invalid partition",
    "invalid account",
    "invalid qos",
    "invalid generic resource",
    "unrecognized option",
    "invalid option",
    "node configuration is not available",
    "could not establish a configuration source",
];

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

/// Why a job that never started never will, if its stderr shows that.
pub fn refusal(stderr: &str) -> Option<&'static str> {
    let stderr = stderr.to_lowercase();
    if stderr.contains("fidgate-job.sh") {
        return Some(
            "the compute node cannot read the scratch folder. Set blackbox.scratch_dir to a \
             shared one",
        );
    }
    REFUSALS
        .iter()
        .any(|refusal| stderr.contains(refusal))
        .then_some("the launcher refused the job. Correct blackbox.launcher")
}
