//! Where a setting comes from: a flag, else a variable, else an alias, else the default.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::{env, fmt};

use super::values::Value;
use crate::base::text;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    Flag(&'static str),
    Variable(&'static str),
    Default,
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Flag(name) | Self::Variable(name) => f.write_str(name),
            Self::Default => f.write_str("default"),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Setting<T> {
    pub value: T,
    pub origin: Origin,
}

impl<T> Setting<T> {
    pub fn default(value: T) -> Self {
        Self { value, origin: Origin::Default }
    }

    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Setting<U> {
        Setting { value: change(self.value), origin: self.origin }
    }
}

/// A flag or variable that ralph-cache refuses.
#[derive(Debug)]
pub struct Invalid {
    pub origin: Origin,
    pub value: String,
    pub valid: String,
}

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { origin, value, valid } = self;
        write!(f, "invalid value '{value}' for {origin}; valid values: {valid}")
    }
}

impl std::error::Error for Invalid {}

/// Text as it was given, less the space around it.
pub type Given = Setting<OsString>;

fn trimmed(text: &OsStr, origin: Origin) -> Given {
    Setting { value: OsStr::from_bytes(text.as_bytes().trim_ascii()).to_owned(), origin }
}

pub fn flag(name: &'static str, value: Option<&OsString>) -> Option<Given> {
    value.map(|value| trimmed(value, Origin::Flag(name)))
}

pub fn variable(name: &'static str) -> Option<Given> {
    Some(trimmed(&env::var_os(name)?, Origin::Variable(name))).filter(|given| !given.value.is_empty())
}

pub fn either(name: &'static str, value: Option<&OsString>, var: &'static str) -> Option<Given> {
    flag(name, value).or_else(|| variable(var))
}

pub fn parse<T: Value>(given: Option<Given>) -> Result<Option<Setting<T>>, Invalid> {
    let Some(Setting { value, origin }) = given else { return Ok(None) };
    let value = text::lossy(value);
    match T::parse(&value.to_lowercase()) {
        Some(value) => Ok(Some(Setting { value, origin })),
        None => Err(Invalid { origin, value, valid: T::VALID.into() }),
    }
}

pub fn switch(name: &'static str, set: bool, var: &'static str) -> Result<Setting<bool>, Invalid> {
    match set {
        true => Ok(Setting { value: true, origin: Origin::Flag(name) }),
        false => Ok(parse(variable(var))?.unwrap_or(Setting::default(false))),
    }
}
