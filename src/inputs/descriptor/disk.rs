//! Takes fingerprints. Storing and validating both go through it, so they cannot disagree.

use std::ffi::OsString;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Mutex;
use std::{fs, iter, thread};

use foldhash::HashMap;

use super::input::{Depth, Fingerprint, Input, Place, Probe, Times, View};
use super::sets::{self, Set};
use crate::base::digest::{Digest, Tag};
use crate::inputs::files::cursor::Cursor;
use crate::inputs::files::snapshot::{self, Found, Kind, Names, SMALL, Stat, lstat};
use crate::inputs::files::zones::Zones;

/// What earlier calls have found out.
pub trait Memo {
    fn recall(&self, stat: &Stat) -> Option<Digest>;
    /// The version of a state file that an observed run turned into this one.
    fn predecessor(&self, version: Tag) -> Option<Tag>;
}

/// How many other commands may have taken their turn at a state file.
const MAX_DESCENT: usize = 16;

/// To read a file of this size costs less than to ask the store for its digest.
const QUICK_TO_HASH: u64 = 16 << 10;

/// How many inputs a thread takes at a time.
const BATCH: usize = 256;

/// One view of the file system: it looks at each path once, until told to forget.
pub struct Disk<'a> {
    pub zones: &'a Zones,
    memo: &'a dyn Memo,
    seen: HashMap<OsString, (Found, Option<Tag>)>,
    digests: HashMap<Tag, Digest>,
    /// Digests that the memo lacks and can trust.
    pub learned: Vec<(Stat, Digest)>,
    work_names: Option<sets::WorkNames>,
    trees: Vec<(Set, Rc<[PathBuf]>)>,
    user: u32,
}

impl<'a> Disk<'a> {
    pub fn new(zones: &'a Zones, memo: &'a dyn Memo) -> Self {
        let user = rustix::process::geteuid().as_raw();
        Self {
            zones,
            memo,
            seen: HashMap::default(),
            digests: HashMap::default(),
            learned: Vec::new(),
            work_names: None,
            trees: Vec::new(),
            user,
        }
    }

    pub fn forget(&mut self) {
        self.seen.clear();
        self.work_names = None;
        self.trees.clear();
    }

    pub fn learn(&mut self, digests: &std::collections::HashMap<Tag, Digest>) {
        self.digests.extend(digests);
    }

    /// Lists them only if no comparison has.
    pub fn into_work_names(self) -> sets::WorkNames {
        self.work_names.unwrap_or_else(|| sets::WorkNames::list(self.zones))
    }

    pub fn members(&mut self, set: &Set) -> Rc<[PathBuf]> {
        match (set, self.trees.iter().find(|(walked, _)| walked == set)) {
            (_, Some((_, members))) => members.clone(),
            (Set::Namesakes(names), _) => {
                self.work_names.get_or_insert_with(|| sets::WorkNames::list(self.zones)).namesakes(names).into()
            }
            _ => set.members(self.zones).into(),
        }
    }

    /// For a large tree that has not been walked yet: lists its members, and says which of `inputs` still have their
    /// signature. Two threads share that work.
    pub fn scan(&mut self, tree: &Set, inputs: &[Input]) -> Option<Vec<bool>> {
        if self.trees.iter().any(|(walked, _)| walked == tree) {
            return None;
        }
        let (zones, mut are_same) = (self.zones, vec![false; inputs.len()]);
        let batches = Mutex::new(inputs.chunks(BATCH).zip(are_same.chunks_mut(BATCH)));
        let stat = || {
            let (mut path, mut cursor) = (PathBuf::new(), Cursor::default());
            let batches =
                iter::from_fn(|| batches.lock().ok()?.next()).flat_map(|(inputs, same)| inputs.iter().zip(same));
            for (input, is_same) in batches.filter(|(input, _)| input.place == Place::Root) {
                zones.site.root.clone_into(&mut path);
                path.push(&input.path);
                *is_same = cursor.lstat(&path).is_ok_and(|stat| Some(stat.signature()) == input.signature);
            }
        };
        let members = thread::scope(|threads| {
            let other = thread::Builder::new().spawn_scoped(threads, || (tree.members(zones), stat()).0);
            stat();
            other.ok()?.join().ok()
        });
        self.trees.extend(members.map(|members| (tree.clone(), members.into())));
        Some(are_same)
    }

    /// Growing step by step would hash every path again at each step.
    pub fn make_room(&mut self, paths: usize) {
        self.seen.reserve(paths.saturating_sub(self.seen.len()));
    }

    /// What is at `path`, and its signature.
    pub fn look(&mut self, path: &Path) -> (Found, Option<Tag>) {
        self.look_with(path, lstat)
    }

    /// The same for one of many paths that are in order.
    pub fn look_along(&mut self, path: &Path, cursor: &mut Cursor) -> (Found, Option<Tag>) {
        self.look_with(path, |path| cursor.lstat(path))
    }

    fn look_with(&mut self, path: &Path, lstat: impl FnOnce(&Path) -> Found) -> (Found, Option<Tag>) {
        if let Some(known) = self.seen.get(path.as_os_str()) {
            return *known;
        }
        let found = lstat(path);
        let known = (found, found.ok().map(|stat| stat.signature()));
        self.seen.insert(path.into(), known);
        known
    }

