//! Collects the trace. A call is recorded while it is held, before the kernel carries it out, so
//! each snapshot shows what the call is about to find.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use libc::pid_t;

use super::channel::Streams;
use super::image;
use super::sockets::Sockets;
use super::task::Task;
use crate::exec::Program;
use crate::inputs::{Follow, Found, Kind, MAX_INPUTS, Snapshot, Step, Walker, is_kernel_state, lstat, resolve};
use crate::observe::demands::Demands;
use crate::observe::trace::{Act, Event, ProgramId, StdinAct, TerminalUse, Trace, Visit};

/// Of one kind by one program. Counts beyond this tell nothing new.
const MAX_REPEATS: usize = 4;
/// The kernel's own limit on scripts that are each other's interpreters.
const MAX_INTERPRETERS: usize = 5;

pub struct Recorder {
    pub streams: Streams,
    /// Every id that a task of the tree has had.
    pub tree: HashSet<pid_t>,
    pub sockets: Sockets,
    /// They have named a task's `status` in `/proc`, which shows its CPUs whenever it is read.
    pub status_readers: HashSet<ProgramId>,
    trace: Trace,
    visits: HashMap<OsString, usize>,
    /// Known to be directories, for as long as the run has moved or removed none.
    directories: HashSet<OsString>,
    /// Paths that the run has asked to remove or replace, and that are never remembered so.
    disturbed: HashSet<PathBuf>,
    own_terminals: Vec<PathBuf>,
}

/// Who makes a call.
#[derive(Clone, Copy)]
pub struct Caller {
    pub task: Task,
    pub program: ProgramId,
}

impl Recorder {
    pub fn new(streams: Streams, command: Task) -> Self {
        Self {
            streams,
            tree: HashSet::from([command.0]),
            sockets: Sockets::default(),
            status_readers: HashSet::new(),
            trace: Trace { programs: vec![Vec::new()], ..Trace::default() },
            visits: HashMap::new(),
            directories: HashSet::new(),
            disturbed: HashSet::new(),
            own_terminals: [1, 2].into_iter().filter_map(|fd| command.path_of(fd).ok()).collect(),
        }
    }

    pub fn finish(mut self) -> Trace {
        if let Some(event) = self.sockets.stranger() {
            self.event(0, event);
        }
        self.trace
    }

    pub fn event(&mut self, program: ProgramId, event: Event) {
        let recent = self.trace.events.iter().rev().take(64);
        if recent.filter(|(by, other)| *by == program && *other == event).count() < MAX_REPEATS {
            self.trace.events.push((program, event));
        }
    }

    pub fn demand(&mut self, demands: Demands) {
        match self.trace.demands.iter_mut().find(|known| known.terms == demands.terms) {
            Some(known) => known.commands.extend(demands.commands),
            None => self.trace.demands.push(demands),
        }
    }

    pub fn started(&mut self, task: Task) -> ProgramId {
        self.trace.programs.push(task.arguments());
        let program = self.trace.programs.len() - 1;
        // This is also the interpreter that `binfmt_misc` chose, which no call named.
        if let Ok(path) = fs::read_link(task.proc("exe")) {
            self.access(Caller { task, program }, Path::new("/"), &path, Follow::Yes, &[Act::Execute]);
        }
        program
    }

    /// An exec, with the interpreters and the loader that the kernel opens by itself.
    pub fn execute(&mut self, caller: Caller, start: &Path, path: &Path) {
        let mut next = self.access(caller, start, path, Follow::Yes, &[Act::Execute]);
        for _ in 0..MAX_INTERPRETERS {
            let Some((path, Ok(stat))) = next.filter(|(_, found)| found.is_ok_and(|stat| stat.kind == Kind::File))
            else {
                return;
            };
            if Program::changes_identity(stat.mode, stat.owner) {
                self.event(caller.program, Event::Untraceable(format!("the setuid program {}", path.display())));
            }
            let (Some(interpreter), Ok(cwd)) = (image::interpreter(&path), caller.task.path_of(libc::AT_FDCWD)) else {
                return;
            };
            next = self.access(caller, &cwd, &interpreter, Follow::Yes, &[Act::Execute]);
        }
    }

    /// Records `acts` on whatever `path` leads to, and returns that.
    pub fn access(
        &mut self,
        caller: Caller,
        start: &Path,
        path: &Path,
        follow: Follow,
        acts: &[Act],
    ) -> Option<(PathBuf, Found)> {
        let (real, found) = resolve(start, path, follow, &mut Way { recorder: self, caller, acts })?;
        // The command can reach by a relative path what the tracer cannot name.
        let out_of_reach = match found {
            Err(libc::EACCES) => path.is_relative() && lstat(start).is_err(),
            Err(libc::ENAMETOOLONG) => {
                real.as_os_str().len() >= libc::PATH_MAX as usize && path.as_os_str().len() < libc::PATH_MAX as usize
            }
            _ => false,
        };
        if out_of_reach {
            self.event(
                caller.program,
                Event::Unmodelled("a path that is too long or too well guarded to check".into()),
            );
        }
        match process_entry(&real) {
            Some((pid, inner)) if self.tree.contains(&pid) && !inner.starts_with("net") => {
                self.status_readers.extend(inner.ends_with("status").then_some(caller.program))
            }
            Some(_) => self.event(caller.program, Event::OtherProcessFile(real.clone())),
            None if self.is_terminal(caller, &real, acts) => {}
            None => acts.iter().for_each(|&act| self.note(caller.program, &real, found, act)),
        }
        Some((real, found))
    }

