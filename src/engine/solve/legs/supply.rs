//! Whether NOMAD is there, and its installation while the search goes on.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::thread::{self, JoinHandle};

use anyhow::{Result, anyhow};

use super::group::Group;
use crate::engine::solve::plan::{Nomad, Plan};
use crate::nomad::install::Package;
use crate::nomad::launch;

enum State {
    /// Nothing is looked for until the first leg is due.
    Unsought,
    /// The installation ends with its group.
    Installing(JoinHandle<Result<()>>, Group),
    There,
    Absent,
}

pub struct Supply<'a> {
    state: State,
    version: Option<String>,
    /// A run that must repeat cannot depend on when an installation ends.
    must_repeat: bool,
    say: &'a dyn Fn(&str),
}

impl<'a> Supply<'a> {
    pub fn new(plan: &Plan, say: &'a dyn Fn(&str)) -> Self {
        let (state, version) = match &plan.nomad {
            Nomad::Any => (State::Unsought, None),
            Nomad::Package(version) => (State::Unsought, Some(version.clone())),
            Nomad::None => (State::Absent, None),
        };
        Self { state, version, must_repeat: plan.is_ask_tell, say }
    }

    /// The version of the package that was asked for.
    pub fn version(&self) -> Option<&str> {
        self.version.as_deref()
    }

    pub fn give_up(&mut self) {
        self.state = State::Absent;
    }

    /// Whether a leg is worth asking for. The error is that of an installation.
    pub fn may_be_there(&mut self) -> Result<bool> {
        if matches!(&self.state, State::Installing(thread, _) if thread.is_finished()) {
            self.await_installation()?;
        }
        Ok(matches!(self.state, State::Unsought | State::There))
    }

    /// Looks for NOMAD, and begins to install it if it is missing.
    pub fn is_there(&mut self) -> Result<bool> {
        if matches!(self.state, State::Unsought) {
            self.state = self.seek()?;
            if self.must_repeat {
                self.await_installation()?;
            }
        }
        Ok(matches!(self.state, State::There))
    }

    fn seek(&self) -> Result<State> {
        if self.version.is_none() && launch::find_binary().is_some() {
            return Ok(State::There);
        }
        let may_install = !self.must_repeat || self.version.is_some();
        let package = match Package::of(self.version()) {
            Ok(package) if package.is_installed() => return Ok(State::There),
            _ if !may_install => return Ok(State::Absent),
            package => package?,
        };
        (self.say)(&format!(
            "fidgate: installing NOMAD's Python package, PyNomadBBO {}, once, in {}{}",
            package.version,
            package.folder.display(),
            if self.must_repeat { "" } else { ". The search goes on meanwhile" }
        ));
        let group = Group::start(Path::new(""))?;
        let id = group.id();
        let thread = thread::spawn(move || package.install(|step| _ = step.process_group(id)));
        Ok(State::Installing(thread, group))
    }

    fn await_installation(&mut self) -> Result<()> {
        self.state = match std::mem::replace(&mut self.state, State::Absent) {
            State::Installing(thread, _group) => {
                thread.join().map_err(|_| anyhow!("its installation broke off"))??;
                State::There
            }
            other => other,
        };
        Ok(())
    }
}
