//! Turns a trace into the inputs of a run, or into the reason why it cannot be stored. It does no
//! I/O of its own: what the file system holds at the end comes through `Aftermath`.

use super::actors::actors;
use super::context::Context;
use super::probe::probe;
use super::role::{Role, role};
use super::run::Run;
use super::trace::{Act, Trace, Visit};
use super::{conduct, kernel};
use crate::inputs::{Kind, Probe, Snapshot, Times, Wanted, Wants};
use crate::policy::Refusal;
use crate::tools::Trait;

/// Adds the run's inputs to `wants`: gives each path its role, then applies that role's rule.
pub fn verdict(trace: &Trace, context: &Context, wants: &mut Wants) -> Result<(), Refusal> {
    let actors = actors(trace, context, wants);
    conduct::judge(trace, &actors, context)?;
    let run = Run::new(trace, context, &actors);
    // A side effect is the more useful thing to report, so it is looked for to the end.
    let mut first = Ok(());
    for visit in &trace.paths {
        if visit.path == context.zones.site.root && visit.has(Act::Leave) {
            wants.leave_root();
        }
        first = first.and(match role(&run, visit) {
            Role::SideEffect => return Err(Refusal::Wrote(run.shown(&visit.path))),
            Role::Stream => Err(Refusal::Stream(run.shown(&visit.path))),
            Role::Kernel => kernel::judge(visit, &actors, context.named.text()),
            Role::Noise | Role::Contained => Ok(()),
            Role::Input => input(&run, visit, wants),
            Role::Leftover(now) => leftover(&run, visit, &now, wants),
            Role::Store => {
                wants.names_store |= visit.has(Act::Read) && !run.came_across(&visit.path);
                Ok(())
            }
        });
    }
    first
}

/// A path that is as the run found it.
fn input(run: &Run, visit: &Visit, wants: &mut Wants) -> Result<(), Refusal> {
    let Context { zones, named, .. } = run.context;
    let path = visit.path.as_path();
    if zones.ignores(path, named) {
        return Ok(());
    }
    if visit.changed_by_others {
        return Err(Refusal::InputChanged(run.shown(path)));
    }
    if run.made.contains(path) {
        // Making it, even for a moment, needs a directory to make it in.
        let parent = path.parent().filter(|parent| !named.scratch.iter().any(|dir| dir == parent));
        if let Some(parent) = parent {
            wants.insert(parent.to_owned(), Wanted { probe: Probe::NODE, first: None, own_changes: true });
        }
        if is_temporary(visit) {
            return Ok(());
        }
    }
    let mut first = visit.first.clone();
    if let Some(names) = &mut first.names {
        names.retain(|(name, _)| !run.made.contains(path.join(name).as_path()));
    }
    let own_changes = run.own_changes.contains(path);
    let mut probe = probe(run, visit, &visit.acts);
    // The run's own temporary files move a directory's times, in every run alike.
    if own_changes && !named.has(path) {
        probe.times = Times::None;
    }
    wants.insert(path.to_owned(), Wanted { probe, first: Some(first), own_changes });
    Ok(())
}

/// A path in a build directory that the run changed.
fn leftover(run: &Run, visit: &Visit, now: &Snapshot, wants: &mut Wants) -> Result<(), Refusal> {
    let path = visit.path.as_path();
    let first_change = visit.acts.iter().position(|(_, act)| act.is_change()).unwrap_or_default();
    let early = visit.acts[..first_change].iter().map(|&(program, act)| match act {
        Act::Stat | Act::Inspect if run.actors[program].command().is(Trait::Overwrites) => (program, Act::Look),
        _ => (program, act),
    });
    let mut early: Vec<_> = early.filter(|_| !run.refreshes_index(visit)).collect();
    // What is read after an append was partly there before.
    if early.pop_if(|(_, act)| *act == Act::Append).is_some() {
        early.extend(
            visit.acts[first_change..].iter().filter(|(_, act)| matches!(act, Act::Read | Act::Execute | Act::Stat)),
        );
    }
    let depended = match visit.acts[first_change] {
        _ if is_temporary(visit) => false,
        (program, Act::Create | Act::CreatePrivate) => !run.actors[program].command().is(Trait::MakesParents),
        (_, Act::Remove) => true,
        _ => !early.is_empty(),
    };
    // cargo reads its dep-info files and writes the same bytes back.
    let same_content = visit.first.digest.is_some() && visit.first.digest == now.digest;
    let kept = if same_content { Probe::CONTENT } else { Probe::NODE };
    let finds_the_same = visit.first.same_node(&now.found) && probe(run, visit, &early).and(kept) == kept;
    let parent = path.parent().and_then(|parent| run.visits.get(parent));
    let was_listed = parent.is_some_and(|parent| parent.has(Act::List)) && visit.first.kind() != now.kind();
    let moved_away = visit.first.found.is_ok() && visit.has(Act::MoveAway);
    if was_listed || moved_away || (depended && !finds_the_same) {
        return Err(Refusal::Unsettled(run.shown(path)));
    }
    let is_new = visit.first.kind() != Some(Kind::Directory);
    let left = if is_new { run.context.disk.tree(path) } else { vec![path.to_owned()] };
    for path in left.into_iter().filter(|left| left == path || !run.context.zones.is_cache(left)) {
        wants.insert(path, Wanted { probe: Probe::CONTENT, first: None, own_changes: true });
    }
    Ok(())
}

/// Made as `mkstemp` does it, so that another run would pick another name. A lock file is not.
fn is_temporary(visit: &Visit) -> bool {
    let name = visit.path.file_name().unwrap_or_default().as_encoded_bytes();
    let is_random = |part: &[u8]| {
        let is_mixed = part.iter().any(u8::is_ascii_lowercase) && part[1..].iter().any(u8::is_ascii_uppercase);
        part.len() >= 6
            && (is_mixed || part.iter().any(u8::is_ascii_digit) || (part.starts_with(b"tmp") && part.len() >= 9))
    };
    visit.changes().next().is_some_and(|(_, act)| act == Act::CreatePrivate)
        && name.split(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_').any(is_random)
}

#[cfg(test)]
mod tests;
