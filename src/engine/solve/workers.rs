//! Drives a run with the config's simulator: a thread for each job.
//!
//! One thread owns the run, and hears of everything through one channel. It never waits for a
//! worker while another could be busy.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};

use super::job::{Done, Job, JobId};
use super::legs::Legs;
use super::outcome::{End, Outcome};
use super::plan::Plan;
use super::run::{Progress, Run};
use super::seats::Seats;
use super::task::{Claims, Task};
use crate::blackbox::{Leash, Terms};
use crate::domain::point::Point;
use crate::domain::problem::Level;
use crate::engine::{Engine, read_history};
use crate::system;

/// How often a long wait, or a long round of new jobs, looks at the clock and for Ctrl-C.
const HEARTBEAT: Duration = Duration::from_millis(50);
/// How long the end of a run waits for its cancelled calls, to count what they cost.
const FAREWELL: Duration = Duration::from_secs(3);
/// A call's pipes, its guard's, its claim, and some that it has while it starts.
const FILES_PER_WORKER: u64 = 10;

/// What the owning thread hears of: a job's end, or, with `None`, that NOMAD has spoken.
type Event = Option<(JobId, Result<Done>)>;

struct Workers<'a> {
    engine: &'a Arc<Engine>,
    plan: &'a Plan,
    run: Run<'a>,
    began: Instant,
    /// The search is waiting, and is not asked again before this, unless there is news.
    rests_until: Duration,
    /// The run has been asked or told something since the leashes were last set.
    has_moved: bool,
    busy: HashMap<JobId, (Level, Arc<Leash>)>,
    claims: Claims,
    seats: Arc<Seats>,
    sender: Sender<Event>,
    events: Receiver<Event>,
}

impl Engine {
    /// Optimizes until a limit is reached, nothing is left to try, or Ctrl-C is pressed. The time
    /// counts from `began`. Calls that will not end then end with this process.
    pub(crate) fn solve(
        self: &Arc<Self>,
        plan: &Plan,
        began: Instant,
        show: impl FnMut(&Progress),
        say: impl Fn(&str),
    ) -> Result<Outcome> {
        system::allow_open_files(64 + FILES_PER_WORKER * plan.workers as u64);
        self.store.sweep_claims();
        let repeat = self.repeat_stored()?;
        let (sender, events) = mpsc::channel();
        let waker = sender.clone();
        let legs = Legs::new(self, plan, &say, Some(Arc::new(move || drop(waker.send(None)))));
        let mut run = Run::open(self, plan, &read_history(&self.config, |_| {})?, legs)?;
        let blackbox = &self.config.blackbox;
        run.costs_are_seconds = blackbox.cost_pattern.is_none() && !blackbox.queued;
        repeat.into_iter().for_each(|repeat| run.follow(repeat));
        if let Some(best) = run.books.outcome.design() {
            let records = self.store.read(|view| view.point(&best.x))?;
            self.confirm(&Point::new(best.x.clone()), &records)?;
        }

        let (busy, claims, seats) = (HashMap::new(), Claims::default(), Arc::new(Seats::new()));
        let mut workers = Workers {
            engine: self,
            plan,
            run,
            began,
            rests_until: Duration::ZERO,
            has_moved: false,
            busy,
            claims,
            seats,
            sender,
            events,
        };
        let result = workers.work(show);
        workers.wind_down();
        let outcome = result.map(|()| workers.run.leave());
        self.backlog.hand_over();
        outcome
    }
}

