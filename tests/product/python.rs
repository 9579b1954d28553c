//! The Python package, from the checkout. `tests/installed.sh` has its wheel.

use serde_json::json;

use crate::project::*;

const NOISY: &str = r#"
import os, fidgate
print("1 2")

def function(x, fidelity):
    print(7, 7)
    os.system("echo 8 8; cat")
    if x[0] == 3:
        return 1
    return [len(range(fidelity)) / float(x[0]), -x[1]]

fidgate.serve(function)
"#;

#[test]
fn serve_keeps_prints_out_of_the_dialogue_and_tracebacks_in_the_store() {
    let blackbox = json!({ "command": ["python3", "sim.py"], "resident": true });
    let settings = json!({ "method": "truth", "fidelities": [1, 4], "blackbox": blackbox });
    let project = Project::shell("", settings);
    project.write("sim.py", NOISY);
    project.write("points.txt", "2 1\n0 1\n3 1\n8 2\n");
    ok(&mut project.fidgate("sample config.json --points points.txt --jobs 1"));
    assert_eq!(project.read("config.jsonl").matches("\"preparation\"").count(), 1);
    assert_eq!(project.eval("r", "2 1, 0 1, 3 1, 8 2"), "2 -1, nan nan, nan nan, 0.5 -2");
    let store = project.read("config.jsonl");
    for expected in ["line 10, in function", "ZeroDivisionError", "1 value(s) where 2"] {
        has(&store, expected);
    }
}

#[test]
fn serve_reads_choices_and_takes_outputs_by_name() {
    let project = Project::empty();
    let config = json!({
        "variables": [{ "choices": ["6061"] }, { "bounds": [0, 9], "start": 2 }],
        "outputs": [{ "name": "mass", "goal": "minimize" }, { "name": "sag", "at_most": 99 }],
        "blackbox": { "command": ["python3", "sim.py"], "resident": true }
    });
    project.write("config.json", config.to_string());
    let function = "lambda x, _: {'sag': len(x[0]), 'wood': x[0], 'mass': 10 * x[1]}";
    project.write("sim.py", format!("import fidgate\nfidgate.serve({function})"));
    ok(&mut project.fidgate("check config.json"));
    has(&project.read("config.jsonl"), "\"outputs\":[20.0,4.0]");
}

fn passes(file: &str) {
    let project = Project::empty();
    let mut python = project.program("python3");
    python.args(["-m", "unittest", "discover", "-s", &format!("{ROOT}/python/tests"), "-p", file]);
    has(&both(&mut python).1, "\nOK\n");
}

#[test]
fn minimize_passes_its_own_tests() {
    passes("test_minimize.py");
}

#[test]
fn the_optimizer_passes_its_own_tests() {
    passes("test_optimizer.py");
}

#[test]
fn workers_pass_their_own_tests() {
    passes("test_workers.py");
}

#[test]
#[ignore = "needs the Python packages Dask, OpenAeroStruct, pandas and SciPy"]
fn the_package_works_with_those_of_its_users() {
    // In one process, since importing them is most of the time.
    passes("test_with_*.py");
}

#[test]
fn the_minimize_example() {
    let project = Project::empty();
    let result =
        ok(project.program("python3").arg(format!("{ROOT}/examples/minimize/cantilever.py")));
    has(&result, "success: True");
}
