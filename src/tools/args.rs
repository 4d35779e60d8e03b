//! A command's arguments, read as far as that needs no knowledge of its tool.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

#[derive(Clone, Copy)]
pub struct Args<'a>(pub &'a [OsString]);

pub fn is_any(word: &OsStr, names: &[&str]) -> bool {
    names.iter().any(|name| word == *name)
}

pub fn is_assignment(word: &OsString) -> bool {
    let name = word.as_bytes().split(|&byte| byte == b'=').next().unwrap_or_default();
    !name.is_empty() && name.len() < word.len() && name.iter().all(|b| b.is_ascii_alphanumeric() || *b == b'_')
}

impl<'a> Args<'a> {
    pub fn has(self, words: &[&str]) -> bool {
        self.0.iter().any(|arg| is_any(arg, words))
    }

    pub fn starts_with_any(self, words: &[&str]) -> bool {
        self.0.first().is_some_and(|first| is_any(first, words))
    }

    pub fn has_prefix(self, starts: &[&str]) -> bool {
        self.0.iter().any(|arg| starts.iter().any(|start| arg.as_bytes().starts_with(start.as_bytes())))
    }

    pub fn starts_with(self, words: &[&str]) -> bool {
        self.0.get(..words.len()).is_some_and(|first| first == words)
    }

    /// What follows the leading options, of which those in `valued` take the next argument.
    pub fn after_options(self, valued: &[&str]) -> &'a [OsString] {
        let mut args = self.0;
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

    /// The values given to `option`, as `option x` or `option=x`.
    pub fn values_of(self, option: &str) -> impl Iterator<Item = &'a OsStr> {
        self.0.iter().enumerate().filter_map(move |(at, word)| {
            match word.as_bytes().strip_prefix(option.as_bytes())? {
                [] => self.0.get(at + 1).map(OsString::as_os_str),
                [b'=', value @ ..] => Some(OsStr::from_bytes(value)),
                _ => None,
            }
        })
    }

    /// Splits them as `getopt_long` would. The short options in `valued` take a value.
    pub fn operands(self, valued: &str) -> Operands<'a> {
        let (mut split, mut args) = (Operands::default(), self.0.iter());
        while let Some(arg) = args.next() {
            match arg.as_bytes() {
                b"--" => split.files.extend(args.by_ref().map(|arg| arg.as_os_str())),
                word @ [b'-', b'-', ..] => split.long.extend(word.split(|&byte| byte == b'=').next()),
                [b'-', letters @ ..] if !letters.is_empty() => {
                    let value = letters.iter().position(|letter| valued.as_bytes().contains(letter));
                    split.letters.extend(&letters[..value.map_or(letters.len(), |at| at + 1)]);
                    if value == Some(letters.len() - 1) {
                        args.next();
                    }
                }
                _ => split.files.push(arg),
            }
        }
        split
    }
}

#[derive(Default)]
pub struct Operands<'a> {
    pub letters: Vec<u8>,
    pub long: Vec<&'a [u8]>,
    /// Values of long options are among them, which errs towards more inputs.
    pub files: Vec<&'a OsStr>,
}

impl Operands<'_> {
    /// Long options may be abbreviated.
    pub fn has(&self, letters: &str, long: &[&str]) -> bool {
        let is_long = |given: &&[u8]| given.len() > 3 && long.iter().any(|name| name.as_bytes().starts_with(given));
        self.letters.iter().any(|letter| letters.as_bytes().contains(letter)) || self.long.iter().any(is_long)
    }
}
