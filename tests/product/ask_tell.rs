//! `fidgate solve --ask-tell`, as a program that drives it meets it.

use serde_json::{Value, json};

use crate::caller::*;
use crate::project::*;

fn best_f(result: &Value) -> f64 {
    number(&result["best"]["f"])
}

#[test]
fn a_serial_caller_gets_the_optimum_and_an_account_of_every_call() {
    let project = tilted_problem(json!({}));
    let mut caller = Caller::start(&project, "--budget 14");
    assert_eq!(caller.greeting["outputs"], json!(["f", "reach"]));
    let trials = caller.finish(tilted);
    let result = caller.result();
    assert!((1.0..1.1).contains(&best_f(&result)), "{}", result["best"]);
    assert_eq!((&result["ended"], &result["warnings"]), (&json!("budget"), &json!([])));

    let history = list(&result["history"]);
    let told = |trial: &Value| json!([trial["x"], trial["fidelity"], tilted(trial)]);
    let listed = |row: &Value| json!([row["x"], row["fidelity"], row["outputs"]]);
    assert!(trials.iter().map(told).eq(history.iter().map(listed)));
    assert_eq!(number(&result["truths"]) + number(&result["cheap_calls"]), trials.len() as f64);
    let cost: f64 = trials.iter().map(|trial| number(&trial["fidelity"])).sum();
    assert!((number(&result["cost"]) - cost).abs() < 1e-9 && (cost - 14.0).abs() <= 1.0);
    assert!(caller.ask(3).is_empty() && caller.leave().status.success());
    assert_eq!(project.inspect()["best"]["f"], result["best"]["f"]);
}

#[test]
fn many_trials_answered_out_of_order_repeat() {
    let [first, again] = [(); 2].map(|()| {
        let project = tilted_problem(json!({}));
        let mut caller = Caller::start(&project, "--budget 30 --workers 6");
        let (mut random, mut held, mut seen) =
            (fastrand::Rng::with_seed(1), Vec::new(), Vec::new());
        loop {
            held.extend(caller.ask(6 - held.len()));
            let trial = held.swap_remove(random.usize(..held.len()));
            let reply = match seen.len() {
                9 => caller.say(json!({ "type": "fail", "id": trial["id"], "cost": 0.01 })),
                _ => caller.tell(&trial, tilted(&trial)),
            };
            seen.push(trial);
            if reply["done"] == true {
                let result = caller.result();
                assert!(
                    best_f(&result) < 1.2 && number(&result["cost"]) < 31.0,
                    "{}",
                    result["best"]
                );
                return seen;
            }
        }
    });
    assert_eq!(first, again);
}

