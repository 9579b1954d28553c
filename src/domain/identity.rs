//! What makes two simulators the same.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::choice::Choice;
use super::problem::{OutputType, Problem};
use super::role::{self, Derived};
use super::simulation::Outputs;

/// The blackbox that a store's data belongs to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    pub dimension: usize,
    /// Of the printed columns.
    pub output_types: Vec<OutputType>,
    /// Every setting that decides the simulator's results; null where the caller runs it.
    pub simulator: serde_json::Value,
    /// `None` where the data is read just as it is stored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub terms: Option<Terms>,
}

/// How a problem reads the data. It may change, and the data stays.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Terms {
    pub(crate) variables: Vec<String>,
    pub(crate) outputs: Vec<String>,
    /// Of each variable that has any, by its index.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) choices: Vec<(usize, Vec<Choice>)>,
    pub(crate) derived: Vec<Derived>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) not_computed: Option<f64>,
    /// Of all that decides which point is the best. An answer holds only under its own.
    pub(crate) digest: String,
}

impl Terms {
    fn of(problem: &Problem) -> Self {
        let variables = problem.variables.iter();
        let choices: Vec<_> = variables.clone().map(|v| v.choices.clone()).enumerate().collect();
        let ranges: Vec<_> = variables.map(|v| (v.lower, v.upper, v.step, v.fixed)).collect();
        let linear: Vec<_> =
            problem.linear.iter().map(|c| (&c.coefficients, c.lower, c.upper)).collect();
        let all = serde_json::json!([problem.roles, problem.not_computed, ranges, choices, linear]);
        Self {
            variables: problem.variable_names.clone(),
            outputs: problem.output_names.clone(),
            choices: choices.into_iter().filter(|(_, own)| !own.is_empty()).collect(),
            derived: problem.derived.clone(),
            not_computed: problem.not_computed,
            digest: format!("{:016x}", xxhash_rust::xxh3::xxh3_64(all.to_string().as_bytes())),
        }
    }

    /// A name that both have, but in other places.
    pub(crate) fn moved_name<'a>(&'a self, other: &Self) -> Option<&'a str> {
        let moved = |own: &'a [String], others: &[String]| {
            let pairs = own.iter().zip(others).filter(|(own, other)| own != other);
            pairs.map(|(own, _)| own.as_str()).find(|&own| others.iter().any(|other| other == own))
        };
        moved(&self.variables, &other.variables).or_else(|| moved(&self.outputs, &other.outputs))
    }
}

impl Identity {
    pub fn new(problem: &Problem, simulator: serde_json::Value) -> Self {
        Self {
            dimension: problem.dimension(),
            output_types: problem.printed_types(),
            simulator,
            terms: (!problem.derived.is_empty()).then(|| Terms::of(problem)),
        }
    }

    pub(crate) fn derived(&self) -> &[Derived] {
        self.terms.as_ref().map_or(&[], |terms| &terms.derived)
    }

    /// The digest of its terms; empty without any.
    pub(crate) fn digest(&self) -> &str {
        self.terms.as_ref().map_or("", |terms| &terms.digest)
    }

    /// Appends the derived columns to a stored line.
    pub(crate) fn judge(&self, outputs: &mut Outputs) {
        let printed = self.output_types.len();
        if let Some(terms) = self.terms.as_ref().filter(|_| outputs.0.len() == printed) {
            role::judge(outputs, printed, &terms.derived, terms.not_computed);
        }
    }

    /// An output with a limit on either side counts twice.
    pub fn constraints(&self) -> usize {
        let is_second_side = |pair: &&[Derived]| pair[0].from == pair[1].from;
        self.output_types.iter().filter(|kind| kind.is_constraint()).count()
            + self.derived().windows(2).filter(is_second_side).count()
    }

    /// Whether a stored `f` is the negative of the user's.
    pub(crate) fn maximizes(&self) -> bool {
        let is_goal =
            |d: &&Derived| self.output_types.get(d.from.0) == Some(&OutputType::Objective);
        self.derived().iter().find(is_goal).is_some_and(|goal| goal.sign < 0.0)
    }

    pub(crate) fn objectives(&self) -> usize {
        self.output_types.iter().filter(|&&kind| kind == OutputType::Objective).count()
    }

    /// Whether a line says no more than that its point failed: all that NOMAD judges is NaN.
    pub(crate) fn is_failure(&self, outputs: &Outputs) -> bool {
        let is_judged = |kind: &OutputType| kind.is_constraint() || *kind == OutputType::Objective;
        outputs.0.iter().zip(&self.output_types).all(|(v, kind)| v.is_nan() || !is_judged(kind))
    }

    /// Whether points and outputs mean the same. EB or PB is the solver's affair, not the data's;
    /// and so is every role, where terms apply them on reading.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        let alike =
            |(a, b): (&OutputType, &OutputType)| a == b || (a.is_constraint() && b.is_constraint());
        self.dimension == other.dimension
            && self.output_types.len() == other.output_types.len()
            && (self.terms.is_some()
                || other.terms.is_some()
                || self.output_types.iter().zip(&other.output_types).all(alike))
    }
}

/// What a simulator was made of at one time: its files, and some variables and settings.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    pub parts: BTreeMap<String, Part>,
    /// Files that its command names, but that it writes itself.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<String>,
    /// Python's packages were searched. Version 0.1.0 knew only of modules beside a script.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub sees_packages: bool,
    #[serde(default)]
    pub verdict: Verdict,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Part {
    /// Of the contents.
    pub digest: String,
    /// Of a file's size and dates. While it holds, the file need not be read.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub stamp: String,
}

/// What a fingerprint means for the results stored before it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Verdict {
    /// No contents are known to have changed.
    #[default]
    Same,
    /// Some have, but the points that were simulated again gave the same results.
    Alike { changed: String },
    /// They gave other results, so this simulator is refused.
    Differs {
        evidence: String,
        /// The fingerprint is as it was: only a repeated call showed the change.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        unseen: bool,
    },
    /// The user has declared that the results hold.
    Adopted,
}

impl Verdict {
    pub fn is_unseen(&self) -> bool {
        matches!(self, Self::Differs { unseen: true, .. })
    }
}

impl Fingerprint {
    /// The names of the parts that have come, gone, or other contents.
    pub fn changes(&self, earlier: &Self) -> Vec<String> {
        let gone = earlier.parts.keys().filter(|name| !self.parts.contains_key(*name));
        let differs = |name: &&String| match earlier.parts.get(*name) {
            Some(old) => old.digest != self.parts[*name].digest,
            None => earlier.sees_packages || !name.ends_with(".py"),
        };
        self.parts.keys().filter(differs).chain(gone).cloned().collect()
    }
}
