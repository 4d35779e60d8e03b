//! What each program of a run is, as far as that changes the meaning of its calls.

use std::collections::BTreeMap;
use std::path::Path;

use super::context::Context;
use crate::inputs::Kind;
use crate::policy::Invocation;
use crate::tools::{
    Command, Script, Tool, Trait, Walk, compares_times, evaluates_text, globs_in, registry, tests_sizes,
};
use crate::trace::{Act, Program, ProgramId, Trace};

pub struct Actor {
    pub invocation: Invocation,
    /// What runs in this process, outermost first: an interpreter, then its script. Never empty.
    pub tools: Vec<Command>,
    /// The known ones among those, and the tools that it was started to work for.
    pub works_for: Vec<&'static Tool>,
    /// It, or its script, is the project's own.
    pub is_own: bool,
    /// It reports or compares times.
    pub minds_times: bool,
    /// It is a shell that may ask whether a file is empty.
    pub minds_sizes: bool,
    pub walk: Option<Walk>,
    /// A tool that walks has started it, for something other than the walk.
    pub is_test: bool,
    /// For a shell, its script's globs. `None` where it may run code that no file shows.
    pub globs: Option<Vec<Vec<u8>>>,
    /// Its tool started it for something that cannot change the verdict.
    pub is_incidental: bool,
}

impl Actor {
    fn of(program: &Program, parent: Option<&Actor>, context: &Context) -> Self {
        let invocation = Invocation::of(&program.argv);
        let command = invocation.commands[0].clone();
        let script = command.named_script();
        // A module is no path, and the project's directory is where a missing file would be too.
        let is_own_script = script.as_ref().is_some_and(|script| {
            let name = Path::new(&script.words[0]);
            context.zones.is_own(&program.cwd.join(name))
                && (name.extension().is_some() || name.components().count() > 1 || !script.is_known())
        });
        let is_own = is_own_script || context.zones.is_own(&program.executable);

        // A shell script with a tool's name only starts that tool.
        let script = script.filter(|_| !command.is(Trait::Shell));
        let mut tools: Vec<_> =
            [command].into_iter().chain(script.map(|it| if is_own_script { it.unknown() } else { it })).collect();
        let inner = tools.last().filter(|last| last.is(Trait::Multicall)).and_then(Command::launched);
        tools.extend(inner.map(|(inner, _)| inner));

        let employers = parent.map_or(&[][..], |parent| &parent.works_for);
        let is_wanted = |tool: &&Tool| tools.iter().any(|it| tool.is_helped_by(&it.name, it.args()));
        let helps = employers.iter().any(is_wanted)
            && (!is_own || tools[tools.len() - 1].is_known() && !tools[0].tool().is_interpreter());
        if is_own && !helps && !is_own_script {
            tools[0] = tools[0].clone().unknown();
        }
        let mut works_for = if helps { employers.to_vec() } else { Vec::new() };
        for tool in tools.iter().filter(|it| it.is_known()).map(Command::tool) {
            works_for.extend((!works_for.iter().any(|known| known.names == tool.names)).then_some(tool));
        }
        let minds_times = tools.iter().any(|tool| tool.is(Trait::MindsTimes));
        let is_incidental = parent.is_some_and(|parent| {
            parent.is_incidental || (parent.is(Trait::StampsRevision) && tools[0].reads_repository())
        });
        // A tool may leave its walk to a worker, or to a program that does nothing else.
        let is_delegated = |walk: &Walk| helps && (*walk == Walk::Probing || tools[0].is(Trait::Reads));
        let walk = tools.iter().rev().find_map(Command::walk).or(parent.and_then(|it| it.walk).filter(is_delegated));
        let is_test = parent.is_some_and(|parent| parent.is_test || parent.walk.is_some());
        let (minds_sizes, globs) = (false, None);
        let mut actor = Self {
            invocation,
            tools,
            works_for,
            is_own,
            minds_times,
            minds_sizes,
            walk,
            is_test,
            globs,
            is_incidental,
        };
        if actor.is(Trait::Shell) {
            actor.globs = (actor.command().script() != Some(Script::Stdin)).then(Vec::new);
            program.argv.iter().for_each(|word| actor.runs(word.as_encoded_bytes()));
        }
        actor
    }

