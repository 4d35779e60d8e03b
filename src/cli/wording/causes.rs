//! The words for every bypass, miss and refusal.

use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use crate::engine::Cause;
use crate::inputs::{Change, Difference, KeyDifference, Stale, Tie};
use crate::policy::{Bypass, Refusal, ScopeReason, StdinUse, Unobserved};
use crate::settings::Deprecated;
use crate::trace::Obstacle;

impl Display for Bypass {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::ModeOff => write!(f, "the cache mode is off"),
            Self::Disabled => write!(f, "cache_settings.enabled is false"),
            Self::BadConfig => write!(f, "the config cannot be used"),
            Self::NoStore => write!(f, "the store cannot be used"),
            Self::NoDirectory => write!(f, "the working directory cannot be found"),
            Self::ClosedStream => write!(f, "a standard stream is closed"),
            Self::NotExecutable => write!(f, "the command is not found or not executable"),
            Self::NotStarted => write!(f, "the command could not be started with its output recorded"),
            Self::Panic(panic) => write!(f, "it met {panic}"),
            Self::Nested => write!(f, "an outer ralph-cache observes this call"),
            Self::ForceFresh => write!(f, "force-fresh is set"),
            Self::NonCacheable(item) => write!(f, "'{item}' is in non_cacheable_tools"),
            Self::GitChangesState => write!(f, "this git subcommand may change state, so it is non-cacheable"),
            Self::AsksForFreshRun(option) => write!(f, "{option} asks for a fresh or shuffled run"),
            Self::Repeated => write!(f, "its caller has just made this call twice, so it is meant to run again"),
            Self::Unpaid(check) => {
                write!(f, "it is not traced or stored: for {check}, that has cost more time than hits have saved")
            }
            Self::ScopeInactive(scope) => write!(f, "scope {scope} is not among the active scopes"),
            Self::Guard(Some(phase)) => write!(f, "llm_ro is blocked in phase {phase}"),
            Self::Guard(None) => write!(f, "llm_ro is blocked when no phase is given"),
            Self::MayHideLlm(phase) => {
                write!(
                    f,
                    "in phase {phase}, an unknown command that is not observed needs --scope or --input, or a place in `checks`"
                )
            }
            Self::MayLaunchLlm(tool) => write!(f, "it may start the LLM tool {tool}, which is among its words"),
            Self::UnobservedGit => write!(f, "it asks git, and is not observed"),
            Self::Blind => write!(f, "it cannot be observed: {}", Obstacle::Blind),
            Self::Untraceable(what) => {
                write!(f, "it cannot be observed: it uses {what}, which does not work while traced")
            }
            Self::Resting { refusal, calls, .. } => {
                write!(
                    f,
                    "backing off: it runs bare for {calls} more calls, as its last runs were not stored: {refusal}"
                )
            }
        }
    }
}

impl Display for Obstacle {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Denied => "ptrace is denied here, by a sandbox, a container or another tracer",
            Self::Blind => "a sandbox's seccomp supervisor hides calls from the tracer",
        })
    }
}

impl Display for Unobserved {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::LlmTool => f.write_str("llm_ro is never observed"),
            Self::Asked => f.write_str("--no-observe is set"),
            Self::Unsupported => f.write_str("this platform has no tracer"),
            Self::Denied => Obstacle::Denied.fmt(f),
        }
    }
}

impl Display for Cause {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::NoEntry => write!(f, "no stored pass"),
            Self::Refused(refusal) => write!(f, "its last run was not stored: {refusal}"),
            Self::RecordMode => write!(f, "mode record always runs"),
            Self::Audit => write!(f, "rerun for audit_rate"),
            Self::Key(difference) => difference.fmt(f),
            Self::Input(change) => change.fmt(f),
            Self::Head => write!(f, "git HEAD changed"),
            Self::Expired(age) => write!(f, "the entry expired: its age is {}", span(*age)),
            Self::FromTheFuture => write!(f, "the entry is dated in the future; the clock may have moved"),
            Self::Wiring => write!(f, "the entry was recorded with other output streams (terminal, pipe or 2>&1)"),
            Self::StdinKind => write!(f, "standard input is not of the kind that the entry was recorded with"),
            Self::UnkeyedStdin(trouble) => trouble.fmt(f),
            Self::LeftOut => write!(f, "the stored run left test files out, and test_files is off"),
            Self::Damaged => write!(f, "the entry is damaged: its checksum is bad"),
        }
    }
}

impl Display for Stale {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::NoPass => write!(f, "it has no stored pass"),
            Self::Failed => write!(f, "it failed when it last ran"),
            Self::Refused(refusal) => write!(f, "its last run was not stored: {refusal}"),
            Self::Context => {
                write!(f, "the project's config, mocks, packages or global types changed, or how the runner runs it")
            }
            Self::Expired => write!(f, "its pass expired"),
            Self::Changed(change) => change.fmt(f),
        }
    }
}

impl Display for KeyDifference {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Scope => write!(f, "the scope changed"),
            Self::Method => write!(f, "observation was switched on or off"),
            Self::Program => write!(f, "the tool changed: PATH leads to another executable"),
            Self::Variable(name) => write!(f, "variable {name} changed"),
            Self::Config => write!(f, "the config changed"),
            Self::Declared => write!(f, "the declared inputs, the model or the prompt file changed"),
            Self::Stdin => write!(f, "standard input changed"),
            Self::Staged => write!(f, "git's index changed"),
            Self::Account => write!(f, "the user, the umask or the path to the working directory changed"),
        }
    }
}

