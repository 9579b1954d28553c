//! A queueing launcher's faults, on a mock. `cluster.rs` has the real thing.

use serde_json::json;

use crate::project::*;

/// `before` is what the launcher does before it runs the job.
fn mocked(before: &str, script: &str) -> Project {
    let project = Project::shell(
        script,
        json!({ "method": "truth", "blackbox": { "launcher": ["./srun"] } }),
    );
    project.executable("srun", &format!("#!/bin/sh\necho job >> calls.log\n{before}\nexec \"$@\""));
    project
}

#[test]
fn time_in_the_queue_is_neither_cost_nor_part_of_the_timeout() {
    let project = mocked("sleep 3", "echo $1 > where; echo 1 -1");
    project.set(json!({ "blackbox": { "timeout_s": 2 } }));
    assert_eq!(project.eval("r", "1 1"), "1 -1");
    assert!(project.inspect()["cost"].as_f64().unwrap() < 2.0);
    assert!(project.read("where").starts_with(project.dir.to_str().unwrap()));
}

#[test]
fn a_lost_job_is_tried_again_and_never_held_against_the_point() {
    let project =
        mocked("[ -e mended ] || { echo 'srun: error: Node failure' >&2; exit 1; }", "echo 1 -1");
    assert_eq!((project.eval("r", "1 1").as_str(), project.take_calls().len()), ("nan nan", 3));
    project.write("mended", "");
    assert_eq!(project.eval("r", "1 1"), "1 -1");
}

#[test]
fn the_simulators_own_crash_and_a_refused_job_are_not_tried_again() {
    let project = mocked("", "exit 1");
    assert_eq!((project.eval("r", "1 1").as_str(), project.take_calls().len()), ("nan nan", 1));
    let project = mocked("echo 'srun: error: invalid partition specified: x' >&2; exit 1", "");
    has(&refused(&mut project.eval_command("r", "1 1")), "Correct blackbox.launcher");
}

#[test]
fn a_refusal_is_told_from_a_passing_fault() {
    let allocating = |cause| format!("Unable to allocate resources: {cause}");
    for (said, is_lasting) in [
        ("Invalid --time specification".to_owned(), true),
        ("Unable to create step for job 7: More processors requested than permitted".into(), true),
        (allocating("Requested time limit is invalid (missing or exceeds some limit)"), true),
        (allocating("No partition specified or system default partition"), true),
        (allocating("User's group not permitted to use this partition"), true),
        (allocating("Invalid feature specification"), true),
        (allocating("Unable to contact slurm controller (connect failure)"), false),
        (allocating("Socket timed out on send/recv operation"), false),
        (format!("QOSMaxSubmitJobPerUserLimit {}", allocating("Job violates policy")), false),
    ] {
        let project = mocked(&format!("echo \"srun: error: {said}\" >&2; exit 1"), "");
        project.set(json!({ "blackbox": { "retries": 0 } }));
        let output = output(&mut project.eval_command("r", "1 1, 2 2"));
        let seen = (output.status.success(), project.records("simulation").len());
        assert_eq!(seen, if is_lasting { (false, 0) } else { (true, 2) }, "{said}");
        assert_eq!(streams(&output).1.lines().count(), 1, "{said}");
    }
}

#[test]
fn a_job_is_released_even_if_its_srun_has_to_be_killed() {
    for options in [json!(["./srun"]), json!(["./srun", "-Jmine"])] {
        let stuck = "trap '' TERM; case $1 in --comment*) name=mine;; *) name=$SLURM_JOB_NAME;; \
            esac\nprintf '6 other\\n7 %s %s\\n' $name $1 | cut -d/ -f1 > next; mv next queue; sleep 1000";
        let project = mocked(stuck, "");
        project.set(json!({ "blackbox": { "launcher": options, "kill_grace_s": 0.05 } }));
        project.executable("squeue", "#!/bin/sh\ncat queue");
        project.executable("scancel", "#!/bin/sh\n: > queue; echo $* > cancelled");
        let mut fidgate =
            project.eval_command("r", "1 1").env_remove("SLURM_JOB_ID").spawn().unwrap();
        eventually("the job", || project.path("queue").exists());
        fidgate.kill().unwrap();
        finish(fidgate);
        eventually("its release", || project.read("cancelled") == "7\n");
    }
}

#[test]
fn a_level_has_its_own_launcher_or_none_and_the_store_stays() {
    let project = mocked("", "echo $2 >> calls.log; echo 1 -1");
    project.eval("r", "1 1");
    assert_eq!(project.take_calls(), ["job", "1"]);
    let levels = json!([{ "launcher": [] }, { "launcher": ["./short"] }, {}]);
    project.set(json!({ "blackbox": { "levels": levels } }));
    project.executable("short", "#!/bin/sh\necho short >> calls.log\nexec \"$@\"");
    // The new launcher is a new file, so the stored point is tried once more.
    ok(&mut project.fidgate("check config.json"));
    assert_eq!(project.take_calls(), ["job", "1", "0.01", "short", "0.1", "job", "1"]);
    assert!(project.records("simulation").iter().all(|call| call["started"].as_f64() > Some(1e9)));
}
