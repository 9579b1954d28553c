//! The points of a store that the truth has judged, and the best of them.

use std::cmp::Ordering;

use crate::domain::answer::Answer;
use crate::domain::problem::Problem;
use crate::domain::simulation::{Outputs, Simulation, outputs_at};
use crate::domain::standing::Shortfall;
use crate::store::History;

/// The `setup` of the answer with which a search on a noisy simulator names its choice.
const CHOSEN: &str = "solve answer";

/// A point with the truth's outputs.
#[derive(Clone, Debug)]
pub(crate) struct Design<'a> {
    pub x: &'a [f64],
    pub outputs: Outputs,
    /// The first goal, as it is minimized, if the design is feasible.
    pub f: Option<f64>,
    /// The truths that they are the mean of.
    pub draws: usize,
}

/// Whether `solve` chose the point, and no solver behind a gate.
pub(crate) fn is_search(answer: &Answer) -> bool {
    answer.method == "solve"
}

/// Whether a config states it, and no parameter file.
fn is_stated(problem: &Problem) -> bool {
    problem.derivation(problem.objective).is_some()
}

/// Whether the store is a search's; or is to be one, since no gate can run on its problem.
pub(crate) fn is_searched(problem: &Problem, history: &History) -> bool {
    history.runs.iter().any(|run| run.method == "solve")
        || (history.runs.is_empty() && is_stated(problem))
}

/// Whether a point may be an answer. The bounds may have moved since it was stored. Behind a gate
/// they are the solver's affair.
pub(crate) fn eligibility(problem: &Problem, history: &History) -> impl Fn(&[f64]) -> bool {
    let has_bounds = is_stated(problem) || is_searched(problem, history);
    move |x| !has_bounds || problem.admits(x)
}

/// A point's result at a fidelity; for a noisy simulator, the mean of its results.
pub(super) fn mean(problem: &Problem, calls: &[Simulation], fidelity: f64) -> Option<Outputs> {
    let first = outputs_at(calls, fidelity)?;
    if !problem.noisy {
        return Some(first.clone());
    }
    let printed = problem.printed_columns().map(|column| {
        let values = results(calls, fidelity).filter_map(|outputs| problem.finite(outputs, column));
        super::mean(values).unwrap_or(first[column])
    });
    Some(problem.judged(Outputs(printed.collect())))
}

fn results(calls: &[Simulation], fidelity: f64) -> impl Iterator<Item = &Outputs> {
    calls
        .iter()
        .filter(move |call| call.fidelity == fidelity)
        .filter_map(|call| call.outputs.as_ref())
}

/// In the store's order.
pub(crate) fn truths<'a>(problem: &Problem, history: &'a History) -> Vec<Design<'a>> {
    let truth = problem.true_fidelity();
    let design = |calls: &'a Vec<Simulation>| {
        let draws = if problem.noisy { results(calls, truth).count() } else { 1 };
        let says_anything =
            |own: &Outputs| problem.judged_columns().any(|c| problem.value(own, c).is_some());
        let outputs = mean(problem, calls, truth).filter(says_anything)?;
        Some(Design { x: &calls[0].x, f: problem.feasible_objective(&outputs), outputs, draws })
    };
    history.points.iter().filter_map(design).collect()
}

/// What a search on a noisy simulator has reported, if it has done nothing since. Those means come
/// from fresh truths, and one that is within its error of a limit counts as feasible.
pub(super) fn reported<'a>(problem: &Problem, history: &'a History) -> Vec<Design<'a>> {
    let latest = history.answers.iter().rev().take_while(|a| problem.noisy && a.setup == CHOSEN);
    let mut designs: Vec<Design> = Vec::new();
    for Answer { x, told, f, .. } in latest {
        let is_new = designs.iter().all(|design| design.x != x);
        let draws = results(history.simulations_of(x), problem.true_fidelity()).count();
        designs.extend(told.clone().filter(|_| is_new).map(|outputs| Design {
            x,
            outputs,
            f: *f,
            draws,
        }));
    }
    designs
}

/// Feasible before infeasible; then by the first goal, or by the violation.
pub(crate) fn compare(problem: &Problem, one: &Outputs, other: &Outputs) -> Ordering {
    let rank =
        |outputs| match (problem.feasible_objective(outputs), Shortfall::of(problem, outputs)) {
            (Some(f), _) => (0, f),
            (_, own) if own.violation() > 0.0 => (1 + u8::from(own.eb > 0.0), own.violation()),
            _ => (3, 0.0),
        };
    rank(one).partial_cmp(&rank(other)).unwrap_or(Ordering::Equal)
}

/// The best feasible design, or else the nearest to feasible.
///
/// Under noise that would be the luckiest. So it is the search's own choice, or until there is
/// one, the best of those with at least half as many repeats as any.
pub(crate) fn leader<'a>(
    problem: &Problem,
    history: &'a History,
    truths: &[Design<'a>],
) -> Option<Design<'a>> {
    let is_eligible = eligibility(problem, history);
    let eligible = truths.iter().filter(|design| is_eligible(design.x));
    let rank = |design: &Design| design.f.unwrap_or(f64::INFINITY);
    let chosen = reported(problem, history).into_iter().min_by(|a, b| rank(a).total_cmp(&rank(b)));
    let most = eligible.clone().map(|design| design.draws).max()?;
    let tried = eligible.filter(|design| 2 * design.draws > most);
    chosen.or_else(|| tried.min_by(|a, b| compare(problem, &a.outputs, &b.outputs)).cloned())
}
