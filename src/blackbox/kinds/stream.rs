//! Intermediary outputs (definition 1 of the paper): one process, started for the truth, prints a
//! line per fidelity as it reaches it.
//!
//! A line holds the outputs, and then stands for the next level; or its fidelity and the outputs,
//! which lets the simulator skip levels and print others.

use std::time::Duration;

use anyhow::Result;

use super::final_outputs::FinalOutputs;
use crate::blackbox::call::Call;
use crate::blackbox::call::head::wrong_count;
use crate::blackbox::call::transcript::Row;
use crate::blackbox::driver::{Driver, Log};
use crate::blackbox::job::{Job, Usage};
use crate::domain::number;
use crate::domain::simulation::{Outputs, Simulation, Status};

/// How long a simulator may take to exit after the truth's line, beyond twice the wait for that
/// line.
const PATIENCE: Duration = Duration::from_millis(500);
/// Lines that all come within this share of the wait for the first were held in a buffer.
const BURST: f64 = 0.02;
/// A shorter wait may be no more than the program's start-up.
const NOTICEABLE_SECONDS: f64 = 0.2;
const BUFFERED: &str = "all its lines came at once, at the end, so stopping early saves nothing: \
    the simulator buffers its output. Flush after each line, or put `stdbuf -oL` before the \
    command (`python3 -u` for Python)";

const SURPLUS: &str = "it printed more lines than there are fidelities. Start each line with its \
    fidelity, or list them all";

pub(super) struct Stream<'a> {
    job: Job<'a>,
    running: Option<Running<'a>>,
}

struct Running<'a> {
    call: Call<'a>,
    /// The levels passed so far.
    passed: usize,
    /// What the records so far have counted.
    counted: Usage,
    first_line_seconds: Option<f64>,
    /// The last line that could not be read.
    fault: Option<String>,
    /// The truth's record. It waits for the end, which may show that its line was no truth.
    truth: Option<Simulation>,
    is_labelled: bool,
    /// The latest line, if it violates an a priori constraint. No later one need come.
    hopeless: Option<Outputs>,
}

impl<'a> Stream<'a> {
    pub fn new(job: Job<'a>) -> Self {
        Self { job, running: None }
    }

    fn follow(&mut self, fidelity: f64, log: &mut dyn Log) -> Result<()> {
        let (job, fidelities) = (self.job, &self.job.problem.fidelities);
        let mut running = match self.running.take() {
            Some(running) => running,
            None => {
                let call = Call::start(job, job.problem.true_fidelity(), None, job.width())?;
                Running {
                    call,
                    passed: 0,
                    counted: Usage::default(),
                    first_line_seconds: None,
                    fault: None,
                    truth: None,
                    is_labelled: false,
                    hopeless: None,
                }
            }
        };
        while let Some(row) = running.call.next_row() {
            log.record(running.take(job, row));
            if running.passed == fidelities.len() {
                break;
            }
            if fidelities[running.passed] > fidelity {
                self.running = Some(running);
                return Ok(());
            }
        }
        running.end(job, false, log)
    }
}

impl Driver for Stream<'_> {
    fn reach(&mut self, fidelity: f64, log: &mut dyn Log) -> Result<()> {
        let job = self.job;
        if Some(fidelity) == job.problem.a_priori_fidelity {
            return FinalOutputs(job).reach(fidelity, log);
        }
        job.persist(log, |log| self.follow(fidelity, log))
    }

    fn close(&mut self, log: &mut dyn Log) -> Result<()> {
        self.running.take().map_or(Ok(()), |running| running.end(self.job, true, log))
    }
}

