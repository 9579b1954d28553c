//! The search, as a run consults it. No other file of the engine knows `Search`.

use super::legs::Turn;
use super::limits::Room;
use crate::config::Config;
use crate::domain::known::Known;
use crate::domain::problem::Level;
use crate::domain::simulation::Simulation;
pub(super) use crate::search::Request;
use crate::search::{Search, Situation, Way};

pub(super) struct Guide<'a> {
    search: Search<'a>,
    truth: Level,
    /// A truth that may not start yet.
    held: Option<Request>,
}

impl<'a> Guide<'a> {
    pub fn new(config: &'a Config, starts: &[Vec<f64>]) -> Self {
        Self {
            search: Search::new(&config.problem, starts, config.params.seed as u64),
            truth: config.problem.truth(),
            held: None,
        }
    }

    pub fn within(&mut self, known: Known) {
        self.search.within(known);
    }

    /// Whether a point keeps to the bounds, the grid, the fixed values and the known constraints.
    pub fn admits(&self, x: &[f64]) -> bool {
        self.search.admits(x)
    }

    pub fn ask(&mut self, room: Room, nomad: Turn) -> Request {
        let situation = Situation {
            workers: room.workers,
            truth: Some(room.truth).filter(|&cost| cost > 0.0),
            truths: room.cost / room.truth,
            rounds: room.rounds,

            nomad_is_free: nomad == Turn::Free,
        };
        match self.held.take().unwrap_or_else(|| self.search.ask(situation)) {
            truth @ Request::Simulate { level, .. }
                if level == self.truth && !room.may_start_truth =>
            {
                self.held = Some(truth);
                Request::Wait
            }
            request => request,
        }
    }

    /// All the simulations of a point, of which `cost` was paid just now.
    pub fn tell(&mut self, x: &[f64], simulations: &[Simulation], cost: f64) {
        self.search.tell(x, simulations, cost);
    }

    /// A call that it asked for will give no result, through no fault of its point.
    pub fn lose(&mut self, x: &[f64], level: Level) {
        self.search.lose(x, level);
    }

    /// The calls in flight that it no longer needs.
    pub fn useless(&mut self) -> Vec<(Vec<f64>, Level)> {
        self.search.useless()
    }

    /// Of a noisy problem: the point whose means are best and feasible, or up to `count` points of
    /// the front. Unless `is_final`, each has a truth.
    pub fn choice(&mut self, count: usize, is_final: bool) -> Vec<Vec<f64>> {
        self.search.choice(count, is_final)
    }

    pub fn nomad_has_ended(&mut self) {
        self.search.nomad_has_ended();
    }

    /// What it is doing, for a display.
    pub fn activity(&self) -> &'static str {
        match self.search.way() {
            None => "starting",
            Some(Way::Local) => "improving the best point",
            Some(Way::Global) => "looking elsewhere",
            Some(Way::Nomad) => "NOMAD",
        }
    }
}