    fn is_terminal(&mut self, caller: Caller, path: &Path, acts: &[Act]) -> bool {
        let is_pty = path.parent() == Some(Path::new("/dev/pts")) && !path.ends_with("ptmx");
        let opens = acts.iter().any(|act| matches!(act, Act::Read | Act::Write));
        let made_a_pty =
            ["/dev/ptmx", "/dev/pts/ptmx"].iter().any(|master| self.visits.contains_key(std::ffi::OsStr::new(master)));
        let is_own = is_pty && (made_a_pty || self.own_terminals.iter().any(|own| own == path));
        let is_terminal = is_pty || path == Path::new("/dev/tty");
        if is_terminal && opens && !is_own {
            let how = match acts.contains(&Act::Look) {
                true if caller.task.has_terminal() => TerminalUse::Probe,
                true => TerminalUse::VainProbe,
                false => TerminalUse::Other,
            };
            self.event(caller.program, Event::Terminal(how));
        }
        is_terminal
    }

    fn note(&mut self, program: ProgramId, path: &Path, found: Found, act: Act) {
        let index = match self.visits.get(path.as_os_str()) {
            Some(&index) => index,
            None if self.visits.len() > 2 * MAX_INPUTS => return self.event(0, Event::Overflow),
            None => {
                self.visits.insert(path.into(), self.trace.paths.len());
                self.trace.paths.push(Visit {
                    path: path.into(),
                    first: Snapshot::of(found),
                    changed_by_others: false,
                    acts: Vec::new(),
                });
                self.trace.paths.len() - 1
            }
        };
        let Visit { first, changed_by_others, acts, .. } = &mut self.trace.paths[index];
        if !acts.iter().any(|(_, act)| act.is_change()) {
            *changed_by_others |= !first.same_node(&found) && !path.ancestors().any(|dir| self.disturbed.contains(dir));
            match act {
                Act::List | Act::Remove if first.kind() == Some(Kind::Directory) => first.keep_names(path),
                _ if is_kernel_state(path) => {}
                Act::Write if !first.racy && acts.iter().any(|(_, act)| *act == Act::Read) => {
                    first.keep_small_content(path)
                }
                Act::Read | Act::Execute | Act::Write => first.keep_content(path),
                _ => {}
            }
        }
        if !acts.iter().rev().take(64).any(|known| *known == (program, act)) {
            acts.push((program, act));
        }
        if matches!(act, Act::Remove | Act::MoveAway | Act::Write)
            && found.is_ok_and(|stat| stat.kind == Kind::Directory)
        {
            self.directories.retain(|dir| !Path::new(dir).starts_with(path));
            self.disturbed.insert(path.into());
        }
    }

    /// Records the use of a descriptor, if it is one that came from outside.
    pub fn stream(&mut self, caller: Caller, fd: i32, act: Option<StdinAct>) -> bool {
        let identity = caller.task.identity(fd);
        let inherited = self.streams.inherited.iter().find(|(number, known)| (*number, Some(*known)) == (fd, identity));
        // The command may also open `/dev/null` for itself.
        let act = act.filter(|_| fd == 0 || !self.streams.stdin_is_null);
        let event = match (act, inherited) {
            (Some(act), _) if identity.is_some() && identity == self.streams.stdin => Event::Stdin(act),
            (_, Some((fd, _))) => Event::Inherited(*fd),
            _ => return false,
        };
        self.event(caller.program, event);
        true
    }
}

/// The process that a path under `/proc` belongs to, and the rest of the path.
fn process_entry(path: &Path) -> Option<(pid_t, &Path)> {
    let mut names = path.strip_prefix("/proc").ok()?.iter();
    Some((names.next()?.to_str()?.parse().ok()?, names.as_path()))
}

/// Resolves a path as the calling task would.
struct Way<'a> {
    recorder: &'a mut Recorder,
    caller: Caller,
    acts: &'a [Act],
}

impl Walker for Way<'_> {
    fn step(&mut self, path: &Path, step: Step, found: Found) {
        if !path.starts_with("/proc") {
            let act = if step == Step::Leave { Act::Leave } else { Act::Look };
            self.recorder.note(self.caller.program, path, found, act);
            // An LLM tool is known by the name of the link to it, too.
            if step == Step::Symlink && self.acts == [Act::Execute] && !path.is_dir() {
                self.recorder.note(self.caller.program, path, found, Act::Execute);
            }
        }
    }

    fn is_directory(&mut self, path: &Path) -> bool {
        let Recorder { directories, disturbed, .. } = &mut *self.recorder;
        directories.contains(path.as_os_str())
            || (lstat(path).is_ok_and(|stat| stat.kind == Kind::Directory)
                && (path.ancestors().any(|dir| disturbed.contains(dir)) || directories.insert(path.into())))
    }

    fn target(&mut self, link: &Path) -> Option<PathBuf> {
        if matches!(link.as_os_str().as_bytes(), b"/proc/self" | b"/proc/thread-self") {
            return Some(self.caller.task.0.to_string().into());
        }
        let Some((pid, inner)) = process_entry(link) else { return fs::read_link(link).ok() };
        if !self.recorder.tree.contains(&pid) {
            self.recorder.event(self.caller.program, Event::OtherProcessFile(link.into()));
            return None;
        }
        let meta = fs::metadata(link).ok()?;
        let reads = self.acts.contains(&Act::Read);
        let act = if reads { StdinAct::Read } else { StdinAct::Handle };
        let fd = inner.file_name().and_then(|name| name.to_str()?.parse().ok());
        let owner = Caller { task: Task(pid), ..self.caller };
        let is_outside = fd.is_some_and(|fd| self.recorder.stream(owner, fd, Some(act)));
        // Pipes, sockets and deleted files have no path to go on with.
        let has_path = !is_outside && (meta.is_file() || meta.is_dir()) && meta.nlink() > 0;
        fs::read_link(link).ok().filter(|_| has_path)
    }
}
