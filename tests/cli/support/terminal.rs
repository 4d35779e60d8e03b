//! A script in a session of its own, on a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{Winsize, tcsetwinsize};

pub struct Terminal {
    keyboard: File,
    child: Child,
    screen: String,
    /// How much of the screen `expect` has matched.
    seen: usize,
}

impl Terminal {
    #[allow(unsafe_code)]
    pub fn start(mut command: Command) -> Self {
        let ours = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        rustix::io::fcntl_setfd(&ours, rustix::io::FdFlags::CLOEXEC).unwrap();
        grantpt(&ours).and_then(|()| unlockpt(&ours)).unwrap();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let theirs = rustix::fs::open(ptsname(&ours, Vec::new()).unwrap(), flags, Mode::empty()).unwrap();
        tcsetwinsize(&theirs, Winsize { ws_row: 24, ws_col: 97, ws_xpixel: 0, ws_ypixel: 0 }).unwrap();
        command.stdin(theirs.try_clone().unwrap()).stdout(theirs.try_clone().unwrap()).stderr(theirs);
        // SAFETY: the closure makes only system calls.
        unsafe {
            command.pre_exec(|| {
                // Tests that were started in the background ignore these.
                for signal in [libc::SIGINT, libc::SIGQUIT, libc::SIGTSTP] {
                    libc::signal(signal, libc::SIG_DFL);
                }
                rustix::process::setsid()?;
                Ok(rustix::process::ioctl_tiocsctty(rustix::stdio::stdin())?)
            })
        };
        rustix::io::ioctl_fionbio(&ours, true).unwrap();
        Self { keyboard: ours.into(), child: command.spawn().unwrap(), screen: String::new(), seen: 0 }
    }

    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    fn watch(&mut self) {
        let mut bytes = Vec::new();
        let _ = self.keyboard.read_to_end(&mut bytes);
        print!("{}", String::from_utf8_lossy(&bytes));
        self.screen += &String::from_utf8_lossy(&bytes);
    }

    #[track_caller]
    pub fn expect(&mut self, text: &str) -> &mut Self {
        super::wait_until(&format!("the terminal shows {text:?}"), || {
            self.watch();
            self.screen[self.seen..].find(text).map(|at| self.seen += at + text.len()).is_some()
        });
        self
    }

    /// All that was shown, once the script has ended.
    pub fn finish(&mut self) -> String {
        super::wait_until("the script ends", || {
            let ended = self.child.try_wait().unwrap().is_some();
            self.watch();
            ended
        });
        self.screen.clone()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
