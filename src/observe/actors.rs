//! What each program of a run is, as far as that changes the meaning of its accesses.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

use super::context::Context;
use super::trace::{Act, Trace};
use crate::base::text;
use crate::inputs::{Kind, Tie, Wants, counters_in};
use crate::policy::Invocation;
use crate::tools::{Command, Script, Trait, compares_times, registry};

pub struct Actor {
    pub invocation: Invocation,
    /// It reports or compares times.
    pub minds_times: bool,
    /// What it reads in the project is code that it runs.
    runs_what_it_reads: bool,
}

impl Actor {
    fn of(argv: &[OsString], context: &Context) -> Self {
        let invocation = Invocation::of(argv);
        let command = &invocation.commands[0];
        let is_own = |words: &[OsString]| {
            let script = context.zones.site.cwd.join(&words[0]);
            script.starts_with(&context.zones.site.root)
                && !registry::is_installed(&script)
                && !Command::new(words).is(Trait::Lints)
        };
        let runs_what_it_reads = match command.script() {
            _ if command.is(Trait::Shell) => !command.is(Trait::OnlyParses),
            Some(Script::Named(words)) => is_own(words) || Command::new(words).is(Trait::RunsProjectCode),
            Some(_) => true,
            None => command.is(Trait::RunsProjectCode),
        };
        let applet = if command.is(Trait::Multicall) { invocation.main() } else { command };
        let minds_times = applet.is(Trait::MindsTimes)
            || (command.is(Trait::Shell) && argv.iter().any(|word| compares_times(word.as_bytes())));
        Self { invocation, minds_times, runs_what_it_reads }
    }

    pub fn command(&self) -> &Command {
        &self.invocation.commands[0]
    }

    /// It shows or searches whatever it finds, tool caches too.
    pub fn reports_names(&self) -> bool {
        self.command().is_any(&[Trait::Reads, Trait::Searches]) || self.command().reads_repository()
    }
}

/// What each program is. What the project's executed scripts ask about the site goes into `wants`.
pub fn actors(trace: &Trace, context: &Context, wants: &mut Wants) -> Vec<Actor> {
    let mut actors: Vec<_> = trace.programs.iter().map(|argv| Actor::of(argv, context)).collect();
    let tests_root_name = |code: &[u8]| {
        let name = context.zones.site.root.file_name().unwrap_or_default().as_bytes();
        let asks =
            ["PWD", "pwd", "cwd", "getcwd", "show-toplevel"].iter().any(|word| text::has_word(code, word.as_bytes()));
        (asks && text::has_word(code, name)).then_some(Tie::RootName)
    };
    wants.ties.extend(tests_root_name(context.named.text()));
    let scripts = trace.paths.iter().filter(|visit| {
        visit.first.kind() == Some(Kind::File)
            && !registry::is_installed(&visit.path)
            && !context.zones.is_cache(&visit.path)
    });
    for visit in scripts {
        let is_own = visit.path.starts_with(&context.zones.site.root) || context.named.has(&visit.path);
        let runs = |&&(program, act): &&(usize, Act)| {
            let loads = act == Act::Read || (act == Act::Stat && registry::is_precompiled(&visit.path));
            let actor = &actors[program];
            (is_own && act == Act::Execute)
                || (loads && actor.runs_what_it_reads && (is_own || actor.command().is(Trait::Shell)))
        };
        let runners: Vec<_> = visit.acts.iter().filter(runs).map(|&(program, _)| program).collect();
        let Some(text) = (!runners.is_empty()).then(|| context.disk.script(&visit.path)).flatten() else { continue };
        if is_own {
            wants.variables.extend(counters_in(&text));
            wants.ties.extend(tests_root_name(&text));
        }
        if compares_times(&text) {
            runners
                .into_iter()
                .for_each(|program| actors[program].minds_times |= actors[program].command().is(Trait::Shell));
        }
    }
    let lists_variables = |actor: &Actor| actor.invocation.main().is(Trait::ListsVariables);
    if actors.iter().any(lists_variables) {
        wants
            .variables
            .extend(std::env::vars_os().flat_map(|(name, _)| counters_in(name.as_bytes()).collect::<Vec<_>>()));
    }
    actors
}
