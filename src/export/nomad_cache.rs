//! NOMAD's `CACHE_FILE`. It holds only what the truth gave, so a run that loads it starts from
//! facts.

use std::io::Write;

use anyhow::Result;

use crate::domain::number;
use crate::domain::problem::Problem;
use crate::domain::simulation::outputs_at;
use crate::nomad::{answer_line, statement};
use crate::store::History;

pub fn write(problem: &Problem, history: &History, mut out: impl Write) -> Result<()> {
    let types = statement::keywords(problem);
    writeln!(out, "CACHE_HITS 0\nBB_OUTPUT_TYPE {}", types.join(" "))?;
    for simulations in &history.points {
        let truth = outputs_at(simulations, problem.true_fidelity());
        if let Some(truth) =
            truth.filter(|truth| problem.judged_columns().all(|column| truth[column].is_finite()))
        {
            let line = answer_line::format(
                Some(&statement::values(problem, &problem.unmarked(truth.clone()))),
                statement::types(problem),
                false,
            )?;
            let x = number::join(&simulations[0].x);
            writeln!(
                out,
                "( {x} ) BB_EVAL_OK ( {} ) SURROGATE_EVAL_NOT_STARTED ( )",
                line.trim_end()
            )?;
        }
    }
    Ok(out.flush()?)
}
