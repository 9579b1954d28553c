//! The turns of `solve`: the search and NOMAD name points, and workers simulate them.
//!
//! One thread owns the search and the accounts, and hears of everything through one channel. It
//! never waits for a worker while another could be busy.

mod books;
mod leg;
mod plan;
mod task;

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use anyhow::{Result, ensure};

pub(crate) use books::Outcome;
pub(crate) use leg::relay;
pub(crate) use plan::Budget;

use self::books::Books;
use self::leg::{Leg, Question};
use self::task::{Done, Task, Work};
use super::Engine;
use crate::domain::point::Point;
use crate::search::{Request, Search, Situation, Way};
use crate::system;

/// How often a long wait looks for Ctrl-C, and refreshes the display.
const HEARTBEAT: Duration = Duration::from_millis(100);
/// The share of the budget that is left while a run is young.
const EARLY: f64 = 0.8;

/// What the owning thread hears of. A leg is known by its number.
enum Event {
    Done(Box<Result<Done>>),
    Asked(usize, Question),
    /// With NOMAD's last words.
    LegEnded(usize, String),
}

/// The state of a run, for a display.
pub(crate) struct Progress<'a> {
    pub so_far: &'a Outcome,
    /// `None` until a truth has shown what it costs.
    pub budget: Option<f64>,
    pub way: Option<Way>,
    /// The fidelity of each call in flight; `None` for a point of NOMAD's.
    pub running: Vec<Option<f64>>,
}

struct Run<'a> {
    engine: &'a Arc<Engine>,
    budget: Budget,
    search: Search<'a>,
    books: Books<'a>,
    leg: Option<Leg>,
    legs: usize,
    /// The work in flight.
    running: Vec<(Vec<f64>, Work)>,
    sender: Sender<Event>,
    events: Receiver<Event>,
}

impl Engine {
    /// Optimizes until the budget is spent, nothing is left to try, or Ctrl-C is pressed. Calls
    /// that are then still in flight end with this process.
    pub(crate) fn solve(
        self: &Arc<Self>,
        budget: Budget,
        show: impl Fn(&Progress),
    ) -> Result<Outcome> {
        let config = &self.config;
        let starts = plan::starts(config)?;
        let seed = config.params.seed as u64;
        let (variables, workers) = (&config.params.variables, config.parallel.unwrap_or(1));
        let mut search = Search::new(&config.problem, variables, &starts, seed, workers);
        let books = Books::open(self, &mut search)?;
        let (sender, events) = mpsc::channel();
        let (leg, legs, running) = (None, 0, Vec::new());
        Run { engine: self, budget, search, books, leg, legs, running, sender, events }.finish(show)
    }
}

