//! Releases a Slurm job whatever becomes of its `srun`.
//!
//! An `srun` that is killed as its job starts leaves the job in the queue, and never tells its
//! number. So each job carries the call's name, and a shell that outlives the call's guard looks
//! for that name and cancels what it finds.

use std::path::{Path, PathBuf};
use std::process::{ChildStdout, Command, Stdio};
use std::{io, os::unix::process::CommandExt, thread};

use crate::system;

/// `$1` is the job's mark, and `$2` Slurm's folder. Its input ends when the guard and its whole
/// group are dead. It looks twice, since a last request may still be on its way.
const RELEASE: &str = r#"trap '' HUP INT TERM
read -r word; [ "$word" = done ] && exit
looks=0
for pause in 0 1 1 2 4 8 16 32; do
  sleep $pause
  jobs=$("$2/squeue" --noheader --all --user="$(id -u)" --format='%i %j %k') || continue
  left=$(printf '%s\n' "$jobs" | grep -F -e "$1" | cut -d ' ' -f 1)
  if [ -n "$left" ]; then "$2/scancel" $left; else looks=$((looks + 1)); fi
  [ $looks = 2 ] && exit
done"#;

/// The job of one call.
pub struct Allocation {
    folder: PathBuf,
    mark: String,
}

impl Allocation {
    /// `None` unless the launcher is an `srun` that makes a job of its own, with Slurm's other
    /// commands beside it.
    pub fn of(launcher: &Path, scratch: &Path) -> Option<Self> {
        if !launcher.ends_with("srun") || std::env::var_os("SLURM_JOB_ID").is_some() {
            return None;
        }
        let srun = if launcher.is_absolute() {
            launcher.to_owned()
        } else {
            system::find_on_path(launcher.to_str()?)?
        };
        let (folder, mark) = (srun.parent()?.to_owned(), scratch.file_name()?.to_str()?.to_owned());
        system::is_executable(&folder.join("squeue")).then_some(Self { folder, mark })
    }

    /// Makes the mark the job's name; or its comment, where the user has named it.
    pub fn mark(&self, srun: &mut Command, options: &[String]) {
        srun.env("SLURM_JOB_NAME", &self.mark);
        if options.iter().any(|option| option.starts_with("-J") || option.starts_with("--job-n")) {
            srun.arg(format!("--comment={}", self.mark));
        }
    }

    /// Starts the shell that releases the job, unless `guard` says `done` before it dies.
    pub fn watch(&self, guard: ChildStdout) -> io::Result<()> {
        let mut command = Command::new("/bin/sh");
        command.args(["-c", RELEASE, "fidgate-release", &self.mark]).arg(&self.folder);
        // A user's defaults for `squeue` and `scancel` could hide the job.
        for (name, _) in std::env::vars_os() {
            let text = name.to_string_lossy();
            if text.starts_with("SQUEUE_") || text.starts_with("SCANCEL_") {
                command.env_remove(&name);
            }
        }
        command.stdin(guard).stdout(Stdio::null()).stderr(Stdio::null()).process_group(0);
        let mut shell = command.spawn()?;
        thread::Builder::new().stack_size(64 << 10).spawn(move || shell.wait()).map(drop)
    }
}
