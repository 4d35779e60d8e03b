//! Watches what a command's whole process tree touches. The tracer only emits a `Trace`;
//! `verdict` turns that into inputs or a refusal.

mod actors;
mod conduct;
mod context;
mod demands;
mod kernel;
#[cfg(target_os = "linux")]
mod linux;
mod probe;
mod role;
mod run;
mod trace;
#[cfg(not(target_os = "linux"))]
mod unsupported;
mod verdict;

pub use conduct::{StdinSeen, stdin_seen, untraceable};
pub use context::{Context, RealDisk};
pub use demands::{Choice, Demands, Terms};
#[cfg(target_os = "linux")]
pub use linux::{Observer, is_nested, serve, tell_tracer};
pub use trace::{TRACER, Trace};
#[cfg(not(target_os = "linux"))]
pub use unsupported::{Observer, is_nested, serve, tell_tracer};
pub use verdict::verdict;

pub const SUPPORTED: bool = cfg!(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")));
