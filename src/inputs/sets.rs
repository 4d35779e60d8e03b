//! Inputs that are a whole set of files: a glob's matches, or the work tree.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::{fs, thread};

use ignore::WalkBuilder;
use serde::{Deserialize, Serialize};

use super::capture::MAX_INPUTS;
use super::input::View;
use super::zones::Zones;
use crate::digest::Short;
use crate::git::Repository;
use crate::pattern;
use crate::site::tidy;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Set {
    /// Relative to the working directory. A directory that matches stands for all in it.
    Glob(OsString),
    /// The project, less what git ignores.
    WorkTree,
}

#[derive(Clone, Copy, PartialEq)]
enum Ignored {
    Skip,
    Keep,
}

impl Set {
    /// Absolute and sorted. Stops a little past the limit on inputs.
    pub fn members(&self, zones: &Zones) -> Vec<PathBuf> {
        let mut paths = match self {
            Self::Glob(glob) => matching(&zones.site.cwd, glob, Ignored::Keep, |path| !zones.is_store(path)),
            Self::WorkTree => {
                let shown = |path: &Path| zones.shows(path, View::Tidy) && !zones.holds_store(path);
                let mut paths = walk(&zones.site.root, None, Ignored::Skip, &shown);
                // The store's parent appears with the store, and git knows no empty directory.
                paths.retain(|(path, is_dir)| !is_dir || !path.ends_with("artifacts"));
                paths
            }
        };
        paths.sort();
        paths.into_iter().map(|(path, _)| path).collect()
    }
}

pub fn digest(members: &[PathBuf], zones: &Zones) -> Short {
    Short::of(&members.iter().map(|path| zones.site.shown(path).as_os_str()).collect::<Vec<_>>())
}

/// The files that `each` takes `word` to mean, spelled as `word` spells them. A file that is
/// named outright is taken even if git ignores it.
pub fn select(word: &OsStr, is_store: impl Fn(&Path) -> bool) -> Vec<PathBuf> {
    if fs::metadata(word).is_ok_and(|meta| !meta.is_dir()) {
        return vec![word.into()];
    }
    let found = matching(Path::new(""), word, Ignored::Skip, |path| !is_store(path));
    found.into_iter().filter(|(path, is_dir)| !is_dir && !path.is_dir()).map(|(path, _)| path).collect()
}

fn matching(base: &Path, glob: &OsStr, ignored: Ignored, keep: impl Fn(&Path) -> bool) -> Vec<(PathBuf, bool)> {
    let literal = base.join(glob).exists();
    let names = || Path::new(glob).components();
    let fixed = names().take_while(|name| literal || !pattern::is_glob(name)).count();
    let start = tidy(&base.join(names().take(fixed).collect::<PathBuf>()));
    let rest: PathBuf = names().skip(fixed).collect();
    let is_here = start.as_os_str().is_empty();
    let top = if is_here { Path::new(".") } else { &start };
    // `each '*.d'` means files, so it need look no deeper than the pattern goes.
    let depth = (ignored == Ignored::Skip && !rest.as_os_str().is_empty() && !crate::text::contains(&rest, "**"))
        .then(|| rest.components().count());
    let mut found = thread::scope(|scope| {
        let tracked =
            (ignored == Ignored::Skip).then(|| thread::Builder::new().spawn_scoped(scope, || tracked_but_ignored(top)));
        let mut found = walk(top, depth, ignored, &keep);
        let tracked = tracked
            .map(|asked| asked.ok().and_then(|asked| asked.join().ok()).unwrap_or_else(|| tracked_but_ignored(top)));
        found.extend(tracked.into_iter().flatten().map(|path| (path, false)));
        found
    });
    found.retain_mut(|(path, _)| {
        let Ok(inner) = path.strip_prefix(top) else { return false };
        let reach = if ignored == Ignored::Skip { 1 } else { usize::MAX };
        let mut candidates = inner.ancestors().take(reach).filter(|part| !part.as_os_str().is_empty());
        let wanted = rest.as_os_str().is_empty() || candidates.any(|part| pattern::matches(&rest, part));
        if is_here {
            *path = inner.to_owned();
        }
        wanted
    });
    found
}

/// git does not ignore a file that it tracks, whatever its rules say.
fn tracked_but_ignored(top: &Path) -> Vec<PathBuf> {
    let Ok(real) = top.canonicalize() else { return Vec::new() };
    let tracked = Repository::around(&real).into_iter().flat_map(|repository| repository.tracked_but_ignored());
    tracked.filter(|path| path.exists()).filter_map(|path| Some(top.join(path.strip_prefix(&real).ok()?))).collect()
}

/// All below `top` but `.git`, with whether each is a directory.
fn walk(top: &Path, depth: Option<usize>, ignored: Ignored, keep: &dyn Fn(&Path) -> bool) -> Vec<(PathBuf, bool)> {
    let mut builder = WalkBuilder::new(top);
    builder.standard_filters(ignored == Ignored::Skip).hidden(false).ignore(false).max_depth(depth);
    builder.follow_links(ignored == Ignored::Keep).filter_entry(|entry| entry.file_name() != ".git");
    let mut dropped: Option<PathBuf> = None;
    let entries = builder.build().filter_map(Result::ok).filter(|entry| entry.depth() > 0).filter(|entry| {
        let inside = dropped.as_ref().is_some_and(|dir| entry.path().starts_with(dir));
        let kept = !inside && keep(entry.path());
        if !inside && !kept {
            dropped = Some(entry.path().to_owned());
        }
        kept
    });
    let entries = entries.map(|entry| (entry.file_type().is_some_and(|kind| kind.is_dir()), entry.into_path()));
    entries.map(|(is_dir, path)| (path, is_dir)).take(4 * MAX_INPUTS).collect()
}
