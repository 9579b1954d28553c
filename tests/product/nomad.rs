//! End to end, under the real NOMAD library.

use std::collections::HashSet;
use std::os::unix::process::CommandExt;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::project::*;

/// Entries that spare NOMAD its models, which take most of a short run's time.
pub const QUICK: &str =
    "QUAD_MODEL_SEARCH no\nDIRECTION_TYPE ORTHO 2N\nEVAL_QUEUE_SORT DIR_LAST_SUCCESS";

/// The objective of NOMAD's own "Best feasible solution".
#[track_caller]
pub fn nomads_best(log: &str) -> f64 {
    let line = log
        .lines()
        .find(|line| line.starts_with("Best feasible solution"))
        .unwrap_or_else(|| panic!("{log}"));
    line.split(" f =").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
}

/// Runs NOMAD, and checks that its answer is the run's verified best. Returns what the store holds.
#[track_caller]
pub fn optimize(project: &Project, params: &str, config: &str) -> Value {
    let best = nomads_best(&ok(&mut project.nomad(params)));
    let store = project.json(&format!("inspect {config}"));
    assert_eq!(store["runs"].as_array().unwrap().last().unwrap()["best_f"], best);
    store
}

fn bowl(method: &str) -> Project {
    simulated_by(BOWL, method)
}

fn simulated_by(body: &str, method: &str) -> Project {
    let project = Project::new(body, json!({ "method": method }));
    project.params("MAX_BB_EVAL 60\nHISTORY_FILE history.txt");
    if method.ends_with("ids") && method != "dids" || method == "inter-ds" {
        ok(&mut project.fidgate("sample config.json --size 12 --radius 0.4"));
    }
    project
}

/// NOMAD pads its own point file with spaces.
fn unpadded_calls(project: &Project) -> Vec<String> {
    let unpadded = |call: &String| call.split_whitespace().collect::<Vec<_>>().join(" ");
    project.take_calls().iter().map(unpadded).collect()
}

fn history(project: &Project) -> String {
    project.read("history.0.txt")
}

#[test]
fn under_truth_nomad_asks_for_the_same_points_as_without_fidgate() {
    let [with, without] = [(); 2].map(|()| bowl("truth"));
    without.params("BB_EXE \"$awk $-v $fid=1 $-f sim.awk\"");
    ok(&mut without.nomad("params.txt"));
    optimize(&with, "params.txt", "config.json");
    assert_eq!(history(&with).lines().count(), 60);
    assert_eq!((history(&with), with.take_calls()), (history(&without), unpadded_calls(&without)));
}

#[test]
fn a_killed_run_is_retraced_and_carried_on_under_every_method() {
    for method in ["truth", "ids", "inter-ds", "dids", "auto"] {
        let hang = "if (!system(\"test -e armed && test $(wc -l < calls.log) = 35\")) \
            system(\"touch stuck; sleep 1000\")";
        let (whole, killed) = (bowl(method), simulated_by(&format!("{hang}; {BOWL}"), method));
        let store = optimize(&whole, "params.txt", "config.json");
        assert!(store["best"]["f"].as_f64().unwrap() < 1.5, "{method}");
        assert_eq!(store["stopped_by"] == json!([]), method == "truth");

        // The simulator hangs at its 35th call, and everything is killed there.
        killed.take_calls();
        killed.write("armed", "");
        let nomad =
            killed.nomad("params.txt").process_group(0).stdout(Stdio::null()).spawn().unwrap();
        eventually("the 35th call", || killed.path("stuck").exists());
        signal("KILL", &format!("-{}", nomad.id()));
        finish(nomad);

        optimize(&killed, "params.txt", "config.json");
        assert_eq!(history(&killed), history(&whole), "{method}");
        let calls = killed.take_calls();
        assert_eq!(
            calls.len(),
            calls.iter().collect::<HashSet<_>>().len() + 2,
            "{method}: only the call in flight and one stored call are repeated"
        );
    }
}

#[test]
fn blocks_pb_an_infeasible_start_failures_and_no_redirection() {
    let project = Project::new(
        "if (a > 3 && b < 0) exit 1; print 1, 1 - a, a*a + b*b + (fid < 1), 7, 1 - b",
        json!({ "parallel": 2 }),
    );
    project.params(
        "BB_OUTPUT_TYPE CNT_EVAL EB OBJ EXTRA_O PB\nX0 ( -4 -4 )\nBB_MAX_BLOCK_SIZE \
        3\nBB_REDIRECTION false\nMAX_BB_EVAL 120",
    );
    let store = optimize(&project, "params.txt", "config.json");
    assert!(store["best"]["f"].as_f64().unwrap() < 2.5 && store["failures"] != 0, "{store:#}");
}

