//! What one point, simulated at every fidelity, says of a set-up.

use std::path::Path;

use serde::Serialize;

use crate::domain::number::{exact, percent, short};
use crate::domain::problem::{Ascent, Column, Problem};
use crate::domain::simulation::{Outputs, Simulation, outputs_at, result_at};
use crate::method::MethodName;

/// A level that costs more than this share of the truth can hardly pay.
const CHEAP: f64 = 0.5;
/// A shorter start-up is not worth a change to the simulator.
const SLOW_START_SECONDS: f64 = 0.1;
const NO_START: &str = "X0 has no result at the truth, so NOMAD cannot start";
const NO_EFFECT: &str = "the fidelity changes nothing: every level gives the truth's outputs";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    /// An optimization would not work.
    Error,
    Warning,
    /// What to expect.
    Note,
}

#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub severity: Severity,
    pub message: String,
}

impl Severity {
    pub fn says(self, message: impl Into<String>) -> Finding {
        Finding { severity: self, message: message.into() }
    }
}

/// One level at the point.
#[derive(Clone, Debug, Serialize)]
pub struct LevelReading<'a> {
    pub fidelity: f64,
    /// Of reaching it from nothing.
    pub cost: f64,
    pub outputs: Option<&'a Outputs>,
}

pub fn readings<'a>(problem: &Problem, simulations: &'a [Simulation]) -> Vec<LevelReading<'a>> {
    let mut below = 0.0;
    let reading = |&fidelity: &f64| {
        let latest = result_at(simulations, fidelity)
            .or(simulations.iter().rfind(|s| s.fidelity == fidelity));
        let cost = below + latest.map_or(0.0, |s| s.cost);
        below = if problem.ascent == Ascent::Restarts { 0.0 } else { cost };
        LevelReading { fidelity, cost, outputs: outputs_at(simulations, fidelity) }
    };
    problem.fidelities.iter().map(reading).collect()
}

/// How an output at a level compares with the truth, in a few characters.
pub fn agreement(problem: &Problem, column: Column, low: &Outputs, truth: &Outputs) -> String {
    let constraint = problem.constraints.iter().find(|c| c.column == column);
    let printed = problem.source(column);
    match (problem.value(low, printed), problem.value(truth, printed)) {
        (None, _) => "-".to_owned(),
        (Some(low), Some(truth)) if low == truth => "=".to_owned(),
        _ if constraint.is_some_and(|c| problem.violates(low, c) != problem.violates(truth, c)) => {
            "WRONG".to_owned()
        }
        (Some(low), Some(truth)) if truth != 0.0 => {
            format!("{:+}%", crate::domain::number::round(100.0 * (low - truth) / truth.abs(), 2))
        }
        (Some(low), _) => short(low),
    }
}

pub fn findings(problem: &Problem, method: MethodName, simulations: &[Simulation]) -> Vec<Finding> {
    use Severity::{Error, Note, Warning};
    let levels = readings(problem, simulations);
    let (top, below) = levels.split_last().expect("a problem has a truth");
    let mut found = messages(problem, simulations);
    // A user who has written `start` and `at_most` has met neither X0 nor a barrier.
    let is_nomads = problem.derivation(problem.objective).is_none();
    let start = if is_nomads { "X0" } else { "the start" };
    let Some(truth) = top.outputs.filter(|truth| !truth[problem.objective].is_nan()) else {
        found.push(Error.says(if is_nomads {
            NO_START
        } else {
            "the start has no result at the truth"
        }));
        return found;
    };

    let violated: Vec<_> = problem
        .constraints
        .iter()
        .filter(|c| problem.violates(truth, c))
        .map(|c| problem.name(c.column))
        .collect();
    if !violated.is_empty() {
        let violated = violated.join(", ");
        found.push(if problem.has_several_objectives() {
            Warning.says(format!(
                "{start} is infeasible ({violated}). With several objectives, every point runs at the \
                 truth until NOMAD finds a feasible one: start from one"
            ))
        } else if method == MethodName::Auto {
            Note.says(format!(
                "{start} is infeasible ({violated}). Until NOMAD finds a feasible point, auto stops \
                 those that are unlikely to lower the violation"
            ))
        } else {
            Warning.says(format!(
                "{start} is infeasible ({violated}). Under this method, every point runs at the truth \
                 until NOMAD finds a feasible one: start from one, or use auto"
            ))
        });
    }
    let results = simulations.iter().filter_map(|s| s.outputs.as_ref());
    for constraint in problem.constraints.iter().filter(|c| c.a_priori) {
        let truth = problem.value(truth, constraint.column);
        if results
            .clone()
            .filter_map(|outputs| problem.value(outputs, constraint.column))
            .any(|low| Some(low) != truth)
        {
            let name = problem.name(constraint.column);
            found.push(Error.says(format!(
                "{name} is listed as a priori, but changes with the \
                fidelity. Remove it from a_priori.constraints"
            )));
        }
    }
    if method == MethodName::Dids && problem.ascent == Ascent::Restarts {
        found.push(Warning.says(format!(
            "dids visits every level, and this simulator cannot resume: a feasible point costs \
             {} times the truth. Use auto, or \"outputs\": \"stream\" or \"draws\"",
            short(levels.iter().map(|level| level.cost).sum::<f64>() / top.cost)
        )));
    }
    if problem.has_progressive_barrier() && (is_nomads || method != MethodName::Auto) {
        found.push(Note.says(if method == MethodName::Auto {
            "auto stops points under PB constraints too, and the progressive barrier works on \
             their estimates"
        } else {
            "under this method, PB constraints never stop a point. Under auto they do"
        }));
    }

    if below.is_empty() {
        found.push(Warning.says(
            "there is one fidelity, so nothing can be saved. Add cheaper ones to `fidelities`",
        ));
    } else if below.iter().all(|level| level.outputs == Some(truth))
        && !problem.fails_a_priori(results)
    {
        found.push(Warning.says(format!(
            "{NO_EFFECT}. Check that the command has {{fidelity}}, and that the simulator, or a \
             wrapper around it, does not ignore it"
        )));
    } else if let Some(cheapest) = below
        .iter()
        .filter(|level| level.outputs.is_some())
        .min_by(|a, b| a.cost.total_cmp(&b.cost))
    {
        found.push(outlook(problem, cheapest, top));
    }
    found
}

