//! What the wrapper and the tracer tell each other.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::base::digest::encode;

/// A file's device and inode.
pub type Identity = (u64, u64);

/// The streams that reach the command from outside.
#[derive(Default, Serialize, Deserialize)]
pub struct Streams {
    pub stdin: Option<Identity>,
    /// Standard input is `/dev/null`, which the command may also open for itself.
    pub stdin_is_null: bool,
    pub inherited: Vec<(i32, Identity)>,
}

pub fn send(channel: &mut UnixStream, message: &impl Serialize) -> io::Result<()> {
    let bytes = encode(message);
    channel.write_all(&[&(bytes.len() as u64).to_le_bytes()[..], &bytes].concat())
}

pub fn receive<T: DeserializeOwned>(channel: &mut UnixStream) -> io::Result<T> {
    let (mut length, mut bytes) = ([0; 8], Vec::new());
    channel.read_exact(&mut length)?;
    channel.take(u64::from_le_bytes(length)).read_to_end(&mut bytes)?;
    postcard::from_bytes(&bytes).map_err(io::Error::other)
}
