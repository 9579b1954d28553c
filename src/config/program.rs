//! The keys that describe one program: how it takes a point, and gives a result.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use regex::bytes::{Regex, RegexBuilder};
use serde::{Deserialize, Serialize};

use super::simulator::{Kind, Program};
use super::template::{Placeholder, Template, Vocabulary};
use crate::domain::problem::{Column, Problem};
use crate::input::{limits, text};

/// The keys that each level may set for itself.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "an object with a `command`")]
pub struct ProgramSection {
    pub command: Option<Vec<String>>,
    pub stdin: Option<String>,
    pub input_files: Option<Vec<InputFile>>,
    pub pattern: Option<Patterns>,
    pub result_file: Option<String>,
    pub computes: Option<Vec<String>>,
    /// Where a level runs decides nothing of its results.
    #[serde(skip_serializing)]
    pub launcher: Option<Vec<String>>,
    #[serde(skip_serializing)]
    pub queued: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Workdir {
    Config,
    Scratch,
    /// Where fidgate was started, which is where NOMAD was.
    Caller,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "an object with a `template` and a `name`")]
pub struct InputFile {
    template: PathBuf,
    name: String,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(untagged, expecting = "`pattern` is a regex, or a list of them")]
pub enum Patterns {
    One(String),
    Several(Vec<String>),
}

impl ProgramSection {
    /// Whether it says where to run, at the most, and nothing of what.
    pub(super) fn is_bare(&self) -> bool {
        let keys = serde_json::to_value(self).unwrap_or_default();
        keys.as_object().is_some_and(|keys| keys.values().all(|value| value.is_null()))
    }

    pub(super) fn check(
        &self,
        problem: &Problem,
        vocabulary: &Vocabulary,
        folder: &Path,
        kind: Kind,
        workdir: Option<Workdir>,
    ) -> Result<Program> {
        let words = self
            .command
            .as_deref()
            .filter(|words| words.first().is_some_and(|program| !program.is_empty()));
        let words = words.context(
            "`command` is missing. Add it, as a list: [\"./sim\", \"{x}\", \"{fidelity}\"]",
        )?;
        let template = |text: &str| Template::parse_with(text, vocabulary);
        let input_file = |file: &InputFile| {
            ensure!(
                Path::new(&file.name).file_name().is_some_and(|name| *name == *file.name),
                "input_files: `{}` is not a plain file name. Give one without a folder",
                file.name
            );
            let path = folder.join(&file.template);
            let text = text::read(&path, "input template", limits::SETTINGS_FILE)?;
            Ok((file.name.clone(), template(&text).with_context(|| path.display().to_string())?))
        };
        let patterns = match &self.pattern {
            None => &[][..],
            Some(Patterns::One(pattern)) => std::slice::from_ref(pattern),
            Some(Patterns::Several(patterns)) => patterns,
        };
        let names = problem.names();
        let column = |name: &String| {
            let mut columns = (0..names.len()).map(Column);
            let by_name = columns.clone().find(|column| names[column.0] == *name);
            let column =
                by_name.or(columns.find(|&c| problem.symbol(c).eq_ignore_ascii_case(name)));
            column.with_context(|| {
                format!("computes: there is no output `{name}`. Choose from {}", names.join(", "))
            })
        };
        let uses_files = self.input_files.is_some() || self.result_file.is_some();
        let program = Program {
            words: words
                .iter()
                .map(|word| template(word))
                .collect::<Result<_>>()
                .context("command")?,
            stdin: self.stdin.as_deref().map(template).transpose().context("stdin")?,
            input_files: self
                .input_files
                .iter()
                .flatten()
                .map(input_file)
                .collect::<Result<_>>()?,
            patterns: patterns
                .iter()
                .map(|pattern| regex(pattern, "pattern"))
                .collect::<Result<_>>()?,
            result_file: self
                .result_file
                .as_deref()
                .map(template)
                .transpose()
                .context("result_file")?,
            runs_in_scratch: workdir.map_or(uses_files, |workdir| workdir == Workdir::Scratch),
            computes: self.computes.iter().flatten().map(column).collect::<Result<_>>()?,
        };

        let counts =
            [Placeholder::First, Placeholder::Count].map(|wanted| program.uses(|p| p == wanted));
        match kind {
            Kind::Draws { .. } => {
                ensure!(counts == [true; 2], "with draws, `command` needs {{first}} and {{count}}")
            }
            _ => {
                ensure!(counts == [false; 2], "{{first}} and {{count}} need \"outputs\": \"draws\"")
            }
        }
        ensure!(
            kind != Kind::Stream || program.result_file.is_none(),
            "a stream is read from stdout as it comes, so remove `result_file`"
        );
        Ok(program)
    }
}

pub fn regex(pattern: &str, key: &str) -> Result<Regex> {
    // Unicode classes take longer to compile than all the rest of a config takes to read.
    RegexBuilder::new(pattern)
        .unicode(!pattern.is_ascii())
        .build()
        .with_context(|| format!("{key} is not a valid regex (in JSON, write each \\ as \\\\)"))
}
