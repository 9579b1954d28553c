//! The accounts of `solve`, and the answers by which the store shows it as one run.
//!
//! A point that reaches the truth, or that NOMAD asks for, gets an answer. Its cost includes the
//! cheap calls made since the last one, so the answers add up to all that the run has spent.

use std::collections::HashSet;
use std::time::{Duration, SystemTime};

use anyhow::Result;

use super::Budget;
use super::task::{Done, Work};
use crate::domain::answer::{Answer, Incumbent, Reason};
use crate::domain::point::{self, Point};
use crate::domain::problem::Problem;
use crate::domain::simulation::{Outputs, Simulation, Status, outputs_at};
use crate::domain::standing::{Shortfall, Standing};
use crate::engine::{Engine, read_history};
use crate::method::Knowledge;
use crate::model::median;
use crate::search::Search;
use crate::store::{Record, Run};

/// The method's name in the store.
const METHOD: &str = "solve";
/// A cheap call is ended after this many times its usual wall time, if that is also longer than a
/// truth takes, and than [`LEAST_PATIENCE`].
const PATIENCE: f64 = 10.0;
/// In seconds: a busy machine can hold up any call this long.
const LEAST_PATIENCE: f64 = 1.0;
/// So many truths without a result, or so many calls without a cost, are a fault of the set-up.
const IN_VAIN: (usize, usize) = (50, 1000);

/// What a command has come to.
#[derive(Clone, Debug, Default)]
pub(crate) struct Outcome {
    /// Verified at the truth.
    pub best: Option<Incumbent>,
    /// While there is no best: the point nearest to feasible.
    pub closest: Option<(Vec<f64>, Shortfall)>,
    /// The truth's outputs at whichever of the two there is.
    pub outputs: Option<Outputs>,
    /// Of this command's calls.
    pub cost: f64,
    pub truths: usize,
    pub cheap_calls: usize,
    pub interrupted_by: Option<i32>,
}

impl Outcome {
    /// The best point, or else the closest.
    pub fn x(&self) -> Option<&Vec<f64>> {
        self.best.as_ref().map(|best| &best.x).or(self.closest.as_ref().map(|(x, _)| x))
    }

    pub fn has_result(&self) -> bool {
        self.outputs.is_some()
    }
}

pub(super) struct Books<'a> {
    engine: &'a Engine,
    /// The same for every command with this seed, so that they make one run.
    pub name: String,
    pub outcome: Outcome,
    /// For the gate of NOMAD's legs. Its ledger has their points alone.
    pub knowledge: Knowledge,
    answered: HashSet<u64>,
    is_new_run: bool,
    /// Spent, and in no answer yet.
    unbilled: f64,
    /// By level: the cost and the wall time of reaching it, for the latest points that did.
    timings: Vec<Vec<(f64, f64)>>,
    free_calls: usize,
}

impl<'a> Books<'a> {
    /// Tells the search all that the store holds.
    pub fn open(engine: &'a Engine, search: &mut Search) -> Result<Self> {
        let repeat = engine.repeat_stored()?;
        let (config, history) = (&engine.config, read_history(&engine.config, |_| {})?);
        let name = format!("{METHOD}-{}", config.params.seed);
        let own = history.answers.iter().filter(|answer| answer.run == name);
        let spent: f64 = history.simulations().filter(|s| s.run == name).map(|s| s.cost).sum();
        let (experience, works) = engine
            .store
            .read(|view| Ok((view.summary().experience.clone(), view.summary().simulator_works)))?;
        let mut books = Self {
            engine,
            outcome: Outcome {
                cost: repeat.map_or(0.0, |repeat| repeat.cost),
                ..Outcome::default()
            },
            knowledge: Knowledge { experience, ..Knowledge::default() },
            answered: own.clone().map(|answer| point::key(&answer.x)).collect(),
            is_new_run: own.clone().next().is_none(),
            unbilled: (spent - own.map(|answer| answer.cost).sum::<f64>()).max(0.0),
            timings: vec![Vec::new(); config.problem.fidelities.len()],
            free_calls: 0,
            name,
        };

        let retries = config.retry_failed || !works;
        for simulations in
            history.points.iter().filter(|all| search.admits(&all[0].x)).collect::<Vec<_>>()
        {
            let standing = simulations.iter().filter(|s| !(retries && s.status.is_failure()));
            search.tell(&simulations[0].x, &standing.cloned().collect::<Vec<_>>(), 0.0);
            books.time(simulations, 0);
            books.consider(&verdict(&config.problem, simulations));
        }
        if let Some(x) = books.outcome.x().cloned() {
            let records = engine.store.read(|view| view.point(&x))?;
            engine.confirm(&Point::new(x.clone()), &records)?;
            if !books.answered.contains(&point::key(&x)) {
                books.record(Answer {
                    incumbent: None,
                    ..verdict(&config.problem, &records.simulations)
                });
            }
        }
        Ok(books)
    }

