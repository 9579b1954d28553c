//! One resident simulator, and the dialogue that keeps its replies with their requests.
//!
//! A reply does not name its request. So a request is sent without its newline first. Once the
//! simulator has read that much, it is done with the last request and cannot have begun this one:
//! whatever it has printed by then is put aside, and only then does the newline follow. The same
//! moment ends the start-up of a new process.

use std::io;
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use regex::bytes::Regex;

use super::exchange::{Ending, Exchange, Launch, Oddity, Request};
use super::pipes::{CHUNK, Pipes};
use crate::blackbox::call::scan::{Rows, Tail, split_cost};
use crate::blackbox::job::Usage;
use crate::blackbox::leash::Leash;
use crate::blackbox::process::Pipe;
use crate::config;
use crate::domain::simulation::Outputs;
use crate::system;

/// Under a timeout, which does not count start-up, that still has this limit.
pub const START_UP: Duration = Duration::from_secs(600);
/// After this long a silence, a simulator that may have forgotten its reply is tested.
const SILENCE: Duration = Duration::from_secs(2);
/// A reply that comes this soon after the end of stdin was waiting in a buffer.
const BUFFERED: Duration = Duration::from_millis(500);
/// How long a reply's cost may come after it.
const LATE_COST: Duration = Duration::from_millis(100);
/// How often a wait looks whether the process has ended.
const HEARTBEAT: Duration = Duration::from_millis(50);

pub struct Session {
    pub launch: Launch,
    /// Something, such as `ssh`, reads its stdin for it, so what is read shows nothing.
    pub reads_ahead: bool,
    pipes: Pipes,
    patterns: Vec<Regex>,
    cost_pattern: Option<Regex>,
    /// When it was started, until it has begun to read.
    starting: Option<Instant>,
    has_replied: bool,
    /// It is known to print further result lines after a reply.
    has_surplus: bool,
}

/// What the simulator has printed since some moment.
struct Heard<'a> {
    rows: Rows<'a>,
    cost_pattern: Option<&'a Regex>,
    width: usize,
    reply: Option<Ending>,
    /// A different reply followed.
    has_rival: bool,
    reported: Option<f64>,
    stderr: Tail,
    last_line: String,
}

/// One request's wait for the simulator.
struct Dialogue<'a> {
    pipes: &'a mut Pipes,
    asker: Option<BorrowedFd<'a>>,
    heard: Heard<'a>,
    since: Instant,
    limit: Option<Duration>,
    leash: Option<&'a Leash>,
    /// No leash times its start-up.
    is_starting: bool,
    /// When its stdin was closed, to see whether it had a reply.
    closed: Option<Instant>,
}

impl Session {
    pub fn start(launch: &Launch, reads_ahead: bool) -> io::Result<Self> {
        let compile = |pattern: &String| config::regex(pattern, "").map_err(io::Error::other);
        Ok(Self {
            patterns: launch.patterns.iter().map(compile).collect::<Result<_, _>>()?,
            cost_pattern: launch.cost_pattern.as_ref().map(compile).transpose()?,
            starting: Some(Instant::now()),
            pipes: Pipes::start(launch)?,
            launch: launch.clone(),
            reads_ahead,
            has_replied: false,
            has_surplus: false,
        })
    }

    pub fn takes_requests(&self) -> bool {
        self.pipes.takes_requests()
    }

    /// `None` if the process had ended, or hung, after an earlier request, and never saw this one.
    /// Input on `asker` means that nobody waits for the reply any more.
    pub fn ask(&mut self, request: &Request, asker: Option<BorrowedFd>) -> Option<Exchange> {
        let silence = || Heard::new(&self.patterns, self.cost_pattern.as_ref(), self.launch.width);
        let starting = self.starting.take();
        let mut dialogue = Dialogue {
            pipes: &mut self.pipes,
            asker,
            heard: silence(),
            since: starting.unwrap_or_else(Instant::now),
            limit: request.timeout.map(|limit| if starting.is_some() { START_UP } else { limit }),
            leash: request.leash.as_deref(),
            is_starting: starting.is_some(),
            closed: None,
        };
        if let Err(ending) = dialogue.hand_over(&request.line) {
            let ending = if ending == Ending::TimedOut { Ending::NeverReady } else { ending };
            let exchange = dialogue.finish(ending);
            return (starting.is_some() || exchange.ending == Ending::Abandoned)
                .then_some(exchange);
        }
        let start_up = starting.map(|_| dialogue.usage());
        let is_late = self.has_replied && dialogue.heard.reply.is_some();
        self.has_surplus |= is_late;
        if starting.is_some() {
            (dialogue.since, dialogue.is_starting) = (Instant::now(), false);
        }
        (dialogue.heard, dialogue.limit) = (silence(), request.timeout);
        dialogue.pipes.send(b"\n");

        let mut ending = dialogue.await_reply(!self.reads_ahead, self.has_replied);
        let (has_rival, closed) = (dialogue.heard.has_rival, dialogue.closed);
        if has_rival && self.has_replied && !self.has_surplus {
            ending = Ending::Ambiguous;
        }
        let mut exchange = Exchange { start_up, ..dialogue.finish(ending) };
        if matches!(exchange.ending, Ending::Replied(_) | Ending::Refused) {
            let was_buffered = closed.map(|closed| closed.elapsed() < BUFFERED);
            self.reads_ahead |= was_buffered == Some(false);
            self.has_surplus |= has_rival;
            self.has_replied = true;
            exchange.oddity = (was_buffered == Some(true))
                .then_some(Oddity::Unflushed)
                .or((has_rival || is_late).then_some(Oddity::Surplus));
        }
        Some(exchange)
    }
}

