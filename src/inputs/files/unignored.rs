//! Walks what git does not ignore. Unlike `ignore`'s own walker it shows the ignored names too, and lists each directory once.

use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::repository::Repository;
use super::snapshot::{self, Kind, Names};
use crate::inputs::descriptor::input::MAX_INPUTS;
use crate::tools::git;

const IGNORE_FILE: &str = ".gitignore";

pub struct Directory<'a> {
    pub path: &'a Path,
    pub names: &'a Names,
    /// Those of its entries that are neither ignored nor left out.
    pub kept: Vec<(PathBuf, Kind)>,
    /// Why it could not be listed.
    pub error: Option<io::Error>,
}

/// The ignore files that hold in a directory, the strongest last. Outside a repository there are none.
#[derive(Clone, Default)]
struct Rules(Option<Vec<Rc<Gitignore>>>);

impl Rules {
    fn above(dir: &Path) -> Self {
        let Some(repository) = Repository::around(dir) else { return Self::default() };
        let top = &repository.work_tree;
        let mut exclude = GitignoreBuilder::new(top);
        exclude.add(repository.common_dir.join("info/exclude"));
        let mut rules = vec![GitignoreBuilder::new(top).build_global().0];
        rules.extend(exclude.build());
        let between: Vec<_> = dir.ancestors().skip(1).take_while(|it| it.starts_with(top)).collect();
        rules.extend(between.into_iter().rev().map(|it| Gitignore::new(it.join(IGNORE_FILE)).0));
        Self(Some(rules.into_iter().filter(|it| !it.is_empty()).map(Rc::new).collect()))
    }

    fn within(outer: Option<Self>, dir: &Path, names: &Names) -> Self {
        let has = |wanted: &str| names.iter().any(|(name, _)| name == wanted);
        let mut rules = outer.filter(|_| !has(git::DIR)).unwrap_or_else(|| Self::above(dir));
        if let Some(list) = rules.0.as_mut().filter(|_| has(IGNORE_FILE)) {
            list.push(Gitignore::new(dir.join(IGNORE_FILE)).0.into());
        }
        rules
    }

    fn ignore(&self, path: &Path, kind: Kind) -> bool {
        let mut answers = self.0.iter().flatten().rev().map(|rules| rules.matched(path, kind == Kind::Directory));
        answers.find(|answer| !answer.is_none()).is_some_and(|answer| answer.is_ignore())
    }
}

/// What `take` gives for `top`, and for each directory below it that is kept, to `depth` levels in all.
/// Stops a little past the limit on inputs.
pub fn walk(
    top: &Path,
    depth: Option<usize>,
    keep: impl Fn(&Path) -> bool,
    mut take: impl FnMut(Directory) -> Vec<PathBuf>,
) -> Vec<PathBuf> {
    let (mut due, mut found) = (vec![(top.to_owned(), 1, None)], Vec::new());
    while let Some((dir, level, outer)) = due.pop().filter(|_| found.len() < 4 * MAX_INPUTS) {
        let (names, error) =
            snapshot::names(&dir).map_or_else(|error| (Names::new(), Some(error)), |names| (names, None));
        let rules = Rules::within(outer, &dir, &names);
        let entries = names.iter().filter(|(name, _)| name != git::DIR).map(|(name, kind)| (dir.join(name), *kind));
        let kept: Vec<_> = entries.filter(|(path, kind)| !rules.ignore(path, *kind) && keep(path)).collect();
        let inner =
            kept.iter().rev().filter(|(_, kind)| *kind == Kind::Directory && depth.is_none_or(|depth| level < depth));
        due.extend(inner.map(|(path, _)| (path.clone(), level + 1, Some(rules.clone()))));
        found.extend(take(Directory { path: &dir, names: &names, kept, error }));
    }
    found
}
