//! What can be told from a store's history.

pub(crate) mod agreement;
pub mod comparison;
pub(crate) mod designs;
pub mod diagnosis;
pub mod front;
pub mod levels;
mod local;
pub mod overview;
pub mod progress;
pub(crate) mod study;
pub(crate) mod units;

/// The mean; `None` of nothing.
pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// At most `most` items, evenly spread, with the first and the last among them.
pub(crate) fn thin<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> + Clone {
    let count = items.len().min(most);
    (0..count).map(move |i| &items[i * (items.len() - 1) / (count - 1).max(1)])
}
