//! A test runner's record of earlier runs. Most read that each time, so only the run's words show whether it chose by it.

use super::role::Role;
use super::run::Run;
use crate::base::pattern::PathPatterns;
use crate::inputs::naming::{self, Names};
use crate::tools::{Command, Record};
use crate::trace::Act;

fn records<'a>(run: &'a Run) -> impl Iterator<Item = (&'a Command, &'static Record)> {
    run.actors.iter().flat_map(|actor| &actor.tools).filter_map(|command| Some((command, command.tool().record?)))
}

/// What to look for in the run's arguments and files.
pub fn signs(run: &Run) -> impl Iterator<Item = &'static str> {
    records(run).flat_map(|(_, record)| record.signs).copied()
}

/// Where the run may have chosen by it, the record is no noise: a hit needs it as the run found it.
pub fn count_where_named(run: &Run, names: &mut Names, roles: &mut [Role]) {
    for (command, record) in records(run) {
        let site = &run.context.zones.site;
        let configs = PathPatterns::new(command.tool().more_options.0, site);
        let above = run.paths.iter().map(|seen| seen.visit).filter(|visit| {
            visit.has(Act::Read)
                && visit.path.parent().is_some_and(|dir| site.root.starts_with(dir))
                && configs.matches(&visit.path)
        });
        let configs = above.filter_map(|visit| run.context.disk.text_starting_with(&visit.path, ""));
        configs.chain(naming::values(site)).for_each(|text| names.read(&text));
        let is_named = record.is_asked_for(command.args()) || record.signs.iter().any(|sign| names.has(sign));
        let paths = PathPatterns::new(record.paths, site);
        for (seen, role) in run.paths.iter().zip(&mut *roles).filter(|(_, role)| **role == Role::Noise) {
            let is_used = is_named || (record.signs.is_empty() && seen.visit.has(Act::Read));
            if is_used && paths.matches(&seen.visit.path) {
                *role = if seen.changed().is_some() { Role::Leftover } else { Role::Input };
            }
        }
    }
}
