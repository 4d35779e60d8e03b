//! Judges a suite file by file: a pass depends on what its file used, and on all that is no file's own.

use std::mem;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::context::Context;
use super::owners::{Owners, Uses};
use super::role::{Role, roles};
use super::rules::Rules;
use super::run::{Run, Seen};
use super::{actors, events, verdict};
use crate::inputs::{Kind, Needs, Readers, Users};
use crate::policy::Refusal;
use crate::tools::suites;
use crate::trace::suite::{Owner, Phase, Suite};
use crate::trace::{Act, Event, Touch, Visit};

pub struct FileVerdicts {
    pub needs: Needs,
    /// A path that is not here counts for all.
    pub readers: HashMap<PathBuf, Readers>,
    /// By file: why its pass cannot be stored.
    pub refusals: Vec<Option<Refusal>>,
}

impl FileVerdicts {
    /// The error is for a refusal of all.
    pub fn refuse(&mut self, users: &Users, refusal: Refusal) -> Result<(), Refusal> {
        let Users::Files(files) = users else { return Err(refusal) };
        files.iter().for_each(|&file| _ = self.refusals[file].get_or_insert_with(|| refusal.clone()));
        Ok(())
    }
}

pub fn file_verdicts(suite: &mut Suite, context: &Context) -> Result<FileVerdicts, Refusal> {
    let mut visits = mem::take(&mut suite.trace.paths);
    let is_late = |touch: &Touch| suite.owners[touch.span as usize] == Owner::Run(Phase::After);
    let handed_over = visits.iter().filter(|visit| visit.was_to_change() && visit.touches.iter().any(is_late));
    let handed_over: HashSet<_> = handed_over.map(|visit| visit.path.clone()).collect();
    visits.iter_mut().for_each(|visit| sift(visit, suite, context));
    visits.retain(|visit| !visit.touches.is_empty());
    suite.trace.paths = visits;

    let (trace, owners) = (&suite.trace, Owners(&suite.owners));
    let mut verdicts =
        FileVerdicts { needs: Needs::default(), readers: HashMap::default(), refusals: vec![None; suite.files.len()] };
    let actors = actors::actors(trace, context);
    let calls = trace.events.iter().filter_map(|it| match it.event {
        Event::Called(server) if owners.users([it.span]) != owners.users([server]) => {
            Some((it.span, Refusal::Network("a server that another part of the run has started".into())))
        }
        _ => None,
    });
    for (span, refusal) in events::objections(trace, &actors, context, context.allow_network).chain(calls) {
        if !matches!(suite.owners[span as usize], Owner::Run(Phase::Search | Phase::After)) {
            verdicts.refuse(&owners.users([span]), refusal)?;
        }
    }

    let run = Run::new(trace, context, &actors);
    let (mut roles, mut all) = (roles(&run), Needs::default());
    let (interest, passing) = verdict::pass_over(&run, &mut roles, &mut verdicts.needs);
    let sets_up = |visit: &&Visit| {
        let is_for_all = |touch: &Touch| suite.owners[touch.span as usize] == Owner::Run(Phase::Setup);
        visit.all(Act::Read).any(is_for_all) && suites::is_script(&visit.path) && context.zones.is_own(&visit.path)
    };
    let mut set_up = trace.paths.iter().filter(sets_up).filter_map(|it| context.disk.text_starting_with(&it.path, ""));
    verdicts
        .needs
        .variables
        .extend(set_up.any(|code| suites::reads_arguments(&code)).then(|| suites::ARGUMENTS.into()));
    for (seen, &role) in run.paths.iter().zip(&roles) {
        let (visit, uses) = (seen.visit, Uses::new(owners, &run, seen, role));
        if let Some((users, refusal)) = uses.meeting() {
            verdicts.refuse(&users, refusal)?;
            // The other files still depend on what the runner has found there.
            if !uses.matters_beyond(|touch| owners.file(touch.span).is_some() || touch.act.is_change()) {
                continue;
            }
        }
        // The teardown, or a later step of the script, would miss what a file has left for it.
        let is_wanted = handed_over.contains(&visit.path) || was_taken_later(&run, seen, is_late);
        if is_wanted && !matches!(role, Role::Noise | Role::Kernel) {
            // An environment or a plugin has left it, on behalf of any file.
            let is_served =
                |touch: &Touch| matches!(suite.owners[touch.span as usize], Owner::Run(Phase::Serve | Phase::Resolve));
            let leaves = |touch: &Touch| {
                touch.act == Act::Write
                    || (matches!(touch.act, Act::Create | Act::CreatePrivate) && role == Role::Contained)
            };
            if visit.changes().any(|touch| leaves(touch) && is_served(touch)) && !suite.is_scratch(&visit.path) {
                return Err(Refusal::Met(run.shown(&visit.path)));
            }
            let writers = owners.files(visit.changes());
            let is_theirs = |touch: &Touch| owners.file(touch.span).is_some_and(|file| writers.contains(&file));
            let matters_to_others = uses.matters_beyond(|touch| is_theirs(touch) || is_late(touch));
            verdicts.refuse(&Users::Files(writers), Refusal::Met(run.shown(&visit.path)))?;
            if !matters_to_others {
                continue;
            }
        }
        let applied = verdict::apply(
            &mut Rules { run: &run, passing: &passing, needs: &mut verdicts.needs },
            seen,
            role,
            &interest,
        );
        let needed = mem::take(&mut verdicts.needs.paths);
        if needed.is_empty() && applied.is_ok() {
            continue;
        }
        let readers = uses.readers();
        applied.or_else(|refusal| verdicts.refuse(&readers.all(), refusal))?;
        for (path, need) in needed {
            let known = verdicts.readers.entry(path.clone()).or_default();
            known.add(if path == visit.path {
                readers.clone()
            } else {
                Readers { whole: readers.all(), ..Readers::default() }
            });
            all.insert(path, need);
        }
    }
    verdicts.needs.paths = all.paths;
    Ok(verdicts)
}

