//! The placeholders that depend on the config: its variables' names, and `{seed}`.

use std::collections::HashSet;

use anyhow::{Result, bail, ensure};

use super::simulator::{Program, Settings};
use super::template::{Placeholder, Template, Vocabulary};
use crate::domain::problem::Problem;

/// `is_stated`: the config has `variables`. Under a parameter file, `{width}` and `{seed}` may be a
/// template's own braces, and stay as they are; but `noisy` brings `{seed}`.
pub(super) fn vocabulary(problem: &Problem, is_stated: bool) -> Vocabulary {
    let mut vocabulary = Vocabulary { dimension: problem.dimension(), ..Vocabulary::default() };
    if is_stated || problem.noisy {
        vocabulary.names.insert("seed".to_owned(), Placeholder::Seed);
    }
    if is_stated {
        // For those who call a variable x.
        vocabulary.names.insert("point_file".to_owned(), Placeholder::PointFile);
        let coordinates = (0..).map(Placeholder::Coordinate);
        vocabulary.names.extend(problem.variable_names.iter().cloned().zip(coordinates));
    }
    vocabulary
}

/// Whether the simulator of a config with `variables` gets each of them, and can tell them apart.
pub(super) fn check(problem: &Problem, settings: &Settings) -> Result<()> {
    let names = &problem.variable_names;
    if let Some(name) = names.iter().find(|name| ["fidelity", "seed"].contains(&name.as_str())) {
        bail!("variables, `{name}`: {{{name}}} is taken. Give the variable another name");
    }
    let in_a_line = settings.uses(Placeholder::PointFile)
        || settings.programs.iter().any(|program| {
            let is_within = |word: &&_| !Template::is_just(word, Placeholder::Coordinates);
            let files = program.input_files.iter().map(|(_, template)| template);
            let texts = program.words.iter().filter(is_within).chain(&program.stdin).chain(files);
            texts.flat_map(Template::placeholders).any(|p| p == Placeholder::Coordinates)
                || (settings.resident && program.stdin.is_none())
        });
    let has_all = in_a_line || settings.uses(Placeholder::Coordinates);
    let given: HashSet<_> = settings.programs.iter().flat_map(Program::placeholders).collect();
    for (index, variable) in problem.variables.iter().enumerate() {
        let name = problem.variable_name(index);
        ensure!(
            has_all || variable.fixed.is_some() || given.contains(&Placeholder::Coordinate(index)),
            "blackbox: the simulator is never given `{name}`. Put {{{name}}} in `command`, `stdin` \
             or a template; or {{coords}} for all the values, or {{point_file}} for a file of them"
        );
        let mut texts = variable.choices.iter().map(|choice| choice.text());
        if let Some(text) = texts.find(|text| in_a_line && text.contains(' ')) {
            bail!(
                "variables, `{name}`: the choice `{text}` has a space, and the simulator gets the \
                 point as words on a line. Remove the space, or pass each variable by its name"
            );
        }
    }
    Ok(())
}
