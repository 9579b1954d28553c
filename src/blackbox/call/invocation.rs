//! Prepares one call: its scratch folder, its input, and its command line.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::input_file::InputFile;
use super::queue;
use crate::blackbox::job::Job;
use crate::blackbox::process::allocation::Allocation;
use crate::config::launcher::Launcher;
use crate::config::template::Placeholder;
use crate::domain::simulation::Draws;
use crate::system;

pub struct Invocation {
    /// The launcher's, if there is one, and then the simulator's.
    pub words: Vec<PathBuf>,
    workdir: Option<PathBuf>,
    stdin: Option<PathBuf>,
    pub allocation: Option<Allocation>,
    pub point_file: InputFile,
    pub scratch: TempDir,
    pub result_file: Option<PathBuf>,
}

impl Invocation {
    pub fn prepare(job: Job, fidelity: f64, draws: Option<Draws>) -> Result<Self> {
        let (settings, program) = (job.settings, job.program(fidelity));
        let scratch = tempfile::Builder::new()
            .prefix("fidgate-")
            .rand_bytes(12)
            .permissions(fs::Permissions::from_mode(0o700))
            .tempdir_in(&settings.scratch_root)
            .with_context(|| {
                let root = settings.scratch_root.display();
                format!(
                    "cannot make a scratch folder in {root}. Set blackbox.scratch_dir to a \
                    writable folder"
                )
            })?;
        let write = |name: &str, text: String| {
            let path = scratch.path().join(name);
            fs::write(&path, text)
                .with_context(|| format!("cannot write {}", path.display()))
                .map(|()| path)
        };
        let point_file = InputFile::write(job, program, scratch.path())?;
        let value = |placeholder| match placeholder {
            Placeholder::PointFile => point_file.path.display().to_string(),
            Placeholder::First => draws.map_or(1, |draws| draws.first).to_string(),
            Placeholder::Count => draws.map_or(1, |draws| draws.count).to_string(),
            Placeholder::Scratch => scratch.path().display().to_string(),
            _ => job.value(placeholder, fidelity).unwrap_or_default(),
        };
        for (name, template) in &program.input_files {
            write(name, template.render(value))?;
        }
        let result_file = program.result_file.as_ref().map(|name| {
            let is_beside_point = name.placeholders().next() == Some(Placeholder::PointFile);
            let text = name.render(value);
            let is_whole = is_beside_point && text.starts_with(&value(Placeholder::PointFile));
            if is_whole { text.into() } else { scratch.path().join(text) }
        });

        let own = match program.words.split_last() {
            Some((last, others))
                if settings.default_fidelity == Some(fidelity)
                    && last.is_just(Placeholder::Fidelity)
                    && !others.is_empty() =>
            {
                others
            }
            _ => &program.words,
        };
        let mut words: Vec<PathBuf> = Vec::new();
        for word in own {
            if word.is_just(Placeholder::Coordinates) {
                words.extend(job.problem.words(job.point).iter().map(PathBuf::from));
                continue;
            }
            let text = word.render(value);
            // In the scratch folder, a script beside the config would no longer be found.
            let (there, beside) = (scratch.path().join(&text), settings.folder.join(&text));
            let is_own = there.exists()
                || result_file.as_ref() == Some(&there)
                || word.placeholders().count() > 0;
            let moves = program.runs_in_scratch && !words.is_empty() && !is_own && beside.is_file();
            words.push(if moves { beside } else { text.into() });
        }
        words[0] = locate(&words[0], &settings.workdir());
        let Launcher { words: launcher, queued } = job.launcher(fidelity);
        if *queued {
            words.splice(0..0, ["/bin/sh".into(), queue::write_script(scratch.path())?]);
        }
        if let Some((launcher, options)) = launcher.split_first() {
            let launcher = locate(Path::new(launcher), &settings.folder);
            words.splice(0..0, std::iter::once(launcher).chain(options.iter().map(PathBuf::from)));
        }

        let allocation = queued.then(|| Allocation::of(&words[0], scratch.path())).flatten();
        let workdir = match (program.runs_in_scratch, settings.runs_in_caller) {
            (true, _) => Some(scratch.path().to_owned()),
            (false, true) => None,
            (false, false) => Some(settings.folder.clone()),
        };
        let stdin = program.stdin.as_ref().map(|template| {
            let text = template.render(value);
            write("stdin.txt", text.strip_suffix('\n').unwrap_or(&text).to_owned() + "\n")
        });
        let stdin = stdin.transpose()?;
        Ok(Self { words, workdir, stdin, allocation, point_file, scratch, result_file })
    }

    /// `sh` runs a script that has no `#!` line, as it does for NOMAD.
    pub fn command(&self, launcher: &[String], through_shell: bool) -> io::Result<Command> {
        let mut command =
            Command::new(if through_shell { "/bin/sh".as_ref() } else { &*self.words[0] });
        if through_shell {
            command.args(["-c", "exec \"$0\" \"$@\""]).arg(&self.words[0]);
        }
        if let Some(allocation) = &self.allocation {
            allocation.mark(&mut command, launcher);
        }
        if let Some(folder) = &self.workdir {
            command.current_dir(folder);
        }
        let stdin = self.stdin.as_ref().map(File::open).transpose()?;
        command.args(&self.words[1..]).stdin(stdin.map_or_else(Stdio::null, Stdio::from));
        Ok(command)
    }
}

/// A path is relative to the folder. A bare name is looked for on PATH, and then in the folder.
pub fn locate(program: &Path, folder: &Path) -> PathBuf {
    let (name, beside) = (program.to_string_lossy(), folder.join(program));
    if name.contains('/') || (beside.is_file() && system::find_on_path(&name).is_none()) {
        beside
    } else {
        program.to_owned()
    }
}
