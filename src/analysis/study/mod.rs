//! What a search has shown, for someone who has to defend its design. It costs no simulation.

pub(crate) mod failures;
pub(crate) mod influence;
pub(crate) mod prices;
mod rivals;
pub(crate) mod timeline;
mod words;
pub(crate) mod worth;

use serde_json::{Value, json};

use self::failures::Failures;
use self::influence::{Influence, Slice};
use self::prices::{Kind, Price, Standstill};
use self::timeline::Timeline;
use self::worth::Worth;
use super::designs::{self, Design};
use super::local::{Frame, Local};
use crate::domain::problem::{Column, Problem};
use crate::domain::standing::Shortfall;
use crate::store::History;

pub(crate) struct Study<'a> {
    pub problem: &'a Problem,
    pub truths: Vec<Design<'a>>,
    /// The user's start if the truth has judged it, and else the first point that it did.
    pub start: Option<Design<'a>>,
    /// The best design, or the nearest to feasible. With several goals, only the latter.
    pub leader: Option<Design<'a>>,
    pub timeline: Timeline,
    pub prices: Vec<Price>,
    pub influences: Vec<Influence>,
    pub slices: Vec<Slice>,
    pub levels: Vec<Worth>,
    pub failures: Failures<'a>,
    pub rivals: Vec<Design<'a>>,
}

impl<'a> Study<'a> {
    /// `None` unless the store is a search's.
    pub fn of(problem: &'a Problem, history: &'a History) -> Option<Self> {
        if !designs::is_searched(problem, history) {
            return None;
        }
        let (truths, start) = (designs::truths(problem, history), problem.start());
        let leader = designs::leader(problem, history, &truths)
            .filter(|leader| !(problem.has_several_objectives() && leader.f.is_some()));
        let mut study = Self {
            problem,
            start: truths.iter().find(|truth| truth.x == start).or(truths.first()).cloned(),
            leader,
            timeline: Timeline::of(problem, history),
            prices: Vec::new(),
            influences: Vec::new(),
            slices: Vec::new(),
            levels: worth::of(problem, history),
            failures: Failures::of(problem, history),
            rivals: Vec::new(),
            truths,
        };
        if let Some(best) = study.best().cloned() {
            study.look_around(history, &best);
        }
        Some(study)
    }

    fn look_around(&mut self, history: &'a History, best: &Design<'a>) {
        let (problem, truths) = (self.problem, &self.truths);
        let frame = Frame::new(problem, best.x, truths.iter().map(|truth| truth.x));
        let local = Local::around(problem, history, truths, best.x);
        self.prices = Standstill::of(problem, truths, best, &frame, local.as_ref()).prices;
        self.rivals = rivals::of(problem, history, truths, best);
        if let Some(local) = &local {
            self.influences = influence::ranking(problem, local);
            self.slices = influence::slices(problem, local, best, &self.influences, &self.active());
        }
    }

    /// The leader, if it is feasible.
    pub fn best(&self) -> Option<&Design<'a>> {
        self.leader.as_ref().filter(|own| own.f.is_some())
    }

    /// A design's first goal, in the user's sign.
    pub fn goal(&self, design: &Design) -> f64 {
        design.outputs[self.problem.source(self.problem.objective)]
    }

    /// The printed columns that are at their limits.
    pub fn active(&self) -> Vec<Column> {
        let outputs = self.prices.iter().filter(|price| price.kind == Kind::Output);
        outputs.map(|price| Column(price.index)).collect()
    }

    /// `active`, `violated` or nothing, for a printed column of the leader.
    pub fn state(&self, column: Column) -> &'static str {
        let (problem, leader) = (self.problem, self.leader.iter().filter(|own| own.f.is_none()));
        let own = problem.constraints.iter().filter(|c| problem.source(c.column) == column);
        match leader.flat_map(|l| own.clone().map(|c| problem.violates(&l.outputs, c))).any(|is| is)
        {
            true => "violated",
            false if self.active().contains(&column) => "active",
            false => "",
        }
    }

    /// The fields that it adds to `inspect --json`.
    pub fn json(&self) -> Value {
        let problem = self.problem;
        let design = |design: &Design| {
            let (x, outputs) = (problem.x_json(design.x), problem.printed(&design.outputs));
            let violation = Shortfall::of(problem, &design.outputs).violation();
            json!({ "x": x, "f": self.goal(design), "outputs": outputs, "violation": violation })
        };
        json!({
            "start": self.start.as_ref().map(design),
            "closest": self.leader.as_ref().filter(|_| self.best().is_none()).map(design),
            "trend": self.timeline.trend(),
            "seconds": self.timeline.seconds,
            "mean_workers": self.timeline.mean_workers(),
            "prices": self.prices,
            "influences": self.influences,
            "levels": self.levels,
            "failure_region": self.failures.region(),
            "other_designs": self.rivals.iter().map(design).collect::<Vec<_>>(),
        })
    }
}
