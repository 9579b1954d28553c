//! One of the values that a variable without an order may take.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::number;

/// A text, a number or a boolean, as the user wrote it. Two are the same if their text is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Choice(Value);

impl Choice {
    /// `None` for a list, an object or null.
    pub fn new(value: Value) -> Option<Self> {
        matches!(value, Value::String(_) | Value::Number(_) | Value::Bool(_)).then_some(Self(value))
    }

    /// What the simulator and people get.
    pub fn text(&self) -> String {
        match &self.0 {
            Value::String(text) => text.clone(),
            Value::Number(value) if value.is_f64() => number::exact(value.as_f64().unwrap_or(0.0)),
            other => other.to_string(),
        }
    }

    pub fn json(&self) -> &Value {
        &self.0
    }
}

/// A coordinate as JSON: the choice that it is the index of, or else the number itself.
pub(crate) fn to_json(choices: &[Choice], value: f64) -> Value {
    choices.get(value as usize).map_or_else(|| value.into(), |choice| choice.0.clone())
}

/// The way back. `None` if it is not among the choices, or is no number where there are none.
pub(crate) fn from_json(choices: &[Choice], value: &Value) -> Option<f64> {
    if choices.is_empty() {
        let written = || value.as_str()?.parse().ok().filter(|value: &f64| value.is_finite());
        return value.as_f64().or_else(written);
    }
    let text = Choice::new(value.clone())?.text();
    choices.iter().position(|choice| choice.text() == text).map(|index| index as f64)
}
