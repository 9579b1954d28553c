//! The test that one level puts a point to: can it be feasible, and can it beat the incumbent?

use super::experience::{Experience, Observation};
use super::trust::{Fit, Pair, Trust};
use crate::answer::Incumbent;
use crate::method::Stop;
use crate::problem::{Column, Level, Problem};
use crate::simulation::Outputs;

/// The latest pairs that trust is learned from: what a level is worth may change with time.
const LATEST: usize = 12;
/// And the nearest among the older ones.
const NEAREST: usize = 4;
/// The pairs that a level must gather after a wrong stop before it may stop again.
const PROBATION: usize = 8;
/// The doubt that a stop on an exact output adds. Any other adds 1.
const DOUBT_IF_EXACT: f64 = 0.25;

/// What was learned of one level.
#[derive(Clone, Debug)]
pub struct Screen {
    /// By column.
    trust: Vec<Trust>,
    /// The points behind it.
    pub pairs: usize,
    /// Trust was withdrawn after a wrong stop, and is not yet earned again.
    pub on_probation: bool,
    /// How many points have reached the truth since the last that visited this level.
    pub staleness: u64,
}

impl Screen {
    pub fn learn(
        problem: &Problem,
        experience: &Experience,
        incumbent: &Incumbent,
        level: Level,
    ) -> Self {
        let fidelity = problem.fidelity(level);
        let mut points: Vec<(&Observation, &Outputs, &Outputs, f64)> = Vec::new();
        for observation in experience.latest_first() {
            if let Some((low, truth)) =
                observation.outputs(fidelity).zip(observation.outputs(problem.true_fidelity()))
            {
                points.push((
                    observation,
                    low,
                    truth,
                    distance(problem, &observation.x, &incumbent.x),
                ));
            }
            // What came before a wrong stop no longer describes that level. Nor the higher ones,
            // which the stop kept from being seen.
            if observation.wrong_at.is_some_and(|wrong| wrong <= fidelity) {
                break;
            }
        }
        let on_probation = points.len() < PROBATION
            && points.last().is_some_and(|point| point.0.wrong_at == Some(fidelity));
        let staleness = experience
            .truths()
            .saturating_sub(points.first().map_or(0, |point| point.0.truths_before + 1));
        if let Some(older) = points.get_mut(LATEST..) {
            older.sort_by(|a, b| a.3.total_cmp(&b.3));
        }
        points.truncate(LATEST + NEAREST);

        let mut trust = vec![Trust::default(); problem.output_types.len()];
        for column in problem.judged_columns().filter(|_| !on_probation) {
            let pair = |&(_, low, truth, distance): &(_, &Outputs, &Outputs, f64)| {
                Some(Pair {
                    low: problem.finite(low, column)?,
                    truth: problem.finite(truth, column)?,
                    distance,
                })
            };
            let is_constraint = column != problem.objective;
            let limit = if is_constraint { problem.epsilon } else { incumbent.f };
            trust[column.0] = Trust::learn(
                &points.iter().filter_map(pair).collect::<Vec<_>>(),
                limit,
                is_constraint,
            );
        }
        Self { trust, pairs: points.len(), on_probation, staleness }
    }

    pub fn trust(&self, column: Column) -> &Trust {
        &self.trust[column.0]
    }

    pub fn judge(&self, problem: &Problem, outputs: &Outputs, best: f64) -> Option<Stop> {
        let low = |column| problem.finite(outputs, column);
        let is_exact = |column| self.trust(column).fit == Some(Fit::Exact);
        let doubt = |exact| Some(if exact { DOUBT_IF_EXACT } else { 1.0 });

        let violated: Vec<_> = (problem.constraints.iter())
            .filter(|c| c.interrupts)
            .filter(|c| {
                low(c.column)
                    .is_some_and(|low| self.trust(c.column).surely_above(low, problem.epsilon))
            })
            .collect();
        if let Some(stop) = Stop::infeasible(violated.iter().map(|c| c.number).collect()) {
            return Some(Stop {
                doubt: doubt(violated.iter().any(|c| is_exact(c.column))),
                ..stop
            });
        }

        // The progressive barrier has a use for an infeasible point, whatever its objective.
        let barrier_is_indifferent =
            (problem.constraints.iter()).filter(|c| !c.interrupts).all(|c| {
                low(c.column)
                    .is_some_and(|low| self.trust(c.column).surely_within(low, problem.epsilon))
            });
        let (f, exact) = (low(problem.objective)?, is_exact(problem.objective));
        // A tie does not beat the incumbent either, but only an exact objective can show one.
        let no_better =
            if exact { f >= best } else { self.trust(problem.objective).surely_above(f, best) };
        (no_better && barrier_is_indifferent)
            .then(|| Stop { doubt: doubt(exact), ..Stop::no_better() })
    }
}

/// The distance between points, with each variable in units of its range.
pub fn distance(problem: &Problem, a: &[f64], b: &[f64]) -> f64 {
    let steps = a.iter().zip(b).zip(&problem.scales).map(|((a, b), scale)| (a - b) / scale);
    steps.map(|step| step * step).sum::<f64>().sqrt()
}
