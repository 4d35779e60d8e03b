//! A trace, with what the rules need to know about it as a whole.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::actors::Actor;
use super::claims::{Claim, Claims};
use super::context::Context;
use crate::base::site::is_within;
use crate::inputs::{Kind, Snapshot};
use crate::tools::{git, registry};
use crate::trace::{Act, ProgramId, Touch, Trace, Visit};

pub struct Run<'a> {
    pub context: &'a Context<'a>,
    pub trace: &'a Trace,
    pub actors: &'a [Actor],
    pub claims: Claims<'a>,
    pub paths: Vec<Seen<'a>>,
    indexes: HashMap<&'a OsStr, usize>,
    /// By directory, the indexes of the paths in it.
    children: HashMap<&'a OsStr, Vec<usize>>,
    /// Each of the config's `tool_caches`, with each program that writes there.
    keepers: BTreeSet<(&'a Path, ProgramId)>,
    /// A tool found state of its own from an earlier run.
    pub trusted_state: bool,
}

/// A path, before and after.
pub struct Seen<'a> {
    pub visit: &'a Visit,
    pub claim: Claim,
    /// Taken where the run asked for a change.
    pub now: Option<Snapshot>,
}

impl Seen<'_> {
    /// What is there now, if the run has changed it.
    pub fn changed(&self) -> Option<&Snapshot> {
        self.now.as_ref().filter(|now| has_changed(self.visit, now))
    }

    /// It was absent, and the run tried to make it.
    pub fn was_made(&self) -> bool {
        self.now.is_some() && self.visit.first.found.is_err()
    }

    pub fn kind_now(&self) -> Option<Kind> {
        self.now.as_ref().unwrap_or(&self.visit.first).kind()
    }
}

impl<'a> Run<'a> {
    pub fn new(trace: &'a Trace, context: &'a Context, actors: &'a [Actor]) -> Self {
        let claims = Claims::new(trace, actors, context);
        let seen = |visit: &'a Visit| {
            let now = visit.was_to_change().then(|| context.disk.now(&visit.path, &visit.first));
            Seen { visit, claim: claims.of(visit), now }
        };
        let paths: Vec<_> = trace.paths.iter().map(seen).collect();
        let mut children: HashMap<_, Vec<_>> = HashMap::default();
        for (index, visit) in trace.paths.iter().enumerate() {
            children.entry(visit.path.parent().unwrap_or(Path::new("")).as_os_str()).or_default().push(index);
        }
        let changed = trace.paths.iter().filter(|visit| visit.was_to_change());
        let changed = changed.filter_map(|visit| Some((context.zones.cache_of(&visit.path)?, visit)));
        let keepers = changed.flat_map(|(top, visit)| visit.changes().map(move |touch| (top, touch.by)));
        let is_trusted = |Seen { visit, claim, .. }: &Seen| {
            // An interpreter's own library is compiled too, and is nothing that a loop edits.
            let is_own = !claim.in_cache
                || (is_within(&visit.path, &context.zones.site.root)
                    && !is_library(context.zones.site.shown(&visit.path)));
            visit.is(Kind::File) && visit.all(Act::Read).any(|touch| claims.is_state(*claim, touch.by)) && is_own
        };
        let plugins: Vec<_> = actors.iter().flat_map(Actor::employers).flat_map(|tool| tool.trusting_plugins).collect();
        let is_plugin = |seen: &Seen| plugins.iter().any(|end| seen.visit.path.ends_with(end));
        Self {
            indexes: trace.paths.iter().enumerate().map(|(index, visit)| (visit.path.as_os_str(), index)).collect(),
            keepers: keepers.collect(),
            trusted_state: paths.iter().any(|seen| is_trusted(seen) || is_plugin(seen)),
            context,
            trace,
            actors,
            claims,
            paths,
            children,
        }
    }

    pub fn index(&self, path: &Path) -> Option<usize> {
        self.indexes.get(path.as_os_str()).copied()
    }

    pub fn at(&self, path: &Path) -> Option<&Seen<'a>> {
        Some(&self.paths[self.index(path)?])
    }

    pub fn parent(&self, visit: &Visit) -> Option<&Seen<'a>> {
        self.at(visit.path.parent()?)
    }

    pub fn children(&self, dir: &Path) -> impl Iterator<Item = &Seen<'a>> {
        self.children.get(dir.as_os_str()).into_iter().flatten().map(|&index| &self.paths[index])
    }

    pub fn by(&self, touch: &Touch) -> &'a Actor {
        &self.actors[touch.by]
    }

    pub fn shown(&self, path: &Path) -> PathBuf {
        self.context.zones.site.shown(path).to_owned()
    }

    pub fn in_project(&self, path: &Path) -> bool {
        is_within(path, &self.context.zones.site.root)
    }

    pub fn refreshes_index(&self, visit: &Visit) -> bool {
        visit.was_to_change()
            && git::is_index(&visit.path)
            && visit.changes().all(|touch| self.by(touch).command().reads_repository())
    }

    pub fn reads_anothers_cache(&self, visit: &Visit) -> bool {
        let top = self.context.zones.cache_of(&visit.path);
        !visit.is(Kind::Directory)
            && visit.all(Act::Read).any(|touch| top.is_some_and(|top| !self.keepers.contains(&(top, touch.by))))
    }

    /// By a walk of the tree, rather than asked for by name.
    pub fn came_across(&self, path: &Path) -> bool {
        let parent = path.parent().and_then(|parent| self.at(parent));
        parent.is_some_and(|parent| parent.visit.has(Act::List)) && !self.context.named.has(path)
    }
}

fn has_changed(visit: &Visit, now: &Snapshot) -> bool {
    let first = &visit.first;
    let Ok(stat) = first.found else { return now.found.is_ok() };
    let did = |acts: &[Act]| visit.changes().any(|touch| acts.contains(&touch.act));
    if stat.kind == Kind::Directory && !did(&[Act::Adjust, Act::Remove, Act::MoveAway]) {
        return !first.same_node(&now.found);
    }
    // Within one tick of the clock, a signature can hide a change that leaves the content alone.
    first.found != now.found || first.digest != now.digest || (first.racy && did(&[Act::Adjust, Act::MoveAway]))
}

/// Made as `mkstemp` or a known tool does it, so that another run would pick another name. A lock file is not.
pub fn is_temporary(visit: &Visit) -> bool {
    let name = || visit.path.file_name().unwrap_or_default();
    let is_random = |part: &[u8]| {
        let is_mixed = part.iter().any(u8::is_ascii_lowercase) && part[1..].iter().any(u8::is_ascii_uppercase);
        part.len() >= 6
            && (is_mixed || part.iter().any(u8::is_ascii_digit) || (part.starts_with(b"tmp") && part.len() >= 9))
    };
    match visit.changes().next().map(|touch| touch.act) {
        Some(Act::CreatePrivate) => {
            name().as_encoded_bytes().split(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_').any(is_random)
        }
        Some(Act::Create) => registry::names_a_temporary(name()),
        _ => false,
    }
}

/// Whether it is compiled code of an installed package, and not the cache of a tool that is installed.
fn is_library(path: &Path) -> bool {
    registry::is_installed(path) && !registry::is_in_cache_dir(path)
}
