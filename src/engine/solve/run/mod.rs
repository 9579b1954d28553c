//! One run: it hands out jobs while its limits allow, and takes back what came of them.
//!
//! All that it does follows from the order of its driver's calls and the times that they state, so
//! a run repeats.

mod choosing;
mod hearing;

use std::collections::VecDeque;

use anyhow::Result;

use super::books::Books;
use super::confirmation::Confirmation;
use super::flights::Flights;
use super::guide::Guide;
use super::job::{Job, JobId, Work};
use super::legs::Legs;
use super::limits::Spending;
use super::outcome::{End, Outcome};
use super::plan::Plan;
use super::repeats::Repeats;
use super::timings::Timings;
use crate::analysis::units;
use crate::domain::known::Known;
use crate::domain::problem::{Level, Problem};
use crate::domain::simulation::Simulation;
use crate::engine::Engine;
use crate::engine::repeat::Repeat;
use crate::store::History;

/// The state of a run, for a display.
pub(crate) struct Progress {
    pub so_far: Outcome,
    /// In cost, once that is known.
    pub budget: Option<f64>,
    /// The share that is used of the budget or of the time, whichever is more.
    pub used: Option<f64>,
    pub activity: &'static str,
    /// By level, the calls in flight.
    pub running: Vec<usize>,
}

pub(super) struct Run<'a> {
    engine: &'a Engine,
    problem: &'a Problem,
    plan: &'a Plan,
    guide: Guide<'a>,
    pub books: Books<'a>,
    pub timings: Timings,
    pub repeats: Repeats<'a>,
    confirmation: Confirmation<'a>,
    legs: Legs<'a>,
    /// Chosen, and not yet handed out.
    queue: VecDeque<Job>,
    flights: Flights,
    jobs: JobId,
    /// NOMAD has its turn, and is yet to name a point.
    awaits_nomad: bool,
    /// A call's cost is its wall time, so one in flight has cost that much already.
    pub costs_are_seconds: bool,
    /// The part of the cost that went on checking the store, which is outside the budget.
    exempt: f64,
    has_left: bool,
}

impl<'a> Run<'a> {
    /// Goes on from all that the store holds.
    pub fn open(
        engine: &'a Engine,
        plan: &'a Plan,
        history: &History,
        legs: Legs<'a>,
    ) -> Result<Self> {
        let (config, problem) = (&engine.config, &engine.config.problem);
        let mut run = Self {
            engine,
            problem,
            plan,
            guide: Guide::new(config, &plan.starts),
            books: Books::open(engine, history)?,
            timings: Timings::new(problem),
            repeats: Repeats::new(engine),
            confirmation: Confirmation::new(problem),
            legs,
            queue: VecDeque::new(),
            flights: Flights::default(),
            jobs: 0,
            awaits_nomad: false,
            costs_are_seconds: false,
            exempt: 0.0,
            has_left: false,
        };
        history.points.iter().for_each(|simulations| run.inherit(simulations, 0));
        run.reconsider();
        Ok(run)
    }

    /// Takes in a point's simulations, of which those from `stored` on are news, and not charged.
    pub fn inherit(&mut self, simulations: &[Simulation], stored: usize) {
        self.timings.add(self.problem, simulations, stored);
        self.confirmation.add(&simulations[stored..]);
        if self.problem.admits(&simulations[0].x) {
            let stands = |s: &&Simulation| !(self.books.retries && s.status.is_failure());
            let standing: Vec<_> = simulations.iter().filter(stands).cloned().collect();
            self.guide.tell(&simulations[0].x, &standing, 0.0);
            self.books.inherit(simulations, |x| self.guide.admits(x));
        }
    }

    /// Adds known constraints, before the first job.
    pub fn within(&mut self, known: Known, history: &History) {
        self.guide.within(known);
        self.books.forget_the_best();
        for simulations in &history.points {
            self.books.inherit(simulations, |x| self.guide.admits(x));
        }
        self.reconsider();
    }

