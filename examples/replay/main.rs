//! Replays a trace under each method:
//!
//!     cargo run --example replay -- nomad_params/solar3.json tests/data/solar3-seed0.tsv
//!
//! IDS and Inter-DS take the trace itself as their sample, free of charge.

mod trace;

use std::path::PathBuf;

use anyhow::{Result, bail};
use fidgate::config::Config;
use fidgate::method::{Strategy, ids, inter_ds};
use trace::{Trace, missed_incumbents, total_cost};

fn main() -> Result<()> {
    let [config, trace] = &std::env::args_os().skip(1).map(PathBuf::from).collect::<Vec<_>>()[..]
    else {
        bail!("usage: replay CONFIG TRACE");
    };
    let (config, trace) = (Config::load(config)?, Trace::read(trace)?);
    let (problem, sample) = (&config.problem, trace.as_sample(&config.problem));
    let (base, perfect) =
        (trace.replay(problem, &Strategy::Truth)?, trace.perfect_screening(problem));

    println!("method     cost  of truth  of perfect screening  as if resumed  incumbents missed");
    for (name, strategy) in [
        ("truth", Strategy::Truth),
        (
            "inter-ds",
            Strategy::Assigned(inter_ds::assign(problem, &sample, config.inter_ds_epsilon, false)),
        ),
        ("ids", Strategy::Assigned(ids::assign(problem, &sample, false))),
        ("ids-truth", Strategy::Assigned(ids::assign(problem, &sample, true))),
        ("dids", Strategy::Dids),
        ("auto", Strategy::Auto(config.stopped_values)),
    ] {
        let answers = trace.replay(problem, &strategy)?;
        let (cost, resumed) = (
            total_cost(&answers),
            answers.iter().map(|answer| answer.cost_if_resumed).sum::<f64>(),
        );
        let (of_truth, missed) = (cost / total_cost(&base), missed_incumbents(&base, &answers));
        println!(
            "{name:9}{cost:6.0}{of_truth:10.2}{:22.2}{:15.2}{missed:19}",
            cost / perfect,
            resumed / total_cost(&base)
        );
    }
    Ok(())
}
