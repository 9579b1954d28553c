//! Drives a run through the program on stdin and stdout, which makes the calls.
//! `docs/ask-tell.md` is the reference.

mod data;
mod errand;
mod journal;
mod known;
mod messages;
mod trials;
mod wire;

use std::sync::mpsc::{self, Receiver};
use std::time::Instant;

use anyhow::{Error, Result};
use serde_json::{Map, Value, json};

use self::journal::Journal;
use self::messages::{Fault, Message, Report};
use self::trials::{Trials, Verdict};
use super::legs::Legs;
use super::outcome::Outcome;
use super::plan::Plan;
use super::run::Run;
use crate::config::Config;
use crate::domain::known::Known;
use crate::domain::problem::Ascent;
use crate::domain::simulation::Simulation;
use crate::engine::Engine;
use crate::input::{limits, text};
use crate::store::History;

const PROTOCOL: u32 = 1;

/// A message that has been found sound.
enum Order {
    Ask { count: usize, workers: Option<usize> },
    Report(Report, Verdict),
    Data(Vec<Simulation>),
    Costs(Vec<f64>),
    Known(Known),
    Recheck,
    Result { history: Option<usize> },
}

struct Dialogue<'a> {
    engine: &'a Engine,
    plan: &'a Plan,
    trials: Trials<'a>,
    began: Instant,
    /// The latest time that the caller has stated.
    own_time: Option<f64>,
    has_asked: bool,
    has_known: bool,
    news: Receiver<String>,
    warnings: Vec<String>,
}

/// Answers the caller until it closes stdin. `warn` and `say` are for people.
pub(crate) fn converse(
    mut config: Config,
    plan: &Plan,
    began: Instant,
    warn: fn(&str),
    say: fn(&str),
) -> Result<(Engine, Outcome)> {
    // Whatever the config's simulator does, each of the caller's trials stands alone.
    config.problem.ascent = Ascent::Restarts;
    let (warnings, news) = mpsc::channel();
    let engine = Engine::open_for_caller(config, move |warning| {
        warn(warning);
        let _ = warnings.send(text::printable(warning));
    })?;
    let (config, legs) = (&engine.config, Legs::new(&engine, plan, &say, None));
    let history = History::read(&config.store, &config.identity)?;
    let mut run = Run::open(&engine, plan, &history, legs)?;
    run.repeats.check()?;
    let trials = Trials::new(config, run, Journal::new(&engine, history), plan.workers);
    let mut dialogue = Dialogue {
        engine: &engine,
        plan,
        trials,
        began,
        own_time: None,
        has_asked: false,
        has_known: false,
        news,
        warnings: Vec::new(),
    };

    wire::send(&dialogue.greeting());
    while let Some(line) = wire::receive() {
        match line.and_then(|fields| dialogue.check(fields)) {
            Ok((order, time)) => wire::send(&dialogue.obey(order, time)?),
            Err(fault) => wire::refuse(&fault),
        }
    }
    let outcome = dialogue.trials.run.leave();
    drop(dialogue);
    Ok((engine, outcome))
}

/// Tells the caller of an error that ends the run. `kind` is whose fault it is.
pub(crate) fn refuse_to_converse(error: &Error, kind: &str) {
    let message = text::printable(&format!("{error:#}"));
    wire::send(&json!({ "type": "error", "kind": kind, "message": message }));
}

