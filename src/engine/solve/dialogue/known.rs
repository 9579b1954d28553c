//! The caller's known constraints. It is asked for the values of the nonlinear ones.

use serde_json::json;

use super::messages::{self, Fault, Limit, Message};
use super::wire;
use crate::domain::known::Known;
use crate::domain::problem::{Linear, Problem};

pub fn declared(problem: &Problem, linear: &[Limit], nonlinear: &[Limit]) -> Result<Known, Fault> {
    let mut rows = Vec::new();
    for (number, limit) in (1..).zip(linear) {
        let ((lower, upper), count) = (sides(limit, "linear", number)?, problem.dimension());
        let coefficients = limit.coefficients.clone().filter(|own| own.len() == count);
        let coefficients = coefficients
            .ok_or_else(|| format!("linear constraint {number}: give {count} `coefficients`"))?;
        rows.push(Linear { coefficients, lower, upper });
    }
    let mut limits: Vec<_> = rows.iter().map(|row| (row.lower, row.upper)).collect();
    for (number, limit) in (1..).zip(nonlinear) {
        if limit.coefficients.is_some() {
            return Err(format!(
                "nonlinear constraint {number} has `coefficients`. Put it in `linear`"
            ));
        }
        limits.push(sides(limit, "nonlinear", number)?);
    }
    let (problem, count) = (problem.clone(), nonlinear.len());
    Ok(Known::new(limits, move |points| {
        let theirs = points.iter().zip(ask(&problem, points, count));
        theirs
            .map(|(x, theirs)| rows.iter().map(|row| row.value(x)).chain(theirs).collect())
            .collect()
    }))
}

fn sides(limit: &Limit, kind: &str, number: usize) -> Result<(f64, f64), Fault> {
    let lower = limit.at_least.unwrap_or(f64::NEG_INFINITY);
    let upper = limit.at_most.unwrap_or(f64::INFINITY);
    if lower > upper {
        return Err(format!(
            "{kind} constraint {number}: `at_least` is above `at_most`. Swap them"
        ));
    }
    Ok((lower, upper))
}

/// A caller that has gone leaves every point broken, and the run then ends at its next read.
fn ask(problem: &Problem, points: &[Vec<f64>], count: usize) -> Vec<Vec<f64>> {
    while count > 0 && !points.is_empty() {
        let written: Vec<_> = points.iter().map(|x| problem.x_json(x)).collect();
        wire::send(&json!({ "type": "constraints", "points": written }));
        let Some(line) = wire::receive() else { break };
        match line.and_then(messages::read) {
            Ok((Message::Values { values }, _))
                if values.len() == points.len()
                    && values.iter().all(|row| row.0.len() == count) =>
            {
                return values.into_iter().map(|row| row.0).collect();
            }
            Ok(_) => wire::refuse(&format!(
                "`constraints` is not answered yet. Send `values`: {} rows of {count}",
                points.len()
            )),
            Err(fault) => wire::refuse(&fault),
        }
    }
    vec![vec![f64::NAN; count]; points.len()]
}
