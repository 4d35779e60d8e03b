//! The environment's part in a key. Values are only ever hashed.

use std::collections::BTreeSet;
use std::env;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::base::digest::{Digest, Hasher, Tag};
use crate::base::site::Site;
use crate::base::{pattern, text};
use crate::settings::EnvRules;
use crate::tools::callers::{COUNTERS, S3_CREDENTIALS, VOLATILE, is_listed};

/// The iteration and run ids that stand in `text` as whole words.
pub fn counters_in(text: &[u8]) -> impl Iterator<Item = String> {
    let words = text.split(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_');
    words.filter(|word| word.len() > 3 && is_listed(word, COUNTERS)).map(|word| text::lossy(OsStr::from_bytes(word)))
}

/// A variable's name, and a hash of its value or of its absence.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Variable {
    pub name: String,
    value: Tag,
}

impl Variable {
    pub fn current(name: String) -> Self {
        Self { value: Tag::of(&(&name, env::var_os(&name))), name }
    }

    pub fn is_current(&self) -> bool {
        Self::current(self.name.clone()) == *self
    }
}

/// The variables that count, sorted, with the root's and the home directory's paths made relative.
pub struct Environment {
    variables: Vec<(Vec<u8>, Vec<u8>)>,
    pub digest: Digest,
}

impl Environment {
    pub fn current(site: &Site, rules: &EnvRules, uses_s3: bool) -> Self {
        Self::of(env::vars_os(), site, rules, uses_s3)
    }

    pub fn of(all: impl Iterator<Item = (OsString, OsString)>, site: &Site, rules: &EnvRules, uses_s3: bool) -> Self {
        let counts = |name: &OsStr| {
            let any = |globs: &[String]| globs.iter().any(|glob| pattern::matches(glob, name));
            let listed = |list| is_listed(name.as_bytes(), list);
            let volatile = listed(VOLATILE) || listed(COUNTERS) || (uses_s3 && listed(S3_CREDENTIALS));
            let by_name = rules.only.iter().any(|only| name == only.as_str());
            (!volatile || by_name) && !any(&rules.ignore) && (rules.only.is_empty() || any(&rules.only))
        };
        let counted = all.filter(|(name, _)| counts(name));
        let mut variables: Vec<_> = counted.map(|(name, value)| (name.into_vec(), relative(&value, site))).collect();
        variables.sort_unstable();
        // No name or value holds a NUL but for the marks in `relative`, which are never 0.
        let mut hasher = Hasher::default();
        for part in variables.iter().flat_map(|(name, value)| [name, value]) {
            hasher.update(part);
            hasher.update(b"\0\0");
        }
        Self { digest: hasher.finish(), variables }
    }

    pub fn variables(&self) -> BTreeSet<Variable> {
        let variable = |(name, value): &(Vec<u8>, Vec<u8>)| Variable {
            name: text::lossy(OsStr::from_bytes(name)),
            value: Tag::of(&(name, value)),
        };
        self.variables.iter().map(variable).collect()
    }
}

/// `text` with marks in place of the root's and the home directory's paths.
pub fn relative(text: &OsStr, site: &Site) -> Vec<u8> {
    let mut bases = [(site.root.as_path(), b"\0R"), (site.home.as_deref().unwrap_or(Path::new("")), b"\0H")]
        .map(|(base, mark)| (base.as_os_str().as_bytes(), mark));
    if bases[1].0.len() > bases[0].0.len() {
        bases.reverse();
    }
    let separates = |byte: Option<&u8>| byte.is_none_or(|byte| b":=,; \t\n\"'".contains(byte));
    let (text, mut result, mut copied) = (text.as_bytes(), Vec::with_capacity(text.len()), 0);
    for at in (0..text.len()).filter(|&at| text[at] == b'/' && separates(text.get(at.wrapping_sub(1)))) {
        let is_here = |base: &[u8]| {
            let next = text.get(at + base.len());
            base.len() > 1 && text[at..].starts_with(base) && (separates(next) || next == Some(&b'/'))
        };
        if at >= copied
            && let Some((base, mark)) = bases.iter().find(|(base, _)| is_here(base))
        {
            result.extend_from_slice(&text[copied..at]);
            result.extend_from_slice(*mark);
            copied = at + base.len();
        }
    }
    result.extend_from_slice(&text[copied..]);
    result
}
