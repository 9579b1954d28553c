//! Intrinsic kriging: the best linear guess of a quantity from its values at other points.
//!
//! The variogram is Hardy's multiquadric, γ(r) = √(1 + r²) − 1, with r in units of a length per
//! variable, plus noise. With long lengths it acts as a local polynomial; with short ones it
//! follows a rough quantity. Only differences from the first point are modelled, so no mean is
//! assumed. A *guide*, a quantity that is known at the new point too, may explain part of the
//! values: value = slope × guide + a kriged remainder (Kennedy and O'Hagan, 2000).
//!
//! The Cholesky factor gives each point's error when foretold from those before it. The size of
//! those errors, the last ones above all, is the uncertainty that a prediction reports.

use nalgebra::{DMatrix, DVector};

use super::{Estimate, Shape};
use crate::domain::point::squared_distance;

/// Each point's error counts this much less than that of the next.
const FADING: f64 = 0.9;
/// The slope is taken to be 1 give or take this, until the points say otherwise.
const SLOPE_DOUBT: f64 = 0.5;

/// A fitted quantity.
#[derive(Clone, Debug)]
pub struct Kriging {
    layout: Layout,
    remainder: Interpolant,
    guide: Option<Guide>,
}

/// What depends on the points and the shape alone.
#[derive(Clone, Debug)]
struct Layout {
    inverse_lengths: Vec<f64>,
    /// One point after the other, in units of the lengths.
    places: Vec<f64>,
    variogram: DMatrix<f64>,
    noise: f64,
    /// The lower Cholesky factor of the covariance of the differences from the first point.
    factor: DMatrix<f64>,
}

/// `offset` − Σ `weights` × γ.
#[derive(Clone, Debug)]
struct Interpolant {
    offset: f64,
    weights: Vec<f64>,
    /// The typical error, per unit of the kriging's standard deviation.
    scale: f64,
    /// The mean squared error in the same unit, with every point weighed alike.
    variance: f64,
}

#[derive(Clone, Debug)]
struct Guide {
    values: Interpolant,
    slope: f64,
    slope_variance: f64,
}

impl Kriging {
    /// Fits at least one point, oldest first, after `steps` improvements of the shape.
    pub fn fit(
        points: &[&[f64]],
        values: &[f64],
        guide: Option<&[f64]>,
        shape: &mut Shape,
        steps: usize,
    ) -> Self {
        shape.begin(points);
        let mut fitted = Self::with(Layout::new(points, shape), values, guide);
        for _ in 0..steps {
            if points.len() < 4 || fitted.remainder.variance == 0.0 {
                break;
            }
            shape.climb(&fitted.likelihood_gradient(), points, fitted.layout.variogram.mean());
            fitted = Self::with(Layout::new(points, shape), values, guide);
        }
        fitted
    }

    fn with(layout: Layout, values: &[f64], guide: Option<&[f64]>) -> Self {
        let errors = layout.whiten(values);
        let Some(guide) = guide else {
            return Self { remainder: layout.interpolant(values[0], errors), guide: None, layout };
        };
        let guide_errors = layout.whiten(guide);
        let (slope, slope_variance) = slope(&errors, &guide_errors);
        Self {
            remainder: layout
                .interpolant(values[0] - slope * guide[0], errors - slope * &guide_errors),
            guide: Some(Guide {
                values: layout.interpolant(guide[0], guide_errors),
                slope,
                slope_variance,
            }),
            layout,
        }
    }

    /// `guide` is its value at this point, if the fit had one.
    pub fn predict(&self, point: &[f64], guide: f64) -> Estimate {
        let gammas = self.layout.gammas(point);
        let deviation = self.layout.deviation(&gammas);
        let (mean, error) = (self.remainder.at(&gammas), self.remainder.scale * deviation);
        let Some(Guide { values, slope, slope_variance }) = &self.guide else {
            return Estimate { mean, error };
        };
        let news = guide - values.at(&gammas);
        Estimate {
            mean: mean + slope * guide,
            error: (error * error + slope_variance * news * news).sqrt(),
        }
    }

    /// The mean of a fit without a guide, and its gradient if that is wanted.
    pub fn value(&self, point: &[f64], gradient: Option<&mut [f64]>) -> f64 {
        let (layout, gammas) = (&self.layout, self.layout.gammas(point));
        if let Some(gradient) = gradient {
            gradient.fill(0.0);
            let mut total = 0.0;
            let terms = layout.places().zip(&self.remainder.weights).zip(&gammas);
            for ((place, weight), gamma) in terms {
                let pull = weight / (1.0 + gamma);
                total += pull;
                gradient.iter_mut().zip(place).for_each(|(sum, place)| *sum += pull * place);
            }
            for ((slope, x), inverse) in gradient.iter_mut().zip(point).zip(&layout.inverse_lengths)
            {
                *slope = (*slope - total * x * inverse) * inverse;
            }
        }
        self.remainder.at(&gammas)
    }

