//! A trace, with what the rules need to know about it as a whole.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::actors::Actor;
use super::context::Context;
use super::trace::{Act, Trace, Visit};
use crate::tools::{Trait, git};

pub struct Run<'a> {
    pub context: &'a Context<'a>,
    pub actors: &'a [Actor],
    pub visits: HashMap<&'a Path, &'a Visit>,
    /// Absent until the run made them.
    pub made: HashSet<&'a Path>,
    /// Directories in which the run asked for a change.
    pub own_changes: HashSet<&'a Path>,
    pub wrote_caches: bool,
    pub read_caches: bool,
}

impl<'a> Run<'a> {
    pub fn new(trace: &'a Trace, context: &'a Context, actors: &'a [Actor]) -> Self {
        let changed = || trace.paths.iter().filter(|visit| visit.was_to_change());
        let in_cache = |visit: &Visit| context.zones.is_cache(&visit.path);
        Self {
            context,
            actors,
            visits: trace.paths.iter().map(|visit| (visit.path.as_path(), visit)).collect(),
            made: changed().filter(|visit| visit.first.found.is_err()).map(|visit| visit.path.as_path()).collect(),
            own_changes: changed().filter_map(|visit| visit.path.parent()).collect(),
            wrote_caches: changed().any(in_cache),
            read_caches: trace.paths.iter().any(in_cache),
        }
    }

    pub fn shown(&self, path: &Path) -> PathBuf {
        self.context.zones.site.shown(path).to_owned()
    }

    pub fn refreshes_index(&self, visit: &Visit) -> bool {
        git::is_index(&visit.path)
            && visit.was_to_change()
            && visit.changes().all(|(program, _)| self.actors[program].command().reads_repository())
    }

    /// By a walk of the tree, rather than asked for by name.
    pub fn came_across(&self, path: &Path) -> bool {
        let parent = path.parent().and_then(|parent| self.visits.get(parent));
        parent.is_some_and(|parent| parent.has(Act::List)) && !self.context.named.has(path)
    }

    /// It lies in a directory that the run made, and that the next run will not just find and go on with.
    pub fn is_in_new_directory(&self, path: &Path) -> bool {
        let is_reusable = |made: &Visit| {
            made.changes().all(|(program, _)| self.actors[program].command().is(Trait::MakesParents))
                && self.context.disk.now(made).found.is_ok()
        };
        path.ancestors().skip(1).any(|dir| self.made.contains(dir) && !is_reusable(self.visits[dir]))
    }
}
