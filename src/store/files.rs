//! The files beside the store.

use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

/// The file beside the store whose name ends in `suffix`.
pub fn beside(store: &Path, suffix: &str) -> PathBuf {
    let mut name = OsString::from(store);
    name.push(suffix);
    name.into()
}

pub fn starts_with_or_is_empty(file: &File, mark: [u8; 2]) -> bool {
    let mut start = mark;
    file.read_at(&mut start, 0).is_ok() && start == mark
}

pub fn private() -> fs::OpenOptions {
    let mut options = File::options();
    options.read(true).append(true).mode(0o600);
    options
}
