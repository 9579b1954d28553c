//! The JSON config, checked once into a valid problem. `docs/config.md` describes each key.

mod a_priori;
mod blackbox;
mod file;
mod gate;
mod json;
pub(crate) mod launcher;
pub(crate) mod method;
mod names;
mod placeholders;
mod program;
mod residence;
pub(crate) mod simulator;
mod statement;
pub mod template;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use self::file::File;
use self::method::{CachedStops, INTER_DS_EPSILON, MethodName, StoppedValues};
pub(crate) use self::program::regex;
use self::simulator::Settings;
use crate::domain::identity::Identity;
use crate::domain::problem::Problem;
use crate::input::{limits, text};
use crate::nomad::params::Params;

/// The JSON Schema of a config.
pub const SCHEMA: &str = include_str!("../../assets/config.schema.json");

/// A valid config.
#[derive(Debug)]
pub struct Config {
    pub path: PathBuf,
    /// NOMAD's view of the problem. With `variables` it is made from them, and has the config's path.
    pub params: Params,
    pub problem: Problem,
    pub blackbox: Settings,
    pub identity: Identity,
    pub method: MethodName,
    pub include_truth: bool,
    pub inter_ds_epsilon: f64,
    pub stopped_values: StoppedValues,
    pub(crate) cached_stops: CachedStops,
    pub store: PathBuf,
    /// How many points are simulated side by side, if the config says.
    pub parallel: Option<usize>,
    pub retry_failed: bool,
}

impl Config {
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(&text::read(path, "config", limits::SETTINGS_FILE)?, path, Params::read)
    }

    /// `path` names the config in messages, and is where its own paths start from.
    pub fn parse(
        source: &str,
        path: &Path,
        read_params: impl FnOnce(&Path) -> Result<Params>,
    ) -> Result<Self> {
        let check = || {
            let mut file: File = json::parse(source)?;
            let (problem, params) = file.problem(path, read_params)?;
            Self::check(file, problem, params, path)
        };
        check().with_context(|| path.display().to_string())
    }

    fn check(
        file: File,
        mut problem: Problem,
        params: Option<Params>,
        path: &Path,
    ) -> Result<Self> {
        let is_stated = params.is_none();
        let params =
            params.map_or_else(|| statement::for_nomad(&problem, file.budget_truths, path), Ok)?;
        let store = file
            .store
            .map_or(path.with_extension("jsonl"), |store| path.with_file_name("").join(store));
        let folder = std::path::absolute(path)?.with_file_name("");
        let (blackbox, simulator) = match file.blackbox {
            Some(section) => {
                let vocabulary = placeholders::vocabulary(&problem, is_stated);
                section.check(&problem, &vocabulary, &params, &folder, &store)?
            }
            None => {
                (blackbox::Section::absent(&problem, &params, &folder, &store)?, Default::default())
            }
        };
        if is_stated && blackbox.has_simulator() {
            placeholders::check(&problem, &blackbox)?;
        }
        ensure!(
            file.fidelities.is_some() || !blackbox.uses(template::Placeholder::Fidelity),
            "the key `fidelities` is missing. Add it: the values of {{fidelity}}, with the truth last"
        );
        problem.ascent = blackbox.ascent();

        let inter_ds_epsilon = file.inter_ds_epsilon.unwrap_or(INTER_DS_EPSILON);
        ensure!(
            (0.0..1.0).contains(&inter_ds_epsilon),
            "inter_ds_epsilon is a share: give one from 0 to below 1"
        );
        ensure!(
            file.parallel.is_none_or(|count| (1..=limits::PARALLEL).contains(&count)),
            "parallel: give a whole number from 1 to {}",
            limits::PARALLEL
        );
        Ok(Self {
            path: path.to_owned(),
            identity: Identity::new(&problem, simulator),
            params,
            problem,
            blackbox,
            method: file.method,
            include_truth: file.include_truth,
            inter_ds_epsilon,
            stopped_values: file.stopped_values,
            cached_stops: file.cached_stops,
            store,
            parallel: file.parallel,
            retry_failed: file.retry_failed,
        })
    }

    /// Whether [`Self::params`] is a file of the user's, which `nomad` can be run on.
    pub fn has_parameter_file(&self) -> bool {
        self.params.path != self.path
    }

    /// The method's name in records and tables.
    pub fn method_label(&self) -> &'static str {
        match (self.method, self.include_truth) {
            (MethodName::Auto, _) => "auto",
            (MethodName::Dids, _) => "dids",
            (MethodName::Ids, false) => "ids",
            (MethodName::Ids, true) => "ids-truth",
            (MethodName::InterDs, false) => "inter-ds",
            (MethodName::InterDs, true) => "inter-ds-truth",
            (MethodName::Truth, _) => "truth",
        }
    }

    /// The settings that decide how a point is answered. Equal settings, equal text.
    pub fn decisive_settings(&self) -> String {
        let problem = &self.problem;
        let a_priori: Vec<_> =
            problem.constraints.iter().map(|constraint| constraint.a_priori).collect();
        let settings = serde_json::json!([
            self.method_label(),
            problem.output_types,
            problem.fidelities,
            a_priori,
            problem.a_priori_fidelity,
            problem.not_computed,
            problem.epsilon,
            self.inter_ds_epsilon,
            self.stopped_values as u8,
        ]);
        settings.to_string() + self.identity.digest()
    }
}

/// Whether a file is JSON, as a config is and a parameter file never.
pub(crate) fn is_config(path: &Path) -> bool {
    let source = text::read(path, "config", limits::SETTINGS_FILE).unwrap_or_default();
    ["{", "//", "/*"].iter().any(|start| source.trim_start().starts_with(start))
}
