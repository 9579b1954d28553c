//! The other side of `fidgate solve --ask-tell`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Output, Stdio};

use serde_json::{Value, json};

use crate::project::*;

/// A problem without a simulator. Its least f is 1, at (1, 0).
pub fn tilted_problem(settings: Value) -> Project {
    let project = Project::empty();
    let variable = |name| json!({ "name": name, "bounds": [-10, 10], "start": 5 });
    let config = json!({
        "variables": [variable("a"), variable("b")],
        "outputs": [{ "name": "f", "goal": "minimize" }, { "name": "reach", "at_least": 1 }],
        "fidelities": [0.05, 1],
    });
    project.write("config.json", config.to_string());
    project.set(settings);
    project
}

/// Its outputs. Below the truth, both err by amounts that depend on x.
pub fn tilted(trial: &Value) -> Value {
    let ([a, b], error) = (point(trial), 1.0 - number(&trial["fidelity"]));
    json!([a * a + b * b + error * (2.0 + 0.3 * b), a - error * 0.05 * (a + b)])
}

/// [`BOWL`] from this many starts: (5, 5), (5, 5.01), ...
pub fn many_starts(count: u32) -> Project {
    let project = Project::new(BOWL, json!({ "fidelities": [0.05, 1] }));
    let starts = (0..count).map(|index| format!("5 {}\n", f64::from(500 + index) / 100.0));
    project.write("starts.txt", starts.collect::<String>());
    project.params("X0 starts.txt");
    project
}

/// So that a leg is there when it is due.
pub fn install_nomad() {
    let project = Project::new(BOWL, json!({}));
    project.params("MAX_BB_EVAL 1");
    ok(&mut project.nomad("params.txt"));
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

pub fn point<const N: usize>(trial: &Value) -> [f64; N] {
    std::array::from_fn(|index| number(&trial["x"][index]))
}

pub fn list(value: &Value) -> Vec<Value> {
    value.as_array().unwrap_or_else(|| panic!("{value} is no list")).clone()
}

pub struct Caller {
    pub child: Child,
    replies: BufReader<ChildStdout>,
    pub greeting: Value,
    /// The known nonlinear constraints, at a point.
    pub constraints: fn(&Value) -> Value,
}

impl Caller {
    /// Without NOMAD, so that nothing depends on what is installed.
    pub fn start(project: &Project, options: &str) -> Self {
        Self::of(
            &mut project.fidgate(&format!("solve config.json --ask-tell --no-nomad {options}")),
        )
    }

    pub fn of(command: &mut Command) -> Self {
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = piped.spawn().unwrap();
        let replies = BufReader::new(child.stdout.take().unwrap());
        let mut caller = Self { child, replies, greeting: Value::Null, constraints: |_| json!([]) };
        caller.greeting = caller.hear();
        caller
    }

    pub fn hear(&mut self) -> Value {
        let mut line = String::new();
        self.replies.read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap_or_else(|_| panic!("`{line}` is no reply"))
    }

    /// Sends any bytes as a line, and returns the next that comes.
    pub fn send(&mut self, line: impl AsRef<[u8]>) -> Value {
        self.child.stdin.as_mut().unwrap().write_all(&[line.as_ref(), b"\n"].concat()).unwrap();
        self.hear()
    }

    /// The reply to a message that must be taken, after any questions.
    #[track_caller]
    pub fn say(&mut self, message: Value) -> Value {
        let mut reply = self.send(message.to_string());
        while reply["type"] == "constraints" {
            let values: Vec<_> = list(&reply["points"]).iter().map(self.constraints).collect();
            reply = self.send(json!({ "type": "values", "values": values }).to_string());
        }
        assert!(reply["type"] != "refused" && reply["type"] != "error", "{message}: {reply}");
        reply
    }

    pub fn ask(&mut self, count: usize) -> Vec<Value> {
        list(&self.say(json!({ "type": "ask", "count": count }))["trials"])
    }

    /// A call costs its fidelity.
    pub fn tell(&mut self, trial: &Value, outputs: Value) -> Value {
        let (id, cost) = (&trial["id"], &trial["fidelity"]);
        self.say(json!({ "type": "tell", "id": id, "outputs": outputs, "cost": cost }))
    }

    /// Runs one trial at a time until it is done, and returns them.
    pub fn finish(&mut self, mut simulate: impl FnMut(&Value) -> Value) -> Vec<Value> {
        let mut trials = Vec::new();
        loop {
            let [trial] = &self.ask(1)[..] else { panic!("no trial, though none is out") };
            trials.push(trial.clone());
            if self.tell(trial, simulate(trial))["done"] == true {
                return trials;
            }
        }
    }

    pub fn result(&mut self) -> Value {
        self.say(json!({ "type": "result", "history": 0 }))
    }

    pub fn leave(mut self) -> Output {
        drop(self.child.stdin.take());
        finish(self.child)
    }
}
