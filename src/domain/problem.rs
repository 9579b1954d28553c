//! What the methods know of a problem: its outputs, its fidelities, and what "violated" means.

use std::fmt;

use serde::{Deserialize, Serialize};

pub use super::choice::Choice;
pub use super::linear::Linear;
pub use super::role::{Derived, Equality, Role};
pub use super::simulation::Column;
use super::simulation::{Outputs, Simulation};
pub use super::variable::DesignVariable;

/// A position among the fidelities (the paper's i). It is shown counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "usize", try_from = "usize")]
pub struct Level(pub usize);

impl From<Level> for usize {
    fn from(level: Level) -> usize {
        level.0 + 1
    }
}

impl TryFrom<usize> for Level {
    type Error = &'static str;

    fn try_from(number: usize) -> Result<Self, Self::Error> {
        number.checked_sub(1).map(Level).ok_or("levels are numbered from 1")
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        usize::from(*self).fmt(f)
    }
}

/// What NOMAD does with an output column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum OutputType {
    #[serde(rename = "OBJ")]
    Objective,
    #[serde(rename = "EB")]
    ExtremeBarrier,
    #[serde(rename = "PB")]
    ProgressiveBarrier,
    #[serde(rename = "CNT_EVAL")]
    CountEval,
    #[serde(rename = "EXTRA_O")]
    Extra,
}

impl OutputType {
    /// The word for it in `BB_OUTPUT_TYPE`.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Objective => "OBJ",
            Self::ExtremeBarrier => "EB",
            Self::ProgressiveBarrier => "PB",
            Self::CountEval => "CNT_EVAL",
            Self::Extra => "EXTRA_O",
        }
    }

    pub fn is_constraint(self) -> bool {
        matches!(self, Self::ExtremeBarrier | Self::ProgressiveBarrier)
    }
}

/// A constraint (the paper's c_j).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constraint {
    /// Its place among the constraints, from 1.
    pub number: usize,
    pub column: Column,
    /// False under the progressive barrier, which needs the values of infeasible points.
    pub interrupts: bool,
    pub a_priori: bool,
}

/// What it takes to go from one level to a higher one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ascent {
    /// Each level starts again.
    Restarts,
    /// The way to the truth leads through every level: a stream, or stages.
    PassesThrough,
    /// A new call adds the missing draws.
    AddsDraws { truth: u64 },
}

/// A valid problem.
#[derive(Clone, Debug)]
pub struct Problem {
    /// A typical range of each variable, to weigh distances.
    pub scales: Vec<f64>,
    pub variables: Vec<DesignVariable>,
    /// The known constraints.
    pub linear: Vec<Linear>,
    /// One per column that the simulator prints.
    pub roles: Vec<Role>,
    /// The columns that follow the printed ones.
    pub derived: Vec<Derived>,
    /// Of both kinds of column. A printed one that others derive from is `Extra`.
    pub output_types: Vec<OutputType>,
    /// The first, if there are several.
    pub objective: Column,
    pub constraints: Vec<Constraint>,
    /// Strictly rising; the last is the truth.
    pub fidelities: Vec<f64>,
    /// The fidelity at which the simulator computes the a priori constraints alone.
    pub a_priori_fidelity: Option<f64>,
    pub not_computed: Option<f64>,
    /// A constraint is violated above it, and closer objectives tie: NOMAD's `EPSILON`, or 0.
    pub epsilon: f64,
    /// The simulator is random.
    pub noisy: bool,
    pub seed: u64,
    pub ascent: Ascent,
    /// The user's, or none.
    pub variable_names: Vec<String>,
    pub output_names: Vec<String>,
}

impl Problem {
    /// NOMAD's default `EPSILON`.
    pub const EPSILON: f64 = 1e-13;

    /// A problem with no a priori constraint, whose levels each start again.
    ///
    /// # Panics
    /// If no output is the objective, or there is no fidelity.
    pub fn new(dimension: usize, output_types: Vec<OutputType>, fidelities: Vec<f64>) -> Self {
        Self::with_roles(dimension, output_types, [], fidelities)
    }

    /// The same, with roles for some of the `Extra` columns.
    pub(crate) fn with_roles(
        dimension: usize,
        output_types: Vec<OutputType>,
        roles: impl IntoIterator<Item = (Column, Role)>,
        fidelities: Vec<f64>,
    ) -> Self {
        assert!(!fidelities.is_empty(), "a problem has a truth");
        let role = |kind: &OutputType| match kind {
            OutputType::Objective => Role::Minimize,
            kind if kind.is_constraint() => Role::Within { at_least: None, at_most: Some(0.0) },
            _ => Role::Recorded,
        };
        let constraints = (output_types.iter().enumerate())
            .filter(|(_, kind)| kind.is_constraint())
            .zip(1..)
            .map(|((column, &kind), number)| Constraint {
                number,
                column: Column(column),
                interrupts: kind == OutputType::ExtremeBarrier,
                a_priori: false,
            })
            .collect();
        let mut problem = Self {
            scales: vec![1.0; dimension],
            variables: vec![DesignVariable::default(); dimension],
            linear: Vec::new(),
            roles: output_types.iter().map(role).collect(),
            derived: Vec::new(),
            objective: Column(0),
            noisy: false,
            seed: 0,
            constraints,
            output_types,
            fidelities,
            a_priori_fidelity: None,
            not_computed: None,
            epsilon: Self::EPSILON,
            ascent: Ascent::Restarts,
            variable_names: Vec::new(),
            output_names: Vec::new(),
        };
        problem.state(roles);
        problem
    }

