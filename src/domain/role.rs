//! What the user wants of an output, and the columns that say so to a solver.
//!
//! A solver knows only values to minimize, and values that must be at most 0. So a line of
//! `Outputs` is what the simulator printed, followed by a [`Derived`] column for each goal and each
//! side of a limit that the printed values do not already put that way. Only the printed part is
//! stored.

use serde::{Deserialize, Serialize};

use super::simulation::{Column, Outputs};

/// What is wanted of a printed output.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Minimize,
    Maximize,
    /// It has at least one of the two.
    Within {
        at_least: Option<f64>,
        at_most: Option<f64>,
    },
    Equals {
        value: f64,
        tolerance: f64,
    },
    Recorded,
}

impl Role {
    pub fn is_goal(self) -> bool {
        matches!(self, Self::Minimize | Self::Maximize)
    }

    /// The least and the most that a feasible point may have.
    pub fn limits(self) -> (Option<f64>, Option<f64>) {
        match self {
            Self::Within { at_least, at_most } => (at_least, at_most),
            Self::Equals { value, tolerance } => (Some(value - tolerance), Some(value + tolerance)),
            Self::Minimize | Self::Maximize | Self::Recorded => (None, None),
        }
    }

    /// The columns that put it to a solver: a goal's one, or the upper side and then the lower.
    pub(super) fn derive(self, from: Column) -> Vec<Derived> {
        let column = |sign, offset| Derived { from, sign, offset };
        let (at_least, at_most) = self.limits();
        match self {
            Self::Minimize => vec![column(1.0, 0.0)],
            Self::Maximize => vec![column(-1.0, 0.0)],
            _ => (at_most.map(|limit| column(1.0, limit)).into_iter())
                .chain(at_least.map(|limit| column(-1.0, limit)))
                .collect(),
        }
    }
}

/// A column whose value is `sign` × (the printed column `from` − `offset`).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Derived {
    pub from: Column,
    /// -1 for a goal to maximize, and for a lower limit.
    pub sign: f64,
    /// The limit; 0 for a goal.
    pub offset: f64,
}

impl Derived {
    /// The printed value that gives this one.
    pub fn printed(&self, value: f64) -> f64 {
        self.sign * value + self.offset
    }

    /// It is the mark for "not computed" exactly where the printed value is.
    fn value(&self, printed: f64, not_computed: Option<f64>) -> f64 {
        let value = self.sign * (printed - self.offset) + 0.0;
        match not_computed {
            Some(mark) if printed == mark => mark,
            Some(mark) if value == mark => value.next_down(),
            _ => value,
        }
    }
}

/// Puts the derived columns after the first `printed` of a line.
pub(super) fn judge(
    outputs: &mut Outputs,
    printed: usize,
    derived: &[Derived],
    not_computed: Option<f64>,
) {
    outputs.0.truncate(printed);
    for column in derived {
        outputs.0.push(column.value(outputs[column.from], not_computed));
    }
}

/// An output that must be `value`, give or take `tolerance`. Among the constraints it stands as its
/// two sides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Equality {
    /// The printed column.
    pub column: Column,
    pub value: f64,
    /// Above 0.
    pub tolerance: f64,
}
