//! One command to run, with all that the caller says about it. An entry keeps it for `audit`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::digest::os_bytes;
use crate::exec::{Exit, Recording};
use crate::rules::Expectation;
use crate::settings::Scope;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Call {
    pub argv: Vec<OsString>,
    pub declared: Declared,
    /// What counts as a PASS, where that is not exit status 0.
    pub expectation: Option<Expectation>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Declared {
    pub scope: Option<Scope>,
    pub model: Option<String>,
    pub prompt_file: Option<OsString>,
    pub contents: Vec<OsString>,
    pub mtimes: Vec<OsString>,
    pub existences: Vec<OsString>,
    pub variables: Vec<OsString>,
    pub stdin: bool,
    pub allow_network: bool,
}

/// What a call inside an observed run asks of the cache, and observation cannot see.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Demands {
    #[serde(with = "os_bytes")]
    pub cwd: PathBuf,
    pub declared: Declared,
    pub ttl: Option<Duration>,
    pub force_fresh: bool,
}

impl Call {
    pub fn passes(&self, exit: Exit, output: &mut Recording) -> bool {
        self.expectation.as_ref().map_or(exit == Exit::PASS, |expected| expected.mismatches(exit, output).is_empty())
    }
}

impl Declared {
    /// The order and repetition of flags mean nothing.
    pub fn sorted(mut self) -> Self {
        for list in [&mut self.contents, &mut self.mtimes, &mut self.existences, &mut self.variables] {
            list.sort();
            list.dedup();
        }
        self
    }
}
