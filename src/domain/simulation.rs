//! One result of the simulator: a point at a fidelity.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::domain::number;

/// A position in an output line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Column(pub usize);

/// An output line. In JSON, which lacks them, NaN is `null` and infinities are `"inf"`, `"-inf"`.
#[derive(Clone, Debug)]
pub struct Outputs(pub Vec<f64>);

impl PartialEq for Outputs {
    fn eq(&self, other: &Self) -> bool {
        self.0.len() == other.0.len()
            && self.0.iter().zip(&other.0).all(|(a, b)| a == b || (a.is_nan() && b.is_nan()))
    }
}

impl Index<Column> for Outputs {
    type Output = f64;

    fn index(&self, column: Column) -> &f64 {
        &self.0[column.0]
    }
}

impl IndexMut<Column> for Outputs {
    fn index_mut(&mut self, column: Column) -> &mut f64 {
        &mut self.0[column.0]
    }
}

impl Serialize for Outputs {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_seq(self.0.iter().map(|&value| JsonValue(value)))
        } else {
            self.0.serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for Outputs {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            let values = Vec::<JsonValue>::deserialize(deserializer)?;
            Ok(Self(values.into_iter().map(|value| value.0).collect()))
        } else {
            Vec::deserialize(deserializer).map(Self)
        }
    }
}

struct JsonValue(f64);

impl Serialize for JsonValue {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            value if value.is_nan() => serializer.serialize_none(),
            value if value.is_infinite() => serializer.serialize_str(&number::exact(value)),
            value => serializer.serialize_f64(value),
        }
    }
}

impl<'de> Deserialize<'de> for JsonValue {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        use serde_json::Value;
        let value = match Value::deserialize(deserializer)? {
            Value::Null => Some(f64::NAN),
            Value::Number(value) => value.as_f64(),
            Value::String(text) => text.parse().ok(),
            _ => None,
        };
        value.map(Self).ok_or_else(|| de::Error::custom("an output is not a number"))
    }
}

/// How a simulation ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    #[default]
    Ok,
    /// The simulator crashed, or did not print a result.
    Failed,
    Timeout,
    /// A signal from outside ended it.
    Killed,
    /// The cluster lost the job.
    Lost,
    /// The record holds a cost alone: a stream's since its last line, a recheck's, or a preparation's.
    Closed,
    /// A stream went past this level without a line for it.
    Skipped,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Failed => "failed",
            Self::Timeout => "timeout",
            Self::Killed => "killed",
            Self::Lost => "lost",
            Self::Closed => "closed",
            Self::Skipped => "skipped",
        }
    }

    pub fn is_failure(self) -> bool {
        matches!(self, Self::Failed | Self::Timeout | Self::Killed | Self::Lost)
    }
}

/// The Monte-Carlo draws that one call ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Draws {
    pub first: u64,
    pub count: u64,
}

/// What the simulator gave for a point at a fidelity. `docs/store.md` describes the fields.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Simulation {
    pub x: Vec<f64>,
    pub fidelity: f64,
    pub status: Status,
    /// Present when the status is `Ok`.
    pub outputs: Option<Outputs>,
    /// The truth's line, where NOMAD is to get it as the simulator wrote it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<String>,
    pub cost: f64,
    /// Wall time, without time in a queue.
    #[serde(default)]
    pub seconds: f64,
    /// When that time began, in seconds since 1970.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub started: Option<f64>,
    /// Which repeat of a random simulator it is, from 0.
    #[serde(default, skip_serializing_if = "is_first")]
    pub draw: u32,
    /// The `{seed}` that the simulator was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seed: Option<u32>,
    /// The call was ended as no longer of use. Its status is `Closed`: it says nothing of the point.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub cancelled: bool,
    #[serde(default)]
    pub run: String,
    /// Another record stands for the same call of the simulator.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub same_call: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub imported: bool,
    /// It holds the cost of getting ready for a call, which is no level's own: a resident
    /// simulator's start-up, or a level that ran again to refill the point's folder.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub preparation: bool,
    /// The cost is not in the unit of the others: nothing gave it, so it was guessed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub cost_assumed: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub draws: Option<Draws>,
    /// The sum of the draws so far, from which a higher level continues without rounding.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sums: Option<Outputs>,
    /// The limit that a call overran.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timeout_s: Option<f64>,
    /// Why it failed, or a warning about the call.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    /// The end of a failed call's stderr.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stderr: Option<String>,
}

fn is_first(draw: &u32) -> bool {
    *draw == 0
}

impl Simulation {
    /// The `run` of the simulations that `fidgate sample` asks for.
    pub const SAMPLE_RUN: &str = "(sample)";
    /// The `run` of the calls that find out whether stored results still hold.
    pub(crate) const RECHECK_RUN: &str = "(recheck)";
    /// The `run` of the stored call that a run repeats before it goes on from a store.
    pub(crate) const REPEAT_RUN: &str = "(repeat)";
    /// In a message, it comes before the folder of a failed call.
    pub(crate) const KEPT: &str = "; its files are kept in ";

    /// Its message, without the part that differs from point to point.
    pub(crate) fn kind(&self) -> Option<&str> {
        self.message.as_deref()?.split([';', '(']).next().map(str::trim_end)
    }

    /// What a run is told of once: its kind, and whether the message says where files are kept.
    pub(crate) fn notice(&self) -> Option<String> {
        let is_kept = self.message.as_deref()?.contains(Self::KEPT);
        Some(format!("{} {is_kept}", self.kind()?))
    }

    /// Its cost alone, as that of getting ready for another call.
    pub(crate) fn into_preparation(self) -> Self {
        let Self { x, fidelity, cost, cost_assumed, seconds, started, draw, same_call, .. } = self;
        let (status, preparation) = (Status::Closed, true);
        Self {
            x,
            fidelity,
            status,
            preparation,
            cost,
            cost_assumed,
            seconds,
            started,
            draw,
            same_call,
            ..Self::default()
        }
    }

    /// Whether this record counts as a call of the simulator.
    pub fn is_call(&self) -> bool {
        !self.same_call && !self.imported
    }
}

/// The first successful simulation at a fidelity.
pub fn result_at(simulations: &[Simulation], fidelity: f64) -> Option<&Simulation> {
    simulations.iter().find(|s| s.fidelity == fidelity && s.outputs.is_some())
}

/// The outputs of [`result_at`].
pub fn outputs_at(simulations: &[Simulation], fidelity: f64) -> Option<&Outputs> {
    result_at(simulations, fidelity)?.outputs.as_ref()
}
