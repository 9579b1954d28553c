//! Several objectives.

use serde_json::{Value, json};

use crate::project::*;

/// NOMAD's own first example, with an error below the truth that flatters every point.
const TWO: &str = "e = (fid < 1) * (1 + 0.1 * sin(a)); \
    print (a-1)^2 + (a-b)^2 - e, (a-b)^2 + (b-3)^2 - e, a - 2.5";
const DMULTIMADS: &str = "DMULTIMADS_OPTIMIZATION yes\nEVAL_QUEUE_SORT DIR_LAST_SUCCESS\n\
    DIRECTION_TYPE ORTHO 2N\nQUAD_MODEL_SEARCH no\nNM_SEARCH no\nSPECULATIVE_SEARCH no\n\
    SOLUTION_FILE front.txt\nSOLUTION_FILE_FINAL true\nMAX_BB_EVAL 120";

fn numbers(line: &str) -> Vec<f64> {
    line.split_whitespace().map(|word| word.parse().unwrap()).collect()
}

/// Runs NOMAD, checks that each point of its front is on the true one, and returns the store's.
fn true_front(project: &Project, folder: &str) -> Value {
    ok(&mut project.nomad(&format!("{folder}params.txt")));
    let store = project.json(&format!("inspect {folder}config.json"));
    let front: Vec<Vec<f64>> = (store["front"].as_array().unwrap().iter())
        .map(|design| serde_json::from_value(design["x"].clone()).unwrap())
        .collect();
    let nomads = project.read("front.txt");
    assert!(nomads.lines().count() > 5, "{nomads}");
    for x in nomads.lines().map(numbers) {
        let is_it = |own: &Vec<f64>| own.iter().zip(&x).all(|(a, b)| (a - b).abs() < 1e-5);
        assert!(front.iter().any(is_it), "{x:?} is not on the true front");
    }
    store
}

#[test]
fn nomads_front_is_true_under_either_barrier() {
    for (barrier, start, values) in [("EB", "2 2", "filled"), ("PB", "4 0", "raw")] {
        let project =
            Project::new(TWO, json!({ "fidelities": [0.01, 1], "stopped_values": values }));
        project.params(&format!("BB_OUTPUT_TYPE OBJ OBJ {barrier}\nX0 ( {start} )\n{DMULTIMADS}"));
        let store = true_front(&project, "");
        assert_eq!(store["stopped_by"][0][0], "f1 & f2");
        assert!(store["cost"].as_f64().unwrap() < 0.8 * 120.0, "{}", store["cost"]);

        // A second run retraces the first for one cheap repeat.
        project.take_calls();
        assert_eq!(true_front(&project, "")["front"], store["front"]);
        assert!(matches!(&project.take_calls()[..], [call] if call.starts_with("0.01 ")));
    }
}

#[test]
fn the_front_example() {
    let project = Project::empty();
    project.copy("examples/front");
    let store = true_front(&project, "examples/front/");
    assert_eq!(store["stopped_by"][0][0], "mass & sag");
    ok(&mut project.fidgate("report examples/front/config.json"));
    has(&project.read("report.html"), "The front: sag against mass");
}

#[test]
fn only_a_dominated_point_stops_and_the_front_is_listed() {
    let project = Project::new("print a + (fid < 1), b + (fid < 1), -1", json!({}));
    project.params("BB_OUTPUT_TYPE OBJ OBJ EB");
    project.eval("r", "9 9, 8 7, 6 8, 5 6, 1 5, 5 1");
    // The first is worse than every point in f1, but the best in f2. The last is a tie in f2.
    let told = project.eval("r", "9.5 0, 6 4, 3 3, 7 1");
    assert!(told.starts_with("9.5 0 -1, 6 4 -1, 3 3 -1, 7 1"), "{told}");
    let reasons = project.column("answer", "reason");
    assert_eq!(reasons.as_array().unwrap()[6..9], ["truth", "no_better", "truth"]);
    let tie = project.records("answer").pop().unwrap();
    assert!(tie["reason"] == "truth" || tie["told"][1].as_f64().unwrap() > 1.0, "{tie}");

    assert_eq!(
        ok(&mut project.fidgate("export config.json --format front")),
        "x1,x2,fidelity,f1,f2,c1\n1,5,1,1,5,-1\n3,3,1,3,3,-1\n5,1,1,5,1,-1\n9.5,0,1,9.5,0,-1\n"
    );
    has(&ok(&mut project.fidgate("inspect config.json")), "The front, verified at the truth");
    has(&refused(&mut project.fidgate("compare config.json")), "several objectives");
}

#[test]
fn the_papers_methods_stop_on_constraints_alone() {
    let project = Project::new("print a, b, 1 - a", json!({ "method": "dids" }));
    project.params("BB_OUTPUT_TYPE OBJ OBJ EB");
    project.eval("r", "2 2, 3 1, 4 4, 0 0");
    assert_eq!(
        project.column("answer", "reason"),
        json!(["truth", "truth", "truth", "infeasible"])
    );
}
