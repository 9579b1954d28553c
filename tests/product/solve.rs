//! `fidgate solve`, as users meet it.

use std::collections::HashSet;
use std::os::unix::process::CommandExt;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::caller::install_nomad;
use crate::project::*;

/// The least f is 1, at (1, 0). Below the truth, both outputs err by amounts that depend on x.
const TILTED: &str =
    "print a*a + b*b + (1 - fid) * (2 + 0.3*b), 1 - a + (1 - fid) * 0.05 * (a + b)";

fn solve(project: &Project, budget: f64) -> Value {
    project.json(&format!("solve config.json --budget {budget}"))
}

fn best_f(outcome: &Value) -> f64 {
    outcome["best"]["f"].as_f64().unwrap_or_else(|| panic!("{outcome}"))
}

/// The calls since the last time, each as its fidelity and its coordinates.
fn calls(project: &Project) -> Vec<Vec<f64>> {
    let numbers = |call: &String| call.split(' ').map(|word| word.parse().unwrap()).collect();
    project.take_calls().iter().map(numbers).collect()
}

fn two_levels(body: &str) -> Project {
    Project::new(body, json!({ "fidelities": [0.05, 1] }))
}

#[test]
fn it_finds_the_true_optimum_within_its_budget_in_every_set_up() {
    for set_up in ["X0 ( 5 5 )", "X0 ( -5 5 )", "X0 ( -5 5 )\nBB_OUTPUT_TYPE OBJ PB"] {
        let project = two_levels(TILTED);
        project.params(set_up);
        let outcome = solve(&project, 14.0);
        assert!((1.0..1.1).contains(&best_f(&outcome)), "{set_up}: {outcome}");

        let calls = calls(&project);
        let (spent, x) = (calls.iter().map(|call| call[0]).sum::<f64>(), &outcome["best"]["x"]);
        assert!(
            (spent - 14.0).abs() <= 1.0 && (outcome["cost"].as_f64().unwrap() - spent).abs() < 1e-9
        );
        assert!(calls.iter().any(|call| call[0] == 1.0 && json!(call[1..]) == *x));
        assert_eq!(calls.last().unwrap()[0], 1.0);
    }
}

#[test]
fn the_other_commands_see_one_run_and_all_of_its_cost() {
    let project = two_levels(TILTED);
    let spent: f64 =
        [5.0, 4.0].map(|budget| solve(&project, budget)["cost"].as_f64().unwrap()).iter().sum();
    assert_eq!(project.column("run", "method"), json!(["solve"]));
    let billed: f64 = project.records("answer").iter().map(|a| a["cost"].as_f64().unwrap()).sum();
    assert!((billed - spent).abs() < 1e-9);
    assert_eq!(project.inspect()["best"]["f"], solve(&project, 0.1)["best"]["f"]);
    for command in ["report config.json", "compare config.jsonl --base solve", "export config.json"]
    {
        ok(&mut project.fidgate(command));
    }
}

#[test]
fn a_serial_run_repeats_and_another_seed_differs() {
    let [first, again, other] = [1, 1, 2].map(|seed| {
        let project = two_levels(TILTED);
        project.params(&format!("SEED {seed}"));
        // Chance comes in once the first descent is over.
        project.json("solve config.json --budget 10 --no-nomad");
        project.take_calls()
    });
    assert!(first == again && first != other);
}

#[test]
fn it_keeps_to_bounds_grids_and_fixed_values() {
    let project = two_levels(
        "print (a-30)^2 + (b-2.4)^2 + ($3-0.33)^2 + $4 + (1-$5) + ($6+7)^2 + 1 - fid, -1",
    );
    project.params(
        "DIMENSION 6\nBB_INPUT_TYPE ( R I R R B R )\nLOWER_BOUND ( 0 0 0 0 0 - )\n\
         UPPER_BOUND ( 10 9 1 9 1 - )\nGRANULARITY ( 0 1 0.25 0 1 0 )\nFIXED_VARIABLE 3 2\n\
         X0 ( 5 7 1 2 0 1 )",
    );
    let x = solve(&project, 14.0)["best"]["x"].as_array().unwrap().clone();
    assert_eq!(json!(x[..5]), json!([10.0, 2.0, 0.25, 2.0, 1.0]));
    assert!((x[5].as_f64().unwrap() + 7.0).abs() < 0.2);
    for call in calls(&project) {
        let [_, a, b, c, d, e, _] = call[..] else { panic!() };
        assert!((0.0..=10.0).contains(&a) && (0.0..=9.0).contains(&b) && (0.0..=1.0).contains(&c));
        assert!(b.fract() == 0.0 && (4.0 * c).fract() == 0.0 && d == 2.0 && e * e == e);
    }
}

#[test]
fn it_needs_no_x0_and_gets_past_points_that_fail() {
    let project = two_levels(&format!("if (a*a + b*b < 0.25 || b > 3) exit 1; {TILTED}"));
    project.write("params.txt", PARAMS.replace("X0 ( 5 5 )", ""));
    assert!(best_f(&solve(&project, 20.0)) < 1.2);
}

