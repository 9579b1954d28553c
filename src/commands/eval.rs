//! `fidgate eval`: NOMAD's blackbox.

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use anyhow::{Context, Result, ensure};

use super::recorded::{Asker, Recorded};
use super::terminal::warn;
use super::{parallel, strategy};
use crate::answer::{Answer, Reason};
use crate::blackbox::Blackbox;
use crate::config::Config;
use crate::controller;
use crate::method::{Knowledge, Strategy};
use crate::nomad::run_id::RunId;
use crate::nomad::{answer_line, point_file};
use crate::point::Point;
use crate::simulation::Simulation;
use crate::store::{PointRecords, Record, Run, Store, Summary};

/// Answer NOMAD: one line of outputs per point
#[derive(clap::Args)]
#[command(
    after_help = "Example, in NOMAD's parameter file:\n  BB_EXE \"$fidgate $eval sim.json\"\n\n\
    From another solver, name the run, since the incumbent belongs to it:\n  FIDGATE_RUN=trial1 \
        fidgate eval sim.json x.txt"
)]
pub struct Args {
    /// The JSON config
    config: OsString,
    /// One point a line. NOMAD adds this argument itself
    #[arg(required = true, allow_hyphen_values = true)]
    point_file: Vec<OsString>,
}

impl Args {
    /// NOMAD puts its folder before the two paths and does not quote them, so in a folder with
    /// spaces in its name they arrive in pieces.
    fn paths(self) -> (PathBuf, PathBuf) {
        let words = [vec![self.config], self.point_file].concat();
        let path = |words: &[OsString]| PathBuf::from(words.join(" ".as_ref()));
        let split = (1..words.len())
            .find(|&split| path(&words[..split]).is_file())
            .unwrap_or(words.len() - 1);
        (path(&words[..split]), path(&words[split..]))
    }
}

pub fn run(args: Args) -> Result<()> {
    let (config, point_file) = args.paths();
    let config = Config::load(&config)?;
    let mut answer_file = point_file.clone().into_os_string();
    answer_file.push(".output");
    if !config.params.redirection {
        // If this call fails, NOMAD must not find the last call's answers.
        let _ = std::fs::remove_file(&answer_file);
    }
    let points = point_file::read(&point_file, config.problem.dimension())?;
    let store = strategy::open_store(&config)?;
    let block = Block::begin(&config, &store, RunId::detect(&point_file), points.len())?;
    let answers =
        parallel::map(&points, config.parallel.unwrap_or(1), |point| block.answer(point))?;
    deliver(&config, &answers, answer_file.as_ref())?;
    // Only now are the answers recorded. Had they not reached NOMAD, an incumbent that it never
    // saw could let a worse, unverified point become its best.
    block.record(answers);
    Ok(())
}

fn deliver(config: &Config, answers: &[Answer], answer_file: &Path) -> Result<()> {
    let on_stdout = config.params.redirection;
    let line = |answer: &Answer| {
        answer_line::format(answer.told.as_ref(), &config.problem.output_types, on_stdout)
    };
    let lines: String = answers
        .iter()
        .map(line)
        .collect::<Result<_>>()
        .with_context(|| config.params.path.display().to_string())?;
    if on_stdout {
        let mut stdout = std::io::stdout().lock();
        stdout
            .write_all(lines.as_bytes())
            .and_then(|()| stdout.flush())
            .context("cannot write the answer")
    } else {
        std::fs::write(answer_file, lines)
            .with_context(|| format!("cannot write the answer to {}", answer_file.display()))
    }
}

/// The points of one call.
struct Block<'a> {
    config: &'a Config,
    store: &'a Store,
    run: RunId,
    is_new_run: bool,
    strategy: Strategy,
    setup: String,
    /// The store's knowledge, and what this block has added to it.
    knowledge: Mutex<Knowledge>,
    /// Points that run side by side all face the incumbent from before the block, so that their
    /// answers do not depend on which finishes first.
    side_by_side: bool,
}

impl<'a> Block<'a> {
    fn begin(config: &'a Config, store: &'a Store, run: RunId, points: usize) -> Result<Self> {
        let (strategy, setup) = strategy::load(config, store)?;
        let (state, experience) = store.read(|view| {
            let summary = view.summary();
            let experience =
                matches!(strategy, Strategy::Auto(_)).then(|| summary.experience.clone());
            Ok((
                summary.run(&run.name).map(|run| run.state.clone()),
                experience.unwrap_or_default(),
            ))
        })?;
        let is_new_run = state.is_none();
        let knowledge =
            Mutex::new(Knowledge { run: state.unwrap_or_default(), experience, cache: Vec::new() });
        let side_by_side = config.parallel.unwrap_or(1).min(points) > 1;
        Ok(Self { config, store, run, is_new_run, strategy, setup, knowledge, side_by_side })
    }

