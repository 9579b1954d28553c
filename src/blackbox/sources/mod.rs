//! What decides a simulator's results, beyond the text of its command: the files that the command
//! names, the programs and modules that its scripts name, and some variables and settings.

mod python;
mod wrapper;

use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use crate::config::simulator::{Kind, Settings};
use crate::config::template::{Placeholder, Template};
use crate::domain::identity::Part;
use crate::domain::number;
use crate::domain::problem::Problem;
use crate::system;

/// A larger file is known by its size and date, so that no call waits for it to be read.
const HASHED_BYTES: u64 = 16 << 20;
/// A larger file is not searched for the programs that it runs.
const SCRIPT_BYTES: u64 = 64 << 10;
/// The words of one text that are tried as file names.
const WORDS: usize = 256;
/// The files of one Python package that are watched, since each call looks at them all.
const PACKAGE_FILES: usize = 64;
const SCRIPT_ENDINGS: [&str; 12] =
    ["sh", "bash", "py", "awk", "pl", "rb", "jl", "R", "m", "js", "lua", "jar"];

#[derive(Clone, Debug)]
pub(crate) enum Source {
    File {
        path: PathBuf,
        size: u64,
        /// Changes with any write to it.
        stamp: String,
        /// It is no program that the command names, so the simulator itself might write it.
        may_be_output: bool,
    },
    Value(String),
}

impl Source {
    pub fn stamp(&self) -> &str {
        match self {
            Self::File { stamp, .. } => stamp,
            Self::Value(_) => "",
        }
    }

    /// Its fingerprint. A file is not read if it still has the stamp of `earlier`.
    pub fn part(&self, earlier: Option<&Part>) -> Part {
        let digest = match self {
            Self::Value(text) => xxh3_64(text.as_bytes()),
            Self::File { path, size, stamp, .. } => {
                if let Some(earlier) = earlier.filter(|earlier| earlier.stamp == *stamp) {
                    return earlier.clone();
                }
                let bytes = (*size <= HASHED_BYTES).then(|| fs::read(path).ok()).flatten();
                xxh3_64(bytes.as_deref().unwrap_or(stamp.as_bytes()))
            }
        };
        Part { digest: format!("{digest:016x}"), stamp: self.stamp().to_owned() }
    }
}

impl Settings {
    /// Each by the name that a user knows it by.
    pub(crate) fn sources(&self, problem: &Problem) -> BTreeMap<String, Source> {
        let inherited = std::env::var_os("PYTHONPATH").unwrap_or_default();
        let mut search = Search {
            settings: self,
            workdir: self.workdir(),
            roots: vec![self.workdir()],
            packages: BTreeMap::new(),
            found: BTreeMap::new(),
        };
        search.look_for_modules_in(&inherited.to_string_lossy());
        let folder = self.folder.components().as_path().display().to_string();
        // No file's name has a NUL, so a word that differs from call to call names none.
        let render = |template: &Template| {
            template.render(|p| if p == Placeholder::ConfigFolder { &folder } else { "\0" }.into())
        };
        let own = self.programs.iter().flat_map(|p| p.words.iter().chain(&p.stdin)).map(render);
        let mut launchers: Vec<_> = self.launchers.iter().map(|launcher| &launcher.words).collect();
        launchers.dedup();
        let launchers = launchers.into_iter().flatten();
        let texts = own.chain(launchers.clone().cloned());
        let texts: Vec<_> =
            texts.map(|text| text.replace("\"$0\"/", &format!("{folder}/"))).collect();
        texts.iter().for_each(|text| search.python_path(text));
        texts.iter().for_each(|text| search.argument(text));
        for module in python::main_modules(texts.iter().flat_map(|text| words(text))) {
            search.module(&module, &self.workdir());
        }
        let templates = self.programs.iter().flat_map(|program| &program.input_files);
        templates.for_each(|(_, template)| search.deck(&render(template)));
        self.depends_on.iter().for_each(|path| search.tree(&self.folder.join(path), 16));

        let sets_variable = |word: &&String| {
            ["--export", "--env"].iter().any(|option| word.starts_with(option))
                || (word.contains('=') && !word.starts_with('-'))
        };
        let variables: Vec<_> = launchers.filter(sets_variable).cloned().collect();
        let is_stream = self.kind == Kind::Stream;
        let values = [
            ("the launcher's variables", (!variables.is_empty()).then(|| variables.join(" "))),
            ("the stream's fidelities", is_stream.then(|| number::join(&problem.fidelities))),
            ("the working folder", self.runs_in_caller.then(|| search.name(&search.workdir))),
            (
                "blackbox.workdir",
                self.programs.first().filter(|p| p.runs_in_scratch).map(|_| String::new()),
            ),
            // Without noise, the seed is a constant of the simulator.
            (
                "seed",
                (self.uses(Placeholder::Seed) && !problem.noisy).then(|| problem.seed.to_string()),
            ),
            ("blackbox.result_line", self.reads_first_line.then(String::new)),
            ("blackbox.default_fidelity", self.default_fidelity.map(number::exact)),
        ];
        let values = values.into_iter().filter_map(|(name, value)| Some((name.into(), value?)));
        search.found.extend(values.map(|(name, value)| (name, Source::Value(value))));
        search.found
    }
}

