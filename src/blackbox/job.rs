//! What every kind of simulator shares: its point, its records, and its retries.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::driver::Log;
use super::leash::Leash;
use crate::config::launcher::Launcher;
use crate::config::simulator::{Program, Settings};
use crate::config::template::Placeholder;
use crate::domain::number;
use crate::domain::point::Point;
use crate::domain::problem::Problem;
use crate::domain::simulation::{Simulation, Status};

/// What a call has used, from its start.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Usage {
    pub seconds: f64,
    /// The latest cost that the simulator reported.
    pub reported: Option<f64>,
}

/// A point to simulate, and the means.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub settings: &'a Settings,
    pub problem: &'a Problem,
    pub point: &'a Point,
    /// All the points of the call, where it has several.
    pub block: Option<&'a [Point]>,
    /// The point's own, if the simulator names it.
    pub folder: Option<&'a Path>,
    pub leash: Option<&'a Arc<Leash>>,
    /// Which repeat of a random simulator it is.
    pub draw: u32,
}

impl<'a> Job<'a> {
    pub fn program(&self, fidelity: f64) -> &'a Program {
        self.at_level(&self.settings.programs, fidelity)
    }

    pub fn launcher(&self, fidelity: f64) -> &'a Launcher {
        self.at_level(&self.settings.launchers, fidelity)
    }

    /// Of one thing, or one per level. The a priori fidelity has the lowest level's.
    fn at_level<T>(&self, all: &'a [T], fidelity: f64) -> &'a T {
        let level = self.problem.fidelities.iter().position(|&other| other == fidelity);
        level.and_then(|level| all.get(level)).unwrap_or(&all[0])
    }

    pub fn points(&self) -> &'a [Point] {
        self.block.unwrap_or(std::slice::from_ref(self.point))
    }

    /// The config's timeout, or the leash's if that is less.
    pub fn timeout(&self) -> Option<Duration> {
        self.leash.and_then(|leash| leash.limit()).into_iter().chain(self.settings.timeout).min()
    }

    pub fn is_cancelled(&self) -> bool {
        self.leash.is_some_and(|leash| leash.is_cancelled())
    }

    /// Charges a call that fidgate has ended for what it ran, in the unit of the others.
    pub fn charge(&self, simulation: &mut Simulation) {
        if let Some(rate) = self.leash.and_then(|leash| leash.terms().rate)
            && simulation.cost_assumed
        {
            simulation.cost = rate * simulation.seconds;
        }
    }

    pub fn width(&self) -> usize {
        self.problem.roles.len()
    }

    /// A placeholder's text, unless that belongs to one call.
    pub fn value(&self, placeholder: Placeholder, fidelity: f64) -> Option<String> {
        let path = |path: &Path| path.components().as_path().display().to_string();
        match placeholder {
            Placeholder::Coordinates => Some(self.problem.words(self.point).join(" ")),
            Placeholder::Coordinate(index) => Some(self.problem.word(self.point, index)),
            Placeholder::Seed => Some(self.problem.seed_of(self.draw).to_string()),
            Placeholder::Fidelity => Some(number::exact(fidelity)),
            Placeholder::ConfigFolder => Some(path(&self.settings.folder)),
            Placeholder::PointFolder => self.folder.map(path),
            _ => None,
        }
    }

    /// A record of what a call used between two moments.
    pub fn simulation(&self, fidelity: f64, usage: Usage, counted: Usage) -> Simulation {
        let seconds = ((usage.seconds - counted.seconds).max(0.0) * 1e6).round() / 1e6;
        let reported = usage.reported.map(|cost| (cost - counted.reported.unwrap_or(0.0)).max(0.0));
        let now = SystemTime::UNIX_EPOCH.elapsed().ok();
        Simulation {
            x: self.point.x.clone(),
            fidelity,
            cost: reported.unwrap_or(seconds),
            cost_assumed: self.settings.cost_pattern.is_some() && reported.is_none(),
            seconds,
            started: now.map(|now| ((now.as_secs_f64() - seconds) * 1e3).round() / 1e3),
            draw: self.draw,
            seed: self.settings.uses(Placeholder::Seed).then(|| self.problem.seed_of(self.draw)),
            ..Simulation::default()
        }
    }

    /// Repeats an attempt, which records its own simulations, while the cluster loses its job.
    pub fn persist(
        &self,
        log: &mut dyn Log,
        mut attempt: impl FnMut(&mut dyn Log) -> Result<()>,
    ) -> Result<()> {
        for retry in (0..=self.settings.retries).take_while(|_| !self.is_cancelled()) {
            std::thread::sleep(Duration::from_millis(250) * retry.saturating_mul(retry).min(240));
            attempt(log)?;
            if log.known().last().is_none_or(|simulation| simulation.status != Status::Lost) {
                break;
            }
        }
        Ok(())
    }
}
