//! The resident simulators that wait for a request. There are never more than have been busy at once.

use std::os::fd::BorrowedFd;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::exchange::{Ending, Exchange, Launch, Request};
use super::session::Session;

#[derive(Default)]
pub struct Pool {
    idle: Mutex<Vec<Session>>,
    /// See [`Session::reads_ahead`]. It costs a process to find out.
    reads_ahead: AtomicBool,
}

impl Pool {
    /// Input on `asker` means that nobody waits for the reply any more.
    pub fn ask(&self, request: &Request, asker: Option<BorrowedFd>) -> Exchange {
        loop {
            let session = self.take(&request.launch).map(Ok).unwrap_or_else(|| {
                Session::start(&request.launch, self.reads_ahead.load(Ordering::Relaxed))
            });
            let mut session = match session {
                Ok(session) => session,
                Err(error) => {
                    let (code, cause) = (error.raw_os_error(), error.to_string());
                    return Exchange::failed(Ending::CannotStart { code, cause });
                }
            };
            // A new process always has an outcome, so this ends.
            let Some(exchange) = session.ask(request, asker) else { continue };
            self.reads_ahead.fetch_or(session.reads_ahead, Ordering::Relaxed);
            if session.takes_requests() {
                self.idle().push(session);
            }
            return exchange;
        }
    }

    /// Ends the idle processes, all at once.
    pub fn clear(&self) {
        let sessions = std::mem::take(&mut *self.idle());
        std::thread::scope(|scope| {
            for session in sessions {
                scope.spawn(move || drop(session));
            }
        });
    }

    /// An idle process for this launch. Those of an earlier version are ended.
    fn take(&self, launch: &Launch) -> Option<Session> {
        let mut idle = self.idle();
        let is_outdated = |session: &mut Session| {
            session.launch.words == launch.words && session.launch.version != launch.version
        };
        let outdated: Vec<_> = idle.extract_if(.., is_outdated).collect();
        let place = idle.iter().rposition(|session| session.launch == *launch);
        let session = place.map(|place| idle.remove(place));
        drop((idle, outdated));
        session
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Session>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.clear();
    }
}
