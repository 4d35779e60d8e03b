//! Glob patterns. They are matched as written, with nothing to compile when a call starts.

use std::ffi::OsStr;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::base::site::Site;

pub fn is_glob(text: impl AsRef<OsStr>) -> bool {
    text.as_ref().as_bytes().iter().any(|byte| b"*?[{\\".contains(byte))
}

/// Whether a file of this name is more likely what `touch *.sh` left behind than what the word means.
pub fn may_be_stray(word: impl AsRef<Path>) -> bool {
    word.as_ref().file_name().is_some_and(|name| name.as_bytes().contains(&b'*'))
}

pub fn validate(glob: impl AsRef<OsStr>) -> Result<(), String> {
    let glob = glob.as_ref().as_bytes();
    if glob.starts_with(b"!") {
        return Err("a pattern cannot be negated with `!`".into());
    }
    fast_glob::validate(glob).map_err(|error| error.to_string())
}

pub fn matches(glob: impl AsRef<OsStr>, text: impl AsRef<OsStr>) -> bool {
    fast_glob::glob_match(glob.as_ref().as_bytes(), text.as_ref().as_bytes())
}

/// Path patterns from the config. As in `.gitignore`, one without a slash matches a name at any
/// depth, one with a slash starts at the project root, and a match covers all below it.
/// `/` and `~/` start at the file system's root and the home directory.
#[derive(Clone, Debug)]
pub struct PathPatterns {
    /// Each with the plain start of its last name, which rules out most paths at little cost.
    patterns: Vec<(String, Range<usize>)>,
    site: Site,
}

impl PathPatterns {
    pub fn new(patterns: impl IntoIterator<Item = impl AsRef<str>>, site: &Site) -> Self {
        let patterns = patterns.into_iter().map(|glob| {
            let glob = glob.as_ref().trim_end_matches('/');
            let start =
                if glob.contains(['{', '[', '\\']) { glob.len() } else { glob.rfind('/').map_or(0, |at| at + 1) };
            (glob.to_owned(), start..glob[start..].find(['*', '?']).map_or(glob.len(), |length| start + length))
        });
        Self { patterns: patterns.collect(), site: site.clone() }
    }

    /// The topmost of `path` and its ancestors that matches. The root and what holds it never do.
    pub fn covering<'a>(&self, path: &'a Path) -> Option<&'a Path> {
        if self.patterns.is_empty() {
            return None;
        }
        path.ancestors().filter(|dir| self.matches(dir) && !self.site.root.starts_with(dir)).last()
    }

    pub fn matches(&self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default();
        let below = |base: &Path, glob: &str| path.strip_prefix(base).is_ok_and(|p| matches(glob, p));
        let candidates =
            self.patterns.iter().filter(|(glob, plain)| name.as_bytes().starts_with(glob[plain.clone()].as_bytes()));
        candidates.map(|(glob, _)| glob).any(|glob| {
            if !glob.contains('/') {
                matches(glob, name)
            } else if let Some(glob) = glob.strip_prefix("~/") {
                self.site.home.as_ref().is_some_and(|home| below(home, glob))
            } else if glob.starts_with('/') || glob.starts_with("**/") {
                matches(glob, path)
            } else {
                below(&self.site.root, glob.trim_start_matches("./"))
            }
        })
    }
}
