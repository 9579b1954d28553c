//! Workers and time limits, on a simulated clock.

use serde_json::{Value, json};

use crate::caller::*;

/// A call as the clock saw it.
pub struct Call {
    pub trial: Value,
    pub start: f64,
    pub end: f64,
    pub was_cancelled: bool,
}

/// Keeps so many workers busy until the run is done. A second costs 1.
pub fn race(
    caller: &mut Caller,
    workers: usize,
    mut seconds: impl FnMut(&Value) -> f64,
    mut simulate: impl FnMut(&Value) -> Value,
) -> Vec<Call> {
    let (mut now, mut running, mut ended) = (0.0, Vec::<Call>::new(), Vec::new());
    let mut useless = Vec::new();
    loop {
        let count = workers - running.len();
        let reply =
            caller.say(json!({ "type": "ask", "count": count, "workers": workers, "time": now }));
        for trial in list(&reply["trials"]) {
            running.push(Call {
                start: now,
                end: now + seconds(&trial),
                trial,
                was_cancelled: false,
            });
        }
        useless.extend(list(&reply["cancel"]));
        for call in running.iter_mut().filter(|call| useless.contains(&call.trial["id"])) {
            (call.end, call.was_cancelled) = (now, true);
        }
        running.sort_by(|a, b| b.end.total_cmp(&a.end));
        let Some(next) = running.last().map(|call| call.end) else {
            assert_eq!(reply["done"], true);
            return ended;
        };
        now = next.min(reply["wake"].as_f64().unwrap_or(f64::INFINITY));
        assert!(now.is_finite(), "it waits for a call that never ends");
        if let Some(call) = running.pop_if(|call| call.end == now) {
            let mut report = json!({ "type": "cancelled", "id": call.trial["id"], "time": now });
            if !call.was_cancelled {
                (report["type"], report["outputs"]) = ("tell".into(), simulate(&call.trial));
            }
            useless.extend(list(&caller.say(report)["cancel"]));
            ended.push(call);
        }
    }
}

/// A truth takes 100 seconds.
pub fn steady(trial: &Value) -> f64 {
    100.0 * number(&trial["fidelity"])
}

fn spent(calls: &[Call]) -> f64 {
    calls.iter().map(|call| call.end - call.start).sum()
}

#[test]
fn it_ends_within_its_time_and_starts_no_truth_that_cannot_finish() {
    for workers in [1, 4] {
        let project = tilted_problem(json!({}));
        let mut caller = Caller::start(&project, "--time 1250");
        let calls = race(&mut caller, workers, steady, tilted);
        let (last, result) = (calls.last().unwrap().end, caller.result());
        assert!((1050.0..1250.0).contains(&last), "{workers}: {last}");
        assert!(calls.iter().all(|call| call.start + steady(&call.trial) < 1250.0));
        assert!(
            result["ended"] == "time" && number(&result["best"]["f"]) < 2.0,
            "{}",
            result["best"]
        );
    }
}

#[test]
fn calls_that_never_end_hold_nothing_up_and_are_charged_for_what_they_ran() {
    let project = tilted_problem(json!({}));
    let mut caller = Caller::start(&project, "--budget 20000");
    let (mut random, mut counts) = (fastrand::Rng::with_seed(1), [0, 0]);
    let seconds = |trial: &Value| {
        let count = &mut counts[usize::from(trial["fidelity"] == 1.0)];
        *count += 1;
        if *count == 5 { f64::INFINITY } else { steady(trial) * 10f64.powf(random.f64() - 0.5) }
    };
    let calls = race(&mut caller, 4, seconds, tilted);
    let result = caller.result();
    assert!(number(&result["best"]["f"]) < 1.1, "{}", result["best"]);
    assert!(calls.iter().filter(|call| call.was_cancelled).count() >= 2);
    assert!((number(&result["cost"]) / spent(&calls) - 1.0).abs() < 1e-9);
}

#[test]
fn at_the_target_or_the_time_the_calls_in_flight_are_cancelled() {
    for (limit, end, moment) in [("--target 50", "target", 100.0), ("--time 500", "time", 490.0)] {
        let project = many_starts(8);
        let mut caller = Caller::start(&project, limit);
        let seconds =
            |trial: &Value| if trial["x"] == json!([5.0, 5.0]) { steady(trial) } else { 1e9 };
        let calls = race(&mut caller, 4, seconds, below_zero);
        let result = caller.result();
        assert_eq!((result["ended"].as_str(), calls.last().unwrap().end), (Some(end), moment));
        assert!(number(&result["cancelled_calls"]) >= 3.0 && result["best"]["f"] == 50.0);
    }
}

#[test]
fn many_workers_do_not_burn_a_small_budget() {
    for fidelities in [json!([1]), json!([0.05, 1])] {
        let project = many_starts(40);
        project.set(json!({ "fidelities": fidelities }));
        let calls = race(&mut Caller::start(&project, "--budget 600"), 64, steady, below_zero);
        assert!((500.0..=650.0).contains(&spent(&calls)), "{}", spent(&calls));
    }
}

/// The outputs of [`tilted`], for a parameter file.
fn below_zero(trial: &Value) -> Value {
    json!([tilted(trial)[0], 1.0 - number(&tilted(trial)[1])])
}
