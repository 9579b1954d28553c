//! The features of NOMAD under which an estimate could become a best solution.
//!
//! An estimate is safe because it is infeasible, or worse than the run's incumbent. That holds
//! under the entries of `safe_entries`, and under any other it is taken not to. Some of those let
//! NOMAD judge a point where the incumbent does not count. `docs/reliability.md` goes through them.

use super::params::{Norm, Params};
use super::{safe_entries, vector};

/// How an estimate would get out, and the entry that lets it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exposure<'a> {
    /// Nothing is known of the entry.
    Unknown(&'a str),
    /// The algorithm acts on the values of any point, or ranks points in a way of its own.
    Everywhere(&'a str),
    /// A later run reads the answers, with other bounds, fixed variables or budget.
    Cached(&'a str),
    /// A part of this run picks a best without knowing the incumbent.
    WithinRun(&'a str),
    /// NOMAD has another idea than the methods of what is feasible, or nearer to it.
    Violation(&'a str),
}

/// The algorithms that may follow `LH_EVAL`. They start again from `X0`.
const AFTER_HYPERCUBE: [&str; 2] = ["QP_OPTIMIZATION", "RANDOM_ALGO_OPTIMIZATION"];

impl<'a> Exposure<'a> {
    /// The widest that a parameter file has.
    pub fn of(params: &'a Params) -> Option<Self> {
        let first_on = |names: &[&'static str]| names.iter().copied().find(|n| params.is_on(n));
        let cached = || {
            let restart = first_on(&["HOT_RESTART_WRITE_FILES", "HOT_RESTART_READ_FILES"]);
            restart.or(params.cache_file().map(|_| "CACHE_FILE"))
        };
        let within_run = || {
            let has_hypercube = params.word("LH_EVAL").and_then(vector::index) > Some(0);
            let is_ours = params.word("SURROGATE_EXE").is_some_and(|exe| exe.contains("fidgate"));
            first_on(&[
                "HOT_RESTART_ON_USER_INTERRUPT",
                "PSD_MADS_OPTIMIZATION",
                "SSD_MADS_OPTIMIZATION",
                "COOP_MADS_OPTIMIZATION",
            ])
            .or((has_hypercube && first_on(&AFTER_HYPERCUBE).is_some()).then_some("LH_EVAL"))
            .or(is_ours.then_some("SURROGATE_EXE"))
        };
        let violation = || {
            ((params.h_min() > 0.0).then_some("H_MIN"))
                .or(params.equalities().next().map(|_| "EQPB"))
                .or((params.h_norm != Norm::L2).then_some("H_NORM"))
        };
        let everywhere =
            first_on(&["DISCO_MADS_OPTIMIZATION"]).or(first_on(&safe_entries::OWN_RANKING));
        (everywhere.map(Self::Everywhere))
            .or_else(|| unknown(params).map(Self::Unknown))
            .or_else(|| cached().map(Self::Cached))
            .or_else(|| within_run().map(Self::WithinRun))
            .or_else(|| violation().map(Self::Violation))
    }
}

/// NOMAD passes over a line without a value, and no version has an entry such as `%` or `//`.
fn unknown(params: &Params) -> Option<&str> {
    let is_name = |name: &str| {
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    let entries = params.entries.iter().filter(|entry| !entry.values.is_empty());
    entries.map(|entry| entry.name.as_str()).find(|name| {
        is_name(name) && !safe_entries::is_known(name) && !safe_entries::OWN_RANKING.contains(name)
    })
}
