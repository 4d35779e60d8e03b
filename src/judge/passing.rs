//! The one waiver: bookkeeping that a run only came across, and neither opened nor named.

use std::ffi::OsStr;
use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::actors::Actor;
use super::interest::Interest;
use super::role::Role;
use super::run::{Run, Seen};
use crate::base::text;
use crate::inputs::{Kind, Line, Lines, View};
use crate::tools::{Trait, Walk, git};
use crate::trace::{Act, ProgramId, Touch, Visit};

/// An input that is passed over unless the run names it.
pub struct Candidate {
    index: usize,
    name: String,
}

pub fn candidates(run: &Run, roles: &[Role]) -> Vec<Candidate> {
    let zones = run.context.zones;
    let reads_history = run.paths.iter().zip(roles).any(|(Seen { visit, .. }, role)| {
        *role != Role::Noise && visit.is(Kind::File) && visit.was_opened() && git::shows_history(&visit.path)
    });
    let candidate = |(index, Seen { visit, .. }): (usize, &Seen)| {
        let path = visit.path.as_path();
        let top = match visit.first.found.ok()? {
            _ if git::is_inside(path) => (!reads_history).then_some(Path::new(git::DIR))?,
            stat if !matches!(stat.kind, Kind::File | Kind::Stream) => return None,
            stat if zones.bookkeeping().of(path) != Lines::NONE || run.context.disk.takes_own_output(&stat) => path,
            _ => return None,
        };
        Some(Candidate { index, name: text::lossy(top.file_name()?) })
    };
    let inputs = run.paths.iter().enumerate().filter(|(index, _)| roles[*index] == Role::Input);
    let mut walks = HashMap::default();
    let candidates = inputs.filter_map(candidate);
    candidates.filter(|it| is_only_walked(run, run.paths[it.index].visit, &mut walks)).collect()
}

/// What to look for in the run's arguments and files.
pub fn names<'a>(run: &'a Run, candidates: &'a [Candidate]) -> impl Iterator<Item = &'a String> {
    let listed = run.context.zones.bookkeeping().lines().flat_map(|line| line.names.iter().chain([&line.extension]));
    listed.chain(candidates.iter().map(|candidate| &candidate.name))
}

/// Each program that touched it had listed its directory, and gave it no more than a search for sources does.
fn is_only_walked<'a>(run: &'a Run, visit: &Visit, walks: &mut HashMap<(&'a Path, ProgramId), bool>) -> bool {
    let Some(dir) = run.parent(visit).map(|dir| dir.visit).filter(|_| run.came_across(&visit.path)) else {
        return false;
    };
    visit.touches.iter().filter(|touch| !run.by(touch).is_incidental).all(|touch| {
        let actor = run.by(touch);
        let is_slight = match (touch.act, actor.walk) {
            (Act::Look | Act::Probe, _) => true,
            (Act::Stat | Act::Read | Act::List, _) if visit.is(Kind::Directory) => true,
            (Act::Stat, _) if actor.minds_sizes || actor.takes_for_code(&visit.path) => false,
            (Act::Stat, Some(Walk::Stats(most))) => visit.count(touch.by, Act::Stat) <= most,
            (Act::Stat, Some(Walk::Probing)) => touch.count <= visit.count(touch.by, Act::Probe).div_ceil(2),
            (act, _) => act == Act::Stat,
        };
        is_slight
            && may_pass_over(actor)
            && dir.count(touch.by, Act::List) > 0
            && (visit.is(Kind::Directory)
                || *walks.entry((&dir.path, touch.by)).or_insert_with(|| is_walk(run, dir, touch)))
    })
}

/// A directory is also listed to import from it. Only a known search may skip some of its files.
fn is_walk(run: &Run, dir: &Visit, touch: &Touch) -> bool {
    let actor = run.by(touch);
    let is_known = match actor.walk {
        Some(Walk::Stats(_)) => actor.is(Trait::Lints) || !actor.is(Trait::ListsScriptDir),
        walk => walk.is_some(),
    };
    let is_touched =
        |name| run.at(&dir.path.join(name)).is_some_and(|it| it.visit.touches.iter().any(|it| it.by == touch.by));
    let mut files = dir.first.names.iter().flatten().filter(|(_, kind)| *kind == Kind::File);
    is_known || files.all(|(name, _)| is_touched(name))
}

