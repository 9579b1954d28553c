//! The command line: one file per subcommand. Arguments in, text out.

mod adopt;
mod assign;
mod check;
mod compare;
mod demo;
mod eval;
mod export;
mod init;
mod init_params;
mod init_simulator;
mod inspect;
mod keep;
mod new;
mod output;
mod report;
mod run;
mod sample;
mod solve;
mod story;
mod terminal;
mod wiring;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

pub use terminal::report_error;

/// Stops NOMAD's useless points at a low fidelity, before they cost a full simulation
#[derive(Parser)]
#[command(
    version,
    after_help = "Examples:
  fidgate demo beam && fidgate run beam/params.txt    try it, with nothing else installed
  fidgate init params.txt                             switch it on for your own problem
  fidgate check params_fidgate.json                   will it help?
  fidgate inspect params_fidgate.json                 did it?"
)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    New(new::Args),
    Init(init::Args),
    Check(check::Args),
    Run(run::Args),
    Solve(solve::Args),
    Eval(eval::Args),
    Sample(sample::Args),
    Assign(assign::Args),
    Inspect(inspect::Args),
    Report(report::Args),
    Compare(compare::Args),
    Export(export::Args),
    Adopt(adopt::Args),
    #[command(hide = true)]
    Keep(keep::Args),
    /// Print the JSON Schema of a config, for editors
    #[command(after_help = "Example:\n  fidgate schema > fidgate.schema.json")]
    Schema,
    /// Print completions for a shell
    #[command(after_help = "Example:\n  fidgate completions bash > \
            ~/.local/share/bash-completion/completions/fidgate")]
    Completions {
        shell: clap_complete::Shell,
    },
}

impl Cli {
    pub fn run(self) -> Result<()> {
        match self.command {
            Command::Demo(args) => demo::run(args),
            Command::New(args) => new::run(args),
            Command::Init(args) => init::run(args),
            Command::Check(args) => check::run(args),
            Command::Run(args) => run::run(args),
            Command::Solve(args) => solve::run(args),
            Command::Eval(args) => eval::run(args),
            Command::Sample(args) => sample::run(args),
            Command::Assign(args) => assign::run(args),
            Command::Inspect(args) => inspect::run(args),
            Command::Report(args) => report::run(args),
            Command::Compare(args) => compare::run(args),
            Command::Export(args) => export::run(args),
            Command::Adopt(args) => adopt::run(args),
            Command::Keep(args) => keep::run(args),
            Command::Schema => terminal::print(crate::config::SCHEMA),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "fidgate", &mut script);
                terminal::print(&String::from_utf8_lossy(&script))
            }
        }
    }
}
