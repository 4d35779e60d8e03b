//! Watches what a command's whole process tree touches. The tracer only emits a `Trace`;
//! `verdict` turns that into inputs or a refusal.

mod conduct;
mod kernel;
#[cfg(target_os = "linux")]
mod linux;
mod roles;
mod trace;
mod verdict;

pub use conduct::{StdinSeen, stdin_seen, untraceable};
#[cfg(target_os = "linux")]
pub use linux::{Observer, is_nested, serve, tell_tracer};
pub use trace::Trace;
#[cfg(not(target_os = "linux"))]
pub use unsupported::{Observer, is_nested, serve, tell_tracer};
pub use verdict::{Context, RealDisk, verdict};

/// The hidden role in which this program is the tracer.
pub const TRACER: &str = "__trace";
pub const SUPPORTED: bool = cfg!(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")));

#[cfg(not(target_os = "linux"))]
mod unsupported {
    use std::io;
    use std::process::Command;

    pub enum Observer {}

    impl Observer {
        pub fn start(_stdin: &crate::exec::Stdin) -> io::Result<Self> {
            Err(io::ErrorKind::Unsupported.into())
        }

        pub fn works() -> bool {
            false
        }

        pub fn was_denied(_error: &io::Error) -> bool {
            true
        }

        pub fn watch(&self, _command: &mut Command) {}

        pub fn finish(self) -> io::Result<super::Trace> {
            match self {}
        }
    }

    pub fn is_nested() -> bool {
        false
    }

    pub fn tell_tracer(_demands: &crate::call::Demands) {}

    pub fn serve() {}
}