impl Workers<'_> {
    fn work(&mut self, mut show: impl FnMut(&Progress)) -> Result<()> {
        let interruption = system::catch_interruption();
        loop {
            interruption().into_iter().for_each(|signal| self.run.stop(End::Signal(signal)));
            let may_have_more = self.occupy()?;
            if self.run.is_over() {
                return Ok(());
            }
            if std::mem::take(&mut self.has_moved) {
                self.tighten_leashes();
            }
            show(&self.run.progress());
            let first =
                self.events.recv_timeout(if may_have_more { Duration::ZERO } else { HEARTBEAT });
            let events: Vec<_> = first.into_iter().chain(self.events.try_iter()).collect();
            if !events.is_empty() {
                (self.rests_until, self.has_moved) = (Duration::ZERO, true);
            }
            // Each is heard even after an error, so that none is waited for again.
            let heard: Vec<_> =
                events.into_iter().flatten().map(|(id, done)| self.hear(id, done)).collect();
            heard.into_iter().collect::<Result<()>>()?;
        }
    }

    /// Starts jobs for a heartbeat at most. True if it stopped for the clock alone.
    fn occupy(&mut self) -> Result<bool> {
        let since = Instant::now();
        loop {
            let now = self.began.elapsed();
            self.run.advance(now.as_secs_f64());
            if self.busy.len() == self.plan.workers || now < self.rests_until {
                return Ok(false);
            }
            self.has_moved = true;
            let Some(job) = self.run.next(self.plan.workers) else {
                // Only the clock can change its mind, and it may think long to say so.
                self.rests_until = now + now / 100;
                return Ok(false);
            };
            self.start(job)?;
            if since.elapsed() > HEARTBEAT {
                return Ok(true);
            }
        }
    }

    fn start(&mut self, job: Job) -> Result<()> {
        let (id, level) = (job.id, job.work.level(&self.engine.config.problem));
        let leash = Arc::new(Leash::default());
        leash.set(self.terms(level));
        let task = Task {
            engine: Arc::clone(self.engine),
            run: self.run.books.name.clone(),
            claim: self.claims.share(&self.engine.config.problem, &job),
            leash: Arc::clone(&leash),
            seats: Arc::clone(&self.seats),
            job,
        };
        let sender = self.sender.clone();
        let perform = move || {
            let done = catch_unwind(AssertUnwindSafe(|| task.perform()));
            let done = done.unwrap_or_else(|_| Err(anyhow!("a worker broke down")));
            let _ = sender.send(Some((id, done)));
        };
        std::thread::Builder::new()
            .spawn(perform)
            .context("cannot start a thread. Give fewer --workers")?;
        self.busy.insert(id, (level, leash));
        Ok(())
    }

    /// Ends the calls that have become useless, and tells the others when they will be overdue.
    fn tighten_leashes(&mut self) {
        let config = &self.engine.config;
        let terms: Vec<_> = config.problem.levels().map(|level| self.terms(level)).collect();
        self.busy.values().for_each(|(level, leash)| leash.set(terms[level.0]));
        for (level, leash) in self.run.useless().iter().map(|id| &self.busy[id]) {
            // Ending a resident simulator's call costs its start-up again.
            if !config.blackbox.resident || *level == config.problem.truth() {
                leash.cancel();
            }
        }
    }

    fn terms(&self, level: Level) -> Terms {
        let patience = self.run.patience(level, self.plan.workers);
        Terms { patience, rate: self.run.timings.rate(level) }
    }

    fn hear(&mut self, id: JobId, done: Result<Done>) -> Result<()> {
        self.busy.remove(&id);
        self.run.advance(self.began.elapsed().as_secs_f64());
        self.run.finish(done?)
    }

    /// Cancels what still runs, and charges it.
    fn wind_down(&mut self) {
        for (level, leash) in self.busy.values() {
            leash.set(self.terms(*level));
            leash.cancel();
        }
        let last_moment =
            self.plan.last_moment().map(|time| self.began + Duration::from_secs_f64(time));
        let until = last_moment.into_iter().fold(Instant::now() + FAREWELL, Instant::min);
        while !self.busy.is_empty() {
            match self.events.recv_timeout(until.saturating_duration_since(Instant::now())) {
                Ok(event) => event.into_iter().for_each(|(id, done)| drop(self.hear(id, done))),
                Err(_) => break,
            }
        }
    }
}
