//! Arguments in, exit status out.

use std::io;
use std::process::ExitCode;

use clap::Parser;
use fidgate::commands::{Cli, report_error};

fn main() -> ExitCode {
    let Err(error) = Cli::parse().run() else { return ExitCode::SUCCESS };
    // A reader such as `head` that has seen enough needs no message.
    if error
        .downcast_ref::<io::Error>()
        .is_none_or(|error| error.kind() != io::ErrorKind::BrokenPipe)
    {
        report_error(&error);
    }
    ExitCode::FAILURE
}
