//! One run: it hands out jobs while its limits allow, and takes back what came of them.
//!
//! All that it does follows from the order of its driver's calls and the times that they state, so
//! a run repeats.

use std::collections::VecDeque;

use anyhow::{Result, bail};

use super::books::{self, Books};
use super::confirmation::Confirmation;
use super::flights::Flights;
use super::guide::{Guide, Request};
use super::job::{Done, Fate, Job, JobId, Work};
use super::legs::{Legs, Offer, Turn};
use super::limits::{Room, Spending};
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

/// A lost call is tried again this often. Then the search does without its point.
const RETRIES: usize = 2;
/// The most points of a noisy front that are shown before they are confirmed.
const LEADERS: usize = 64;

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
            guide: Guide::new(config, &plan.starts, plan.workers),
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
            if self.problem.noisy && self.books.outcome.truths > 0 {
                let Outcome { best, closest, front, .. } = self.outcome();
                let feasible = front.iter().chain(best.iter().filter(|_| front.is_empty()));
                feasible.for_each(|design| self.books.vouch_for(design, true));
                closest.iter().for_each(|design| self.books.vouch_for(design, false));
            }
        }
        self.outcome()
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

    /// The next job, for one of this many workers. `None` while it waits, and once it is over.
    pub fn next(&mut self, workers: usize) -> Option<Job> {
        let job = self.prepare(workers).then(|| self.queue.pop_front()).flatten()?;
        self.flights.launch(&job, self.books.outcome.seconds);
        Some(job)
    }

    /// Whether there is a next job. If there is none, and nothing to wait for, the run is over.
    fn prepare(&mut self, workers: usize) -> bool {
        self.awaits_nomad = false;
        if self.is_over() {
            return false;
        }
        loop {
            let Err(end) = self.choose(workers) else { return true };
            let is_idle = !self.awaits_nomad && self.is_idle();
            let is_met = is_idle && self.plan.is_met_by(self.problem, &self.outcome());
            match self.confirmation.end() {
                // With the time running out, the choice cannot wait for what is in flight.
                None if (is_idle || end == End::Time) && self.begin_to_confirm(workers, end) => {}
                _ if !is_idle => return false,
                Some(End::Target) if !is_met && end == End::Target => self.confirmation.abandon(),
                _ => {
                    self.stop(if is_met { End::Target } else { end });
                    return false;
                }
            }
        }
    }

    pub fn is_idle(&self) -> bool {
        self.flights.awaited().next().is_none()
    }

    /// Puts a job in the queue; or says what would end the run, if nothing more came in.
    fn choose(&mut self, workers: usize) -> Result<(), End> {
        if self.repeats.is_checking_the_store() {
            return self.queue_a_repeat().then_some(()).ok_or(End::Exhausted);
        }
        if !self.problem.noisy && self.plan.is_met_by(self.problem, &self.books.outcome) {
            return Err(End::Target);
        }
        if let Some(end) = self.confirmation.end() {
            return self.confirm(workers, end);
        }
        let reserve = self.confirmation.reserve(self.spending().capacity(workers));
        let room = self.room(workers, reserve)?;
        // A noisy run's target counts once fresh truths have met it.
        let can_afford = room.cost >= reserve as f64 * room.truth && self.confirmation.is_rested();
        if reserve > 0
            && can_afford
            && self.plan.is_met_by(self.problem, &self.outcome())
            && self.begin_to_confirm(workers, End::Target)
        {
            return self.confirm(workers, End::Target);
        }
        while !self.queue_a_repeat() {
            let is_gating = self.flights.iter().any(|flight| flight.work == Work::Gate);
            // One worker is kept for the point that NOMAD is about to name.
            if self.awaits_nomad && self.flights.len() + 1 >= workers {
                return Err(End::Exhausted);
            }
            let nomad = if is_gating || self.awaits_nomad { Turn::Busy } else { self.legs.turn() };
            match self.guide.ask(room, nomad) {
                Request::Simulate { x, level } => self.enqueue(x, Work::Search(level), 0, 0),
                Request::Nomad { from, frame } => self.consult_nomad(&from, &frame),
                Request::Wait | Request::Finished => return Err(End::Exhausted),
            }
        }
        Ok(())
    }

    /// Fixes a noisy run's choice. False if there is none, or no room for its truths.
    fn begin_to_confirm(&mut self, workers: usize, end: End) -> bool {
        let truths = self.confirmation.reserve(self.spending().capacity(workers));
        if truths == 0
            || self.repeats.is_checking_the_store()
            || self.books.outcome.design().is_none()
            || self.is_over()
        {
            return false;
        }
        let points = self.choice(self.confirmation.points_for(truths), true);
        let in_use = self.flights.iter().map(|flight| flight.draw).max().unwrap_or(0);
        self.confirmation.begin(points, truths, in_use, end);
        if end != End::Target {
            self.flights.dismiss(|_| true);
        }
        true
    }

    /// Puts the next of those truths in the queue.
    fn confirm(&mut self, workers: usize, end: End) -> Result<(), End> {
        self.room(workers, 0)?;
        if self.queue.is_empty() {
            let (x, draw) = self.confirmation.next().ok_or(end)?;
            self.enqueue(x, Work::Search(self.problem.truth()), draw, 0);
        }
        Ok(())
    }

    /// The search's choice of points for a noisy problem; or, if it has none, the best draw's.
    fn choice(&mut self, count: usize, is_final: bool) -> Vec<Vec<f64>> {
        let mut points = self.guide.choice(count, is_final);
        points.retain(|x| self.guide.admits(x));
        let luckiest = self.books.outcome.design().filter(|_| points.is_empty());
        points.extend(luckiest.map(|design| design.x.clone()));
        points
    }

    /// Brings a noisy run's best so far up to date.
    pub fn reconsider(&mut self) {
        if self.problem.noisy && self.confirmation.end().is_none() {
            self.confirmation.leaders = self.choice(LEADERS, false);
        }
    }

    /// Whether the queue has a job, after any repeat that is due has been put in it.
    fn queue_a_repeat(&mut self) -> bool {
        if self.queue.is_empty()
            && let Some((x, level)) = self.repeats.next(self.books.outcome.cost, &self.timings)
        {
            self.enqueue(x, Work::Repeat(level), 0, 0);
        }
        !self.queue.is_empty()
    }

    fn enqueue(&mut self, x: Vec<f64>, work: Work, draw: u32, losses: usize) {
        let knowledge = (work == Work::Gate).then(|| Box::new(self.books.knowledge.clone()));
        self.jobs += 1;
        self.queue.push_back(Job { id: self.jobs, x, work, draw, knowledge, losses });
    }

    fn consult_nomad(&mut self, from: &[f64], frame: &[f64]) {
        match self.legs.consult(from, frame, &self.books) {
            Offer::Point(x) if self.guide.admits(&x) => self.enqueue(x, Work::Gate, 0, 0),
            Offer::Point(x) => self.legs.answer(&x, None, false),
            Offer::Pending => self.awaits_nomad = true,
            Offer::Ended => self.guide.nomad_has_ended(),
        }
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

    fn room(&self, workers: usize, reserve: usize) -> Result<Room, End> {
        self.spending().room(workers, self.books.outcome.design().is_some(), reserve)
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

    /// Takes back a job.
    pub fn finish(&mut self, done: Done) -> Result<()> {
        let flight = self.flights.land(done.id);
        let (new, level) = (done.new_simulations(), flight.work.level(self.problem));
        self.books.charge(new);
        if self.repeats.is_checking_the_store() {
            self.exempt += done.cost();
        }
        let may_retry = flight.losses < RETRIES && !flight.is_dismissed;
        match (flight.work, done.fate) {
            (work, Fate::Lost) if may_retry => {
                if let Work::Repeat(_) = work {
                    self.repeats.keep(&self.books.name, new);
                }
                self.enqueue(flight.x, work, flight.draw, flight.losses + 1);
            }
            (Work::Repeat(_), _) => {
                if let Some(noise) = self.repeats.hear(&self.books.name, &done)? {
                    self.books.outcome.noise = Some(noise);
                }
            }
            (Work::Search(level), Fate::Cancelled) => self.guide.lose(&flight.x, level),
            (Work::Gate, Fate::Cancelled | Fate::Lost) => self.legs.answer(&flight.x, None, false),
            (work, _) => {
                if done.fate == Fate::Finished && !new.is_empty() {
                    let ran: f64 = new.iter().map(|simulation| simulation.seconds).sum();
                    self.timings.add_wait(level, self.books.outcome.seconds - flight.since - ran);
                }
                self.learn(&flight.x, work, flight.draw, &done);
            }
        }
        self.check_progress()
    }

    fn learn(&mut self, x: &[f64], work: Work, draw: u32, done: &Done) {
        let Done { simulations, stored, answer, .. } = done;
        self.guide.tell(x, simulations, done.cost());
        self.timings.add(self.problem, simulations, *stored);
        self.repeats.offer(done.new_simulations());
        self.confirmation.hear(done);
        let own = books::of_draw(simulations, draw);
        if work.level(self.problem) == self.problem.truth() && !own.is_empty() {
            let is_news = *stored < simulations.len();
            self.books.answer(&own, answer.as_ref(), is_news, |x| self.guide.admits(x));
            self.reconsider();
        }
        if let Some(answer) = answer {
            let is_best = self.books.outcome.design().is_some_and(|design| design.x == x);
            self.legs.answer(x, answer.told.as_ref(), is_best);
        }
        if !self.problem.noisy && self.plan.is_met_by(self.problem, &self.books.outcome) {
            self.stop(End::Target);
        }
    }

    fn check_progress(&self) -> Result<()> {
        let needs_costs = self.plan.time.is_none() && self.plan.budget.is_some();
        let Some(complaint) = self.books.complaint(needs_costs) else { return Ok(()) };
        let path = self.engine.config.path.display();
        if self.plan.is_ask_tell {
            bail!("{path}: {complaint}");
        }
        bail!("{path}: {complaint}. Run `fidgate check {path}` to see why")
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
