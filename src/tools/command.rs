//! One simple command: a tool and its arguments.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::args::{Args, Operands, is_any, is_assignment};
use super::tool::{Files, Tool, Trait, Walk};
use super::{java, llm, registry};
use crate::base::text;

#[derive(Clone)]
pub struct Command {
    /// The first word without its directory, or a package without its version.
    pub name: String,
    pub words: Vec<OsString>,
    tool: &'static Tool,
}

/// What an interpreter was asked to run.
#[derive(Debug, PartialEq)]
pub enum Script<'a> {
    Inline(&'a OsStr),
    /// The script or module, then its arguments.
    Named(&'a [OsString]),
    Stdin,
}

impl Command {
    pub fn new(words: &[OsString]) -> Self {
        let first = words.first().map(Path::new).unwrap_or(Path::new(""));
        let name = text::lossy(first.file_name().unwrap_or(first.as_os_str()));
        let name =
            name.split_once('@').or_else(|| name.split_once("==")).map_or(name.as_str(), |(package, _version)| package);
        Self { name: name.into(), words: words.to_vec(), tool: registry::find(name) }
    }

    pub fn args(&self) -> &[OsString] {
        self.words.get(1..).unwrap_or_default()
    }

    pub fn has(&self, words: &[&str]) -> bool {
        Args(self.args()).has(words)
    }

    /// The values given to `option`, as `option x` or `option=x`.
    pub fn values_of(&self, option: &str) -> impl Iterator<Item = &OsStr> {
        Args(&self.words).values_of(option)
    }

    pub fn is(&self, wanted: Trait) -> bool {
        self.tool.traits.contains(&wanted)
            || self.tool.conditions.iter().any(|(known, holds)| *known == wanted && holds(Args(self.args())))
    }

    pub fn is_any(&self, wanted: &[Trait]) -> bool {
        wanted.iter().any(|wanted| self.is(*wanted))
    }

    /// A linter, a test runner or a compiler.
    pub fn is_check(&self) -> bool {
        self.is(Trait::Verifies) || (self.is(Trait::Lints) && !self.is(Trait::Relocatable))
    }

    pub fn reads_repository(&self) -> bool {
        self.is_any(&[Trait::ReadsHistory, Trait::ReadsWorkTree])
    }

    pub fn uses_repository(&self) -> bool {
        self.reads_repository() || self.is(Trait::ChangesRepository)
    }

    pub fn only_reads(&self) -> bool {
        self.is(Trait::Reads) && !self.is(Trait::Acts) || self.reads_repository()
    }

    /// Which files it reads, if its command line tells.
    pub fn files(&self) -> Option<(&'static Files, Operands<'_>)> {
        let files = self.tool.files.as_ref().filter(|_| !self.is(Trait::Acts))?;
        Some((files, (files.split)(Args(self.args()), files.valued)))
    }

    pub fn tool(&self) -> &'static Tool {
        self.tool
    }

    pub fn is_known(&self) -> bool {
        !self.tool.names.is_empty()
    }

    /// The same words, taken for a program of the project's own that only shares a tool's name.
    pub fn unknown(self) -> Self {
        Self { tool: registry::find(""), ..self }
    }

    /// An installed script is known by its package too, as in `node_modules/jest/bin/cli.js`.
    pub fn by_package(self) -> Self {
        let path = Path::new(self.words.first().map_or(OsStr::new(""), |word| word));
        let is_entry_point = path.file_stem().is_some_and(|stem| is_any(stem, &["cli", "index", "main"]));
        if let Some(package) = path.iter().rev().take(3).find(|dir| is_entry_point && is_any(dir, llm::PACKAGES)) {
            return Self { words: self.words.clone(), ..Self::new(&[package.into()]) };
        }
        if self.is_known() || !registry::is_installed(path) {
            return self;
        }
        let packages = path.iter().rev().zip(path.iter().rev().skip(1));
        let package = packages.filter(|(_, dir)| registry::is_installed(Path::new(dir))).map(|(name, _)| name).next();
        let names = path.file_stem().into_iter().chain(package).map(text::lossy);
        let known = names.map(|name| (registry::find(&name), name)).find(|(tool, _)| !tool.names.is_empty());
        known.map_or(self.clone(), |(tool, name)| Self { name, tool, ..self })
    }

    /// With the words that tell one of its checks from another, as in `npm run lint`.
    pub fn title(&self) -> String {
        const VALUED: &[&str] =
            &["-C", "-c", "-f", "-F", "--filter", "-w", "--workspace", "--prefix", "--dir", "--cwd"];
        let (mut title, mut rest) = (self.name.clone(), self.args());
        while self.is_any(&[Trait::RunsScripts, Trait::HasSubcommands])
            && let [word, later @ ..] = Args(rest).after_options(VALUED)
            && !word.as_bytes().iter().any(|byte| b"./=".contains(byte))
        {
            (title, rest) = (format!("{title} {}", word.display()), later);
            if !is_any(word, &["run", "run-script"]) {
                break;
            }
        }
        title
    }

    pub fn with_more_words(&self, more: impl Iterator<Item = OsString>) -> Self {
        Self { words: self.words.iter().cloned().chain(more).collect(), ..self.clone() }
    }

    pub fn walk(&self) -> Option<Walk> {
        self.tool.walk.filter(|(_, applies)| applies(Args(self.args()))).map(|(walk, _)| walk)
    }

    /// The file that it writes if all its use of the network is to look for a newer version of itself.
    pub fn update_stamp(&self) -> Option<&'static str> {
        self.tool.update_check.filter(|(_, applies)| applies(Args(self.args()))).map(|(stamp, _)| *stamp)
    }

    pub fn only_makes_products(&self) -> bool {
        (self.tool.produces)(Args(self.args()))
    }

    /// The paths that its options name as products. One may follow a format, as in `xml:out.xml`.
    pub fn named_products(&self) -> impl Iterator<Item = &OsStr> {
        let values = self.tool.product_options.iter().flat_map(|option| self.values_of(option));
        values.filter_map(|value| value.as_bytes().rsplit(|&byte| byte == b':').next()).map(OsStr::from_bytes)
    }

    pub fn named_state(&self) -> impl Iterator<Item = &OsStr> {
        self.tool.state_options.iter().flat_map(|option| self.values_of(option))
    }

    /// Name patterns.
    pub fn minded_variables(&self) -> &'static [&'static str] {
        (self.tool.variables)(Args(self.args()))
    }

    pub fn script(&self) -> Option<Script<'_>> {
        let interpreter = self.tool.interpreter?;
        let (mut args, mut is_inline) = (self.args(), false);
        while let [arg, rest @ ..] = args {
            args = match arg.as_bytes() {
                b"-" => return Some(Script::Stdin),
                b"--eval" | b"--print" | b"--command" => {
                    is_inline = true;
                    rest
                }
                b"--rcfile" | b"--init-file" => rest.get(1..)?,
                [b'-', b'-', ..] => rest,
                [b'-' | b'+', letters @ ..] => {
                    is_inline |= letters.iter().any(|letter| interpreter.inline.as_bytes().contains(letter));
                    let has_value = letters.last().is_some_and(|last| interpreter.valued.as_bytes().contains(last));
                    rest.get(usize::from(has_value)..)?
                }
                _ if is_inline => return Some(Script::Inline(arg)),
                _ => return Some(Script::Named(args)),
            };
        }
        Some(Script::Stdin)
    }

    /// The script or module that an interpreter runs, as a command.
    pub fn named_script(&self) -> Option<Self> {
        match self.script() {
            Some(Script::Named(words)) if !self.is(Trait::OnlyParses) => Some(Self::new(words).by_package()),
            None if self.name == "java" => java::build_tool(Args(self.args())).map(|name| Self::new(&[name.into()])),
            _ => None,
        }
    }

    /// How often it may stat standard input without its script having asked.
    pub fn start_up_stats(&self) -> u32 {
        let Some(interpreter) = self.tool.interpreter else { return 0 };
        // A tool whose files are known reads the stream only when it is told to.
        let is_known = || self.named_script().is_some_and(|script| script.files().is_some());
        if interpreter.modules_stat_stdin && is_known() { u32::MAX } else { interpreter.stdin_stats }
    }

    /// The command behind a launcher, and whether the launcher is transparent.
    pub fn launched(&self) -> Option<(Self, bool)> {
        let args = Args(self.args());
        let launcher = self
            .tool
            .launchers
            .iter()
            .find(|launcher| args.starts_with(launcher.subcommand) || launcher.subcommand == ["--"])?;
        if args.has(launcher.unless) || self.line().is_some() {
            return None;
        }
        let mut inner = match launcher.subcommand {
            ["--"] => &args.0[args.0.iter().position(|arg| arg == "--")? + 1..],
            words => Args(&args.0[words.len()..]).after_options(launcher.valued).get(launcher.operands..)?,
        };
        while inner.first().is_some_and(is_assignment) {
            inner = &inner[1..];
        }
        let own = Args(&args.0[..args.0.len() - inner.len()]);
        (!inner.is_empty()).then(|| (Self::new(inner), (launcher.transparent)(own)))
    }

    /// Arguments that a tool other than a shell takes for a shell's command line.
    pub fn line(&self) -> Option<&[OsString]> {
        let (args, options) = (self.args(), self.tool.line_options);
        if options == [""] {
            return Some(args);
        }
        args.iter().take(3).position(|arg| is_any(arg, options)).map(|at| &args[at + 1..])
    }

    /// The commands within its arguments, as after `-exec`.
    pub fn embedded(&self) -> impl Iterator<Item = Self> {
        let starts = self.words.iter().enumerate().filter(|(_, word)| is_any(word, self.tool.command_options));
        starts.take(4).map(|(at, _)| Self::new(&self.words[at + 1..]))
    }

    /// An LLM tool that it may start, in a way that is not known.
    pub fn llm_among_words(&self) -> Option<String> {
        let is_unresolved = !self.tool.launchers.is_empty() && self.launched().is_none() && self.line().is_none();
        if self.is_known() && !is_unresolved && !self.is(Trait::MayLaunch) {
            return None;
        }
        let words = self.args().iter().flat_map(|arg| arg.as_bytes().split(|byte| b" \t\n=;&|()'\"".contains(byte)));
        let commands = words.map(|word| Self::new(&[OsStr::from_bytes(word).into()]).by_package());
        let may_be_a_program =
            |name: &str| Path::new(name).extension().is_none_or(|it| is_any(it, &["exe", "sh", "js", "mjs", "py"]));
        commands.filter(|command| command.is(Trait::Llm)).map(|llm| llm.name).find(|name| may_be_a_program(name))
    }

    /// Whether this is the `non_cacheable_tools` item: the tool or a path to it, then leading subcommand words.
    pub fn is_item(&self, item: &str) -> bool {
        let parts = |text: &str| -> Vec<String> {
            text.split([' ', '\t', '_']).filter(|part| !part.is_empty()).map(str::to_lowercase).collect()
        };
        let directory = item.split([' ', '\t']).next().and_then(|first| first.rfind('/')).map_or(0, |slash| slash + 1);
        let (item, global) = (parts(&item[directory..]), self.tool.global_options);
        let args = global.map_or(self.args(), |valued| Args(self.args()).after_options(valued));
        let stem = self.name.rsplit_once('.').map_or(self.name.as_str(), |(stem, _extension)| stem);
        [&self.name, stem].into_iter().any(|name| {
            let Some(mut wanted) = item.strip_prefix(parts(name).as_slice()) else { return false };
            let mut after_option = false;
            for arg in args {
                let is_option = arg.as_bytes().starts_with(b"-");
                match wanted.strip_prefix(parts(&text::lossy(arg)).as_slice()) {
                    Some(rest) => wanted = rest,
                    // A word after an option may be its value, which hides no subcommand.
                    None if is_option || (after_option && global.is_none()) => {}
                    None => break,
                }
                after_option = is_option;
            }
            wanted.is_empty() && !parts(name).is_empty()
        })
    }
}
