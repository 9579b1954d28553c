//! Finds NOMAD: the binary, or else its Python package.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

pub use super::bridge::bridge;
pub use super::install::PYNOMAD_VERSION;
use super::install::Package;
use super::params::Params;
use crate::system;

/// Tells `eval` which parameter file its solver runs.
pub(crate) const PARAMS_VARIABLE: &str = "FIDGATE_PARAMS";

/// The command that runs NOMAD on a parameter file, with this very fidgate on its PATH: the
/// binary if there is one, and else the package. `pynomad` asks for a version of the package.
pub(crate) fn command(
    params: &Params,
    pynomad: Option<&str>,
    say: impl Fn(&str),
) -> Result<Command> {
    let mut command = match find_binary().filter(|_| pynomad.is_none()) {
        Some(nomad) => {
            let mut command = Command::new(nomad);
            command.arg(&params.path);
            command
        }
        None => {
            let version = Package::of(pynomad)?.version;
            let reason =
                if pynomad.is_none() { "no `nomad` on PATH or in NOMAD_HOME, so " } else { "" };
            say(&format!("fidgate: {reason}using NOMAD's Python package, PyNomadBBO {version}"));
            bridge(&python_with_nomad(&version, say)?, params)?
        }
    };
    command.env("PATH", path_with_this_fidgate()?);
    command.env(PARAMS_VARIABLE, std::path::absolute(&params.path)?);
    Ok(command)
}

/// Its folder may be a virtual environment's, whose Python is not the one that the simulator gets
/// from other commands. So it comes first only if there is another fidgate to get past.
fn path_with_this_fidgate() -> Result<OsString> {
    let own = std::env::current_exe().ok();
    let found = system::find_on_path("fidgate").and_then(|found| found.canonicalize().ok());
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut folders: Vec<_> = std::env::split_paths(&path).collect();
    if let Some(folder) = own.as_deref().and_then(Path::parent).filter(|_| found != own) {
        folders.insert(if found.is_some() { 0 } else { folders.len() }, folder.to_owned());
    }
    Ok(std::env::join_paths(folders)?)
}

pub fn find_binary() -> Option<PathBuf> {
    let in_home = || {
        let home = PathBuf::from(std::env::var_os("NOMAD_HOME")?);
        let places = ["bin/nomad", "build/release/bin/nomad", "build/bin/nomad", "nomad"];
        places.iter().map(|place| home.join(place)).find(|path| system::is_executable(path))
    };
    system::find_on_path("nomad").or_else(in_home)
}

/// The Python of a private virtual environment with this version of the package, made on first use.
pub fn python_with_nomad(version: &str, say: impl Fn(&str)) -> Result<PathBuf> {
    let package = Package::of(Some(version))?;
    if !package.is_installed() {
        say(&format!("fidgate: installing it, once, in {}", package.folder.display()));
        package.install(|_| {})?;
    }
    Ok(package.python())
}
