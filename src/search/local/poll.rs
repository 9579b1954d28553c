//! The calls that mend the model's geometry: where its error could hide the greatest gain.
//!
//! The directions are the axes, and the axes turned to follow the limits that hold the centre back.
//! Along each, the hope is the most by which the Lagrangian's error could outweigh its rise.

use super::model::Term;
use super::step::Subproblem;
use crate::domain::problem::Level;
use crate::search::archive::{Archive, Call, Id, Query};
use crate::search::space::Ball;
use crate::search::vector::{Basis, add, dot, norm, plus};

/// How many times as far as a poll the gain that it hopes for may lie.
pub const FURTHEST: f64 = 2.5;
/// The leaps that are worked out in full.
const LEAPS: usize = 4;
/// A site covers its direction from this many radii away.
const COVER: f64 = 3.0;

#[derive(Clone, Debug)]
pub struct Poll {
    pub place: Vec<f64>,
    pub hope: f64,
    /// It changes a choice, or moves on a grid. Its hope is then this error less a rough rise.
    pub leap: Option<f64>,
}

/// Polls to the wall of the region for the error of one term, the most hopeful first. `factors`
/// weigh the columns, and a gain may lie up to `furthest` times as far out.
pub fn polls(
    around: &Subproblem,
    term: Term,
    factors: &[f64],
    furthest: f64,
    is_taken: impl Fn(&[f64]) -> bool,
) -> Vec<Poll> {
    let Subproblem { space, model, merit, region: Ball { centre, radius, reach }, .. } = around;
    let length = *radius;
    let wanted: Vec<_> = factors.iter().map(|&factor| factor != 0.0).collect();
    let gradients = model.gradients(centre, &wanted);
    let limits: Vec<_> = (0..factors.len())
        .filter(|&j| wanted[j] && j != merit.aim.goal && factors[j] == merit.multipliers[j])
        .collect();
    let mut slope = vec![0.0; centre.len()];
    gradients.iter().zip(factors).for_each(|(gradient, &factor)| add(&mut slope, factor, gradient));

    let is_inside = |k: usize| space.axes[k].lower < centre[k] && centre[k] < space.axes[k].upper;
    let is_real = |k: usize| space.axes[k].step(centre[k]) == 0.0;
    let known = |is_held: &dyn Fn(f64, f64) -> bool| {
        let held = around.planes.iter().filter(|plane| is_held(plane.limits.0, plane.limits.1));
        held.map(|plane| &plane.normal).collect::<Vec<_>>()
    };
    let allowed = Tangents::new(known(&|lower, upper| lower == upper), is_real);
    let mut held = known(&|lower, upper| (-lower).min(upper) < 0.01 * length);
    held.extend(limits.iter().map(|&j| &gradients[j]));
    let along = Tangents::new(held, |k| is_real(k) && is_inside(k));

    let (mut ways, mut are_real) = (Vec::new(), Vec::new());
    for (k, sign) in (0..centre.len()).flat_map(|k| [(k, 1.0), (k, -1.0)]) {
        let length = if is_real(k) { reach[k] } else { length };
        let straight = space.way(centre, k, sign * length);
        let mut turned = vec![allowed.turn(&straight), along.turn(&straight)];
        turned.dedup();
        for mut way in turned.into_iter().filter(|_| sign > 0.0 || !space.axes[k].is_choice()) {
            let size = norm(&way);
            if size > 0.05 * length || (!is_real(k) && size > 0.0) {
                let factor = if is_real(k) {
                    1.0 / around.region.depth(&plus(centre, 1.0, &way))
                } else {
                    1.0
                };
                for ((own, axis), at) in way.iter_mut().zip(&space.axes).zip(centre) {
                    *own = (factor * *own).max(axis.floor(*at) - at).min(axis.upper - at);
                }
                ways.push(way);
                are_real.push(is_real(k));
            }
        }
    }
    let places: Vec<_> = ways.iter().map(|way| plus(centre, 1.0, way)).collect();
    let (errors, here) =
        (model.errors_of_change(term, centre, &places, factors), model.values(centre, &wanted));
    let poll = |(index, way): (usize, &Vec<f64>)| {
        let there = model.values(&places[index], &wanted);
        let changes =
            (0..factors.len()).filter(|&j| wanted[j]).map(|j| factors[j] * (there[j] - here[j]));
        let rise: f64 = changes.filter(|change| !change.is_nan()).sum();
        let leaving: f64 =
            limits.iter().map(|&j| (factors[j] * dot(&gradients[j], way)).abs()).sum();
        if !are_real[index] {
            return Poll {
                place: places[index].clone(),
                hope: errors[index] - rise,
                leap: Some(errors[index]),
            };
        }
        if there[there.len() - 1] > here[here.len() - 1].max(0.0) + 0.1 * length {
            return Poll { place: Vec::new(), hope: f64::NAN, leap: None };
        }
        let straight = dot(&slope, way);
        let (fall, bend) =
            (errors[index] - straight.max(0.0) - leaving, (rise - straight).max(0.0));
        let share = (fall / (2.0 * bend)).max(0.0).min(furthest);
        let hope = if fall > 0.0 { share * (fall - share * bend) } else { fall };
        Poll { place: plus(centre, share.clamp(0.5, 1.0), way), hope, leap: None }
    };
    let mut polls: Vec<_> =
        ways.iter().enumerate().map(poll).filter(|poll| !poll.hope.is_nan()).collect();
    polls.sort_by(|a, b| b.hope.total_cmp(&a.hope));
    // The real variables follow a leap as far as the model says that they should.
    let (before, mut leaps) = (merit.of(around.values, false), Vec::new());
    polls.retain_mut(|poll| {
        let Some(error) = poll.leap else { return true };
        let grid: Vec<_> = space
            .snap(&poll.place)
            .iter()
            .enumerate()
            .map(|(k, &at)| if is_real(k) { centre[k] } else { at })
            .collect();
        if leaps.contains(&grid) || leaps.len() >= LEAPS {
            return false;
        }
        let step = around.after_leap(&grid);
        (poll.hope, poll.place) = (error + before - merit.of(&step.values, false), step.place);
        leaps.push(grid);
        !is_taken(&poll.place) || {
            leaps.pop();
            false
        }
    });
    polls.sort_by(|a, b| b.hope.total_cmp(&a.hope));
    polls
}

