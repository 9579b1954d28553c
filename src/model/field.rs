//! Several quantities, kriged over the same points with one shape, and their derivatives.
//!
//! The method is that of [`super::Kriging`]. Sharing the shape leaves one factorization for all the
//! quantities, and each is taken in units of its own spread, so that none can overflow.

use nalgebra::{DMatrix, DVector};

use super::layout::{Interpolant, Layout};
use super::{Shape, median};

/// One quantity, with a value per point.
#[derive(Clone, Debug, Default)]
pub struct Series {
    pub values: Vec<f64>,
    /// A quantity that may explain part of it.
    pub guide: Option<Vec<f64>>,
    /// The standard deviation of the guide's noise.
    pub guide_noise: f64,
    /// Where a value is only known to be at most what is given. Empty if nowhere.
    pub is_censored: Vec<bool>,
}

/// Each quantity is its `weight` times its guide, plus a remainder. The methods give the remainder.
#[derive(Clone, Debug)]
pub struct Field {
    layout: Layout,
    fits: Vec<Fit>,
    /// Those of the interpolants, a column each.
    weights: DMatrix<f64>,
    /// The typical length of the shape.
    length: f64,
}

#[derive(Clone, Debug)]
struct Fit {
    /// The remainder is `origin` + `unit` × the interpolant.
    interpolant: Interpolant,
    origin: f64,
    unit: f64,
    weight: f64,
    /// By point, in that unit; 0 where it is not censored.
    imputed: Vec<f64>,
}

impl Field {
    /// Fits at least one point, the most relevant last, after `steps` improvements of the shape.
    /// `draws` is empty unless the values are random.
    pub fn fit(
        points: &[&[f64]],
        draws: &[u32],
        series: &[Series],
        shape: &mut Shape,
        steps: usize,
    ) -> Self {
        shape.begin(points);
        let with = |shape: &Shape| {
            let layout = Layout::new(points, draws, shape);
            let fits: Vec<_> = series.iter().map(|series| Fit::new(&layout, series)).collect();
            let weights =
                DMatrix::from_fn(points.len(), fits.len(), |i, j| fits[j].interpolant.weights[i]);
            let squares = layout.metric.squares();
            let length = (squares.len() as f64 / squares.iter().sum::<f64>()).sqrt();
            Self { layout, fits, weights, length }
        };
        let mut field = with(shape);
        for _ in 0..steps {
            if field.improve(points, shape) {
                field = with(shape);
            }
        }
        field
    }

    /// Improves the shape for the next fit. False if these points cannot.
    pub fn improve(&self, points: &[&[f64]], shape: &mut Shape) -> bool {
        let interpolants = self.fits.iter().map(|fit| &fit.interpolant);
        let can = points.len() >= 4 && interpolants.clone().any(|own| own.variance > 0.0);
        if can {
            self.layout.improve(shape, points, interpolants);
        }
        can
    }

    pub fn weight(&self, index: usize) -> f64 {
        self.fits[index].weight
    }

    /// What the fit makes of each given value, less that value: it takes out the noise, and fills
    /// in what was censored.
    pub fn changes(&self, index: usize) -> impl Iterator<Item = f64> {
        let Fit { interpolant, unit, imputed, .. } = &self.fits[index];
        let each = imputed.iter().enumerate();
        each.map(move |(i, imputed)| {
            unit * (imputed - self.layout.noise.of(i, &interpolant.weights, &self.layout.variogram))
        })
    }

    /// The standard deviation of a value's own noise.
    pub fn noise(&self, index: usize) -> f64 {
        let fit = &self.fits[index];
        fit.unit * (self.layout.noise.own * fit.interpolant.variance).sqrt()
    }

    /// The typical slope of what the points have not seen. Times a novelty, it is an error.
    pub fn roughness(&self, index: usize) -> f64 {
        self.fits[index].unit * self.fits[index].interpolant.scale / self.length
    }

    /// How far a point is from what the fitted ones explain: near one alone, the distance to it.
    pub fn novelty(&self, point: &[f64]) -> f64 {
        let deviation = self.layout.deviation(&self.layout.gammas(point));
        (deviation * deviation - self.layout.noise.own).max(0.0).sqrt() * self.length
    }

