//! The keys that choose a method.

use serde::Deserialize;

/// The default of `inter_ds_epsilon`.
pub const INTER_DS_EPSILON: f64 = 0.05;

/// A method's name in a config.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum MethodName {
    #[default]
    Auto,
    Dids,
    Ids,
    #[serde(alias = "inter_ds")]
    InterDs,
    Truth,
}

/// The choice of values for a stopped point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StoppedValues {
    /// As the simulator printed them.
    Raw,
    /// With the learned bias taken out.
    Corrected,
    /// Corrected where the level is informative, and else those of the nearest true point.
    #[default]
    Filled,
}

/// What becomes of a stop whose estimate NOMAD would keep in its cache.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum CachedStops {
    /// The point goes on to the truth.
    #[default]
    Truth,
    /// NOMAD is told that it failed.
    Fail,
}

/// How NOMAD treats the limits of `outputs`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Barrier {
    Progressive,
    Extreme,
}
