//! What each level cost a search, and whether it told the same as the truth.

use serde::Serialize;

use crate::analysis::designs;
use crate::domain::problem::{Column, Problem};
use crate::domain::simulation::{Outputs, Simulation};
use crate::store::History;

/// The latest points with both a level and the truth that are compared, and the fewest.
const PAIRS: (usize, usize) = (100, 4);
/// A level follows an output if it puts this share of all pairs of points in the truth's order.
const FOLLOWS: f64 = 0.75;
/// A call that costs this share of a truth saves too little.
const DEAR: f64 = 0.5;

/// `docs/report.md` describes the fields.
#[derive(Debug, Serialize)]
pub(crate) struct Worth {
    pub fidelity: f64,
    pub calls: usize,
    pub cost: f64,
    pub failures: usize,
    /// The share of pairs of points that it puts in the truth's order, by the first goal.
    pub agreement: Option<f64>,
    /// `None` for the truth, and while there are too few points to tell.
    pub useful: Option<bool>,
    pub verdict: String,
}

pub(super) fn of(problem: &Problem, history: &History) -> Vec<Worth> {
    let calls_at = |fidelity: f64| {
        history.simulations().filter(move |call| call.fidelity == fidelity && !call.imported)
    };
    let usual_cost = |fidelity| {
        let finished = calls_at(fidelity).filter(|call| call.outputs.is_some());
        crate::analysis::mean(finished.map(|call| call.cost))
    };
    let truth = problem.true_fidelity();
    let mut columns: Vec<_> =
        problem.judged_columns().map(|column| problem.source(column)).collect();
    columns.dedup();
    let worth = |&fidelity: &f64| {
        let pair = |calls: &Vec<Simulation>| {
            designs::mean(problem, calls, truth).zip(designs::mean(problem, calls, fidelity))
        };
        let pairs: Vec<_> = history.points.iter().rev().filter_map(pair).take(PAIRS.0).collect();
        let shares: Vec<_> =
            columns.iter().map(|&column| agreement(problem, &pairs, column)).collect();
        let named = |follows: bool| -> Vec<String> {
            let own = columns
                .iter()
                .zip(&shares)
                .filter(|(_, share)| share.is_some_and(|s| (s >= FOLLOWS) == follows));
            own.map(|(&column, _)| problem.name(column)).collect()
        };
        let (right, wrong) = (named(true), named(false));
        let is_dear = usual_cost(fidelity)
            .zip(usual_cost(truth))
            .is_some_and(|(own, truth)| own > DEAR * truth);
        let (useful, verdict) = match (right.len(), wrong.len()) {
            _ if fidelity == truth => (None, "the truth".to_owned()),
            _ if is_dear => (Some(false), "of little use: it costs over half a truth".to_owned()),
            (0, 0) if calls_at(fidelity).next().is_none() => (None, "not used".to_owned()),
            (0, 0) => (None, "too few points to tell".to_owned()),
            (0, _) => (Some(false), "of no use: it does not follow the truth".to_owned()),
            (_, 0) => (Some(true), "of use: it follows the truth".to_owned()),
            (_, 1..=3) => (Some(true), format!("of use, but not for {}", wrong.join(", "))),
            (right, wrong) => {
                (Some(true), format!("of use for {right} of {} outputs", right + wrong))
            }
        };
        Worth {
            fidelity,
            calls: calls_at(fidelity)
                .filter(|call| call.is_call() || call.outputs.is_some())
                .count(),
            cost: calls_at(fidelity).fold(0.0, |sum, call| sum + call.cost),
            failures: calls_at(fidelity).filter(|call| call.status.is_failure()).count(),
            agreement: shares[0].filter(|_| fidelity < truth),
            useful,
            verdict,
        }
    };
    problem.a_priori_fidelity.iter().chain(&problem.fidelities).map(worth).collect()
}

/// Of the pairs of points that the truth tells apart. A tie at the cheap level is half right.
fn agreement(problem: &Problem, pairs: &[(Outputs, Outputs)], column: Column) -> Option<f64> {
    let values = pairs
        .iter()
        .filter_map(|(truth, low)| problem.finite(truth, column).zip(problem.finite(low, column)));
    let values: Vec<_> = values.collect();
    let steps = values.iter().enumerate().flat_map(|(place, one)| {
        values[..place].iter().map(move |other| (one.0 - other.0, one.1 - other.1))
    });
    let score = |(truth, low): (f64, f64)| {
        if low == 0.0 { 0.5 } else { f64::from((truth > 0.0) == (low > 0.0)) }
    };
    crate::analysis::mean(steps.filter(|step| step.0 != 0.0).map(score))
        .filter(|_| values.len() >= PAIRS.1)
}
