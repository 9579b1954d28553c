//! The paper's methods, through the executable.

use serde_json::{Value, json};

use crate::project::*;

/// c1 = 1 − x1 is right at every level; c2 = x2 is right from 0.1, and violated below it.
const TWO_CONSTRAINTS: &str = "print a + (fid < 1) * 0.5, 1 - a, (fid < 0.1 ? 9 : b)";

fn sampled(settings: Value) -> Project {
    let project = Project::new(TWO_CONSTRAINTS, settings);
    project.params("BB_OUTPUT_TYPE OBJ EB EB");
    project.write("h.txt", "9 -1\n8 1\n0 -1\n-1 -1\n");
    ok(&mut project.fidgate("sample config.json --points h.txt"));
    assert_eq!(project.take_calls().len(), 12);
    project
}

#[test]
fn assign_gives_the_optimum_and_its_estimates() {
    let project = sampled(json!({ "method": "ids" }));
    let shown = project.json("assign config.json");
    assert_eq!(
        (&shown["assignment"], &shown["lowest_representative"]),
        (&json!([1, 2]), &json!([1, 2]))
    );
    assert_eq!(
        (&shown["costs"], &shown["expected_cost"]),
        (&json!([0.01, 0.1, 1.0]), &json!(0.01 + 0.5 * 0.1))
    );
    has(&ok(&mut project.fidgate("assign config.json")), "Expected cost of a point: 0.06");

    project.set(json!({ "include_truth": true }));
    assert_eq!(project.json("assign config.json")["expected_cost"], 0.01 + 0.5 * (0.1 + 0.75));
}

#[test]
fn ids_interrupts_and_checks_a_would_be_incumbent_at_the_truth() {
    let project = sampled(json!({ "method": "ids" }));
    for (point, answer, fidelities) in [
        ("0.5 5", "0.5 0.5 5", "0.01 1"), // A repeat; and with no incumbent, true values.
        ("5 -1", "5 -4 -1", "1"),
        ("0.5 -1", "1 0.5 9", "0.01"),
        ("2 1", "2.5 -1 1", "0.01 0.1"),
        ("6 -1", "6.5 -5 -1", "0.01 0.1"), // Deemed feasible, and worse.
        ("4.5 -1", "4.5 -3.5 -1", "0.01 0.1 1"), // A tie at the last level.
    ] {
        assert_eq!(project.eval("r", point), answer);
        let calls = project.take_calls();
        assert_eq!(
            calls.iter().map(|call| call.split(' ').next().unwrap()).collect::<Vec<_>>().join(" "),
            fidelities
        );
    }
    assert_eq!(project.records("assignment").len(), 1, "Q is solved once per sample");
}

#[test]
fn include_truth_and_pb_take_an_unstopped_point_to_the_truth() {
    let project = sampled(json!({ "method": "ids", "include_truth": true }));
    assert_eq!(project.eval("r", "5 -1, 6 -1, 2 1"), "5 -4 -1, 6 -5 -1, 2.5 -1 1");
    project.set(json!({ "include_truth": false }));
    project.params("BB_OUTPUT_TYPE OBJ EB PB");
    assert_eq!(project.eval("s", "5 -1, 7 2, 0.5 0"), "5 -4 -1, 7 -6 2, 1 0.5 9");
}

#[test]
fn runs_share_simulations_but_not_incumbents() {
    let project = sampled(json!({ "method": "ids" }));
    assert_eq!(project.eval("a", "2 -1, 4 -1"), "2 -1 -1, 4.5 -3 -1");
    project.take_calls();
    assert_eq!(project.eval("b", "9 -1, 4 -1"), "9 -8 -1, 4 -3 -1");
    assert_eq!(project.take_calls(), ["0.01 4 -1", "1 4 -1"]);
}

#[test]
fn a_failure_at_a_low_fidelity_does_not_condemn_the_point() {
    let project = sampled(json!({ "method": "ids" }));
    project.simulator(&format!("if (fid < 1) exit 1; {TWO_CONSTRAINTS}"));
    ok(&mut project.fidgate("adopt config.json"));
    assert_eq!(project.eval("r", "5 -1, 6 -1"), "5 -4 -1, 6 -5 -1");
}

#[test]
fn ids_needs_a_sample_and_falls_back_without_a_feasible_one() {
    let project = Project::new(BOWL, json!({ "method": "ids" }));
    has(&refused(&mut project.eval_command("r", "1 1")), "Run: fidgate sample config.json --size");
    project.write("h.txt", "0 0\n-1 0\n");
    has(&both(&mut project.fidgate("sample config.json --points h.txt")).1, "no feasible point");
    assert_eq!(project.json("assign config.json")["assignment"], json!([3]));
    assert_eq!(project.eval("r", "2 0, 0.5 0"), "4 -1, 0.25 0.5");

    let inter_ds = project.json("assign config.json --method inter-ds");
    assert_eq!(inter_ds["assignment"], json!([1]));
    has(&inter_ds["notes"].to_string(), "no fallback");
}

#[test]
fn dids_assigns_from_the_ball_around_its_incumbent() {
    // Far from the origin, the lowest level wrongly shows the constraint violated.
    let project =
        Project::new("print a, (fid < 0.1 && a > 7 ? 1 : b)", json!({ "method": "dids" }));
    project.eval("r", "9 -1, 8 -1, 1 1, 5 -1");
    assert_eq!(project.take_calls().len(), 12);
    assert_eq!(project.json("assign config.json")["assignment"], json!([2]));
    for (point, calls) in [("2 1", 2), ("4 -1", 3), ("3 -1", 3), ("0 1", 1)] {
        project.eval("r", point);
        assert_eq!(project.take_calls().len(), calls, "{point}");
    }
    let store = project.inspect();
    assert!((store["cost"].as_f64().unwrap() - 6.78).abs() < 1e-9);
    assert!((store["cost_if_resumed"].as_f64().unwrap() - 6.11).abs() < 1e-9);
    has(&ok(&mut project.fidgate("inspect config.json")), "as if the simulator could resume");
}

#[test]
fn a_violated_a_priori_constraint_stops_a_point_at_its_own_fidelity() {
    let settings = json!({ "method": "dids", "a_priori": { "constraints": [1], "fidelity": 0 }, "blackbox": { "not_computed": 1e20 } });
    let project = Project::new("print (fid ? a : \"1e20\"), 1 - a", settings);
    assert_eq!(project.eval("r", "2 0, 0 0"), "2 -1, 1e20 1");
    assert_eq!(project.take_calls(), ["0 2 0", "0.01 2 0", "0.1 2 0", "1 2 0", "0 0 0"]);
}
