//! What can be known about a tool.

use std::ffi::OsString;
use std::path::Path;

use super::args::{Args, Operands};

pub type Words = &'static [&'static str];
pub type Condition = fn(Args) -> bool;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trait {
    /// It asks a language model, so the phase guard applies.
    Llm,
    /// Any of its arguments may be a command that it starts.
    MayLaunch,
    /// It answers and ends, without asking the terminal anything.
    HasPrompt,
    Shell,
    /// It runs a script's parser, and not the script.
    OnlyParses,
    /// Each of its test files can get a pass.
    RunsTestFiles,
    /// It runs the project's scripts or tasks, by name.
    RunsScripts,
    /// Its first word says which check it is.
    HasSubcommands,
    /// It runs tests or builds, and is neither an LLM tool nor a way to start one.
    Verifies,
    /// It is harmless between the checks of a script.
    Trivial,
    /// It changes the working directory.
    Moves,
    /// It may give its verdict on a file that it has only stat-ed.
    TrustsItsCache,
    /// It hands its work to a process that outlives it.
    KeepsDaemon,
    /// It checks Markdown, JSON, YAML and their like too, or can be set up to.
    ChecksDocuments,
    /// It reads the project's code, and runs none of it but its own config.
    Lints,
    /// It looks at what an earlier run made only to bring that up to date.
    UpdatesProducts,
    /// Its commands share its state, and one's changes to it leave another's verdict alone.
    SharesState,
    /// It runs code that it has compiled before after only a stat of the source.
    Precompiles,
    /// It asks for io_uring, and does the same without.
    NeedsNoRing,
    /// It lists the directory of its script, to import from it.
    ListsScriptDir,
    /// It asks the repository only for a revision to stamp on what it builds.
    StampsRevision,
    /// It asks what its standard input is, and gives the same verdict whatever the answer.
    IgnoresStdin,
    /// It is one program wherever it is started from.
    Relocatable,
    /// It only shows what is there: its scope is `read`.
    Reads,
    /// Its arguments are patterns and paths, never code that reads a variable.
    Searches,
    /// It does more than its `Files` say.
    Acts,
    /// It reports or compares times, and shows every name in a directory.
    MindsTimes,
    /// It stats a destination only to decide how to replace it.
    Overwrites,
    /// It fails on a directory that is there, unless it also `MakesParents`.
    MakesDirectories,
    /// It makes directories, and does not mind finding them made.
    MakesParents,
    /// It reports the state of the machine, through calls that others make for harmless reasons.
    ShowsMachine,
    /// It opens the terminal only to learn its width, or whether it is in the foreground.
    MeasuresTerminal,
    /// It traces or changes privilege, and neither works while traced.
    Untraceable,
    /// Its command line shows that it reads standard input.
    ReadsStdin,
    /// It prints the whole environment.
    ListsVariables,
    /// It is the tool that it launches, in the same process.
    Multicall,
    /// It looks at commits and refs alone.
    ReadsHistory,
    /// It looks at the index or the work tree too.
    ReadsWorkTree,
    /// It may change a repository.
    ChangesRepository,
    /// It takes a directory's mtime in place of its listing.
    TrustsDirectoryTimes,
}

/// The loader touches every page of the tables, so what few tools have is held by reference.
pub struct Tool {
    /// A `*` at either end stands for anything.
    pub names: Words,
    pub(super) traits: &'static [Trait],
    pub(super) conditions: &'static [(Trait, Condition)],
    pub(super) interpreter: Option<&'static Interpreter>,
    pub(super) launchers: &'static [Launcher],
    /// Options after which its arguments are a shell's command line. `""`: all of them are.
    pub(super) line_options: Words,
    /// Options that each start a command within its arguments.
    pub(super) command_options: Words,
    /// Its own options that take a value, where it has subcommands and all such options are known.
    pub(super) global_options: Option<Words>,
    pub(super) files: Option<&'static Files>,
    /// Which of the programs that it starts work for it, by name and arguments.
    pub(super) helpers: fn(&str, Args) -> bool,
    /// Command lines that it runs in a row, for something that cannot change its verdict.
    pub aside: Words,
    /// The extensions of the files that it takes for code.
    pub(super) sources: Words,
    pub(super) walk: Option<(Walk, Condition)>,
    /// It lists each directory above the project, only to find these names.
    pub seeks_above: Words,
    /// Path patterns of the usual places of its state and its noise.
    pub(super) caches: Words,
    /// Path patterns of what it keeps between runs, and trusts in deciding what to check. They go by
    /// the names that it gives its files, so that they hold wherever an option has moved those.
    pub state: Words,
    /// Path patterns of its notes of what earlier runs have used, and how such a note starts.
    pub use_notes: &'static (Words, &'static str),
    /// It checks documents only where the project names one of these.
    pub document_plugins: Words,
    /// The ends of the paths of plugins with which it trusts its noise by the times of sources.
    pub trusting_plugins: Words,
    /// Options whose value is a file of state.
    pub(super) state_options: Words,
    /// A directory that is state as a whole.
    pub state_dir: Option<&'static StateDir>,
    /// Path patterns of what it keeps that cannot change a verdict.
    pub noise: Words,
    /// Name patterns of the directories that it makes under a new name in each run, and not for its owner alone.
    pub(super) temporaries: Words,
    pub record: Option<&'static Record>,
    /// Its own options for a fresh or a shuffled run, besides the common ones.
    pub(super) fresh_options: Words,
    /// Config files and a variable that hold further options.
    pub more_options: &'static (Words, Option<&'static str>),
    /// It writes this file when it asks a server for a newer version of itself, and, given such
    /// arguments, asks nothing else.
    pub(super) update_check: Option<&'static (&'static str, Condition)>,
    /// Path patterns of what it makes for its user.
    pub products: Words,
    /// Options whose value is a product.
    pub(super) product_options: Words,
    /// With such arguments, all that it writes in the project is a product.
    pub(super) produces: Condition,
    /// Paths under `/proc` and `/sys` that it reads only to learn where it runs.
    pub probes: Words,
    /// The callers' variables that it acts on, as name patterns.
    pub(super) variables: fn(Args) -> Words,
    /// Directories of installed code, which is not the project's own.
    pub(super) installs: Words,
    /// Globs of the few files that change whenever a package is installed: below a directory of the
    /// project, and below the parent of a directory on `PATH`.
    pub stamps: &'static (Words, Words),
}

