//! Turns a trace into the inputs of a run, or into the reason why it cannot be stored. It does no
//! I/O of its own: what the file system holds at the end comes through `Aftermath`.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::roles::{Role, roles};
use super::trace::{Act, ProgramId, Trace, Visit};
use super::{conduct, kernel};
use crate::inputs::{Depth, Kind, Named, Probe, Snapshot, Times, View, Wanted, Wants, Zone, Zones, is_kernel_state};
use crate::policy::tools;
use crate::refusal::Refusal;
use crate::settings::{Config, Scope};

/// A file up to this size is searched for variables, or hashed just in case.
const SMALL: u64 = 1 << 20;

/// The file system after the run.
pub trait Aftermath {
    fn now(&self, visit: &Visit) -> Snapshot;
    /// `path` and, if it is a directory, all below it.
    fn tree(&self, path: &Path) -> Vec<PathBuf>;
    /// The text of a small file that is not a binary.
    fn script(&self, path: &Path) -> Option<Vec<u8>>;
}

pub struct Context<'a> {
    pub zones: &'a Zones,
    pub named: &'a Named,
    pub config: &'a Config,
    pub scope: Scope,
    pub allow_network: bool,
    pub disk: &'a dyn Aftermath,
}

pub struct RealDisk;

impl Aftermath for RealDisk {
    fn now(&self, visit: &Visit) -> Snapshot {
        visit.first.retake(&visit.path)
    }

    fn tree(&self, path: &Path) -> Vec<PathBuf> {
        if !fs::symlink_metadata(path).is_ok_and(|meta| meta.is_dir()) {
            return vec![path.to_owned()];
        }
        let walk = ignore::WalkBuilder::new(path).standard_filters(false).build();
        walk.flatten().map(ignore::DirEntry::into_path).take(crate::inputs::MAX_INPUTS + 1).collect()
    }

    fn script(&self, path: &Path) -> Option<Vec<u8>> {
        let (file, mut text) = (crate::inputs::open(path).ok().filter(|_| !is_kernel_state(path))?, Vec::new());
        (&file).take(64).read_to_end(&mut text).ok().filter(|_| !text.contains(&0))?;
        file.take(SMALL).read_to_end(&mut text).ok().map(|_| text)
    }
}

/// Adds the run's inputs to `wants`.
pub fn verdict(trace: &Trace, context: &Context, wants: &mut Wants) -> Result<(), Refusal> {
    let roles = roles(trace, context, wants);
    conduct::judge(trace, &roles, context)?;
    let judge = Judge::new(trace, context, &roles);
    // A side effect is the more useful thing to report, so it is looked for to the end.
    let mut first = Ok(());
    for visit in &trace.paths {
        match judge.visit(visit, wants) {
            Err(wrote @ Refusal::Wrote(_)) => return Err(wrote),
            result => first = first.and(result),
        }
    }
    first
}

struct Judge<'a> {
    context: &'a Context<'a>,
    roles: &'a [Role],
    visits: HashMap<&'a Path, &'a Visit>,
    /// Absent until the run made them.
    made: HashSet<&'a Path>,
    /// Directories in which the run asked for a change.
    stirred: HashSet<&'a Path>,
    wrote_caches: bool,
    read_caches: bool,
}

fn changes(visit: &Visit) -> impl Iterator<Item = (ProgramId, Act)> {
    visit.acts.iter().copied().filter(|(_, act)| act.is_change())
}

fn has(visit: &Visit, wanted: Act) -> bool {
    visit.acts.iter().any(|(_, act)| *act == wanted)
}

