//! Where to start another descent.
//!
//! A batch of cheap calls is scattered over the box. A descent starts from the sample that is
//! furthest from any better point, since that is likely to lie in a basin of its own. It gets a
//! truth only if it could beat the best point.

pub mod hypercube;

use fastrand::Rng;

use super::archive::{Archive, Call, Id, Query};
use super::local::{Aim, Descent, Move, Setting};
use super::settings;
use super::vector::{distance, excess, norm};
use crate::domain::problem::Level;
use crate::model::median;

/// The share of the variables that a sample moves, and by how much at most.
const JUMPS: [(f64, f64); 3] = [(1.0, 1.0), (0.3, 1.0), (0.5, 0.3)];
/// The draws after which a grid is taken to have no point left.
const DRAWS: usize = 200;
/// The samples that are kept in mind; and the best of them that may be starts, and the neighbours
/// that each of those is compared with.
const MEMORY: (usize, usize) = (1000, 50);

#[derive(Default)]
pub struct Explorer {
    pub descent: Option<Descent>,
    /// The samples that no descent has started from.
    samples: Vec<Id>,
    /// The calls of this batch.
    batch: usize,
}

impl Explorer {
    /// It has converged where the level has nothing more to show.
    pub fn next(
        &mut self,
        archive: &mut Archive,
        aim: &Aim,
        level: Level,
        around: Id,
        setting: Setting,
        rng: &mut Rng,
    ) -> Move {
        loop {
            // A descent that has come to the best point would only repeat the main one.
            self.descent.take_if(|own| own.centre == around && setting.rival.is_finite());
            match self.descent.as_mut().map(|descent| descent.next(archive, setting, rng)) {
                None | Some(Move::Converged) => self.descent = None,
                Some(next) => return next,
            }
            let most = (10 * archive.space.dimension()) as f64;
            let size =
                (settings::SCATTER / archive.share(level)).max(setting.spare as f64).min(most);
            if (self.batch as f64) < size
                && let Some(call) = sample(archive, around, level, rng)
            {
                self.samples.push(call.site);
                self.batch += 1;
                return Move::Call(call);
            } else if self.samples.iter().rev().take(self.batch).any(|&id| archive.is_busy(id)) {
                return Move::Wait;
            } else if std::mem::take(&mut self.batch) == 0 {
                return Move::Converged;
            }
            let start = self.take_start(archive, aim, level);
            self.descent = start.map(|start| Descent::new(archive, aim.clone(), level, start));
            if start.is_none() && archive.truths().next().is_none() {
                return Move::Converged;
            }
        }
    }

    fn take_start(&mut self, archive: &Archive, aim: &Aim, level: Level) -> Option<Id> {
        let values = |id: Id| archive.sites[id].whole(level);
        self.samples.retain(|&id| values(id).is_some());
        self.samples.drain(..self.samples.len().saturating_sub(MEMORY.0));
        let spread = |column: usize| {
            let own = self
                .samples
                .iter()
                .filter_map(|&id| Some(values(id)?[column]))
                .filter(|own| !own.is_nan());
            let middle = median(own.clone()).unwrap_or(0.0);
            median(own.map(|own| (own - middle).abs()).filter(|&gap| gap > 0.0))
                .unwrap_or(f64::INFINITY)
        };
        let spreads: Vec<_> = (0..aim.limits.len()).map(spread).collect();
        let score = |id: Id| {
            let each = values(id)?.iter().zip(&aim.limits).zip(&spreads);
            let outside: Vec<_> =
                each.map(|((&own, &limits), spread)| excess(own, limits) / spread).collect();
            let goal =
                Some(values(id)?[aim.goal] / spreads[aim.goal]).filter(|goal| !goal.is_nan());
            Some(goal.unwrap_or(0.0) + 2.0 * norm(&outside))
        };
        let scores: Vec<_> = self.samples.iter().filter_map(|&id| Some((score(id)?, id))).collect();
        let worst = scores.iter().map(|own| own.0).fold(f64::MIN, f64::max);
        let isolation = |&(own, id): &(f64, Id)| {
            let near = archive.nearest(level, Query::near(archive.place(id), MEMORY.1));
            let better =
                near.iter().find(|&&other| score(other).is_some_and(|theirs| theirs < own));
            Some((distance(archive.place(*better.or(near.last())?), archive.place(id)), id))
        };
        // On a plateau no sample is a start.
        let mut ranked: Vec<_> = scores.into_iter().filter(|own| own.0 < worst).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let starts = ranked.iter().take(MEMORY.1).filter_map(isolation);
        let start = starts.max_by(|a, b| a.0.total_cmp(&b.0))?.1;
        self.samples.retain(|&id| id != start);
        Some(start)
    }
}

/// A new call at a random place: anywhere in the box, or in part like a site.
pub fn sample(archive: &mut Archive, around: Id, level: Level, rng: &mut Rng) -> Option<Call> {
    (0..DRAWS * usize::from(archive.space.dimension() > 0)).find_map(|attempt| {
        let (share, reach) = JUMPS[rng.usize(..JUMPS.len())];
        let reach = reach * (1 + attempt / 20) as f64;
        let mut place = archive.place(around).to_vec();
        let moves: Vec<_> = archive.sites[around].x.iter().map(|_| rng.f64() < share).collect();
        for (axis, at) in
            archive.space.axes.iter().zip(&mut place).filter(|(axis, _)| moves[axis.variable])
        {
            let half = if axis.is_choice() { 0.0 } else { axis.step(*at) / 2.0 };
            let (lower, upper) =
                ((*at - reach).max(axis.lower) - half, (*at + reach).min(axis.upper) + half);
            *at = lower + rng.f64() * (upper - lower);
        }
        archive.new_call(&place, level)
    })
}