impl Dialogue<'_> {
    /// Sends a request without its newline, and waits until the simulator has read it.
    fn hand_over(&mut self, line: &str) -> Result<(), Ending> {
        // A test's space may still be on its way, and a pipe has room for both.
        for chunk in line.as_bytes().chunks(CHUNK - 1) {
            self.pipes.send(chunk);
            let sent = Instant::now();
            while !self.pipes.has_read_all() {
                self.listen()?;
                let pause = sent.elapsed() / 16;
                std::thread::sleep(pause.clamp(Duration::from_micros(10), HEARTBEAT / 10));
            }
        }
        self.pipes.drain(|pipe, line| self.heard.take(pipe, line));
        [Pipe::Stdout, Pipe::Stderr].into_iter().for_each(|pipe| self.pipes.flush(pipe, |_| {}));
        Ok(())
    }

    /// A simulator that forgets to reply, or to flush, would be waited for in vain. So after a
    /// silence it is sent a space. If it reads that, it wants another request; its stdin is then
    /// closed, and it ends with whatever it had held back.
    fn await_reply(&mut self, may_test: bool, has_replied: bool) -> Ending {
        let mut is_tested = false;
        loop {
            self.pipes.wait(HEARTBEAT, self.asker);
            let outcome = self.listen();
            if let Some(reply) = self.heard.reply.take() {
                return self.await_cost(reply);
            }
            match outcome {
                Err(Ending::Exited(_)) if self.closed.is_some() => return self.silent(),
                Err(ending) => return ending,
                Ok(()) => {}
            }
            let is_suspect = !has_replied || !self.heard.last_line.is_empty();
            if !is_tested && may_test && is_suspect && self.since.elapsed() > SILENCE {
                is_tested = self.pipes.has_read_all();
                self.pipes.send(if is_tested { b" " } else { b"" });
            } else if is_tested && self.closed.is_none() && self.pipes.has_read_all() {
                // It may have replied and read the space since the last look.
                if self.listen().is_ok() && self.heard.reply.is_none() {
                    self.pipes.close_stdin();
                    self.closed = Some(Instant::now());
                }
            }
        }
    }

    fn silent(&mut self) -> Ending {
        Ending::Silent { last_line: std::mem::take(&mut self.heard.last_line) }
    }

    fn await_cost(&mut self, reply: Ending) -> Ending {
        let replied = Instant::now();
        let is_due = self.heard.cost_pattern.is_some() && reply != Ending::Refused;
        while is_due && self.heard.reported.is_none() && self.listen().is_ok() {
            let Some(left) = LATE_COST.checked_sub(replied.elapsed()) else {
                // The wait was fidgate's, and is no part of the call.
                self.since += LATE_COST;
                break;
            };
            self.pipes.wait(left, None);
        }
        reply
    }

    /// Takes in what has been printed. The error is a reason to wait no longer.
    fn listen(&mut self) -> Result<(), Ending> {
        let exit = self.pipes.exit();
        self.pipes.drain(|pipe, line| self.heard.take(pipe, line));
        if let Some(exit) = exit {
            self.pipes.close_stdin();
            self.pipes.flush(Pipe::Stderr, |line| self.heard.take(Pipe::Stderr, line));
            return Err(Ending::Exited(exit));
        }
        if self.asker.is_some_and(|asker| system::has_input(&[asker], Duration::ZERO))
            || self.leash.is_some_and(Leash::is_cancelled)
        {
            return Err(Ending::Abandoned);
        }
        let patience = self.leash.filter(|_| !self.is_starting).and_then(Leash::limit);
        let is_over =
            self.limit.into_iter().chain(patience).any(|limit| self.since.elapsed() > limit);
        if is_over { Err(Ending::TimedOut) } else { Ok(()) }
    }

    fn usage(&self) -> Usage {
        Usage { seconds: self.since.elapsed().as_secs_f64(), reported: self.heard.reported }
    }

    /// Only a process that has replied as it should goes on.
    fn finish(self, ending: Ending) -> Exchange {
        let (usage, stderr) = (self.usage(), self.heard.stderr.text());
        if !matches!(ending, Ending::Replied(_) | Ending::Refused) {
            self.pipes.interrupt();
        }
        Exchange { usage, stderr, ..Exchange::failed(ending) }
    }
}

impl<'a> Heard<'a> {
    fn new(patterns: &'a [Regex], cost_pattern: Option<&'a Regex>, width: usize) -> Self {
        Self {
            rows: Rows::new(patterns, width),
            cost_pattern,
            width,
            reply: None,
            has_rival: false,
            reported: None,
            stderr: Tail::default(),
            last_line: String::new(),
        }
    }

    fn take(&mut self, pipe: Pipe, line: &str) {
        let (cost, rest) = split_cost(self.cost_pattern, line, self.rows.has_patterns());
        self.reported = cost.or(self.reported);
        if pipe == Pipe::Stderr {
            return self.stderr.push(line);
        }
        let row = self.rows.feed(&rest).filter(|row| row.len() == self.width);
        let reply = match row {
            Some(row) if row.iter().any(|value| !value.is_nan()) => Ending::Replied(Outputs(row)),
            None if !rest.trim().eq_ignore_ascii_case("nan") => {
                return line.clone_into(&mut self.last_line);
            }
            _ => Ending::Refused,
        };
        match &self.reply {
            Some(first) => self.has_rival |= *first != reply,
            None => self.reply = Some(reply),
        }
    }
}
