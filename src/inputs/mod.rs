//! What a result depends on: keys, descriptors, and whether a descriptor still holds.

mod call;
mod capture;
mod descriptor;
mod disk;
mod environment;
mod inferred;
mod input;
mod key;
mod portable;
pub mod repository;
mod resolve;
mod selector;
mod sets;
mod snapshot;
mod walk;
mod zones;

pub use call::Call;
pub use capture::{Wanted, Wants};
pub use descriptor::{Change, Descriptor, Tie};
pub use disk::{DigestMemo, Disk};
pub use environment::{Environment, Variable, counters_in};
pub use inferred::{declared, inferred};
pub use input::{Depth, Difference, Input, MAX_INPUTS, Probe, Times, View};
pub use key::{Key, KeyDifference, KeyParts, Keyer};
pub use portable::Mentions;
pub use resolve::{Follow, Step, Walker, resolve};
pub use selector::{Selection, Selector};
pub use snapshot::{Found, Kind, Snapshot, Stat, lstat, open};
pub use zones::{Named, Zone, Zones, is_kernel_state};
