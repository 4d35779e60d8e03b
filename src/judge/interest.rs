//! What a run shows an interest in: what it names, and where it looked for programs and kept temporary files.

use std::ffi::OsStr;
use std::path::Path;

use super::actors::Actor;
use super::context::Code;
use super::role::Role;
use super::run::{Run, Seen};
use crate::base::site::is_within;
use crate::base::text;
use crate::inputs::naming::{self, Names};
use crate::inputs::{Kind, Needs, Tie, Zone, temp_dir};
use crate::tools::callers::{PROXIES, SEARCH_PATH, TEMP_DIR};
use crate::tools::{Trait, git, loops, registry};
use crate::trace::{Act, Touch};

const EVERYTHING: [&str; 3] = ["*", SEARCH_PATH, TEMP_DIR];

#[derive(Default)]
pub struct Interest {
    pub names: Names,
    /// It asks about mounts or control groups.
    pub names_namespace: bool,
    /// The project's own code may list a directory.
    pub code_lists_files: bool,
    /// It may ask for sizes or times.
    pub code_measures_files: bool,
}

impl Interest {
    fn read(&mut self, text: &[u8], is_code: bool, run: &Run, needs: &mut Needs) {
        self.names.read(text);
        needs.variables.extend(naming::in_text(text));
        let has = |words: &[&str]| is_code && words.iter().any(|word| text::has_word(text, word.as_bytes()));
        let root_name = run.context.zones.site.root.file_name().unwrap_or_default().as_encoded_bytes();
        needs.ties.extend((text::has_word(text, root_name) && has(loops::ASKING_WHERE)).then_some(Tie::RootName));
        needs.variables.extend(has(loops::SCANNING).then(|| "*".into()));
        self.names_namespace |= is_code && memchr::memmem::find(text, b"/proc/").is_some();
        self.code_lists_files = self.code_lists_files || has(loops::LISTING);
        self.code_measures_files = self.code_measures_files || has(loops::MEASURING);
    }
}

/// Looks for `names`, and for the callers' variables, in all arguments and in every file that can name something.
pub fn note(run: &Run, roles: &[Role], names: Names, needs: &mut Needs) -> Interest {
    let mut interest = Interest { names, ..Interest::default() };
    let runs_code = !run.actors.iter().skip(1).all(only_shows_text);
    interest.names.read(run.context.output);
    for (actor, program) in run.actors.iter().zip(&run.trace.programs).filter(|(actor, _)| !actor.is_incidental) {
        let line = program.argv.join(OsStr::new("\0")).into_encoded_bytes();
        match runs_code {
            true => interest.read(&line, actor.command().tool().is_interpreter(), run, needs),
            false => interest.names.read(&line),
        }
        let listed = EVERYTHING.iter().filter(|_| actor.invocation.main().is(Trait::ListsVariables));
        needs
            .variables
            .extend(actor.tools.iter().flat_map(|it| it.minded_variables()).chain(listed).map(|&it| it.into()));
        needs.working_dirs.insert(program.cwd.clone());
    }
    for value in naming::values(&run.context.zones.site).filter(|_| runs_code) {
        needs.variables.extend(naming::in_text(&value));
    }
    let temp = temp_dir(&run.context.zones.site).canonicalize().unwrap_or_default();
    for (seen, role) in run.paths.iter().zip(roles) {
        let (visit, path) = (seen.visit, seen.visit.path.as_path());
        needs.used_temp |= path == temp || (seen.now.is_some() && is_within(path, &temp) && !run.in_project(path));
        if visit.is(Kind::Symlink) && run.in_project(path) {
            interest.names.read(path.read_link().unwrap_or_default().as_os_str().as_encoded_bytes());
        }
        if visit.has(Act::Enter) {
            needs.working_dirs.insert(path.into());
        }
        if visit.has(Act::List) && visit.all(Act::List).all(|touch| lists_for_imports(run, touch, path)) {
            needs.script_dirs.insert(path.into());
        }
        if *role != Role::Noise && visit.has(Act::Read) && git::shows_history(path) && !visit.is(Kind::Directory) {
            needs.variables.extend(git::LOCATION.iter().map(|&name| name.into()));
        }
        if path == Path::new("/proc/self/environ") {
            needs.variables.extend(EVERYTHING.map(Into::into));
        }
        let code = match visit.all(Act::Read).find_map(|touch| run.claims.use_note(path, touch.by)) {
            Some("") => run.context.disk.code(path),
            Some(start) => run.context.disk.text_starting_with(path, start).map(Code::Text),
            None => can_name(run, seen, *role, runs_code).then(|| run.context.disk.code(path)).flatten(),
        };
        match code {
            Some(Code::Text(text)) => interest.read(&text, registry::may_be_code(path), run, needs),
            Some(Code::Binary(bytes)) => {
                interest.names.read(&bytes);
                needs.variables.extend(naming::in_binary(&bytes));
            }
            None => {}
        }
    }
    needs.working_dirs.remove(Path::new(""));
    needs.variables.extend(PROXIES.iter().filter(|_| run.trace.called_itself).map(|&name| name.into()));
    needs.filtered = run.trace.filtered;
    interest
}

