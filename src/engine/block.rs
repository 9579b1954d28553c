//! A point's whole way, from the solver's question to the store.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use anyhow::{Result, ensure};

use super::recorded::{Asker, Recorded};
use super::{Engine, Shield, Summary, controller, parallel, strategy};
use crate::blackbox::{Batch, Blackbox, Driver};
use crate::domain::answer::{Answer, Reason};
use crate::domain::point::{self, Point};
use crate::domain::simulation::{Simulation, outputs_at, result_at};
use crate::input::limits;
use crate::method::{Knowledge, Method, RunState, Strategy};
use crate::nomad::answer_line;
use crate::nomad::params::Params;
use crate::nomad::run_id::RunId;
use crate::store::{FAILED_ANSWER, PointRecords, Record, Run};

/// An answer, and the simulator's own line where that says the same.
pub type Reply = (Answer, Option<String>);

/// The points that a solver asks for at once.
pub struct Block<'a> {
    engine: &'a Engine,
    run: &'a RunId,
    is_new_run: bool,
    strategy: Strategy,
    shield: Option<Shield>,
    setup: String,
    /// The store's knowledge, and what this block has added to it.
    knowledge: Mutex<Knowledge>,
    /// Points that run side by side all face the incumbent from before the block, so that their
    /// answers do not depend on which finishes first.
    side_by_side: bool,
}

impl<'a> Block<'a> {
    pub fn begin(engine: &'a Engine, run: &'a RunId, side_by_side: bool) -> Result<Self> {
        let (strategy, mut setup) = strategy::load(engine)?;
        // NOMAD may be running another parameter file than the config's.
        let own = &engine.config.params;
        let other = run
            .params
            .as_ref()
            .filter(|path| path.canonicalize().ok() != own.path.canonicalize().ok());
        let other = other.and_then(|path| Params::read(path).ok());
        let params = other.as_ref().unwrap_or(own);
        let shield = Shield::of(&engine.config, params);
        setup.extend(shield.as_ref().map(Shield::tag));
        let (state, experience, is_suspect) = engine.store.read(|view| {
            let summary = view.summary();
            let experience =
                matches!(strategy, Strategy::Auto(_)).then(|| summary.experience.clone());
            Ok((
                summary.run(&run.name).map(|run| run.state.clone()),
                experience.unwrap_or_default(),
                summary.is_suspect(),
            ))
        })?;
        let is_new_run = state.is_none();
        let knowledge =
            Mutex::new(Knowledge { run: state.unwrap_or_default(), experience, cache: Vec::new() });
        if is_new_run {
            engine.greet(run, params, shield.as_ref())?;
        } else if is_suspect {
            engine.repeat_for_gate()?;
        }
        Ok(Self { engine, run, is_new_run, strategy, shield, setup, knowledge, side_by_side })
    }

    /// Takes one point all the way, but for the record of its answer.
    pub fn answer(&self, point: &Point) -> Result<Reply> {
        let Engine { config, store, .. } = self.engine;
        let _claim = store.claim(&point.x);
        self.answer_claimed(point, config.blackbox.driver(&config.problem, point))
    }

    /// The same for points that the simulator takes in one call.
    pub fn answer_together(&self, points: &[Point]) -> Result<Vec<Reply>> {
        let Engine { config, store, .. } = self.engine;
        let mut replies = Vec::new();
        for points in points.chunks(limits::PARALLEL) {
            // Taken in one order, so that no two processes each wait for the other.
            let mut wanted: Vec<&Point> = points.iter().collect();
            wanted.sort_by_key(|point| point::key(&point.x));
            wanted.dedup_by_key(|point| point::key(&point.x));
            let _claims: Vec<_> = wanted.iter().map(|point| store.claim(&point.x)).collect();
            let batch = Batch::new(&config.blackbox, &config.problem, points);
            replies.extend(parallel::together(
                points.iter().zip(batch.drivers()),
                |(point, driver)| self.answer_claimed(point, driver),
            )?);
        }
        Ok(replies)
    }

    /// No other process is simulating the point.
    fn answer_claimed<'d>(&'d self, point: &Point, driver: Box<dyn Driver + 'd>) -> Result<Reply> {
        let Engine { config, store, .. } = self.engine;
        let problem = &config.problem;
        ensure!(
            !self.run.has_ended(),
            "the solver has ended, so the rest of its block is not simulated"
        );

        if let Some(answer) = self.turn_away(point)? {
            return Ok((answer, None));
        }

        // Look it up.
        let mut knowledge = self.knowledge().clone();
        let best = knowledge.run.best();
        let (records, earlier, simulator_works) = store.read(|view| {
            if let (Strategy::Dids, Some(incumbent)) = (&self.strategy, &knowledge.run.incumbent) {
                knowledge.cache.extend(view.ball(&self.run.name, &incumbent.x)?.members().cloned());
            }
            let records = view.point(&point.x)?;
            let earlier = self.earlier_answer(&records, &knowledge.run, view.summary());
            Ok((records, earlier, view.summary().simulator_works))
        })?;
        let truth = outputs_at(&records.simulations, problem.true_fidelity());
        let could_be_best = |f: Vec<f64>| match f[..] {
            [f] => best.is_none_or(|best| f <= best + problem.epsilon),
            _ => !knowledge.run.front.hides(&f, problem.epsilon),
        };
        let objectives = truth.and_then(|truth| problem.feasible_objectives(truth));
        if earlier.is_none() && objectives.is_some_and(could_be_best) {
            self.engine.confirm(point, &records)?;
        }

