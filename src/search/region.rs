//! A trust region: the search's way to spend calls at its lowest level.
//!
//! It steps to the best place of a surrogate, as long as that pays. After a step that does not, it
//! polls the axis of which it knows least, and once it knows them all it shrinks. So on a smooth
//! level it is a model-based optimizer, and on a rough one it turns into a direct search.

use fastrand::Rng;

use super::archive::{Archive, Id};
use super::merit::{Merit, Sample, is_feasible};
use super::poll;
use super::space::Ball;
use super::subproblem::Subproblem;
use super::surrogate::Surrogate;
use crate::domain::point::squared_distance;
use crate::domain::problem::Level;
use crate::model::Shape;

/// The radius that a descent starts with, in units of the variables' ranges.
pub const FIRST_RADIUS: f64 = 0.2;
/// Below this, nothing is left to gain.
const LEAST_RADIUS: f64 = 1e-7;
/// The shares of its promised gain by which a step counts as a success, and as one that widens.
const KEPT: (f64, f64) = (0.1, 0.6);

/// What a search wants next.
pub enum Move {
    /// `is_step` is false for a poll.
    Call {
        place: Vec<f64>,
        level: Level,
        is_step: bool,
    },
    /// The results of calls that are running.
    Wait,
    Converged,
}

/// A step whose result has not been looked at yet.
struct Trial {
    from: Id,
    x: Vec<f64>,
    /// In radii.
    length: f64,
    promised: f64,
}

pub struct Region {
    pub radius: f64,
    shapes: Vec<Shape>,
    trials: Vec<Trial>,
    /// The last step did not pay, and no poll has followed it.
    has_missed: bool,
    fits: usize,
}

/// What a region works with.
pub struct Scene<'a> {
    pub archive: &'a Archive<'a>,
    pub level: Level,
    /// The centre, and then its neighbours, the nearest first.
    pub samples: &'a [Sample<'a>],
    pub fences: &'a [Ball],
    /// The radius below which the caller has no use for more.
    pub least_radius: f64,
}

impl Scene<'_> {
    /// The places that show a slope: they have all the values that the centre has.
    fn telling(&self) -> impl Iterator<Item = &[f64]> {
        let centre = &self.samples[0].values;
        let has_all = move |sample: &&Sample| {
            sample.values.iter().zip(centre).all(|(own, centre)| !own.is_nan() || centre.is_nan())
        };
        self.samples.iter().filter(has_all).map(|sample| sample.place)
    }

    /// The new places along the least known axis, of those that are less known than `tolerated`.
    fn polls(&self, radius: f64, tolerated: f64, rng: &mut Rng) -> Vec<Vec<f64>> {
        let (archive, ball) = (self.archive, Ball::new(self.samples[0].place, radius));
        let known = self.telling().chain(archive.pending(self.level));
        let mut axes = poll::unknown_axes(&archive.space, &ball, known, tolerated);
        if tolerated == poll::UNSEEN {
            rng.shuffle(&mut axes);
        }
        let new_steps = |axis| {
            let mut steps = poll::steps(&archive.space, &ball, axis);
            steps.retain(|place| !archive.is_taken(place, self.level));
            rng.shuffle(&mut steps);
            steps
        };
        axes.into_iter().map(new_steps).find(|steps| !steps.is_empty()).unwrap_or_default()
    }
}

impl Region {
    pub fn new(width: usize, radius: f64) -> Self {
        let shapes = vec![Shape::default(); width];
        Self { radius, shapes, trials: Vec::new(), has_missed: false, fits: 0 }
    }

