//! What a trace is judged against: the call, the config, and the file system after the run.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::trace::Visit;
use crate::inputs::{Named, Snapshot, Zones, is_kernel_state};
use crate::settings::{Config, Scope};

/// A file up to this size is searched for variables, or hashed just in case.
pub const SMALL: u64 = 1 << 20;

/// The file system after the run.
pub trait Aftermath {
    fn now(&self, visit: &Visit) -> Snapshot;
    /// `path` and, if it is a directory, all below it.
    fn tree(&self, path: &Path) -> Vec<PathBuf>;
    /// The text of a small file that is not a binary.
    fn script(&self, path: &Path) -> Option<Vec<u8>>;
}

pub struct Context<'a> {
    pub zones: &'a Zones,
    pub named: &'a Named,
    pub config: &'a Config,
    pub scope: Scope,
    pub allow_network: bool,
    pub disk: &'a dyn Aftermath,
}

pub struct RealDisk;

impl Aftermath for RealDisk {
    fn now(&self, visit: &Visit) -> Snapshot {
        visit.first.retake(&visit.path)
    }

    fn tree(&self, path: &Path) -> Vec<PathBuf> {
        if !fs::symlink_metadata(path).is_ok_and(|meta| meta.is_dir()) {
            return vec![path.to_owned()];
        }
        let walk = ignore::WalkBuilder::new(path).standard_filters(false).build();
        walk.flatten().map(ignore::DirEntry::into_path).take(crate::inputs::MAX_INPUTS + 1).collect()
    }

    fn script(&self, path: &Path) -> Option<Vec<u8>> {
        let (file, mut text) = (crate::inputs::open(path).ok().filter(|_| !is_kernel_state(path))?, Vec::new());
        (&file).take(64).read_to_end(&mut text).ok().filter(|_| !text.contains(&0))?;
        file.take(SMALL).read_to_end(&mut text).ok().map(|_| text)
    }
}
