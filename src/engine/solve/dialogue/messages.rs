//! What the caller may say. `docs/ask-tell.md` describes each message.

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::domain::number;
use crate::domain::problem::{Level, Problem};
use crate::domain::simulation::Outputs;

/// What is wrong with a message, and the cure.
pub type Fault = String;

pub type TrialId = u64;

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "snake_case", deny_unknown_fields)]
pub enum Message {
    Ask {
        count: Option<usize>,
        workers: Option<usize>,
    },
    Tell(Report),
    Fail(Report),
    Lost(Report),
    Cancelled(Report),
    Data {
        results: Vec<Row>,
    },
    Costs {
        costs: Vec<Amount>,
    },
    Known {
        #[serde(default)]
        linear: Vec<Limit>,
        #[serde(default)]
        nonlinear: Vec<Limit>,
    },
    Values {
        values: Vec<Outputs>,
    },
    Recheck {},
    Result {
        history: Option<usize>,
    },
}

/// What came of a trial.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Report {
    pub id: TrialId,
    pub outputs: Option<Value>,
    pub cost: Option<Amount>,
    pub seconds: Option<Amount>,
    pub message: Option<String>,
    pub stderr: Option<String>,
}

/// An earlier result.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Row {
    pub x: Vec<Value>,
    pub fidelity: Option<f64>,
    pub outputs: Value,
    pub cost: Option<Amount>,
    pub seconds: Option<Amount>,
}

/// A known constraint.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Limit {
    pub coefficients: Option<Vec<f64>>,
    pub at_least: Option<f64>,
    pub at_most: Option<f64>,
}

/// A cost or a time.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
pub struct Amount(pub f64);

impl TryFrom<f64> for Amount {
    type Error = Fault;

    fn try_from(value: f64) -> Result<Self, Fault> {
        // Sums of them must stay finite.
        let amount = (0.0..1e300).contains(&value).then_some(Self(value));
        amount.ok_or_else(|| {
            format!("{} is no cost or time. Give one from 0 up", number::exact(value))
        })
    }
}

/// A message, and the time that it states.
pub fn read(mut fields: Map<String, Value>) -> Result<(Message, Option<f64>), Fault> {
    let time = serde_json::from_value::<Option<Amount>>(fields.remove("time").unwrap_or_default());
    let time = time.map_err(|error| format!("time: {error}"))?;
    let kind = fields.get("type").and_then(Value::as_str).unwrap_or("the message").to_owned();
    let message = serde_json::from_value(fields.into()).map_err(|error| {
        let cause = error.to_string().replace("variant", "type").replace("f64", "a number");
        format!(
            "{kind}: {}",
            cause.replace("u64", "a whole number").replace("usize", "a whole number")
        )
    })?;
    Ok((message, time.map(|time| time.0)))
}

/// A whole line, from a list in the config's order, an object by name, or a lone number.
pub fn outputs(problem: &Problem, given: &Value) -> Result<Outputs, Fault> {
    let list = match given {
        Value::Array(list) => list.clone(),
        Value::Object(named) => {
            let names = problem.names();
            if let Some(stray) = named.keys().find(|name| !names.contains(name)) {
                return Err(format!("there is no output `{stray}`. Give {}", names.join(", ")));
            }
            let value = |name: &String| {
                let missing = || format!("the output `{name}` is missing. Give it, or null");
                named.get(name).cloned().ok_or_else(missing)
            };
            names.iter().map(value).collect::<Result<_, _>>()?
        }
        lone => vec![lone.clone()],
    };
    let (count, wanted) = (list.len(), problem.printed_columns().len());
    if count != wanted {
        let names = problem.names().join(", ");
        return Err(format!("{count} outputs where {wanted} were expected. Give {names}"));
    }
    let printed = serde_json::from_value(list.into());
    let cure = "Give a number, null, \"inf\" or \"-inf\" for each";
    printed.map(|printed| problem.judged(printed)).map_err(|error| format!("{error}. {cure}"))
}

impl Row {
    /// Without a fidelity, it is the truth's.
    pub fn level(&self, problem: &Problem) -> Result<Level, Fault> {
        let fidelity = self.fidelity.unwrap_or(problem.true_fidelity());
        problem.levels().find(|&level| problem.fidelity(level) == fidelity).ok_or_else(|| {
            let (own, all) = (number::exact(fidelity), number::join(&problem.fidelities));
            format!("{own} is not among the fidelities. Choose from {all}")
        })
    }
}