    /// What a truth costs on average; 0 until one has run.
    pub fn truth_cost(&self) -> f64 {
        let truths = &self.timings[self.engine.config.problem.truth().0];
        truths.iter().map(|(cost, _)| cost).sum::<f64>() / truths.len().max(1) as f64
    }

    pub fn limit(&self, budget: Budget) -> Option<f64> {
        match budget {
            Budget::Cost(cost) => Some(cost),
            Budget::Truths(count) => Some(count * self.truth_cost()).filter(|&cost| cost > 0.0),
        }
    }

    /// Costs have heavy tails, and one cheap call must not eat the run.
    pub fn time_limit(&self, work: Work) -> Option<Duration> {
        let truth = self.engine.config.problem.truth();
        let Work::Level(level) = work else { return None };
        let usual = |level: usize| median(self.timings[level].iter().rev().take(15).map(|t| t.1));
        let seconds = (PATIENCE * usual(level.0).filter(|_| level < truth)?).max(usual(truth.0)?);
        Duration::try_from_secs_f64(seconds.max(LEAST_PATIENCE)).ok()
    }

    pub fn enter(&mut self, done: &Done) {
        let problem = &self.engine.config.problem;
        let new = &done.simulations[done.stored..];
        let calls = new.iter().filter(|s| s.status != Status::Closed);
        let truths = calls.clone().filter(|s| s.fidelity == problem.true_fidelity()).count().min(1);
        self.outcome.truths += truths;
        self.outcome.cheap_calls += calls.filter(|s| s.is_call()).count().saturating_sub(truths);
        self.outcome.cost += done.cost;
        self.unbilled += done.cost;
        self.free_calls =
            if done.cost > 0.0 { 0 } else { self.free_calls + usize::from(!new.is_empty()) };
        self.time(&done.simulations, done.stored);

        let incumbent = self.knowledge.run.best();
        let answer = match &done.answer {
            Some(answer) => {
                self.knowledge.run.ledger.add(answer);
                answer.clone()
            }
            None if done.work == Work::Level(problem.truth()) => {
                verdict(problem, &done.simulations)
            }
            None => return,
        };
        self.consider(&answer);
        self.knowledge.experience.add_answer(&answer);
        let Ok(()) = (self.knowledge.experience)
            .settle(|_| Ok::<_, std::convert::Infallible>(done.simulations.clone()));
        if !new.is_empty() || !self.answered.contains(&point::key(&done.x)) {
            self.record(Answer { incumbent, ..answer });
        }
    }

    pub fn is_getting_nowhere(&self) -> bool {
        (!self.outcome.has_result() && self.outcome.truths >= IN_VAIN.0)
            || self.free_calls >= IN_VAIN.1
    }

    pub fn complaint(&self) -> String {
        if self.outcome.has_result() {
            format!(
                "{} calls in a row have cost nothing, so no budget would end the run",
                IN_VAIN.1
            )
        } else {
            format!("the truth has failed on all {} points that were tried", self.outcome.truths)
        }
    }

