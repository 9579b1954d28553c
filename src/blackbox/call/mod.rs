//! One call of the simulator, from its start to a verdict on how it ended.

pub mod head;
mod input_file;
pub mod invocation;
mod queue;
mod refusal;
pub mod scan;
pub mod transcript;

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use tempfile::TempDir;

use self::head::Head;
use self::input_file::InputFile;
use self::invocation::Invocation;
use self::scan::Lines;
use self::transcript::{Row, Transcript};
use super::job::{Job, Usage};
use super::process::guard::Guard;
use super::process::{Next, Pipe, Process};
use crate::blackbox::leash::Leash;
use crate::domain::number;
use crate::domain::simulation::{Draws, Outputs, Simulation, Status};
use crate::input::text;

/// SIGHUP, SIGINT, SIGKILL and SIGTERM: someone ended the simulator, it did not crash.
const OUTSIDE_SIGNALS: [i32; 4] = [1, 2, 9, 15];
pub const NO_COST: &str = "blackbox.cost_pattern matched nothing, so the cost is the wall time";

pub struct Call<'a> {
    job: Job<'a>,
    fidelity: f64,
    // Declared before the scratch folder, so that it is ended before the folder is removed.
    process: Process,
    _point_file: InputFile,
    scratch: TempDir,
    result_file: Option<PathBuf>,
    /// The result file, once the simulator has ended.
    reading: Option<File>,
    lines: [Lines; 2],
    pub head: Head,
    output: Transcript<'a>,
    /// When to interrupt it, if not for a timeout.
    dismissal: Option<Instant>,
    /// Why fidgate ended it.
    verdict: Option<Status>,
    ended: bool,
    born: Instant,
    /// When it last looked at its leash.
    looked: Instant,
    is_cancelled: bool,
}

impl<'a> Call<'a> {
    /// `width` is the number of values that a row should have.
    pub fn start(job: Job<'a>, fidelity: f64, draws: Option<Draws>, width: usize) -> Result<Self> {
        let invocation = Invocation::prepare(job, fidelity, draws)?;
        let (scratch, allocation) = (invocation.scratch.path(), invocation.allocation.as_ref());
        let guard = Guard::start(job.settings.grace, scratch, allocation)?;
        let launcher = job.launcher(fidelity);
        let started = (!launcher.queued).then(Instant::now);
        let command = |through_shell| invocation.command(&launcher.words, through_shell);
        let process = Process::spawn(command, guard)
            .map_err(|error| cannot_start(job, &invocation.words[0].to_string_lossy(), &error))?;
        let Invocation { point_file, scratch, result_file, .. } = invocation;
        let output = Transcript::new(job, fidelity, width, started);
        let lines = Default::default();
        Ok(Self {
            job,
            fidelity,
            process,
            _point_file: point_file,
            scratch,
            head: Head::new(job.points().len()),
            result_file,
            reading: None,
            lines,
            output,
            dismissal: None,
            verdict: None,
            ended: false,
            born: Instant::now(),
            looked: Instant::now(),
            is_cancelled: false,
        })
    }

    /// Waits for the next row. `None` once the call has ended and every row has been taken.
    pub fn next_row(&mut self) -> Option<Row> {
        while self.output.ready.is_empty() && (self.read_process() || self.read_result_file()) {}
        self.output.ready.pop_front()
    }

    /// Ends the call, unless it ends by itself within `patience`.
    pub fn dismiss(&mut self, patience: Duration) {
        self.dismissal = Some(Instant::now() + patience);
    }

    /// The last match of each pattern.
    pub fn latest_match(&self) -> Option<Vec<f64>> {
        self.output.rows.latest()
    }

    pub fn stderr(&self) -> String {
        self.output.stderr_tail()
    }

