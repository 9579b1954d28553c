//! A recorded run, with every point at every fidelity, played back to a method.
//!
//! A replay shows a method's cost and mistakes on a fixed sequence of points. How NOMAD reacts to
//! the answers takes a live run.

use std::path::Path;

use anyhow::{Context, Result};
use fidgate::answer::Answer;
use fidgate::assignment::SamplePoint;
use fidgate::blackbox::Blackbox;
use fidgate::controller;
use fidgate::method::{Knowledge, Strategy};
use fidgate::problem::Problem;
use fidgate::simulation::{Outputs, Simulation, result_at};

/// Each point's simulations, in the order in which NOMAD asked for the points.
pub struct Trace(pub Vec<Vec<Simulation>>);

/// One point of a trace, which reveals a simulation only when it is paid for.
struct Playback<'a> {
    recorded: &'a [Simulation],
    known: Vec<Simulation>,
}

impl Blackbox for Playback<'_> {
    fn known(&self) -> &[Simulation] {
        &self.known
    }

    fn simulate(&mut self, fidelity: f64) -> Result<f64> {
        let simulation = self
            .recorded
            .iter()
            .find(|s| s.fidelity == fidelity)
            .context("the trace lacks a fidelity")?;
        self.known.push(simulation.clone());
        Ok(simulation.cost)
    }

    fn close(&mut self) -> Result<f64> {
        Ok(0.0)
    }
}

impl Trace {
    /// Reads a header, then the tab-separated columns point, fidelity, cost, x and outputs.
    pub fn read(path: &Path) -> Result<Self> {
        let text = std::fs::read_to_string(path)
            .with_context(|| format!("cannot read {}", path.display()))?;
        let numbers = |cell: &str| {
            cell.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>().ok()
        };
        let parse = |line: &str| {
            let [point, fidelity, cost, x, outputs] =
                line.split('\t').map(numbers).collect::<Option<Vec<_>>>()?.try_into().ok()?;
            let simulation = Simulation {
                x,
                fidelity: *fidelity.first()?,
                cost: *cost.first()?,
                outputs: Some(Outputs(outputs)),
                ..Simulation::default()
            };
            Some((point, simulation))
        };
        let rows = text.lines().zip(1..).skip(1).map(|(line, number)| {
            parse(line).with_context(|| {
                format!("{}: line {number}: expected five columns of numbers", path.display())
            })
        });
        let rows = rows.collect::<Result<Vec<_>>>()?;
        Ok(Self(
            rows.chunk_by(|a, b| a.0 == b.0)
                .map(|rows| rows.iter().map(|row| row.1.clone()).collect())
                .collect(),
        ))
    }

    pub fn as_sample(&self, problem: &Problem) -> Vec<SamplePoint> {
        self.0.iter().filter_map(|point| SamplePoint::from_simulations(problem, point)).collect()
    }

    pub fn replay(&self, problem: &Problem, strategy: &Strategy) -> Result<Vec<Answer>> {
        let mut knowledge = Knowledge::default();
        let mut answer = |recorded: &Vec<Simulation>| {
            let (x, mut playback) = (&recorded[0].x, Playback { recorded, known: Vec::new() });
            let answer = controller::evaluate(
                problem,
                &*knowledge.method(problem, strategy, x),
                &mut playback,
                x,
                knowledge.run.best(),
            )?;
            knowledge.add(&answer, &playback.known);
            Ok(answer)
        };
        self.0.iter().map(&mut answer).collect()
    }

    /// The cost of the lowest level always, and of the truth only where its objective is no worse
    /// than f*.
    pub fn perfect_screening(&self, problem: &Problem) -> f64 {
        let (mut cost, mut best) = (0.0, f64::INFINITY);
        for point in &self.0 {
            cost += result_at(point, problem.fidelities[0]).map_or(0.0, |lowest| lowest.cost);
            let Some((truth, outputs)) = result_at(point, problem.true_fidelity())
                .and_then(|s| Some((s, s.outputs.as_ref()?)))
            else {
                continue;
            };
            if outputs[problem.objective] <= best {
                cost += truth.cost;
                best = problem.feasible_objective(outputs).unwrap_or(best);
            }
        }
        cost
    }
}

pub fn total_cost(answers: &[Answer]) -> f64 {
    answers.iter().map(|answer| answer.cost).sum()
}

/// How many of the base case's new incumbents a method did not take to the truth.
pub fn missed_incumbents(base: &[Answer], answers: &[Answer]) -> usize {
    let is_new =
        |answer: &Answer| answer.f.is_some_and(|f| answer.incumbent.is_none_or(|best| f < best));
    base.iter().zip(answers).filter(|(base, answer)| is_new(base) && answer.f.is_none()).count()
}
