//! An entry of `constraints`: a known linear one.

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use serde_json::Value;

use super::outputs::check_order;
use crate::domain::problem::{Linear, Problem};
use crate::input::text;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `coefficients` and a limit")]
pub(in crate::config) struct Entry {
    coefficients: Value,
    at_most: Option<f64>,
    at_least: Option<f64>,
    equals: Option<f64>,
}

pub(in crate::config) fn check(entries: &[Entry], problem: &Problem) -> Result<Vec<Linear>> {
    let check = |(index, entry): (usize, &Entry)| {
        entry.check(problem).with_context(|| format!("constraints, entry {}", index + 1))
    };
    entries.iter().enumerate().map(check).collect()
}

/// What the user left out of the start keeps to the constraints, since it will be simulated.
pub(in crate::config) fn complete_start(problem: &mut Problem) -> Result<()> {
    let is_given = |index: usize| problem.variables[index].start.is_some();
    let start = problem.start();
    if (0..start.len()).all(is_given) || problem.admits(&start) {
        return Ok(());
    }
    let start = problem.admitted_near(&start, is_given).context(
        "constraints: no point was found that keeps to them all, to the bounds and to each \
         `start`. Look for a contradiction; or give every variable a `start`",
    )?;
    problem.variables.iter_mut().zip(start).for_each(|(variable, x)| variable.start = Some(x));
    Ok(())
}

impl Entry {
    fn check(&self, problem: &Problem) -> Result<Linear> {
        let (lower, upper) = match (self.equals, self.at_least, self.at_most) {
            (None, None, None) => bail!("it has no limit. Add `at_most`, `at_least` or `equals`"),
            (Some(value), None, None) => (value, value),
            (Some(_), ..) => bail!("it has both `equals` and a limit. Keep one"),
            (None, least, most) => {
                (least.unwrap_or(f64::NEG_INFINITY), most.unwrap_or(f64::INFINITY))
            }
        };
        check_order(lower, upper)?;
        let coefficients = self.coefficients(problem).context("coefficients")?;
        ensure!(coefficients.iter().any(|&a| a != 0.0), "every coefficient is 0. Remove it");
        let mut terms = coefficients.iter().zip(&problem.variables);
        if let Some(index) = terms.position(|(&a, v)| a != 0.0 && !v.choices.is_empty()) {
            bail!(
                "`{}` has choices, which are no numbers to add up. Leave it out",
                problem.variable_name(index)
            );
        }
        Ok(Linear { coefficients, lower, upper })
    }

    fn coefficients(&self, problem: &Problem) -> Result<Vec<f64>> {
        let dimension = problem.dimension();
        let number = |value: &Value| {
            let shown = || text::excerpt(&value.to_string());
            value
                .as_f64()
                .with_context(|| format!("{} is no number. Write one, without quotes", shown()))
        };
        match &self.coefficients {
            Value::Array(values) => {
                ensure!(
                    values.len() == dimension,
                    "{} values for {dimension} variables. Give one for each, or give them by name",
                    values.len()
                );
                values.iter().map(number).collect()
            }
            Value::Object(by_name) => {
                let names: Vec<_> =
                    (0..dimension).map(|index| problem.variable_name(index)).collect();
                let mut coefficients = vec![0.0; dimension];
                for (name, value) in by_name {
                    let index =
                        names.iter().position(|known| known == name).with_context(|| {
                            let nearest = text::nearest(name, names.iter().map(String::as_str));
                            format!(
                                "there is no variable `{}`. Did you mean `{}`?",
                                text::excerpt(name),
                                nearest.unwrap_or_default()
                            )
                        })?;
                    coefficients[index] = number(value)?;
                }
                Ok(coefficients)
            }
            _ => bail!("give them by name, as in {{ \"width\": 1, \"height\": 2 }}, or as a list"),
        }
    }
}
