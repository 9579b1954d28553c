//! A running simulator: its output as it comes, its end, and how to hasten it.

pub mod allocation;
pub mod guard;

use std::io::{self, Read};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use self::guard::Guard;

/// How long output may keep coming once the simulator itself has gone.
const LINGER: Duration = Duration::from_millis(500);
/// Chunks that may wait to be read. Past them a flooding simulator waits, and memory stays flat.
const BACKLOG: usize = 64;
/// The system does not know the format of the executable.
pub const ENOEXEC: i32 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pipe {
    Stdout,
    Stderr,
}

enum Event {
    Bytes(Pipe, Vec<u8>, Instant),
    Closed,
    Exited(Option<ExitStatus>, Instant),
}

/// What [`Process::next`] saw.
pub enum Next {
    Bytes(Pipe, Vec<u8>, Instant),
    Deadline,
    /// Every process of the call is gone.
    Ended,
}

/// How far the ending has gone, and when its next step is due.
#[derive(Clone, Copy)]
enum Phase {
    Running,
    Ending(Instant),
    Killed(Instant),
}

pub struct Process {
    guard: Guard,
    events: Receiver<Event>,
    open_pipes: usize,
    phase: Phase,
    was_asked: bool,
    pub exit: Option<(Option<ExitStatus>, Instant)>,
}

impl Process {
    /// `command` builds it: as it is, or, for a script without a `#!` line, through `sh`.
    pub fn spawn(command: impl Fn(bool) -> io::Result<Command>, guard: Guard) -> io::Result<Self> {
        let start = |through_shell| {
            let mut command = command(through_shell)?;
            guard.enlist(&mut command);
            command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()
        };
        let mut child = match start(false) {
            Err(error) if error.raw_os_error() == Some(ENOEXEC) => start(true),
            started => started,
        }?;
        let (sender, events) = sync_channel(BACKLOG);
        forward(child.stdout.take(), Pipe::Stdout, sender.clone())?;
        forward(child.stderr.take(), Pipe::Stderr, sender.clone())?;
        spawn_thread(move || drop(sender.send(Event::Exited(child.wait().ok(), Instant::now()))))?;
        Ok(Self {
            guard,
            events,
            open_pipes: 2,
            phase: Phase::Running,
            was_asked: false,
            exit: None,
        })
    }

    /// Asks the simulator to end. [`Self::next`] kills it when the grace is over.
    pub fn interrupt(&mut self, grace: Duration) {
        if matches!(self.phase, Phase::Running) {
            self.guard.ask();
            (self.phase, self.was_asked) = (Phase::Ending(Instant::now() + grace), true);
        }
    }

    /// Waits for output. The deadline counts only while the simulator runs unhindered.
    pub fn next(&mut self, deadline: Option<Instant>) -> Next {
        while self.exit.is_none() || self.open_pipes > 0 {
            let due = match self.phase {
                Phase::Running => deadline,
                Phase::Ending(due) | Phase::Killed(due) => Some(due),
            };
            // The clock comes first, or a flood of output would put off every deadline.
            let event = match due.map(|due| due.checked_duration_since(Instant::now())) {
                None => self.events.recv().map_err(RecvTimeoutError::from),
                Some(Some(wait)) => self.events.recv_timeout(wait),
                Some(None) => Err(RecvTimeoutError::Timeout),
            };
            match (event, self.phase) {
                (Ok(Event::Bytes(pipe, bytes, at)), _) => return Next::Bytes(pipe, bytes, at),
                (Ok(Event::Closed), _) => self.open_pipes -= 1,
                (Ok(Event::Exited(status, at)), phase) => {
                    self.exit = Some((status, at));
                    if matches!(phase, Phase::Running) {
                        self.phase = Phase::Ending(Instant::now() + LINGER);
                    }
                }
                (Err(RecvTimeoutError::Timeout), Phase::Running) => return Next::Deadline,
                (Err(RecvTimeoutError::Timeout), Phase::Ending(_)) => {
                    self.guard.kill();
                    self.phase = Phase::Killed(Instant::now() + 10 * LINGER);
                }
                (Err(_), _) => break,
            }
        }
        let succeeded =
            self.exit.is_some_and(|(status, _)| status.is_some_and(|status| status.success()));
        if succeeded && !self.was_asked {
            self.guard.dismiss()
        } else {
            self.guard.kill()
        }
        Next::Ended
    }
}

fn forward(
    source: Option<impl Read + Send + 'static>,
    pipe: Pipe,
    sender: SyncSender<Event>,
) -> io::Result<()> {
    let mut source = source.expect("the pipe was asked for");
    spawn_thread(move || {
        let mut buffer = [0; 1 << 13];
        loop {
            let event = match source.read(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Ok(0) | Err(_) => break,
                Ok(length) => Event::Bytes(pipe, buffer[..length].to_vec(), Instant::now()),
            };
            if sender.send(event).is_err() {
                break;
            }
        }
        let _ = sender.send(Event::Closed);
    })
}

fn spawn_thread(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().stack_size(128 << 10).spawn(work).map(drop)
}
