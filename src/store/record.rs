//! The lines of a store. `docs/store.md` is the format's reference.

use serde::{Deserialize, Serialize};

use crate::domain::answer::Answer;
use crate::domain::assignment::Assignment;
use crate::domain::identity::Fingerprint;
pub use crate::domain::identity::Identity;
use crate::domain::simulation::{Outputs, Simulation};

/// The format that this version writes, and the newest that it reads.
pub const FORMAT: u64 = 1;

/// One line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Record {
    Header(Header),
    Run(Run),
    Simulation(Simulation),
    Answer(Answer),
    /// A point of H.
    Sample {
        x: Vec<f64>,
        fidelities: Vec<f64>,
    },
    Design(Design),
    /// Subproblem Q's solution, for the sample and settings that `setup` stands for.
    Assignment {
        setup: String,
        solution: Assignment,
    },
    /// A line that was cut short and then closed, or a kind of record that a later version added.
    #[serde(other)]
    Other,
}

/// The first line. Another stands wherever the simulator moved, or its files changed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Header {
    pub format: u64,
    /// The version that wrote it.
    pub fidgate: String,
    pub blackbox: Identity,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sources: Option<Fingerprint>,
}

/// Written with a run's first answer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub run: String,
    pub method: String,
    /// NOMAD's `SEED`.
    pub seed: i64,
    pub fidelities: Vec<f64>,
    /// Seconds since 1970.
    pub time: u64,
}

/// A Latin hypercube that was asked for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Design {
    pub size: usize,
    pub seed: u64,
    pub radius: f64,
    pub centre: Vec<f64>,
}

impl Identity {
    pub fn header(&self) -> Record {
        self.header_with(None)
    }

    pub(crate) fn header_with(&self, sources: Option<Fingerprint>) -> Record {
        Record::Header(Header {
            format: FORMAT,
            fidgate: env!("CARGO_PKG_VERSION").to_owned(),
            blackbox: self.clone(),
            sources,
        })
    }
}

impl Record {
    /// `None` for a damaged line.
    pub fn parse(line: &[u8]) -> Option<Self> {
        if line.trim_ascii().is_empty()
            || line.trim_ascii_end().ends_with(super::torn::MARK.as_bytes())
        {
            return Some(Self::Other);
        }
        // Nearly every line is one of these two, and knowing which halves the time to read it.
        if line.starts_with(br#"{"type":"simulation""#) {
            serde_json::from_slice(line).ok().map(Self::Simulation)
        } else if line.starts_with(br#"{"type":"answer""#) {
            serde_json::from_slice(line).ok().map(Self::Answer)
        } else {
            serde_json::from_slice(line).ok()
        }
    }

    /// The line, with its newline.
    pub fn to_line(&self) -> Vec<u8> {
        let mut line = serde_json::to_vec(self).expect("a record has only text keys");
        line.push(b'\n');
        line
    }

    /// Whether its lists have the lengths that the blackbox gives them.
    pub fn fits(&self, blackbox: &Identity) -> bool {
        let (m, printed) = (blackbox.constraints(), blackbox.output_types.len());
        let point = |x: &[f64]| x.len() == blackbox.dimension;
        let outputs = |outputs: &Option<Outputs>| {
            outputs.as_ref().is_none_or(|o| o.0.len() == printed + blackbox.derived().len())
        };
        let sums = |sums: &Option<Outputs>| sums.as_ref().is_none_or(|o| o.0.len() == printed);
        match self {
            Self::Simulation(s) => point(&s.x) && outputs(&s.outputs) && sums(&s.sums),
            Self::Answer(a) => {
                point(&a.x)
                    && outputs(&a.told)
                    && a.objectives.as_ref().is_none_or(|f| f.len() == blackbox.objectives())
                    && a.constraints.iter().all(|number| (1..=m).contains(number))
                    && a.assignment.as_ref().is_none_or(|levels| levels.len() == m)
                    && a.representative.as_ref().is_none_or(|fidelities| fidelities.len() == m)
            }
            Self::Sample { x, .. } | Self::Design(Design { centre: x, .. }) => point(x),
            Self::Run(run) => !run.fidelities.is_empty(),
            Self::Assignment { solution, .. } => solution.assignment.len() == m,
            Self::Header(_) | Self::Other => true,
        }
    }
}
