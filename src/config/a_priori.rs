//! The `a_priori` section of a config: the constraints that are exact at every level.

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use crate::domain::problem::{OutputType, Problem};
use crate::input::text;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `constraints`")]
pub(super) struct Section {
    constraints: Vec<Which>,
    fidelity: Option<f64>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "a constraint is given by its name, or by its number from 1")]
enum Which {
    Number(usize),
    Name(String),
}

impl Section {
    /// `is_stated`: no parameter file has chosen the barriers.
    pub fn apply(self, problem: &mut Problem, is_stated: bool) -> Result<()> {
        let types = problem.printed_types();
        let limited: Vec<_> =
            problem.printed_columns().filter(|column| types[column.0].is_constraint()).collect();
        let names: Vec<_> = limited.iter().map(|&column| problem.name(column)).collect();
        for which in &self.constraints {
            let index = match which {
                Which::Number(number) => {
                    let (count, list) =
                        (names.len(), if is_stated { "`outputs`" } else { "BB_OUTPUT_TYPE" });
                    number.checked_sub(1).filter(|&index| index < count).with_context(|| {
                        format!(
                            "a_priori.constraints: there is no constraint {number}. {list} has \
                             {count}, numbered from 1"
                        )
                    })?
                }
                Which::Name(name) => {
                    names.iter().position(|own| own == name).with_context(|| {
                        format!(
                            "a_priori.constraints: `{}` is no output with a limit. Choose from: {}",
                            text::excerpt(name),
                            names.join(", ")
                        )
                    })?
                }
            };
            for place in 0..problem.constraints.len() {
                let column = problem.constraints[place].column;
                if problem.source(column) != limited[index] {
                    continue;
                }
                problem.constraints[place].a_priori = true;
                // To stop a point at once is what it is named for.
                if is_stated {
                    problem.set_barrier(column, OutputType::ExtremeBarrier);
                }
            }
        }
        ensure!(
            self.fidelity.is_none_or(|fidelity| !problem.fidelities.contains(&fidelity)),
            "a_priori.fidelity is also among the fidelities. Remove it from one of the two"
        );
        // Where no a priori constraint may stop a point, a call for them alone would be wasted.
        problem.a_priori_fidelity = self
            .fidelity
            .filter(|_| problem.constraints.iter().any(|c| c.a_priori && c.interrupts));
        Ok(())
    }
}
