//! How points compare:
//!
//! merit = goal + price × distance from the limits.
//!
//! The distance is each value's excess over its slope, so no output's unit matters. The limits are
//! drawn in by margins, so that a point which keeps to them on the model does so at the truth.

use crate::search::settings;
use crate::search::vector::{dot, excess, norm};

/// The goal is taken to gain at least this share of its slope from a limit that gives way.
const LEAST_FORCE: f64 = 0.3;
/// The widest margin that no error calls for.
const WIDEST_MARGIN: f64 = 0.01;
/// In slopes of the goal.
const HIGHEST_PRICE: f64 = 1e3;

/// What a descent is after.
#[derive(Clone, Debug)]
pub struct Aim {
    pub goal: usize,
    /// By column.
    pub limits: Vec<(f64, f64)>,
}

#[derive(Clone, Debug)]
pub struct Merit {
    pub aim: Aim,
    pub slopes: Vec<f64>,
    margins: Vec<f64>,
    /// By column: what the goal would gain if its limit gave way by one. That of the goal is 1.
    pub multipliers: Vec<f64>,
    price: f64,
}

impl Merit {
    pub fn new(aim: &Aim, slopes: &[f64]) -> Self {
        let margins = vec![0.0; slopes.len()];
        let multipliers = (0..slopes.len()).map(|column| f64::from(column == aim.goal)).collect();
        let price = settings::PRICE * slopes[aim.goal];
        Self { aim: aim.clone(), slopes: slopes.to_vec(), margins, multipliers, price }
    }

    /// A column's limits, drawn in by this share of its margin. They may meet, but not cross.
    pub fn limits(&self, column: usize, share: f64) -> (f64, f64) {
        let (lower, upper) = self.aim.limits[column];
        let margin = share * self.margins[column].min(upper / 2.0 - lower / 2.0);
        (lower + margin, (upper - margin).max(lower + margin))
    }

    /// The distance from the limits, with this share of their margins. A limit on a value that
    /// never changes shows no way to go, and does not count.
    pub fn violation(&self, values: &[f64], share: f64) -> f64 {
        let distance = |(column, (&value, &slope)): (usize, (&f64, &f64))| {
            let excess = excess(value, self.limits(column, share));
            if slope > 0.0 { (excess / slope).clamp(-1e6, 1e6) } else { 0.0 }
        };
        norm(&values.iter().zip(&self.slopes).enumerate().map(distance).collect::<Vec<_>>())
    }

    /// Lower is better. A point that is known to be feasible needs no margin.
    pub fn of(&self, values: &[f64], is_feasible: bool) -> f64 {
        let goal = Some(values[self.aim.goal]).filter(|goal| !goal.is_nan()).unwrap_or(0.0);
        goal + if is_feasible { 0.0 } else { self.price * self.violation(values, 1.0) }
    }

    /// Margins of `errors`, as far as they cost the goal between `loss` and `most` in all. Those of
    /// limits that are `facing` leave room between them, at a point with these values.
    pub fn set_margins(
        &mut self,
        errors: &[f64],
        (loss, most): (f64, f64),
        values: &[f64],
        facing: &[(usize, usize)],
    ) {
        let cost = self.forces().iter().map(|force| force.abs()).sum::<f64>();
        let cost = cost.max(LEAST_FORCE * self.slopes[self.aim.goal]);
        let width = (loss / cost).min(WIDEST_MARGIN);
        let limits = (0..errors.len()).filter(|&column| column != self.aim.goal);
        let dearest: f64 = limits.map(|j| (errors[j] * self.multipliers[j]).abs()).sum();
        let share = (most / dearest).min(1.0);
        let margin = |(&slope, &error): (&f64, &f64)| {
            if slope > 0.0 { (share * error).max(width * slope) } else { 0.0 }
        };
        self.margins = self.slopes.iter().zip(errors).map(margin).collect();
        for &(one, other) in facing {
            let most = 0.45 * (self.room(one, values).0 + self.room(other, values).0).max(0.0);
            for own in [one, other] {
                self.margins[own] = self.margins[own].min(most * self.slopes[own]);
            }
        }
    }

