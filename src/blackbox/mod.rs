//! The simulator: how each kind is called, and what it gives back.

mod call;
mod driver;
mod job;
mod kinds;
mod leash;
mod process;
mod sources;

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

pub use crate::config::simulator::{Kind, Program, Settings};
pub use crate::config::template;
use crate::domain::point::Point;
use crate::domain::problem::Problem;
use crate::system;
pub use call::scan;
pub use driver::{Blackbox, Driver, Log};
use job::Job;
pub(crate) use kinds::{Batch, keep};
pub(crate) use leash::{Leash, Terms};
pub(crate) use sources::Source;

impl Settings {
    /// Refuses a program that is plainly not there, before a solver is started for it.
    pub fn check_programs(&self) -> Result<()> {
        ensure!(self.has_simulator(), ABSENT);
        let folder = self.folder.components().as_path().display().to_string();
        let first_word = |level: usize| {
            let word = &self.programs.get(level).unwrap_or(&self.programs[0]).words[0];
            match self.launchers.get(level).unwrap_or(&self.launchers[0]).words.first() {
                Some(launcher) => Some((launcher.clone(), self.folder.clone())),
                None => (word.placeholders().all(|p| p == template::Placeholder::ConfigFolder))
                    .then(|| (word.render(|_| folder.clone()), self.workdir())),
            }
        };
        let levels = 0..self.programs.len().max(self.launchers.len());
        for (name, folder) in levels.filter_map(first_word) {
            let found = call::invocation::locate(name.as_ref(), &folder);
            ensure!(
                system::is_executable(&folder.join(&found))
                    || system::find_on_path(&name).is_some(),
                "blackbox: `{name}` is not an executable program. Put it on PATH, or give its \
                 path from the config's folder"
            );
        }
        Ok(())
    }

    pub fn driver<'a>(&'a self, problem: &'a Problem, point: &'a Point) -> Box<dyn Driver + 'a> {
        self.driver_within(problem, point, 0, None)
    }

    /// A driver for one draw of a point, which is 0 but for a repeat. A leash can end its calls.
    pub(crate) fn driver_within<'a>(
        &'a self,
        problem: &'a Problem,
        point: &'a Point,
        draw: u32,
        leash: Option<&'a Arc<Leash>>,
    ) -> Box<dyn Driver + 'a> {
        let job = Job { settings: self, problem, point, block: None, folder: None, leash, draw };
        if self.has_simulator() { kinds::driver(job) } else { Box::new(Absent) }
    }
}

const ABSENT: &str = "the key `blackbox` is missing, so there is no simulator to run. Add it, or \
    run the simulator yourself through `fidgate solve --ask-tell`";

/// The driver of a config without `blackbox`.
struct Absent;

impl Driver for Absent {
    fn reach(&mut self, _fidelity: f64, _log: &mut dyn Log) -> Result<()> {
        bail!(ABSENT)
    }
}
