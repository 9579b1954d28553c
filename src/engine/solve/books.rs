//! The accounts of `solve`, and the answers by which the store shows it as one run.
//!
//! A point that reaches the truth, or that NOMAD asks for, gets an answer. Its cost includes the
//! cheap calls made since the last one, so the answers add up to all that the run has spent.

use std::collections::{HashSet, VecDeque};
use std::convert::Infallible;
use std::time::SystemTime;

use anyhow::Result;

use super::outcome::{Design, Outcome};
use crate::domain::answer::{Answer, Incumbent, Reason};
use crate::domain::point;
use crate::domain::problem::Problem;
use crate::domain::simulation::{Outputs, Simulation, Status, outputs_at};
use crate::domain::standing::Shortfall;
use crate::engine::Engine;
use crate::method::Knowledge;
use crate::store::{History, Record, Run};

/// The method's name in the store.
const METHOD: &str = "solve";
/// The `setup` of an answer that holds the means which a noisy run has reported.
const REPORTED: &str = "solve answer";
/// So many truths without a result, or so many calls without a cost, are a fault of the set-up.
const IN_VAIN: (usize, usize) = (50, 1000);
/// The latest truths that show how far each output moves.
const LATEST: usize = 32;

pub(super) struct Books<'a> {
    engine: &'a Engine,
    /// The same for every command with this seed, so that they make one run.
    pub name: String,
    pub outcome: Outcome,
    /// For the gate of NOMAD's legs. Its ledger has their points alone.
    pub knowledge: Knowledge,
    pub latest_truths: VecDeque<Outputs>,
    /// A failure in the store says nothing of its point.
    pub retries: bool,
    answered: HashSet<u64>,
    /// The answer for the best point, while this run has not given one.
    inherited: Option<Answer>,
    is_new_run: bool,
    /// Spent, and in no answer yet.
    unbilled: f64,
    failed_truths: usize,
    free_calls: usize,
}

impl<'a> Books<'a> {
    pub fn open(engine: &'a Engine, history: &History) -> Result<Self> {
        let name = format!("{METHOD}-{}", engine.config.params.seed);
        let own = history.answers.iter().filter(|answer| answer.run == name);
        let spent: f64 = history.simulations().filter(|s| s.run == name).map(|s| s.cost).sum();
        let (experience, works) = engine
            .store
            .read(|view| Ok((view.summary().experience.clone(), view.summary().simulator_works)))?;
        Ok(Self {
            engine,
            outcome: Outcome::default(),
            knowledge: Knowledge { experience, ..Knowledge::default() },
            latest_truths: VecDeque::new(),
            retries: engine.config.retry_failed || !works,
            answered: own.clone().map(|answer| point::key(&answer.x)).collect(),
            inherited: None,
            is_new_run: !history.runs.iter().any(|run| run.run == name),
            unbilled: (spent - own.map(|answer| answer.cost).sum::<f64>()).max(0.0),
            failed_truths: 0,
            free_calls: 0,
            name,
        })
    }

    /// Counts the new simulations of one job.
    pub fn charge(&mut self, new: &[Simulation]) {
        let truth = self.engine.config.problem.true_fidelity();
        let calls = new.iter().filter(|s| s.status != Status::Closed);
        let truths = usize::from(calls.clone().any(|s| s.fidelity == truth));
        let cost: f64 = new.iter().map(|s| s.cost).sum();
        self.outcome.truths += truths;
        self.outcome.cheap_calls += calls.filter(|s| s.is_call()).count().saturating_sub(truths);
        self.outcome.cancelled_calls += new.iter().filter(|s| s.cancelled).count();
        self.charge_aside(cost);
        self.free_calls =
            if cost > 0.0 { 0 } else { self.free_calls + usize::from(!new.is_empty()) };
    }

    /// Counts a cost whose calls were made and stored elsewhere.
    pub fn charge_aside(&mut self, cost: f64) {
        self.outcome.cost += cost;
        self.unbilled += cost;
    }

    /// Takes in a point that was paid for before. `admits` is asked only of an improvement.
    pub fn inherit(&mut self, simulations: &[Simulation], admits: impl Fn(&[f64]) -> bool) {
        let mut draws: Vec<_> = simulations.iter().map(|simulation| simulation.draw).collect();
        draws.sort_unstable();
        draws.dedup();
        for draw in draws {
            let answer = verdict(&self.engine.config.problem, &of_draw(simulations, draw));
            if self.consider(&answer, &admits) {
                self.inherited = Some(answer);
            }
        }
    }

    /// Forgets the best point, so that all may be inherited again under new constraints.
    pub fn forget_the_best(&mut self) {
        (self.outcome.best, self.outcome.closest, self.inherited) = (None, None, None);
        self.outcome.front.clear();
        self.knowledge.run = Default::default();
    }

