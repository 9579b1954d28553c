//! What `eval` needs to know of the whole store: a fold over its records, of bounded size.

use std::ops::{Deref, DerefMut};

use anyhow::Result;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::journal::Span;
use super::record::{Header, Identity, Record};
use crate::domain::answer::Reason;
use crate::domain::identity::{Fingerprint, Verdict};
use crate::domain::point;
use crate::domain::simulation::Simulation;

const ASSIGNMENTS: usize = 16;
/// The pairs of a run and a kind of trouble that are remembered.
const TROUBLES: usize = 64;
/// The kind of trouble of an answer that says that a point failed.
pub(crate) const FAILED_ANSWER: &str = "failed answer";

/// The latest change of the simulator after which the store went on.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Change {
    /// The records before this offset are older.
    pub offset: u64,
    pub names: String,
    /// There were results by then.
    pub follows_results: bool,
}

/// What the store's user wants kept up to date with the records. It must stay small.
pub trait Fold: Default + Serialize + DeserializeOwned {
    /// Raised whenever a type in it changes, so that older derived files are rebuilt.
    const LAYOUT: u32;

    fn add(&mut self, record: &Record);

    /// Follows a batch of records, and may look up the simulations of any point.
    fn settle(&mut self, look_up: impl FnMut(&[f64]) -> Result<Vec<Simulation>>) -> Result<()>;
}

/// The lines that could not be read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Damage {
    pub count: u64,
    /// The numbers of the first of them, from 1.
    pub lines: Vec<u64>,
}

impl Damage {
    pub fn add(&mut self, line: u64) {
        self.count += 1;
        if self.lines.len() < 20 {
            self.lines.push(line);
        }
    }

    pub fn warning(&self, store: &std::path::Path) -> Option<String> {
        let lines: Vec<_> = self.lines.iter().map(|line| format!("line {line}")).collect();
        let more = self.count - lines.len() as u64;
        (self.count > 0).then(|| {
            format!(
                "{}: damaged: {}{}. The rest of the store is used. Mend or delete what is \
                 damaged to end this warning",
                store.display(),
                lines.join(", "),
                if more > 0 { format!(", and {more} more") } else { String::new() }
            )
        })
    }
}

/// The store's own figures, and the fold that it was handed.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SummaryOf<F> {
    pub lines: u64,
    pub damage: Damage,
    /// The latest of each simulator. As JSON, which the summary's own encoding cannot hold.
    headers: Vec<String>,
    /// The fingerprint of the latest simulator that was refused, as JSON too.
    refusal: Option<String>,
    pub(crate) change: Option<Change>,
    /// The offset of the latest `adopt`.
    pub(super) adopted: u64,
    troubles: Vec<u64>,
    pub(super) fold: F,
    /// Changes whenever the sample does.
    pub sample_digest: u64,
    pub assignments: Vec<(String, Span)>,
    /// The simulator has given a result at least once.
    pub simulator_works: bool,
}

impl<F: Fold> SummaryOf<F> {
    /// `None` is a damaged line.
    pub fn add(&mut self, span: Span, record: Option<&Record>) {
        self.lines += 1;
        record.into_iter().for_each(|record| self.fold.add(record));
        match record {
            None => self.damage.add(self.lines),
            Some(Record::Header(header)) => self.add_header(span, header),
            Some(Record::Simulation(simulation)) => {
                self.simulator_works |= simulation.outputs.is_some() && !simulation.imported;
                simulation.notice().iter().for_each(|kind| self.meet(&simulation.run, kind));
            }
            Some(Record::Answer(answer)) if answer.reason == Reason::Failed => {
                self.meet(&answer.run, FAILED_ANSWER);
            }
            Some(Record::Sample { x, fidelities }) => {
                self.sample_digest = self.sample_digest.rotate_left(1)
                    ^ point::key(x)
                    ^ point::key(fidelities).rotate_left(32);
            }
            Some(Record::Assignment { setup, .. }) => {
                self.assignments.push((setup.clone(), span));
                self.assignments.drain(..self.assignments.len().saturating_sub(ASSIGNMENTS));
            }
            Some(Record::Answer(_) | Record::Run(_) | Record::Design(_) | Record::Other) => {}
        }
    }

    fn add_header(&mut self, span: Span, header: &Header) {
        match header.sources.as_ref().map(|sources| &sources.verdict) {
            Some(Verdict::Differs { .. }) => {
                self.refusal = serde_json::to_string(&header.sources).ok();
                return;
            }
            Some(Verdict::Alike { changed }) => {
                let (names, follows_results) = (changed.clone(), self.simulator_works);
                self.change = Some(Change { offset: span.offset, names, follows_results });
            }
            Some(Verdict::Adopted) => {
                (self.change, self.refusal, self.adopted) = (None, None, span.offset);
            }
            // The same fingerprint again says that a repeated call came out as it had before.
            Some(Verdict::Same)
                if self.refusal().is_some_and(|refused| {
                    refused.verdict.is_unseen()
                        && header.sources.as_ref().is_some_and(|now| now.parts == refused.parts)
                }) =>
            {
                self.refusal = None
            }
            Some(Verdict::Same) | None => {}
        }
        let mut headers = self.headers();
        headers.retain(|old| old.blackbox.simulator != header.blackbox.simulator);
        self.headers = headers.iter().chain([header]).flat_map(serde_json::to_string).collect();
    }

    fn meet(&mut self, run: &str, kind: &str) {
        if !self.has_met(run, kind) {
            self.troubles.push(trouble(run, kind));
            self.troubles.drain(..self.troubles.len().saturating_sub(TROUBLES));
        }
    }

    /// Whether a recent run has a record of this kind of trouble.
    pub(crate) fn has_met(&self, run: &str, kind: &str) -> bool {
        self.troubles.contains(&trouble(run, kind))
    }

    /// What this blackbox was made of when its results were last known to hold.
    pub(crate) fn fingerprint(&self, blackbox: &Identity) -> Option<Fingerprint> {
        self.headers().into_iter().find(|h| h.blackbox.simulator == blackbox.simulator)?.sources
    }

    pub(crate) fn refusal(&self) -> Option<Fingerprint> {
        serde_json::from_str(self.refusal.as_ref()?).ok()
    }

    /// Whether the latest repeat showed a change. No file will show that it has been undone.
    pub(crate) fn is_suspect(&self) -> bool {
        self.refusal().is_some_and(|refused| refused.verdict.is_unseen())
    }

    pub fn headers(&self) -> Vec<Header> {
        self.headers.iter().filter_map(|header| serde_json::from_str(header).ok()).collect()
    }
}

fn trouble(run: &str, kind: &str) -> u64 {
    xxhash_rust::xxh3::xxh3_64([run, kind].join("\n").as_bytes())
}

impl<F> Deref for SummaryOf<F> {
    type Target = F;

    fn deref(&self) -> &F {
        &self.fold
    }
}

impl<F> DerefMut for SummaryOf<F> {
    fn deref_mut(&mut self) -> &mut F {
        &mut self.fold
    }
}
