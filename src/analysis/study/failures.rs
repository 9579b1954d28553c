//! Where the simulator failed.

use serde::Serialize;

use crate::domain::number::short;
use crate::domain::problem::Problem;
use crate::domain::simulation::{Simulation, Status};
use crate::store::History;

/// A side of a threshold is named if it has this share of the failures, and they are this share of
/// its points.
const TELLING: f64 = 0.8;
/// Fewer failures than this fall on one side of some variable by chance.
const FEWEST: usize = 4;

/// The points that failed, and those that did not.
#[derive(Default)]
pub(crate) struct Failures<'a> {
    pub failed: Vec<&'a [f64]>,
    pub ran: Vec<&'a [f64]>,
    /// The best threshold of each variable, the most telling first.
    pub splits: Vec<Split>,
}

/// The values of one variable among which the failures lie.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Split {
    #[serde(skip)]
    pub variable: usize,
    /// As in `width above 41.2`.
    pub region: String,
    pub failed: usize,
    pub points: usize,
}

impl<'a> Failures<'a> {
    /// A call that was lost, or killed from outside, says nothing of its point.
    pub(super) fn of(problem: &Problem, history: &'a History) -> Self {
        let gave_nothing = |call: &Simulation| match &call.outputs {
            Some(outputs) => problem.judged_columns().all(|c| problem.value(outputs, c).is_none()),
            None => matches!(call.status, Status::Failed | Status::Timeout),
        };
        let mut found = Self::default();
        for calls in &history.points {
            if calls.iter().any(gave_nothing) {
                found.failed.push(&calls[0].x);
            } else if calls.iter().any(|call| call.outputs.is_some()) {
                found.ran.push(&calls[0].x);
            }
        }
        if !found.failed.is_empty() {
            found.splits =
                (0..problem.dimension()).filter_map(|index| found.split(problem, index)).collect();
            let total = found.failed.len();
            found.splits.sort_by(|a, b| {
                score(b.failed, b.points, total).total_cmp(&score(a.failed, a.points, total))
            });
        }
        found
    }

    fn split(&self, problem: &Problem, variable: usize) -> Option<Split> {
        let marked = |points: &[&[f64]], failed: usize| -> Vec<_> {
            points.iter().map(|x| (x[variable], failed)).collect()
        };
        let mut values = [marked(&self.failed, 1), marked(&self.ran, 0)].concat();
        values.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (own, total) = (&problem.variables[variable], self.failed.len());
        let (mut below, mut failed_below, mut regions) = (0, 0, Vec::new());
        for same in values.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() < values.len()) {
            let failed: usize = same.iter().map(|(_, failed)| failed).sum();
            if own.choices.is_empty() {
                regions.push(("from", same[0].0, total - failed_below, values.len() - below));
                (below, failed_below) = (below + same.len(), failed_below + failed);
                regions.push(("up to", same[0].0, failed_below, below));
            } else {
                regions.push(("=", same[0].0, failed, same.len()));
            }
        }
        let (side, value, failed, points) = regions
            .into_iter()
            .max_by(|a, b| score(a.2, a.3, total).total_cmp(&score(b.2, b.3, total)))?;
        let value = if own.choices.is_empty() { short(value) } else { own.text(value) };
        Some(Split {
            variable,
            region: format!("{} {side} {value}", problem.variable_name(variable)),
            failed,
            points,
        })
    }

    /// The region that holds most failures and little else, if one variable marks it out.
    pub fn region(&self) -> Option<&Split> {
        self.splits.first().filter(|split| {
            split.failed >= FEWEST
                && split.points < self.failed.len() + self.ran.len()
                && split.failed as f64 >= TELLING * self.failed.len().max(split.points) as f64
        })
    }

    pub fn sentence(&self) -> String {
        let (failed, all) = (self.failed.len(), self.failed.len() + self.ran.len());
        let place = match self.region() {
            Some(Split { region, failed, points, .. }) => {
                format!("With {region}, {failed} of {points} did")
            }
            None => "No one variable marks them out".to_owned(),
        };
        format!("{failed} of {all} points failed. {place}.")
    }
}

/// How much a region and the failures overlap.
fn score(failed: usize, points: usize, total: usize) -> f64 {
    failed as f64 / (points + total - failed) as f64
}
