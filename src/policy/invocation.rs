//! What a command line will run, seen through wrappers, interpreters and shell strings.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use super::command::{Command, Script, is_any, skip_options};
use super::{shell, tools};
use crate::settings::Phase;
use crate::text;

/// How many wrappers and shells deep to look. Nothing real comes near it.
const MAX_DEPTH: usize = 24;

#[derive(Clone, Debug)]
pub struct Invocation {
    /// Every command that the words show, outermost first. Never empty.
    pub commands: Vec<Command>,
    /// Where in `commands` the tool behind the leading wrappers is.
    main: usize,
    /// Whether those wrappers leave the meaning of the tool's arguments alone.
    pub transparent: bool,
}

impl Invocation {
    pub fn of(argv: &[OsString]) -> Self {
        let mut commands = vec![Command::new(argv)];
        let mut transparent = true;
        while let Some(last) = commands.last().filter(|_| commands.len() < MAX_DEPTH)
            && let Some((inner, plain)) = unwrap(last)
        {
            transparent &= plain;
            commands.push(inner);
        }
        let main = commands.len() - 1;
        gather(&commands[main].clone(), 0, &mut commands);
        Self { commands, main, transparent }
    }

    pub fn main(&self) -> &Command {
        &self.commands[self.main]
    }

    /// The wrappers, then the tool behind them.
    pub fn chain(&self) -> &[Command] {
        &self.commands[..=self.main]
    }

    pub fn llm(&self) -> Option<&Command> {
        self.commands.iter().find(|command| command.is_llm())
    }

    /// The name in messages and statistics.
    pub fn tool(&self) -> &str {
        &self.llm().unwrap_or(self.main()).name
    }

    /// Every word that may be a path: whole arguments, and the values in `--opt=x`, `-ox` and `@x`.
    pub fn path_words(&self) -> Vec<&OsStr> {
        let mut words = Vec::new();
        for word in self.commands.iter().flat_map(Command::args).map(|word| word.as_bytes()) {
            words.push(word);
            words.extend(memchr::memchr(b'=', word).map(|at| &word[at + 1..]));
            words.extend(match word {
                [b'@', rest @ ..] | [b'-', b'a'..=b'z' | b'A'..=b'Z', rest @ ..] => Some(rest),
                _ => None,
            });
        }
        // A known tool's value may also follow a whole cluster of options, as in `grep -cfx`.
        for (command, tool) in self.commands.iter().filter_map(|command| Some((command, command.known()?))) {
            let clusters = command
                .args()
                .iter()
                .filter_map(|word| word.as_bytes().strip_prefix(b"-"))
                .filter(|word| !word.starts_with(b"-"));
            words.extend(
                clusters.filter_map(|word| word.splitn(2, |letter| tool.valued.as_bytes().contains(letter)).nth(1)),
            );
        }
        let programs = self.commands.iter().filter_map(|command| command.words.first());
        words.extend(programs.map(|word| word.as_bytes()).filter(|word| word.contains(&b'/')));
        words.retain(|word| !word.is_empty());
        words.sort();
        words.dedup();
        words.into_iter().map(OsStr::from_bytes).collect()
    }

    /// The values given to `option`, as `option x` or `option=x`.
    pub fn values_of(&self, option: &str) -> impl Iterator<Item = String> {
        self.commands.iter().flat_map(move |command| {
            command.words.iter().enumerate().filter_map(move |(at, word)| {
                match word.as_bytes().strip_prefix(option.as_bytes())? {
                    [] => command.words.get(at + 1).map(text::lossy),
                    [b'=', value @ ..] => Some(text::lossy(OsStr::from_bytes(value))),
                    _ => None,
                }
            })
        })
    }

    /// Phases in the arguments: `--phase X`, or `RALPH_PHASE=X` given to `env`.
    pub fn phases(&self) -> impl Iterator<Item = Phase> {
        let values = ["--phase", "RALPH_PHASE", "RALPH_MODE"].map(|name| self.values_of(name));
        values.into_iter().flatten().map(|phase| Phase::new(&phase))
    }
}

/// The command behind a wrapper, and whether the wrapper is transparent.
fn unwrap(command: &Command) -> Option<(Command, bool)> {
    let args = command.args();
    if command.name == "ralph-cache" {
        let inner = args.iter().position(|arg| arg == "--").map(|at| &args[at + 1..])?;
        return Some((Command::new(inner), false));
    }
    let wrapper = tools::WRAPPERS.iter().find(|wrapper| {
        let subcommands = &wrapper.words[1..];
        wrapper.words[0] == command.name && args.get(..subcommands.len()).is_some_and(|args| args == subcommands)
    })?;
    // `command -v` only looks a name up, and `env -S` takes a string to split.
    if command.name == "command" && command.has(&["-v", "-V"]) || split_string(command).is_some() {
        return None;
    }
    let mut inner = skip_options(&args[wrapper.words.len() - 1..], wrapper.valued).get(wrapper.operands..)?;
    while inner.first().is_some_and(shell::is_assignment) {
        inner = &inner[1..];
    }
    let own = &args[..args.len() - inner.len()];
    let redirects = ["-C", "--chdir", "PATH=", "HOME=", "XDG_", "GIT_", "SHELLCHECK_", "-i"];
    let redirects = |arg: &OsString| redirects.iter().any(|start| arg.as_bytes().starts_with(start.as_bytes()));
    let plain = wrapper.transparent && !(command.name == "env" && own.iter().any(redirects));
    (!inner.is_empty()).then(|| (Command::new(inner), plain))
}

/// Arguments that a tool other than a shell splits into a command.
fn split_string(command: &Command) -> Option<&[OsString]> {
    let options: &[&str] = match command.name.as_str() {
        "eval" => return Some(command.args()),
        "env" => &["-S", "--split-string"],
        "npx" | "flock" | "su" | "script" => &["-c", "--call", "--command", "-qc", "-qec"],
        _ => return None,
    };
    let args = command.args();
    let own = &args[..args.len().min(3)];
    own.iter().position(|arg| is_any(arg, options)).map(|at| &args[at + 1..])
}

/// Adds all that `command` runs in its turn.
fn gather(command: &Command, depth: usize, into: &mut Vec<Command>) {
    let parsed = |script: &OsStr| shell::commands(script.as_bytes()).iter().map(|words| Command::new(words)).collect();
    let inner: Vec<Command> = match command.script() {
        _ if depth == MAX_DEPTH => return,
        Some(Script::Inline(script)) if command.is(tools::SHELLS) => parsed(script),
        Some(Script::Named(words)) if !command.only_parses() => vec![Command::new(words)],
        Some(_) => return,
        None if command.name == "find" => {
            let starts = command.words.iter().enumerate();
            let starts = starts.filter(|(_, word)| is_any(word, &["-exec", "-execdir", "-ok", "-okdir"]));
            starts.take(4).map(|(at, _)| Command::new(&command.words[at + 1..])).collect()
        }
        None => match split_string(command) {
            Some(words) => parsed(&words.join(OsStr::new(" "))),
            None => unwrap(command).map(|(inner, _)| inner).into_iter().collect(),
        },
    };
    for command in inner {
        into.push(command.clone());
        gather(&command, depth + 1, into);
    }
}
