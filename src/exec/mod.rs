//! Running a command so that it behaves as it does bare, and replaying what it printed.

mod channel;
mod directory;
mod exit;
mod expectation;
pub mod links;
mod lock;
mod process;
mod program;
mod pump;
mod recording;
mod replace;
mod running;
pub mod signals;
mod status;
mod stdin;
mod terminal;
mod wiring;

pub use channel::STDERR_MARK;
pub use directory::enter;
pub use exit::Exit;
pub use expectation::{Expectation, Mismatch};
pub use lock::ByteLock;
pub use process::Process;
pub use program::{
    OWN_NAME, Program, find, gains_privilege, helper, make_fifo, search, start_of_script, streams_are_open,
};
pub use pump::{RELAY, relay};
pub use recording::{Piece, Recording, Stream, Unreplayed};
pub use replace::{replace, replace_by};
pub use running::{Finished, Output, Running, start};
pub use status::ProcessStatus;
pub use stdin::{Level, Patience, Stdin, StdinKind, StdinNeed, inherited_descriptors};
pub use terminal::KeyWatch;
pub use wiring::{Served, Wiring};
