//! A model of each output near one design, from whatever the store holds there.
//!
//! The truth is ρ × a cheap level + a remainder, and `taylor` fits each to its own points: the
//! many cheap calls carry the slope, and the few truths correct it. Each output takes the level,
//! or the truth alone, that leaves its slope least uncertain.

mod frame;
pub(super) mod multipliers;
mod taylor;

use nalgebra::DVector;

pub(super) use frame::Frame;
pub(super) use taylor::Slope;
use taylor::{Fit, Sites};

use super::designs::{self, Design};
use crate::domain::problem::{Column, Problem};
use crate::domain::simulation::Outputs;
use crate::model::{Estimate, median};
use crate::store::History;

/// The time of a fit grows with the cube of its variables, and of its points.
const MOST_VARIABLES: usize = 300;
const MOST_POINTS: usize = 400;
/// The points of a fit, before two more for each variable.
const POINTS: usize = 120;
/// A point tells nothing new within this share of its distance from one that is nearer.
const TWIN: f64 = 0.05;
/// A value that takes so many times the usual slope to get to is a penalty.
const WILD: f64 = 1e4;
/// The truths that it takes to judge a cheap level's error, and to fit ρ too.
const PAIRS: (usize, usize) = (3, 6);

pub(super) struct Local<'a> {
    pub frame: Frame<'a>,
    sets: Vec<Set>,
    /// By printed column, for those that are goals or have limits.
    outputs: Vec<Option<Output>>,
}

/// Points, each with a line of values; or with two, the truth's and a cheap level's.
struct Set {
    sites: Sites,
    lines: Vec<Vec<Outputs>>,
}

struct Output {
    /// Its change is the sum of these, each of a set and times a factor.
    terms: Vec<(usize, f64, Fit)>,
    slope: Slope,
}

impl<'a> Local<'a> {
    /// `None` if it has no variables, or too many. `truths` are the store's.
    pub fn around(
        problem: &'a Problem,
        history: &History,
        truths: &'a [Design<'a>],
        centre: &'a [f64],
    ) -> Option<Self> {
        let frame = Frame::new(problem, centre, truths.iter().map(|truth| truth.x));
        if !(1..=MOST_VARIABLES).contains(&frame.axes.len()) {
            return None;
        }
        let mut near: Vec<_> = history
            .points
            .iter()
            .filter_map(|calls| Some((frame.offset(&calls[0].x)?, calls)))
            .collect();
        near.sort_by_cached_key(|(offset, _)| offset.norm().to_bits());
        let mut sets = Vec::new();
        let mut gather = |fidelities: &[f64], least: usize| {
            let points = near.iter().filter_map(|(offset, calls)| {
                let lines =
                    fidelities.iter().map(|&fidelity| designs::mean(problem, calls, fidelity));
                Some((offset, lines.collect::<Option<Vec<_>>>()?))
            });
            sets.push(Set::of(problem, points, least)?);
            Some(sets.len() - 1)
        };
        let truth = problem.true_fidelity();
        let alone = gather(&[truth], PAIRS.0);
        let levels = problem.levels().rev().skip(1).map(|level| problem.fidelity(level));
        let corrected: Vec<_> = levels
            .filter_map(|cheap| Some((gather(&[truth, cheap], PAIRS.0)?, gather(&[cheap], 2)?)))
            .collect();

        let mut local = Self { frame, sets, outputs: Vec::new() };
        let wanted: Vec<_> =
            problem.judged_columns().map(|column| problem.source(column)).collect();
        let model = |column| {
            let alone = alone.and_then(|set| {
                local.output(&[(set, 1.0, local.sets[set].values(problem, 0, column)?, 0)])
            });
            let corrected =
                corrected.iter().filter_map(|&sets| local.corrected(problem, sets, column));
            let doubt = |output: &Output| output.slope.covariance.trace();
            let all = corrected.chain(alone).filter(|output| doubt(output).is_finite());
            all.min_by(|a, b| doubt(a).total_cmp(&doubt(b)))
        };
        let each =
            problem.printed_columns().map(|c| wanted.contains(&c).then(|| model(c)).flatten());
        local.outputs = each.collect();
        Some(local)
    }

    fn corrected(
        &self,
        problem: &Problem,
        (pairs, cheap): (usize, usize),
        column: Column,
    ) -> Option<Output> {
        let set = &self.sets[pairs];
        let (truths, guide) = (set.values(problem, 0, column)?, set.values(problem, 1, column)?);
        let fitted = (truths.len() >= PAIRS.1).then(|| set.sites.factor(&truths, &guide)).flatten();
        let factor = fitted.unwrap_or(1.0);
        let remainder =
            truths.iter().zip(&guide).map(|(truth, low)| truth - factor * low).collect();
        self.output(&[
            (pairs, 1.0, remainder, usize::from(fitted.is_some())),
            (cheap, factor, self.sets[cheap].values(problem, 0, column)?, 0),
        ])
    }

    /// Each term has its set, its factor, its values, and how many numbers were fitted to them.
    fn output(&self, terms: &[(usize, f64, Vec<f64>, usize)]) -> Option<Output> {
        let terms = terms.iter().map(|(set, factor, values, used)| {
            Some((*set, *factor, self.sets[*set].sites.fit(values, *used)?))
        });
        let terms = terms.collect::<Option<Vec<_>>>()?;
        let slopes =
            terms.iter().map(|(set, factor, fit)| self.sets[*set].sites.slope(fit).times(*factor));
        let slope = slopes.reduce(|a, b| Slope {
            mean: a.mean + b.mean,
            covariance: a.covariance + b.covariance,
        })?;
        Some(Output { terms, slope })
    }

    /// Of a printed column, by the frame's axes.
    pub fn slope(&self, column: Column) -> Option<&Slope> {
        Some(&self.outputs[column.0].as_ref()?.slope)
    }

    /// How a printed column changes as one variable moves to an offset.
    pub fn change(&self, column: Column, axis: usize, offset: f64) -> Option<Estimate> {
        let mut point = DVector::zeros(self.frame.axes.len());
        point[axis] = offset;
        let terms = self.outputs[column.0].as_ref()?.terms.iter();
        Some(terms.fold(Estimate::exact(0.0), |sum, (set, factor, fit)| {
            let own = self.sets[*set].sites.change(fit, &point);
            Estimate {
                mean: sum.mean + factor * own.mean,
                error: sum.error.hypot(factor * own.error),
            }
        }))
    }
}