/// Not a program that shows what it finds, and not a test in a process of its own.
fn may_pass_over(actor: &Actor) -> bool {
    actor.walk.is_some() || !(actor.reports_names() || actor.minds_times || actor.is_test)
}

pub struct Passing {
    /// The lines of the list of which the run has neither opened nor named a file.
    unused: Lines,
    /// Those whose kind of file it has neither opened nor named.
    foreign: Lines,
    /// Those whose kind of file the run may search for.
    sought: Lines,
    code_lists_files: bool,
}

impl Passing {
    /// Gives the role `PassedOver` to the candidates that the run has shown no interest in.
    pub fn settle(run: &Run, mut candidates: Vec<Candidate>, interest: &Interest, roles: &mut [Role]) -> Self {
        let (list, visit) = (run.context.zones.bookkeeping(), |it: &Candidate| run.paths[it.index].visit);
        let is_named = |name: &String| interest.names.has(name);
        let named = list.select(|line| line.names.iter().any(is_named));
        candidates.retain(|it| {
            // A build tool stats a file to learn whether the project's code must run again, and that may read it.
            let may_use = |actor: &Actor| {
                let may_measure = interest.code_measures_files && (interest.code_lists_files || actor.walk.is_none());
                (may_measure && !actor.is(Trait::Lints))
                    || (actor.is(Trait::Precompiles) && actor.command().tool().state_dir.is_some())
            };
            !is_named(&it.name)
                && list.of(&visit(it).path) & named == Lines::NONE
                && !visit(it).all(Act::Stat).any(|touch| may_use(run.by(touch)))
        });
        candidates.iter().for_each(|it| roles[it.index] = Role::PassedOver);

        let (mut used, mut kinds): (_, HashSet<&OsStr>) = (named, HashSet::default());
        for (Seen { visit, .. }, role) in run.paths.iter().zip(&*roles) {
            if *role == Role::Input && visit.is(Kind::File) && run.context.zones.is_own(&visit.path) {
                used = used | list.of(&visit.path);
                kinds.extend(visit.path.extension().filter(|_| visit.was_opened()));
            }
        }
        let foreign =
            list.select(|line| !is_named(&line.extension) && !kinds.contains(OsStr::new(&line.extension[1..])));
        let sought = list.select(|line| (interest.code_lists_files || !line.is_one_file) && is_named(&line.extension));
        Self { unused: !used, foreign, sought, code_lists_files: interest.code_lists_files }
    }

    /// Which names a listing shows to the program that made it. A file that comes later gives no evidence of what
    /// would be done with it, so the program must have left its like alone here, or be known to.
    pub fn view(&self, run: &Run, dir: &Visit, touch: &Touch) -> View {
        let (actor, list) = (run.by(touch), run.context.zones.bookkeeping());
        if actor.reports_names() {
            return View::WithCaches;
        }
        if touch.act != Act::List
            || actor.is(Trait::Shell)
            || !may_pass_over(actor)
            || !run.context.zones.is_own(&dir.path)
        {
            return View::Tidy;
        }
        let files = dir.first.names.iter().flatten().filter(|(_, kind)| *kind == Kind::File);
        let left_alone = files.fold(Lines::NONE, |lines, (name, _)| lines | list.of(&dir.path.join(name)));

        let is_known = actor.walk.is_some() && (actor.is(Trait::Lints) || !self.code_lists_files);
        let may_check = |line: &Line| match line.is_placeholder {
            true => actor.is(Trait::ChecksDocuments),
            false => actor.checks(Path::new(&format!("a{}", line.extension))),
        };
        let known = list.select(|line| is_known && !may_check(line));
        View::Without(
            self.unused & (left_alone & list.select(|line| !line.is_directory) & !self.sought | known & self.foreign),
        )
    }
}
