//! Which job comes next: a check of the store, a confirming truth, a repeat, or the search's.

use super::Run;
use crate::engine::solve::guide::Request;
use crate::engine::solve::job::{Job, Work};
use crate::engine::solve::legs::{Offer, Turn};
use crate::engine::solve::limits::Room;
use crate::engine::solve::outcome::End;

/// The most points of a noisy front that are shown before they are confirmed.
const LEADERS: usize = 64;

impl Run<'_> {
    /// The next job, for one of this many workers. `None` while it waits, and once it is over.
    pub fn next(&mut self, workers: usize) -> Option<Job> {
        let job = self.prepare(workers).then(|| self.queue.pop_front()).flatten()?;
        self.flights.launch(&job, self.books.outcome.seconds);
        Some(job)
    }

    /// Whether there is a next job. If there is none, and nothing to wait for, the run is over.
    fn prepare(&mut self, workers: usize) -> bool {
        self.awaits_nomad = false;
        if self.is_over() {
            return false;
        }
        loop {
            let Err(end) = self.choose(workers) else { return true };
            let is_idle = !self.awaits_nomad && self.is_idle();
            let is_met = is_idle && self.plan.is_met_by(self.problem, &self.outcome());
            match self.confirmation.end() {
                // With the time running out, the choice cannot wait for what is in flight.
                None if (is_idle || end == End::Time) && self.begin_to_confirm(workers, end) => {}
                _ if !is_idle => return false,
                Some(End::Target) if !is_met && end == End::Target => self.confirmation.abandon(),
                _ => {
                    self.stop(if is_met { End::Target } else { end });
                    return false;
                }
            }
        }
    }

    /// Puts a job in the queue; or says what would end the run, if nothing more came in.
    fn choose(&mut self, workers: usize) -> Result<(), End> {
        if self.repeats.is_checking_the_store() {
            return self.queue_a_repeat().then_some(()).ok_or(End::Exhausted);
        }
        if !self.problem.noisy && self.plan.is_met_by(self.problem, &self.books.outcome) {
            return Err(End::Target);
        }
        if let Some(end) = self.confirmation.end() {
            return self.confirm(workers, end);
        }
        let reserve = self.confirmation.reserve(self.spending().capacity(workers));
        let room = self.room(workers, reserve)?;
        // A noisy run's target counts once fresh truths have met it.
        let can_afford = room.cost >= reserve as f64 * room.truth && self.confirmation.is_rested();
        if reserve > 0
            && can_afford
            && self.plan.is_met_by(self.problem, &self.outcome())
            && self.begin_to_confirm(workers, End::Target)
        {
            return self.confirm(workers, End::Target);
        }
        while !self.queue_a_repeat() {
            let is_gating = self.flights.iter().any(|flight| flight.work == Work::Gate);
            // One worker is kept for the point that NOMAD is about to name.
            if self.awaits_nomad && self.flights.len() + 1 >= workers {
                return Err(End::Exhausted);
            }
            let nomad = if is_gating || self.awaits_nomad { Turn::Busy } else { self.legs.turn() };
            match self.guide.ask(room, nomad) {
                Request::Simulate { x, level, draw } => {
                    self.enqueue(x, Work::Search(level), draw, 0)
                }
                Request::Nomad { from, frame } => self.consult_nomad(&from, &frame),
                Request::Wait | Request::Finished => return Err(End::Exhausted),
            }
        }
        Ok(())
    }

    /// Fixes a noisy run's choice. False if there is none, or no room for its truths.
    fn begin_to_confirm(&mut self, workers: usize, end: End) -> bool {
        let truths = self.confirmation.reserve(self.spending().capacity(workers));
        if truths == 0
            || self.repeats.is_checking_the_store()
            || self.books.outcome.design().is_none()
            || self.is_over()
        {
            return false;
        }
        let points = self.choice(self.confirmation.points_for(truths), true);
        let in_use = self.flights.iter().map(|flight| flight.draw).max().unwrap_or(0);
        self.confirmation.begin(points, truths, in_use, end);
        if end != End::Target {
            self.flights.dismiss(|_| true);
        }
        true
    }

    /// Puts the next of those truths in the queue.
    fn confirm(&mut self, workers: usize, end: End) -> Result<(), End> {
        self.room(workers, 0)?;
        if self.queue.is_empty() {
            let (x, draw) = self.confirmation.next().ok_or(end)?;
            self.enqueue(x, Work::Search(self.problem.truth()), draw, 0);
        }
        Ok(())
    }

    /// The search's choice of points for a noisy problem; or, if it has none, the best draw's.
    fn choice(&mut self, count: usize, is_final: bool) -> Vec<Vec<f64>> {
        let mut points = self.guide.choice(count, is_final);
        points.retain(|x| self.guide.admits(x));
        let luckiest = self.books.outcome.design().filter(|_| points.is_empty());
        points.extend(luckiest.map(|design| design.x.clone()));
        points
    }

    /// Brings a noisy run's best so far up to date.
    pub fn reconsider(&mut self) {
        if self.problem.noisy && self.confirmation.end().is_none() {
            self.confirmation.leaders = self.choice(LEADERS, false);
        }
    }

    /// Whether the queue has a job, after any repeat that is due has been put in it.
    fn queue_a_repeat(&mut self) -> bool {
        if self.queue.is_empty()
            && let Some((x, level)) = self.repeats.next(self.books.outcome.cost, &self.timings)
        {
            self.enqueue(x, Work::Repeat(level), 0, 0);
        }
        !self.queue.is_empty()
    }

    fn consult_nomad(&mut self, from: &[f64], frame: &[f64]) {
        match self.legs.consult(from, frame, &self.books) {
            Offer::Point(x) if self.guide.admits(&x) => self.enqueue(x, Work::Gate, 0, 0),
            Offer::Point(x) => self.legs.answer(&x, None, false),
            Offer::Pending => self.awaits_nomad = true,
            Offer::Ended => self.guide.nomad_has_ended(),
        }
    }

    fn room(&self, workers: usize, reserve: usize) -> Result<Room, End> {
        self.spending().room(workers, self.books.outcome.design().is_some(), reserve)
    }
}
