//! How to call the simulator, as a checked config has it.

use std::any::Any;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::Duration;

use regex::bytes::Regex;

use super::launcher::Launcher;
use super::template::{Placeholder, Template};
use crate::domain::problem::{Ascent, Column};
use crate::nomad::output_line::Dialect;
use crate::nomad::point_file::Asked;

/// How a simulator gives its outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Final,
    Stream,
    Draws { truth: u64 },
    Stages,
}

impl Kind {
    pub fn ascent(self) -> Ascent {
        match self {
            Self::Final => Ascent::Restarts,
            Self::Stream | Self::Stages => Ascent::PassesThrough,
            Self::Draws { truth } => Ascent::AddsDraws { truth },
        }
    }
}

/// A program, with how it takes a point and gives a result.
#[derive(Debug)]
pub struct Program {
    pub words: Vec<Template>,
    pub stdin: Option<Template>,
    /// Written to the scratch folder, under these names.
    pub input_files: Vec<(String, Template)>,
    pub patterns: Vec<Regex>,
    pub result_file: Option<Template>,
    pub runs_in_scratch: bool,
    /// For a stage: the outputs that it prints.
    pub computes: Vec<Column>,
}

impl Program {
    pub fn uses(&self, wanted: impl Fn(Placeholder) -> bool) -> bool {
        self.placeholders().any(wanted)
    }

    pub(super) fn placeholders(&self) -> impl Iterator<Item = Placeholder> {
        let files = self.input_files.iter().map(|(_, template)| template);
        let templates = self.words.iter().chain(&self.stdin).chain(files).chain(&self.result_file);
        templates.flat_map(Template::placeholders)
    }
}

/// Everything about calling the simulator.
#[derive(Debug)]
pub struct Settings {
    pub kind: Kind,
    /// One, or one per level; none without `blackbox`.
    pub programs: Vec<Program>,
    /// The config's folder, absolute.
    pub folder: PathBuf,
    pub timeout: Option<Duration>,
    /// The time between asking a simulator to end and killing it.
    pub grace: Duration,
    pub cost_pattern: Option<Regex>,
    /// The truth's.
    pub launcher: Vec<String>,
    /// One, or one per level.
    pub(crate) launchers: Vec<Launcher>,
    /// The launcher of some level may wait in a queue, and may lose the job.
    pub queued: bool,
    pub retries: u32,
    pub scratch_root: PathBuf,
    pub keep_failed: bool,
    /// The simulator runs where fidgate was started.
    pub(crate) runs_in_caller: bool,
    /// Where NOMAD writes its point files, if the simulator's are to be there too.
    pub(crate) nomads_folder: Option<PathBuf>,
    /// The point file that NOMAD has sent, during `eval`.
    pub(crate) asked: Option<Asked>,
    /// The result is the first line, as it is to NOMAD.
    pub(crate) reads_first_line: bool,
    pub(crate) dialect: Dialect,
    /// One call takes the points of a block.
    pub(crate) takes_blocks: bool,
    /// At this fidelity, a last word `{fidelity}` is left out.
    pub(crate) default_fidelity: Option<f64>,
    pub(crate) depends_on: Vec<PathBuf>,
    /// How the paths of the store and its derived files start. They are no part of the simulator.
    pub(crate) store: OsString,
    /// The simulator starts once, and reads requests from its stdin.
    pub(crate) resident: bool,
    /// Where `blackbox` keeps resident simulators, so that they end when this is dropped.
    pub(crate) running: OnceLock<Box<dyn Any + Send + Sync>>,
    /// A level goes on from what the one before has left in `{point_dir}`.
    pub(crate) resumes: bool,
    /// The best point's `{point_dir}` is kept.
    pub(crate) keep_best: bool,
}

impl Settings {
    /// False for a config without `blackbox`, whose caller runs the simulator.
    pub fn has_simulator(&self) -> bool {
        !self.programs.is_empty()
    }

    pub(crate) fn uses(&self, placeholder: Placeholder) -> bool {
        self.programs.iter().any(|program| program.uses(|p| p == placeholder))
    }

    pub(crate) fn has_point_folder(&self) -> bool {
        self.uses(Placeholder::PointFolder)
    }

    pub(crate) fn ascent(&self) -> Ascent {
        let builds_on = self.resumes && self.has_point_folder();
        if builds_on { Ascent::PassesThrough } else { self.kind.ascent() }
    }

    /// The folder that the command's relative paths start from.
    pub(crate) fn workdir(&self) -> PathBuf {
        let caller = self.runs_in_caller.then(|| std::env::current_dir().ok()).flatten();
        caller.unwrap_or_else(|| self.folder.clone())
    }
}
