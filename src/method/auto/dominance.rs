//! With several objectives, a point improves on the run if no point of its front dominates it.

use crate::domain::front::{Front, union_volume};
use crate::model::{Correction, Estimate};

/// The chance that a point escapes the front, with the objectives' errors taken as independent.
///
/// Each member dominates it with the product of one chance per objective, which is the volume of a
/// box. The boxes nest as the events do, so their union is the chance that any member does.
pub fn chance_to_escape(models: &[(&Correction, Estimate)], front: &Front) -> f64 {
    let corner = |member: &Vec<f64>| -> Vec<f64> {
        let each = models.iter().zip(member);
        each.map(|((model, own), &f)| 1.0 - own.chance_within(model.warped(f).next_down()))
            .collect()
    };
    let mut corners: Vec<_> = front.members().iter().map(corner).collect();
    // The union takes time in a power of their number. Leaving small ones out errs on the safe side.
    let most = match models.len() {
        2 => usize::MAX,
        3 | 4 => 24,
        5..=8 => 6,
        _ => 1,
    };
    corners
        .sort_by_cached_key(|corner| std::cmp::Reverse(corner.iter().product::<f64>().to_bits()));
    let mut corners: Vec<_> = corners.iter().take(most).map(Vec::as_slice).collect();
    (1.0 - union_volume(&mut corners)).max(0.0)
}

/// The member behind which these values can be put with the least change, in units of `errors`.
pub fn nearest_cover<'a>(front: &'a Front, values: &[f64], errors: &[f64]) -> Option<&'a [f64]> {
    let change = |member: &[f64]| -> f64 {
        let gaps = member.iter().zip(values).map(|(member, value)| (member - value).max(0.0));
        gaps.zip(errors).map(|(gap, error)| gap / error.max(f64::MIN_POSITIVE)).sum()
    };
    front.members().iter().map(Vec::as_slice).min_by(|a, b| change(a).total_cmp(&change(b)))
}
