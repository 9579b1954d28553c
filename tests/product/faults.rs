//! Nothing finished is lost: kills, cuts, damage and full disks.

use std::collections::HashSet;
use std::fs;
use std::process::Stdio;
use std::time::Duration;

use serde_json::json;

use crate::project::*;

const DERIVED: [&str; 3] = ["config.jsonl.index", "config.jsonl.summary", "config.jsonl.feasible"];

fn truth() -> Project {
    Project::new(BOWL, json!({ "method": "truth" }))
}

#[test]
fn hundreds_of_kills_among_sixteen_writers_lose_nothing_stored() {
    let project = Project::new(
        BOWL,
        json!({ "method": "dids", "fidelities": [0.1, 1], "blackbox": { "kill_grace_s": 0.01 } }),
    );
    let writer = |id: u64| {
        let (mut rng, mut kills, mut answered) = (fastrand::Rng::with_seed(id), 0, Vec::new());
        // The kills follow the pace of the machine, so that they land all through a call.
        let mut patience = 20.0;
        while kills < 20 || answered.len() < 5 {
            let point = format!("{} {id}", 1 + kills + answered.len());
            let mut child = project
                .eval_command(&format!("w{id}"), &point)
                .stdout(Stdio::piped())
                .spawn()
                .unwrap();
            std::thread::sleep(Duration::from_secs_f64(patience * rng.f64() / 1000.0));
            child.kill().unwrap();
            let output = finish(child);
            assert!(output.status.code().is_none_or(|code| code == 0));
            patience *= if output.status.success() { 0.7 } else { 1.2 };
            if output.stdout.is_empty() { kills += 1 } else { answered.push(point) }
        }
        answered
    };
    let answered: Vec<String> = std::thread::scope(|scope| {
        let writers: Vec<_> = (0..16).map(|id| scope.spawn(move || writer(id))).collect();
        writers.into_iter().flat_map(|writer| writer.join().unwrap()).collect()
    });

    // No lock is left held, every answered point is still there, and every line is whole.
    project.eval("after", &answered.join(","));
    let mut simulations = project.records("simulation");
    simulations.retain(|simulation| simulation["run"] != "(repeat)");
    assert!(simulations.iter().all(|simulation| simulation["run"] != "after"));
    let distinct: HashSet<_> =
        simulations.iter().map(|s| format!("{} {}", s["x"], s["fidelity"])).collect();
    assert_eq!(
        (distinct.len(), project.inspect()["damaged_lines"].clone()),
        (simulations.len(), json!([]))
    );
}

#[test]
fn a_store_cut_at_any_byte_opens_and_later_appends_are_whole() {
    let project = truth();
    project.eval("r", "1 2");
    let whole = fs::read(project.path("config.jsonl")).unwrap();
    let end_of_simulation =
        whole.iter().enumerate().filter(|(_, byte)| **byte == b'\n').nth(1).unwrap().0;
    for cut in 0..whole.len() {
        project.write("config.jsonl", &whole[..cut]);
        project.take_calls();
        assert_eq!(project.eval("s", "1 2"), "5 0");
        assert_eq!(
            project.take_calls().len(),
            usize::from(cut < end_of_simulation),
            "cut at {cut}"
        );
        assert!(fs::read(project.path("config.jsonl")).unwrap().starts_with(&whole[..cut]));
        assert_eq!(
            (project.records("simulation").len(), project.records("header").len()),
            (1, 1),
            "cut at {cut}"
        );
    }
}

#[test]
fn a_damaged_line_is_reported_and_the_rest_is_used() {
    for line in [1, 3] {
        let project = truth();
        project.eval("r", "1 1, 2 2, 3 3");
        project.eval("r", "4 4");
        let mut lines: Vec<_> =
            project.read("config.jsonl").lines().map(|line| format!("{line}\n")).collect();
        lines[line - 1].replace_range(4..10, "\0\0\0\0\0\0");
        project.write("config.jsonl", lines.concat());
        project.take_calls();
        has(
            &both(&mut project.eval_command("s", "3 3, 2 2, 1 1")).1,
            &format!("damaged: line {line}."),
        );
        assert_eq!(project.take_calls(), &["1 2 2"][..usize::from(line == 3)]);
        assert_eq!(project.inspect()["damaged_lines"], json!([line]));
        assert!(project.read("config.jsonl").starts_with(&lines.concat()));
    }
}