/// How an interpreter is told what to run. A version may follow its name, as in `python3.11`.
#[derive(Clone, Copy)]
pub struct Interpreter {
    /// Short options that are followed by code.
    pub inline: &'static str,
    /// Short options whose value is the next argument.
    pub valued: &'static str,
    /// How often it stats standard input before its script starts.
    pub stdin_stats: u32,
    /// Its modules stat standard input as they load, however many there are.
    pub modules_stat_stdin: bool,
}

impl Interpreter {
    pub const PLAIN: Self = Self { inline: "eEp", valued: "r", stdin_stats: 0, modules_stat_stdin: false };
}

/// A way in which a tool runs the rest of its command line.
#[derive(Clone, Copy)]
pub struct Launcher {
    pub subcommand: Words,
    /// Options whose value is the next argument.
    pub valued: Words,
    /// Arguments between the options and the command.
    pub operands: usize,
    /// Given its own arguments: the command still sees the files, directory and `PATH` that its words suggest.
    pub transparent: Condition,
    /// With one of these it starts nothing.
    pub unless: Words,
}

impl Launcher {
    pub const fn after(subcommand: Words, valued: Words) -> Self {
        Self { subcommand, valued, operands: 0, transparent: |_| false, unless: &[] }
    }

    pub const fn transparent(valued: Words) -> Self {
        Self { transparent: |_| true, ..Self::after(&[], valued) }
    }

    pub const fn operands(self, operands: usize) -> Self {
        Self { operands, ..self }
    }
}

