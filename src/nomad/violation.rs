//! NOMAD's h, where it is not the plain sum of squares that the methods go by: under `H_MIN`,
//! `H_NORM` and `EQPB`.

use super::params::{Norm, Params};
use crate::domain::problem::{Column, OutputType};
use crate::domain::simulation::Outputs;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Measure {
    norm: Norm,
    /// A point is feasible up to this h.
    allowed: f64,
    epsilon: f64,
    inequalities: Vec<Column>,
    equalities: Vec<Column>,
    /// How far from 0 the methods let an equality be.
    tolerance: f64,
}

impl Measure {
    pub fn of(params: &Params) -> Self {
        let columns = params.output_types.iter().enumerate();
        let inequalities = columns.filter(|(_, kind)| **kind == OutputType::ProgressiveBarrier);
        Self {
            norm: params.h_norm,
            allowed: params.epsilon + params.h_min(),
            epsilon: params.epsilon,
            inequalities: inequalities.map(|(column, _)| Column(column)).collect(),
            equalities: params.equalities().collect(),
            tolerance: params.equality_tolerance(),
        }
    }

    /// The h of a line, apart from its `EB` columns.
    pub fn h(&self, outputs: &Outputs) -> f64 {
        let value = |column: &Column| outputs.0.get(column.0).copied().unwrap_or(0.0);
        let violations = (self.inequalities.iter().map(value))
            .chain(self.equalities.iter().map(|column| value(column).abs()))
            .filter(|&violation| violation > self.epsilon);
        match self.norm {
            Norm::L1 => violations.sum(),
            Norm::L2 => violations.map(|violation| violation * violation).sum(),
            Norm::Linf => violations.fold(0.0, f64::max),
        }
    }

    /// The most that h can be at a point whose squared violations, to the methods, add up to this.
    pub fn most(&self, squares: f64) -> f64 {
        let equalities = self.equalities.len() as f64;
        let all = equalities + self.inequalities.len() as f64;
        match self.norm {
            Norm::L1 => (all * squares).sqrt() + equalities * self.tolerance,
            Norm::L2 => (squares.sqrt() + equalities.sqrt() * self.tolerance).powi(2),
            Norm::Linf => squares.sqrt() + equalities.min(1.0) * self.tolerance,
        }
    }

    pub fn is_feasible(&self, h: f64) -> bool {
        h <= self.allowed * (1.0 + 1e-12)
    }
}
