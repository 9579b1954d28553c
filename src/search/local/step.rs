//! The best place in a trust region, by the model. As in Byrd and Omojokun's method, it is found in
//! two parts:
//!
//! 1. minimize the distance from the limits, within most of the region;
//! 2. minimize the goal within all of it, no further from any limit than that.

use fastrand::Rng;
use nalgebra::DMatrix;

use super::merit::Merit;
use super::model::Model;
use crate::search::archive::Values;
use crate::search::newton::{Functions, Program, Row};
use crate::search::settings;
use crate::search::space::{Ball, Plane, Space};
use crate::search::vector::{dot, excess, norm, plus};

/// A limit this many times further than the region reaches is left out.
const FAR: f64 = 8.0;
/// The ways in which a step is rounded to the grid.
const ROUNDINGS: usize = 4;

#[derive(Clone, Copy)]
pub struct Subproblem<'a> {
    pub space: &'a Space<'a>,
    pub model: &'a Model,
    pub merit: &'a Merit,
    /// Its centre has these values and these known constraints.
    pub region: &'a Ball,
    pub values: &'a [f64],
    pub planes: &'a [Plane],
    /// How far the correction is trusted.
    pub fence: Option<&'a Ball>,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub place: Vec<f64>,
    pub values: Values,
    /// By column, as in [`Merit`].
    pub multipliers: Vec<f64>,
    /// After the first part, if that moved.
    pub mended: Option<Vec<f64>>,
}

/// The subproblem along some of the axes, in units of the region's reach.
struct Slice<'a> {
    of: &'a Subproblem<'a>,
    from: &'a [f64],
    moving: Vec<usize>,
    /// The goal and then each limit within reach, with its change over the radius.
    columns: Vec<(usize, f64)>,
    wanted: Vec<bool>,
    /// The model at the region's centre.
    base: Values,
}

