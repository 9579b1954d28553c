//! The derived files, brought up to date with the store under its lock.
//!
//! The summary file is written last and says how far the others reach. Any mismatch, from a kill,
//! an edit or damage, is an error here, and the caller then rebuilds all three from the store.

use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::feasible::Feasible;
use super::index::{Index, IndexState};
use super::journal::Journal;
use super::record::{Identity, Record};
use super::sidecar::{Sidecar, damaged, word};
use super::summary::{Fold, SummaryOf};
use crate::domain::answer::{Answer, Reason};
use crate::domain::assignment::Assignment;
use crate::domain::point;
use crate::domain::simulation::{Outputs, Simulation};
use crate::system::{self, Boot};

/// Changes with the layout of any derived file, so that another version's files are rebuilt.
const LAYOUT: &str = concat!("3.1 ", env!("CARGO_PKG_VERSION"));
/// The bytes at each end of the covered part that show that it is still the same file.
const ANCHOR_BYTES: u64 = 4096;

/// The summary file's contents.
#[derive(Default, Serialize, Deserialize)]
pub struct Checkpoint<F> {
    /// The bytes of the store that are taken in.
    covered: u64,
    anchor: u64,
    /// Derived files are not synced, so those from before a restart may be torn.
    boot: Boot,
    index: IndexState,
    feasible_rows: u64,
    summary: SummaryOf<F>,
}

/// A checkpoint that this process has already decoded, with the checksum that the file had.
pub type Memo<F> = Option<(u64, Checkpoint<F>)>;

/// Everything that the store holds on one point.
#[derive(Clone, Debug, Default)]
pub struct PointRecords {
    pub simulations: Vec<Simulation>,
    /// Without those that only repeat an earlier one.
    pub answers: Vec<Answer>,
    /// It has results from before the simulator's latest change, and was not rechecked since.
    pub(crate) is_outdated: bool,
    /// How many of the simulations date from before the latest `adopt`.
    pub(crate) adopted: usize,
}

/// The store as it is now.
pub struct ViewOf<'a, F> {
    journal: &'a Journal,
    blackbox: &'a Identity,
    file: Sidecar,
    index: Index,
    feasible: Feasible,
    checkpoint: Checkpoint<F>,
    /// The file's checksum, while the checkpoint is the same as the file.
    saved: Option<u64>,
}

impl<'a, F: Fold> ViewOf<'a, F> {
    /// Continues from the derived files beside `store`.
    pub(super) fn open(
        journal: &'a Journal,
        blackbox: &'a Identity,
        store: &Path,
        memo: Memo<F>,
    ) -> Result<Self> {
        let file = Sidecar::open(Some(store), "summary")?;
        let mut head = [0; 16];
        file.read(0, &mut head)?;
        let (checksum, length) = (word(&head, 0), word(&head, 1));
        let checkpoint = match memo {
            Some((known, checkpoint)) if known == checksum => checkpoint,
            _ => {
                let mut bytes = vec![0; length.min(file.length()?).min(1 << 30) as usize];
                file.read(16, &mut bytes)?;
                let whole =
                    Some(&bytes).filter(|bytes| checksum == summary_checksum::<F>(bytes, blackbox));
                postcard::from_bytes(whole.ok_or_else(damaged)?).map_err(|_| damaged())?
            }
        };
        let boot = system::boot();
        let restarted = checkpoint.boot.host == boot.host && checkpoint.boot.id != boot.id;
        if restarted || checkpoint.anchor != anchor(journal, checkpoint.covered)? {
            return Err(damaged().into());
        }
        let index = Index::open(Sidecar::open(Some(store), "index")?, checkpoint.index)?;
        let feasible = Feasible::open(
            Sidecar::open(Some(store), "feasible")?,
            checkpoint.feasible_rows,
            blackbox,
        )?;
        Self { journal, blackbox, file, index, feasible, checkpoint, saved: Some(checksum) }
            .catch_up()
    }

    /// Starts from nothing: on disk beside `store`, or in memory without one.
    pub(super) fn rebuild(
        journal: &'a Journal,
        blackbox: &'a Identity,
        store: Option<&Path>,
    ) -> Result<Self> {
        let (mut file, mut rows) =
            (Sidecar::open(store, "summary")?, Sidecar::open(store, "feasible")?);
        file.clear()?;
        rows.clear()?;
        let (index, feasible) =
            (Index::create(Sidecar::open(store, "index")?)?, Feasible::open(rows, 0, blackbox)?);
        Self {
            journal,
            blackbox,
            file,
            index,
            feasible,
            checkpoint: Checkpoint::default(),
            saved: None,
        }
        .catch_up()
    }

