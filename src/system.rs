//! What differs between Linux and macOS, and where things are on a user's machine.

use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI32, Ordering};
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// A living process.
#[derive(Clone, Debug)]
pub struct ProcessInfo {
    pub pid: u32,
    pub parent: u32,
    /// Tells it from an earlier process with the same pid.
    pub start: String,
}

impl ProcessInfo {
    /// Whether this very process still lives.
    pub(crate) fn is_alive(&self) -> bool {
        process(self.pid).is_some_and(|now| now.start == self.start)
    }
}

/// One start of one machine.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Boot {
    pub host: String,
    pub id: String,
}

#[cfg(target_os = "linux")]
mod native {
    use std::fs;

    use super::{Boot, ProcessInfo};

    /// C's `nfds_t`.
    pub type FileCount = std::ffi::c_ulong;

    /// A shell function for the guard: `strays SIGNAL` signals the processes of call `$1` that
    /// have left its process group. They still carry its name in their environment.
    pub const STRAYS: &str = r#"call=$1
strays() {
  for file in $(grep -lsxzF "FIDGATE_CALL=$call" /proc/[0-9]*/environ); do
    pid=${file#/proc/}; pid=${pid%/*}
    read -r stat < "/proc/$pid/stat" || continue
    stat=${stat##*) }; stat=${stat#* * }
    [ "${stat%% *}" = $$ ] || kill -s "$1" "$pid"
  done
}"#;

    pub fn process(pid: u32) -> Option<ProcessInfo> {
        let stat = fs::read(format!("/proc/{pid}/stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        // The name, in parentheses, may itself hold any character.
        let fields: Vec<&str> = stat.rsplit_once(") ")?.1.split(' ').collect();
        let info = ProcessInfo {
            pid,
            parent: fields.get(1)?.parse().ok()?,
            start: (*fields.get(19)?).to_owned(),
        };
        (fields[0] != "Z").then_some(info)
    }

    pub fn arguments(pid: u32) -> Vec<String> {
        let line = fs::read(format!("/proc/{pid}/cmdline")).unwrap_or_default();
        String::from_utf8_lossy(&line).split('\0').map(str::to_owned).collect()
    }

    /// A path that leads to a process's working folder.
    pub fn folder(pid: u32) -> std::path::PathBuf {
        format!("/proc/{pid}/cwd").into()
    }

    pub fn boot() -> Boot {
        let read = |path| fs::read_to_string(path).unwrap_or_default();
        Boot {
            host: read("/proc/sys/kernel/hostname"),
            id: read("/proc/sys/kernel/random/boot_id"),
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod native {
    use std::process::Command;

    use super::{Boot, ProcessInfo};

    /// C's `nfds_t`.
    pub type FileCount = std::ffi::c_uint;

    /// Without `/proc`, a process that leaves the group cannot be told from any other.
    pub const STRAYS: &str = "strays() { :; }";

    fn ps(pid: u32, fields: &str) -> Vec<String> {
        let output = Command::new("ps")
            .env("LC_ALL", "C")
            .args(["-o", fields, "-p", &pid.to_string()])
            .output();
        let stdout = output.map(|output| output.stdout).unwrap_or_default();
        String::from_utf8_lossy(&stdout).split_whitespace().map(str::to_owned).collect()
    }

    pub fn process(pid: u32) -> Option<ProcessInfo> {
        let fields = ps(pid, "ppid=,lstart=");
        let (parent, start) = fields.split_first().filter(|_| pid != 0)?;
        Some(ProcessInfo { pid, parent: parent.parse().ok()?, start: start.join(" ") })
    }

    pub fn arguments(pid: u32) -> Vec<String> {
        ps(pid, "command=")
    }

    /// Another process's working folder cannot be seen, and is most often this one's.
    pub fn folder(_pid: u32) -> std::path::PathBuf {
        ".".into()
    }

    /// A start time there is a date, which needs no boot to make it unique.
    pub fn boot() -> Boot {
        Boot::default()
    }
}

pub use native::{STRAYS, process};
pub(crate) use native::{arguments, folder};

pub fn boot() -> &'static Boot {
    static BOOT: OnceLock<Boot> = OnceLock::new();
    BOOT.get_or_init(native::boot)
}

/// Whether a process is the `sh -c` that `popen` and `system` put between a caller and fidgate.
pub fn is_shell_command(pid: u32) -> bool {
    let [shell, flag, ..] = &native::arguments(pid)[..] else { return false };
    Path::new(shell).ends_with("sh") && flag == "-c"
}

/// From now on, SIGINT and SIGTERM do not end this process. The function returns the one that came.
/// A signal that was inherited as ignored stays so.
pub(crate) fn catch_interruption() -> fn() -> Option<i32> {
    static CAUGHT: AtomicI32 = AtomicI32::new(0);
    const IGNORED: usize = 1;
    extern "C" fn note(number: i32) {
        CAUGHT.store(number, Ordering::Relaxed);
    }
    // The standard library links it, but has no wrapper for it.
    unsafe extern "C" {
        fn signal(number: i32, handler: usize) -> usize;
    }
    for number in [2, 15] {
        // SAFETY: the handler only stores to an atomic.
        unsafe {
            if signal(number, note as extern "C" fn(i32) as usize) == IGNORED {
                signal(number, IGNORED);
            }
        }
    }
    || Some(CAUGHT.load(Ordering::Relaxed)).filter(|&number| number != 0)
}

/// Waits until a read from one of these would not block. False if none came to that in time.
pub(crate) fn has_input(files: &[BorrowedFd], patience: Duration) -> bool {
    #[repr(C)]
    struct Watch {
        file: i32,
        wanted: i16,
        seen: i16,
    }
    const INPUT: i16 = 1;
    // The standard library links it, but has no wrapper for it.
    unsafe extern "C" {
        fn poll(watches: *mut Watch, count: native::FileCount, milliseconds: i32) -> i32;
    }
    let watch = |file: &BorrowedFd| Watch { file: file.as_raw_fd(), wanted: INPUT, seen: 0 };
    let mut watches: Vec<_> = files.iter().map(watch).collect();
    let milliseconds = patience.as_micros().div_ceil(1000).try_into().unwrap_or(i32::MAX);
    loop {
        // SAFETY: the pointer and the count are those of a live vector.
        let ready = unsafe { poll(watches.as_mut_ptr(), watches.len() as _, milliseconds) };
        if ready >= 0 || std::io::Error::last_os_error().kind() != std::io::ErrorKind::Interrupted {
            return ready > 0;
        }
    }
}

/// Raises the limit on open files to this many, as far as a user may. Simulators inherit it.
pub(crate) fn allow_open_files(count: u64) {
    const OPEN_FILES: i32 = if cfg!(target_os = "linux") { 7 } else { 8 };
    // The standard library links them, but has no wrapper for them.
    unsafe extern "C" {
        fn getrlimit(resource: i32, limits: *mut [std::ffi::c_ulong; 2]) -> i32;
        fn setrlimit(resource: i32, limits: *const [std::ffi::c_ulong; 2]) -> i32;
    }
    let (mut limits, count) = ([0; 2], count as std::ffi::c_ulong);
    // SAFETY: C's `rlimit` is two such numbers: the soft limit, and the hard one.
    unsafe {
        if getrlimit(OPEN_FILES, &mut limits) == 0 && limits[0] < count {
            setrlimit(OPEN_FILES, &[count.min(limits[1]), limits[1]]);
        }
    }
}

/// The user whom new files belong to.
pub(crate) fn user_id() -> u32 {
    unsafe extern "C" {
        safe fn geteuid() -> u32;
    }
    geteuid()
}

pub fn is_executable(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
}

pub fn find_on_path(program: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH")?;
    let found = std::env::split_paths(&path)
        .map(|folder| folder.join(program))
        .find(|file| is_executable(file))?;
    std::path::absolute(found).ok()
}

/// fidgate's folder for what can be made again.
pub fn cache_folder() -> Option<PathBuf> {
    user_folder("XDG_CACHE_HOME", ".cache")
}

/// fidgate's folder for what must not be lost.
pub fn state_folder() -> Option<PathBuf> {
    user_folder("XDG_STATE_HOME", ".local/state")
}

fn user_folder(variable: &str, in_home: &str) -> Option<PathBuf> {
    let set = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    Some(set(variable).or_else(|| Some(set("HOME")?.join(in_home)))?.join("fidgate"))
}
