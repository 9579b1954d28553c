//! `fidgate eval`: NOMAD's blackbox.

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::terminal::warn;
use crate::config::Config;
use crate::domain::answer::Answer;
use crate::engine::Engine;
use crate::nomad::params::Params;
use crate::nomad::point_file::Asked;
use crate::nomad::run_id::RunId;
use crate::nomad::{answer_line, point_file, statement};

/// Answer NOMAD: one line of outputs per point
#[derive(clap::Args)]
#[command(
    after_help = "Example, in NOMAD's parameter file:\n  BB_EXE \"$fidgate $eval sim.json\"\n\n\
    From another solver, name the run, since the incumbent belongs to it:\n  FIDGATE_RUN=trial1 \
        fidgate eval sim.json x.txt"
)]
pub struct Args {
    /// The JSON config
    config: OsString,
    /// One point a line. NOMAD adds this argument itself
    #[arg(required = true, allow_hyphen_values = true)]
    point_file: Vec<OsString>,
}

impl Args {
    /// NOMAD puts its folder before the two paths and does not quote them, so in a folder with
    /// spaces in its name they arrive in pieces.
    fn paths(self) -> (PathBuf, PathBuf) {
        let words = [vec![self.config], self.point_file].concat();
        let path = |words: &[OsString]| PathBuf::from(words.join(" ".as_ref()));
        let split = (1..words.len())
            .find(|&split| path(&words[..split]).is_file())
            .unwrap_or(words.len() - 1);
        (path(&words[..split]), path(&words[split..]))
    }
}

pub fn run(args: Args) -> Result<()> {
    let (config, point_file) = args.paths();
    let mut config = Config::load(&config)?;
    let run = RunId::detect(&point_file);
    let running = run.params.as_ref().filter(|_| !config.has_parameter_file());
    let warning = match running.and_then(|path| Params::read(&path.canonicalize().ok()?).ok()) {
        Some(params) => config.follow(params)?,
        None => None,
    };
    let mut answer_file = point_file.clone().into_os_string();
    answer_file.push(".output");
    if !config.params.redirection {
        // If this call fails, NOMAD must not find the last call's answers.
        let _ = std::fs::remove_file(&answer_file);
    }
    let points = point_file::read(&point_file, config.problem.dimension())?;
    if config.blackbox.nomads_folder.is_some() {
        config.blackbox.asked = Asked::new(&point_file, &points);
    }
    run.host.iter().for_each(|solver| config.blackbox.reside_with(solver));
    let engine = Engine::open(config, warn)?;
    warning.iter().for_each(|warning| engine.warn_at_start(&run, warning));
    engine.answer_with_lines(&run, &points, |answers, own| {
        deliver(&engine.config, answers, own, answer_file.as_ref())
    })?;
    Ok(())
}

fn deliver(
    config: &Config,
    answers: &[Answer],
    own: &[Option<String>],
    answer_file: &Path,
) -> Result<()> {
    let (on_stdout, types) = (config.params.redirection, statement::types(&config.problem));
    let line = |(answer, own): (&Answer, &Option<String>)| match (own, &answer.told) {
        (Some(own), Some(told)) if answer_line::can_pass(own, told, types, on_stdout) => {
            Ok(format!("{own}\n"))
        }
        (_, told) => {
            let values = told.as_ref().map(|told| statement::values(&config.problem, told));
            answer_line::format(values.as_ref(), types, on_stdout)
        }
    };
    let lines: String = answers
        .iter()
        .zip(own)
        .map(line)
        .collect::<Result<_>>()
        .with_context(|| config.params.path.display().to_string())?;
    if on_stdout {
        let mut stdout = std::io::stdout().lock();
        stdout
            .write_all(lines.as_bytes())
            .and_then(|()| stdout.flush())
            .context("cannot write the answer")
    } else {
        std::fs::write(answer_file, lines)
            .with_context(|| format!("cannot write the answer to {}", answer_file.display()))
    }
}