impl Dialogue<'_> {
    fn greeting(&mut self) -> Value {
        let problem = &self.engine.config.problem;
        let variables: Vec<_> =
            (0..problem.dimension()).map(|k| problem.variable_name(k)).collect();
        json!({
            "type": "ready",
            "protocol": PROTOCOL,
            "variables": variables,
            "outputs": problem.names(),
            "fidelities": problem.fidelities,
            "warnings": self.new_warnings(),
        })
    }

    /// It changes nothing, so that a refusal loses nothing.
    fn check(&self, fields: Map<String, Value>) -> Result<(Order, Option<f64>), Fault> {
        let (problem, (message, time)) = (&self.engine.config.problem, messages::read(fields)?);
        let report = |report: Report, verdict| match self.trials.objection(report.id) {
            Some(objection) => Err(objection),
            None => Ok(Order::Report(report, verdict)),
        };
        let order = match message {
            Message::Ask { workers: Some(workers), .. }
                if !(1..=limits::PARALLEL).contains(&workers) =>
            {
                return Err(format!("ask: give `workers` from 1 to {}", limits::PARALLEL));
            }
            Message::Ask { count, workers } => Order::Ask { count: count.unwrap_or(1), workers },
            Message::Tell(told) => {
                let missing = "`outputs` is missing. Add it, or send `fail`".to_owned();
                let outputs = told.outputs.as_ref().ok_or(missing);
                let outputs = outputs.and_then(|outputs| messages::outputs(problem, outputs));
                let outputs = outputs.map_err(|fault| format!("trial {}: {fault}", told.id))?;
                report(told, Verdict::Result(outputs))?
            }
            Message::Fail(told) | Message::Lost(told) | Message::Cancelled(told)
                if told.outputs.is_some() =>
            {
                return Err(format!("trial {}: only `tell` takes `outputs`", told.id));
            }
            Message::Fail(told) => report(told, Verdict::Failed)?,
            Message::Lost(told) => report(told, Verdict::Lost)?,
            Message::Cancelled(told) => report(told, Verdict::Cancelled)?,
            Message::Data { results } => Order::Data(data::read(problem, &results)?),
            Message::Costs { costs } if costs.len() == problem.fidelities.len() => {
                Order::Costs(costs.iter().map(|cost| cost.0).collect())
            }
            Message::Costs { .. } => {
                return Err(format!("costs: give {}, one per fidelity", problem.fidelities.len()));
            }
            Message::Known { .. } | Message::Recheck {} if self.has_asked => {
                return Err("this comes too late. Send it before the first `ask`".to_owned());
            }
            Message::Known { .. } if self.has_known => {
                return Err("`known` has come already. Give all constraints in one".to_owned());
            }
            Message::Known { linear, nonlinear } => {
                Order::Known(known::declared(problem, &linear, &nonlinear)?)
            }
            Message::Recheck {} => Order::Recheck,
            Message::Values { .. } => {
                return Err("`values` answers `constraints`, which was not asked".to_owned());
            }
            Message::Result { history } => Order::Result { history },
        };
        Ok((order, time))
    }

    fn obey(&mut self, order: Order, time: Option<f64>) -> Result<Value> {
        self.own_time = self.own_time.into_iter().chain(time).reduce(f64::max);
        let trials = &mut self.trials;
        trials.run.advance(self.own_time.unwrap_or(self.began.elapsed().as_secs_f64()));
        let mut reply = json!({ "type": "ok" });
        match order {
            Order::Ask { count, workers } => {
                let count = count.min(limits::PARALLEL);
                let wanted = (trials.out() + count).min(limits::PARALLEL);
                trials.workers = workers.unwrap_or(trials.workers).max(wanted);
                self.has_asked |= count > 0;
                let handed = (0..count).map_while(|_| trials.hand_out().transpose());
                reply = json!({ "type": "trials", "trials": handed.collect::<Result<Vec<_>>>()? });
            }
            Order::Report(report, verdict) => trials.take_back(report, verdict)?,
            Order::Data(results) => self.take_data(results),
            Order::Costs(costs) => {
                trials.run.timings.state(&costs);
                trials.costs = costs;
            }
            Order::Known(known) => {
                trials.run.within(known, &trials.journal.history);
                self.has_known = true;
            }
            Order::Recheck => trials.run.recheck()?,
            Order::Result { history } => return Ok(self.result(history)),
        }
        self.close(reply)
    }

    fn take_data(&mut self, results: Vec<Simulation>) {
        let count = data::take(&mut self.trials, &self.engine.config.problem, results);
        if count > 0 {
            self.engine.warn(&format!(
                "{count} of the earlier results differ from others at the same point and fidelity, \
                 and were left out. If the simulator is random, set `noisy` to true"
            ));
        }
    }

    /// Adds what every reply says of the run.
    fn close(&mut self, mut reply: Value) -> Result<Value> {
        let (mut cancel, mut wake) = self.trials.review(self.own_time.is_some())?;
        // With nothing to wait for, only the search knows whether more will come.
        if self.has_asked && self.trials.run.is_idle() && !self.trials.prepare()? {
            cancel.extend(self.trials.review(false)?.0);
        }
        let is_over = self.trials.run.is_over();
        wake = wake.into_iter().chain(self.plan.deadline()).reduce(f64::min).filter(|_| !is_over);
        reply["cancel"] = cancel.into();
        reply["wake"] = wake.into();
        reply["done"] = is_over.into();
        reply["warnings"] = self.new_warnings().into();
        Ok(reply)
    }

    fn result(&mut self, history: Option<usize>) -> Value {
        self.new_warnings();
        let (run, mut reply) = (&self.trials.run, Map::new());
        reply.insert("type".into(), "result".into());
        reply.extend(
            run.outcome()
                .json(&self.engine.config.problem)
                .as_object()
                .cloned()
                .unwrap_or_default(),
        );
        reply.insert("progress".into(), run.progress().used.into());
        reply.insert("done".into(), run.is_over().into());
        reply.insert("warnings".into(), self.warnings.clone().into());
        reply.extend(history.map(|from| ("history".into(), self.trials.journal.rows(from).into())));
        reply.into()
    }

    fn new_warnings(&mut self) -> Vec<String> {
        let new: Vec<_> = self.news.try_iter().collect();
        self.warnings.extend(new.iter().cloned());
        new
    }
}
