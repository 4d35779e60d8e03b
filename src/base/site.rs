//! Where a call takes place: the project root, the working directory and the home directory.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::{env, io};

pub const REPOSITORY_DIR: &str = ".git";
pub const STORE_DIR: &str = "artifacts/rollflow_cache";
pub const STORE_NAME: &str = "cache.sqlite";
/// What follows a store's name in the names of all its files.
pub const STORE_SUFFIXES: [&str; 9] =
    ["", "-journal", "-wal", "-shm", "-events", "-locks", "-parsed", "-withdrawn", ".corrupt"];

#[derive(Clone, Debug)]
pub struct Site {
    /// Free of symlinks, as is `cwd`.
    pub root: PathBuf,
    pub cwd: PathBuf,
    pub home: Option<PathBuf>,
}

impl Site {
    pub fn here() -> io::Result<Self> {
        env::current_dir().map(Self::at)
    }

    pub fn at(cwd: PathBuf) -> Self {
        let is_root = |dir: &&Path| dir.join(REPOSITORY_DIR).exists() || dir.join(STORE_DIR).is_dir();
        let root = cwd.ancestors().find(is_root).unwrap_or(&cwd).to_owned();
        let home = env::var_os("HOME")
            .map(|home| tidy(Path::new(&home)))
            .filter(|home| home.is_absolute() && home.parent().is_some());
        Self { root, cwd, home }
    }

    pub fn store_path(&self, given: Option<&OsStr>) -> PathBuf {
        self.locate(given, STORE_NAME)
    }

    pub fn config_path(&self, given: Option<&OsStr>) -> PathBuf {
        self.locate(given, "config.yml")
    }

    fn locate(&self, given: Option<&OsStr>, name: &str) -> PathBuf {
        given.map_or_else(|| self.root.join(STORE_DIR).join(name), |path| tidy(&self.cwd.join(path)))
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

/// Drops `.` and repeated or trailing slashes. `..` stays: behind a symlink it is not lexical.
pub fn tidy(path: &Path) -> PathBuf {
    path.components().collect()
}
