//! One command to run, with all that the caller says about it. An entry keeps it for `audit`.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::digest::os_bytes;
use crate::exec::{Exit, Recording};
use crate::rules::Expectation;
use crate::settings::{Mode, Origin, Scope, Scopes, Setting};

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

/// What calls inside an observed run ask of the cache, and observation cannot see.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Demands {
    pub terms: Terms,
    /// All that were run on these terms.
    pub commands: BTreeSet<Vec<OsString>>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Terms {
    #[serde(with = "os_bytes")]
    pub cwd: PathBuf,
    pub declared: Declared,
    pub force_fresh: bool,
    pub mode: Option<Choice<Mode>>,
    pub scopes: Option<Choice<Scopes>>,
    pub ttl: Option<Choice<Duration>>,
    pub config: Option<OsString>,
}

/// A setting that is not the default.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Choice<T> {
    Flag(T),
    Variable(T),
}

impl<T: Clone + PartialEq> Choice<T> {
    pub fn of(setting: &Setting<T>) -> Option<Self> {
        match setting.origin {
            Origin::Flag(_) => Some(Self::Flag(setting.value.clone())),
            Origin::Variable(_) => Some(Self::Variable(setting.value.clone())),
            Origin::Default => None,
        }
    }

    /// The value, unless it came from the environment that gives `ambient`.
    pub fn own<'a>(choice: &'a Option<Self>, ambient: Option<&Setting<T>>) -> Option<&'a T> {
        let (Self::Flag(value) | Self::Variable(value)) = choice.as_ref()?;
        (*choice != ambient.and_then(Self::of)).then_some(value)
    }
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
