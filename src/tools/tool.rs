//! What can be known about a tool.

use super::args::{Args, Operands};

pub type Words = &'static [&'static str];
pub type Condition = fn(Args) -> bool;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trait {
    /// It asks a language model, so the phase guard applies.
    Llm,
    /// It answers and ends, without asking the terminal anything.
    HasPrompt,
    Shell,
    /// It runs a script's parser, and not the script.
    OnlyParses,
    /// It executes the project files that it reads.
    RunsProjectCode,
    /// It reads the project's code, and does not run it.
    Lints,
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
    /// It makes directories, and does not mind finding them made.
    MakesParents,
    /// It reports the state of the machine, through calls that others make for harmless reasons.
    ShowsMachine,
    /// It opens the terminal only to learn its width.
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

pub struct Tool {
    /// A `*` at the end stands for anything.
    pub names: Words,
    pub(super) traits: &'static [Trait],
    pub(super) conditions: &'static [(Trait, Condition)],
    pub(super) interpreter: Option<Interpreter>,
    pub(super) launchers: &'static [Launcher],
    /// Options after which its arguments are a shell's command line. `""`: all of them are.
    pub(super) line_options: Words,
    /// Options that each start a command within its arguments.
    pub(super) command_options: Words,
    /// Its own options that take a value, where it has subcommands and all such options are known.
    pub(super) global_options: Option<Words>,
    pub(super) files: Option<Files>,
    /// Disposable paths: neither inputs nor side effects.
    pub(super) caches: Words,
    /// With one of these options, this cache decides what is checked.
    pub(super) cache_options: Option<(Words, &'static str)>,
    /// Paths that it may write.
    pub(super) builds: Words,
    pub(super) build_dir: Option<BuildDir>,
    /// Directories of installed code, which is not the project's own.
    pub(super) installs: Words,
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
    /// It only stats a source with this extension when it has the compiled form.
    pub precompiles: Option<&'static str>,
}

impl Interpreter {
    pub const PLAIN: Self =
        Self { inline: "eEp", valued: "r", stdin_stats: 0, modules_stat_stdin: false, precompiles: None };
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

/// A directory that a build tool fills.
#[derive(Clone, Copy)]
pub struct BuildDir {
    pub name: &'static str,
    /// It lies beside this file.
    pub manifest: &'static str,
    /// Names another place for it.
    pub variable: &'static str,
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
            caches: &[],
            cache_options: None,
            builds: &[],
            build_dir: None,
            installs: &[],
        }
    }

    pub const fn is(self, traits: &'static [Trait]) -> Self {
        Self { traits, ..self }
    }

    /// Traits that depend on its arguments.
    pub const fn when(self, conditions: &'static [(Trait, Condition)]) -> Self {
        Self { conditions, ..self }
    }

    pub const fn interprets(self, interpreter: Interpreter) -> Self {
        Self { interpreter: Some(interpreter), ..self }
    }

    pub const fn launches(self, launchers: &'static [Launcher]) -> Self {
        Self { launchers, ..self }
    }

    pub const fn takes_a_line_after(self, line_options: Words) -> Self {
        Self { line_options, ..self }
    }

    pub const fn takes_commands_after(self, command_options: Words) -> Self {
        Self { command_options, ..self }
    }

    pub const fn global_options(self, valued: Words) -> Self {
        Self { global_options: Some(valued), ..self }
    }

    pub const fn reads(self, files: Files) -> Self {
        Self { files: Some(files), ..self }
    }

    pub const fn caches(self, caches: Words) -> Self {
        Self { caches, ..self }
    }

    pub const fn minds_cache_with(self, options: Words, cache: &'static str) -> Self {
        Self { cache_options: Some((options, cache)), ..self }
    }

    pub const fn builds(self, builds: Words) -> Self {
        Self { builds, ..self }
    }

    pub const fn builds_in(self, dir: BuildDir) -> Self {
        Self { build_dir: Some(dir), ..self }
    }

    pub const fn installs_in(self, installs: Words) -> Self {
        Self { installs, ..self }
    }
}
