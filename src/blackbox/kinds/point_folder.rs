//! `{point_dir}`: a folder that lasts while one point climbs its levels, and may be kept for the best.

use std::fs::{self, File};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tempfile::TempDir;

use crate::blackbox::process::guard::Guard;
use crate::config::simulator::Settings;
use crate::domain::problem::Problem;
use crate::domain::simulation::Outputs;

/// After fidgate's death, the folder outlasts the simulator's grace by this much.
const AFTER_GRACE: Duration = Duration::from_millis(500);

pub struct PointFolder {
    folder: TempDir,
    /// It has no process to watch, and only removes the folder if fidgate dies.
    guard: Guard,
    /// The fidelities that have run in it.
    pub filled: Vec<f64>,
}

/// Says whose the kept folder is.
#[derive(Serialize, Deserialize)]
struct Kept {
    x: Vec<Value>,
    /// In the user's sign.
    f: f64,
    /// As printed, to judge it by once a limit has moved.
    outputs: Option<Outputs>,
    /// Tells the store from an earlier one of the same name, whose best counts for nothing.
    store: (u64, Option<SystemTime>),
}

impl Kept {
    /// Its value to minimize, if it is feasible as the problem stands now.
    fn objective(self, problem: &Problem) -> Option<f64> {
        problem.read_x(&self.x).ok().filter(|x| problem.admits(x))?;
        match self.outputs.filter(|printed| printed.0.len() == problem.roles.len()) {
            Some(printed) => problem.feasible_objective(&problem.judged(printed)),
            None => Some(problem.shown_f(self.f)),
        }
    }
}

impl PointFolder {
    pub fn create(settings: &Settings) -> Result<Self> {
        // Beside the store, keeping it is a rename.
        let beside_store = Path::new(&settings.store).parent().filter(|_| settings.keep_best);
        let root = beside_store.unwrap_or(&settings.scratch_root);
        let folder = tempfile::Builder::new()
            .prefix("fidgate-point-")
            .rand_bytes(12)
            .permissions(fs::Permissions::from_mode(0o700))
            .tempdir_in(root)
            .with_context(|| {
                format!(
                    "cannot make {{point_dir}} in {}. Make it writable, or set blackbox.scratch_dir",
                    root.display()
                )
            })?;
        let guard = Guard::start(settings.grace + AFTER_GRACE, folder.path(), None)?;
        Ok(Self { folder, guard, filled: Vec::new() })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Moves it to `STORE.best`, unless a better point's folder is there.
    pub fn keep_if_best(
        self,
        settings: &Settings,
        problem: &Problem,
        x: &[f64],
        truth: &Outputs,
    ) -> Result<()> {
        let Some(f) = problem.feasible_objective(truth) else { return Ok(()) };
        let beside = |suffix: &str| {
            let mut path = settings.store.clone();
            path.push(suffix);
            PathBuf::from(path)
        };
        let (best, label) = (beside(".best"), beside(".best.json"));
        let replace = || {
            let lock = File::options().append(true).create(true).open(&label)?;
            fs2::FileExt::lock_exclusive(&lock)?;
            let store = fs::metadata(&settings.store)?;
            let own = Kept {
                x: problem.x_json(x),
                f: problem.shown_f(f),
                outputs: Some(problem.printed(truth)),
                store: (store.ino(), store.created().ok()),
            };
            let kept = serde_json::from_slice::<Kept>(&fs::read(&label)?).ok();
            let rival =
                kept.filter(|kept| kept.store == own.store).and_then(|k| k.objective(problem));
            if rival.is_some_and(|rival| rival <= f) {
                return Ok(());
            }
            // Until the new label is written, none may vouch for the folder.
            lock.set_len(0)?;
            if best.exists() {
                fs::remove_dir_all(&best)?;
            }
            fs::rename(self.path(), &best)?;
            fs::write(&label, serde_json::to_string(&own)? + "\n")
        };
        replace().with_context(|| {
            format!("blackbox.keep_best: cannot replace {}. Make it writable", best.display())
        })
    }
}

impl Drop for PointFolder {
    fn drop(&mut self) {
        // The folder goes first, so that no moment is unguarded.
        let _ = fs::remove_dir_all(self.path());
        self.guard.dismiss();
    }
}
