//! A derived file beside the store; in memory where the disk will not take it.

use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

pub enum Sidecar {
    Disk(File),
    Memory(Vec<u8>),
}

/// `store.jsonl` and `index` give `store.jsonl.index`.
pub fn path_beside(store: &Path, suffix: &str) -> PathBuf {
    let mut path = store.as_os_str().to_owned();
    path.push(format!(".{suffix}"));
    path.into()
}

/// The error for a derived file that contradicts itself or the store.
pub fn damaged() -> io::Error {
    io::ErrorKind::InvalidData.into()
}

/// The little-endian word at a word's index.
pub fn word(bytes: &[u8], index: usize) -> u64 {
    u64::from_le_bytes(bytes.as_chunks().0[index])
}

impl Sidecar {
    /// On disk beside `store`; in memory without one.
    pub fn open(store: Option<&Path>, suffix: &str) -> io::Result<Self> {
        let Some(store) = store else { return Ok(Self::Memory(Vec::new())) };
        OpenOptions::new()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path_beside(store, suffix))
            .map(Self::Disk)
    }

    pub fn length(&self) -> io::Result<u64> {
        match self {
            Self::Disk(file) => Ok(file.metadata()?.len()),
            Self::Memory(bytes) => Ok(bytes.len() as u64),
        }
    }

    pub fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match self {
            Self::Disk(file) => file.read_exact_at(buffer, offset),
            Self::Memory(bytes) => {
                buffer.copy_from_slice(
                    bytes
                        .get(offset as usize..offset as usize + buffer.len())
                        .ok_or_else(damaged)?,
                );
                Ok(())
            }
        }
    }

    pub fn write(&mut self, offset: u64, data: &[u8]) -> io::Result<()> {
        match self {
            Self::Disk(file) => file.write_all_at(data, offset),
            Self::Memory(bytes) => {
                let end = offset as usize + data.len();
                bytes.resize(bytes.len().max(end), 0);
                bytes[offset as usize..end].copy_from_slice(data);
                Ok(())
            }
        }
    }

    pub fn clear(&mut self) -> io::Result<()> {
        match self {
            Self::Disk(file) => file.set_len(0),
            Self::Memory(bytes) => {
                bytes.clear();
                Ok(())
            }
        }
    }
}