    /// Notes what each level that is new from `stored` on took to reach.
    fn time(&mut self, simulations: &[Simulation], stored: usize) {
        let problem = &self.engine.config.problem;
        for level in problem.levels() {
            let fidelity = problem.fidelity(level);
            let new = simulations[stored..].iter().filter(|s| !(s.imported && s.cost_assumed));
            let outputs = new.filter(|s| s.fidelity == fidelity).find_map(|s| s.outputs.as_ref());
            if outputs.is_some_and(|outputs| !problem.is_cut_short(outputs)) {
                let way = problem.way_to(simulations, level);
                self.timings[level.0]
                    .push(way.fold((0.0, 0.0), |sum, s| (sum.0 + s.cost, sum.1 + s.seconds)));
            }
        }
    }

    /// Keeps the point if it is the best so far.
    fn consider(&mut self, answer: &Answer) {
        let (problem, run) = (&self.engine.config.problem, &mut self.knowledge.run);
        let Some(truth) = answer.told.as_ref().filter(|_| answer.is_verified()) else { return };
        let is_better = |standing: Standing| {
            answer.f.is_some() && run.best().is_none() || standing.is_beaten_by(problem, truth)
        };
        let shortfall = Shortfall::of(problem, truth);
        if (answer.f.is_none() && shortfall.violation() == 0.0)
            || !run.standing().is_none_or(is_better)
        {
            return;
        }
        run.incumbent = answer.f.map(|f| Incumbent { x: answer.x.clone(), f });
        run.closest = answer.f.is_none().then_some(shortfall);
        self.outcome.best.clone_from(&run.incumbent);
        self.outcome.closest = run.closest.map(|shortfall| (answer.x.clone(), shortfall));
        self.outcome.outputs = Some(truth.clone());
    }

    fn record(&mut self, answer: Answer) {
        let config = &self.engine.config;
        let run = std::mem::take(&mut self.is_new_run).then(|| Run {
            run: self.name.clone(),
            method: METHOD.to_owned(),
            seed: config.params.seed,
            fidelities: config.problem.fidelities.clone(),
            time: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs()),
        });
        self.answered.insert(point::key(&answer.x));
        let cost = std::mem::take(&mut self.unbilled);
        let (method, setup) = (METHOD.to_owned(), METHOD.to_owned());
        let answer =
            Answer { run: self.name.clone(), method, setup, cost, cost_if_resumed: cost, ..answer };
        self.engine.keep(
            &run.map(Record::Run).into_iter().chain([Record::Answer(answer)]).collect::<Vec<_>>(),
        );
    }
}

/// The answer for a point that the search sent to the truth.
fn verdict(problem: &Problem, simulations: &[Simulation]) -> Answer {
    let truth = outputs_at(simulations, problem.true_fidelity());
    let results = || simulations.iter().filter_map(|s| s.outputs.as_ref());
    let refused = results().find(|outputs| !problem.violated_a_priori(outputs).is_empty());
    let reached =
        problem.fidelities.iter().copied().filter(|&f| outputs_at(simulations, f).is_some());
    let (reason, fidelity) = match (truth, refused, simulations.last()) {
        (Some(_), ..) => (Reason::Truth, problem.true_fidelity()),
        (_, Some(_), Some(last)) => (Reason::APriori, last.fidelity),
        _ => (Reason::Failed, problem.true_fidelity()),
    };
    Answer {
        x: simulations.first().map_or(Vec::new(), |first| first.x.clone()),
        fidelity,
        reason,
        constraints: refused
            .filter(|_| truth.is_none())
            .map_or(Vec::new(), |o| problem.violated_a_priori(o)),
        violates_a_priori: refused.is_some(),
        told: truth.or(refused).map(|outputs| problem.unmarked(outputs.clone())),
        f: truth.and_then(|truth| problem.feasible_objective(truth)),
        baseline: truth.map(|_| problem.way_to(simulations, problem.truth()).map(|s| s.cost).sum()),
        fidelities: reached.collect(),
        ..Answer::default()
    }
}
