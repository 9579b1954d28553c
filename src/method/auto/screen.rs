//! The test that one level puts a point to: how likely is it to improve on the run's best?

use std::cell::OnceCell;
use std::rc::Rc;

use super::dominance;
use super::evidence::{Evidence, STEPS};
use super::experience::{Experience, Observation, WINDOW};
use super::trust::Trust;
use crate::domain::answer::{Incumbent, Reason};
use crate::domain::front::Front;
use crate::domain::point::squared_distance;
use crate::domain::problem::{Column, Level, Problem};
use crate::domain::simulation::Outputs;
use crate::domain::standing::{Shortfall, Standing};
use crate::method::Stop;
use crate::method::budget::ODD;
use crate::model::{Correction, Estimate, chance_below};

/// A point is stopped when its chance of being an improvement is below this.
const RISK: f64 = 0.1;
/// A value this many typical errors from what the level gave at the neighbours casts doubt on it.
const SURPRISE: f64 = 8.0;
/// The share of a point's simulation time that fitting the model may take.
const OWN_TIME: f64 = 0.01;
/// The nearest pairs that a model is fitted to, with and without the time for it.
const NEAREST: (usize, usize) = (2 * WINDOW, 20);

/// What was learned of one level, around one point.
#[derive(Clone, Debug)]
pub struct Screen {
    /// In units of each variable's range.
    point: Vec<f64>,
    /// By column.
    evidence: Vec<Evidence>,
    trust: OnceCell<Vec<Trust>>,
    /// The points that went on to the truth after this level failed, and those that ran there.
    after_failures: (usize, usize),
    /// The points behind it.
    pub pairs: usize,
    /// The level made a wrong stop of which it was sure, and has not yet earned trust again.
    pub on_probation: bool,
    /// How many points have reached the truth since the last that visited this level.
    pub staleness: u64,
}

impl Screen {
    /// The screen for the point `around.x`, which has `around.f` to beat. That is infinite while
    /// the run has no feasible point.
    pub fn learn(
        problem: &Problem,
        experience: &Experience,
        around: &Incumbent,
        level: Level,
    ) -> Self {
        let (fidelity, point) = (problem.fidelity(level), problem.scaled(&around.x));
        let (mut paired, mut has_erred) = (Vec::new(), false);
        for observation in experience.latest_first() {
            let truth = observation.outputs(problem.true_fidelity());
            paired.extend(observation.outputs(fidelity).zip(truth).map(|both| (observation, both)));
            // What came before such a stop describes neither that level nor those that it hid.
            has_erred = observation.wrong_stop.as_ref().is_some_and(|a| a.fidelity <= fidelity);
            if has_erred {
                break;
            }
        }
        let last_seen = paired.first().map_or(0, |(latest, _)| latest.truths_before + 1);
        let pairs = paired.len();
        let has_failed = |o: &&Observation| {
            o.cost(problem.true_fidelity()).and(o.cost(fidelity)).is_some()
                && o.outputs(fidelity).is_none()
        };
        let failures = experience.latest_first().filter(has_failed);
        let ran = failures.clone().filter_map(|o| o.outputs(problem.true_fidelity())).count();

        let most = affordable_pairs(problem, experience);
        let mut nearest: Vec<_> = (paired.into_iter().enumerate())
            .map(|(age, (o, both))| (age, Rc::<[f64]>::from(problem.scaled(&o.x)), both))
            .collect();
        if nearest.len() > most {
            nearest.sort_by_cached_key(|(_, other, _)| squared_distance(other, &point).to_bits());
            nearest.truncate(most);
        }
        nearest.sort_by_key(|(age, ..)| std::cmp::Reverse(*age));

        let seeks_feasibility = !around.f.is_finite() && !problem.has_several_objectives();
        let mut evidence = vec![Evidence::default(); problem.output_types.len()];
        for column in problem.judged_columns() {
            let constraint = problem.constraints.iter().find(|c| c.column == column);
            let pairs = nearest.iter().filter_map(|(_, point, (low, truth))| {
                Some((point.clone(), problem.finite(low, column), problem.finite(truth, column)?))
            });
            let limit = if constraint.is_some() { problem.epsilon } else { around.f };
            evidence[column.0] = Evidence {
                pairs: pairs.collect(),
                limit,
                is_constraint: constraint.is_some(),
                a_priori: constraint.is_some_and(|c| c.a_priori),
                seeks_feasibility: constraint.is_some() && seeks_feasibility,
                ..Evidence::default()
            };
        }
        Self {
            point,
            evidence,
            trust: OnceCell::new(),
            after_failures: (failures.count(), ran),
            pairs,
            on_probation: has_erred && pairs < Correction::PAIRS,
            staleness: experience.truths().saturating_sub(last_seen),
        }
    }