impl Subproblem<'_> {
    /// The step as if there were no grid.
    pub fn relaxed(&self) -> Step {
        self.solve(&self.region.centre, |k| !self.space.axes[k].is_choice())
    }

    /// The best step on the grid.
    pub fn best(&self, rng: &mut Rng) -> Step {
        self.rounded(&self.relaxed(), rng).swap_remove(0)
    }

    /// Places near the relaxed step that are on the grid, the best first, each with its values.
    pub fn rounded(&self, relaxed: &Step, rng: &mut Rng) -> Vec<Step> {
        let (axes, Ball { centre, radius, .. }) = (&self.space.axes, self.region);
        let is_fine = |k: usize| self.space.is_fine(k, centre, *radius);
        if (0..axes.len()).all(|k| is_fine(k) || axes[k].is_choice()) {
            return vec![relaxed.clone()];
        }
        let mut roundings: Vec<Vec<f64>> = Vec::new();
        for attempt in 0..ROUNDINGS {
            let rounded = match attempt {
                0 => self.space.snap(
                    &(0..axes.len())
                        .map(|k| if is_fine(k) { relaxed.place[k] } else { centre[k] })
                        .collect::<Vec<_>>(),
                ),
                _ => self.dive(&relaxed.place, &is_fine, (attempt > 1).then_some(&mut *rng)),
            };
            if !roundings.iter().any(|other: &Vec<f64>| {
                (0..axes.len()).all(|k| is_fine(k) || other[k] == rounded[k])
            }) {
                roundings.push(rounded);
            }
        }
        let mut steps: Vec<_> = roundings.iter().map(|from| self.after_leap(from)).collect();
        let merit = |step: &Step| self.merit.of(&step.values, false);
        steps.sort_by(|a, b| merit(a).total_cmp(&merit(b)));
        steps
    }

    /// Rounds a few axes at a time, the surest first, and lets the others make up for it. With
    /// `rng`, each goes up or down by chance.
    fn dive(
        &self,
        from: &[f64],
        is_fine: &dyn Fn(usize) -> bool,
        mut rng: Option<&mut Rng>,
    ) -> Vec<f64> {
        let (axes, mut place) = (&self.space.axes, from.to_vec());
        let mut loose: Vec<_> =
            (0..axes.len()).filter(|&k| !is_fine(k) && !axes[k].is_choice()).collect();
        while !loose.is_empty() {
            let mut shake = |k: usize| {
                rng.as_mut().map_or(0.0, |rng| (rng.f64() - 0.5) * axes[k].step(place[k]))
            };
            let rounded = self.space.snap(
                &(0..axes.len())
                    .map(|k| place[k] + if loose.contains(&k) { shake(k) } else { 0.0 })
                    .collect::<Vec<_>>(),
            );
            let doubt = |k: usize| (rounded[k] - place[k]).abs() / axes[k].step(place[k]);
            loose.sort_by(|&a, &b| doubt(b).total_cmp(&doubt(a)));
            let left = loose.iter().filter(|&&k| doubt(k) > 0.01).count() / 2;
            loose.drain(left..).collect::<Vec<_>>().into_iter().for_each(|k| place[k] = rounded[k]);
            if left > 0 {
                place = self.solve(&place, |k| is_fine(k) || loose.contains(&k)).place;
            }
        }
        self.space.snap(&place)
    }

    /// The best place with these values on the grid. A long leap widens the region for the others.
    pub fn after_leap(&self, from: &[f64]) -> Step {
        let Ball { centre, radius, .. } = self.region;
        let is_fine = |k: usize| self.space.is_fine(k, centre, *radius);
        let leap = self.space.leap(centre, from, *radius);
        let factor = (settings::FOLLOW * leap / radius).max(1.0);
        let wider = |ball: &Ball, factor: f64| Ball {
            centre: ball.centre.clone(),
            radius: factor * ball.radius,
            reach: ball.reach.iter().map(|own| factor * own).collect(),
        };
        let fence =
            self.fence.map(|fence| wider(fence, (settings::FOLLOW * leap / fence.radius).max(1.0)));
        Subproblem { region: &wider(self.region, factor), fence: fence.as_ref(), ..*self }
            .solve(from, is_fine)
    }

    /// The centre's values, moved by as much as the model moves on the way to a place.
    pub fn foretell(&self, place: &[f64]) -> Values {
        let every = vec![true; self.values.len()];
        let values = |place| self.model.values(place, &every);
        plus(self.values, 1.0, &plus(&values(place), -1.0, &values(&self.region.centre)))
    }

    fn solve(&self, from: &[f64], is_free: impl Fn(usize) -> bool) -> Step {
        let slice = Slice::new(self, from, (0..from.len()).filter(|&k| is_free(k)).collect());
        let (mut rows, bounds) = (slice.rows(), slice.bounds());
        let (limited, mut d) = (slice.columns.len() - 1, vec![0.0; bounds.len()]);
        let excesses = |d: &[f64], rows: &[Row]| -> Vec<f64> {
            slice.values(d)[1..]
                .iter()
                .zip(rows)
                .map(|(&value, row)| excess(value, row.limits))
                .collect()
        };
        let (violation, mut mended) = (norm(&excesses(&d, &rows)[..limited]), None);
        if violation > 0.0 && !d.is_empty() {
            let mut first = rows.clone();
            first[..limited].iter_mut().for_each(|row| row.softness = Some(1.0 / violation));
            first[limited + self.planes.len()].limits.1 *= settings::MENDING.powi(2);
            d = Program { functions: &slice, weight: 0.0, rows: &first, bounds: &bounds }
                .solve(&d)
                .0;
            let left = excesses(&d, &rows);
            for (Row { limits: (lower, upper), .. }, excess) in rows[..limited].iter_mut().zip(left)
            {
                (*lower, *upper) = (*lower + excess.min(0.0), *upper + excess.max(0.0));
            }
            mended = Some(slice.place(&d));
        }
        let mut multipliers = vec![0.0; self.values.len()];
        if !d.is_empty() {
            let second = Program { functions: &slice, weight: 1.0, rows: &rows, bounds: &bounds };
            let (best, forces) = second.solve(&d);
            if norm(&excesses(&best, &rows)) < 0.01 {
                d = best;
            }
            for (&(column, unit), force) in slice.columns[1..].iter().zip(forces) {
                multipliers[column] = force * (slice.columns[0].1 / unit);
            }
        }
        multipliers[self.merit.aim.goal] = 1.0;
        let place = slice.place(&d);
        Step { values: self.foretell(&place), place, multipliers, mended }
    }
}

impl<'a> Slice<'a> {
    fn new(of: &'a Subproblem<'a>, from: &'a [f64], moving: Vec<usize>) -> Self {
        let (merit, Ball { centre, radius, reach }) = (of.merit, of.region);
        let reach = FAR * reach.iter().copied().fold(0.0, f64::max);
        let is_near = |&column: &usize| {
            let ((lower, upper), value) = (merit.limits(column, 1.0), of.values[column]);
            merit.slopes[column] > 0.0
                && (value - lower).min(upper - value) < reach * merit.slopes[column]
                && !value.is_nan()
        };
        let limited =
            (0..of.values.len()).filter(|&column| column != merit.aim.goal).filter(is_near);
        let columns = [merit.aim.goal].into_iter().chain(limited);
        let columns: Vec<_> =
            columns.map(|column| (column, merit.slopes[column] * radius)).collect();
        let mut wanted = vec![false; of.values.len()];
        columns.iter().for_each(|&(column, _)| wanted[column] = true);
        Self { base: of.model.values(centre, &wanted), of, from, moving, columns, wanted }
    }