/// The suite made it and left it until its teardown at least, and it is gone.
fn was_taken_later(run: &Run, seen: &Seen, is_late: impl Fn(&Touch) -> bool) -> bool {
    let last = |visit: &Visit, removes| {
        let changes = visit.changes().filter(|touch| matches!(touch.act, Act::Remove | Act::MoveAway) == removes);
        changes.filter(|touch| !is_late(touch)).map(|touch| touch.last).max()
    };
    let removals = seen.visit.path.ancestors().filter_map(|path| last(run.at(path)?.visit, true));
    seen.was_made() && seen.kind_now().is_none() && removals.max() < last(seen.visit, false)
}

/// Takes out what the runner does anew each time, and what it does on behalf of files that have told of it.
fn sift(visit: &mut Visit, suite: &Suite, context: &Context) {
    let (path, is_file) = (&visit.path, visit.is(Kind::File));
    let owner = |touch: &Touch| suite.owners[touch.span as usize];
    let is_plain = is_file && !suites::is_manifest(path);
    let is_module = is_plain && suite.modules.contains(path);
    let is_test = is_module && suite.files.iter().any(|run| Path::new(&run.file.path) == path);
    // Node loads some modules itself, and no file tells of those.
    let may_be_run = is_plain && (suites::is_script(path) || suites::is_installed(path));
    let is_used =
        is_module || (may_be_run && visit.all(Act::Read).any(|touch| matches!(owner(touch), Owner::File { .. })));
    let is_only_loaded = |phase| {
        let reads = visit.all(Act::Read).filter(|touch| owner(touch) == Owner::Run(phase)).map(|touch| touch.count);
        reads.sum::<u32>() <= suite.loads.get(&(phase, path.clone())).copied().unwrap_or(0)
    };
    let asked = [Act::Stat, Act::Look].into_iter().find(|act| is_test && suite.asked.contains(&(path.clone(), *act)));
    let was_only_sorted = is_test && is_only_loaded(Phase::Setup);
    let was_only_served = is_module && suite.evaluated.contains(path) && is_only_loaded(Phase::Serve);
    let was_only_sought = !is_file || is_only_loaded(Phase::Seek);
    let is_absent = visit.first.found.is_err();

    let is_own = context.zones.is_own(path);
    let is_checked = is_own && (visit.is(Kind::Directory) || is_used || (is_file && suites::is_script(path)));
    // The runner stats a module only to find it. A plugin, or a build that it starts, may go by a file's time.
    let is_loaded =
        is_module || (may_be_run && visit.all(Act::Read).any(|touch| Owners(&suite.owners).is_reused(touch.span)));
    let may_be_dated = |touch: &Touch| is_plain && is_own && !(is_loaded && suite.is_node(touch.by));
    visit.touches.retain_mut(|touch| {
        let Owner::Run(phase) = owner(touch) else { return true };
        let keeps_stat = match phase {
            Phase::Setup => asked != Some(Act::Look),
            Phase::Serve | Phase::Resolve => may_be_dated(touch),
            _ => false,
        };
        if touch.act == Act::Stat && !keeps_stat {
            touch.act = Act::Look;
        }
        match (phase, touch.act) {
            (Phase::Search, _) => false,
            (Phase::Seek, act) => is_absent || act.is_change() || (act == Act::Read && !was_only_sought),
            (Phase::After, act) => act.is_change(),
            (Phase::Types, Act::Read | Act::List | Act::Look) if is_checked => false,
            (Phase::Setup, Act::Read) => !was_only_sorted,
            (Phase::Setup, Act::Look) => !is_test || asked.is_some() || suites::test_mark(path).is_none(),
            (Phase::Setup, Act::Stat) => !is_test || asked.is_some(),
            (Phase::Serve, Act::Read) => !was_only_served,
            (Phase::Resolve, _) => true,
            (_, Act::Look) => !is_used,
            _ => true,
        }
    });
}
