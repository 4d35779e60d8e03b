//! One acceptance criterion.

use crate::exec::Expectation;
use crate::settings::Problem;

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
    /// With a warning, if its gate may be a slip.
    Skipped(Option<Problem>),
    /// It counts as a failure, whatever its gate.
    Malformed(Problem),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gate {
    Block,
    Warn,
}
