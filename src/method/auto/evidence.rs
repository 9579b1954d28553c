//! What the points that have both a level and the truth show of one output.

use std::cell::OnceCell;
use std::rc::Rc;

use super::trust::{Fit, Trust};
use crate::model::{Correction, Estimate, Pair, Shape};

/// The errors of the neighbours are taken to be this much larger than measured: they are measured
/// on the points that were let through, which are the easy ones.
const UNCHECKED: f64 = 1.5;
/// The steps that improve a fit's shape. More would fit the pairs so well that the model grew too
/// sure of itself.
pub const STEPS: usize = 2;

/// One output at one level, around one point. The model is fitted when it is first needed.
#[derive(Clone, Debug, Default)]
pub struct Evidence {
    /// Oldest first: the point, the level's value and the truth's.
    pub pairs: Vec<(Rc<[f64]>, Option<f64>, f64)>,
    /// The value that decides: f*, or NOMAD's `EPSILON`.
    pub limit: f64,
    pub is_constraint: bool,
    /// The config vouches that it is exact.
    pub a_priori: bool,
    /// The run has no feasible point, so the question is how far a constraint is from its limit.
    pub seeks_feasibility: bool,
    pub correction: OnceCell<Option<Correction>>,
    pub follows: OnceCell<bool>,
}

impl Evidence {
    fn borrowed(&self) -> Vec<Pair<'_>> {
        self.pairs
            .iter()
            .map(|(point, low, truth)| Pair { point, low: *low, truth: *truth })
            .collect()
    }

    pub fn correction(&self) -> Option<&Correction> {
        let learn = || {
            if self.a_priori {
                return Some(Correction::Exact);
            }
            let shape = &mut Shape::default();
            Correction::learn(&self.borrowed(), self.is_constraint, self.limit, shape, STEPS)
        };
        self.correction.get_or_init(learn).as_ref()
    }

    /// Whether the level has shown that it moves with the truth.
    pub fn follows(&self) -> bool {
        *self.follows.get_or_init(|| self.a_priori || Correction::follows(&self.borrowed()))
    }

    /// An estimate that a stop may rest on. Where the level has shown nothing it comes from the
    /// neighbours. They cannot place a limit that they have seen from one side only, but can tell
    /// a greater violation from a lesser.
    pub fn estimate(&self, point: &[f64], low: Option<f64>) -> Option<Estimate> {
        let seen =
            |within| self.pairs.iter().filter(|pair| (pair.2 <= self.limit) == within).count();
        let is_placed = || {
            seen(false).min(seen(true)) >= Correction::PAIRS
                || (self.seeks_feasibility && seen(false) >= 2 * Correction::PAIRS)
        };
        if self.follows() {
            return self.correction()?.estimate(point, low);
        }
        let estimate = is_placed().then(|| self.correction()?.estimate(point, low))??;
        Some(Estimate { error: UNCHECKED * estimate.error, ..estimate })
    }

    /// How far the level's value is from what the neighbours foretell of it, in typical errors.
    pub fn surprise(&self, point: &[f64], low: Option<f64>) -> Option<f64> {
        if self.a_priori {
            return None;
        }
        let lows = self
            .pairs
            .iter()
            .filter_map(|(point, low, _)| Some(Pair { point, low: None, truth: (*low)? }));
        let (lows, shape): (Vec<_>, _) = (lows.collect(), &mut Shape::default());
        Correction::learn(&lows, self.is_constraint, low?, shape, 0)?
            .estimate(point, None)
            .filter(|usual| usual.error > 0.0)
            .and_then(|usual| Some((low? - usual.mean).abs() / usual.error))
    }

    /// The model at `point`, as a line through the latest pair's value.
    pub fn trust(&self, point: &[f64]) -> Trust {
        let lows = self.pairs.iter().filter_map(|pair| pair.1);
        let line = |correction: &Correction| {
            let low = lows.clone().next_back()?;
            let reach = lows.clone().map(|other| (other - low).abs()).fold(0.0, f64::max);
            let at = |low| correction.estimate(point, Some(low));
            let (here, below) = (at(low)?, at(low - reach)?);
            (reach > 0.0).then(|| Fit::Line {
                centre: (low, correction.unwarped(here.mean)),
                slope: (here.mean - below.mean) / reach,
                margin: here.error,
                reach,
                informative: self.follows(),
            })
        };
        let agrees = matches!(self.correction(), Some(Correction::Exact));
        let fit = if agrees {
            self.follows().then_some(Fit::Exact)
        } else {
            self.correction().and_then(line)
        };
        let threshold = match fit {
            Some(Fit::Line { centre, slope, margin, informative: true, .. })
                if self.is_constraint && slope > 0.0 =>
            {
                Some(centre.0 + (self.limit + margin - centre.1) / slope)
            }
            _ => None,
        };
        Trust { fit, threshold, agrees }
    }
}
