//! Streams, draws, levels and stages; and simulators as they are.

use serde_json::{Value, json};

use crate::project::*;

fn stream(script: &str, method: &str) -> Project {
    Project::shell(
        &format!("read a b < $1; echo $2 >> calls.log\n{script}"),
        json!({ "method": method, "blackbox": { "outputs": "stream" } }),
    )
}

#[test]
fn a_stream_is_one_call_and_ends_once_the_point_is_decided() {
    let script = "echo starting; echo cost=1; echo $a $b; if [ $b = 1 ]; then echo $$ > pid; \
        sleep 1000; fi\n\
        echo cost=10; echo $a $b; echo cost=100; echo $a $b";
    let project = stream(script, "dids");
    project.set(json!({ "blackbox": { "cost_pattern": "cost=(\\S+)" } }));
    assert_eq!(project.eval("r", "3 -1, 2 -1, 1 -1, 0 1"), "3 -1, 2 -1, 1 -1, 0 1");
    assert!(project.read("pid").is_empty() || !is_alive(&project.read("pid")));
    assert_eq!(project.take_calls(), ["1"; 4]);
    assert_eq!(project.column("answer", "cost"), json!([100.0, 100.0, 100.0, 1.0]));
    let store = project.inspect();
    assert_eq!((&store["simulations"], &store["cost"]), (&json!(4), &json!(301.0)));
    assert_eq!(project.json("assign config.json")["costs"], json!([1.0, 9.0, 90.0]));
}

#[test]
fn a_labelled_stream_may_skip_levels_and_print_others() {
    for method in ["truth", "dids", "auto"] {
        let project = stream("echo 0.05 9 9; echo 0.1 8 8; echo 1.0 $a $b; sleep 1000", method);
        assert_eq!(project.eval("r", "3 -1"), "3 -1");
        assert_eq!(
            project.column("simulation", "status"),
            json!(["skipped", "ok", "ok", "closed"])
        );
    }
}

#[test]
fn a_stream_that_ends_early_late_or_badly_is_never_taken_for_the_truth() {
    let project = stream("echo 1 -1; echo 2 -1", "dids");
    let (stdout, stderr) = both(&mut project.eval_command("r", "3 -1"));
    assert_eq!((stdout.as_str(), project.take_calls().len()), ("nan nan\n", 1));
    has(&stderr, "ended early, after 2 of 3 levels");

    for (script, cause) in [
        ("for i in 1 2 3 4; do echo $i -1; done; sleep 1000", "more lines than"),
        ("for i in 1 2 3; do echo $i -1; done; exit 1", "status 1"),
    ] {
        let (stdout, stderr) = both(&mut stream(script, "dids").eval_command("r", "3 -1"));
        assert_eq!(stdout, "nan nan\n");
        has(&stderr, cause);
    }

    let project = stream("exit 1", "dids");
    assert_eq!((project.eval("r", "3 -1").as_str(), project.take_calls().len()), ("nan nan", 1));
}

#[test]
fn a_buffered_stream_is_diagnosed_with_its_cure() {
    let project = stream("sleep 0.5; printf '1 -1\\n2 -1\\n3 -1\\n'", "auto");
    has(&both(&mut project.eval_command("r", "5 5")).1, "stdbuf -oL");
    has(&ok(&mut project.fidgate("inspect config.json")), "buffers its output");
    has(&ok(&mut project.fidgate("check config.json")), "buffers its output");
}

/// Draw k gives x1 + k.
fn draws(print: &str, method: &str) -> Project {
    let project = Project::empty();
    project.write("params.txt", PARAMS);
    project.write("sim.awk", format!("{{ print first, count >> \"calls.log\"; {print} }}"));
    let command = ["awk", "-v", "first={first}", "-v", "count={count}", "-f", "sim.awk", "{x}"];
    let blackbox = json!({ "command": command, "outputs": "draws", "draws": 100 });
    project.write("config.json", json!({ "nomad_params": "params.txt", "blackbox": blackbox, "fidelities": [0.02, 0.1, 1], "method": method }).to_string());
    project
}

const LINE_PER_DRAW: &str = "for (k = first; k < first + count; k++) print $1 + k, $2";

#[test]
fn no_draw_runs_twice_and_the_result_is_the_plain_mean() {
    for print in [LINE_PER_DRAW, "print $1 + first + (count - 1) / 2, $2"] {
        let project = draws(print, "dids");
        assert_eq!(project.eval("r", "1 -1"), "51.5 -1");
        assert_eq!(project.take_calls(), ["1 2", "3 8", "11 90"]);
        assert_eq!(
            project.column("simulation", "outputs"),
            json!([[2.5, -1.0], [6.5, -1.0], [51.5, -1.0]])
        );
    }
}

