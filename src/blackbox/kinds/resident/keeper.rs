//! Holds resident simulators from one `eval` to the next, for as long as their solver lives.
//!
//! The first `eval` of a solver binds a Unix socket, in a folder that only its user can enter, and
//! starts `fidgate keep` on it. Each request is one connection. When the keeper ends, however that
//! comes about, the guards of its simulators end them.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::exchange::{Ending, Exchange, Request};
use super::pool::Pool;
use crate::system::{self, ProcessInfo};

/// How often the keeper looks whether its solver still lives.
const HEARTBEAT: Duration = Duration::from_millis(250);
/// A socket's whole path must fit in 104 bytes.
const LONGEST_ROOT: usize = 56;
const SOCKET: &str = "socket";

/// Puts a request to the solver's keeper, which is started if there is none.
pub(super) fn ask(solver: &ProcessInfo, request: &Request) -> Result<Exchange> {
    let mut keeper = connect(solver)?;
    let exchange = send(&mut keeper, request).and_then(|()| receive(&mut keeper));
    Ok(exchange.unwrap_or_else(|_| Exchange::failed(Ending::Abandoned)))
}

/// The keeper's life. Its stdin is the listening socket, which lies in `folder`.
pub(crate) fn keep(solver: &ProcessInfo, folder: &Path) -> Result<()> {
    let listener = UnixListener::from(io::stdin().as_fd().try_clone_to_owned()?);
    let address = listener.local_addr().ok();
    ensure!(
        address.as_ref().and_then(|address| address.as_pathname()) == Some(&folder.join(SOCKET)),
        "`keep` is started by `eval`, and is of no use by itself"
    );
    let pool = Arc::new(Pool::default());
    let shared = Arc::clone(&pool);
    thread::spawn(move || {
        for mut asker in listener.incoming().flatten() {
            let pool = Arc::clone(&shared);
            thread::spawn(move || {
                let exchange = pool.ask(&receive(&mut asker)?, Some(asker.as_fd()));
                send(&mut asker, &exchange)
            });
        }
    });
    while solver.is_alive() {
        thread::sleep(HEARTBEAT);
    }
    let _ = fs::remove_dir_all(folder);
    pool.clear();
    Ok(())
}

fn connect(solver: &ProcessInfo) -> Result<UnixStream> {
    ensure!(solver.is_alive(), "the solver has ended, and its resident simulator with it");
    let folder = private_folder(solver)?;
    let socket = folder.join(SOCKET);
    let start = || {
        // Of several first calls, one starts the keeper.
        let lock = File::create(folder.join("lock"))?;
        fs2::FileExt::lock_exclusive(&lock)?;
        UnixStream::connect(&socket).or_else(|_| {
            let _ = fs::remove_file(&socket);
            let listener = OwnedFd::from(UnixListener::bind(&socket)?);
            let mut keeper = Command::new(std::env::current_exe()?);
            keeper.args(["keep", &solver.pid.to_string(), &solver.start]).arg(&folder);
            // NOMAD reads this process's stdout to its end, so the keeper must not hold it.
            keeper.stdin(listener).stdout(Stdio::null()).stderr(Stdio::null());
            keeper.process_group(0).spawn()?;
            UnixStream::connect(&socket)
        })
    };
    UnixStream::connect(&socket).or_else(|_| start()).with_context(|| {
        format!(
            "cannot keep a resident simulator in {}. Set TMPDIR to a local folder",
            folder.display()
        )
    })
}

/// Every `eval` of the solver finds it by its name, so another user could have made it first.
fn private_folder(solver: &ProcessInfo) -> Result<PathBuf> {
    let user = system::user_id();
    let birth = format!("{user} {} {} {:?}", solver.pid, solver.start, system::boot());
    let root = std::path::absolute(std::env::temp_dir())?;
    let root = if root.as_os_str().len() <= LONGEST_ROOT { root } else { "/tmp".into() };
    let hash = xxhash_rust::xxh3::xxh3_64(birth.as_bytes());
    let folder = root.join(format!("fidgate-resident-{hash:016x}"));
    let _ = DirBuilder::new().mode(0o700).create(&folder);
    let is_private =
        |found: fs::Metadata| found.is_dir() && found.uid() == user && found.mode() & 0o077 == 0;
    ensure!(
        folder.symlink_metadata().is_ok_and(is_private),
        "cannot make {} a folder that is yours alone, for the resident simulator. Set TMPDIR to a \
         folder of your own",
        folder.display()
    );
    Ok(folder)
}

fn send(stream: &mut UnixStream, message: &impl Serialize) -> io::Result<()> {
    let bytes = postcard::to_stdvec(message).map_err(io::Error::other)?;
    stream.write_all(&[&(bytes.len() as u64).to_le_bytes()[..], &bytes].concat())
}

fn receive<T: DeserializeOwned>(stream: &mut UnixStream) -> io::Result<T> {
    let (mut length, mut bytes) = ([0; 8], Vec::new());
    stream.read_exact(&mut length)?;
    stream.take(u64::from_le_bytes(length)).read_to_end(&mut bytes)?;
    postcard::from_bytes(&bytes).map_err(io::Error::other)
}
