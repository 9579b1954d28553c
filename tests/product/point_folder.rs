//! `{point_dir}`: levels that build on each other.

use std::fs;

use serde_json::{Value, json};

use crate::nomad::QUICK;
use crate::project::*;

/// Training that goes on from a checkpoint, and fails on one of another point.
const TRAIN: &str = r#"read -r a b < "$1"; done=0
[ ! -e "$3/state" ] || { read -r done owner < "$3/state"; [ "$owner" = "$a $b" ] || exit 9; }
echo "$2 $a $b" > "$3/state"; echo "$done-$2" >> calls.log; echo "cost=$(($2 - done))" >&2
awk -v fid="$2" -v a="$a" -v b="$b" 'BEGIN { print a*a + b*b + (fid < 20), 1 - a }'
"#;

fn training(settings: Value) -> Project {
    let command = ["sh", "sim.sh", "{x}", "{fidelity}", "{point_dir}"];
    let blackbox =
        json!({ "command": command, "cost_pattern": "cost=(\\S+)", "scratch_dir": "tmp" });
    let project = Project::shell(TRAIN, json!({ "blackbox": blackbox, "fidelities": [1, 20] }));
    fs::create_dir(project.path("tmp")).unwrap();
    project.set(settings);
    project
}

fn is_tidy(project: &Project) -> bool {
    let entries =
        [".", "tmp"].into_iter().flat_map(|name| fs::read_dir(project.path(name)).unwrap());
    !entries.flatten().any(|entry| entry.file_name().to_string_lossy().starts_with("fidgate-"))
}

#[test]
fn a_level_pays_only_what_it_adds_and_runs_again_if_its_files_are_gone() {
    let project = training(json!({}));
    project.eval("r", "9 0, 8 0, 7 0, 6 0, 5 0, 4 0");
    assert_eq!(project.take_calls(), ["0-1", "1-20"].repeat(6));
    assert_eq!(project.eval("r", "9.5 0"), "90.25 -8.5");
    assert_eq!(project.take_calls(), ["0-1"]);
    assert_eq!(project.column("answer", "cost"), json!([20.0, 20.0, 20.0, 20.0, 20.0, 20.0, 1.0]));

    project.eval("another", "9.5 0");
    assert_eq!(project.take_calls(), ["0-1", "0-1", "1-20"], "the first is the run's repeat");
    assert_eq!(project.inspect()["cost"], 142.0);
    assert!(is_tidy(&project));
}

#[test]
fn levels_that_only_share_the_folder_are_skipped_as_usual() {
    let project = training(json!({ "method": "truth", "blackbox": { "resumes": false } }));
    project.eval("r", "2 0");
    assert_eq!(project.take_calls(), ["0-20"]);
}

#[test]
fn the_best_points_folder_is_kept_and_no_other_under_solve() {
    let project = training(json!({ "parallel": 2, "blackbox": { "keep_best": true } }));
    project.params(QUICK);
    let best = project.json("solve config.json --budget 160")["best"].clone();
    let label: Value = serde_json::from_str(&project.read("config.jsonl.best.json")).unwrap();
    let state = project.read("config.jsonl.best/state");
    let state: Vec<f64> = state.split_whitespace().map(|word| word.parse().unwrap()).collect();
    assert_eq!((&label["f"], &label["x"], state[0]), (&best["f"], &json!(state[1..]), 20.0));
    assert!(!project.take_calls().contains(&"0-20".to_owned()));
    assert!(project.inspect()["failures"] == 0 && is_tidy(&project));

    // A new store has a best of its own, however poor.
    fs::rename(project.path("config.jsonl"), project.path("old.jsonl")).unwrap();
    project.eval("r", "9 9");
    assert_eq!(project.read("config.jsonl.best/state"), "20 9 9\n");
}

#[test]
fn it_is_removed_after_a_kill() {
    let project = training(json!({ "blackbox": { "kill_grace_s": 0.05 } }));
    project.write("sim.sh", format!("[ $2 = 1 ] || {{ touch busy; sleep 300; }}\n{TRAIN}"));
    let mut eval = project.eval_command("r", "2 0").spawn().unwrap();
    eventually("the second level", || project.path("busy").exists());
    assert!(!is_tidy(&project));
    eval.kill().unwrap();
    finish(eval);
    eventually("the folder's removal", || is_tidy(&project));
}

#[test]
fn a_later_stage_may_have_it_in_place_of_the_point() {
    let stage = |line: &str, output| json!({ "command": ["sh", "-c", line], "computes": [output] });
    let first = stage("echo {x1} > {point_dir}/mesh; echo {x2}", "f");
    let second = stage("echo -$(cat {point_dir}/mesh)", "c1");
    let project =
        training(json!({ "blackbox": { "cost_pattern": null, "levels": [first, second] } }));
    assert_eq!(project.eval("r", "3 4"), "4 -3");
    for (keys, expected) in [
        (json!({ "levels": [second, first] }), "level 1: the simulator is never given the point"),
        (json!({ "levels": null, "outputs": "stream" }), "Use {dir}"),
        (json!({ "command": ["sim", "{x}"], "keep_best": true }), "are about {point_dir}"),
    ] {
        project.set(json!({ "blackbox": keys }));
        has(&refused(&mut project.eval_command("r", "1 1")), expected);
    }
}
