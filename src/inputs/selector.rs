//! The files that `each` and `warm` mean by a path or a glob.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::{fs, thread};

use super::walk::{Glob, Ignored, walk};
use super::zones::Zones;
use crate::git::Repository;

pub struct Selector {
    zones: Zones,
    /// By work tree, so that git is asked once however many words there are.
    tracked: Mutex<HashMap<PathBuf, Vec<PathBuf>>>,
}

impl Selector {
    pub fn new(zones: Zones) -> Self {
        Self { zones, tracked: Mutex::default() }
    }

    /// Sorted, and spelled as `word` spells them. A file that is named outright is taken even if
    /// git ignores it.
    pub fn select(&self, word: &OsStr) -> Vec<PathBuf> {
        if word.is_empty() {
            return Vec::new();
        }
        if fs::metadata(word).is_ok_and(|meta| !meta.is_dir()) {
            return vec![word.into()];
        }
        let glob = Glob::new(Path::new(""), word);
        let is_own = |path: &Path| !self.zones.is_store(&self.zones.site.cwd.join(path));
        let (walked, tracked) = thread::scope(|scope| {
            let ask = || self.tracked_but_ignored(glob.top());
            let asked = thread::Builder::new().spawn_scoped(scope, ask);
            let walked = walk(glob.top(), glob.depth(), Ignored::Skip, &is_own);
            (walked, asked.ok().and_then(|asked| asked.join().ok()).unwrap_or_else(ask))
        });
        let found = walked.into_iter().filter(|found| !found.is_dir).map(|found| found.path).chain(tracked);
        let mut files: Vec<_> =
            found.filter(|path| glob.matches(path) && !path.is_dir()).map(|path| glob.spell(path)).collect();
        files.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        files
    }

    /// git does not ignore a file that it tracks, whatever its rules say.
    fn tracked_but_ignored(&self, top: &Path) -> Vec<PathBuf> {
        let Ok(real) = top.canonicalize() else { return Vec::new() };
        let Some(repository) = Repository::around(&real) else { return Vec::new() };
        let mut known = self.tracked.lock().unwrap_or_else(PoisonError::into_inner);
        let tracked = known.entry(repository.work_tree.clone()).or_insert_with(|| repository.tracked_but_ignored());
        let below = tracked.iter().filter_map(|path| Some(top.join(path.strip_prefix(&real).ok()?)));
        below.filter(|path| path.exists()).collect()
    }
}
