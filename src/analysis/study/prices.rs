//! What holds a design back: the limits and bounds that are active, and the price of each.

use nalgebra::DVector;
use serde::Serialize;

use crate::analysis::designs::Design;
use crate::analysis::local::multipliers::{self, Balance, Normal};
use crate::analysis::local::{Frame, Local, Slope};
use crate::domain::number::{exact, round};
use crate::domain::problem::{Column, Problem, Role};

/// The distances, in the model's unit, within which limits are tried as the active ones.
const NEAR: [f64; 4] = [1e-4, 1e-3, 1e-2, 3e-2];
/// Limits that leave less than this share of the goal's slope are all that there are.
const BALANCED: f64 = 0.03;
/// If they leave more than this, the design is no optimum, and has no prices.
const UNBALANCED: f64 = 0.3;
/// A price is given if its standard error is within this share of it.
const SURE: f64 = 0.15;
/// Without prices: a variable this near to a bound, as a share of its range, is at it.
const AT_BOUND: f64 = 1e-3;
/// And an output this near to its limit, as a share of how far from it it usually is.
const AT_LIMIT: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    Output,
    Variable,
    /// A known linear constraint.
    Constraint,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Side {
    AtMost,
    AtLeast,
    Equals,
}

/// An active limit, in the user's terms. `docs/report.md` describes the fields.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Price {
    pub name: String,
    pub kind: Kind,
    pub index: usize,
    pub side: Side,
    pub limit: f64,
    /// The change of the best goal as the limit rises by 1. From the model.
    pub price: Option<f64>,
    pub error: Option<f64>,
    /// The same in percent of the goal, for 1% of the limit.
    pub elasticity: Option<f64>,
}

/// A limit of any kind, as c ≤ 0 or c = 0.
struct Limit {
    price: Price,
    /// -c, in the limit's own unit.
    slack: f64,
    /// As far as can be told without a model.
    looks_active: bool,
    /// Of c, along the continuous axes.
    slope: Option<Slope>,
}

/// How a design stands among its limits.
pub(super) struct Standstill {
    /// The dearest first.
    pub prices: Vec<Price>,
    /// How fast the goal could still improve, for each unit of the model's. `None` if unknown.
    pub leftover: Option<f64>,
}

impl Side {
    /// Of the limited value, in c.
    fn sign(self) -> f64 {
        if self == Self::AtLeast { -1.0 } else { 1.0 }
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::AtMost => "at most",
            Self::AtLeast => "at least",
            Self::Equals => "equal to",
        }
    }
}

/// The sides of a range, each with its limit.
fn sides(lower: Option<f64>, upper: Option<f64>) -> Vec<(Side, f64)> {
    let [lower, upper] = [lower, upper].map(|limit| limit.filter(|limit| limit.is_finite()));
    match (lower, upper) {
        (Some(lower), Some(upper)) if lower == upper => vec![(Side::Equals, lower)],
        _ => lower
            .map(|l| (Side::AtLeast, l))
            .into_iter()
            .chain(upper.map(|u| (Side::AtMost, u)))
            .collect(),
    }
}

impl Limit {
    fn new(
        name: String,
        (kind, index): (Kind, usize),
        (side, limit): (Side, f64),
        value: f64,
    ) -> Self {
        let price =
            Price { name, kind, index, side, limit, price: None, error: None, elasticity: None };
        let slack = if side == Side::Equals { 0.0 } else { side.sign() * (limit - value) };
        Self { price, slack, looks_active: slack <= 0.0, slope: None }
    }

    /// `near` is a slack that counts as none, and `slope` that of the limited value.
    fn with(self, near: f64, slope: Option<Slope>) -> Self {
        let slope = slope.map(|slope| slope.times(self.price.side.sign()));
        Self { looks_active: self.slack <= near, slope, ..self }
    }

    fn is_within(&self, distance: f64) -> bool {
        self.slope.as_ref().is_some_and(|slope| self.slack <= distance * slope.mean.norm())
    }
}

fn limits(
    problem: &Problem,
    truths: &[Design],
    design: &Design,
    frame: &Frame,
    local: Option<&Local>,
    free: &[usize],
) -> Vec<Limit> {
    let mut limits = Vec::new();
    for column in problem.printed_columns() {
        let own = match problem.role(column) {
            Role::Equals { value, .. } => vec![(Side::Equals, value)],
            role => sides(role.limits().0, role.limits().1),
        };
        let Some(value) = problem.finite(&design.outputs, column) else { continue };
        limits.extend(own.into_iter().map(|side| {
            let near = AT_LIMIT * usual_distance(problem, truths, column, side.1);
            let slope = local.and_then(|local| local.slope(column)).map(|slope| slope.along(free));
            Limit::new(problem.name(column), (Kind::Output, column.0), side, value)
                .with(near, slope)
        }));
    }
    let exact = |rate: &dyn Fn(usize) -> f64| {
        local.map(|_| {
            Slope::exact(DVector::from_iterator(free.len(), free.iter().map(|&axis| rate(axis))))
        })
    };
    for (index, linear) in problem.linear.iter().enumerate() {
        let rate = |axis: usize| linear.coefficients[frame.axes[axis]] * frame.rate(axis);
        let near = AT_BOUND * (0..frame.axes.len()).map(rate).fold(0.0, f64::hypot);
        limits.extend(sides(Some(linear.lower), Some(linear.upper)).into_iter().map(|side| {
            let name = format!("constraint {}", index + 1);
            Limit::new(name, (Kind::Constraint, index), side, linear.value(design.x))
                .with(near, exact(&rate))
        }));
    }
    for (axis, &index) in frame.axes.iter().enumerate() {
        let variable = &problem.variables[index];
        let rate = |other: usize| if other == axis { frame.rate(axis) } else { 0.0 };
        let bounds = sides(variable.lower, variable.upper).into_iter().map(|side| {
            Limit::new(problem.variable_name(index), (Kind::Variable, index), side, design.x[index])
        });
        let near = bounds.filter(|bound| bound.slack <= NEAR[NEAR.len() - 1] * frame.rate(axis));
        let slope = || free.contains(&axis).then(|| exact(&rate)).flatten();
        limits.extend(near.map(|bound| bound.with(AT_BOUND * frame.rate(axis), slope())));
    }
    limits
}

