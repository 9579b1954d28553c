//! Legs of NOMAD, unmodified, from the best point.
//!
//! A leg hands each of its points to the run, which takes it through the gate. So the budget, the
//! workers and the display stay in one place, and a leg that is not answered simply waits, with
//! its mesh, for its next turn.

mod group;
mod leg;
mod scale;
mod supply;

use std::sync::Arc;

use anyhow::Result;

use self::leg::{Leg, Word};
use self::scale::Scale;
use self::supply::Supply;
use super::books::Books;
use super::plan::Plan;
use crate::domain::simulation::Outputs;
use crate::engine::Engine;
use crate::nomad::leg_params;

/// Called from any thread when there is news for a run that does not wait for it.
pub(super) type Wake = Arc<dyn Fn() + Send + Sync>;

/// Whether the search may give NOMAD a turn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Turn {
    Free,
    /// It names one point at a time, and has one in hand.
    Busy,
    Absent,
}

pub(super) enum Offer {
    Point(Vec<f64>),
    /// It is thinking.
    Pending,
    /// Its turn is over: it finds nothing better, or cannot be run now.
    Ended,
}

struct Current {
    leg: Leg,
    scale: Scale,
    /// The best point that it knows of.
    best: Vec<f64>,
    /// The point whose answer it waits for.
    asked: Option<Vec<f64>>,
    has_asked: bool,
}

pub(super) struct Legs<'a> {
    engine: &'a Engine,
    supply: Supply<'a>,
    /// Without it, the run waits for each of NOMAD's points, and so does not depend on their timing.
    wake: Option<Wake>,
    current: Option<Current>,
    count: usize,
}

impl<'a> Legs<'a> {
    /// `say` hears of an installation.
    pub fn new(engine: &'a Engine, plan: &Plan, say: &'a dyn Fn(&str), wake: Option<Wake>) -> Self {
        let mut supply = Supply::new(plan, say);
        let problem = &engine.config.problem;
        // A leg follows one goal, and takes each result for exact.
        if problem.noisy || problem.has_several_objectives() {
            supply.give_up();
        }
        Self { engine, supply, wake, current: None, count: 0 }
    }

    pub fn turn(&mut self) -> Turn {
        match self.supply.may_be_there() {
            Ok(true) => Turn::Free,
            Ok(false) => Turn::Absent,
            Err(error) => {
                self.give_up(&format!("{error:#}"));
                Turn::Absent
            }
        }
    }

    /// NOMAD's next point, in a leg that starts at `from` on a frame of this size.
    pub fn consult(&mut self, from: &[f64], frame: &[f64], books: &Books) -> Offer {
        // A leg is kept between its turns, unless the search has overtaken it.
        if self.current.as_ref().is_none_or(|current| current.best != from) {
            self.current = self.start(from, frame, books).unwrap_or_else(|error| {
                self.give_up(&format!("{error:#}"));
                None
            });
        }
        let Some(current) = &mut self.current else { return Offer::Ended };
        match current.leg.listen(self.wake.is_none()) {
            None => Offer::Pending,
            Some(Word::Point(point)) => {
                let x = current.scale.point(&self.engine.config.problem, &point);
                (current.asked, current.has_asked) = (Some(x.clone()), true);
                Offer::Point(x)
            }
            Some(Word::Last(words)) => {
                if !self.current.take().is_some_and(|current| current.has_asked) {
                    self.give_up(&words);
                }
                Offer::Ended
            }
        }
    }

    /// Passes an answer on, if a leg waits for it. `None` is a failure.
    pub fn answer(&mut self, x: &[f64], told: Option<&Outputs>, is_best: bool) {
        let Some(current) = &mut self.current else { return };
        if current.asked.take_if(|asked| asked == x).is_some() {
            if is_best {
                current.best = x.to_vec();
            }
            current.leg.reply(&current.scale.outputs(&self.engine.config.problem, told));
        }
    }

    fn start(&mut self, from: &[f64], frame: &[f64], books: &Books) -> Result<Option<Current>> {
        if !self.supply.is_there()? {
            return Ok(None);
        }
        self.count += 1;
        let config = &self.engine.config;
        let scale = Scale::new(config, from, frame, books);
        let params = leg_params::write(&config.params, &scale.stated, self.count);
        let leg = Leg::start(&params, self.supply.version(), self.wake.clone())?;
        Ok(Some(Current { leg, scale, best: from.to_vec(), asked: None, has_asked: false }))
    }

    fn give_up(&mut self, cause: &str) {
        self.supply.give_up();
        self.engine
            .warn(&format!("the search goes on without NOMAD, which cannot be run: {cause}"));
    }
}
