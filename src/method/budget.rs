//! What `auto` may spend on probes and audits, and when an audit is due.

use serde::{Deserialize, Serialize};

use crate::domain::answer::{Answer, Reason};

/// The share of the base case's cost that may go to learning, beyond one truth to start with.
pub const SHARE_OF_BASE: f64 = 0.03;
/// The share of the savings that may go to learning too.
const SHARE_OF_SAVINGS: f64 = 0.15;
/// An audit comes after this many stops in a row. A level that turns misleading can stop every
/// point, and then no truth comes by to show it.
const STREAK: u32 = 24;
/// And after this many in a row on values that are out of line with the level's earlier ones.
const ODD_STREAK: u32 = 4;
/// The doubt of such a stop: the model's own figure means nothing there.
pub const ODD: f64 = 1.0;
/// A stop that is less likely than this to be wrong, and is, shows that the level has changed.
pub const SURE: f64 = 0.01;

/// A run's accounts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Ledger {
    /// What the truth alone would have cost, in part estimated.
    pub base: f64,
    pub spent: f64,
    /// The part of `spent` that went to probes and audits.
    pub explored: f64,
    /// Stops since the last truth.
    streak: u32,
    /// How many of the last of them were odd.
    odd_streak: u32,
}

impl Ledger {
    pub fn add(&mut self, answer: &Answer) {
        self.base += answer.baseline.unwrap_or(answer.cost);
        self.spent += answer.cost;
        self.explored += answer.exploration;
        match answer.reason {
            Reason::Infeasible | Reason::NoBetter => {
                self.streak += 1;
                self.odd_streak = if answer.doubt == Some(ODD) { self.odd_streak + 1 } else { 0 };
            }
            // A truth that ended at once, on an a priori constraint, shows nothing.
            Reason::Truth if !answer.violates_a_priori => (self.streak, self.odd_streak) = (0, 0),
            _ => {}
        }
    }

    /// What is left for probes and audits. Screening that loses more than it saves comes out of
    /// it too, so the run's whole loss is bounded.
    pub fn available(&self, truth_cost: f64) -> f64 {
        let saved = self.base - (self.spent - self.explored);
        let from_savings = if saved > 0.0 { SHARE_OF_SAVINGS * saved } else { saved };
        truth_cost + SHARE_OF_BASE * self.base + from_savings - self.explored
    }

    /// Whether the run has lost all that it may, and must keep to the truth for now.
    pub fn is_overdrawn(&self, truth_cost: f64) -> bool {
        self.spent - self.base > truth_cost + SHARE_OF_BASE * self.base
    }

    pub fn audit_is_due(&self) -> bool {
        self.streak >= STREAK || self.odd_streak >= ODD_STREAK
    }
}
