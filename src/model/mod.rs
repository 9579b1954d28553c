//! What the levels and the neighbours say about a point's truth, and how surely.
//!
//! [`Kriging`] interpolates one quantity over the variables. [`Correction`] uses it to turn one
//! output of a cheap level into an [`Estimate`] of the truth. A [`Field`] is the same interpolation
//! in the form that an optimizer needs. Points are given in units of each variable's range.
//! Nothing here touches a file, a process or a clock, or knows an optimizer.

mod correction;
mod estimate;
mod field;
mod kriging;
mod layout;
mod metric;
mod noise;
mod shape;
mod warp;

pub use correction::{Correction, Pair};
pub use estimate::{Estimate, chance_below};
pub use field::{Field, Series};
pub use kriging::Kriging;
pub use shape::Shape;
pub use warp::Warp;

/// The middle value, or the upper of the middle two; `None` of nothing.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(values, 0.5)
}

/// The value nearest to this share of the way from the least to the greatest.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let place = (share * values.len().checked_sub(1)? as f64).round() as usize;
    Some(*values.select_nth_unstable_by(place, f64::total_cmp).1)
}