    fn catch_up(mut self) -> Result<Self> {
        let (journal, blackbox, end) = (self.journal, self.blackbox, self.journal.length()?);
        let read = |line: &[u8]| blackbox.read(line);
        journal.scan(self.checkpoint.covered, end, read, |span, record| {
            self.checkpoint.summary.add(span, record.as_ref());
            (self.checkpoint.covered, self.saved) = (span.offset + u64::from(span.length), None);
            match &record {
                Some(Record::Simulation(simulation)) => {
                    self.index.insert(point::key(&simulation.x), span)?
                }
                Some(Record::Answer(answer)) => {
                    if !answer.retraced {
                        self.index.insert(point::key(&answer.x), span)?;
                    }
                    if let Some(representative) = &answer.representative {
                        self.feasible.push(&answer.run, &answer.x, representative)?;
                    }
                }
                _ => {}
            }
            Ok(())
        })?;
        self.checkpoint.index = self.index.flush()?;
        let mut fold = std::mem::take(&mut self.checkpoint.summary.fold);
        fold.settle(|x| self.point(x).map(|records| records.simulations))?;
        self.checkpoint.summary.fold = fold;
        Ok(self)
    }

    /// Writes the summary in place: a rename would make ext4 wait for the disk.
    pub(super) fn save(mut self) -> Result<Memo<F>> {
        if self.saved.is_none() {
            self.checkpoint.anchor = anchor(self.journal, self.checkpoint.covered)?;
            (self.checkpoint.boot, self.checkpoint.feasible_rows) =
                (system::boot().clone(), self.feasible.rows);
            let bytes = postcard::to_stdvec(&self.checkpoint).map_err(|_| damaged())?;
            let checksum = summary_checksum::<F>(&bytes, self.blackbox);
            self.file.write(
                0,
                &[&checksum.to_le_bytes(), &(bytes.len() as u64).to_le_bytes(), &bytes[..]]
                    .concat(),
            )?;
            self.saved = Some(checksum);
        }
        Ok(self.saved.map(|checksum| (checksum, self.checkpoint)))
    }

    pub fn summary(&self) -> &SummaryOf<F> {
        &self.checkpoint.summary
    }

    pub fn point(&self, x: &[f64]) -> Result<PointRecords> {
        let (key, mut records) = (point::key(x), PointRecords::default());
        let changed_at = self.summary().change.as_ref().map_or(0, |change| change.offset);
        for span in self.index.find(key)? {
            // A change may have been made to mend a failure, so none from before it stands.
            let is_old = span.offset < changed_at;
            let is_void = |outputs: &Outputs| self.blackbox.is_failure(outputs);
            match self.journal.record_at(span, self.blackbox) {
                Some(Record::Simulation(s)) if s.x == x && s.run == Simulation::RECHECK_RUN => {
                    records.is_outdated &= is_old || s.message.is_some();
                }
                Some(Record::Simulation(s)) if s.x == x && s.run == Simulation::REPEAT_RUN => {}
                Some(Record::Simulation(s)) if s.x == x => {
                    let failed = s.status.is_failure() || s.outputs.as_ref().is_some_and(is_void);
                    if !(is_old && failed) {
                        records.is_outdated |= is_old && s.outputs.is_some() && !s.imported;
                        records.adopted += usize::from(span.offset < self.summary().adopted);
                        records.simulations.push(s);
                    }
                }
                Some(Record::Answer(a)) if a.x == x => {
                    let failed = a.reason == Reason::Failed || a.told.as_ref().is_some_and(is_void);
                    records.answers.extend((!(is_old && failed)).then_some(a));
                }
                Some(
                    Record::Simulation(Simulation { x, .. }) | Record::Answer(Answer { x, .. }),
                ) if point::key(&x) == key => {}
                _ => return Err(damaged().into()),
            }
        }
        Ok(records)
    }

    /// The fold, to keep something in it that was dear to work out.
    pub(crate) fn fold_mut(&mut self) -> &mut F {
        self.saved = None;
        &mut self.checkpoint.summary.fold
    }

    /// Visits each point of a run that was answered with its representative fidelities.
    pub(crate) fn scan_feasible(
        &self,
        run: &str,
        mut visit: impl FnMut(&[f64], &[f64]),
    ) -> Result<()> {
        Ok(self.feasible.scan(run, |row| {
            let (x, representative) = row.split_at(self.blackbox.dimension);
            visit(x, representative);
        })?)
    }

    /// The stored solution of Q for a set-up.
    pub fn assignment(&self, wanted: &str) -> Result<Option<Assignment>> {
        let Some((_, span)) = self.summary().assignments.iter().rfind(|(setup, _)| setup == wanted)
        else {
            return Ok(None);
        };
        match self.journal.record_at(*span, self.blackbox) {
            Some(Record::Assignment { solution, .. }) => Ok(Some(solution)),
            _ => Err(damaged().into()),
        }
    }
}

/// Which records fit depends on the blackbox's shape and terms, so a summary holds for those only.
fn summary_checksum<F: Fold>(bytes: &[u8], blackbox: &Identity) -> u64 {
    let context = format!(
        "{LAYOUT} {}{} {} {} {}",
        F::LAYOUT,
        blackbox.digest(),
        blackbox.dimension,
        blackbox.output_types.len(),
        blackbox.constraints()
    );
    xxh3_64_with_seed(bytes, xxh3_64(context.as_bytes()))
}

fn anchor(journal: &Journal, covered: u64) -> Result<u64> {
    let start = journal.bytes(0, covered.min(ANCHOR_BYTES))?;
    Ok(xxh3_64_with_seed(
        &journal.bytes(covered.saturating_sub(ANCHOR_BYTES), covered)?,
        xxh3_64(&start),
    ))
}
