//! All that is known about particular tools and callers: a file for each ecosystem, and a value
//! for each tool. The other rooms ask a `Command` questions, and name no tool themselves.

mod args;
pub mod c;
pub mod callers;
mod command;
mod fresh;
pub mod git;
mod go;
mod java;
mod javascript;
mod launchers;
mod layouts;
mod llm;
pub mod loops;
mod manifests;
mod python;
pub mod registry;
mod rust;
mod scripts;
mod shell;
pub mod suites;
mod tool;

pub use args::{Operands, is_any, is_assignment};
pub use command::{Command, Script};
pub use layouts::{site, site_at};
pub use manifests::{checks_in, has_suites};
pub use shell::{compares_times, evaluates_text, exits_1_on_no_match, globs_in, searches_path, tests_sizes};
pub use tool::{Files, Record, Tool, Trait, Walk};