impl Run<'_> {
    fn finish(mut self, show: impl Fn(&Progress)) -> Result<Outcome> {
        let interruption = system::catch_interruption();
        loop {
            let awaits_nomad = self.occupy_workers()?;
            if self.running.is_empty() && !awaits_nomad {
                return Ok(self.books.outcome);
            }
            let problem = &self.engine.config.problem;
            show(&Progress {
                so_far: &self.books.outcome,
                budget: self.books.limit(self.budget),
                way: self.search.way(),
                running: self.running.iter().map(|(_, work)| work.fidelity(problem)).collect(),
            });
            let first = self.events.recv_timeout(HEARTBEAT).ok();
            for event in first.into_iter().chain(self.events.try_iter()).collect::<Vec<_>>() {
                self.hear(event)?;
            }
            if let Some(signal) = interruption() {
                return Ok(Outcome { interrupted_by: Some(signal), ..self.books.outcome });
            }
        }
    }

    /// Starts calls while there are workers and budget. True if NOMAD is yet to name a point.
    fn occupy_workers(&mut self) -> Result<bool> {
        let mut awaits_nomad = false;
        while self.running.len() < self.engine.config.parallel.unwrap_or(1) {
            let truth = self.books.truth_cost();
            let promised: f64 =
                self.running.iter().map(|(_, work)| work.cost(&self.search, truth)).sum();
            let left = self
                .books
                .limit(self.budget)
                .map_or(f64::INFINITY, |limit| limit - self.books.outcome.cost - promised);
            // A truth is begun if it ends nearer to the budget than stopping here would.
            if left <= 0.0 || (left < 0.5 * truth && self.books.outcome.has_result()) {
                return Ok(false);
            }
            let is_gating = self.running.iter().any(|(_, work)| matches!(work, Work::Gate));
            let nomad_is_busy = is_gating || awaits_nomad;
            if nomad_is_busy
                && self.engine.config.parallel.unwrap_or(1) - self.running.len()
                    <= usize::from(awaits_nomad)
            {
                break;
            }
            let is_early =
                left > EARLY * (left + promised + self.books.outcome.cost) || left.is_infinite();
            let situation = Situation { is_closing: left < 1.5 * truth, is_early, nomad_is_busy };
            match self.search.ask(situation) {
                Request::Simulate { x, level } => self.start(Point::new(x), Work::Level(level)),
                Request::Nomad { from, frame } => awaits_nomad = self.consult_nomad(from, &frame),
                Request::Wait | Request::Finished => break,
            }
        }
        Ok(awaits_nomad)
    }

    /// Takes up NOMAD's next point. True if it has not named one yet.
    fn consult_nomad(&mut self, from: Vec<f64>, frame: &[f64]) -> bool {
        // A leg is kept between its turns, with its mesh, unless the search has overtaken it.
        if self.leg.as_ref().is_none_or(|leg| leg.best != from) {
            self.legs += 1;
            self.leg = Leg::start(self.engine, self.legs, from, frame, &self.sender)
                .inspect_err(|error| self.go_on_without_nomad(&format!("{error:#}")))
                .ok();
        }
        let Some(leg) = &mut self.leg else { return false };
        match leg.next_point() {
            Some(point) if self.search.admits(&point.x) => self.start(point, Work::Gate),
            Some(_) => leg.reply(None),
            None => return true,
        }
        false
    }

    fn go_on_without_nomad(&mut self, cause: &str) {
        self.engine
            .warn(&format!("the search goes on without NOMAD, which cannot be run: {cause}"));
        self.search.nomad_has_ended(false);
    }

    fn start(&mut self, point: Point, work: Work) {
        self.running.push((point.x.clone(), work));
        let task = Task {
            engine: Arc::clone(self.engine),
            run: self.books.name.clone(),
            limit: self.books.time_limit(work),
            knowledge: matches!(work, Work::Gate).then(|| self.books.knowledge.clone()),
            point,
            work,
        };
        let sender = self.sender.clone();
        std::thread::spawn(move || sender.send(Event::Done(Box::new(task.perform()))));
    }

    fn hear(&mut self, event: Event) -> Result<()> {
        let is_current = |number| number == self.legs && self.leg.is_some();
        match event {
            Event::Done(done) => {
                let done = (*done)?;
                self.running.retain(|(x, work)| (x, work) != (&done.x, &done.work));
                self.search.tell(&done.x, &done.simulations, done.cost);
                self.books.enter(&done);
                if let Some((leg, answer)) = self.leg.as_mut().zip(done.answer.as_ref()) {
                    leg.answer(answer, self.books.outcome.x() == Some(&answer.x));
                }
                ensure!(
                    !self.books.is_getting_nowhere(),
                    "{0}: {1}. Run `fidgate check {0}` to see why",
                    self.engine.config.path.display(),
                    self.books.complaint()
                );
            }
            Event::Asked(number, question) if is_current(number) => {
                self.leg.as_mut().map_or(Ok(()), |leg| leg.hear(question))?
            }
            Event::LegEnded(number, last_words) if is_current(number) => {
                let has_worked = self.leg.take().is_some_and(|leg| leg.has_asked);
                if has_worked {
                    self.search.nomad_has_ended(true)
                } else {
                    self.go_on_without_nomad(&last_words)
                }
            }
            Event::Asked(..) | Event::LegEnded(..) => {}
        }
        Ok(())
    }
}
