//! Tests of the real binary, with a module for each behaviour.
//!
//! Those that need a tool or server beyond git, bash and a C compiler are ignored unless asked for.

#![cfg_attr(not(target_os = "linux"), allow(unused))]

mod adoption;
#[cfg(target_os = "linux")]
mod applications;
mod audit;
#[cfg(target_os = "linux")]
mod backoff;
#[cfg(target_os = "linux")]
mod bookkeeping;
#[cfg(target_os = "linux")]
mod callers;
mod checks;
mod config;
mod differential;
#[cfg(target_os = "linux")]
mod differential_tools;
mod each;
#[cfg(target_os = "linux")]
mod evidence;
mod examples;
mod explain;
mod faults;
mod guard;
mod history;
mod hits;
#[cfg(target_os = "linux")]
mod iteration;
mod layout;
mod limits;
#[cfg(target_os = "linux")]
mod nested;
#[cfg(target_os = "linux")]
mod observed;
#[cfg(target_os = "linux")]
mod panics;
#[cfg(target_os = "linux")]
mod paying;
#[cfg(target_os = "linux")]
mod processes;
#[cfg(target_os = "linux")]
mod reach;
#[cfg(target_os = "linux")]
mod real_tools;
#[cfg(target_os = "linux")]
mod refusals;
#[cfg(target_os = "linux")]
mod remedies;
#[cfg(target_os = "linux")]
mod remote;
#[cfg(target_os = "linux")]
mod remote_faults;
#[cfg(target_os = "linux")]
mod roles;
mod rules;
#[cfg(target_os = "linux")]
mod sandboxes;
mod settings;
mod stdin;
mod store;
#[cfg(target_os = "linux")]
mod suite_askers;
#[cfg(target_os = "linux")]
mod suite_calls;
#[cfg(target_os = "linux")]
mod suite_endings;
#[cfg(target_os = "linux")]
mod suite_meetings;
#[cfg(target_os = "linux")]
mod suite_plugins;
#[cfg(target_os = "linux")]
mod suite_resolvers;
#[cfg(target_os = "linux")]
mod suite_setups;
#[cfg(target_os = "linux")]
mod suite_types;
#[cfg(target_os = "linux")]
mod suites;
mod support;
mod transparency;
mod unobserved;
mod upkeep;
mod with;
#[cfg(target_os = "linux")]
mod worktrees;
