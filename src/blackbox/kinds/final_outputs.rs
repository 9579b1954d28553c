//! The usual simulator: a call gives the outputs of one fidelity.

use anyhow::Result;

use super::resident;
use crate::blackbox::call::Call;
use crate::blackbox::call::head::{self, Reading, wrong_count};
use crate::blackbox::driver::{Driver, Log};
use crate::blackbox::job::{Job, Usage};
use crate::config::simulator::Kind;
use crate::domain::number;
use crate::domain::simulation::{Outputs, Simulation, Status};

const GAP: &str = "a word of its result is no number, so that output counts as not computed";
const SURPLUS: &str = "it printed several lines of numbers, and the first was taken, as NOMAD \
    would. If that is right, set \"result_line\": \"first\"; if not, pick it with blackbox.pattern";

pub(super) struct FinalOutputs<'a>(pub Job<'a>);

impl Driver for FinalOutputs<'_> {
    fn reach(&mut self, fidelity: f64, log: &mut dyn Log) -> Result<()> {
        self.0.persist(log, |log| {
            log.record(records(self.0, fidelity, self.0.width())?);
            Ok(())
        })
    }
}

/// One result of `width` values, last, after the records of whatever it took to get it.
pub(super) fn records(job: Job, fidelity: f64, width: usize) -> Result<Vec<Simulation>> {
    if job.settings.resident {
        return resident::run(job, fidelity, width);
    }
    Ok(vec![run(job, fidelity, width)?])
}

/// Runs a call that prints `width` values: on one line, spread over lines, or for patterns to find.
fn run(job: Job, fidelity: f64, width: usize) -> Result<Simulation> {
    let mut call = Call::start(job, fidelity, None, width)?;
    let (mut values, mut count, mut lines) = (Vec::new(), 0, 0);
    while let Some(row) = call.next_row() {
        (count, lines) = (count + row.values.len(), lines + 1);
        if count <= width + 1 {
            values.extend(row.values);
        }
    }
    if !job.program(fidelity).patterns.is_empty() {
        values = call.latest_match().unwrap_or_default();
        (count, lines) = (values.len(), 1);
    }
    // A stream that labels its lines does so at the a priori fidelity too.
    if job.settings.kind == Kind::Stream && count == width + 1 && values[0] == fidelity {
        values.remove(0);
        count = width;
    }
    let is_plain = job.program(fidelity).patterns.is_empty() && job.settings.kind != Kind::Stream;
    let only_first = job.settings.reads_first_line || job.settings.takes_blocks;
    if let Some(line) = call.head.lines.first().filter(|_| is_plain).cloned() {
        match read_line(job, fidelity, &line) {
            Ok(reading) if only_first || count != width => {
                let mut simulation = call.finish(Ok(Outputs(Vec::new())), Usage::default())?;
                if simulation.status == Status::Ok {
                    fill(job, &mut simulation, reading, line);
                    if !only_first && lines > 1 {
                        simulation.message = Some(SURPLUS.to_owned());
                    }
                }
                return Ok(simulation);
            }
            Err(fault) if only_first => return call.finish(Err(fault), Usage::default()),
            _ => {}
        }
    }
    let result = match (count, lines) {
        _ if count == width => Ok(Outputs(values)),
        (0, _) => Err(call.describe_silence()),
        (_, 1) => Err(wrong_count(count, width)),
        _ => Err(format!(
            "{}, over {lines} lines; blackbox.pattern can pick the result",
            wrong_count(count, width)
        )),
    };
    call.finish(result, Usage::default())
}

/// Runs a call on several points, which prints a line for each. They share its cost.
pub(super) fn run_block(job: Job, fidelity: f64) -> Result<Vec<Simulation>> {
    if job.points().len() == 1 {
        return Ok(vec![run(job, fidelity, job.width())?]);
    }
    let mut call = Call::start(job, fidelity, None, job.width())?;
    while call.next_row().is_some() {}
    let (mut lines, stderr) = (std::mem::take(&mut call.head.lines).into_iter(), call.stderr());
    let mut whole = call.finish(Ok(Outputs(Vec::new())), Usage::default())?;
    let share = 1.0 / job.points().len() as f64;
    (whole.cost, whole.seconds) = (whole.cost * share, whole.seconds * share);
    // Any one point may have crashed the call, so it is held against none.
    if whole.status == Status::Failed {
        whole.status = Status::Killed;
        whole.message = whole.message.map(|cause| format!("its whole block was lost: {cause}"));
    }
    let simulations = job.points().iter().enumerate().map(|(place, point)| {
        let mut own = Simulation { x: point.x.clone(), same_call: place > 0, ..whole.clone() };
        let line = lines.next().unwrap_or_default();
        match read_line(job, fidelity, &line) {
            _ if own.status != Status::Ok => {}
            Ok(reading) => fill(job, &mut own, reading, line),
            Err(fault) => {
                (own.status, own.outputs) = (Status::Failed, None);
                (own.message, own.stderr) = (Some(fault), Some(stderr.clone()));
            }
        }
        own
    });
    Ok(simulations.collect())
}

fn read_line(job: Job, fidelity: f64, line: &str) -> Result<Reading, String> {
    let (all, computes) = (&job.problem.printed_types(), &job.program(fidelity).computes);
    let own: Vec<_> = computes.iter().map(|column| all[column.0]).collect();
    head::read(line, if own.is_empty() { all } else { &own }, &job.settings.dialect)
}

fn fill(job: Job, simulation: &mut Simulation, reading: Reading, line: String) {
    let is_truth =
        job.settings.kind == Kind::Final && simulation.fidelity == job.problem.true_fidelity();
    let is_kept = is_truth && reading.is_nomads && line != number::join(&reading.values);
    simulation.line = is_kept.then_some(line);
    simulation.outputs = Some(Outputs(reading.values));
    if reading.has_gap {
        simulation.message = Some(GAP.to_owned());
    }
}
