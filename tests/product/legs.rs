//! NOMAD's legs within `solve`, and its installation.

use serde_json::{Value, json};

use crate::caller::*;
use crate::project::*;

/// The points that NOMAD asked for: only its gate has an assignment.
fn nomads_points(project: &Project) -> Vec<Value> {
    let answers = project.records("answer").into_iter();
    answers
        .filter(|answer| answer["assignment"].is_array())
        .map(|answer| answer["x"].clone())
        .collect()
}

#[test]
fn a_leg_takes_any_scale_and_any_tmpdir_and_repeats() {
    install_nomad();
    let variables = json!([
        { "bounds": [-1e-17, 1e-17], "start": 5e-18 },
        { "bounds": [1e20, 1e26], "log": true },
        { "bounds": [0.5, 20], "step": 1.5 },
        { "choices": ["u", "v"] },
        { "bounds": [2, 2] },
    ]);
    let outputs = json!([{ "goal": "maximize" }, { "at_least": 1e-20 }]);
    let simulate = |trial: &Value| {
        let ([a, b, c], error) = (point(trial), 1.0 - number(&trial["fidelity"]));
        let loss = (a / 1e-18).powi(2) + (b.log10() - 22.0).powi(2) + (c - 4.0).abs() + error;
        json!([-1e15 * (loss + f64::from(trial["x"][3] == "u")), a / 100.0])
    };
    let [first, again] = ["tmp".to_owned(), "job 0 $HOME-".repeat(15)].map(|folder| {
        let project = tilted_problem(json!({ "variables": variables, "outputs": outputs }));
        project.write(&format!("{folder}/keep"), "");
        let mut command =
            project.fidgate("solve config.json --ask-tell --budget 80 --pynomad 4.4.0");
        let mut caller = Caller::of(command.env("TMPDIR", project.path(&folder)));
        let trials = caller.finish(simulate);
        assert_eq!(streams(&caller.leave()).1, "");
        assert_eq!(project.path(&folder).read_dir().unwrap().count(), 1);

        let points = nomads_points(&project);
        let moves = |index: usize| points.iter().any(|x| x[index] != points[0][index]);
        assert!(moves(0) && moves(1) && !moves(4), "{points:?}");
        assert!(points.iter().all(|x| ((number(&x[2]) - 0.5) / 1.5).fract() == 0.0));
        trials
    });
    assert!(first == again);
}

/// Its cache is empty, and its Python is this script.
fn without_nomad(project: &Project, python: &str, arguments: &str) -> std::process::Command {
    project.executable("python", &format!("#!/bin/sh\n[ \"$1\" = -m ] || exit 0\n{python}"));
    let mut command = project.fidgate(&format!("solve config.json --budget 60 {arguments}"));
    command
        .env("FIDGATE_PYTHON", project.path("python"))
        .env("XDG_CACHE_HOME", project.path("cache"));
    command.env_remove("NOMAD_HOME");
    command
}

#[test]
fn the_search_goes_on_while_nomad_installs_and_ends_the_installation_with_itself() {
    let project = Project::new(BOWL, json!({ "fidelities": [1] }));
    let python = "echo $$ > installer; exec sleep 1000";
    let (stdout, stderr) = both(&mut without_nomad(&project, python, "--pynomad 4.6.0 --json"));
    has(&stderr, "installing NOMAD's Python package, PyNomadBBO 4.6.0");
    assert_eq!(serde_json::from_str::<Value>(&stdout).unwrap()["truths"], 60);
    eventually("the installation's end", || !project.read("installer").lines().any(is_alive));
}

#[test]
fn a_dialogue_installs_only_what_it_is_asked_to_and_does_without_it() {
    let python = "touch tried; echo no network; exit 1";
    for (option, is_tried) in [("", false), ("--pynomad 4.6.0", true)] {
        let project = tilted_problem(json!({ "fidelities": [1] }));
        let mut caller =
            Caller::of(&mut without_nomad(&project, python, &format!("--ask-tell {option}")));
        assert_eq!(caller.finish(tilted).len(), 60);
        let warnings = list(&caller.result()["warnings"]);
        assert_eq!(
            (project.path("tried").exists(), warnings.len()),
            (is_tried, usize::from(is_tried))
        );
        warnings.iter().for_each(|warning| has(warning.as_str().unwrap(), "no network"));
    }
}
