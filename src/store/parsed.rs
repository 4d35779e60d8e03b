//! The config as it was last parsed, in a file beside the store. Parsing YAML would be a sixth of a
//! hit's time, and the config is needed before the database is opened.

use std::fs::{File, OpenOptions};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use super::files::{beside, starts_with_or_is_empty};
use super::seal;
use crate::settings::Tree;

pub(super) const SUFFIX: &str = "-parsed";
/// Tells the file from one of the user's that has its name.
const MARK: [u8; 2] = [0xFE, 0x02];
/// Changes whenever `Tree` does, or what some text parses to.
const FORMAT: &[u8] = b"tree 1\0";
const MAX_BYTES: u64 = 1 << 20;

/// The config's whole text is part of the checksum, so any other text finds nothing.
pub struct ParsedConfig(PathBuf);

impl ParsedConfig {
    pub fn of_store(store: &Path) -> Self {
        Self(beside(store, SUFFIX))
    }

    pub fn recall(&self, text: &str) -> Option<Tree> {
        let mut bytes = Vec::with_capacity(1024);
        self.open(File::options().read(true)).ok()?.take(MAX_BYTES).read_to_end(&mut bytes).ok()?;
        seal::unseal(&context(text), bytes.strip_prefix(&MARK)?)
    }

    /// It takes no lock: what two writers leave between them fails its checksum.
    pub fn keep(&self, text: &str, tree: &Tree) -> io::Result<()> {
        let file = self.open(File::options().read(true).write(true).create(true))?;
        if !starts_with_or_is_empty(&file, MARK) {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        let bytes = [&MARK[..], &seal::seal_for_hits(&context(text), tree)].concat();
        file.write_all_at(&bytes, 0)?;
        file.set_len(bytes.len() as u64)
    }

    fn open(&self, options: &mut OpenOptions) -> io::Result<File> {
        options.mode(0o600).custom_flags(libc::O_NONBLOCK | libc::O_NOFOLLOW).open(&self.0)
    }
}

/// The length keeps the text apart from the value that follows it.
fn context(text: &str) -> Vec<u8> {
    [FORMAT, &text.len().to_le_bytes(), text.as_bytes()].concat()
}
