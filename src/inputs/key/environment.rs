//! The environment's part in a key. Values are only ever hashed.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::base::digest::{Digest, Tag};
use crate::base::site::Site;
use crate::base::text;
use crate::settings::EnvRules;
use crate::tools::callers::{self, LAST_WORD, S3_CREDENTIALS, SEARCH_PATH, TEMP_DIR, is_listed};

/// A variable's name, and a hash of its value or of its absence. A name with a `*` stands for the
/// set of the callers' variables that it matches.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Variable {
    pub name: String,
    value: Tag,
}

impl Variable {
    pub fn current(name: String, site: &Site) -> Self {
        let value = match name.contains('*') {
            true => Tag::of(&matching(&name, site)),
            false => Tag::of(&(&name, site.var(&name).map(|value| relative(&value, site)))),
        };
        Self { name, value }
    }

    /// Each pattern comes with the variables that it matches.
    pub fn all(mut names: BTreeSet<String>, site: &Site) -> Vec<Self> {
        let matched: Vec<_> =
            names.iter().filter(|name| name.contains('*')).flat_map(|name| matching(name, site)).collect();
        names.extend(matched);
        names.into_iter().map(|name| Self::current(name, site)).collect()
    }

    /// The callers' variables that a command has set or unset between its own start and a program's. They are no longer the caller's.
    pub fn set_between(command: &Site, program: &Site) -> Vec<Self> {
        let is_set = |name: &OsString| {
            callers::describes_caller(name.as_bytes()) && !callers::is_set_in_passing(name.as_bytes())
        };
        let names =
            command.vars().into_iter().chain(program.vars()).map(|(name, _)| name).filter(is_set).map(text::lossy);
        Self::all(names.filter(|name| command.var(name) != program.var(name)).collect(), program)
    }

    pub fn is_current(&self, site: &Site) -> bool {
        Self::current(self.name.clone(), site) == *self
    }

    /// For one that has changed: its name, or for a pattern a variable that has come or gone.
    pub fn culprit(&self, recorded: &[Self], site: &Site) -> String {
        let came = || matching(&self.name, site).into_iter().find(|name| !recorded.iter().any(|it| it.name == *name));
        let is_gone = |name: &&String| {
            !name.contains('*') && callers::matches(&self.name, name.as_bytes()) && site.var(name).is_none()
        };
        let went = || recorded.iter().map(|it| &it.name).find(is_gone).cloned();
        self.name.contains('*').then(|| came().or_else(went)).flatten().unwrap_or_else(|| self.name.clone())
    }
}

pub fn temp_dir(site: &Site) -> PathBuf {
    site.var(TEMP_DIR).filter(|dir| !dir.is_empty()).map_or("/tmp".into(), PathBuf::from)
}

fn matching(pattern: &str, site: &Site) -> BTreeSet<String> {
    let is_meant =
        |name: &[u8]| pattern == "*" || callers::PROXIES.contains(&pattern) || !is_listed(name, callers::PROXIES);
    let matches = |name: &OsString| {
        let name = name.as_bytes();
        callers::matches(pattern, name) && callers::describes_caller(name) && is_meant(name)
    };
    site.vars().into_iter().map(|(name, _)| name).filter(matches).map(text::lossy).collect()
}

/// The variables that count, sorted, with the root's and the home directory's paths made relative.
pub struct Environment {
    variables: Vec<(Vec<u8>, Vec<u8>)>,
    pub digest: Digest,
    /// Those that count by their effect where that can be seen, and else by their value.
    pub by_effect: Vec<String>,
}

impl Environment {
    pub fn current(site: &Site, rules: &EnvRules, uses_s3: bool) -> Self {
        Self::of(site.vars().into_iter(), site, rules, uses_s3)
    }

    pub fn of(all: impl Iterator<Item = (OsString, OsString)>, site: &Site, rules: &EnvRules, uses_s3: bool) -> Self {
        let counted = |(name, value): (OsString, OsString)| {
            let (bytes, listed) = (name.as_bytes(), |list| is_listed(name.as_bytes(), list));
            let value = match callers::describes_caller(bytes) {
                _ if !rules.admit(&name) => return None,
                _ if rules.only.iter().any(|only| name == only.as_str()) => relative(&value, site),
                true => callers::counts_by_being_set(bytes).then(|| vec![u8::from(value.is_empty()) + 1])?,
                _ if listed(&[LAST_WORD, SEARCH_PATH, TEMP_DIR]) || (uses_s3 && listed(S3_CREDENTIALS)) => {
                    return None;
                }
                false => relative(&value, site),
            };
            Some((name.into_vec(), value))
        };
        let mut variables: Vec<_> = all.filter_map(counted).collect();
        variables.sort_unstable();
        // No name or value holds a NUL but for the marks in `relative`, which are never 0.
        let parts: Vec<_> = variables.iter().flat_map(|(name, value)| [name, &b"\0\0"[..], value, b"\0\0"]).collect();
        let digest = Digest::of_bytes(&parts.concat());
        let by_effect =
            [SEARCH_PATH, TEMP_DIR].into_iter().filter(|name| rules.admit(name.as_ref())).map(Into::into).collect();
        Self { digest, variables, by_effect }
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
