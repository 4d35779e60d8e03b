//! The step from a trace to the inputs of a run, or to a refusal. `verdict` shows it whole.

mod actors;
mod claims;
mod context;
mod events;
mod interest;
mod kernel;
mod owners;
mod passing;
mod probe;
mod records;
mod remedy;
mod role;
mod rules;
mod run;
mod test_files;
mod untraceable;
mod verdict;

pub use actors::actors;
pub use context::{Aftermath, Code, Context};
pub use events::{StdinSeen, stdin_seen};
pub use interest::may_run_stdin;
pub use remedy::with_remedy;
pub use test_files::{FileVerdicts, file_verdicts};
pub use untraceable::spoiler;
pub use verdict::{is_repeatable, verdict};
