//! Makes sure that no simulator outlives its use, even if fidgate dies by `kill -9`.
//!
//! A small shell leads a new process group, and the simulator is started inside that group. The
//! shell reads orders from a pipe that only fidgate holds. If the pipe closes, fidgate is dead,
//! and the shell ends the group unasked. It is there before the simulator starts, so no moment is
//! unguarded; and while it lives the group's id cannot be reused, so no stranger is signalled.

use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};

use super::allocation::Allocation;
use crate::system;

/// `$2` is the grace in seconds, and `$3` the scratch folder.
const WATCH: &str = r#"
while read -r order; do
  case $order in
    ask) kill -s TERM 0; strays TERM ;;
    kill) strays KILL; kill -s KILL 0 ;;
    done) trap "" PIPE; echo done; kill -s KILL 0 ;;
  esac
done
kill -s TERM 0; strays TERM
sleep "$2"
strays KILL; rm -rf -- "$3"; kill -s KILL 0
"#;

pub struct Guard {
    /// `None` once the group is ended.
    shell: Option<Child>,
    group: i32,
    /// The name of the call, in its processes' environment.
    name: String,
}

impl Guard {
    pub fn start(grace: Duration, scratch: &Path, allocation: Option<&Allocation>) -> Result<Self> {
        let name = format!("{}-{:016x}", std::process::id(), fastrand::u64(..));
        let mut shell = Command::new("/bin/sh")
            .args([
                "-c",
                &format!("trap '' HUP INT TERM\n{}{WATCH}", system::STRAYS),
                "fidgate-guard",
                &name,
            ])
            .arg(format!("{:.3}", grace.as_secs_f64()))
            .arg(scratch)
            .env_clear()
            .env("PATH", "/usr/bin:/bin:/run/current-system/sw/bin")
            .stdin(Stdio::piped())
            .stdout(if allocation.is_some() { Stdio::piped() } else { Stdio::null() })
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()
            .context("cannot start /bin/sh, which watches over the simulator")?;
        let watched = allocation.zip(shell.stdout.take());
        let guard = Self { group: shell.id() as i32, shell: Some(shell), name };
        if let Some((allocation, pipe)) = watched {
            allocation.watch(pipe).context("cannot start /bin/sh, which watches over the job")?;
        }
        Ok(guard)
    }

    /// Puts a command under this guard.
    pub fn enlist(&self, command: &mut Command) {
        command.process_group(self.group).env("FIDGATE_CALL", &self.name);
    }

    /// Sends SIGTERM to every process of the call.
    pub fn ask(&mut self) {
        self.order("ask\n", "TERM");
    }

    /// Kills every process of the call.
    pub fn kill(&mut self) {
        self.end("kill\n");
    }

    /// After a call that ended cleanly: kills what is left in the group, without the slower
    /// search for processes outside it.
    pub fn dismiss(&mut self) {
        self.end("done\n");
    }

    fn end(&mut self, order: &str) {
        self.order(order, "KILL");
        // In a container without an init, a shell that nobody waits for is a zombie for ever.
        if let Some(mut shell) = self.shell.take() {
            let _ = shell.wait();
        }
    }

    fn order(&mut self, order: &str, signal: &str) {
        let Some(shell) = &mut self.shell else { return };
        if shell.stdin.as_mut().is_none_or(|pipe| pipe.write_all(order.as_bytes()).is_err()) {
            // Someone killed the guard. Until it is waited for, its group's id is still ours.
            let kill = format!("kill -s {signal} -- -{}", self.group);
            let _ = Command::new("/bin/sh").args(["-c", &kill]).stderr(Stdio::null()).status();
        }
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.kill();
    }
}
