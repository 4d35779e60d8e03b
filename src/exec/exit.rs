//! How a command ended.

use std::io;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Exit {
    Code(i32),
    Signal(i32),
}

impl Exit {
    pub const PASS: Self = Self::Code(0);

    /// For a command that could not be started, as shells report it.
    pub fn unstarted(error: &io::Error) -> Self {
        Self::Code(if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 })
    }

    /// As `$?` shows it.
    pub fn code(self) -> i32 {
        match self {
            Self::Code(code) => code,
            Self::Signal(signal) => 128 + signal,
        }
    }
}