    pub fn fingerprint(&mut self, path: &Path, probe: Probe, found: Found) -> Fingerprint {
        self.fingerprint_and_names(path, probe, found).0
    }

    /// With the names that went into the fingerprint of a listing.
    pub fn fingerprint_and_names(&mut self, path: &Path, probe: Probe, found: Found) -> (Fingerprint, Option<Names>) {
        let stat = match found {
            Err(errno) => return (Fingerprint::Missing(errno), None),
            Ok(_) if probe == Probe::EXISTS => return (Fingerprint::Exists, None),
            Ok(stat) => stat,
        };
        let mut listed = None;
        // What cannot be read is known by its signature.
        let or_signature = |body: Option<Digest>| Some(body.unwrap_or_else(|| Digest::of(&stat)));
        let body = match (stat.kind, probe.depth) {
            (Kind::Symlink, _) => {
                or_signature(fs::read_link(path).ok().map(|target| Digest::of_bytes(target.as_os_str().as_bytes())))
            }
            (Kind::File, Depth::Made | Depth::SharedState) if stat.size > SMALL && !stat.is_racy() => {
                or_signature(None)
            }
            (Kind::File, depth) if depth != Depth::Exists && depth != Depth::Node => {
                or_signature(self.digest(path, &stat))
            }
            (Kind::Directory, Depth::Listing(view)) => {
                listed = self.names(path, view);
                or_signature(listed.as_ref().map(Digest::of))
            }
            _ => None,
        };
        let times = match probe.times {
            Times::None => None,
            Times::Mtime => Some(Tag::of(&(stat.size, stat.mtime, stat.owner))),
            Times::Stamp => Some(stat.signature()),
        };
        // Who else may enter a checkout or a home directory differs between equal set-ups.
        let site = &self.zones.site;
        let is_base = stat.kind == Kind::Directory && (path == site.root || Some(path) == site.home.as_deref());
        let mode = if is_base { stat.mode & 0o700 } else { stat.mode };
        (Fingerprint::Node { kind: stat.kind, mode, own: stat.owner.0 == self.user, body, times }, listed)
    }

    /// Whether observed runs have led from the one fingerprint of a state file to the other.
    pub fn descends(&self, path: &Path, from: &Fingerprint, to: &Fingerprint) -> bool {
        let (Fingerprint::Node { body: Some(from), .. }, Fingerprint::Node { body: Some(to), .. }) = (from, to) else {
            return false;
        };
        let earlier = iter::successors(Some(version(path, *to)), |version| self.memo.predecessor(*version));
        earlier.skip(1).take(MAX_DESCENT).any(|earlier| earlier == version(path, *from))
    }

    pub fn names(&self, dir: &Path, view: View) -> Option<Names> {
        snapshot::names(dir).ok().map(|names| self.visible(dir, names, view))
    }

    pub fn visible(&self, dir: &Path, mut names: Names, view: View) -> Names {
        let mut path = PathBuf::new();
        names.retain(|(name, kind)| {
            dir.clone_into(&mut path);
            path.push(name);
            self.zones.shows(&path, *kind, view)
        });
        names
    }

    /// Reads up to `length` bytes from the start of a file. A small one is read whole, and need not
    /// be opened again for its fingerprint. It fails only if the file cannot be opened.
    pub fn read_start(&mut self, path: &Path, stat: &Stat, length: u64) -> io::Result<Vec<u8>> {
        let (file, is_small) = (snapshot::open(path)?, stat.size <= QUICK_TO_HASH && !stat.is_racy());
        let limit = if is_small { length.max(QUICK_TO_HASH + 1) } else { length };
        let mut bytes = Vec::with_capacity(limit.min(stat.size + 1) as usize);
        let is_whole = (&file).take(limit).read_to_end(&mut bytes).is_ok_and(|count| (count as u64) < limit);
        if is_small && is_whole && snapshot::fstat(&file) == Ok(*stat) {
            self.digests.insert(stat.signature(), Digest::of_content(&bytes));
        }
        bytes.truncate(length as usize);
        Ok(bytes)
    }

    fn digest(&mut self, path: &Path, stat: &Stat) -> Option<Digest> {
        let (signature, racy) = (stat.signature(), stat.is_racy());
        let is_worth_keeping = stat.size > QUICK_TO_HASH;
        let recall = || is_worth_keeping.then(|| self.memo.recall(stat))?;
        if !racy && let Some(digest) = self.digests.get(&signature).copied().or_else(recall) {
            self.digests.insert(signature, digest);
            return Some(digest);
        }
        let file = snapshot::open(path).ok()?;
        let is_same = || snapshot::fstat(&file) == Ok(*stat);
        let digest = if is_same() { Digest::of_file(&file).ok()? } else { Digest::default() };
        if !is_same() {
            // It is being written: answer with something that equals nothing.
            return Some(Digest::of(&fastrand::u128(..)));
        }
        if !racy {
            self.digests.insert(signature, digest);
            self.learned.extend(is_worth_keeping.then_some((*stat, digest)));
        }
        Some(digest)
    }
}

pub fn version(path: &Path, body: Digest) -> Tag {
    Tag::of(&(path.as_os_str().as_bytes(), body))
}
