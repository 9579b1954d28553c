//! The fidelity controller: the one loop over fidelities (Algorithm 3.1 of the paper).
//!
//! A method says which fidelities to visit and when to stop. The controller alone decides what
//! may be answered: whatever the method claims, a point that NOMAD could take for its best goes
//! to the truth first.

use anyhow::Result;

use crate::blackbox::Blackbox;
use crate::domain::answer::{Answer, Audit, Reason};
use crate::domain::front::Front;
use crate::domain::problem::{Ascent, Level, Problem};
use crate::domain::simulation::{Outputs, outputs_at, result_at};
use crate::domain::standing::{Shortfall, Standing};
use crate::method::assignment::lowest_representative_at;
use crate::method::{Method, Stop};

/// Evaluates one point. The answer's `run`, `method` and `setup` are left for the caller.
pub fn evaluate(
    problem: &Problem,
    method: &dyn Method,
    blackbox: &mut dyn Blackbox,
    x: &[f64],
    incumbent: Option<f64>,
) -> Result<Answer> {
    let answer =
        Answer { x: x.to_vec(), incumbent, assignment: method.assignment(), ..Answer::default() };
    let mut climb = Climb { problem, method, blackbox, answer };
    // An approximation of a truth that is already stored is not worth paying for.
    let truth_is_known = result_at(climb.blackbox.known(), problem.true_fidelity()).is_some();
    let stopped = if truth_is_known { None } else { climb.below_the_truth()? };
    match stopped {
        Some((stop, told))
            if told.as_ref().is_none_or(|told| {
                !could_be_best(problem, told, incumbent, method.standing(), method.front())
            }) =>
        {
            if stop.reason != Reason::APriori && method.audits(climb.answer.cost) {
                climb.audit(&stop)?;
            } else {
                climb.stop(stop, told);
            }
        }
        _ => climb.truth()?,
    }
    climb.finish()
}

/// Whether NOMAD could list a point among its best if it were told these estimates. `standing` and
/// `front` are those of [`Method`].
pub(super) fn could_be_best(
    problem: &Problem,
    told: &Outputs,
    incumbent: Option<f64>,
    standing: Option<Standing>,
    front: Option<&Front>,
) -> bool {
    if problem.has_several_objectives() {
        // Beside a true feasible point, one that violates any constraint is on no front.
        let is_beaten = |front: &Front| {
            front.hides(&problem.objective_values(told), problem.nomads_epsilon())
                || problem.constraints.iter().any(|c| told[c.column] > problem.epsilon)
        };
        let front = front.filter(|_| incumbent.is_some());
        return problem.could_be_best(told, None) && !front.is_some_and(is_beaten);
    }
    match (incumbent, standing) {
        (Some(best), Some(_)) => Standing::Feasible(best).is_rivalled_by(problem, told),
        (None, Some(closest @ Standing::Infeasible(_))) => closest.is_rivalled_by(problem, told),
        _ => problem.could_be_best(told, incumbent),
    }
}

/// A stop, with what NOMAD would be told: values, or that the point failed.
type Stopped = (Stop, Option<Outputs>);

/// One point on its way up the fidelities.
struct Climb<'a> {
    problem: &'a Problem,
    method: &'a dyn Method,
    blackbox: &'a mut dyn Blackbox,
    answer: Answer,
}

