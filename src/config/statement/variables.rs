//! An entry of `variables`.

use std::collections::HashSet;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use serde_json::Value;

use crate::domain::number::exact;
use crate::domain::problem::{Choice, DesignVariable};
use crate::input::text;

#[derive(Debug, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "an object such as { \"name\": \"width\", \"bounds\": [10, 80] }"
)]
pub(in crate::config) struct Entry {
    pub name: Option<String>,
    bounds: Option<Vec<Option<f64>>>,
    start: Option<Value>,
    step: Option<f64>,
    #[serde(default)]
    log: bool,
    choices: Option<Vec<Value>>,
    #[serde(default)]
    fixed: bool,
}

impl Entry {
    pub(super) fn check(&self) -> Result<DesignVariable> {
        let mut variable = match &self.choices {
            Some(choices) => self.with_choices(choices)?,
            None => self.with_bounds()?,
        };
        variable.start = self.start.as_ref().map(|value| start(&variable, value)).transpose()?;
        let (lower, upper) = variable.range();
        let least = variable.nearest(lower.max(f64::MIN));
        if self.fixed {
            let cure = "a fixed variable stays at its `start`. Give one";
            variable.fixed = Some(variable.start.context(cure)?);
        } else if least == variable.nearest(upper.min(f64::MAX)) {
            variable.fixed = Some(least);
        }
        Ok(variable)
    }

    fn with_bounds(&self) -> Result<DesignVariable> {
        let (lower, upper) = match self.bounds.as_deref() {
            None => (None, None),
            Some(&[lower, upper]) => (lower, upper),
            Some(values) => bail!(
                "`bounds` has {} values. Give [lower, upper], with null for a side that has no \
                 bound, and a point in each decimal",
                values.len()
            ),
        };
        if let Some((lower, upper)) = lower.zip(upper) {
            let (from, to) = (exact(lower), exact(upper));
            ensure!(lower <= upper, "`bounds` run from {from} down to {to}. Write [{to}, {from}]");
            ensure!(
                (upper - lower).is_finite(),
                "`bounds` are too far apart to calculate with. Write null for no bound"
            );
        }
        ensure!(
            !self.log || (lower.is_some_and(|lower| lower > 0.0) && upper.is_some()),
            "`log` needs both bounds, above 0. Give such `bounds`, or remove `log`"
        );
        let mut variable = DesignVariable { lower, upper, log: self.log, ..Default::default() };
        let Some(step) = self.step else { return Ok(variable) };
        ensure!(step > 0.0, "`step` is {}. Give one above 0, or none for any value", exact(step));
        variable.step = Some(step);
        // Steps count from the lower bound, and whole steps give whole numbers.
        let first =
            lower.map_or(0.0, |lower| if step.fract() == 0.0 { lower.ceil() } else { lower });
        ensure!(
            lower.is_none() || upper.is_none_or(|upper| first <= upper),
            "there is no whole number within its `bounds`. Widen them, or remove `step`"
        );
        if (first / step - (first / step).round()).abs() > 1e-9 {
            variable.origin = first;
        }
        Ok(variable)
    }

    fn with_choices(&self, values: &[Value]) -> Result<DesignVariable> {
        ensure!(
            self.bounds.is_none() && self.step.is_none() && !self.log,
            "`choices` have no order, so remove `bounds`, `step` and `log`"
        );
        ensure!(!values.is_empty(), "`choices` is empty. List them: [\"steel\", \"oak\"]");
        let mut seen = HashSet::new();
        let choice = |value: &Value| {
            let shown = text::excerpt(&value.to_string());
            let choice = Choice::new(value.clone()).with_context(|| {
                format!("`choices`: {shown} is neither a text nor a number. Write it as one")
            })?;
            let text = choice.text();
            ensure!(
                !text.trim().is_empty() && !text.contains(char::is_control),
                "`choices`: {shown} is empty, or has a control character. Give a word"
            );
            ensure!(seen.insert(text), "`choices`: {shown} stands twice. Keep one");
            Ok(choice)
        };
        Ok(DesignVariable {
            lower: Some(0.0),
            upper: Some((values.len() - 1) as f64),
            step: Some(1.0),
            choices: values.iter().map(choice).collect::<Result<_>>()?,
            ..DesignVariable::default()
        })
    }
}

fn start(variable: &DesignVariable, value: &Value) -> Result<f64> {
    let shown = text::excerpt(&value.to_string());
    let Some(start) = variable.read(value) else {
        ensure!(!variable.choices.is_empty(), "`start` is {shown}. Give a number");
        let choices: Vec<_> = variable.choices.iter().map(Choice::text).collect();
        bail!(
            "`start` is {shown}, which is not among its choices. Take one of: {}",
            choices.join(", ")
        );
    };
    let ((lower, upper), nearest) = (variable.range(), variable.nearest(start));
    ensure!(
        variable.allows(start),
        "`start` is {shown}, which is {}. The nearest value that it may take is {}",
        if (lower..=upper).contains(&start) {
            "between two of its steps"
        } else {
            "outside its bounds"
        },
        exact(nearest)
    );
    Ok(nearest)
}
