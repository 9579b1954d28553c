//! `inspect`, `compare` and `export`.

use serde_json::json;

use crate::project::*;

pub const HOSTILE: &str = "=1+1,<script>document.title='hacked'</script>";

/// Six points to learn from, two that are stopped, and one that fails with a hostile message.
pub fn after_a_run(method: &str) -> Project {
    let body = format!(
        "if (b == 9) {{ print \"{HOSTILE}\"; print \"{HOSTILE}\\033[2J\" > \"/dev/stderr\"; exit \
         }} {BOWL}"
    );
    let project = Project::new(&body, json!({ "method": method, "fidelities": [0.125, 1] }));
    project.eval(HOSTILE, "9 0, 8 0, 7 0, 6 0, 5 0, 4 0, 9.5 0, 0 0, 3 0, 1 9");
    project
}

#[test]
fn inspect_tells_where_points_stopped_and_what_was_saved() {
    let project = after_a_run("auto");
    let store = project.inspect();
    assert_eq!((&store["cost"], &store["estimated_cost_without"]), (&json!(9.25), &json!(10.0)));
    assert_eq!(store["stopped_by"], json!([["f", 1], ["c1", 1]]));
    let page = ok(&mut project.fidgate("inspect config.json"));
    for expected in ["(estimate)", "cannot beat the incumbent", "Audits: 0", "Failures: 2"] {
        has(&page, expected);
    }
    assert!(!page.contains('\x1b'));

    let story = ok(&mut project.fidgate("inspect config.json --point 7"));
    has(&story, "91.25");
    has(&story, "NOMAD was told  90.25 -8.5");
    assert_eq!(story, ok(project.fidgate("inspect config.json --point").arg("(9.5 0)")));
    assert_eq!(project.json("inspect config.json --point best")["x"], json!([3.0, 0.0]));
}

#[test]
fn inspect_says_what_pb_forgoes() {
    let project = Project::new(BOWL, json!({ "method": "truth" }));
    project.params("BB_OUTPUT_TYPE OBJ PB");
    project.eval("r", "2 0, 0 0, 0 1");
    has(&ok(&mut project.fidgate("inspect config.json")), "2 such points cost 2");
}

#[test]
fn inspect_and_report_work_before_and_during_a_run() {
    let project = Project::shell(
        "touch started; until [ -e go ]; do sleep 0.01; done; echo 1 -1",
        json!({ "method": "truth" }),
    );
    assert_eq!(project.inspect()["best"], json!(null));
    ok(&mut project.fidgate("report config.json"));
    assert!(!project.path("config.jsonl").exists());
    std::thread::scope(|scope| {
        scope.spawn(|| project.eval("r", "1 1"));
        eventually("the simulator's start", || project.path("started").exists());
        assert_eq!(project.inspect()["points"], 0);
        project.write("go", "");
    });
    has(&refused(&mut project.fidgate("report config.json -o config.jsonl")), "left untouched");
    assert_eq!(project.inspect()["points"], 1);
}

#[test]
fn compare_reads_stores_and_configs() {
    let (base, auto) = (after_a_run("truth"), after_a_run("auto"));
    let args = format!(
        "compare config.json {} --tau 0.5 -o page.html",
        auto.path("config.jsonl").display()
    );
    let figures = base.json(&args)["methods"][1].clone();
    // By a cost of 9.25, auto has answered 10 points and truth 9. Their best cost them 8.125 and 9.
    assert_eq!(
        (&figures["evaluations_factor"], &figures["share_differing"]),
        (&json!(10.0 / 9.0), &json!(0.0))
    );
    assert_eq!(figures["cost_ratio"]["median"], 8.125 / 9.0);
    assert_eq!(figures["last_fidelity"], json!([[0.125, 0.2], [1.0, 0.8]]));
    has(&ok(&mut base.fidgate(&args)), "1 of 1");
    has(&base.read("page.html"), "Data profile, τ = 0.5");
}

#[test]
fn exports_keep_estimates_apart_from_the_truth_and_text_as_text() {
    let project = after_a_run("auto");
    let answers = ok(&mut project.fidgate("export config.json --format answers"));
    has(
        &answers,
        &format!(
            "9.5,0,0.125,90.25,-8.5,0.125,false,cannot beat the incumbent,\"'{HOSTILE}\",auto\n"
        ),
    );

    let cache = ok(&mut project.fidgate("export config.json --format nomad-cache"));
    assert!(cache.matches("BB_EVAL_OK").count() == 7 && !cache.contains("9.5"));

    ok(&mut project.fidgate("export config.json --format runnerpost -o post"));
    assert!(project.read("post/auto/n2m2/stats.0.txt").ends_with("6 6.75 16 -3\n9 8.125 9 -2\n"));
    assert_eq!(
        project.read("post/problem_selection.def"),
        "n2m2 (n2m2) [N 2] [M 2] [PB_INSTANCE 0]\n"
    );
}

#[test]
fn a_constraint_that_lies_near_epsilon_is_warned_of() {
    for (unit, entries, warns) in
        [("1e-15", "SEED 0", true), ("1e-6", "SEED 0", false), ("1e-15", "EPSILON 1e-20", false)]
    {
        let project = Project::new(&format!("print a, (1 - a) * {unit}"), json!({}));
        project.params(entries);
        let warning = "no value of c1 is further from 0 than 4e-15";
        assert_eq!(ok(&mut project.fidgate("check config.json")).contains(warning), warns);
        assert_eq!(both(&mut project.fidgate("inspect config.json")).1.contains(warning), warns);
    }
}
