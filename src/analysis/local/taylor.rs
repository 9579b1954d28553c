//! The slope of a quantity at one point, with its error, from values at any points around it.
//!
//! At an offset d, the quantity has changed by Σₖ Tₖ(d) / (Lᵏ⁻¹ √k!), where Tₖ is a form of degree k
//! whose coefficients are independent normals of one variance. So near points speak for the slope
//! and far ones for the curvature, and a direction that no point has taken keeps its whole
//! uncertainty. The length L and the noise are not known: each of a grid counts by its likelihood.
//! Offsets are in a unit in which the points of interest lie within about 1.

use nalgebra::{DMatrix, DVector};

use crate::model::Estimate;

/// The distances over which a slope changes by its own size.
const LENGTHS: [f64; 6] = [0.03, 0.1, 0.3, 1.0, 3.0, 30.0];
/// The distances over which the quantity changes by as much as its noise.
const NOISES: [f64; 5] = [1e-7, 1e-4, 1e-3, 1e-2, 1e-1];
/// Terms of a higher degree count as noise.
const DEGREE: i32 = 4;
/// Keeps rounding from making a covariance singular.
const JITTER: f64 = 1e-12;
/// A length and a noise with less weight than this are dropped.
const NEGLIGIBLE: f64 = 1e-3;

/// The points, and all that is the same for every quantity known there.
pub struct Sites {
    /// Values enter as differences from the first, which is the nearest.
    offsets: Vec<DVector<f64>>,
    priors: Vec<Prior>,
}

struct Prior {
    length: f64,
    /// Of the differences' covariance.
    cholesky: DMatrix<f64>,
    /// From whitened differences to the slope.
    pull: DMatrix<f64>,
    /// Of the slope, for a unit variance.
    covariance: DMatrix<f64>,
}

/// One quantity.
pub struct Fit(Vec<Part>);

struct Part {
    prior: usize,
    weight: f64,
    variance: f64,
    whitened: DVector<f64>,
}

/// A gradient, and the covariance of its error.
#[derive(Clone, Debug)]
pub struct Slope {
    pub mean: DVector<f64>,
    pub covariance: DMatrix<f64>,
}

impl Slope {
    pub fn exact(mean: DVector<f64>) -> Self {
        Self { covariance: DMatrix::zeros(mean.len(), mean.len()), mean }
    }

    pub fn times(&self, factor: f64) -> Self {
        Self { mean: &self.mean * factor, covariance: &self.covariance * (factor * factor) }
    }

    /// Along these axes alone.
    pub fn along(&self, axes: &[usize]) -> Self {
        let covariance = self.covariance.select_rows(axes).select_columns(axes);
        Self { mean: self.mean.select_rows(axes), covariance }
    }
}

/// The covariance of the changes at two offsets with this inner product, and its first lost term.
fn kernel(product: f64, length: f64) -> (f64, f64) {
    let ratio = product / (length * length);
    (2..=DEGREE + 1)
        .fold((0.0, product), |(sum, term), k| (sum + term, term * ratio / f64::from(k)))
}

impl Sites {
    /// `None` for fewer than two points.
    pub fn new(offsets: Vec<DVector<f64>>) -> Option<Self> {
        let count = offsets.len().checked_sub(1).filter(|&count| count > 0)?;
        let (first, dimension) = (&offsets[0], offsets[0].len());
        let products = DMatrix::from_fn(count + 1, count + 1, |i, j| offsets[i].dot(&offsets[j]));
        let steps = DMatrix::from_fn(count, dimension, |i, k| offsets[i + 1][k] - first[k]);
        let prior = |length: f64, noise: f64| {
            let of_values = products.map_with_location(|i, j, product| {
                let (sum, lost) = kernel(product, length);
                if i == j { sum * (1.0 + JITTER) + lost + noise * noise } else { sum }
            });
            let of_differences = DMatrix::from_fn(count, count, |i, j| {
                of_values[(i + 1, j + 1)] - of_values[(i + 1, 0)] - of_values[(0, j + 1)]
                    + of_values[(0, 0)]
            });
            let cholesky = of_differences.cholesky()?.unpack();
            let pull = cholesky.solve_lower_triangular(&steps)?;
            let covariance = DMatrix::identity(dimension, dimension) - pull.tr_mul(&pull);
            Some(Prior { length, cholesky, pull, covariance })
        };
        let grid = LENGTHS.iter().flat_map(|&length| NOISES.map(|noise| (length, noise)));
        let priors = grid.filter_map(|(length, noise)| prior(length, noise)).collect();
        Some(Self { offsets, priors })
    }

    fn whiten(prior: &Prior, values: &[f64]) -> DVector<f64> {
        let differences = values[1..].iter().map(|value| value - values[0]);
        let mut differences = DVector::from_iterator(values.len() - 1, differences);
        prior.cholesky.solve_lower_triangular_unchecked_mut(&mut differences);
        differences
    }

    /// Less is likelier. The variance is integrated out.
    fn surprise(prior: &Prior, squares: f64) -> f64 {
        let volume: f64 = prior.cholesky.diagonal().iter().map(|pivot| pivot.ln()).sum();
        volume + 0.5 * prior.cholesky.nrows() as f64 * squares.max(f64::MIN_POSITIVE).ln()
    }

