//! Where calls begin to fail.
//!
//! A failure says only on which side of an edge a point lies. The edge is taken to be the plane with
//! the widest margin between the nearest failures and successes.

use nalgebra::{DMatrix, DVector};

use crate::search::settings;
use crate::search::vector::{distance, dot, norm, plus};

/// A place, marked above 0 if its call failed and below 0 if it ran.
pub type Mark<'a> = (f64, &'a [f64]);

pub struct Edge {
    /// Of length 1, towards the failures.
    pub normal: Vec<f64>,
    offset: f64,
    /// How much further out the truth's edge is than the cheap level's.
    gain: f64,
}

impl Edge {
    /// The truth's edge near `centre`, for a descent that came from `origin`. The marks are nearest
    /// first.
    pub fn of_levels<'a>(
        cheap: &[Mark],
        mut truths: Vec<Mark<'a>>,
        centre: &[f64],
        origin: &'a [f64],
    ) -> Option<Self> {
        if let Some(edge) = Self::between(cheap, centre) {
            return Some(edge.follow(&truths[..truths.len().min(2 + centre.len())]));
        }
        // Until a truth has run, the way that the descent came is taken to be safe.
        if truths.iter().all(|mark| mark.0 > 0.0) {
            truths.push((-1.0, origin));
        }
        Self::between(&truths, centre)
    }

    /// Whether the truth is expected to run at a place where the cheap level is not.
    pub fn spares(&self, place: &[f64]) -> bool {
        (-self.gain..0.0).contains(&self.distance(place))
    }

    fn between(marks: &[Mark], centre: &[f64]) -> Option<Self> {
        // An edge may bend, and a failure may stand alone, so the furthest may have to be left out.
        let counts = std::iter::successors(Some(marks.len()), |count| Some(count * 2 / 3));
        let is_mixed = |&count: &usize| marks[..count].iter().any(|own| own.0 != marks[0].0);
        counts.take_while(is_mixed).find_map(|count| separate(&marks[..count], centre))
    }

    /// Above 0 where calls fail.
    pub fn distance(&self, place: &[f64]) -> f64 {
        dot(&self.normal, place) + self.offset - self.gain
    }

    /// Moves a cheap level's edge to halfway between the truths on either side of it. With truths on
    /// one side only, it leaves them twice as far behind each time.
    fn follow(mut self, truths: &[Mark]) -> Self {
        let of = |sign: f64| {
            truths.iter().filter(move |own| own.0 * sign > 0.0).map(|own| self.distance(own.1))
        };
        let beyond = |distance: f64| (2.0 * distance + settings::EDGE).max(0.0);
        let outside = of(1.0).fold(f64::INFINITY, f64::min);
        let inside = of(-1.0).filter(|&own| own < outside).fold(f64::NEG_INFINITY, f64::max);
        let (least, most) = (-beyond(-outside), beyond(inside));
        self.gain = ((inside + outside) / 2.0).max(least).min(most);
        if truths.is_empty() {
            self.gain = 0.0;
        }
        self
    }
}

/// A support vector machine, by Newton's method on its squared hinge loss (Chapelle, 2007). It
/// gives `None` if no plane parts the marks.
fn separate(marked: &[(f64, &[f64])], centre: &[f64]) -> Option<Edge> {
    let (size, reach) = (centre.len() + 1, distance(marked[marked.len() - 1].1, centre));
    let row = |&(mark, place): &(f64, &[f64])| {
        DVector::from_iterator(
            size,
            plus(place, -1.0, centre).into_iter().map(|way| way / reach).chain([1.0]),
        ) * mark
    };
    let rows: Vec<_> = marked.iter().map(row).collect();
    let ridge =
        DMatrix::from_diagonal(&DVector::from_fn(
            size,
            |k, _| if k + 1 < size { 1e-6 } else { 1e-12 },
        ));
    let loss = |w: &DVector<f64>| {
        rows.iter().map(|row| (1.0 - row.dot(w)).max(0.0).powi(2)).sum::<f64>()
            + (&ridge * w).dot(w)
    };
    let mut w = DVector::zeros(size);
    for _ in 0..40 {
        let (mut matrix, mut side) = (ridge.clone(), DVector::zeros(size));
        for row in rows.iter().filter(|row| row.dot(&w) < 1.0) {
            matrix.syger(1.0, row, row, 1.0);
            side += row;
        }
        let (step, before) = (matrix.cholesky()?.solve(&side) - &w, loss(&w));
        let mut tries = (0..12).map(|halvings| &w + &step * 0.5_f64.powi(halvings));
        let Some(better) = tries.find(|w| loss(w) < 0.9999 * before) else { break };
        w = better;
    }
    let length = norm(&w.as_slice()[..size - 1]);
    let normal: Vec<_> = w.iter().take(size - 1).map(|own| own / length).collect();
    rows.iter().all(|row| row.dot(&w) > 0.0).then(|| Edge {
        offset: w[size - 1] * reach / length - dot(&normal, centre),
        normal,
        gain: 0.0,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_edge_is_found_from_marks_and_follows_the_truths() {
        let mut rng = fastrand::Rng::with_seed(1);
        let places: Vec<_> = (0..80).map(|_| [rng.f64(), rng.f64()]).collect();
        let beyond = |x: &[f64]| 0.6 * x[0] + 0.8 * x[1] - 0.7;
        let marks: Vec<Mark> = places.iter().map(|x| (beyond(x).signum(), &x[..])).collect();
        let edge = Edge::between(&marks, &[0.5, 0.5]).unwrap();
        assert!(places.iter().all(|x| (edge.distance(x) - beyond(x)).abs() < 0.05));
        let edge = edge.follow(&[(-1.0, &[0.6, 0.6]), (1.0, &[0.64, 0.64])]);
        assert!(edge.distance(&[0.62, 0.62]).abs() < 1e-9);
    }
}
