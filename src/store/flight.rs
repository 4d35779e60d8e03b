//! Lets one of several identical misses run while the others wait. The locks are byte ranges of an
//! empty file, so the kernel releases them however their holder ends.

use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use super::{beside, open};
use crate::digest::Digest;
use crate::exec::signals;

pub(super) const SUFFIX: &str = "-locks";
/// Two identical commands may be waiting for each other in ways that cannot be seen.
const LONGEST_WAIT: Duration = Duration::from_secs(120);
/// Bytes below this stand for processes that have run a flight; those above, for keys.
const KEYS: i64 = 1 << 32;

/// A process must keep just one: closing any descriptor of the file drops all its locks.
pub struct Flights(File);

pub struct Flight<'a>(&'a Flights, i64);

impl Flights {
    pub fn open(store: &Path) -> Option<Self> {
        open::private().create(true).open(beside(store, SUFFIX)).ok().map(Self)
    }

    /// Claims the run of `command`. If another process has, waits for that one and claims nothing,
    /// so that the waiters of a failed run do not queue up behind each other.
    pub fn claim(&self, command: &Digest) -> Option<Flight<'_>> {
        let byte = KEYS
            + i64::from_le_bytes([
                command.0[0],
                command.0[1],
                command.0[2],
                command.0[3],
                command.0[4],
                command.0[5],
                command.0[6],
                0,
            ]);
        if self.control(libc::F_SETLK, libc::F_WRLCK as _, byte).is_some() {
            self.control(libc::F_SETLK, libc::F_WRLCK as _, std::process::id().into());
            return Some(Flight(self, byte));
        }
        // A call inside another's run must not wait: that run may be what the holder waits for.
        let mut ancestors = std::iter::successors(Some(std::os::unix::process::parent_id() as i32), |&pid| {
            status(pid).map(|(_, parent)| parent)
        });
        if ancestors.by_ref().take(256).any(|pid| self.holder(pid.into()).is_some()) {
            return None;
        }
        let start = Instant::now();
        while let Some(holder) = self.holder(byte)
            && status(holder).is_none_or(|(state, _)| state != 'T')
            && start.elapsed() < LONGEST_WAIT
            && signals::received().is_none()
        {
            thread::sleep((start.elapsed() / 8).clamp(Duration::from_millis(1), Duration::from_millis(25)));
        }
        None
    }

    fn holder(&self, byte: i64) -> Option<i32> {
        self.control(libc::F_GETLK, libc::F_WRLCK as _, byte)
            .filter(|lock| lock.l_type != libc::F_UNLCK as libc::c_short)
            .map(|lock| lock.l_pid)
    }

    /// `rustix` locks whole files only.
    #[allow(unsafe_code)]
    fn control(&self, command: libc::c_int, kind: libc::c_short, byte: i64) -> Option<libc::flock> {
        let mut lock = libc::flock { l_type: kind, l_whence: libc::SEEK_SET as _, l_start: byte, l_len: 1, l_pid: 0 };
        // SAFETY: both commands take a `flock`, which lives through the call.
        (unsafe { libc::fcntl(self.0.as_raw_fd(), command, &raw mut lock) } == 0).then_some(lock)
    }
}

impl Drop for Flight<'_> {
    fn drop(&mut self) {
        self.0.control(libc::F_SETLK, libc::F_UNLCK as _, self.1);
    }
}

/// A process's state and its parent, where there is a `/proc`.
fn status(pid: i32) -> Option<(char, i32)> {
    let stat = fs::read(format!("/proc/{pid}/stat")).ok()?;
    let stat = String::from_utf8_lossy(&stat);
    let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
    Some((fields.next()?.chars().next()?, fields.next()?.parse().ok()?))
}
