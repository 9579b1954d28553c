//! Who spends the budget next.

use super::settings;

/// A way of searching.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// The descent from the best point.
    Local,
    /// Samples of the whole box, and descents from the best of them.
    Global,
    /// A leg of NOMAD.
    Nomad,
}

/// What each way has spent since the last real gain, in truths. A way that gains keeps the budget,
/// and while none does they share it.
#[derive(Default)]
pub struct Turns {
    spent: [f64; 3],
}

impl Turns {
    pub fn charge(&mut self, way: Way, truths: f64) {
        self.spent[way as usize] += truths;
    }

    pub fn spent(&self, way: Way) -> f64 {
        self.spent[way as usize]
    }

    /// The ways, the one that is furthest behind its share first.
    pub fn order(&self) -> [Way; 3] {
        let mut ways = [Way::Local, Way::Global, Way::Nomad];
        ways.sort_by(|&a, &b| self.due(a).total_cmp(&self.due(b)));
        ways
    }

    /// How much the local way has spent when it is this one's turn.
    pub fn due(&self, way: Way) -> f64 {
        let (share, wait) = match way {
            Way::Local => (1.0, 0.0),
            Way::Global => (settings::GLOBAL, settings::GLOBAL_WAIT),
            Way::Nomad => (settings::NOMAD, settings::NOMAD_WAIT),
        };
        self.spent[way as usize] / share + wait
    }
}
