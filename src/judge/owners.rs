//! Which of a suite's files depend on a path, and which meet there.

use std::collections::BTreeSet;

use super::role::Role;
use super::run::{Run, Seen, is_temporary};
use crate::inputs::{Kind, Readers, Users};
use crate::policy::Refusal;
use crate::tools::suites;
use crate::trace::suite::{Owner, Phase};
use crate::trace::{Act, SpanId, Touch};

#[derive(Clone, Copy)]
pub struct Owners<'a>(pub &'a [Owner]);

impl Owners<'_> {
    pub fn file(self, span: SpanId) -> Option<usize> {
        match self.0[span as usize] {
            Owner::File { index, .. } => Some(index),
            Owner::Run(_) => None,
        }
    }

    pub fn users(self, spans: impl IntoIterator<Item = SpanId>) -> Users {
        spans.into_iter().map(|span| self.file(span)).collect::<Option<_>>().map_or(Users::All, Users::Files)
    }

    pub fn files<'t>(self, touches: impl IntoIterator<Item = &'t Touch>) -> BTreeSet<usize> {
        touches.into_iter().filter_map(|touch| self.file(touch.span)).collect()
    }

    pub fn is_reused(self, span: SpanId) -> bool {
        matches!(self.0[span as usize], Owner::File { reused: true, .. })
    }
}

/// One path, and those who have touched it.
pub struct Uses<'a> {
    owners: Owners<'a>,
    run: &'a Run<'a>,
    seen: &'a Seen<'a>,
    role: Role,
    /// A file has changed it for a while, and a resolver that serves many files may have kept what it found there.
    may_be_remembered: bool,
}

impl<'a> Uses<'a> {
    pub fn new(owners: Owners<'a>, run: &'a Run<'a>, seen: &'a Seen<'a>, role: Role) -> Self {
        let (visit, path) = (seen.visit, seen.visit.path.as_path());
        let is_sought = || match (visit.first.kind(), seen.kind_now()) {
            (None, None) => suites::is_module(path),
            (first, _) => first.is_some() && suites::is_manifest(path),
        };
        let asks = |touch: &Touch| !touch.act.is_change() && owners.is_reused(touch.span);
        let is_own = || role != Role::Contained && run.context.zones.is_own(path);
        let may_be_remembered = seen.now.is_some() && is_sought() && is_own() && visit.touches.iter().any(asks);
        Self { owners, run, seen, role, may_be_remembered }
    }

    /// Whether any file may depend on it, once the touches that are `settled` have been dealt with.
    pub fn matters_beyond(&self, settled: impl Fn(&Touch) -> bool) -> bool {
        self.may_be_remembered || !self.seen.visit.touches.iter().all(settled)
    }

    pub fn readers(&self) -> Readers {
        let Self { owners, run, seen, .. } = *self;
        let (visit, path) = (seen.visit, seen.visit.path.as_path());
        let is_slight = |touch: &&Touch| match touch.act {
            Act::Look | Act::Enter | Act::Leave | Act::Probe => true,
            Act::Stat | Act::Read => visit.is(Kind::Directory) && !run.by(touch).minds_times,
            _ => false,
        };
        let [slight, whole] = [true, false].map(|wanted| {
            owners.users(visit.touches.iter().filter(|touch| is_slight(touch) == wanted).map(|touch| touch.span))
        });
        // What a resolver or a library may have remembered, a later file of the same process did not have to ask.
        let is_reused = visit.touches.iter().any(|touch| owners.is_reused(touch.span));
        let is_apart = (seen.now.is_some() && !self.may_be_remembered) || suites::is_snapshot(path);
        match visit.first.kind() {
            _ if !is_reused || is_apart => Readers { whole, slight },
            Some(Kind::File) if !run.context.zones.is_installed(path) && !suites::is_manifest(path) => {
                Readers { whole, slight }
            }
            Some(Kind::Directory) => Readers { whole, slight: Users::All },
            _ => Readers { whole: Users::All, slight },
        }
    }

    /// The files that must run each time, because the path is one's side effect or carries something between them.
    pub fn meeting(&self) -> Option<(Users, Refusal)> {
        let Self { owners, run, seen, role, .. } = *self;
        let (visit, path) = (seen.visit, || run.shown(&seen.visit.path));
        if !visit.was_to_change() && role != Role::Contained {
            return None;
        }
        let (writers, mut users) = (owners.files(visit.changes()), owners.files(&visit.touches));
        let is_by_files_alone = visit.changes().all(|touch| owners.file(touch.span).is_some());
        // What the set-up makes anew is no input, so nothing would show that another file has come to change it.
        let is_seeded = visit.changes().any(|touch| owners.0[touch.span as usize] == Owner::Run(Phase::Setup))
            && (role == Role::Contained || (seen.was_made() && (seen.kind_now().is_none() || is_temporary(visit))));
        match role {
            Role::Contained | Role::Input | Role::Leftover if is_seeded && !users.is_empty() => {
                Some((Users::Files(users), Refusal::Met(path())))
            }
            Role::SideEffect | Role::Product | Role::Leftover
                if role == Role::SideEffect || (!writers.is_empty() && !is_temporary(visit)) =>
            {
                let listers = run.parent(visit).into_iter().flat_map(|dir| dir.visit.all(Act::List));
                let users = self.readers().all();
                Some((users.and(&Users::Files(owners.files(listers))), Refusal::Wrote(path())))
            }
            Role::Contained => {
                let dirs = visit.path.ancestors().skip(1).filter_map(|dir| run.at(dir)).filter(|dir| dir.was_made());
                let makers = owners.files(dirs.last()?.visit.changes());
                // What the runner has written there, any file may read.
                let is_given = writers.is_empty() && !is_by_files_alone;
                (!is_given && users != makers && !users.is_empty()).then(|| {
                    users.extend(makers);
                    (Users::Files(users), Refusal::Met(path()))
                })
            }
            Role::Input | Role::Leftover if seen.was_made() && !writers.is_empty() => {
                users.extend(owners.files(run.parent(visit).into_iter().flat_map(|dir| dir.visit.all(Act::List))));
                (users.len() > 1).then(|| (Users::Files(users), Refusal::Met(path())))
            }
            _ => None,
        }
    }
}