    pub fn propose(&mut self, scene: &Scene, merit: &mut Merit, rng: &mut Rng) -> Move {
        self.review(scene, merit);
        let poll = |place| Move::Call { place, level: scene.level, is_step: false };
        let is_busy = scene.archive.pending(scene.level).next().is_some();
        // A surrogate needs a slope along each axis to begin with.
        if scene.telling().count() <= scene.archive.space.dimension() {
            match scene.polls(self.radius, poll::UNSEEN, rng).pop() {
                Some(place) => return poll(place),
                None if is_busy => return Move::Wait,
                None => {}
            }
        }

        let surrogate = self.fit(scene);
        while self.radius > scene.least_radius.max(LEAST_RADIUS) {
            if std::mem::take(&mut self.has_missed) {
                let found = surrogate.best_of(scene.polls(self.radius, poll::KNOWN, rng), merit);
                self.radius *= if found.is_some() { 0.95 } else { 0.75 };
                if let Some(place) = found {
                    return poll(place);
                }
            }
            if let Some(place) = self.step(scene, &surrogate, merit, rng) {
                return Move::Call { place, level: scene.level, is_step: true };
            }
            if !self.trials.is_empty() {
                // A worker that would be idle may as well poll.
                let found = surrogate.best_of(scene.polls(self.radius, 0.0, rng), merit);
                return found.map_or(Move::Wait, poll);
            }
            self.has_missed = true;
        }
        if is_busy { Move::Wait } else { Move::Converged }
    }

    /// The surrogate's best place, if it is new and promises a gain.
    fn step(
        &mut self,
        scene: &Scene,
        surrogate: &Surrogate,
        merit: &mut Merit,
        rng: &mut Rng,
    ) -> Option<Vec<f64>> {
        let (archive, centre, space) = (scene.archive, &scene.samples[0], &scene.archive.space);
        // Steps that run side by side try longer and shorter ways.
        let stretch = [1.0, 2.0, 0.5, 4.0, 0.25][self.trials.len() % 5];
        let region = &Ball::new(centre.place, stretch * self.radius);
        let mut places =
            Subproblem { space, surrogate, merit, region, fences: scene.fences }.solutions(rng);
        places.retain(|place| {
            let is_near = |other| squared_distance(place, other).sqrt() < self.radius / 10.0;
            !archive.is_taken(place, scene.level) && !archive.pending(scene.level).any(is_near)
        });
        let place = surrogate.best_of(places, merit)?;

        let [here, there] = [centre.place, &place].map(|place| surrogate.values(place));
        // A step towards feasibility must count as a gain, with some of its worth to spare.
        if !is_feasible(&centre.values) && merit.violation(&there) < merit.violation(&here) {
            let dearer = (there[0] - here[0]).max(0.0);
            merit.raise_until(&here, |merit| merit.gain(&here, &there) > dearer / 2.0);
        }
        let promised = Some(merit.gain(&here, &there)).filter(|&gain| gain > 0.0)?;
        let length = space.depth(&Ball::new(centre.place, self.radius), &place);
        self.trials.push(Trial { from: centre.id, x: space.point(&place), length, promised });
        Some(place)
    }

    fn fit(&mut self, scene: &Scene) -> Surrogate {
        // A shape is carried on from fit to fit, so it needs only a step now and then.
        let steps = if self.fits == 0 {
            3
        } else {
            usize::from(self.fits < 8 || self.fits.is_multiple_of(3))
        };
        self.fits += 1;
        Surrogate::fit(scene.samples, &mut self.shapes, steps)
    }

    /// Widens or narrows the region by how the finished steps kept their promises.
    fn review(&mut self, scene: &Scene, merit: &Merit) {
        let archive = scene.archive;
        let values = |id| scene.samples.iter().find(|sample| sample.id == id).map(|s| &s.values);
        let is_over = |trial: &mut Trial| {
            archive.find(&trial.x).is_none_or(|id| archive.sites[id].pending.is_none())
        };
        for trial in self.trials.extract_if(.., is_over) {
            let both = values(trial.from).zip(archive.find(&trial.x).and_then(values));
            let kept = both.map_or(0.0, |(old, new)| merit.gain(old, new) / trial.promised);
            self.has_missed = kept < KEPT.0 || kept.is_nan();
            // After a short step, the region is needlessly wide.
            self.radius *= (2.0 * trial.length).clamp(0.5, if kept > KEPT.1 { 1.5 } else { 1.0 });
        }
        let ranges = archive.space.axes.iter().map(|axis| (axis.upper - axis.lower).min(1e9));
        self.radius = self.radius.min(0.6 * ranges.fold(0.0, f64::max));
    }
}
