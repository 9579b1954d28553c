//! What a run has come to, and its JSON.

use serde_json::{Value, json};

use crate::domain::front::is_no_worse;
use crate::domain::problem::Problem;
use crate::domain::simulation::Outputs;
use crate::domain::standing::Shortfall;

/// A point, and the truth's outputs there.
#[derive(Clone, Debug)]
pub(crate) struct Design {
    pub x: Vec<f64>,
    /// Of a random simulator, their means.
    pub outputs: Outputs,
    /// The standard errors of those means, where they are known.
    pub errors: Option<Outputs>,
    /// The truths behind them, if none took part in choosing the point; and else 0.
    pub fresh_truths: usize,
}

impl Design {
    pub(super) fn new(x: Vec<f64>, outputs: Outputs) -> Self {
        Self { x, outputs, errors: None, fresh_truths: 0 }
    }

    fn json(&self, problem: &Problem, mut own: Value) -> Value {
        own["outputs"] = json!(problem.printed(&self.outputs));
        if problem.noisy {
            own["errors"] = json!(self.errors.as_ref().map(|errors| problem.printed(errors)));
            own["fresh_truths"] = self.fresh_truths.into();
        }
        own
    }
}

/// Why a run is over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum End {
    Budget,
    Time,
    Target,
    /// No point is left to try.
    Exhausted,
    Signal(i32),
}

impl End {
    fn name(self) -> &'static str {
        match self {
            Self::Budget => "budget",
            Self::Time => "time",
            Self::Target => "target",
            Self::Exhausted => "exhausted",
            Self::Signal(_) => "interrupted",
        }
    }
}

/// How much the repeats of one call differ.
#[derive(Clone, Debug)]
pub(crate) struct Noise {
    pub fidelity: f64,
    pub calls: usize,
    /// The standard deviation of each printed output.
    pub deviations: Outputs,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Outcome {
    /// Feasible at the truth, and the best by the first goal.
    pub best: Option<Design>,
    /// While there is no best: the point nearest to feasible.
    pub closest: Option<Design>,
    /// With several goals: the feasible points that no other beats, by the first goal.
    pub front: Vec<Design>,
    /// Of this command's calls.
    pub cost: f64,
    pub truths: usize,
    pub cheap_calls: usize,
    pub cancelled_calls: usize,
    pub seconds: f64,
    pub noise: Option<Noise>,
    pub end: Option<End>,
}

impl Outcome {
    /// The best point, or else the closest.
    pub fn design(&self) -> Option<&Design> {
        self.best.as_ref().or(self.closest.as_ref())
    }

    /// Whether a truth would change the answer.
    pub(super) fn is_improved_by(&self, problem: &Problem, truth: &Outputs) -> bool {
        let Some(goals) = problem.feasible_objectives(truth) else {
            let own = Shortfall::of(problem, truth);
            let is_closer =
                |other: &Design| own.is_less_than(&Shortfall::of(problem, &other.outputs));
            return self.best.is_none()
                && own.violation() > 0.0
                && self.closest.as_ref().is_none_or(is_closer);
        };
        let covers =
            |other: &Design| is_no_worse(&problem.objective_values(&other.outputs), &goals);
        !self.best.iter().chain(&self.front).any(covers)
    }

    /// Takes a design that improves it.
    pub(super) fn improve(&mut self, problem: &Problem, design: Design) {
        let Some(goals) = problem.feasible_objectives(&design.outputs) else {
            self.closest = Some(design);
            return;
        };
        self.closest = None;
        if !problem.has_several_objectives() {
            self.best = Some(design);
            return;
        }
        self.front.retain(|other| !is_no_worse(&goals, &problem.objective_values(&other.outputs)));
        let place =
            self.front.partition_point(|other| other.outputs[problem.objective] <= goals[0]);
        self.front.insert(place, design);
        self.best = self.front.first().cloned();
    }

    /// In the user's sign, units and choices.
    pub fn json(&self, problem: &Problem) -> Value {
        let best = self.best.as_ref().map(|best| {
            let (x, f) =
                (problem.x_json(&best.x), problem.shown_f(best.outputs[problem.objective]));
            let error = best.errors.as_ref().map(|errors| errors[problem.objective]);
            best.json(problem, json!({ "x": x, "f": f, "error": error }))
        });
        let closest = self.closest.as_ref().map(|closest| {
            let violation = Shortfall::of(problem, &closest.outputs).violation();
            closest
                .json(problem, json!({ "x": problem.x_json(&closest.x), "violation": violation }))
        });
        let front =
            self.front.iter().map(|one| one.json(problem, json!({ "x": problem.x_json(&one.x) })));
        let noise = self.noise.as_ref().map(|Noise { fidelity, calls, deviations }| {
            json!({ "fidelity": fidelity, "calls": calls, "deviations": deviations })
        });
        json!({
            "best": best,
            "closest": closest,
            "front": problem.has_several_objectives().then(|| front.collect::<Vec<_>>()),
            "cost": self.cost,
            "truths": self.truths,
            "cheap_calls": self.cheap_calls,
            "cancelled_calls": self.cancelled_calls,
            "seconds": self.seconds,
            "noise": noise,
            "ended": self.end.map(End::name),
            "interrupted": matches!(self.end, Some(End::Signal(_))),
        })
    }
}
