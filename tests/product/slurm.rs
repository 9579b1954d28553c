//! A queueing launcher: its faults on a mock, and the real thing on a one-node Slurm.

use std::process::{Child, Command, Stdio};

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

/// Debian's Slurm, on loopback, with everything in a temporary folder.
struct Cluster {
    home: Project,
    daemons: Vec<Child>,
}

impl Cluster {
    fn start() -> Self {
        let mut cluster = Self { home: Project::empty(), daemons: Vec::new() };
        let home = &cluster.home;
        let [user, host] = ["id -un", "hostname -s"]
            .map(|command| ok(home.program("sh").args(["-c", command])).trim().to_owned());
        let sockets = [(); 2].map(|()| std::net::TcpListener::bind("127.0.0.1:0").unwrap());
        let [controller, node] = sockets.map(|socket| socket.local_addr().unwrap().port());
        let dir = home.dir.display().to_string();
        home.write("slurm.conf", format!(
            "ClusterName=test\nSlurmctldHost={host}(127.0.0.1)\nSlurmctldPort={controller}\nSlurmdPort={node}\n\
             SlurmUser={user}\nSlurmdUser={user}\nAuthInfo=socket={dir}/munge.socket\n\
             CommunicationParameters=NoCtldInAddrAny,NoInAddrAny\nProctrackType=proctrack/linuxproc\nTaskPlugin=task/none\n\
             SelectType=select/cons_tres\nSelectTypeParameters=CR_CPU\nSlurmdParameters=config_overrides\nReturnToService=2\n\
             StateSaveLocation={dir}/state\nSlurmdSpoolDir={dir}/spool\nSlurmctldPidFile={dir}/ctld.pid\nSlurmdPidFile={dir}/d.pid\n\
             SlurmctldLogFile={dir}/log\nSlurmdLogFile={dir}/log\nMailProg=/bin/true\n\
             NodeName={host} NodeAddr=127.0.0.1 CPUs=2\nPartitionName=all Nodes=ALL Default=YES \
             State=UP\n"
        ));
        ok(home.program("sh").args([
            "-c",
            "mkdir state spool; chmod 755 .; umask 077; head -c 64 /dev/urandom > munge.key",
        ]));
        let files = [
            ("socket", "socket"),
            ("key-file", "key"),
            ("pid-file", "pid"),
            ("log-file", "log"),
            ("seed-file", "seed"),
        ];
        let munged = files.map(|(option, file)| format!("--{option}={dir}/munge.{file}"));
        cluster.daemon("munged", &[&munged[..], &["--foreground".into()]].concat());
        eventually("munge's start", || cluster.home.path("munge.socket").exists());
        cluster.daemon("slurmctld", &["-D".into()]);
        cluster.daemon("slurmd", &["-D".into()]);
        eventually("an idle node", || cluster.ask("sinfo -h -o %T") == "idle");
        cluster
    }

    fn daemon(&mut self, name: &str, args: &[String]) {
        let mut command = Command::new(format!("/usr/sbin/{name}"));
        self.daemons.push(
            self.join(&mut command)
                .args(args)
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
    }

    fn join<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.env("SLURM_CONF", self.home.path("slurm.conf"))
    }

    fn ask(&self, command: &str) -> String {
        streams(&output(self.join(&mut self.home.program("sh")).args(["-c", command])))
            .0
            .trim()
            .to_owned()
    }

    fn wait_for_jobs(&self, states: &str) {
        eventually(&format!("the jobs [{states}]"), || {
            self.ask("squeue -h -o %T && echo .").trim_end_matches('.').trim() == states
        });
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.home.read("log"));
        }
        for daemon in self.daemons.iter_mut().rev() {
            let _ = daemon.kill();
            let _ = daemon.wait();
        }
    }
}

