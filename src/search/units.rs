//! Finds each variable's unit from the first calls.
//!
//! Bounds may be far too wide, and a start may be far too small, to say how far a variable should
//! move. So the call along each axis is repeated further out if nothing notices it, and further in
//! if it fails or throws an output out of all proportion. An axis that the cheap level takes no
//! notice of gets these calls at the truth.

use super::archive::{Archive, Call, Id};
use super::local::Move;
use super::vector::plus;
use super::{levels, settings};
use crate::domain::problem::Level;
use crate::model::median;

/// The most calls along one axis.
const ATTEMPTS: usize = 8;
/// The most axes that get a truth each without a joint one first.
const FEW: usize = 3;

pub struct Units {
    start: Id,
    level: Level,
    radius: f64,
    /// By axis: the signed length of each call so far, and its site.
    probes: Vec<Vec<(f64, Id)>>,
    /// By axis: whether it is to be probed.
    is_open: Vec<bool>,
    /// A site that moves along all those axes at once.
    joint: Option<Id>,
    queue: Vec<Call>,
}

impl Units {
    pub fn new(archive: &Archive, start: Id, level: Level) -> Self {
        let queue = vec![Call { site: start, level }];
        let probes = vec![Vec::new(); archive.space.dimension()];
        let is_open = archive.space.axes.iter().map(|axis| !axis.is_choice()).collect();
        Self {
            start,
            level,
            radius: levels::first_radius(archive, level),
            probes,
            is_open,
            joint: None,
            queue,
        }
    }

    /// For some of the axes. Where they are many, one call shows first whether any of them matters.
    fn at_the_truth(archive: &mut Archive, start: Id, is_open: Vec<bool>) -> Self {
        let mut units = Self { is_open, ..Self::new(archive, start, archive.truth()) };
        let from = archive.place(start);
        let ways = (0..from.len())
            .filter_map(|k| Some(archive.space.way(from, k, units.next_length(archive, k, &[])?)));
        let (count, place) = ways
            .fold((0, from.to_vec()), |(count, place), way| (count + 1, plus(&place, 1.0, &way)));
        units.joint = archive.enter_near(&place).filter(|_| count > FEW);
        units.queue.extend(units.joint.map(|site| Call { site, level: units.level }));
        units
    }

    /// Once it has converged, the archive has the units.
    pub fn next(&mut self, archive: &mut Archive) -> Move {
        if self.joint.is_some_and(|site| self.is_same(archive, site)) {
            return Move::Converged;
        }
        loop {
            while let Some(call) = self.queue.pop() {
                if archive.is_new(call) {
                    return Move::Call(call);
                }
            }
            let sites = self.probes.iter().flatten().map(|probe| probe.1).chain([self.start]);
            let is_awaited = |site| archive.pending.contains(&Call { site, level: self.level });
            if !self.probes.iter().all(Vec::is_empty) && sites.into_iter().any(is_awaited) {
                return Move::Wait;
            }
            let greatest = self.greatest_changes(archive);
            for axis in (0..self.probes.len()).rev() {
                let Some(mut length) = self.next_length(archive, axis, &greatest) else { continue };
                // A far shorter call would be lost in the rounding of its coordinate.
                if length.abs() < 1e-6 {
                    let factor = length.abs() / self.radius;
                    archive.stretch(
                        &(0..self.probes.len())
                            .map(|k| if k == axis { factor } else { 1.0 })
                            .collect::<Vec<_>>(),
                    );
                    self.probes[axis].iter_mut().for_each(|probe| probe.0 /= factor);
                    length /= factor;
                }
                let from = archive.place(self.start);
                let place = plus(from, 1.0, &archive.space.way(from, axis, length));
                let Some(site) = archive.enter_near(&place) else { continue };
                if self.probes[axis].iter().all(|probe| probe.1 != site) {
                    self.probes[axis].push((length, site));
                    self.queue.push(Call { site, level: self.level });
                }
            }
            if self.queue.is_empty() {
                let factors: Vec<_> =
                    (0..self.probes.len()).map(|k| self.factor(archive, k)).collect();
                archive.stretch(&factors);
                let Some(unseen) = self.unseen(archive) else { return Move::Converged };
                *self = Self::at_the_truth(archive, self.start, unseen);
            }
        }
    }

    /// By axis: whether the cheap level took no notice of it, if so of some and not of all. Only
    /// truths can show what those do.
    fn unseen(&self, archive: &Archive) -> Option<Vec<bool>> {
        let is_same = |own: &(f64, Id)| self.is_same(archive, own.1);
        let unseen: Vec<_> =
            self.probes.iter().map(|own| !own.is_empty() && own.iter().all(is_same)).collect();
        let is_mixed = unseen.contains(&true) && unseen != self.is_open;
        (is_mixed && self.level != archive.truth()).then_some(unseen)
    }

    fn is_same(&self, archive: &Archive, site: Id) -> bool {
        let changes = self.changes(archive, site);
        !changes.is_empty() && changes.iter().all(|&change| change == 0.0 || change.is_nan())
    }

    /// By column: how it has moved from the start to a site. Empty unless both ran.
    fn changes(&self, archive: &Archive, site: Id) -> Vec<f64> {
        let values = |id: Id| archive.sites[id].whole(self.level);
        values(site).zip(values(self.start)).map_or(Vec::new(), |(to, from)| plus(to, -1.0, from))
    }

