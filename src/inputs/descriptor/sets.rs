//! Inputs that are a whole set of files: a glob's matches, or the work tree.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs};

use serde::{Deserialize, Serialize};

use crate::base::digest::{Digest, Short};
use crate::base::pattern::{self, PathPatterns};
use crate::base::site::{below, last_name};
use crate::inputs::descriptor::input::View;
use crate::inputs::files::bookkeeping::Lines;
use crate::inputs::files::repository::Repository;
use crate::inputs::files::snapshot;
use crate::inputs::files::snapshot::{Kind, lstat};
use crate::inputs::files::unignored::{self, Directory};
use crate::inputs::files::walk::{Glob, walk};
use crate::inputs::files::zones::Zones;
use crate::tools::callers::SEARCH_PATH;
use crate::tools::{registry, suites};

/// Where projects keep the settings that they do not commit.
const SETTINGS: &str = ".env*";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Set {
    /// Relative to the working directory. A directory that matches stands for all in it.
    Glob(OsString),
    /// The project, less what git ignores, but with the ignored files that checks commonly read.
    WorkTree,
    /// What a glob matches below the parent of each directory on `PATH`.
    BesidePrograms(String),
    /// As `WorkTree`, with all bookkeeping but that on these lines, whether git ignores it or not.
    Work(Lines),
    /// The entries of git's index, as one name.
    Staged,
    /// The modules in the work tree that an import of one of these names could lead to.
    Namesakes(BTreeSet<String>),
}

impl Set {
    pub fn is_work_tree(&self) -> bool {
        matches!(self, Self::WorkTree | Self::Work(_))
    }

    /// Absolute, and sorted by their bytes.
    pub fn members(&self, zones: &Zones) -> Vec<PathBuf> {
        let mut paths: Vec<_> = match self {
            Self::Glob(glob) => {
                let glob = Glob::new(&zones.site.cwd, glob);
                let mut found = walk(glob.top(), None, &|path| !zones.is_store_file(path));
                found.retain(|found| found.ancestors().any(|path| glob.matches(path)));
                found
            }
            Self::WorkTree => return work_tree(zones, None).members,
            Self::Work(hidden) => return work_tree(zones, Some(*hidden)).members,
            Self::Namesakes(names) => WorkNames::list(zones).namesakes(names),
            Self::Staged => {
                let staged = Repository::around(&zones.site.root).and_then(|repository| repository.staged());
                vec![Digest::of(&staged).to_string().into()]
            }
            Self::BesidePrograms(glob) => {
                let dirs: Vec<_> = env::var_os(SEARCH_PATH).iter().flat_map(env::split_paths).collect();
                let prefixes: BTreeSet<_> = dirs.iter().filter_map(|dir| dir.parent()?.canonicalize().ok()).collect();
                prefixes.iter().flat_map(|prefix| expand(prefix, &[glob])).collect()
            }
        };
        paths.sort_unstable_by(|one, other| one.as_os_str().cmp(other.as_os_str()));
        paths.dedup();
        paths
    }
}

pub struct Tree {
    pub members: Vec<PathBuf>,
    /// The tops of the known tools' caches that git does not ignore.
    pub caches: Vec<PathBuf>,
}

pub fn is_hidden(path: &Path, hidden: Lines, zones: &Zones) -> bool {
    let list = zones.bookkeeping();
    hidden != Lines::NONE
        && (list.may_hold(path) || list.of(path) != Lines::NONE)
        && lstat(path).is_ok_and(|stat| list.hides(path, stat.kind, hidden))
}

pub fn work_tree(zones: &Zones, hidden: Option<Lines>) -> Tree {
    let (root, caches) = (&zones.site.root, RefCell::new(Vec::new()));
    let store_name = Path::new(zones.site.store_dir).file_name();
    let is_default_store =
        |dir: &Path| last_name(dir) == store_name && zones.holds_store(dir) && dir.ends_with(zones.site.store_dir);
    let shown = |path: &Path| {
        let is_cache = zones.is_known_cache(path);
        caches.borrow_mut().extend(is_cache.then(|| path.to_owned()));
        !is_cache && zones.shows(path, Kind::File, View::Tidy) && !is_default_store(path)
    };
    // The store's directories appear with the store, and git knows no empty directory.
    let is_for_store = |dir: &Path| dir != root && (dir.ends_with("artifacts") || zones.holds_store(dir));
    let globs: Vec<_> = registry::installers().flat_map(|tool| tool.stamps.0).copied().chain([SETTINGS]).collect();
    let starts = PathPatterns::new(globs.iter().filter_map(|glob| glob.split('/').next()), &zones.site);
    let mut members = unignored::walk(root, None, shown, |Directory { path: dir, names, mut kept, .. }| {
        kept.retain(|(path, kind)| *kind != Kind::Directory || !is_for_store(path));
        let mut members: Vec<_> = kept.into_iter().map(|(path, _)| path).collect();
        if !is_for_store(dir) && names.iter().any(|(name, _)| starts.matches(name.as_ref())) {
            members.extend(expand(dir, &globs).into_iter().filter(|path| shown(path)));
        }
        if hidden.is_some() && dir == root {
            add_bookkeeping(root, zones, &mut members);
        }
        let is_near = dir == root || zones.bookkeeping().may_hold(dir);
        let is_listed = |path: &Path| is_near || zones.bookkeeping().matches(path);
        members.retain(|path| !hidden.is_some_and(|hidden| is_listed(path) && is_hidden(path, hidden, zones)));
        members
    });
    members.sort_by(|one, other| one.as_os_str().cmp(other.as_os_str()));
    members.dedup_by(|one, other| one.as_os_str() == other.as_os_str());
    Tree { members, caches: caches.into_inner() }
}

