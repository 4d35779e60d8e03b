//! What a run depends on, before its fingerprints are taken.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::compare::{Descriptor, Tie};
use super::input::{Depth, MAX_INPUTS, Probe};
use super::sets::{Set, WorkNames};
use crate::base::digest::{Digest, Short, Tag};
use crate::base::site::{Site, tidy};
use crate::inputs::files::resolve::{Follow, Step, Walker, resolve};
use crate::inputs::files::snapshot::{Found, Kind, Snapshot, Stat, lstat};
use crate::inputs::files::zones::Zones;
use crate::policy::Refusal;
use crate::tools::suites;

#[derive(Clone, Debug, PartialEq)]
pub struct Need {
    pub probe: Probe,
    /// As the run found it. `None` for what the run itself left behind.
    pub first: Option<Snapshot>,
    /// The run made and removed entries in this directory, so its times say nothing.
    pub own_changes: bool,
}

impl Need {
    /// Whatever the run has left there.
    pub fn as_left(probe: Probe) -> Self {
        Self { probe, first: None, own_changes: true }
    }
}

/// Files that have been read already.
#[derive(Clone, Debug, Default)]
pub struct Known {
    /// By signature.
    pub digests: HashMap<Tag, Digest>,
    /// The paths of the root and the home directory, where one of the files holds them.
    pub samples: BTreeSet<Vec<u8>>,
}

impl Known {
    pub fn add(&mut self, stat: &Stat, digest: Digest, text: &[u8], site: &Site) {
        self.digests.insert(stat.signature(), digest);
        let bases = [&site.root].into_iter().chain(&site.home).map(|base| base.as_os_str().as_encoded_bytes());
        self.samples.extend(bases.filter(|base| memchr::memmem::find(text, base).is_some()).map(<[u8]>::to_vec));
    }
}

#[derive(Clone, Debug, Default)]
pub struct Needs {
    pub paths: BTreeMap<PathBuf, Need>,
    pub variables: BTreeSet<String>,
    pub ties: BTreeSet<Tie>,
    pub sets: Vec<(Set, Vec<PathBuf>)>,
    /// Those whose members were taken after the run.
    pub settled_sets: Vec<(Set, Short)>,
    pub known: Known,
    /// The store changes with every call, so a result that depends on it never holds again.
    pub names_store: bool,
    /// State files that the run read, as it found them, and then rewrote.
    pub rewritten_state: Vec<(PathBuf, Snapshot)>,
    pub working_dirs: BTreeSet<PathBuf>,
    /// Directories that were listed only by an interpreter whose script lies in them.
    pub script_dirs: BTreeSet<PathBuf>,
    /// Left behind under a random name.
    pub temporaries: Vec<PathBuf>,
    pub used_temp: bool,
    /// Entries of `/proc` that show it the same as they show this process, such as the mounts.
    pub namespaces: BTreeSet<PathBuf>,
    /// A sandbox failed some of its calls, unseen.
    pub filtered: bool,
    /// Declared inputs that match nothing.
    pub vain_globs: Vec<OsString>,
    /// It was not observed, and may have made files that git ignores.
    pub may_make_products: bool,
}

impl Needs {
    /// An earlier snapshot of the same path is kept.
    pub fn insert(&mut self, path: PathBuf, new: Need) {
        let old = match self.paths.entry(path) {
            Entry::Occupied(old) => old.into_mut(),
            Entry::Vacant(place) => {
                place.insert(new);
                return;
            }
        };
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

    /// Adds what a stored descriptor names, as it is when the run has ended.
    pub fn adopt(&mut self, descriptor: &Descriptor, site: &Site) {
        for input in &descriptor.inputs {
            let probe = if input.probe.depth == Depth::OnPath { Probe::CONTENT } else { input.probe };
            input.bases(site).for_each(|base| self.insert(tidy(&base.join(&input.path)), Need::as_left(probe)));
        }
        self.variables.extend(descriptor.variables.iter().map(|variable| variable.name.clone()));
        self.ties.extend(descriptor.ties.iter().map(|(tie, _)| *tie));
        self.settled_sets
            .extend(descriptor.sets.iter().filter(|set| !self.settled_sets.contains(set)).cloned().collect::<Vec<_>>());
    }

    /// What lies behind the root's `..` differs between checkouts, and may be the root again, by name.
    pub fn leave_root(&mut self) {
        self.ties.extend([Tie::Parent, Tie::RootName]);
    }

    /// Adds `path` as it is now, with every symlink that leads there. Returns where that is.
    pub fn add(&mut self, path: &Path, probe: Probe, zones: &Zones) -> Option<(PathBuf, Found)> {
        let mut way = Way { needs: self, root: &zones.site.root };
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
            self.insert(path.clone(), Need { probe, first: Some(first), own_changes: false });
        }
        Some((path, found))
    }

    pub fn add_set(&mut self, set: Set, probe: Probe, zones: &Zones) -> Result<(), Refusal> {
        let members = set.members(zones);
        if members.len() > MAX_INPUTS {
            return Err(Refusal::TooManyInputs);
        }
        self.add_members(&members, &set, probe, zones);
        self.sets.push((set, members));
        Ok(())
    }

    pub fn add_members(&mut self, members: &[PathBuf], set: &Set, probe: Probe, zones: &Zones) {
        let is_walked = |path: &Path| set.is_work_tree() && !zones.is_installed(path);
        for path in members {
            // The walk of the work tree passes through no symlink.
            match lstat(path).ok().filter(|stat| stat.kind == Kind::File && is_walked(path)) {
                Some(stat) => {
                    let mut first = Snapshot::of(Ok(stat));
                    first.keep_content(path);
                    self.insert(path.clone(), Need { probe, first: Some(first), own_changes: false });
                }
                None => drop(self.add(path, if path.is_dir() { Probe::NODE } else { probe }, zones)),
            }
        }
    }

    /// For resolvers that were not watched: every other module of these names, and every symlink, may divert an import.
    pub fn add_import_names(&mut self, mut names: BTreeSet<String>, work: &WorkNames, zones: &Zones) {
        for link in &work.links {
            self.add(link, Probe::NODE, zones);
            // A module is told by its real path, and may have been imported by the link's name.
            names.extend(suites::import_names(link));
        }
        let members = work.namesakes(&names);
        self.settle_set(Set::Namesakes(names), &members, zones);
    }

    pub fn settle_set(&mut self, set: Set, members: &[PathBuf], zones: &Zones) {
        self.settled_sets.push((set, super::sets::digest(members, zones)));
    }
}

struct Way<'a> {
    needs: &'a mut Needs,
    root: &'a Path,
}

impl Walker for Way<'_> {
    fn step(&mut self, path: &Path, step: Step, found: Found) {
        if step == Step::Leave && path == self.root {
            self.needs.leave_root();
        }
        let wanted = Need { probe: Probe::NODE, first: Some(Snapshot::of(found)), own_changes: false };
        self.needs.insert(path.to_owned(), wanted);
    }
}