impl Display for Change {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Path(path, difference) => write!(f, "{} {difference}", path.display()),
            Self::Variable(name) => write!(f, "variable {name} changed"),
            Self::Lookup(name) => write!(f, "the lookup of {name} differs: PATH leads it elsewhere"),
            Self::TempDir => write!(f, "variable TMPDIR changed, or its directory cannot serve"),
            Self::Namesake => write!(f, "a file with the name of an import, or a link to a directory, came or went"),
            Self::Sandbox => write!(f, "the entry was recorded in another sandbox"),
            Self::Moved(Tie::Root) => write!(f, "the entry is tied to another project root"),
            Self::Moved(Tie::RootName) => write!(f, "the entry is tied to a project root of another name"),
            Self::Moved(Tie::Parent) => write!(f, "the entry is tied to the directories above another project root"),
            Self::Moved(Tie::Home) => write!(f, "the entry is tied to another home directory"),
        }
    }
}

impl Display for Difference {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Appeared => "appeared",
            Self::Removed => "was removed",
            Self::Type => "changed type",
            Self::Mode => "changed mode or owner",
            Self::Content => "changed",
            Self::Target => "changed its symlink target",
            Self::Listing => "changed its listing",
            Self::Times => "changed (mtime or size)",
        })
    }
}

impl Display for StdinUse {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Learned => "it read standard input",
            Self::Partial => "it read or polled part of standard input",
            Self::NeverEnded => "it takes standard input, which did not end",
            Self::TooLarge => "its standard input is over the limit of 64 MiB",
        })
    }
}

impl Display for Refusal {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Curable(cause, _) => cause.fmt(f),
            Self::Both(one, other) => write!(f, "{one}, and {other}"),
            Self::Daemon(tool) => write!(f, "{tool} works in a daemon, which cannot be watched"),
            Self::Wrote(path) => write!(f, "it changed {}", path.display()),
            Self::Tracked(path) | Self::Fixed(path) => write!(f, "it changed {}, which git tracks", path.display()),
            Self::Denied(path) => write!(f, "a sandbox or a read-only mount kept it from {}", path.display()),
            Self::RewroteOutput => write!(f, "it emptied or rewrote the file that takes its output"),
            Self::Unsettled(path) => write!(f, "it used {} and then changed it", path.display()),
            Self::InputChanged(path) => write!(f, "{} changed while it ran", path.display()),
            Self::HeadMoved => write!(f, "git HEAD changed while it ran"),
            Self::Volatile(path) => write!(f, "it used {}, which shows the machine's state", path.display()),
            Self::Stream(path) => write!(f, "it used {}, which is a FIFO, pipe or device", path.display()),
            Self::Inherited(fd) => write!(f, "it used the inherited descriptor {fd} (/dev/fd/{fd})"),
            Self::Terminal => write!(f, "it used the terminal"),
            Self::Stdin(trouble) => trouble.fmt(f),
            Self::Network(address) => write!(f, "it used the network or a socket: {address}"),
            Self::StartedLlm(tool) => write!(f, "it started the LLM tool {tool}"),
            Self::StartedNonCacheable(item) => write!(f, "it started '{item}', which is in non_cacheable_tools"),
            Self::LeftRunning => write!(f, "it left a background process running"),
            Self::OtherProcess(pid) => write!(f, "it signalled or changed process {pid}, which it had not started"),
            Self::Untraceable(what) => write!(f, "it used {what}, which does not work while traced"),
            Self::Unmodelled(what) => write!(f, "it used {what}, which cannot be checked"),
            Self::TooManyInputs => write!(f, "it has more inputs than the limit of 500,000"),
            Self::OutputTooLarge => write!(f, "its output is over the limit of 64 MiB"),
            Self::LargerThanStore => write!(f, "its entry is larger than the store may be"),
            Self::Interrupted => write!(f, "it was interrupted"),
            Self::ReaderClosed => write!(f, "its reader closed the pipe"),
            Self::Unrecorded(cause) => f.write_str(cause),
            Self::Met(path) => write!(f, "it meets another test file or the teardown through {}", path.display()),
            Self::FreshRun(option) => write!(f, "a tool in it has {option}, which asks for a fresh or shuffled run"),
            Self::UsedStore => write!(f, "it used ralph-cache's store, which every call changes"),
            Self::InnerCall(what) => write!(f, "a ralph-cache call inside it has {what}"),
        }
    }
}

impl Display for ScopeReason {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::LlmTool => "the command is, or runs, an LLM tool",
            Self::Declared => "--scope",
            Self::ReadTool => "the tool only reads",
            Self::Default => "neither a read tool nor an LLM tool",
        })
    }
}

impl Display for Deprecated {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Flag => "--cache-skip is deprecated; use --cache-mode use",
            Self::Variable => "CACHE_SKIP is deprecated; use CACHE_MODE=use and CACHE_SCOPE=verify,read",
        })
    }
}

/// Rounded to what is worth reading.
fn span(time: Duration) -> impl Display {
    let step = match time.as_secs() {
        0..10 => 1,
        10..3600 => 1000,
        _ => 60_000,
    };
    humantime::format_duration(Duration::from_millis(crate::base::clock::millis(time) as u64 / step * step))
}
