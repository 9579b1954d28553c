//! Reads a config's JSON leniently, and words its errors.

use anyhow::{Result, anyhow};
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer};

use crate::input::text;

/// Keys whose value is a keyword, in any letter case like the keys themselves.
const KEYWORD_KEYS: [&str; 9] = [
    "goal",
    "barrier",
    "method",
    "outputs",
    "workdir",
    "stopped_values",
    "cached_stops",
    "point_file",
    "result_line",
];

pub fn parse<T: DeserializeOwned>(source: &str) -> Result<T> {
    serde_json::from_slice(&normalize(source)).map_err(|error| explain(&error, source))
}

/// A whole number, which a script may have written as `7.0`.
pub fn whole<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u64>, D::Error> {
    let Some(number) = Option::<serde_json::Number>::deserialize(deserializer)? else {
        return Ok(None);
    };
    let is_whole = |value: &f64| value.fract() == 0.0 && (0.0..9e15).contains(value);
    let value = number.as_u64().or(number.as_f64().filter(is_whole).map(|value| value as u64));
    value.map(Some).ok_or_else(|| D::Error::custom(format!("{number} is no whole number from 0")))
}

/// Blanks comments and trailing commas, and lowers the case of keys. Every byte keeps its place,
/// so an error's line and column are those of the user's file.
fn normalize(source: &str) -> Vec<u8> {
    let mut bytes = source.as_bytes().to_vec();
    let find = |from: usize, end: &str| {
        source[from..].find(end).map_or(source.len(), |at| from + at + end.len())
    };
    let (mut at, mut string, mut comma, mut keyword_follows) = (0, 0..0, None, false);
    // The keys within `coefficients` are the user's own names.
    let mut keys_are_names = false;
    while let Some(&byte) = bytes.get(at) {
        let mut end = at + 1;
        match (byte, bytes.get(end)) {
            (b'/', Some(&second @ (b'/' | b'*'))) => {
                end = find(at + 2, if second == b'/' { "\n" } else { "*/" });
                bytes[at..end]
                    .iter_mut()
                    .filter(|byte| **byte != b'\n')
                    .for_each(|byte| *byte = b' ');
            }
            (b' ' | b'\t' | b'\n', _) => {}
            (b':', _) if keys_are_names => {}
            (b':', _) => {
                bytes[string.clone()].make_ascii_lowercase();
                keys_are_names = &bytes[string.clone()] == b"coefficients";
                keyword_follows =
                    KEYWORD_KEYS.iter().any(|key| key.as_bytes() == &bytes[string.clone()]);
            }
            _ => {
                if byte == b'"' {
                    while bytes.get(end).is_some_and(|&byte| byte != b'"') {
                        end += if bytes[end] == b'\\' { 2 } else { 1 };
                    }
                    string = at + 1..end.min(bytes.len());
                    end += 1;
                    if keyword_follows {
                        bytes[string.clone()].make_ascii_lowercase();
                    }
                }
                if let Some(comma) = comma.filter(|_| byte == b'}' || byte == b']') {
                    bytes[comma] = b' ';
                }
                keys_are_names &= byte != b'}' && byte != b']';
                (comma, keyword_follows) = ((byte == b',').then_some(at), false);
            }
        }
        at = end;
    }
    bytes
}

fn explain(error: &serde_json::Error, source: &str) -> anyhow::Error {
    let full = error.to_string();
    let cause = full.rsplit_once(" at line ").map_or(&*full, |(cause, _)| cause);
    let quoted: Vec<&str> = cause.split('`').skip(1).step_by(2).collect();
    let line = source.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
    let rest = line.get(error.column().saturating_sub(1)..).unwrap_or_default();
    let line = text::excerpt(line);
    let message = match quoted.split_first() {
        Some((word, known)) if cause.starts_with("unknown ") => format!(
            "unknown {} `{}`. Did you mean `{}`? The choices here are: {}",
            if cause.starts_with("unknown field") { "key" } else { "value" },
            word.chars().take(80).collect::<String>(),
            text::nearest(word, known.iter().copied()).unwrap_or_default(),
            known.join(", ")
        ),
        Some((key, _)) if cause.starts_with("missing field") => {
            format!("the key `{key}` is missing. Add it")
        }
        Some((key, _)) if cause.starts_with("duplicate field") => {
            format!("the key `{key}` stands twice. Keep one")
        }
        _ if source.trim().is_empty() => {
            "the file is empty. `fidgate new` writes a config".to_owned()
        }
        _ if error.is_data() => format!("{}. Correct the value in: {line}", plain_words(cause)),
        _ if ["Infinity", "inf", "NaN", "None"].iter().any(|word| rest.starts_with(word)) => {
            format!(
                "JSON has no infinity, NaN or None. For no bound or limit, write null in: {line}"
            )
        }
        _ if line.contains(['“', '”', '\'']) => {
            format!("{cause}. JSON needs straight double quotes (\") in: {line}")
        }
        _ => format!(
            "this is not valid JSON: {cause}. Check the commas, quotes and brackets at or \
             before: {line}"
        ),
    };
    anyhow!("line {}, column {}: {message}", error.line(), error.column())
}

/// serde's message, without the names of Rust's types.
fn plain_words(cause: &str) -> String {
    let cause = text::excerpt(cause.split(", expected ").next().unwrap_or(cause))
        + &cause
            .rsplit_once(", expected ")
            .map_or(String::new(), |(_, kind)| format!(", expected {kind}"));
    let words = [
        ("f64", "a number"),
        ("usize", "a whole number"),
        ("u64", "a whole number"),
        ("u32", "a whole number"),
    ];
    words
        .iter()
        .fold(cause, |cause, (rust, plain)| cause.replace(rust, plain))
        .replace("a sequence", "a list in [ ]")
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::{Value, json};

    #[test]
    fn comments_trailing_commas_and_case_are_forgiven() {
        let source = "{ // é\n \"Method\": \"IDS\", /* a */ \"Store\": [\"A//b\\\",]\", 1,],\n}";
        assert_eq!(
            parse::<Value>(source).unwrap(),
            json!({"method": "ids", "store": ["A//b\",]", 1]})
        );
    }
}
