//! The solver of every subproblem:
//!
//! minimize f(d) + ½ Σ excess(soft rows)², subject to lower ≤ hard rows ≤ upper and bounds on d.
//!
//! It is Newton's method on an augmented Lagrangian (Rockafellar, 1974), for a program that is
//! scaled so that d and all slopes are of the order of 1. Rows that cannot all hold are met as
//! nearly as can be.

use nalgebra::{DMatrix, DVector};

use super::vector::{dot, excess, norm, plus};

/// The first stiffness of a hard row, and its factor when a round does not quarter the error.
const STIFFNESS: (f64, f64) = (30.0, 10.0);
/// The most updates of the multipliers, and the most Newton steps between two.
const ROUNDS: (usize, usize) = (7, 15);
/// The error of a hard row at which it ends.
const ACCURACY: f64 = 1e-6;
/// A round that leaves this share of the error shows that the rows cannot all hold.
const STUCK: f64 = 0.7;
/// The least gain of a Newton step: in the last rounds, and in the first.
const LEAST_GAIN: (f64, f64) = (1e-11, 1e-4);
/// The Newton steps that share the functions' curvature, which is most of a step's work.
const REUSE: usize = 3;

/// Functions of d: the objective first, and then the rows.
pub trait Functions {
    fn values(&self, d: &[f64]) -> Vec<f64>;
    fn gradients(&self, d: &[f64]) -> Vec<Vec<f64>>;
    /// The Hessian of their weighted sum.
    fn curvature(&self, d: &[f64], weights: &[f64]) -> DMatrix<f64>;
}

#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub limits: (f64, f64),
    /// The weight of its squared excess; `None` if it is hard.
    pub softness: Option<f64>,
}

pub struct Program<'a> {
    pub functions: &'a dyn Functions,
    /// Of the objective.
    pub weight: f64,
    pub rows: &'a [Row],
    pub bounds: &'a [(f64, f64)],
}

/// A row or a bound, as the Lagrangian has it.
#[derive(Clone, Copy)]
struct Spring {
    limits: (f64, f64),
    stiffness: f64,
    multiplier: f64,
}

impl Spring {
    fn force(&self, value: f64) -> f64 {
        self.stiffness * excess(value + self.multiplier / self.stiffness, self.limits)
    }

    fn energy(&self, value: f64) -> f64 {
        self.force(value).powi(2) / (2.0 * self.stiffness)
    }
}

