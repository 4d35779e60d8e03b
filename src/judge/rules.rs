//! What a hit needs of a path in each role.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use super::passing::Passing;
use super::probe::probe;
use super::run::{Run, Seen, is_temporary};
use crate::base::pattern;
use crate::inputs::{Depth, Kind, Need, Needs, Probe, Snapshot, Times, View};
use crate::policy::Refusal;
use crate::tools::Trait;
use crate::trace::{Act, Touch, Visit};

pub struct Rules<'a, 'w> {
    pub run: &'a Run<'a>,
    pub passing: &'w Passing,
    pub needs: &'w mut Needs,
}

impl<'a> Rules<'a, '_> {
    fn want(&mut self, visit: &Visit, wanted: Need) {
        self.needs.insert(visit.path.clone(), wanted);
    }

    fn unsettled(&self, visit: &Visit) -> Refusal {
        Refusal::Unsettled(self.run.shown(&visit.path))
    }

    /// To find it as the run did.
    pub fn input(&mut self, seen: &Seen<'a>) -> Result<(), Refusal> {
        let (run, visit) = (self.run, seen.visit);
        let (path, named) = (visit.path.as_path(), run.context.named);
        if run.context.zones.ignores(path, named) {
            return Ok(());
        }
        if visit.changed_by_others
            && !run.context.zones.is_store_dir(path)
            && !run.parent(visit).is_some_and(|parent| parent.was_made() || parent.changed().is_some())
        {
            return Err(Refusal::InputChanged(run.shown(path)));
        }
        if seen.was_made() {
            // Making it, even for a moment, needs a directory to make it in.
            if let Some(parent) = path.parent().filter(|parent| !named.scratch.iter().any(|dir| dir == parent)) {
                self.needs.insert(parent.to_owned(), Need::as_left(Probe::NODE));
            }
            if is_temporary(visit) && !run.in_project(path) {
                return Ok(());
            }
        }
        let (mut first, mut probe) =
            (visit.first.clone(), probe(run, self.passing, visit, visit.touches.iter().copied()));
        if let Some(names) = self.sought_above(visit) {
            names.for_each(|name| self.needs.insert(path.join(name), Need::as_left(Probe::NODE)));
            probe = Probe::NODE;
        }
        let own: Vec<_> = run.children(path).filter(|child| child.now.is_some()).collect();
        if let Some(names) = first.names.as_mut().filter(|_| !own.is_empty()) {
            // The names that the run has changed itself are wanted as it left them.
            names.retain(|(name, _)| run.at(&path.join(name)).is_none_or(|child| child.now.is_none()));
            names.extend(
                own.iter().filter_map(|child| Some((child.visit.path.file_name()?.to_owned(), child.kind_now()?))),
            );
            names.sort();
        }
        // The run's own files move a directory's times, in every run alike.
        if !own.is_empty() && (!named.has(path) || seen.claim.in_state_dir) {
            probe.times = Times::None;
        }
        self.want(visit, Need { probe, first: Some(first), own_changes: !own.is_empty() });
        Ok(())
    }

    /// The names that matter in a directory above the root, if only tools that seek those have listed it.
    fn sought_above(&self, dir: &'a Visit) -> Option<impl Iterator<Item = &'static str> + use<>> {
        let root = &self.run.context.zones.site.root;
        let sought = |touch: &Touch| {
            let names = self.run.by(touch).innermost().tool().seeks_above;
            (!names.is_empty()).then_some(names)
        };
        let lists =
            (dir.has(Act::List) && root.starts_with(&dir.path) && *root != dir.path).then(|| dir.all(Act::List))?;
        Some(lists.map(sought).collect::<Option<Vec<_>>>()?.into_iter().flatten().copied())
    }

    /// At most its type, which its directory's listing has. `access` shows its mode too.
    pub fn passed_over(&mut self, visit: &Visit) {
        if visit.has(Act::Look) && visit.is(Kind::File) {
            self.want(visit, Need::as_left(Probe::NODE));
        }
    }

    /// To find it as the run left it. A known tool gives the same verdict from that as from what it found.
    pub fn state(&mut self, seen: &Seen<'a>) -> Result<(), Refusal> {
        let (run, visit) = (self.run, seen.visit);
        self.check_listers(seen)?;
        let is_gone = seen.now.is_some() && seen.kind_now().is_none();
        if is_gone {
            return Ok(());
        }
        if seen.kind_now() == Some(Kind::Directory) {
            // A compiler looks there for a library whose name it knows.
            let is_listed = visit
                .all(Act::List)
                .any(|touch| !(run.by(touch).is(Trait::Overwrites) && run.claims.is_state(seen.claim, touch.by)));
            self.want(visit, Need::as_left(if is_listed { Probe::listing(View::WithCaches) } else { Probe::NODE }));
            return Ok(());
        }
        let is_shared = visit.touches.iter().any(|touch| run.claims.is_shared_state(seen.claim, touch.by));
        let is_dated = visit.all(Act::Stat).any(|touch| run.by(touch).minds_times);
        let probe = Probe {
            depth: if is_shared { Depth::SharedState } else { Depth::Made },
            times: if is_dated { Times::Mtime } else { Times::None },
        };
        if seen.changed().is_none() {
            // What came with a package must also hold on another machine.
            let probe =
                if run.context.zones.is_installed(&visit.path) && visit.was_opened() { Probe::CONTENT } else { probe };
            self.want(visit, Need { probe, first: Some(visit.first.clone()), own_changes: false });
            return Ok(());
        }
        let (early, _) = visit.split_at_change();
        if is_shared
            && visit.is(Kind::File)
            && !visit.has(Act::Remove)
            && early.iter().any(|touch| touch.act == Act::Read)
        {
            self.needs.rewritten_state.push((visit.path.clone(), visit.first.clone()));
        }
        self.want(visit, Need::as_left(probe));
        Ok(())
    }

    /// To find it as the run left it, provided that the next run would not mind finding that.
    pub fn product(&mut self, seen: &Seen<'a>, now: &Snapshot) -> Result<(), Refusal> {
        let (run, visit) = (self.run, seen.visit);
        let (early, late) = visit.split_at_change();
        let is_writer = |touch: &Touch| visit.changes().any(|change| change.by == touch.by);
        // A shell, and the tools of its tests, look in order to decide something.
        let only_prepares = |touch: &Touch| {
            let (actor, tool) = (run.by(touch), run.by(touch).innermost());
            let decides = actor.is(Trait::Shell)
                || actor.reports_names()
                || (actor.minds_times
                    && !actor.is(Trait::UpdatesProducts)
                    && actor.employers().all(|it| it.state_dir.is_none()));
            !decides && (tool.is_known() || actor.employers().next().is_some() || is_writer(touch))
        };
        let depends = |touch: &Touch| match touch.act {
            Act::Read | Act::List if visit.is(Kind::Directory) => !only_prepares(touch),
            Act::Read => {
                !run.by(touch).is(Trait::UpdatesProducts)
                    && (visit.first.found.is_ok() || is_writer(touch) || !only_prepares(touch))
            }
            Act::Execute => true,
            _ => !only_prepares(touch),
        };
        let was_cleared = early.iter().any(|touch| run.by(touch).is(Trait::Overwrites));
        let needs_absence = late.first().is_some_and(|touch| {
            let actor = run.by(touch);
            let insists = actor.is(Trait::Shell) || actor.is(Trait::MakesDirectories) && !actor.is(Trait::MakesParents);
            let is_unknown_file = now.kind() != Some(Kind::Directory) && actor.employers().next().is_none();
            matches!(touch.act, Act::Create | Act::CreatePrivate) && !was_cleared && (insists || is_unknown_file)
        });
        let early: Vec<_> = early.iter().copied().filter(depends).collect();
        if (needs_absence || !early.is_empty()) && !self.finds_the_same(visit, now, &early) {
            return Err(self.unsettled(visit));
        }
        self.check_listers(seen)?;
        match now.kind() {
            Some(Kind::Directory) if visit.has(Act::Write) => self.tree(visit),
            // The next run might clear away whatever else has come there.
            Some(Kind::Directory)
                if !seen.claim.in_state_dir
                    && (visit.has(Act::List) || !seen.claim.in_cache && run.in_project(&visit.path)) =>
            {
                self.want(visit, Need::as_left(Probe::listing(View::Tidy)));
            }
            Some(Kind::Directory) => self.want(visit, Need::as_left(Probe::NODE)),
            _ => self.want(visit, Need::as_left(Probe::MADE)),
        }
        Ok(())
    }

    /// To find it as the run left it, provided that the run did not depend on how it found it.
    pub fn leftover(&mut self, seen: &Seen<'a>, now: &Snapshot) -> Result<(), Refusal> {
        let (run, visit) = (self.run, seen.visit);
        let (early, late) = visit.split_at_change();
        let early = early.iter().map(|&touch| match touch.act {
            Act::Stat | Act::Inspect if run.by(&touch).is(Trait::Overwrites) => Touch { act: Act::Look, ..touch },
            _ => touch,
        });
        let is_refresh = run.refreshes_index(visit);
        let mut early: Vec<_> = early.filter(|_| !is_refresh).collect();
        // What is read after an append was partly there before.
        if early.pop_if(|touch| touch.act == Act::Append).is_some() {
            early.extend(late.iter().filter(|touch| matches!(touch.act, Act::Read | Act::Execute | Act::Stat)));
        }
        let depended = match late[0].act {
            _ if is_temporary(visit) => false,
            Act::Create | Act::CreatePrivate => !run.by(&late[0]).is(Trait::MakesParents),
            Act::Remove => true,
            _ => !early.is_empty(),
        };
        let moved_away = visit.first.found.is_ok() && visit.has(Act::MoveAway);
        if moved_away || (depended && !self.finds_the_same(visit, now, &early)) {
            return Err(self.unsettled(visit));
        }
        self.check_listers(seen)?;
        self.needs.temporaries.extend(is_temporary(visit).then(|| visit.path.clone()));
        match now.kind() {
            Some(Kind::Directory) if is_temporary(visit) || visit.has(Act::Write) => self.tree(visit),
            _ => self.want(visit, Need::as_left(if is_refresh { Probe::CONTENT } else { Probe::MADE })),
        }
        Ok(())
    }

    fn tree(&mut self, top: &Visit) {
        for path in self.run.context.disk.tree(&top.path) {
            self.needs.insert(path, Need::as_left(Probe::MADE));
        }
    }

    /// Whether `early` would get the same answers from what the run left.
    fn finds_the_same(&self, visit: &'a Visit, now: &Snapshot, early: &[Touch]) -> bool {
        let same_content = visit.first.digest.is_some() && visit.first.digest == now.digest;
        let kept = if same_content { Probe::CONTENT } else { Probe::NODE };
        visit.first.same_node(&now.found)
            && probe(self.run, self.passing, visit, early.iter().copied()).and(kept) == kept
    }

    /// A name that came or went would be in the next run's listing, and was not in this one's.
    pub fn check_listers(&self, seen: &Seen<'a>) -> Result<(), Refusal> {
        let (run, visit) = (self.run, seen.visit);
        let (Some(dir), Some(change)) = (run.parent(visit), visit.changes().next()) else { return Ok(()) };
        if visit.first.kind() == seen.kind_now() || dir.was_made() || dir.claim.in_state_dir {
            return Ok(());
        }
        let (name, kind) = (visit.path.file_name().unwrap_or_default(), seen.kind_now().unwrap_or(Kind::File));
        let is_unmoved = |touch: &Touch| {
            let lister = run.by(touch);
            let has_made_it = || visit.changes().any(|it| lister.employers().any(|tool| run.by(it).works_for(tool)));
            let matches_no_glob =
                |globs: &Vec<Vec<u8>>| !globs.iter().any(|it| pattern::matches(OsStr::from_bytes(it), name));
            let holds = |is_taken: &dyn Fn(&PathBuf) -> bool| run.context.disk.tree(&visit.path).iter().any(is_taken);
            let takes_none =
                || lister.works_for.iter().any(|tool| tool.has_sources()) && !holds(&|path| lister.checks(path));
            // A type checker takes in what another tool has built.
            let only_updates = || {
                lister.is(Trait::UpdatesProducts)
                    && !(lister.is(Trait::Lints) && holds(&|path| lister.takes_for_code(path)))
            };
            lister.is_incidental
                || (lister.command().reads_repository() && run.trace.programs[touch.by].parent == change.by)
                || lister.is(Trait::Overwrites)
                || run.claims.is_noise(dir.claim, touch.by)
                || (has_made_it() && !lister.reports_names())
                || only_updates()
                || lister.globs.as_ref().is_some_and(matches_no_glob)
                || !run.context.zones.shows(&visit.path, kind, View::Tidy)
                || takes_none()
        };
        let mut listers = dir.visit.all(Act::List).filter(|touch| touch.first < change.last);
        if listers.all(is_unmoved) { Ok(()) } else { Err(self.unsettled(visit)) }
    }
}