    /// The same for the way from one point to each of some others.
    pub fn novelties<'a>(
        &self,
        from: &[f64],
        others: impl Iterator<Item = &'a [f64]>,
    ) -> impl Iterator<Item = f64> {
        let (layout, length, start) = (&self.layout, self.length, self.layout.gammas(from));
        others.map(move |to| {
            length * layout.deviation_of_change(&start, &layout.gammas(to), layout.gamma(from, to))
        })
    }

    pub fn values(&self, point: &[f64]) -> impl Iterator<Item = f64> {
        let sums = self.weights.tr_mul(&DVector::from_vec(self.layout.gammas(point)));
        let value = move |(index, fit): (usize, &Fit)| {
            fit.origin + fit.unit * (fit.interpolant.offset - sums[index])
        };
        self.fits.iter().enumerate().map(value)
    }

    /// A column per quantity.
    pub fn gradients(&self, point: &[f64]) -> DMatrix<f64> {
        let (offsets, nearness) = self.offsets(point);
        let mut weights = self.weights.clone();
        for (mut own, fit) in weights.column_iter_mut().zip(&self.fits) {
            own.zip_apply(&nearness, |weight, nearness| *weight *= -fit.unit * nearness);
        }
        // Unlike `tr_mul`, a product of many columns goes by blocks.
        if weights.ncols() > 5 { offsets.transpose() * weights } else { offsets.tr_mul(&weights) }
    }

    /// Adds the Hessian of a sum of the quantities, each times `factor` of its index.
    pub fn add_curvature(
        &self,
        point: &[f64],
        factor: impl Fn(usize) -> f64,
        hessian: &mut DMatrix<f64>,
    ) {
        let (offsets, nearness) = self.offsets(point);
        let factors = DVector::from_fn(self.fits.len(), |j, _| factor(j) * self.fits[j].unit);
        let mut weights = (&self.weights * factors).component_mul(&nearness);
        let total = weights.sum();
        weights.zip_apply(&nearness, |weight, nearness| *weight *= nearness * nearness);
        self.layout.metric.add_square(-total, hessian);
        let mut weighted = offsets.clone();
        weighted.column_iter_mut().for_each(|mut own| own.component_mul_assign(&weights));
        hessian.gemm(1.0, &offsets.transpose(), &weighted, 1.0);
    }

    /// A row for each fitted point: the gradient of half the squared distance from it; and 1 / (1 + γ).
    fn offsets(&self, point: &[f64]) -> (DMatrix<f64>, DVector<f64>) {
        let (layout, count) = (&self.layout, self.weights.nrows());
        let (mut offsets, mut nearness) = (layout.places.clone(), vec![1.0; count]);
        let columns = offsets.as_mut_slice().chunks_exact_mut(count);
        for (column, at) in columns.zip(layout.metric.place(point)) {
            for (own, sum) in column.iter_mut().zip(&mut nearness) {
                *own = at - *own;
                *sum += *own * *own;
            }
        }
        nearness.iter_mut().for_each(|own: &mut f64| *own = own.sqrt().recip());
        (layout.metric.pull_back(offsets), DVector::from_vec(nearness))
    }

    /// By variable: the square of the typical length over its own. Their mean is 1.
    pub fn relevance(&self) -> impl Iterator<Item = f64> {
        let length = self.length;
        self.layout.metric.squares().into_iter().map(move |own| own * length * length)
    }
}

impl Fit {
    fn new(layout: &Layout, series: &Series) -> Self {
        let last = |values: &[f64]| values[values.len() - 1];
        let spread = |values: &[f64]| {
            values.iter().map(|value| (value - last(values)).abs()).fold(0.0, f64::max)
        };
        let unit = spread(&series.values).max(series.guide.as_deref().map_or(0.0, spread));
        let scaled = |values: &[f64], origin: f64| -> Vec<f64> {
            values.iter().map(|value| (value - origin) / unit.max(f64::MIN_POSITIVE)).collect()
        };
        let censored = series.is_censored.iter().position(|&is_censored| is_censored);
        let mut origin = censored.map_or(last(&series.values), |index| series.values[index]);
        let mut values = scaled(&series.values, origin);
        for _ in 0..2 * usize::from(censored.is_some()) {
            let scale = layout.interpolant(values[0], layout.whiten(&values)).variance.sqrt();
            layout.impute(&mut values, &series.is_censored, scale);
        }
        let imputed =
            values.iter().zip(scaled(&series.values, origin)).map(|(a, b)| a - b).collect();
        let (mut first, mut errors, mut weight) = (values[0], layout.whiten(&values), 0.0);
        if let Some(guide) = &series.guide {
            let (guide, guide_origin) = (scaled(guide, last(guide)), last(guide));
            let guide_errors = layout.whiten(&guide);
            // Where a guide varies little beside its noise, the points say little of its weight.
            let spread = median(guide.iter().map(|value| value.abs())).unwrap_or(0.0);
            let clarity =
                spread / spread.hypot(2.0 * series.guide_noise / unit).max(f64::MIN_POSITIVE);
            weight = 1.0 + clarity.powi(2) * (likely_weight(&errors, &guide_errors) - 1.0);
            (first, origin) = (first - weight * guide[0], origin - weight * guide_origin);
            errors -= weight * guide_errors;
        }
        Self { interpolant: layout.interpolant(first, errors), origin, unit, weight, imputed }
    }
}

