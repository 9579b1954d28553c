//! The best place in a trust region, by a surrogate of each value.

use std::cell::RefCell;
use std::ops::Range;

use super::merit::Merit;
use super::space::{Ball, Space};
use super::surrogate::Surrogate;

/// The most evaluations of the surrogates in one solution.
const ITERATIONS: usize = 40;
/// A slack is this many times its violation, and costs as much per unit. So feasibility comes
/// first, and SLSQP, which starts with unit curvature, can mend a radius of violation at a step.
const SLACK: f64 = 10.0;

/// Minimize the objective's surrogate within the bounds, the constraints' surrogates, the trust
/// region, and the fences that the higher levels have put up.
pub struct Subproblem<'a> {
    pub space: &'a Space,
    pub surrogate: &'a Surrogate,
    pub merit: &'a Merit,
    pub region: &'a Ball,
    pub fences: &'a [Ball],
}

type Function<'a> = Box<dyn Fn(&[f64], Option<&mut [f64]>, &mut ()) -> f64 + 'a>;

/// The places that differ from one along some axes alone.
#[derive(Clone, Copy)]
struct Slice<'a> {
    from: &'a [f64],
    moving: &'a [usize],
    radius: f64,
}

impl Slice<'_> {
    fn place(&self, unknowns: &[f64]) -> Vec<f64> {
        let mut place = self.from.to_vec();
        self.moving.iter().zip(unknowns).for_each(|(&k, step)| place[k] += self.radius * step);
        place
    }

    /// Sets a gradient from its value along each axis.
    fn set(&self, gradient: &mut [f64], along: impl Fn(usize) -> f64) {
        gradient.fill(0.0);
        gradient.iter_mut().zip(self.moving).for_each(|(own, &k)| *own = along(k));
    }
}

/// A function, plus `weight` times each of some slacks.
fn plus(function: Function, slacks: Range<usize>, weight: f64) -> Function {
    Box::new(move |unknowns, mut gradient, _| {
        let value = function(unknowns, gradient.as_deref_mut(), &mut ());
        gradient.into_iter().for_each(|gradient| gradient[slacks.clone()].fill(weight));
        value + weight * unknowns[slacks.clone()].iter().sum::<f64>()
    })
}