/// Suggests residence where start-up is most of the cheapest call. That is taken to be what a call
/// at fidelity 0 would last, on the line through the two lowest levels.
pub(crate) fn slow_start(problem: &Problem, simulations: &[Simulation]) -> Option<Finding> {
    let mut results = problem.fidelities.iter().filter_map(|&f| result_at(simulations, f));
    let (low, next) = (results.next()?, results.next()?);
    let slope = (next.seconds - low.seconds).max(0.0) / (next.fidelity - low.fidelity);
    let start_up = low.seconds - slope * low.fidelity.max(0.0);
    let top = results.next_back().unwrap_or(next);
    let matters = start_up > SLOW_START_SECONDS.max(0.01 * top.seconds);
    (matters && start_up > 0.5 * low.seconds).then(|| {
        Severity::Note.says(format!(
            "about {} of the {} s that fidelity {} takes look like start-up. A resident simulator \
             pays that once: set \"resident\": true, and answer a line of stdin at a time. In \
             Python, `fidgate.serve(function)` does that",
            percent(start_up / low.seconds),
            short(low.seconds),
            exact(low.fidelity)
        ))
    })
}

pub(crate) fn measured_start_up(simulations: &[Simulation]) -> Option<Finding> {
    let start_up = simulations.iter().rfind(|s| s.preparation && s.same_call)?;
    Some(Severity::Note.says(format!(
        "the simulator is resident. It starts in {} s, which a run pays once per worker",
        short(start_up.seconds)
    )))
}

/// For a point that failed, where NOMAD has others to start from.
pub(crate) fn excuse_start(findings: &mut [Finding]) {
    for finding in findings.iter_mut().filter(|finding| finding.severity == Severity::Error) {
        finding.severity = Severity::Warning;
        if finding.message == NO_START {
            finding.message = "no point that was tried has a result at the truth. NOMAD can start \
                only if one of its own has"
                .to_owned();
        }
    }
}

/// Puts the blame for a fidelity that changes nothing on a wrapper.
pub(crate) fn blame(findings: &mut [Finding], wrapper: &Path) {
    for finding in findings.iter_mut().filter(|finding| finding.message.starts_with(NO_EFFECT)) {
        finding.message = format!("{NO_EFFECT}. {}", ignored_fidelity(wrapper));
    }
}

pub(crate) fn ignored_fidelity(wrapper: &Path) -> String {
    format!(
        "The wrapper {} ignores the fidelity: it never reads that argument. Make it pass the \
         fidelity on to the simulator",
        wrapper.display()
    )
}

/// The simulator's failures and warnings, each once.
fn messages(problem: &Problem, simulations: &[Simulation]) -> Vec<Finding> {
    let mut found: Vec<Finding> = Vec::new();
    let current = simulations
        .iter()
        .rev()
        .filter(|s| !s.status.is_failure() || result_at(simulations, s.fidelity).is_none());
    for (simulation, message) in current.filter_map(|s| Some((s, s.message.as_ref()?))) {
        let is_fatal =
            simulation.status.is_failure() && simulation.fidelity == problem.true_fidelity();
        let stderr = simulation.stderr.as_deref().filter(|text| !text.is_empty());
        let stderr = stderr.map_or(String::new(), |text| format!(". Its stderr ends:\n{text}"));
        if !found.iter().any(|finding| finding.message.contains(message)) {
            let severity = if is_fatal { Severity::Error } else { Severity::Warning };
            found.push(severity.says(format!(
                "the simulator, at fidelity {}: {message}{stderr}",
                exact(simulation.fidelity)
            )));
        }
    }
    found
}

fn outlook(problem: &Problem, cheapest: &LevelReading, top: &LevelReading) -> Finding {
    let (fidelity, share) = (exact(cheapest.fidelity), cheapest.cost / top.cost);
    if share > CHEAP || share.is_nan() {
        return Severity::Warning.says(format!(
            "the cheapest fidelity, {fidelity}, costs {} of the truth, so expect no saving. Add \
             a cheaper one",
            percent(share)
        ));
    }
    let objective = |level: &LevelReading| problem.value(level.outputs?, problem.objective);
    let expectation = match objective(cheapest) {
        None => "does not compute the objective. It can only stop infeasible points",
        low if low == objective(top) => {
            "gives the true objective here. If it does elsewhere too, auto will stop there \
             every point that cannot beat the incumbent"
        }
        _ => {
            "gives the objective with an error. auto will learn how that depends on the point, and \
             stop the points that are unlikely to improve on the best"
        }
    };
    Severity::Note.says(format!(
        "fidelity {fidelity} costs {} of the truth and {expectation}. If four points in five \
         stop there, a run costs {} of its usual",
        percent(share),
        percent(share + 0.2)
    ))
}