impl Set {
    /// `points` come nearest first. Those that lack an output which the first has are left out.
    fn of<'a>(
        problem: &Problem,
        points: impl Iterator<Item = (&'a DVector<f64>, Vec<Outputs>)>,
        least: usize,
    ) -> Option<Self> {
        let values = |lines: &[Outputs]| -> Vec<Option<f64>> {
            let each = lines
                .iter()
                .flat_map(|line| problem.judged_columns().map(|c| problem.finite(line, c)));
            each.collect()
        };
        let mut kept: Vec<(&DVector<f64>, Vec<Outputs>)> = Vec::new();
        for (offset, lines) in points {
            let is_whole = match kept.first() {
                Some((_, first)) => values(first)
                    .iter()
                    .zip(values(&lines))
                    .all(|(a, b)| a.is_none() || b.is_some()),
                None => lines.iter().all(|line| problem.finite(line, problem.objective).is_some()),
            };
            let is_twin =
                |other: &DVector<f64>| other.metric_distance(offset) < TWIN * offset.norm();
            if is_whole && (problem.noisy || !kept.iter().any(|(other, _)| is_twin(other))) {
                kept.push((offset, lines));
            }
            if kept.len() >= MOST_POINTS.min(POINTS + 2 * offset.len()) {
                break;
            }
        }
        let (origin, first) =
            kept.first().map(|(offset, lines)| (*offset, lines[0][problem.objective]))?;
        let steepness = |(offset, lines): &(&DVector<f64>, Vec<Outputs>)| {
            (lines[0][problem.objective] - first).abs()
                / offset.metric_distance(origin).max(f64::MIN_POSITIVE)
        };
        let usual = median(kept.iter().map(steepness).filter(|&own| own > 0.0)).unwrap_or(0.0);
        kept.retain(|point| steepness(point) <= WILD * usual);
        let (offsets, lines): (Vec<_>, _) =
            kept.into_iter().map(|(o, lines)| (o.clone(), lines)).unzip();
        Some(Self { sites: Sites::new(Some(offsets).filter(|all| all.len() >= least)?)?, lines })
    }

    fn values(&self, problem: &Problem, line: usize, column: Column) -> Option<Vec<f64>> {
        self.lines.iter().map(|lines| problem.finite(&lines[line], column)).collect()
    }
}
