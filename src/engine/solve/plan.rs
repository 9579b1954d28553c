//! What is asked of `solve`: where to start, and when to end.

use anyhow::{Context, Result, bail, ensure};

use super::outcome::Outcome;
use crate::config::Config;
use crate::domain::number;
use crate::domain::problem::Problem;
use crate::input::numerals;
use crate::nomad::install;

/// Entries that change what counts as a solution, in ways that the search does not follow.
const REFUSED: [(&str, &str); 2] = [
    ("DISCO_MADS_OPTIMIZATION", "keep away from discontinuities"),
    ("EVAL_SURROGATE_OPTIMIZATION", "optimize the surrogate in place of the truth"),
];

/// A run ends at the first of its limits. It has at least one.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub starts: Vec<Vec<f64>>,
    pub budget: Option<Budget>,
    /// The seconds within which it must have ended.
    pub time: Option<f64>,
    /// An objective that is good enough, in the user's sign.
    pub target: Option<f64>,
    pub workers: usize,
    pub nomad: Nomad,
    pub is_ask_tell: bool,
}

/// Which NOMAD runs the legs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Nomad {
    /// The binary, or else the package.
    Any,
    /// This version of the package.
    Package(String),
    None,
}

impl Nomad {
    pub fn package(version: &str) -> Result<Self> {
        install::check_version(version).map(|()| Self::Package(version.to_owned()))
    }
}

impl Plan {
    /// When the calls in flight are given up, so that there is time to end them.
    pub(super) fn deadline(&self) -> Option<f64> {
        self.time.map(|time| time - margin(time))
    }

    /// When nothing may be waited for any more.
    pub(super) fn last_moment(&self) -> Option<f64> {
        self.time.map(|time| time - margin(time) / 2.0)
    }

    pub(super) fn is_met_by(&self, problem: &Problem, outcome: &Outcome) -> bool {
        let reached = self.target.zip(outcome.best.as_ref());
        reached.is_some_and(|(target, best)| {
            best.outputs[problem.objective] <= problem.shown_f(target)
        })
    }
}

/// A fiftieth of a time limit, within half a second and a minute, and at most a fifth.
fn margin(time: f64) -> f64 {
    (time / 50.0).clamp(0.5, 60.0).min(time / 5.0)
}

/// How much one command may spend.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Budget {
    Cost(f64),
    Truths(f64),
}

impl Budget {
    /// `MAX_BB_EVAL` truths' worth.
    pub fn of(config: &Config) -> Result<Self> {
        let count = config.params.word("MAX_BB_EVAL").and_then(numerals::parse);
        count.filter(|count| *count > 0.0 && count.is_finite()).map(Self::Truths).with_context(
            || {
                format!(
                    "{}: nothing says when to end. Give --budget, --time or --target, such as \
                     --budget 90m",
                    config.params.path.display()
                )
            },
        )
    }
}

/// The starting points, once the parameter file has been found fit for `solve`.
pub(crate) fn starts(config: &Config) -> Result<Vec<Vec<f64>>> {
    let (params, file) = (&config.params, config.params.path.display());
    if let Some((name, what)) = REFUSED.iter().find(|(name, _)| params.is_on(name)) {
        bail!("{file}: {name}: `solve` cannot {what}. Remove it, or run `nomad {file}`");
    }
    if !config.has_parameter_file() || params.all("X0").next().is_none() {
        return Ok(vec![config.problem.start()]);
    }
    let mut starts: Vec<_> = params.starting_points()?.into_iter().map(|point| point.x).collect();
    for x in &mut starts {
        for (index, (variable, value)) in config.problem.variables.iter().zip(x).enumerate() {
            *value = variable.fixed.unwrap_or(*value);
            ensure!(
                variable.allows(*value),
                "{file}: X0: variable {} is {}, which is outside its bounds or off its grid. \
                 The nearest value that it may take is {}",
                index + 1,
                number::exact(*value),
                number::exact(variable.nearest(*value))
            );
        }
    }
    Ok(starts)
}