/// Made as `mkstemp` does it, so that another run would pick another name. A lock file is not.
fn is_temporary(visit: &Visit) -> bool {
    let name = visit.path.file_name().unwrap_or_default().as_encoded_bytes();
    let is_random = |part: &[u8]| {
        let is_mixed = part.iter().any(u8::is_ascii_lowercase) && part[1..].iter().any(u8::is_ascii_uppercase);
        part.len() >= 6
            && (is_mixed || part.iter().any(u8::is_ascii_digit) || (part.starts_with(b"tmp") && part.len() >= 9))
    };
    changes(visit).next().is_some_and(|(_, act)| act == Act::CreatePrivate)
        && name.split(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_').any(is_random)
}

impl<'a> Judge<'a> {
    fn new(trace: &'a Trace, context: &'a Context, roles: &'a [Role]) -> Self {
        let changed = || trace.paths.iter().filter(|visit| changes(visit).next().is_some());
        let in_cache = |visit: &Visit| context.zones.is_cache(&visit.path);
        Self {
            context,
            roles,
            visits: trace.paths.iter().map(|visit| (visit.path.as_path(), visit)).collect(),
            made: changed().filter(|visit| visit.first.found.is_err()).map(|visit| visit.path.as_path()).collect(),
            stirred: changed().filter_map(|visit| visit.path.parent()).collect(),
            wrote_caches: changed().any(in_cache),
            read_caches: trace.paths.iter().any(in_cache),
        }
    }

    fn shown(&self, path: &Path) -> PathBuf {
        self.context.zones.site.shown(path).to_owned()
    }

    fn zone(&self, visit: &Visit) -> Zone {
        let is_target = |dir: &Path| {
            dir.ends_with("target")
                && self
                    .visits
                    .get(dir.with_file_name("Cargo.toml").as_path())
                    .is_some_and(|manifest| manifest.first.found.is_ok())
        };
        let reported =
            || !self.wrote_caches && visit.acts.iter().any(|&(program, _)| self.roles[program].reports_names());
        match self.context.zones.of(&visit.path, self.context.named) {
            Zone::Ordinary if visit.path.ancestors().any(is_target) => Zone::Build,
            Zone::Ordinary if self.is_index_refresh(visit) => Zone::Build,
            Zone::Cache if reported() => Zone::Ordinary,
            zone => zone,
        }
    }

    /// `git status` and `git diff` rewrite the stat data in the index, which changes no answer.
    fn is_index_refresh(&self, visit: &Visit) -> bool {
        visit.path.ends_with("index")
            && visit.path.iter().any(|name| name == ".git")
            && changes(visit).next().is_some()
            && changes(visit).all(|(program, _)| self.roles[program].is_reading_git())
    }

    /// By a walk of the tree, rather than asked for by name.
    fn was_come_across(&self, path: &Path) -> bool {
        let parent = path.parent().and_then(|parent| self.visits.get(parent));
        parent.is_some_and(|parent| has(parent, Act::List)) && !self.context.named.has(path)
    }

    fn is_reusable(&self, made: &Visit) -> bool {
        changes(made).all(|(program, _)| self.roles[program].is_mkdir_p()) && self.context.disk.now(made).found.is_ok()
    }

    fn visit(&self, visit: &Visit, wants: &mut Wants) -> Result<(), Refusal> {
        let path = visit.path.as_path();
        let is_changer = changes(visit).next().is_some();
        if path == self.context.zones.site.root && has(visit, Act::Leave) {
            wants.leave_root();
        }
        let zone = match self.zone(visit) {
            Zone::Kernel => return kernel::judge(visit, self.roles, self.context.named.text()),
            Zone::Store if has(visit, Act::Remove) => return Err(Refusal::Wrote(self.shown(path))),
            Zone::Store if self.context.zones.is_store_file(path) => {
                wants.names_store |= has(visit, Act::Read) && !self.was_come_across(path);
                return Ok(());
            }
            Zone::Store if self.was_come_across(path) && !has(visit, Act::Read) => return Ok(()),
            Zone::Store if !is_changer => Zone::Ordinary,
            Zone::Store | Zone::Cache => return Ok(()),
            zone => zone,
        };
        // What lies in a directory that the run made is judged with that directory, unless the next
        // run will find it there and carry on.
        if path.ancestors().skip(1).any(|dir| self.made.contains(dir) && !self.is_reusable(self.visits[dir])) {
            return Ok(());
        }
        let opened = visit.acts.iter().any(|(_, act)| matches!(act, Act::Read | Act::Write));
        if opened && visit.first.kind() == Some(Kind::Stream) && !self.made.contains(path) {
            return Err(Refusal::Stream(self.shown(path)));
        }
        let now = is_changer.then(|| self.context.disk.now(visit));
        match now.filter(|now| has_changed(visit, now)) {
            Some(_) if zone == Zone::Ordinary => Err(Refusal::Wrote(self.shown(path))),
            Some(now) => self.leftover(visit, &now, wants),
            None => self.input(visit, wants),
        }
    }

    /// A path that is as the run found it.
    fn input(&self, visit: &Visit, wants: &mut Wants) -> Result<(), Refusal> {
        let Context { zones, named, .. } = self.context;
        let path = visit.path.as_path();
        if zones.ignores(path, named) {
            return Ok(());
        }
        if visit.wavered {
            return Err(Refusal::InputChanged(self.shown(path)));
        }
        if self.made.contains(path) {
            // Making it, even for a moment, needs a directory to make it in.
            let parent = path.parent().filter(|parent| !named.scratch.iter().any(|dir| dir == parent));
            if let Some(parent) = parent {
                wants.insert(parent.to_owned(), Wanted { probe: Probe::NODE, first: None, stirred: true });
            }
            if is_temporary(visit) {
                return Ok(());
            }
        }
        let mut first = visit.first.clone();
        if let Some(names) = &mut first.names {
            names.retain(|(name, _)| !self.made.contains(path.join(name).as_path()));
        }
        let stirred = self.stirred.contains(path);
        let mut probe = self.probe(visit, &visit.acts);
        // The run's own temporary files move a directory's times, in every run alike.
        if stirred && !named.has(path) {
            probe.times = Times::None;
        }
        wants.insert(path.to_owned(), Wanted { probe, first: Some(first), stirred });
        Ok(())
    }

    /// A path in a build directory that the run changed.
    fn leftover(&self, visit: &Visit, now: &Snapshot, wants: &mut Wants) -> Result<(), Refusal> {
        let path = visit.path.as_path();
        let first_change = visit.acts.iter().position(|(_, act)| act.is_change()).unwrap_or_default();
        let early = visit.acts[..first_change].iter().map(|&(program, act)| match act {
            Act::Stat | Act::Inspect if self.roles[program].only_overwrites() => (program, Act::Look),
            _ => (program, act),
        });
        let mut early: Vec<_> = early.filter(|_| !self.is_index_refresh(visit)).collect();
        // What is read after an append was partly there before.
        if early.pop_if(|(_, act)| *act == Act::Append).is_some() {
            early.extend(
                visit.acts[first_change..]
                    .iter()
                    .filter(|(_, act)| matches!(act, Act::Read | Act::Execute | Act::Stat)),
            );
        }
        let depended = match visit.acts[first_change] {
            _ if is_temporary(visit) => false,
            (program, Act::Create | Act::CreatePrivate) => !self.roles[program].is_mkdir_p(),
            (_, Act::Remove) => true,
            _ => !early.is_empty(),
        };
        // cargo reads its dep-info files and writes the same bytes back.
        let same_content = visit.first.digest.is_some() && visit.first.digest == now.digest;
        let kept = if same_content { Probe::CONTENT } else { Probe::NODE };
        let finds_the_same = visit.first.same_node(&now.found) && self.probe(visit, &early).and(kept) == kept;
        let parent = path.parent().and_then(|parent| self.visits.get(parent));
        let was_listed = parent.is_some_and(|parent| has(parent, Act::List)) && visit.first.kind() != now.kind();
        let moved_away = visit.first.found.is_ok() && has(visit, Act::MoveAway);
        if was_listed || moved_away || (depended && !finds_the_same) {
            return Err(Refusal::Unsettled(self.shown(path)));
        }
        let is_new = visit.first.kind() != Some(Kind::Directory);
        let left = if is_new { self.context.disk.tree(path) } else { vec![path.to_owned()] };
        for path in left.into_iter().filter(|left| left == path || !self.context.zones.is_cache(left)) {
            wants.insert(path, Wanted { probe: Probe::CONTENT, first: None, stirred: true });
        }
        Ok(())
    }

    /// How closely `acts` depend on the path.
    fn probe(&self, visit: &Visit, acts: &[(ProgramId, Act)]) -> Probe {
        let Context { zones, named, scope, .. } = self.context;
        let Ok(stat) = visit.first.found else { return Probe::NODE };
        let path = visit.path.as_path();
        let in_project = path.starts_with(&zones.site.root);
        let is_subject = in_project || named.has(path);
        let is_read = acts.iter().any(|(_, act)| matches!(act, Act::Read | Act::Execute));
        let probe = |&(program, act): &(ProgramId, Act)| {
            let role = &self.roles[program];
            let stamp = |wanted: bool| if wanted { Probe::STAMP } else { Probe::NODE };
            match (stat.kind, act) {
                (Kind::Directory, Act::List | Act::Remove) => {
                    let view = if role.reports_names() && !self.wrote_caches { View::WithCaches } else { View::Tidy };
                    Probe::listing(zones.view(path, view, named))
                }
                // git's untracked cache takes a directory's mtime in place of its listing.
                (Kind::Directory, Act::Stat) if role.is_git() => stamp(
                    role.command().has(&["status"])
                        && in_project
                        && !has(visit, Act::List)
                        && !path.iter().any(|name| name == ".git"),
                ),
                (Kind::Directory, Act::Stat) => {
                    stamp(role.minds_times && (is_subject || role.command().is(tools::READ_TOOLS)))
                }
                (Kind::Directory, Act::Read) => {
                    stamp(role.minds_times && is_subject && !role.is_git() && has(visit, Act::List))
                }
                (Kind::Directory, _) | (_, Act::Look | Act::Leave) => Probe::NODE,
                (Kind::File, Act::Read) if *scope == Scope::Read && is_subject => Probe::STAMP,
                (Kind::File, Act::Read) => Probe::CONTENT.and(stamp(role.minds_times && is_subject && !role.is_git())),
                (Kind::File, Act::Execute) => Probe::CONTENT,
                (_, Act::Stat) if role.minds_times => stamp(is_subject || !is_read || !role.is_git()),
                (_, Act::Inspect) => Probe::STAMP,
                (Kind::File, Act::Stat) if !is_read => {
                    // A tool that trusts its cache on mtime would read the file, were the cache gone.
                    let depth =
                        if self.read_caches && in_project && stat.size <= SMALL { Depth::Content } else { Depth::Node };
                    Probe { depth, times: Times::Mtime }
                }
                // It was not changed this time, and what it holds may be why.
                (Kind::File, Act::Write) => Probe::CONTENT,
                _ => Probe::NODE,
            }
        };
        acts.iter().map(probe).fold(Probe::NODE, Probe::and)
    }
}

fn has_changed(visit: &Visit, now: &Snapshot) -> bool {
    let first = &visit.first;
    let Ok(stat) = first.found else { return now.found.is_ok() };
    if stat.kind == Kind::Directory
        && !changes(visit).any(|(_, act)| matches!(act, Act::Adjust | Act::Remove | Act::MoveAway))
    {
        return !first.same_node(&now.found);
    }
    // Within one tick of the clock, a signature can hide a change that leaves the content alone.
    let may_hide = first.racy && changes(visit).any(|(_, act)| matches!(act, Act::Adjust | Act::MoveAway));
    first.found != now.found || first.digest != now.digest || may_hide
}

#[cfg(test)]
mod tests;
