//! The store: one append-only JSON Lines file, and derived files that keep `eval` quick.
//!
//! The lock is held to read or to append, never while a simulator runs. `docs/store.md` has the
//! format.

mod claim;
pub(crate) mod disposal;
mod feasible;
mod history;
mod index;
mod journal;
mod reading;
mod record;
mod rescue;
mod sidecar;
mod summary;
mod torn;
mod view;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};

pub use claim::Claim;
pub use history::{History, scan};
use journal::{Journal, check_owner};
pub use record::{Design, FORMAT, Header, Identity, Record, Run};
use rescue::Rescue;
pub(crate) use summary::FAILED_ANSWER;
pub use summary::{Damage, Fold, SummaryOf};
pub use view::{PointRecords, ViewOf};

use crate::domain::identity::{Fingerprint, Verdict};

/// A result that took this long is on disk before it is used. For a quicker one, waiting for the
/// disk would cost more than the risk.
const COSTLY_SECONDS: f64 = 0.1;

/// A store that is known to belong to a blackbox, and keeps the fold `F` up to date.
pub struct StoreOf<F> {
    path: PathBuf,
    blackbox: Identity,
    /// Asked only when the store needs a first header.
    sources: Box<dyn Fn() -> Option<Fingerprint> + Send + Sync>,
    rescue: Rescue,
    /// As it was when the store was opened.
    pub damage: Damage,
    /// Also keeps this process's threads apart, which locks on NFS do not.
    memo: Mutex<view::Memo<F>>,
}

impl<F: Fold> StoreOf<F> {
    /// Opens or creates the store, and refuses one that belongs to another blackbox.
    pub fn open(path: &Path, blackbox: &Identity) -> Result<Self> {
        Self::open_with(path, blackbox, || None)
    }

    /// As [`Self::open`]. A new store's header says what the simulator is made of.
    pub(crate) fn open_with(
        path: &Path,
        blackbox: &Identity,
        sources: impl Fn() -> Option<Fingerprint> + Send + Sync + 'static,
    ) -> Result<Self> {
        let (store, headers) = Self::open_unchecked(path, blackbox, sources)?;
        check_owner(path, &headers, blackbox)?;
        if headers.is_empty() {
            // The header was cut short or damaged. If this fails, so will a result, with advice.
            let _ = store.append(&[store.first_header()]);
        } else if headers.last().is_some_and(|latest| latest.blackbox.terms != blackbox.terms) {
            // The latest header says how to read the store without its config.
            let own = headers.iter().find(|header| header.blackbox.simulator == blackbox.simulator);
            let sources = own.and_then(|header| header.sources.clone());
            let sources = sources.map(|old| Fingerprint { verdict: Verdict::Same, ..old });
            store.append_if_writable(&blackbox.header_with(sources));
        }
        Ok(store)
    }

    /// Declares that the store's data holds for this blackbox too. False if it already did.
    pub fn adopt(path: &Path, blackbox: &Identity) -> Result<bool> {
        let (store, mut headers) = Self::open_unchecked(path, blackbox, || None)?;
        if check_owner(path, &headers, blackbox).is_ok() {
            return Ok(false);
        }
        for Header { blackbox: stored, .. } in &mut headers {
            stored.simulator.clone_from(&blackbox.simulator);
            if stored.terms.is_some() && blackbox.terms.is_some() {
                stored.terms.clone_from(&blackbox.terms);
            }
        }
        check_owner(path, &headers, blackbox)?;
        store.append(&[blackbox.header()]).map(|()| true)
    }

    fn first_header(&self) -> Record {
        self.blackbox.header_with((self.sources)())
    }