impl Subproblem<'_> {
    /// Legal places near the solution: one, or several ways to round it to the grid.
    pub fn solutions(&self, rng: &mut fastrand::Rng) -> Vec<Vec<f64>> {
        let (axes, Ball { centre, radius, .. }) = (&self.space.axes, self.region);
        let relaxed = self.solve(centre, &vec![true; axes.len()]);
        let is_fine: Vec<bool> = axes.iter().map(|axis| axis.step < 0.01 * radius).collect();
        if !is_fine.contains(&false) {
            return vec![self.space.snap(&relaxed)];
        }
        let mut roundings: Vec<Vec<f64>> = Vec::new();
        for attempt in 0..4 {
            let rounded = axes.iter().enumerate().map(|(k, axis)| match attempt {
                _ if is_fine[k] => relaxed[k],
                0 => centre[k],
                1 => relaxed[k],
                _ => relaxed[k] + (rng.f64() - 0.5) * axis.step,
            });
            let rounded = self.space.snap(&rounded.collect::<Vec<_>>());
            if !roundings.contains(&rounded) {
                roundings.push(rounded);
            }
        }
        roundings.iter().map(|rounded| self.space.snap(&self.solve(rounded, &is_fine))).collect()
    }

    /// SLSQP on the axes that are `free`. Its unknowns are their steps, in radii, and then a slack
    /// for each constraint that `from` violates, so that there is always a solution.
    fn solve(&self, from: &[f64], free: &[bool]) -> Vec<f64> {
        let (axes, radius) = (&self.space.axes, self.region.radius);
        let moving: Vec<usize> = (0..axes.len()).filter(|&k| free[k]).collect();
        if moving.is_empty() {
            return from.to_vec();
        }
        let slice = Slice { from, moving: &moving, radius };
        let bounds = moving.iter().map(|&k| {
            let (axis, reach) = (axes[k], axes[k].reach(radius));
            let (lower, upper) = (axis.lower - from[k], axis.upper - from[k]);
            (lower.clamp(-reach, 0.0) / radius, upper.clamp(0.0, reach) / radius)
        });
        let (mut start, mut bounds) = (vec![0.0; moving.len()], bounds.collect::<Vec<_>>());
        let mut constraints: Vec<Function> = Vec::new();
        for column in 1..self.surrogate.fits.len() {
            let Some(own) = self.function(slice, column, -self.margin(column)) else { continue };
            let violation = own(&start, None, &mut ());
            if violation > 0.0 {
                constraints.push(plus(own, start.len()..start.len() + 1, -1.0 / SLACK));
                start.push(SLACK * violation);
                bounds.push((0.0, 2.0 * SLACK * violation + 1.0));
            } else {
                constraints.push(own);
            }
        }
        constraints
            .extend(self.fences.iter().chain([self.region]).map(|ball| self.inside(slice, ball)));
        let objective = self.function(slice, 0, self.surrogate.values(from)[0]);
        let objective = objective.unwrap_or(Box::new(|_, gradient, _| {
            gradient.into_iter().for_each(|gradient| gradient.fill(0.0));
            0.0
        }));
        let objective = plus(objective, moving.len()..start.len(), SLACK);

        slice.place(&minimize(&objective, &constraints, &start, &bounds))
    }

    /// A column's surrogate less `level`, as a distance in radii. What the centre lacks has none.
    fn function<'a>(&'a self, slice: Slice<'a>, column: usize, level: f64) -> Option<Function<'a>> {
        let is_known = !self.surrogate.centre[column].is_nan();
        let (kriging, _) = self.surrogate.fits[column].as_ref().filter(|_| is_known)?;
        let slope = self.merit.slope(column);
        Some(Box::new(move |unknowns, gradient, _| {
            let mut full = gradient.is_some().then(|| vec![0.0; slice.from.len()]);
            let value = kriging.value(&slice.place(unknowns), full.as_deref_mut());
            if let Some((gradient, full)) = gradient.zip(full) {
                slice.set(gradient, |k| full[k] / slope);
            }
            (value - level) / (slope * slice.radius)
        }))
    }

    /// Below 0 inside a ball. The axes that are held do not use up the room of the others, and
    /// a place that was rounded out of the ball may stay that far out.
    fn inside<'a>(&'a self, slice: Slice<'a>, ball: &'a Ball) -> Function<'a> {
        let reach = |k: usize| self.space.axes[k].reach(ball.radius);
        let offset = move |place: &[f64], k: usize| (place[k] - ball.centre[k]) / reach(k);
        let depth = move |place: &[f64]| {
            slice.moving.iter().map(|&k| offset(place, k).powi(2)).sum::<f64>()
        };
        let most = depth(slice.from).max(1.0);
        Box::new(move |unknowns, gradient, _| {
            let place = slice.place(unknowns);
            if let Some(gradient) = gradient {
                slice.set(gradient, |k| 2.0 * offset(&place, k) * slice.radius / reach(k));
            }
            depth(&place) - most
        })
    }

    /// How far inside a constraint to aim: further if the centre has just missed it.
    fn margin(&self, column: usize) -> f64 {
        let unit = self.merit.slope(column) * self.region.radius;
        (0.003 * unit).max((0.3 * self.surrogate.centre[column]).min(0.1 * unit))
    }
}

/// The best point that SLSQP visits. It closes in from outside, and would itself return only one
/// that is strictly inside.
fn minimize(
    objective: &Function,
    constraints: &[Function],
    start: &[f64],
    bounds: &[(f64, f64)],
) -> Vec<f64> {
    // At each point, it asks for the objective first and then for every constraint.
    let visited = &RefCell::new(Vec::new());
    let watched = |unknowns: &[f64], gradient: Option<&mut [f64]>, _: &mut ()| {
        let value = objective(unknowns, gradient, &mut ());
        visited.borrow_mut().push((value, unknowns.to_vec()));
        value
    };
    let priced = constraints.iter().map(|constraint| {
        move |unknowns: &[f64], gradient: Option<&mut [f64]>, _: &mut ()| {
            let value = constraint(unknowns, gradient, &mut ());
            if let Some((score, _)) = visited.borrow_mut().last_mut() {
                *score += 10.0 * SLACK * SLACK * value.max(0.0);
            }
            value
        }
    });
    let (priced, tolerances) =
        (priced.collect::<Vec<_>>(), slsqp::StopTols { ftol_abs: 1e-4, ..Default::default() });
    let _ = slsqp::minimize(watched, start, bounds, &priced, (), ITERATIONS, Some(tolerances));
    let visited = visited.take().into_iter().filter(|(score, _)| score.is_finite());
    visited.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(start.to_vec(), |(_, unknowns)| unknowns)
}
