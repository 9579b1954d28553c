//! Picks rows of numbers out of a simulator's output, in bounded memory.

use std::borrow::Cow;

use regex::bytes::{Match, Regex};

use crate::input::{limits, numerals};

/// Cuts bytes into lines as they come. A line over the limit is dropped.
#[derive(Default)]
pub struct Lines {
    partial: Vec<u8>,
    overlong: bool,
}

impl Lines {
    /// A progress bar's `\r` ends a line too.
    pub fn feed(&mut self, bytes: &[u8], mut line: impl FnMut(&str)) {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n' || byte == b'\r') {
            self.overlong |= self.partial.len() + piece.len() > limits::LINE;
            if !self.overlong {
                self.partial.extend_from_slice(piece);
            }
            if piece.ends_with(b"\n") || piece.ends_with(b"\r") {
                self.flush(&mut line);
            }
        }
    }

    /// Gives up a last line that has no newline.
    pub fn flush(&mut self, mut line: impl FnMut(&str)) {
        let text = String::from_utf8_lossy(&self.partial);
        let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\n', '\r']);
        if !self.overlong && !text.is_empty() {
            line(text);
        }
        self.partial.clear();
        self.overlong = false;
    }
}

/// Turns lines into rows: without patterns, every line that holds only numbers; with them, what
/// they capture, each time that all have matched.
pub struct Rows<'a> {
    patterns: &'a [Regex],
    expected: usize,
    /// Each pattern's latest capture, and whether it is newer than the last row.
    captures: Vec<(Option<Vec<f64>>, bool)>,
}

impl<'a> Rows<'a> {
    pub fn new(patterns: &'a [Regex], expected: usize) -> Self {
        Self { patterns, expected, captures: vec![(None, false); patterns.len()] }
    }

    pub fn has_patterns(&self) -> bool {
        !self.patterns.is_empty()
    }

    pub fn feed(&mut self, line: &str) -> Option<Vec<f64>> {
        if !self.has_patterns() {
            return numerals::row(line, self.expected);
        }
        let alone = self.patterns.len() == 1;
        for (pattern, capture) in self.patterns.iter().zip(&mut self.captures) {
            let Some(groups) = pattern.captures(line.as_bytes()) else { continue };
            let expected = if alone && groups.len() <= 2 { self.expected } else { 1 };
            let texts = groups.iter().skip(usize::from(groups.len() > 1)).flatten();
            let values: Option<Vec<_>> = texts.map(|text| captured(text, expected)).collect();
            // A match that is no number, such as Fortran's ****, must not leave an older one
            // standing.
            *capture = (values.map(|values| values.concat()), true);
        }
        if !self.captures.iter().all(|(_, fresh)| *fresh) {
            return None;
        }
        self.captures.iter_mut().for_each(|(_, fresh)| *fresh = false);
        self.latest()
    }

    /// The last match of each pattern, if every one has a number.
    pub fn latest(&self) -> Option<Vec<f64>> {
        let captures: Option<Vec<_>> =
            self.captures.iter().map(|(values, _)| values.clone()).collect();
        captures.filter(|captures| !captures.is_empty()).map(|captures| captures.concat())
    }
}

/// The numbers that a group captured.
pub fn captured(group: Match, expected: usize) -> Option<Vec<f64>> {
    numerals::row(&String::from_utf8_lossy(group.as_bytes()), expected)
}

/// The cost that a line reports, and the rest of it; or all of it, for patterns to pick from.
pub(in crate::blackbox) fn split_cost<'l>(
    pattern: Option<&Regex>,
    line: &'l str,
    keeps_whole: bool,
) -> (Option<f64>, Cow<'l, str>) {
    let Some(found) = pattern.and_then(|pattern| pattern.captures(line.as_bytes())) else {
        return (None, line.into());
    };
    let cost = found.get(1).and_then(|text| captured(text, 1)?.first().copied());
    let cost = cost.filter(|cost| cost.is_finite() && *cost >= 0.0);
    if keeps_whole {
        return (cost, line.into());
    }
    let (bytes, whole) = (line.as_bytes(), found.get_match());
    let around = [&bytes[..whole.start()], &bytes[whole.end()..]].join(&b' ');
    (cost, String::from_utf8_lossy(&around).into_owned().into())
}

/// The end of stderr, which a failure is recorded with.
#[derive(Default)]
pub(in crate::blackbox) struct Tail(Vec<u8>);

impl Tail {
    const BYTES: usize = 2000;

    pub fn push(&mut self, line: &str) {
        if self.0.len() > 8 * Self::BYTES {
            self.0.drain(..self.0.len() - Self::BYTES);
        }
        self.0.extend(line.bytes().chain([b'\n']));
    }

    pub fn text(&self) -> String {
        let tail = &self.0[self.0.len().saturating_sub(Self::BYTES)..];
        String::from_utf8_lossy(tail).trim().to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_whole_across_reads_and_bounded() {
        let (mut lines, mut seen) = (Lines::default(), Vec::new());
        for bytes in [&b"1 2"[..], b" 3\r\n", &vec![b'7'; limits::LINE + 1], b" 8\n50%\r4"] {
            lines.feed(bytes, |line| seen.push(line.to_owned()));
            assert!(lines.partial.len() <= limits::LINE);
        }
        lines.flush(|line| seen.push(line.to_owned()));
        assert_eq!(seen, ["1 2 3", "50%", "4"]);
    }

    #[test]
    fn patterns_gather_a_row_and_the_last_match_wins() {
        let patterns =
            [r"mass = (\S+)", r"limits: (.*)"].map(|pattern| Regex::new(pattern).unwrap());
        let mut rows = Rows::new(&patterns, 3);
        assert_eq!(rows.feed("limits: 1, 2"), None);
        assert_eq!(rows.feed("mass = 1.5D+01 kg"), Some(vec![15.0, 1.0, 2.0]));
        rows.feed("mass = 16");
        assert_eq!(rows.latest(), Some(vec![16.0, 1.0, 2.0]));
        rows.feed("mass = *****");
        assert_eq!(rows.latest(), None);
    }
}
