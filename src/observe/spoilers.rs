//! Programs that behave differently while they are traced.

use std::env;
use std::os::unix::fs::FileExt;
use std::path::Path;

use memchr::memmem;

use super::context::{Aftermath, Code};
use super::trace::{Act, Event, Trace};
use crate::base::text;
use crate::exec::Exit;
use crate::inputs::{self, Kind, Zones};
use crate::tools::c::{LEAK_CHECKERS, NO_LEAK_CHECK};
use crate::tools::{Command, registry};

/// The line of `/proc/self/status` by which a program learns of a tracer.
const TRACER_FIELD: &[u8] = b"TracerPid";

/// Whether a program will look for leaks at its exit, which fails under a tracer.
pub fn checks_for_leaks(program: &Path) -> bool {
    let (variables, switch) = NO_LEAK_CHECK;
    if Command::new(&[program.into()]).is_known()
        || variables.iter().filter_map(env::var_os).any(|it| text::contains(it, switch))
    {
        return false;
    }
    // The names that it imports lie at the start of the file.
    let mut start = vec![0; 256 << 10];
    let length = inputs::open(program).and_then(|file| file.read_at(&mut start, 0)).unwrap_or(0);
    start.starts_with(b"\x7fELF")
        && LEAK_CHECKERS.iter().any(|name| memmem::find(&start[..length], name.as_bytes()).is_some())
}

/// What the run used that does not work while traced. Its result then says nothing, pass or fail.
pub fn spoiler(trace: &Trace, exit: Exit, zones: &Zones, disk: &dyn Aftermath) -> Option<String> {
    let reported = trace.events.iter().find_map(|(_, event)| match event {
        Event::Untraceable(what) => Some(what.clone()),
        _ => None,
    });
    reported.or_else(|| looked_for_a_debugger(trace, exit, zones, disk).then(|| "a test for a debugger".into()))
}

fn looked_for_a_debugger(trace: &Trace, exit: Exit, zones: &Zones, disk: &dyn Aftermath) -> bool {
    let Some(status) = trace.paths.iter().find(|visit| visit.path == Path::new("/proc/self/status")) else {
        return false;
    };
    let readers: Vec<_> = status.all(Act::Read).map(|touch| touch.by).collect();
    let has_field = |bytes: &[u8]| memmem::find(bytes, TRACER_FIELD).is_some();
    let is_readers_code = |visit: &&super::trace::Visit| {
        let is_own = visit.path.starts_with(&zones.site.root) && !registry::is_installed(&visit.path);
        let is_unknown_program = || visit.has(Act::Execute) && !Command::new(&[visit.path.clone().into()]).is_known();
        visit.touches.iter().any(|touch| readers.contains(&touch.by))
            && (is_own || is_unknown_program())
            && !visit.is(Kind::Directory)
    };
    let mut code = trace.paths.iter().filter(is_readers_code).filter_map(|visit| disk.code(&visit.path));
    !readers.is_empty()
        && (exit.code() == 128 + libc::SIGTRAP
            || trace.programs.iter().flat_map(|program| &program.argv).any(|word| has_field(word.as_encoded_bytes()))
            || code.any(|(Code::Text(bytes) | Code::Binary(bytes))| has_field(&bytes)))
}