    /// The pairs of near limits that push in opposite directions, as the two sides of an equality do.
    pub fn facing(&self, values: &[f64], gradients: &[Vec<f64>]) -> Vec<(usize, usize)> {
        let outward = |(column, gradient): (usize, &Vec<f64>)| {
            let (room, sign) = self.room(column, values);
            let factor = sign / norm(gradient);
            (room < settings::RADIUS)
                .then(|| (column, gradient.iter().map(|own| own * factor).collect()))
        };
        let normals: Vec<(usize, Vec<f64>)> =
            gradients.iter().enumerate().filter_map(outward).collect();
        let pairs = (0..normals.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let pairs = pairs.filter(|&(a, b)| dot(&normals[a].1, &normals[b].1) < -0.95);
        pairs.map(|(a, b)| (normals[a].0, normals[b].0)).collect()
    }

    /// What it is worth to the goal, that the margins differ from another's.
    pub fn change_since(&self, other: &Self) -> f64 {
        let change = |(column, multiplier): (usize, &f64)| {
            let (own, theirs) = (self.limits(column, 1.0), other.limits(column, 1.0));
            multiplier.abs() * (own.0 - theirs.0).abs().max((own.1 - theirs.1).abs()).max(0.0)
        };
        self.multipliers.iter().enumerate().map(change).sum()
    }

    /// Takes the multipliers of a step within this radius, and a price at which it is a gain.
    pub fn set_price(&mut self, multipliers: &[f64], before: &[f64], after: &[f64], radius: f64) {
        self.multipliers = multipliers.to_vec();
        let (goal, from, to) =
            (self.aim.goal, self.violation(before, 1.0), self.violation(after, 1.0));
        let paid = if from - to > 0.1 * from.min(radius) {
            (after[goal] - before[goal]) / (from - to)
        } else {
            0.0
        };
        // The multipliers of limits that could not be met mean nothing.
        let forces = if to < 0.01 * radius { norm(&self.forces()) } else { 0.0 };
        let most = (10.0 * self.price).min(HIGHEST_PRICE * self.slopes[goal]);
        self.price = (settings::SURCHARGE * forces.max(paid)).min(most).max(self.price);
    }

    /// Lets it fall, if a step with these values meets the limits.
    pub fn relax_price(&mut self, after: &[f64]) {
        let factor = if self.violation(after, 0.0) > 0.0 { 1.0 } else { settings::PRICE_MEMORY };
        self.price = (factor * self.price).max(settings::PRICE * self.slopes[self.aim.goal]);
    }

    /// False if it is as high as it goes.
    pub fn raise_price(&mut self) -> bool {
        let can = 10.0 * self.price < HIGHEST_PRICE * self.slopes[self.aim.goal];
        self.price *= if can { 10.0 } else { 1.0 };
        can
    }

    /// By column: how the merit changes with it at values that are more than `least` outside the
    /// limits; or else its multiplier.
    pub fn factors(&self, values: &[f64], least: f64) -> Vec<f64> {
        let violation = self.violation(values, 0.0);
        let factor = |(column, (&multiplier, slope)): (usize, (&f64, &f64))| {
            let own = self.price
                * (excess(values[column], self.limits(column, 0.0)) / slope / violation)
                / slope;
            if violation > least && own.is_normal() && own.abs() > multiplier.abs() {
                own
            } else {
                multiplier
            }
        };
        self.multipliers.iter().zip(&self.slopes).enumerate().map(factor).collect()
    }

    /// By column: how much it matters beside the goal.
    pub fn importance(&self) -> Vec<f64> {
        let each = self.multipliers.iter().zip(&self.slopes);
        each.map(|(a, b)| (a * b / self.slopes[self.aim.goal]).abs().min(3.0)).collect()
    }

    /// The distance to a column's nearer limit, and 1 if that is the upper, or else −1.
    fn room(&self, column: usize, values: &[f64]) -> (f64, f64) {
        let (lower, upper) = self.aim.limits[column];
        let (above, below) = (upper - values[column], values[column] - lower);
        (above.min(below) / self.slopes[column], if above < below { 1.0 } else { -1.0 })
    }

    /// By column: the multiplier per distance; 0 for the goal.
    fn forces(&self) -> Vec<f64> {
        let mut forces: Vec<_> =
            self.multipliers.iter().zip(&self.slopes).map(|(a, b)| a * b).collect();
        forces[self.aim.goal] = 0.0;
        forces
    }
}
