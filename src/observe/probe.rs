//! How closely an input is compared.

use super::context::{Context, SMALL};
use super::run::Run;
use super::trace::{Act, ProgramId, Visit};
use crate::inputs::{Depth, Kind, Probe, Times, View};
use crate::settings::Scope;
use crate::tools::{Trait, git};

/// How closely `acts` depend on the path.
pub fn probe(run: &Run, visit: &Visit, acts: &[(ProgramId, Act)]) -> Probe {
    let Context { zones, named, scope, .. } = run.context;
    let Ok(stat) = visit.first.found else { return Probe::NODE };
    let path = visit.path.as_path();
    let in_project = path.starts_with(&zones.site.root);
    let is_subject = in_project || named.has(path);
    let is_read = acts.iter().any(|(_, act)| matches!(act, Act::Read | Act::Execute));
    let probe = |&(program, act): &(ProgramId, Act)| {
        let actor = &run.actors[program];
        let stamp = |wanted: bool| if wanted { Probe::STAMP } else { Probe::NODE };
        match (stat.kind, act) {
            (Kind::Directory, Act::List | Act::Remove) => {
                let view = if actor.reports_names() && !run.wrote_caches { View::WithCaches } else { View::Tidy };
                Probe::listing(zones.view(path, view, named))
            }
            (Kind::Directory, Act::Stat) if actor.command().uses_repository() => stamp(
                actor.command().is(Trait::TrustsDirectoryTimes)
                    && in_project
                    && !visit.has(Act::List)
                    && !git::is_inside(path),
            ),
            (Kind::Directory, Act::Stat) => {
                stamp(actor.minds_times && (is_subject || actor.command().is(Trait::Reads)))
            }
            (Kind::Directory, Act::Read) => {
                stamp(actor.minds_times && is_subject && !actor.command().uses_repository() && visit.has(Act::List))
            }
            (Kind::Directory, _) | (_, Act::Look | Act::Leave) => Probe::NODE,
            (Kind::File, Act::Read) if *scope == Scope::Read && is_subject => Probe::STAMP,
            (Kind::File, Act::Read) => {
                Probe::CONTENT.and(stamp(actor.minds_times && is_subject && !actor.command().uses_repository()))
            }
            (Kind::File, Act::Execute) => Probe::CONTENT,
            (_, Act::Stat) if actor.minds_times => stamp(is_subject || !is_read || !actor.command().uses_repository()),
            (_, Act::Inspect) => Probe::STAMP,
            (Kind::File, Act::Stat) if !is_read => {
                // A tool that trusts its cache on mtime would read the file, were the cache gone.
                let depth =
                    if run.read_caches && in_project && stat.size <= SMALL { Depth::Content } else { Depth::Node };
                Probe { depth, times: Times::Mtime }
            }
            // It was not changed this time, and what it holds may be why.
            (Kind::File, Act::Write) => Probe::CONTENT,
            _ => Probe::NODE,
        }
    };
    acts.iter().map(probe).fold(Probe::NODE, Probe::and)
}
