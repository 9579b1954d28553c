//! Tries each variable alone against a limit that only a truth shows, and only once it is broken.
//!
//! Some variables hardly matter to such a limit. A truth that moves many cannot tell which, and a
//! model shares the blame among them all.

use super::outlook::Belief;
use crate::domain::problem::Level;
use crate::search::archive::{Archive, Call, Id};
use crate::search::settings;
use crate::search::vector::{excess, plus};

/// A move along one axis, by a signed length.
type Try = (usize, f64);

pub struct Screen {
    open: Vec<Try>,
    running: Vec<(Try, Id)>,
    /// The greatest gain of a first try.
    greatest: f64,
}

impl Screen {
    /// Many truths have shown already what it would.
    pub fn new(archive: &Archive) -> Self {
        let size = archive.space.dimension();
        let axes = (0..size).filter(|_| archive.reached(archive.truth()).len() <= size);
        let open = axes.flat_map(|k| [(k, settings::SCREEN), (k, -settings::SCREEN)]).collect();
        Self { open, running: Vec::new(), greatest: 0.0 }
    }

    /// The next call from the best truth. A variable goes further for as long as the limits hold.
    pub fn next(
        &mut self,
        archive: &mut Archive,
        belief: &Belief,
        level: Level,
        best: Id,
    ) -> Option<Call> {
        let (model, aim) = (&belief.model, &belief.merit.aim);
        while let Some(ended) = self.running.iter().position(|own| !archive.is_busy(own.1)) {
            let ((axis, length), site) = self.running.swap_remove(ended);
            let (own, theirs) = (model.cheap_at(archive, site), model.cheap_at(archive, best));
            let breaks = |values: &[f64], j: usize| excess(values[j], aim.limits[j]) != 0.0;
            let is_safe = archive.sites[site].has_run(level)
                && (0..own.len() - 1).all(|j| breaks(&theirs, j) || !breaks(&own, j));
            let (gain, call) =
                (theirs[aim.goal] - own[aim.goal], Call { site, level: archive.truth() });
            if belief.holds(archive, site) {
                self.open.push((axis, settings::SCREEN_GROWTH * length));
            } else if is_safe
                && archive.is_new(call)
                && gain > settings::LEAST_SCREEN * self.greatest
            {
                self.greatest =
                    self.greatest.max(f64::from(length.abs() == settings::SCREEN) * gain);
                self.open.retain(|own| own.0 != axis);
                self.running.push(((axis, length), site));
                return Some(call);
            }
        }
        let (from, every) = (archive.place(best).to_vec(), vec![true; aim.limits.len()]);
        let mut foreseen: Vec<_> = self
            .open
            .iter()
            .map(|&(axis, length)| {
                let place = plus(&from, 1.0, &archive.space.way(&from, axis, length));
                (model.values(&place, &every)[aim.goal], (axis, length), place)
            })
            .collect();
        foreseen.sort_by(|a, b| a.0.total_cmp(&b.0));
        foreseen.into_iter().find_map(|(_, tried, place)| {
            self.open.retain(|&own| own != tried);
            let call = archive.new_call(&place, level)?;
            self.running.push((tried, call.site));
            Some(call)
        })
    }
}
