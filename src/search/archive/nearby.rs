//! Finds the nearest sites without measuring the distance to each.
//!
//! A search asks about one neighbourhood for a long time. So the sites are kept in order of their
//! distance from an anchor there, and the triangle inequality says where a scan may end. Trees do
//! not help in thirty dimensions; this does.

use std::collections::BinaryHeap;

use super::{Id, Site};
use crate::domain::point::squared_distance;

/// The anchor moves once scans have passed over every site this many times: about what that costs.
const PATIENCE: usize = 4;

/// Some of the archive's sites.
#[derive(Clone, Default)]
pub struct Nearby {
    anchor: Vec<f64>,
    /// Each with its distance from the anchor. The first `sorted` are in order.
    members: Vec<(f64, Id)>,
    sorted: usize,
    /// The sites looked at since the anchor moved.
    scanned: usize,
}

/// At most `most` sites, no further than `radius` from `place`.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub place: &'a [f64],
    pub radius: f64,
    pub most: usize,
}

impl<'a> Query<'a> {
    pub fn near(place: &'a [f64], most: usize) -> Self {
        Self { place, radius: f64::INFINITY, most }
    }
}

impl Nearby {
    pub fn add(&mut self, id: Id, place: &[f64]) {
        if self.members.is_empty() {
            self.anchor = place.to_vec();
        }
        self.members.push((squared_distance(place, &self.anchor).sqrt(), id));
    }

    /// The members, the nearest first.
    pub fn find(&mut self, sites: &[Site], query: Query) -> Vec<Id> {
        self.tidy(sites, query.place);
        let offset = squared_distance(query.place, &self.anchor).sqrt();
        // The bits of a distance are ordered as it is.
        let (mut found, mut radius) = (BinaryHeap::new(), query.radius);
        for &(from_anchor, id) in &self.members {
            // The slack is for rounding.
            if from_anchor > (offset + radius) * (1.0 + 1e-9) {
                break;
            }
            self.scanned += 1;
            let distance = squared_distance(&sites[id].place, query.place).sqrt();
            if distance <= radius {
                found.push((distance.to_bits(), id));
                if found.len() > query.most {
                    found.pop();
                    radius = found.peek().map_or(0.0, |&(furthest, _)| f64::from_bits(furthest));
                }
            }
        }
        found.into_sorted_vec().into_iter().map(|(_, id)| id).collect()
    }

    fn tidy(&mut self, sites: &[Site], place: &[f64]) {
        let order = |&(distance, id): &(f64, Id)| (distance.to_bits(), id);
        if self.scanned > PATIENCE * self.members.len() || self.members.len() > 2 * self.sorted {
            (self.anchor, self.scanned) = (place.to_vec(), 0);
            for (distance, id) in &mut self.members {
                *distance = squared_distance(&sites[*id].place, place).sqrt();
            }
            self.members.sort_unstable_by_key(order);
        } else {
            for new in self.sorted..self.members.len() {
                let key = order(&self.members[new]);
                let position = self.members[..new].partition_point(|member| order(member) < key);
                self.members[position..=new].rotate_right(1);
            }
        }
        self.sorted = self.members.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_what_a_full_scan_does_and_passes_over_a_far_cluster() {
        let (mut rng, mut nearby) = (fastrand::Rng::with_seed(1), Nearby::default());
        let (mut sites, mut tests) = (Vec::new(), 0);
        for id in 0..1500 {
            let centre = if id < 1000 { 5.0 } else { id as f64 / 1000.0 };
            let place: Vec<f64> = (0..6).map(|_| centre + rng.f64().round() * rng.f64()).collect();
            nearby.add(id, &place);
            sites.push(Site { place, ..Site::default() });
            let query = Query { place: &sites[id].place, radius: 0.2 + rng.f64(), most: 9 };
            let before = nearby.scanned;
            let found = nearby.find(&sites, query);
            tests += if id < 1400 { 0 } else { nearby.scanned.saturating_sub(before) };

            let distance = |id: &Id| squared_distance(&sites[*id].place, query.place).sqrt();
            let mut all: Vec<Id> = (0..=id).collect();
            all.retain(|id| distance(id) <= query.radius);
            all.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
            all.truncate(query.most);
            assert_eq!(found, all);
        }
        assert!(tests <= 100 * 500, "{tests}");
    }
}