/// The posterior mean of a guide's weight, given the whitened errors of the values and the guide.
/// Most guides are nearly right, some say nothing, and any weight is possible.
fn likely_weight(errors: &DVector<f64>, guide: &DVector<f64>) -> f64 {
    let (own, shared, size) = (errors.norm_squared(), errors.dot(guide), guide.norm_squared());
    if size == 0.0 || errors == guide {
        return 1.0;
    }
    // The remainder's unknown size is integrated out. Few errors cannot show that it is nil.
    let (best, count) = (shared / size, errors.len() as f64);
    let least = (own - best * shared).max(0.0) + (0.1 / count).powi(2) * own.max(size);
    let cauchy =
        |weight: f64, centre: f64, width: f64| width / ((weight - centre).powi(2) + width * width);
    let width = (least / size / count).sqrt().min(0.3);
    // Half of the nodes follow the likelihood, and half the prior.
    let (mut total, mut moment) = (0.0, 0.0);
    for node in 0..120 {
        let spread = (std::f64::consts::PI * ((node / 3) as f64 + 0.5 - 20.0) / 40.0).tan();
        let centres = [(best, width), (1.0, 0.15), (0.0, 0.15)];
        let weight = centres[node % 3].0 + centres[node % 3].1 * spread;
        let density: f64 =
            centres.iter().map(|&(centre, width)| cauchy(weight, centre, width)).sum();
        let prior = 0.8 * cauchy(weight, 1.0, 0.1)
            + 0.1 * cauchy(weight, 0.0, 0.1)
            + 0.1 * cauchy(weight, 0.0, 1.0);
        let mass =
            prior * (1.0 + size * (weight - best).powi(2) / least).powf(-count / 2.0) / density;
        (total, moment) = (total + mass, moment + mass * weight);
    }
    moment / total
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fit(series: impl Fn(&[Vec<f64>]) -> Series) -> Field {
        let mut rng = fastrand::Rng::with_seed(3);
        let points: Vec<_> = (0..25).map(|_| vec![rng.f64(), rng.f64()]).collect();
        let places: Vec<_> = points.iter().map(Vec::as_slice).collect();
        Field::fit(&places, &[], &[series(&points)], &mut Shape::default(), 12)
    }

    #[test]
    fn its_derivatives_are_the_quantity_s_at_any_scale() {
        for unit in [1e-200, 1.0, 1e200] {
            let values = |points: &[Vec<f64>]| {
                points.iter().map(|x| unit * (x[0] * x[1] + x[0] * x[0])).collect()
            };
            let field = fit(|points| Series { values: values(points), ..Series::default() });
            let (point, mut hessian) = ([0.4, 0.7], DMatrix::zeros(2, 2));
            field.add_curvature(&point, |_| 1.0 / unit, &mut hessian);
            assert!((hessian - DMatrix::from_vec(2, 2, vec![2.0, 1.0, 1.0, 0.0])).amax() < 0.02);
            let gradient = field.gradients(&point) / unit;
            assert!((gradient[0] - 1.5).abs() < 1e-3 && (gradient[1] - 0.4).abs() < 1e-3);
        }
    }

    #[test]
    fn a_free_shape_turns_to_follow_a_kink() {
        let mut rng = fastrand::Rng::with_seed(3);
        let points: Vec<_> = (0..60).map(|_| [rng.f64(), rng.f64(), rng.f64()]).collect();
        let places: Vec<_> = points.iter().map(|x| &x[..]).collect();
        let valley = |x: &[f64]| (x[0] + x[1] - 2.0 * x[2]).abs() + 0.1 * x[0];
        let series = [Series {
            values: places[..30].iter().map(|x| valley(x)).collect(),
            ..Series::default()
        }];
        let error = |mut shape: Shape| {
            let field = Field::fit(&places[..30], &[], &series, &mut shape, 20);
            places[30..]
                .iter()
                .map(|x| (field.values(x).sum::<f64>() - valley(x)).abs())
                .sum::<f64>()
        };
        let errors = [Shape::default(), Shape::default().free_from(7)].map(error);
        assert!(errors[1] < errors[0] / 1.5, "{errors:?}");
    }

    #[test]
    fn noise_that_values_share_does_not_hide_a_slope() {
        let mut rng = fastrand::Rng::with_seed(3);
        let points: Vec<_> = (0..24).map(|_| [rng.f64()]).collect();
        let places: Vec<_> = points.iter().map(|x| &x[..]).collect();
        let offsets: Vec<_> = (0..6).map(|_| 10.0 * rng.f64()).collect();
        let values = points.iter().enumerate().map(|(i, x)| x[0] + offsets[i / 4]).collect();
        let series = [Series { values, ..Series::default() }];
        let error = |draws: &[u32]| {
            let field = Field::fit(&places, draws, &series, &mut Shape::default(), 20);
            (field.gradients(&[0.5])[0] - 1.0).abs()
        };
        let draws: Vec<_> = (0..24).map(|i| i / 4).collect();
        assert!(error(&draws) < 0.1 && error(&[]) > 0.3, "{} {}", error(&draws), error(&[]));
    }

    #[test]
    fn a_clipped_quantity_is_continued_below_its_limit() {
        let field = fit(|points| {
            let values: Vec<_> = points.iter().map(|x| (x[0] + x[1] - 1.0).max(0.0)).collect();
            Series {
                is_censored: values.iter().map(|&v| v == 0.0).collect(),
                values,
                ..Series::default()
            }
        });
        let at = |point: [f64; 2]| field.values(&point).next().unwrap();
        assert!(at([0.3, 0.3]) < -0.05 && (at([0.7, 0.7]) - 0.4).abs() < 0.02);
    }
}
