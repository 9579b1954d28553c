//! Placeholders in a command's words, its stdin and its input files.

use std::collections::HashMap;

use anyhow::{Result, bail, ensure};

/// What a simulator can be given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Placeholder {
    PointFile,
    Coordinates,
    /// From 0.
    Coordinate(usize),
    Fidelity,
    First,
    Count,
    Scratch,
    ConfigFolder,
    PointFolder,
    Seed,
}

impl Placeholder {
    pub(crate) fn gives_point(self) -> bool {
        matches!(self, Self::PointFile | Self::Coordinates | Self::Coordinate(_))
    }
}

const NAMES: [(&str, Placeholder); 8] = [
    ("x", Placeholder::PointFile),
    ("coords", Placeholder::Coordinates),
    ("fidelity", Placeholder::Fidelity),
    ("first", Placeholder::First),
    ("count", Placeholder::Count),
    ("dir", Placeholder::Scratch),
    ("config_dir", Placeholder::ConfigFolder),
    ("point_dir", Placeholder::PointFolder),
];

/// The placeholders that a config has beyond those of every config.
#[derive(Debug, Default)]
pub(super) struct Vocabulary {
    pub dimension: usize,
    /// Matched exactly, and before any other.
    pub names: HashMap<String, Placeholder>,
}

#[derive(Clone, Debug, PartialEq)]
enum Piece {
    Text(String),
    Placeholder(Placeholder),
}

/// Text with placeholders. Other braces, as in an awk program, stay as they are.
#[derive(Clone, Debug, PartialEq)]
pub struct Template {
    pieces: Vec<Piece>,
    digest: u64,
}

impl Template {
    pub fn parse(text: &str, dimension: usize) -> Result<Self> {
        Self::parse_with(text, &Vocabulary { dimension, ..Vocabulary::default() })
    }

    pub(super) fn parse_with(text: &str, vocabulary: &Vocabulary) -> Result<Self> {
        ensure!(!text.contains('\0'), "a NUL character cannot be passed to a program. Remove it");
        let mut pieces = Vec::new();
        let (mut literal_from, mut at) = (0, 0);
        while let Some(open) = text[at..].find('{').map(|offset| at + offset) {
            at = open + 1;
            let length = text[at..].find(['{', '}']).unwrap_or(0);
            if !text[at + length..].starts_with('}') || text[..open].ends_with('$') {
                continue;
            }
            if let Some(placeholder) = placeholder(&text[at..at + length], vocabulary)? {
                pieces.extend([
                    Piece::Text(text[literal_from..open].to_owned()),
                    Piece::Placeholder(placeholder),
                ]);
                at += length + 1;
                literal_from = at;
            }
        }
        pieces.push(Piece::Text(text[literal_from..].to_owned()));
        pieces.retain(|piece| *piece != Piece::Text(String::new()));
        Ok(Self { pieces, digest: xxhash_rust::xxh3::xxh3_64(text.as_bytes()) })
    }

    pub fn digest(&self) -> u64 {
        self.digest
    }

    pub fn placeholders(&self) -> impl Iterator<Item = Placeholder> {
        self.pieces.iter().filter_map(|piece| match piece {
            Piece::Placeholder(placeholder) => Some(*placeholder),
            Piece::Text(_) => None,
        })
    }

    /// Whether it is this placeholder and nothing else.
    pub fn is_just(&self, placeholder: Placeholder) -> bool {
        self.pieces == [Piece::Placeholder(placeholder)]
    }

    /// Its text, if it has no placeholder.
    pub fn literal(&self) -> Option<&str> {
        match &self.pieces[..] {
            [Piece::Text(text)] => Some(text),
            _ => None,
        }
    }

    /// A value is never read for placeholders in its turn.
    pub fn render(&self, value: impl Fn(Placeholder) -> String) -> String {
        let piece = |piece: &Piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Placeholder(placeholder) => value(*placeholder),
        };
        self.pieces.iter().map(piece).collect()
    }
}

/// `None` for a name that is not ours; an error for one that was surely meant to be.
fn placeholder(name: &str, vocabulary: &Vocabulary) -> Result<Option<Placeholder>> {
    let Vocabulary { dimension, ref names } = *vocabulary;
    if let Some(&placeholder) = names.get(name) {
        return Ok(Some(placeholder));
    }
    if name.contains(|c: char| !c.is_ascii_alphanumeric() && c != '_') {
        return Ok(None);
    }
    if let Some(&(_, placeholder)) =
        NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))
    {
        return Ok(Some(placeholder));
    }
    if let Some(number) =
        name.strip_prefix(['x', 'X']).and_then(|digits| digits.parse::<usize>().ok())
    {
        ensure!(
            (1..=dimension).contains(&number),
            "there is no {{{name}}}. Coordinates run from {{x1}} to {{x{dimension}}}"
        );
        return Ok(Some(Placeholder::Coordinate(number - 1)));
    }
    let is_slip = |known: &str| {
        known.len() > 5
            && name.len() < 20
            && (strsim::osa_distance(known, name) <= 1
                || (name.len() >= 3 && known == "fidelity" && known.starts_with(name)))
    };
    if let Some((known, _)) = NAMES.iter().find(|(known, _)| is_slip(known)) {
        bail!("unknown placeholder {{{name}}}. Did you mean {{{known}}}?");
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_our_placeholders_are_filled() {
        let template = Template::parse("{print $1} ${x} {{x2}} -f={fidelity}{", 2).unwrap();
        assert_eq!(
            template.render(|p| format!("<{p:?}{{x}}>")),
            "{print $1} ${x} {<Coordinate(1){x}>} -f=<Fidelity{x}>{"
        );
    }

    #[test]
    fn slips_are_caught() {
        for (text, advice) in
            [("{fidelty}", "{fidelity}?"), ("{fid}", "{fidelity}?"), ("{x0}", "{x1} to {x2}")]
        {
            assert!(Template::parse(text, 2).unwrap_err().to_string().contains(advice), "{text}");
        }
    }
}
