//! The pseudo-terminal that stands between a command and the caller's terminal.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use rustix::fs::{Mode, OFlags};
use rustix::io::{FdFlags, fcntl_setfd, ioctl_fionread};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{
    LocalModes, OptionalActions, OutputModes, Termios, tcgetattr, tcgetwinsize, tcsetattr, tcsetwinsize,
};

/// Our end and the command's. Output is left as written: the real terminal does the translating.
pub fn open_like(real: BorrowedFd) -> io::Result<(OwnedFd, OwnedFd)> {
    let ours = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
    fcntl_setfd(&ours, FdFlags::CLOEXEC)?;
    grantpt(&ours)?;
    unlockpt(&ours)?;
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let theirs = rustix::fs::open(ptsname(&ours, Vec::new())?, flags, Mode::empty())?;
    let mut modes = tcgetattr(real)?;
    modes.output_modes.remove(OutputModes::OPOST);
    modes.local_modes.insert(LocalModes::ICANON);
    tcsetattr(&theirs, OptionalActions::Now, &modes)?;
    tcsetwinsize(&theirs, tcgetwinsize(real)?)?;
    Ok((ours, theirs))
}

/// Keeps the two terminals alike. A pager sets raw mode on, and may read keys from, the terminal
/// that it writes to, which is ours.
#[derive(Default)]
pub struct Mirror {
    /// The real terminal, and its modes before the command asked for others.
    borrowed: Option<(File, Termios)>,
    unread: bool,
    pub was_interactive: bool,
}

impl Mirror {
    pub fn sync(&mut self, ours: BorrowedFd, real: BorrowedFd) {
        let _ = tcgetwinsize(real).and_then(|size| tcsetwinsize(ours, size));
        let Some(mut modes) = tcgetattr(ours).ok().filter(|modes| !modes.local_modes.contains(LocalModes::ICANON))
        else {
            return self.restore();
        };
        self.was_interactive = true;
        if self.borrowed.is_none()
            && let Ok(keys) = File::open("/dev/tty")
            && let Ok(before) = tcgetattr(&keys)
        {
            modes.output_modes = before.output_modes;
            let _ = tcsetattr(&keys, OptionalActions::Now, &modes);
            self.borrowed = Some((keys, before));
        }
        let Some((keys, _)) = &self.borrowed else { return };
        // Keys that have waited a whole round are not being read from the real terminal.
        let waiting = ioctl_fionread(keys).is_ok_and(|count| count > 0);
        if waiting && self.unread {
            let mut buffer = [0; 256];
            let _ = rustix::io::read(keys, &mut buffer).and_then(|count| rustix::io::write(ours, &buffer[..count]));
        }
        self.unread = waiting && !self.unread;
    }

    pub fn restore(&mut self) {
        if let Some((keys, before)) = self.borrowed.take() {
            let _ = tcsetattr(keys.as_fd(), OptionalActions::Now, &before);
        }
    }
}

/// Notices when anyone reads keys from the terminal that is standard input. Only Linux can tell.
pub struct KeyWatch(Option<OwnedFd>);

impl KeyWatch {
    pub fn start() -> Self {
        #[cfg(target_os = "linux")]
        if rustix::termios::isatty(rustix::stdio::stdin()) {
            use rustix::fs::inotify::{CreateFlags, WatchFlags, add_watch, init};
            let watch = init(CreateFlags::CLOEXEC).ok();
            return Self(watch.filter(|watch| add_watch(watch, "/proc/self/fd/0", WatchFlags::ACCESS).is_ok()));
        }
        Self(None)
    }

    pub fn saw_keys(&self) -> bool {
        self.0.as_ref().is_some_and(|watch| ioctl_fionread(watch).is_ok_and(|pending| pending > 0))
    }
}
