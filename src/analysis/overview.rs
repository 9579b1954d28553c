//! What a store holds, and what was saved.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Value, json};

use super::designs::{self, is_search};
use super::front::{self, Design};
use super::mean;
use crate::domain::answer::{Answer, Incumbent, Reason};
use crate::domain::problem::Problem;
use crate::domain::simulation::{Outputs, Simulation};
use crate::store::History;

/// The latest failures that are listed.
const LISTED: usize = 5;

/// What `inspect` shows, with goals as they are minimized. `docs/commands.md` describes the fields.
#[derive(Debug, Serialize)]
pub struct Overview<'a> {
    pub points: usize,
    pub simulations: usize,
    pub cost: f64,
    /// With several objectives, by the first.
    pub best: Option<Incumbent>,
    #[serde(skip)]
    best_outputs: Option<Outputs>,
    /// With several objectives: the true feasible points that no other dominates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub front: Option<Vec<Design<'a>>>,
    pub names: Names,
    /// The answers that only repeat earlier ones. The figures below leave them out.
    pub retraced: usize,
    pub cost_of_answers: f64,
    pub cost_if_resumed: f64,
    /// A search's points count with their own cost: without it, there would be none.
    pub estimated_cost_without: f64,
    /// `None` unless a gate has stood between a solver and the simulator.
    pub gate: Option<Saving>,
    pub exploration_cost: f64,
    pub sample_points: usize,
    pub sample_cost: f64,
    pub imported: usize,
    pub stops: Vec<Stops>,
    /// How many points each output stopped, by the output's name.
    pub stopped_by: Vec<(String, usize)>,
    pub audits: usize,
    pub wrong_stops: usize,
    pub failures: usize,
    /// How many there are of each kind, the most frequent first.
    pub failure_kinds: Vec<(&'a str, usize)>,
    pub latest_failures: Vec<&'a Simulation>,
    pub runs: Vec<RunTotals<'a>>,
    pub damaged_lines: &'a [u64],
    pub notes: Vec<String>,
}

/// What a gate's points cost, and would have cost at the truth alone.
#[derive(Debug, Serialize)]
pub struct Saving {
    pub cost: f64,
    pub estimated_cost_without: f64,
}

/// What people call the variables and the outputs.
#[derive(Debug, Serialize)]
pub struct Names {
    pub variables: Vec<String>,
    pub outputs: Vec<String>,
}

impl Names {
    pub(crate) fn of(problem: &Problem) -> Self {
        let variables = (0..problem.dimension()).map(|i| problem.variable_name(i)).collect();
        Self { variables, outputs: problem.names() }
    }
}

/// The points that ended at one fidelity for one reason.
#[derive(Debug, PartialEq, Serialize)]
pub struct Stops {
    pub fidelity: f64,
    pub reason: Reason,
    pub points: usize,
}

#[derive(Debug, Serialize)]
pub struct RunTotals<'a> {
    pub run: &'a str,
    pub method: &'a str,
    pub points: usize,
    pub cost: f64,
    pub best_f: Option<f64>,
}

impl<'a> Overview<'a> {
    pub fn of(problem: &Problem, history: &'a History) -> Self {
        let answers: Vec<&Answer> =
            history.answers.iter().filter(|answer| !answer.retraced).collect();
        let total = |cost: fn(&Answer) -> f64| sum(answers.iter().map(|answer| cost(answer)));
        let simulated = history.simulations().filter(|s| !s.imported);
        let failures: Vec<_> = simulated.clone().filter(|s| s.status.is_failure()).collect();
        let audits = answers.iter().filter_map(|answer| answer.audit.as_ref());
        let (best, best_outputs) = best(problem, history).unzip();
        let (searched, asked): (Vec<&Answer>, Vec<_>) = answers.iter().partition(|a| is_search(a));
        let saving = Saving {
            cost: sum(asked.iter().map(|answer| answer.cost)),
            estimated_cost_without: sum(baselines(&asked)),
        };
        Self {
            points: history.answers.len(),
            simulations: simulated.clone().filter(|s| s.is_call()).count(),
            cost: sum(simulated.clone().map(|s| s.cost)),
            best,
            best_outputs,
            front: problem.has_several_objectives().then(|| front::of(problem, history)),
            names: Names::of(problem),
            retraced: history.answers.len() - answers.len(),
            cost_of_answers: total(|answer| answer.cost),
            cost_if_resumed: total(|answer| answer.cost_if_resumed),
            estimated_cost_without: saving.estimated_cost_without
                + sum(searched.iter().map(|answer| answer.cost)),
            gate: asked.iter().any(|answer| answer.method != "truth").then_some(saving),
            exploration_cost: total(|answer| answer.exploration),
            sample_points: history.sample.len(),
            sample_cost: sum(simulated.filter(|s| s.run == Simulation::SAMPLE_RUN).map(|s| s.cost)),
            imported: history.simulations().filter(|s| s.imported).count(),
            stops: stops(&answers),
            stopped_by: stopped_by(problem, &answers),
            audits: audits.clone().count(),
            wrong_stops: audits.filter(|audit| audit.wrong).count(),
            failures: failures.len(),
            failure_kinds: failure_kinds(&failures),
            latest_failures: failures[failures.len().saturating_sub(LISTED)..].to_vec(),
            runs: history.answers_by_run().iter().map(|answers| RunTotals::of(answers)).collect(),
            damaged_lines: &history.damage.lines,
            notes: notes(problem, history, &answers),
        }
    }

