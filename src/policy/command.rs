//! One simple command: a tool and its arguments.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::tools::{self, KnownTool};
use crate::text;

#[derive(Clone, Debug, PartialEq)]
pub struct Command {
    /// The first word without its directory, or a package without its version.
    pub name: String,
    pub words: Vec<OsString>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GitUse {
    History,
    WorkTree,
    /// Also any subcommand that is not known, such as an alias.
    Changes,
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
        let name = name.split_once('@').map_or(name.as_str(), |(package, _version)| package);
        Self { name: name.into(), words: words.to_vec() }
    }

    pub fn args(&self) -> &[OsString] {
        self.words.get(1..).unwrap_or_default()
    }

    pub fn stem(&self) -> &str {
        self.name.rsplit_once('.').map_or(&self.name, |(stem, _extension)| stem)
    }

    pub fn is(&self, names: &[&str]) -> bool {
        names.contains(&self.name.as_str())
    }

    pub fn has(&self, options: &[&str]) -> bool {
        self.args().iter().any(|arg| is_any(arg, options))
    }

    pub fn is_llm(&self) -> bool {
        tools::LLM_TOOLS.iter().any(|tool| tool.eq_ignore_ascii_case(self.stem()))
    }

    /// The interpreter's name without its version, if this is one.
    pub fn interpreter(&self) -> Option<&str> {
        let name = self.name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
        (self.is(tools::SHELLS) || tools::INTERPRETERS.contains(&name)).then_some(name)
    }

    pub fn script(&self) -> Option<Script<'_>> {
        let interpreter = self.interpreter()?;
        let (inline, valued): (&[u8], &[u8]) = match interpreter {
            _ if self.is(tools::SHELLS) => (b"c", b"oO"),
            "python" | "pypy" => (b"c", b"WX"),
            _ => (b"eEp", b"r"),
        };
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
                    is_inline |= letters.iter().any(|letter| inline.contains(letter));
                    rest.get(usize::from(letters.last().is_some_and(|last| valued.contains(last)))..)?
                }
                _ if is_inline => return Some(Script::Inline(arg)),
                _ => return Some(Script::Named(args)),
            };
        }
        Some(Script::Stdin)
    }

    /// `bash -n` lints its script.
    pub fn only_parses(&self) -> bool {
        self.is(tools::SHELLS) && self.args().first().is_some_and(|arg| arg == "-n")
    }

    /// git's own options, then the subcommand with its arguments.
    pub fn git_parts(&self) -> (&[OsString], &[OsString]) {
        let args = self.args();
        let rest = skip_options(args, tools::GIT_VALUED_OPTIONS);
        (&args[..args.len() - rest.len()], rest)
    }

    pub fn git_use(&self) -> Option<GitUse> {
        if self.name != "git" {
            return None;
        }
        let [subcommand, args @ ..] = self.git_parts().1 else { return Some(GitUse::History) };
        let first = args.first().map_or(OsStr::new(""), |arg| arg);
        let lists = |&(name, firsts): &(&str, &[&str])| subcommand == name && is_any(first, firsts);
        let writes = args.iter().any(|arg| arg == "--output" || arg.as_bytes().starts_with(b"--output="));
        Some(if writes {
            GitUse::Changes
        } else if is_any(subcommand, tools::GIT_HISTORY_READS) || tools::GIT_LISTINGS.iter().any(lists) {
            GitUse::History
        } else if is_any(subcommand, tools::GIT_TREE_READS) {
            GitUse::WorkTree
        } else {
            GitUse::Changes
        })
    }

    pub fn only_reads(&self) -> bool {
        match self.git_use() {
            Some(git) => git != GitUse::Changes,
            None => self.is(tools::READ_TOOLS) && !self.is_acting_find(),
        }
    }

    pub fn is_acting_find(&self) -> bool {
        self.name == "find" && self.has(tools::FIND_ACTIONS)
    }

    pub fn minds_times(&self) -> bool {
        // What lies between `-exec` and its end is another command's.
        let own = self
            .args()
            .split(|arg| arg == ";" || arg == "+")
            .flat_map(|part| part.iter().take_while(|arg| *arg != "-exec"));
        let by_name = || own.filter(|arg| arg.as_bytes().starts_with(b"-")).all(|arg| is_any(arg, tools::FIND_BY_NAME));
        self.is(tools::TIME_TOOLS) && !(self.name == "find" && self.words.len() < 200 && by_name())
    }

    /// Whether this is the `non_cacheable_tools` item: the tool, then leading subcommand words.
    pub fn is_item(&self, item: &str) -> bool {
        let parts = |text: &str| -> Vec<String> {
            text.split([' ', '\t', '_']).filter(|part| !part.is_empty()).map(str::to_lowercase).collect()
        };
        let item = parts(item);
        let args = if self.name == "git" { self.git_parts().1 } else { self.args() };
        [&self.name, self.stem()].into_iter().any(|name| {
            let Some(mut wanted) = item.strip_prefix(parts(name).as_slice()) else { return false };
            let mut after_option = false;
            for arg in args {
                let is_option = arg.as_bytes().starts_with(b"-");
                match wanted.strip_prefix(parts(&text::lossy(arg)).as_slice()) {
                    Some(rest) => wanted = rest,
                    // A word after an option may be its value, which hides no subcommand.
                    None if is_option || (after_option && self.name != "git") => {}
                    None => break,
                }
                after_option = is_option;
            }
            wanted.is_empty() && !parts(name).is_empty()
        })
    }

    pub fn known(&self) -> Option<&'static KnownTool> {
        tools::KNOWN_TOOLS.iter().find(|tool| tool.name == self.name && !self.is_acting_find())
    }
}

pub fn is_any(word: &OsStr, names: &[&str]) -> bool {
    names.iter().any(|name| word == *name)
}

/// What follows the leading options.
pub fn skip_options<'a>(mut args: &'a [OsString], valued: &[&str]) -> &'a [OsString] {
    while let [arg, rest @ ..] = args {
        args = match arg.as_bytes() {
            b"--" => return rest,
            _ if is_any(arg, valued) => rest.get(1..).unwrap_or_default(),
            [b'-', ..] => rest,
            _ => break,
        };
    }
    args
}
