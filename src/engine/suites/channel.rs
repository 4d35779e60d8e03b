//! ralph-cache's end of the line to the adapter: a private directory with a log, questions, and a FIFO for a bell.

use std::ffi::CString;
use std::fs::{self, DirBuilder, File};
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, thread};

use tempfile::TempDir;

use crate::base::digest::Short;
use crate::base::site::Site;
use crate::exec;
use crate::tools::suites::{self, ADAPTER, CHANNEL_VARIABLE, PRELOAD_VARIABLE};

/// Who sees the run's calls.
#[derive(Clone, Copy, PartialEq)]
pub enum Watcher {
    Tracer,
    Adapter,
    /// Files are left out, and nothing is stored.
    Nobody,
}

pub struct Channel {
    dir: TempDir,
    scripts: PathBuf,
    bell: File,
}

impl Channel {
    pub fn open(site: &Site) -> io::Result<Self> {
        let dir = tempfile::Builder::new().prefix("ralph-cache-suites-").tempdir_in(env::temp_dir().canonicalize()?)?;
        exec::make_fifo(&CString::new(dir.path().join("bell").into_os_string().into_encoded_bytes())?)?;
        let bell = File::options().read(true).write(true).open(dir.path().join("bell"))?;
        File::create_new(dir.path().join("log"))?;
        // A process that outlives the command may still start node, which fails if it cannot load the adapter.
        let lasting = site.own_dir("XDG_CACHE_HOME", ".cache").and_then(|own| install(&own).ok());
        let scripts = lasting.map_or_else(|| install(dir.path()), Ok)?;
        let is_text =
            [dir.path(), &scripts].iter().all(|path| path.to_str().is_some_and(|it| !it.contains(char::is_control)));
        is_text.then_some(Self { dir, scripts, bell }).ok_or_else(|| io::Error::other("its path is not plain text"))
    }

    /// The directories whose files are no part of the run.
    pub fn reserved(&self) -> Vec<PathBuf> {
        [self.dir.path()].into_iter().chain(self.scripts.ancestors().nth(2)).map(Path::to_owned).collect()
    }

    pub fn export(&self, watcher: Watcher, command: &mut Command) {
        let watcher = match watcher {
            Watcher::Tracer => "tracer",
            Watcher::Adapter => "adapter",
            Watcher::Nobody => "nobody",
        };
        let options =
            suites::with_adapter(env::var_os(PRELOAD_VARIABLE).unwrap_or_default(), &self.scripts.to_string_lossy());
        command
            .env(PRELOAD_VARIABLE, options)
            .env(CHANNEL_VARIABLE, format!("{watcher}:{}", self.dir.path().display()));
    }

    /// Has `answer` take each question for as long as `wait` lasts. Without an answer the adapter runs all files.
    pub fn serve<T>(&self, mut answer: impl FnMut(&[u8]) -> Option<Vec<usize>> + Send, wait: impl FnOnce() -> T) -> T {
        let serve = move || {
            for name in BufReader::new(&self.bell).lines().map_while(Result::ok).take_while(|name| !name.is_empty()) {
                let [question, draft, done] =
                    ["", ".draft", ".answer"].map(|end| self.dir.path().join(name.clone() + end));
                let picked = fs::read(question).ok().and_then(|question| answer(&question));
                let _ = fs::write(&draft, serde_json::json!(picked).to_string()).and_then(|()| fs::rename(draft, done));
            }
        };
        thread::scope(|scope| {
            if thread::Builder::new().spawn_scoped(scope, serve).is_err() {
                let _ = fs::remove_file(self.dir.path().join("bell"));
            }
            let result = wait();
            let _ = (&self.bell).write_all(b"\n");
            result
        })
    }

    pub fn log(&self) -> io::Result<Vec<u8>> {
        fs::read(self.dir.path().join("log"))
    }
}

/// Writes the adapter below `parent`, where it is not there as it should be.
fn install(parent: &Path) -> io::Result<PathBuf> {
    // jest shows the code of an error's nearest frame that is not in a directory of this name.
    let dir = parent.join(format!("node_modules/adapter-{}", Short::of(&ADAPTER)));
    DirBuilder::new().recursive(true).mode(0o700).create(&dir)?;
    for (name, text) in
        ADAPTER.iter().filter(|(name, text)| !fs::read(dir.join(name)).is_ok_and(|it| it == text.as_bytes()))
    {
        let mut draft = tempfile::NamedTempFile::new_in(&dir)?;
        draft.write_all(text.as_bytes())?;
        draft.persist(dir.join(name))?;
    }
    dir.canonicalize()
}
