//! One stopped thread: its system call, its memory and its descriptors.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::PathBuf;
use std::{fs, io};

use libc::{c_long, c_uint, pid_t};

use super::channel::Identity;
use crate::trace::facts::ProgramId;

const PAGE: u64 = 4096;
const GET_SYSCALL_INFO: c_uint = 0x420e;

#[derive(Clone, Copy)]
pub struct Task(pub pid_t);

/// `struct ptrace_syscall_info` at a seccomp stop.
#[repr(C)]
#[derive(Default)]
pub struct Syscall {
    op: u8,
    pub arch: u32,
    pub instruction: u64,
    stack: u64,
    pub number: u64,
    pub args: [u64; 6],
    data: u32,
}

fn fault() -> io::Error {
    io::Error::from_raw_os_error(libc::EFAULT)
}

/// Who makes a call.
#[derive(Clone, Copy)]
pub struct Caller {
    pub task: Task,
    pub program: ProgramId,
}

impl Task {
    /// `data` must not be an address, unless it is one that the request may write to.
    unsafe fn ptrace(self, request: c_uint, address: usize, data: usize) -> io::Result<c_long> {
        // SAFETY: the caller vouches for `data`.
        match unsafe { libc::syscall(libc::SYS_ptrace, request, self.0, address, data) } {
            -1 => Err(io::Error::last_os_error()),
            result => Ok(result),
        }
    }

    pub fn seize(self) -> bool {
        let options = libc::PTRACE_O_TRACESECCOMP
            | libc::PTRACE_O_TRACEEXEC
            | libc::PTRACE_O_TRACEFORK
            | libc::PTRACE_O_TRACEVFORK
            | libc::PTRACE_O_TRACECLONE
            | libc::PTRACE_O_TRACESYSGOOD
            | libc::PTRACE_O_EXITKILL;
        // SAFETY: the data is a set of flags.
        unsafe { self.ptrace(libc::PTRACE_SEIZE as _, 0, options as usize) }.is_ok()
    }

    /// A task that was killed meanwhile reports its death by itself, so errors mean nothing.
    pub fn resume(self, signal: i32) {
        // SAFETY: the data is a signal number.
        let _ = unsafe { self.ptrace(libc::PTRACE_CONT as _, 0, signal as usize) };
    }

    /// It stops again when the call that it is making returns.
    pub fn resume_until_return(self) {
        // SAFETY: the request takes no data.
        let _ = unsafe { self.ptrace(libc::PTRACE_SYSCALL as _, 0, 0) };
    }

    /// What the call that has just returned gave, or its `errno`.
    pub fn result(self) -> Result<u64, i32> {
        // At that stop, the result has the place of the call's number.
        match self.syscall().map_or(0, |call| call.number as i64) {
            failure @ -4095..0 => Err(-failure as i32),
            value => Ok(value as u64),
        }
    }

    /// Makes the call that it is held at fail with `ENOSYS`.
    #[cfg(target_arch = "x86_64")]
    pub fn cancel_call(self) -> io::Result<()> {
        // SAFETY: the data is a value for a register. The result's register holds `-ENOSYS` already.
        unsafe { self.ptrace(libc::PTRACE_POKEUSER as _, 8 * libc::ORIG_RAX as usize, usize::MAX) }.map(drop)
    }

    /// Makes the call that it is held at fail with `ENOSYS`, by giving it a number that no call has.
    #[cfg(not(target_arch = "x86_64"))]
    pub fn cancel_call(self) -> io::Result<()> {
        const NT_ARM_SYSTEM_CALL: usize = 0x404;
        let mut number = i32::MAX;
        let registers = libc::iovec { iov_base: (&raw mut number).cast(), iov_len: size_of_val(&number) };
        // SAFETY: the request reads the one number.
        unsafe { self.ptrace(libc::PTRACE_SETREGSET as _, NT_ARM_SYSTEM_CALL, &raw const registers as usize) }.map(drop)
    }

    /// Leaves it stopped as job control would, until SIGCONT.
    pub fn listen(self) {
        // SAFETY: the request takes no data.
        let _ = unsafe { self.ptrace(libc::PTRACE_LISTEN as _, 0, 0) };
    }

    /// The new task of a fork, or the former id of a thread that has exec'ed.
    pub fn related(self) -> Option<pid_t> {
        let mut message: libc::c_ulong = 0;
        // SAFETY: the request writes one `unsigned long`.
        unsafe { self.ptrace(libc::PTRACE_GETEVENTMSG as _, 0, &raw mut message as usize) }
            .ok()
            .map(|_| message as pid_t)
    }

    pub fn syscall(self) -> io::Result<Syscall> {
        let mut call = Syscall::default();
        // SAFETY: the request writes at most the size given.
        unsafe { self.ptrace(GET_SYSCALL_INFO, size_of::<Syscall>(), &raw mut call as usize) }.map(|_| call)
    }

