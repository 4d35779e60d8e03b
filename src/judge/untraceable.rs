//! Programs that behave differently while they are traced.

use std::path::Path;

use memchr::memmem;

use super::context::{Aftermath, Code};
use crate::exec::Exit;
use crate::inputs::{Kind, Zones};
use crate::tools::Command;
use crate::trace::{Act, Event, Trace};

/// The line of `/proc/self/status` by which a program learns of a tracer.
const TRACER_FIELD: &[u8] = b"TracerPid";

/// What the run used that does not work while traced. Its result then says nothing, pass or fail.
pub fn spoiler(trace: &Trace, exit: Exit, zones: &Zones, disk: &dyn Aftermath) -> Option<String> {
    let reported = trace.events.iter().find_map(|it| match &it.event {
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
    let is_readers_code = |visit: &&crate::trace::Visit| {
        let is_unknown_program = || visit.has(Act::Execute) && !Command::new(&[visit.path.clone().into()]).is_known();
        visit.touches.iter().any(|touch| readers.contains(&touch.by))
            && (zones.is_own(&visit.path) || is_unknown_program())
            && !visit.is(Kind::Directory)
    };
    let mut code = trace.paths.iter().filter(is_readers_code).filter_map(|visit| disk.code(&visit.path));
    !readers.is_empty()
        && (exit.code() == 128 + libc::SIGTRAP
            || trace.programs.iter().flat_map(|program| &program.argv).any(|word| has_field(word.as_encoded_bytes()))
            || code.any(|(Code::Text(bytes) | Code::Binary(bytes))| has_field(&bytes)))
}
