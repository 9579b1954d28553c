//! Which variables matter near a design: the goal along each, by the model.

use serde::Serialize;

use crate::analysis::designs::Design;
use crate::analysis::local::Local;
use crate::domain::number::{exact, round, short};
use crate::domain::problem::{Column, Problem};
use crate::model::Estimate;

/// A slice goes so far to either side, in the model's unit, or to a bound.
const WIDTH: f64 = 0.1;
/// Where both ends change the goal alike, the upper one is named: it counts for this much more.
const UP: f64 = 1.05;
/// The points of a slice on either side of the design.
const STEPS: i32 = 8;
/// The variables that get a slice, and the limits that are followed along it.
const SLICES: usize = 3;
const LIMITS: usize = 12;

/// What moving one variable alone does to the goal.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Influence {
    pub name: String,
    /// The value that it moves to: the end of its slice at which the goal changes most.
    pub to: f64,
    pub change: f64,
    pub error: f64,
    #[serde(skip)]
    axis: usize,
}

impl Influence {
    /// As in `+0.31 ± 0.02 at 41.2`.
    pub fn words(&self) -> String {
        let [change, error] =
            [(self.change, 2), (self.error, 1)].map(|(v, digits)| exact(round(v, digits)));
        let sign = if self.change > 0.0 { "+" } else { "" };
        let error = if self.error < 0.01 * self.change.abs() {
            String::new()
        } else {
            format!(" ± {error}")
        };
        format!("{sign}{change}{error} at {}", short(self.to))
    }
}

pub(crate) struct Slice {
    pub variable: usize,
    pub points: Vec<SlicePoint>,
}

pub(crate) struct SlicePoint {
    pub value: f64,
    pub goal: f64,
    pub error: f64,
    /// The model expects an output to be beyond its limit.
    pub is_infeasible: bool,
}

/// The offsets at which a variable's slice ends.
fn ends(problem: &Problem, local: &Local, axis: usize) -> [f64; 2] {
    let variable = &problem.variables[local.frame.axes[axis]];
    let width = WIDTH.max(variable.step.unwrap_or(0.0) / local.frame.rate(axis));
    [-width, width]
        .map(|end| local.frame.along(axis, variable.nearest(local.frame.value(axis, end))))
}

/// The largest first. A variable is left out if its error is large beside both its own effect and
/// the largest that is sure: then not even its being small is known.
pub(super) fn ranking(problem: &Problem, local: &Local) -> Vec<Influence> {
    let goal = problem.source(problem.objective);
    let of = |axis: usize| {
        let changes = ends(problem, local, axis).into_iter().filter(|&end| end != 0.0);
        let changes = changes.filter_map(|end| Some((end, local.change(goal, axis, end)?)));
        let size =
            |(end, change): &(f64, Estimate)| change.mean.abs() * if *end > 0.0 { UP } else { 1.0 };
        let (end, change) = changes.max_by(|a, b| size(a).total_cmp(&size(b)))?;
        let (name, to) =
            (problem.variable_name(local.frame.axes[axis]), local.frame.value(axis, end));
        Some(Influence { name, to, change: change.mean, error: change.error, axis })
    };
    let mut all: Vec<_> = (0..local.frame.axes.len()).filter_map(of).collect();
    let is_sure = |own: &Influence| 2.0 * own.error < own.change.abs();
    let largest =
        all.iter().filter(|own| is_sure(own)).map(|own| own.change.abs()).fold(0.0, f64::max);
    all.retain(|own| is_sure(own) || 10.0 * own.error < largest);
    all.sort_by(|a, b| b.change.abs().total_cmp(&a.change.abs()));
    all
}

/// `active` are the printed columns whose limits are near.
pub(super) fn slices(
    problem: &Problem,
    local: &Local,
    design: &Design,
    ranking: &[Influence],
    active: &[Column],
) -> Vec<Slice> {
    let goal = problem.source(problem.objective);
    let slice = |&Influence { axis, .. }: &Influence| {
        let [left, right] = ends(problem, local, axis);
        let offset = |step: i32| {
            f64::from(step.abs()) / f64::from(STEPS) * if step < 0 { left } else { right }
        };
        let mut offsets: Vec<_> = (-STEPS..=STEPS).map(offset).collect();
        offsets.dedup();
        let point = |offset: f64| {
            let breaks = |&column: &Column| {
                let (least, most) = problem.role(column).limits();
                local.change(column, axis, offset).is_some_and(|change| {
                    let value = design.outputs[column] + change.mean;
                    least.is_some_and(|least| value < least)
                        || most.is_some_and(|most| value > most)
                })
            };
            let change = local.change(goal, axis, offset)?;
            Some(SlicePoint {
                value: local.frame.value(axis, offset),
                goal: design.outputs[goal] + change.mean,
                error: change.error,
                is_infeasible: offset != 0.0 && active.iter().take(LIMITS).any(breaks),
            })
        };
        Slice {
            variable: local.frame.axes[axis],
            points: offsets.into_iter().filter_map(point).collect(),
        }
    };
    ranking.iter().take(SLICES).map(slice).collect()
}
