//! Lagrange multipliers from uncertain slopes.
//!
//! Minimizes rᵀC⁻¹r, with r = ∇f + Σⱼ λⱼ∇cⱼ, subject to λⱼ ≥ 0 for an inequality. The covariance
//! C = Σ_f + Σⱼ λⱼ²Σⱼ + τ²I holds the errors of the slopes, and τ, the least that makes r likely:
//! it stands for the way that is left to the optimum.

use nalgebra::{DMatrix, DVector};

use super::taylor::Slope;

/// The least τ, as a share of the goal's slope: no search ends exactly at its optimum.
const LEAST_MISFIT: f64 = 0.005;
/// Leaves limits that are parallel with a huge error, and not without a solution.
const RIDGE: f64 = 1e-9;
/// C depends on λ, so the two are found in turns.
const TURNS: usize = 3;

/// A constraint that may be active.
pub struct Normal<'a> {
    pub slope: &'a Slope,
    pub is_equality: bool,
}

/// How well some constraints balance the goal's slope.
pub struct Balance {
    /// By constraint: λ and its standard error; `None` if it takes no part.
    pub multipliers: Vec<Option<(f64, f64)>>,
    /// The share of the slope that neither they nor the errors explain.
    pub misfit: f64,
    /// The size of r, with its own uncertainty.
    pub leftover: f64,
}

pub fn balance(goal: &Slope, normals: &[Normal]) -> Option<Balance> {
    let mut taking_part: Vec<usize> =
        (0..normals.len()).filter(|&j| normals[j].slope.mean.norm() > 0.0).collect();
    loop {
        let own: Vec<_> = taking_part.iter().map(|&j| normals[j].slope).collect();
        let fit = solve(goal, &own)?;
        let pull = |place: usize| match normals[taking_part[place]].is_equality {
            true => 0.0,
            false => {
                fit.multipliers[place].map_or(0.0, |(value, _)| value * own[place].mean.norm())
            }
        };
        let worst = (0..own.len()).map(pull).fold(0.0, f64::min);
        if worst == 0.0 {
            let mut multipliers = vec![None; normals.len()];
            taking_part.iter().zip(&fit.multipliers).for_each(|(&j, &own)| multipliers[j] = own);
            return Some(Balance { multipliers, ..fit });
        }
        let kept = (0..own.len()).filter(|&place| pull(place) > worst / 2.0);
        taking_part = kept.map(|place| taking_part[place]).collect();
    }
}

/// With no regard to signs.
fn solve(goal: &Slope, normals: &[&Slope]) -> Option<Balance> {
    let (size, dimension) = (goal.mean.norm(), goal.mean.len());
    if !(size > 0.0 && size.is_finite()) {
        return None;
    }
    // In units in which each slope has the length 1.
    let sizes: Vec<_> = normals.iter().map(|normal| normal.mean.norm()).collect();
    let columns = DMatrix::from_fn(dimension, sizes.len(), |i, j| normals[j].mean[i] / sizes[j]);
    let target = -&goal.mean / size;
    let freedom = dimension.saturating_sub(sizes.len()).max(1) as f64;
    let weighted = |covariance: &DMatrix<f64>, misfit: f64| {
        let extra = DMatrix::identity(dimension, dimension) * (misfit * misfit / freedom);
        let cholesky = (covariance + extra).cholesky()?.unpack();
        let (left, right) =
            (cholesky.solve_lower_triangular(&columns)?, cholesky.solve_lower_triangular(&target)?);
        let mut information = left.tr_mul(&left);
        information.set_diagonal(&(information.diagonal() * (1.0 + RIDGE)));
        let errors = information.cholesky()?.inverse();
        let values = &errors * left.tr_mul(&right);
        let is_likely = (left * &values - right).norm_squared() <= freedom + (2.0 * freedom).sqrt();
        Some((values, errors, is_likely, misfit))
    };
    let (mut values, mut errors, _, mut misfit) =
        weighted(&DMatrix::zeros(dimension, dimension), 1.0)?;
    let mut doubt = 0.0;
    for _ in 0..TURNS {
        let mut covariance = &goal.covariance / (size * size);
        for (j, normal) in normals.iter().enumerate() {
            covariance += &normal.covariance * (values[j] / sizes[j]).powi(2);
        }
        doubt = covariance.trace().max(0.0).sqrt();
        let mut tries =
            (0..16).filter_map(|k| weighted(&covariance, LEAST_MISFIT * 1.6f64.powi(k)));
        (values, errors, _, misfit) = tries.find(|(_, _, is_likely, _)| *is_likely)?;
    }
    let residual: DVector<f64> = &columns * &values - target;
    let in_own_units =
        |j: usize| Some((values[j] * size / sizes[j], errors[(j, j)].sqrt() * size / sizes[j]));
    Some(Balance {
        multipliers: (0..sizes.len()).map(in_own_units).collect(),
        misfit,
        leftover: size * residual.norm().hypot(doubt),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slope(mean: [f64; 3], error: f64) -> Slope {
        let covariance = DMatrix::identity(3, 3) * error * error;
        Slope { mean: DVector::from_row_slice(&mean), covariance }
    }

    fn of(goal: Slope, slopes: &[(Slope, bool)]) -> Balance {
        let normals: Vec<_> = slopes
            .iter()
            .map(|(slope, is_equality)| Normal { slope, is_equality: *is_equality })
            .collect();
        balance(&goal, &normals).unwrap()
    }

    #[test]
    fn only_an_equality_may_pull_the_other_way() {
        let limits = |is_equality| {
            [(slope([1e6, 0.0, 0.0], 0.0), false), (slope([0.0, 1.0, 0.0], 0.0), is_equality)]
        };
        let both = of(slope([-2.0, 3.0, 0.0], 0.01), &limits(true));
        let [Some((first, _)), Some((second, error))] = both.multipliers[..] else { panic!() };
        assert!((first / 2e-6 - 1.0).abs() < 1e-6 && (second + 3.0).abs() < 1e-6 && error < 0.03);
        let one = of(slope([-2.0, 3.0, 0.0], 0.01), &limits(false));
        assert!(one.multipliers[1].is_none() && one.misfit > 0.5 && both.misfit < 0.01);
    }

    #[test]
    fn parallel_limits_have_no_price_of_their_own() {
        let twins = [1.0, 2.0].map(|size| (slope([size, size, 0.0], 0.0), false));
        let found = of(slope([-1.0, -1.0, 0.0], 0.0), &twins);
        assert!(found.multipliers.iter().flatten().all(|(value, error)| error > value));
    }
}
