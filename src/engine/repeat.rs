//! A run that goes on from a store first repeats a stored call.
//!
//! A fingerprint sees only the files that it can find. A repeat sees any change that reaches the
//! best point's cheap level, wherever it comes from. Whoever runs the simulator makes the calls.

use anyhow::Result;

use super::recheck::{Difference, receipt};
use super::{Engine, View};
use crate::domain::identity::{Fingerprint, Verdict};
use crate::domain::point::Point;
use crate::domain::problem::Problem;
use crate::domain::repeats::{self, Likeness};
use crate::domain::simulation::{Outputs, Simulation, Status, outputs_at};
use crate::store::disposal;

/// The recent points that are looked through for a cheap call, if the best has none.
const CANDIDATES: usize = 16;
/// With no cheap call, a truth is repeated once it is a small part of the bill: one of so many.
const TRUTHS: u64 = 10;
/// A search also repeats one that takes no more seconds than this. The gate never owes a call for
/// a handful of points: with one level, it is the simulator as NOMAD would call it.
const QUICK: f64 = 1.0;
/// A call that crashes this often is no accident.
const FAILURES: usize = 2;

/// A stored call, and what has come of repeating it.
pub(crate) struct Repeat {
    pub point: Point,
    pub fidelity: f64,
    /// Of the repeats so far.
    pub cost: f64,
    pub likeness: Likeness,
    stored: Outputs,
    fresh: Vec<Outputs>,
    spreads: Vec<f64>,
    failures: usize,
}

impl Engine {
    /// Makes sure, with the config's simulator, that a stored call comes out the same.
    pub(crate) fn repeat_stored(&self) -> Result<Option<Repeat>> {
        self.call_to_repeat()?.map(|repeat| self.settle(repeat)).transpose()
    }

    /// The same before a run of NOMAD.
    pub(super) fn repeat_for_gate(&self) -> Result<Option<Repeat>> {
        let quick = self.is_under_suspicion()?.then_some(QUICK);
        self.choose_call(quick)?.map(|repeat| self.settle(repeat)).transpose()
    }

    fn settle(&self, mut repeat: Repeat) -> Result<Repeat> {
        let _claim = self.store.claim(&repeat.point.x);
        loop {
            let simulations = self.simulate_aside(&repeat.point, &[repeat.fidelity])?;
            if self.hear_repeat(&mut repeat, simulations)?.is_some() {
                return Ok(repeat);
            }
        }
    }

    /// A cheap call at the best point; else at a recent one, or at the start; else a truth.
    pub(crate) fn call_to_repeat(&self) -> Result<Option<Repeat>> {
        self.choose_call(Some(QUICK))
    }

    fn choose_call(&self, quick: Option<f64>) -> Result<Option<Repeat>> {
        let problem = &self.config.problem;
        let starts = self.config.params.starts_or_middle().unwrap_or_default();
        self.store.read(|view| {
            let summary = view.summary();
            let best = summary.best().map(|best| &best.x[..]);
            let recent = summary.experience.latest_first().map(|observation| &observation.x[..]);
            let starts = starts.iter().take(CANDIDATES).map(|start| &start.x[..]);
            let mut truth = None;
            for x in best.into_iter().chain(recent.take(CANDIDATES)).chain(starts) {
                let records = view.point(x)?;
                // What the user has adopted is known to be another simulator's.
                let own = &records.simulations[records.adopted..];
                match witness(problem, own) {
                    Some(call) if call.fidelity < problem.true_fidelity() => {
                        return Ok(Repeat::of(problem, call, view));
                    }
                    call => truth = truth.or(call.cloned()),
                }
            }
            let is_affordable = |truth: &Simulation| {
                summary.experience.truths() >= TRUTHS || Some(truth.seconds) <= quick
            };
            Ok(truth.filter(is_affordable).and_then(|truth| Repeat::of(problem, &truth, view)))
        })
    }

    /// The repeat of one stored call, if the point has it.
    pub(super) fn repeat_at(&self, x: &[f64], fidelity: f64) -> Result<Option<Repeat>> {
        let problem = &self.config.problem;
        self.store.read(|view| {
            let mut records = view.point(x)?;
            let mut own = records.simulations.split_off(records.adopted);
            own.retain(|simulation| simulation.fidelity == fidelity);
            Ok(witness(problem, &own).and_then(|call| Repeat::of(problem, call, view)))
        })
    }

