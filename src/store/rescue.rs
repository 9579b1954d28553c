//! Keeps records that the store would not take, in the user's state folder, until it does.
//! The caller holds the store's lock.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::journal::Journal;
use super::reading;
use super::record::Identity;
use crate::system;

pub struct Rescue {
    path: Option<PathBuf>,
}

impl Rescue {
    pub fn of(store: &Path, blackbox: &Identity) -> Self {
        let store = fs::canonicalize(store).unwrap_or_else(|_| store.to_owned());
        let key = xxhash_rust::xxh3::xxh3_64(
            &[store.as_os_str().as_encoded_bytes(), blackbox.simulator.to_string().as_bytes()]
                .concat(),
        );
        Self {
            path: system::state_folder()
                .map(|folder| folder.join(format!("rescue-{key:016x}.jsonl"))),
        }
    }

    /// Returns where the lines went, in words for the user.
    pub fn keep(&self, lines: &[u8]) -> String {
        let write = |path: &Path| {
            fs::create_dir_all(path.with_file_name(""))?;
            let mut file = File::options().append(true).create(true).open(path)?;
            // An earlier write may have been cut short.
            file.write_all(&[b"\n", lines].concat())?;
            file.sync_data()
        };
        match self.path.as_deref().filter(|path| write(path).is_ok()) {
            Some(path) => format!(
                "The records are kept in {}, and go into the store as soon as it takes them",
                path.display()
            ),
            None => format!(
                "Then append these lines to it, to keep what they cost:\n{}",
                String::from_utf8_lossy(lines)
            ),
        }
    }

    /// Moves any kept records into the store.
    pub fn restore(&self, journal: &Journal) -> io::Result<()> {
        let Some((path, Ok(kept))) = self.path.as_ref().map(|path| (path, fs::read(path))) else {
            return Ok(());
        };
        let lines: Vec<&[u8]> = kept.split_inclusive(|&byte| byte == b'\n').collect();
        let is_record = |line: &[u8]| line.ends_with(b"\n") && reading::is_record(line);
        for (index, line) in lines.iter().enumerate().filter(|(_, line)| is_record(line)) {
            if let Err(error) = journal.write(line) {
                // What did go in must not go in again.
                let rest = path.with_extension("rest");
                fs::write(&rest, lines[index..].concat())?;
                fs::rename(rest, path)?;
                return Err(error);
            }
        }
        journal.sync()?;
        fs::remove_file(path)
    }
}
