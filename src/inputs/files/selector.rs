//! The files that `each` and `warm` mean by a path or a glob.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::{fs, io, thread};

use super::repository::{Listing, Repository};
use super::snapshot::Kind;
use super::unignored::{self, Directory};
use super::walk::Glob;
use super::zones::Zones;
use crate::base::pattern;
use crate::base::site::below;

pub struct Selector {
    zones: Zones,
    /// By work tree, so that git is asked at most twice however many words there are.
    listings: Mutex<HashMap<PathBuf, Listing>>,
}

#[derive(Default)]
pub struct Selection {
    /// Sorted, and spelled as the word spells them.
    pub files: Vec<PathBuf>,
    /// Why files may be missing.
    pub gaps: Vec<String>,
}

impl Selector {
    pub fn new(zones: Zones) -> Self {
        Self { zones, listings: Mutex::default() }
    }

    /// A file that is named outright is taken even if git ignores it.
    pub fn select(&self, word: &OsStr) -> Selection {
        let is_file = fs::metadata(word).is_ok_and(|meta| !meta.is_dir());
        let named = is_file.then(|| PathBuf::from(word));
        if word.is_empty() || (is_file && !pattern::may_be_stray(word)) {
            return Selection { files: named.into_iter().collect(), gaps: Vec::new() };
        }
        let means_directories = word.as_encoded_bytes().ends_with(b"/") && !Path::new(word).exists();
        let word: OsString = if means_directories { Path::new(word).join("**/*").into() } else { word.into() };
        let glob = Glob::new(Path::new(""), &word);
        let is_own = |path: &Path| !self.zones.is_store(&self.zones.site.cwd.join(path));
        let (walked, mut listed) = thread::scope(|scope| {
            let ask = || self.ask_git(glob.top(), glob.depth());
            let asked = thread::Builder::new().spawn_scoped(scope, ask);
            let walked = walk(&glob, is_own);
            (walked, asked.ok().and_then(|asked| asked.join().ok()).unwrap_or_else(ask))
        });
        // The walk only imitates git's rules, and knows nothing of what is tracked.
        let seen: HashSet<_> = walked.files.iter().map(|path| path.as_os_str()).collect();
        listed.files.retain(|path| {
            !seen.contains(path.as_os_str())
                && glob.matches(path)
                && is_own(path)
                && path.metadata().is_ok_and(|meta| !meta.is_dir())
        });
        let found = walked.files.into_iter().chain(listed.files).map(|path| glob.spell(path));
        let mut files: Vec<_> = found.chain(named).collect();
        files.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        Selection { files, gaps: [walked.gaps, listed.gaps].concat() }
    }

    /// What git does not ignore below `top`.
    fn ask_git(&self, top: &Path, depth: Option<usize>) -> Selection {
        let Ok(real) = top.canonicalize() else { return Selection::default() };
        let Some(repository) = Repository::around(&real).filter(|_| real.is_dir()) else { return Selection::default() };
        let mut listings = self.listings.lock().unwrap_or_else(PoisonError::into_inner);
        let (listing, gaps) = match listings.remove(&repository.work_tree) {
            Some(listing) if listing.covers(&real, depth) => (listing, Vec::new()),
            earlier => {
                let listing = if earlier.is_some() {
                    Listing::of(&repository.work_tree, None)
                } else {
                    Listing::of(&real, depth)
                };
                let gap = |dir: &PathBuf| {
                    let dir = self.zones.site.shown(dir).display();
                    format!("`git ls-files` fails in {dir}, so tracked files that match an ignore rule are left out")
                };
                let gaps = listing.failed.iter().map(gap).collect();
                (listing, gaps)
            }
        };
        let files = listing.below(&real).map(|inner| top.join(inner)).collect();
        listings.insert(repository.work_tree, listing);
        Selection { files, gaps }
    }
}

/// The files that the glob matches, and that no ignore file rules out.
fn walk(glob: &Glob, keep: impl Fn(&Path) -> bool) -> Selection {
    let gap = |dir: &Path, error: io::Error| {
        let is_absent = matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory);
        (!is_absent).then(|| format!("{}: {error}", dir.display()))
    };
    let real = match glob.top().canonicalize() {
        Ok(real) => real,
        Err(error) => return Selection { files: Vec::new(), gaps: gap(glob.top(), error).into_iter().collect() },
    };
    let (spelled, mut gaps) = (|path: &Path| glob.top().join(below(path, &real).unwrap_or(path)), Vec::new());

    let files = unignored::walk(
        &real,
        glob.depth(),
        |path| keep(&spelled(path)),
        |Directory { path, kept, error, .. }| {
            gaps.extend(error.and_then(|error| gap(&spelled(path), error)));
            let is_dir = |path: &Path, kind| kind == Kind::Directory || (kind == Kind::Symlink && path.is_dir());
            let files = kept.iter().filter(|(path, kind)| !is_dir(path, *kind));
            files.map(|(path, _)| spelled(path)).filter(|path| glob.matches(path)).collect()
        },
    );
    Selection { files, gaps }
}