#[test]
fn nomad_loads_the_exported_cache() {
    let project = bowl("auto");
    optimize(&project, "params.txt", "config.json");
    ok(&mut project.fidgate("export config.json --format nomad-cache -o cache.txt"));
    project.take_calls();
    project.params("CACHE_FILE cache.txt\nMAX_BB_EVAL 5\nBB_EXE \"$awk $-v $fid=1 $-f sim.awk\"");
    ok(&mut project.nomad("params.txt"));
    // NOMAD does not ask for X0 again, and what it saves still has every point that it loaded.
    let calls = unpadded_calls(&project);
    assert!(calls.len() == 5 && !calls.contains(&"1 5 5".to_owned()));
    let exported = ok(&mut project.fidgate("export config.json --format nomad-cache"));
    assert_eq!(project.read("cache.txt").lines().count(), exported.lines().count() + 5);
}

#[test]
fn the_main_job_saves_under_nomad_4_6_too() {
    let project = bowl("auto");
    let (log, said) = both(&mut project.fidgate("run params.txt --pynomad 4.6.0"));
    let (best, store) = (nomads_best(&log), project.inspect());
    assert!((store["best"]["f"].as_f64().unwrap() - best).abs() <= 1e-13 && best < 1.5);
    assert!(store["cost"].as_f64().unwrap() < 0.7 * 60.0 && !said.contains("warning"), "{said}");
}

#[test]
fn run_prefers_the_users_nomad_and_else_says_so() {
    let project = bowl("auto");
    project.set(json!({ "blackbox": { "command": ["/bin/sh", "{x}"] } }));
    project.write("home/bin/.keep", "");
    project.executable("home/bin/nomad", "#!/bin/sh\necho mine $1; command -v fidgate");
    let log = ok(project
        .fidgate("run params.txt")
        .env("PATH", "/nowhere")
        .env("NOMAD_HOME", project.path("home")));
    assert_eq!(log, format!("mine params.txt\n{FIDGATE}\n"));
    let mut bare = project.fidgate("run params.txt");
    let message = refused(
        bare.env("PATH", "/nowhere")
            .env_remove("NOMAD_HOME")
            .env("XDG_CACHE_HOME", project.path("cache")),
    );
    has(&message, "no `nomad` on PATH or in NOMAD_HOME");
    has(&message, "Install Python 3");
}

#[test]
fn run_stops_on_a_wrong_set_up() {
    let project = bowl("auto");
    project.params("X0 ( 50 50 )");
    assert!(!output(&mut project.nomad("params.txt")).status.success());
    project.set(json!({ "method": "ids" }));
    has(&refused(&mut project.nomad("params.txt")), "needs a sample");
    project.set(json!({ "blackbox": { "command": ["no-such-simulator", "{x}"] } }));
    has(&refused(&mut project.nomad("params.txt")), "`no-such-simulator` is not an executable");
}

/// An example improves on its start, and stops some points on the way.
fn example(name: &str) {
    let project = Project::empty();
    project.copy(&format!("examples/{name}"));
    let (params, config) =
        (format!("examples/{name}/params.txt"), format!("examples/{name}/config.json"));
    let store = optimize(&project, &params, &config);
    let start =
        project.json(&format!("inspect {config} --point 1"))["answers"][0]["f"].as_f64().unwrap();
    assert!(
        store["best"]["f"].as_f64().unwrap() < 0.9 * start && store["stopped_by"] != json!([]),
        "{store:#}"
    );
    assert_eq!(store["failures"], 0);
}

#[test]
fn the_stream_example() {
    example("stream");
}

#[test]
fn the_resume_example() {
    example("resume");
}

#[test]
#[ignore = "needs SciPy"]
fn the_resident_example() {
    example("resident");
}

#[test]
fn the_draws_example() {
    example("draws");
}

#[test]
fn the_levels_example() {
    example("levels");
}

#[test]
fn the_stages_example() {
    example("stages");
}

#[test]
#[ignore = "needs ngspice"]
fn the_ngspice_example() {
    example("ngspice");
}

#[test]
#[ignore = "needs SciPy"]
fn the_nelder_mead_example() {
    let project = Project::empty();
    project.copy("examples/levels");
    project.copy("examples/nelder-mead");
    let log = ok(project.program("python3").arg("examples/nelder-mead/optimize.py"));
    let store = project.json("inspect examples/levels/config.json");
    let (best, reported) = (store["best"]["f"].as_f64().unwrap(), log.split(' ').nth(2).unwrap());
    assert!(best <= reported.parse().unwrap() && best < 0.3);
    has(&project.read("examples/levels/config.jsonl"), &format!("\"f\":{reported},"));
    assert!(store["runs"].as_array().unwrap().len() == 1 && store["stopped_by"] != json!([]));
}
