//! Where a call takes place: the project root, the working directory and the home directory.

use std::collections::BTreeMap;
use std::env;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub const REPOSITORY_DIR: &str = ".git";
/// Below the root: the store's usual place, and the one for projects whose build that would break.
pub const STORE_DIRS: [&str; 2] = ["artifacts/rollflow_cache", ".ralph-cache"];
pub const STORE_NAME: &str = "cache.sqlite";
const CONFIG_NAME: &str = "config.yml";
/// What follows a store's name in the names of all its files. Only earlier releases write `-parsed`.
pub const STORE_SUFFIXES: [&str; 11] =
    ["", "-journal", "-wal", "-shm", "-events", "-locks", "-parsed", "-withdrawn", "-calls", "-loops", ".corrupt"];

#[derive(Clone, Debug)]
pub struct Site {
    /// Free of symlinks, as is `cwd`.
    pub root: PathBuf,
    pub cwd: PathBuf,
    pub home: Option<PathBuf>,
    /// One of `STORE_DIRS`.
    pub store_dir: &'static str,
    /// Those of a process inside the command, in place of this one's.
    pub variables: Option<Arc<BTreeMap<OsString, OsString>>>,
}

/// Whether a store in a directory of this name would break the build of the project at this root.
pub type Fragile = fn(&Path, &str) -> bool;

impl Site {
    pub fn at(cwd: PathBuf, is_fragile: Fragile) -> Self {
        let store_in = |dir: &Path| STORE_DIRS.into_iter().find(|store| dir.join(store).is_dir());
        let has_config =
            |dir: &Path| store_in(dir).is_some_and(|it| dir.join(it).join(CONFIG_NAME).symlink_metadata().is_ok());
        let dirs = cwd.ancestors().map(|dir| (dir, dir.join(REPOSITORY_DIR).exists()));
        let mut roots = dirs.filter(|&(dir, is_repository)| is_repository || store_in(dir).is_some());
        let root = match roots.next() {
            // A store that a script left in a subdirectory must not hide the project's config.
            Some((inner, false)) if !has_config(inner) => roots
                .find(|&(dir, is_repository)| is_repository || has_config(dir))
                .filter(|&(dir, is_repository)| is_repository && has_config(dir))
                .map_or(inner, |(outer, _)| outer),
            nearest => nearest.map_or(cwd.as_path(), |(dir, _)| dir),
        };
        let root = root.to_owned();
        let home = env::var_os("HOME")
            .map(|home| tidy(Path::new(&home)))
            .filter(|home| home.is_absolute() && home.parent().is_some());
        let top = STORE_DIRS[0].split('/').next().unwrap_or_default();
        let new_store = || STORE_DIRS[usize::from(is_fragile(&root, top))];
        Self { store_dir: store_in(&root).unwrap_or_else(new_store), root, cwd, home, variables: None }
    }

    pub fn with_variables(&self, variables: BTreeMap<OsString, OsString>) -> Self {
        Self { variables: Some(variables.into()), ..self.clone() }
    }

    pub fn var(&self, name: impl AsRef<OsStr>) -> Option<OsString> {
        self.variables.as_ref().map_or_else(|| env::var_os(&name), |all| all.get(name.as_ref()).cloned())
    }

    pub fn vars(&self) -> Vec<(OsString, OsString)> {
        self.variables.as_ref().map_or_else(|| env::vars_os().collect(), |all| (**all).clone().into_iter().collect())
    }

    /// ralph-cache's directory in one of the user's base directories, which lies at `usual` in the home.
    pub fn own_dir(&self, variable: &str, usual: &str) -> Option<PathBuf> {
        let given = self.var(variable).map(PathBuf::from).filter(|dir| dir.is_absolute());
        let base =
            given.or_else(|| Some(self.home.as_ref()?.join(usual))).filter(|dir| !dir.starts_with(&self.root))?;
        Some(base.join("ralph-cache"))
    }

    pub fn store_path(&self, given: Option<&OsStr>) -> PathBuf {
        self.locate(given, STORE_NAME)
    }

    pub fn config_path(&self, given: Option<&OsStr>) -> PathBuf {
        self.locate(given, CONFIG_NAME)
    }

    fn locate(&self, given: Option<&OsStr>, name: &str) -> PathBuf {
        given.map_or_else(|| self.root.join(self.store_dir).join(name), |path| tidy(&absolute(&self.cwd, path)))
    }

    /// The path pattern that matches `path`, and nothing else of its name.
    pub fn pattern_for(&self, path: &Path) -> String {
        let in_home = self.home.as_deref().and_then(|home| below(path, home));
        let (start, rest) = match (below(path, &self.root), in_home) {
            (Some(inner), _) => (if inner.components().count() == 1 { "./" } else { "" }, inner),
            (None, Some(inner)) => ("~/", inner),
            (None, None) => ("", path),
        };
        start.to_owned() + &super::text::literal_glob(rest)
    }

    /// The way there from the working directory, where `path` lies in the project.
    pub fn cwd_relative(&self, path: &Path) -> PathBuf {
        let up = below(&self.cwd, &self.root).into_iter().flatten().map(|_| "..");
        up.collect::<PathBuf>().join(self.shown(path))
    }

    /// `path` as people should read it: relative to the root when it lies there.
    pub fn shown<'a>(&self, path: &'a Path) -> &'a Path {
        match path.strip_prefix(&self.root) {
            Ok(inner) if inner.as_os_str().is_empty() => Path::new("."),
            Ok(inner) => inner,
            Err(_) => path,
        }
    }
}

/// A `~` that no shell has expanded, as in a quoted value or an env file, still means the home directory.
pub fn absolute(cwd: &Path, path: &OsStr) -> PathBuf {
    let in_home = Path::new(path).strip_prefix("~").ok().and_then(|rest| Some(env::home_dir()?.join(rest)));
    cwd.join(in_home.as_deref().unwrap_or(path.as_ref()))
}

/// Drops `.` and repeated or trailing slashes. `..` stays: behind a symlink it is not lexical.
pub fn tidy(path: &Path) -> PathBuf {
    path.components().collect()
}

/// `Path::starts_with` for two tidy paths, without taking them apart.
pub fn is_within(path: &Path, dir: &Path) -> bool {
    let (path, dir) = (path.as_os_str().as_encoded_bytes(), dir.as_os_str().as_encoded_bytes());
    path.strip_prefix(dir).is_some_and(|rest| rest.is_empty() || rest.starts_with(b"/") || dir.ends_with(b"/"))
}

/// `Path::strip_prefix` in the same way.
pub fn below<'a>(path: &'a Path, dir: &Path) -> Option<&'a Path> {
    let rest = is_within(path, dir).then(|| &path.as_os_str().as_bytes()[dir.as_os_str().len()..])?;
    Some(Path::new(OsStr::from_bytes(rest.strip_prefix(b"/").unwrap_or(rest))))
}

/// `Path::file_name`, which mostly need not take the path apart either.
pub fn last_name(path: &Path) -> Option<&OsStr> {
    match path.as_os_str().as_bytes().rsplit(|&byte| byte == b'/').next() {
        None | Some(b"" | b"." | b"..") => path.file_name(),
        Some(name) => Some(OsStr::from_bytes(name)),
    }
}
