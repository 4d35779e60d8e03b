//! How ralph-cache ends, where that is not as its command did.

use std::fmt;

use crate::exec::{Exit, signals};

/// ralph-cache refused its own flags or variables.
pub const USAGE: Exit = Exit::Code(125);
pub const FAILURE: Exit = Exit::Code(1);

/// An argument that cannot be used as given.
#[derive(Debug)]
pub struct Usage(pub String);

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

/// How a batch ends: by the signal that cut it short, if one did.
pub fn batch_exit(failed: bool) -> Exit {
    signals::received().map_or(if failed { FAILURE } else { Exit::PASS }, Exit::Signal)
}