/// Whether it may run its standard input, or look up the variables that it names.
pub fn may_run_stdin(actors: &[Actor]) -> bool {
    !actors.iter().skip(1).all(|actor| only_shows_text(actor) || actor.is(Trait::Lints))
}

/// Among such programs alone, a file is only text.
fn only_shows_text(actor: &Actor) -> bool {
    let command = actor.command();
    let shows = [Trait::Reads, Trait::Searches, Trait::Relocatable, Trait::OnlyParses];
    command.is_any(&shows) || command.reads_repository() || command.launched().is_some()
}

fn lists_for_imports(run: &Run, touch: &Touch, dir: &Path) -> bool {
    let actor = run.by(touch);
    actor.is(Trait::ListsScriptDir)
        && actor.tools.len() > 1
        && run.children(dir).any(|child| {
            child.visit.count(touch.by, Act::Read) > 0 && child.visit.is(Kind::File) && child.visit.has(Act::Execute)
        })
}

/// Any file of the project that the run read, or for which a tool's state stood in. So can an unknown tool's cache.
fn can_name(run: &Run, seen: &Seen, role: Role, runs_code: bool) -> bool {
    let (path, Run { context, .. }) = (seen.visit.path.as_path(), run);
    if seen.kind_now() != Some(Kind::File) || matches!(role, Role::Kernel | Role::Store) || naming::is_ignore_file(path)
    {
        return false;
    }
    let is_own =
        (run.in_project(path) || context.named.has(path)) && (!context.zones.is_installed(path) || git::is_hook(path));
    let is_cache = || {
        registry::is_in_cache_dir(context.zones.site.shown(path))
            || context.zones.of(path, context.named) == Zone::Cache
    };
    seen.visit.touches.iter().any(|touch| match (touch.act, run.by(touch)) {
        (Act::Execute, _) => is_own || (role == Role::State && !context.zones.is_installed(path)),
        (_, actor) if !runs_code || actor.is_incidental => false,
        (Act::Read, actor) if actor.employers().next().is_none() && is_cache() => !actor.takes_for_code(path),
        (Act::Read, actor) => {
            // What a generator has written for a build tool is the project's own recipes.
            let is_recipe = role == Role::State && seen.claim.in_state_dir && actor.minds_times;
            is_own && (is_recipe || !matches!(role, Role::State | Role::Noise)) && !actor.command().uses_repository()
        }
        (Act::Stat, actor) if actor.minds_times && actor.is(Trait::UpdatesProducts) => {
            is_own && registry::is_source(path)
        }
        (Act::Stat, actor) => {
            is_own && (actor.is(Trait::Precompiles) || !actor.is(Trait::Lints)) && actor.takes_for_code(path)
        }
        _ => false,
    })
}
