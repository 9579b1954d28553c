//! The engine: a config's simulator behind its store and its method.
//!
//! `block` holds a point's whole way. [`controller`] is the pure loop over fidelities within it.

mod backlog;
mod block;
pub mod controller;
pub(crate) mod hypercube;
mod memory;
mod notices;
mod parallel;
mod recheck;
mod recorded;
mod repeat;
mod sample;
mod shield;
pub(crate) mod solve;
pub(crate) mod strategy;

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;

use backlog::{Backlog, Warn};
use block::Block;
pub use memory::{Memory, Store, Summary, View};
pub(crate) use recheck::adopt;
pub(crate) use shield::Shield;

use crate::config::Config;
use crate::domain::answer::Answer;
use crate::domain::point::Point;
use crate::nomad::run_id::RunId;
use crate::store::{History, Record, disposal};

/// How long an engine goes on without looking whether the simulator has changed.
const TRUST: Duration = Duration::from_secs(1);

/// Evaluates points for a config. Any number of engines and threads may share a store.
pub struct Engine {
    pub config: Config,
    pub(crate) store: Store,
    warn: Warn,
    /// Each run, with a kind of trouble that it has heard of.
    said: Mutex<HashSet<(String, String)>>,
    rechecked: Mutex<Instant>,
    backlog: Backlog,
}

impl Engine {
    /// Opens or creates the config's store. `warn` hears of faults that do not end the work.
    pub fn open(config: Config, warn: impl Fn(&str) + Send + Sync + 'static) -> Result<Self> {
        let sources = config.blackbox.sources(&config.problem);
        let engine = Self::open_store(config, Some(&sources), warn)?;
        engine.recheck_sources(&sources)?;
        Ok(engine)
    }

    /// The same where someone else runs the simulator, so that its files say nothing.
    pub(crate) fn open_for_caller(
        config: Config,
        warn: impl Fn(&str) + Send + Sync + 'static,
    ) -> Result<Self> {
        Self::open_store(config, None, warn)
    }

    fn open_store(
        config: Config,
        sources: Option<&recheck::Sources>,
        warn: impl Fn(&str) + Send + Sync + 'static,
    ) -> Result<Self> {
        let open = || {
            let sources = sources.cloned();
            let fingerprint = move || Some(recheck::fingerprint(sources.as_ref()?, None));
            Store::open_with(&config.store, &config.identity, fingerprint)
        };
        let store = open().or_else(|_| {
            if let Some(old) = disposal::make_way(&config.store, &config.identity)? {
                warn(&format!(
                    "the store held only trials and failures of another command. They are now in {}",
                    old.display()
                ));
            }
            // Also where nothing was moved: another worker may just have done it.
            open()
        })?;
        store.damage.warning(&config.store).iter().for_each(|warning| warn(warning));
        let (said, rechecked) = (Mutex::default(), Mutex::new(Instant::now()));
        let warn: Warn = Arc::new(warn);
        let backlog = Backlog::new(Arc::clone(&warn));
        Ok(Self { config, store, warn, said, rechecked, backlog })
    }

    /// Evaluates one point of the run of this name. The incumbent belongs to the run.
    pub fn evaluate(&self, run: &str, x: &[f64]) -> Result<Answer> {
        let dimension = self.config.problem.dimension();
        anyhow::ensure!(
            x.len() == dimension && x.iter().all(|value| value.is_finite()),
            "{x:?} is no point of {}. Give {dimension} finite values",
            self.config.params.path.display()
        );
        Ok(self.answer(&RunId::named(run), &[Point::new(x.to_vec())], |_| Ok(()))?.remove(0))
    }

    /// Evaluates a block of points, and hands the answers to `deliver` before it records them.
    pub(crate) fn answer(
        &self,
        run: &RunId,
        points: &[Point],
        deliver: impl FnOnce(&[Answer]) -> Result<()>,
    ) -> Result<Vec<Answer>> {
        self.answer_with_lines(run, points, |answers, _| deliver(answers))
    }

    /// As [`Self::answer`]. With each answer comes the simulator's own line, where it says the same.
    pub(crate) fn answer_with_lines(
        &self,
        run: &RunId,
        points: &[Point],
        deliver: impl FnOnce(&[Answer], &[Option<String>]) -> Result<()>,
    ) -> Result<Vec<Answer>> {
        self.recheck_if_due()?;
        let in_one_call = self.config.blackbox.takes_blocks && points.len() > 1;
        let threads = self.config.parallel.unwrap_or(1).min(points.len());
        let block = Block::begin(self, run, in_one_call || threads > 1)?;
        let replies = if in_one_call {
            block.answer_together(points)?
        } else {
            parallel::map(points, threads, |point| block.answer(point))?
        };
        let (answers, lines): (Vec<_>, Vec<_>) = replies.into_iter().unzip();
        deliver(&answers, &lines)?;
        // Only now are the answers recorded. Had they not reached NOMAD, an incumbent that it never
        // saw could let a worse, unverified point become its best.
        block.record(&answers);
        Ok(answers)
    }

    /// For an engine that lives long: the simulator may change under it.
    pub(crate) fn recheck_if_due(&self) -> Result<()> {
        let mut rechecked = self.rechecked.lock().unwrap_or_else(PoisonError::into_inner);
        if rechecked.elapsed() > TRUST {
            self.recheck()?;
            *rechecked = Instant::now();
        }
        Ok(())
    }

    fn warn(&self, message: &str) {
        (self.warn)(message);
    }

    /// Appends records. What they hold is paid for, so the work goes on if the store will not.
    fn keep(&self, records: &[Record]) {
        self.keep_with(records, true);
    }

    /// `took_time` is false for records whose seconds are simulated.
    fn keep_with(&self, records: &[Record], took_time: bool) {
        self.store.append_with(records, took_time).unwrap_or_else(|error| self.backlog.add(&error));
    }
}

/// Reads all of a config's store, and warns of damage in it, and of a simulator that has changed.
pub(crate) fn read_history(config: &Config, warn: impl Fn(&str)) -> Result<History> {
    let history = match History::read(&config.store, &config.identity) {
        Err(_) if disposal::is_in_the_way(&config.store, &config.identity) => History::default(),
        history => history?,
    };
    recheck::unchecked_changes(config, &history).iter().for_each(|warning| warn(warning));
    history.damage.warning(&config.store).iter().for_each(|warning| warn(warning));
    Ok(history)
}
