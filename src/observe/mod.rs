//! Watches what a command's whole process tree touches. The tracer only emits a `Trace`;
//! `verdict` turns that into inputs or a refusal.

mod actors;
mod claims;
mod conduct;
mod context;
mod demands;
mod image;
mod interest;
mod kernel;
#[cfg(target_os = "linux")]
mod linux;
mod probe;
mod real_disk;
mod role;
mod rules;
mod run;
mod spoilers;
mod trace;
#[cfg(not(target_os = "linux"))]
mod unsupported;
mod verdict;
mod walks;

pub use actors::actors;
pub use conduct::{StdinSeen, stdin_seen};
pub use context::Context;
pub use demands::{Choice, Demands, Terms};
#[cfg(target_os = "linux")]
pub use linux::{Observer, is_nested, serve, tell_tracer};
pub use real_disk::RealDisk;
pub use spoilers::{checks_for_leaks, spoiler};
pub use trace::{FstatSite, Obstacle, TRACER, Trace};
#[cfg(not(target_os = "linux"))]
pub use unsupported::{Observer, is_nested, serve, tell_tracer};
pub use verdict::{is_repeatable, verdict};

pub const SUPPORTED: bool = cfg!(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")));
