//! `AC.rules` files: acceptance criteria, each a command with what is expected of it.

mod parse;
mod rule;

use std::collections::HashSet;

pub use parse::parse;
pub use rule::{Check, Gate, Rule};

pub const APPROVALS_FILE: &str = "MANUAL_APPROVALS.rules";

/// The ids that an approvals file has a line for.
pub fn approvals(text: &str) -> HashSet<&str> {
    let lines = text.lines().map(str::trim).filter(|line| !line.starts_with('#'));
    lines.filter_map(|line| Some(line.split_once('=')?.0.trim_end())).collect()
}