impl Program<'_> {
    /// The solution, and the multiplier of each row and then of each bound: above 0 at an upper
    /// limit, and below 0 at a lower one.
    pub fn solve(&self, start: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let bounds = self.bounds.iter().map(|&limits| Row { limits, softness: None });
        let rows: Vec<_> = self.rows.iter().copied().chain(bounds).collect();
        let spring = |row: &Row| Spring {
            limits: row.limits,
            stiffness: row.softness.unwrap_or(STIFFNESS.0),
            multiplier: 0.0,
        };
        let mut springs: Vec<_> = rows.iter().map(spring).collect();
        let (mut d, mut values, mut last) = (start.to_vec(), self.values(start), f64::INFINITY);
        for _ in 0..ROUNDS.0 {
            let (least, mut curvature) =
                ((0.1 * last * last).clamp(LEAST_GAIN.0, LEAST_GAIN.1), None);
            for index in 0..ROUNDS.1 {
                curvature.take_if(|_| index % REUSE == 0);
                let Some(better) = self.newton_step(&d, &values, &springs, &mut curvature, least)
                else {
                    break;
                };
                (d, values) = better;
            }
            let mut error = 0.0_f64;
            let all = springs.iter_mut().zip(&rows).zip(&values[1..]);
            let mut hard: Vec<_> = all.filter(|((_, row), _)| row.softness.is_none()).collect();
            for ((spring, _), value) in &mut hard {
                let force = spring.force(**value);
                error = error.max((force - spring.multiplier).abs() / spring.stiffness);
                spring.multiplier = force;
            }
            if error < ACCURACY || error > STUCK * last {
                break;
            } else if error > last / 20.0 {
                hard.iter_mut().for_each(|((spring, _), _)| spring.stiffness *= STIFFNESS.1);
            }
            last = error;
        }
        let held = d.iter().zip(self.bounds).zip(&springs[self.rows.len()..]);
        let held = held.map(|((&value, &(lower, upper)), spring)| match spring.multiplier {
            force if force > 0.0 && upper - value < 10.0 * ACCURACY => upper,
            force if force < 0.0 && value - lower < 10.0 * ACCURACY => lower,
            _ => value.clamp(lower, upper),
        });
        (held.collect(), springs.iter().map(|spring| spring.multiplier).collect())
    }

    /// The objective, the rows, and d itself for its bounds.
    fn values(&self, d: &[f64]) -> Vec<f64> {
        let mut values = self.functions.values(d);
        values.extend(d);
        values
    }

    fn energy(&self, values: &[f64], springs: &[Spring]) -> f64 {
        let stored = springs.iter().zip(&values[1..]).map(|(spring, &value)| spring.energy(value));
        self.weight * values[0] + stored.sum::<f64>()
    }

    /// A better d and its values; `None` once there is none worth having.
    fn newton_step(
        &self,
        d: &[f64],
        values: &[f64],
        springs: &[Spring],
        curvature: &mut Option<DMatrix<f64>>,
        least: f64,
    ) -> Option<(Vec<f64>, Vec<f64>)> {
        let forces = springs.iter().zip(&values[1..]).map(|(spring, &value)| spring.force(value));
        let forces: Vec<_> = [self.weight].into_iter().chain(forces).collect();
        let (gradients, count) = (self.functions.gradients(d), 1 + self.rows.len());
        let mut gradient = DVector::from_column_slice(&forces[count..]);
        let mut hessian =
            curvature.get_or_insert_with(|| self.functions.curvature(d, &forces[..count])).clone();
        for (index, own) in gradients.iter().enumerate().filter(|(i, _)| forces[*i] != 0.0) {
            let own = DVector::from_column_slice(own);
            gradient.axpy(forces[index], &own, 1.0);
            if index > 0 {
                hessian.syger(springs[index - 1].stiffness, &own, &own, 1.0);
            }
        }
        for k in (0..d.len()).filter(|k| forces[count + k] != 0.0) {
            hessian[(k, k)] += springs[count - 1 + k].stiffness;
        }
        let mut step = damped_solution(&hessian, &gradient)?;
        let before = self.energy(values, springs);
        if -dot(&step, gradient.as_slice()) < least * (self.weight + before.abs() / 10.0) + 1e-30 {
            return None;
        }
        for _ in 0..4 {
            let slopes = gradients.iter().map(|own| dot(own, &step)).chain(step.iter().copied());
            let end = self.values(&plus(d, 1.0, &step));
            let share = self.best_share(values, &slopes.collect::<Vec<_>>(), &end, springs);
            let next = plus(d, share, &step);
            let after = if share == 1.0 { end } else { self.values(&next) };
            if self.energy(&after, springs) < before {
                return Some((next, after));
            }
            step.iter_mut().for_each(|value| *value *= share / 4.0);
        }
        None
    }

    /// The best share of a step, with each function taken for a parabola along it.
    fn best_share(&self, start: &[f64], slopes: &[f64], end: &[f64], springs: &[Spring]) -> f64 {
        let rises = |share: f64| {
            let terms = (0..start.len()).map(|i| {
                let bend = end[i] - start[i] - slopes[i];
                let value = start[i] + share * (slopes[i] + share * bend);
                let force = if i == 0 { self.weight } else { springs[i - 1].force(value) };
                force * (slopes[i] + 2.0 * share * bend)
            });
            terms.sum::<f64>() > 0.0
        };
        let (mut falling, mut rising) = (0.0, 1.0);
        for _ in 0..if rises(1.0) { 20 } else { 0 } {
            let middle = (falling + rising) / 2.0;
            *if rises(middle) { &mut rising } else { &mut falling } = middle;
        }
        rising
    }
}

