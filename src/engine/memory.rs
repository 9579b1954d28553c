//! What the methods remember of a store: the fold that the engine hands it.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::domain::answer::{Answer, Incumbent};
use crate::domain::simulation::Simulation;
use crate::method::auto::Experience;
use crate::method::dids::{Ball, Cached};
use crate::method::{Knowledge, RunState};
use crate::store::{Fold, Record, StoreOf, SummaryOf, ViewOf};

/// A store, with what the methods need of it.
pub type Store = StoreOf<Memory>;
/// That store as it is now.
pub type View<'a> = ViewOf<'a, Memory>;
/// Its bounded summary.
pub type Summary = SummaryOf<Memory>;

/// The runs whose state is kept. One that comes back after so many others starts again without
/// an incumbent, which costs a truth and is safe.
const RUNS: usize = 256;
/// The latest runs that keep their DIDS ball. It can always be found again.
const BALLS: usize = 4;
/// The latest runs that keep their front. Without it, a run only stops less.
const FRONTS: usize = 16;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RunSummary {
    pub name: String,
    pub state: RunState,
    /// The DIDS ball that was last asked for, kept up to date.
    pub ball: Option<Ball>,
}

/// The state of each run, and the recent points of all.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Memory {
    /// The least recently active first.
    runs: Vec<RunSummary>,
    pub experience: Experience,
}

impl Fold for Memory {
    const LAYOUT: u32 = 3;

    fn add(&mut self, record: &Record) {
        match record {
            Record::Answer(answer) => self.add_answer(answer),
            Record::Sample { x, fidelities } => self.experience.add_sample(x, fidelities),
            _ => {}
        }
    }

    fn settle(&mut self, look_up: impl FnMut(&[f64]) -> Result<Vec<Simulation>>) -> Result<()> {
        self.experience.settle(look_up)
    }
}

impl Memory {
    fn add_answer(&mut self, answer: &Answer) {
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
        let stale = self.runs.iter_mut().rev().skip(FRONTS).take(1);
        stale.for_each(|run| run.state.front = Default::default());
        self.experience.add_answer(answer);
    }

    pub fn run(&self, name: &str) -> Option<&RunSummary> {
        self.runs.iter().rfind(|run| run.name == name)
    }

    pub fn run_mut(&mut self, name: &str) -> Option<&mut RunSummary> {
        self.runs.iter_mut().rfind(|run| run.name == name)
    }

    /// The best of the runs' incumbents.
    pub(crate) fn best(&self) -> Option<&Incumbent> {
        let incumbents = self.runs.iter().filter_map(|run| run.state.incumbent.as_ref());
        incumbents.min_by(|a, b| a.f.total_cmp(&b.f))
    }

    pub fn latest_run(&self) -> Option<&RunSummary> {
        self.runs.last()
    }
}

impl View<'_> {
    /// The points of a run's DIDS cache that lie in the ball around `centre`.
    pub fn ball(&mut self, run: &str, centre: &[f64]) -> Result<Ball> {
        let mut ball = Ball::around(centre);
        let Some(summary) = self.summary().run(run) else { return Ok(ball) };
        if let Some(kept) = summary.ball.as_ref().filter(|kept| kept.centre == centre) {
            return Ok(kept.clone());
        }
        let mut point = Cached { x: Vec::new(), representative: Vec::new() };
        self.scan_feasible(run, |x, representative| {
            x.clone_into(&mut point.x);
            representative.clone_into(&mut point.representative);
            ball.offer(&point);
        })?;
        if let Some(summary) = self.fold_mut().run_mut(run) {
            summary.ball = Some(ball.clone());
        }
        Ok(ball)
    }

    /// What the latest run knows now.
    pub(crate) fn latest_knowledge(&mut self) -> Result<Knowledge> {
        let run = self.summary().latest_run().cloned().unwrap_or_default();
        let incumbent = run.state.incumbent.as_ref();
        let ball = incumbent.map(|incumbent| self.ball(&run.name, &incumbent.x)).transpose()?;
        let cache = ball.iter().flat_map(Ball::members).cloned().collect();
        Ok(Knowledge { run: run.state, experience: self.summary().experience.clone(), cache })
    }
}
