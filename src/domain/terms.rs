//! A problem in the user's own terms, and the way between those and a solver's.

use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::number;
use super::point::Point;
use super::problem::{Column, Constraint, Problem};
use super::role::{self, Equality, Role};
use super::simulation::{Outputs, Simulation};

impl Problem {
    /// What the user wants of the output behind any column.
    pub fn role(&self, column: Column) -> Role {
        self.roles[self.source(column).0]
    }

    /// A value of any column, such as f, in the user's sign and units.
    pub fn shown(&self, column: Column, value: f64) -> f64 {
        self.derivation(column).map_or(value, |derived| derived.printed(value))
    }

    /// The first objective in the user's sign; or the way back, which is the same.
    pub fn shown_f(&self, f: f64) -> f64 {
        self.shown(self.objective, f)
    }

    /// What the simulator printed, without the derived columns.
    pub fn printed(&self, outputs: &Outputs) -> Outputs {
        Outputs(outputs.0[..self.roles.len()].to_vec())
    }

    /// A whole line, from a value per printed column.
    pub fn judged(&self, mut printed: Outputs) -> Outputs {
        role::judge(&mut printed, self.roles.len(), &self.derived, self.not_computed);
        printed
    }

    /// Makes whole the line of a simulation that comes from the simulator, or from the user.
    pub(crate) fn judge(&self, simulation: &mut Simulation) {
        if !self.derived.is_empty() {
            simulation.outputs = simulation.outputs.take().map(|printed| self.judged(printed));
            simulation.line = None;
        }
    }

    /// The constraints that are no side of an equality. Each holds where its column is at most
    /// `epsilon`.
    pub fn inequalities(&self) -> impl Iterator<Item = &Constraint> + Clone {
        self.constraints.iter().filter(|c| !matches!(self.role(c.column), Role::Equals { .. }))
    }

    pub fn equalities(&self) -> impl Iterator<Item = Equality> + Clone {
        self.printed_columns().filter_map(|column| match self.role(column) {
            Role::Equals { value, tolerance } => Some(Equality { column, value, tolerance }),
            _ => None,
        })
    }

    /// How far an output is above its value; `None` if one cannot calculate with it.
    pub fn residual(&self, outputs: &Outputs, equality: Equality) -> Option<f64> {
        Some(self.finite(outputs, equality.column)? - equality.value)
    }

    /// Whether a point keeps to the bounds, the steps and the known constraints. A stored one need
    /// not, since they may have moved.
    pub fn admits(&self, x: &[f64]) -> bool {
        self.variables.iter().zip(x).all(|(variable, &value)| variable.allows(value))
            && self.linear.iter().all(|constraint| constraint.holds(x))
    }

    /// The start. What the user left out of it is halfway between its bounds.
    pub fn start(&self) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.start_or_middle()).collect()
    }

    /// A point as people read it, a word per variable.
    pub fn x_texts(&self, x: &[f64]) -> Vec<String> {
        self.variables.iter().zip(x).map(|(variable, &value)| variable.text(value)).collect()
    }

    /// A point as the simulator gets it: its author's digits, and the text of each choice.
    pub(crate) fn words(&self, point: &Point) -> Vec<String> {
        (0..point.x.len()).map(|index| self.word(point, index)).collect()
    }

    pub(crate) fn word(&self, point: &Point, index: usize) -> String {
        match self.variables.get(index).filter(|variable| !variable.choices.is_empty()) {
            Some(variable) => variable.text(point.x[index]),
            None => point.digits[index].clone(),
        }
    }

    /// A point as `--json` gives it.
    pub fn x_json(&self, x: &[f64]) -> Vec<Value> {
        self.variables.iter().zip(x).map(|(variable, &value)| variable.json(value)).collect()
    }

    /// The point that [`Self::x_json`] stands for, or what is wrong with it and the cure.
    pub fn read_x(&self, values: &[Value]) -> Result<Vec<f64>, String> {
        let (count, dimension) = (values.len(), self.dimension());
        if count != dimension {
            return Err(format!("{count} values for {dimension} variables. Give one for each"));
        }
        let read = |(index, value): (usize, &Value)| {
            let variable = &self.variables[index];
            variable.read(value).ok_or_else(|| {
                let choices: Vec<_> = variable.choices.iter().map(|c| c.text()).collect();
                let cure = match choices.is_empty() {
                    true => "Give a number".to_owned(),
                    false => format!("Choose from {}", choices.join(", ")),
                };
                format!("`{}` cannot be {value}. {cure}", self.variable_name(index))
            })
        };
        values.iter().enumerate().map(read).collect()
    }

    /// A column's name; for a side of an output that has two, with that side: `stress ≤ 250`.
    pub fn label(&self, column: Column) -> String {
        match (self.derivation(column), self.role(column).limits()) {
            (Some(side), (Some(_), Some(_))) => {
                let relation = if side.sign > 0.0 { '≤' } else { '≥' };
                let limit = number::exact(number::round(side.offset, 12));
                format!("{} {relation} {limit}", self.name(column))
            }
            _ => self.name(column),
        }
    }

    /// What is wanted of the output behind a column, in words: `at most 250`.
    pub fn wish(&self, column: Column) -> String {
        let exact = number::exact;
        match self.role(column) {
            Role::Minimize => "minimize".to_owned(),
            Role::Maximize => "maximize".to_owned(),
            Role::Equals { value, tolerance } => format!("{} ± {}", exact(value), exact(tolerance)),
            role => match role.limits() {
                (Some(least), Some(most)) => format!("{} to {}", exact(least), exact(most)),
                (Some(least), None) => format!("at least {}", exact(least)),
                (None, Some(most)) => format!("at most {}", exact(most)),
                (None, None) => String::new(),
            },
        }
    }

    /// Whether its point may still be simulated, and a first draw would get the random numbers that
    /// it had. Without noise, another seed is another simulator, which a new call is to show.
    pub(crate) fn can_repeat(&self, simulation: &Simulation) -> bool {
        let has_our_seed = simulation.seed.is_none_or(|seed| seed == self.seed_of(0));
        let is_allowed = self.linear.iter().all(|constraint| constraint.holds(&simulation.x));
        simulation.draw == 0 && (has_our_seed || !self.noisy) && is_allowed
    }

    /// The `{seed}` of a draw, from 1 to 2³¹ − 2, which every generator takes. It is the same at
    /// every point and level, so that they share their random numbers.
    pub fn seed_of(&self, draw: u32) -> u32 {
        1 + (xxh3_64_with_seed(&draw.to_le_bytes(), self.seed) % (i32::MAX as u64 - 1)) as u32
    }
}
