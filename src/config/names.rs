//! The `names` section of a config: the user's words for x3 and c2.

use std::collections::HashSet;

use anyhow::{Result, ensure};
use serde::Deserialize;

use crate::domain::problem::Problem;
use crate::input::text;

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `variables` and `outputs`")]
pub(super) struct Section {
    variables: Option<Vec<String>>,
    outputs: Option<Vec<String>>,
}

impl Section {
    pub fn apply(self, problem: &mut Problem) -> Result<()> {
        problem.variable_names =
            check(self.variables, "variables", problem.dimension(), "variable of DIMENSION")?;
        problem.output_names =
            check(self.outputs, "outputs", problem.roles.len(), "column of BB_OUTPUT_TYPE")?;
        Ok(())
    }
}

fn check(names: Option<Vec<String>>, key: &str, count: usize, each: &str) -> Result<Vec<String>> {
    let Some(names) = names else { return Ok(Vec::new()) };
    ensure!(
        names.len() == count,
        "names.{key} has {} names for {count} {key}. Give one per {each}, in order",
        names.len()
    );
    tidy(names.into_iter(), &format!("names.{key}"))
}

/// The names as they are shown, each once. `key` is where they stand.
pub(super) fn tidy(names: impl Iterator<Item = String>, key: &str) -> Result<Vec<String>> {
    let mut seen = HashSet::new();
    let check = |(index, name): (usize, String)| {
        // A name stands on one line of a table, and must not command a terminal.
        let name = text::printable(&name).replace('\n', " ").trim().to_owned();
        ensure!(!name.is_empty(), "{key}: name {} is empty. Fill it in", index + 1);
        ensure!(
            seen.insert(name.clone()),
            "{key}: `{}` stands twice. Change one",
            text::excerpt(&name)
        );
        Ok(name)
    };
    names.enumerate().map(check).collect()
}