    fn open_unchecked(
        path: &Path,
        blackbox: &Identity,
        sources: impl Fn() -> Option<Fingerprint> + Send + Sync + 'static,
    ) -> Result<(Self, Vec<Header>)> {
        // The file must exist for the rescue to know its true path.
        if !path.exists() {
            Journal::lock(path)?;
        }
        let rescue = Rescue::of(path, blackbox);
        let (path, blackbox) = (path.to_owned(), blackbox.clone());
        let store = Self {
            path,
            blackbox,
            sources: Box::new(sources),
            rescue,
            damage: Damage::default(),
            memo: Mutex::default(),
        };
        let (headers, damage) =
            store.read(|view| Ok((view.summary().headers(), view.summary().damage.clone())))?;
        Ok((Self { damage, ..store }, headers))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Runs a query on the store as it is now. The query is run again if it meets a damaged index.
    pub fn read<T>(&self, mut query: impl FnMut(&mut ViewOf<F>) -> Result<T>) -> Result<T> {
        let mut memo = self.memo.lock().unwrap_or_else(PoisonError::into_inner);
        let journal = Journal::lock(&self.path)?;
        let is_writable = self.prepare(&journal).is_ok();
        let earlier = memo.take();
        let mut attempt = |view: Result<ViewOf<F>>| {
            let mut view = view?;
            let result = query(&mut view)?;
            *memo = view.save()?;
            Ok(result)
        };
        let is_io =
            |result: &Result<T>| result.as_ref().is_err_and(|error| error.is::<io::Error>());
        if is_writable {
            let mut result = attempt(ViewOf::open(&journal, &self.blackbox, &self.path, earlier));
            if is_io(&result) {
                result = attempt(ViewOf::rebuild(&journal, &self.blackbox, Some(&self.path)));
            }
            if !is_io(&result) {
                return result;
            }
        }
        attempt(ViewOf::rebuild(&journal, &self.blackbox, None))
            .with_context(|| format!("cannot read {}", self.path.display()))
    }

    /// Appends records. If the store will not take them, the error says where they are kept.
    pub fn append(&self, records: &[Record]) -> Result<()> {
        self.append_with(records, true)
    }

    /// The same. Unless their `seconds` were really spent, it does not wait for the disk.
    pub(crate) fn append_with(&self, records: &[Record], took_time: bool) -> Result<()> {
        let _threads = self.memo.lock().unwrap_or_else(PoisonError::into_inner);
        let is_costly = |record: &Record| match record {
            Record::Simulation(simulation) => simulation.seconds >= COSTLY_SECONDS,
            _ => false,
        };
        let lines: Vec<u8> =
            records.iter().flat_map(|record| self.blackbox.write(record)).collect();
        let journal = Journal::lock(&self.path);
        let mut unwritten = &lines[..];
        let mut write = |journal: &Journal| {
            self.prepare(journal)?;
            let start = journal.length()?;
            journal.write(&lines).inspect_err(|_| {
                // Lines that did go in, if only short of their newline, must not go in twice.
                let written = journal.length().map_or(0, |end| end.saturating_sub(start)) as usize;
                let whole =
                    lines[..lines.len().min(written + 1)].iter().rposition(|&byte| byte == b'\n');
                unwritten = &lines[whole.map_or(0, |newline| newline + 1)..];
            })?;
            if took_time && records.iter().any(is_costly) { journal.sync() } else { Ok(()) }
        };
        let cause = match journal.as_ref().map(&mut write) {
            Ok(Ok(())) => return Ok(()),
            Ok(Err(error)) => error.to_string(),
            Err(error) => format!("{error:#}"),
        };
        anyhow::bail!(
            "cannot write to the store {}: {cause}. Free some disk space, or make it writable. {}",
            self.path.display(),
            self.rescue.keep(unwritten)
        )
    }

    /// Appends a record that can be made again, so that nothing need be kept if the store will not.
    pub(crate) fn append_if_writable(&self, record: &Record) {
        let _threads = self.memo.lock().unwrap_or_else(PoisonError::into_inner);
        if let Ok(journal) = Journal::lock(&self.path) {
            let _ =
                self.prepare(&journal).and_then(|()| journal.write(&self.blackbox.write(record)));
        }
    }

    /// Waits until no other process is simulating this point.
    pub fn claim(&self, x: &[f64]) -> Option<Claim> {
        Claim::take(&self.path, x)
    }

    /// Removes the claims that killed processes have left.
    pub(crate) fn sweep_claims(&self) {
        claim::sweep(&self.path);
    }

    /// Readies the file for an append.
    fn prepare(&self, journal: &Journal) -> io::Result<()> {
        let header =
            if journal.length()? == 0 { self.first_header().to_line() } else { Vec::new() };
        journal.write(&header)?;
        journal.seal()?;
        self.rescue.restore(journal)
    }
}