#[test]
#[ignore = "needs Slurm"]
fn on_a_real_slurm() {
    let cluster = Cluster::start();

    // A sample, and an optimization by NOMAD.
    let project = Project::empty();
    project.copy("examples/draws");
    project.copy("examples/slurm");
    has(
        &ok(cluster.join(&mut project.fidgate("sample examples/slurm/config.json --size 3"))),
        "The sample has 3 points",
    );
    let best = crate::nomad::nomads_best(&ok(
        cluster.join(&mut project.nomad("examples/slurm/params.txt"))
    ));
    let store = project.json("inspect examples/slurm/config.json");
    assert!(store["runs"][0]["best_f"] == best && store["failures"] == 0, "{store:#}");

    // Each call of `solve` is a job.
    let blackbox = json!({ "launcher": ["srun", "-n1"] });
    let settings = json!({ "fidelities": [0.2, 1], "parallel": 2, "blackbox": blackbox });
    let project =
        Project::new(&format!("print ENVIRON[\"SLURM_JOB_ID\"] >> \"jobs\"; {BOWL}"), settings);
    ok(cluster.join(&mut project.fidgate("solve config.json --budget 5")));
    assert!(project.inspect()["best"]["f"].as_f64().unwrap() < 50.0);
    assert_eq!(project.read("jobs").split_whitespace().count(), project.take_calls().len());
    cluster.wait_for_jobs("");

    // A stream that is interrupted leaves the queue.
    let script = "read a b < $1; echo $SLURM_JOB_ID >> jobs; echo $a $b; [ $b = 1 ] && [ ! -e go \
        ] && sleep 1000; echo $a $b; echo $a $b";
    let project = Project::shell(
        script,
        json!({ "method": "dids", "blackbox": { "launcher": ["srun", "-n1"], "outputs": "stream" } }),
    );
    assert_eq!(
        ok(cluster.join(&mut project.eval_command("r", "3 -1, 2 -1, 1 -1, 0 1"))),
        "3 -1\n2 -1\n1 -1\n0 1\n"
    );
    assert_eq!(project.read("jobs").split_whitespace().count(), 4);
    cluster.wait_for_jobs("");

    // So does the job of a fidgate that is killed, whether it runs or still waits.
    for (state, launcher) in [("RUNNING", "-n1"), ("PENDING", "--begin=now+1hour")] {
        project.set(json!({ "method": "truth", "blackbox": { "launcher": ["srun", launcher] } }));
        let mut fidgate = cluster.join(&mut project.eval_command("r", "5 1")).spawn().unwrap();
        cluster.wait_for_jobs(state);
        fidgate.kill().unwrap();
        finish(fidgate);
        cluster.wait_for_jobs("");
    }

    // And at any moment around its start, with no time for `srun` to clean up. The moments follow
    // the pace of the machine: later after a kill that came before the start, and else sooner.
    let moments = Project::shell(
        "touch started; sleep 1000",
        json!({ "method": "truth", "blackbox": { "launcher": ["srun", "-n1"], "kill_grace_s": 0.001 } }),
    );
    let mut patience = 0.05;
    for _ in 0..20 {
        let mut fidgate = cluster.join(&mut moments.eval_command("r", "1 1")).spawn().unwrap();
        std::thread::sleep(std::time::Duration::from_secs_f64(patience));
        fidgate.kill().unwrap();
        finish(fidgate);
        cluster.wait_for_jobs("");
        patience *= if std::fs::remove_file(moments.path("started")).is_ok() { 0.6 } else { 1.15 };
    }

    // A job that the cluster cancels is run again.
    project.set(json!({ "blackbox": { "launcher": ["srun", "-n1"] } }));
    let stored = project.records("simulation").len();
    let fidgate =
        cluster.join(&mut project.eval_command("r", "6 1")).stdout(Stdio::piped()).spawn().unwrap();
    eventually("the job's first line", || project.records("simulation").len() > stored);
    project.write("go", "");
    cluster.ask(&format!("scancel {}", project.read("jobs").lines().last().unwrap()));
    assert_eq!(streams(&finish(fidgate)).0, "6 1\n");
    has(&project.column("simulation", "status").to_string(), "lost");

    project.set(json!({ "blackbox": { "launcher": ["srun", "--partition=none"] } }));
    has(
        &refused(cluster.join(&mut project.eval_command("r", "7 1"))),
        "the launcher refused the job",
    );
}
