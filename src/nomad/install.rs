//! NOMAD's Python package, in a private virtual environment.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

use crate::system;

/// The version that the paper used.
pub const PYNOMAD_VERSION: &str = "4.4.0";
/// From Python 3.14 on, that one has no wheel.
const FOR_NEW_PYTHONS: &str = "4.6.0";

/// One version, which may be yet to install.
pub(crate) struct Package {
    pub version: String,
    pub folder: PathBuf,
}

impl Package {
    /// Without a version, the paper's, where Python has a wheel of it.
    pub fn of(version: Option<&str>) -> Result<Self> {
        let package = Self::exactly(version.unwrap_or(PYNOMAD_VERSION))?;
        if version.is_some() || package.is_installed() {
            return Ok(package);
        }
        let mut probe = Command::new(base_python());
        probe.args(["-I", "-S", "-c", "import sys; print(sys.version_info >= (3, 14))"]);
        let is_new = probe.stdin(Stdio::null()).output().is_ok_and(|said| said.stdout == b"True\n");
        if is_new { Self::exactly(FOR_NEW_PYTHONS) } else { Ok(package) }
    }

    fn exactly(version: &str) -> Result<Self> {
        check_version(version)?;
        let cache = system::cache_folder()
            .context("there is no folder to install NOMAD in. Set HOME or XDG_CACHE_HOME")?;
        Ok(Self { version: version.to_owned(), folder: cache.join(format!("pynomad-{version}")) })
    }

    pub fn python(&self) -> PathBuf {
        self.folder.join("bin/python")
    }

    pub fn is_installed(&self) -> bool {
        self.folder.join("installed").exists() && self.python().exists()
    }

    /// `prepare` sees each command before it starts.
    pub fn install(&self, prepare: impl Fn(&mut Command)) -> Result<()> {
        let cache = self.folder.with_file_name("");
        let lock =
            fs::create_dir_all(&cache).and_then(|()| File::create(cache.join("install.lock")));
        let lock = lock.with_context(|| {
            format!("cannot write in {}. Set XDG_CACHE_HOME to a writable folder", cache.display())
        })?;
        fs2::FileExt::lock_exclusive(&lock)?;
        // Another process may have been at it.
        if self.is_installed() {
            return Ok(());
        }
        let mut venv = Command::new(base_python());
        prepare(venv.args(["-m", "venv", "--clear"]).arg(&self.folder));
        step(&mut venv, "Install Python 3 with its venv module (Debian: python3-venv)")?;
        let requirement = match self.version.as_str() {
            "latest" => "PyNomadBBO".to_owned(),
            version => format!("PyNomadBBO=={version}"),
        };
        let mut pip = Command::new(self.python());
        prepare(pip.args([
            "-m",
            "pip",
            "install",
            "--quiet",
            "--only-binary",
            ":all:",
            &requirement,
        ]));
        step(
            &mut pip,
            "Check the network; or set FIDGATE_PYTHON to a Python that this version was built for; \
             or install the nomad binary",
        )?;
        Ok(fs::write(self.folder.join("installed"), "")?)
    }
}

pub(crate) fn check_version(version: &str) -> Result<()> {
    ensure!(
        !version.is_empty() && version.chars().all(|c| c.is_ascii_alphanumeric() || c == '.'),
        "--pynomad: give a version such as {PYNOMAD_VERSION}, or `latest`"
    );
    Ok(())
}

fn base_python() -> OsString {
    std::env::var_os("FIDGATE_PYTHON").unwrap_or("python3".into())
}

fn step(command: &mut Command, cure: &str) -> Result<()> {
    let output = command
        .stdin(Stdio::null())
        .output()
        .with_context(|| format!("cannot run {}. {cure}", command.get_program().display()))?;
    if !output.status.success() {
        bail!(
            "{command:?} failed. {cure}. It said:\n{}{}",
            String::from_utf8_lossy(&output.stdout),
            String::from_utf8_lossy(&output.stderr)
        );
    }
    Ok(())
}
