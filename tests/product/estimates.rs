//! No feature of NOMAD can make a best of an estimate.

use serde_json::json;

use crate::nomad::{QUICK, nomads_best};
use crate::project::*;

/// `ids`, which stops a point that is infeasible or no better at its first level.
fn stopping(entries: &str) -> Project {
    let project = Project::new(BOWL, json!({ "method": "ids" }));
    project.write("h.txt", "5 5\n6 6\n0 0\n");
    ok(&mut project.fidgate("sample config.json --points h.txt"));
    project.params(entries);
    project.take_calls();
    project
}

#[test]
fn each_exposure_has_its_shield_and_says_so_once() {
    let (withheld, verified, true_only) = ("nan nan, 10 1", "16 -3, 10 1", "16 -3, 9 1");
    for (entries, answers) in [
        ("SEED 1", "17 -3, 10 1"),
        ("LH_EVAL 5", "17 -3, 10 1"),
        ("CACHE_FILE cache.txt", verified),
        ("HOT_RESTART_WRITE_FILES yes", verified),
        ("HOT_RESTART_READ_FILES yes", verified),
        ("DISCO_MADS_OPTIMIZATION true", true_only),
        ("MADSPIP_OPTIMIZATION true", true_only),
        ("MADSPIP_OPTIMIZATION no", "17 -3, 10 1"),
        ("ADS_OPTIMIZATION yes\nQP_verbose no\nH_MIN 0\n% a remark", "17 -3, 10 1"),
        ("NEXT_YEARS_SEARCH no", true_only),
        ("COOP_MADS_OPTIMIZATION true", withheld),
        ("HOT_RESTART_ON_USER_INTERRUPT yes", withheld),
        ("PSD_MADS_OPTIMIZATION true", withheld),
        ("SSD_MADS_OPTIMIZATION true", withheld),
        ("LH_EVAL 5\nQP_OPTIMIZATION true", withheld),
        ("SURROGATE_EXE \"$fidgate $eval config.json\"", withheld),
    ] {
        let project = stopping(entries);
        let first = both(&mut project.eval_command("r", "2 0")).1;
        let (stdout, later) = both(&mut project.eval_command("r", "4 0, 0 3"));
        assert_eq!(stdout.trim().replace('\n', ", "), answers, "{entries}");
        let name = entries.split(' ').next().unwrap();
        assert_eq!((first.contains(name), later.as_str()), (!answers.starts_with("17"), ""));
    }
}

#[test]
fn with_a_cache_the_user_may_keep_the_saving_and_no_earlier_estimate_is_repeated() {
    let project = stopping("");
    assert_eq!(project.eval("a", "2 0, 4 0"), "4 -1, 17 -3");
    project.params("CACHE_FILE cache.txt");
    project.set(json!({ "cached_stops": "fail" }));
    project.take_calls();
    assert_eq!(project.eval("b", "2 0, 4 0"), "4 -1, nan nan");
    assert_eq!(project.take_calls(), ["0.01 4 0"], "only the repeat");

    project.write(
        "cache.txt",
        "CACHE_HITS 0\n( 2 0 ) BB_EVAL_OK ( 4 -1 )\n( 4 0 ) BB_EVAL_OK ( 17 -3 )\n",
    );
    has(&refused(&mut project.nomad("params.txt")), "holds 1 estimate(s)");
}

#[test]
fn a_stream_that_has_to_go_on_is_not_started_again() {
    let script =
        "read a b < $1; echo >> calls.log; echo $a.5 $b; echo $a.2 $b; sleep 0.05; echo $a $b";
    let project =
        Project::shell(script, json!({ "method": "ids", "blackbox": { "outputs": "stream" } }));
    project.write("h.txt", "5 -1\n6 -1\n0 1\n");
    ok(&mut project.fidgate("sample config.json --points h.txt"));
    project.params("CACHE_FILE cache.txt");
    project.eval("r", "5 -1");
    project.take_calls();
    assert_eq!(
        (project.eval("r", "1 -1, 2 -1").as_str(), project.take_calls().len()),
        ("1 -1, 2 -1", 2)
    );
}

