//! Turns a run's jobs into trials, and the caller's reports into simulations.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Instant, SystemTime};

use anyhow::Result;
use serde_json::{Value, json};

use super::errand::{Errand, Step};
use super::journal::Journal;
use super::messages::{Report, TrialId};
use crate::config::Config;
use crate::domain::number;
use crate::domain::problem::Level;
use crate::domain::simulation::{Outputs, Simulation, Status};
use crate::engine::solve::job::{Fate, Work};
use crate::engine::solve::run::Run;

/// A clock may not tick during a call, and a call that costs nothing spends no budget.
const LEAST_SECONDS: f64 = 1e-6;
/// So much real time for each trial that is out, and a result is put on the disk before its reply.
const REAL_SECONDS: f64 = 0.1;

pub enum Verdict {
    Result(Outputs),
    Failed,
    Lost,
    Cancelled,
}

struct Trial {
    errand: Errand,
    fidelity: f64,
    /// When it was handed out: on the run's clock, and really.
    since: (f64, Instant),
    is_overdue: bool,
    is_listed: bool,
}

pub struct Trials<'a> {
    config: &'a Config,
    pub run: Run<'a>,
    pub journal: Journal<'a>,
    pub workers: usize,
    /// What the caller says that each level costs.
    pub costs: Vec<f64>,
    /// Each with the fidelity of its next call.
    ready: VecDeque<(Errand, f64)>,
    out: BTreeMap<TrialId, Trial>,
    count: TrialId,
    /// The run's start, in seconds since 1970.
    epoch: f64,
}

impl<'a> Trials<'a> {
    pub fn new(config: &'a Config, run: Run<'a>, journal: Journal<'a>, workers: usize) -> Self {
        let epoch = SystemTime::UNIX_EPOCH.elapsed().map_or(0.0, |time| time.as_secs_f64());
        let (costs, ready, out) = Default::default();
        Self { config, run, journal, workers, costs, ready, out, count: 0, epoch }
    }

    fn now(&self) -> f64 {
        self.run.books.outcome.seconds
    }

    pub fn out(&self) -> usize {
        self.out.len()
    }

    /// Why a report on this trial cannot be taken, if so.
    pub fn objection(&self, id: TrialId) -> Option<String> {
        match id {
            id if self.out.contains_key(&id) => None,
            id if (1..=self.count).contains(&id) => {
                Some(format!("trial {id} has been answered already, and the first answer stands"))
            }
            id => Some(format!("there is no trial {id}. Give the `id` that came with it")),
        }
    }

    /// Whether there is a trial to hand out.
    pub fn prepare(&mut self) -> Result<bool> {
        while self.ready.is_empty() {
            let Some(job) = self.run.next(self.workers) else { break };
            let stored = self.journal.history.simulations_of(&job.x);
            self.pursue(Errand::new(job, stored, self.run.books.retries))?;
        }
        Ok(!self.ready.is_empty() && !self.run.is_over())
    }

    pub fn hand_out(&mut self) -> Result<Option<Value>> {
        let Some((errand, fidelity)) = self.prepare()?.then(|| self.ready.pop_front()).flatten()
        else {
            return Ok(None);
        };
        let (problem, job) = (&self.config.problem, &errand.job);
        self.count += 1;
        let trial = json!({
            "id": self.count,
            "x": problem.x_json(&job.x),
            "fidelity": fidelity,
            "seed": problem.seed_of(job.draw),
        });
        let since = (self.now(), Instant::now());
        self.out.insert(
            self.count,
            Trial { errand, fidelity, since, is_overdue: false, is_listed: false },
        );
        Ok(Some(trial))
    }

    /// Takes a job as far as its next call, or to its end.
    fn pursue(&mut self, errand: Errand) -> Result<()> {
        match errand.step(self.config)? {
            Step::Call(_) if self.run.is_over() => {
                self.run.finish(errand.end(Fate::Cancelled, None))
            }
            Step::Call(fidelity) => {
                self.ready.push_back((errand, fidelity));
                Ok(())
            }
            Step::End(answer) => {
                self.run.finish(errand.end(Fate::Finished, answer.map(|answer| *answer)))
            }
        }
    }

