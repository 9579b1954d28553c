//! The benchmarks' scripts: the suite on its real simulators, and SOLAR's on a quick stand-in with
//! the shape of solar3.

use std::collections::HashSet;

use crate::project::*;

const METHODS: [&str; 6] = ["truth", "inter-ds", "ids", "ids-truth", "dids", "auto"];

fn project() -> Project {
    let project = Project::empty();
    project.copy("examples/benchmark");
    project.copy("nomad_params");
    project.write("bin/solar", "");
    let outputs = format!("print $1 + $2 + $3{}", ", -1".repeat(13));
    let log = project.path("calls.log");
    project.executable(
        "bin/solar",
        &format!("#!/bin/sh\necho $3 $(cat $2) >> {}\nawk '{{ {outputs} }}' $2\n", log.display()),
    );
    project
}

fn benchmark(project: &Project, options: &str) -> String {
    let script = "python3 examples/benchmark/solar.py --problems 3 --seeds 1 --out runs --jobs 1";
    ok(project.program("sh").arg("-c").arg(format!("PATH=$PWD/bin:$PATH {script} {options}")))
}

#[test]
fn it_compares_every_method_and_carries_on_without_repeating_a_call() {
    let project = project();
    let size =
        |points| format!("--methods {} --sample 2 --evaluations {points}", METHODS.join(" "));
    let tables = benchmark(&project, &size(3));
    METHODS.iter().for_each(|method| has(&tables, &format!("\n  {method} ")));
    for part in ["The sample cost", "τ = 0.2", "τ = 0.01, as if the simulator could resume"] {
        has(&tables, part);
    }
    has(&project.read("runs/solar3/comparison.html"), "<svg");

    let before = project.read("calls.log");
    assert_eq!(benchmark(&project, &size(3)), tables);
    assert_eq!(project.read("calls.log"), before);

    benchmark(&project, &size(5));
    let calls = project.take_calls();
    assert!(calls.len() > before.lines().count());
    assert_eq!(calls.iter().collect::<HashSet<_>>().len(), calls.len());
}

#[test]
fn dids_goes_on_past_the_budget_until_its_resumed_cost_is_spent() {
    let project = project();
    benchmark(&project, "--methods dids --budget 1e-6 --dids-budget 0.02");
    let store = project.json("inspect runs/solar3/dids-1/config.json");
    assert!(store["cost_if_resumed"].as_f64().unwrap() >= 0.02, "{store}");
}

#[test]
fn a_call_that_two_runs_make_at_once_is_measured_once() {
    let project = project();
    let call = "python3 examples/benchmark/metered.py . 5 sh -c 'echo x >> calls.log; sleep 1'";
    let both = format!("{call} 2> first & {call} 2> second; wait");
    ok(project.program("sh").arg("-c").arg(both));
    assert_eq!(project.take_calls(), ["x"]);
    has(&project.read("first"), "cpu_seconds=");
    assert_eq!(project.read("first"), project.read("second"));
}

fn python_tests(module: &str) {
    let project = Project::empty();
    let mut python = project.program("python3");
    python.env("PYTHONPATH", format!("{ROOT}/examples/benchmark"));
    has(&both(python.args(["-m", "unittest", module])).1, "\nOK\n");
}

#[test]
fn the_suite_counts_every_call_in_a_speed_up() {
    python_tests("test_figures");
}

#[test]
#[ignore = "needs the suite's simulators"]
fn the_suite_runs_a_short_case_of_each_problem() {
    python_tests("test_suite");
}

#[test]
#[ignore = "needs NumPy and SciPy"]
fn the_yardstick_counts_every_call_in_a_cost_to_solve() {
    python_tests("test_yardstick");
}
