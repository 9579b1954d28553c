//! What a point must beat to matter to a run.

use serde::{Deserialize, Serialize};

use super::problem::Problem;
use super::simulation::Outputs;

/// How far a point is from feasible, as NOMAD measures it: sums of squared violations.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shortfall {
    /// Over the `EB` constraints. NOMAD's phase one minimizes it, and looks at nothing else.
    pub eb: f64,
    /// Over the `PB` constraints: NOMAD's h.
    pub pb: f64,
    pub f: f64,
}

impl Shortfall {
    /// An output that was not computed counts with the huge value that NOMAD is told.
    pub fn of(problem: &Problem, outputs: &Outputs) -> Self {
        let value = |column| problem.value(outputs, column).unwrap_or(problem.worst());
        let sum = |extreme: bool| {
            let values = problem.constraints.iter().filter(|c| c.interrupts == extreme);
            let violations = values.map(|c| value(c.column)).filter(|&c| c > problem.epsilon);
            violations.fold(0.0, |sum, c| sum + c * c).min(f64::MAX)
        };
        Self {
            eb: sum(true),
            pb: sum(false),
            f: value(problem.objective).clamp(f64::MIN, f64::MAX),
        }
    }

    /// The sum that NOMAD works on at this point.
    pub fn violation(&self) -> f64 {
        if self.eb > 0.0 { self.eb } else { self.pb }
    }

    pub fn is_less_than(&self, other: &Self) -> bool {
        (self.eb > 0.0, self.violation()) < (other.eb > 0.0, other.violation())
    }
}

/// A run's best point, verified at the truth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    /// The objective of its incumbent.
    Feasible(f64),
    /// It has no feasible point, and this is the nearest to one.
    Infeasible(Shortfall),
}

impl Standing {
    /// Whether true outputs are an improvement.
    pub fn is_beaten_by(&self, problem: &Problem, truth: &Outputs) -> bool {
        match self {
            Self::Feasible(best) => problem.feasible_objective(truth).is_some_and(|f| f < *best),
            Self::Infeasible(least) => Shortfall::of(problem, truth).is_less_than(least),
        }
    }

    /// Whether NOMAD, told these outputs, could list the point as its answer. Ties count. Without a
    /// feasible point, it lists all that no other beats in both h and f.
    pub fn is_rivalled_by(&self, problem: &Problem, told: &Outputs) -> bool {
        let own = Shortfall::of(problem, told);
        let above = |value: f64, bar: f64| value > bar + problem.nomads_epsilon();
        match *self {
            Self::Feasible(best) => {
                !above(own.f, best)
                    && !problem.constraints.iter().any(|c| told[c.column] > problem.epsilon)
            }
            Self::Infeasible(least) if own.eb > 0.0 => least.eb > 0.0 && !above(own.eb, least.eb),
            Self::Infeasible(least) => {
                least.eb > 0.0 || !above(own.pb, least.pb) || !above(own.f, least.f)
            }
        }
    }
}
