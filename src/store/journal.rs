//! The store's file: locked to read or append, and never rewritten.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::record::{FORMAT, Header, Identity, Record};
use super::{reading, torn};

/// Longer than any record within fidgate's limits.
const LONGEST_RECORD: u64 = 16 << 20;

/// Where a line is in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Span {
    pub offset: u64,
    /// With its newline.
    pub length: u32,
}

/// The file, locked for as long as this lives. A process that dies loses its lock.
pub struct Journal {
    file: File,
    path: PathBuf,
    /// Why it could not be opened for writing.
    pub read_only: Option<io::Error>,
}

impl Journal {
    /// Opens it to append, creating it if need be; failing that, to read.
    pub fn lock(path: &Path) -> Result<Self> {
        if let Some(folder) =
            path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.exists())
        {
            let _ = std::fs::create_dir_all(folder);
        }
        match OpenOptions::new().read(true).append(true).create(true).open(path) {
            Ok(file) => Self::locked(file, path, None),
            Err(error) if path.is_file() => Self::locked(open(path)?, path, Some(error)),
            Err(error) => bail!(
                "cannot create the store {}: {error}. Set `store` to a file in a writable folder",
                path.display()
            ),
        }
    }

    pub fn lock_to_read(path: &Path) -> Result<Self> {
        Self::locked(open(path)?, path, Some(io::ErrorKind::ReadOnlyFilesystem.into()))
    }

    fn locked(file: File, path: &Path, read_only: Option<io::Error>) -> Result<Self> {
        // NFS grants an exclusive lock only on a file that is open for writing.
        let lock = if read_only.is_some() {
            fs2::FileExt::lock_shared
        } else {
            fs2::FileExt::lock_exclusive
        };
        lock(&file).with_context(|| {
            format!("cannot lock {}. Put the store on a file system that has locks", path.display())
        })?;
        let journal = Self { file, path: path.to_owned(), read_only };
        journal.check_start()?;
        Ok(journal)
    }

    /// Lets writers in. What is already in the file stays as it is, so it can still be read.
    pub fn unlock(&self) {
        let _ = fs2::FileExt::unlock(&self.file);
    }

    pub fn length(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    pub fn bytes(&self, from: u64, to: u64) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; (to - from) as usize];
        self.file.read_exact_at(&mut bytes, from)?;
        Ok(bytes)
    }

    pub fn record_at(&self, span: Span, blackbox: &Identity) -> Option<Record> {
        let fits = u64::from(span.length) <= LONGEST_RECORD;
        blackbox.read(
            &self
                .bytes(span.offset, span.offset.checked_add(span.length.into()).filter(|_| fits)?)
                .ok()?,
        )
    }

    /// Visits each line between two offsets. A last line that was cut short is not visited.
    pub fn scan(
        &self,
        from: u64,
        to: u64,
        mut read: impl FnMut(&[u8]) -> Option<Record>,
        mut visit: impl FnMut(Span, Option<Record>) -> Result<()>,
    ) -> Result<()> {
        (&self.file).seek(SeekFrom::Start(from))?;
        let mut reader = BufReader::with_capacity(
            (to - from).min(1 << 16) as usize,
            (&self.file).take(to - from),
        );
        let (mut offset, mut line) = (from, Vec::new());
        while offset < to {
            line.clear();
            let mut length = reader.by_ref().take(LONGEST_RECORD).read_until(b'\n', &mut line)?;
            if length as u64 == LONGEST_RECORD && !line.ends_with(b"\n") {
                length += reader.skip_until(b'\n')?;
            }
            let record = read(&line);
            if record.is_none() || matches!(record, Some(Record::Header(_))) {
                self.refuse_newer(&line)?;
            }
            if length == 0 || (record.is_none() && length == line.len() && !line.ends_with(b"\n")) {
                break;
            }
            visit(Span { offset, length: u32::try_from(length).unwrap_or(u32::MAX) }, record)?;
            offset += length as u64;
        }
        Ok(())
    }

    /// Closes a last line that was cut short, so that the next record starts a line of its own.
    pub fn seal(&self) -> io::Result<()> {
        let end = self.length()?;
        if end == 0 || self.bytes(end - 1, end)? == b"\n" {
            return Ok(());
        }
        let tail = self.bytes(end.saturating_sub(LONGEST_RECORD / 8), end)?;
        self.write(&torn::closing(tail.rsplit(|&byte| byte == b'\n').next().unwrap_or_default()))
    }

    pub fn write(&self, lines: &[u8]) -> io::Result<()> {
        match &self.read_only {
            Some(error) => Err(io::Error::new(error.kind(), error.to_string())),
            None => (&self.file).write_all(lines),
        }
    }

    pub fn sync(&self) -> io::Result<()> {
        self.file.sync_data()?;
        // A new file is not safe until its folder knows of it.
        let _ = File::open(std::path::absolute(&self.path)?.with_file_name(""))
            .and_then(|folder| folder.sync_all());
        Ok(())
    }

    /// Refuses a file that is no store, or a newer one, before anything touches it.
    fn check_start(&self) -> Result<()> {
        const HEADER: &[u8] = br#"{"type":"header""#;
        let current = format!(r#"{{"type":"header","format":{FORMAT},"#);
        let read = |most: usize| {
            let bytes = self.length().and_then(|length| self.bytes(0, length.min(most as u64)));
            bytes.with_context(|| format!("cannot read {}", self.path.display()))
        };
        if read(current.len())? == current.as_bytes() {
            return Ok(());
        }
        let start = read(1 << 16)?;
        let mut lines = start.split(|&byte| byte == b'\n');
        let first = lines.clone().next().unwrap_or_default();
        self.refuse_newer(first)?;
        let is_ours =
            |line: &[u8]| line.ends_with(torn::MARK.as_bytes()) || reading::is_record(line);
        ensure!(
            HEADER.starts_with(&start) || start.starts_with(HEADER) || lines.any(is_ours),
            "{} is not a fidgate store, and was left untouched. Set `store` to another file",
            self.path.display()
        );
        Ok(())
    }

    fn refuse_newer(&self, line: &[u8]) -> Result<()> {
        #[derive(serde::Deserialize)]
        struct Version {
            format: u64,
        }
        match serde_json::from_slice(line) {
            Ok(Version { format }) if format > FORMAT => bail!(
                "{} has store format {format}, from a newer fidgate; this one reads up to format \
                 {FORMAT}. It was left untouched. Upgrade fidgate, or set `store` to another file",
                self.path.display()
            ),
            _ => Ok(()),
        }
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        // Closing is not enough: a child that another thread is starting may share the file.
        self.unlock();
    }
}

