//! A simulator that starts once, and then answers a line of stdout for each line of stdin.
//!
//! A `session` is one such process, and the `pool` has one per worker. The pool lives with the
//! config, or, since each `eval` is a new process, in a `keeper` that lasts as long as the solver.
//! This file turns what they report into records.

mod exchange;
mod keeper;
mod pipes;
mod pool;
mod session;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Result, bail};

use self::exchange::{Ending, Exchange, Launch, Oddity, Request};
pub(crate) use self::keeper::keep;
use self::pool::Pool;
use crate::blackbox::call;
use crate::blackbox::call::invocation::locate;
use crate::blackbox::job::{Job, Usage};
use crate::config::simulator::Settings;
use crate::config::template::Placeholder;
use crate::domain::identity::Fingerprint;
use crate::domain::number;
use crate::domain::simulation::{Simulation, Status};
use crate::input::text;
use crate::system::ProcessInfo;

const SURPLUS: &str = "it printed several result lines for one request, and the first was taken. \
    Print anything else on stderr, or pick the result with blackbox.pattern";
const UNFLUSHED: &str = "it replied only once its stdin was closed, so it starts again for each \
    request. Flush after each reply (`python3 -u` for Python), and read a line at a time";

/// A config's resident simulators. They end with it, unless a keeper has them.
#[derive(Default)]
struct Residence {
    pool: Pool,
    solver: OnceLock<ProcessInfo>,
    /// Stands for the contents of the simulator's files.
    version: AtomicU64,
}

impl Settings {
    fn residence(&self) -> &Residence {
        let slot = self.running.get_or_init(|| Box::new(Residence::default()));
        slot.downcast_ref().expect("only this module fills the slot")
    }

    /// From now on, resident simulators outlive this process, and end with `solver`.
    pub(crate) fn reside_with(&self, solver: &ProcessInfo) {
        self.residence().solver.get_or_init(|| solver.clone());
    }

    /// A process that was started from other files still runs their code, and is replaced.
    pub(crate) fn note_sources(&self, now: &Fingerprint) {
        let digests: String = now.parts.values().map(|part| part.digest.as_str()).collect();
        let version = xxhash_rust::xxh3::xxh3_64(digests.as_bytes());
        self.residence().version.store(version, Ordering::Relaxed);
    }
}

/// The records of one request: any start-up, any first attempt, and last its result.
pub(super) fn run(job: Job, fidelity: f64, width: usize) -> Result<Vec<Simulation>> {
    let (residence, request) = (job.settings.residence(), request(job, fidelity, width));
    let mut records = Vec::new();
    for is_last in [false, true] {
        let exchange = match residence.solver.get() {
            Some(solver) => keeper::ask(solver, &request)?,
            None => residence.pool.ask(&request, None),
        };
        records.extend(exchange.start_up.map(|usage| start_up(job, fidelity, usage)));
        let may_retry = !is_last && exchange.ending.is_worth_a_retry() && !job.is_cancelled();
        let mut simulation = record(job, fidelity, &request.launch, exchange)?;
        if !may_retry {
            records.push(simulation);
            break;
        }
        // An earlier point may have left the process in a bad state, so this is held against none.
        simulation.status = Status::Killed;
        simulation.message = simulation.message.map(|cause| format!("{cause}; it was restarted"));
        records.push(simulation);
    }
    Ok(records)
}

fn request(job: Job, fidelity: f64, width: usize) -> Request {
    let (settings, program) = (job.settings, job.program(fidelity));
    let value = |placeholder| job.value(placeholder, fidelity).unwrap_or_default();
    let mut words: Vec<PathBuf> = program.words.iter().map(|w| w.render(value).into()).collect();
    words[0] = locate(&words[0], &settings.workdir());
    if let Some((launcher, options)) = job.launcher(fidelity).words.split_first() {
        let launcher = locate(Path::new(launcher), &settings.folder);
        words.splice(0..0, std::iter::once(launcher).chain(options.iter().map(PathBuf::from)));
    }
    let line = match &program.stdin {
        Some(template) => template.render(value).trim_end_matches('\n').to_owned(),
        None => [Placeholder::Fidelity, Placeholder::Coordinates].map(value).join(" "),
    };
    let launch = Launch {
        words: words.into_iter().map(PathBuf::into_os_string).collect(),
        workdir: settings.workdir().into(),
        grace: settings.grace,
        width,
        terms: terms(job),
        patterns: program.patterns.iter().map(ToString::to_string).collect(),
        cost_pattern: settings.cost_pattern.as_ref().map(ToString::to_string),
        version: settings.residence().version.load(Ordering::Relaxed),
    };
    Request { launch, line, timeout: job.settings.timeout, leash: job.leash.cloned() }
}