#[test]
fn a_level_that_is_no_use_is_given_up() {
    let lies = "print (fid < 1 ? sin(1e4*a + 7e3*b) : a*a + b*b), (fid < 1 ? 5 : 1 - a)";
    for (body, fidelities) in
        [(lies, json!([0.05, 1])), (BOWL, json!([0.9, 1])), (BOWL, json!([1]))]
    {
        let project = Project::new(body, json!({ "fidelities": fidelities }));
        assert!(best_f(&solve(&project, 30.0)) < 1.2, "{fidelities}");
        let wasted: f64 = calls(&project).iter().map(|call| call[0].fract()).sum();
        assert!(wasted < 6.0, "{fidelities}: {wasted}");
    }
}

#[test]
fn it_follows_a_limit_that_only_a_violated_truth_shows() {
    // The least is 6, at (6, 3). The first start has 18, and the second is infeasible.
    let body = "c = 1 - a*b/18; print a + 2*b - 6, (fid < 1 ? 100 : c > 0 ? c : 0)";
    for start in ["4 10", "1 2"] {
        let project = Project::new(body, json!({ "fidelities": [0.05, 1] }));
        project.params(&format!("LOWER_BOUND * 0\nX0 ( {start} )"));
        let outcome = solve(&project, 30.0);
        assert!((6.0..6.6).contains(&best_f(&outcome)), "{start}: {outcome}");
    }
}

#[test]
fn nomad_takes_a_turn_when_the_search_stalls_and_leaves_nothing_behind() {
    install_nomad();
    let project = two_levels(TILTED);
    project.params("QUAD_MODEL_SEARCH no\nHISTORY_FILE history.txt\nSOLUTION_FILE best.txt");
    project.write("tmp/keep", "");
    project.set(json!({ "names": { "variables": ["span", "camber"] } }));
    let (stdout, stderr) =
        both(project.fidgate("solve config.json --budget 60").env("TMPDIR", project.path("tmp")));
    assert_eq!(stderr, "");
    // Only the gate of NOMAD's points has an assignment.
    assert!(project.records("answer").iter().any(|answer| answer["assignment"].is_array()));
    has(&stdout, &format!("x = ( {} )", project.read("best.0.txt").trim()));
    has(&stdout, "camber");
    assert!(!project.path("history.0.txt").exists());
    eventually("an empty folder", || project.path("tmp").read_dir().unwrap().count() == 1);
}

#[test]
fn a_small_grid_ends_it_early() {
    let project = two_levels(BOWL);
    project.params("BB_INPUT_TYPE * I\nLOWER_BOUND * 0\nUPPER_BOUND * 2\nX0 ( 2 2 )");
    let outcome = solve(&project, 1000.0);
    assert!(best_f(&outcome) == 1.0 && outcome["cost"].as_f64().unwrap() < 10.0);
}

#[test]
fn after_ctrl_c_or_a_kill_it_goes_on_and_pays_for_nothing_twice() {
    for name in ["INT", "KILL"] {
        let hangs = "if (!system(\"test $(wc -l < calls.log) = 15\")) system(\"echo $$ > stuck; exec sleep 1000\")";
        let project = Project::new(&format!("{hangs}; {TILTED}"), json!({ "fidelities": [1] }));
        let mut command = project.fidgate("solve config.json --budget 100 --json");
        let child =
            interruptible(&mut command).process_group(0).stdout(Stdio::piped()).spawn().unwrap();
        eventually("the 15th call", || project.read("stuck").ends_with('\n'));
        signal(name, &format!("-{}", child.id()));
        let output = finish(child);
        eventually("the simulator's end", || !is_alive(&project.read("stuck")));
        let best = project.inspect()["best"]["f"].as_f64().unwrap();
        if name == "INT" {
            let printed: Value = serde_json::from_slice(&output.stdout).unwrap();
            assert_eq!((best_f(&printed), output.status.code()), (best, Some(130)));
        }

        assert!(best_f(&solve(&project, 6.0)) <= best);
        let mut calls = project.take_calls();
        calls.remove(14);
        assert_eq!(calls.iter().collect::<HashSet<_>>().len(), 20);
    }
}

#[test]
fn it_uses_what_a_sample_has_paid_for() {
    let project = two_levels(TILTED);
    project.write("points.txt", "5 5\n1 0\n");
    ok(&mut project.fidgate("sample config.json --points points.txt"));
    let sampled = project.take_calls();
    assert_eq!(best_f(&solve(&project, 3.0)), 1.0);
    // The first shows that the simulator has not changed.
    let calls = project.take_calls();
    assert!(calls[0].starts_with("0.05 ") && calls[1..].iter().all(|call| !sampled.contains(call)));
}

