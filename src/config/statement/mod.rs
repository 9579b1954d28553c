//! The two ways to state a problem, each read into the same `Problem`: `variables` and `outputs`,
//! or NOMAD's parameter file.

pub(super) mod linear;
pub(super) mod outputs;
pub(super) mod variables;

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::names;
use crate::domain::problem::{Column, DesignVariable, OutputType, Problem, Role};
use crate::input::{limits, text};
use crate::nomad::params::Params;
use crate::nomad::statement;

/// The problem of `variables` and `outputs`.
pub(super) fn in_own_terms(
    variables: &[variables::Entry],
    outputs: &[outputs::Entry],
    fidelities: Vec<f64>,
) -> Result<Problem> {
    let counts = [
        ("variables", variables.len(), limits::DIMENSION),
        ("outputs", outputs.len(), limits::OUTPUTS),
    ];
    for (key, count, most) in counts {
        ensure!((1..=most).contains(&count), "{key}: {count} entries. Give from 1 to {most}");
    }
    let role = |(index, entry): (usize, &outputs::Entry)| {
        Ok((Column(index), entry.check().with_context(|| place("outputs", index, &entry.name))?))
    };
    let roles: Vec<(Column, Role)> = outputs.iter().enumerate().map(role).collect::<Result<_>>()?;
    ensure!(
        roles.iter().any(|(_, role)| role.is_goal()),
        "outputs: none has a goal. Give one \"goal\": \"minimize\" or \"maximize\""
    );
    let types = vec![OutputType::Extra; outputs.len()];
    let mut problem = Problem::with_roles(variables.len(), types, roles, fidelities);
    problem.epsilon = 0.0;
    let variable = |(index, entry): (usize, &variables::Entry)| {
        entry.check().with_context(|| place("variables", index, &entry.name))
    };
    problem.variables = variables.iter().enumerate().map(variable).collect::<Result<_>>()?;

    let given = variables.iter().map(|entry| &entry.name);
    problem.variable_names = complete(given, |index| problem.variable_name(index), "variables")?;
    let given = outputs.iter().map(|entry| &entry.name);
    problem.output_names = complete(given, |index| problem.symbol(Column(index)), "outputs")?;
    set_scales(&mut problem, DesignVariable::start_or_middle);
    Ok(problem)
}

/// The problem of a parameter file.
pub(super) fn of_nomad(params: &Params, fidelities: Vec<f64>) -> Problem {
    let equality = Role::Equals { value: 0.0, tolerance: params.equality_tolerance() };
    let roles = params.equalities().map(|column| (column, equality));
    let (dimension, types) = (params.variables.len(), params.output_types.clone());
    let mut problem = Problem::with_roles(dimension, types, roles, fidelities);
    (problem.epsilon, problem.seed) = (params.epsilon, params.seed as u64);
    // `X0` may name a file that is yet to be written. Whoever needs it hears what is wrong.
    let start = params.starting_points().ok().map(|mut points| points.remove(0).x);
    let fixed = params.fixed_values().unwrap_or_default();
    for (index, (own, nomads)) in problem.variables.iter_mut().zip(&params.variables).enumerate() {
        (own.lower, own.upper, own.step) = (nomads.lower, nomads.upper, nomads.step);
        own.start = start.as_ref().map(|x| x[index]);
        if nomads.fixed {
            own.fixed = Some(fixed.get(index).copied().flatten().unwrap_or(own.start_or_middle()));
        }
    }
    set_scales(&mut problem, |variable| variable.start.unwrap_or(0.0));
    problem
}

/// What NOMAD is told of a problem in the user's own terms. The config stands for the file.
pub(super) fn for_nomad(problem: &Problem, truths: Option<u64>, config: &Path) -> Result<Params> {
    let budget = truths.map_or(String::new(), |truths| format!("MAX_BB_EVAL {truths}\n"));
    let text = statement::write(problem) + &budget;
    let params = Params::parse_within(&text, config, problem.output_types.len())?;
    Ok(Params { seed: problem.seed as i64, ..params })
}

fn set_scales(problem: &mut Problem, typical: impl Fn(&DesignVariable) -> f64) {
    let scale = |variable: &DesignVariable| variable.for_nomad().scale(typical(variable));
    problem.scales = problem.variables.iter().map(scale).collect();
}

fn place(key: &str, index: usize, name: &Option<String>) -> String {
    match name {
        Some(name) => format!("{key}, `{}`", text::excerpt(name)),
        None => format!("{key}, entry {}", index + 1),
    }
}

/// The names, with a symbol for each that is left out; none, if all are.
fn complete<'a>(
    given: impl Iterator<Item = &'a Option<String>> + Clone,
    symbol: impl Fn(usize) -> String,
    key: &str,
) -> Result<Vec<String>> {
    if given.clone().all(Option::is_none) {
        return Ok(Vec::new());
    }
    let names =
        given.enumerate().map(|(index, name)| name.clone().unwrap_or_else(|| symbol(index)));
    names::tidy(names, key)
}
