//! Every known tool, and the questions that are about all of them at once.

use std::path::Path;

use super::tool::{BuildDir, Tool, Words};
use super::{git, javascript, launchers, llm, python, rust, shell};

const ECOSYSTEMS: &[&[Tool]] =
    &[shell::TOOLS, git::TOOLS, python::TOOLS, javascript::TOOLS, rust::TOOLS, launchers::TOOLS];

static UNKNOWN: Tool = Tool::named(&[]);

fn all() -> impl Iterator<Item = &'static Tool> {
    ECOSYSTEMS.iter().copied().flatten()
}

fn is_called(known: &str, name: &str) -> bool {
    known.strip_suffix('*').map_or(known == name, |start| name.starts_with(start))
}

/// The tool that a program of this name is.
pub(super) fn find(name: &str) -> &'static Tool {
    let stem = name.rsplit_once('.').map_or(name, |(stem, _extension)| stem);
    let unversioned = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    let is_it = |tool: &&Tool| {
        tool.names.iter().any(|known| is_called(known, name) || (tool.interpreter.is_some() && *known == unversioned))
    };
    let is_llm = |tool: &&Tool| tool.names.iter().any(|known| known.eq_ignore_ascii_case(stem));
    llm::TOOLS.iter().find(is_llm).or_else(|| all().find(is_it)).unwrap_or(&UNKNOWN)
}

/// Path patterns.
pub fn caches() -> impl Iterator<Item = &'static str> {
    all().flat_map(|tool| tool.caches).copied()
}

pub(super) fn cache_options() -> impl Iterator<Item = (Words, &'static str)> {
    all().filter_map(|tool| tool.cache_options)
}

/// Path patterns.
pub fn builds() -> impl Iterator<Item = &'static str> {
    all().flat_map(|tool| tool.builds).copied()
}

pub fn build_dirs() -> impl Iterator<Item = BuildDir> {
    all().filter_map(|tool| tool.build_dir)
}

/// Whether it is code that a package manager put there, and not the project's own.
pub fn is_installed(path: &Path) -> bool {
    all().flat_map(|tool| tool.installs).any(|dir| path.iter().any(|name| name == *dir))
}

/// Whether an interpreter may run this source after only a stat of it.
pub fn is_precompiled(path: &Path) -> bool {
    all().filter_map(|tool| tool.interpreter?.precompiles).any(|known| path.extension().is_some_and(|it| it == known))
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_name_belongs_to_one_tool() {
        for tool in super::all() {
            for name in tool.names {
                assert_eq!(super::find(name).names, tool.names, "{name} is taken");
            }
        }
    }
}