#[test]
fn a_cheap_call_that_hangs_is_ended() {
    let hangs = "if (fid < 1 && !system(\"test $(wc -l < calls.log) = 4\")) system(\"sleep 1000\")";
    let project = two_levels(&format!("{hangs}; {TILTED}"));
    assert!(best_f(&solve(&project, 12.0)) < 50.0);
    assert_eq!(project.records("simulation")[3]["status"], "timeout");
}

#[test]
fn workers_do_not_wait_for_the_slowest() {
    // The fourth call lasts until 25 have been made.
    let slow = "if (!system(\"test $(wc -l < calls.log) -ge 4 && mkdir slow 2> /dev/null\")) \
                system(\"while test $(wc -l < calls.log) -lt 25; do sleep 0.05; done\")";
    let project =
        Project::new(&format!("{slow}; {BOWL}"), json!({ "fidelities": [1], "parallel": 3 }));
    let outcome = solve(&project, 40.0);
    assert!(best_f(&outcome) < 3.0 && outcome["cost"] == 40.0, "{outcome}");
}

#[test]
fn workers_search_the_cheap_level_while_the_first_truth_runs() {
    // The start's truth lasts until another has begun.
    let slow = "if (fid == 1 && a == 5 && b == 5) \
                system(\"while test $(grep -c '^1 ' calls.log) -lt 2; do sleep 0.05; done\")";
    let settings = json!({ "fidelities": [0.01, 1], "parallel": 3 });
    let project = Project::new(&format!("{slow}; {TILTED}"), settings);
    assert!(best_f(&solve(&project, 14.0)) < 1.3);
    let second = calls(&project).into_iter().filter(|call| call[0] == 1.0).nth(1).unwrap();
    assert!(second[1].hypot(second[2]) < 3.0, "{second:?}");
}

#[test]
fn a_stream_is_read_only_as_far_as_needed() {
    let script = "read a b < $1; awk -v a=$a -v b=$b 'BEGIN { print \"cost=0.05\"; print a*a + b*b + 1, 1 - a }'\n\
                  sleep 0.2; awk -v a=$a -v b=$b 'BEGIN { print \"cost=1\"; print a*a + b*b, 1 - a }'";
    let blackbox = json!({ "outputs": "stream", "cost_pattern": "cost=(\\S+)" });
    let project = Project::shell(script, json!({ "fidelities": [0.05, 1], "blackbox": blackbox }));
    let outcome = solve(&project, 6.0);
    assert!(best_f(&outcome) < 3.0 && outcome["cheap_calls"].as_u64().unwrap() > 8, "{outcome}");
}

#[test]
fn without_a_feasible_point_it_says_which_is_closest() {
    let outcome = solve(&two_levels("print a, 1 + (a-2)^2 + b*b"), 10.0);
    assert!(outcome["best"].is_null());
    assert!((1.0..1.3).contains(&outcome["closest"]["violation"].as_f64().unwrap()), "{outcome}");
}

#[test]
fn several_objectives_give_a_front_and_take_no_target() {
    let project = two_levels("print a*a + b*b + 1 - fid, (a-2)^2 + b*b");
    project.params("BB_OUTPUT_TYPE OBJ OBJ\nDMULTIMADS_OPTIMIZATION true\nSOLUTION_FILE front.txt");
    has(&refused(&mut project.fidgate("solve config.json --target 1")), "--target is for one goal");
    let front = solve(&project, 12.0)["front"].as_array().unwrap().clone();
    let near = |design: &&Value| design["x"][1].as_f64().unwrap().abs() < 0.2;
    assert!(front.iter().filter(near).count() >= 4, "{front:?}");
    assert_eq!(project.read("front.txt").lines().count(), front.len());
    assert_eq!(project.inspect()["front"].as_array().unwrap().len(), front.len());
}

#[test]
fn the_default_budget_is_max_bb_eval_truths() {
    let project = two_levels(TILTED);
    has(&refused(&mut project.fidgate("solve config.json")), "--budget");
    project.params("MAX_BB_EVAL 5");
    assert!((project.json("solve config.json")["cost"].as_f64().unwrap() - 5.0).abs() <= 0.5);
}

#[test]
fn what_it_cannot_honour_is_refused_before_the_first_call() {
    for (entry, budget, expected) in [
        ("DISCO_MADS_OPTIMIZATION true", "5", "DISCO_MADS_OPTIMIZATION"),
        ("X0 ( 5 50 )", "5", "variable 2 is 50"),
        ("SEED 1", "-3", "is no budget"),
        ("SEED 1", "5 weeks", "is no budget"),
    ] {
        let project = two_levels(BOWL);
        project.params(entry);
        has(&refused(project.fidgate("solve config.json --budget").arg(budget)), expected);
        assert!(project.take_calls().is_empty());
    }
    has(
        &refused(&mut two_levels("exit 1").fidgate("solve config.json --budget 500")),
        "fidgate check",
    );
}