    /// The noise in each of the fitted values.
    pub fn residuals(&self) -> impl Iterator<Item = f64> {
        self.remainder.weights.iter().map(|weight| self.layout.noise * weight)
    }

    /// The same in one more value. For a fit without a guide.
    pub fn residual(&self, point: &[f64], value: f64) -> f64 {
        let gammas = self.layout.gammas(point);
        (value - self.remainder.at(&gammas)) * self.layout.noise
            / self.layout.deviation(&gammas).powi(2)
    }

    /// The standard deviation of the noise.
    pub fn noise(&self) -> f64 {
        (self.layout.noise * self.remainder.variance).sqrt()
    }

    /// The noise's share of the variance between points.
    pub fn noise_share(&self) -> f64 {
        self.layout.noise / (self.layout.noise + self.layout.variogram.mean())
    }

    /// For values of which only the sign is known: what the others make them, given that they are
    /// below 0 (Tobin, 1958). For a fit without a guide.
    pub fn impute(&self, values: &mut [f64], is_censored: &[bool]) {
        let (precision, scale) = (self.layout.precision(), self.remainder.variance.sqrt());
        for _ in 0..10 {
            for i in (0..values.len()).filter(|&i| is_censored[i]) {
                let own = precision[(i, i)];
                let pull: f64 = precision.column(i).iter().zip(&*values).map(|(p, v)| p * v).sum();
                let (mean, deviation) = (values[i] - pull / own, scale / own.sqrt());
                // Close to the mean of a normal distribution that is cut off at 0.
                let below = (mean - mean.hypot(1.6 * deviation)) / 2.0;
                values[i] = if below.is_finite() { below } else { values[i] };
            }
        }
    }

    /// Of the restricted log-likelihood, by each logarithm of the shape.
    fn likelihood_gradient(&self) -> Vec<f64> {
        let (layout, Interpolant { weights, variance, .. }) = (&self.layout, &self.remainder);
        let precision = layout.precision();
        let term = |i: usize, j: usize| weights[i] * weights[j] / variance - precision[(i, j)];
        let mut gradient = vec![0.0; layout.inverse_lengths.len()];
        for (j, first) in layout.places().enumerate() {
            for (i, second) in layout.places().enumerate().take(j) {
                let weight = term(i, j) / (1.0 + layout.variogram[(i, j)]);
                for ((sum, a), b) in gradient.iter_mut().zip(first).zip(second) {
                    *sum += weight * (a - b) * (a - b);
                }
            }
        }
        gradient.push(0.5 * layout.noise * (0..weights.len()).map(|i| term(i, i)).sum::<f64>());
        gradient
    }
}

impl Layout {
    fn new(points: &[&[f64]], shape: &Shape) -> Self {
        let (count, dimension) = (points.len(), points[0].len());
        let inverse_lengths: Vec<f64> = (0..dimension).map(|k| shape.inverse_length(k)).collect();
        let places: Vec<f64> = points.iter().flat_map(|x| stretch(x, &inverse_lengths)).collect();
        let place = |index: usize| &places[index * dimension..][..dimension];
        let mut variogram = DMatrix::zeros(count, count);
        for j in 0..count {
            for i in j + 1..count {
                variogram[(i, j)] = gamma(place(i), place(j));
            }
        }
        variogram.fill_upper_triangle_with_lower_triangle();

        // Where points nearly coincide, rounding must be taken for noise.
        let mut noise = shape.noise().max(1e-13 * variogram.max()).max(f64::MIN_POSITIVE);
        let factor = loop {
            let covariance = DMatrix::from_fn(count - 1, count - 1, |i, j| {
                variogram[(i + 1, 0)] + variogram[(j + 1, 0)] - variogram[(i + 1, j + 1)]
                    + if i == j { 2.0 * noise } else { noise }
            });
            match covariance.cholesky() {
                Some(cholesky) => break cholesky.unpack(),
                None if noise.is_finite() => noise *= 100.0,
                None => break DMatrix::identity(count - 1, count - 1),
            }
        };
        Self { inverse_lengths, places, variogram, noise, factor }
    }

    fn places(&self) -> impl Iterator<Item = &[f64]> {
        self.places.chunks_exact(self.inverse_lengths.len())
    }

