//! `fidgate inspect --point`: all that happened to one point.

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::terminal::{self, Page, row};
use crate::analysis::designs;
use crate::domain::answer::{Answer, Incumbent};
use crate::domain::number::{exact, join, short};
use crate::domain::problem::Problem;
use crate::domain::simulation::{Outputs, Simulation};
use crate::nomad::point_file;
use crate::store::History;

pub fn tell(
    problem: &Problem,
    history: &History,
    best: Option<&Incumbent>,
    which: &str,
    json: bool,
) -> Result<()> {
    let x = choose(problem, history, best, which).with_context(|| format!("--point {which}"))?;
    let simulations = history.simulations_of(&x);
    let answers: Vec<_> = history.answers.iter().filter(|answer| answer.x == x).collect();
    if json {
        let printed = |outputs: &Option<Outputs>| outputs.as_ref().map(|o| problem.printed(o));
        let shown = |f: Option<f64>| f.map(|f| problem.shown_f(f));
        let simulations = simulations
            .iter()
            .map(|s| json!(Simulation { outputs: printed(&s.outputs), ..s.clone() }));
        let answers = answers.iter().map(|&a| {
            json!(Answer {
                told: printed(&a.told),
                f: shown(a.f),
                incumbent: shown(a.incumbent),
                ..a.clone()
            })
        });
        let x = json!(problem.x_json(&x));
        let placed = |mut record: Value| {
            record["x"] = x.clone();
            record
        };
        let (simulations, answers): (Value, Value) =
            (simulations.map(placed).collect(), answers.map(placed).collect());
        return terminal::print_json(
            &json!({ "x": x, "simulations": simulations, "answers": answers }),
        );
    }
    let mut page = Page::default();
    page.heading(&format!("The point ( {} )", problem.x_texts(&x).join(" ")));
    if !problem.variable_names.is_empty() {
        page.table(coordinates(problem, &x));
        page.line("");
    }
    let header = [row!["fidelity", "status", "cost"], problem.names()].concat();
    let rows = simulations.iter().map(|s| {
        let outputs = s.outputs.iter().flat_map(|outputs| problem.printed(outputs).0).map(exact);
        row![
            exact(s.fidelity),
            if s.preparation { "preparation" } else { s.status.name() },
            short(s.cost)
        ]
        .into_iter()
        .chain(outputs)
        .collect()
    });
    page.table([header].into_iter().chain(rows));
    simulations
        .iter()
        .filter(|s| s.status.is_failure())
        .for_each(|s| failure(&mut page, problem, s));
    answers
        .iter()
        .filter(|answer| !designs::is_search(answer))
        .for_each(|answer| describe(&mut page, problem, answer));
    page.print()
}

/// A row per variable: its name and its value.
pub fn coordinates(problem: &Problem, x: &[f64]) -> impl Iterator<Item = Vec<String>> {
    problem
        .x_texts(x)
        .into_iter()
        .enumerate()
        .map(|(index, text)| row![problem.variable_name(index), text])
}

pub fn failure(page: &mut Page, problem: &Problem, simulation: &Simulation) {
    let message = simulation.message.as_deref().unwrap_or(simulation.status.name());
    page.line(format!(
        "  ( {} ) at fidelity {}: {message}",
        problem.x_texts(&simulation.x).join(" "),
        exact(simulation.fidelity)
    ));
    let stderr: Vec<_> = simulation.stderr.as_deref().unwrap_or_default().lines().collect();
    stderr[stderr.len().saturating_sub(4)..]
        .iter()
        .for_each(|line| page.line(format!("    | {line}")));
}

fn choose(
    problem: &Problem,
    history: &History,
    best: Option<&Incumbent>,
    which: &str,
) -> Result<Vec<f64>> {
    let count = history.answers.len();
    let x = match (which, which.parse::<usize>()) {
        ("best", _) => best.context("there is no feasible point yet")?.x.clone(),
        ("last", _) => history.answers.last().context("no point has been answered yet")?.x.clone(),
        (_, Ok(number)) => {
            let answer = number.checked_sub(1).and_then(|index| history.answers.get(index));
            answer.with_context(|| format!("the answers are numbered from 1 to {count}"))?.x.clone()
        }
        _ => point_file::parse_for(which, problem)?.remove(0).x,
    };
    ensure!(
        !history.simulations_of(&x).is_empty(),
        "the store has no such point. Give all its digits, or its answer's number"
    );
    Ok(x)
}

fn describe(page: &mut Page, problem: &Problem, answer: &Answer) {
    page.heading(&format!(
        "Run {} ({}){}",
        answer.run,
        answer.method,
        if answer.retraced { ", retracing" } else { "" }
    ));
    let cause =
        |number: &usize| format!(" {}", problem.name(problem.constraints[number - 1].column));
    let causes: String = answer.constraints.iter().map(cause).collect();
    let mut rows = vec![
        row![
            "incumbent then",
            answer.incumbent.map_or("none".to_owned(), |f| exact(problem.shown_f(f)))
        ],
        row!["last fidelity", exact(answer.fidelity)],
        row![
            "verdict",
            format!(
                "{}{}{causes}",
                answer.reason.describe(),
                if causes.is_empty() { "" } else { ":" }
            )
        ],
        row![
            "NOMAD was told",
            answer
                .told
                .as_ref()
                .map_or("that it failed".to_owned(), |told| join(&problem.printed(told).0))
        ],
    ];
    if let Some(audit) = &answer.audit {
        let verdict = if audit.wrong { "wrong" } else { "right" };
        rows.push(row![
            "audit",
            format!(
                "the stop at {} ({}) was {verdict}",
                exact(audit.fidelity),
                audit.reason.describe()
            )
        ]);
    }
    page.table(rows);
}