    /// Says what the simulator gave instead of a result.
    pub fn describe_silence(&self) -> String {
        let has_patterns = !self.job.program(self.fidelity).patterns.is_empty();
        match (&self.result_file, text::excerpt(&self.output.last_line)) {
            (Some(path), _) if !path.exists() => {
                format!("it did not write blackbox.result_file ({})", path.display())
            }
            (_, line) if line.is_empty() => "it printed no result".to_owned(),
            (_, line) if has_patterns => {
                format!("blackbox.pattern found no numbers; the last line was: {line}")
            }
            (_, line) => format!(
                "no line holds only numbers (blackbox.pattern can pick them out); the last \
                 was: {line}"
            ),
        }
    }

    fn read_process(&mut self) -> bool {
        if self.ended {
            return false;
        }
        let (settings, output) = (self.job.settings, &mut self.output);
        let running_since = output.started.filter(|_| output.job_exit.is_none());
        let timeout = running_since.zip(self.job.timeout()).map(|(start, limit)| start + limit);
        // In a result file's presence, stdout is only chatter.
        let has_results = self.result_file.is_none();
        let deadline = self.dismissal.or(timeout);
        let look = self.job.leash.map(|_| self.looked + Leash::slack(self.looked - self.born));
        match self.process.next(deadline.into_iter().chain(look).min()) {
            Next::Bytes(pipe, bytes, at) => {
                if pipe == Pipe::Stdout && has_results {
                    self.head.feed(&bytes, |line| output.result_part(line));
                }
                self.lines[pipe as usize]
                    .feed(&bytes, |line| output.take(pipe, line, at, has_results));
            }
            Next::Deadline if deadline.is_none_or(|deadline| Instant::now() < deadline) => {
                self.looked = Instant::now();
                if self.job.is_cancelled() && self.dismissal.is_none() {
                    (self.dismissal, self.is_cancelled) = (Some(self.looked), true);
                }
            }
            Next::Deadline => {
                self.verdict =
                    Some(if self.dismissal.is_some() { Status::Closed } else { Status::Timeout });
                self.process.interrupt(settings.grace);
            }
            Next::Ended => {
                self.ended = true;
                // The unfinished line of a simulator that was cut short may lack digits.
                if self.verdict.is_none() && self.exit_code() == Ok(0) {
                    self.head.flush(|line| self.output.result_part(line));
                    self.lines[0].flush(|line| {
                        self.output.take(Pipe::Stdout, line, Instant::now(), has_results)
                    });
                    self.reading = self.result_file.as_ref().and_then(|path| File::open(path).ok());
                }
                self.lines[1]
                    .flush(|line| self.output.take(Pipe::Stderr, line, Instant::now(), false));
            }
        }
        true
    }

    fn read_result_file(&mut self) -> bool {
        let Some(file) = &mut self.reading else { return false };
        let mut buffer = [0; 1 << 14];
        let length = file.read(&mut buffer).unwrap_or(0);
        self.head.feed(&buffer[..length], |line| self.output.result_part(line));
        if length == 0 {
            self.head.flush(|line| self.output.result_part(line));
            self.reading = None;
        }
        let take = |line: &str| self.output.take(Pipe::Stdout, line, Instant::now(), true);
        match length {
            0 => self.lines[0].flush(take),
            _ => self.lines[0].feed(&buffer[..length], take),
        }
        true
    }

    /// The simulator's exit status, or the signal that ended it.
    fn exit_code(&self) -> Result<i32, i32> {
        let status = self.process.exit.and_then(|(status, _)| status);
        let code =
            self.output.job_exit.map(|(code, _)| code).or(status.and_then(|status| status.code()));
        match code {
            // How a shell reports that its child was signalled.
            Some(code) if OUTSIDE_SIGNALS.contains(&(code - 128)) => Err(code - 128),
            Some(code) => Ok(code),
            None => Err(status.and_then(|status| status.signal()).unwrap_or(9)),
        }
    }

    /// What the whole call used. Its rows must all have been taken.
    pub fn usage(&self) -> Usage {
        let end = self.output.job_exit.map(|(_, at)| at).or(self.process.exit.map(|(_, at)| at));
        self.output.usage(end.unwrap_or_else(Instant::now))
    }