    /// Takes in the simulations of one repeat, and stores their cost. `None` asks for another.
    /// A change is an error, unless the store held only trials and has made way: so read it after
    /// this. The verdict stays unsure if the call was cut short from outside.
    pub(crate) fn hear_repeat(
        &self,
        repeat: &mut Repeat,
        simulations: Vec<Simulation>,
    ) -> Result<Option<Likeness>> {
        let problem = &self.config.problem;
        repeat.cost += simulations.iter().map(|simulation| simulation.cost).sum::<f64>();
        let receipts = simulations.iter().map(|s| receipt(s.clone(), Simulation::REPEAT_RUN, None));
        self.keep(&receipts.collect::<Vec<_>>());

        let result = outputs_at(&simulations, repeat.fidelity);
        if let Some(outputs) = result.filter(|outputs| !self.config.identity.is_failure(outputs)) {
            repeat.fresh.push(outputs.clone());
            let (stored, most) = (Some(&repeat.stored), repeats::most(problem, repeat.fidelity));
            repeat.likeness = repeats::judge(problem, &repeat.spreads, stored, &repeat.fresh, most);
        } else {
            repeat.failures += 1;
            let has_crashed = simulations.iter().any(|s| s.status == Status::Failed);
            match repeat.failures >= FAILURES {
                false => {}
                true if repeat.fresh.is_empty() && (has_crashed || result.is_some()) => {
                    repeat.likeness = Likeness::Changed;
                }
                true => {
                    self.warn(
                        "a stored call could not be repeated, so a change of the simulator may \
                         have gone unseen",
                    );
                    return Ok(Some(Likeness::Unsure));
                }
            }
        }
        match &repeat.likeness {
            Likeness::Unsure => Ok(None),
            Likeness::Changed if disposal::is_disposable(&self.config.store) => {
                self.start_again(self.stored_fingerprint()?, "the simulator")?;
                Ok(Some(Likeness::Changed))
            }
            Likeness::Changed => {
                let Repeat { point, fidelity, stored, .. } = repeat;
                self.refuse_unseen(Difference::new(problem, point, *fidelity, stored, &simulations))
            }
            likeness => self.lift_refusal().map(|()| Some(likeness.clone())),
        }
    }

    fn is_under_suspicion(&self) -> Result<bool> {
        self.store.read(|view| Ok(view.summary().is_suspect()))
    }

    fn stored_fingerprint(&self) -> Result<Fingerprint> {
        let stored = self.store.read(|view| Ok(view.summary().fingerprint(&self.config.identity)));
        Ok(Fingerprint { verdict: Verdict::Same, ..stored?.unwrap_or_default() })
    }

    fn refuse_unseen<T>(&self, difference: Difference) -> Result<T> {
        let evidence = format!(
            "the simulator changed, in something that fidgate does not watch: {}",
            difference.text
        );
        let message = self.refusal(&evidence);
        if !self.is_under_suspicion()? {
            let verdict = Verdict::Differs { evidence, unseen: true };
            let refused = Fingerprint { verdict, ..self.stored_fingerprint()? };
            self.store.append_if_writable(&self.config.identity.header_with(Some(refused)));
        }
        anyhow::bail!(message)
    }

    fn lift_refusal(&self) -> Result<()> {
        if self.is_under_suspicion()? {
            let same = self.stored_fingerprint()?;
            self.store.append_if_writable(&self.config.identity.header_with(Some(same)));
        }
        Ok(())
    }
}

impl Repeat {
    /// The repeats that gave a result.
    pub fn calls(&self) -> usize {
        self.fresh.len()
    }

    fn of(problem: &Problem, call: &Simulation, view: &View) -> Option<Self> {
        let recent = view.summary().experience.latest_first();
        Some(Self {
            point: Point::new(call.x.clone()),
            fidelity: call.fidelity,
            cost: 0.0,
            likeness: Likeness::Unsure,
            stored: call.outputs.clone()?,
            fresh: Vec::new(),
            spreads: repeats::spreads(problem, recent.filter_map(|o| o.outputs(call.fidelity))),
            failures: 0,
        })
    }
}

/// The call of a point that tells most for least: below the truth, with most outputs, and lowest.
fn witness<'a>(problem: &Problem, simulations: &'a [Simulation]) -> Option<&'a Simulation> {
    let calls = problem.levels().filter_map(|level| {
        let is_own = |s: &&Simulation| {
            s.fidelity == problem.fidelity(level) && !s.imported && problem.can_repeat(s)
        };
        let (call, outputs) =
            simulations.iter().filter(is_own).find_map(|s| Some((s, s.outputs.as_ref()?)))?;
        let missing = problem.judged_columns().filter(|&c| problem.value(outputs, c).is_none());
        let rank = (level == problem.truth(), missing.count());
        (rank.1 < problem.judged_columns().count()).then_some((rank, call))
    });
    calls.min_by_key(|&(rank, _)| rank).map(|(_, call)| call)
}
