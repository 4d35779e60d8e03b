//! Turns a trace into the inputs of a run, or into the reason why it cannot be stored. It does no
//! I/O of its own: what the file system holds at the end comes through `Aftermath`.

use std::path::Path;

use super::actors::Actor;
use super::context::Context;
use super::interest::Interest;
use super::passing::{self, Passing};
use super::role::{Role, roles};
use super::rules::Rules;
use super::run::{Run, Seen, is_temporary};
use super::{events, interest, kernel, records};
use crate::inputs::naming::Names;
use crate::inputs::{Kind, Needs};
use crate::policy::Refusal;
use crate::tools::Trait;
use crate::trace::{Act, Trace};

/// Adds the run's inputs to `needs`: gives each path its role, then applies that role's rule.
pub fn verdict(trace: &Trace, actors: &[Actor], context: &Context, needs: &mut Needs) -> Result<(), Refusal> {
    events::judge(trace, actors, context)?;
    of_paths(trace, actors, context, needs)
}

pub(super) fn of_paths(trace: &Trace, actors: &[Actor], context: &Context, needs: &mut Needs) -> Result<(), Refusal> {
    let run = Run::new(trace, context, actors);
    let mut roles = roles(&run);
    let in_role = |wanted| run.paths.iter().zip(&roles).filter(move |(_, role)| **role == wanted).map(|(seen, _)| seen);

    let is_file = |seen: &&Seen| seen.kind_now().or(seen.visit.first.kind()) != Some(Kind::Directory);
    let paths = |role| in_role(role).filter(is_file).map(|seen| seen.visit.path.as_path()).collect::<Vec<_>>();
    // A side effect is the most useful thing to report, and a file says more than its directory.
    if let Some(seen) = in_role(Role::SideEffect).min_by_key(|seen| !is_file(seen)) {
        let effects = paths(Role::SideEffect);
        return Err(match context.disk.first_tracked(&effects) {
            Some(tracked) if is_fixed(&run, &tracked) => Refusal::Fixed(run.shown(&tracked)),
            Some(tracked) => Refusal::Tracked(run.shown(&tracked)),
            None => Refusal::Wrote(run.shown(&seen.visit.path)),
        });
    }
    if let Some(tracked) = context.disk.first_tracked(&paths(Role::Product)) {
        return Err(Refusal::Tracked(run.shown(&tracked)));
    }

    let (mut interest, passing) = pass_over(&run, &mut roles, needs);
    records::count_where_named(&run, &mut interest.names, &mut roles);
    let mut rules = Rules { run: &run, passing: &passing, needs };
    run.paths.iter().zip(roles).try_for_each(|(seen, role)| apply(&mut rules, seen, role, &interest))
}

/// Finds what the run names, and passes over the bookkeeping that it does not.
pub(super) fn pass_over(run: &Run, roles: &mut [Role], needs: &mut Needs) -> (Interest, Passing) {
    let candidates = passing::candidates(run, roles);
    let names = passing::names(run, &candidates).cloned().chain(records::signs(run).map(Into::into));
    let interest = interest::note(run, roles, Names::new(names), needs);
    let passing = Passing::settle(run, candidates, &interest, roles);
    (interest, passing)
}

pub(super) fn apply<'a>(
    rules: &mut Rules<'a, '_>,
    seen: &Seen<'a>,
    role: Role,
    interest: &Interest,
) -> Result<(), Refusal> {
    let (run, visit) = (rules.run, seen.visit);
    if visit.path == run.context.zones.site.root && visit.has(Act::Leave) {
        rules.needs.leave_root();
    }
    match (role, &seen.now) {
        (Role::Noise, _) => rules.check_listers(seen)?,
        (Role::Contained | Role::SideEffect, _) => {}
        (Role::Store, _) => rules.needs.names_store |= visit.has(Act::Read) && !run.came_across(&visit.path),
        (Role::Kernel, _) => kernel::judge(run, visit, interest, rules.needs)?,
        (Role::Stream, _) => return Err(Refusal::Stream(run.shown(&visit.path))),
        (Role::State, _) => rules.state(seen)?,
        _ if visit.denied => return Err(Refusal::Denied(run.shown(&visit.path))),
        (Role::PassedOver, _) => rules.passed_over(visit),
        (Role::Product | Role::Holder, Some(now)) => rules.product(seen, now)?,
        (Role::Leftover, Some(now)) => rules.leftover(seen, now)?,
        (Role::Input | Role::Product | Role::Holder | Role::Leftover, _) => rules.input(seen)?,
    }
    Ok(())
}

fn is_fixed(run: &Run, path: &Path) -> bool {
    run.at(path).is_some_and(|seen| {
        seen.visit.changes().all(|it| run.by(it).is(Trait::Lints) && run.by(it).innermost().is_check())
    })
}

/// Whether running the command again would do nothing twice: it has changed only what its tools
/// keep for themselves, and has talked to nobody.
pub fn is_repeatable(trace: &Trace, actors: &[Actor], context: &Context) -> bool {
    let run = Run::new(trace, context, actors);
    let roles = roles(&run);
    let lasts = |(seen, role): (&Seen, &Role)| match role {
        Role::SideEffect | Role::Stream => true,
        Role::Leftover => !is_temporary(seen.visit),
        _ => false,
    };
    events::kept_to_itself(trace, actors, context) && !run.paths.iter().zip(&roles).any(lasts)
}

#[cfg(test)]
mod tests;
