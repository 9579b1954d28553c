//! What is wanted of a point, as one row of values.

use crate::domain::problem::{Column, Problem};
use crate::domain::simulation::Outputs;
use crate::search::vector::excess;

/// Each goal, each output that has limits, and last whether the call failed: 1 or −1, which makes
/// failure one more output with a limit. NaN is unknown.
pub type Values = Vec<f64>;

pub const FAILED: f64 = 1.0;

#[derive(Clone, Debug)]
pub struct Terms {
    columns: Vec<Column>,
    /// The first values are goals, to be minimized.
    pub goals: usize,
    /// The least and the most of each value. An equality is a pair of limits like any other.
    pub limits: Vec<(f64, f64)>,
    /// How far above its upper limit a value still holds.
    slack: f64,
}

impl Terms {
    pub fn new(problem: &Problem) -> Self {
        let mut columns: Vec<_> = problem.objectives().collect();
        let goals = columns.len();
        let mut limits = vec![(f64::NEG_INFINITY, f64::INFINITY); goals];
        for column in problem.constraints.iter().map(|c| problem.source(c.column)) {
            if !columns.contains(&column) {
                let (lower, upper) = problem.role(column).limits();
                columns.push(column);
                limits.push((lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY)));
            }
        }
        limits.push((f64::NEG_INFINITY, 0.0));
        Self { columns, goals, limits, slack: problem.epsilon }
    }

    pub fn width(&self) -> usize {
        self.limits.len()
    }

    pub fn failure(&self) -> Values {
        [vec![f64::NAN; self.columns.len()], vec![FAILED]].concat()
    }

    /// A call has failed if it lacks a value that is `needed`. It may leave out the others.
    pub fn values(&self, problem: &Problem, outputs: &Outputs, needed: &[bool]) -> Values {
        let value = |(&column, &(_, upper)): (&Column, &(f64, f64))| {
            let value = problem.finite(outputs, column).unwrap_or(f64::NAN);
            if (upper..=upper + self.slack).contains(&value) { upper } else { value }
        };
        let mut values: Values = self.columns.iter().zip(&self.limits).map(value).collect();
        let is_short = values.iter().zip(needed).any(|(own, &is_needed)| is_needed && own.is_nan());
        values.push(match values.iter().filter(|value| value.is_nan()).count() {
            0 => -FAILED,
            missing if missing == values.len() => FAILED,
            // The violation explains it, and says nothing of whether the rest would have worked.
            _ if problem.is_cut_short(outputs) => f64::NAN,
            _ if is_short => FAILED,
            _ => -FAILED,
        });
        values
    }
}

pub fn has_run(values: &[f64]) -> bool {
    values.last() == Some(&-FAILED)
}

pub fn is_feasible(values: &[f64], limits: &[(f64, f64)]) -> bool {
    has_run(values) && values.iter().zip(limits).all(|(&value, &own)| excess(value, own) == 0.0)
}
