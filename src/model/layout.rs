//! The linear algebra of a kriging: what its points and its shape alone decide.

use nalgebra::{DMatrix, DVector};

use super::Shape;
use super::metric::Metric;
use super::noise::Noise;

/// Each point's error counts this much less than that of the next.
const FADING: f64 = 0.9;
/// The slope is taken to be 1 give or take this, until the points say otherwise.
const SLOPE_DOUBT: f64 = 0.5;

/// What depends on the points and the shape alone.
#[derive(Clone, Debug)]
pub struct Layout {
    pub metric: Metric,
    /// A row per point, as the metric places it. Loops run down its columns, where they vectorize.
    pub places: DMatrix<f64>,
    pub variogram: DMatrix<f64>,
    pub noise: Noise,
    /// The lower Cholesky factor of the covariance of the differences from the first point.
    factor: DMatrix<f64>,
}

/// `offset` − Σ `weights` × γ.
#[derive(Clone, Debug)]
pub struct Interpolant {
    pub offset: f64,
    pub weights: Vec<f64>,
    /// The typical error, per unit of the kriging's standard deviation.
    pub scale: f64,
    /// The mean squared error in the same unit, with every point weighed alike.
    pub variance: f64,
}

impl Layout {
    pub fn new(points: &[&[f64]], draws: &[u32], shape: &Shape) -> Self {
        let (count, dimension) = (points.len(), points[0].len());
        let metric = shape.metric(dimension);
        let places = DMatrix::from_row_iterator(
            count,
            dimension,
            points.iter().flat_map(|own| metric.place(own)),
        );
        let mut variogram = DMatrix::zeros(count, count);
        for (j, column) in variogram.as_mut_slice().chunks_exact_mut(count).enumerate() {
            fill_gammas(&places, places.row(j).iter().copied(), &mut column[j + 1..]);
        }
        variogram.fill_upper_triangle_with_lower_triangle();

        // Where points nearly coincide, rounding must be taken for noise.
        let own = shape.noise().max(1e-13 * variogram.max()).max(f64::MIN_POSITIVE);
        let mut noise = Noise { own, shared: shape.shared_noise(), draws: draws.to_vec() };
        let factor = loop {
            let apart = |i: usize, j: usize| variogram[(i, j)] - noise.between(i, j, &variogram);
            let first: Vec<_> = (0..count).map(|i| apart(i, 0)).collect();
            let covariance = DMatrix::from_fn(count - 1, count - 1, |i, j| {
                first[i + 1] + first[j + 1] - first[0] - apart(i + 1, j + 1)
            });
            match covariance.cholesky() {
                Some(cholesky) => break cholesky.unpack(),
                None if noise.own.is_finite() => noise.own *= 100.0,
                None => break DMatrix::identity(count - 1, count - 1),
            }
        };
        Self { metric, places, variogram, noise, factor }
    }

    pub fn gammas(&self, point: &[f64]) -> Vec<f64> {
        let mut gammas = vec![0.0; self.places.nrows()];
        fill_gammas(&self.places, self.metric.place(point).into_iter(), &mut gammas);
        gammas
    }

    /// Each value's error when foretold from those before it, in standard deviations.
    pub fn whiten(&self, values: &[f64]) -> DVector<f64> {
        let mut errors = DVector::from_fn(values.len() - 1, |i, _| values[i + 1] - values[0]);
        self.factor.solve_lower_triangular_unchecked_mut(&mut errors);
        errors
    }

    pub fn interpolant(&self, first: f64, mut errors: DVector<f64>) -> Interpolant {
        let count = errors.len().max(1) as f64;
        let variance = errors.norm_squared() / count;
        // 1.25 turns a normal error's mean size into its deviation. Few errors understate it.
        let scale = (1.25 + 2.0 / count) * recent_mean(errors.iter().map(|error| error.abs()));
        self.factor.tr_solve_lower_triangular_unchecked_mut(&mut errors);
        let weights: Vec<f64> = [-errors.sum()].iter().chain(&errors).copied().collect();
        let to_first = weights.iter().zip(self.variogram.column(0)).map(|(w, gamma)| w * gamma);
        let offset = first + to_first.sum::<f64>() - self.noise.of(0, &weights, &self.variogram);
        Interpolant { offset, weights, scale, variance }
    }

    /// The standard deviation of a new value, given its variogram with each point.
    pub fn deviation(&self, gammas: &[f64]) -> f64 {
        let (own, first) = (self.noise.own, self.noise.between(0, 0, &self.variogram));
        let mut covariance = DVector::from_fn(gammas.len() - 1, |i, _| {
            gammas[0] + self.variogram[(i + 1, 0)] - gammas[i + 1] + first
                - self.noise.between(i + 1, 0, &self.variogram)
        });
        self.factor.solve_lower_triangular_unchecked_mut(&mut covariance);
        (2.0 * gammas[0] + own + first - covariance.norm_squared()).max(own).sqrt()
    }

