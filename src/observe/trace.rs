//! What the tracer saw, free of any judgement.

use std::ffi::OsString;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::base::digest::os_bytes;
use crate::inputs::Snapshot;
use crate::observe::demands::Demands;

/// The hidden role in which this program is the tracer.
pub const TRACER: &str = "__trace";

/// An index into `Trace::programs`.
pub type ProgramId = usize;

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Trace {
    /// The arguments of each successful exec, as the new program got them. The first stands for
    /// the moment before the command itself starts, and is empty.
    pub programs: Vec<Vec<OsString>>,
    pub paths: Vec<Visit>,
    pub events: Vec<(ProgramId, Event)>,
    pub demands: Vec<Demands>,
}

/// All that happened to one path, which has no symlink before its last name.
#[derive(Debug, Serialize, Deserialize)]
pub struct Visit {
    #[serde(with = "os_bytes")]
    pub path: PathBuf,
    /// Taken while the first call that named it was held.
    pub first: Snapshot,
    /// It was later found to differ, before the run had asked for any change to it.
    pub changed_by_others: bool,
    /// In order, and without repeats.
    pub acts: Vec<(ProgramId, Act)>,
}

impl Visit {
    pub fn has(&self, wanted: Act) -> bool {
        self.acts.iter().any(|(_, act)| *act == wanted)
    }

    pub fn changes(&self) -> impl Iterator<Item = (ProgramId, Act)> {
        self.acts.iter().copied().filter(|(_, act)| act.is_change())
    }

    pub fn was_to_change(&self) -> bool {
        self.changes().next().is_some()
    }
}

/// What a call asked for. Whether a change took place is judged by the path's final state.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Act {
    /// Whether it is there, its type and mode, or where a symlink leads.
    Look,
    /// `..` out of this directory.
    Leave,
    Stat,
    /// Extended attributes, whose changes only ctime shows.
    Inspect,
    Read,
    Execute,
    List,
    /// Comes before a `Write` that keeps what was there.
    Append,
    /// Writes it, whatever was there.
    Write,
    /// Makes it, and fails if it exists.
    Create,
    /// As `Create`, for its owner alone.
    CreatePrivate,
    Remove,
    MoveAway,
    /// Sets its mode, owner, times or attributes.
    Adjust,
}

impl Act {
    pub fn is_change(self) -> bool {
        matches!(self, Self::Write | Self::Create | Self::CreatePrivate | Self::Remove | Self::MoveAway | Self::Adjust)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Event {
    Stdin(StdinAct),
    Inherited(i32),
    /// An open of a terminal by name.
    Terminal(TerminalUse),
    /// To an address that the tree does not hold itself.
    Connect(String),
    /// To the kernel, about the machine's network.
    Netlink,
    OtherProcess(i32),
    /// Under `/proc`, of a process outside the tree.
    OtherProcessFile(#[serde(with = "os_bytes")] PathBuf),
    Untraceable(String),
    Unmodelled(String),
    LeftRunning,
    Overflow,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum StdinAct {
    Stat,
    Control,
    /// Duplicated, polled or looked up by name.
    Handle,
    Poll,
    Read,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum TerminalUse {
    /// In the way that bash checks for one at start-up.
    Probe,
    /// The same, in a process that has none.
    VainProbe,
    Other,
}