#[test]
fn a_line_per_draw_gives_the_lower_levels_for_nothing() {
    let project = draws(LINE_PER_DRAW, "truth");
    project.eval("r", "1 -1");
    project.write("h.txt", "1 -1");
    ok(&mut project.fidgate("sample config.json --points h.txt"));
    assert_eq!(project.take_calls(), ["1 100"]);
    assert_eq!(project.inspect()["simulations"], 1);
}

#[test]
fn draws_that_do_not_add_up_are_explained() {
    let project = draws("print 1, 1; print 1, 1", "truth");
    has(&both(&mut project.eval_command("r", "1 1")).1, "2 lines for 100 draws");
    project.set(json!({ "fidelities": [0.1, 0.104, 1] }));
    has(
        &refused(&mut project.eval_command("r", "1 1")),
        "0.1 and 0.104 round to the same number of draws",
    );
}

fn levels(levels: Value, method: &str) -> Project {
    let project = Project::shell(
        "echo $1 >> calls.log; shift; echo \"$@\"",
        json!({ "fidelities": [1, 2], "method": method }),
    );
    project.set(json!({ "blackbox": { "command": null, "levels": levels } }));
    project
}

#[test]
fn each_level_may_be_another_program() {
    let project = levels(
        json!([{ "command": ["sh", "sim.sh", "coarse", "0", "{x2}"] }, { "command": ["sh", "sim.sh", "fine", "{coords}"] }]),
        "dids",
    );
    assert_eq!(project.eval("r", "3 -1"), "3 -1");
    assert_eq!(project.take_calls(), ["coarse", "fine"]);
}

#[test]
fn stages_each_compute_some_outputs_and_all_make_the_truth() {
    let stages = json!([{ "command": ["sh", "sim.sh", "one", "{x2}"], "computes": ["c1"] }, { "command": ["sh", "sim.sh", "two", "{x1}"], "computes": ["f"] }]);
    let project = levels(stages, "truth");
    assert_eq!(project.eval("r", "3 -1"), "3 -1");
    assert_eq!(project.take_calls(), ["one", "two"]);
    project.set(json!({ "method": "dids" }));
    assert_eq!(project.eval("s", "3 -1, 2 -1, 1 -1, 0 5"), "3 -1, 2 -1, 1 -1, 1e20 5");
    assert_eq!(project.take_calls(), ["one", "one", "two", "one", "two", "one"]);
}

#[test]
fn a_point_goes_in_and_a_result_comes_out_in_any_usual_way() {
    for (script, blackbox) in [
        (
            "read a b f; echo $a $b",
            json!({ "command": ["sh", "sim.sh"], "stdin": "{coords} {fidelity}" }),
        ),
        ("echo $1; echo $2", json!({ "command": ["sh", "sim.sh", "{coords}"] })),
        ("printf ' 1.5D+03, -2.0d0\\r\\n'", json!({})),
        (
            "echo 7 7; echo 'f = 1'; echo 'g = -2 ok'; echo 'f = 1500'",
            json!({ "pattern": ["f = (\\S+)", "g = (\\S+)"] }),
        ),
        (
            "echo 7 7; . ./deck; echo $a,$b > out",
            json!({ "input_files": [{ "template": "deck.in", "name": "deck" }], "result_file": "out" }),
        ),
    ] {
        let project = Project::shell(script, json!({ "method": "truth", "blackbox": blackbox }));
        project.write("deck.in", "a={x1}\nb={x2}\n");
        assert_eq!(project.eval("r", "1500 -2"), "1500 -2", "{script}");
    }
}

#[test]
fn a_scratch_folder_is_private_and_kept_only_for_a_failure_on_request() {
    let script = "ls -ld ${1%/*} >> calls.log; read a b < $1; echo 1 1; exit $a";
    let project =
        Project::shell(script, json!({ "method": "truth", "blackbox": { "scratch_dir": "tmp" } }));
    std::fs::create_dir(project.path("tmp")).unwrap();
    let kept = || std::fs::read_dir(project.path("tmp")).unwrap().count();
    project.eval("r", "0 0, 1 0");
    assert!(kept() == 0 && project.take_calls().iter().all(|line| line.starts_with("drwx------")));
    project.set(json!({ "blackbox": { "keep_failed": true } }));
    has(&both(&mut project.eval_command("r", "0 1, 1 1")).1, "its files are kept in");
    assert_eq!(kept(), 1);
}

#[test]
fn arguments_are_never_read_by_a_shell() {
    let word = "$(touch hacked); 'a b' *";
    let blackbox =
        json!({ "command": ["sh", "sim.sh", word, "{x}"], "launcher": ["env"], "queued": true });
    let project = Project::shell(
        "printf %s \"$1\" > seen; echo 1 1",
        json!({ "method": "truth", "blackbox": blackbox }),
    );
    assert_eq!((project.eval("r", "0 0").as_str(), project.read("seen").as_str()), ("1 1", word));
    assert!(!project.path("hacked").exists());
}
