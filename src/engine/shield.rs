//! Keeps estimates from NOMAD wherever it could take one for a best.
//!
//! The controller answers with an estimate only if it is no better than the run's incumbent. Under
//! an [`Exposure`] that is not enough. The shield looks at nothing but the finished answer, so it
//! holds for every method and every reason to stop.

use std::fs;
use std::io::{BufRead, BufReader};

use anyhow::Result;
use xxhash_rust::xxh3::xxh3_64;

use super::Engine;
use crate::blackbox::Blackbox;
use crate::config::Config;
use crate::config::method::CachedStops;
use crate::domain::answer::Answer;
use crate::domain::problem::{Ascent, OutputType, Problem};
use crate::domain::simulation::{Outputs, Simulation};
use crate::domain::standing::Standing;
use crate::input::text::{excerpt, shell_word};
use crate::method::truth::Truth;
use crate::method::{Method, MethodName};
use crate::nomad::exposure::Exposure;
use crate::nomad::params::Params;
use crate::nomad::statement;
use crate::nomad::violation::Measure;

/// What keeps a run's estimates harmless, and the entry that calls for it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shield {
    entry: String,
    guard: Guard,
    /// What the user can do about it, or why nothing.
    remark: &'static str,
}

/// What becomes of a stop.
#[derive(Clone, Debug, PartialEq)]
enum Guard {
    /// NOMAD is told that the point failed, unless it violates an EB constraint. The saving stays.
    Withhold,
    /// The point goes on to the truth, with the same exception.
    Verify,
    /// It goes on to the truth, unless a true point beats it by NOMAD's own measure.
    Measure(Measure),
    /// There are no stops at all.
    TruthOnly,
}

const UNKNOWN: &str = ". fidgate does not know this entry. To save, check its spelling, remove \
    it, or upgrade fidgate";
const OWN_RANKING: &str = ". That algorithm ranks points in a way of its own";
const DISCO: &str = ". DiscoMADS needs the true values of all points";
const CACHE: &str = ". To save more, remove it: the store resumes a run, and `fidgate export` \
    writes a cache of true values. Or set \"cached_stops\": \"fail\"";

impl Shield {
    /// The shield for a run on this parameter file, if it needs one.
    pub fn of(config: &Config, params: &Params) -> Option<Self> {
        let has_barrier = config.problem.output_types.contains(&OutputType::ExtremeBarrier);
        let exposure = Exposure::of(params).filter(|_| config.method != MethodName::Truth)?;
        let (entry, guard, remark) = match exposure {
            Exposure::Unknown(entry) => (entry, Guard::TruthOnly, UNKNOWN),
            Exposure::Everywhere(entry) if entry.starts_with("DISCO") => {
                (entry, Guard::TruthOnly, DISCO)
            }
            Exposure::Everywhere(entry) => (entry, Guard::TruthOnly, OWN_RANKING),
            Exposure::WithinRun(entry) => (entry, Guard::Withhold, ""),
            // NOMAD never asks again for a point that its cache has as failed. That could be a
            // later run's X0, or its optimum, so only the user may choose this.
            Exposure::Cached(entry) if config.cached_stops == CachedStops::Fail => {
                (entry, Guard::Withhold, "")
            }
            Exposure::Cached(entry) if has_barrier => (entry, Guard::Verify, CACHE),
            Exposure::Cached(entry) => (entry, Guard::TruthOnly, CACHE),
            Exposure::Violation(entry) => (entry, Guard::Measure(Measure::of(params)), ""),
        };
        Some(Self { entry: excerpt(entry), guard, remark })
    }

    /// What it does and why, for the user.
    pub fn explain(&self) -> String {
        let outcome = match self.guard {
            Guard::Withhold => {
                "a stopped point is reported as failed, unless it violates an EB constraint"
            }
            Guard::Verify => "only a violated EB constraint stops a point",
            Guard::Measure(_) => "a point stops only if a true one beats it by NOMAD's measure too",
            Guard::TruthOnly => "every point runs at the truth",
        };
        let Self { entry, remark, .. } = self;
        format!("under {entry}, NOMAD could take an estimate for its best, so {outcome}{remark}")
    }

    /// Marks the answers given under it, which no run under another may repeat.
    pub fn tag(&self) -> String {
        match &self.guard {
            Guard::Withhold => "-withhold".to_owned(),
            Guard::Verify => "-verify".to_owned(),
            Guard::Measure(measure) => {
                format!("-{:08x}", xxh3_64(format!("{measure:?}").as_bytes()) >> 32)
            }
            Guard::TruthOnly => "-truth".to_owned(),
        }
    }