    /// Takes back a trial that is out.
    pub fn take_back(&mut self, report: Report, verdict: Verdict) -> Result<()> {
        let trial = self.out.remove(&report.id).expect("there is no objection");
        let simulation = self.simulation(&trial, report, verdict);
        let Trial { mut errand, since, .. } = trial;
        if matches!(errand.job.work, Work::Repeat(_)) {
            self.journal.list(&simulation);
        } else {
            let real = since.1.elapsed().as_secs_f64() / (self.out.len() + 1) as f64;
            self.journal.keep(std::slice::from_ref(&simulation), real >= REAL_SECONDS);
        }
        let status = simulation.status;
        errand.made.push(simulation);
        match status {
            Status::Lost => self.run.finish(errand.end(Fate::Lost, None)),
            Status::Closed => self.run.finish(errand.end(Fate::Cancelled, None)),
            _ => self.pursue(errand),
        }
    }

    fn simulation(&self, trial: &Trial, report: Report, verdict: Verdict) -> Simulation {
        let (job, level) = (&trial.errand.job, self.level(trial));
        let seconds =
            report.seconds.map_or(self.now() - trial.since.0, |seconds| seconds.0).max(0.0);
        let whole = self.costs.get(level.0).copied().unwrap_or(seconds.max(LEAST_SECONDS));
        let rate = self.run.timings.rate(level).unwrap_or(f64::from(self.costs.is_empty()));
        // However long it ran, a call costs no more than its stated price.
        let part = (rate * seconds).min(self.costs.get(level.0).copied().unwrap_or(f64::INFINITY));
        let overdue = format!("it was ended as overdue (after {} s)", number::short(seconds));
        let (status, cost, message) = match verdict {
            Verdict::Result(_) => (Status::Ok, whole, None),
            Verdict::Failed => {
                (Status::Failed, whole, Some("the caller gave no reason".to_owned()))
            }
            Verdict::Lost => (Status::Lost, 0.0, Some("the call was lost".to_owned())),
            Verdict::Cancelled if trial.is_overdue => (Status::Timeout, part, Some(overdue)),
            Verdict::Cancelled => (Status::Closed, part, None),
        };
        Simulation {
            x: job.x.clone(),
            fidelity: trial.fidelity,
            status,
            outputs: if let Verdict::Result(outputs) = verdict { Some(outputs) } else { None },
            cost: report.cost.map_or(cost, |cost| cost.0),
            seconds,
            started: Some(((self.epoch + self.now() - seconds) * 1e3).round() / 1e3),
            draw: job.draw,
            seed: self.config.problem.noisy.then(|| self.config.problem.seed_of(job.draw)),
            cancelled: status == Status::Closed,
            run: self.run.books.name.clone(),
            message: message.map(|own| report.message.unwrap_or(own)),
            stderr: report.stderr.filter(|_| status.is_failure()),
            ..Simulation::default()
        }
    }

    /// A call for the a priori constraints alone counts with the lowest level.
    fn level(&self, trial: &Trial) -> Level {
        let fidelities = &self.config.problem.fidelities;
        Level(fidelities.iter().position(|&own| own == trial.fidelity).unwrap_or(0))
    }

    /// The trials to cancel since the last time, and when to look again. Only the caller's own
    /// clock makes one overdue, or else the timing of a machine would change the run.
    pub fn review(&mut self, has_own_clock: bool) -> Result<(Vec<TrialId>, Option<f64>)> {
        let useless = self.run.useless();
        let (dropped, kept) = self.ready.drain(..).partition(|(e, _)| useless.contains(&e.job.id));
        self.ready = kept;
        for (errand, _) in Vec::from(dropped) {
            self.run.finish(errand.end(Fate::Cancelled, None))?;
        }
        let levels = self.config.problem.levels();
        let patience: Vec<_> = levels.map(|level| self.run.patience(level, self.workers)).collect();
        let dues: Vec<_> = (self.out.values())
            .map(|trial| {
                Some(trial.since.0 + patience[self.level(trial).0]?).filter(|_| has_own_clock)
            })
            .collect();
        let (now, mut cancel, mut wake) = (self.now(), Vec::new(), None::<f64>);
        for ((&id, trial), due) in self.out.iter_mut().zip(dues).filter(|((_, t), _)| !t.is_listed)
        {
            let is_useless = useless.contains(&trial.errand.job.id);
            trial.is_overdue = !is_useless && due.is_some_and(|due| now >= due);
            trial.is_listed = is_useless || trial.is_overdue;
            if trial.is_listed {
                cancel.push(id);
            } else {
                wake = wake.into_iter().chain(due).reduce(f64::min);
            }
        }
        Ok((cancel, wake))
    }
}
