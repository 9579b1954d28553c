//! Splits a NOMAD parameter file into entries, as NOMAD does.

use anyhow::{Result, bail};

/// The entries that are lists of numbers or keywords, in which quotes mean nothing.
const LISTS: [&str; 7] = [
    "BB_INPUT_TYPE",
    "BB_OUTPUT_TYPE",
    "FIXED_VARIABLE",
    "GRANULARITY",
    "LOWER_BOUND",
    "UPPER_BOUND",
    "X0",
];

/// One line of a parameter file.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    /// From 1.
    pub line: usize,
    /// In upper case.
    pub name: String,
    /// Without their quotes. Each bracket is a value of its own, and always a round one.
    pub values: Vec<String>,
}

impl Entry {
    /// The values between the brackets, if they have them.
    pub fn bracketed(&self) -> Option<&[String]> {
        bracketed(&self.values)
    }
}

pub(super) fn bracketed(values: &[String]) -> Option<&[String]> {
    match values {
        [open, inner @ .., close] if open == "(" && close == ")" => Some(inner),
        _ => None,
    }
}

pub fn parse(text: &str) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for (text, line) in text.lines().zip(1..) {
        let (name, rest) = first_word(text);
        if name.is_empty() || name.starts_with('#') {
            continue;
        }
        let mut values = Vec::new();
        match split(rest, &mut values) {
            Ok(()) => {
                let name = name.to_uppercase();
                entries.push(Entry { line, values: unquoted(&name, values), name });
            }
            Err(quote) if values.is_empty() => {
                bail!("line {line}: a quote ({quote}) is not closed. Close it on the same line")
            }
            // NOMAD passes over the whole line, without a word.
            Err(_) => {}
        }
    }
    Ok(entries)
}

fn unquoted(name: &str, values: Vec<String>) -> Vec<String> {
    let is_vector = |value: &str| value.starts_with(['(', '[']) && value.ends_with([')', ']']);
    let is_file = name == "X0" && matches!(&values[..], [only] if !is_vector(only));
    let mut words = Vec::new();
    let is_split =
        LISTS.contains(&name) && !is_file && split(&values.join(" "), &mut words).is_ok();
    if is_split { words } else { values }
}

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()))
}

/// Adds a line's values, up to any quote that is not closed.
fn split(mut rest: &str, values: &mut Vec<String>) -> Result<(), char> {
    loop {
        let (word, after) = first_word(rest);
        // A `#` starts a comment only at the start of a word.
        let Some(first) = word.chars().next().filter(|&c| c != '#') else { return Ok(()) };
        if first == '"' || first == '\'' {
            // Within the first word, only a quote at its end closes.
            let quoted = &rest.trim_start()[1..];
            let end = match word[1..].strip_suffix(first) {
                Some(inner) => Some(inner.len()),
                None => after.find(first).map(|at| word.len() - 1 + at),
            };
            let end = end.or_else(|| quoted.find(first)).ok_or(first)?;
            values.push(quoted[..end].to_owned());
            rest = &quoted[end + 1..];
        } else {
            let opened = word.strip_prefix(['(', '[']);
            let closed = opened.unwrap_or(word).strip_suffix([')', ']']);
            let bare = closed.or(opened).unwrap_or(word);
            let parts =
                [opened.map(|_| "("), Some(bare).filter(|w| !w.is_empty()), closed.map(|_| ")")];
            values.extend(parts.into_iter().flatten().map(str::to_owned));
            rest = after;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_brackets_and_comments() {
        let entries = parse("# title\n\nbb_exe \"$a #b\" # why\n x0\t[1 2] \nH a#b").unwrap();
        let seen: Vec<_> =
            entries.iter().map(|e| (e.line, e.name.as_str(), e.values.join("|"))).collect();
        assert_eq!(
            seen,
            [(3, "BB_EXE", "$a #b".into()), (4, "X0", "(|1|2|)".into()), (5, "H", "a#b".into())]
        );
    }

    #[test]
    fn an_open_quote_names_its_line() {
        assert!(parse("\nBB_EXE 'a b").unwrap_err().to_string().starts_with("line 2"));
        assert_eq!(parse("% since the '90s\nSEED 3 'tis").unwrap(), []);
    }
}