impl Climb<'_> {
    /// Visits the method's levels, and returns a stop with what NOMAD would be told.
    fn below_the_truth(&mut self) -> Result<Option<Stopped>> {
        let (problem, route) = (self.problem, self.method.route());
        if let Some(fidelity) = problem.a_priori_fidelity.filter(|_| route.a_priori)
            && let Some(outputs) = self.visit(fidelity)?
            && let Some(stop) = self.a_priori_stop(&outputs)
        {
            return Ok(Some((stop, Some(self.presentable(outputs)))));
        }
        let mut last = None;
        for level in route.levels.iter().copied().filter(|&level| level < problem.truth()) {
            let before = self.answer.cost;
            last = self.visit(problem.fidelity(level))?;
            let stop = match &last {
                Some(outputs) => self.judge(level, outputs),
                // Where the truth lies beyond the failure, the point has failed for good.
                None if problem.ascent == Ascent::PassesThrough => None,
                None => self.method.judge_failure(level).map(|stop| (stop, None)),
            };
            if route.probes.contains(&level) {
                self.answer.exploration += self.answer.cost - before;
            }
            if stop.is_some() {
                return Ok(stop);
            }
        }
        // Deemed feasible below the truth. The caller checks it there if it could be the best.
        let deemed_feasible = last
            .filter(|_| !route.levels.contains(&problem.truth()))
            .filter(|outputs| problem.finite(outputs, problem.objective).is_some());
        Ok(deemed_feasible.map(|outputs| (Stop::no_better(), Some(self.presentable(outputs)))))
    }

    fn judge(&self, level: Level, outputs: &Outputs) -> Option<Stopped> {
        if let Some(stop) = self.a_priori_stop(outputs) {
            return Some((stop, Some(self.presentable(outputs.clone()))));
        }
        // Until the run has a feasible point, NOMAD needs values and not only their signs.
        if self.answer.incumbent.is_none() && self.method.standing().is_none() {
            return None;
        }
        let stop = self.method.judge(level, outputs)?;
        let told = self.method.report(level, outputs, &stop);
        Some((stop, Some(self.presentable(told))))
    }

    fn a_priori_stop(&self, outputs: &Outputs) -> Option<Stop> {
        let constraints = self.problem.violated_a_priori(outputs);
        (!constraints.is_empty() && self.method.stops_a_priori()).then_some(Stop {
            reason: Reason::APriori,
            constraints,
            doubt: None,
        })
    }

    /// Replaces what was not computed, so that NOMAD reads it as bad and not as a failure.
    fn presentable(&self, mut outputs: Outputs) -> Outputs {
        for column in self.problem.judged_columns() {
            let value = self.problem.value(&outputs, column).unwrap_or(self.problem.worst());
            outputs[column] =
                if value.is_infinite() { self.problem.worst().copysign(value) } else { value };
        }
        // The methods estimate the derived columns, and NOMAD reads the printed ones.
        let printed = self.problem.printed_columns().len();
        let mut sides: Vec<_> =
            self.problem.derived.iter().zip(outputs.0[printed..].to_vec()).collect();
        sides.sort_by(|a, b| a.1.total_cmp(&b.1));
        for (derived, value) in sides {
            outputs[derived.from] = derived.printed(value);
        }
        outputs
    }

    fn visit(&mut self, fidelity: f64) -> Result<Option<Outputs>> {
        let cost = self.blackbox.simulate(fidelity)?;
        self.answer.fidelity = fidelity;
        self.answer.cost += cost;
        self.answer.cost_if_resumed = cost;
        Ok(outputs_at(self.blackbox.known(), fidelity).cloned())
    }

    fn stop(&mut self, stop: Stop, told: Option<Outputs>) {
        self.answer.baseline = self.method.baseline(&stop);
        self.answer.reason = stop.reason;
        self.answer.constraints = stop.constraints;
        self.answer.doubt = stop.doubt;
        self.answer.told = told;
    }

    fn truth(&mut self) -> Result<()> {
        let (problem, before) = (self.problem, self.answer.cost);
        let outputs = self.visit(problem.true_fidelity())?;
        let answer = &mut self.answer;
        answer.baseline = Some(match problem.ascent {
            Ascent::Restarts => answer.cost - before,
            Ascent::PassesThrough => answer.cost,
            Ascent::AddsDraws { .. } => answer.cost - self.method.tolls(self.blackbox.known()),
        });
        answer.reason = if outputs.is_some() { Reason::Truth } else { Reason::Failed };
        answer.f = outputs.as_ref().and_then(|outputs| problem.feasible_objective(outputs));
        let has_front = problem.has_several_objectives();
        answer.objectives =
            outputs.as_ref().filter(|_| has_front).and_then(|o| problem.feasible_objectives(o));
        // Of several objectives, NOMAD lists infeasible fronts too, so none stops before feasibility.
        let is_needed = answer.f.or(answer.incumbent).is_none() && !has_front;
        let shortfall = outputs.as_ref().map(|outputs| Shortfall::of(problem, outputs));
        answer.shortfall = shortfall.filter(|own| is_needed && own.violation() > 0.0);
        answer.told = outputs.map(|outputs| problem.unmarked(outputs));
        Ok(())
    }

    fn audit(&mut self, stop: &Stop) -> Result<()> {
        let (fidelity, before) = (self.answer.fidelity, self.answer.cost);
        self.truth()?;
        let answer = &mut self.answer;
        answer.exploration += answer.cost - before;
        let against = (self.method.standing(), self.method.front());
        let wrong = answer.told.as_ref().is_some_and(|truth| match against {
            (_, Some(front)) if stop.reason == Reason::NoBetter => {
                !front.covers(&self.problem.objective_values(truth))
            }
            (Some(closest @ Standing::Infeasible(_)), _) => {
                closest.is_beaten_by(self.problem, truth)
            }
            _ => stop.is_refuted(self.problem, truth, answer.incumbent),
        });
        answer.doubt = stop.doubt;
        answer.audit = Some(Audit {
            fidelity,
            reason: stop.reason,
            constraints: stop.constraints.clone(),
            wrong,
        });
        Ok(())
    }

    fn finish(mut self) -> Result<Answer> {
        let problem = self.problem;
        self.answer.cost += self.blackbox.close()?;
        let (mut answer, known) = (self.answer, self.blackbox.known());
        if problem.ascent != Ascent::Restarts {
            answer.cost_if_resumed = answer.cost;
            // What was paid below the truth is part of the truth's own cost, but for the tolls.
            if answer.audit.is_none() {
                answer.exploration = answer.exploration.min(self.method.tolls(known));
            }
        }
        let levels: Vec<_> = problem.fidelities.iter().map(|&f| outputs_at(known, f)).collect();
        let reached =
            problem.fidelities.iter().zip(&levels).filter(|(_, outputs)| outputs.is_some());
        answer.fidelities = reached.map(|(&fidelity, _)| fidelity).collect();
        answer.violates_a_priori =
            problem.fails_a_priori(known.iter().filter_map(|s| s.outputs.as_ref()));
        let tried = |&fidelity: &f64| known.iter().any(|s| s.fidelity == fidelity);
        if answer.f.is_some() && self.method.keeps_cache() && problem.fidelities.iter().all(tried) {
            let lowest = |c| problem.fidelity(lowest_representative_at(problem, &levels, c));
            answer.representative = Some(problem.constraints.iter().map(lowest).collect());
        }
        Ok(answer)
    }
}