    /// Makes an inherited best point part of this run.
    pub fn own_the_best(&mut self) {
        if let Some(answer) = self.inherited.take()
            && !self.answered.contains(&point::key(&answer.x))
        {
            self.record(answer);
        }
    }

    /// Takes in a point that has been to the truth, or through the gate.
    pub fn answer(
        &mut self,
        simulations: &[Simulation],
        of_the_gate: Option<&Answer>,
        is_news: bool,
        admits: impl Fn(&[f64]) -> bool,
    ) {
        self.own_the_best();
        let incumbent = self.knowledge.run.best();
        of_the_gate.iter().for_each(|answer| self.knowledge.run.ledger.add(answer));
        let answer = of_the_gate.cloned();
        let answer = answer.unwrap_or_else(|| verdict(&self.engine.config.problem, simulations));
        self.consider(&answer, admits);
        self.failed_truths += usize::from(self.outcome.design().is_none());
        self.knowledge.experience.add_answer(&answer);
        let Ok(()) =
            self.knowledge.experience.settle(|_| Ok::<_, Infallible>(simulations.to_vec()));
        if is_news || !self.answered.contains(&point::key(&answer.x)) {
            self.record(Answer { incumbent, ..answer });
        }
    }

    /// Stores what a noisy run reports, so that nobody takes its luckiest draw for its answer.
    pub fn vouch_for(&mut self, design: &Design, is_feasible: bool) {
        let problem = &self.engine.config.problem;
        let goals = is_feasible.then(|| problem.objective_values(&design.outputs));
        self.record_as(
            REPORTED,
            Answer {
                x: design.x.clone(),
                fidelity: problem.true_fidelity(),
                told: Some(design.outputs.clone()),
                f: goals.as_ref().map(|goals| goals[0]),
                objectives: goals.filter(|_| problem.has_several_objectives()),
                fidelities: vec![problem.true_fidelity()],
                ..Answer::default()
            },
        );
    }

    /// Why the run cannot end well, if so.
    pub fn complaint(&self, needs_costs: bool) -> Option<String> {
        if self.outcome.design().is_none() && self.failed_truths >= IN_VAIN.0 {
            Some(format!(
                "the truth has failed on all {} points that were tried",
                self.failed_truths
            ))
        } else {
            (needs_costs && self.free_calls >= IN_VAIN.1).then(|| {
                format!(
                    "{} calls in a row have cost nothing, so no budget would end the run",
                    IN_VAIN.1
                )
            })
        }
    }

    /// Keeps the point, and says so, if it improves the outcome.
    fn consider(&mut self, answer: &Answer, admits: impl Fn(&[f64]) -> bool) -> bool {
        let (problem, run) = (&self.engine.config.problem, &mut self.knowledge.run);
        let Some(truth) = answer.told.as_ref().filter(|_| answer.is_verified()) else {
            return false;
        };
        self.latest_truths.push_back(truth.clone());
        self.latest_truths.drain(..self.latest_truths.len().saturating_sub(LATEST));
        let is_void = answer.f.is_none() && problem.feasible_objective(truth).is_some();
        if is_void || !self.outcome.is_improved_by(problem, truth) || !admits(&answer.x) {
            return false;
        }
        self.outcome.improve(problem, Design::new(answer.x.clone(), truth.clone()));
        let Outcome { best, closest, .. } = &self.outcome;
        run.incumbent = best
            .as_ref()
            .map(|best| Incumbent { x: best.x.clone(), f: best.outputs[problem.objective] });
        run.closest = closest.as_ref().map(|closest| Shortfall::of(problem, &closest.outputs));
        true
    }

    fn record(&mut self, answer: Answer) {
        self.record_as(METHOD, answer);
    }

    fn record_as(&mut self, setup: &str, answer: Answer) {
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
        let (method, setup) = (METHOD.to_owned(), setup.to_owned());
        let answer =
            Answer { run: self.name.clone(), method, setup, cost, cost_if_resumed: cost, ..answer };
        self.engine.keep(
            &run.map(Record::Run).into_iter().chain([Record::Answer(answer)]).collect::<Vec<_>>(),
        );
    }
}

pub(super) fn of_draw(simulations: &[Simulation], draw: u32) -> Vec<Simulation> {
    simulations.iter().filter(|simulation| simulation.draw == draw).cloned().collect()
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
        objectives: truth
            .filter(|_| problem.has_several_objectives())
            .and_then(|truth| problem.feasible_objectives(truth)),
        baseline: truth.map(|_| problem.way_to(simulations, problem.truth()).map(|s| s.cost).sum()),
        fidelities: reached.collect(),
        ..Answer::default()
    }
}