#[test]
fn a_later_run_on_the_cache_ends_on_a_true_best_whichever_file_nomad_runs() {
    // The config's own parameter file has no cache.
    let project = stopping(&format!("GRANULARITY * 1\nMAX_EVAL 25\n{QUICK}"));
    let shared = project.read("params.txt") + "CACHE_FILE cache.txt\n";
    project.write("one.txt", &shared);
    has(&both(&mut project.nomad("one.txt")).1, "under CACHE_FILE");
    let answers = project.records("answer");
    let worse = answers
        .iter()
        .find(|a| a["incumbent"].is_f64() && a["f"].as_f64() > a["incumbent"].as_f64());
    let (x, f) = worse.map(|answer| (&answer["x"], answer["f"].as_f64().unwrap())).unwrap();
    let alone = format!("X0 ( {} {} )\nMAX_ITERATIONS 0", x[0], x[1]);
    project.write("two.txt", shared.replace("X0 ( 5 5 )", &alone));
    let best = nomads_best(&ok(&mut project.nomad("two.txt")));
    assert!(best <= f && project.records("answer").iter().any(|answer| answer["f"] == best));
    assert!(answers.iter().all(|answer| answer["reason"] != "no_better"));
}

#[test]
fn discomads_sees_only_the_truth() {
    let project = stopping(&format!(
        "BB_OUTPUT_TYPE OBJ-R EB\nDISCO_MADS_OPTIMIZATION true\nMAX_BB_EVAL 12\n{QUICK}"
    ));
    has(&ok(&mut project.fidgate("check config.json")), "DiscoMADS");
    ok(&mut project.nomad("params.txt"));
    assert_eq!(project.column("answer", "reason"), json!(vec!["truth"; 12]));
}

#[test]
fn where_nomad_measures_violation_its_own_way_the_best_is_true_and_the_saving_stays() {
    // The cheap level flatters f, and the optimum is on the limit.
    let body =
        "print (a-3)^2 + (b-3)^2 - (1-fid) * (1 + 0.3 * sin(3*a + b)), a + b - 2 + (1-fid) / 50";
    for (entries, allowed, saves) in [
        ("BB_OUTPUT_TYPE OBJ PB\nH_MIN 0.25", 0.5, true),
        ("BB_OUTPUT_TYPE OBJ PB\nH_MIN 0.25\nH_NORM L1", 0.25, true),
        ("BB_OUTPUT_TYPE OBJ EQPB\nH_MIN 0.25", 0.5, true),
        ("BB_OUTPUT_TYPE OBJ PB\nADS_OPTIMIZATION yes", 0.0, true),
        ("BB_OUTPUT_TYPE OBJ EQPB\nMADSPIP_OPTIMIZATION yes", f64::INFINITY, false),
    ] {
        let project = Project::new(body, json!({ "fidelities": [0.01, 1] }));
        project.params(&format!("X0 ( 0 2 )\nMAX_BB_EVAL 50\n{QUICK}\n{entries}"));
        let log = ok(&mut project.fidgate("run params.txt --pynomad 4.6.0"));
        let line = log.lines().find(|line| line.starts_with("Best feasible")).unwrap();
        let x = line.split(['(', ')']).nth(1).unwrap_or_else(|| panic!("{entries}: {line}"));
        let x: Vec<f64> = x.split_whitespace().map(|word| word.parse().unwrap()).collect();
        let answers = project.records("answer");
        let is_it = |answer: &&serde_json::Value| {
            (0..2).all(|i| (answer["x"][i].as_f64().unwrap() - x[i]).abs() < 1e-5)
        };
        assert_eq!(answers.iter().find(is_it).unwrap()["reason"], "truth", "{entries}");
        assert!(x[0] + x[1] - 2.0 <= allowed + 1e-4, "{entries}: {line}");
        let cost = project.inspect()["cost"].as_f64().unwrap();
        assert_eq!(cost < 0.8 * answers.len() as f64, saves, "{entries}: {cost}");
    }
}
