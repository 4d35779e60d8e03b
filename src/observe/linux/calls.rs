//! What each system call that stops means.

use std::io;
use std::path::{Path, PathBuf};

use libc::{AT_FDCWD, pid_t};
use syscalls::Sysno;

use super::recorder::{Caller, Recorder};
use super::sockets::{self, Address};
use super::task::Task;
use super::{filter, table};
use crate::inputs::{Follow, Found, Kind};
use crate::observe::trace::{Act, Event, ProgramId, StdinAct};

/// Returns whether the call has nothing to do with the CPUs that a task may run on.
pub fn record(recorder: &mut Recorder, task: Task, program: ProgramId) -> bool {
    let mut concerns_cpus = true;
    let result = task.syscall().and_then(|call| match Sysno::new(call.number as usize) {
        Some(known) if call.arch == filter::ARCH => {
            concerns_cpus = table::CPU_CALLS.contains(&known.name());
            Call { recorder, caller: Caller { task, program }, args: call.args }.record(known.name())
        }
        _ => Err(io::Error::other(format!("system call {} of architecture {:#x}", call.number, call.arch))),
    });
    match result {
        // The task has been killed, or the call is about to fail in the same way.
        Err(error) if matches!(error.raw_os_error(), Some(libc::ESRCH | libc::EFAULT | libc::ENOENT)) => {}
        Err(error) if error.raw_os_error().is_some() => {
            recorder.event(program, Event::Unmodelled(format!("a process that cannot be inspected ({error})")));
        }
        Err(error) => recorder.event(program, Event::Unmodelled(error.to_string())),
        Ok(()) => {}
    }
    !concerns_cpus && !recorder.status_readers.contains(&program)
}

/// The arguments that name a file: a directory descriptor, if any, and a path.
#[derive(Clone, Copy)]
struct Name(Option<usize>, usize);

/// In bytes, and more than a command line can hold.
const MAX_DEMANDS: u64 = 16 << 20;

const FIRST: Name = Name(None, 0);
const AT: Name = Name(Some(0), 1);

struct Call<'a> {
    recorder: &'a mut Recorder,
    caller: Caller,
    args: [u64; 6],
}

