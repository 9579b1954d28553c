//! What `inspect` and the report say of a search. The stores are written here, so that the right
//! values are known, whatever points a search would pick.

use serde_json::{Value, json};

use crate::project::*;

/// A store, and the clock of its calls.
struct Calls {
    project: Project,
    lines: Vec<Value>,
    now: f64,
}

impl Calls {
    fn new(config: Value) -> Self {
        let project = Project::empty();
        project.write("config.json", config.to_string());
        let count = |key: &str| config[key].as_array().unwrap().len();
        let types = vec!["OBJ"; count("outputs")];
        let blackbox =
            json!({ "dimension": count("variables"), "output_types": types, "simulator": null });
        let header =
            json!({ "type": "header", "format": 1, "fidgate": "0.1.0", "blackbox": blackbox });
        Self { project, lines: vec![header], now: 1e9 }
    }

    /// The fidelity is its cost and its time. `Null` is a failure.
    fn add(&mut self, x: Value, fidelity: f64, outputs: Value) {
        let status = if outputs.is_null() { "failed" } else { "ok" };
        self.lines.push(json!({
            "type": "simulation", "x": x, "fidelity": fidelity, "status": status, "outputs": outputs,
            "cost": fidelity, "seconds": fidelity, "started": self.now,
        }));
        self.now += fidelity;
    }

    fn finish(self) -> Project {
        self.project.write(
            "config.jsonl",
            self.lines.iter().map(|line| format!("{line}\n")).collect::<String>(),
        );
        self.project
    }
}

/// The best range is 96, at (4, 4, 2, 1). Its prices are 4 for stress, -3 for lift and 2.5 for ribs.
fn wing(truths: i32) -> Calls {
    let mut calls = Calls::new(json!({
        "variables": [
            { "name": "width", "bounds": [0, 10], "start": 1 },
            { "name": "height", "bounds": [0, 10], "start": 2 },
            { "name": "ribs", "bounds": [0, 2], "start": 1 },
            { "name": "twist", "bounds": [-2, 2], "start": 1 },
            { "name": "alloy", "choices": ["6061", "<i>7075"] },
        ],
        "outputs": [
            { "name": "range", "goal": "maximize" },
            { "name": "stress", "at_most": 8 },
            { "name": "lift", "equals": 1, "tolerance": 1e-6 },
            { "name": "span", "at_least": -50 },
        ],
        "fidelities": [0.01, 1],
    }));
    let mut visit = |[w, h, r, t]: [f64; 4], is_truth: bool| {
        let range = 100.0 - (w - 6.0).powi(2) - 2.0 * (h - 5.0).powi(2) + 2.5 * r - 3.0 * t;
        let x = json!([w, h, r, t, "6061"]);
        calls.add(x.clone(), 0.01, json!([1.5 * range + 0.02 * w, w + h + 0.1, t, -w]));
        if is_truth {
            calls.add(x, 1.0, json!([range, w + h, t, w]));
        }
    };
    visit([1.0, 2.0, 1.0, 1.0], true);
    let mut scatter = (1..).map(|k: i32| f64::from(k * k).sin());
    for step in 0..4 * truths {
        let mut near = |centre: f64| centre + scatter.next().unwrap() * 0.9f64.powi(step);
        visit([near(4.0), near(4.0), 2.0 - near(0.0).abs(), near(1.0)], step % 4 == 0);
    }
    visit([4.0, 4.0, 2.0, 1.0], true);
    calls
}

fn near(value: &Value, right: f64) -> bool {
    value.as_f64().is_some_and(|value| (value / right - 1.0).abs() < 0.03)
}

fn report(project: &Project) -> String {
    ok(&mut project.fidgate("report config.json"));
    project.read("report.html")
}

/// With another alloy, and failures.
pub fn whole_story() -> Project {
    let mut calls = wing(8);
    calls.add(json!([4, 4, 2, 1, "<i>7075"]), 1.0, json!([90, 8, 1, 4]));
    (0..5).for_each(|k| calls.add(json!([9, k, 1, 1, "6061"]), 1.0, Value::Null));
    calls.finish()
}

#[test]
fn prices_are_the_multipliers_in_the_users_terms() {
    let project = whole_story();
    let store = project.inspect();
    assert_eq!(store["best"], json!({ "x": [4.0, 4.0, 2.0, 1.0, "6061"], "f": 96.0 }));
    let (search, prices) = (&store["search"], store["search"]["prices"].as_array().unwrap());
    assert_eq!(prices.len(), 3, "{prices:#?}");
    for (own, (name, side, price)) in prices.iter().zip([
        ("stress", "at_most", 4.0),
        ("lift", "equals", -3.0),
        ("ribs", "at_most", 2.5),
    ]) {
        assert!(own["name"] == name && own["side"] == side && near(&own["price"], price), "{own}");
    }
    // By slope times range. Height has the stronger curvature.
    let names: Vec<_> =
        search["influences"].as_array().unwrap().iter().map(|own| &own["name"]).collect();
    assert_eq!(names, ["height", "width", "twist", "ribs"]);
    assert_eq!(search["other_designs"][0]["x"][4], "<i>7075");
    assert_eq!(
        search["failure_region"],
        json!({ "region": "width from 9", "failed": 5, "points": 5 })
    );
    assert_eq!(search["levels"][0]["verdict"], "of use, but not for span");
    assert!(store["gate"].is_null() && search["mean_workers"].is_null());

    let (text, html) = (ok(&mut project.fidgate("inspect config.json")), report(&project));
    for page in [&text, &html] {
        has(page, "1% more stress would add 0.33% to range");
        has(page, "1% less lift would add 0.031% to range");
        let absent =
            ["without fidgate", "stopped", "incumbent", "Nothing to show", ">-96<", " -96 "];
        assert!(absent.iter().all(|words| !page.contains(words)), "{page}");
    }
    has(&html, "range along height");
    has(&html, "Best range against wall time");
}

