//! Whether a command may be cached at all. Pure functions: no I/O happens here.

mod declared;
mod invocation;
mod permit;
mod refusal;
mod script;

pub use declared::Declared;
pub use invocation::Invocation;
pub use permit::{Bypass, Method, Permit, ScopeReason, Tracing, Unobserved, decide, guard, listed, phase, scope};
pub use refusal::{Refusal, StdinUse};
