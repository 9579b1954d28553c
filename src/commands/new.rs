//! `fidgate new`: writes a commented config to begin from.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::output::{self, SCHEMA_FILE};
use super::terminal;
use crate::config;
use crate::input::text::shell_word;

const CONFIG: &str = include_str!("../../assets/new.json");

/// Write a commented config, to state your own problem in
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fidgate new wing.json\n  fidgate check wing.json")]
pub struct Args {
    /// The file to write
    #[arg(default_value = "problem.json")]
    config: PathBuf,
}

pub fn run(args: Args) -> Result<()> {
    let path = match args.config.extension() {
        Some(_) => args.config,
        None => args.config.with_extension("json"),
    };
    ensure!(
        path.file_name().is_some_and(|name| name != SCHEMA_FILE) && !path.exists(),
        "{} exists already, and was left untouched. Choose another name",
        path.display()
    );
    output::write_text(&path, CONFIG)?;
    output::write_text(&path.with_file_name(SCHEMA_FILE), config::SCHEMA)?;
    let config = shell_word(&path);
    terminal::print(&format!(
        "Wrote {config}. It runs as it is. Put your own problem in it, and then:\n  fidgate check \
         {config}\n  fidgate solve {config}\n"
    ))
}
