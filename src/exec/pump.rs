//! Moves a running command's output to the caller and into a recording.

use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::{AsFd, OwnedFd};
use std::process::Stdio;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;

use super::recording::{CHUNK, MAX_BYTES, Recording, Stream};
use super::terminal::Mirror;
use crate::policy::Refusal;

/// The hidden role that keeps passing on the output of a process that outlives its command.
pub const RELAY: &str = "__relay";

/// How long after the command's exit its streams may stay open, for a helper that is just ending.
const GRACE: Duration = Duration::from_millis(50);
const TICK: Timespec = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };

pub struct Channel {
    fd: OwnedFd,
    stream: Stream,
    is_terminal: bool,
}

impl Channel {
    pub fn new(fd: OwnedFd, stream: Stream, is_terminal: bool) -> Self {
        Self { fd, stream, is_terminal }
    }
}

pub struct Pump {
    channels: Vec<Channel>,
    live: bool,
    exit: (PipeReader, Option<PipeWriter>),
    mirror: Mirror,
    bytes: u64,
    pumped: Pumped,
}

#[derive(Default)]
pub struct Pumped {
    pub recording: Recording,
    pub flaw: Option<Refusal>,
    pub lost_output: bool,
}

impl Pump {
    pub fn new(channels: Vec<Channel>, live: bool) -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        Ok(Self {
            channels,
            live,
            exit: (reader, Some(writer)),
            mirror: Mirror::default(),
            bytes: 0,
            pumped: Pumped::default(),
        })
    }

    /// Drop it when the command has exited.
    pub fn exit_notice(&mut self) -> Option<PipeWriter> {
        self.exit.1.take()
    }

    pub fn run(mut self) -> Pumped {
        let mut buffer = vec![0; CHUNK];
        let mut exited: Option<(Instant, u64)> = None;
        while !self.channels.is_empty() {
            let terminal = self.channels.iter().find(|channel| channel.is_terminal);
            let timeout = (exited.is_some() || terminal.is_some()).then_some(&TICK);
            let mut fds: Vec<_> = self.channels.iter().map(|channel| PollFd::new(&channel.fd, PollFlags::IN)).collect();
            fds.extend(exited.is_none().then(|| PollFd::new(&self.exit.0, PollFlags::IN)));
            if poll(&mut fds, timeout).is_err() {
                continue;
            }
            let ready: Vec<_> = fds.iter().map(|fd| !fd.revents().is_empty()).collect();
            let idle = !ready.contains(&true);
            if let Some(terminal) = terminal.filter(|_| idle) {
                self.mirror.sync(terminal.fd.as_fd(), terminal.stream.fd());
            }
            if ready.get(self.channels.len()) == Some(&true) {
                exited = Some((Instant::now(), self.bytes));
            }
            let mut ready = ready.into_iter();
            let mut channels = std::mem::take(&mut self.channels);
            channels.retain(|channel| ready.next() != Some(true) || self.transfer(channel, &mut buffer));
            self.channels = channels;
            // All that the command itself wrote fits in the pipes; any more is someone else's.
            if exited
                .is_some_and(|(at, bytes)| at.elapsed() > GRACE && (self.is_drained() || self.bytes - bytes > 2 << 20))
            {
                break;
            }
        }
        self.mirror.restore();
        if self.mirror.was_interactive {
            self.pumped.flaw.get_or_insert(Refusal::Terminal);
        }
        for channel in self.channels {
            self.pumped.flaw.get_or_insert(Refusal::LeftRunning);
            let _ = hand_over(channel);
        }
        self.pumped
    }

    /// Whether every channel is open and has nothing in it.
    fn is_drained(&self) -> bool {
        let mut fds: Vec<_> = self.channels.iter().map(|channel| PollFd::new(&channel.fd, PollFlags::IN)).collect();
        poll(&mut fds, Some(&Timespec::default())) == Ok(0)
    }

    /// Returns whether the channel stays open. Closing it gives the command SIGPIPE, as bare.
    fn transfer(&mut self, channel: &Channel, buffer: &mut [u8]) -> bool {
        let bytes = match rustix::io::read(&channel.fd, &mut *buffer) {
            Err(Errno::INTR | Errno::AGAIN) => return true,
            Ok(0) | Err(_) => return false,
            Ok(count) => &buffer[..count],
        };
        self.bytes += bytes.len() as u64;
        let Pumped { recording, flaw, lost_output } = &mut self.pumped;
        if self.bytes > MAX_BYTES {
            flaw.get_or_insert(Refusal::OutputTooLarge);
        }
        if (flaw.is_none() || !self.live)
            && let Err(error) = recording.push(channel.stream, bytes)
        {
            *lost_output |= !self.live;
            flaw.get_or_insert(Refusal::Unrecorded(format!("its output could not be kept: {error}")));
        }
        match if self.live { channel.stream.write(bytes) } else { Ok(()) } {
            Ok(()) => true,
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                flaw.get_or_insert(Refusal::ReaderClosed);
                false
            }
            Err(error) => {
                if channel.stream == Stream::Out && !std::mem::replace(lost_output, true) {
                    let _ = Stream::Err.write(format!("ralph-cache: write error: {error}\n").as_bytes());
                }
                flaw.get_or_insert(Refusal::ReaderClosed);
                true
            }
        }
    }
}

fn hand_over(channel: Channel) -> io::Result<()> {
    let target = channel.stream.fd().try_clone_to_owned()?;
    super::program::helper(RELAY)?.stdin(channel.fd).stdout(target).stderr(Stdio::null()).spawn().map(drop)
}

pub fn relay() {
    let mut buffer = vec![0; CHUNK];
    while let Ok(count @ 1..) = io::stdin().read(&mut buffer)
        && Stream::Out.write(&buffer[..count]).is_ok()
    {}
}
