//! What a caller says about one command.

use std::ffi::OsString;

use serde::{Deserialize, Serialize};

use crate::settings::Scope;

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
    /// Stored entries are older than this field, so whatever holds a `Declared` keeps it separately.
    #[serde(skip)]
    pub outputs: Vec<OsString>,
}

impl Declared {
    /// The order and repetition of flags mean nothing.
    pub fn sorted(mut self) -> Self {
        for list in [&mut self.contents, &mut self.mtimes, &mut self.existences, &mut self.variables, &mut self.outputs]
        {
            list.sort();
            list.dedup();
        }
        self
    }
}
