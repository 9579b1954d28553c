//! The file that hands a call its points. No two calls in flight have the same name for it, since
//! wrappers name their own files after it.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::blackbox::job::Job;
use crate::config::simulator::Program;
use crate::config::template::Template;
use crate::domain::point::Point;

/// Above every pid, so that a multiple of it and a pid add up to no other process's number.
const PAST_PIDS: u64 = 10_000_000;

pub struct InputFile {
    /// As the simulator is to be given it.
    pub path: PathBuf,
    /// What lies outside the scratch folder, to be removed after the call.
    litter: Vec<PathBuf>,
}

impl InputFile {
    pub fn write(job: Job, program: &Program, scratch: &Path) -> Result<Self> {
        let (settings, asked) = (job.settings, job.settings.asked.as_ref());
        let line = |point: &Point| {
            let own = asked.and_then(|asked| asked.line_of(point));
            own.map_or_else(|| job.problem.words(point).join(" "), str::to_owned) + "\n"
        };
        let text: String = job.points().iter().map(line).collect();
        let write = |path: PathBuf| {
            fs::write(&path, &text).with_context(|| format!("cannot write {}", path.display()))?;
            anyhow::Ok(path)
        };
        let Some(folder) = &settings.nomads_folder else {
            let path = write(scratch.join(private_name(program, scratch)))?;
            return Ok(Self { path, litter: Vec::new() });
        };
        if settings.keep_failed {
            write(scratch.join("x.txt"))?;
        }

        let (path, mut litter) = match asked {
            // NOMAD's own file, written again in case an earlier level has used it up.
            Some(asked) if asked.points == job.points() => (write(asked.path.clone())?, Vec::new()),
            _ => {
                let beside = asked.map_or_else(|| folder.join("nomadtmp.0.0"), |a| a.path.clone());
                let path = create_beside(&beside, &text)?;
                (path.clone(), vec![path])
            }
        };
        let mut output = path.clone().into_os_string();
        output.push(".output");
        let _ = fs::remove_file(&output);
        litter.push(output.into());
        let path = if settings.runs_in_caller { path } else { std::path::absolute(path)? };
        Ok(Self { path, litter })
    }
}

impl Drop for InputFile {
    fn drop(&mut self) {
        for path in &self.litter {
            let _ = fs::remove_file(path);
        }
    }
}

fn private_name(program: &Program, scratch: &Path) -> String {
    // A result file such as `x.out` is named after the point file, in a folder of its own.
    let result = program.result_file.as_ref().and_then(Template::literal);
    if program.runs_in_scratch && result.is_some_and(|name| name.starts_with("x.")) {
        return "x.txt".to_owned();
    }
    let folder = scratch.file_name().unwrap_or_default().to_string_lossy();
    format!("x_{}.txt", folder.trim_start_matches("fidgate-"))
}

/// A new file with a name of NOMAD's form, and the same thread's number.
fn create_beside(model: &Path, text: &str) -> Result<PathBuf> {
    let thread = model.extension().unwrap_or_default().display();
    let mut number = u64::from(std::process::id());
    loop {
        let path = model.with_file_name(format!("nomadtmp.{number}.{thread}"));
        match File::create_new(&path).and_then(|mut file| file.write_all(text.as_bytes())) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => number += PAST_PIDS,
            written => {
                return written.map(|()| path.clone()).with_context(|| {
                    format!(
                        "cannot write the point file {}. Set TMP_DIR to a writable folder",
                        path.display()
                    )
                });
            }
        }
    }
}