    fn goal(&self, archive: &Archive) -> f64 {
        archive.sites[self.start].at(self.level).map_or(f64::NAN, |values| values[0])
    }

    fn greatest_changes(&self, archive: &Archive) -> Vec<f64> {
        let mut greatest = vec![0.0_f64; archive.terms.width()];
        for &(_, site) in self
            .probes
            .iter()
            .filter_map(|own| own.iter().min_by(|a, b| a.0.abs().total_cmp(&b.0.abs())))
        {
            // A call that went astray is no measure for the others.
            let (changes, goal) = (self.changes(archive, site), self.goal(archive).abs());
            let is_astray = changes
                .first()
                .is_some_and(|rise| goal > 0.0 && rise.abs() > settings::WILD * goal);
            let changes = greatest.iter_mut().zip(changes).filter(|_| !is_astray);
            changes.for_each(|(greatest, change)| *greatest = greatest.max(change.abs()));
        }
        greatest
    }

    fn next_length(&self, archive: &Archive, axis: usize, greatest: &[f64]) -> Option<f64> {
        let (own, at) = (&archive.space.axes[axis], archive.place(self.start)[axis]);
        let inward = |length: f64| if at + length <= own.upper { length } else { -length };
        let probes = &self.probes[axis];
        let Some(&(length, site)) = probes.last() else {
            return self.is_open[axis].then(|| inward(self.radius));
        };
        let goal = archive.sites[self.start].at(self.level).filter(|_| probes.len() < ATTEMPTS)?[0];
        let (changes, was) = (self.changes(archive, site), probes[0].0.abs());
        let rise = changes.first()?.abs();
        let effect =
            changes.iter().zip(greatest).map(|(own, most)| own.abs() / most).fold(0.0, f64::max);
        let longest = self.radius * (own.upper - own.lower);
        // A goal of 0 has no size, so the other axes give it one.
        let rises = self
            .probes
            .iter()
            .filter_map(|own| Some(self.changes(archive, own.first()?.1).first()?.abs()));
        let size = if goal == 0.0 { median(rises).unwrap_or(0.0) } else { goal.abs() };
        if rise > settings::PROPORTION * size
            && length.abs() <= was
            && self.is_steep(archive, axis, 0)
        {
            // A penalty lies on one side only, and says nothing of the unit.
            if probes.len() == 1 && (own.lower..=own.upper).contains(&(at - length)) {
                return Some(-length);
            }
            let shorter = if size == 0.0 { 1e-3 } else { (size / rise).sqrt() };
            Some(length * shorter.max(1e-12))
        } else if length.abs() <= was && self.has_burst(archive, axis) {
            Some(length / 10.0)
        } else if effect < settings::UNNOTICED
            && length.abs() >= was
            && 2.0 * length.abs() < longest
        {
            Some(inward((length.abs() * (0.3 / effect).min(1e3)).min(longest)))
        } else {
            None
        }
    }

    /// Whether the latest call moved a limited output by far more than its room, and than any other
    /// axis moves it.
    fn has_burst(&self, archive: &Archive, axis: usize) -> bool {
        let latest = |own: &Vec<(f64, Id)>| {
            own.last().map_or(Vec::new(), |own| self.changes(archive, own.1))
        };
        let (changes, start) = (
            self.probes.iter().map(latest).collect::<Vec<_>>(),
            archive.sites[self.start].at(self.level),
        );
        (1..changes[axis].len()).any(|column| {
            let others = changes.iter().enumerate().filter(|own| own.0 != axis);
            let most = others
                .filter_map(|own| own.1.get(column))
                .fold(0.0, |most, own| own.abs().max(most));
            let (value, (lower, upper)) =
                (start.map_or(0.0, |own| own[column]), archive.terms.limits[column]);
            let room = (value - lower).abs().min((upper - value).abs());
            most > 0.0
                && changes[axis][column].abs() > settings::PROPORTION * most.max(room)
                && self.is_steep(archive, axis, column)
        })
    }

    /// Whether an output rose faster than in proportion, from the latest call to the one before it.
    fn is_steep(&self, archive: &Archive, axis: usize, column: usize) -> bool {
        let slope = |&(length, site): &(f64, Id)| {
            self.changes(archive, site).get(column).map(|rise| (rise / length).abs())
        };
        match &self.probes[axis][..] {
            [.., long, short] if long.0 != -short.0 => {
                slope(long) > slope(short).map(|slope| 3.0 * slope)
            }
            _ => true,
        }
    }

    /// The latest call has the right length, unless it showed nothing new.
    fn factor(&self, archive: &Archive, axis: usize) -> f64 {
        let length = match &self.probes[axis][..] {
            [.., before, last]
                if last.0.abs() < before.0.abs()
                    && !(0..archive.terms.width())
                        .any(|column| self.is_steep(archive, axis, column)) =>
            {
                before.0
            }
            [first, .., last]
                if self.changes(archive, last.1).iter().all(|&change| change == 0.0)
                    && !archive.space.axes[axis].upper.is_finite() =>
            {
                first.0
            }
            [.., before, last]
                if last.0.abs() > before.0.abs()
                    && self.changes(archive, last.1).first().is_none_or(|rise| {
                        rise.abs()
                            > settings::PROPORTION
                                * self.changes(archive, before.1)[0]
                                    .abs()
                                    .max(self.goal(archive).abs())
                    }) =>
            {
                before.0
            }
            [.., last] => last.0,
            [] => self.radius,
        };
        length.abs() / self.radius
    }
}
