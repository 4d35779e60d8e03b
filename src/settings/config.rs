//! The config file.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;

use super::source::{Origin, Setting};
use super::tree::{Node, Problem, Tree};
use super::values::Value;
use crate::base::{pattern, text};

pub const SAMPLE: &str = include_str!("../../config/config.yml");

/// What loops write between checks. Sorted, as a list from the config is.
#[rustfmt::skip]
const BOOKKEEPING: [&str; 17] = [
    "**/ralph/prd.json", "**/ralph/progress.txt", "./*.log", "./.chief", "./.ralph", "./.ralph-tui", "./.ralphex",
    "./logs/**/*.jsonl", "./logs/**/*.log", "./logs/**/*.out", "./prd.json", "./progress.md", "./progress.txt",
    "@fix_plan.md", "IMPLEMENTATION_PLAN.md", "PLAN.md", "fix_plan.md",
];
/// An entry has a bit for each.
const MAX_BOOKKEEPING: usize = u64::BITS as usize;

/// Its serialised form is part of every key.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Config {
    pub non_cacheable_tools: Vec<String>,
    pub max_age: Duration,
    pub enabled: bool,
    pub check_git_sha: GitShaCheck,
    #[serde(skip)]
    pub verbose: bool,
    pub max_bytes: u64,
    pub audit_rate: f64,
    pub env: EnvRules,
    pub ignore_inputs: Vec<String>,
    pub tool_caches: Vec<String>,
    pub build_dirs: Vec<String>,
    pub outputs: Vec<String>,
    pub bookkeeping: Vec<String>,
    #[serde(skip)]
    pub test_files: bool,
    pub warm: Vec<WarmItem>,
    /// Each the first words of a command.
    #[serde(skip)]
    pub checks: Vec<Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum GitShaCheck {
    Always,
    Never,
    Auto,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct EnvRules {
    pub ignore: Vec<String>,
    pub only: Vec<String>,
}

impl EnvRules {
    pub fn admit(&self, name: &OsStr) -> bool {
        let any = |globs: &[String]| globs.iter().any(|glob| pattern::matches(glob, name));
        !any(&self.ignore) && (self.only.is_empty() || any(&self.only))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct WarmItem {
    /// Empty for a command that runs once, as it is.
    pub files: Vec<String>,
    pub run: Vec<String>,
}

impl Value for GitShaCheck {
    const VALID: &str = "true, false, auto";

    fn parse(text: &str) -> Option<Self> {
        match bool::parse(text) {
            Some(true) => Some(Self::Always),
            Some(false) => Some(Self::Never),
            None => (text == "auto").then_some(Self::Auto),
        }
    }
}

impl Default for Config {
    fn default() -> Self {
        Self {
            non_cacheable_tools: Vec::new(),
            max_age: Duration::from_secs(168 * 3600),
            enabled: true,
            check_git_sha: GitShaCheck::Auto,
            verbose: false,
            max_bytes: 256 << 20,
            audit_rate: 0.0,
            env: EnvRules::default(),
            ignore_inputs: Vec::new(),
            tool_caches: Vec::new(),
            build_dirs: Vec::new(),
            outputs: Vec::new(),
            bookkeeping: BOOKKEEPING.map(Into::into).into(),
            test_files: false,
            warm: Vec::new(),
            checks: Vec::new(),
        }
    }
}

const KEYS: &[&str] = &[
    "cache_settings.enabled",
    "cache_settings.check_git_sha",
    "cache_settings.verbose",
    "env.ignore",
    "env.only",
    "non_cacheable_tools",
    "max_cache_age_hours",
    "cache_settings",
    "max_size_mb",
    "audit_rate",
    "env",
    "ignore_inputs",
    "tool_caches",
    "build_dirs",
    "outputs",
    "bookkeeping",
    "test_files",
    "warm",
    "checks",
];

impl Config {
    /// Only the default path may be absent: a config that was asked for holds rules that matter.
    pub fn read(path: &Setting<PathBuf>, warnings: &mut Vec<Problem>) -> Result<Self, Problem> {
        match text::read(&path.value) {
            Ok(text) => Self::of(&Tree::from_yaml(&text)?, warnings),
            Err(error)
                if path.origin == Origin::Default
                    && matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
                    && !path.value.is_symlink() =>
            {
                Ok(Self::default())
            }
            Err(error) => Err(Problem { line: None, cause: error.to_string() }),
        }
    }

    fn of(tree: &Tree, warnings: &mut Vec<Problem>) -> Result<Self, Problem> {
        let mut config = Self::default();
        for node in tree.top().fields(KEYS, warnings)? {
            match node.key {
                "non_cacheable_tools" => config.non_cacheable_tools = set(node, |_| Ok(()))?,
                "max_cache_age_hours" => {
                    let hours = node.number("a number of hours, 0 or more", |hours| hours >= 0.0)?;
                    config.max_age = Duration::try_from_secs_f64(hours * 3600.0).unwrap_or(Duration::MAX);
                }
                "max_size_mb" => {
                    let megabytes = node.number("a number above 0", |size| size > 0.0)?;
                    config.max_bytes = (megabytes * f64::from(1 << 20)) as u64;
                }
                "audit_rate" => {
                    config.audit_rate = node.number("a number from 0 to 1", |rate| (0.0..=1.0).contains(&rate))?;
                }
                "cache_settings" => config.read_switches(node, warnings)?,
                "env" => config.env = env_rules(node, warnings)?,
                "ignore_inputs" => config.ignore_inputs = patterns(node)?,
                "tool_caches" => config.tool_caches = patterns(node)?,
                "build_dirs" => config.build_dirs = patterns(node)?,
                "outputs" => config.outputs = patterns(node)?,
                "bookkeeping" if node.items()?.len() > MAX_BOOKKEEPING => {
                    return Err(node.problem(format!("it takes at most {MAX_BOOKKEEPING} patterns")));
                }
                "bookkeeping" => config.bookkeeping = patterns(node)?,
                "test_files" => config.test_files = node.value()?,
                "checks" => config.checks = node.items()?.into_iter().map(check).collect::<Result<_, _>>()?,
                _ => {
                    let items = node.items()?.into_iter().map(|item| warm_item(item, warnings));
                    config.warm = items.collect::<Result<_, _>>()?;
                }
            }
        }
        Ok(config)
    }

    fn read_switches(&mut self, node: Node, warnings: &mut Vec<Problem>) -> Result<(), Problem> {
        for node in node.fields(&["enabled", "check_git_sha", "verbose"], warnings)? {
            match node.key {
                "enabled" => self.enabled = node.value()?,
                "check_git_sha" => self.check_git_sha = node.value()?,
                _ => self.verbose = node.value()?,
            }
        }
        Ok(())
    }
}

fn env_rules(node: Node, warnings: &mut Vec<Problem>) -> Result<EnvRules, Problem> {
    let mut rules = EnvRules::default();
    for node in node.fields(&["ignore", "only"], warnings)? {
        match node.key {
            "ignore" => rules.ignore = patterns(node)?,
            _ => rules.only = patterns(node)?,
        }
    }
    Ok(rules)
}

fn warm_item(node: Node, warnings: &mut Vec<Problem>) -> Result<WarmItem, Problem> {
    let mut item = WarmItem::default();
    for node in node.fields(&["files", "run"], warnings)? {
        match node.key {
            "files" => item.files = texts(node.one_or_more()?, |glob| pattern::validate(glob))?,
            _ => item.run = node.items()?.iter().map(|word| word.text().map(Into::into)).collect::<Result<_, _>>()?,
        }
    }
    match item.run.is_empty() {
        true => Err(node.problem("an item needs `run: [COMMAND, ARGUMENT, ...]`")),
        false => Ok(item),
    }
}

/// A text, which is split at its spaces, or a list of words.
fn check(node: Node) -> Result<Vec<String>, Problem> {
    let words: Vec<String> = match node.text() {
        Ok(text) => text.split_whitespace().map(Into::into).collect(),
        Err(_) => node.items()?.iter().map(|word| word.text().map(Into::into)).collect::<Result<_, _>>()?,
    };
    let is_name = |word: &String| !word.is_empty() && !word.starts_with(['.', '-']) && !word.contains(['/', '=']);
    match words.first() {
        Some(first) if is_name(first) && first != "ralph-cache" => Ok(words),
        _ => Err(node.problem(format!("'{}' must start with the name of a program on PATH", words.join(" ")))),
    }
}

fn patterns(node: Node) -> Result<Vec<String>, Problem> {
    set(node, |glob| pattern::validate(glob))
}

/// A list whose order means nothing.
fn set(node: Node, check: impl Fn(&str) -> Result<(), String>) -> Result<Vec<String>, Problem> {
    let mut items = texts(node.items()?, check)?;
    items.sort();
    items.dedup();
    Ok(items)
}

fn texts(nodes: Vec<Node>, check: impl Fn(&str) -> Result<(), String>) -> Result<Vec<String>, Problem> {
    let mut items = Vec::new();
    for node in nodes {
        let text = node.text()?.trim();
        check(text).map_err(|cause| node.problem(format!("'{text}': {cause}")))?;
        items.extend((!text.is_empty()).then(|| text.to_owned()));
    }
    Ok(items)
}
