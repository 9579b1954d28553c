//! One process of NOMAD, and the line to it.
//!
//! Its stdin is one end of a pair of sockets. Its blackbox, a shell script, inherits that, writes
//! each point to it, and reads the answer from it. So there is no name that a long `TMPDIR` could
//! overflow, and none that another user could connect to.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::sync::mpsc::{self, Receiver};
use std::thread;

use anyhow::Result;

use super::Wake;
use super::group::Group;
use crate::domain::number;
use crate::input::{numerals, text};
use crate::nomad::params::Params;
use crate::nomad::{launch, leg_params};

/// It takes the point file by its name in the leg's folder, which may have any path.
const BLACKBOX: &str = r#"for file; do :; done; file=${file##*/}
read -r point < "$file"; echo "$point" >&0
read -r answer && echo "$answer" > "$file.output"
"#;

pub enum Word {
    Point(Vec<f64>),
    /// What it printed last, before it ended.
    Last(String),
}

pub struct Leg {
    line: UnixStream,
    words: Receiver<Word>,
    _group: Group,
}

impl Leg {
    /// `version` asks for the Python package.
    pub fn start(params: &str, version: Option<&str>, wake: Option<Wake>) -> Result<Self> {
        let private = fs::Permissions::from_mode(0o700);
        let folder = tempfile::Builder::new().prefix("fidgate-").permissions(private).tempdir()?;
        let (path, log) = (folder.path().join("params.txt"), folder.path().join("log.txt"));
        fs::write(&path, params)?;
        fs::write(folder.path().join(leg_params::BLACKBOX), BLACKBOX)?;
        let mut command = launch::command(&Params::parse(params, &path)?, version, |_| {})?;
        let (group, output) = (Group::start(folder.path())?, File::create(&log)?);
        let (line, theirs) = UnixStream::pair()?;
        command.current_dir(folder.keep()).process_group(group.id()).stdin(OwnedFd::from(theirs));
        let mut nomad = command.stdout(output.try_clone()?).stderr(output).spawn()?;

        let ((sender, words), questions) = (mpsc::channel(), BufReader::new(line.try_clone()?));
        let pass_on = move |word| {
            let _ = sender.send(word);
            wake.iter().for_each(|wake| wake());
        };
        thread::spawn(move || {
            for point in questions.lines().map_while(Result::ok) {
                pass_on(Word::Point(
                    point.split_whitespace().filter_map(numerals::parse).collect(),
                ));
            }
            let _ = nomad.wait();
            pass_on(Word::Last(last_words(&log)));
        });
        Ok(Self { line, words, _group: group })
    }

    /// What it has said since the last time.
    pub fn listen(&self, waits: bool) -> Option<Word> {
        if waits {
            Some(self.words.recv().unwrap_or(Word::Last(String::new())))
        } else {
            self.words.try_recv().ok()
        }
    }

    /// If this fails, NOMAD has ended, and says so.
    pub fn reply(&mut self, outputs: &[f64]) {
        let _ = self.line.write_all((number::join(outputs) + "\n").as_bytes());
    }
}

fn last_words(log: &Path) -> String {
    let said = fs::read_to_string(log).unwrap_or_default();
    let lines: Vec<_> = said.lines().filter(|line| !line.trim().is_empty()).collect();
    text::printable(&lines[lines.len().saturating_sub(4)..].join(" "))
}