    fn knowledge(&self) -> MutexGuard<'_, Knowledge> {
        self.knowledge.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn answer(&self, point: &Point) -> Result<Answer> {
        ensure!(
            !self.run.has_ended(),
            "the solver has ended, so the rest of its block is not simulated"
        );
        let _claim = self.store.claim(&point.x);
        let mut knowledge = self.knowledge().clone();
        let best = knowledge.run.best();
        let (records, earlier, simulator_works) = self.store.read(|view| {
            if let (Strategy::Dids, Some(incumbent)) = (&self.strategy, &knowledge.run.incumbent) {
                knowledge.cache.extend(view.ball(&self.run.name, &incumbent.x)?.members().cloned());
            }
            let records = view.point(&point.x)?;
            let earlier = self.earlier_answer(&records, best, view.summary());
            Ok((records, earlier, view.summary().simulator_works))
        })?;

        let (mut answer, simulations) = match earlier {
            Some(answer) => (Answer { retraced: true, incumbent: best, ..answer }, Vec::new()),
            None => self.evaluate(point, &knowledge, records.simulations, simulator_works)?,
        };
        answer.run.clone_from(&self.run.name);
        answer.setup.clone_from(&self.setup);
        self.config.method_label().clone_into(&mut answer.method);

        let mut shared = self.knowledge();
        shared.add(&answer, &simulations);
        if self.side_by_side {
            shared.run.incumbent = knowledge.run.incumbent;
        }
        Ok(answer)
    }

    fn evaluate(
        &self,
        point: &Point,
        knowledge: &Knowledge,
        known: Vec<Simulation>,
        simulator_works: bool,
    ) -> Result<(Answer, Vec<Simulation>)> {
        let (config, stored) = (self.config, known.len());
        // A simulator that has never worked is being repaired: its crashes say nothing of a point.
        let asker = Asker { run: &self.run.name, retries: config.retry_failed || !simulator_works };
        let mut blackbox = Recorded::new(config, self.store, asker, point, known);
        let method = knowledge.method(&config.problem, &self.strategy, &point.x);
        let answer = controller::evaluate(
            &config.problem,
            &*method,
            &mut blackbox,
            &point.x,
            knowledge.run.best(),
        )?;
        if answer.reason == Reason::Failed && blackbox.known().len() == stored {
            warn(
                "the store says that this point fails. To simulate it again, set \
                 \"retry_failed\": true",
            );
        }
        Ok((answer, blackbox.known().to_vec()))
    }

    /// An answer given before in the same situation. Giving it again is what lets a restarted
    /// NOMAD retrace its run: the method has learned since, and might now answer otherwise.
    fn earlier_answer(
        &self,
        records: &PointRecords,
        best: Option<f64>,
        summary: &Summary,
    ) -> Option<Answer> {
        let comparable = |answer: &&Answer| {
            answer.setup == self.setup && (answer.run == self.run.name || answer.incumbent == best)
        };
        let answer = records.answers.iter().rfind(comparable)?;
        let stands = match &answer.told {
            Some(told) => answer.is_verified() || !self.config.problem.could_be_best(told, best),
            // A failure is worth another try, unless that could lead off a path to better points.
            None => {
                let later_best = summary.run(&answer.run).and_then(|run| run.state.best());
                answer.run != self.run.name
                    && later_best != answer.incumbent
                    && !self.config.retry_failed
            }
        };
        stands.then(|| answer.clone())
    }

    fn record(self, answers: Vec<Answer>) {
        let run = self.is_new_run.then(|| Run {
            run: self.run.name.clone(),
            method: self.config.method_label().to_owned(),
            seed: self.config.params.seed,
            fidelities: self.config.problem.fidelities.clone(),
            time: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs()),
        });
        let records: Vec<_> = run
            .map(Record::Run)
            .into_iter()
            .chain(answers.into_iter().map(Record::Answer))
            .collect();
        self.store.append(&records).unwrap_or_else(|error| warn(&format!("{error:#}")));
    }
}
