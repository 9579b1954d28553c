//! What the repeats of one call say of a simulator: that it is exact, noisy, or no longer the same.
//!
//! Results that are taken together can differ only by noise. An older one is held against them by
//! Student's test, so a noisy simulator counts as changed only far outside its noise.

use super::number;
use super::problem::{Column, Problem};
use super::simulation::Outputs;

/// The repeats that a verdict may take, of a cheap call and of a dear one.
const MOST_CHEAP: usize = 12;
const MOST_DEAR: usize = 4;
/// The repeats from which the size of a noise is told.
const ENOUGH: usize = 4;
/// Sums differ by this share with the order of their terms.
const ROUNDING: f64 = 1e-12;
/// An iterative solver makes this much of it.
const AMPLIFIED: f64 = 1e-9;
/// And one in single precision this much. A change can be as small, so repeats decide.
const SINGLE: f64 = 1e-6;
/// A difference above this share of how far an output moves is more than its last digits.
const VISIBLE: f64 = 1e-3;
/// What Student's t exceeds once in 10,000, for 1, 2, ... degrees of freedom.
const STUDENT: [f64; 11] = [6366.0, 100.0, 28.0, 15.5, 11.2, 9.1, 7.9, 7.1, 6.6, 6.2, 5.9];
/// A stored best may be a lucky draw, by about so many deviations.
const LUCK: f64 = 3.0;

/// How far an output scatters between repeats.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Noise {
    pub column: Column,
    /// The standard deviation, in the output's unit. 0 if it is only sometimes computed.
    pub deviation: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Likeness {
    Same,
    /// As the order of threads leaves them. This is neither noise nor a change.
    LastDigits,
    Noisy(Vec<Noise>),
    Changed,
    /// It takes another repeat to tell.
    Unsure,
}

/// Judges the `fresh` results of one call, and a `stored` one from before any change.
///
/// `spreads` are those of [`spreads`], or empty. With `most` fresh results it is no longer unsure.
pub fn judge(
    problem: &Problem,
    spreads: &[f64],
    stored: Option<&Outputs>,
    fresh: &[Outputs],
    most: usize,
) -> Likeness {
    if fresh.len() + usize::from(stored.is_some()) < 2 {
        return Likeness::Unsure;
    }
    let mut printed: Vec<_> = problem.judged_columns().map(|c| problem.source(c)).collect();
    printed.dedup();
    let series = printed.into_iter().map(|column| Series {
        column,
        spread: spreads.get(column.0).copied().unwrap_or(0.0),
        stored: stored.map(|stored| stored[column]),
        fresh: fresh.iter().map(|outputs| outputs[column]).collect(),
    });
    let series: Vec<_> = series.collect();
    let scatters = series.iter().any(|series| !series.is_steady());
    let is_last = fresh.len() >= most.max(2);
    let each: Vec<_> = series.iter().map(|series| series.judge(scatters, is_last)).collect();
    let noises = each.iter().flat_map(|likeness| match likeness {
        Likeness::Noisy(noises) => &noises[..],
        _ => &[],
    });
    let noises: Vec<_> = noises.copied().collect();
    let first = |order: &[Likeness]| order.iter().find(|kind| each.contains(kind)).cloned();
    first(&[Likeness::Changed, Likeness::Unsure])
        .or((!noises.is_empty()).then_some(Likeness::Noisy(noises)))
        .or(first(&[Likeness::LastDigits]))
        .unwrap_or(Likeness::Same)
}

/// The repeats that a verdict on a call at this fidelity is worth.
pub fn most(problem: &Problem, fidelity: f64) -> usize {
    if fidelity < problem.true_fidelity() { MOST_CHEAP } else { MOST_DEAR }
}

