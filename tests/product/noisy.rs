//! What `solve` reports of a random simulator.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::caller::*;
use crate::clock::{race, steady};
use crate::project::*;

const DEVIATION: f64 = 0.3;

/// [`tilted`], with noise on f that depends on the seed and on the point.
fn shaken(trial: &Value) -> Value {
    let [a, b] = point(trial).map(f64::to_bits);
    let mut random =
        fastrand::Rng::with_seed(trial["seed"].as_u64().unwrap() ^ a ^ b.rotate_left(32));
    let normal = (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
    json!([number(&tilted(trial)[0]) + DEVIATION * normal, tilted(trial)[1]])
}

/// The reported f is the mean of the last trials, whose seeds nothing before them had.
#[track_caller]
fn is_confirmed(result: &Value, trials: &[Value]) {
    let best = &result["best"];
    let (before, fresh) = trials.split_at(trials.len() - number(&best["fresh_truths"]) as usize);
    assert!(fresh.len() >= 4, "{best}");
    assert!(fresh.iter().all(|trial| trial["x"] == best["x"] && trial["fidelity"] == 1.0));
    let seeds: HashSet<_> = fresh.iter().map(|trial| &trial["seed"]).collect();
    assert!(
        seeds.len() == fresh.len() && before.iter().all(|trial| !seeds.contains(&trial["seed"]))
    );
    let mean =
        fresh.iter().map(|trial| number(&shaken(trial)[0])).sum::<f64>() / fresh.len() as f64;
    assert!((number(&best["f"]) - mean).abs() < 1e-12);
    let error = number(&best["error"]) * (fresh.len() as f64).sqrt() / DEVIATION;
    assert!((0.1..4.0).contains(&error) && best["errors"] == json!([best["error"], 0.0]), "{best}");
}

#[test]
fn its_values_come_from_fresh_truths_under_every_limit() {
    for (limit, workers, end) in [
        ("--budget 4000", 1, "budget"),
        ("--budget 4000", 4, "budget"),
        ("--time 3000", 1, "time"),
        ("--time 1500", 4, "time"),
        ("--target 10", 1, "target"),
    ] {
        let project = tilted_problem(json!({ "noisy": true }));
        let mut caller = Caller::start(&project, limit);
        let mut calls = race(&mut caller, workers, steady, shaken);
        calls.retain(|call| !call.was_cancelled);
        calls.sort_by_key(|call| call.trial["id"].as_u64());
        let result = caller.result();
        assert_eq!(json!([result["ended"], result["warnings"]]), json!([end, []]), "{limit}");
        assert_eq!(project.inspect()["best"]["f"], result["best"]["f"], "{limit}");
        assert!(end != "budget" || number(&result["cost"]) <= 4050.0);
        is_confirmed(&result, &calls.into_iter().map(|call| call.trial).collect::<Vec<_>>());
        assert_eq!(project.records("answer").last().unwrap()["f"], result["best"]["f"]);
    }
}

#[test]
fn a_lucky_draw_meets_no_target() {
    let project = tilted_problem(json!({ "noisy": true, "fidelities": [1] }));
    let (mut caller, mut luck) = (Caller::start(&project, "--target -5 --budget 30"), Some(-100.0));
    caller.finish(|trial| {
        json!([luck.take().unwrap_or(number(&shaken(trial)[0])), tilted(trial)[1]])
    });
    let result = caller.result();
    assert!(
        result["ended"] == "budget" && number(&result["best"]["f"]) > 0.0,
        "{}",
        result["best"]
    );
}

#[test]
fn a_command_gets_its_seeds_and_the_store_keeps_every_repeat() {
    let project = tilted_problem(json!({ "noisy": true }));
    let program =
        "BEGIN { srand(seed); print \"cost=\" fid; print a*a + b*b + 1 - fid + rand(), a }";
    project.write("sim.awk", program);
    let command = "awk -v a={a} -v b={b} -v fid={fidelity} -v seed={seed} -f sim.awk";
    let command: Vec<_> = command.split(' ').collect();
    project.set(json!({ "blackbox": { "command": command, "cost_pattern": "cost=(\\S+)" } }));
    let printed = ok(&mut project.fidgate("solve config.json --budget 12 --workers 2"));
    has(&printed, "by the mean of 4 fresh truths");
    has(&printed, " ± ");
    let records = project.records("simulation");
    let last = &records[records.len() - 4..];
    assert!(last.iter().all(|record| record["x"] == last[0]["x"]));
    assert_eq!(last.iter().map(|record| &record["seed"]).collect::<HashSet<_>>().len(), 4);
}