/// What a simulator needs to reply by name, and to tell a choice such as `6061` from a number.
fn terms(job: Job) -> String {
    /// Linux starts no program with a variable of 128 KiB.
    const LONGEST: usize = 100_000;
    let variables = &job.problem.variables;
    let choices: Vec<_> =
        (0..variables.len()).filter(|&k| !variables[k].choices.is_empty()).collect();
    let terms = serde_json::json!({ "outputs": job.problem.output_names, "choices": choices });
    Some(terms.to_string()).filter(|terms| terms.len() < LONGEST).unwrap_or("{}".to_owned())
}

fn start_up(job: Job, fidelity: f64, usage: Usage) -> Simulation {
    let timed = job.simulation(fidelity, usage, Usage::default());
    // Seconds would be in the wrong unit.
    let cost = if timed.cost_assumed { 0.0 } else { timed.cost };
    Simulation { cost, cost_assumed: false, same_call: true, ..timed }.into_preparation()
}

fn record(job: Job, fidelity: f64, launch: &Launch, exchange: Exchange) -> Result<Simulation> {
    let Exchange { usage, ending, stderr, oddity, .. } = exchange;
    let mut simulation = job.simulation(fidelity, usage, Usage::default());
    let (status, message) = match ending {
        Ending::Replied(outputs) => {
            let warning = match oddity {
                Some(Oddity::Surplus) => Some(SURPLUS),
                Some(Oddity::Unflushed) => Some(UNFLUSHED),
                None => simulation.cost_assumed.then_some(call::NO_COST),
            };
            (simulation.outputs, simulation.message) = (Some(outputs), warning.map(str::to_owned));
            return Ok(simulation);
        }
        Ending::CannotStart { code, cause } => {
            let error =
                code.map_or(std::io::Error::other(cause), std::io::Error::from_raw_os_error);
            return Err(call::cannot_start(job, &launch.words[0].to_string_lossy(), &error));
        }
        Ending::Exited(Ok(code @ (126 | 127))) => bail!(call::not_found(code, &stderr)),
        Ending::Exited(Ok(0)) => (
            Status::Failed,
            "it ended without a reply. A resident simulator answers each line of its stdin".into(),
        ),
        Ending::Exited(Ok(code)) => (Status::Failed, format!("it exited with status {code}")),
        Ending::Exited(Err(signal)) => call::signalled(signal),
        Ending::Refused => (Status::Failed, "it replied nan".to_owned()),
        Ending::Silent { last_line } => (
            Status::Failed,
            format!(
                "it waited for the next request without a reply (a line of {} values, or nan); its \
                 last line was: {}",
                launch.width,
                text::excerpt(&last_line)
            ),
        ),
        Ending::Ambiguous => (Status::Failed, "it printed several different replies".to_owned()),
        Ending::TimedOut => {
            simulation.timeout_s = job.timeout().map(|limit| limit.as_secs_f64());
            job.charge(&mut simulation);
            (Status::Timeout, call::overran(job))
        }
        Ending::NeverReady => (
            Status::Failed,
            format!("it read no request in {} s", number::short(session::START_UP.as_secs_f64())),
        ),
        Ending::Abandoned if job.is_cancelled() => {
            job.charge(&mut simulation);
            return Ok(Simulation { status: Status::Closed, cancelled: true, ..simulation });
        }
        Ending::Abandoned => (Status::Killed, "the process that kept it was ended".to_owned()),
    };
    Ok(Simulation { status, message: Some(message), stderr: Some(stderr), ..simulation })
}