    /// Gives roles to printed columns that have none, and appends the columns that they need. A
    /// limit is under the progressive barrier.
    fn state(&mut self, roles: impl IntoIterator<Item = (Column, Role)>) {
        for (from, role) in roles {
            self.roles[from.0] = role;
            for derived in role.derive(from) {
                let column = Column(self.output_types.len());
                self.derived.push(derived);
                if role.is_goal() {
                    self.output_types.push(OutputType::Objective);
                } else {
                    self.output_types.push(OutputType::ProgressiveBarrier);
                    let (number, interrupts, a_priori) = (self.constraints.len() + 1, false, false);
                    self.constraints.push(Constraint { number, column, interrupts, a_priori });
                }
            }
        }
        let first = self.objectives().next();
        self.objective = first.expect("a problem has an objective");
    }

    /// The columns that the simulator prints: the user's outputs, in order.
    pub fn printed_columns(&self) -> impl ExactSizeIterator<Item = Column> + Clone + use<> {
        (0..self.roles.len()).map(Column)
    }

    /// How a column comes from a printed one; `None` if it is printed itself.
    pub fn derivation(&self, column: Column) -> Option<&Derived> {
        self.derived.get(column.0.checked_sub(self.roles.len())?)
    }

    /// The printed column behind any column.
    pub fn source(&self, column: Column) -> Column {
        self.derivation(column).map_or(column, |derived| derived.from)
    }

    pub fn dimension(&self) -> usize {
        self.scales.len()
    }

