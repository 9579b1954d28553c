//! Says each kind of trouble once per run. `inspect` has the counts and the detail.

use std::sync::PoisonError;

use anyhow::Result;

use super::{Engine, Shield};
use crate::domain::number;
use crate::domain::repeats::{self, Likeness};
use crate::domain::simulation::Simulation;
use crate::nomad::params::Params;
use crate::nomad::run_id::RunId;

impl Engine {
    /// Makes sure that a new run may rely on the store, and says what it should know.
    pub(super) fn greet(
        &self,
        run: &RunId,
        params: &Params,
        shield: Option<&Shield>,
    ) -> Result<()> {
        let (latest, change) = self.store.read(|view| {
            let summary = view.summary();
            Ok((summary.latest_run().map(|run| run.name.clone()), summary.change.clone()))
        })?;
        if let Some(nomad) = &run.fragment_of {
            if latest.is_some_and(|latest| latest.starts_with(nomad)) {
                return Ok(());
            }
            self.warn(
                "a wrapper stands between NOMAD and fidgate, so each of its calls is taken for a \
                 run of its own, and saves nothing. If it only passes points on, hand fidgate \
                 NOMAD's own file, or set FIDGATE_RUN to a new name for each run of NOMAD",
            );
        }
        self.vouch_for_store()?;
        shield.iter().for_each(|shield| self.warn(&shield.explain()));
        self.cached_estimates(params)?.iter().for_each(|warning| self.warn(warning));
        if let Some(change) = change.filter(|change| change.follows_results) {
            self.warn(&format!(
                "some stored results date from before {} changed. They are used, since those that \
                 were simulated again came out the same. If others may differ, set `store` to a \
                 new file; if not, `fidgate adopt` ends this warning",
                change.names
            ));
        }
        Ok(())
    }

    /// Repeats a stored call, and says so if that shows noise.
    pub(crate) fn vouch_for_store(&self) -> Result<()> {
        if let Some(Likeness::Noisy(noises)) = self.repeat_for_gate()?.map(|r| r.likeness) {
            self.warn(&format!(
                "the simulator is noisy: repeats of one call differ, {}. A stored point keeps its \
                 first values, so the best may be a lucky draw",
                repeats::describe(&self.config.problem, &noises)
            ));
        }
        Ok(())
    }

    /// Warns, unless the run has had an answer already.
    pub(crate) fn warn_at_start(&self, run: &RunId, warning: &str) {
        if self.store.read(|view| Ok(view.summary().run(&run.name).is_none())).unwrap_or(true) {
            self.warn(warning);
        }
    }

    /// Reports a simulation's failure or warning. Call it before the simulation is stored.
    pub(super) fn report(&self, simulation: &Simulation) {
        let (Some(message), Some(kind)) = (&simulation.message, simulation.notice()) else {
            return;
        };
        if !self.is_first(&simulation.run, &kind) {
            return;
        }
        let fidelity = number::exact(simulation.fidelity);
        if !simulation.status.is_failure() {
            return self.warn(&format!("the simulator ran at fidelity {fidelity}: {message}"));
        }
        let last_words = simulation.stderr.as_deref().and_then(|stderr| stderr.lines().next_back());
        let last_words =
            last_words.map_or(String::new(), |line| format!(". Its stderr ends: {line}"));
        self.warn(&format!(
            "the simulator failed at fidelity {fidelity}: {message}{last_words}. This is said \
             once; `fidgate inspect` counts the rest"
        ));
    }

    /// Whether this run has yet to hear of a kind of trouble, from this process or an earlier one.
    pub(super) fn is_first(&self, run: &str, kind: &str) -> bool {
        let mut said = self.said.lock().unwrap_or_else(PoisonError::into_inner);
        if !said.insert((run.to_owned(), kind.to_owned())) {
            return false;
        }
        drop(said);
        // Every `sample` has the same name for its run.
        run == Simulation::SAMPLE_RUN
            || !self.store.read(|view| Ok(view.summary().has_met(run, kind))).unwrap_or(false)
    }
}