fn add_bookkeeping(dir: &Path, zones: &Zones, members: &mut Vec<PathBuf>) {
    for (name, kind) in snapshot::names(dir).unwrap_or_default() {
        match (dir.join(name), kind) {
            (path, _) if !zones.is_work(&path) => {}
            (path, Kind::Directory) if zones.bookkeeping().may_hold(&path) => add_bookkeeping(&path, zones, members),
            (path, Kind::File) if zones.bookkeeping().of(&path) != Lines::NONE => members.push(path),
            _ => {}
        }
    }
}

/// The project, less what git ignores.
pub fn work_files(zones: &Zones) -> Vec<PathBuf> {
    let paths = |dir: Directory| dir.kept.into_iter().map(|(path, _)| path).collect();
    unignored::walk(&zones.site.root, None, |path| zones.is_work(path), paths)
}

/// The names in each directory that git does not ignore, the ignored ones too.
pub struct WorkNames {
    all: Vec<PathBuf>,
    pub links: Vec<PathBuf>,
}

impl WorkNames {
    pub fn list(zones: &Zones) -> Self {
        let mut links = Vec::new();
        let paths = |dir: Directory| {
            let entries = dir.names.iter().map(|(name, kind)| (dir.path.join(name), *kind));
            let note = |(path, kind): (PathBuf, Kind)| {
                links.extend((kind == Kind::Symlink && !zones.bookkeeping().matches(&path)).then(|| path.clone()));
                path
            };
            entries.filter(|(path, _)| zones.is_work(path)).map(note).collect()
        };
        let all = unignored::walk(&zones.site.root, None, |path| zones.is_work(path), paths);
        Self { all, links }
    }

    /// A link to a directory is among them, since any name may lie behind it.
    pub fn namesakes(&self, names: &BTreeSet<String>) -> Vec<PathBuf> {
        // A plugin or a transformer can make a module of any kind of file.
        let is_namesake = |path: &&PathBuf| {
            !suites::is_snapshot(path) && suites::import_names(path).is_some_and(|name| names.contains(&name))
        };
        let linked = self.links.iter().filter(|link| link.is_dir());
        let mut paths: Vec<_> = self.all.iter().filter(is_namesake).chain(linked).cloned().collect();
        paths.sort_unstable_by(|one, other| one.as_os_str().cmp(other.as_os_str()));
        paths.dedup();
        paths
    }
}

/// Lists only the directories that the globs lead through.
fn expand(dir: &Path, globs: &[&str]) -> Vec<PathBuf> {
    let mut found = Vec::new();
    let parts = globs.iter().map(|glob| glob.split_once('/').unwrap_or((glob, "")));
    if parts.clone().any(|(first, _)| pattern::is_glob(first)) {
        for name in fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.file_name()) {
            let rests: Vec<_> =
                parts.clone().filter(|(first, _)| pattern::matches(first, &name)).map(|(_, rest)| rest).collect();
            match rests.as_slice() {
                [] => {}
                rests if rests.contains(&"") => found.push(dir.join(name)),
                rests => found.extend(expand(&dir.join(name), rests)),
            }
        }
        return found;
    }
    for (path, rest) in parts.map(|(first, rest)| (dir.join(first), rest)).filter(|(path, _)| path.exists()) {
        found.extend(if rest.is_empty() { vec![path] } else { expand(&path, &[rest]) });
    }
    found
}

pub fn has(members: &[PathBuf], path: &Path) -> bool {
    members.binary_search_by(|it| it.as_os_str().cmp(path.as_os_str())).is_ok()
}

pub fn digest(members: &[PathBuf], zones: &Zones) -> Short {
    Short::of(
        &members
            .iter()
            .map(|path| below(path, &zones.site.root).unwrap_or(path).as_os_str().as_encoded_bytes())
            .collect::<Vec<_>>(),
    )
}