/// Turns a way so that it runs along some planes, by moving the free axes alone.
struct Tangents {
    /// Each normal, and its free part. The free parts are orthonormal.
    normals: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Tangents {
    fn new(planes: Vec<&Vec<f64>>, is_free: impl Fn(usize) -> bool) -> Self {
        let mut normals: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        for plane in planes {
            let size = norm(plane);
            let mut normal: Vec<_> = plane.iter().map(|slope| slope / size).collect();
            for (other, free) in &normals {
                let along = dot(&normal, free);
                add(&mut normal, -along, other);
            }
            let free: Vec<_> =
                (0..normal.len()).map(|k| f64::from(is_free(k)) * normal[k]).collect();
            let length = norm(&free);
            if length > 0.01 {
                let unit = |vector: Vec<f64>| vector.into_iter().map(|own| own / length).collect();
                normals.push((unit(normal), unit(free)));
            }
        }
        Self { normals }
    }

    fn turn(&self, way: &[f64]) -> Vec<f64> {
        let mut turned = way.to_vec();
        self.normals.iter().for_each(|(normal, free)| add(&mut turned, -dot(normal, way), free));
        turned
    }
}

/// The calls of up to `count` polls, in directions that differ from each other's and from those of
/// the calls in flight. The first is last.
pub fn calls<'a>(
    archive: &mut Archive,
    polls: impl Iterator<Item = &'a Poll>,
    level: Level,
    ball: &Ball,
    count: usize,
) -> Vec<Call> {
    let (mut covered, mut calls) = (directions(ball, archive.pending_at(level)), Vec::new());
    for poll in polls {
        let way = plus(&poll.place, -1.0, &ball.centre);
        if calls.len() < count
            && covered.lacks(&way)
            && let Some(call) = archive.enter_near(&poll.place).map(|site| Call { site, level })
            && archive.is_open(call)
        {
            covered.extend(&way);
            calls.insert(0, call);
        }
    }
    calls
}

/// The polls in directions that the sites around a ball do not cover.
pub fn unseen<'a>(
    archive: &Archive,
    polls: &'a [Poll],
    level: Level,
    ball: &Ball,
) -> Vec<&'a Poll> {
    let mut covered = seen(archive, level, ball);
    polls.iter().filter(|poll| covered.extend(&plus(&poll.place, -1.0, &ball.centre))).collect()
}

/// A call along each axis that the sites around this one do not cover. The first is last.
pub fn opening(archive: &mut Archive, around: Id, level: Level, radius: f64) -> Vec<Call> {
    let ball = archive.space.ball(archive.place(around), radius);
    let (mut covered, mut calls, centre) = (seen(archive, level, &ball), Vec::new(), &ball.centre);
    for (k, axis) in
        archive.space.axes.clone().iter().enumerate().filter(|(_, axis)| !axis.is_choice())
    {
        let first = if axis.upper - centre[k] > radius.min(centre[k] - axis.lower) {
            radius
        } else {
            -radius
        };
        for way in [first, -first].map(|length| archive.space.way(centre, k, length)) {
            if covered.lacks(&way)
                && let Some(call) = archive.new_call(&plus(centre, 1.0, &way), level)
                && covered.extend(&plus(archive.place(call.site), -1.0, centre))
            {
                calls.insert(0, call);
                break;
            }
        }
    }
    calls
}

/// The directions of the calls around a ball that have run, or are running.
fn seen(archive: &Archive, level: Level, ball: &Ball) -> Basis {
    let near = archive.nearest(level, Query::near(&ball.centre, 3 * ball.centre.len()));
    let near =
        near.iter().filter(|&&id| archive.sites[id].has_run(level)).map(|&id| archive.place(id));
    directions(ball, near.chain(archive.pending_at(level)))
}

fn directions<'a>(ball: &Ball, places: impl Iterator<Item = &'a [f64]>) -> Basis {
    let mut basis = Basis::default();
    for place in places.filter(|place| (0.05..=COVER).contains(&ball.depth(place))) {
        basis.extend(&plus(place, -1.0, &ball.centre));
    }
    basis
}