/// Three in four of an output's true values are no further from its limit.
pub(crate) fn usual_distance(
    problem: &Problem,
    truths: &[Design],
    column: Column,
    limit: f64,
) -> f64 {
    let values = truths.iter().filter_map(|truth| problem.finite(&truth.outputs, column));
    let mut distances: Vec<_> = values.map(|value| (value - limit).abs()).collect();
    distances.sort_by(f64::total_cmp);
    distances.get(distances.len() * 3 / 4).copied().unwrap_or(0.0)
}

impl Standstill {
    /// For a feasible design.
    pub fn of(
        problem: &Problem,
        truths: &[Design],
        design: &Design,
        frame: &Frame,
        local: Option<&Local>,
    ) -> Self {
        let free: Vec<_> =
            (0..frame.axes.len()).filter(|&axis| frame.is_continuous(axis)).collect();
        let limits = limits(problem, truths, design, frame, local, &free);
        // From a change of the minimized column to one of the user's goal, and back.
        let sign = problem.shown_f(1.0);
        let is_modelled = limits
            .iter()
            .all(|l| l.price.kind != Kind::Output || l.slope.is_some() || !l.looks_active);
        let goal = local.and_then(|local| local.slope(problem.source(problem.objective)));
        let goal = goal.filter(|_| is_modelled).map(|slope| slope.along(&free).times(sign));
        let found = goal.and_then(|goal| active(&goal, &limits));
        let leftover = found.as_ref().map(|(_, balance)| balance.leftover);
        let mut multipliers = vec![None; limits.len()];
        if let Some((places, balance)) = found.filter(|(_, balance)| balance.misfit <= UNBALANCED) {
            places
                .into_iter()
                .zip(balance.multipliers)
                .for_each(|(place, own)| multipliers[place] = own);
        }

        let best = problem.shown_f(design.outputs[problem.objective]);
        let priced = limits.into_iter().zip(multipliers).filter_map(|(limit, multiplier)| {
            let sure = multiplier.filter(|(value, error)| *error <= SURE * value.abs());
            let price = sure.map(|(value, _)| -sign * limit.price.side.sign() * value);
            let elasticity = price.map(|price| price * limit.price.limit.abs() / best.abs());
            let elasticity = elasticity.filter(|own| own.is_finite() && *own != 0.0);
            let pull = sure
                .zip(limit.slope.as_ref())
                .map_or(0.0, |((value, _), slope)| value.abs() * slope.mean.norm());
            let own =
                Price { price, error: sure.map(|(_, error)| error), elasticity, ..limit.price };
            (limit.looks_active || sure.is_some()).then_some((pull, own))
        });
        let mut priced: Vec<_> = priced.collect();
        priced.sort_by(|a, b| b.0.total_cmp(&a.0));
        Self { prices: priced.into_iter().map(|(_, price)| price).collect(), leftover }
    }
}

/// The nearest limits that balance the goal's slope about as well as any, by their places.
fn active(goal: &Slope, limits: &[Limit]) -> Option<(Vec<usize>, Balance)> {
    let mut sets: Vec<Vec<usize>> = NEAR
        .iter()
        .map(|&near| (0..limits.len()).filter(|&j| limits[j].is_within(near)).collect())
        .collect();
    sets.dedup();
    let balanced = sets.into_iter().filter_map(|places| {
        let normals = places.iter().filter_map(|&j| {
            Some(Normal {
                slope: limits[j].slope.as_ref()?,
                is_equality: limits[j].price.side == Side::Equals,
            })
        });
        let balance = multipliers::balance(goal, &normals.collect::<Vec<_>>())?;
        Some((places, balance))
    });
    let balanced: Vec<_> = balanced.collect();
    let least = balanced.iter().map(|(_, balance)| balance.misfit).reduce(f64::min)?;
    balanced.into_iter().find(|(_, balance)| balance.misfit <= BALANCED.max(2.0 * least))
}

impl Price {
    /// As in `at most 250`.
    pub fn wish(&self) -> String {
        format!("{} {}", self.side.words(), exact(round(self.limit, 6)))
    }

    /// As in `1% more stress would save 0.6% of the mass`. `best` is the goal's value, as shown.
    pub fn sentence(&self, problem: &Problem, best: f64) -> Option<String> {
        let (price, goal) = (self.price?, problem.name(problem.objective));
        let is_minimized = problem.shown_f(1.0) > 0.0;
        let more = if (price < 0.0) == is_minimized { "more" } else { "less" };
        let (name, size) = (&self.name, |value: f64| exact(round(value.abs(), 2)));
        Some(match self.elasticity.filter(|_| self.limit > 0.0 && best > 0.0).map(size) {
            Some(share) if is_minimized => {
                format!("1% {more} {name} would save {share}% of {goal}")
            }
            Some(share) => format!("1% {more} {name} would add {share}% to {goal}"),
            None => {
                let verb = if is_minimized { "lowers" } else { "raises" };
                format!("{more} {name} {verb} {goal} by {} for each unit", size(price))
            }
        })
    }
}
