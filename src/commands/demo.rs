//! `fidgate demo`: writes an example problem that is ready to run.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::output::{self, SCHEMA_FILE};
use super::terminal;
use crate::config;
use crate::input::text::shell_word;

const FILES: [(&str, &str); 4] = [
    ("params.txt", include_str!("../../assets/demo/params.txt")),
    ("beam.json", include_str!("../../assets/demo/beam.json")),
    ("beam.py", include_str!("../../assets/demo/beam.py")),
    (SCHEMA_FILE, config::SCHEMA),
];

/// Write a complete example: a beam sized under Monte-Carlo reliability constraints
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  fidgate demo beam\n  fidgate solve beam/beam.json --budget 5\n  fidgate \
        inspect beam/beam.json"
)]
pub struct Args {
    /// The folder to write it in
    dir: PathBuf,
}

pub fn run(args: Args) -> Result<()> {
    for (name, text) in FILES {
        let path = args.dir.join(name);
        let is_free =
            !path.exists() || std::fs::read(&path).is_ok_and(|bytes| bytes == text.as_bytes());
        ensure!(
            is_free,
            "{} exists already, and was left untouched. Choose another folder",
            path.display()
        );
    }
    FILES.iter().try_for_each(|(name, text)| output::write_text(&args.dir.join(name), text))?;
    let [params, config] = ["params.txt", "beam.json"].map(|name| shell_word(&args.dir.join(name)));
    terminal::print(&format!(
        "Wrote the demo. Its simulator needs python3. Next:\n  fidgate solve {config} --budget 5    \
         (or, with NOMAD through the gate: fidgate run {params})\n  fidgate inspect {config}\n"
    ))
}
