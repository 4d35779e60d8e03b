//! A command's output, as frames in the order that they came: stream, length, bytes.

use std::io::{self, Read, Seek, Write};
use std::os::fd::BorrowedFd;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use serde::{Deserialize, Serialize};
use tempfile::SpooledTempFile;

use crate::base::digest::{Digest, Tag};

/// The most output, and the most standard input, that an entry covers.
pub const MAX_BYTES: u64 = 64 << 20;
pub(super) const CHUNK: usize = 64 << 10;
/// The most output that is put into the order of its writes, which is done in memory.
const MAX_ORDERED: u64 = 4 << 20;
const IN_MEMORY: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Stream {
    Out = 1,
    Err = 2,
}

impl Stream {
    pub fn fd(self) -> BorrowedFd<'static> {
        match self {
            Self::Out => rustix::stdio::stdout(),
            Self::Err => rustix::stdio::stderr(),
        }
    }

    /// Writes to the caller's stream, also if someone has made it non-blocking.
    pub fn write(self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            match rustix::io::write(self.fd(), bytes) {
                Ok(written) => bytes = &bytes[written..],
                Err(Errno::INTR) => {}
                Err(Errno::AGAIN) => drop(poll(&mut [PollFd::from_borrowed_fd(self.fd(), PollFlags::OUT)], None)),
                Err(errno) => return Err(errno.into()),
            }
        }
        Ok(())
    }
}

/// One write, as the tracer saw it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Piece {
    stream: Stream,
    length: u64,
    start: Tag,
}

impl Piece {
    /// How many of its first bytes it is known by.
    pub const SAMPLE: usize = 96;

    pub fn new(stream: Stream, length: u64, bytes: &[u8]) -> Self {
        Self { stream, length, start: Tag::of(&&bytes[..bytes.len().min(Self::SAMPLE)]) }
    }
}

pub struct Recording {
    frames: SpooledTempFile,
    /// Of the frames, headers included.
    size: u64,
}

#[derive(Debug)]
pub enum Unreplayed {
    ReaderClosed,
    Failed(io::Error),
}

impl Default for Recording {
    fn default() -> Self {
        Self { frames: SpooledTempFile::new(IN_MEMORY), size: 0 }
    }
}

impl Recording {
    /// From what `frames` gave.
    pub fn load(mut frames: impl Read) -> io::Result<Self> {
        let mut recording = Self::default();
        recording.size = io::copy(&mut frames, &mut recording.frames)?;
        Ok(recording)
    }

    pub fn push(&mut self, stream: Stream, bytes: &[u8]) -> io::Result<()> {
        for piece in bytes.chunks(CHUNK) {
            self.frames.write_all(&[&[stream as u8], &(piece.len() as u32).to_le_bytes()[..], piece].concat())?;
            self.size += 5 + piece.len() as u64;
        }
        Ok(())
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn frames(&mut self) -> io::Result<impl Read> {
        self.frames.rewind()?;
        Ok((&mut self.frames).take(self.size))
    }

    pub fn digest(&mut self) -> io::Result<Digest> {
        Digest::of_reader(self.frames()?)
    }

    pub fn for_each(&mut self, mut visit: impl FnMut(Stream, &[u8]) -> io::Result<()>) -> io::Result<()> {
        let (mut left, mut frames, mut bytes) = (self.size, self.frames()?, Vec::new());
        while left > 0 {
            let mut header = [0; 5];
            frames.read_exact(&mut header)?;
            let [stream, length @ ..] = header;
            bytes.resize((u32::from_le_bytes(length) as usize).min(CHUNK), 0);
            frames.read_exact(&mut bytes)?;
            left = left.saturating_sub(5 + bytes.len() as u64);
            visit(if stream == Stream::Err as u8 { Stream::Err } else { Stream::Out }, &bytes)?;
        }
        Ok(())
    }

    pub fn replay(&mut self) -> Result<(), Unreplayed> {
        self.for_each(Stream::write).map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Unreplayed::ReaderClosed,
            _ => Unreplayed::Failed(error),
        })
    }

    /// The same bytes in the order and on the streams of `writes`, if those account for all of them.
    /// A `merged` recording has them all on one stream.
    pub fn in_order_of(&mut self, writes: &[Piece], merged: bool) -> Option<Self> {
        let [out, err] =
            [Stream::Out, Stream::Err].map(|it| (self.size <= MAX_ORDERED).then(|| self.bytes_of(it).ok())?);
        let (out, err, mut ordered) = (out?, err?, Self::default());
        let mut rests = [&out[..], &err[..]];
        for run in writes.chunk_by(|one, next| one.stream == next.stream) {
            let rest = &mut rests[usize::from(!merged && run[0].stream == Stream::Err)];
            let all = *rest;
            for piece in run {
                let bytes = rest.split_off(..usize::try_from(piece.length).ok()?)?;
                (Piece::new(piece.stream, piece.length, bytes) == *piece).then_some(())?;
            }
            ordered.push(run[0].stream, &all[..all.len() - rest.len()]).ok()?;
        }
        rests.iter().all(|rest| rest.is_empty()).then_some(ordered)
    }

    /// Whether each stream has the same bytes, in whatever pieces and order they came.
    pub fn has_same_streams(&mut self, other: &mut Self) -> bool {
        [Stream::Out, Stream::Err].into_iter().all(|stream| self.bytes_of(stream).ok() == other.bytes_of(stream).ok())
    }

    /// One stream's bytes, up to the limit.
    pub fn bytes_of(&mut self, wanted: Stream) -> io::Result<Vec<u8>> {
        let mut all = Vec::new();
        self.for_each(|stream, bytes| {
            all.extend(if stream == wanted && all.len() as u64 <= MAX_BYTES { bytes } else { &[] });
            Ok(())
        })?;
        Ok(all)
    }
}
