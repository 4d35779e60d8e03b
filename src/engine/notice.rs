//! What the engine has to tell, and who is told.

use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::time::Duration;

use super::miss::Cause;
use crate::base::digest::Short;
use crate::exec::Stream;
use crate::policy::{Bypass, Refusal};
use crate::remote::Fault;
use crate::settings::{Problem, RemoteSettings, Settings};
use crate::store::{Decision, EntryId, Trouble};

/// How a call was served.
#[derive(Clone, Copy)]
pub enum Decided<'a> {
    Hit { key: Short, entry: Option<EntryId>, saved: Duration, remote: bool },
    Miss { key: Short, cause: &'a Cause, passed: bool, refusal: Option<&'a Refusal> },
    Bypass(&'a Bypass),
}

pub enum Notice<'a> {
    Decided { tool: &'a str, how: Decided<'a> },
    CannotStart(&'a [OsString], &'a io::Error),
    CannotWrite(&'a io::Error),
    ConfigWarning(&'a Path, &'a Problem),
    ConfigUnusable(&'a Path, &'a Problem),
    LlmBlocked { tool: &'a str, bypass: &'a Bypass },
    NotStored { tool: &'a str, refusal: &'a Refusal },
    AuditDiffers { tool: &'a str },
    AuditFails { tool: &'a str },
    PassesNotDropped,
    StoreTrouble(&'a Path, &'a Trouble),
    StoreRebuilt(&'a Path, &'a Trouble),
    RemoteFault { remote: &'a RemoteSettings, fault: &'a Fault, rests: bool },
}

pub trait Wording: Sync {
    /// One line for stderr, with its end.
    fn line(&self, notice: &Notice) -> String;
    /// For the history.
    fn decision(&self, how: Decided) -> Decision;
}

#[derive(Clone, Copy)]
pub struct Reporter {
    pub quiet: bool,
    pub verbose: bool,
    pub wording: &'static dyn Wording,
}

impl Reporter {
    pub fn new(settings: &Settings, wording: &'static dyn Wording) -> Self {
        Self { quiet: settings.quiet.value, verbose: settings.verbose.value, wording }
    }

    /// With stderr gone there is nobody to tell.
    pub fn tell(self, notice: Notice) {
        let _ = Stream::Err.write(self.line(&notice).as_bytes());
    }

    /// Empty if the user does not want it.
    fn line(self, notice: &Notice) -> String {
        let wanted = match notice {
            Notice::Decided { .. } => self.verbose,
            Notice::CannotStart(..) | Notice::CannotWrite(_) => true,
            _ => !self.quiet,
        };
        if wanted { self.wording.line(notice) } else { String::new() }
    }
}

/// The notices about one call. Those of a batch wait, to be printed with the call's output.
pub struct Notices {
    reporter: Reporter,
    held: Option<String>,
}

impl Notices {
    pub fn new(reporter: Reporter, live: bool) -> Self {
        Self { reporter, held: (!live).then(String::new) }
    }

    pub fn tell(&mut self, notice: Notice) {
        match &mut self.held {
            Some(held) => *held += &self.reporter.line(&notice),
            None => self.reporter.tell(notice),
        }
    }

    pub fn take(&mut self) -> String {
        self.held.as_mut().map(std::mem::take).unwrap_or_default()
    }
}