/// How far each output typically moves between points, by column. A penalty counts once.
pub fn spreads<'a>(
    problem: &Problem,
    results: impl Iterator<Item = &'a Outputs> + Clone,
) -> Vec<f64> {
    let of = |column| {
        let mut values: Vec<_> =
            results.clone().filter_map(|outputs| problem.finite(outputs, column)).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let quarter = values.len() / 4;
        if quarter == 0 { 0.0 } else { values[values.len() - 1 - quarter] - values[quarter] }
    };
    (0..problem.output_types.len()).map(Column).map(of).collect()
}

/// As in `f by about 0.9, c1 by about 0.02`.
pub fn describe(problem: &Problem, noises: &[Noise]) -> String {
    let each = noises.iter().map(|noise| match number::round(noise.deviation, 2) {
        0.0 => format!("{} in whether it is computed", problem.name(noise.column)),
        size => format!("{} by about {}", problem.name(noise.column), number::exact(size)),
    });
    each.collect::<Vec<_>>().join(", ")
}

/// The values of one output.
struct Series {
    column: Column,
    spread: f64,
    stored: Option<f64>,
    fresh: Vec<f64>,
}

fn is_same(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan())
}

/// The significant digits that it takes to print a value.
fn digits(value: f64) -> usize {
    format!("{:e}", value.abs()).split('e').next().unwrap_or_default().replace('.', "").len()
}

impl Series {
    fn is_steady(&self) -> bool {
        self.fresh.iter().all(|&value| is_same(value, self.fresh[0]))
    }

    /// Whether all the values agree to a share of their size.
    fn agree(&self, share: f64) -> bool {
        let all = || self.fresh.iter().chain(&self.stored).copied();
        let (low, high) = (all().fold(f64::MAX, f64::min), all().fold(f64::MIN, f64::max));
        let (gap, size) = (high - low, low.abs().max(high.abs()));
        // A rounding that tips over moves the last digit of what is printed.
        let printed = all().map(digits).max().filter(|&count| count >= 6);
        let last_digit = printed.map(|count| 10f64.powf(size.log10().floor() + 1.0 - count as f64));
        let is_slight = gap <= (share * size.max(self.spread)).max(1.5 * last_digit.unwrap_or(0.0));
        let is_hidden = self.spread == 0.0 || gap <= VISIBLE * self.spread || self.is_steady();
        all().all(f64::is_finite) && (gap <= ROUNDING * size || (is_slight && is_hidden))
    }

