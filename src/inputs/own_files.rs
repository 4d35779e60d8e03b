//! What a project's own files are taken for, where no trace tells.

use std::fs;
use std::path::Path;

use super::snapshot::{Found, Kind};
use crate::tools::registry;

/// What loops keep their plans and logs in.
const BOOKKEEPING: &[&str] = &["md", "log", "txt", "jsonl", "out"];
const MAX_SCRIPT: u64 = 1 << 20;

pub fn is_bookkeeping(path: &Path) -> bool {
    path.extension().is_some_and(|it| BOOKKEEPING.iter().any(|known| it == *known))
}

/// The bytes of a file that is small enough to be a script, and that no package manager put there.
pub fn script(path: &Path, found: Found, root: &Path) -> Option<Vec<u8>> {
    let is_small = found.is_ok_and(|stat| stat.kind == Kind::File && stat.size < MAX_SCRIPT);
    (is_small && !registry::is_installed(path.strip_prefix(root).ok()?)).then(|| fs::read(path).ok())?
}
