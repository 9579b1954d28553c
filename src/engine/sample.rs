//! Points at every fidelity: the sample H, and the trial of a set-up.

use std::collections::HashSet;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::Result;

use super::recorded::{Asker, Recorded};
use super::{Engine, parallel, strategy};
use crate::config::Config;
use crate::domain::point::{self, Point};
use crate::domain::simulation::{Simulation, result_at};
use crate::input::experiments;
use crate::method::assignment::SamplePoint;
use crate::store::{History, Record};

impl Engine {
    /// Simulates a point at every fidelity, and tries each of its failures again.
    pub(crate) fn trial(&self, point: &Point) -> Result<Vec<Simulation>> {
        let _claim = self.store.claim(&point.x);
        let known = self.store.read(|view| view.point(&point.x))?.simulations;
        // Each trial is a run of its own, so that no timeout stands either.
        let run = format!("(check {})", std::process::id());
        Recorded::new(self, Asker { run: &run, retries: true }, point, known).every_fidelity(false)
    }

    /// Simulates points at every fidelity and adds them to H. `progress` hears how many are done, of
    /// how many.
    pub(crate) fn sample(
        &self,
        mut points: Vec<Point>,
        jobs: usize,
        progress: impl Fn(usize, usize) + Sync,
    ) -> Result<()> {
        let Self { config, store, .. } = self;
        let sample = strategy::read_sample(config)?;
        let members: HashSet<u64> = sample.iter().map(|point| point::key(&point.x)).collect();
        // A point with a failure is looked at again, in case that is due for another try.
        let complete = sample.iter().filter(|point| point.outputs.iter().all(Option::is_some));
        let mut seen: HashSet<u64> = complete.map(|point| point::key(&point.x)).collect();
        points.retain(|point| seen.insert(point::key(&point.x)));

        let done = AtomicUsize::new(0);
        progress(0, points.len());
        let outcome = parallel::map(&points, jobs, |point| {
            self.recheck_if_due()?;
            let _claim = store.claim(&point.x);
            let (known, works) = store.read(|view| {
                Ok((view.point(&point.x)?.simulations, view.summary().simulator_works))
            })?;
            let asker = Asker::new(config, Simulation::SAMPLE_RUN, works);
            let stored = known.len();
            let simulations = Recorded::new(self, asker, point, known).every_fidelity(true)?;
            let member = membership(config, &simulations)
                .filter(|_| SamplePoint::from_simulations(&config.problem, &simulations).is_some());
            if simulations.len() > stored || !members.contains(&point::key(&point.x)) {
                store.append(member.as_slice())?;
            }
            progress(done.fetch_add(1, Ordering::Relaxed) + 1, points.len());
            Ok(member.is_some())
        });
        let unfinished = outcome?.iter().filter(|&&finished| !finished).count();
        if unfinished > 0 {
            self.warn(&format!(
                "{unfinished} points were killed or lost. Run the same command again to finish them"
            ));
        }
        Ok(())
    }

    /// Adds the experiments of a CSV file to H.
    pub(crate) fn import(&self, path: &Path) -> Result<()> {
        let Self { config, store, .. } = self;
        let mut rows = experiments::read(path, &config.problem)?;
        rows.iter_mut().for_each(|row| config.problem.judge(row));
        if rows.iter().any(|row| row.cost_assumed) {
            self.warn(&format!(
                "{} has no `cost` column, so costs are taken as proportional to the fidelity",
                path.display()
            ));
        }
        let mut history = History::read(&config.store, &config.identity)?;
        let (mut records, mut points, mut seen, mut conflicts) =
            (Vec::new(), Vec::new(), HashSet::new(), 0);
        let mut changed = HashSet::new();
        for mut row in rows {
            points.extend(seen.insert(point::key(&row.x)).then(|| row.x.clone()));
            let same = |s: &&Simulation| {
                s.fidelity == row.fidelity && (s.outputs.is_some() || row.outputs.is_none())
            };
            let mut earlier = history.simulations_of(&row.x).iter().filter(same);
            // Of a random simulator, another result is another draw.
            let is_repeat = |stored: &Simulation| {
                config.problem.noisy && row.outputs.is_some() && stored.outputs != row.outputs
            };
            let next_draw = earlier.clone().map(|stored| stored.draw + 1).max().unwrap_or(0);
            match earlier.find(|stored| !is_repeat(stored)) {
                Some(stored) => {
                    conflicts += usize::from(row.outputs.is_some() && stored.outputs != row.outputs)
                }
                None => {
                    row.draw = next_draw;
                    changed.insert(point::key(&row.x));
                    records.push(Record::Simulation(row.clone()));
                    history.add(Record::Simulation(row));
                }
            }
        }
        let simulations = points.iter().map(|x| history.simulations_of(x));
        let partial = simulations
            .clone()
            .filter(|s| SamplePoint::from_simulations(&config.problem, s).is_none())
            .count();
        let unchanged: HashSet<u64> = history
            .sample
            .iter()
            .map(|x| point::key(x))
            .filter(|key| !changed.contains(key))
            .collect();
        let entering =
            simulations.filter(|simulations| !unchanged.contains(&point::key(&simulations[0].x)));
        records.extend(entering.filter_map(|simulations| membership(config, simulations)));
        store.append(&records)?;
        if conflicts > 0 {
            self.warn(&format!(
            "{conflicts} rows contradict an earlier result for the same point and fidelity. The \
             earlier one stands"
        ));
        }
        if partial > 0 {
            self.warn(&format!(
            "{partial} points lack some fidelity. They are stored, but ids and inter-ds use only \
             points that have all"
        ));
        }
        Ok(())
    }
}

/// The record that makes a point part of H.
fn membership(config: &Config, simulations: &[Simulation]) -> Option<Record> {
    let fidelities =
        config.problem.fidelities.iter().copied().filter(|&f| result_at(simulations, f).is_some());
    Some(Record::Sample { x: simulations.first()?.x.clone(), fidelities: fidelities.collect() })
}