/// For a tool whose inputs, without observation, are its operands and its config files.
#[derive(Clone, Copy)]
pub struct Files {
    /// Short options whose value follows, in the same argument or the next.
    pub valued: &'static str,
    pub split: for<'a> fn(Args<'a>, &str) -> Operands<'a>,
    /// How many levels of a directory among its operands it looks at.
    pub depth: fn(&Operands) -> usize,
    /// Given no operand, it takes the working directory.
    pub starts_here: bool,
    /// It shows the directory above each operand.
    pub shows_parent: fn(&Operands) -> bool,
    /// Options, short and long, that make it read files that the command line does not show.
    pub opaque: (&'static str, Words),
    /// A variable that holds further options, and parts of those that make it opaque.
    pub opaque_variable: Option<(&'static str, Words)>,
    /// Looked for in each operand's directory, the working directory and all above them.
    pub configs: Words,
    /// Looked for in the home directory, `$XDG_CONFIG_HOME` and `/etc`.
    pub user_configs: Words,
    /// Words by which a config file sends it to further files.
    pub config_links: Words,
}

impl Files {
    pub const fn with_valued(valued: &'static str) -> Self {
        Self {
            valued,
            split: |args, valued| args.operands(valued),
            depth: |_| 0,
            starts_here: true,
            shows_parent: |_| false,
            opaque: ("", &["--files0-from"]),
            opaque_variable: None,
            configs: &[],
            user_configs: &[],
            config_links: &[],
        }
    }
}

/// How to know the directory that a build tool fills.
#[derive(Clone, Copy)]
pub struct StateDir {
    /// The tool opens this file, which lies directly in it.
    pub marker: &'static str,
    /// Where any project could have a file of that name, another that the tool looks for beside it.
    pub companion: Option<&'static str>,
    /// Its usual name, and the file that it then lies beside.
    pub usual: Option<(&'static str, &'static str)>,
    /// A directory that has this file is a source directory too, and no state as a whole.
    pub source_marker: Option<&'static str>,
    /// Names another place for it.
    pub variable: Option<&'static str>,
}

/// The part of a tool's noise by which it can be asked to choose tests, such as those that failed last.
pub struct Record {
    /// Path patterns.
    pub paths: Words,
    /// The options and settings that ask for that, in each spelling. None for a tool that reads it only then.
    pub signs: Words,
    /// The short option, which may stand in a cluster, and those that take a value.
    pub(super) letter: Option<(u8, &'static str)>,
}

impl Record {
    pub fn is_asked_for(&self, args: &[OsString]) -> bool {
        self.letter.is_some_and(|(letter, valued)| Args(args).operands(valued).letters.contains(&letter))
    }
}

/// What a tool's search for its sources does to a file that it does not check. A test's look comes on top of that.
#[derive(Clone, Copy, PartialEq)]
pub enum Walk {
    /// It stats it at most this often.
    Stats(u32),
    /// It looks below it twice, as if that were a directory, and then stats it once.
    Probing,
}

/// A builder for each field that is set as it is given.
macro_rules! setters {
    ($($name:ident: $field:ident = $kind:ty),* $(,)?) => {
        $(pub const fn $name(self, $field: $kind) -> Self {
            Self { $field, ..self }
        })*
    };
}

impl Tool {
    pub const fn named(names: Words) -> Self {
        Self {
            names,
            traits: &[],
            conditions: &[],
            interpreter: None,
            launchers: &[],
            line_options: &[],
            command_options: &[],
            global_options: None,
            files: None,
            helpers: |_, _| false,
            aside: &[],
            sources: &[],
            walk: None,
            caches: &[],
            seeks_above: &[],
            state: &[],
            use_notes: &(&[], ""),
            document_plugins: &[],
            trusting_plugins: &[],
            state_options: &[],
            state_dir: None,
            noise: &[],
            temporaries: &[],
            record: None,
            more_options: &(&[], None),
            fresh_options: &[],
            update_check: None,
            products: &[],
            product_options: &[],
            produces: |_| false,
            probes: &[],
            variables: |_| &[],
            installs: &[],
            stamps: &(&[], &[]),
        }
    }

    pub fn claims_paths(&self) -> bool {
        [self.state, self.noise, self.products, self.product_options, self.probes].iter().any(|list| !list.is_empty())
            || self.state_dir.is_some()
    }

    /// Whatever its arguments are.
    pub fn always(&self, wanted: Trait) -> bool {
        self.traits.contains(&wanted)
    }

    pub fn has_sources(&self) -> bool {
        !self.sources.is_empty()
    }

    pub fn is_helped_by(&self, name: &str, args: &[OsString]) -> bool {
        (self.helpers)(name, Args(args))
    }

    pub fn takes_for_code(&self, path: &Path) -> bool {
        path.extension().is_some_and(|extension| self.sources.iter().any(|known| extension == *known))
    }

    pub fn is_interpreter(&self) -> bool {
        self.interpreter.is_some()
    }

    setters! {
        is: traits = &'static [Trait],
        when: conditions = &'static [(Trait, Condition)],
        launches: launchers = &'static [Launcher],
        takes_a_line_after: line_options = Words,
        takes_commands_after: command_options = Words,
        helped_by: helpers = fn(&str, Args) -> bool,
        runs_aside: aside = Words,
        sources: sources = Words,
        seeks_above: seeks_above = Words,
        caches: caches = Words,
        state: state = Words,
        state_options: state_options = Words,
        fresh_with: fresh_options = Words,
        document_plugins: document_plugins = Words,
        trusts_times_with: trusting_plugins = Words,
        noise: noise = Words,
        temporaries: temporaries = Words,
        products: products = Words,
        product_options: product_options = Words,
        produces_when: produces = Condition,
        probes: probes = Words,
        minds_variables: variables = fn(Args) -> Words,
        installs_in: installs = Words,
        notes_uses_in: use_notes = &'static (Words, &'static str),
        options_in: more_options = &'static (Words, Option<&'static str>),
        stamps: stamps = &'static (Words, Words),
    }

    pub const fn interprets(self, interpreter: &'static Interpreter) -> Self {
        Self { interpreter: Some(interpreter), ..self }
    }

    pub const fn global_options(self, valued: Words) -> Self {
        Self { global_options: Some(valued), ..self }
    }

    pub const fn reads(self, files: &'static Files) -> Self {
        Self { files: Some(files), ..self }
    }

    pub const fn walks(self, walk: Walk) -> Self {
        self.walks_when(|_| true, walk)
    }

    pub const fn walks_when(self, condition: Condition, walk: Walk) -> Self {
        Self { walk: Some((walk, condition)), ..self }
    }

    pub const fn state_in(self, dir: &'static StateDir) -> Self {
        Self { state_dir: Some(dir), ..self }
    }

    pub const fn keeps(self, record: &'static Record) -> Self {
        Self { record: Some(record), ..self }
    }

    pub const fn checks_for_updates(self, check: &'static (&'static str, Condition)) -> Self {
        Self { update_check: Some(check), ..self }
    }

    pub const fn produces(self) -> Self {
        self.produces_when(|_| true)
    }
}
