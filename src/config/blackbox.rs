//! The `blackbox` section of a config.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::launcher::Launcher;
use super::program::{InputFile, Patterns, ProgramSection, Workdir, regex};
use super::residence;
use super::simulator::{Kind, Program, Settings};
use super::template::{Placeholder, Vocabulary};
use crate::domain::problem::Problem;
use crate::nomad::params::Params;

/// As written. `docs/config.md` describes each key.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with a `command`")]
pub(super) struct Section {
    command: Option<Vec<String>>,
    levels: Option<Vec<ProgramSection>>,
    #[serde(default)]
    outputs: OutputsKind,
    draws: Option<u64>,
    stdin: Option<String>,
    input_files: Option<Vec<InputFile>>,
    pattern: Option<Patterns>,
    result_file: Option<String>,
    workdir: Option<Workdir>,
    timeout_s: Option<f64>,
    kill_grace_s: Option<f64>,
    cost_pattern: Option<String>,
    pub not_computed: Option<f64>,
    #[serde(default)]
    launcher: Vec<String>,
    queued: Option<bool>,
    retries: Option<u32>,
    scratch_dir: Option<PathBuf>,
    #[serde(default)]
    keep_failed: bool,
    #[serde(default)]
    point_file: PointFile,
    #[serde(default)]
    result_line: ResultLine,
    #[serde(default)]
    blocks: bool,
    default_fidelity: Option<f64>,
    #[serde(default)]
    depends_on: Vec<PathBuf>,
    #[serde(default)]
    resident: bool,
    resumes: Option<bool>,
    #[serde(default)]
    keep_best: bool,
    #[serde(skip)]
    own_launchers: Vec<Launcher>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum PointFile {
    #[default]
    Scratch,
    Nomad,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum ResultLine {
    #[default]
    Any,
    First,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
enum OutputsKind {
    #[default]
    Final,
    Stream,
    Draws,
}

impl Section {
    /// Returns the settings, and a description of everything that decides the simulator's results.
    pub fn check(
        mut self,
        problem: &Problem,
        vocabulary: &Vocabulary,
        params: &Params,
        folder: &Path,
        store: &Path,
    ) -> Result<(Settings, serde_json::Value)> {
        let mut sections = self.program_sections(problem)?;
        self.own_launchers = self.launchers_of_levels()?;
        // Levels that differ only in where they run are one program, and keep its store.
        let is_bare = |levels: &mut Vec<ProgramSection>| levels.iter().all(ProgramSection::is_bare);
        if !self.own_launchers.is_empty() && self.levels.take_if(is_bare).is_some() {
            sections.truncate(1);
        }
        self.with_programs(sections, problem, vocabulary, params, folder, store)
    }

    /// The settings of a config whose simulator the caller runs.
    pub fn absent(
        problem: &Problem,
        params: &Params,
        folder: &Path,
        store: &Path,
    ) -> Result<Settings> {
        let vocabulary = &Vocabulary::default();
        Ok(Self::default().with_programs(Vec::new(), problem, vocabulary, params, folder, store)?.0)
    }

    fn with_programs(
        self,
        sections: Vec<ProgramSection>,
        problem: &Problem,
        vocabulary: &Vocabulary,
        params: &Params,
        folder: &Path,
        store: &Path,
    ) -> Result<(Settings, serde_json::Value)> {
        let kind = self.kind(problem, &sections)?;
        let has_levels = self.levels.is_some();
        let place = |index: usize| match has_levels {
            true => format!("blackbox.levels, level {}", index + 1),
            false => "blackbox".to_owned(),
        };
        let programs = (sections.iter().enumerate())
            .map(|(index, section)| {
                section
                    .check(problem, vocabulary, folder, kind, self.workdir)
                    .with_context(|| place(index))
            })
            .collect::<Result<Vec<_>>>()?;
        if kind == Kind::Stages {
            check_stages(problem, &programs)?;
        }
        if self.blocks {
            check_blocks(kind, &programs)?;
        }
        if let Some(path) = self.depends_on.iter().find(|path| !folder.join(path).exists()) {
            bail!(
                "blackbox.depends_on: there is no {}. Give its path from the config's folder",
                path.display()
            );
        }

        let mut identity = serde_json::json!({ "outputs": self.outputs, "programs": sections });
        if let Kind::Draws { truth } = kind {
            identity["draws"] =
                serde_json::json!({ "count": truth, "at_fidelity": problem.true_fidelity() });
        }
        if self.levels.is_some() {
            identity["fidelities"] = problem.fidelities.clone().into();
        }
        let templates = programs.iter().flat_map(|program| &program.input_files);
        let digests: Vec<_> =
            templates.map(|(_, template)| format!("{:016x}", template.digest())).collect();
        if !digests.is_empty() {
            identity["templates"] = digests.into();
        }
        for program in identity["programs"]
            .as_array_mut()
            .into_iter()
            .flatten()
            .filter_map(|p| p.as_object_mut())
        {
            program.retain(|_, value| !value.is_null());
        }

        let shared = Launcher::new(self.launcher, self.queued, "blackbox.")?;
        ensure!(
            self.own_launchers.is_empty() || kind != Kind::Stream,
            "blackbox.levels: a stream is one call for all its levels. Remove `levels`, and set \
             blackbox.launcher"
        );
        let launchers =
            Some(self.own_launchers).filter(|own| !own.is_empty()).unwrap_or(vec![shared]);
        let queued = launchers.iter().any(|launcher| launcher.queued);
        let cost_pattern = self
            .cost_pattern
            .as_deref()
            .map(|pattern| regex(pattern, "blackbox.cost_pattern"))
            .transpose()?;
        ensure!(
            cost_pattern.as_ref().is_none_or(|pattern| pattern.captures_len() == 2),
            "blackbox.cost_pattern needs exactly one group, around the number: \"cost = (\\\\S+)\""
        );
        let scratch_root = match self.scratch_dir {
            Some(dir) => folder.join(dir),
            // A compute node does not see this machine's temporary folder.
            None if launchers.iter().any(|launcher| !launcher.words.is_empty()) => {
                std::path::absolute(store)?.parent().unwrap_or(folder).to_owned()
            }
            None => std::path::absolute(std::env::temp_dir())?,
        };
        let settings = Settings {
            kind,
            programs,
            folder: folder.to_owned(),
            timeout: self.timeout_s.map(|value| seconds(value, "timeout_s")).transpose()?,
            grace: seconds(
                self.kill_grace_s.unwrap_or(if queued { 10.0 } else { 2.0 }),
                "kill_grace_s",
            )?,
            cost_pattern,
            launcher: launchers[launchers.len() - 1].words.clone(),
            launchers,
            queued,
            retries: self.retries.unwrap_or(2),
            scratch_root,
            keep_failed: self.keep_failed,
            runs_in_caller: self.workdir == Some(Workdir::Caller),
            nomads_folder: (self.point_file == PointFile::Nomad)
                .then(|| params.word("TMP_DIR").unwrap_or(".").into()),
            asked: None,
            reads_first_line: self.result_line == ResultLine::First,
            dialect: params.dialect(),
            takes_blocks: self.blocks,
            default_fidelity: self.default_fidelity,
            depends_on: self.depends_on,
            store: std::path::absolute(store)?.into(),
            resident: self.resident,
            running: Default::default(),
            resumes: self.resumes.unwrap_or(true),
            keep_best: self.keep_best,
        };
        if settings.resident {
            residence::check_resident(&settings)?;
        }
        residence::check_point_folder(&settings, problem, self.resumes)?;
        if let Some(index) = residence::first_without_point(&settings) {
            bail!(
                "{}: the simulator is never given the point. Put \"{{x}}\" (a file) or \
                 \"{{coords}}\" (the values) in `command`, as a word of its own",
                place(index)
            );
        }
        // A level's result then depends on the levels before it.
        if settings.ascent() != kind.ascent() {
            identity["resumes"] = problem.fidelities.clone().into();
        }
        Ok((settings, identity))
    }

    /// One section, or one per level, with the shared keys filled in.
    fn program_sections(&self, problem: &Problem) -> Result<Vec<ProgramSection>> {
        let inherit = |own: &ProgramSection| ProgramSection {
            command: own.command.clone().or(self.command.clone()),
            stdin: own.stdin.clone().or(self.stdin.clone()),
            input_files: own.input_files.clone().or(self.input_files.clone()),
            pattern: own.pattern.clone().or(self.pattern.clone()),
            result_file: own.result_file.clone().or(self.result_file.clone()),
            computes: own.computes.clone(),
            ..ProgramSection::default()
        };
        let Some(levels) = &self.levels else {
            return Ok(vec![inherit(&ProgramSection::default())]);
        };
        let (given, needed) = (levels.len(), problem.fidelities.len());
        ensure!(
            given == needed,
            "blackbox.levels has {given} entries for {needed} fidelities. Give one per fidelity"
        );
        Ok(levels.iter().map(inherit).collect())
    }

    /// One per level, if any level has its own; else none.
    fn launchers_of_levels(&self) -> Result<Vec<Launcher>> {
        let levels = self.levels.as_deref().unwrap_or_default();
        if levels.iter().all(|level| level.launcher.is_none() && level.queued.is_none()) {
            return Ok(Vec::new());
        }
        let launcher = |(level, number): (&ProgramSection, usize)| {
            let place = format!("blackbox.levels, level {number}: ");
            match &level.launcher {
                Some(words) => Launcher::new(words.clone(), level.queued, &place),
                None => Launcher::new(self.launcher.clone(), level.queued.or(self.queued), &place),
            }
        };
        levels.iter().zip(1..).map(launcher).collect()
    }

    fn kind(&self, problem: &Problem, sections: &[ProgramSection]) -> Result<Kind> {
        ensure!(
            self.draws.is_none() || self.outputs == OutputsKind::Draws,
            "blackbox.draws has no effect here. Add \"outputs\": \"draws\", or remove it"
        );
        ensure!(
            self.levels.is_none() || self.outputs == OutputsKind::Final,
            "blackbox.levels runs one program per level, so remove blackbox.outputs"
        );
        ensure!(
            problem.a_priori_fidelity.is_none()
                || (self.levels.is_none() && self.outputs != OutputsKind::Draws),
            "a_priori.fidelity does not go with draws or levels. Remove it: the lowest level \
             checks those constraints"
        );
        Ok(match self.outputs {
            OutputsKind::Final if sections.iter().any(|section| section.computes.is_some()) => {
                Kind::Stages
            }
            OutputsKind::Final => Kind::Final,
            OutputsKind::Stream => Kind::Stream,
            OutputsKind::Draws => {
                let truth = self
                    .draws
                    .context("blackbox.draws is missing. Add it: the truth's number of draws")?;
                check_draws(problem, truth)?;
                Kind::Draws { truth }
            }
        })
    }
}

fn check_draws(problem: &Problem, truth: u64) -> Result<()> {
    let mut below: Option<f64> = None;
    for &fidelity in &problem.fidelities {
        let count = problem.draws_at(fidelity, truth);
        ensure!(
            count > 0 && fidelity > 0.0,
            "fidelity {fidelity} rounds to 0 of the {truth} draws. Raise it, or raise \
             blackbox.draws"
        );
        if let Some(below) = below.filter(|&below| problem.draws_at(below, truth) == count) {
            bail!(
                "fidelities {below} and {fidelity} round to the same number of draws, {count} of \
                 {truth}. Remove one, or raise blackbox.draws"
            );
        }
        below = Some(fidelity);
    }
    Ok(())
}

fn check_blocks(kind: Kind, programs: &[Program]) -> Result<()> {
    let is_one_points = |p| matches!(p, Placeholder::Coordinates | Placeholder::Coordinate(_));
    ensure!(
        kind == Kind::Final
            && programs.iter().all(|p| p.patterns.is_empty() && !p.uses(is_one_points)),
        "blackbox.blocks needs a simulator that reads its points from {{x}} and prints a line for \
         each, without `pattern`, `outputs` or `computes`. Remove it, and set `parallel` to run \
         calls side by side"
    );
    Ok(())
}

fn check_stages(problem: &Problem, programs: &[Program]) -> Result<()> {
    if let Some(index) = programs.iter().position(|program| program.computes.is_empty()) {
        bail!(
            "blackbox.levels, level {}: `computes` is missing. With stages, each names its outputs",
            index + 1
        );
    }
    let mut columns = problem.printed_columns();
    if let Some(column) =
        columns.find(|column| !programs.iter().any(|program| program.computes.contains(column)))
    {
        bail!(
            "blackbox.levels: no stage computes `{}`. Add it to a `computes` list",
            problem.name(column)
        );
    }
    Ok(())
}

fn seconds(value: f64, key: &str) -> Result<Duration> {
    ensure!(
        value > 0.0 && value <= 1e9,
        "blackbox.{key} is {value}. Give a positive number of seconds, up to 1e9"
    );
    Ok(Duration::from_secs_f64(value))
}