    /// Whether the level follows the truth on any output that it has to simulate. A level that
    /// does not stops nothing: the neighbours alone would soon stop every point that differs from
    /// them, and a stopped point never shows them wrong.
    pub(super) fn is_of_use(&self) -> bool {
        self.evidence.iter().any(|output| !output.a_priori && output.follows())
    }

    pub fn trust(&self, column: Column) -> &Trust {
        let all = || self.evidence.iter().map(|output| output.trust(&self.point)).collect();
        &self.trust.get_or_init(all)[column.0]
    }

    pub(super) fn evidence(&self, column: Column) -> &Evidence {
        &self.evidence[column.0]
    }

    /// The likeliest true value of an output, as the simulator would print it, and its error.
    pub(super) fn forecast(&self, column: Column, low: Option<f64>) -> Option<(f64, f64)> {
        let correction = self.evidence(column).correction()?;
        let estimate = correction.estimate(&self.point, low)?;
        Some((correction.unwarped(estimate.mean), estimate.error))
    }

    pub(super) fn estimate(
        &self,
        problem: &Problem,
        outputs: &Outputs,
        column: Column,
    ) -> Option<Estimate> {
        let output = self.evidence(column);
        (output.a_priori || self.is_of_use())
            .then(|| output.estimate(&self.point, problem.finite(outputs, column)))?
    }

    /// Stops a point that is unlikely to be feasible and better than `best`.
    pub fn judge(&self, problem: &Problem, outputs: &Outputs, best: f64) -> Option<Stop> {
        // A tie does not beat the incumbent either.
        let objective = self.estimate(problem, outputs, problem.objective);
        self.judge_given(
            problem,
            outputs,
            objective.map_or(1.0, |e| e.chance_within(best.next_down())),
        )
    }

    /// `better` is the chance that its objectives would improve on the run, were it feasible.
    fn judge_given(&self, problem: &Problem, outputs: &Outputs, better: f64) -> Option<Stop> {
        let chance = |column, limit| {
            self.estimate(problem, outputs, column).map_or(1.0, |e| e.chance_within(limit))
        };
        let holds: Vec<f64> =
            problem.constraints.iter().map(|c| chance(c.column, problem.epsilon)).collect();
        let improves = better * holds.iter().product::<f64>();
        let weakest = holds.iter().copied().fold(1.0, f64::min);
        let blamed = (1..).zip(&holds).filter(|&(_, &chance)| chance <= weakest.max(RISK));
        let stop = Stop::infeasible(blamed.map(|(number, _)| number).collect());
        let stop = stop.filter(|_| weakest <= better).unwrap_or_else(Stop::no_better);
        self.settle(problem, outputs, stop, improves)
    }