    /// `values` has one per point, and `used` numbers have been fitted to them already.
    pub fn fit(&self, values: &[f64], used: usize) -> Option<Fit> {
        // Student's variance: few points leave the scale itself uncertain.
        let freedom = (values.len() as f64 - 3.0 - used as f64).max(0.25);
        let parts = self.priors.iter().enumerate().map(|(index, prior)| {
            let whitened = Self::whiten(prior, values);
            let squares = whitened.norm_squared();
            let weight = -Self::surprise(prior, squares);
            Part { prior: index, weight, variance: squares / freedom, whitened }
        });
        let mut parts: Vec<_> = parts.filter(|part| part.weight.is_finite()).collect();
        let top = parts.iter().map(|part| part.weight).reduce(f64::max)?;
        parts.iter_mut().for_each(|part| part.weight = (part.weight - top).exp());
        parts.retain(|part| part.weight > NEGLIGIBLE);
        let total: f64 = parts.iter().map(|part| part.weight).sum();
        parts.iter_mut().for_each(|part| part.weight /= total);
        Some(Fit(parts))
    }

    /// The multiple of `guide` that leaves of `values` what is likeliest.
    pub fn factor(&self, values: &[f64], guide: &[f64]) -> Option<f64> {
        let each = self.priors.iter().map(|prior| {
            let (values, guide) = (Self::whiten(prior, values), Self::whiten(prior, guide));
            let factor = values.dot(&guide) / guide.norm_squared();
            (Self::surprise(prior, (values - guide * factor).norm_squared()), factor)
        });
        let each = each.filter(|(surprise, factor)| surprise.is_finite() && factor.is_finite());
        each.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, factor)| factor)
    }

    /// At the offset 0.
    pub fn slope(&self, fit: &Fit) -> Slope {
        let dimension = self.offsets[0].len();
        let own = |part: &Part| self.priors[part.prior].pull.tr_mul(&part.whitened);
        let mean = (fit.0.iter()).fold(DVector::zeros(dimension), |sum, p| sum + own(p) * p.weight);
        let mut covariance = DMatrix::zeros(dimension, dimension);
        for part in &fit.0 {
            let apart = own(part) - &mean;
            covariance += &self.priors[part.prior].covariance * (part.weight * part.variance);
            covariance.ger(part.weight, &apart, &apart, 1.0);
        }
        Slope { mean, covariance }
    }

    /// From the offset 0 to another.
    pub fn change(&self, fit: &Fit, offset: &DVector<f64>) -> Estimate {
        let products: Vec<f64> = self.offsets.iter().map(|own| own.dot(offset)).collect();
        let each = fit.0.iter().map(|part| {
            let prior = &self.priors[part.prior];
            let shared: Vec<_> = products.iter().map(|&p| kernel(p, prior.length).0).collect();
            let shared = Self::whiten(prior, &shared);
            let (sum, lost) = kernel(offset.norm_squared(), prior.length);
            let left = (sum + lost - shared.norm_squared()).max(0.0);
            (part.weight, shared.dot(&part.whitened), left * part.variance)
        });
        let each: Vec<_> = each.collect();
        let mean: f64 = each.iter().map(|(weight, own, _)| weight * own).sum();
        let variances =
            each.iter().map(|(weight, own, left)| weight * (left + (own - mean).powi(2)));
        Estimate { mean, error: variances.sum::<f64>().sqrt() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curved(d: &DVector<f64>) -> f64 {
        (2.0 * d[0] - d[1]).exp() + d[1] * d[2] + 3.0 * d[2]
    }

    fn slope_from(offsets: Vec<DVector<f64>>, noise: f64) -> (Slope, Estimate) {
        let mut random = fastrand::Rng::with_seed(7);
        let values: Vec<_> = offsets.iter().map(|d| curved(d) + noise * random.f64()).collect();
        let sites = Sites::new(offsets).unwrap();
        let fit = sites.fit(&values, 0).unwrap();
        (sites.slope(&fit), sites.change(&fit, &DVector::from_element(3, 0.1)))
    }

    /// As a search leaves them: ever nearer to the centre.
    fn closing_in(count: i32, directions: [f64; 3]) -> Vec<DVector<f64>> {
        let mut random = fastrand::Rng::with_seed(3);
        let point =
            |k| DVector::from_fn(3, |i, _| directions[i] * (random.f64() - 0.5) * 0.9f64.powi(k));
        (0..count).rev().map(point).collect()
    }

    #[test]
    fn the_error_covers_the_slope_with_and_without_noise() {
        for (noise, at_most) in [(0.0, 0.01), (0.01, 0.2)] {
            let (slope, change) = slope_from(closing_in(40, [1.0; 3]), noise);
            for (i, right) in [2.0, -1.0, 3.0].into_iter().enumerate() {
                let error = slope.covariance[(i, i)].sqrt();
                assert!(
                    (slope.mean[i] - right).abs() < 4.0 * error && error < at_most,
                    "{slope:?}"
                );
            }
            let right = curved(&DVector::from_element(3, 0.1)) - 1.0;
            assert!((change.mean - right).abs() < 4.0 * change.error && change.error < 0.02);
        }
    }

    #[test]
    fn a_direction_that_no_point_took_stays_unknown() {
        let (slope, _) = slope_from(closing_in(20, [1.0, 1.0, 0.0]), 0.0);
        assert!(slope.covariance[(0, 0)] < 1e-3 && slope.covariance[(2, 2)] > 0.5, "{slope:?}");
    }
}
