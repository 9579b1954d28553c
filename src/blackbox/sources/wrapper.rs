//! Finds a shell script that is handed the fidelity, and plainly never looks at it.

use std::path::{Path, PathBuf};

use super::script_text;
use crate::config::simulator::Settings;
use crate::config::template::{Placeholder, Template};

/// The ways in which a script may reach any of its arguments.
const ANY_ARGUMENT: [&str; 8] = ["$@", "$*", "${@", "${*", "${!", "shift", "getopts", "for "];

impl Settings {
    /// Its file's name.
    pub(crate) fn wrapper_that_ignores_fidelity(&self) -> Option<PathBuf> {
        let [program] = &self.programs[..] else { return None };
        let folder = self.folder.display().to_string();
        let is_fidelity = |word: &Template| word.placeholders().any(|p| p == Placeholder::Fidelity);
        let fidelity = program.words.iter().position(is_fidelity)?;
        program.words[..fidelity].iter().enumerate().find_map(|(place, word)| {
            let is_fixed = word.placeholders().all(|p| p == Placeholder::ConfigFolder);
            let path = self.workdir().join(word.render(|_| folder.clone()));
            let text = script_text(&path, &path.metadata().ok().filter(|_| is_fixed)?)?;
            let ignores = is_shell_script(&path, &text) && !may_read(&text, fidelity - place);
            path.file_name().filter(|_| ignores).map(PathBuf::from)
        })
    }
}

fn is_shell_script(path: &Path, text: &str) -> bool {
    match text.lines().next().and_then(|line| line.strip_prefix("#!")) {
        Some(line) => line.split(['/', ' ']).any(|word| ["sh", "bash", "dash"].contains(&word)),
        None => path.extension().is_some_and(|ending| ending == "sh"),
    }
}

fn may_read(script: &str, argument: usize) -> bool {
    let code: String =
        script.split_inclusive('\n').filter(|l| !l.trim().starts_with('#')).collect();
    // Between single quotes, a `$2` is some other program's.
    let mut quote = None;
    let is_shells = |&c: &char| {
        match quote {
            None if c == '\'' || c == '"' => quote = Some(c),
            Some(open) if open == c => quote = None,
            _ => {}
        }
        quote != Some('\'')
    };
    let code: String = code.chars().filter(is_shells).collect();
    let own = [format!("${argument}"), format!("${{{argument}")];
    quote.is_some() || own.iter().map(String::as_str).chain(ANY_ARGUMENT).any(|s| code.contains(s))
}
