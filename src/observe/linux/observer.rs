//! The wrapper's side: starts a tracer, puts the command under it, and takes its trace.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use super::channel::{Streams, receive, send};
use super::filter;
use crate::exec::{self, Stdin, StdinKind};
use crate::observe::trace::{Event, TRACER, Trace};

/// What starting the command gives when it cannot be traced. No exec fails this way.
const DENIED: i32 = libc::ENOTRECOVERABLE;

pub struct Observer {
    tracer: Child,
    channel: UnixStream,
    filter: Vec<libc::sock_filter>,
}

impl Observer {
    pub fn start(stdin: &Stdin) -> io::Result<Self> {
        let (mut channel, theirs) = UnixStream::pair()?;
        let mut helper = exec::helper(TRACER)?;
        let tracer =
            helper.env_clear().stdin(OwnedFd::from(theirs)).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
        let identity = |fd: BorrowedFd| rustix::fs::fstat(fd).ok().map(|stat| (stat.st_dev, stat.st_ino));
        let null = rustix::fs::stat("/dev/null").ok().map(|stat| (stat.st_dev, stat.st_ino));
        let inherited = exec::inherited_descriptors().into_iter().filter_map(|fd| {
            // SAFETY: the descriptor was inherited, and nothing in this process closes it.
            let found = identity(unsafe { BorrowedFd::borrow_raw(fd) });
            Some((fd, found.filter(|_| found != null)?))
        });
        let stdin_is_null = stdin.kind() == StdinKind::Null;
        let is_keyed = matches!(stdin.keyed(), Some(Ok(_)));
        let streams = Streams {
            stdin: if stdin_is_null { null } else { identity(rustix::stdio::stdin()).filter(|_| !is_keyed) },
            stdin_is_null,
            inherited: inherited.collect(),
        };
        send(&mut channel, &streams)?;
        Ok(Self { tracer, channel, filter: filter::build(&streams) })
    }

    /// Whether commands can be traced here. Starts no command.
    pub fn works() -> bool {
        let Ok(observer) = Self::start(&Stdin::null()) else { return false };
        let mut probe = Command::new("/");
        observer.watch(&mut probe);
        let works = probe.spawn().is_err_and(|error| !Self::was_denied(&error));
        drop(observer.finish());
        works
    }

    pub fn was_denied(error: &io::Error) -> bool {
        error.raw_os_error() == Some(DENIED)
    }

    /// Makes the child put itself under the tracer just before it execs.
    pub fn watch(&self, command: &mut Command) {
        let (tracer, channel, filter) = (self.tracer.id(), self.channel.as_raw_fd(), self.filter.clone());
        // SAFETY: the closure makes only system calls, on buffers that it owns, and allocates nothing.
        unsafe {
            command.pre_exec(move || {
                // Yama lets only an ancestor, or a process named this way, attach.
                libc::prctl(libc::PR_SET_PTRACER, libc::c_ulong::from(tracer));
                let (pid, mut attached) = (libc::getpid().to_le_bytes(), 0u8);
                let answered = libc::send(channel, pid.as_ptr().cast(), 4, libc::MSG_NOSIGNAL) == 4
                    && libc::read(channel, (&raw mut attached).cast(), 1) == 1;
                match answered && attached == 1 && filter::install(&filter) {
                    true => Ok(()),
                    false => Err(io::Error::from_raw_os_error(DENIED)),
                }
            })
        };
    }

    /// Call it once the command has exited, or has failed to start.
    pub fn finish(mut self) -> io::Result<Trace> {
        let _ = self.channel.shutdown(std::net::Shutdown::Write);
        let trace: io::Result<Trace> = receive(&mut self.channel);
        if !trace.as_ref().is_ok_and(|trace| trace.events.iter().any(|(_, event)| *event == Event::LeftRunning)) {
            let _ = self.tracer.wait();
        }
        trace
    }
}
