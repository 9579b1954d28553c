//! Lines of JSON on stdin and stdout.

use std::io::{self, BufRead, Read, Write};

use serde_json::{Map, Value, json};

use crate::input::{limits, text};

/// The longest message: room for any earlier data, or any batch of values.
const LONGEST: u64 = limits::CSV_FILE;

/// A failure to write shows at the next read, which then finds that the caller has gone.
pub fn send(message: &Value) {
    let mut stdout = io::stdout().lock();
    let _ = stdout.write_all(format!("{message}\n").as_bytes()).and_then(|()| stdout.flush());
}

pub fn refuse(fault: &str) {
    send(&json!({ "type": "refused", "message": text::printable(fault) }));
}

/// The next message, or what is wrong with it. `None` once the caller has gone.
pub fn receive() -> Option<Result<Map<String, Value>, String>> {
    let (mut stdin, mut line) = (io::stdin().lock(), Vec::new());
    while line.trim_ascii().is_empty() {
        line.clear();
        let length = stdin.by_ref().take(LONGEST).read_until(b'\n', &mut line).ok()?;
        if length == 0 {
            return None;
        }
        if length as u64 == LONGEST && !line.ends_with(b"\n") {
            stdin.skip_until(b'\n').ok()?;
            return Some(Err(format!("the line is longer than {LONGEST} bytes. Send it in parts")));
        }
    }
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line);
    Some(serde_json::from_slice(line).map_err(|error| {
        let written = String::from_utf8_lossy(line);
        let cure = match written.contains("NaN") || written.contains("Infinity") {
            true => "Write null for NaN, and \"inf\" or \"-inf\" for an infinity",
            false => "Write one object in { } on each line",
        };
        format!("this is no JSON object: {error}. {cure}: {}", text::excerpt(written.trim()))
    }))
}
