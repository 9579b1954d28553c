//! `fidgate solve --workers`, with real processes.

use std::os::unix::process::CommandExt;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::caller::*;
use crate::project::*;

/// The starts whose second coordinate is above this hang, once they have said who they are.
fn hanging_above(project: &Project, most: f64) {
    let hang = r#"system("echo $$ >> stuck; exec sleep 1000")"#;
    project.simulator(&format!("if (b > {most}) {hang}; {BOWL}"));
    project.set(json!({ "fidelities": [1], "blackbox": { "timeout_s": 1000 } }));
}

fn nothing_is_left_running(project: &Project) {
    eventually("the simulators' end", || !project.read("stuck").lines().any(is_alive));
}

fn claims(project: &Project) -> usize {
    let names = project.dir.read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    names.filter(|name| name.to_string_lossy().contains(".claim-")).count()
}

#[test]
fn ctrl_c_or_a_kill_with_64_in_flight_loses_only_those() {
    for name in ["INT", "KILL"] {
        let project = many_starts(67);
        hanging_above(&project, 5.025);
        project.set(json!({ "blackbox": { "kill_grace_s": 0.1 } }));
        let mut command = project.fidgate("solve config.json --workers 64 --time 1h --json");
        let child =
            interruptible(&mut command).process_group(0).stdout(Stdio::piped()).spawn().unwrap();
        eventually("64 calls", || project.read("stuck").lines().count() == 64);
        signal(name, &format!("-{}", child.id()));
        let output = finish(child);
        nothing_is_left_running(&project);
        assert_eq!(output.status.code(), (name == "INT").then_some(130));
        let statuses = list(&project.column("simulation", "status"));
        assert_eq!(statuses.iter().filter(|status| *status == "ok").count(), 3);
        assert!(statuses.iter().all(|status| status == "ok" || status == "closed"));

        project.take_calls();
        assert_eq!(project.json("solve config.json --target 50")["best"]["f"], 50.0);
        assert!(project.take_calls().len() <= 1 && claims(&project) == 0);
    }
}

#[test]
fn at_the_target_the_other_calls_are_ended_and_charged_for_what_they_ran() {
    let project = many_starts(3);
    // The first start lasts until the others have begun. Its cost is 7, however long that takes.
    let script = "read a b < $1; [ $b = 5 ] || { echo $$ >> stuck; exec sleep 1000; }\n\
                  until [ $(wc -l < stuck) = 2 ]; do sleep 0.02; done; echo cost=7; echo 50 -4";
    project.write("stuck", "");
    project.write("sim.sh", script);
    project.set(json!({ "fidelities": [1], "blackbox": { "command": ["sh", "sim.sh", "{x}"] } }));
    let printed = ok(&mut project.fidgate("solve config.json --workers 3 --target 50"));
    has(&printed, "The 3 workers, over");
    has(&printed, "The target is reached");
    nothing_is_left_running(&project);
    let records = project.records("simulation");
    let rate = |record: &Value| number(&record["cost"]) / number(&record["seconds"]);
    for record in &records[1..] {
        assert!(
            record["cancelled"] == true && (rate(record) / rate(&records[0]) - 1.0).abs() < 1e-9
        );
    }
    assert_eq!(records.len(), 3);
}

#[test]
fn a_time_limit_ends_a_call_that_never_would() {
    let project = many_starts(1);
    hanging_above(&project, -100.0);
    let outcome = project.json("solve config.json --time 1");
    assert_eq!(json!([outcome["ended"], outcome["best"]]), json!(["time", null]));
    nothing_is_left_running(&project);
}

#[test]
fn a_resident_simulators_call_is_cancelled_too() {
    let project = many_starts(2);
    let script = "while read fid a b; do [ $b = 5 ] || { echo $$ >> stuck; exec sleep 1000; }\n\
                  until [ -s stuck ]; do sleep 0.02; done; echo 50 -4; done";
    project.write("sim.sh", script);
    let blackbox = json!({ "command": ["sh", "sim.sh"], "resident": true, "cost_pattern": null });
    project.set(json!({ "fidelities": [1], "blackbox": blackbox }));
    assert_eq!(project.json("solve config.json --workers 2 --target 50")["cancelled_calls"], 1);
    nothing_is_left_running(&project);
}

#[test]
fn a_call_that_is_killed_from_outside_is_tried_again() {
    let script = "mkdir tried 2> /dev/null && kill -s KILL $$; echo 50 -4";
    let project = Project::shell(script, json!({ "fidelities": [1] }));
    assert_eq!(project.json("solve config.json --target 50")["best"]["x"], json!([5.0, 5.0]));
    assert_eq!(project.column("simulation", "status"), json!(["killed", "ok"]));
}

#[test]
fn a_full_disk_is_said_once_and_no_result_is_lost() {
    let project = Project::new(BOWL, json!({ "fidelities": [1] }));
    // The limit on a file's size is soon reached by the store, and then by its rescue.
    let script =
        "trap '' XFSZ; ulimit -f 4; fidgate solve config.json --budget 15 --no-nomad --json";
    let (stdout, stderr) = both(project.program("sh").args(["-c", script]));
    assert_eq!(stderr.matches("cannot write to the store").count(), 1, "{stderr}");
    assert_eq!(serde_json::from_str::<Value>(&stdout).unwrap()["truths"], 15);

    ok(&mut project.fidgate("adopt config.json"));
    let printed = stderr.lines().filter(|line| line.starts_with(r#"{"type":"simulation""#));
    let kept = project.read("config.jsonl") + &printed.collect::<Vec<_>>().join("\n");
    for call in project.take_calls() {
        let x: Vec<f64> = call.split(' ').skip(1).map(|word| word.parse().unwrap()).collect();
        has(&kept, &format!(r#""simulation","x":{}"#, json!(x)));
    }
}
