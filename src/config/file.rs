//! A config as it is written, and the problem that it states.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use super::method::{Barrier, CachedStops, MethodName, StoppedValues};
use super::{a_priori, blackbox, json, names, statement};
use crate::domain::number;
use crate::domain::problem::{OutputType, Problem};
use crate::input::limits;
use crate::nomad::params::Params;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object in { }")]
pub(super) struct File {
    #[serde(rename = "$schema")]
    _schema: Option<String>,
    variables: Option<Vec<statement::variables::Entry>>,
    outputs: Option<Vec<statement::outputs::Entry>>,
    #[serde(default)]
    constraints: Vec<statement::linear::Entry>,
    #[serde(default, deserialize_with = "json::whole")]
    seed: Option<u64>,
    #[serde(default)]
    noisy: bool,
    #[serde(default, deserialize_with = "json::whole")]
    pub budget_truths: Option<u64>,
    barrier: Option<Barrier>,
    nomad_params: Option<PathBuf>,
    pub blackbox: Option<blackbox::Section>,
    pub fidelities: Option<Vec<f64>>,
    a_priori: Option<a_priori::Section>,
    #[serde(default)]
    pub method: MethodName,
    #[serde(default)]
    pub include_truth: bool,
    pub inter_ds_epsilon: Option<f64>,
    #[serde(default)]
    pub stopped_values: StoppedValues,
    #[serde(default)]
    pub cached_stops: CachedStops,
    pub store: Option<PathBuf>,
    pub parallel: Option<usize>,
    #[serde(default)]
    pub retry_failed: bool,
    names: Option<names::Section>,
}

impl File {
    /// The problem, but for its simulator; and its parameter file, if it has one.
    pub fn problem(
        &mut self,
        path: &Path,
        read_params: impl FnOnce(&Path) -> Result<Params>,
    ) -> Result<(Problem, Option<Params>)> {
        let fidelities = self.fidelities.clone().unwrap_or(vec![1.0]);
        check_fidelities(&fidelities)?;
        let (mut problem, params) = match (&self.nomad_params, &self.variables, &self.outputs) {
            (None, Some(variables), Some(outputs)) => {
                ensure!(
                    self.names.is_none(),
                    "names: remove it, and give each entry of `variables` and `outputs` a `name`"
                );
                let mut problem = statement::in_own_terms(variables, outputs, fidelities)?;
                problem.seed = self.seed.unwrap_or(0);
                ensure!(self.budget_truths != Some(0), "budget_truths: give a whole number from 1");
                if self.barrier == Some(Barrier::Extreme) {
                    for constraint in problem.constraints.clone() {
                        problem.set_barrier(constraint.column, OutputType::ExtremeBarrier);
                    }
                }
                (problem, None)
            }
            (Some(file), None, None) => {
                let params =
                    read_params(&path.with_file_name("").join(file)).context("nomad_params")?;
                let nomads = [
                    (self.seed.is_some(), "seed", "SEED"),
                    (self.budget_truths.is_some(), "budget_truths", "MAX_BB_EVAL"),
                    (self.barrier.is_some(), "barrier", "EB or PB"),
                ];
                if let Some((_, key, entry)) = nomads.iter().find(|(is_given, ..)| *is_given) {
                    let file = params.path.display();
                    bail!("{key}: with `nomad_params`, remove it, and set {entry} in {file}");
                }
                let mut problem = statement::of_nomad(&params, fidelities);
                self.names.take().unwrap_or_default().apply(&mut problem)?;
                (problem, Some(params))
            }
            (Some(_), ..) => bail!(
                "`variables` and `outputs` stand in place of `nomad_params`. Keep those two, or \
                 that one. To name a parameter file's variables and outputs, use `names`"
            ),
            (None, None, None) => bail!(
                "the problem is missing. Add `variables` and `outputs`, as `fidgate new` shows, or \
                 `nomad_params` for NOMAD's parameter file"
            ),
            (None, Some(_), None) => bail!(
                "the key `outputs` is missing. Add it: an entry per value that the simulator prints"
            ),
            (None, None, Some(_)) => {
                bail!("the key `variables` is missing. Add it: an entry per variable")
            }
        };
        problem.noisy = self.noisy;
        problem.not_computed = self.blackbox.as_ref().and_then(|section| section.not_computed);
        problem.linear = statement::linear::check(&self.constraints, &problem)?;
        if params.is_none() {
            statement::linear::complete_start(&mut problem)?;
        }
        if let Some(a_priori) = self.a_priori.take() {
            a_priori.apply(&mut problem, params.is_none())?;
        }
        Ok((problem, params))
    }
}

fn check_fidelities(fidelities: &[f64]) -> Result<()> {
    ensure!(
        (1..=limits::FIDELITIES).contains(&fidelities.len()),
        "fidelities: {} values. Give from 1 to {}, with the truth last",
        fidelities.len(),
        limits::FIDELITIES
    );
    if let Some(pair) = fidelities.windows(2).find(|pair| pair[0] >= pair[1]) {
        bail!(
            "fidelities: {} comes after {}. They must be strictly rising, with the truth last. \
             For a knob that falls, such as a tolerance, give a command per level in \
             blackbox.levels",
            number::exact(pair[1]),
            number::exact(pair[0])
        );
    }
    Ok(())
}
