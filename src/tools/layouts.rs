//! Projects whose build takes any directory at the root for its own.

use std::path::{Path, PathBuf};
use std::{env, io};

use crate::base::site::Site;
use crate::base::text;

pub fn site() -> io::Result<Site> {
    env::current_dir().map(site_at)
}

pub fn site_at(cwd: PathBuf) -> Site {
    Site::at(cwd, |root, name| {
        root.join(name).exists() || discovers_packages(root) || takes_all_members(root) || is_target(root, name)
    })
}

fn read(root: &Path, names: &[&str]) -> String {
    names.iter().filter_map(|name| text::read(&root.join(name)).ok()).collect::<Vec<_>>().join("\n")
}

/// setuptools, which is also the default backend, searches a flat layout unless it is told what to take.
fn discovers_packages(root: &Path) -> bool {
    let text = read(root, &["pyproject.toml", "setup.cfg", "setup.py"]);
    let mut lines = text.lines().map(str::trim).filter(|line| !line.starts_with('#'));
    let has_other_backend = lines.clone().any(|line| line.starts_with("build-backend") && !line.contains("setuptools"));
    let is_package = lines.any(|line| ["[project]", "[metadata]"].contains(&line) || line.contains("setuptools"));
    let dense = text.replace(' ', "");
    let lists = |key: &&str| ["\n", "(", ","].iter().any(|start| dense.contains(&format!("{start}{key}")));
    let is_told =
        ["packages=[", "packages=find_packages", "packages=find:", "py_modules=", "py-modules="].iter().any(lists);
    // Nobody builds a Django site that names no way to build it.
    let is_site = root.join("manage.py").exists() && !text.contains("setuptools");
    is_package && !is_site && !has_other_backend && !is_told && !root.join("src").is_dir()
}

/// cargo and uv want a manifest in each directory that a workspace's pattern matches.
fn takes_all_members(root: &Path) -> bool {
    let text: String = read(root, &["Cargo.toml", "pyproject.toml"]).replace('\'', "\"").split_whitespace().collect();
    let mut lists = text.split("members=[").skip(1).filter_map(|rest| rest.split(']').next());
    lists.any(|list| list.split(',').any(|member| ["\"*\"", "\"./*\""].contains(&member)))
}

/// make would find such a target up to date.
fn is_target(root: &Path, name: &str) -> bool {
    let rules = read(root, &["GNUmakefile", "makefile", "Makefile"]);
    rules.lines().filter_map(|line| line.split_once(':')).any(|(targets, _)| targets.split(' ').any(|it| it == name))
}
