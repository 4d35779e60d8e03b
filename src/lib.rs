//! The code behind the `ralph-cache` command. It promises no API; `docs/architecture.md` is its map.

// What only the tracer uses lies idle elsewhere.
#![cfg_attr(not(target_os = "linux"), allow(unused))]

mod base;
pub mod cli;
mod engine;
#[allow(unsafe_code)]
mod exec;
mod inputs;
#[allow(unsafe_code)]
mod observe;
mod policy;
mod remote;
mod rules;
mod settings;
mod store;
mod tools;

#[doc(hidden)]
pub mod fuzz;
