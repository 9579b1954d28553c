//! Sample average approximation (equation 1 of the paper): a level is the mean of the first η_i
//! draws, and a call runs only the draws that the levels below have not.

use anyhow::Result;

use crate::blackbox::call::Call;
use crate::blackbox::call::head::wrong_count;
use crate::blackbox::driver::{Driver, Log};
use crate::blackbox::job::{Job, Usage};
use crate::domain::problem::Column;
use crate::domain::simulation::{Draws, Outputs, Simulation};

pub(super) struct SampleAverage<'a> {
    pub job: Job<'a>,
    /// The truth's number of draws.
    pub truth: u64,
}

impl Driver for SampleAverage<'_> {
    fn reach(&mut self, fidelity: f64, log: &mut dyn Log) -> Result<()> {
        self.job.persist(log, |log| {
            let simulations = self.run(fidelity, log.known())?;
            log.record(simulations);
            Ok(())
        })
    }
}

impl SampleAverage<'_> {
    fn count(&self, fidelity: f64) -> u64 {
        self.job.problem.draws_at(fidelity, self.truth)
    }

    fn run(&self, fidelity: f64, known: &[Simulation]) -> Result<Vec<Simulation>> {
        let (job, width, wanted) = (self.job, self.job.width(), self.count(fidelity));
        let own = known.iter().filter(|s| s.draw == job.draw);
        let below = own.filter_map(|s| Some((self.count(s.fidelity), s.sums.as_ref()?)));
        let below = below.filter(|(count, _)| *count < wanted).max_by_key(|(count, _)| *count);
        let (done, earlier) =
            below.map_or((0, Outputs(vec![0.0; width])), |(count, sums)| (count, sums.clone()));
        // A repeat goes on where the truth before it ended.
        let before = self.truth.saturating_mul(job.draw.into());
        let draws = Draws { first: before.saturating_add(done + 1), count: wanted - done };

        let mut call = Call::start(job, fidelity, Some(draws), width)?;
        let (mut sums, mut rows, mut fault, mut last) = (earlier.clone(), 0, None, None);
        // With a line per draw, the levels on the way come at no cost.
        let mut on_the_way = job
            .problem
            .fidelities
            .iter()
            .filter(|&&f| f < fidelity && self.count(f) > done)
            .peekable();
        let mut simulations = Vec::new();
        while let Some(row) = call.next_row() {
            if row.values.len() != width {
                fault = Some(wrong_count(row.values.len(), width));
                continue;
            }
            rows += 1;
            self.add(&mut sums, last.insert(Outputs(row.values)), 1.0);
            if let Some(&level) = on_the_way.next_if(|&&level| self.count(level) == done + rows) {
                let (outputs, sums) = (Some(mean(&sums, done + rows)), Some(sums.clone()));
                simulations.push(Simulation {
                    x: job.point.x.clone(),
                    fidelity: level,
                    outputs,
                    sums,
                    draw: job.draw,
                    same_call: true,
                    ..Simulation::default()
                });
            }
        }

        let result = match (fault, last) {
            (Some(fault), _) => Err(fault),
            (None, None) => Err(call.describe_silence()),
            _ if rows == draws.count => Ok(mean(&sums, wanted)),
            (None, Some(own_mean)) if rows == 1 => {
                sums = earlier;
                self.add(&mut sums, &own_mean, draws.count as f64);
                // Multiplying and dividing by the same count could change the last digit.
                Ok(if done == 0 { own_mean } else { mean(&sums, wanted) })
            }
            _ => Err(format!(
                "it printed {rows} lines for {} draws. Print a line per draw, or one mean",
                draws.count
            )),
        };
        let mut simulation = call.finish(result, Usage::default())?;
        simulation.draws = Some(draws);
        simulation.sums = simulation.outputs.is_some().then_some(sums);
        if simulation.outputs.is_none() || rows != draws.count {
            simulations.clear();
        }
        simulations.push(simulation);
        Ok(simulations)
    }

    /// An output that one draw did not compute is not computed for the mean either.
    fn add(&self, sums: &mut Outputs, values: &Outputs, weight: f64) {
        for (column, sum) in sums.0.iter_mut().enumerate() {
            *sum += weight * self.job.problem.value(values, Column(column)).unwrap_or(f64::NAN);
        }
    }
}

fn mean(sums: &Outputs, count: u64) -> Outputs {
    Outputs(sums.0.iter().map(|sum| sum / count as f64).collect())
}
