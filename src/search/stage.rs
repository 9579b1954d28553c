//! The state of one rung above the lowest: its fence, its round, and its checks.

use super::archive::Id;
use super::merit::{Merit, Sample, is_feasible};
use super::outlook::Outlook;

/// A round goes on while it gains this share of its average. Its calls help later rounds too.
const PERSISTENCE: f64 = 0.3;

/// A check whose result has not been looked at yet.
pub struct Check {
    pub from: Id,
    pub site: Id,
    /// It began while another ran, from the same knowledge.
    pub is_extra: bool,
}

/// The search of the rungs below, since the last check.
#[derive(Default)]
pub struct Round {
    /// For each step of the rung below: the best site, and the cost, before it.
    pub steps: Vec<(Id, f64)>,
    pub spent: f64,
    pub calls: usize,
    /// The rounds of the rung below that have found nothing to check.
    pub fruitless: usize,
}

#[derive(Default)]
pub struct Stage {
    pub centre: Option<Id>,
    /// The fence's radius. There is none until a check has disappointed.
    pub reach: Option<f64>,
    /// The length of the last check's step.
    pub stride: Option<f64>,
    pub round: Round,
    pub checks: Vec<Check>,
}

/// What decides whether a round goes on.
pub struct Standings<'a> {
    pub to_beat: &'a Sample<'a>,
    /// The best of the rung below.
    pub leader: &'a Sample<'a>,
    pub caution: f64,
    /// The latest steps by which progress is judged.
    pub window: usize,
    /// The steps after which a round that has found nothing gives up.
    pub most_steps: usize,
}

impl Round {
    /// A round ends when the rung below gains much less for its cost than the round as a whole
    /// would, counting its check. That settles how many cheap calls a dearer one is worth.
    pub fn is_over(&self, outlook: Outlook, merit: &Merit, now: &Standings, check: f64) -> bool {
        if self.fruitless >= now.window {
            return true;
        }
        let Some(&(earlier, before)) = self.steps.iter().nth_back(now.window - 1) else {
            return false;
        };
        let in_all = merit.gain(&now.to_beat.values, &now.leader.values);
        let is_ready = in_all != 0.0 && is_feasible(&outlook.likely(now.leader.id).values);
        // Cheap calls that have found nothing to check get as much as a check would cost.
        if !is_ready && self.spent < check && self.steps.len() < now.most_steps {
            return false;
        }
        let lately = merit.gain(&outlook.cautious(earlier, now.caution).values, &now.leader.values);
        let worth = PERSISTENCE * in_all.abs() / (self.spent + check);
        lately <= worth * (self.spent - before) || lately.is_nan()
    }
}

impl Stage {
    /// Moves the fence after a check. It closes slowly once it is narrow, since each check that
    /// misses also mends the correction.
    pub fn move_fence(&mut self, has_gained: bool, stride: f64, growth: f64) {
        self.stride = Some(stride);
        self.reach = match self.reach {
            reach if has_gained => reach.map(|reach| reach.max(growth * stride)),
            Some(reach) => {
                let narrower = reach * if reach > 0.4 { 0.7 } else { 0.9 };
                Some(narrower.min(3.0 * stride).max(0.3 * reach))
            }
            None => Some(0.8 * stride),
        };
    }
}