fn open(path: &Path) -> Result<File> {
    File::open(path).with_context(|| format!("cannot read the store {}", path.display()))
}

/// Refuses a config for another blackbox than the store's.
pub fn check_owner(path: &Path, headers: &[Header], blackbox: &Identity) -> Result<()> {
    let Some(latest) = headers.last().map(|header| &header.blackbox) else { return Ok(()) };
    let shape = |b: &Identity| {
        let types: Vec<_> = b.output_types.iter().map(|kind| kind.keyword()).collect();
        format!("{} variables and the outputs {}", b.dimension, types.join(" "))
    };
    ensure!(
        latest.has_shape_of(blackbox),
        "the store {} belongs to another blackbox, with {}; this one has {}. Set `store` to a \
         new file",
        path.display(),
        shape(latest),
        shape(blackbox)
    );
    if let Some((stored, own)) = latest.terms.as_ref().zip(blackbox.terms.as_ref())
        && let Some(name) = own.moved_name(stored)
    {
        bail!(
            "the store {} has `{name}` in another place: its variables are {}, and its outputs \
             {}. Put them back in that order, or set `store` to a new file. If only the names \
             were wrong, run `fidgate adopt CONFIG`",
            path.display(),
            stored.variables.join(", "),
            stored.outputs.join(", ")
        );
    }
    // A caller who runs the simulator is the only one to know which it is.
    ensure!(
        blackbox.simulator.is_null()
            || headers.iter().any(|header| header.blackbox.simulator == blackbox.simulator),
        "the store {} belongs to another blackbox.\n  stored: {}\n  config: {}\nSet `store` to a \
         new file. Or, if the simulator only moved and gives the same results, run `fidgate \
         adopt CONFIG`",
        path.display(),
        latest.simulator,
        blackbox.simulator
    );
    Ok(())
}
