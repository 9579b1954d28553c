//! Who spends the budget next: whichever way of searching is paying.

use super::ladder::Sight;

/// A way's turn counts this much beside its next.
const MEMORY: f64 = 0.03;
/// The share of all gains so far that a way is hoped to add, for as much again as it has spent.
const HOPE: f64 = 0.04;

/// A way of searching.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// From the best point, on the corrected cheap levels.
    Guided,
    /// The same in bold steps, where a constraint is hidden from them.
    Gamble,
    /// From somewhere else.
    Restart,
    /// From the best point, on the truth alone.
    Unguided,
    /// A leg of NOMAD.
    Nomad,
}

/// How they share the budget while none is paying, by [`Sight`]. Where the cheap levels cannot tell
/// what is feasible, a new start costs many truths.
const SHARES: [(Way, [f64; 3]); 5] = [
    (Way::Guided, [2.0, 2.0, 0.5]),
    (Way::Gamble, [0.0, 0.5, 6.0]),
    (Way::Restart, [1.0, 0.25, 0.25]),
    (Way::Unguided, [0.3; 3]),
    (Way::Nomad, [0.5; 3]),
];

#[derive(Clone, Copy, Debug, Default)]
struct Account {
    spent: f64,
    /// Over its latest turns.
    recent_gain: f64,
    recent_cost: f64,
    /// It has nothing more to offer until the best point moves.
    is_exhausted: bool,
}

/// A way's priority is its recent gain per cost, plus a hope that fades as it is paid for. So a
/// way that pays keeps the budget, and when none does they share it. Costs are in truths.
#[derive(Debug, Default)]
pub struct Turns {
    accounts: [Account; SHARES.len()],
    /// Since the first feasible point; before it, in violation.
    gained: f64,
}

impl Turns {
    pub fn spent(&self) -> f64 {
        self.accounts.iter().map(|account| account.spent).sum()
    }

    /// How long a turn lasts.
    pub fn length(&self) -> f64 {
        (0.08 * self.spent()).max(5.0)
    }

    /// `gain` is `None` for the turn that found the first feasible point.
    pub fn settle(&mut self, way: Way, cost: f64, gain: Option<f64>, has_converged: bool) {
        self.gained = gain.map_or(0.0, |gain| self.gained + gain);
        let share = gain.map_or(1.0, |gain| if gain > 0.0 { gain / self.gained } else { 0.0 });
        for account in self.accounts.iter_mut().filter(|_| share > 0.0) {
            account.is_exhausted = false;
            account.recent_gain *= 1.0 - share;
        }
        let account = &mut self.accounts[way as usize];
        account.spent += cost;
        account.recent_gain = MEMORY * account.recent_gain + share;
        account.recent_cost = MEMORY * account.recent_cost + cost;
        account.is_exhausted = has_converged;
    }

    pub fn next(&self, sight: Sight, is_possible: impl Fn(Way) -> bool) -> Option<Way> {
        let priorities = SHARES.into_iter().filter_map(|(way, shares)| {
            let account = self.accounts[way as usize];
            let paying = account.recent_gain / account.recent_cost.max(1.0);
            let hope = HOPE * shares[sight as usize] / (account.spent + self.length());
            (is_possible(way) && !account.is_exhausted).then_some((hope + paying, way))
        });
        priorities.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|best| best.1)
    }

    /// Hands a way's latest gains to another, which is taken to do its work better.
    pub fn hand_over(&mut self, from: Way, to: Way) {
        let gain = std::mem::take(&mut self.accounts[from as usize].recent_gain);
        self.accounts[to as usize].recent_gain += gain;
    }
}