#[test]
fn too_few_points_carry_no_price_and_the_limits_are_still_named() {
    let search = wing(1).finish().inspect()["search"].take();
    let prices = search["prices"].as_array().unwrap();
    assert!(prices.len() == 3 && prices.iter().all(|own| own["price"].is_null()), "{prices:#?}");
}

#[test]
fn a_moved_limit_or_bound_moves_the_answer() {
    let project = whole_story();
    let mut config: Value = serde_json::from_str(&project.read("config.json")).unwrap();
    config["variables"][0]["bounds"] = json!([0, 3]);
    project.write("config.json", config.to_string());
    assert_eq!(project.inspect()["best"]["x"][0], 1.0);

    config["outputs"][1]["at_most"] = json!(2.5);
    project.write("config.json", config.to_string());
    let store = project.inspect();
    assert_eq!(
        (&store["best"], &store["search"]["closest"]["violation"]),
        (&Value::Null, &json!(0.25))
    );
    let html = report(&project);
    has(&html, "<tr class=\"violated\"><td>stress");
    assert!(html.contains("Least violation against cost") && !html.contains("holds the design"));
}

fn on_a_line(outputs: Value) -> Calls {
    Calls::new(
        json!({ "variables": [{ "name": "a", "bounds": [-2, 2], "start": 2 }], "outputs": outputs }),
    )
}

#[test]
fn another_basin_is_listed_and_a_halt_on_the_way_is_not() {
    let mut calls = on_a_line(json!([{ "goal": "minimize" }]));
    let f = |a: f64| (a * a - 1.0).powi(2) + 0.1 * a + 1.0;
    let around = |centre: f64| [0.03, -0.02, 0.01, -0.005, 0.0].map(|step| centre + step);
    for a in [2.0, 1.8, 1.79, 1.81, 1.795, 0.987, -1.012]
        .into_iter()
        .flat_map(around)
        .filter(|&a| a <= 2.0)
    {
        calls.add(json!([a]), 1.0, json!([f(a)]));
    }
    let search = calls.finish().inspect()["search"].take();
    let others = search["other_designs"].as_array().unwrap();
    assert!(others.len() == 1 && near(&others[0]["x"][0], 0.987), "{others:#?}");
    assert_eq!(search["trend"]["settled"], false);
}

#[test]
fn workers_and_the_trend_follow_the_clock_without_its_pauses() {
    let mut calls = on_a_line(json!([{ "goal": "minimize" }]));
    for (round, start) in [0.0, 1.0, 5000.0, 5001.0].into_iter().enumerate() {
        for worker in 0..3 {
            calls.now = 1e9 + start;
            let a = 2.0 - 0.1 * (3 * round + worker) as f64;
            calls.add(json!([a]), 1.0, json!([(a - 1.7).abs() + 1.0]));
        }
    }
    let project = calls.finish();
    let search = project.inspect()["search"].take();
    assert!(search["seconds"] == 4.0 && near(&search["mean_workers"], 3.0), "{search:#}");
    assert_eq!(search["trend"], json!({ "last_gain": 0.0, "settled": true }));
    has(&report(&project), "Workers over time");
}

#[test]
fn a_front_is_in_the_users_sign_everywhere() {
    let mut calls = on_a_line(
        json!([{ "name": "gain", "goal": "maximize" }, { "name": "mass", "goal": "minimize" }]),
    );
    for (a, gain, mass) in [(2, 7, 5), (1, 3, 1), (0, 2, 4), (3, 9, 0)] {
        calls.add(json!([a]), 1.0, json!([gain, mass]));
    }
    let project = calls.finish();
    let front: Value =
        project.inspect()["front"].as_array().unwrap().iter().map(|own| own["f"].clone()).collect();
    assert_eq!(front, json!([[7.0, 5.0], [3.0, 1.0]]));
    assert_eq!(
        ok(&mut project.fidgate("export config.json -f front")),
        "a,fidelity,gain,mass\n2,1,7,5\n1,1,3,1\n"
    );
    let html = report(&project);
    has(&html, "front: gain = 7, mass = 5");
    has(&html, "volume against cost");
}

#[test]
fn a_result_without_a_value_is_no_design() {
    let mut calls = on_a_line(json!([{ "goal": "minimize" }, { "at_most": 0 }]));
    calls.add(json!([2]), 1.0, json!([null, null]));
    let project = calls.finish();
    assert!(project.inspect()["search"]["closest"].is_null());
    assert!(!report(&project).contains("nearest to feasible"));
}

#[test]
fn under_noise_the_best_is_no_lucky_draw() {
    let mut calls = on_a_line(json!([{ "goal": "minimize" }]));
    calls.project.set(json!({ "noisy": true }));
    for (a, f) in [(2, -9), (1, 1), (1, 3), (1, 2), (1, 2), (0, 0), (0, 4), (0, 5)] {
        calls.add(json!([a]), 1.0, json!([f]));
    }
    assert_eq!(calls.finish().inspect()["best"], json!({ "x": [1.0], "f": 2.0 }));
}