impl Call<'_> {
    fn record(&mut self, name: &str) -> io::Result<()> {
        use Act::*;
        use Follow::{No, Yes};
        match name {
            "openat" => self.open(AT, self.int(2), self.args[3]),
            "open" => self.open(FIRST, self.int(1), self.args[2]),
            "creat" => self.open(FIRST, libc::O_WRONLY | libc::O_CREAT, self.args[1]),
            "openat2" => self.open_how(),

            "newfstatat" | "fstatat" => self.stat(3),
            "statx" => self.stat(2),
            "stat" => self.path(FIRST, Yes, &[Stat]),
            "lstat" => self.path(FIRST, No, &[Stat]),
            "access" | "chdir" | "statfs" => self.path(FIRST, Yes, &[Look]),
            "faccessat" => self.path(AT, Yes, &[Look]),
            "faccessat2" => self.path(AT, self.follow(3), &[Look]),
            "readlink" => self.path(FIRST, No, &[Look]),
            "readlinkat" => self.path(AT, No, &[Look]),
            "inotify_add_watch" => self.path(Name(None, 1), Yes, &[Look]),
            "getxattr" | "listxattr" => self.path(FIRST, Yes, &[Inspect]),
            "lgetxattr" | "llistxattr" => self.path(FIRST, No, &[Inspect]),
            "getxattrat" | "listxattrat" => self.path(AT, self.follow(2), &[Inspect]),
            "getdents64" | "getdents" => self.descriptor(List),
            "execve" => self.execute(FIRST),
            "execveat" => self.execute(AT),

            "mkdir" => self.path(FIRST, No, &[creation(self.args[1])]),
            "mkdirat" => self.path(AT, No, &[creation(self.args[2])]),
            "mknod" => self.path(FIRST, No, &[Create]),
            "mknodat" => self.path(AT, No, &[Create]),
            "symlink" => self.path(Name(None, 1), No, &[Create]),
            "symlinkat" => self.path(Name(Some(1), 2), No, &[Create]),
            "link" => self.link(FIRST, Name(None, 1), No),
            "linkat" => {
                self.link(AT, Name(Some(2), 3), if self.int(4) & libc::AT_SYMLINK_FOLLOW != 0 { Yes } else { No })
            }
            "unlink" | "rmdir" => self.path(FIRST, No, &[Remove]),
            "unlinkat" => self.path(AT, No, &[Remove]),
            "rename" => self.rename(FIRST, Name(None, 1), 0),
            "renameat" => self.rename(AT, Name(Some(2), 3), 0),
            "renameat2" => self.rename(AT, Name(Some(2), 3), self.args[4] as u32),
            "truncate" => self.path(FIRST, Yes, &[Read, Write]),
            "chmod" | "chown" | "utime" | "utimes" | "setxattr" | "removexattr" => self.path(FIRST, Yes, &[Adjust]),
            "lchown" | "lsetxattr" | "lremovexattr" => self.path(FIRST, No, &[Adjust]),
            "fchmodat" | "futimesat" => self.path(AT, Yes, &[Adjust]),
            "fchmodat2" | "utimensat" => self.path(AT, self.follow(3), &[Adjust]),
            "fchownat" => self.path(AT, self.follow(4), &[Adjust]),
            "setxattrat" | "removexattrat" => self.path(AT, self.follow(2), &[Adjust]),
            "fchmod" | "fchown" | "fsetxattr" | "fremovexattr" => self.descriptor(Adjust),
            "ioctl" if filter::CHANGING_IOCTLS.contains(&(self.args[1] as u32)) => self.descriptor(Adjust),

            "ioctl" if self.args[1] as u32 == libc::FIONREAD as u32 => self.stream(0, Some(StdinAct::Poll)),
            "ioctl" => self.stream(0, Some(StdinAct::Control)),
            "fstat" => self.stream(0, Some(StdinAct::Stat)),
            "lseek" if self.args[1] != 0 || self.int(2) == libc::SEEK_END => self.stream(0, Some(StdinAct::Read)),
            "fcntl" if ![libc::F_DUPFD, libc::F_DUPFD_CLOEXEC].contains(&self.int(1)) => Ok(()),
            "dup" | "dup2" | "dup3" | "fcntl" => self.duplicate(),
            "lseek" => Ok(()),
            "mmap" if self.int(3) & libc::MAP_ANONYMOUS != 0 => Ok(()),
            "mmap" => self.stream(4, Some(StdinAct::Read)),
            "epoll_ctl" if self.int(1) == libc::EPOLL_CTL_DEL => Ok(()),
            "epoll_ctl" => self.stream(2, Some(StdinAct::Poll)),
            "poll" | "ppoll" => self.poll(),
            "select" | "pselect6" => self.select(),

            "socket" => self.socket(),
            "bind" => self.bind(),
            "listen" => {
                self.recorder.sockets.bind(self.caller.task, self.int(0), None);
                Ok(())
            }
            "accept" | "accept4" => {
                self.recorder.sockets.accept();
                Ok(())
            }
            "connect" => self.connect(self.args[1], self.args[2]),
            "sendto" => self.stream(0, None).and_then(|()| self.connect(self.args[4], self.args[5])),
            "sendmsg" => self.send_messages(1),
            "sendmmsg" => self.send_messages(self.args[2].min(1024)),

            "kill" | "tkill" | "tgkill" | "rt_sigqueueinfo" | "rt_tgsigqueueinfo" | "pidfd_open" => {
                self.process(self.int(0))
            }
            "prctl" => self.demands(),
            "fork" | "vfork" | "sched_getaffinity" => Ok(()),
            "sched_setaffinity" if self.int(0) == 0 => Ok(()),
            "sched_setaffinity" => self.process(self.int(0)),
            "clone" if self.int(0) & libc::CLONE_UNTRACED == 0 => Ok(()),
            "clone3" if self.caller.task.word(self.args[0])? & libc::CLONE_UNTRACED as u64 == 0 => Ok(()),
            "clone" | "clone3" | "ptrace" => self.event(Event::Untraceable("a debugger or sanitizer".into())),
            _ => self.listed(name),
        }
    }

    fn listed(&mut self, name: &str) -> io::Result<()> {
        let argument = |list: &[(&str, usize)]| list.iter().find(|(known, _)| *known == name).map(|&(_, at)| at);
        if let Some(source) = argument(table::READS) {
            self.stream(source, Some(StdinAct::Read))?;
            table::copy_target(name).map_or(Ok(()), |target| self.stream(target, None))
        } else if let Some(pid) = argument(table::PROCESS_CALLS) {
            self.process(self.int(pid))
        } else if table::WRITES.split(' ').any(|write| write == name) {
            self.stream(0, None)
        } else {
            Err(io::Error::other(format!("the system call {name}")))
        }
    }

    /// The one `prctl` that stops comes from a ralph-cache inside the run.
    fn demands(&mut self) -> io::Result<()> {
        let mut bytes = vec![0; self.args[2].min(MAX_DEMANDS) as usize];
        self.caller.task.read(self.args[1], &mut bytes)?;
        let demands = postcard::from_bytes(&bytes).map_err(|_| io::Error::other("another version of ralph-cache"))?;
        self.recorder.demand(demands);
        Ok(())
    }

    fn int(&self, argument: usize) -> i32 {
        self.args[argument] as i32
    }

    fn follow(&self, flags: usize) -> Follow {
        if self.int(flags) & libc::AT_SYMLINK_NOFOLLOW == 0 { Follow::Yes } else { Follow::No }
    }

    fn event(&mut self, event: Event) -> io::Result<()> {
        self.recorder.event(self.caller.program, event);
        Ok(())
    }

    /// Where a name starts, and its path. An empty path stands for the descriptor itself.
    fn locate(&self, Name(directory, path): Name) -> io::Result<(PathBuf, PathBuf)> {
        let task = self.caller.task;
        let path = task.path(self.args[path])?;
        let start = match directory.map(|argument| self.int(argument)) {
            _ if path.is_absolute() => "/".into(),
            Some(fd) if fd != AT_FDCWD && path.as_os_str().is_empty() => {
                return Ok(("/".into(), task.proc(format_args!("fd/{fd}"))));
            }
            // Without AT_EMPTY_PATH, an empty path names nothing.
            None if path.as_os_str().is_empty() => return Err(io::Error::from_raw_os_error(libc::ENOENT)),
            fd => task.path_of(fd.unwrap_or(AT_FDCWD))?,
        };
        Ok((start, path))
    }

    fn access(&mut self, name: Name, follow: Follow, acts: &[Act]) -> io::Result<Option<(PathBuf, Found)>> {
        let (start, path) = self.locate(name)?;
        Ok(self.recorder.access(self.caller, &start, &path, follow, acts))
    }

    fn path(&mut self, name: Name, follow: Follow, acts: &[Act]) -> io::Result<()> {
        self.access(name, follow, acts).map(drop)
    }

    fn descriptor(&mut self, act: Act) -> io::Result<()> {
        let link = self.caller.task.proc(format_args!("fd/{}", self.int(0)));
        self.recorder.access(self.caller, Path::new("/"), &link, Follow::Yes, &[act]);
        Ok(())
    }

    fn stat(&mut self, flags: usize) -> io::Result<()> {
        // This is how C libraries spell `fstat`, and the file's opening has been seen.
        match self.int(0) != AT_FDCWD && self.caller.task.path(self.args[1])?.as_os_str().is_empty() {
            true if self.int(0) == 0 && self.int(flags) & libc::AT_EMPTY_PATH != 0 => {
                self.stream(0, Some(StdinAct::Stat))
            }
            true => Ok(()),
            false => self.path(AT, self.follow(flags), &[Act::Stat]),
        }
    }

    fn open(&mut self, name: Name, flags: i32, mode: u64) -> io::Result<()> {
        let has = |wanted: i32| flags & wanted == wanted;
        let exclusive = has(libc::O_CREAT | libc::O_EXCL);
        let acts: &[Act] = match flags & libc::O_ACCMODE {
            _ if has(libc::O_TMPFILE) => &[Act::Look],
            _ if has(libc::O_PATH) => &[Act::Stat],
            _ if exclusive => &[creation(mode)],
            _ if has(libc::O_TRUNC) && has(libc::O_CREAT) => &[Act::Write],
            libc::O_RDONLY if !has(libc::O_CREAT) && !has(libc::O_TRUNC) => &[Act::Read],
            libc::O_WRONLY if has(libc::O_CREAT | libc::O_APPEND) => &[Act::Append, Act::Write],
            libc::O_WRONLY if has(libc::O_CREAT) => &[Act::Write],
            libc::O_WRONLY => &[Act::Stat, Act::Write],
            libc::O_RDWR if flags & !libc::O_LARGEFILE == libc::O_RDWR | libc::O_NONBLOCK => {
                &[Act::Look, Act::Read, Act::Write]
            }
            _ => &[Act::Read, Act::Write],
        };
        self.path(name, if exclusive || has(libc::O_NOFOLLOW) { Follow::No } else { Follow::Yes }, acts)
    }

    fn open_how(&mut self) -> io::Result<()> {
        let field = |index: u64| self.caller.task.word(self.args[2].wrapping_add(8 * index));
        let (flags, mode, resolve) = (field(0)?, field(1)?, field(2)?);
        if resolve & libc::RESOLVE_IN_ROOT != 0 {
            return Err(io::Error::other("openat2 with RESOLVE_IN_ROOT"));
        }
        self.open(AT, flags as i32, mode)
    }

    fn execute(&mut self, name: Name) -> io::Result<()> {
        let (start, path) = self.locate(name)?;
        self.recorder.execute(self.caller, &start, &path);
        Ok(())
    }

    fn link(&mut self, from: Name, to: Name, follow: Follow) -> io::Result<()> {
        self.path(from, follow, &[Act::Read, Act::Adjust])?;
        self.path(to, Follow::No, &[Act::Create])
    }

    fn rename(&mut self, from: Name, to: Name, flags: u32) -> io::Result<()> {
        self.path(from, Follow::No, &[Act::MoveAway])?;
        let act = match flags {
            0 => Act::Write,
            libc::RENAME_NOREPLACE => Act::Create,
            _ => Act::MoveAway,
        };
        self.path(to, Follow::No, &[act])
    }

    /// `None` is a write, which says nothing about standard input.
    fn stream(&mut self, argument: usize, act: Option<StdinAct>) -> io::Result<()> {
        self.recorder.stream(self.caller, self.int(argument), act);
        Ok(())
    }

    /// Only reads of a copy of a live standard input are seen. Any other copy counts as a use.
    fn duplicate(&mut self) -> io::Result<()> {
        match self.int(0) == 0 && !self.recorder.streams.stdin_is_null {
            true => Ok(()),
            false => self.stream(0, Some(StdinAct::Handle)),
        }
    }

    fn poll(&mut self) -> io::Result<()> {
        let mut entries = vec![0; 8 * self.args[1].min(1024) as usize];
        self.caller.task.read(self.args[0], &mut entries)?;
        // Rust's runtime polls for no event, to learn which streams are open.
        let asks = |entry: &[u8]| entry[..4] == [0; 4] && i16::from_ne_bytes([entry[4], entry[5]]) & libc::POLLIN != 0;
        self.polled(entries.chunks(8).any(asks))
    }

    fn select(&mut self) -> io::Result<()> {
        let asks = self.int(0) > 0 && self.args[1] != 0 && self.caller.task.word(self.args[1])? & 1 != 0;
        self.polled(asks)
    }

    fn polled(&mut self, asks_for_stdin: bool) -> io::Result<()> {
        if asks_for_stdin {
            self.recorder.stream(self.caller, 0, Some(StdinAct::Poll));
        }
        Ok(())
    }

    fn socket(&mut self) -> io::Result<()> {
        match self.int(0) {
            libc::AF_UNIX | libc::AF_NETLINK => Ok(()),
            libc::AF_INET | libc::AF_INET6 if self.int(1) & 0xf != libc::SOCK_RAW => Ok(()),
            family => self.event(Event::Connect(format!("a raw socket of family {family}"))),
        }
    }

    /// A path in it is resolved, and recorded with `act`.
    fn address(&mut self, at: u64, length: u64, act: Act) -> io::Result<Option<Address>> {
        let mut bytes = vec![0; if at == 0 { 0 } else { (length as u32).min(128) as usize }];
        self.caller.task.read(at, &mut bytes)?;
        Ok(match Address::parse(&bytes) {
            Some(Address::Path(path)) if !sockets::is_name_service(&path) => {
                let cwd = self.caller.task.path_of(AT_FDCWD)?;
                let reached = self.recorder.access(self.caller, &cwd, &path, Follow::Yes, &[act]);
                // Where there is no socket there is nobody to talk to, and that is now an input.
                let exists = |found: &Found| act.is_change() || found.is_ok_and(|stat| stat.kind == Kind::Socket);
                reached.filter(|(_, found)| exists(found)).map(|(real, _)| Address::Path(real))
            }
            other => other,
        })
    }

    fn bind(&mut self) -> io::Result<()> {
        let address = self.address(self.args[1], self.args[2], Act::Create)?;
        self.recorder.sockets.bind(self.caller.task, self.int(0), address);
        Ok(())
    }

    fn connect(&mut self, at: u64, length: u64) -> io::Result<()> {
        let address = self.address(at, length, Act::Look)?;
        let event = address.and_then(|address| self.recorder.sockets.connect(self.caller.task, &address));
        event.map_or(Ok(()), |event| self.event(event))
    }

    fn send_messages(&mut self, count: u64) -> io::Result<()> {
        self.stream(0, None)?;
        (0..count).try_for_each(|index| {
            let header = self.args[1].wrapping_add(index * size_of::<libc::mmsghdr>() as u64);
            self.connect(self.caller.task.word(header)?, self.caller.task.word(header.wrapping_add(8))?)
        })
    }

    /// `target` is as `kill` takes it: 0 and negative numbers are process groups.
    fn process(&mut self, target: pid_t) -> io::Result<()> {
        let own_group = || {
            rustix::process::getpgid(rustix::process::Pid::from_raw(self.caller.task.0))
                .map_or(0, |group| group.as_raw_pid())
        };
        let id = if target == 0 { own_group() } else { target.saturating_abs() };
        if self.recorder.tree.contains(&id) { Ok(()) } else { self.event(Event::OtherProcess(id)) }
    }
}

fn creation(mode: u64) -> Act {
    if mode & 0o077 == 0 { Act::CreatePrivate } else { Act::Create }
}
