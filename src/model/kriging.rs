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

use super::layout::{Interpolant, Layout, slope};
use super::{Estimate, Shape};

/// A fitted quantity.
#[derive(Clone, Debug)]
pub struct Kriging {
    layout: Layout,
    remainder: Interpolant,
    guide: Option<Guide>,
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
        let mut fitted = Self::with(Layout::new(points, &[], shape), values, guide);
        for _ in 0..steps {
            if points.len() < 4 || fitted.remainder.variance == 0.0 {
                break;
            }
            fitted.layout.improve(shape, points, [&fitted.remainder]);
            fitted = Self::with(Layout::new(points, &[], shape), values, guide);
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

    /// For values of which only the sign is known: what the others make them, given that they are
    /// below 0 (Tobin, 1958). For a fit without a guide.
    pub fn impute(&self, values: &mut [f64], is_censored: &[bool]) {
        self.layout.impute(values, is_censored, self.remainder.variance.sqrt());
    }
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
            new.iter().map(|x| (fitted.predict(x, 0.0).mean - truth(x)).abs()).fold(0.0, f64::max)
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
    fn one_point_or_the_same_point_twice_is_enough() {
        assert_eq!(fit(&[vec![1.0]], &[7.0], 3).predict(&[5.0], 0.0).mean, 7.0);
        let twice = fit(&[vec![1.0], vec![1.0]], &[6.0, 8.0], 3);
        assert!((twice.predict(&[1.0], 0.0).mean - 7.0).abs() < 1e-9);
    }
}
