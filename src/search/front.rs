//! Several goals. Each descent adds one point to the front: it minimizes one goal, with the others
//! held to limits that lie in the front's widest gap.

use fastrand::Rng;

use super::archive::{Archive, Id, Values, is_feasible};
use super::local::Aim;
use super::settings;

/// The most pairs of points between which a gap is looked for.
const PAIRS: usize = 600;

#[derive(Default)]
pub struct Gaps {
    /// The goals that have been aimed at, whether or not a point was found there.
    targets: Vec<Vec<f64>>,
    aims: usize,
}

/// Where a descent starts, what it is after, and the point that its goal is measured from.
pub struct Errand {
    pub aim: Aim,
    pub start: Id,
    pub origin: Option<Id>,
}

/// The feasible truths that no other beats on every goal.
fn members<'a>(archive: &'a Archive) -> Vec<(Id, &'a Values)> {
    let goals = archive.terms.goals;
    let beats = |a: &Values, b: &Values| (0..goals).all(|goal| a[goal] <= b[goal]);
    let mut front: Vec<(Id, &Values)> = Vec::new();
    for (id, values) in archive.truths().filter(|(_, own)| is_feasible(own, &archive.terms.limits))
    {
        if !front.iter().any(|other| beats(other.1, values)) {
            front.retain(|other| !beats(values, other.1));
            front.push((id, values));
        }
    }
    front
}

/// Up to `count` of them, as far apart as can be.
pub fn spread(archive: &Archive, count: usize) -> Vec<Id> {
    let mut front = members(archive);
    let ranges = ranges(&front, archive.terms.goals);
    let mut chosen: Vec<(Id, &Values)> = Vec::new();
    while chosen.len() < count && !front.is_empty() {
        let room = |own: &Values| {
            chosen.iter().map(|other| lead(own, other.1, &ranges)).fold(f64::MAX, f64::min)
        };
        front.sort_by(|a, b| room(a.1).total_cmp(&room(b.1)).then(b.1[0].total_cmp(&a.1[0])));
        chosen.extend(front.pop());
    }
    chosen.into_iter().map(|own| own.0).collect()
}

impl Gaps {
    /// Each goal is minimized alone at first, and again now and then. `None` without a front.
    pub fn next(&mut self, archive: &Archive, rng: &mut Rng) -> Option<Errand> {
        let (front, goals) = (members(archive), archive.terms.goals);
        let (ranges, mut limits) = (ranges(&front, goals), archive.terms.limits.clone());
        let by = |goal: usize| {
            move |a: &&(Id, &Values), b: &&(Id, &Values)| a.1[goal].total_cmp(&b.1[goal])
        };
        let errand = |goal: usize, limits, start: Id| {
            let origin = front.iter().max_by(by(goal)).map(|own| own.0).filter(|&id| id != start);
            Errand { aim: Aim { goal, limits }, start, origin }
        };
        self.aims += usize::from(!front.is_empty());
        if self.aims % (settings::ENDS * goals) < goals || front.len() < 2 {
            let goal = self.aims % goals;
            return Some(errand(goal, limits, front.iter().min_by(by(goal))?.0));
        }
        let gap = |_| {
            let [a, b] = [(); 2].map(|()| front[rng.usize(..front.len())]);
            let middle: Vec<_> = (0..goals).map(|goal| a.1[goal] / 2.0 + b.1[goal] / 2.0).collect();
            let others = front.iter().map(|own| own.1).chain(&self.targets);
            let width = others.map(|other| lead(&middle, other, &ranges)).fold(f64::MAX, f64::min);
            (width, middle, a, b)
        };
        let (_, middle, a, b) = (0..PAIRS).map(gap).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let difference = |goal: &usize| (a.1[*goal] - b.1[*goal]).abs() / ranges[*goal];
        let goal = (0..goals).max_by(|a, b| difference(a).total_cmp(&difference(b)))?;
        (0..goals).filter(|&other| other != goal).for_each(|other| limits[other].1 = middle[other]);
        let away =
            |own: &&(Id, &Values)| lead(&middle, own.1, &ranges).max(lead(own.1, &middle, &ranges));
        let start = front.iter().min_by(|a, b| away(a).total_cmp(&away(b)))?.0;
        self.targets.push(middle);
        Some(errand(goal, limits, start))
    }
}

/// How far one point is ahead of another on the goal where it leads most, in ranges of the front.
fn lead(own: &[f64], other: &[f64], ranges: &[f64]) -> f64 {
    ranges
        .iter()
        .enumerate()
        .map(|(goal, range)| (other[goal] - own[goal]) / range)
        .fold(f64::MIN, f64::max)
}

fn ranges(front: &[(Id, &Values)], goals: usize) -> Vec<f64> {
    let range = |goal: usize| {
        let values = || front.iter().map(|own| own.1[goal]);
        (values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min))
            .max(f64::MIN_POSITIVE)
    };
    (0..goals).map(range).collect()
}
