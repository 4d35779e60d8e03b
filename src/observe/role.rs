//! What each path is to a run.

use std::path::Path;

use super::run::Run;
use super::trace::{Act, Visit};
use crate::inputs::{Kind, Snapshot, Zone};
use crate::tools::registry;

pub enum Role {
    /// Under `/proc`, `/sys` or `/dev`.
    Kernel,
    /// One of ralph-cache's own files.
    Store,
    /// Nothing about it can change a verdict.
    Noise,
    /// It is judged with the directory that the run made for it.
    Contained,
    /// A FIFO or a device that was opened.
    Stream,
    /// It is as the run found it.
    Input,
    /// It was changed in a build directory, and is now as given.
    Leftover(Snapshot),
    SideEffect,
}

pub fn role(run: &Run, visit: &Visit) -> Role {
    let path = visit.path.as_path();
    let zone = match zone(run, visit) {
        Zone::Kernel => return Role::Kernel,
        Zone::Store if visit.has(Act::Remove) => return Role::SideEffect,
        Zone::Store if run.context.zones.is_store_file(path) => return Role::Store,
        Zone::Store if run.came_across(path) && !visit.has(Act::Read) => return Role::Noise,
        Zone::Store if !visit.was_to_change() => Zone::Ordinary,
        Zone::Store | Zone::Cache => return Role::Noise,
        zone => zone,
    };
    if run.is_in_new_directory(path) {
        return Role::Contained;
    }
    let opened = visit.has(Act::Read) || visit.has(Act::Write);
    if opened && visit.first.kind() == Some(Kind::Stream) && !run.made.contains(path) {
        return Role::Stream;
    }
    match visit.was_to_change().then(|| run.context.disk.now(visit)).filter(|now| has_changed(visit, now)) {
        Some(_) if zone == Zone::Ordinary => Role::SideEffect,
        Some(now) => Role::Leftover(now),
        None => Role::Input,
    }
}

fn zone(run: &Run, visit: &Visit) -> Zone {
    let is_build_dir = |dir: &Path| {
        let has_manifest =
            |name| run.visits.get(dir.with_file_name(name).as_path()).is_some_and(|it| it.first.found.is_ok());
        registry::build_dirs().any(|known| dir.ends_with(known.name) && has_manifest(known.manifest))
    };
    let reported = || !run.wrote_caches && visit.acts.iter().any(|&(program, _)| run.actors[program].reports_names());
    match run.context.zones.of(&visit.path, run.context.named) {
        Zone::Ordinary if visit.path.ancestors().any(is_build_dir) || run.refreshes_index(visit) => Zone::Build,
        Zone::Cache if reported() => Zone::Ordinary,
        zone => zone,
    }
}

fn has_changed(visit: &Visit, now: &Snapshot) -> bool {
    let first = &visit.first;
    let Ok(stat) = first.found else { return now.found.is_ok() };
    if stat.kind == Kind::Directory
        && !visit.changes().any(|(_, act)| matches!(act, Act::Adjust | Act::Remove | Act::MoveAway))
    {
        return !first.same_node(&now.found);
    }
    // Within one tick of the clock, a signature can hide a change that leaves the content alone.
    let may_hide = first.racy && visit.changes().any(|(_, act)| matches!(act, Act::Adjust | Act::MoveAway));
    first.found != now.found || first.digest != now.digest || may_hide
}
