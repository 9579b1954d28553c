//! The first lines of a call's output, which are all that NOMAD reads: one per point.

use crate::domain::problem::OutputType;
use crate::input::{limits, numerals, text};
use crate::nomad::output_line::{self, Dialect};

/// Gathers them, blank ones too: in a block, a line's place says whose it is.
pub struct Head {
    wanted: usize,
    partial: Vec<u8>,
    pub lines: Vec<String>,
}

impl Head {
    pub fn new(wanted: usize) -> Self {
        Self { wanted, partial: Vec::new(), lines: Vec::new() }
    }

    /// `result` gives the part of a line that is not about something else, if there is one.
    pub fn feed(&mut self, bytes: &[u8], result: impl Fn(&str) -> Option<String>) {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            if self.lines.len() == self.wanted {
                return;
            }
            if self.partial.len() <= limits::LINE {
                self.partial.extend_from_slice(piece);
            }
            if piece.ends_with(b"\n") {
                self.flush(&result);
            }
        }
    }

    /// Takes a last line that has no newline.
    pub fn flush(&mut self, result: impl Fn(&str) -> Option<String>) {
        if self.partial.len() > limits::LINE {
            self.lines.push(String::new());
        } else if !self.partial.is_empty() {
            let line = String::from_utf8_lossy(&self.partial);
            self.lines.extend(result(line.trim_start_matches('\u{feff}').trim_end_matches('\n')));
        }
        self.partial.clear();
    }
}

/// One point's line, read.
pub struct Reading {
    pub values: Vec<f64>,
    /// NOMAD would read the same values from it.
    pub is_nomads: bool,
    /// A word that NOMAD needs is no number.
    pub has_gap: bool,
}

/// Reads a line as NOMAD does; failing that, with commas, tabs or Fortran's exponents.
pub fn read(line: &str, types: &[OutputType], dialect: &Dialect) -> Result<Reading, String> {
    let nomads = dialect.read(line, types.len());
    let reading = |values, is_nomads, has_gap| Ok(Reading { values, is_nomads, has_gap });
    if let Some(values) = nomads.as_ref().filter(|values| output_line::is_complete(values, types)) {
        return reading(values.clone(), true, false);
    }
    let row = numerals::row(line, types.len());
    // To NOMAD, `Infinity` is a failure.
    let is_usable =
        |row: &&Vec<f64>| row.len() == types.len() && !row.iter().any(|v| v.is_infinite());
    if let Some(values) = row.as_ref().filter(is_usable) {
        return reading(values.clone(), false, false);
    }
    let objective = types.iter().position(|&kind| kind == OutputType::Objective);
    match (nomads, row) {
        (Some(values), _) if objective.is_some_and(|column| !values[column].is_nan()) => {
            reading(values, true, true)
        }
        (None, Some(row)) if row.len() != types.len() => Err(wrong_count(row.len(), types.len())),
        _ if line.trim().is_empty() => Err("it printed no result".to_owned()),
        _ => Err(format!(
            "the line that NOMAD would read is no result (blackbox.result_line); it was: {}",
            text::excerpt(line)
        )),
    }
}

pub fn wrong_count(count: usize, width: usize) -> String {
    format!(
        "it printed {count} values where {width} were expected (one per entry of `outputs`, or \
         column of BB_OUTPUT_TYPE, that it computes)"
    )
}