    /// The record of an ended call, given what its rows amount to and what earlier records of the
    /// same call have already counted.
    pub fn finish(self, result: Result<Outputs, String>, counted: Usage) -> Result<Simulation> {
        let settings = self.job.settings;
        let stderr = self.output.stderr_tail();
        let mut simulation = self.job.simulation(self.fidelity, self.usage(), counted);
        let never_ran = self.output.started.is_none();
        let (status, message) = match (self.verdict, self.exit_code(), result) {
            (Some(Status::Timeout), ..) => {
                simulation.timeout_s = self.job.timeout().map(|limit| limit.as_secs_f64());
                (Status::Timeout, Some(overran(self.job)))
            }
            (Some(status), ..) => (status, None),
            _ if never_ran && refusal::of(&stderr).is_some() => {
                bail!(
                    "{}. It said: {}",
                    refusal::of(&stderr).unwrap_or_default(),
                    text::printable(&stderr)
                )
            }
            (_, code, _)
                if self.job.launcher(self.fidelity).queued
                    && code != Ok(0)
                    && (self.output.job_exit.is_none()
                        || code.is_err_and(|s| OUTSIDE_SIGNALS.contains(&s))) =>
            {
                (Status::Lost, Some("the cluster lost the job".to_owned()))
            }
            (_, Ok(code @ (126 | 127)), _) => bail!(not_found(code, &stderr)),
            (_, Err(signal), _) => {
                let (status, message) = signalled(signal);
                (status, Some(message))
            }
            (_, Ok(0), Ok(outputs)) => {
                simulation.outputs = Some(outputs);
                (Status::Ok, simulation.cost_assumed.then(|| NO_COST.to_owned()))
            }
            (_, Ok(0), Err(message)) => (Status::Failed, Some(message)),
            (_, Ok(code), _) => (Status::Failed, Some(format!("it exited with status {code}"))),
        };
        (simulation.status, simulation.message) = (status, message);
        simulation.cancelled = self.is_cancelled && status == Status::Closed;
        if simulation.cancelled || status == Status::Timeout {
            self.job.charge(&mut simulation);
        }
        if status.is_failure() {
            simulation.stderr = Some(stderr);
            if let Some(message) = simulation.message.as_mut().filter(|_| settings.keep_failed) {
                *message += &format!("{}{}", Simulation::KEPT, self.scratch.keep().display());
            }
        }
        Ok(simulation)
    }
}

pub fn overran(job: Job) -> String {
    let limit = number::short(job.timeout().unwrap_or_default().as_secs_f64());
    if job.timeout() == job.settings.timeout {
        format!("it ran past the timeout of {limit} s (blackbox.timeout_s)")
    } else {
        format!("it ran far longer than this level does, and was ended (after {limit} s)")
    }
}

pub fn signalled(signal: i32) -> (Status, String) {
    if OUTSIDE_SIGNALS.contains(&signal) {
        (Status::Killed, format!("it was killed by signal {signal}"))
    } else {
        (Status::Failed, format!("it crashed with signal {signal}"))
    }
}

pub fn not_found(code: i32, stderr: &str) -> String {
    format!(
        "blackbox.command: a program was not found or is not executable (exit status {code}). \
         Correct its path. It said: {}",
        text::printable(stderr)
    )
}

pub fn cannot_start(job: Job, program: &str, error: &std::io::Error) -> anyhow::Error {
    let mut launchers = job.settings.launchers.iter().filter_map(|launcher| launcher.words.first());
    let is_launcher =
        launchers.any(|name| Path::new(program).ends_with(name.trim_start_matches("./")));
    let key = if is_launcher { "blackbox.launcher" } else { "blackbox.command" };
    let cure = match error.kind() {
        ErrorKind::NotFound if program.contains(' ') => {
            "Give each word as its own item of the list: no shell splits it"
        }
        ErrorKind::NotFound => "Put it on PATH, or give its path from the config's folder",
        ErrorKind::PermissionDenied => {
            "Make it executable (chmod +x), or put its interpreter before it"
        }
        _ => "Check that it runs from a terminal",
    };
    anyhow!("{key}: cannot start `{program}`: {error}. {cure}")
}
