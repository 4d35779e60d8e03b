//! A child process.
//!
//! The standard library's `spawn` learns of a failed exec through a socket, and aborts where a
//! sandbox denies `recv`. This one uses a pipe.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::process::{Pid, WaitOptions, waitpid};

use super::exit::Exit;

pub struct Process(i32);

impl Process {
    /// Returns once the program runs. The descriptors that were given to `command` are closed here.
    pub fn spawn(mut command: Command) -> io::Result<Self> {
        let (mut failure, mut report) = io::pipe()?;
        // SAFETY: the child only prepares an exec, for which the C library keeps its allocator
        // usable after a fork. No thread of this program changes the environment. The child never returns.
        let process = match unsafe { libc::fork() } {
            -1 => return Err(io::Error::last_os_error()),
            0 => {
                let _ = report.write_all(&command.exec().raw_os_error().unwrap_or(libc::EINVAL).to_ne_bytes());
                // SAFETY: it ends the process at once, and runs nothing of the parent's.
                unsafe { libc::_exit(127) }
            }
            pid => Self(pid),
        };
        drop((report, command));
        let mut errno = [0; 4];
        if failure.read_exact(&mut errno).is_err() {
            return Ok(process);
        }
        process.wait();
        Err(io::Error::from_raw_os_error(i32::from_ne_bytes(errno)))
    }

    pub fn id(&self) -> i32 {
        self.0
    }

    pub fn wait(self) -> Exit {
        let status = rustix::io::retry_on_intr(|| waitpid(Pid::from_raw(self.0), WaitOptions::empty())).ok().flatten();
        let exit =
            status.and_then(|(_, it)| it.exit_status().map(Exit::Code).or(it.terminating_signal().map(Exit::Signal)));
        exit.unwrap_or(Exit::Code(1))
    }
}
