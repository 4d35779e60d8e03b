//! Inputs that are a whole set of files: a glob's matches, or the work tree.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::input::View;
use super::walk::{Glob, Ignored, walk};
use super::zones::Zones;
use crate::base::digest::Short;
use crate::base::site::STORE_DIR;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Set {
    /// Relative to the working directory. A directory that matches stands for all in it.
    Glob(OsString),
    /// The project, less what git ignores.
    WorkTree,
}

impl Set {
    /// Absolute and sorted.
    pub fn members(&self, zones: &Zones) -> Vec<PathBuf> {
        let found = match self {
            Self::Glob(glob) => {
                let glob = Glob::new(&zones.site.cwd, glob);
                let mut found = walk(glob.top(), None, Ignored::Keep, &|path| !zones.is_store_file(path)).found;
                found.retain(|found| found.path.ancestors().any(|path| glob.matches(path)));
                found
            }
            Self::WorkTree => {
                let is_default_store = |dir: &Path| zones.holds_store(dir) && dir.ends_with(STORE_DIR);
                let shown = |path: &Path| zones.shows(path, View::Tidy) && !is_default_store(path);
                let mut found = walk(&zones.site.root, None, Ignored::Skip, &shown).found;
                // The store's directories appear with the store, and git knows no empty directory.
                let is_for_store = |dir: &Path| dir.ends_with("artifacts") || zones.holds_store(dir);
                found.retain(|found| !found.is_dir || !is_for_store(&found.path));
                found
            }
        };
        let mut paths: Vec<_> = found.into_iter().map(|found| found.path).collect();
        paths.sort();
        paths
    }
}

pub fn digest(members: &[PathBuf], zones: &Zones) -> Short {
    Short::of(&members.iter().map(|path| zones.site.shown(path).as_os_str()).collect::<Vec<_>>())
}
