//! How a command's two output streams are connected.

use std::io;
use std::os::fd::OwnedFd;

use rustix::fs::{FileType, fstat};
use rustix::termios::{isatty, tcgetwinsize};
use serde::{Deserialize, Serialize};

use super::pump::Channel;
use super::recording::Stream;
use super::terminal;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Outlet {
    Pipe,
    Terminal { columns: u16 },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Wiring {
    Separate(Outlet, Outlet),
    /// `2>&1`, or both on one terminal.
    Merged(Outlet),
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

    /// Whether a recording made this way may be replayed to `caller`.
    pub fn serves(self, caller: Self, used_both_streams: bool) -> bool {
        self == caller || (self == Self::PIPES && !(caller == Self::ONE_PIPE && used_both_streams))
    }

    /// Our ends, and the command's stdout and stderr.
    pub(super) fn open(self) -> io::Result<(Vec<Channel>, [OwnedFd; 2])> {
        let open = |outlet, stream: Stream| -> io::Result<(Channel, OwnedFd)> {
            let (ours, theirs) = match outlet {
                Outlet::Pipe => io::pipe().map(|(reader, writer)| (reader.into(), writer.into()))?,
                Outlet::Terminal { .. } => terminal::open_like(stream.fd())?,
            };
            Ok((Channel::new(ours, stream, outlet != Outlet::Pipe), theirs))
        };
        Ok(match self {
            Self::Merged(outlet) => {
                let (channel, theirs) = open(outlet, Stream::Out)?;
                (vec![channel], [theirs.try_clone()?, theirs])
            }
            Self::Separate(out, err) => {
                let (out, err) = (open(out, Stream::Out)?, open(err, Stream::Err)?);
                (vec![out.0, err.0], [out.1, err.1])
            }
        })
    }
}
