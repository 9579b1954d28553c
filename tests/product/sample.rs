//! `fidgate sample`.

use std::process::Stdio;

use serde_json::json;

use crate::project::*;

#[test]
fn a_hypercube_is_seeded_and_its_best_point_can_be_x0() {
    let [one, two] = [(); 2].map(|()| Project::new(BOWL, json!({ "method": "ids" })));
    let sample = "sample config.json --size 10 --seed 3 --radius 0.2 --jobs 1";
    for project in [&one, &two] {
        project.params("BB_INPUT_TYPE ( R I )");
        let (stdout, stderr) = both(&mut project.fidgate(sample));
        has(&stdout, "X0 config.x0.txt");
        assert_eq!(stderr, "", "no progress bar away from a terminal");
    }
    let calls = one.take_calls();
    assert!(calls.len() == 30 && calls == two.take_calls());
    assert!(calls.iter().all(|call| (1..=9).contains(&call.rsplit(' ').next().unwrap().parse::<i32>().unwrap())));

    one.params("X0 config.x0.txt");
    ok(&mut one.fidgate(sample));
    let answer = one.eval("r", &one.read("config.x0.txt"));
    assert_eq!(answer.split(' ').next().unwrap(), one.inspect()["best"]["f"].to_string());
    assert!(matches!(&one.take_calls()[..], [repeat] if repeat.starts_with("0.01 ")));
}

#[test]
fn it_resumes_after_ctrl_c() {
    let project = Project::new(
        &format!(
            "if (fid == 1 && system(\"test -e go -o $(wc -l < calls.log) -lt 10\")) \
             system(\"touch stuck; sleep 1000\"); {BOWL}"
        ),
        json!({}),
    );
    let sampler = interruptible(&mut project.fidgate("sample config.json --size 8 --jobs 1"))
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    eventually("a slow call", || project.path("stuck").exists());
    signal("INT", &sampler.id().to_string());
    finish(sampler);
    project.write("go", "");
    has(
        &ok(&mut project.fidgate("sample config.json --size 8 --jobs 2")),
        "The sample has 8 points",
    );
    assert_eq!(project.take_calls().len(), 24 + 1);
}

#[test]
fn an_exported_csv_becomes_a_sample_with_nothing_simulated() {
    let [source, copy] = [(); 2].map(|()| Project::new(BOWL, json!({ "method": "ids" })));
    ok(&mut source.fidgate("sample config.json --size 6 --radius 0.5 --jobs 1"));
    copy.write("earlier.csv", ok(&mut source.fidgate("export config.json")));
    for _ in 0..2 {
        has(
            &ok(&mut copy.fidgate("sample config.json --import earlier.csv")),
            "The sample has 6 points",
        );
    }
    assert_eq!(copy.json("assign config.json"), source.json("assign config.json"));
    assert_eq!([&copy.inspect()["simulations"], &copy.inspect()["imported"]], [0, 18]);
    assert_eq!((copy.take_calls().len(), copy.records("sample").len()), (0, 6));
}