    /// Takes note of the repeat of a stored call that came before the run.
    pub fn follow(&mut self, repeat: Repeat) {
        self.books.charge_aside(repeat.cost);
        self.exempt += repeat.cost;
        self.books.outcome.noise = self.repeats.follow(repeat);
    }

    /// Repeats the best point at each of its levels, before anything else.
    pub fn recheck(&mut self) -> Result<()> {
        self.books.outcome.design().map_or(Ok(()), |best| self.repeats.check_every_level(&best.x))
    }

    /// Sets the clock, in seconds since the start.
    pub fn advance(&mut self, now: f64) {
        self.books.outcome.seconds = now;
        if self.plan.deadline().is_some_and(|deadline| now >= deadline) {
            self.stop(End::Time);
        }
    }

    /// Ends the run, without waiting for what is in flight.
    pub fn stop(&mut self, end: End) {
        self.books.outcome.end.get_or_insert(end);
        self.flights.dismiss(|_| true);
        self.leave();
    }

    /// Settles what is open, as far as it has come.
    pub fn leave(&mut self) -> Outcome {
        if !std::mem::replace(&mut self.has_left, true) && !self.repeats.is_checking_the_store() {
            self.books.own_the_best();
            let outcome = &mut self.books.outcome;
            outcome.noise = outcome.noise.take().or(self.repeats.conclude());
            let warnings = units::warnings(self.problem, self.books.latest_truths.iter());
            warnings.iter().for_each(|warning| self.engine.warn(warning));
            self.vouch();
        }
        self.outcome()
    }

    /// Stores a noisy run's choice as its last answer.
    fn vouch(&mut self) {
        if self.problem.noisy && self.books.outcome.truths > 0 {
            let Outcome { best, closest, front, .. } = self.outcome();
            let feasible = front.iter().chain(best.iter().filter(|_| front.is_empty()));
            feasible.for_each(|design| self.books.vouch_for(design, true));
            closest.iter().for_each(|design| self.books.vouch_for(design, false));
        }
    }

    /// The best so far.
    pub fn outcome(&self) -> Outcome {
        let mut outcome = self.books.outcome.clone();
        self.confirmation.report(&mut outcome);
        outcome
    }

    pub fn is_over(&self) -> bool {
        self.books.outcome.end.is_some()
    }

    pub fn is_idle(&self) -> bool {
        self.flights.awaited().next().is_none()
    }

    fn enqueue(&mut self, x: Vec<f64>, work: Work, draw: u32, losses: usize) {
        let knowledge = (work == Work::Gate).then(|| Box::new(self.books.knowledge.clone()));
        self.jobs += 1;
        self.queue.push_back(Job { id: self.jobs, x, work, draw, knowledge, losses });
    }

    fn spending(&self) -> Spending<'_> {
        Spending {
            problem: self.problem,
            plan: self.plan,
            timings: &self.timings,
            flights: &self.flights,
            spent: self.books.outcome.cost - self.exempt,
            now: self.books.outcome.seconds,
            costs_are_seconds: self.costs_are_seconds,
        }
    }

    /// The jobs that have become useless since the last time. Their workers should end them.
    pub fn useless(&mut self) -> Vec<JobId> {
        for (x, level) in self.guide.useless() {
            self.flights.dismiss(|flight| flight.x == x && flight.work == Work::Search(level));
        }
        self.flights.take_dismissed()
    }

    /// The seconds after which a call is overdue. A lone worker's truth never is, since it holds
    /// up no other; nor is one for which the user has set a timeout.
    pub fn patience(&self, level: Level, workers: usize) -> Option<f64> {
        let is_spared = workers == 1 || self.engine.config.blackbox.timeout.is_some();
        self.timings.patience(level).filter(|_| level < self.problem.truth() || !is_spared)
    }

    pub fn progress(&self) -> Progress {
        let (spending, mut running) = (self.spending(), vec![0; self.problem.fidelities.len()]);
        self.flights.iter().for_each(|flight| running[flight.work.level(self.problem).0] += 1);
        Progress {
            so_far: self.outcome(),
            budget: spending.budget(),
            used: spending.used(),
            activity: self.guide.activity(),
            running,
        }
    }
}