    /// The standard deviation of the change from one point to another, noise aside. `between` is
    /// their variogram with each other.
    pub fn deviation_of_change(&self, from: &[f64], to: &[f64], between: f64) -> f64 {
        let change = |i: usize| to[i] - from[i];
        let mut covariance = DVector::from_fn(from.len() - 1, |i, _| change(0) - change(i + 1));
        self.factor.solve_lower_triangular_unchecked_mut(&mut covariance);
        (2.0 * between - covariance.norm_squared()).max(0.0).sqrt()
    }

    /// Moves a shape one step up the restricted likelihood of some quantities.
    pub fn improve<'a>(
        &self,
        shape: &mut Shape,
        points: &[&[f64]],
        quantities: impl IntoIterator<Item = &'a Interpolant>,
    ) {
        let (mut terms, mut count) = (DMatrix::zeros(points.len(), points.len()), 0.0);
        for Interpolant { weights, variance, .. } in quantities {
            if *variance > 0.0 {
                let weights = DVector::from_column_slice(weights);
                terms.syger(1.0 / variance, &weights, &weights, 1.0);
                count += 1.0;
            }
        }
        terms -= count * self.precision();
        let size = points.len();
        let pairs = (0..self.noise.draws.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let shared = pairs.map(|(i, j)| {
            self.noise.shared(i, j, &self.variogram)
                * terms[(i, j)]
                * if i == j { 0.5 } else { 1.0 }
        });
        let noises = [0.5 * self.noise.own * terms.trace(), shared.sum()];
        terms.zip_apply(&self.variogram, |term, gamma| *term /= 1.0 + gamma);
        // The sum over pairs of term × way × wayᵀ is `ways`ᵀ × `pulls`, by the terms' Laplacian.
        terms.fill_upper_triangle_with_lower_triangle();
        terms.fill_diagonal(0.0);
        terms.set_diagonal(&-terms.column_sum());
        let (last, inverses) = (points[size - 1], &self.metric.inverse_lengths);
        let ways =
            DMatrix::from_fn(size, last.len(), |i, k| (points[i][k] - last[k]) * inverses[k]);
        let pulls = -terms * &ways;
        shape.climb((&ways, &pulls), noises, points, self.variogram.mean());
    }

    /// For values of which only the sign is known: what the others make them, given that they are
    /// below 0 (Tobin, 1958). `scale` is the quantity's, per unit of standard deviation.
    pub fn impute(&self, values: &mut [f64], is_censored: &[bool], scale: f64) {
        let precision = self.precision();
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

    /// The variogram of two points.
    pub fn gamma(&self, a: &[f64], b: &[f64]) -> f64 {
        let way: Vec<_> = a.iter().zip(b).map(|(a, b)| a - b).collect();
        gamma(self.metric.place(&way).iter().map(|own| own * own).sum())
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
    pub fn at(&self, gammas: &[f64]) -> f64 {
        self.offset - self.weights.iter().zip(gammas).map(|(w, gamma)| w * gamma).sum::<f64>()
    }
}

/// The variogram of a place with the last of some others, added to zeros.
fn fill_gammas(places: &DMatrix<f64>, place: impl Iterator<Item = f64>, gammas: &mut [f64]) {
    let first = places.nrows() - gammas.len();
    let columns = places.as_slice().chunks_exact(places.nrows()).map(|own| &own[first..]);
    let mut columns = columns.zip(place);
    // Four variables at a time spare most of the sums' loads and stores.
    for _ in 0..places.ncols() / 4 {
        let [(a, p), (b, q), (c, r), (d, s)] =
            std::array::from_fn(|_| columns.next().unwrap_or_default());
        for (sum, (((a, b), c), d)) in gammas.iter_mut().zip(a.iter().zip(b).zip(c).zip(d)) {
            *sum += ((a - p).powi(2) + (b - q).powi(2)) + ((c - r).powi(2) + (d - s).powi(2));
        }
    }
    for (column, at) in columns {
        gammas.iter_mut().zip(column).for_each(|(sum, own)| *sum += (own - at).powi(2));
    }
    gammas.iter_mut().for_each(|own| *own = gamma(*own));
}

/// Of a squared distance. In this form it keeps its digits at small ones.
fn gamma(squared: f64) -> f64 {
    squared / (1.0 + (1.0 + squared).sqrt())
}

fn recent_mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, weight) = values
        .fold((0.0, 0.0), |(sum, weight), value| (FADING * sum + value, FADING * weight + 1.0));
    if weight > 0.0 { sum / weight } else { 0.0 }
}

/// The slope of the values' errors on the guide's, drawn towards 1, and its variance.
pub fn slope(errors: &DVector<f64>, guide: &DVector<f64>) -> (f64, f64) {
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
