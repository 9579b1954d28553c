//! How a search begins: the starting points, and others until one has a result.

use fastrand::Rng;

use super::archive::{Archive, Id};
use super::descent::Descent;
use super::ladder::Ladder;
use super::outlook::Outlook;
use super::region::{FIRST_RADIUS, Move};
use super::scatter::scatter;
use crate::domain::problem::Level;

const LOWEST: Level = Level(0);
/// The calls per variable of a head start. What they cost beside a truth is not known yet.
const CALLS: usize = 8;

pub struct Opening {
    starts: Vec<Id>,
    /// How many of them have been asked for.
    asked: usize,
    /// There are more workers than starts.
    has_spare_workers: bool,
    head_start: Option<HeadStart>,
    /// The points that were tried in place of the starts.
    others: usize,
}

/// Work for the other workers while the first truths run: a descent on the lowest level as it is,
/// and then the truth at its best point. The guided search takes over both.
struct HeadStart {
    ladder: Ladder,
    descent: Descent,
    calls_left: usize,
}

impl Opening {
    pub fn new(starts: Vec<Id>, workers: usize) -> Self {
        Self {
            has_spare_workers: workers > starts.len(),
            starts,
            asked: 0,
            head_start: None,
            others: 0,
        }
    }

    /// The next call on a start; `None` once each has its truth, or is running it.
    pub fn start(&mut self, archive: &Archive) -> Option<Move> {
        let (truth, first) = (archive.problem.truth(), &archive.sites[self.starts[0]]);
        let call = |id: Id, level| Move::Call {
            place: archive.sites[id].place.clone(),
            level,
            is_step: false,
        };
        let is_new = first.at(truth).is_none() && archive.cost(truth).is_none();
        // A point runs one level at a time, so the lowest comes first if others are to build on it.
        if self.has_spare_workers && is_new && self.asked == 0 && truth > LOWEST {
            match first.pending {
                Some(LOWEST) => return Some(Move::Wait),
                None if first.at(LOWEST).is_none() => return Some(call(self.starts[0], LOWEST)),
                None if first.has_run(LOWEST) && archive.space.dimension() > 0 => {
                    self.head_start = Some(HeadStart::new(archive, self.starts[0]));
                }
                _ => {}
            }
        }
        while let Some(&id) = self.starts.get(self.asked) {
            self.asked += 1;
            if archive.sites[id].at(truth).is_none() && archive.sites[id].pending.is_none() {
                return Some(call(id, truth));
            }
        }
        None
    }

    /// The next call while no truth has given a result.
    pub fn advance(&mut self, archive: &Archive, is_early: bool, rng: &mut Rng) -> Move {
        let (truth, first) = (archive.problem.truth(), self.starts[0]);
        if self.starts.iter().all(|&id| archive.sites[id].pending.is_some()) {
            let head_start = self.head_start.as_mut().filter(|_| is_early);
            return head_start.map_or(Move::Wait, |own| own.advance(archive, first, rng));
        }
        // Near the start first, and then further and further away.
        self.others += 1;
        let jump = ((0.05 * self.others as f64).min(1.0), 1.0);
        match scatter(archive, rng, first, jump, truth) {
            Some(place) => Move::Call { place, level: truth, is_step: false },
            None if archive.is_idle() => Move::Converged,
            None => Move::Wait,
        }
    }
}

impl HeadStart {
    fn new(archive: &Archive, start: Id) -> Self {
        let ladder = Ladder::new(vec![LOWEST], archive.width());
        let descent = Descent::new(archive, &ladder, start, FIRST_RADIUS);
        Self { ladder, descent, calls_left: CALLS * archive.space.dimension() }
    }

    fn advance(&mut self, archive: &Archive, start: Id, rng: &mut Rng) -> Move {
        if self.calls_left == 0 {
            return Move::Wait;
        }
        let outlook =
            Outlook { archive, ladder: &self.ladder, incumbent: start, is_closing: false };
        match self.descent.advance(outlook, rng) {
            call @ Move::Call { .. } if self.calls_left > 1 => {
                self.calls_left -= 1;
                call
            }
            Move::Wait => Move::Wait,
            _ => {
                self.calls_left = 0;
                let (place, level) =
                    (&archive.sites[self.descent.focus].place, archive.problem.truth());
                if archive.is_taken(place, level) {
                    Move::Wait
                } else {
                    Move::Call { place: place.clone(), level, is_step: false }
                }
            }
        }
    }
}
