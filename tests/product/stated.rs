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

#[test]
fn a_wrong_entry_gets_its_file_its_place_and_its_cure() {
    let (width, gap) = (r#""bounds":[1,50]"#, r#"{"name":"gap"}"#);
    let linear = |entry: &str| format!(r#""constraints":[{entry}],"outputs""#);
    for (from, to, expected) in [
        (width, r#""bounds":[50,1]"#, "`width`: `bounds` run from 50 down to 1. Write [1, 50]"),
        (width, r#""bounds":[1,5,50]"#, "`width`: `bounds` has 3 values"),
        (width, r#""bounds":[0,50],"log":true"#, "`width`: `log` needs both bounds, above 0"),
        (width, r#""bounds":[1,50],"step":4"#, "The nearest value that it may take is 9"),
        (width, r#""bounds":[1,5]"#, "`width`: `start` is 10, which is outside its bounds"),
        (width, r#""bounds":[-Infinity,50]"#, "For no bound or limit, write null"),
        (r#""outputs""#, r#""seed":1.5,"outputs""#, "1.5 is no whole number"),
        (width, r#""bound":[1,50]"#, "unknown key `bound`. Did you mean `bounds`?"),
        (r#""pine""#, r#""red oak""#, "`wood`: `choices`: \"red oak\" stands twice"),
        (r#""name":"ribs""#, r#""name":"width""#, "variables: `width` stands twice"),
        ("{ribs}", "{rib}", "the simulator is never given `ribs`"),
        ("{ribs}", "{x}", "the choice `red oak` has a space"),
        (r#""sim.sh""#, r#""{fidelity}""#, "the key `fidelities` is missing"),
        (r#","goal":"maximize""#, "", "outputs: none has a goal"),
        ("maximize", "maximal", "Did you mean `max"),
        (gap, r#"{"equals":1}"#, "outputs, entry 3: `equals` needs a `tolerance`"),
        (gap, r#"{"goal":"minimize","at_most":1}"#, "both a goal and a limit"),
        (r#""at_least":4"#, r#""at_least":40"#, "`stress`: `at_least` is 40, above `at_most`"),
        (r#""outputs""#, r#""nomad_params":"p","outputs""#, "in place of `nomad_params`"),
        (r#""outputs""#, &linear(r#"{"coefficients":{"Ribs":1},"equals":3}"#), "mean `ribs`?"),
        (r#""outputs""#, &linear(r#"{"coefficients":[0,1,1],"equals":3}"#), "`wood` has choices"),
        (r#""outputs""#, &linear(r#"{"coefficients":[1,1,0],"at_most":9}"#), "no point was found"),
    ] {
        let project = plank(json!({}));
        edit(&project, from, to);
        let error = fidgate::config::Config::load(&project.path("config.json")).unwrap_err();
        has(&format!("{error:#}"), "config.json: ");
        has(&format!("{error:#}"), expected);
    }
}

#[test]
fn nomad_runs_it_through_the_gate_and_breaks_no_known_constraint() {
    let sum = json!([{ "coefficients": { "width": 1, "ribs": 2 }, "at_most": 30 }]);
    let project = plank(json!({ "constraints": sum, "budget_truths": 40.0 }));
    has(&ok(&mut project.fidgate("init config.json")), "area: NOMAD minimizes");
    has(&project.read("config_nomad.txt"), "# Outputs: -area, stress - 20, 4 - stress\n");
    ok(&mut project.nomad("config_nomad.txt"));
    let calls = project.take_calls();
    assert!((10..project.records("answer").len()).contains(&calls.len()), "{calls:?}");
    for call in calls {
        let x: Vec<f64> = call.split(' ').flat_map(str::parse).collect();
        assert!(x[0] + 2.0 * x[1] <= 30.0, "{call}");
    }
    // The start has 70, and the optimum 224.
    let best = project.column("answer", "f");
    assert!(best.as_array().unwrap().iter().flat_map(Value::as_f64).any(|f| f < -150.0), "{best}");

    let compared = project.json("compare config.jsonl --base auto");
    assert!(compared["methods"][0]["runs"][0]["best_f"].as_f64().unwrap() > 150.0);

    // The file is brought up to date, with what the user has added to it.
    project.write("config_nomad.txt", project.read("config_nomad.txt") + "MAX_TIME 99\n");
    edit(&project, r#""at_least":4,"#, "");
    has(&refused(&mut project.nomad("config_nomad.txt")), "fidgate init --force config.json");
    ok(&mut project.fidgate("init --force config.json"));
    let params = project.read("config_nomad.txt");
    assert!(params.contains("OBJ PB\n") && params.ends_with("MAX_TIME 99\n"), "{params}");
}

#[test]
fn a_violation_too_small_for_nomad_is_still_one() {
    let outputs = json!([{ "goal": "maximize" }, { "at_most": 1e-15 }]);
    let blackbox = json!({ "command": ["sh", "-c", "echo 2 $0", "{width}e-16", "{coords}"] });
    let project = plank(json!({ "outputs": outputs, "blackbox": blackbox }));
    assert_eq!(project.eval("r", "10 3 0, 11 3 0"), "-2 0, -2 2e-13");
    assert_eq!(project.column("answer", "f"), json!([-2.0, null]));
}

#[test]
fn a_sample_keeps_to_logs_steps_choices_and_known_constraints() {
    let variables = json!([
        { "name": "a", "bounds": [0, 1] },
        { "name": "A", "bounds": [0, 1] },
        { "name": "odd", "bounds": [1, 9], "step": 2 },
        { "name": "rate", "bounds": [1e-8, 1], "log": true },
        { "name": "wood", "choices": ["ash", "elm", "oak"] },
    ]);
    let project = plank(json!({
        "variables": variables,
        "constraints": [{ "coefficients": { "a": 1, "A": 3 }, "equals": 1 }],
        "blackbox": { "command": ["sh", "-c", "echo $@ >> calls.log; echo $4 5 0", "-", "{coords}"] },
    }));
    let said = ok(&mut project.fidgate("sample config.json --size 6 --radius 0.5"));
    ok(&mut project.fidgate("check config.json"));
    let calls = project.take_calls();
    let points: Vec<Vec<f64>> =
        calls.iter().map(|call| call.split(' ').flat_map(str::parse).collect()).collect();
    assert_eq!(points.len(), 7);
    assert!(points.iter().all(|x| (x[0] + 3.0 * x[1] - 1.0).abs() < 1e-9 && x[2] % 2.0 == 1.0));
    assert_eq!(points[..6].iter().filter(|x| x[3] < 1e-4).count(), 3);
    assert_eq!(calls[..6].iter().filter(|call| call.ends_with("elm")).count(), 2);
    has(&said, "The best has area = 0.");

    project.write("mine.txt", "0.25, 0.25, 3, 0.1, oak\n1 1 3 0.1 ash\n");
    has(&refused(&mut project.fidgate("sample config.json --points mine.txt")), "point 2 breaks");
}

#[test]
fn check_and_the_csv_speak_the_users_terms() {
    let project = plank(json!({ "noisy": true }));
    let checked = project.json("check config.json");
    assert_eq!(checked["x"], json!([10.0, 7.0, "pine"]));
    assert_eq!(checked["levels"][0]["outputs"], json!([70.0, 10.0, 3.0]));
    let rows = "wood;width;ribs;area;stress\nRed Oak;20;2;80;5\nred oak;20;2;81,5;5\n";
    project.write("mine.csv", rows);
    for _ in 0..2 {
        has(&ok(&mut project.fidgate("sample config.json --import mine.csv")), "area = 80");
    }
    assert_eq!(project.column("simulation", "draw"), json!([null, null, 1]));
    has(
        &ok(&mut project.fidgate("export config.json")),
        "20,2,red oak,1,81.5,5,,1,ok,(sample),,1\n",
    );
}

#[test]
fn a_seed_belongs_to_the_config_and_the_draw() {
    let command = json!(["sh", "-c", "echo $0 5 0", "{seed}", "{coords}"]);
    let seeds = |seed| {
        let project =
            plank(json!({ "noisy": true, "seed": seed, "blackbox": { "command": command } }));
        project.eval("r", "10 3 0, 11 4 1");
        let problem = open(&project).config.problem.clone();
        assert_eq!(
            project.column("simulation", "seed"),
            json!([problem.seed_of(0), problem.seed_of(0)])
        );
        assert_eq!(project.column("simulation", "outputs")[1][0], f64::from(problem.seed_of(0)));
        [0, 1, 2].map(|draw| problem.seed_of(draw))
    };
    let all: std::collections::HashSet<_> = [seeds(0), seeds(1)].concat().into_iter().collect();
    assert_eq!(all.len(), 6);

    // Under a parameter file, a template may have had such braces of its own.
    let command = json!(["sh", "-c", "echo {seed} > said; echo 1 -1", "{x}"]);
    let project = Project::new("", json!({ "blackbox": { "command": command } }));
    project.eval("r", "1 1");
    assert_eq!(project.read("said"), "{seed}\n");
}

#[test]
fn the_new_config_runs_as_it_is_and_with_its_comments_switched_on() {
    let project = Project::empty();
    ok(&mut project.fidgate("new can"));
    let volume = &project.json("check can.json")["levels"][1]["outputs"][1];
    assert!((volume.as_f64().unwrap() / (std::f64::consts::PI * 64.0 * 16.0) - 1.0).abs() < 1e-4);
    has(&refused(&mut project.fidgate("new can.json")), "left untouched");

    let all = project.read("can.json").replace("// {", "{").replace("// \"", "\"");
    project.write("all.json", all.replace("\"awk\",", "\"awk\", \"{coords}\","));
    let config = fidgate::config::Config::load(&project.path("all.json")).unwrap();
    assert_eq!((config.problem.dimension(), config.problem.linear.len()), (5, 1));
}

#[test]
fn another_seed_is_another_simulator_unless_that_is_noisy() {
    for noisy in [true, false] {
        let command = json!(["sh", "-c", "echo $0 5 0", "{seed}", "{coords}"]);
        let settings =
            json!({ "noisy": noisy, "fidelities": [1, 2], "blackbox": { "command": command } });
        let project = plank(settings);
        ok(&mut project.fidgate("sample config.json --size 1"));
        project.set(json!({ "seed": 7 }));
        let output = output(&mut project.eval_command("r", "10 3 0"));
        assert_eq!(output.status.success(), noisy, "{}", streams(&output).1);
        assert_eq!(streams(&output).1.contains("seed changed"), !noisy);
    }
}

#[test]
fn what_was_worked_out_under_a_limit_goes_when_it_moves() {
    let script = "echo $0 > $1/width; awk -v w=$0 'BEGIN { print w, 100 / w, 0 }'";
    let command = json!(["sh", "-c", script, "{width}", "{point_dir}", "{coords}"]);
    let blackbox = json!({ "command": command, "keep_best": true });
    let project = plank(json!({ "blackbox": blackbox, "barrier": "extreme", "method": "truth" }));
    project.write("mine.txt", "20 3 pine\n10 3 pine\n");
    ok(&mut project.fidgate("sample config.json --points mine.txt"));
    let satisfied = || project.json("assign config.json --method ids")["satisfied"].clone();
    assert_eq!(satisfied(), json!([[1.0, 1.0]]));
    assert_eq!(project.read("config.jsonl.best/width"), "20\n");

    edit(&project, r#""at_least":4"#, r#""at_least":8"#);
    assert_eq!(satisfied(), json!([[1.0, 0.5]]));
    project.eval("r", "12 3 1");
    assert_eq!(project.read("config.jsonl.best/width"), "12\n");
    has(&project.read("config.jsonl.best.json"), r#""x":[12.0,3.0,"red oak"],"f":12.0"#);
}

#[test]
fn a_released_store_goes_on_in_the_users_terms_and_back() {
    let project = Project::new(BOWL, json!({ "method": "truth" }));
    assert_eq!(project.eval("r", "2 1, 0 3"), "5 -1, 9 1");
    let released = project.read("config.json");
    project.take_calls();
    project.set(json!({
        "nomad_params": null,
        "variables": [{}, {}],
        "outputs": [{ "goal": "maximize" }, { "at_most": 1 }],
    }));
    let engine = open(&project);
    let best = [[2.0, 1.0], [0.0, 3.0]].map(|x| engine.evaluate("r", &x).unwrap().f);
    assert_eq!(best, [Some(-5.0), Some(-9.0)]);
    project.write("config.json", released);
    assert_eq!(project.eval("r", "0 3"), "9 1");
    assert_eq!(
        (project.inspect()["best"]["f"].clone(), project.inspect()["damaged_lines"].clone()),
        (json!(5.0), json!([]))
    );
    assert_eq!(project.take_calls(), [""; 0]);
}

#[test]
fn every_kind_of_simulator_prints_the_users_outputs_and_no_more() {
    let shell = |script: &str| json!(["sh", "-c", script, "{coords}"]);
    let stage = |script, computes| json!({ "command": shell(script), "computes": computes });
    let stages = [stage("echo 5", json!(["stress"])), stage("echo 0 8", json!(["gap", "area"]))];
    let draws = shell(
        "for draw in $(seq {first} $(({first} + {count} - 1))); do echo $((draw + 5)).5 5 0; done",
    );
    for blackbox in [
        json!({ "command": shell("echo 7 5 0; echo 8 5 0"), "outputs": "stream" }),
        json!({ "command": draws, "outputs": "draws", "draws": 4 }),
        json!({ "command": null, "levels": stages }),
    ] {
        let settings = json!({ "fidelities": [1, 2], "method": "dids", "blackbox": blackbox });
        let project = plank(settings);
        assert_eq!(project.eval("r", "10 3 0"), "-8 -15 -1", "{blackbox}");
        assert_eq!(project.column("simulation", "outputs")[1], json!([8.0, 5.0, 0.0]));
        assert_eq!(project.inspect()["damaged_lines"], json!([]));
    }
}

#[test]
fn a_line_with_choices_is_told_from_a_torn_or_a_damaged_one() {
    let project = plank(json!({}));
    project.eval("r", "10 3 1");
    let store = project.read("config.jsonl");
    let line = store.lines().nth(1).unwrap();
    let torn = &line[..line.find("oak").unwrap()];
    project
        .write("config.jsonl", format!("{store}{}\n{torn}", line.replace("\"red oak\"", "null")));
    project.eval("r", "11 3 1");
    let inspected = project.inspect();
    assert_eq!(inspected["damaged_lines"], json!([store.lines().count() + 1]));
    assert_eq!(inspected["simulations"], 2);
}

#[test]
fn the_queue_example_has_noise_a_choice_and_a_step() {
    let project = Project::empty();
    project.copy("examples/queue");
    let best = &project.json("solve examples/queue/config.json --no-nomad --budget 3e5")["best"];
    // Three desks at a pace of 1 could only just keep up, at wages of 6.
    assert!((6.0..12.0).contains(&best["f"].as_f64().unwrap()), "{best}");
    assert!(best["error"].as_f64() > Some(0.0) && best["x"][2].is_string(), "{best}");
    let store = project.read("examples/queue/config.jsonl");
    assert!(store.contains(r#""draw":"#) && store.contains(r#""seed":"#));
}
