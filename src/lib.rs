//! The code behind the `ralph-cache` command. It promises no API; `docs/architecture.md` is its map.

mod call;
pub mod cli;
mod clock;
mod digest;
mod engine;
mod entry;
#[allow(unsafe_code)]
mod exec;
mod git;
mod inputs;
#[allow(unsafe_code)]
mod observe;
mod pattern;
mod policy;
mod refusal;
mod remote;
mod rules;
mod settings;
mod site;
mod store;
mod text;
mod wording;

#[doc(hidden)]
pub mod fuzz;