    /// In the user's sign, units and choices.
    pub(crate) fn json(&self, problem: &Problem) -> Value {
        let mut all = json!(self);
        if let Some((best, outputs)) = self.best.as_ref().zip(self.best_outputs.as_ref()) {
            all["best"] = json!({ "x": problem.x_json(&best.x), "f": problem.shown_f(best.f) });
            all["best_outputs"] = json!(problem.printed(outputs));
        }
        for (place, design) in self.front.iter().flatten().enumerate() {
            let (x, outputs) = (problem.x_json(design.x), problem.printed(&design.outputs));
            all["front"][place] = json!({ "x": x, "f": design.goals(problem), "outputs": outputs });
        }
        for (place, run) in self.runs.iter().enumerate() {
            all["runs"][place]["best_f"] = json!(run.best_f.map(|f| problem.shown_f(f)));
        }
        for (place, failure) in self.latest_failures.iter().enumerate() {
            all["latest_failures"][place]["x"] = json!(problem.x_json(&failure.x));
        }
        all
    }
}

impl<'a> RunTotals<'a> {
    fn of(answers: &[&'a Answer]) -> Self {
        let last = answers[answers.len() - 1];
        Self {
            run: &last.run,
            method: &last.method,
            points: answers.len(),
            cost: sum(answers.iter().map(|answer| answer.cost)),
            best_f: answers.iter().filter_map(|answer| answer.f).reduce(f64::min),
        }
    }
}

/// `Sum` would give -0 for nothing.
fn sum(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |sum, value| sum + value)
}

/// What each point would have cost at the truth alone: measured where it got there, and else the
/// mean of those that did. Points that violate an a priori constraint are a class of their own,
/// since a simulator often ends at once on them.
pub fn baselines(answers: &[&Answer]) -> Vec<f64> {
    let typical = [false, true].map(|class| {
        mean(
            answers
                .iter()
                .filter(|a| !a.is_stopped() && a.violates_a_priori == class)
                .filter_map(|a| a.baseline),
        )
    });
    let baseline = |a: &&Answer| {
        if a.is_stopped() { typical[usize::from(a.violates_a_priori)] } else { a.baseline }
            .unwrap_or(a.cost)
    };
    answers.iter().map(baseline).collect()
}

fn best(problem: &Problem, history: &History) -> Option<(Incumbent, Outputs)> {
    let leader = designs::leader(problem, history, &designs::truths(problem, history))?;
    Some((Incumbent { x: leader.x.to_vec(), f: leader.f? }, leader.outputs))
}

fn failure_kinds<'a>(failures: &[&'a Simulation]) -> Vec<(&'a str, usize)> {
    let mut counts = BTreeMap::new();
    for failure in failures {
        *counts.entry(failure.kind().unwrap_or(failure.status.name())).or_default() += 1;
    }
    let mut kinds: Vec<_> = counts.into_iter().collect();
    kinds.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    kinds
}

fn stops(answers: &[&Answer]) -> Vec<Stops> {
    let mut counts = BTreeMap::new();
    for answer in answers {
        *counts.entry((answer.fidelity.to_bits(), answer.reason)).or_default() += 1;
    }
    let entry = |((bits, reason), points)| Stops { fidelity: f64::from_bits(bits), reason, points };
    let mut stops: Vec<_> = counts.into_iter().map(entry).collect();
    stops.sort_by(|a, b| a.fidelity.total_cmp(&b.fidelity));
    stops
}

fn stopped_by(problem: &Problem, answers: &[&Answer]) -> Vec<(String, usize)> {
    let mut counts = vec![0; 1 + problem.constraints.len()];
    for answer in answers {
        counts[0] += usize::from(answer.reason == Reason::NoBetter);
        answer.constraints.iter().for_each(|&number| counts[number] += 1);
    }
    let objectives: Vec<_> = problem.objectives().map(|column| problem.name(column)).collect();
    let constraints = problem.constraints.iter().map(|c| problem.name(c.column));
    let names = std::iter::once(objectives.join(" & ")).chain(constraints);
    names.zip(counts).filter(|(_, count)| *count > 0).collect()
}

fn notes(problem: &Problem, history: &History, answers: &[&Answer]) -> Vec<String> {
    let warnings = history
        .simulations()
        .filter(|s| !s.status.is_failure())
        .filter_map(|s| s.message.as_deref());
    let warnings: std::collections::BTreeSet<&str> = warnings.collect();
    let mut notes: Vec<_> =
        warnings.into_iter().map(|warning| format!("The simulator ran, but {warning}.")).collect();
    let is_papers = |answer: &&Answer| !["auto", "solve"].contains(&answer.method.as_str());
    if problem.has_progressive_barrier() && answers.iter().any(is_papers) {
        let violates_pb = |answer: &&&Answer| {
            let truth = answer.told.as_ref().filter(|_| answer.is_verified());
            truth.is_some_and(|truth| {
                problem.constraints.iter().any(|c| !c.interrupts && problem.violates(truth, c))
            })
        };
        let forgone = answers.iter().filter(violates_pb);
        notes.push(format!(
            "Under this method, PB constraints never stop a point, and a point that may violate one runs to the \
             truth whatever its objective: the progressive barrier needs its values. {} such \
             points cost {}. With EB, that is the most that could be saved in addition.",
            forgone.clone().count(),
            crate::domain::number::short(sum(forgone.map(|answer| answer.cost)))
        ));
    }
    notes
}
