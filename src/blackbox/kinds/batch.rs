//! A simulator that takes a block of points in one call, as NOMAD hands it one.
//!
//! Each point goes its own way, on a thread. Once all of them wait for a simulation, those that
//! want the lowest fidelity go into one call. So calls never overlap, as they do not under NOMAD.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, anyhow};

use super::final_outputs;
use crate::blackbox::driver::{Driver, Log};
use crate::blackbox::job::Job;
use crate::config::simulator::Settings;
use crate::domain::point::Point;
use crate::domain::problem::Problem;
use crate::domain::simulation::Simulation;

pub(crate) struct Batch<'a> {
    settings: &'a Settings,
    problem: &'a Problem,
    points: &'a [Point],
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// The points that may yet ask for something.
    active: usize,
    /// The fidelity that each waits for, by its place in the block.
    waiting: BTreeMap<usize, f64>,
    done: BTreeMap<usize, Result<Simulation>>,
}

/// One point's driver. The others wait for it until it asks for a simulation, or is dropped.
struct Member<'a> {
    batch: &'a Batch<'a>,
    place: usize,
}

impl<'a> Batch<'a> {
    pub fn new(settings: &'a Settings, problem: &'a Problem, points: &'a [Point]) -> Self {
        Self { settings, problem, points, state: Mutex::default(), changed: Condvar::new() }
    }

    /// A driver per point. Each needs a thread of its own.
    pub fn drivers(&'a self) -> Vec<Box<dyn Driver + Send + 'a>> {
        self.state().active += self.points.len();
        (0..self.points.len()).map(|place| Box::new(Member { batch: self, place }) as _).collect()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn job<'b>(&'b self, block: &'b [Point]) -> Job<'b> {
        Job {
            draw: 0,
            settings: self.settings,
            problem: self.problem,
            point: &block[0],
            block: Some(block),
            folder: None,
            leash: None,
        }
    }

    fn simulate(&self, place: usize, fidelity: f64) -> Result<Simulation> {
        let mut state = self.state();
        state.waiting.insert(place, fidelity);
        loop {
            if let Some(result) = state.done.remove(&place) {
                return result;
            }
            if state.waiting.len() == state.active {
                self.call(&mut state);
                self.changed.notify_all();
            } else {
                state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
            }
        }
    }

    fn call(&self, state: &mut State) {
        let lowest = state.waiting.values().copied().fold(f64::INFINITY, f64::min);
        let wanting = state.waiting.iter().filter(|(_, fidelity)| **fidelity == lowest);
        let places: Vec<usize> = wanting.map(|(&place, _)| place).collect();
        state.waiting.retain(|_, fidelity| *fidelity != lowest);
        let block: Vec<Point> = places.iter().map(|&place| self.points[place].clone()).collect();
        match final_outputs::run_block(self.job(&block), lowest) {
            Ok(all) => state.done.extend(places.into_iter().zip(all.into_iter().map(Ok))),
            Err(error) => {
                state.done.extend(places.into_iter().map(|at| (at, Err(anyhow!("{error:#}")))));
            }
        }
    }
}

impl Driver for Member<'_> {
    fn reach(&mut self, fidelity: f64, log: &mut dyn Log) -> Result<()> {
        self.batch.job(self.batch.points).persist(log, |log| {
            log.record(vec![self.batch.simulate(self.place, fidelity)?]);
            Ok(())
        })
    }
}

impl Drop for Member<'_> {
    fn drop(&mut self) {
        self.batch.state().active -= 1;
        self.batch.changed.notify_all();
    }
}
