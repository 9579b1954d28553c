//! A config with `variables`, under the parameter file that NOMAD is running.

use anyhow::{Result, ensure};

use super::Config;
use crate::domain::problem::{Column, OutputType};
use crate::input::text::shell_word;
use crate::nomad::params::Params;
use crate::nomad::statement;

impl Config {
    /// Takes NOMAD's settings from its own file, which `init` wrote and the user may have edited.
    /// Returns a warning if the two no longer have the same bounds.
    pub(crate) fn follow(&mut self, params: Params) -> Result<Option<String>> {
        if self.has_parameter_file() {
            return Ok(None);
        }
        let (file, config) = (params.path.display(), self.path.display());
        let cure = format!("Run `fidgate init --force {}`", shell_word(&self.path));
        let (theirs, ours) = (&params.output_types, &self.params.output_types);
        let alike =
            |(a, b): (&OutputType, &OutputType)| a == b || (a.is_constraint() && b.is_constraint());
        ensure!(
            params.variables.len() == self.problem.dimension()
                && theirs.len() == ours.len()
                && theirs.iter().zip(ours).all(alike),
            "{file} has other variables, goals or limits than {config} has now. {cure}"
        );
        let columns = statement::columns(&self.problem).map(Column);
        for (column, &kind) in columns.zip(theirs).filter(|(_, kind)| kind.is_constraint()) {
            self.problem.set_barrier(column, kind);
        }
        let warning = (params.variables != self.params.variables).then(|| {
            format!("{file} has other bounds or steps than {config}, and NOMAD follows it. {cure}")
        });
        self.params = params;
        Ok(warning)
    }
}