        // Visit the method's levels, and the truth if need be. Each simulation is stored at once.
        let stored = records.simulations.len();
        let asker = Asker::new(config, &self.run.name, simulator_works);
        let mut blackbox = Recorded::with_driver(self.engine, asker, driver, records.simulations);
        let mut answer = match earlier {
            Some(answer) => Answer { retraced: true, incumbent: best, ..answer },
            None => {
                let method = knowledge.method(problem, &self.strategy, &point.x);
                let evaluate = |method: &dyn Method, blackbox: &mut dyn Blackbox| {
                    controller::evaluate(problem, method, blackbox, &point.x, best)
                };
                match &self.shield {
                    Some(shield) => shield.answer(
                        problem,
                        knowledge.run.standing(),
                        &*method,
                        &mut blackbox,
                        evaluate,
                    )?,
                    None => evaluate(&*method, &mut blackbox)?,
                }
            }
        };
        if answer.is_stopped() && config.params.redirection {
            answer.told =
                answer.told.and_then(|told| answer_line::shorten(told, &problem.output_types));
        }
        if answer.reason == Reason::Failed
            && !answer.retraced
            && blackbox.known().len() == stored
            && self.engine.is_first(&self.run.name, FAILED_ANSWER)
        {
            self.engine.warn(
                "the store says that this point fails. To simulate it again, set \
                 \"retry_failed\": true",
            );
        }
        answer.run.clone_from(&self.run.name);
        answer.setup.clone_from(&self.setup);
        config.method_label().clone_into(&mut answer.method);

        // Let the rest of the block learn from it.
        let mut shared = self.knowledge();
        shared.add(&answer, blackbox.known());
        if self.side_by_side {
            shared.run = RunState { ledger: shared.run.ledger.clone(), ..knowledge.run };
        }
        let truth = result_at(blackbox.known(), problem.true_fidelity());
        let says_the_same =
            |truth: &&Simulation| answer.is_verified() && truth.outputs == answer.told;
        let line = truth.filter(says_the_same).and_then(|truth| truth.line.clone());
        Ok((answer, line))
    }

    /// The answer for a point that breaks a known constraint, and so is never simulated.
    fn turn_away(&self, point: &Point) -> Result<Option<Answer>> {
        let config = &self.engine.config;
        let problem = &config.problem;
        for (index, (variable, &value)) in problem.variables.iter().zip(&point.x).enumerate() {
            let count = variable.choices.len();
            ensure!(
                count == 0 || (value.fract() == 0.0 && (0.0..count as f64).contains(&value)),
                "`{}` cannot be {}. Give the number of its choice, from 0 to {}",
                problem.variable_name(index),
                point.digits[index],
                count - 1
            );
        }
        let is_broken = !problem.linear.iter().all(|constraint| constraint.holds(&point.x));
        Ok(is_broken.then(|| Answer {
            run: self.run.name.clone(),
            method: config.method_label().to_owned(),
            setup: self.setup.clone(),
            x: point.x.clone(),
            fidelity: problem.a_priori_fidelity.unwrap_or(problem.fidelities[0]),
            reason: Reason::APriori,
            violates_a_priori: true,
            incumbent: self.knowledge().run.best(),
            ..Answer::default()
        }))
    }

    pub fn record(self, answers: &[Answer]) {
        let config = &self.engine.config;
        let run = self.is_new_run.then(|| Run {
            run: self.run.name.clone(),
            method: config.method_label().to_owned(),
            seed: config.params.seed,
            fidelities: config.problem.fidelities.clone(),
            time: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs()),
        });
        let answers = answers.iter().cloned().map(Record::Answer);
        self.engine.keep(&run.map(Record::Run).into_iter().chain(answers).collect::<Vec<_>>());
    }

    fn knowledge(&self) -> MutexGuard<'_, Knowledge> {
        self.knowledge.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// An answer given before in the same situation. Giving it again is what lets a restarted
    /// NOMAD retrace its run: the method has learned since, and might now answer otherwise.
    fn earlier_answer(
        &self,
        records: &PointRecords,
        run: &RunState,
        summary: &Summary,
    ) -> Option<Answer> {
        let (problem, best) = (&self.engine.config.problem, run.best());
        let standing = run.standing().filter(|_| matches!(self.strategy, Strategy::Auto(_)));
        let front = standing.map(|_| &run.front);
        let comparable = |answer: &&Answer| {
            // The known constraint that turned it away may have gone.
            answer.setup == self.setup
                && !answer.was_turned_away()
                && (answer.run == self.run.name || answer.incumbent == best)
        };
        let answer = records.answers.iter().rfind(comparable)?;
        let stands = match &answer.told {
            Some(told) => {
                answer.is_verified()
                    || !controller::could_be_best(problem, told, best, standing, front)
            }
            // An estimate that was withheld can be no best.
            None if answer.is_stopped() => true,
            // A failure is worth another try, unless that could lead off a path to better points.
            None => {
                let later_best = summary.run(&answer.run).and_then(|run| run.state.best());
                answer.run != self.run.name
                    && later_best != answer.incumbent
                    && !self.engine.config.retry_failed
            }
        };
        stands.then(|| answer.clone())
    }
}
