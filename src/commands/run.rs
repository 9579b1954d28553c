//! `fidgate run`: runs NOMAD, whether or not the user has it.

use std::os::unix::process::CommandExt;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use super::terminal::{note, warn};
use crate::config::{Config, is_config};
use crate::engine::{Engine, strategy};
use crate::input::text::shell_word;
use crate::nomad::launch;
use crate::nomad::params::Params;

/// Run NOMAD: `nomad` from PATH or NOMAD_HOME, else NOMAD's Python package
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fidgate run params.txt\n  fidgate run params.txt --pynomad 4.6.0"
)]
pub struct Args {
    /// NOMAD's parameter file
    params: PathBuf,
    /// Use this version of the Python package PyNomadBBO, or `latest`, even if there is a `nomad`
    #[arg(long, value_name = "VERSION")]
    pynomad: Option<String>,
}

pub fn run(args: Args) -> Result<()> {
    if is_config(&args.params) {
        bail!(
            "{} is a config, and NOMAD runs a parameter file. `fidgate init {}` writes one, or \
             names the one that it has",
            args.params.display(),
            shell_word(&args.params)
        );
    }
    let params = Params::read(&args.params)?;
    // A fault of the set-up is said once here, and not by NOMAD for each point.
    if let Some([.., "$eval", config]) = params.bb_exe().as_deref() {
        let mut config = Config::load(&params.resolve(config))?;
        config.follow(params.clone())?;
        config.blackbox.check_programs().with_context(|| config.path.display().to_string())?;
        let engine = Engine::open(config, warn)?;
        strategy::load(&engine)?;
        if let Some(estimates) = engine.cached_estimates(&params)? {
            bail!(estimates);
        }
    }
    let mut command = launch::command(&params, args.pynomad.as_deref(), note)?;
    // NOMAD takes this process's place, so signals and the exit status are its own.
    Err(command.exec()).with_context(|| format!("cannot start {}", command.get_program().display()))
}
