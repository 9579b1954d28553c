//! The methods: each says which fidelities a point visits, and when it stops.

pub mod assignment;
pub mod auto;
mod budget;
pub mod dids;
pub mod ids;
pub mod inter_ds;
mod knowledge;
mod run_state;
pub mod truth;

pub use knowledge::{Knowledge, Strategy};
pub use run_state::RunState;

pub use crate::config::method::MethodName;

use crate::domain::answer::Reason;
use crate::domain::front::Front;
use crate::domain::problem::{Level, Problem};
use crate::domain::simulation::{Outputs, Simulation};
use crate::domain::standing::Standing;

/// The fidelities that a point is to visit (the paper's Φ(a)).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Route {
    /// Start with the a priori fidelity, if the problem has one.
    pub a_priori: bool,
    /// Rising. Without the truth, a point that passes them all is deemed feasible.
    pub levels: Vec<Level>,
    /// Those of the levels that are run to learn about them.
    pub probes: Vec<Level>,
}

/// A method's claim that a point is useless.
#[derive(Clone, Debug, PartialEq)]
pub struct Stop {
    pub reason: Reason,
    /// The numbers of the constraints that it claims are violated.
    pub constraints: Vec<usize>,
    /// The chance that the claim is wrong, under a method that audits.
    pub doubt: Option<f64>,
}

impl Stop {
    pub fn no_better() -> Self {
        Self { reason: Reason::NoBetter, constraints: Vec::new(), doubt: None }
    }

    /// A stop on these constraints, if there are any.
    pub fn infeasible(constraints: Vec<usize>) -> Option<Self> {
        (!constraints.is_empty()).then_some(Self {
            reason: Reason::Infeasible,
            constraints,
            doubt: None,
        })
    }

    /// Whether the true outputs contradict the claim.
    pub fn is_refuted(&self, problem: &Problem, truth: &Outputs, incumbent: Option<f64>) -> bool {
        if self.reason == Reason::NoBetter {
            let f = problem.finite(truth, problem.objective);
            f.zip(incumbent).is_some_and(|(f, best)| f < best - problem.epsilon)
        } else if self.constraints.is_empty() {
            problem.feasible_objective(truth).is_some()
        } else {
            !self
                .constraints
                .iter()
                .any(|number| problem.violates(truth, &problem.constraints[number - 1]))
        }
    }
}

/// The decisions for one point. A method is built afresh for each, from the state of the run.
pub trait Method {
    fn route(&self) -> Route;

    /// Looks at a level below the truth.
    fn judge(&self, level: Level, outputs: &Outputs) -> Option<Stop>;

    /// Looks at a level that gave no result. NOMAD is told that a point stopped here has failed.
    fn judge_failure(&self, _level: Level) -> Option<Stop> {
        None
    }

    /// What NOMAD is told of a stopped point.
    fn report(&self, _level: Level, outputs: &Outputs, _stop: &Stop) -> Outputs {
        outputs.clone()
    }

    /// The level from which each constraint may stop a point (the paper's a), for the record.
    fn assignment(&self) -> Option<Vec<Level>> {
        None
    }

    /// The run's standing, from a method that also stops points that the progressive barrier or
    /// phase one would look at. Under any other, those go to the truth.
    fn standing(&self) -> Option<Standing> {
        None
    }

    /// The run's front, from a method that stops dominated points. Under any other, with several
    /// objectives, only a violated `EB` constraint stops a point.
    fn front(&self) -> Option<&Front> {
        None
    }

    /// Whether a violated a priori constraint stops this point.
    fn stops_a_priori(&self) -> bool {
        true
    }

    /// Whether to check this point's stop at the truth, given what it has cost so far.
    fn audits(&self, _cost: f64) -> bool {
        false
    }

    /// An estimate of what the truth would have cost for a stopped point.
    fn baseline(&self, _stop: &Stop) -> Option<f64> {
        None
    }

    /// An estimate of what splitting the draws over several calls has added to their cost.
    fn tolls(&self, _simulations: &[Simulation]) -> f64 {
        0.0
    }

    /// Whether feasible points enter the run's DIDS cache.
    fn keeps_cache(&self) -> bool {
        false
    }
}

/// The paper's rule: stop on a violated constraint that is assigned to this level or a lower one.
fn violated_as_assigned(
    problem: &Problem,
    assignment: &[Level],
    level: Level,
    outputs: &Outputs,
) -> Option<Stop> {
    let violated = (problem.constraints.iter().zip(assignment)).filter(|&(c, &assigned)| {
        c.interrupts && assigned <= level && problem.violates(outputs, c)
    });
    Stop::infeasible(violated.map(|(constraint, _)| constraint.number).collect())
}