    pub fn read(self, address: u64, into: &mut [u8]) -> io::Result<()> {
        let local = libc::iovec { iov_base: into.as_mut_ptr().cast(), iov_len: into.len() };
        let remote = libc::iovec { iov_base: address as *mut _, iov_len: into.len() };
        // SAFETY: `local` covers exactly `into`, and the kernel checks `remote`.
        match unsafe { libc::process_vm_readv(self.0, &local, 1, &remote, 1, 0) } {
            -1 => match io::Error::last_os_error() {
                // Older container profiles allow ptrace and not this.
                error if matches!(error.raw_os_error(), Some(libc::EPERM | libc::ENOSYS | libc::EACCES)) => {
                    fs::File::open(self.proc("mem"))?.read_exact_at(into, address).map_err(|_| fault())
                }
                error => Err(error),
            },
            count if count as usize == into.len() => Ok(()),
            _ => Err(fault()),
        }
    }

    pub fn word(self, address: u64) -> io::Result<u64> {
        let mut bytes = [0; 8];
        self.read(address, &mut bytes).map(|()| u64::from_ne_bytes(bytes))
    }

    /// Whether the C string at `address` is empty, or there is none.
    pub fn is_empty(self, address: u64) -> io::Result<bool> {
        let mut first = [0];
        Ok(address == 0 || self.read(address, &mut first).map(|()| first == [0])?)
    }

    /// The C string at `address`, read up to page ends, since the next page may not be mapped.
    pub fn path(self, mut address: u64) -> io::Result<PathBuf> {
        let mut bytes = Vec::new();
        while address != 0 {
            // The kernel refuses it whatever the file system holds.
            if bytes.len() >= libc::PATH_MAX as usize {
                return Err(io::Error::from_raw_os_error(libc::ENAMETOOLONG));
            }
            let (start, length) = (
                bytes.len(),
                (PAGE - address % PAGE)
                    .min(256.max(bytes.len() as u64))
                    .min((libc::PATH_MAX as usize - bytes.len()) as u64),
            );
            bytes.resize(start + length as usize, 0);
            self.read(address, &mut bytes[start..])?;
            if let Some(end) = memchr::memchr(0, &bytes[start..]) {
                bytes.truncate(start + end);
                break;
            }
            address += length;
        }
        Ok(OsString::from_vec(bytes).into())
    }

    pub fn proc(self, name: impl std::fmt::Display) -> PathBuf {
        format!("/proc/{}/{name}", self.0).into()
    }

    /// What a descriptor, or `AT_FDCWD`, stands for.
    pub fn path_of(self, fd: i32) -> io::Result<PathBuf> {
        fs::read_link(if fd == libc::AT_FDCWD { self.proc("cwd") } else { self.proc(format_args!("fd/{fd}")) })
    }

    pub fn identity(self, fd: i32) -> Option<Identity> {
        fs::metadata(self.proc(format_args!("fd/{fd}"))).ok().map(|meta| (meta.dev(), meta.ino()))
    }

    /// Of the open file behind a descriptor.
    pub fn flags(self, fd: i32) -> Option<i32> {
        let mut start = [0; 64];
        let length = fs::File::open(self.proc(format_args!("fdinfo/{fd}"))).ok()?.read_at(&mut start, 0).ok()?;
        let flags = str::from_utf8(&start[..length]).ok()?.lines().find_map(|line| line.strip_prefix("flags:"))?;
        i32::from_str_radix(flags.trim(), 8).ok()
    }

    pub fn arguments(self) -> Vec<OsString> {
        let line = fs::read(self.proc("cmdline")).unwrap_or_default();
        let words = line.strip_suffix(b"\0").unwrap_or(&line).split(|&byte| byte == 0);
        words.map(|word| OsStr::from_bytes(word).to_owned()).collect()
    }

    pub fn has_terminal(self) -> bool {
        let stat = fs::read(self.proc("stat")).unwrap_or_default();
        let after_name = stat.rsplit(|&byte| byte == b')').next().unwrap_or_default();
        after_name.trim_ascii().split(|&byte| byte == b' ').nth(4) != Some(b"0")
    }

    /// Its thread group's leader, then its parent.
    pub fn relatives(self) -> Vec<pid_t> {
        let status = fs::read(self.proc("status")).unwrap_or_default();
        let field = |line: &str| line.strip_prefix("Tgid:").or(line.strip_prefix("PPid:"))?.trim().parse().ok();
        String::from_utf8_lossy(&status).lines().filter_map(field).collect()
    }
}

pub enum Waited {
    Task(Task, i32),
    Nothing,
    NoTasks,
}

pub fn wait(flags: i32) -> Waited {
    let mut status = 0;
    // SAFETY: `status` is a valid place for the result.
    match unsafe { libc::waitpid(-1, &mut status, libc::__WALL | flags) } {
        -1 if std::io::Error::last_os_error().raw_os_error() != Some(libc::EINTR) => Waited::NoTasks,
        -1 | 0 => Waited::Nothing,
        pid => Waited::Task(Task(pid), status),
    }
}