struct Search<'a> {
    settings: &'a Settings,
    workdir: PathBuf,
    /// Where Python looks for modules.
    roots: Vec<PathBuf>,
    /// How many files of each top-level package have been found.
    packages: BTreeMap<PathBuf, usize>,
    found: BTreeMap<String, Source>,
}

impl Search<'_> {
    fn name(&self, path: &Path) -> String {
        let path = path.strip_prefix(&self.settings.folder).unwrap_or(path);
        path.components().as_path().display().to_string()
    }

    /// A word of the command: a file's name, or an option or a shell's line with names in it.
    fn argument(&mut self, text: &str) {
        let mut tried = Vec::new();
        for word in std::iter::once(text).chain(words(text)).take(WORDS) {
            if word.is_empty() || word.contains('\0') || tried.contains(&word) {
                continue;
            }
            tried.push(word);
            if let Some(name) = word.strip_prefix('$') {
                self.variable(name.trim_start_matches('{'));
            }
            // As in `-fmodel.awk`.
            let word = if word.starts_with('-') { word.get(2..).unwrap_or_default() } else { word };
            let is_bare = !word.contains('/') && word.starts_with(char::is_alphabetic);
            let on_path = is_bare.then(|| system::find_on_path(word)).flatten();
            for path in on_path.into_iter().chain([self.workdir.join(word)]) {
                self.file(&path, true);
            }
        }
    }

    fn variable(&mut self, text: &str) {
        let name = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next();
        let name = name.filter(|name| !["", "_", "PWD", "OLDPWD"].contains(name));
        if let Some((name, Ok(value))) = name.map(|name| (name, std::env::var(name))) {
            let rest = text[name.len()..].trim_start_matches('}');
            self.file(&self.workdir.join(format!("{value}{rest}")), true);
            self.found.insert(format!("${name}"), Source::Value(value));
        }
    }

    fn look_for_modules_in(&mut self, list: &str) {
        for folder in list.split(':').map(|folder| self.workdir.join(folder)) {
            if !self.roots.contains(&folder) && folder.is_dir() {
                self.roots.push(folder);
            }
        }
    }

    /// A command or a script may set `PYTHONPATH` itself.
    fn python_path(&mut self, text: &str) {
        for setting in text.split("PYTHONPATH=").skip(1) {
            let list = setting.split([' ', '\n', ';', ',']).next().unwrap_or_default();
            self.look_for_modules_in(&list.replace(['"', '\''], ""));
        }
    }

    fn module(&mut self, name: &str, folder: &Path) {
        for path in python::files(name, folder, &self.roots) {
            let is_top = |place: &&Path| self.roots.iter().any(|root| place.parent() == Some(root));
            let package = path.ancestors().find(is_top).unwrap_or(folder).to_owned();
            let is_new = !self.found.contains_key(&self.name(&path));
            let count = self.packages.entry(package).or_default();
            if is_new && *count < PACKAGE_FILES {
                *count += 1;
                self.file(&path, false);
            }
        }
    }

    /// An input template, which may include other files by their whole paths.
    fn deck(&mut self, text: &str) {
        if text.len() as u64 <= SCRIPT_BYTES {
            let paths = words(text).filter(|word| word.starts_with('/') && !word.contains('\0'));
            paths.take(WORDS).for_each(|path| self.file(Path::new(path), true));
        }
    }

    fn tree(&mut self, path: &Path, depth: usize) {
        match fs::read_dir(path) {
            Ok(entries) if depth > 0 => {
                entries.flatten().for_each(|entry| self.tree(&entry.path(), depth - 1));
            }
            _ => self.file(path, true),
        }
    }

    /// Adds a file. One that only a script names counts only if it is a program, since scripts
    /// name their own scratch files too.
    fn file(&mut self, path: &Path, is_named: bool) {
        let Some(file) = path.metadata().ok().filter(Metadata::is_file) else { return };
        let is_program = file.mode() & 0o111 != 0 || has_script_ending(path);
        let name = self.name(path);
        if !(is_named || is_program)
            || ["/dev", "/proc"].iter().any(|folder| path.starts_with(folder))
            || path
                .as_os_str()
                .as_encoded_bytes()
                .starts_with(self.settings.store.as_encoded_bytes())
            || self.found.contains_key(&name)
        {
            return;
        }
        let times = [file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()];
        let stamp = xxh3_64(format!("{} {times:?}", file.len()).as_bytes());
        let source = Source::File {
            path: path.to_owned(),
            size: file.len(),
            stamp: format!("{:012x}", stamp >> 16),
            may_be_output: !(is_named && is_program),
        };
        self.found.insert(name, source);
        if let Some(text) = is_program.then(|| script_text(path, &file)).flatten() {
            self.script(&text, &path.with_file_name(""));
        }
    }

    fn script(&mut self, text: &str, folder: &Path) {
        self.python_path(text);
        // Python looks beside the script that it was started on.
        if !folder.join("__init__.py").exists() && !self.roots.iter().any(|root| root == folder) {
            self.roots.push(folder.to_owned());
        }
        let (mut names, mut modules) = (Vec::new(), Vec::new());
        for line in text.lines().map(str::trim_start).filter(|line| !line.starts_with('#')) {
            modules.extend(python::imports(line));
            if line.contains(" -m") {
                modules.extend(python::main_modules(words(line)));
            }
            if let Some(modules) = line.strip_prefix("import ").or(line.strip_prefix("from ")) {
                names.extend(words(modules).map(|module| module.replace('.', "/") + ".py"));
            }
            let is_path = |word: &&str| word.contains('/') || has_script_ending(Path::new(word));
            names.extend(words(line).filter(is_path).map(str::to_owned));
        }
        names.sort_unstable();
        names.dedup();
        for name in names.iter().take(WORDS) {
            // After `$HERE/` or `$(dirname "$0")/` stands a path from the script's own folder.
            let beside = match name.split_once('/') {
                Some((start, rest)) if start.is_empty() || start.starts_with('$') => rest,
                _ => name,
            };
            self.file(&self.workdir.join(name), false);
            self.file(&folder.join(beside), false);
        }
        modules.iter().take(WORDS).for_each(|module| self.module(module, folder));
    }
}

/// The words of a shell's line or an option, without those that output is sent to.
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split('>').enumerate().flat_map(|(index, part)| {
        let words = part.split(|c: char| c.is_whitespace() || "'\"`=;,:|&()[]<@".contains(c));
        words.filter(|word| !word.is_empty()).skip(index.min(1))
    })
}

fn has_script_ending(path: &Path) -> bool {
    path.extension().is_some_and(|own| SCRIPT_ENDINGS.iter().any(|ending| own == *ending))
}

fn script_text(path: &Path, file: &Metadata) -> Option<String> {
    let text = (file.len() <= SCRIPT_BYTES).then(|| fs::read_to_string(path).ok())??;
    (!text.contains('\0')).then_some(text)
}