#[test]
fn a_wrong_message_is_refused_and_nothing_is_lost() {
    let project = tilted_problem(json!({}));
    let mut caller = Caller::start(&project, "--budget 3");
    let trial = caller.ask(1).remove(0);
    for (line, expected) in [
        (&br#"{"type":"tell","id":1,"outputs":[50"#[..], "no JSON object"),
        (b"\xff[1]", "no JSON object"),
        (br#"{"type":"tell","id":1,"outputs":[NaN,1]}"#, "null for NaN"),
        (br#"{"type":"tel","id":1}"#, "`tell`"),
        (br#"{"type":"tell","id":1}"#, "`outputs` is missing"),
        (br#"{"type":"tell","id":1,"outputs":[50]}"#, "1 outputs where 2 were expected"),
        (br#"{"type":"tell","id":1,"outputs":[50,"far"]}"#, "not a number"),
        (br#"{"type":"tell","id":1,"outputs":{"f":50}}"#, "`reach` is missing"),
        (br#"{"type":"tell","id":1,"outputs":{"f":5,"reach":1,"g":2}}"#, "no output `g`"),
        (br#"{"type":"tell","id":1,"outputs":[50,5],"cost":-1}"#, "-1 is no cost"),
        (br#"{"type":"tell","id":1,"outputs":[50,5],"price":1}"#, "`cost`"),
        (br#"{"type":"tell","id":7,"outputs":[50,5],"time":1e9}"#, "no trial 7"),
        (br#"{"type":"fail","id":1,"outputs":[50,5]}"#, "only `tell`"),
        (br#"{"type":"ask","workers":0}"#, "`workers` from 1"),
        (br#"{"type":"ask","time":"noon"}"#, "time:"),
        (br#"{"type":"costs","costs":[1]}"#, "one per fidelity"),
        (br#"{"type":"known","nonlinear":[{"at_most":1}]}"#, "before the first `ask`"),
        (br#"{"type":"values","values":[]}"#, "not asked"),
        (
            br#"{"type":"data","results":[{"x":[1,0],"outputs":[1,1]},{"x":[1],"outputs":[1,1]}]}"#,
            "row 2",
        ),
    ] {
        let reply = caller.send(line);
        assert_eq!(reply["type"], "refused", "{reply}");
        has(reply["message"].as_str().unwrap(), expected);
    }
    assert_eq!(caller.result()["history"], json!([]));

    caller.tell(&trial, json!({ "reach": 5, "f": 50 }));
    let again = caller.send(r#"{"type":"tell","id":1,"outputs":[0,5]}"#);
    has(again["message"].as_str().unwrap(), "answered already");
    assert_eq!(caller.result()["history"][0]["outputs"], json!([50.0, 5.0]));
    assert!(number(&caller.result()["seconds"]) < 1e8);
}

#[test]
fn an_error_that_ends_the_run_is_a_message_too() {
    let project = tilted_problem(json!({ "fidelities": [1, 1] }));
    let caller = Caller::start(&project, "--budget 3");
    assert_eq!(
        json!([caller.greeting["type"], caller.greeting["kind"]]),
        json!(["error", "config"])
    );
    has(caller.greeting["message"].as_str().unwrap(), "config.json: fidelities");
    assert_eq!(caller.leave().status.code(), Some(1));
}

/// The trials of a second run, or the error that ends it.
fn go_on(
    project: &Project,
    first: &[Value],
    simulate: fn(&Value) -> Value,
) -> Result<Vec<Value>, String> {
    let (mut caller, mut trials) = (Caller::start(project, "--budget 2"), Vec::new());
    first.iter().for_each(|message| drop(caller.say(message.clone())));
    while let Some(trial) = caller.ask(1).pop() {
        let outputs = simulate(&trial);
        let told = json!({ "type": "tell", "id": trial["id"], "outputs": outputs, "cost": trial["fidelity"] });
        let reply = caller.send(told.to_string());
        if reply["type"] == "error" {
            return Err(reply["message"].to_string());
        }
        trials.push(json!([trial["x"], trial["fidelity"]]));
    }
    Ok(trials)
}

#[test]
fn what_was_told_outlasts_a_kill_and_is_checked_before_it_is_trusted() {
    let project = tilted_problem(json!({}));
    let (mut caller, mut told) = (Caller::start(&project, "--budget 100"), Vec::new());
    while told.len() < 25 {
        let trial = caller.ask(1).remove(0);
        caller.tell(&trial, tilted(&trial));
        told.push(json!([trial["x"], trial["fidelity"]]));
    }
    let best = caller.result()["best"].clone();
    caller.child.kill().unwrap();
    caller.leave();
    assert_eq!(Caller::start(&project, "--budget 1").result()["best"], best);

    let trials = go_on(&project, &[], tilted).unwrap();
    assert!(told.contains(&trials[0]) && trials[0][1] == 0.05, "{}", trials[0]);
    assert!(trials[1..].iter().all(|trial| !told.contains(trial)));

    let edited = |trial: &Value| json!([tilted(trial)[0], number(&tilted(trial)[1]) - 0.123456]);
    has(&go_on(&project, &[], edited).unwrap_err(), "is stale");
    // Only `recheck` sees a change of the truth alone.
    let finer = |trial: &Value| match trial["fidelity"] == 1.0 {
        true => json!([number(&tilted(trial)[0]) + 0.123456, tilted(trial)[1]]),
        false => tilted(trial),
    };
    let recheck = [json!({ "type": "recheck" })];
    assert!(go_on(&project, &recheck, tilted).is_ok());
    has(&go_on(&project, &recheck, finer).unwrap_err(), "is stale");
}

#[test]
fn a_lost_call_comes_again_and_is_no_fact_about_its_point() {
    let project = tilted_problem(json!({}));
    let mut caller = Caller::start(&project, "--budget 3");
    let mut lose = || {
        let trial = caller.ask(1).remove(0);
        caller.say(json!({ "type": "lost", "id": trial["id"] }));
        json!([trial["x"], trial["fidelity"]])
    };
    let lost = [lose(), lose(), lose(), lose()];
    assert!(lost[0] == lost[1] && lost[0] == lost[2] && lost[0] != lost[3], "{lost:?}");
    assert_eq!(caller.result()["cost"], 0.0);
    caller.leave();
    assert!(go_on(&project, &[], tilted).unwrap().contains(&lost[0]));
}

#[test]
fn earlier_data_is_free_and_is_stored_once() {
    let project = tilted_problem(json!({}));
    let row =
        |x: Value, f: f64| json!({ "x": x, "fidelity": 1, "outputs": { "f": f, "reach": x[0] } });
    // The last lies outside the bounds.
    let rows = [row(json!([5, 5]), 50.0), row(json!([1, 0]), 1.0), row(json!([11, 0]), -7.0)];
    for _ in 0..2 {
        let mut caller = Caller::start(&project, "--target 1");
        assert_eq!(caller.say(json!({ "type": "data", "results": rows }))["warnings"], json!([]));
        let other = caller.say(json!({ "type": "data", "results": [row(json!([1, 0]), 0.0)] }));
        has(&other["warnings"].to_string(), "left out");
        assert!(caller.ask(1).is_empty());
        let result = caller.result();
        assert_eq!(
            json!([result["best"]["f"], result["cost"], result["ended"]]),
            json!([1.0, 0.0, "target"])
        );
        assert!(list(&result["history"]).iter().map(|row| &row["earlier"]).eq([true; 3].iter()));
    }
    assert_eq!(project.column("answer", "f"), json!([1.0]));
}

#[test]
fn a_target_is_in_the_users_sign() {
    let outputs = json!([{ "goal": "maximize" }, { "at_least": 1 }]);
    let project = tilted_problem(json!({ "outputs": outputs }));
    let mut caller = Caller::start(&project, "--target -3");
    let negated = |trial: &Value| json!([-number(&tilted(trial)[0]), tilted(trial)[1]]);
    let is_enough = |trial: &&Value| {
        trial["fidelity"] == 1.0
            && number(&negated(trial)[0]) >= -3.0
            && point::<2>(trial)[0] >= 1.0
    };
    let trials = caller.finish(negated);
    assert_eq!(trials.iter().find(is_enough), trials.last());
    assert_eq!(caller.result()["best"]["f"], negated(trials.last().unwrap())[0]);
}

#[test]
fn noise_is_named_with_its_size_and_costs_one_cheap_call_where_there_is_none() {
    for deviation in [0.0, 0.5] {
        let project = tilted_problem(json!({}));
        let (mut caller, mut random) =
            (Caller::start(&project, "--budget 4"), fastrand::Rng::with_seed(3));
        let trials = caller.finish(|trial| {
            let normal = (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
            json!([number(&tilted(trial)[0]) + deviation * normal, tilted(trial)[1]])
        });
        let call = |trial: &Value| json!([trial["x"], trial["fidelity"]]);
        let is_repeat =
            |&at: &usize| trials[..at].iter().any(|other| call(other) == call(&trials[at]));
        let repeats: Vec<_> =
            (0..trials.len()).filter(is_repeat).map(|at| &trials[at]["fidelity"]).collect();
        let result = caller.result();
        let stderr = streams(&caller.leave()).1;
        if deviation == 0.0 {
            assert_eq!(json!([repeats, result["noise"], stderr]), json!([[0.05], null, ""]));
        } else {
            assert_eq!(repeats, [0.05; 3]);
            let deviations = &result["noise"]["deviations"];
            assert!((0.15..1.5).contains(&number(&deviations[0])) && deviations[1] == 0.0);
            has(&stderr, "noisy");
            has(result["warnings"][0].as_str().unwrap(), "f by about");
        }
    }
}

#[test]
fn without_a_cheap_call_the_repeat_waits_until_it_is_a_small_part() {
    let project = tilted_problem(json!({ "fidelities": [1] }));
    let trials = Caller::start(&project, "--budget 24").finish(tilted);
    let starts = (0..trials.len()).filter(|&at| trials[at]["x"] == trials[0]["x"]);
    assert_eq!(starts.collect::<Vec<_>>(), [0, 20]);
}

#[test]
fn the_example_in_perl_finds_the_best_can() {
    let project = Project::empty();
    project.copy("examples/ask-tell");
    let printed = ok(project.program("perl").arg("examples/ask-tell/can.pl"));
    // 6π r², with 2π r³ = 330, is 264.4.
    let area: f64 = printed.rsplit(' ').next().unwrap().trim().parse().unwrap();
    assert!((264.0..=266.0).contains(&area), "{printed}");
}

#[test]
fn no_trial_but_the_start_breaks_a_known_constraint() {
    let project = tilted_problem(json!({}));
    let mut caller = Caller::start(&project, "--budget 12");
    // Outside the circle of radius 2, and with b from 1 up. The best stored point is neither.
    caller.constraints = |x| json!([number(&x[0]).hypot(number(&x[1]))]);
    caller.say(json!({ "type": "data", "results": [{ "x": [1, 0], "outputs": [1, 1] }] }));
    let linear = json!([{ "coefficients": [0, 1], "at_least": 1 }]);
    caller.say(json!({ "type": "known", "linear": linear, "nonlinear": [{ "at_least": 2 }] }));
    assert_eq!(caller.result()["best"], Value::Null);

    for trial in caller.finish(tilted) {
        let [a, b] = point(&trial);
        assert!(b >= 1.0 - 1e-9 && a.hypot(b) >= 2.0 - 1e-6, "{trial}");
    }
    assert!((3.99..4.2).contains(&best_f(&caller.result())));
}

#[test]
fn a_wrong_answer_to_a_question_is_refused_and_the_question_comes_again() {
    let project = tilted_problem(json!({}));
    let mut caller = Caller::start(&project, "--budget 1");
    caller.say(json!({ "type": "data", "results": [{ "x": [1, 0], "outputs": [1, 1] }] }));
    let question = caller.send(r#"{"type":"known","nonlinear":[{"at_most":0}]}"#);
    assert_eq!(question["type"], "constraints");
    for wrong in [r#"{"type":"values","values":[[0,0]]}"#, r#"{"type":"ask"}"#, "}"] {
        assert_eq!(caller.send(wrong)["type"], "refused");
        assert_eq!(caller.hear(), question);
    }
    // A caller that leaves in mid-question leaves nothing waiting.
    assert!(caller.leave().status.success());
}

#[test]
fn a_front_is_in_the_users_sign_and_choices() {
    let variables = json!([{ "name": "a", "bounds": [0, 1] }, { "choices": ["poor", "good"] }]);
    let outputs =
        json!([{ "name": "gain", "goal": "maximize" }, { "name": "price", "goal": "minimize" }]);
    let project = tilted_problem(json!({ "variables": variables, "outputs": outputs }));
    let simulate = |trial: &Value| {
        let ([a], error) = (point(trial), 0.1 * (1.0 - number(&trial["fidelity"])));
        json!([a + error, a * a + f64::from(trial["x"][1] == "poor")])
    };
    let mut caller = Caller::start(&project, "--budget 3000");
    let calls = crate::clock::race(&mut caller, 3, crate::clock::steady, simulate);
    let front = list(&caller.result()["front"]);
    assert!(front.len() >= 8, "{front:?}");
    for pair in front.windows(2) {
        let falls = |k: usize| number(&pair[0]["outputs"][k]) > number(&pair[1]["outputs"][k]);
        assert!(falls(0) && falls(1), "{pair:?}");
    }
    for design in &front {
        let truth = calls
            .iter()
            .find(|call| call.trial["x"] == design["x"] && call.trial["fidelity"] == 1.0);
        assert_eq!(design["outputs"], simulate(&truth.unwrap().trial));
    }
    assert!(front.iter().filter(|design| design["x"][1] == "poor").count() <= 1);
}