    /// A safe answer. `evaluate` is the controller, at work on the point.
    pub fn answer(
        &self,
        problem: &Problem,
        standing: Option<Standing>,
        method: &dyn Method,
        blackbox: &mut dyn Blackbox,
        evaluate: impl Fn(&dyn Method, &mut dyn Blackbox) -> Result<Answer>,
    ) -> Result<Answer> {
        let is_harmless = |told: &Outputs| match &self.guard {
            Guard::Measure(measure) => {
                standing.is_some_and(|s| is_beaten(problem, measure, told, s))
            }
            _ => is_barred(problem, told),
        };
        let is_safe =
            |answer: &Answer| !answer.is_stopped() || answer.told.as_ref().is_none_or(is_harmless);
        match self.guard {
            Guard::TruthOnly => evaluate(&Truth, blackbox),
            Guard::Withhold => {
                let answer = evaluate(method, blackbox)?;
                Ok(if is_safe(&answer) { answer } else { Answer { told: None, ..answer } })
            }
            Guard::Verify | Guard::Measure(_) => {
                let first = evaluate(method, &mut KeptOpen(blackbox))?;
                if is_safe(&first) {
                    return Ok(Answer { cost: first.cost + blackbox.close()?, ..first });
                }
                let mut answer = evaluate(&Truth, blackbox)?;
                answer.cost += first.cost;
                (answer.exploration, answer.assignment) = (first.exploration, first.assignment);
                if problem.ascent != Ascent::Restarts {
                    (answer.baseline, answer.cost_if_resumed) = (Some(answer.cost), answer.cost);
                }
                Ok(answer)
            }
        }
    }
}

/// Whether the extreme barrier keeps these values from any list of best solutions.
fn is_barred(problem: &Problem, told: &Outputs) -> bool {
    let mut columns = problem.output_types.iter().zip(&told.0);
    columns.any(|(&kind, &value)| kind == OutputType::ExtremeBarrier && value > problem.epsilon)
}

/// Whether the run's best true point keeps these values from being NOMAD's answer.
fn is_beaten(problem: &Problem, measure: &Measure, told: &Outputs, standing: Standing) -> bool {
    let (best_f, best_h) = match standing {
        Standing::Feasible(f) => (f, measure.most(0.0)),
        // Phase one goes by the same norm, over values that are not kept.
        Standing::Infeasible(least) if least.eb > 0.0 => return false,
        Standing::Infeasible(least) => (least.f, measure.most(least.pb)),
    };
    let h = measure.h(&statement::values(problem, told));
    let is_worse =
        !problem.has_several_objectives() && told[problem.objective] > best_f + problem.epsilon;
    is_barred(problem, told)
        || match measure.is_feasible(best_h) {
            true => is_worse || !measure.is_feasible(h),
            false => is_worse && h > best_h + problem.epsilon,
        }
}

/// Leaves a stream running when the controller is done, in case the point has to go on.
struct KeptOpen<'a>(&'a mut dyn Blackbox);

impl Blackbox for KeptOpen<'_> {
    fn known(&self) -> &[Simulation] {
        self.0.known()
    }

    fn simulate(&mut self, fidelity: f64) -> Result<f64> {
        self.0.simulate(fidelity)
    }

    fn close(&mut self) -> Result<f64> {
        Ok(0.0)
    }
}

impl Engine {
    /// What to say if NOMAD's cache holds estimates already, from a run without a shield.
    pub(crate) fn cached_estimates(&self, params: &Params) -> Result<Option<String>> {
        let Some(path) = params.cache_file().filter(|path| path.is_file()) else { return Ok(None) };
        let count = self.store.read(|view| {
            let lines = fs::File::open(&path).into_iter().flat_map(|f| BufReader::new(f).lines());
            let mut count = 0;
            for (x, cached) in lines.map_while(Result::ok).filter_map(|line| cache_entry(&line)) {
                let records = view.point(&x)?;
                let is_cached = |outputs: &Option<Outputs>| {
                    outputs.as_ref().is_some_and(|own| self.config.problem.printed(own) == cached)
                };
                let is_told = |answer: &Answer| is_cached(&answer.told);
                let truth = self.config.problem.true_fidelity();
                let is_true = |s: &Simulation| s.fidelity == truth && is_cached(&s.outputs);
                count += usize::from(
                    records.answers.iter().any(|answer| answer.is_stopped() && is_told(answer))
                        && !records.simulations.iter().any(is_true)
                        && !is_barred(&self.config.problem, &cached),
                );
            }
            Ok(count)
        })?;
        Ok((count > 0).then(|| {
            format!(
                "NOMAD's cache {} holds {count} estimate(s) that it could take for its best. \
                 Replace it with true values: fidgate export {} --format nomad-cache -o {}",
                path.display(),
                shell_word(&self.config.path),
                shell_word(&path)
            )
        }))
    }
}

/// The point and the outputs of `( x ) BB_EVAL_OK ( outputs ) ...`.
fn cache_entry(line: &str) -> Option<(Vec<f64>, Outputs)> {
    let (x, rest) = line.trim_start().strip_prefix('(')?.split_once(") BB_EVAL_OK (")?;
    let values =
        |text: &str| text.split_whitespace().map(|w| w.parse().unwrap_or(f64::NAN)).collect();
    Some((values(x), Outputs(values(rest.split_once(')')?.0))))
}
