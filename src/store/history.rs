//! A whole store in memory, for the commands that look back over it.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result};

use super::journal::{Journal, check_owner};
use super::record::{Header, Identity, Record, Run};
use super::summary::Damage;
use crate::domain::answer::Answer;
use crate::domain::point;
use crate::domain::simulation::Simulation;

/// The records of a store, in its order.
#[derive(Clone, Debug, Default)]
pub struct History {
    pub headers: Vec<Header>,
    pub runs: Vec<Run>,
    pub answers: Vec<Answer>,
    /// The simulations of each point, with the points in the order of their first.
    pub points: Vec<Vec<Simulation>>,
    /// The points of H, each once.
    pub sample: Vec<Vec<f64>>,
    pub damage: Damage,
    places: HashMap<u64, usize>,
    sampled: std::collections::HashSet<u64>,
}

impl History {
    /// A store that is not there yet has an empty history.
    pub fn read(path: &Path, blackbox: &Identity) -> Result<Self> {
        let mut history = Self::default();
        if path.exists() {
            history.damage = scan(path, Some(blackbox), |record| history.add(record))?;
        }
        Ok(history)
    }

    /// Reads a store without its config.
    pub fn read_alone(path: &Path) -> Result<(Self, Identity)> {
        let mut history = Self::default();
        history.damage = scan(path, None, |record| history.add(record))?;
        let header = history
            .headers
            .last()
            .with_context(|| format!("{} holds no run yet", path.display()))?;
        let blackbox = header.blackbox.clone();
        if history.headers.iter().any(|header| header.blackbox.terms != blackbox.terms) {
            history = Self::read(path, &blackbox)?;
        }
        Ok((history, blackbox))
    }

    pub fn add(&mut self, record: Record) {
        match record {
            Record::Header(header) => self.headers.push(header),
            Record::Run(run) => self.runs.push(run),
            Record::Answer(answer) => self.answers.push(answer),
            Record::Simulation(simulation) => {
                let place =
                    *self.places.entry(point::key(&simulation.x)).or_insert(self.points.len());
                match self.points.get_mut(place) {
                    Some(simulations) => simulations.push(simulation),
                    None => self.points.push(vec![simulation]),
                }
            }
            Record::Sample { x, .. } => {
                if self.sampled.insert(point::key(&x)) {
                    self.sample.push(x);
                }
            }
            Record::Design(_) | Record::Assignment { .. } | Record::Other => {}
        }
    }

    pub fn simulations(&self) -> impl Iterator<Item = &Simulation> + Clone {
        self.points.iter().flatten()
    }

    pub fn simulations_of(&self, x: &[f64]) -> &[Simulation] {
        self.places.get(&point::key(x)).map_or(&[], |&place| &self.points[place])
    }

    /// Each run's answers, with the runs in the order of their first.
    pub fn answers_by_run(&self) -> Vec<Vec<&Answer>> {
        let (mut runs, mut places): (Vec<Vec<&Answer>>, HashMap<&str, usize>) = Default::default();
        for answer in &self.answers {
            let place = *places.entry(&answer.run).or_insert(runs.len());
            runs.resize_with(runs.len().max(place + 1), Vec::new);
            runs[place].push(answer);
        }
        runs
    }

    /// The answers of the run that has the most, or of the latest such. A resumed run repeats the
    /// earlier one's answers, so it tells the whole story.
    pub fn main_run(&self) -> Vec<&Answer> {
        self.answers_by_run().into_iter().max_by_key(Vec::len).unwrap_or_default()
    }

    /// The record of the run that gave these answers.
    pub fn run_of(&self, answers: &[&Answer]) -> Option<&Run> {
        self.runs.iter().find(|run| answers.first().is_some_and(|answer| answer.run == run.run))
    }
}

/// Visits every sound record, in bounded memory and without keeping writers waiting.
pub fn scan(
    path: &Path,
    blackbox: Option<&Identity>,
    mut visit: impl FnMut(Record),
) -> Result<Damage> {
    let journal = Journal::lock_to_read(path)?;
    let end = journal.length()?;
    journal.unlock();
    let (mut headers, mut damage, mut line) = (Vec::<Header>::new(), Damage::default(), 0);
    // Without a config, each line is read as the header before it says.
    let mut stated: Option<Identity> = None;
    let read = |line: &[u8]| {
        let shape = blackbox.or(stated.as_ref());
        let record = shape.map_or_else(|| Record::parse(line), |shape| shape.read(line));
        if let Some(Record::Header(header)) = &record {
            stated = Some(header.blackbox.clone());
        }
        record
    };
    journal.scan(0, end, read, |_, record| {
        line += 1;
        if let Some(Record::Header(header)) = &record {
            headers.push(header.clone());
        }
        match record {
            Some(record) => visit(record),
            None => damage.add(line),
        }
        Ok(())
    })?;
    blackbox.map_or(Ok(()), |blackbox| check_owner(path, &headers, blackbox))?;
    Ok(damage)
}
