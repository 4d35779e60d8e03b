//! The few facts that are needed from a git repository. HEAD is read without starting git.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

pub struct Repository {
    pub work_tree: PathBuf,
    /// Holds HEAD and the index of this work tree.
    pub git_dir: PathBuf,
    /// Holds the refs and config that all work trees share.
    pub common_dir: PathBuf,
}

impl Repository {
    pub fn around(dir: &Path) -> Option<Self> {
        let work_tree = dir.ancestors().find(|dir| dir.join(".git").exists())?;
        let dot_git = work_tree.join(".git");
        let git_dir = pointer(&dot_git, "gitdir:", work_tree).unwrap_or(dot_git);
        let common_dir = pointer(&git_dir.join("commondir"), "", &git_dir).unwrap_or(git_dir.clone());
        Some(Self { work_tree: work_tree.to_owned(), git_dir, common_dir })
    }

    /// The commit that HEAD names; `None` before the first one.
    pub fn head(&self) -> Option<String> {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes.trim_ascii()).into_owned();
        let head = fs::read(self.git_dir.join("HEAD")).ok()?;
        let Some(name) = head.strip_prefix(b"ref:").map(<[u8]>::trim_ascii) else {
            return Some(text(&head));
        };
        let loose = fs::read(self.common_dir.join(OsStr::from_bytes(name)));
        let chained = loose.as_ref().is_ok_and(|id| id.starts_with(b"ref:"));
        if chained || self.common_dir.join("reftable").exists() {
            return self.ask(&["rev-parse", "--verify", "--quiet", "HEAD"]).map(|id| text(&id));
        }
        if let Ok(id) = loose {
            return Some(text(&id));
        }
        let packed = fs::read(self.common_dir.join("packed-refs")).ok()?;
        let mut lines = packed.split(|&byte| byte == b'\n');
        lines.find_map(|line| line.strip_suffix(name)?.strip_suffix(b" ")).map(text)
    }

    /// Files that are tracked although an ignore rule matches them.
    pub fn tracked_but_ignored(&self) -> Vec<PathBuf> {
        let names = self.ask(&["ls-files", "-z", "--cached", "--ignored", "--exclude-standard"]);
        let names = names.unwrap_or_default();
        let names = names.split(|&byte| byte == 0).filter(|name| !name.is_empty());
        names.map(|name| self.work_tree.join(OsStr::from_bytes(name))).collect()
    }

    /// The index's paths, modes and object ids.
    pub fn staged(&self) -> Option<Vec<u8>> {
        self.ask(&["ls-files", "-z", "--stage"])
    }

    fn ask(&self, args: &[&str]) -> Option<Vec<u8>> {
        let git = duct::cmd("git", args).dir(&self.work_tree).stdin_null().stderr_null();
        git.stdout_capture().run().ok().map(|output| output.stdout)
    }
}

pub fn head(dir: &Path) -> Option<String> {
    Repository::around(dir)?.head()
}

/// Reads a file that holds one path, such as a work tree's `.git`.
fn pointer(file: &Path, prefix: &str, base: &Path) -> Option<PathBuf> {
    let bytes = fs::read(file).ok()?;
    let path = bytes.strip_prefix(prefix.as_bytes())?.trim_ascii();
    base.join(OsStr::from_bytes(path)).canonicalize().ok()
}