impl Running<'_> {
    /// The records that a line makes: its level, after any that it skips.
    fn take(&mut self, job: Job, Row { mut values, usage }: Row) -> Vec<Simulation> {
        let ahead = &job.problem.fidelities[self.passed..];
        let skipped = if values.len() == job.width() + 1 {
            let label = values.remove(0);
            // A label printed with %g has six digits.
            let is_label = |fidelity: &f64| (fidelity - label).abs() <= 1e-5 * fidelity.abs();
            let place = ahead
                .iter()
                .position(|&fidelity| fidelity == label)
                .or_else(|| ahead.iter().position(is_label));
            if place.is_none() && self.passed == 0 {
                let count = wrong_count(job.width() + 1, job.width());
                self.fault = Some(format!(
                    "{count}, and the first, {}, is not a fidelity",
                    number::exact(label)
                ));
            }
            self.is_labelled |= place.is_some();
            place
        } else if ahead.is_empty() {
            if values.len() == job.width() && !self.is_labelled {
                self.fault = Some(SURPLUS.to_owned());
            }
            None
        } else if values.len() == job.width() {
            Some(0)
        } else {
            self.fault = Some(wrong_count(values.len(), job.width()));
            None
        };
        let Some(skipped) = skipped else { return Vec::new() };

        let skip = |&fidelity: &f64| Simulation {
            status: Status::Skipped,
            same_call: true,
            ..job.simulation(fidelity, usage, usage)
        };
        let mut simulations: Vec<_> = ahead[..skipped].iter().map(skip).collect();
        let mut simulation = job.simulation(ahead[skipped], usage, self.counted);
        (simulation.outputs, simulation.same_call) = (Some(Outputs(values)), self.passed > 0);
        self.hopeless = simulation.outputs.clone().filter(|outputs| {
            let problem = job.problem;
            let outputs = &problem.judged(outputs.clone());
            let mut a_priori = problem.constraints.iter().filter(|c| c.a_priori);
            a_priori.any(|c| problem.value(outputs, c.column).is_some_and(|v| v > problem.epsilon))
        });
        // The cost may be yet to come, at the end of the call. Until then, wall time would be in
        // the wrong unit.
        if simulation.cost_assumed {
            simulation.cost = 0.0;
        }
        let first = *self.first_line_seconds.get_or_insert(usage.seconds);
        let is_last_of_several = self.passed > 0 && skipped + 1 == ahead.len();
        if is_last_of_several && first > NOTICEABLE_SECONDS && usage.seconds - first < BURST * first
        {
            simulation.message = Some(BUFFERED.to_owned());
        }
        if skipped + 1 == ahead.len() {
            self.truth = Some(simulation);
        } else {
            simulations.push(simulation);
        }
        (self.passed, self.counted, self.fault) = (self.passed + skipped + 1, usage, None);
        simulations
    }

    /// Ends the process, keeps any line that was already on its way, and records the rest of the
    /// cost.
    fn end(mut self, job: Job, interrupt: bool, log: &mut dyn Log) -> Result<()> {
        let fidelities = &job.problem.fidelities;
        let last_wait =
            Duration::from_secs_f64(self.truth.as_ref().map_or(0.0, |truth| truth.seconds));
        let patience = if self.is_labelled { PATIENCE } else { PATIENCE + 2 * last_wait };
        self.call.dismiss(if interrupt { Duration::ZERO } else { patience });
        while let Some(row) = self.call.next_row() {
            log.record(self.take(job, row));
            if self.fault.as_deref() == Some(SURPLUS) {
                self.call.dismiss(Duration::ZERO);
            }
        }
        let fault = self.fault.or_else(|| match (self.passed, &self.truth) {
            (_, Some(_)) => None,
            _ if self.hopeless.is_some() => None,
            (0, _) => Some(self.call.describe_silence()),
            (passed, _) => Some(format!(
                "the stream ended early, after {passed} of {} levels. If it skips levels, start \
                 each line with its fidelity",
                fidelities.len()
            )),
        });
        let mut rest =
            self.call.finish(fault.clone().map_or(Ok(Outputs(Vec::new())), Err), self.counted)?;
        (rest.outputs, rest.same_call) = (None, self.passed > 0);
        if rest.cost_assumed {
            rest.cost += self.counted.seconds;
        }
        let closed = |rest: Simulation| {
            let message = rest.message.filter(|_| rest.status == Status::Ok);
            Simulation {
                status: Status::Closed,
                fidelity: fidelities[self.passed.max(1) - 1],
                message,
                stderr: None,
                ..rest
            }
        };
        log.record(match self.truth {
            Some(truth) if fault.is_some() || rest.status == Status::Failed => {
                let (cost, seconds) = (truth.cost + rest.cost, truth.seconds + rest.seconds);
                let message = fault.or(rest.message);
                vec![Simulation {
                    status: Status::Failed,
                    cost,
                    seconds,
                    same_call: truth.same_call,
                    message,
                    ..rest
                }]
            }
            Some(truth) => vec![truth, closed(rest)],
            // It was started for the truth and has ended well, so this is what the truth gives.
            None if rest.status == Status::Ok && self.hopeless.is_some() => {
                let skip = |&fidelity: &f64| Simulation {
                    status: Status::Skipped,
                    same_call: true,
                    ..job.simulation(fidelity, self.counted, self.counted)
                };
                let skipped = fidelities[self.passed..fidelities.len() - 1].iter().map(skip);
                skipped.chain([Simulation { outputs: self.hopeless, ..rest }]).collect()
            }
            None if interrupt => vec![closed(rest)],
            None => vec![Simulation { fidelity: fidelities[self.passed], ..rest }],
        });
        Ok(())
    }
}
