//! What each program of a run is, as far as that changes the meaning of its accesses.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::trace::{Act, Trace};
use super::verdict::Context;
use crate::inputs::{Kind, Tie, Wants, counters_in};
use crate::policy::{Command, GitUse, Invocation, Script, tools};
use crate::text;

pub struct Role {
    pub invocation: Invocation,
    /// It reports or compares times.
    pub minds_times: bool,
    /// What it reads in the project is code that it runs.
    runs_what_it_reads: bool,
}

impl Role {
    fn of(argv: &[OsString], context: &Context) -> Self {
        let invocation = Invocation::of(argv);
        let command = &invocation.commands[0];
        let is_own = |words: &[OsString]| {
            let script = context.zones.site.cwd.join(&words[0]);
            script.starts_with(&context.zones.site.root)
                && !is_installed(&script)
                && !Command::new(words).is(tools::PYTHON_LINTERS)
        };
        let runs_what_it_reads = match command.script() {
            _ if command.is(tools::SHELLS) => !command.only_parses(),
            Some(Script::Named(words)) => is_own(words) || Command::new(words).is(tools::RUNNERS),
            Some(_) => true,
            None => command.is(tools::RUNNERS),
        };
        let applet = if command.name == "busybox" { invocation.main() } else { command };
        let minds_times = applet.minds_times()
            || (command.is(tools::SHELLS) && argv.iter().any(|word| compares_times(word.as_bytes())));
        Self { invocation, minds_times, runs_what_it_reads }
    }

    pub fn command(&self) -> &Command {
        &self.invocation.commands[0]
    }

    pub fn is_git(&self) -> bool {
        self.command().git_use().is_some()
    }

    pub fn is_reading_git(&self) -> bool {
        self.command().git_use().is_some_and(|git| git != GitUse::Changes)
    }

    /// It shows or searches whatever it finds, tool caches too.
    pub fn reports_names(&self) -> bool {
        self.command().is(tools::READ_TOOLS) || self.command().is(tools::SEARCH_TOOLS) || self.is_reading_git()
    }

    /// It looks at a destination only to decide how to write it.
    pub fn only_overwrites(&self) -> bool {
        let command = self.command();
        let conditional = |arg: &OsString| match arg.as_bytes() {
            [b'-', b'-', rest @ ..] => rest.starts_with(b"update") || rest.starts_with(b"no-clobber"),
            [b'-', letters @ ..] => letters.contains(&b'u') || letters.contains(&b'n'),
            _ => false,
        };
        command.is(tools::FILE_WRITERS) && !(command.is(&["cp", "mv"]) && command.args().iter().any(conditional))
    }

    pub fn is_mkdir_p(&self) -> bool {
        self.command().name == "mkdir" && self.command().has(&["-p", "--parents"])
    }
}

/// Each program's role. What the project's executed scripts ask about the site goes into `wants`.
pub fn roles(trace: &Trace, context: &Context, wants: &mut Wants) -> Vec<Role> {
    let mut roles: Vec<_> = trace.programs.iter().map(|argv| Role::of(argv, context)).collect();
    let tests_root_name = |code: &[u8]| {
        let name = context.zones.site.root.file_name().unwrap_or_default().as_bytes();
        let asks =
            ["PWD", "pwd", "cwd", "getcwd", "show-toplevel"].iter().any(|word| text::has_word(code, word.as_bytes()));
        (asks && text::has_word(code, name)).then_some(Tie::RootName)
    };
    wants.ties.extend(tests_root_name(context.named.text()));
    let scripts = trace.paths.iter().filter(|visit| {
        visit.first.kind() == Some(Kind::File) && !is_installed(&visit.path) && !context.zones.is_cache(&visit.path)
    });
    for visit in scripts {
        let is_own = visit.path.starts_with(&context.zones.site.root) || context.named.has(&visit.path);
        let runs = |&&(program, act): &&(usize, Act)| {
            // Python only stats a module whose compiled form it has.
            let loads = act == Act::Read || (act == Act::Stat && visit.path.extension().is_some_and(|ext| ext == "py"));
            let role = &roles[program];
            (is_own && act == Act::Execute)
                || (loads && role.runs_what_it_reads && (is_own || role.command().is(tools::SHELLS)))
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
                .for_each(|program| roles[program].minds_times |= roles[program].command().is(tools::SHELLS));
        }
    }
    let lists_variables =
        |role: &Role| role.invocation.main().is(&["env", "printenv"]) && role.invocation.main().args().is_empty();
    if roles.iter().any(lists_variables) {
        wants
            .variables
            .extend(std::env::vars_os().flat_map(|(name, _)| counters_in(name.as_bytes()).collect::<Vec<_>>()));
    }
    roles
}

fn is_installed(path: &Path) -> bool {
    path.iter().any(|name| ["node_modules", "site-packages", ".venv", "venv", ".git"].iter().any(|dir| name == *dir))
}

fn compares_times(script: &[u8]) -> bool {
    ["-nt", "-ot"].iter().any(|operator| text::has_word(script, operator.as_bytes()))
}
