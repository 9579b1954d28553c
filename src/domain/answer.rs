//! One answer to the solver.

use serde::{Deserialize, Serialize};

use crate::domain::problem::Level;
use crate::domain::simulation::Outputs;
use crate::domain::standing::Shortfall;

/// Why a point's evaluation ended where it did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    /// It was simulated at the truth.
    #[default]
    Truth,
    APriori,
    Infeasible,
    /// It cannot beat the incumbent.
    NoBetter,
    /// The truth gave no result.
    Failed,
}

impl Reason {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Truth => "reached the truth",
            Self::APriori => "violates an a priori constraint",
            Self::Infeasible => "infeasible",
            Self::NoBetter => "cannot beat the incumbent",
            Self::Failed => "failed",
        }
    }
}

/// A stop that was checked at the truth.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Audit {
    /// Where the point would have stopped.
    pub fidelity: f64,
    pub reason: Reason,
    /// The constraints that it was claimed to violate.
    #[serde(default)]
    pub constraints: Vec<usize>,
    /// The truth contradicted the reason.
    pub wrong: bool,
}

/// What the solver was told of a point, and why. `docs/store.md` describes the fields.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub run: String,
    pub method: String,
    pub x: Vec<f64>,
    /// The last fidelity evaluated.
    pub fidelity: f64,
    pub reason: Reason,
    /// The numbers of the constraints that stopped it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub constraints: Vec<usize>,
    /// The point violates an a priori constraint, whether or not that stopped it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub violates_a_priori: bool,
    /// `None` for a failed evaluation.
    pub told: Option<Outputs>,
    /// The true objective of a point that the truth shows feasible. Only this makes an incumbent.
    pub f: Option<f64>,
    /// With several objectives: all of them, where `f` is the first. Only this enters a front.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub objectives: Option<Vec<f64>>,
    /// For a point that the truth shows infeasible, while the run has no feasible one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shortfall: Option<Shortfall>,
    /// The run's f* before this point.
    pub incumbent: Option<f64>,
    /// The cost of the simulations behind the answer, whether new or stored.
    pub cost: f64,
    pub cost_if_resumed: f64,
    /// The part of `cost` spent on probes and audits.
    #[serde(default)]
    pub exploration: f64,
    /// What the truth alone cost, or the method's estimate of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline: Option<f64>,
    /// The chance that its stop is wrong, as the method saw it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub doubt: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub audit: Option<Audit>,
    /// The fidelities at which the point has a result.
    pub fidelities: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub assignment: Option<Vec<Level>>,
    /// For a point of the DIDS cache: each constraint's lowest representative fidelity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub representative: Option<Vec<f64>>,
    /// A digest of the settings that decided the answer.
    pub setup: String,
    /// A digest of the goals, limits and bounds that it was given under. The store sets it.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub terms: String,
    /// It repeats an earlier answer.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub retraced: bool,
}

impl Answer {
    /// Whether it carries the truth's values.
    pub fn is_verified(&self) -> bool {
        self.reason == Reason::Truth
    }

    /// Whether the point broke a known constraint, and was never simulated.
    pub(crate) fn was_turned_away(&self) -> bool {
        self.reason == Reason::APriori && self.constraints.is_empty()
    }

    pub fn is_stopped(&self) -> bool {
        !matches!(self.reason, Reason::Truth | Reason::Failed)
    }
}

/// The best point of a run, verified at the truth.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Incumbent {
    pub x: Vec<f64>,
    pub f: f64,
}