    /// Takes note of a shell's code.
    fn runs(&mut self, code: &[u8]) {
        self.minds_times |= compares_times(code);
        self.minds_sizes |= tests_sizes(code);
        self.globs.take_if(|_| evaluates_text(code));
        self.globs.iter_mut().for_each(|globs| globs.extend(globs_in(code).map(<[u8]>::to_vec)));
    }

    pub fn command(&self) -> &Command {
        &self.tools[0]
    }

    /// The script, if it is an interpreter's.
    pub fn innermost(&self) -> &Command {
        &self.tools[self.tools.len() - 1]
    }

    pub fn is(&self, wanted: Trait) -> bool {
        self.tools.iter().any(|tool| tool.is(wanted))
    }

    pub fn works_for(&self, tool: &Tool) -> bool {
        self.works_for.iter().any(|known| known.names == tool.names)
    }

    /// The known tools that it works for, other than interpreters.
    pub fn employers(&self) -> impl Iterator<Item = &'static Tool> {
        self.works_for.iter().copied().filter(|tool| !tool.is_interpreter())
    }

    pub fn is_running_shell(&self) -> bool {
        self.is(Trait::Shell) && !self.is(Trait::OnlyParses)
    }

    pub fn keeps_state(&self) -> bool {
        self.works_for.iter().any(|tool| !tool.state.is_empty() || tool.state_dir.is_some())
    }

    pub fn takes_for_code(&self, path: &Path) -> bool {
        self.works_for.iter().any(|tool| tool.takes_for_code(path))
    }

    /// Whether it would take up such a file, were its walk to come across one.
    pub fn checks(&self, path: &Path) -> bool {
        self.takes_for_code(path) || (self.is(Trait::ChecksDocuments) && registry::is_document(path))
    }

    /// It shows or searches whatever it finds.
    pub fn reports_names(&self) -> bool {
        let own = self.innermost();
        (own.is_any(&[Trait::Reads, Trait::Searches]) || own.reads_repository()) && self.walk.is_none()
    }
}

/// The programs that a tool started for its aside. A test that runs only some of those lines is not taken for it.
fn asides(trace: &Trace, actors: &[Actor]) -> Vec<ProgramId> {
    let mut started: BTreeMap<ProgramId, Vec<ProgramId>> = BTreeMap::new();
    for (id, program) in trace.programs.iter().enumerate() {
        started.entry(program.parent).or_default().push(id);
    }
    let is_line = |(&id, line): (&ProgramId, &&str)| trace.programs[id].argv.iter().eq(line.split(' '));
    let mut asides = Vec::new();
    for (parent, children) in started {
        for lines in actors[parent].employers().map(|tool| tool.aside).filter(|lines| !lines.is_empty()) {
            asides.extend(
                children.windows(lines.len()).find(|row| row.iter().zip(lines).all(is_line)).unwrap_or_default(),
            );
        }
    }
    asides
}

pub fn actors(trace: &Trace, context: &Context) -> Vec<Actor> {
    let mut actors: Vec<Actor> = Vec::with_capacity(trace.programs.len());
    for program in &trace.programs {
        actors.push(Actor::of(program, actors.get(program.parent), context));
    }
    for program in asides(trace, &actors) {
        actors[program].is_incidental = true;
    }
    // A program that is run may show the revision that was stamped on it.
    if actors.iter().any(|actor| actor.is_own && !actor.command().tool().is_interpreter()) {
        actors.iter_mut().for_each(|actor| actor.is_incidental = false);
    }

    for visit in trace.paths.iter().filter(|visit| visit.is(Kind::File)) {
        let shells: Vec<ProgramId> =
            visit.all(Act::Read).map(|touch| touch.by).filter(|&by| actors[by].is_running_shell()).collect();
        if !shells.is_empty()
            && !crate::inputs::is_kernel_state(&visit.path)
            && let Some(code) = context.disk.text_starting_with(&visit.path, "")
        {
            shells.into_iter().for_each(|shell| actors[shell].runs(&code));
        }
    }
    actors
}
