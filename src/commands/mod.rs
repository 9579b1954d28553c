//! The command line: one file per subcommand. Arguments in, text out.

mod adopt;
mod assign;
mod check;
mod compare;
mod demo;
mod eval;
mod export;
mod findings;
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

/// Finds the best design for a costly simulator, and does most of the work at its cheap fidelities
#[derive(Parser)]
#[command(
    version,
    after_help = "Try it:
  fidgate demo beam && fidgate solve beam/beam.json --budget 5

Your own problem:
  fidgate new wing.json                 state its variables, outputs and simulator
  fidgate check wing.json               is anything wrong?
  fidgate solve wing.json --time 8h     optimize
  fidgate report wing.json              the best design, and what holds it back

If NOMAD runs it already, fidgate stops its useless points at a low fidelity:
  fidgate init params.txt               writes params_fidgate.txt, with fidgate as BB_EXE
  nomad params_fidgate.txt
  fidgate inspect params_fidgate.json   what did it save?"
)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    New(new::Args),
    Check(check::Args),
    Solve(solve::Args),
    Inspect(inspect::Args),
    Report(report::Args),
    Export(export::Args),
    Init(init::Args),
    Run(run::Args),
    Eval(eval::Args),
    Sample(sample::Args),
    Assign(assign::Args),
    Compare(compare::Args),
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
