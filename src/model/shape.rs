//! How fast a quantity changes along each variable, and how noisy it is.

use nalgebra::DMatrix;

use super::metric::Metric;

/// The prior's standard deviations, on a log scale: of the typical length around the points'
/// extent, of one length around the typical one, and of the noise around its first guess.
const DOUBT: (f64, f64, f64) = (1.5, 1.0, 4.0);
/// The first guess of the shared noise, as a share of the variation between points.
const LIKELY_SHARED: f64 = 0.1;
/// The prior's standard deviation of the length of a row of the shear, and an entry's longest move.
const SHEAR: (f64, f64) = (3.0, 0.3);
/// The factor of the least length, once the shape is free.
const FREEDOM: f64 = 0.07;

/// The parameters of a [`super::Kriging`], and the state of the search for better ones.
///
/// The search is Rprop (Riedmiller and Braun, 1993). It uses only the gradient's signs, so it
/// needs no line search, and a shape can be carried on from one fit to the next.
#[derive(Clone, Debug)]
pub struct Shape {
    /// The first guess of the noise, as a share of the variation between points.
    likely_noise: f64,
    /// That of the lengths, over the points' extent.
    likely_length: f64,
    /// The least length along each variable, over the points' extent along it. What changes faster
    /// is taken for noise.
    least_length: f64,
    /// The logarithm of each variable's length, and last those of the variances of a value's own noise
    /// and of the noise that it shares.
    logs: Vec<f64>,
    /// The last move of each.
    moves: Vec<f64>,
    /// The points per variable that set it free: it may then follow a narrow valley in any direction.
    free_from: usize,
    /// A lower triangle with a diagonal of 1, and the last move of each entry.
    shear: Option<(DMatrix<f64>, DMatrix<f64>)>,
}

impl Default for Shape {
    fn default() -> Self {
        Self::expecting(1e-3, 1.0, 0.0)
    }
}

impl Shape {
    pub fn expecting(likely_noise: f64, likely_length: f64, least_length: f64) -> Self {
        Self {
            likely_noise,
            likely_length,
            least_length,
            logs: Vec::new(),
            moves: Vec::new(),
            free_from: usize::MAX,
            shear: None,
        }
    }

    pub fn free_from(self, points_per_variable: usize) -> Self {
        Self { free_from: points_per_variable, ..self }
    }

    /// Sets the first guess, unless there is a shape already.
    pub(super) fn begin(&mut self, points: &[&[f64]]) {
        if self.logs.is_empty() && points.len() > 1 {
            self.logs = vec![(self.likely_length * extent(points)).ln(); points[0].len()];
            let variation = 0.4 / self.likely_length.powi(2);
            self.logs
                .extend([self.likely_noise, LIKELY_SHARED].map(|share| (share * variation).ln()));
            self.moves = vec![0.0; self.logs.len()];
        }
    }

    pub(super) fn metric(&self, dimension: usize) -> Metric {
        let inverses = (0..dimension).map(|k| self.logs.get(k).map_or(1.0, |log| (-log).exp()));
        Metric::new(inverses.collect(), self.shear.as_ref().map(|own| &own.0))
    }

    pub(super) fn noise(&self) -> f64 {
        self.logs.iter().nth_back(1).map_or(0.0, |log| log.exp())
    }

    pub(super) fn shared_noise(&self) -> f64 {
        self.logs.last().map_or(0.0, |log| log.exp())
    }

    /// One step up the posterior. `ways`ᵀ × `pulls` is the gradient of the log-likelihood by the
    /// lengths and the shear, and `noises` is that by the noises. `variation` is the mean variogram.
    pub(super) fn climb(
        &mut self,
        (ways, pulls): (&DMatrix<f64>, &DMatrix<f64>),
        noises: [f64; 2],
        points: &[&[f64]],
        variation: f64,
    ) {
        let count = self.logs.len() - 2;
        let is_free = points.len() / count >= self.free_from;
        if is_free {
            self.shear.get_or_insert_with(|| {
                (DMatrix::identity(count, count), DMatrix::zeros(count, count))
            });
        }
        let mut gradient: Vec<_> =
            (0..count).map(|k| ways.column(k).dot(&pulls.column(k))).chain(noises).collect();
        if let Some((shear, moves)) = &mut self.shear {
            let against = &*shear * ways.tr_mul(pulls);
            (0..count).for_each(|k| gradient[k] = shear.column(k).dot(&against.column(k)));
            for at in (0..count).flat_map(|k| (0..k).map(move |j| (k, j))).filter(|_| is_free) {
                let direction = -against[at] - shear[at] * count as f64 / SHEAR.0.powi(2);
                shear[at] += next_move(&mut moves[at], direction, SHEAR.1);
            }
        }
        let typical = self.logs[..count].iter().sum::<f64>() / count as f64;
        let shared =
            ((self.likely_length * extent(points)).ln() - typical) / DOUBT.0.powi(2) / count as f64;
        for (index, (log, last)) in self.logs.iter_mut().zip(&mut self.moves).enumerate() {
            let (prior, longest) = if index < count {
                (shared + (typical - *log) / DOUBT.1.powi(2), 0.6)
            } else {
                let likely = if index == count { self.likely_noise } else { LIKELY_SHARED };
                (((likely * variation).ln() - *log) / DOUBT.2.powi(2), 2.0)
            };
            *log += next_move(last, gradient[index] + prior, longest);
        }
        let least = self.least_length * if is_free { FREEDOM } else { 1.0 };
        for (log, extent) in self.logs.iter_mut().zip(extents(points)) {
            *log = log.max((least * extent).ln());
        }
    }
}

/// It grows while the direction stays, and shrinks when that turns.
fn next_move(last: &mut f64, direction: f64, longest: f64) -> f64 {
    if !direction.is_finite() {
        return 0.0;
    }
    let length = match *last * direction {
        agreement if agreement > 0.0 => 1.3 * last.abs(),
        agreement if agreement < 0.0 => 0.5 * last.abs(),
        _ => longest,
    };
    *last = length.clamp(longest / 6.0, longest).copysign(direction);
    *last
}

/// The root mean square distance between two of the points.
fn extent(points: &[&[f64]]) -> f64 {
    extents(points).map(|own| own * own).sum::<f64>().sqrt().max(1e-12)
}

/// The same along each variable.
fn extents(points: &[&[f64]]) -> impl Iterator<Item = f64> {
    let count = points.len() as f64;
    (0..points[0].len()).map(move |variable| {
        let mean = points.iter().map(|point| point[variable]).sum::<f64>() / count;
        let spread: f64 = points.iter().map(|point| (point[variable] - mean).powi(2)).sum();
        (2.0 * spread / (count - 1.0)).sqrt()
    })
}
