//! Keeps two processes from simulating the same point at once: the second waits, and then finds
//! the first one's results. This is a lock per point, never the store's own.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::sidecar::path_beside;
use crate::domain::point;

pub struct Claim {
    file: File,
    path: PathBuf,
}

impl Claim {
    /// `None` where no lock can be had. The worst that follows is one simulation too many.
    pub(super) fn take(store: &Path, x: &[f64]) -> Option<Self> {
        let path = path_beside(store, &format!("claim-{:016x}", point::key(x)));
        loop {
            let file = File::options().append(true).create(true).open(&path).ok()?;
            fs2::FileExt::lock_exclusive(&file).ok()?;
            // The last holder removed the file that this one waited on: start again.
            if is_at(&file, &path) {
                return Some(Self { file, path });
            }
        }
    }
}

/// Removes the files of claims that nobody holds: a process that is killed leaves its own.
pub(super) fn sweep(store: &Path) {
    let Ok(start) = std::path::absolute(path_beside(store, "claim-")) else { return };
    let entries = fs::read_dir(start.with_file_name("")).into_iter().flatten().flatten();
    let start = start.as_os_str().as_encoded_bytes();
    for path in entries.map(|entry| entry.path()) {
        let key = path.as_os_str().as_encoded_bytes().strip_prefix(start);
        if key.is_some_and(|key| key.len() == 16 && key.iter().all(u8::is_ascii_hexdigit))
            && let Ok(file) = File::options().append(true).open(&path)
            && fs2::FileExt::try_lock_exclusive(&file).is_ok()
            && is_at(&file, &path)
        {
            drop(Claim { file, path });
        }
    }
}

fn is_at(file: &File, path: &Path) -> bool {
    let inodes = file.metadata().ok().zip(fs::metadata(path).ok());
    inodes.is_some_and(|(own, now)| own.ino() == now.ino())
}

impl Drop for Claim {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
        let _ = fs2::FileExt::unlock(&self.file);
    }
}
