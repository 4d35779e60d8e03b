//! Which reads under `/proc`, `/sys` and `/dev` leave a run cacheable.

use std::os::unix::ffi::OsStrExt;

use super::actors::Actor;
use super::trace::{Act, Visit};
use crate::inputs::Kind;
use crate::policy::Refusal;
use crate::tools::Trait;

/// What runtimes and C libraries ask at start-up about the CPU, the memory and the kernel.
const START_UP_FACTS: &[&str] = &[
    "/proc/cpuinfo",
    "/proc/meminfo",
    "/proc/stat",
    "/proc/filesystems",
    "/proc/version",
    "/proc/version_signature",
    "/proc/cgroups",
    "/proc/sys/vm",
    "/proc/sys/crypto",
    "/proc/sys/kernel/osrelease",
    "/proc/sys/kernel/ngroups_max",
    "/proc/sys/kernel/cap_last_cap",
    "/proc/sys/kernel/pid_max",
    "/proc/sys/kernel/threads-max",
    "/proc/sys/net/core/somaxconn",
    "/sys/devices/system/cpu",
    "/sys/devices/system/node",
    "/sys/fs/cgroup",
    "/sys/fs/selinux",
    "/sys/kernel/mm",
];

const HARMLESS_DEVICES: &[&str] =
    &["/dev/null", "/dev/zero", "/dev/full", "/dev/random", "/dev/urandom", "/dev/ptmx", "/dev/pts/ptmx"];

/// The tracer has dealt with processes' own entries and with terminals.
pub fn judge(visit: &Visit, actors: &[Actor], arguments: &[u8]) -> Result<(), Refusal> {
    let path = &visit.path;
    let opens = visit.acts.iter().any(|(_, act)| !matches!(act, Act::Look | Act::Leave | Act::Stat | Act::Inspect));
    let changes = visit.acts.iter().any(|(_, act)| act.is_change());
    let passed_through =
        matches!(visit.first.kind(), Some(Kind::Symlink)) || (!opens && path.components().count() == 2);
    if passed_through || HARMLESS_DEVICES.iter().any(|device| path.as_os_str() == *device) {
        return Ok(());
    }
    if path.starts_with("/dev") {
        // `ttyname` searches `/dev` and `/dev/pts`.
        let harmless = !changes && (!opens || visit.first.kind() != Some(Kind::Stream));
        let asked_for = crate::base::text::has_word(arguments, path.as_os_str().as_bytes());
        return if harmless && !asked_for { Ok(()) } else { Err(Refusal::Stream(path.clone())) };
    }
    let is_fact = START_UP_FACTS
        .iter()
        .any(|fact| path.starts_with(fact) || (!opens && fact.starts_with(&*path.to_string_lossy())));
    // A tool that was pointed at a fact is not starting up.
    let asked_for = visit.acts.iter().any(|&(program, _)| {
        let command = actors[program].command();
        command.is(Trait::Shell)
            || command.args().iter().any(|arg| crate::base::text::contains(arg, &path.to_string_lossy()))
    });
    match is_fact && !changes && !(asked_for && opens) {
        true => Ok(()),
        false => Err(Refusal::Volatile(path.clone())),
    }
}
