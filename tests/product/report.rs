//! The HTML report.

use std::process::Stdio;

use serde_json::json;

use crate::analysis::{HOSTILE, after_a_run};
use crate::project::*;

#[test]
fn it_shows_the_best_design_and_what_the_correction_is_worth() {
    let project = Project::new(BOWL, json!({ "fidelities": [0.125, 1] }));
    project.params("LOWER_BOUND ( -10 0 )");
    project.eval("r", "9 0, 8 0, 7 0, 6 0, 5 0, 4 0, 1 0");
    ok(&mut project.fidgate("report config.json"));
    let html = project.read("report.html");
    for expected in [
        "x2: 0 in [0, 10]",
        "c1: 0, active",
        "fidelity 0.125: truth = 16, estimate = 17<",
        "corrected: truth = 16, estimate = 16<",
    ] {
        has(&html, expected);
    }
}

#[test]
fn a_watch_keeps_it_current_until_ctrl_c() {
    let project = Project::new(BOWL, json!({}));
    let mut watch = project.fidgate("report config.json --watch");
    let watch = interruptible(&mut watch).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let (watch, page) = (watch.unwrap(), || project.read("report.html"));
    eventually("the empty page", || page().contains("none yet"));
    project.eval("r", "3 4");
    eventually("the first point", || page().contains("<b>25</b>"));
    has(&page(), "http-equiv=\"refresh\"");
    signal("INT", &watch.id().to_string());
    assert!(finish(watch).status.success());
    assert!(page().contains("<b>25</b>") && !page().contains("refresh"));
}

/// What Chromium shows as the mouse goes over each chart.
fn hovers(project: &Project) -> Vec<serde_json::Value> {
    ok(&mut project.fidgate("report config.json -o report.html"));
    let html = project.read("report.html");
    assert!(["<script", "src=", "href=", "url(", "NaN"].iter().all(|word| !html.contains(word)));
    let browser = ["chromium", "chromium-browser", "google-chrome"]
        .into_iter()
        .find(|name| fidgate::system::find_on_path(name).is_some());
    let mut script = project.program("python3");
    script.arg(format!("{ROOT}/tests/hover.py")).arg(browser.expect("Chromium is on PATH"));
    let seen: serde_json::Value = serde_json::from_str(&ok(script.arg("report.html"))).unwrap();
    assert_eq!(
        (&seen["title"], &seen["injected"]),
        (&json!("fidgate report: config.jsonl"), &json!(0))
    );
    let hovers = seen["hovers"].as_array().unwrap();
    for hover in hovers {
        assert!(
            hover["before"] == json!([]) && hover["after"].as_array().unwrap().len() == 1,
            "{hover}"
        );
    }
    hovers.clone()
}

#[test]
#[ignore = "needs Chromium"]
fn the_report_draws_in_a_browser_and_text_stays_text() {
    let project = after_a_run("auto");
    let names = [HOSTILE, "</text></svg><i>"];
    project.set(json!({ "names": { "variables": names, "outputs": names } }));
    let gate = hovers(&project);
    assert_eq!(gate.len(), 10, "{gate:#?}");
    has(gate[1]["after"][0].as_str().unwrap(), "</text></svg><i>: 0 in [-10, 10]");
    assert!(hovers(&crate::study::whole_story()).len() >= 8);
}
