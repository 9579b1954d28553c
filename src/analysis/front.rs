//! The front of a store with several objectives.

use std::borrow::Cow;

use serde::Serialize;

use super::{designs, thin};
use crate::domain::front::is_no_worse;
use crate::domain::number::{exact, round};
use crate::domain::problem::Problem;
use crate::domain::simulation::Outputs;
use crate::store::History;

/// A point that the truth shows feasible.
#[derive(Clone, Debug, Serialize)]
pub struct Design<'a> {
    pub x: &'a [f64],
    /// The objectives.
    pub f: Vec<f64>,
    pub outputs: Cow<'a, Outputs>,
}

impl Design<'_> {
    /// The objectives in the user's sign.
    pub(crate) fn goals(&self, problem: &Problem) -> Vec<f64> {
        problem.objectives().zip(&self.f).map(|(column, &f)| problem.shown(column, f)).collect()
    }
}

/// A header, and at most `most` rows that are evenly spread.
pub(crate) fn table(problem: &Problem, front: &[Design], most: usize) -> Vec<Vec<String>> {
    let variables = (0..problem.dimension()).map(|index| problem.variable_name(index));
    let header = problem.objectives().map(|column| problem.name(column)).chain(variables).collect();
    let rows = thin(front, most).map(|design| {
        let x: Vec<_> = design.x.iter().map(|&value| round(value, 6)).collect();
        let goals = design.goals(problem).into_iter().map(|value| exact(round(value, 6)));
        goals.chain(problem.x_texts(&x)).collect()
    });
    std::iter::once(header).chain(rows).collect()
}

pub(crate) fn feasible<'a>(problem: &Problem, history: &'a History) -> Vec<Design<'a>> {
    let is_eligible = designs::eligibility(problem, history);
    let reported = Some(designs::reported(problem, history)).filter(|own| !own.is_empty());
    let all = reported.unwrap_or_else(|| designs::truths(problem, history));
    let design = |designs::Design { x, outputs, .. }| Design {
        x,
        f: problem.objective_values(&outputs),
        outputs: Cow::Owned(outputs),
    };
    all.into_iter().filter(|own| own.f.is_some() && is_eligible(own.x)).map(design).collect()
}

/// Those that no other dominates, ties included, by rising first objective.
pub(crate) fn of<'a>(problem: &Problem, history: &'a History) -> Vec<Design<'a>> {
    let mut designs = feasible(problem, history);
    designs.sort_by(|a, b| a.f.partial_cmp(&b.f).expect("objectives are finite"));
    // In this order, only an earlier design can dominate a later one.
    let mut front: Vec<Design> = Vec::new();
    for design in designs {
        if !front.iter().rev().any(|kept| kept.f != design.f && is_no_worse(&kept.f, &design.f)) {
            front.push(design);
        }
    }
    front
}