#[test]
fn a_missing_stale_or_damaged_derived_file_is_rebuilt() {
    let project = Project::new(BOWL, json!({ "method": "dids" }));
    project.eval("r", "9 0, 8 0");
    let stale = DERIVED.map(|name| fs::read(project.path(name)).unwrap());
    project.eval("r", "7 0");
    let mut best = 7.0;
    for (name, stale) in DERIVED.into_iter().zip(stale) {
        let harms: [&dyn Fn(Vec<u8>) -> Option<Vec<u8>>; 5] = [
            &|_| None,
            &|_| Some(stale.clone()),
            &|bytes| Some(vec![0; bytes.len()]),
            &|bytes| Some(bytes[..bytes.len() / 2].to_vec()),
            &|bytes| {
                Some(
                    bytes.iter().enumerate().map(|(i, byte)| byte ^ u8::from(i % 7 == 0)).collect(),
                )
            },
        ];
        for harm in harms {
            best -= 0.25;
            project.eval("r", &format!("{best} 0"));
            match harm(fs::read(project.path(name)).unwrap()) {
                Some(bytes) => project.write(name, bytes),
                None => fs::remove_file(project.path(name)).unwrap(),
            }
            project.take_calls();
            // The first needs the index; stopping the second needs the incumbent and its ball.
            project.eval("r", &format!("8 0, 0 {best}"));
            assert_eq!(project.take_calls(), [format!("0.01 0 {best}")], "{name}");
        }
    }
}

#[test]
fn a_full_disk_is_reported_and_the_result_is_kept_for_later() {
    let project = truth();
    project.eval("r", &(1..10).map(|i| format!("{i} 0")).collect::<Vec<_>>().join(","));
    project.take_calls();
    project.write("x", "1 2");
    // A limit on file size fails a write as a full disk does, and here in mid-record.
    let padding = 500 - project.read("config.jsonl").len() % 512 + 512;
    project.write("config.jsonl", project.read("config.jsonl") + &" ".repeat(padding - 1) + "\n");
    let blocks = project.read("config.jsonl").len().div_ceil(512);
    let (stdout, stderr) =
        both(project.program("sh").args([
            "-c",
            &format!("trap '' XFSZ; ulimit -f {blocks}; fidgate eval config.json x"),
        ]));
    assert_eq!(stdout, "5 0\n");
    has(&stderr, "cannot write to the store config.jsonl");
    has(&stderr, "The records are kept in");

    assert_eq!(project.eval("r", "1 2"), "5 0");
    assert_eq!(
        (project.take_calls().len(), project.inspect()["simulations"].clone()),
        (1, json!(10))
    );
}