    fn gammas(&self, point: &[f64]) -> Vec<f64> {
        let point: Vec<f64> = stretch(point, &self.inverse_lengths).collect();
        self.places().map(|place| gamma(place, &point)).collect()
    }

    /// Each value's error when foretold from those before it, in standard deviations.
    fn whiten(&self, values: &[f64]) -> DVector<f64> {
        let mut errors = DVector::from_fn(values.len() - 1, |i, _| values[i + 1] - values[0]);
        self.factor.solve_lower_triangular_unchecked_mut(&mut errors);
        errors
    }

    fn interpolant(&self, first: f64, mut errors: DVector<f64>) -> Interpolant {
        let count = errors.len().max(1) as f64;
        let variance = errors.norm_squared() / count;
        // 1.25 turns a normal error's mean size into its deviation. Few errors understate it.
        let scale = (1.25 + 2.0 / count) * recent_mean(errors.iter().map(|error| error.abs()));
        self.factor.tr_solve_lower_triangular_unchecked_mut(&mut errors);
        let weights: Vec<f64> = [-errors.sum()].iter().chain(&errors).copied().collect();
        let to_first = weights.iter().zip(self.variogram.column(0)).map(|(w, gamma)| w * gamma);
        let offset = first + to_first.sum::<f64>() - self.noise * weights[0];
        Interpolant { offset, weights, scale, variance }
    }

    /// The standard deviation of a new value, given its variogram with each point.
    fn deviation(&self, gammas: &[f64]) -> f64 {
        let mut covariance = DVector::from_fn(gammas.len() - 1, |i, _| {
            gammas[0] + self.variogram[(i + 1, 0)] - gammas[i + 1] + self.noise
        });
        self.factor.solve_lower_triangular_unchecked_mut(&mut covariance);
        (2.0 * (gammas[0] + self.noise) - covariance.norm_squared()).max(self.noise).sqrt()
    }

    /// The inverse of the covariance, as it acts on the values themselves.
    fn precision(&self) -> DMatrix<f64> {
        let differences = self.factor.nrows();
        let mut whitening = DMatrix::zeros(differences, differences + 1);
        whitening.column_mut(0).fill(-1.0);
        self.factor.solve_lower_triangular_unchecked_mut(&mut whitening.column_mut(0));
        for i in 0..differences {
            // The inverse of a triangle is a triangle: only its lower part needs solving.
            let mut column = whitening.view_range_mut(i.., i + 1);
            column[0] = 1.0;
            self.factor.view_range(i.., i..).solve_lower_triangular_unchecked_mut(&mut column);
        }
        whitening.transpose() * whitening
    }
}

impl Interpolant {
    fn at(&self, gammas: &[f64]) -> f64 {
        self.offset - self.weights.iter().zip(gammas).map(|(w, gamma)| w * gamma).sum::<f64>()
    }
}

fn stretch(point: &[f64], inverse_lengths: &[f64]) -> impl Iterator<Item = f64> {
    point.iter().zip(inverse_lengths).map(|(x, inverse)| x * inverse)
}

/// Most of a fit's time is spent here, so four sums run side by side. The last line keeps its
/// digits at small distances.
#[inline(always)]
fn gamma(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + (a[lane] - b[lane]) * (a[lane] - b[lane]));
    }
    let squared = sums.iter().sum::<f64>() + squared_distance(a_rest, b_rest);
    squared / (1.0 + (1.0 + squared).sqrt())
}

fn recent_mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, weight) = values
        .fold((0.0, 0.0), |(sum, weight), value| (FADING * sum + value, FADING * weight + 1.0));
    if weight > 0.0 { sum / weight } else { 0.0 }
}

