//! An entry of `outputs`: a goal, a limit, an equality, or a value that is only recorded.

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use crate::domain::number::exact;
use crate::domain::problem::Role;

#[derive(Debug, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "an object such as { \"name\": \"mass\", \"goal\": \"minimize\" }"
)]
pub(in crate::config) struct Entry {
    pub name: Option<String>,
    goal: Option<Goal>,
    at_most: Option<f64>,
    at_least: Option<f64>,
    equals: Option<f64>,
    tolerance: Option<f64>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Goal {
    #[serde(alias = "minimise", alias = "min")]
    Minimize,
    #[serde(alias = "maximise", alias = "max")]
    Maximize,
}

impl Entry {
    pub(super) fn check(&self) -> Result<Role> {
        let Self { goal, at_most, at_least, equals, tolerance, .. } = *self;
        ensure!(
            tolerance.is_none() || equals.is_some(),
            "`tolerance` goes with `equals`. Remove it, or move the limit itself"
        );
        Ok(match (goal, at_most.or(at_least), equals) {
            (None, None, None) => Role::Recorded,
            (Some(Goal::Minimize), None, None) => Role::Minimize,
            (Some(Goal::Maximize), None, None) => Role::Maximize,
            (None, Some(_), None) => {
                if let Some((least, most)) = at_least.zip(at_most) {
                    check_order(least, most)?;
                    ensure!(
                        least < most,
                        "`at_least` and `at_most` are the same. Write \"equals\": {}, with a \
                         `tolerance`",
                        exact(most)
                    );
                }
                Role::Within { at_least, at_most }
            }
            (None, None, Some(value)) => {
                let tolerance = tolerance.filter(|&tolerance| tolerance > 0.0).context(
                    "`equals` needs a `tolerance` above 0, since no simulator hits a value \
                     exactly. Give one, in the output's own unit",
                )?;
                Role::Equals { value, tolerance }
            }
            (Some(_), ..) => bail!(
                "it has both a goal and a limit. Keep one; for both, have the simulator print the \
                 value twice, and give each its own entry"
            ),
            (None, Some(_), Some(_)) => bail!("it has both `equals` and a limit. Keep one"),
        })
    }
}

pub(super) fn check_order(at_least: f64, at_most: f64) -> Result<()> {
    ensure!(
        at_least <= at_most,
        "`at_least` is {}, above `at_most`, which is {}. Swap them",
        exact(at_least),
        exact(at_most)
    );
    Ok(())
}
