//! A model of the lowest rung around a centre, which costs no call to ask.

use super::archive::Values;
use super::merit::{Merit, Sample};
use crate::model::{Kriging, Shape, Warp};

/// Krigings of the values that matter around a centre.
pub struct Surrogate {
    /// By column. A constraint that is far from its limit has none.
    pub fits: Vec<Option<(Kriging, Warp)>>,
    pub centre: Values,
}

impl Surrogate {
    /// The first sample is the centre.
    pub fn fit(samples: &[Sample], shapes: &mut [Shape], steps: usize) -> Self {
        let fit = |(column, shape): (usize, &mut Shape)| {
            let known = samples.iter().filter(|sample| sample.values[column].is_finite());
            let (places, values): (Vec<_>, Vec<_>) =
                known.map(|sample| (sample.place, sample.values[column])).unzip();
            let (&first, highest) = (values.first()?, values.iter().copied().reduce(f64::max)?);
            // Even three times the largest rise seen would not violate it.
            if column > 0 && first + 3.0 * (highest - first) <= 0.0 {
                return None;
            }
            let warp = Warp::learn(&values, column > 0, if column > 0 { 0.0 } else { first });
            let warped: Vec<_> = values.iter().map(|&value| warp.apply(value)).collect();
            Some((Kriging::fit(&places, &warped, None, shape, steps), warp))
        };
        let fits = shapes.iter_mut().enumerate().map(fit).collect();
        Self { fits, centre: samples[0].values.clone() }
    }

    /// What the centre lacks is not foretold either, so that the two compare.
    pub fn values(&self, place: &[f64]) -> Values {
        let value = |(fit, &centre): (&Option<(Kriging, Warp)>, &f64)| match fit {
            Some((kriging, warp)) if !centre.is_nan() => warp.undo(kriging.value(place, None)),
            _ => centre,
        };
        self.fits.iter().zip(&self.centre).map(value).collect()
    }

    /// The place of which it expects most.
    pub fn best_of(&self, places: Vec<Vec<f64>>, merit: &Merit) -> Option<Vec<f64>> {
        let ranked = places.into_iter().map(|place| (merit.rank(&self.values(&place)), place));
        ranked.reduce(|best, next| if next.0 < best.0 { next } else { best }).map(|best| best.1)
    }
}
