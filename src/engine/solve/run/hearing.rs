//! What a run makes of a job that has ended.

use anyhow::{Result, bail};

use super::Run;
use crate::engine::solve::books;
use crate::engine::solve::job::{Done, Fate, Work};
use crate::engine::solve::outcome::End;

/// A lost call is tried again this often. Then the search does without its point.
const RETRIES: usize = 2;

impl Run<'_> {
    /// Takes back a job.
    pub fn finish(&mut self, done: Done) -> Result<()> {
        let flight = self.flights.land(done.id);
        let (new, level) = (done.new_simulations(), flight.work.level(self.problem));
        self.books.charge(new);
        if self.repeats.is_checking_the_store() {
            self.exempt += done.cost();
        }
        let may_retry = flight.losses < RETRIES && !flight.is_dismissed;
        match (flight.work, done.fate) {
            (work, Fate::Lost) if may_retry => {
                if let Work::Repeat(_) = work {
                    self.repeats.keep(&self.books.name, new);
                }
                self.enqueue(flight.x, work, flight.draw, flight.losses + 1);
            }
            (Work::Repeat(_), _) => {
                if let Some(noise) = self.repeats.hear(&self.books.name, &done)? {
                    self.books.outcome.noise = Some(noise);
                }
            }
            (Work::Search(level), Fate::Cancelled) => self.guide.lose(&flight.x, level),
            (Work::Gate, Fate::Cancelled | Fate::Lost) => self.legs.answer(&flight.x, None, false),
            (work, _) => {
                if done.fate == Fate::Finished && !new.is_empty() {
                    let ran: f64 = new.iter().map(|simulation| simulation.seconds).sum();
                    self.timings.add_wait(level, self.books.outcome.seconds - flight.since - ran);
                }
                self.learn(&flight.x, work, flight.draw, &done);
            }
        }
        self.check_progress()
    }

    fn learn(&mut self, x: &[f64], work: Work, draw: u32, done: &Done) {
        let Done { simulations, stored, answer, .. } = done;
        self.guide.tell(x, simulations, done.cost());
        self.timings.add(self.problem, simulations, *stored);
        self.repeats.offer(done.new_simulations());
        self.confirmation.hear(done);
        let own = books::of_draw(simulations, draw);
        if work.level(self.problem) == self.problem.truth() && !own.is_empty() {
            let is_news = *stored < simulations.len();
            self.books.answer(&own, answer.as_ref(), is_news, |x| self.guide.admits(x));
            self.reconsider();
            // A truth that ends after the run has must not hide its choice.
            if self.has_left {
                self.vouch();
            }
        }
        if let Some(answer) = answer {
            let is_best = self.books.outcome.design().is_some_and(|design| design.x == x);
            self.legs.answer(x, answer.told.as_ref(), is_best);
        }
        if !self.problem.noisy && self.plan.is_met_by(self.problem, &self.books.outcome) {
            self.stop(End::Target);
        }
    }

    fn check_progress(&self) -> Result<()> {
        let needs_costs = self.plan.time.is_none() && self.plan.budget.is_some();
        let Some(complaint) = self.books.complaint(needs_costs) else { return Ok(()) };
        let path = self.engine.config.path.display();
        if self.plan.is_ask_tell {
            bail!("{path}: {complaint}");
        }
        bail!("{path}: {complaint}. Run `fidgate check {path}` to see why")
    }
}
