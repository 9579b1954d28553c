//! What a call's lines say: results, costs, the job's markers, and the end of stderr.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::time::Instant;

use super::queue::{self, Marker};
use super::scan::{Rows, Tail, split_cost};
use crate::blackbox::job::{Job, Usage};
use crate::blackbox::process::Pipe;

/// A row of numbers, and when it came.
pub struct Row {
    pub values: Vec<f64>,
    pub usage: Usage,
}

/// What the simulator's lines have said so far.
pub struct Transcript<'a> {
    job: Job<'a>,
    is_queued: bool,
    pub rows: Rows<'a>,
    pub ready: VecDeque<Row>,
    /// `None` while the job waits in a queue.
    pub started: Option<Instant>,
    /// The simulator's own exit status and time, from inside a queued job.
    pub job_exit: Option<(i32, Instant)>,
    reported: Option<f64>,
    stderr: Tail,
    pub last_line: String,
}

impl<'a> Transcript<'a> {
    pub fn new(job: Job<'a>, fidelity: f64, width: usize, started: Option<Instant>) -> Self {
        Self {
            job,
            is_queued: job.launcher(fidelity).queued,
            rows: Rows::new(&job.program(fidelity).patterns, width),
            ready: VecDeque::new(),
            started,
            job_exit: None,
            reported: None,
            stderr: Tail::default(),
            last_line: String::new(),
        }
    }

    pub fn stderr_tail(&self) -> String {
        self.stderr.text()
    }

    pub fn take(&mut self, pipe: Pipe, line: &str, at: Instant, may_hold_results: bool) {
        match Some(line).filter(|_| self.is_queued).and_then(queue::marker) {
            Some(Marker::Started) => return self.started = self.started.or(Some(at)),
            Some(Marker::Exited(code)) => return self.job_exit = Some((code, at)),
            None => {}
        }
        let (cost, rest) = self.split_cost(line);
        self.reported = cost.or(self.reported);
        if pipe == Pipe::Stderr {
            self.stderr.push(line);
        } else if may_hold_results && !rest.trim().is_empty() {
            line.clone_into(&mut self.last_line);
            if let Some(values) = self.rows.feed(&rest) {
                self.ready.push_back(Row { values, usage: self.usage(at) });
            }
        }
    }

    /// A line without its cost; `None` if it holds nothing else.
    pub fn result_part(&self, line: &str) -> Option<String> {
        match self.split_cost(line).1 {
            Cow::Owned(rest) if rest.trim().is_empty() => None,
            rest => Some(rest.into_owned()),
        }
    }

    /// The cost that a line reports, and the rest of it.
    fn split_cost<'l>(&self, line: &'l str) -> (Option<f64>, Cow<'l, str>) {
        split_cost(self.job.settings.cost_pattern.as_ref(), line, self.rows.has_patterns())
    }

    pub fn usage(&self, at: Instant) -> Usage {
        let seconds =
            self.started.map_or(0.0, |start| at.saturating_duration_since(start).as_secs_f64());
        Usage { seconds, reported: self.reported }
    }
}
