//! `PATH` counts by its effect: another one serves if it leads each name that was looked up to the same program.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{env, fs};

use serde::{Deserialize, Serialize};

use super::input::{Depth, Probe};
use super::needs::Needs;
use crate::base::digest::{Digest, Tag};
use crate::base::site::Site;
use crate::base::text;
use crate::inputs::files::resolve::{Follow, Step, Walker, resolve};
use crate::inputs::files::snapshot::{Found, lstat};
use crate::inputs::key::environment::{Variable, relative};
use crate::tools::callers::SEARCH_PATH;
use crate::tools::{Command, Trait};

/// With more working directories than these, a relative entry could have meant too many things.
const MAX_STARTS: usize = 32;
/// A script of this size can do little but start another program.
const TRAMPOLINE: u64 = 512;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Search {
    path: Variable,
    /// The run's working directories, relative to the root where they lie in it. Empty if there were too many.
    starts: Vec<OsString>,
    lookups: Vec<Lookup>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Lookup {
    name: OsString,
    /// The run looked on after a match, as `which -a` does.
    exhaustive: bool,
    found: Tag,
}

fn entries(site: &Site) -> Vec<PathBuf> {
    site.var(SEARCH_PATH).iter().flat_map(env::split_paths).collect()
}

impl Search {
    /// `None` if the run needs this very `PATH`.
    pub fn of(needs: &mut Needs, site: &Site) -> Option<Self> {
        let entries = entries(site);
        let mut starts: Vec<_> =
            needs.working_dirs.iter().chain([&site.cwd]).cloned().collect::<BTreeSet<_>>().into_iter().collect();
        if starts.len() > MAX_STARTS {
            starts.clear();
        }
        let (mut ways, mut places) = (Ways::default(), HashMap::new());
        for (place, entry) in entries.iter().enumerate() {
            let bases = if entry.is_absolute() { std::slice::from_ref(&site.root) } else { &starts };
            for (dir, _) in bases.iter().filter_map(|start| resolve(start, entry, Follow::Yes, &mut ways)) {
                places.entry(dir).or_insert(place);
            }
        }
        let is_listed = |dir: &PathBuf| {
            needs.paths.get(dir).is_some_and(|it| matches!(it.probe.depth, Depth::Listing(_)))
                && !needs.script_dirs.contains(dir)
        };
        if entries.is_empty() || places.keys().any(is_listed) || !can_follow(&entries, &starts) {
            return None;
        }

        // For each name, the place on PATH of its first match and of the last look.
        let mut names: BTreeMap<OsString, (usize, usize)> = BTreeMap::new();
        for (path, wanted) in &mut needs.paths {
            let (Some(&place), Some(name)) = (path.parent().and_then(|dir| places.get(dir)), path.file_name()) else {
                continue;
            };
            let is_there = wanted.first.as_ref().is_none_or(|first| first.found.is_ok());
            let (first_match, last_look) = names.entry(name.into()).or_insert((usize::MAX, 0));
            (*first_match, *last_look) =
                (if is_there { place.min(*first_match) } else { *first_match }, place.max(*last_look));
            if is_there
                && !path.starts_with(&site.root)
                && stand_in(path).is_some_and(|it| it != path.as_os_str().as_bytes())
            {
                wanted.probe = Probe { depth: Depth::OnPath, ..Probe::NODE };
            }
        }
        let on_the_way = ways.0.iter().chain(places.keys()).flat_map(|path| path.ancestors());
        for path in on_the_way.filter(|path| !path.starts_with(&site.root) && !site.root.starts_with(path)) {
            let is_there = |first: &crate::inputs::files::snapshot::Snapshot| first.found.is_ok();
            if let Some(wanted) = needs
                .paths
                .get_mut(path)
                .filter(|it| it.probe == Probe::NODE && it.first.as_ref().is_some_and(is_there))
            {
                wanted.probe.depth = Depth::OnPath;
            }
        }
        let lookup = |(name, (first_match, last_look)): (OsString, (usize, usize))| {
            let exhaustive = last_look > first_match;
            Lookup { found: look_up(&name, exhaustive, &entries, &starts, site), name, exhaustive }
        };
        Some(Self {
            path: Variable::current(SEARCH_PATH.into(), site),
            lookups: names.into_iter().map(lookup).collect(),
            starts: starts.iter().map(|start| site.shown(start).into()).collect(),
        })
    }

    pub fn has_same_path(&self, site: &Site) -> bool {
        self.path.is_current(site)
    }

    /// The names that the present `PATH` leads elsewhere. `None` if there is no telling.
    pub fn differences<'a>(&'a self, site: &'a Site) -> Option<impl Iterator<Item = String> + 'a> {
        let (entries, starts): (_, Vec<_>) =
            (entries(site), self.starts.iter().map(|start| site.root.join(start)).collect());
        (!entries.is_empty() && can_follow(&entries, &starts)).then(|| {
            let differs = move |it: &&Lookup| look_up(&it.name, it.exhaustive, &entries, &starts, site) != it.found;
            self.lookups.iter().filter(differs).map(|it| text::lossy(&it.name))
        })
    }
}

fn can_follow(entries: &[PathBuf], starts: &[PathBuf]) -> bool {
    !starts.is_empty() || entries.iter().all(|entry| entry.is_absolute())
}

/// What the name leads to, from each of the working directories.
fn look_up(name: &OsStr, exhaustive: bool, entries: &[PathBuf], starts: &[PathBuf], site: &Site) -> Tag {
    let from = |start: &PathBuf| {
        let (files, mut found) = (entries.iter().map(|entry| start.join(entry).join(name)), Vec::new());
        for file in files.filter(|file| lstat(file).is_ok()).take(if exhaustive { usize::MAX } else { 1 }) {
            let identity = identity(&file, site);
            found.extend((!found.contains(&identity)).then_some(identity));
        }
        found
    };
    let starts =
        if entries.iter().all(|entry| entry.is_absolute()) { std::slice::from_ref(&site.root) } else { starts };
    Tag::of(&starts.iter().map(from).collect::<BTreeSet<_>>())
}

/// The same for two files on `PATH` that are one program. A link to a program is in general another
/// one: an interpreter finds its virtual environment beside the link.
pub fn identity(file: &Path, site: &Site) -> Vec<u8> {
    let identity = stand_in(file).or_else(|| in_real_dir(file)).unwrap_or_else(|| file.as_os_str().as_bytes().to_vec());
    relative(OsStr::from_bytes(&identity), site)
}

fn in_real_dir(file: &Path) -> Option<Vec<u8>> {
    Some(file.parent()?.canonicalize().ok()?.join(file.file_name()?).into_os_string().into_encoded_bytes())
}

/// What stands for a program whose place means nothing to it.
fn stand_in(file: &Path) -> Option<Vec<u8>> {
    let size = fs::metadata(file).ok().filter(|meta| meta.is_file())?.len();
    if size > TRAMPOLINE {
        let is_relocatable = Command::new(&[file.into()]).is(Trait::Relocatable);
        return is_relocatable
            .then(|| file.canonicalize().ok())?
            .map(|real| real.into_os_string().into_encoded_bytes());
    }
    // Some package managers write such scripts into a new directory for each call.
    let script = fs::read(file).ok()?;
    let only_starts = script
        .strip_prefix(b"#!/bin/sh\n")?
        .trim_ascii_start()
        .strip_prefix(b"exec \"")?
        .strip_suffix(b" \"$@\"\n")?
        .trim_ascii_end()
        .strip_suffix(b"\"")?;
    if only_starts.starts_with(b"/") && !only_starts.iter().any(|byte| b"\"$`\n".contains(byte)) {
        return in_real_dir(OsStr::from_bytes(only_starts).as_ref());
    }
    (only_starts.starts_with(b"/") && !only_starts.iter().any(|byte| b"$`\n".contains(byte)))
        .then(|| Digest::of_bytes(&script).to_string().into_bytes())
}

/// The symlinks on the way to the directories of `PATH`.
#[derive(Default)]
struct Ways(Vec<PathBuf>);

impl Walker for Ways {
    fn step(&mut self, path: &Path, step: Step, _: Found) {
        self.0.extend((step == Step::Symlink).then(|| path.to_owned()));
    }
}
