//! Keeps results from going stale.
//!
//! The store holds a fingerprint of all that decides the simulator's results. When that changes, a
//! few stored points are simulated again. If they come out the same, the store goes on, with a
//! warning; if not, it is refused. `repeat` is for the changes that a fingerprint cannot see.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail};

use super::{Engine, Store};
use crate::blackbox::{Log, Source};
use crate::config::Config;
use crate::domain::identity::{Fingerprint, Verdict};
use crate::domain::number;
use crate::domain::point::Point;
use crate::domain::problem::Problem;
use crate::domain::repeats::{self, Likeness};
use crate::domain::simulation::{Outputs, Simulation, Status, outputs_at};
use crate::input::text::shell_word;
use crate::store::{History, PointRecords, Record, disposal};

pub(super) type Sources = BTreeMap<String, Source>;

/// The fingerprint of the sources as they are now. What `earlier` still knows is not read again.
pub(super) fn fingerprint(sources: &Sources, earlier: Option<&Fingerprint>) -> Fingerprint {
    let outputs = earlier.map(|earlier| earlier.outputs.clone()).unwrap_or_default();
    let parts = sources.iter().filter(|(name, _)| !outputs.contains(name)).map(|(name, source)| {
        (name.clone(), source.part(earlier.and_then(|earlier| earlier.parts.get(name))))
    });
    Fingerprint { parts: parts.collect(), outputs, sees_packages: true, verdict: Verdict::Same }
}

/// Declares that a store's results hold for the simulator as it is now. False if they already did.
pub(crate) fn adopt(config: &Config) -> Result<bool> {
    let moved = Store::adopt(&config.store, &config.identity)?;
    let store = Store::open(&config.store, &config.identity)?;
    let (stored, is_doubted) = store.read(|view| {
        let summary = view.summary();
        let is_doubted = summary.refusal().is_some() || summary.change.is_some();
        Ok((summary.fingerprint(&config.identity), is_doubted))
    })?;
    let now = fingerprint(&config.blackbox.sources(&config.problem), stored.as_ref());
    let is_news = moved || is_doubted || stored.is_some_and(|old| !now.changes(&old).is_empty());
    if is_news {
        let adopted = Fingerprint { verdict: Verdict::Adopted, ..now };
        store.append(&[config.identity.header_with(Some(adopted))])?;
    }
    Ok(is_news)
}

/// What has changed since a history's last record of the simulator, for those who only read it.
pub(super) fn unchecked_changes(config: &Config, history: &History) -> Option<String> {
    let own = history.headers.iter().filter(|h| h.blackbox.simulator == config.identity.simulator);
    let mut known = own.filter_map(|header| header.sources.as_ref());
    if let Some(Verdict::Differs { evidence, unseen: true }) =
        known.clone().next_back().map(|latest| &latest.verdict)
    {
        return Some(format!("these results are stale: {evidence}"));
    }
    let stored = known.rfind(|known| !matches!(known.verdict, Verdict::Differs { .. }))?;
    let now = fingerprint(&config.blackbox.sources(&config.problem), Some(stored));
    let mut changes = now.changes(stored);
    // A reader's folder and `PYTHONPATH` say nothing of those that NOMAD is started with.
    changes.retain(|name| {
        name != "the working folder" && (now.parts.contains_key(name) || !name.ends_with(".py"))
    });
    (!changes.is_empty()).then(|| {
        format!(
            "{} changed since these results were stored. `fidgate check {}` finds out whether \
             they still hold",
            changes.join(", "),
            shell_word(&config.path)
        )
    })
}

/// What simulating a stored point again has shown.
struct Probe {
    /// Its calls, for their cost.
    records: Vec<Record>,
    difference: Option<Difference>,
}

/// How a call differs from the stored one.
pub(super) struct Difference {
    pub text: String,
    /// It would do so again: it is a result, and no failure.
    is_lasting: bool,
}

impl Difference {
    pub fn new(
        problem: &Problem,
        point: &Point,
        fidelity: f64,
        stored: &Outputs,
        fresh: &[Simulation],
    ) -> Self {
        let new = outputs_at(fresh, fidelity);
        let cause = fresh.iter().rev().find_map(|simulation| simulation.message.as_deref());
        let outcome = match new {
            Some(new) => format!("gives {}", number::join(&problem.printed(new).0)),
            None => format!("fails ({})", cause.unwrap_or("it gave no result")),
        };
        let (x, old) =
            (problem.x_texts(&point.x).join(" "), number::join(&problem.printed(stored).0));
        let fidelity = number::exact(fidelity);
        let text = format!("( {x} ) gave {old} at fidelity {fidelity}, and now {outcome}");
        Self { text, is_lasting: new.is_some() }
    }
}

/// The record of a call that was only compared with the store's: its cost, without its results.
pub(super) fn receipt(simulation: Simulation, run: &str, message: Option<&str>) -> Record {
    Record::Simulation(Simulation {
        status: Status::Closed,
        outputs: None,
        sums: None,
        line: None,
        stderr: None,
        message: message.map(str::to_owned),
        run: run.to_owned(),
        ..simulation
    })
}