    fn judge(&self, others_scatter: bool, is_last: bool) -> Likeness {
        let (first, count) = (self.fresh[0], self.fresh.len());
        if self.is_steady() {
            let Some(stored) = self.stored.filter(|&stored| !is_same(stored, first)) else {
                return Likeness::Same;
            };
            // A count can come out the same a few times by chance, and so can last digits.
            let may_be_chance =
                others_scatter || digits(first).max(digits(stored)) < 4 || self.agree(SINGLE);
            return match self.agree(AMPLIFIED) {
                true => Likeness::LastDigits,
                false if is_last || (count >= 2 && !may_be_chance) => Likeness::Changed,
                false => Likeness::Unsure,
            };
        }
        if self.agree(SINGLE) {
            return Likeness::LastDigits;
        }
        if count < ENOUGH && !is_last {
            return Likeness::Unsure;
        }
        let finite: Vec<_> = self.fresh.iter().copied().filter(|value| value.is_finite()).collect();
        let n = finite.len() as f64;
        let mean = finite.iter().map(|value| value / n).sum::<f64>();
        let norm = finite.iter().fold(0.0, |norm: f64, value| norm.hypot(value - mean));
        let deviation = norm / (n - 1.0).max(1.0).sqrt();
        let noisy = Likeness::Noisy(vec![Noise { column: self.column, deviation }]);
        let Some(stored) = self.stored.filter(|_| finite.len() == count) else { return noisy };
        let distance = (stored - mean).abs() / (deviation * (1.0 + 1.0 / n).sqrt());
        // Each look is another chance to err, so one before the last must be much surer.
        let margin = if is_last { 1.0 } else { 5.0 };
        let limit = margin * (STUDENT[(count - 2).min(STUDENT.len() - 1)] + LUCK);
        match distance {
            far if far > limit => Likeness::Changed,
            near if near <= LUCK || is_last => noisy,
            _ => Likeness::Unsure,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::problem::OutputType::{Extra, ExtremeBarrier, Objective};

    /// The verdict, and the calls that it took. The last column is a clock's.
    fn settle(stored: Option<[f64; 2]>, mut call: impl FnMut() -> [f64; 2]) -> (Likeness, usize) {
        let problem = Problem::new(1, vec![Objective, ExtremeBarrier, Extra], vec![1.0]);
        let stored = stored.map(|[f, c]| Outputs(vec![f, c, 0.0]));
        let mut fresh = Vec::new();
        loop {
            let [f, c] = call();
            fresh.push(Outputs(vec![f, c, fresh.len() as f64]));
            match judge(&problem, &[10.0, 10.0], stored.as_ref(), &fresh, MOST_CHEAP) {
                Likeness::Unsure => assert!(fresh.len() < MOST_CHEAP),
                likeness => return (likeness, fresh.len()),
            }
        }
    }

    fn normal(random: &mut fastrand::Rng) -> f64 {
        (0..12).map(|_| random.f64()).sum::<f64>() - 6.0
    }

    #[test]
    fn an_exact_simulator_takes_one_call_and_a_changed_one_two() {
        let stored = [1.2345678, f64::NAN];
        assert_eq!(settle(Some(stored), || stored), (Likeness::Same, 1));
        assert_eq!(settle(None, || stored), (Likeness::Same, 2));
        assert_eq!(settle(Some(stored), || [1.2347, f64::NAN]), (Likeness::Changed, 2));
        assert_eq!(settle(Some(stored), || [1.2345678, 0.25]).0, Likeness::Changed);
        assert_eq!(settle(Some([5.0, 0.0]), || [5.0, 1e-6]), (Likeness::Changed, MOST_CHEAP));
    }

    #[test]
    fn last_digits_are_neither_noise_nor_a_change() {
        let mut random = fastrand::Rng::with_seed(1);
        for share in [1e-15, 1e-12, 1e-9, 1e-7] {
            // The constraint is active: its value is all rounding.
            let mut call = || [7.0, 0.0].map(|value| value + 7.0 * share * normal(&mut random));
            assert_eq!(settle(Some(call()), &mut call).0, Likeness::LastDigits, "{share}");
            assert_eq!(settle(None, &mut call).0, Likeness::LastDigits, "{share}");
        }
        assert_eq!(settle(Some([1.23456, 0.0]), || [1.23457, 0.0]), (Likeness::LastDigits, 1));
    }

    #[test]
    fn noise_is_measured_and_told_from_a_change() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut variance = 0.0;
        for offset in [0.0, 1e7].repeat(200) {
            let mut call = || [offset + 0.5 * normal(&mut random), -1.0];
            // The stored value is the luckiest of hundreds.
            let (Likeness::Noisy(noises), _) = settle(Some([offset - 1.4, -1.0]), &mut call) else {
                panic!("luck is taken for a change");
            };
            assert_eq!(noises.iter().map(|noise| noise.column).collect::<Vec<_>>(), [Column(0)]);
            variance += noises[0].deviation.powi(2) / 400.0;
            assert_eq!(settle(Some([offset + 10.0, -1.0]), &mut call).0, Likeness::Changed);
            assert_eq!(settle(Some([offset, -2.0]), &mut call).0, Likeness::Changed);
        }
        assert!((variance.sqrt() - 0.5).abs() < 0.1, "{variance}");
    }

    #[test]
    fn a_penalty_is_no_spread() {
        let problem = Problem::new(1, vec![Objective], vec![1.0]);
        let values = [1.0, 2.0, 3.0, 4.0].into_iter().chain([1e10; 9]);
        let results: Vec<_> = values.map(|value| Outputs(vec![value])).collect();
        assert_eq!(spreads(&problem, results.iter()), [2.0]);
    }
}