/// The slope of the values' errors on the guide's, drawn towards 1, and its variance.
fn slope(errors: &DVector<f64>, guide: &DVector<f64>) -> (f64, f64) {
    let evidence = (errors.len() as f64).min(1.0 / (1.0 - FADING));
    let mean = |term: &dyn Fn(f64, f64) -> f64| {
        recent_mean(errors.iter().zip(guide).map(|(&error, &guide)| term(error, guide)))
    };
    let (along, size) = (mean(&|error, guide| error * guide), mean(&|_, guide| guide * guide));
    let (mut slope, mut variance) = (1.0, 0.0);
    // One error could be the slope's or the remainder's. Where a likely slope explains it, that is
    // given most of it: a level's error tends to grow with the value.
    if errors.len() == 1 && (along / size - 1.0).abs() < 2.0 * SLOPE_DOUBT && along > 0.5 * size {
        slope += 0.7 * (along / size - 1.0);
    }
    // The slope and the size of what it leaves depend on each other.
    for _ in 1..errors.len().min(5) {
        let left = mean(&|error, guide| (error - slope * guide).powi(2)) / evidence;
        let prior = left / SLOPE_DOUBT.powi(2);
        if size + prior > 0.0 {
            (slope, variance) = ((along + prior) / (size + prior), left / (size + prior));
        }
    }
    (slope, variance)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn points(rng: &mut fastrand::Rng, count: usize, dimension: usize) -> Vec<Vec<f64>> {
        (0..count).map(|_| (0..dimension).map(|_| rng.f64()).collect()).collect()
    }

    fn fit(points: &[Vec<f64>], values: &[f64], steps: usize) -> Kriging {
        let points: Vec<&[f64]> = points.iter().map(Vec::as_slice).collect();
        Kriging::fit(&points, values, None, &mut Shape::default(), steps)
    }

    #[test]
    fn it_finds_the_variables_that_matter() {
        let mut rng = fastrand::Rng::with_seed(1);
        let truth = |x: &Vec<f64>| (4.0 * x[0]).sin() + x[1] * x[1];
        let (known, new) = (points(&mut rng, 40, 8), points(&mut rng, 50, 8));
        let worst = |steps| {
            let fitted = fit(&known, &known.iter().map(truth).collect::<Vec<_>>(), steps);
            new.iter().map(|x| (fitted.value(x, None) - truth(x)).abs()).fold(0.0, f64::max)
        };
        assert!(worst(15) < 0.1 && worst(0) > 0.3, "{} {}", worst(15), worst(0));
    }

    #[test]
    fn its_uncertainty_covers_its_errors_with_and_without_noise() {
        for noise in [0.0, 0.5] {
            let mut rng = fastrand::Rng::with_seed(2);
            let (known, new) = (points(&mut rng, 40, 3), points(&mut rng, 200, 3));
            let mut truth = |x: &Vec<f64>| (3.0 * x[0] * x[1]).cos() + noise * (rng.f64() - 0.5);
            let fitted = fit(&known, &known.iter().map(&mut truth).collect::<Vec<_>>(), 10);
            let sizes = new.iter().map(|x| {
                let estimate = fitted.predict(x, 0.0);
                (estimate.mean - truth(x)).abs() / estimate.error
            });
            let typical = crate::model::median(sizes).unwrap();
            assert!((0.3..1.3).contains(&typical), "{noise} {typical}");
        }
    }

    #[test]
    fn a_residual_is_what_the_fit_leaves_of_a_value() {
        let mut rng = fastrand::Rng::with_seed(4);
        let known = points(&mut rng, 40, 2);
        let values: Vec<_> = known.iter().map(|x| x[0] + x[1] + 0.3 * rng.f64()).collect();
        let (places, mut shape) =
            (known.iter().map(Vec::as_slice).collect::<Vec<_>>(), Shape::default());
        let all = Kriging::fit(&places, &values, None, &mut shape, 8);
        let left: Vec<_> = known.iter().zip(&values).map(|(x, v)| v - all.value(x, None)).collect();
        assert!(left.iter().zip(all.residuals()).all(|(a, b)| (a - b).abs() < 1e-9));
        let fewer = Kriging::fit(&places[..39], &values[..39], None, &mut shape, 0);
        let last = fewer.residual(places[39], values[39]);
        assert!((last - left[39]).abs() < 1e-9 && last.abs() > 1e-3, "{last}");
    }

    #[test]
    fn the_gradient_is_that_of_the_value() {
        let known = points(&mut fastrand::Rng::with_seed(3), 12, 2);
        let fitted = fit(&known, &known.iter().map(|x| x[0] * x[1]).collect::<Vec<_>>(), 5);
        let mut gradient = [0.0; 2];
        let here = fitted.value(&[0.4, 0.7], Some(&mut gradient));
        let quotient = (fitted.value(&[0.4001, 0.7], None) - here) / 1e-4;
        assert!((gradient[0] - quotient).abs() < 1e-3 && (gradient[1] - 0.4).abs() < 0.02);
    }

    #[test]
    fn one_point_or_the_same_point_twice_is_enough() {
        assert_eq!(fit(&[vec![1.0]], &[7.0], 3).value(&[5.0], None), 7.0);
        let twice = fit(&[vec![1.0], vec![1.0]], &[6.0, 8.0], 3);
        assert!((twice.value(&[1.0], None) - 7.0).abs() < 1e-9);
    }
}
