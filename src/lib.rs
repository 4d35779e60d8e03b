//! The code behind the `ralph-cache` command. It promises no API; `docs/architecture.md` is its map.

// What only the tracer uses lies idle elsewhere.
#![cfg_attr(not(target_os = "linux"), allow(unused))]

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
