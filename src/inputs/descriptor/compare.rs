//! All that an entry depends on beyond its key. The comparison that decides a hit is also the one
//! that explains a miss.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::disk::Disk;
use super::input::{Depth, Difference, Input, Place};
use super::sets::{self, Set};
use crate::base::clock::Timestamp;
use crate::base::digest::Short;
use crate::base::site::Site;
use crate::inputs::files::cursor::Cursor;
use crate::inputs::files::snapshot::{Kind, Stat, lstat};
use crate::inputs::key::environment::Variable;

/// With more inputs, a second thread saves more than it costs.
const LARGE_TREE: usize = 1000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Descriptor {
    /// The project's own come first: they are the likeliest to have changed.
    pub inputs: Vec<Input>,
    pub sets: Vec<(Set, Short)>,
    pub ties: Vec<(Tie, Short)>,
    /// The callers' variables that the run showed interest in.
    pub variables: Vec<Variable>,
}

/// A part of the site that must be the same, because the result cannot move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Tie {
    Root,
    RootName,
    Parent,
    Home,
}

impl Tie {
    pub fn value(self, site: &Site) -> Option<&OsStr> {
        match self {
            Self::Root => Some(site.root.as_os_str()),
            Self::RootName => site.root.file_name(),
            Self::Parent => site.root.parent().map(Path::as_os_str),
            Self::Home => site.home.as_deref().map(Path::as_os_str),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    Path(PathBuf, Difference),
    Moved(Tie),
    Variable(String),
    /// `PATH` leads elsewhere for this name.
    Lookup(String),
    TempDir,
    /// Something that an unwatched resolver may find has come or gone.
    Namesake,
    /// The entry was recorded under a sandbox that fails some calls.
    Sandbox,
}

impl Descriptor {
    /// What no longer holds, up to `limit` items. Nothing means that all of it does.
    pub fn changes(&self, disk: &mut Disk, other_search_path: bool, limit: usize) -> Vec<Change> {
        let site = &disk.zones.site;
        let moved = self.ties.iter().filter(|(tie, was)| Short::of(&tie.value(site)) != *was);
        let mut changes: Vec<_> = moved.map(|(tie, _)| Change::Moved(*tie)).collect();
        let variables = self.variables.iter().filter(|variable| !variable.is_current(site));
        for change in variables.map(|variable| Change::Variable(variable.culprit(&self.variables, site))) {
            changes.extend((!changes.contains(&change)).then_some(change));
        }

        let tree = self.sets.iter().map(|(set, _)| set).find(|set| set.is_work_tree());
        let tree = tree.filter(|_| self.inputs.len() > LARGE_TREE && changes.len() < limit);
        let are_same = tree.and_then(|tree| disk.scan(tree, &self.inputs)).unwrap_or_default();
        self.compare_inputs(disk, &are_same, other_search_path, limit, &mut changes);
        for (set, was) in &self.sets {
            if changes.len() < limit {
                let members = disk.members(set);
                if sets::digest(&members, disk.zones) == *was {
                    continue;
                }
                if *set == Set::Staged {
                    changes.push(Change::Path(".git/index".into(), Difference::Content));
                } else if let Set::Namesakes(_) = set {
                    changes.push(Change::Namesake);
                } else {
                    changes.extend(self.newcomer(&members, site).or_else(|| changes.is_empty().then(whole_tree)));
                }
            }
        }
        changes
    }

    fn compare_inputs(
        &self,
        disk: &mut Disk,
        are_same: &[bool],
        other_search_path: bool,
        limit: usize,
        changes: &mut Vec<Change>,
    ) {
        let site = &disk.zones.site;
        disk.make_room(self.inputs.len() - are_same.len());
        let (mut path, mut cursor) = (PathBuf::new(), Cursor::default());
        for (_, input) in self.inputs.iter().enumerate().filter(|(at, _)| are_same.get(*at) != Some(&true)) {
            if changes.len() >= limit {
                return;
            }
            if input.place == Place::Home && site.home.is_none() {
                changes.push(Change::Moved(Tie::Home));
            }
            for base in input.bases(site) {
                base.clone_into(&mut path);
                if !input.path.as_os_str().is_empty() {
                    path.push(&input.path);
                }
                let change = compare(input, &path, disk, &mut cursor);
                let may_go = other_search_path && input.probe.depth == Depth::OnPath;
                let change =
                    change.filter(|change| !(may_go && matches!(change, Change::Path(_, Difference::Removed))));
                changes.extend(change.filter(|change| !changes.contains(change)));
            }
        }
    }

    fn newcomer(&self, members: &[PathBuf], site: &Site) -> Option<Change> {
        let known = self.inputs.iter().flat_map(|input| input.bases(site).map(|base| base.join(&input.path)));
        let known: HashSet<_> = known.collect();
        // A glob may lead through `..` or a symlink, and inputs are real paths.
        let unknown = members.iter().filter(|path| !known.contains(*path));
        let unknown = unknown.filter(|_| !self.inputs.is_empty());
        let new = unknown.map(|path| path.canonicalize().unwrap_or(path.clone())).find(|real| !known.contains(real))?;
        Some(Change::Path(site.shown(&new).to_owned(), Difference::Appeared))
    }

    /// A cheap sign that one of its sources has changed after `since`. It decides no hit.
    pub fn is_touched_since(&self, since: Timestamp, root: &Path) -> bool {
        let own = self.inputs.iter().filter(|it| it.place == Place::Root && !it.probe.hides_bookkeeping());
        own.filter(|it| !matches!(it.probe.depth, Depth::Made | Depth::SharedState)).any(|input| {
            let is_telling = |stat: &Stat| stat.kind != Kind::Directory || input.probe.depth != Depth::Node;
            lstat(&root.join(&input.path)).is_ok_and(|stat| is_telling(&stat) && stat.has_changed_since(since))
        })
    }

    /// Without what is only meaningful, or only anyone's business, on this machine.
    pub fn portable(mut self) -> Self {
        for input in &mut self.inputs {
            (input.signature, input.names) = (None, OsString::new());
        }
        self
    }

    /// Adds this machine's stat signatures to a descriptor that came without them.
    pub fn sign(&mut self, disk: &mut Disk) {
        // A directory's signature says nothing of what becomes of one in it that is hidden.
        for input in self.inputs.iter_mut().filter(|it| it.place != Place::Above && !it.probe.hides_bookkeeping()) {
            let Some(base) = input.bases(&disk.zones.site).next() else { continue };
            let path = crate::base::site::tidy(&base.join(&input.path));
            let (found, signature) = disk.look(&path);
            let trusted = found.is_ok_and(|stat| !stat.is_racy())
                && disk.fingerprint(&path, input.probe, found) == input.fingerprint;
            input.signature = signature.filter(|_| trusted);
        }
    }

    /// The same for two descriptors that compare the same things.
    pub fn identity(&self) -> Short {
        let inputs = self.inputs.iter().map(|input| (input.place, input.path.as_os_str(), input.fingerprint));
        Short::of(&(inputs.collect::<Vec<_>>(), &self.sets, &self.ties, &self.variables))
    }
}

/// Whether one of the project's own, among a descriptor's inputs, has changed.
pub fn is_outdated(inputs: impl Iterator<Item = Input>, disk: &mut Disk) -> bool {
    let (root, mut cursor) = (&disk.zones.site.root, Cursor::default());
    let own = inputs.take_while(|input| input.place == Place::Root);
    own.filter(|input| input.probe.depth != Depth::OnPath && !input.path.as_os_str().is_empty())
        .any(|input| compare(&input, &root.join(&input.path), disk, &mut cursor).is_some())
}

fn whole_tree() -> Change {
    Change::Path(".".into(), Difference::Listing)
}

fn compare(input: &Input, path: &Path, disk: &mut Disk, cursor: &mut Cursor) -> Option<Change> {
    let (found, signature) = disk.look_along(path, cursor);
    if signature.is_some() && signature == input.signature {
        return None;
    }
    let now = disk.fingerprint(path, input.probe, found);
    let difference = input.fingerprint.difference(&now)?;
    if input.probe.depth == Depth::SharedState && disk.descends(path, &input.fingerprint, &now) {
        return None;
    }
    let (path, difference) = match difference {
        Difference::Listing => odd_name(input, path, disk).unwrap_or((path.to_owned(), difference)),
        _ => (path.to_owned(), difference),
    };
    Some(Change::Path(disk.zones.site.shown(&path).to_owned(), difference))
}

/// The first name that only one of the two listings has.
fn odd_name(input: &Input, dir: &Path, disk: &Disk) -> Option<(PathBuf, Difference)> {
    let Depth::Listing(view) = input.probe.depth else { return None };
    let was = input.names.as_bytes().strip_suffix(b"/")?.split(|&byte| byte == b'/');
    let was: Vec<_> = was.filter(|name| !name.is_empty()).map(OsStr::from_bytes).collect();
    let now = disk.names(dir, view)?;
    let now: Vec<_> = now.iter().map(|(name, _)| name.as_os_str()).collect();
    let new = now.iter().find(|name| !was.contains(name)).map(|name| (dir.join(name), Difference::Appeared));
    new.or_else(|| was.iter().find(|name| !now.contains(name)).map(|name| (dir.join(name), Difference::Removed)))
}
