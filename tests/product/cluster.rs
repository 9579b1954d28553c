//! A real one-node Slurm. Its test mostly waits, so its name puts it early among the others.

use std::process::{Child, Command, Stdio};

use serde_json::json;

use crate::project::*;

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
    let blackbox = json!({ "launcher": ["srun", "-n1", "--exact"] });
    let settings = json!({ "fidelities": [0.2, 1], "parallel": 2, "blackbox": blackbox });
    let project =
        Project::new(&format!("print ENVIRON[\"SLURM_JOB_ID\"] >> \"jobs\"; {BOWL}"), settings);
    ok(cluster.join(&mut project.fidgate("solve config.json --budget 5")));
    assert!(project.inspect()["best"]["f"].as_f64().unwrap() < 50.0);
    assert_eq!(project.read("jobs").split_whitespace().count(), project.take_calls().len());
    cluster.wait_for_jobs("");

    // Inside one allocation, each is a step of it, and the run ends before the job must.
    project.copy("examples/slurm");
    let mut batch = project.program("sbatch");
    batch.args(["--wait", "--ntasks=2", "--output=batch.log", "examples/slurm/solve.sbatch"]);
    let job = ok(cluster.join(batch.args(["config.json", "--budget", "3"])));
    let jobs = project.read("jobs");
    assert_eq!(jobs.split_whitespace().last(), job.split_whitespace().last());
    has(&project.read("batch.log"), "The 2 workers, over");
    cluster.wait_for_jobs("");

    // From a login node, with the cheap level here: the end of the time empties the queue.
    let levels = json!([{ "launcher": [] }, { "launcher": ["srun", "--begin=now+1hour"] }]);
    project.set(json!({ "store": "login.jsonl", "blackbox": { "levels": levels } }));
    let printed =
        ok(cluster.join(&mut project.fidgate("solve config.json --workers 4 --time 3 --json")));
    has(&printed, r#""ended": "time""#);
    cluster.wait_for_jobs("");

    // A cheap level runs here, and only the truth is a job.
    let levels = json!([{ "launcher": [] }, { "launcher": [] }, {}]);
    let project = Project::new(
        &format!("print fid, (ENVIRON[\"SLURM_JOB_ID\"] != \"\") >> \"jobs\"; {BOWL}"),
        json!({ "blackbox": { "launcher": ["srun", "-n1"], "levels": levels } }),
    );
    ok(cluster.join(&mut project.fidgate("check config.json")));
    assert!(project.read("jobs").starts_with("0.01 0\n0.1 0\n1 1\n"));

    // A stream that is interrupted leaves the queue.
    // It decides to hang before its first line, and leaves no shell to go on when `sleep` is killed.
    let script = "read a b < $1; echo $SLURM_JOB_ID >> jobs; [ $b = 1 ] && [ ! -e go ] && \
        { echo $a $b; exec sleep 1000; }; echo $a $b; echo $a $b; echo $a $b";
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
        ": > started; exec sleep 1000",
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