/// Solves (H + shift) step = −gradient, with the least shift that makes the step a short descent.
fn damped_solution(hessian: &DMatrix<f64>, gradient: &DVector<f64>) -> Option<Vec<f64>> {
    let size = norm(gradient.as_slice());
    let mut shift = 0.03 * size.min(1.0) + 1e-12 * hessian.diagonal().amax();
    for _ in 0..if size > 0.0 && size.is_finite() { 30 } else { 0 } {
        let mut shifted = hessian.clone();
        (0..gradient.len()).for_each(|k| shifted[(k, k)] += shift);
        if let Some(step) = shifted.cholesky().map(|factor| factor.solve(gradient)) {
            let shrink = (2.0 / step.norm()).min(1.0);
            return Some(step.iter().map(|value| -shrink * value).collect());
        }
        shift *= 8.0;
    }
    None
}

/// No objective, and rows of the form value + gradient · d.
pub struct Planes(pub Vec<(f64, Vec<f64>)>);

impl Functions for Planes {
    fn values(&self, d: &[f64]) -> Vec<f64> {
        let rows = self.0.iter().map(|(value, gradient)| value + dot(gradient, d));
        [0.0].into_iter().chain(rows).collect()
    }

    fn gradients(&self, d: &[f64]) -> Vec<Vec<f64>> {
        [vec![0.0; d.len()]].into_iter().chain(self.0.iter().map(|row| row.1.clone())).collect()
    }

    fn curvature(&self, d: &[f64], _: &[f64]) -> DMatrix<f64> {
        DMatrix::zeros(d.len(), d.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// −x − 2y − z, and the row x² + y².
    struct Disc;

    impl Functions for Disc {
        fn values(&self, d: &[f64]) -> Vec<f64> {
            vec![-d[0] - 2.0 * d[1] - d[2], d[0] * d[0] + d[1] * d[1]]
        }

        fn gradients(&self, d: &[f64]) -> Vec<Vec<f64>> {
            vec![vec![-1.0, -2.0, -1.0], vec![2.0 * d[0], 2.0 * d[1], 0.0]]
        }

        fn curvature(&self, _: &[f64], weights: &[f64]) -> DMatrix<f64> {
            DMatrix::from_diagonal(&DVector::from_vec(vec![2.0, 2.0, 0.0])) * weights[1]
        }
    }

    #[test]
    fn it_finds_the_solution_and_the_multipliers_of_an_equality_and_a_bound() {
        let rows = [Row { limits: (1.25, 1.25), softness: None }];
        let bounds = [(-2.0, 2.0), (-2.0, 2.0), (-1.0, 0.3)];
        let program = Program { functions: &Disc, weight: 1.0, rows: &rows, bounds: &bounds };
        let (d, multipliers) = program.solve(&[0.0; 3]);
        let right = [0.5, 1.0, 0.3, 1.0, 0.0, 0.0, 1.0];
        assert!(d.iter().chain(&multipliers).zip(right).all(|(a, b)| (a - b).abs() < 1e-4));
    }

    #[test]
    fn soft_rows_that_conflict_meet_in_the_middle() {
        let planes = Planes(vec![(0.0, vec![1.0, 0.0]); 2]);
        let rows = [(0.6, 9.0), (-9.0, 0.2)].map(|limits| Row { limits, softness: Some(1.0) });
        let bounds = [(-1.0, 1.0); 2];
        let program = Program { functions: &planes, weight: 0.0, rows: &rows, bounds: &bounds };
        let (d, _) = program.solve(&[0.0; 2]);
        assert!((d[0] - 0.4).abs() < 1e-5 && d[1] == 0.0, "{d:?}");
    }
}
