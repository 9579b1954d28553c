//! Intermediary outputs (definition 1 of the paper): one process, started for the truth, prints a
//! line per fidelity as it reaches it.
//!
//! A line holds the outputs, and then stands for the next level; or its fidelity and the outputs,
//! which lets the simulator skip levels and print others.

use std::time::Duration;

use anyhow::Result;

use super::call::{Call, Row, Usage};
use super::final_outputs::{FinalOutputs, wrong_count};
use super::{Driver, Job, Log};
use crate::number;
use crate::simulation::{Outputs, Simulation, Status};

/// How long a simulator may take to exit after its last line.
const PATIENCE: Duration = Duration::from_millis(500);
/// Lines that all come within this share of the wait for the first were held in a buffer.
const BURST: f64 = 0.02;
/// A shorter wait may be no more than the program's start-up.
const NOTICEABLE_SECONDS: f64 = 0.2;
const BUFFERED: &str = "all its lines came at once, at the end, so stopping early saves nothing: the simulator \
    buffers its output. Flush after each line, or put `stdbuf -oL` before the command (`python3 -u` for Python)";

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
            place
        } else if values.len() == job.width() {
            (!ahead.is_empty()).then_some(0)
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
        // The cost may be yet to come, at the end of the call. Until then, wall time would be in the wrong unit.
        if simulation.cost_assumed {
            simulation.cost = 0.0;
        }
        let first = *self.first_line_seconds.get_or_insert(usage.seconds);
        let is_last_of_several = self.passed > 0 && skipped + 1 == ahead.len();
        if is_last_of_several && first > NOTICEABLE_SECONDS && usage.seconds - first < BURST * first
        {
            simulation.message = Some(BUFFERED.to_owned());
        }
        simulations.push(simulation);
        (self.passed, self.counted, self.fault) = (self.passed + skipped + 1, usage, None);
        simulations
    }

    /// Ends the process, keeps any line that was already on its way, and records the rest of the cost.
    fn end(mut self, job: Job, interrupt: bool, log: &mut dyn Log) -> Result<()> {
        let fidelities = &job.problem.fidelities;
        self.call.dismiss(if interrupt { Duration::ZERO } else { PATIENCE });
        while let Some(row) = self.call.next_row() {
            log.record(self.take(job, row));
        }
        let message = match self.fault.take() {
            Some(fault) => fault,
            None if self.passed == 0 => self.call.describe_silence(),
            None => format!(
                "the stream ended early, after {} of {} levels. If it skips levels, start each line with its fidelity",
                self.passed,
                fidelities.len()
            ),
        };
        let mut rest = if interrupt || self.passed == fidelities.len() {
            let rest =
                job.simulation(fidelities[self.passed.max(1) - 1], self.call.usage(), self.counted);
            Simulation { status: Status::Closed, ..rest }
        } else {
            Simulation {
                fidelity: fidelities[self.passed],
                ..self.call.finish(Err(message), self.counted)?
            }
        };
        rest.same_call = self.passed > 0;
        if rest.cost_assumed {
            rest.cost += self.counted.seconds;
        }
        log.record(vec![rest]);
        Ok(())
    }
}
