//! `{point_dir}`: a folder that lasts while one point climbs its levels, and may be kept for the best.

use std::fs::{self, File};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::blackbox::process::guard::Guard;
use crate::config::simulator::Settings;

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
    x: Vec<f64>,
    f: f64,
    /// Tells the store from an earlier one of the same name, whose best counts for nothing.
    store: (u64, Option<SystemTime>),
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
    pub fn keep_if_best(self, settings: &Settings, x: &[f64], f: f64) -> Result<()> {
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
            let own = Kept { x: x.to_vec(), f, store: (store.ino(), store.created().ok()) };
            let kept = serde_json::from_slice::<Kept>(&fs::read(&label)?).ok();
            if kept.is_some_and(|kept| kept.store == own.store && kept.f <= f) {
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
