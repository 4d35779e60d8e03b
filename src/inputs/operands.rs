//! What the arguments of a known tool say about the files that it will read.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::policy::{Command, Invocation, Script, tools};

/// A known tool's arguments, split.
pub struct Operands<'a> {
    pub letters: Vec<u8>,
    pub long: Vec<&'a [u8]>,
    /// Values of long options are among them, which errs towards more inputs.
    pub files: Vec<&'a OsStr>,
}

impl<'a> Operands<'a> {
    pub fn of(command: &'a Command) -> Self {
        let valued = command.known().map_or("efmABCdD", |tool| tool.valued).as_bytes();
        let mut split = Self { letters: Vec::new(), long: Vec::new(), files: Vec::new() };
        let mut args = command.args().iter();
        while let Some(arg) = args.next() {
            match arg.as_bytes() {
                b"--" => split.files.extend(args.by_ref().map(|arg| arg.as_os_str())),
                word @ [b'-', b'-', ..] => split.long.extend(word.split(|&byte| byte == b'=').next()),
                word @ [b'-', _, _, ..] if command.name == "find" => split.long.push(word),
                [b'-', letters @ ..] if !letters.is_empty() => {
                    let value = letters.iter().position(|letter| valued.contains(letter));
                    split.letters.extend(&letters[..value.map_or(letters.len(), |at| at + 1)]);
                    if value == Some(letters.len() - 1) {
                        args.next();
                    }
                }
                _ if command.name == "find" && !split.long.is_empty() => {}
                _ => split.files.push(arg),
            }
        }
        if command.is(tools::SEARCH_TOOLS) && !split.has("ef", &["--regexp", "--file"]) && !split.files.is_empty() {
            split.files.remove(0);
        }
        split
    }

    /// Long options may be abbreviated.
    pub fn has(&self, letters: &str, long: &[&str]) -> bool {
        self.letters.iter().any(|letter| letters.as_bytes().contains(letter))
            || self
                .long
                .iter()
                .any(|given| given.len() > 3 && long.iter().any(|name| name.as_bytes().starts_with(given)))
    }

    pub fn greps_a_tree(&self) -> bool {
        self.has("rRd", &["--recursive", "--dereference-recursive", "--directories"])
    }
}

/// Whether the command line alone shows that the command reads standard input.
pub fn reads_stdin(invocation: &Invocation) -> bool {
    let main = invocation.main();
    let no_file = || Operands::of(main).files.is_empty();
    let names_it = |word: &[u8]| matches!(word, b"-" | b"-f-" | b"/dev/stdin" | b"/dev/fd/0");
    main.args().iter().filter_map(|arg| arg.as_bytes().rsplit(|&byte| byte == b'=').next()).any(names_it)
        || main.has(&["--stdin"])
        || (main.name == "markdownlint" && main.has(&["-s"]))
        || invocation.chain().iter().any(|command| command.name == "xargs")
        || (main.is(&["cat", "head", "tail", "wc"]) && no_file())
        || (main.is(&["grep", "egrep", "fgrep"]) && no_file() && !Operands::of(main).greps_a_tree())
        || (main.args().is_empty() && main.script() == Some(Script::Stdin))
}
