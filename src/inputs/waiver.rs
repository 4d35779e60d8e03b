//! Whether a user may be advised to ignore what caused a miss.

use std::fs;
use std::path::Path;

use super::descriptor::Descriptor;
use super::input::{Depth, Input, Place};
use super::snapshot::{Kind, lstat};
use crate::base::site::Site;
use crate::base::text;
use crate::tools::callers::{STEER_TOOLS, is_listed};
use crate::tools::registry;

/// What loops keep their plans and logs in.
const BOOKKEEPING: &[&str] = &["md", "log", "txt", "jsonl", "out"];
const MAX_SCRIPT: u64 = 1 << 20;

fn own(descriptor: &Descriptor) -> impl Iterator<Item = &Input> {
    descriptor.inputs.iter().filter(|input| input.place == Place::Root)
}

/// Only a plan or a log that the run came across in a listing, and never opened. `path` is relative to the root.
pub fn may_ignore_path(path: &Path, descriptor: &Descriptor) -> bool {
    let is_bookkeeping = path.extension().is_some_and(|it| BOOKKEEPING.iter().any(|known| it == *known));
    let is_listed = own(descriptor)
        .any(|it| Some(it.path.as_path()) == path.parent() && matches!(it.probe.depth, Depth::Listing(_)));
    let is_used = |it: &Input| it.path == path && !matches!(it.probe.depth, Depth::Exists | Depth::Node);
    is_bookkeeping && is_listed && !own(descriptor).any(is_used)
}

/// Only one that no tool is known to act on, and that no file of the project among the inputs names.
pub fn may_ignore_variable(name: &str, descriptor: &Descriptor, site: &Site) -> bool {
    let names_it = |input: &Input| {
        let path = site.root.join(&input.path);
        let is_script = lstat(&path).is_ok_and(|stat| stat.kind == Kind::File && stat.size < MAX_SCRIPT);
        is_script
            && !registry::is_installed(&input.path)
            && fs::read(path).is_ok_and(|code| text::has_word(&code, name.as_bytes()))
    };
    !is_listed(name.as_bytes(), STEER_TOOLS) && !own(descriptor).any(names_it)
}
