//! git, and the layout of its repositories.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use super::args::{Args, is_any};
use super::tool::Trait::{self, *};
use super::tool::{Tool, Words};

pub const DIR: &str = crate::base::site::REPOSITORY_DIR;

const VALUED_OPTIONS: Words = &["-C", "-c", "--git-dir", "--work-tree", "--namespace", "--config-env"];

pub const TOOLS: &[Tool] =
    &[Tool::named(&["git"]).is(&[MindsTimes]).global_options(VALUED_OPTIONS).installs_in(&[DIR]).when(&[
        (ReadsHistory, |args| usage(args) == ReadsHistory),
        (ReadsWorkTree, |args| usage(args) == ReadsWorkTree),
        (ChangesRepository, |args| usage(args) == ChangesRepository),
        // Through its untracked cache.
        (TrustsDirectoryTimes, |args| args.has(&["status"])),
    ])];

#[rustfmt::skip]
const HISTORY_READS: Words = &[
    "log", "show", "rev-parse", "rev-list", "shortlog", "show-ref", "for-each-ref", "merge-base", "name-rev",
    "cat-file", "ls-tree", "diff-tree", "cherry", "range-diff", "show-branch", "whatchanged", "version",
];

#[rustfmt::skip]
const TREE_READS: Words = &[
    "status", "diff", "diff-files", "diff-index", "ls-files", "grep", "blame", "annotate", "describe",
    "check-ignore", "check-attr",
];

/// Subcommands that only read when they have one of these arguments first. `""`: none at all.
const LISTINGS: &[(&str, Words)] = &[
    ("branch", &["", "--show-current", "--list", "--contains", "--merged", "--no-merged"]),
    ("tag", &["", "-l", "--list", "--contains", "--points-at"]),
    ("config", &["--get", "--get-all", "--get-regexp", "--list", "-l", "get", "list"]),
    ("remote", &["", "get-url"]),
    ("stash", &["list", "show"]),
];

/// A subcommand that is not known, such as an alias, may change anything.
fn usage(args: Args) -> Trait {
    let [subcommand, args @ ..] = args.after_options(VALUED_OPTIONS) else { return ReadsHistory };
    let first = args.first().map_or(OsStr::new(""), |arg| arg);
    let lists = |&(name, firsts): &(&str, Words)| subcommand == name && is_any(first, firsts);
    if Args(args).values_of("--output").next().is_some() || Args(args).has(&["--output"]) {
        ChangesRepository
    } else if is_any(subcommand, HISTORY_READS) || LISTINGS.iter().any(lists) {
        ReadsHistory
    } else if is_any(subcommand, TREE_READS) {
        ReadsWorkTree
    } else {
        ChangesRepository
    }
}

pub fn is_inside(path: &Path) -> bool {
    path.iter().any(|name| name == DIR)
}

/// `status` and `diff` rewrite the stat data in it, which changes no answer.
pub fn is_index(path: &Path) -> bool {
    path.ends_with("index") && is_inside(path)
}

/// Where a read-only subcommand looks, as far as its arguments show.
pub struct Reach<'a> {
    /// The directories that it enters first.
    pub steps: Vec<&'a OsString>,
    pub other_repository: bool,
    pub names_index: bool,
    pub shows_ignored: bool,
}

impl<'a> Reach<'a> {
    pub const REDIRECTING_VARIABLES: Words = &["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"];
    pub const CONFIG_VARIABLES: Words = &["GIT_CONFIG_GLOBAL", "GIT_CONFIG_SYSTEM"];
    pub const SHARED_FILES: Words =
        &["refs", "packed-refs", "reftable", "config", "info", "shallow", "logs/refs/stash"];
    pub const OWN_FILES: Words = &["HEAD", "ORIG_HEAD", "FETCH_HEAD", "MERGE_HEAD", "config.worktree", "logs/HEAD"];
    pub const TREE_FILES: Words = &[".mailmap", ".gitattributes"];
    /// In the home directory, in `$XDG_CONFIG_HOME`, and for all users.
    pub const CONFIGS: [&'static str; 3] = [".gitconfig", "git", "/etc/gitconfig"];

    pub fn of(args: &'a [OsString]) -> Self {
        let options = &args[..args.len() - Args(args).after_options(VALUED_OPTIONS).len()];
        Self {
            steps: options.windows(2).filter(|pair| pair[0] == "-C").map(|pair| &pair[1]).collect(),
            other_repository: Args(options).has_prefix(&["--git-dir", "--work-tree"]),
            names_index: Args(args).has_prefix(&[":"]),
            shows_ignored: Args(args).has(&["--ignored", "--others", "-o", "--no-index"]),
        }
    }
}
