//! Splits a NOMAD parameter file into entries, as NOMAD does.

use anyhow::{Result, bail};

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
        let mut rest = text.trim_start();
        let mut words = Vec::new();
        // A `#` starts a comment only at the start of a word.
        while let Some(first) = rest.chars().next().filter(|&c| c != '#') {
            if first == '"' || first == '\'' {
                let Some((quoted, after)) = rest[1..].split_once(first) else {
                    bail!(
                        "line {line}: a quote ({first}) is not closed. Close it on the same line"
                    );
                };
                words.push(quoted.to_owned());
                rest = after;
            } else {
                let (word, after) =
                    rest.split_at(rest.find(char::is_whitespace).unwrap_or(rest.len()));
                let opened = word.strip_prefix(['(', '[']);
                let closed = opened.unwrap_or(word).strip_suffix([')', ']']);
                let bare = closed.or(opened).unwrap_or(word);
                let parts = [
                    opened.map(|_| "("),
                    Some(bare).filter(|w| !w.is_empty()),
                    closed.map(|_| ")"),
                ];
                words.extend(parts.into_iter().flatten().map(str::to_owned));
                rest = after;
            }
            rest = rest.trim_start();
        }
        if !words.is_empty() {
            entries.push(Entry { line, name: words.remove(0).to_uppercase(), values: words });
        }
    }
    Ok(entries)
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
    }
}