impl Engine {
    /// Makes sure that the store's results are those of the simulator as it is now.
    pub(crate) fn recheck(&self) -> Result<()> {
        self.recheck_sources(&self.config.blackbox.sources(&self.config.problem))
    }

    pub(super) fn recheck_sources(&self, sources: &Sources) -> Result<()> {
        if self.news(sources)?.is_none() {
            return Ok(());
        }
        // Another process may be at it already.
        let _claim = self.store.claim(&[]);
        match self.news(sources)? {
            Some((now, changes)) if !changes.is_empty() => self.investigate(sources, now, changes),
            Some((now, _)) => {
                self.store.append_if_writable(&self.config.identity.header_with(Some(now)));
                Ok(())
            }
            None => Ok(()),
        }
    }

    /// Simulates a point again if its truth dates from before a change of the simulator. Call it
    /// before a stored point becomes a best.
    pub(crate) fn confirm(&self, point: &Point, records: &PointRecords) -> Result<()> {
        if !records.is_outdated {
            return Ok(());
        }
        let truth = [self.config.problem.true_fidelity()];
        let probe = self.probe(point, &truth, &records.simulations)?;
        self.keep(&probe.records);
        let Some(difference) = probe.difference else { return Ok(()) };
        let (now, change) = self.store.read(|view| {
            Ok((view.summary().fingerprint(&self.config.identity), view.summary().change.clone()))
        })?;
        self.refuse(now.unwrap_or_default(), &change.unwrap_or_default().names, difference)
    }

    /// The fingerprint, if it is not the store's, and the names of what has other contents.
    fn news(&self, sources: &Sources) -> Result<Option<(Fingerprint, Vec<String>)>> {
        let (stored, refusal) = self.store.read(|view| {
            Ok((view.summary().fingerprint(&self.config.identity), view.summary().refusal()))
        })?;
        let now = fingerprint(sources, stored.as_ref());
        self.config.blackbox.note_sources(&now);
        if let Some(Fingerprint { verdict: Verdict::Differs { evidence, unseen: false }, .. }) =
            refusal.filter(|refused| now.changes(refused).is_empty())
        {
            bail!(self.refusal(&evidence));
        }
        Ok(match stored {
            Some(stored) if stored.parts == now.parts && stored.sees_packages => None,
            Some(stored) => Some((now.clone(), now.changes(&stored))),
            None => Some((now, Vec::new())),
        })
    }

    fn investigate(
        &self,
        before: &Sources,
        mut now: Fingerprint,
        mut changes: Vec<String>,
    ) -> Result<()> {
        let config = &self.config;
        let history = History::read(&config.store, &config.identity)?;
        let (mut records, mut count) = (Vec::new(), 0);
        for (stored, fidelities) in witnesses(config, &history) {
            let probe = self.probe(&Point::new(stored[0].x.clone()), &fidelities, stored)?;
            records.extend(probe.records);
            count += 1;
            // A file that changes during a call is the simulator's own, such as its log.
            for (name, source) in config.blackbox.sources(&config.problem) {
                if matches!(source, Source::File { may_be_output: true, .. })
                    && before.get(&name).is_none_or(|old| old.stamp() != source.stamp())
                    && now.parts.remove(&name).is_some()
                {
                    changes.retain(|changed| *changed != name);
                    now.outputs.push(name);
                }
            }
            if changes.is_empty() {
                break;
            }
            if let Some(difference) = probe.difference {
                self.keep(&records);
                return self.refuse_or_start_again(now, &changes.join(", "), difference);
            }
        }
        if !changes.is_empty() {
            let changed = changes.join(", ");
            if count > 0 {
                self.warn(&format!(
                    "{changed} changed. {count} stored point(s) were simulated again and gave \
                     the same results, so {} goes on",
                    config.store.display()
                ));
            }
            now.verdict = Verdict::Alike { changed };
        }
        records.insert(0, config.identity.header_with(Some(now)));
        self.keep(&records);
        Ok(())
    }

    /// Simulates a point, without a look at the store or a word to it.
    pub(super) fn simulate_aside(
        &self,
        point: &Point,
        fidelities: &[f64],
    ) -> Result<Vec<Simulation>> {
        let Config { problem, blackbox, path, .. } = &self.config;
        let (mut driver, mut fresh) = (blackbox.driver(problem, point), Unstored(Vec::new()));
        for &fidelity in fidelities {
            if !fresh.0.iter().any(|simulation| simulation.fidelity == fidelity) {
                driver.reach(fidelity, &mut fresh).with_context(|| path.display().to_string())?;
            }
        }
        driver.close(&mut fresh)?;
        fresh.0.iter_mut().for_each(|simulation| problem.judge(simulation));
        Ok(fresh.0)
    }

