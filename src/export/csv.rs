//! CSV: a row per simulation, which `sample --import` reads back; per answer; or per point of the front.

use std::io::Write;

use anyhow::Result;

use crate::analysis::front;
use crate::domain::number::exact;
use crate::domain::problem::Problem;
use crate::domain::simulation::Outputs;
use crate::input::headers::{self, cell as text};
use crate::store::History;

pub fn simulations(problem: &Problem, history: &History, out: impl Write) -> Result<()> {
    let rows = history.simulations().map(|s| {
        let mut rest = vec![
            exact(s.cost),
            s.status.name().to_owned(),
            text(&s.run),
            text(s.message.as_deref().unwrap_or_default()),
        ];
        rest.extend(problem.noisy.then(|| s.draw.to_string()));
        row(problem, &s.x, s.fidelity, s.outputs.as_ref(), rest)
    });
    let mut header = vec!["cost", "status", "run", "message"];
    header.extend(problem.noisy.then_some("draw"));
    write(problem, &header, rows, out)
}

/// The outputs are what NOMAD was told: the truth's only where `verified` is true.
pub fn answers(problem: &Problem, history: &History, out: impl Write) -> Result<()> {
    let rows = history.answers.iter().map(|a| {
        let rest = vec![
            exact(a.cost),
            a.is_verified().to_string(),
            a.reason.describe().to_owned(),
            text(&a.run),
            text(&a.method),
        ];
        row(problem, &a.x, a.fidelity, a.told.as_ref(), rest)
    });
    write(problem, &["cost", "verified", "reason", "run", "method"], rows, out)
}

/// The true feasible points that no other dominates. With one objective, the best and its ties.
pub(crate) fn front(problem: &Problem, history: &History, out: impl Write) -> Result<()> {
    let rows = front::of(problem, history).into_iter().map(|design| {
        row(problem, design.x, problem.true_fidelity(), Some(&design.outputs), Vec::new())
    });
    write(problem, &[], rows, out)
}

fn write(
    problem: &Problem,
    rest: &[&str],
    rows: impl Iterator<Item = Vec<String>>,
    out: impl Write,
) -> Result<()> {
    let mut header: Vec<_> = headers::of(problem).into_iter().map(|header| header.text).collect();
    header.insert(problem.dimension(), "fidelity".to_owned());
    header.extend(rest.iter().map(|name| name.to_string()));
    let mut writer = csv::Writer::from_writer(out);
    for row in std::iter::once(header).chain(rows) {
        writer.write_record(row).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => std::io::Error::other(format!("{other:?}")),
        })?;
    }
    Ok(writer.flush()?)
}

fn row(
    problem: &Problem,
    x: &[f64],
    fidelity: f64,
    outputs: Option<&Outputs>,
    rest: Vec<String>,
) -> Vec<String> {
    let outputs = problem.printed_columns().map(|column| outputs.map_or(f64::NAN, |o| o[column]));
    let numbers = std::iter::once(fidelity).chain(outputs);
    let numbers = numbers.map(|value| if value.is_nan() { String::new() } else { exact(value) });
    let each = problem.variables.iter().zip(x);
    let x = each
        .map(|(v, &value)| if v.choices.is_empty() { exact(value) } else { text(&v.text(value)) });
    x.chain(numbers).chain(rest).collect()
}
