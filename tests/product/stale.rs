//! After a change of the simulator, no old result is served in silence.

use serde_json::json;

use crate::project::*;

const ECHO: &str = "read a b < $1; echo $a >> calls.log; echo $a $b";

/// A store with three points, of which the second is the best.
fn used(script: &str, blackbox: serde_json::Value, files: &[(&str, &str)]) -> Project {
    let project = Project::shell(script, json!({ "method": "truth", "blackbox": blackbox }));
    files.iter().for_each(|(name, text)| project.write(name, text));
    project.eval("old", "3 -1, 1 -1, 2 -1");
    project.take_calls();
    project
}

#[test]
fn whatever_decides_the_results_is_watched() {
    let command = |last: &str| json!({ "command": ["sh", "sim.sh", "{x}", last] });
    let reads = "read a b < $1; echo $a $(cat data/limit)";
    for (script, blackbox, file, edited) in [
        (ECHO, json!({}), "sim.sh", "echo 0 0"),
        (reads, command("data/limit"), "data/limit", "5"),
        (reads, command("--limits=data/limit"), "data/limit", "5"),
        (
            reads,
            json!({ "command": ["sh", "-c", "sh sim.sh {x} < data/limit"] }),
            "data/limit",
            "5",
        ),
        (reads, json!({ "depends_on": ["data"] }), "data/limit", "5"),
        ("sh $(dirname $0)/inner.sh $1", json!({}), "inner.sh", "echo 0 0"),
    ] {
        let project = used(script, blackbox, &[("data/limit", "-1"), ("inner.sh", ECHO)]);
        let before = project.read(file);
        project.write(file, edited);
        has(&both(&mut project.fidgate("inspect config.json")).1, &format!("{file} changed"));
        let stale = format!("stale: {file} changed, and so did the results: ( 1 -1 ) gave 1 -1");
        has(&refused(&mut project.eval_command("new", "3 -1")), &stale);
        let calls = project.records("simulation").len();
        has(&refused(&mut project.fidgate("check config.json")), &stale);
        assert_eq!(project.records("simulation").len(), calls);
        project.write(file, before);
        assert_eq!(project.eval("new", "3 -1"), "3 -1");
    }
}

#[test]
fn so_are_the_launchers_variables_and_a_streams_truth() {
    let project = used("echo $MESH -1", json!({ "launcher": ["env", "MESH=1"] }), &[]);
    project.set(json!({ "blackbox": { "launcher": ["env", "MESH=2"] } }));
    has(&refused(&mut project.eval_command("new", "3 -1")), "the launcher's variables changed");
    ok(&mut project.fidgate("adopt config.json"));
    assert_eq!(project.eval("new", "3 -1, 4 -1"), "1 -1, 2 -1");

    let project =
        used("for i in 1 2 3; do echo $i$2 -1; done", json!({ "outputs": "stream" }), &[]);
    project.set(json!({ "fidelities": [0.1, 1, 2] }));
    has(&refused(&mut project.eval_command("new", "3 -1")), "the stream's fidelities changed");
}

#[test]
fn a_touch_costs_nothing_and_a_harmless_edit_two_calls() {
    let project = used(ECHO, json!({}), &[]);
    project.write("sim.sh", ECHO);
    assert_eq!(both(&mut project.eval_command("old", "1 -1")), ("1 -1\n".into(), String::new()));
    assert_eq!(project.take_calls(), [""; 0]);

    project.write("sim.sh", format!("# rebuilt\n{ECHO}"));
    has(&both(&mut project.eval_command("old", "5 -1")).1, "sim.sh changed. 2 stored point(s)");
    assert_eq!(project.take_calls(), ["1", "2", "5"]);
    has(&both(&mut project.eval_command("new", "3 -1, 1 -1")).1, "from before sim.sh changed");
    assert_eq!(
        (project.take_calls().len(), project.inspect()["simulations"].clone()),
        (0, json!(6))
    );
}

#[test]
fn a_change_that_the_probes_miss_still_makes_no_false_best() {
    let project = used(ECHO, json!({}), &[]);
    project.write("sim.sh", format!("grep -q ^3 $1 && echo 3 1 && exit; {ECHO}"));
    assert_eq!(project.eval("new", "7 -1"), "7 -1");
    has(
        &refused(&mut project.eval_command("new", "3 -1")),
        "gave 3 -1 at fidelity 1, and now gives 3 1",
    );
}

#[test]
fn a_mended_simulator_is_asked_again_where_it_failed() {
    let project = used(&format!("grep -q ^3 $1 && exit 1; {ECHO}"), json!({}), &[]);
    project.write("sim.sh", ECHO);
    assert_eq!(project.eval("new", "3 -1"), "3 -1");
}

#[test]
fn a_log_that_the_command_names_is_no_change() {
    let project = used(ECHO, json!({ "command": ["sh", "sim.sh", "{x}", "calls.log"] }), &[]);
    for point in ["4 -1", "5 -1", "6 -1"] {
        assert_eq!(both(&mut project.eval_command("old", point)).1, "");
    }
    assert_eq!(project.take_calls(), ["1", "4", "5", "6"]);
}

