//! What a result depends on. Observed and inferred inputs are two sources of one descriptor.

/// Inputs as they are stored, and whether they still hold.
mod descriptor {
    pub mod caller;
    pub mod capture;
    pub mod compare;
    pub mod disk;
    pub mod input;
    pub mod ledger;
    pub mod needs;
    pub mod portable;
    pub mod search;
    pub mod sets;
    pub mod temp;
}

/// Paths, trees and repositories.
mod files {
    pub mod bookkeeping;
    pub mod cursor;
    pub mod naming;
    pub mod repository;
    pub mod resolve;
    pub mod selector;
    pub mod snapshot;
    pub mod unignored;
    pub mod walk;
    pub mod zones;
}

/// Inputs that are known without a trace.
mod inferred {
    pub mod bait;
    pub mod expansion;
    pub mod guess;
    pub mod products;
    pub mod reading;
    pub mod survey;
}

/// What is known about a call before it runs.
mod key {
    pub mod call;
    pub mod environment;
    pub mod keyer;
}

pub use descriptor::caller::{CallerNeeds, Standing};
pub use descriptor::capture::{capture, successions};
pub use descriptor::compare::{Change, Descriptor, Tie, is_outdated};
pub use descriptor::disk::{Disk, Memo};
pub use descriptor::input::{Depth, Difference, Input, MAX_INPUTS, Place, Probe, Times, View};
pub use descriptor::ledger::{Caller, Circumstances, Ledger, Pass, Readers, Stale, Terms, TestFile, Users};
pub use descriptor::needs::{Need, Needs};
pub use descriptor::portable::Mentions;
pub use descriptor::sets::{WorkNames, work_files};
pub use files::bookkeeping::{Line, Lines};
pub use files::resolve::{Follow, Step, Walker, resolve};
pub use files::selector::{Selection, Selector};
pub use files::snapshot::{Found, Kind, SMALL, Snapshot, Stat, fstat, lstat, open};
pub use files::zones::{Named, Zone, Zones, is_kernel_state};
pub use files::{naming, repository};
pub use inferred::expansion::expand;
pub use inferred::guess::{declared, inferred};
pub use inferred::products::Changes;
pub use inferred::survey::Survey;
pub use key::call::Call;
pub use key::environment::{Environment, Variable, temp_dir};
pub use key::keyer::{Key, KeyDifference, KeyParts, Keyer};
