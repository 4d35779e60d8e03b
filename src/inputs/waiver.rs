//! Whether a user may be advised to ignore what caused a miss.

use std::path::Path;

use super::descriptor::Descriptor;
use super::input::{Depth, Input, Place};
use super::own_files::{is_bookkeeping, script};
use super::snapshot::lstat;
use crate::base::site::Site;
use crate::base::text;
use crate::tools::callers::{STEER_TOOLS, is_listed};

fn own(descriptor: &Descriptor) -> impl Iterator<Item = &Input> {
    descriptor.inputs.iter().filter(|input| input.place == Place::Root)
}

/// Only a plan or a log that the run came across in a listing, and never opened. `path` is relative to the root.
pub fn may_ignore_path(path: &Path, descriptor: &Descriptor) -> bool {
    let is_listed = own(descriptor)
        .any(|it| Some(it.path.as_path()) == path.parent() && matches!(it.probe.depth, Depth::Listing(_)));
    let is_used = |it: &Input| it.path == path && !matches!(it.probe.depth, Depth::Exists | Depth::Node);
    is_bookkeeping(path) && is_listed && !own(descriptor).any(is_used)
}

/// Only one that no tool is known to act on, and that no file of the project among the inputs names.
pub fn may_ignore_variable(name: &str, descriptor: &Descriptor, site: &Site) -> bool {
    let names_it = |input: &Input| {
        let path = site.root.join(&input.path);
        script(&path, lstat(&path), &site.root).is_some_and(|code| text::has_word(&code, name.as_bytes()))
    };
    !is_listed(name.as_bytes(), STEER_TOOLS) && !own(descriptor).any(names_it)
}
