//! How a command's two output streams are connected.

use std::io;
use std::os::fd::OwnedFd;

use rustix::fs::{FileType, fstat};
use rustix::termios::{isatty, tcgetwinsize};
use serde::{Deserialize, Serialize};

use super::channel::Channel;
use super::recording::Stream;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Outlet {
    Pipe,
    Terminal { columns: u16 },
    File,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Wiring {
    Separate(Outlet, Outlet),
    /// `2>&1`, or both on one terminal.
    Merged(Outlet),
}

/// What a pipe holds. A program that does not wait for its reader can lose what comes after.
const PIPE_SIZE: u64 = 64 << 10;

/// What decides whom a recording can serve, besides how it was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Served {
    /// The tracer accounted for every write, so each byte has its stream and its place.
    pub exact: bool,
    /// For each of the two streams.
    may_be_cut: [bool; 2],
}

impl Served {
    pub fn new(exact: bool, sizes: [u64; 2]) -> Self {
        Self { exact, may_be_cut: sizes.map(|size| size >= PIPE_SIZE) }
    }
}

impl Wiring {
    pub const PIPES: Self = Self::Separate(Outlet::Pipe, Outlet::Pipe);
    pub const ONE_PIPE: Self = Self::Merged(Outlet::Pipe);

    pub fn of_caller() -> Self {
        let look = |stream: Stream| {
            let stat = fstat(stream.fd()).ok()?;
            let is_device = FileType::from_raw_mode(stat.st_mode) == FileType::CharacterDevice;
            let outlet = match is_device && isatty(stream.fd()) {
                true => Outlet::Terminal { columns: tcgetwinsize(stream.fd()).map_or(0, |size| size.ws_col) },
                // Order means nothing to `/dev/null`, and separate pipes serve the most callers.
                false if is_device => return None,
                false if FileType::from_raw_mode(stat.st_mode) == FileType::RegularFile => Outlet::File,
                false => Outlet::Pipe,
            };
            Some((outlet, stat.st_dev, stat.st_ino))
        };
        let outlet = |looked: Option<(Outlet, _, _)>| looked.map_or(Outlet::Pipe, |(outlet, ..)| outlet);
        match (look(Stream::Out), look(Stream::Err)) {
            (out @ Some(_), err) if out == err => Self::Merged(outlet(out)),
            (out, err) => Self::Separate(outlet(out), outlet(err)),
        }
    }

    fn outlets(self) -> [Outlet; 2] {
        match self {
            Self::Separate(out, err) => [out, err],
            Self::Merged(both) => [both; 2],
        }
    }

    pub fn has_terminal(self) -> bool {
        self.outlets().iter().any(|outlet| matches!(outlet, Outlet::Terminal { .. }))
    }

    /// The nearest wiring that has only pipes. A terminal shows both streams alike.
    pub fn through_pipes(self) -> Self {
        if matches!(self, Self::Merged(_)) && !self.has_terminal() { Self::ONE_PIPE } else { Self::PIPES }
    }

    /// Whether a recording made this way may be replayed to `caller`.
    pub fn serves(self, caller: Self, used_both_streams: bool, Served { exact, may_be_cut }: Served) -> bool {
        let is_whole =
            self.outlets().into_iter().zip(caller.outlets()).zip(may_be_cut).all(|(pair, may_be_cut)| match pair {
                (Outlet::Pipe, Outlet::File) => !may_be_cut,
                // A file may have been emptied on the way.
                (Outlet::File, theirs) => exact || theirs == Outlet::File,
                (ours, _) => ours == Outlet::Pipe,
            });
        let fits = match (self, caller) {
            (Self::Merged(_), Self::Separate(..)) => exact,
            (Self::Separate(..), Self::Merged(_)) => exact || !used_both_streams || caller.has_terminal(),
            _ => true,
        };
        self == caller || (is_whole && fits)
    }

    /// Our ends, and the command's stdout and stderr.
    pub(super) fn open(self) -> io::Result<(Vec<Channel>, [OwnedFd; 2])> {
        let open = |outlet, stream| match outlet {
            Outlet::Pipe => Channel::pipe(stream),
            Outlet::Terminal { .. } => Channel::terminal(stream),
            Outlet::File => Channel::file(stream).or_else(|_| Channel::pipe(stream)),
        };
        Ok(match self {
            Self::Merged(outlet) => open(outlet, Stream::Out).map(|(channel, theirs)| (vec![channel], theirs))?,
            Self::Separate(out, err) => {
                let ((first, [out, _]), (second, [err, _])) = (open(out, Stream::Out)?, open(err, Stream::Err)?);
                (vec![first, second], [out, err])
            }
        })
    }
}
