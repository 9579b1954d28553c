//! The state of a run.

use serde::{Deserialize, Serialize};

use super::budget::Ledger;
use crate::domain::answer::{Answer, Incumbent};
use crate::domain::front::Front;
use crate::domain::standing::{Shortfall, Standing};

/// What a run's answers add up to.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RunState {
    pub incumbent: Option<Incumbent>,
    pub ledger: Ledger,
    /// The least of the true violations before the first feasible point.
    pub closest: Option<Shortfall>,
    /// With several objectives, this is what a point must escape. The incumbent is then only the
    /// best by the first.
    pub front: Front,
}

impl RunState {
    /// The incumbent's objective (the paper's f*).
    pub fn best(&self) -> Option<f64> {
        self.incumbent.as_ref().map(|incumbent| incumbent.f)
    }

    /// What a point must beat. `None` until the truth has given a result.
    pub fn standing(&self) -> Option<Standing> {
        self.best().map(Standing::Feasible).or(self.closest.map(Standing::Infeasible))
    }

    pub fn add(&mut self, answer: &Answer) {
        if let Some(f) = answer.f.filter(|&f| self.best().is_none_or(|best| f < best)) {
            self.incumbent = Some(Incumbent { x: answer.x.clone(), f });
        }
        if let Some(own) = answer.shortfall
            && self.closest.is_none_or(|least| own.is_less_than(&least))
        {
            self.closest = Some(own);
        }
        answer.objectives.iter().for_each(|objectives| self.front.add(objectives));
        self.ledger.add(answer);
    }
}
