//! `AC.rules` files: acceptance criteria, each a command with what is expected of it.

mod expectation;
mod parse;

use std::collections::HashSet;

pub use expectation::{Expectation, Mismatch};
pub use parse::parse;

use crate::settings::Problem;

pub const APPROVALS_FILE: &str = "MANUAL_APPROVALS.rules";

#[derive(Debug, PartialEq)]
pub struct Rule {
    pub id: String,
    pub line: u64,
    pub description: String,
    pub check: Check,
}

#[derive(Debug, PartialEq)]
pub enum Check {
    Auto {
        gate: Gate,
        command: String,
        expectation: Expectation,
    },
    Manual {
        gate: Gate,
        instructions: String,
    },
    Skipped,
    /// It counts as a failure, whatever its gate.
    Malformed(Problem),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gate {
    Block,
    Warn,
}

/// The ids that an approvals file has a line for.
pub fn approvals(text: &str) -> HashSet<&str> {
    let lines = text.lines().map(str::trim).filter(|line| !line.starts_with('#'));
    lines.filter_map(|line| Some(line.split_once('=')?.0.trim_end())).collect()
}