    fn place(&self, d: &[f64]) -> Vec<f64> {
        let mut place = self.from.to_vec();
        self.moving.iter().zip(d).for_each(|(&k, d)| place[k] += self.of.region.reach[k] * d);
        place
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        let bounds = self.moving.iter().map(|&k| {
            let (axis, at, reach) = (&self.of.space.axes[k], self.from[k], self.of.region.reach[k]);
            (
                ((axis.floor(self.of.region.centre[k]) - at) / reach).min(0.0),
                ((axis.upper - at) / reach).max(0.0),
            )
        });
        bounds.collect()
    }

    /// The limits, the known constraints, the region and the fence.
    fn rows(&self) -> Vec<Row> {
        let Subproblem { merit, values, region, planes, .. } = self.of;
        let limits = self.columns[1..].iter().map(|&(column, unit)| {
            let (lower, upper) = merit.limits(column, 1.0);
            ((lower - values[column]) / unit, (upper - values[column]) / unit)
        });
        let known =
            planes.iter().map(|own| (own.limits.0 / region.radius, own.limits.1 / region.radius));
        // A place that was rounded out of a ball may stay that far out.
        let balls = self
            .balls()
            .map(|(ball, size)| (f64::NEG_INFINITY, self.depth(ball, self.from).max(1.0) * size));
        limits.chain(known).chain(balls).map(|limits| Row { limits, softness: None }).collect()
    }

    /// Each with the factor of its squared depth that gives its wall a slope of 1.
    fn balls(&self) -> impl Iterator<Item = (&Ball, f64)> {
        let balls = [self.of.region].into_iter().chain(self.of.fence);
        balls.map(|ball| (ball, ball.radius / self.of.region.radius / 2.0))
    }

    /// Squared. The axes that are held do not use up the room of the others.
    fn depth(&self, ball: &Ball, place: &[f64]) -> f64 {
        self.moving.iter().map(|&k| ((place[k] - ball.centre[k]) / ball.reach[k]).powi(2)).sum()
    }

    fn along(&self, slope: impl Fn(usize) -> f64) -> Vec<f64> {
        self.moving.iter().map(|&k| slope(k) * self.of.region.reach[k]).collect()
    }
}

impl Functions for Slice<'_> {
    fn values(&self, d: &[f64]) -> Vec<f64> {
        let (place, region) = (self.place(d), self.of.region);
        let (values, way) =
            (self.of.model.values(&place, &self.wanted), plus(&place, -1.0, &region.centre));
        let changes = self.columns.iter().map(|&(j, unit)| (values[j] - self.base[j]) / unit);
        (changes.map(|change| if change.is_nan() { 0.0 } else { change }))
            .chain(self.of.planes.iter().map(|plane| dot(&plane.normal, &way) / region.radius))
            .chain(self.balls().map(|(ball, size)| size * self.depth(ball, &place)))
            .collect()
    }

    fn gradients(&self, d: &[f64]) -> Vec<Vec<f64>> {
        let (place, radius) = (self.place(d), self.of.region.radius);
        let gradients = self.of.model.gradients(&place, &self.wanted);
        let inward =
            |ball: &Ball, k: usize| 2.0 * (place[k] - ball.centre[k]) / ball.reach[k].powi(2);
        (self.columns.iter().map(|&(j, unit)| self.along(|k| gradients[j][k] / unit)))
            .chain(self.of.planes.iter().map(|plane| self.along(|k| plane.normal[k] / radius)))
            .chain(self.balls().map(|(ball, size)| self.along(|k| size * inward(ball, k))))
            .collect()
    }

    fn curvature(&self, d: &[f64], weights: &[f64]) -> DMatrix<f64> {
        let mut factors = vec![0.0; self.wanted.len()];
        self.columns
            .iter()
            .zip(weights)
            .for_each(|(&(j, unit), weight)| factors[j] = weight / unit);
        let mut full = self.of.model.curvature(&self.place(d), &factors);
        for ((ball, size), weight) in
            self.balls().zip(&weights[self.columns.len() + self.of.planes.len()..])
        {
            self.moving
                .iter()
                .for_each(|&k| full[(k, k)] += 2.0 * weight * size / ball.reach[k].powi(2));
        }
        let (moving, reach) = (&self.moving, &self.of.region.reach);
        let entry =
            |i: usize, j: usize| full[(moving[i], moving[j])] * reach[moving[i]] * reach[moving[j]];
        DMatrix::from_fn(d.len(), d.len(), entry)
    }
}
