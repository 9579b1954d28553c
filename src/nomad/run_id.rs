//! Which run a call of `eval` belongs to. The incumbent belongs to the run.

use std::path::{Path, PathBuf};

use super::launch::PARAMS_VARIABLE;
use super::point_file::{self, nomad_pid};
use crate::domain::point::Point;
use crate::system::{self, ProcessInfo};

/// A run, and the process that it lasts as long as.
pub struct RunId {
    pub name: String,
    solver: Option<ProcessInfo>,
    /// The process that resident simulators last as long as, even where the run has a name.
    pub(crate) host: Option<ProcessInfo>,
    /// The parameter file that the solver runs, where that can be seen.
    pub(crate) params: Option<PathBuf>,
    /// How the names start of all the runs that one NOMAD is cut into, by a wrapper that hands
    /// fidgate other points than NOMAD's.
    pub(crate) fragment_of: Option<String>,
}

impl RunId {
    /// A run that lasts as long as its name is used.
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), solver: None, host: None, params: None, fragment_of: None }
    }

    /// `FIDGATE_RUN` if it is set; else the NOMAD process that asked for the points; else the
    /// process that called fidgate.
    pub fn detect(point_file: &Path) -> Self {
        let parent = system::process(std::os::unix::process::parent_id());
        let ancestors =
            std::iter::successors(parent, |process| system::process(process.parent)).take(64);
        let find = |pid| ancestors.clone().find(|process| process.pid == pid);
        let named = nomad_pid(point_file);
        let wrapped = named.is_none().then(|| nomads_own_file(ancestors.clone())).flatten();
        let nomad = named.or(wrapped.as_deref().and_then(nomad_pid)).and_then(find);
        let params = nomad.as_ref().and_then(parameter_file);
        let caller = ancestors.clone().find(|process| !system::is_shell_command(process.pid));
        let host = nomad.clone().or(caller.clone());
        if let Some(name) = std::env::var_os("FIDGATE_RUN").filter(|name| !name.is_empty()) {
            return Self { params, host, ..Self::named(&name.to_string_lossy()) };
        }
        // A wrapper that is a program, or asks for other points, may hold a solver of its own, which has not seen
        // the incumbent of the calls before.
        let is_direct = wrapped.as_ref().is_none_or(|own| {
            let mut between = ancestors.clone().take_while(|p| Some(p.pid) != nomad_pid(own));
            between.all(|process| is_shell(process.pid)) && has_same_points(own, point_file)
        });
        let fragment_of = nomad.as_ref().filter(|_| !is_direct).map(|n| name(n.pid, n) + "/");
        let solver = nomad.filter(|_| is_direct).or(caller);
        let own = match &solver {
            Some(solver) => name(named.unwrap_or(solver.pid), solver),
            // A run of one call has no incumbent, so it gets the truth: slow, but never wrong.
            None => format!("unknown-{:016x}", fastrand::u64(..)),
        };
        Self {
            name: fragment_of.clone().unwrap_or_default() + &own,
            solver,
            host,
            params,
            fragment_of,
        }
    }

    /// Whether the solver has gone, so that nobody waits for more answers.
    pub fn has_ended(&self) -> bool {
        self.solver.as_ref().is_some_and(|solver| !solver.is_alive())
    }
}

/// Pids are reused, so the start time and the boot are part of the name.
fn name(pid: u32, solver: &ProcessInfo) -> String {
    let birth = format!("{} {} {:?}", solver.pid, solver.start, system::boot());
    format!("{pid}-{:012x}", xxhash_rust::xxh3::xxh3_64(birth.as_bytes()) >> 16)
}

/// The point file that NOMAD gave a wrapper. It ends the command line of NOMAD's child.
fn nomads_own_file(mut ancestors: impl Iterator<Item = ProcessInfo>) -> Option<PathBuf> {
    ancestors.find_map(|process| {
        let line = system::arguments(process.pid).join(" ");
        let file = Path::new(line.split_whitespace().next_back()?);
        (nomad_pid(file)? == process.parent).then(|| system::folder(process.parent).join(file))
    })
}

fn is_shell(pid: u32) -> bool {
    system::arguments(pid).first().is_some_and(|program| program.ends_with("sh"))
}

fn has_same_points(one: &Path, other: &Path) -> bool {
    let values = |path| {
        let points = point_file::read_freely(path, 1).ok()?;
        Some(points.into_iter().flat_map(|point: Point| point.x).collect::<Vec<_>>())
    };
    values(one).is_some_and(|one| Some(one) == values(other))
}

/// The binary has it as its argument, and `fidgate run` says it.
fn parameter_file(nomad: &ProcessInfo) -> Option<PathBuf> {
    let arguments = system::arguments(nomad.pid);
    let argument = arguments.get(1).map(|word| system::folder(nomad.pid).join(word));
    argument.filter(|path| path.is_file()).or(std::env::var_os(PARAMS_VARIABLE).map(PathBuf::from))
}
