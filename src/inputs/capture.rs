//! Turns the paths that a run depended on into a descriptor, unless one changed meanwhile.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::descriptor::{Descriptor, Tie};
use super::disk::Disk;
use super::environment::Variable;
use super::input::{Depth, Fingerprint, Input, MAX_INPUTS, Place, Probe, Times};
use super::portable::{self, Mentions};
use super::resolve::{Follow, Step, Walker, resolve};
use super::sets::{self, Set};
use super::snapshot::{Found, Kind, Snapshot};
use super::zones::Zones;
use crate::policy::Refusal;

/// Larger listings keep only their digest.
const MAX_NAMES: usize = 200;

#[derive(Clone, Debug, PartialEq)]
pub struct Wanted {
    pub probe: Probe,
    /// As the run found it. `None` for what the run itself left behind.
    pub first: Option<Snapshot>,
    /// The run made and removed entries in this directory, so its times say nothing.
    pub own_changes: bool,
}

/// What a run depends on, before its fingerprints are taken.
#[derive(Debug, Default)]
pub struct Wants {
    pub paths: BTreeMap<PathBuf, Wanted>,
    pub variables: BTreeSet<String>,
    pub ties: BTreeSet<Tie>,
    sets: Vec<(Set, Vec<PathBuf>)>,
    /// The store changes with every call, so a result that depends on it never holds again.
    pub names_store: bool,
}

impl Wants {
    /// An earlier snapshot of the same path is kept.
    pub fn insert(&mut self, path: PathBuf, new: Wanted) {
        let Some(old) = self.paths.get_mut(&path) else { return drop(self.paths.insert(path, new)) };
        old.probe = old.probe.and(new.probe);
        old.own_changes |= new.own_changes;
        match (&mut old.first, new.first) {
            (Some(old), Some(new)) => {
                old.digest = old.digest.or(new.digest);
                old.names = old.names.take().or(new.names);
            }
            (old, new) => *old = old.take().or(new),
        }
    }

    pub fn merge(&mut self, other: Self) {
        other.paths.into_iter().for_each(|(path, wanted)| self.insert(path, wanted));
        self.variables.extend(other.variables);
        self.ties.extend(other.ties);
        self.sets.extend(other.sets);
        self.names_store |= other.names_store;
    }

    /// What lies behind the root's `..` differs between checkouts, and may be the root again, by name.
    pub fn leave_root(&mut self) {
        self.ties.extend([Tie::Parent, Tie::RootName]);
    }

    /// Adds `path` as it is now, with every symlink that leads there. Returns where that is.
    pub(super) fn add(&mut self, path: &Path, probe: Probe, zones: &Zones) -> Option<(PathBuf, Found)> {
        let mut way = Way { wants: self, root: &zones.site.root };
        let (path, found) = resolve(&zones.site.cwd, path, Follow::Yes, &mut way)?;
        if zones.is_store_file(&path) {
            self.names_store = true;
        } else {
            let mut first = Snapshot::of(found);
            match probe.depth {
                Depth::Listing(_) => first.keep_names(&path),
                _ if probe != Probe::EXISTS && probe != Probe::NODE => first.keep_content(&path),
                _ => {}
            }
            self.insert(path.clone(), Wanted { probe, first: Some(first), own_changes: false });
        }
        Some((path, found))
    }

    pub(super) fn add_set(&mut self, set: Set, probe: Probe, zones: &Zones) -> Result<(), Refusal> {
        let members = set.members(zones);
        if members.len() > MAX_INPUTS {
            return Err(Refusal::TooManyInputs);
        }
        for path in &members {
            self.add(path, if path.is_dir() { Probe::NODE } else { probe }, zones);
        }
        self.sets.push((set, members));
        Ok(())
    }

    pub fn capture(self, disk: &mut Disk, mentions: Mentions) -> Result<Descriptor, Refusal> {
        if self.paths.len() > MAX_INPUTS {
            return Err(Refusal::TooManyInputs);
        }
        if self.names_store {
            return Err(Refusal::UsedStore);
        }
        let zones = disk.zones;
        let changed = |path: &Path| Refusal::InputChanged(zones.site.shown(path).to_owned());
        let mut sets = Vec::new();
        for (set, before) in self.sets {
            let after = set.members(zones);
            let odd = |a: &[PathBuf], b: &[PathBuf]| a.iter().find(|p| b.binary_search(p).is_err()).map(|p| changed(p));
            if let Some(refusal) = odd(&after, &before).or_else(|| odd(&before, &after)) {
                return Err(refusal);
            }
            sets.push((set, sets::digest(&after, zones)));
        }
        disk.forget();
        let inputs =
            self.paths.into_iter().map(|(path, wanted)| settle(&path, wanted, disk).ok_or_else(|| changed(&path)));
        let (inputs, ties) = portable::place(inputs.collect::<Result<_, _>>()?, self.ties, mentions, &zones.site);
        Ok(Descriptor { inputs, sets, ties, variables: self.variables.into_iter().map(Variable::current).collect() })
    }
}

/// `None` if the path is no longer as the run found it.
fn settle(path: &Path, wanted: Wanted, disk: &mut Disk) -> Option<Input> {
    let Wanted { mut probe, first, mut own_changes } = wanted;
    if disk.zones.holds_store(path) {
        (probe.times, own_changes) = (Times::None, true);
    }
    // A stamp cannot vouch for content that was written within the same tick of the clock.
    if first.as_ref().is_some_and(|first| first.digest.is_some()) && probe.times != Times::None {
        probe = probe.and(Probe::CONTENT);
    }
    let (found, signature) = disk.look(path);
    let trusted = found.is_ok_and(|stat| !stat.is_racy());
    let fingerprint = disk.fingerprint(path, probe, found);
    let listing = match probe.depth {
        Depth::Listing(view) => disk.names(path, view).map(|names| (names, view)),
        _ => None,
    };
    if let Some(first) = first {
        let body = if let Fingerprint::Node { body, .. } = fingerprint { body } else { None };
        let exact =
            probe.times != Times::None || (body.is_some() && !(own_changes && first.kind() == Some(Kind::Directory)));
        let same_names = match (&listing, &first.names) {
            (Some((names, view)), Some(before)) => disk.visible(path, before.clone(), *view) == *names,
            _ => true,
        };
        let same_content = first.digest.is_none() || body.is_none() || first.digest == body;
        if !(first.same_node(&found) && (!exact || first.found == found) && same_names && same_content) {
            return None;
        }
    }
    let mut names = OsString::new();
    if let Some((listed, _)) = listing.filter(|(listed, _)| listed.len() <= MAX_NAMES)
        && path.starts_with(&disk.zones.site.root)
    {
        names.push("/");
        listed.iter().for_each(|(name, _)| names.extend([name.as_os_str(), "/".as_ref()]));
    }
    let signature = signature.filter(|_| trusted);
    Some(Input { place: Place::Absolute, path: path.to_owned(), probe, fingerprint, signature, names })
}

struct Way<'a> {
    wants: &'a mut Wants,
    root: &'a Path,
}

impl Walker for Way<'_> {
    fn step(&mut self, path: &Path, step: Step, found: Found) {
        if step == Step::Leave && path == self.root {
            self.wants.leave_root();
        }
        let wanted = Wanted { probe: Probe::NODE, first: Some(Snapshot::of(found)), own_changes: false };
        self.wants.insert(path.to_owned(), wanted);
    }
}