    /// A point in units of each variable's range.
    pub(crate) fn scaled(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.scales).map(|(value, scale)| value / scale).collect()
    }

    pub fn levels(&self) -> impl DoubleEndedIterator<Item = Level> + Clone + use<> {
        (0..self.fidelities.len()).map(Level)
    }

    /// The highest level (the paper's L).
    pub fn truth(&self) -> Level {
        Level(self.fidelities.len() - 1)
    }

    pub fn fidelity(&self, level: Level) -> f64 {
        self.fidelities[level.0]
    }

    pub fn true_fidelity(&self) -> f64 {
        self.fidelity(self.truth())
    }

    /// Those of a point's simulations that it took to reach a level.
    pub(crate) fn way_to<'a>(
        &self,
        simulations: &'a [Simulation],
        level: Level,
    ) -> impl Iterator<Item = &'a Simulation> {
        let (fidelity, lowest) = (self.fidelity(level), self.fidelities[0]);
        let from = if self.ascent == Ascent::Restarts { fidelity } else { lowest };
        let on_the_way = move |s: &&Simulation| (from..=fidelity).contains(&s.fidelity);
        simulations.iter().filter(on_the_way).filter(|s| s.outputs.is_some())
    }

    /// The number of draws (the paper's η_i) that a fidelity stands for, out of the truth's.
    pub fn draws_at(&self, fidelity: f64, truth: u64) -> u64 {
        (fidelity / self.true_fidelity() * truth as f64).round() as u64
    }

    /// Puts the constraint of a column under the extreme barrier, or the progressive one.
    pub(crate) fn set_barrier(&mut self, column: Column, kind: OutputType) {
        self.output_types[column.0] = kind;
        let own = self.constraints.iter_mut().filter(|constraint| constraint.column == column);
        own.for_each(|constraint| constraint.interrupts = kind == OutputType::ExtremeBarrier);
    }

    /// Objectives this close tie for NOMAD, even where the problem's own `epsilon` is 0.
    pub(crate) fn nomads_epsilon(&self) -> f64 {
        if self.epsilon == 0.0 { Self::EPSILON } else { self.epsilon }
    }

    pub fn has_progressive_barrier(&self) -> bool {
        self.constraints.iter().any(|constraint| !constraint.interrupts)
    }

    /// The columns of the objectives.
    pub fn objectives(&self) -> impl Iterator<Item = Column> + Clone {
        let columns = (0..self.output_types.len()).map(Column);
        columns.filter(|column| self.output_types[column.0] == OutputType::Objective)
    }

    pub fn has_several_objectives(&self) -> bool {
        self.objectives().nth(1).is_some()
    }

    /// The columns that NOMAD judges a point by: the objectives, then the constraints.
    pub fn judged_columns(&self) -> impl Iterator<Item = Column> {
        self.objectives().chain(self.constraints.iter().map(|c| c.column))
    }

    /// What people call a variable: the config's name for it, or `x1`, `x2`, ...
    pub fn variable_name(&self, index: usize) -> String {
        self.variable_names.get(index).cloned().unwrap_or_else(|| format!("x{}", index + 1))
    }

    /// What people call the output behind a column: the config's name for it, or its symbol.
    pub fn name(&self, column: Column) -> String {
        let name = self.output_names.get(self.source(column).0);
        name.cloned().unwrap_or_else(|| self.symbol(column))
    }

    /// What each printed column is to a solver, whether as it stands or through derived ones.
    pub(crate) fn printed_types(&self) -> Vec<OutputType> {
        let mut types = self.output_types[..self.roles.len()].to_vec();
        for (derived, &kind) in self.derived.iter().zip(&self.output_types[self.roles.len()..]) {
            types[derived.from.0] = kind;
        }
        types
    }

    /// `f` (or `f1`, `f2`, ...), `c1`, `cnt_eval` or `extra1`.
    pub(crate) fn symbol(&self, column: Column) -> String {
        let (types, column) = (self.printed_types(), self.source(column));
        let so_far = |same: fn(OutputType) -> bool| {
            types[..=column.0].iter().filter(|&&kind| same(kind)).count()
        };
        match types[column.0] {
            OutputType::Objective if self.has_several_objectives() => {
                format!("f{}", so_far(|kind| kind == OutputType::Objective))
            }
            OutputType::Objective => "f".to_owned(),
            OutputType::CountEval => "cnt_eval".to_owned(),
            OutputType::Extra => format!("extra{}", so_far(|kind| kind == OutputType::Extra)),
            _ => format!("c{}", so_far(OutputType::is_constraint)),
        }
    }

    /// The name of every printed column, in order.
    pub fn names(&self) -> Vec<String> {
        self.printed_columns().map(|column| self.name(column)).collect()
    }

    /// An output's value; `None` if the simulator did not compute it.
    pub fn value(&self, outputs: &Outputs, column: Column) -> Option<f64> {
        let value = outputs[column];
        (!value.is_nan() && Some(value) != self.not_computed).then_some(value)
    }

    /// An output's value, if one can calculate with it.
    pub fn finite(&self, outputs: &Outputs, column: Column) -> Option<f64> {
        self.value(outputs, column).filter(|value| value.is_finite())
    }

    /// A constraint that was not computed counts as violated, as the paper's infinite values do.
    pub fn violates(&self, outputs: &Outputs, constraint: &Constraint) -> bool {
        self.value(outputs, constraint.column).is_none_or(|value| value > self.epsilon)
    }

    /// The numbers of the a priori constraints that these outputs show to be violated.
    pub fn violated_a_priori(&self, outputs: &Outputs) -> Vec<usize> {
        (self.constraints.iter())
            .filter(|c| c.a_priori && c.interrupts)
            .filter(|c| self.value(outputs, c.column).is_some_and(|value| value > self.epsilon))
            .map(|c| c.number)
            .collect()
    }

    /// Whether any of a point's results shows a violated a priori constraint.
    pub fn fails_a_priori<'a>(&self, mut results: impl Iterator<Item = &'a Outputs>) -> bool {
        results.any(|outputs| !self.violated_a_priori(outputs).is_empty())
    }

    /// Whether the simulator gave up on seeing a violated a priori constraint, before it had the objective.
    pub(crate) fn is_cut_short(&self, outputs: &Outputs) -> bool {
        let is_violated = |c: &Constraint| self.value(outputs, c.column) > Some(self.epsilon);
        self.value(outputs, self.objective).is_none()
            && self.constraints.iter().any(|c| c.a_priori && is_violated(c))
    }

    /// The first objective, if all were computed and every constraint holds.
    pub fn feasible_objective(&self, outputs: &Outputs) -> Option<f64> {
        let feasible = !self.constraints.iter().any(|c| self.violates(outputs, c));
        let is_whole = self.objectives().all(|column| self.finite(outputs, column).is_some());
        (feasible && is_whole).then(|| outputs[self.objective])
    }

    /// The same for all the objectives.
    pub(crate) fn feasible_objectives(&self, outputs: &Outputs) -> Option<Vec<f64>> {
        self.feasible_objective(outputs).map(|_| self.objective_values(outputs))
    }

    pub(crate) fn objective_values(&self, outputs: &Outputs) -> Vec<f64> {
        self.objectives().map(|column| outputs[column]).collect()
    }

    /// Whether NOMAD, told these outputs, could list the point among its best. Ties count.
    pub fn could_be_best(&self, told: &Outputs, incumbent: Option<f64>) -> bool {
        let rejected =
            self.constraints.iter().any(|c| c.interrupts && told[c.column] > self.epsilon);
        let worse =
            incumbent.is_some_and(|best| told[self.objective] > best + self.nomads_epsilon());
        !rejected && !worse
    }

    /// True outputs as NOMAD may see them: a mark such as -999 must not pass for a good value.
    pub fn unmarked(&self, mut outputs: Outputs) -> Outputs {
        for column in self.judged_columns() {
            if Some(outputs[column]) == self.not_computed {
                outputs[column] = self.worst();
            }
        }
        outputs
    }

    /// The huge value that NOMAD is told for an output that was not computed.
    pub fn worst(&self) -> f64 {
        self.not_computed.filter(|&mark| mark >= 1e10).unwrap_or(1e20)
    }
}