#[test]
fn a_read_only_store_is_still_read_and_the_result_is_not_thrown_away() {
    use std::os::unix::{fs::PermissionsExt, process::CommandExt};
    let project = Project::shell(
        "read a b < $1; [ $a = 1 ] && [ -e stored ] && exit 1; echo $a $b",
        json!({ "method": "truth" }),
    );
    project.eval("r", "1 -1");
    project.write("stored", "");
    project.write("x", "1 -1\n2 -1\n");
    // Permissions mean nothing to root, so root runs a copy of fidgate as nobody.
    ok(project.program("cp").args([FIDGATE, "fidgate"]));
    let mode = |name, mode| {
        fs::set_permissions(project.path(name), fs::Permissions::from_mode(mode)).unwrap()
    };
    mode("config.jsonl", 0o444);
    mode(".", 0o555);
    let mut command = project.program("./fidgate");
    if ok(project.program("id").arg("-u")).trim() == "0" {
        command.uid(65534).gid(65534).env("TMPDIR", "/tmp");
    }
    let (stdout, stderr) = both(command.args(["eval", "config.json", "x"]));
    mode(".", 0o755);
    assert_eq!(stdout, "1 -1\n2 -1\n");
    has(&stderr, "make it writable");
    has(&stderr, r#""outputs":[2.0,-1.0]"#);
}

#[test]
fn a_newer_store_and_a_file_that_is_no_store_are_refused_untouched() {
    for (contents, advice) in [
        ("{\"type\":\"header\",\"format\":2}\n{\"cut", "Upgrade fidgate"),
        ("my notes", "not a fidgate store"),
    ] {
        let project = truth();
        project.write("config.jsonl", contents);
        for command in
            [&mut project.eval_command("r", "1 1"), &mut project.fidgate("inspect config.json")]
        {
            has(&refused(command), advice);
        }
        assert!(project.read("config.jsonl") == contents && !project.path(DERIVED[0]).exists());
    }
}

#[test]
fn a_store_of_format_1_opens_whole() {
    let project = Project::new(BOWL, json!({ "method": "ids" }));
    project.write("config.jsonl", include_str!("../data/format-1.jsonl"));
    let store = project.inspect();
    assert_eq!(
        [&store["points"], &store["simulations"], &store["sample_points"], &store["failures"]],
        [6, 17, 3, 1]
    );
    assert_eq!(
        (&store["best"], &store["damaged_lines"]),
        (&json!({ "x": [1.0, 2.0], "f": 5.0 }), &json!([]))
    );
    assert_eq!(project.eval("new", "1 2, 3 3, 0 0"), "5 0, 19 -2, 1 1");
    assert_eq!(project.take_calls(), ["0.01 7 7"], "only the repeat");
}

#[test]
fn another_blackbox_is_refused_and_one_that_moved_is_adopted() {
    let project = truth();
    project.eval("r", "1 2");
    fs::rename(project.path("sim.awk"), project.path("moved.awk")).unwrap();
    project.set(json!({ "blackbox": { "command": ["awk", "-v", "fid={fidelity}", "-f", "moved.awk", "{x}"] } }));
    has(&refused(&mut project.eval_command("r", "1 2")), "fidgate adopt");
    ok(&mut project.fidgate("adopt config.json"));
    assert_eq!((project.eval("s", "1 2").as_str(), project.take_calls().len()), ("5 0", 1));
    project.params("BB_OUTPUT_TYPE EB OBJ");
    has(&refused(&mut project.fidgate("adopt config.json")), "Set `store` to a new file");
}

/// A simulator that fails at x1 = 7 in the given way, until it is mended.
fn flaky(failure: &str) -> Project {
    let script =
        format!("read a b < $1; if [ $a = 7 ] && [ ! -e mended ]; then {failure}; fi; echo $a -1");
    Project::shell(&script, json!({ "method": "truth", "blackbox": { "timeout_s": 2 } }))
}

#[test]
fn a_timeout_or_a_kill_is_tried_again_by_the_next_run() {
    for (failure, same_run) in [("sleep 1000", "nan nan"), ("kill -9 $$", "7 -1")] {
        let project = flaky(failure);
        assert_eq!(project.eval("a", "9 0, 7 0"), "9 -1, nan nan");
        project.write("mended", "");
        assert_eq!(project.eval("a", "7 0"), same_run);
        assert_eq!(project.eval("b", "9 0, 7 0"), "9 -1, 7 -1");
    }
}

#[test]
fn but_not_where_that_would_lead_a_resumed_run_off_its_path() {
    let project = flaky("sleep 1000");
    project.eval("a", "9 0, 7 0, 8 0");
    project.write("mended", "");
    assert_eq!(project.eval("b", "9 0, 7 0, 8 0"), "9 -1, nan nan, 8 -1");
    project.set(json!({ "retry_failed": true }));
    assert_eq!(project.eval("c", "9 0, 7 0"), "9 -1, 7 -1");
}

#[test]
fn a_crash_is_remembered_once_the_simulator_has_ever_worked() {
    for (first_run, answer) in [("7 0", "7 -1"), ("9 0, 7 0", "nan nan")] {
        let project = flaky("exit 1");
        project.eval("a", first_run);
        project.write("mended", "");
        assert_eq!(project.eval("b", "7 0"), answer);
    }
}
