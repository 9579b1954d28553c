//! What `eval` needs to know of the whole store: a fold over its records, of bounded size.

use serde::{Deserialize, Serialize};

use super::journal::Span;
use super::record::{Header, Record};
use crate::answer::RunState;
use crate::method::auto::Experience;
use crate::method::dids::{Ball, Cached};
use crate::point;

/// The runs whose state is kept. One that comes back after so many others starts again without
/// an incumbent, which costs a truth and is safe.
const RUNS: usize = 256;
/// The latest runs that keep their DIDS ball. It can always be found again.
const BALLS: usize = 4;
const ASSIGNMENTS: usize = 16;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RunSummary {
    pub name: String,
    pub state: RunState,
    /// The DIDS ball that was last asked for, kept up to date.
    pub ball: Option<Ball>,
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

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Summary {
    pub lines: u64,
    pub damage: Damage,
    /// As JSON, which the summary's own encoding cannot hold.
    headers: Vec<String>,
    /// The least recently active first.
    runs: Vec<RunSummary>,
    pub experience: Experience,
    /// Changes whenever the sample does.
    pub sample_digest: u64,
    pub assignments: Vec<(String, Span)>,
    /// The simulator has given a result at least once.
    pub simulator_works: bool,
}

impl Summary {
    /// `None` is a damaged line.
    pub fn add(&mut self, span: Span, record: Option<&Record>) {
        self.lines += 1;
        match record {
            None => self.damage.add(self.lines),
            Some(Record::Header(header)) => self.headers.extend(serde_json::to_string(header)),
            Some(Record::Simulation(simulation)) => {
                self.simulator_works |= simulation.outputs.is_some() && !simulation.imported
            }
            Some(Record::Answer(answer)) => {
                let mut run = match self.runs.iter().rposition(|run| run.name == answer.run) {
                    Some(index) => self.runs.remove(index),
                    None => RunSummary { name: answer.run.clone(), ..RunSummary::default() },
                };
                run.state.add(answer);
                if let Some((ball, point)) = run.ball.as_mut().zip(Cached::from_answer(answer)) {
                    ball.offer(&point);
                }
                self.runs.push(run);
                self.runs.drain(..self.runs.len().saturating_sub(RUNS));
                self.runs.iter_mut().rev().skip(BALLS).take(1).for_each(|run| run.ball = None);
                self.experience.add_answer(answer);
            }
            Some(Record::Sample { x, fidelities }) => {
                self.sample_digest = self.sample_digest.rotate_left(1)
                    ^ point::key(x)
                    ^ point::key(fidelities).rotate_left(32);
                self.experience.add_sample(x, fidelities);
            }
            Some(Record::Assignment { setup, .. }) => {
                self.assignments.push((setup.clone(), span));
                self.assignments.drain(..self.assignments.len().saturating_sub(ASSIGNMENTS));
            }
            Some(Record::Run(_) | Record::Design(_) | Record::Other) => {}
        }
    }

    pub fn headers(&self) -> Vec<Header> {
        self.headers.iter().filter_map(|header| serde_json::from_str(header).ok()).collect()
    }

    pub fn run(&self, name: &str) -> Option<&RunSummary> {
        self.runs.iter().rfind(|run| run.name == name)
    }

    pub fn run_mut(&mut self, name: &str) -> Option<&mut RunSummary> {
        self.runs.iter_mut().rfind(|run| run.name == name)
    }

    pub fn latest_run(&self) -> Option<&RunSummary> {
        self.runs.last()
    }
}
