//! Says once that the store takes no more, as on a full disk.

use std::sync::{Arc, Mutex, PoisonError};

pub(super) type Warn = Arc<dyn Fn(&str) + Send + Sync>;

pub(super) struct Backlog {
    warn: Warn,
    /// After the first warning: the lines that no file would take, not even the rescue's.
    lines: Mutex<Option<String>>,
}

impl Backlog {
    pub fn new(warn: Warn) -> Self {
        Self { warn, lines: Mutex::default() }
    }

    /// Takes the store's error, which ends with any such lines.
    pub fn add(&self, error: &anyhow::Error) {
        let message = format!("{error:#}");
        match &mut *self.lines.lock().unwrap_or_else(PoisonError::into_inner) {
            Some(lines) => lines.extend(message.split_once('\n').map(|(_, own)| own)),
            lines @ None => {
                *lines = Some(String::new());
                (self.warn)(&message);
            }
        }
    }

    /// Gives the user those lines. It is due when the work ends.
    pub fn hand_over(&self) {
        let lines = self.lines.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(lines) = lines.filter(|lines| !lines.is_empty()) {
            (self.warn)(&format!("append these lines to the store too:\n{lines}"));
        }
    }
}

impl Drop for Backlog {
    fn drop(&mut self) {
        self.hand_over();
    }
}
