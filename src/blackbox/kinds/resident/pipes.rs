//! A resident simulator's process, with both ends of its stdin: so it shows what has been read.

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::exchange::Launch;
use crate::blackbox::call::scan::Lines;
use crate::blackbox::process::guard::Guard;
use crate::blackbox::process::{ENOEXEC, Pipe};
use crate::system;

/// The most bytes that are written at once. An empty pipe takes them without blocking.
pub const CHUNK: usize = 4096;
/// The reads that empty the largest pipe. A flood of output gets no more in one go.
const READS: usize = 64;
/// How long a simulator has to end by itself once its stdin is closed.
const FAREWELL: Duration = Duration::from_millis(500);

pub struct Pipes {
    child: Child,
    guard: Guard,
    grace: Duration,
    stdin: Option<PipeWriter>,
    unread: PipeReader,
    /// Stdout and stderr, while they are open.
    outputs: [Option<File>; 2],
    lines: [Lines; 2],
}

impl Pipes {
    pub fn start(launch: &Launch) -> io::Result<Self> {
        let guard = Guard::start(launch.grace, Path::new(""), None).map_err(io::Error::other)?;
        let (unread, stdin) = io::pipe()?;
        let spawn = |shell: &[&str]| {
            let mut words = shell.iter().map(Into::into).chain(launch.words.iter().cloned());
            let mut command = Command::new(words.next().unwrap_or_default());
            guard.enlist(&mut command);
            command.args(words).current_dir(&launch.workdir);
            command.env("FIDGATE_OUTPUTS", launch.width.to_string());
            command.env("FIDGATE_TERMS", &launch.terms);
            command.stdin(unread.try_clone()?).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()
        };
        let mut child = match spawn(&[]) {
            Err(error) if error.raw_os_error() == Some(ENOEXEC) => {
                spawn(&["/bin/sh", "-c", "exec \"$0\" \"$@\""])
            }
            started => started,
        }?;
        let outputs = [child.stdout.take().map(OwnedFd::from), child.stderr.take().map(Into::into)];
        Ok(Self {
            child,
            guard,
            grace: launch.grace,
            stdin: Some(stdin),
            unread,
            outputs: outputs.map(|pipe| pipe.map(File::from)),
            lines: Default::default(),
        })
    }

    /// At most [`CHUNK`] bytes, when the earlier ones have been read.
    pub fn send(&mut self, bytes: &[u8]) {
        // With the other end held here, a write cannot fail for want of a reader.
        let _ = self.stdin.as_mut().map(|stdin| stdin.write_all(bytes));
    }

    pub fn has_read_all(&self) -> bool {
        !system::has_input(&[self.unread.as_fd()], Duration::ZERO)
    }

    pub fn close_stdin(&mut self) {
        self.stdin = None;
    }

    pub fn takes_requests(&self) -> bool {
        self.stdin.is_some()
    }

    /// Returns when there is output, or input on `also`, or after `patience`.
    pub fn wait(&self, patience: Duration, also: Option<BorrowedFd>) {
        let pipes: Vec<_> = self.outputs.iter().flatten().map(File::as_fd).chain(also).collect();
        system::has_input(&pipes, patience);
    }

    /// Hands over the lines that have been printed so far.
    pub fn drain(&mut self, mut take: impl FnMut(Pipe, &str)) {
        let mut buffer = [0; 1 << 14];
        // What was written on stderr before a reply is there once the reply is.
        for pipe in [Pipe::Stdout, Pipe::Stderr] {
            let (output, lines) =
                (&mut self.outputs[pipe as usize], &mut self.lines[pipe as usize]);
            for _ in 0..READS {
                let is_ready =
                    |file: &&mut File| system::has_input(&[file.as_fd()], Duration::ZERO);
                let Some(file) = output.as_mut().filter(is_ready) else { break };
                match file.read(&mut buffer) {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    Ok(0) | Err(_) => *output = None,
                    Ok(length) => lines.feed(&buffer[..length], |line| take(pipe, line)),
                }
            }
        }
    }

    /// Hands over a line that lacks its newline, such as a prompt or a crash's last words.
    pub fn flush(&mut self, pipe: Pipe, take: impl FnMut(&str)) {
        self.lines[pipe as usize].flush(take);
    }

    /// Its status or its signal, once it has ended.
    pub fn exit(&mut self) -> Option<Result<i32, i32>> {
        let status = self.child.try_wait().ok()??;
        Some(status.code().ok_or(status.signal().unwrap_or(9)))
    }

    /// Asks it to end now, and not only once it has finished its work.
    pub fn interrupt(&mut self) {
        self.close_stdin();
        self.guard.ask();
        self.ends_within(self.grace);
        self.guard.kill();
    }

    fn ends_within(&mut self, patience: Duration) -> bool {
        let start = Instant::now();
        while self.exit().is_none() && start.elapsed() < patience {
            self.drain(|_, _| {});
            std::thread::sleep(Duration::from_millis(2));
        }
        self.exit().is_some()
    }
}

impl Drop for Pipes {
    fn drop(&mut self) {
        self.close_stdin();
        if self.ends_within(FAREWELL) {
            self.guard.kill()
        } else {
            self.interrupt()
        }
        let _ = self.child.wait();
    }
}
