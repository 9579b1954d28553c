//! A process group that ends with its owner, even after `kill -9`.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result};

/// Ends the group, and removes its folder, once its stdin closes.
const WATCHER: &str = r#"read -r _; trap '' TERM; kill -s TERM 0; rm -rf "$0"; kill -s KILL 0"#;

pub struct Group(Child);

impl Group {
    pub fn start(folder: &Path) -> Result<Self> {
        let mut watcher = Command::new("/bin/sh");
        watcher.args(["-c", WATCHER]).arg(folder).process_group(0).stdin(Stdio::piped());
        let watcher = watcher.stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        watcher.map(Self).context("cannot start /bin/sh")
    }

    pub fn id(&self) -> i32 {
        self.0.id() as i32
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        drop(self.0.stdin.take());
        let _ = self.0.wait();
    }
}