#[test]
fn failures_and_trials_do_not_stand_in_the_way_of_a_corrected_config() {
    let project = Project::shell("[ $1 = -m ] || exit 2; echo $2 -1 7", json!({}));
    assert_eq!(project.eval("r", "1 1"), "nan nan");
    let failures = project.read("config.jsonl");
    project.set(json!({ "blackbox": { "command": ["sh", "sim.sh", "-m", "{fidelity}", "{x}"] } }));
    project.params("BB_OUTPUT_TYPE OBJ EB EXTRA_O");
    assert_eq!(project.inspect()["points"], 0);
    has(&both(&mut project.fidgate("check config.json")).1, "config.jsonl.old1");
    assert_eq!(project.read("config.jsonl.old1"), failures);

    project.write("sim.sh", "echo 1$2 -1 7");
    assert_eq!(project.json("check config.json")["levels"][2]["outputs"], json!([11.0, -1.0, 7.0]));
}

#[test]
fn pythons_packages_are_watched_wherever_they_lie() {
    let main = "import sys\nfrom . import limits\nprint(sys.argv[1], limits.MOST)\n";
    let run = ["python3", "-BS", "-m", "plant", "{coords}"];
    for (blackbox, root) in [
        (json!({ "command": run }), ""),
        (json!({ "command": run, "launcher": ["env", "PYTHONPATH=lib"] }), "lib/"),
        (json!({ "command": ["python3", "-BS", "app/go.py", "{coords}"] }), "app/"),
    ] {
        let [init, entry, limits] =
            ["__init__", "__main__", "limits"].map(|name| format!("{root}plant/{name}.py"));
        let files = [
            (&*init, ""),
            (&*entry, main),
            (&*limits, "MOST = -1"),
            ("app/go.py", "import plant.__main__"),
        ];
        let project = used("", blackbox, &files);
        project.write(&limits, "MOST = 0.123456");
        has(
            &refused(&mut project.eval_command("old", "3 -1")),
            &format!("stale: {limits} changed"),
        );
    }
}

/// Its limit is in a file that only its code names. Below the truth, it stops no point.
fn with_hidden_data() -> Project {
    let project = Project::new("getline most < \"most\"; print a + fid, b - most", json!({}));
    project.write("most", "9");
    project.write("h.txt", "3 1\n1 1\n2 1\n");
    ok(&mut project.fidgate("sample config.json --points h.txt"));
    project.eval("old", "3 1, 1 1, 2 1");
    project.take_calls();
    project
}

#[test]
fn a_new_run_repeats_one_cheap_call_at_the_best_point() {
    let project = with_hidden_data();
    assert_eq!(both(&mut project.eval_command("new", "3 1")), ("4 -8\n".into(), String::new()));
    project.eval("new", "1 1");
    assert_eq!(project.take_calls(), ["0.01 1 1"]);
    assert_eq!(project.column("answer", "cost")[4], project.column("answer", "cost")[1]);
}

#[test]
fn a_change_that_no_file_shows_is_refused_until_it_is_undone_or_adopted() {
    let project = with_hidden_data();
    let stale = "( 1 1 ) gave 1.01 -8 at fidelity 0.01, and now gives 1.01 0.5";
    project.write("most", "0.5");
    for command in ["solve config.json --budget 3", "check config.json"] {
        has(&refused(&mut project.fidgate(command)), stale);
    }
    for run in ["new", "old"] {
        has(&refused(&mut project.eval_command(run, "3 1")), stale);
    }
    has(&both(&mut project.fidgate("inspect config.json")).1, stale);

    project.write("most", "9");
    assert_eq!(project.eval("old", "3 1"), "4 -8");
    assert_eq!(both(&mut project.fidgate("inspect config.json")).1, "");

    project.write("most", "0.5");
    refused(&mut project.eval_command("new", "3 1"));
    has(&ok(&mut project.fidgate("adopt config.json")), "now belongs");
    assert_eq!(project.eval("new", "3 1, 0 0"), "4 -8, 1 -0.5");
    project.write("most", "0.25");
    has(&refused(&mut project.eval_command("newer", "3 1")), "( 0 0 ) gave");
}

#[test]
fn trials_of_a_simulator_that_has_changed_unseen_make_way() {
    let project = Project::new("getline most < \"most\"; print a, b - most", json!({}));
    project.write("most", "9");
    ok(&mut project.fidgate("check config.json"));
    project.write("most", "1");
    assert_eq!(project.eval("r", "5 5"), "5 4");
}

#[test]
fn noise_and_last_digits_are_no_change() {
    for (size, is_noise) in [("1e-11", false), ("0.1", true)] {
        let body = format!(
            "while ((getline line < \"calls.log\") > 0) n++; close(\"calls.log\")\n\
             print a + {size} * sin(n), b"
        );
        let project = Project::new(&body, json!({ "method": "truth" }));
        project.eval("old", &(1..=10).map(|a| format!("{a} -1")).collect::<Vec<_>>().join(","));
        let said = both(&mut project.eval_command("new", "3 -1")).1;
        assert_eq!(
            (said.contains("noisy: repeats of one call differ, f by"), said.is_empty()),
            (is_noise, !is_noise)
        );
        project.simulator(&format!("# rebuilt\n{body}"));
        has(&both(&mut project.eval_command("new", "1 -1")).1, "gave the same results");
    }
}
