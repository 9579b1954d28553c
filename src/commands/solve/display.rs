//! What a terminal shows while `solve` runs.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::workload::Workload;
use crate::domain::number::{self, exact, short};
use crate::domain::problem::Problem;
use crate::domain::standing::Shortfall;
use crate::engine::solve::{Outcome, Plan, Progress};

const REFRESH: Duration = Duration::from_millis(100);

pub struct Display {
    problem: Problem,
    bar: ProgressBar,
    drawn: Option<Instant>,
    workload: Workload,
}

impl Display {
    pub fn new(problem: &Problem, plan: &Plan) -> Self {
        let style = ProgressStyle::with_template("{bar:12} {prefix}\n{msg}");
        let bar = ProgressBar::new(1000).with_style(style.expect("the template is valid"));
        Self { problem: problem.clone(), bar, drawn: None, workload: Workload::new(plan.workers) }
    }

    /// Makes a way to print that leaves the display whole.
    pub fn above(&self, print: fn(&str)) -> impl Fn(&str) + use<> {
        let bar = self.bar.clone();
        move |message| bar.suspend(|| print(message))
    }

    pub fn show(&mut self, progress: &Progress) {
        let Progress { so_far, budget, used, activity, running } = progress;
        let (truths, cheap) = running.split_last().expect("a problem has a truth");
        self.workload.note(so_far.seconds, [cheap.iter().sum(), *truths]);
        if self.bar.is_hidden() || self.drawn.is_some_and(|drawn| drawn.elapsed() < REFRESH) {
            return;
        }
        self.drawn = Some(Instant::now());

        let budget = budget.map_or(String::new(), |budget| format!(" of {}", short(budget)));
        let (spent, time) = (short(so_far.cost), clock(so_far.seconds));
        let calls = running.iter().zip(&self.problem.fidelities).filter(|(count, _)| **count > 0);
        let calls: Vec<_> = calls
            .map(|(count, &fidelity)| format!("{count} at fidelity {}", exact(fidelity)))
            .collect();
        let mut lines = vec![format!("{activity}: {}", calls.join(", "))];
        lines.extend(self.workload.lines().into_iter().filter(|_| self.workload.workers > 1));
        self.bar.set_position(used.map_or(0, |used| (1000.0 * used) as u64));
        self.bar.set_prefix(format!("spent {spent}{budget} in {time}; {}", self.standing(so_far)));
        self.bar.set_message(lines.join("\n"));
    }

    fn standing(&self, so_far: &Outcome) -> String {
        let problem = &self.problem;
        match (&so_far.best, &so_far.closest) {
            _ if !so_far.front.is_empty() => format!("{} on the front", so_far.front.len()),
            (Some(best), _) => {
                let f = number::round(problem.shown_f(best.outputs[problem.objective]), 7);
                format!("best {} {}", problem.name(problem.objective), exact(f))
            }
            (_, Some(closest)) => {
                let violation = Shortfall::of(problem, &closest.outputs).violation();
                format!("none feasible, violation {}", short(violation))
            }
            _ => "no result yet".to_owned(),
        }
    }

    pub fn finish(self) -> Workload {
        self.bar.finish_and_clear();
        self.workload
    }
}

/// As in `4.2 s` or `1:05:09`.
pub fn clock(seconds: f64) -> String {
    match seconds as u64 {
        0..60 => format!("{seconds:.1} s"),
        whole => format!("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60),
    }
}
