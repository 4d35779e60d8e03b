//! Projects whose build would stumble over the store's usual directory.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use crate::base::site::{STORE_DIRS, Site};
use crate::base::{pattern, text};

const RECIPES: &[&str] = &["GNUmakefile", "makefile", "Makefile", "justfile", "package.json"];

pub fn site() -> io::Result<Site> {
    env::current_dir().map(site_at)
}

pub fn site_at(cwd: PathBuf) -> Site {
    Site::at(cwd, |root, name| {
        let place = root.join(name);
        let is_in_the_way = || place.exists() || discovers_packages(root) || takes_every_directory(root);
        uses(root, name) || (!place.is_dir() && is_in_the_way())
    })
}

/// Less the comments.
fn read(root: &Path, names: impl IntoIterator<Item = impl AsRef<Path>>) -> String {
    let texts: Vec<_> = names.into_iter().filter_map(|name| text::read(&root.join(name)).ok()).collect();
    texts.iter().flat_map(|text| text.lines()).flat_map(|line| [line.split('#').next().unwrap_or(line), "\n"]).collect()
}

/// setuptools, which is also the default backend, searches a flat layout unless it is told what to take.
fn discovers_packages(root: &Path) -> bool {
    let text = read(root, ["pyproject.toml", "setup.cfg", "setup.py"]);
    let mut lines = text.lines().map(str::trim);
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

/// As the members of a workspace of uv, or in a recipe's `*/`.
fn takes_every_directory(root: &Path) -> bool {
    let text: String = read(root, ["pyproject.toml"]).replace('\'', "\"").split_whitespace().collect();
    let mut lists = text.split("members=[").skip(1).filter_map(|rest| rest.split(']').next());
    lists.any(|list| list.split(',').any(|member| ["\"*\"", "\"./*\""].contains(&member)))
        || recipes(root).split([' ', '\n', ';', ')']).any(is_every_directory)
}

fn is_every_directory(word: &str) -> bool {
    let start =
        word.trim_end_matches('.').strip_suffix("*/").map(|it| it.trim_matches(['\\', '"', '$', '{', '}', '.', '/']));
    matches!(start, Some("" | "PWD"))
}

/// A target of that name would be up to date, and a recipe that makes, fills or clears it would find the store there.
fn uses(root: &Path, name: &str) -> bool {
    text::has_word(recipes(root).replace(STORE_DIRS[0], "").as_bytes(), name.as_bytes())
}

fn recipes(root: &Path) -> String {
    let text = read(root, RECIPES);
    let included = text.lines().filter_map(|line| line.trim_start_matches(['-', 's']).strip_prefix("include "));
    read(root, included.flat_map(str::split_whitespace).flat_map(|word| matching(root, word))) + &text
}

/// For a path whose last name may be a glob.
fn matching(root: &Path, word: &str) -> Vec<PathBuf> {
    let (dir, glob) = word.trim_end_matches(')').rsplit_once('/').unwrap_or((".", word));
    let entries = fs::read_dir(root.join(dir)).into_iter().flatten().flatten();
    entries.filter(|it| pattern::matches(glob, it.file_name())).map(|it| it.path()).collect()
}
