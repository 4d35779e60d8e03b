//! The tracer process: attaches to the command, and answers every stop until no task is left.

use std::collections::HashMap;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::thread;
use std::time::{Duration, Instant};

use libc::pid_t;

use super::calls;
use super::channel::{receive, send};
use super::handoff::Handoff;
use super::recorder::Recorder;
use super::task::Task;
use crate::exec::signals;
use crate::observe::trace::{Event, ProgramId};

/// How long after the command's exit its helpers have to end.
const GRACE: Duration = Duration::from_millis(50);
/// The first to have `PTRACE_GET_SYSCALL_INFO`.
const OLDEST_KERNEL: (u32, u32) = (5, 3);

pub fn serve() {
    [libc::SIGHUP, libc::SIGINT, libc::SIGTERM, libc::SIGPIPE].into_iter().for_each(signals::ignore);
    signals::expect_children();
    let Ok(mut channel) = rustix::stdio::stdin().try_clone_to_owned().map(UnixStream::from) else { return };
    let mut pid = [0; 4];
    let Ok(streams) = receive(&mut channel).and_then(|streams| channel.read_exact(&mut pid).map(|()| streams)) else {
        return;
    };
    let command = Task(pid_t::from_le_bytes(pid));
    // A `/proc` of another pid namespace would describe other processes.
    let own_proc =
        std::fs::read_link("/proc/self").is_ok_and(|own| own.as_os_str() == &*std::process::id().to_string());
    let attached = own_proc && kernel() >= OLDEST_KERNEL && command.seize();
    if channel.write_all(&[attached.into()]).is_err() || !attached {
        return;
    }
    let mut tracer = Tracer {
        recorder: Some(Recorder::new(streams, command)),
        programs: HashMap::from([(command.0, 0)]),
        handoff: Handoff::new(),
    };
    while tracer.programs.contains_key(&command.0) && tracer.next() {}

    let deadline = Instant::now() + GRACE;
    let left_running = loop {
        match wait(libc::WNOHANG) {
            Waited::NoTasks => break false,
            Waited::Task(task, status) => tracer.handle(task, status),
            Waited::Nothing => thread::sleep(Duration::from_micros(200)),
        }
        if Instant::now() > deadline {
            break true;
        }
    };
    if let Some(mut recorder) = tracer.recorder.take() {
        if left_running {
            recorder.event(0, Event::LeftRunning);
        }
        let _ = send(&mut channel, &recorder.finish());
    }
    while tracer.next() {}
}

fn kernel() -> (u32, u32) {
    let system = rustix::system::uname();
    let release = system.release().to_string_lossy();
    let mut numbers = release.split(|c: char| !c.is_ascii_digit()).map(|number| number.parse().unwrap_or(0));
    (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0))
}

enum Waited {
    Task(Task, i32),
    Nothing,
    NoTasks,
}

fn wait(flags: i32) -> Waited {
    let mut status = 0;
    // SAFETY: `status` is a valid place for the result.
    match unsafe { libc::waitpid(-1, &mut status, libc::__WALL | flags) } {
        -1 if std::io::Error::last_os_error().raw_os_error() != Some(libc::EINTR) => Waited::NoTasks,
        -1 | 0 => Waited::Nothing,
        pid => Waited::Task(Task(pid), status),
    }
}

struct Tracer {
    /// `None` once the trace has been sent.
    recorder: Option<Recorder>,
    /// Of every live task.
    programs: HashMap<pid_t, ProgramId>,
    handoff: Handoff,
}

impl Tracer {
    /// Returns whether any task is left.
    fn next(&mut self) -> bool {
        match wait(0) {
            Waited::Task(task, status) => self.handle(task, status),
            Waited::Nothing => {}
            Waited::NoTasks => return false,
        }
        true
    }

    fn handle(&mut self, task: Task, status: i32) {
        if !libc::WIFSTOPPED(status) {
            self.programs.remove(&task.0);
            return;
        }
        let (signal, event) = (libc::WSTOPSIG(status), status >> 16);
        match (self.record(task, event), event) {
            (Some(program), _) => self.handoff.resume(task, program),
            (None, 0) => task.resume(signal),
            (None, libc::PTRACE_EVENT_STOP) if signal != libc::SIGTRAP => task.listen(),
            (None, _) => task.resume(0),
        }
    }

    /// Returns the task's program, if this is a call that may be handed off.
    fn record(&mut self, task: Task, event: i32) -> Option<ProgramId> {
        let recorder = self.recorder.as_mut()?;
        // A new task may report before its parent does.
        let program = self.programs.get(&task.0).copied().unwrap_or_else(|| {
            let program = task.relatives().iter().find_map(|pid| self.programs.get(pid).copied()).unwrap_or(0);
            recorder.tree.insert(task.0);
            self.programs.insert(task.0, program);
            program
        });
        match event {
            libc::PTRACE_EVENT_SECCOMP => return calls::record(recorder, task, program).then_some(program),
            libc::PTRACE_EVENT_FORK | libc::PTRACE_EVENT_VFORK | libc::PTRACE_EVENT_CLONE => {
                if let Some(child) = task.related().filter(|child| recorder.tree.insert(*child)) {
                    self.programs.insert(child, program);
                }
            }
            libc::PTRACE_EVENT_EXEC => {
                // A thread that execs takes its leader's id, and its own ends without notice.
                self.programs.remove(&task.related().unwrap_or(task.0));
                self.programs.insert(task.0, recorder.started(task));
            }
            _ => {}
        }
        None
    }
}