    /// Stops a point that is unlikely to be nearer to feasible than `least`.
    fn judge_violation(
        &self,
        problem: &Problem,
        outputs: &Outputs,
        least: Shortfall,
    ) -> Option<Stop> {
        let estimates: Vec<_> =
            problem.constraints.iter().map(|c| self.estimate(problem, outputs, c.column)).collect();
        let skipped = problem.is_cut_short(outputs);
        // The outputs if every estimate were too high by so many typical errors.
        let lowered = |errors: f64| {
            let mut values = outputs.clone();
            for (constraint, estimate) in problem.constraints.iter().zip(&estimates) {
                let correction = self.evidence(constraint.column).correction();
                values[constraint.column] = match correction.zip(*estimate) {
                    _ if skipped => outputs[constraint.column],
                    Some((correction, e)) => correction.unwarped(e.mean - errors * e.error),
                    None => 0.0,
                };
            }
            values
        };
        let enough = (0..40)
            .map(|step| 0.5 * 1.15f64.powi(step))
            .find(|&errors| Shortfall::of(problem, &lowered(errors)).is_less_than(&least));
        let likeliest = lowered(0.0);
        let violated = problem.constraints.iter().filter(|c| problem.violates(&likeliest, c));
        let stop = Stop::infeasible(violated.map(|c| c.number).collect())?;
        self.settle(problem, outputs, stop, enough.map_or(0.0, |errors| chance_below(-errors)))
    }

    pub(super) fn judge_against(
        &self,
        problem: &Problem,
        outputs: &Outputs,
        standing: Standing,
        front: Option<&Front>,
    ) -> Option<Stop> {
        let stop = match (standing, front) {
            (_, Some(front)) => {
                let models = problem.objectives().map(|column| {
                    self.evidence(column).correction().zip(self.estimate(problem, outputs, column))
                });
                let escapes = (models.collect::<Option<Vec<_>>>())
                    .map_or(1.0, |models| dominance::chance_to_escape(&models, front));
                self.judge_given(problem, outputs, escapes)
            }
            (Standing::Feasible(best), None) => self.judge(problem, outputs, best),
            (Standing::Infeasible(least), None) => self.judge_violation(problem, outputs, least),
        }?;
        let is_a_priori = |number: &usize| problem.constraints[number - 1].a_priori;
        let is_certain = stop.doubt == Some(0.0) && stop.constraints.iter().any(is_a_priori);
        Some(if is_certain { Stop { reason: Reason::APriori, ..stop } } else { stop })
    }

    /// Stops a point on which the level failed, if the truth has all but always failed too.
    pub(super) fn judge_failure(&self) -> Option<Stop> {
        let (tried, ran) = self.after_failures;
        let chance = (ran as f64 + 0.5) / (tried + 1) as f64;
        (chance < RISK && self.is_of_use()).then(|| Stop {
            reason: Reason::Infeasible,
            constraints: Vec::new(),
            doubt: Some(chance),
        })
    }

    /// A stop on values that are out of line with the level's own brings an audit sooner.
    fn settle(
        &self,
        problem: &Problem,
        outputs: &Outputs,
        stop: Stop,
        chance: f64,
    ) -> Option<Stop> {
        let is_odd = |column| {
            let low = problem.finite(outputs, column);
            self.evidence(column).surprise(&self.point, low) > Some(SURPRISE)
        };
        (chance < RISK).then(|| {
            let blamed = stop.constraints.first().map(|number| problem.constraints[number - 1]);
            let is_odd = is_odd(blamed.map_or(problem.objective, |c| c.column));
            Stop { doubt: Some(if is_odd { ODD } else { chance }), ..stop }
        })
    }
}

/// A simulator of milliseconds gets a lighter model.
fn affordable_pairs(problem: &Problem, experience: &Experience) -> usize {
    let recent = experience.latest_first().take(WINDOW);
    let seconds: f64 = recent.flat_map(Observation::readings).map(|r| r.seconds).sum();
    let allowed = OWN_TIME * seconds / WINDOW as f64;
    let (fits, (full, light)) = (problem.judged_columns().count() * (1 + STEPS), NEAREST);
    // A second is about three thousand million operations.
    let needed = (fits * full * full * (full + problem.dimension())) as f64 / 3e9;
    if needed <= allowed { full } else { light }
}
