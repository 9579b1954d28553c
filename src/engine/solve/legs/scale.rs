//! The problem as a leg of NOMAD sees it.
//!
//! NOMAD's tolerances are absolute: it rounds to 13 decimals, and takes 1e20 for infinite. So a leg
//! starts at 0 on a frame of 1, and its outputs are in units of how far they move. Where the user's
//! parameter file gives a size in the user's own units, those units stay.

use crate::config::Config;
use crate::domain::problem::{Column, DesignVariable, OutputType, Problem};
use crate::domain::repeats;
use crate::domain::simulation::Outputs;
use crate::domain::variable::Variable;
use crate::engine::solve::books::Books;
use crate::nomad::leg_params::{self, Stated};

/// NOMAD can calculate with a value up to this, and tell one above its inverse from 0.
const REACH: f64 = 1e12;

/// A leg's value is (the user's − `origin`) / `unit`; with `log`, of the user's logarithm.
#[derive(Clone, Copy)]
struct Axis {
    origin: f64,
    unit: f64,
    log: bool,
}

impl Axis {
    const SAME: Self = Self { origin: 0.0, unit: 1.0, log: false };

    fn of(variable: &DesignVariable, from: f64, frame: f64) -> Self {
        match variable.step {
            Some(step) => Self { origin: from, unit: step, log: false },
            None if variable.log => {
                Self { origin: from.ln(), unit: (frame / from).ln_1p(), log: true }
            }
            None => Self { origin: from, unit: frame, log: false },
        }
    }

    fn scaled(self, value: f64) -> f64 {
        (if self.log { value.ln() } else { value } - self.origin) / self.unit
    }

    fn value(self, scaled: f64) -> f64 {
        let value = self.origin + scaled * self.unit;
        if self.log { value.exp() } else { value }
    }
}

pub struct Scale {
    pub stated: Stated,
    from: Vec<f64>,
    variables: Vec<Axis>,
    /// The objective, and then each constraint.
    outputs: Vec<(Column, Axis)>,
}

impl Scale {
    /// `frame` is how far the first poll reaches along each variable.
    pub fn new(config: &Config, from: &[f64], frame: &[f64], books: &Books) -> Self {
        let (problem, keeps_units) = (&config.problem, leg_params::sizes_variables(&config.params));
        let kind = |interrupts| match interrupts {
            true => OutputType::ExtremeBarrier,
            false => OutputType::ProgressiveBarrier,
        };
        let constraints = problem.constraints.iter().map(|constraint| kind(constraint.interrupts));
        let output_types = [OutputType::Objective].into_iter().chain(constraints).collect();
        let mut stated = Stated { output_types, ..Stated::default() };
        let mut variables = Vec::new();
        for ((variable, &from), &frame) in problem.variables.iter().zip(from).zip(frame) {
            let (lower, upper) = variable.range();
            let fixed = variable.nearest(lower.max(f64::MIN))
                == variable.nearest(upper.min(f64::MAX))
                || !variable.choices.is_empty()
                || frame <= 0.0;
            let axis =
                if keeps_units || fixed { Axis::SAME } else { Axis::of(variable, from, frame) };
            let step = variable.step.map(|step| step / axis.unit);
            let bound = |bound: Option<f64>| {
                let bound = axis.scaled(variable.nearest(bound?));
                let bound = if step == Some(1.0) { bound.round() } else { bound };
                (!fixed && (keeps_units || bound.abs() < REACH)).then_some(bound)
            };
            let (lower, upper) = (bound(variable.lower), bound(variable.upper));
            stated.variables.push(Variable { lower, upper, step: step.filter(|_| !fixed), fixed });
            stated.start.push(if keeps_units { from } else { 0.0 });
            stated.frame.push(match step {
                _ if fixed => 1.0,
                Some(step) => step * (frame / axis.unit / step).round().max(1.0),
                None => {
                    if keeps_units {
                        frame
                    } else {
                        1.0
                    }
                }
            });
            variables.push(if fixed { Axis { origin: from, unit: 0.0, log: false } } else { axis });
        }
        Self { stated, from: from.to_vec(), variables, outputs: output_axes(config, books) }
    }

    /// The legal point that one of the leg's stands for.
    pub fn point(&self, problem: &Problem, scaled: &[f64]) -> Vec<f64> {
        let coordinate = |index: usize| match scaled.get(index) {
            Some(&value) if value != self.stated.start[index] => {
                problem.variables[index].nearest(self.variables[index].value(value))
            }
            _ => self.from[index],
        };
        (0..self.from.len()).map(coordinate).collect()
    }

    /// What the leg is told. A constraint holds for it exactly where it does for the user.
    pub fn outputs(&self, problem: &Problem, told: Option<&Outputs>) -> Vec<f64> {
        let scaled = |&(column, axis): &(Column, Axis)| {
            let Some(value) = told.map(|told| told[column]) else { return f64::NAN };
            let scaled = axis.scaled(value).clamp(-1e7 * REACH, 1e7 * REACH);
            match value > problem.epsilon {
                _ if column == problem.objective || value.is_nan() => scaled,
                true => scaled.max(1.0 / REACH),
                false => scaled.min(0.0),
            }
        };
        self.outputs.iter().map(scaled).collect()
    }
}

fn output_axes(config: &Config, books: &Books) -> Vec<(Column, Axis)> {
    let problem = &config.problem;
    let spreads = repeats::spreads(problem, books.latest_truths.iter());
    let axis = |column: Column| {
        let best = books.outcome.design().and_then(|best| problem.finite(&best.outputs, column));
        let units = [spreads[column.0], best.map_or(0.0, f64::abs)];
        let unit = units.into_iter().find(|unit| unit.is_normal()).unwrap_or(1.0);
        match column == problem.objective {
            true => Axis { origin: best.unwrap_or(0.0), unit, log: false },
            false if leg_params::sizes_violations(&config.params) => Axis::SAME,
            false => Axis { unit, ..Axis::SAME },
        }
    };
    problem.judged_columns().map(|column| (column, axis(column))).collect()
}
