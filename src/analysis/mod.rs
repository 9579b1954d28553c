//! What can be told from a store's history.

pub mod comparison;
pub mod diagnosis;
pub mod levels;
pub mod overview;
pub mod progress;

/// The mean; `None` of nothing.
pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}