    /// A result that differs is simulated again, until that can be told from noise.
    fn probe(&self, point: &Point, fidelities: &[f64], stored: &[Simulation]) -> Result<Probe> {
        let problem = &self.config.problem;
        let experience = self.store.read(|view| Ok(view.summary().experience.clone()))?;
        let first = self.simulate_aside(point, fidelities)?;
        let (mut calls, mut difference) = (first.clone(), None);
        for &fidelity in fidelities {
            let Some(old) = repeatable(problem, stored, fidelity) else { continue };
            let recent = experience.latest_first().filter_map(|o| o.outputs(fidelity));
            let (spreads, most) =
                (repeats::spreads(problem, recent), repeats::most(problem, fidelity));
            let mut fresh = Vec::from_iter(outputs_at(&first, fidelity).cloned());
            let mut has_result = !fresh.is_empty();
            let differs = loop {
                match repeats::judge(problem, &spreads, Some(old), &fresh, most) {
                    Likeness::Unsure if has_result => {
                        let again = self.simulate_aside(point, &[fidelity])?;
                        has_result = outputs_at(&again, fidelity).is_some();
                        fresh.extend(outputs_at(&again, fidelity).cloned());
                        calls.extend(again);
                    }
                    likeness => break matches!(likeness, Likeness::Changed | Likeness::Unsure),
                }
            };
            if differs {
                difference = Some(Difference::new(problem, point, fidelity, old, &first));
                break;
            }
        }
        let message = difference.as_ref().map(|_| "a stored result did not come again");
        let records = calls.into_iter().map(|call| receipt(call, Simulation::RECHECK_RUN, message));
        Ok(Probe { records: records.collect(), difference })
    }

    fn refuse_or_start_again(
        &self,
        now: Fingerprint,
        changed: &str,
        difference: Difference,
    ) -> Result<()> {
        if disposal::is_disposable(&self.config.store) {
            self.start_again(now, changed)
        } else {
            self.refuse(now, changed, difference)
        }
    }

    pub(super) fn start_again(&self, now: Fingerprint, changed: &str) -> Result<()> {
        let old = disposal::set_aside(&self.config.store)?;
        self.warn(&format!("{changed} changed. The earlier trials are now in {}", old.display()));
        self.keep(&[self.config.identity.header_with(Some(now))]);
        Ok(())
    }

    fn refuse(
        &self,
        now: Fingerprint,
        changed: &str,
        Difference { text: how, is_lasting }: Difference,
    ) -> Result<()> {
        let evidence = format!("{changed} changed, and so did the results: {how}");
        let message = self.refusal(&evidence);
        if is_lasting {
            let refused =
                Fingerprint { verdict: Verdict::Differs { evidence, unseen: false }, ..now };
            self.store.append_if_writable(&self.config.identity.header_with(Some(refused)));
        }
        bail!(message)
    }

    pub(super) fn refusal(&self, evidence: &str) -> String {
        format!(
            "the store {} is stale: {evidence}. Set `store` to a new file, or undo the change. \
             Or, if the old results are good enough, run `fidgate adopt {}`",
            self.config.store.display(),
            shell_word(&self.config.path)
        )
    }
}

/// A point's result at a fidelity, if a new call should give it again.
fn repeatable<'a>(
    problem: &Problem,
    point: &'a [Simulation],
    fidelity: f64,
) -> Option<&'a Outputs> {
    let mut own = point.iter().filter(|s| s.fidelity == fidelity && problem.can_repeat(s));
    own.find_map(|simulation| simulation.outputs.as_ref())
}

/// The points to simulate again, each with its fidelities: the best, the latest at the truth, and
/// the latest at any fidelity that those two lack.
fn witnesses<'a>(config: &Config, history: &'a History) -> Vec<(&'a [Simulation], Vec<f64>)> {
    let (problem, truth) = (&config.problem, config.problem.true_fidelity());
    let own = history.points.iter().filter(|point| !point.iter().any(|s| s.imported));
    let result = |point: &'a [Simulation], fidelity| {
        repeatable(problem, point, fidelity)
            .filter(|o| problem.judged_columns().any(|c| !o[c].is_nan()))
    };
    let latest = |fidelity| own.clone().rfind(|point| result(point, fidelity).is_some());
    let feasible =
        own.clone().filter_map(|p| Some((problem.feasible_objective(result(p, truth)?)?, p)));
    let best = feasible.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point);

    let mut chosen: Vec<(&[Simulation], Vec<f64>)> = Vec::new();
    let fidelities = problem.a_priori_fidelity.iter().chain(&problem.fidelities);
    let each =
        fidelities.map(|&f| (best.filter(|best| result(best, f).is_some()).or(latest(f)), f));
    for (point, fidelity) in each.chain([(latest(truth), truth)]) {
        let Some(point) = point else { continue };
        match chosen.iter_mut().find(|(other, _)| other[0].x == point[0].x) {
            Some((_, own)) => own.extend((!own.contains(&fidelity)).then_some(fidelity)),
            None => chosen.push((point, vec![fidelity])),
        }
    }
    chosen
}

/// Simulations that are compared with the store's, and must not mix with them.
pub(super) struct Unstored(pub Vec<Simulation>);

impl Log for Unstored {
    fn known(&self) -> &[Simulation] {
        &self.0
    }

    fn record(&mut self, mut simulations: Vec<Simulation>) {
        self.0.append(&mut simulations);
    }
}
