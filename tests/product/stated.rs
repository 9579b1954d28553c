//! A problem in the user's own terms: `variables` and `outputs`.

use serde_json::{Value, json};

use crate::project::*;

/// It prints area = width × ribs (doubled for oak), stress = 100 / width, and width − ribs.
fn plank(settings: Value) -> Project {
    let project = Project::empty();
    project.write(
        "sim.sh",
        "echo \"$@\" >> calls.log\nawk -v w=$1 -v r=$2 -v wood=\"$3\" 'BEGIN { print w * r * (wood \
         == \"red oak\" ? 2 : 1), 100 / w, w - r }'\n",
    );
    let config = json!({
        "variables": [
            { "name": "width", "bounds": [1, 50], "start": 10 },
            { "name": "ribs", "bounds": [2, 12], "step": 1 },
            { "name": "wood", "choices": ["pine", "red oak"] },
        ],
        "outputs": [
            { "name": "area", "goal": "maximize" },
            { "name": "stress", "at_least": 4, "at_most": 20 },
            { "name": "gap" },
        ],
        "blackbox": { "command": ["sh", "sim.sh", "{width}", "{ribs}", "{wood}"] },
    });
    project.write("config.json", config.to_string());
    project.set(settings);
    project
}

fn open(project: &Project) -> fidgate::Engine {
    let config = fidgate::config::Config::load(&project.path("config.json")).unwrap();
    fidgate::Engine::open(config, |warning| panic!("{warning}")).unwrap()
}

fn edit(project: &Project, from: &str, to: &str) {
    let config = serde_json::from_str::<Value>(&project.read("config.json")).unwrap().to_string();
    has(&config, from);
    project.write("config.json", config.replace(from, to));
}

#[test]
fn the_store_holds_what_was_printed_and_the_terms_are_applied_on_reading() {
    let project = plank(json!({}));
    let f = |x: &[f64]| open(&project).evaluate("r", x).unwrap().f;
    assert_eq!([f(&[10.0, 3.0, 1.0]), f(&[50.0, 3.0, 0.0])], [Some(-60.0), None]);
    assert_eq!(project.take_calls(), ["10 3 red oak", "50 3 pine"]);
    assert_eq!(project.column("simulation", "x")[0], json!([10.0, 3.0, "red oak"]));
    assert_eq!(project.column("simulation", "outputs")[0], json!([60.0, 10.0, 7.0]));

    // A value on its limit is feasible.
    edit(&project, r#""at_least":4"#, r#""at_least":2"#);
    edit(&project, "maximize", "minimize");
    edit(&project, r#"["pine","red oak"]"#, r#"["ash","red oak","elm","pine"]"#);
    assert_eq!([f(&[10.0, 3.0, 1.0]), f(&[50.0, 3.0, 3.0])], [Some(60.0), Some(150.0)]);
    assert_eq!(project.take_calls(), [""; 0]);
    assert_eq!(f(&[50.0, 3.0, 0.0]), Some(150.0));
    assert_eq!(project.take_calls(), ["50 3 ash"]);

    // A choice that is taken off the list is no damage, and neither is the store without a config.
    edit(&project, r#""ash","#, "");
    assert_eq!(f(&[10.0, 3.0, 0.0]), Some(60.0));
    let (history, _) = fidgate::store::History::read_alone(&project.path("config.jsonl")).unwrap();
    assert_eq!((history.damage.count, history.points.len(), history.answers.len()), (0, 2, 1));
}

#[test]
fn variables_that_change_places_do_not_take_each_others_data() {
    let project = plank(json!({}));
    project.eval("r", "10 3 1");
    let mut config: Value = serde_json::from_str(&project.read("config.json")).unwrap();
    config["variables"].as_array_mut().unwrap().swap(0, 1);
    project.write("config.json", config.to_string());
    has(&refused(&mut project.eval_command("r", "10 3 1")), "has `ribs` in another place");
}

#[test]
fn an_equality_has_a_signed_residual_and_holds_within_its_tolerance() {
    let project = plank(json!({}));
    edit(&project, r#"{"name":"gap"}"#, r#"{"name":"gap","equals":7,"tolerance":0.5}"#);
    let engine = open(&project);
    let problem = &engine.config.problem;
    let [equality] = problem.equalities().collect::<Vec<_>>()[..] else { panic!() };
    assert_eq!((problem.inequalities().count(), equality.tolerance), (2, 0.5));
    for (width, residual, holds) in [(9.0, -1.0, false), (9.5, -0.5, true), (11.0, 1.0, false)] {
        let answer = engine.evaluate("r", &[width, 3.0, 0.0]).unwrap();
        assert_eq!(problem.residual(&answer.told.unwrap(), equality), Some(residual));
        assert_eq!(answer.f.is_some(), holds);
    }
}

#[test]
fn without_a_blackbox_the_store_is_read_and_nothing_is_simulated() {
    let project = plank(json!({}));
    project.eval("r", "10 3 1");
    project.set(json!({ "blackbox": null }));
    has(&ok(&mut project.fidgate("export config.json")), "10,3,red oak,1,60,10,7,");
    has(&refused(&mut project.eval_command("r", "11 3 1")), "`blackbox` is missing");
}
