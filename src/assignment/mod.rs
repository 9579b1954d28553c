//! The assignment of constraints to levels (section 3.2 of the paper).

mod estimates;
pub mod subproblem;

use serde::{Deserialize, Serialize};

pub use estimates::{Estimates, Population, SamplePoint, lowest_representative_at};
use subproblem::Subproblem;

use crate::problem::{Level, Problem};

/// An assignment, and the estimates behind it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Assignment {
    /// Each constraint's level (a).
    pub assignment: Vec<Level>,
    /// The levels that a point visits (Φ(a)).
    pub levels: Vec<Level>,
    /// The expected cost of a point (f_Q).
    pub expected_cost: f64,
    /// False if Q was too large to solve exactly, and this is the best assignment found.
    pub exact: bool,
    pub estimates: Estimates,
}

impl Assignment {
    /// Solves subproblem Q.
    pub fn optimal(problem: &Problem, estimates: Estimates, include_truth: bool) -> Self {
        let truth = problem.truth();
        let subproblem = Subproblem {
            costs: estimates.costs.clone(),
            satisfied: estimates.satisfied.clone(),
            // A PB constraint never interrupts, so it waits for the truth.
            lowest: (problem.constraints.iter().zip(&estimates.lowest_representative))
                .map(|(constraint, &lowest)| if constraint.interrupts { lowest } else { truth })
                .collect(),
            include_truth: include_truth || problem.constraints.is_empty(),
        };
        let (assignment, exact) = subproblem.solve();
        Self {
            levels: subproblem.visited(&assignment),
            expected_cost: subproblem.expected_cost(&assignment),
            assignment,
            exact,
            estimates,
        }
    }

    /// Prices a given assignment under which a point visits every level, as in DIDS.
    pub fn through_every_level(
        problem: &Problem,
        estimates: Estimates,
        assignment: Vec<Level>,
    ) -> Self {
        let reach = |level| subproblem::chance_to_reach(&estimates.satisfied, &assignment, level);
        Self {
            expected_cost: problem
                .levels()
                .map(|level| estimates.costs[level.0] * reach(level))
                .sum(),
            levels: problem.levels().collect(),
            assignment,
            exact: true,
            estimates,
        }
    }
}
