//! A git repository with a home directory and a `PATH` of its own.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::{env, fs};

use assert_cmd::assert::OutputAssertExt;
use assert_cmd::cargo_bin;
use rusqlite::Connection;
use tempfile::TempDir;

use super::Ran;

pub const STORE: &str = "artifacts/rollflow_cache/cache.sqlite";
pub const CONFIG: &str = "artifacts/rollflow_cache/config.yml";

/// A file of this repository.
pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Runs a scenario with observation and without.
pub fn both_ways(scenario: impl Fn(&Project)) {
    for project in [Project::new(), Project::unobserved()] {
        println!("observed: {}", project.is_observed());
        scenario(&project);
    }
}

#[derive(Clone)]
pub struct Project {
    _sandbox: Arc<TempDir>,
    /// Holds the root, the home directory and `bin`.
    pub base: PathBuf,
    pub root: PathBuf,
    variables: RefCell<BTreeMap<String, OsString>>,
}

impl Project {
    pub fn new() -> Self {
        let sandbox = tempfile::tempdir().unwrap();
        let base = sandbox.path().canonicalize().unwrap();
        let project =
            Self { _sandbox: sandbox.into(), root: base.join("checkout"), base, variables: RefCell::default() };
        for dir in ["checkout", "home", "bin"] {
            fs::create_dir(project.base.join(dir)).unwrap();
        }
        let own = [project.base.join("bin"), cargo_bin!("ralph-cache").parent().unwrap().into()];
        let path = env::join_paths(own.into_iter().chain(env::split_paths(&env::var_os("PATH").unwrap()))).unwrap();
        let home = project.base.join("home");
        project.set("PATH", path).set("HOME", home).set("CACHE_MODE", "use").set("LC_ALL", "C").set("TERM", "xterm");
        for name in ["GIT_AUTHOR_NAME", "GIT_AUTHOR_EMAIL", "GIT_COMMITTER_NAME", "GIT_COMMITTER_EMAIL"] {
            project.set(name, "test");
        }
        project.ok("git init -q -b main && git config maintenance.auto false");
        project
    }

    pub fn unobserved() -> Self {
        let project = Self::new();
        project.set("RALPH_CACHE_NO_OBSERVE", "1");
        project
    }

    pub fn is_observed(&self) -> bool {
        cfg!(target_os = "linux") && !self.variables.borrow().contains_key("RALPH_CACHE_NO_OBSERVE")
    }

    /// The same set-up around another root, relative to `base`.
    pub fn at(&self, root: &str) -> Self {
        Self { root: self.base.join(root), ..self.clone() }
    }

    pub fn set(&self, name: &str, value: impl AsRef<OsStr>) -> &Self {
        self.variables.borrow_mut().insert(name.into(), value.as_ref().into());
        self
    }

    pub fn unset(&self, name: &str) -> &Self {
        self.variables.borrow_mut().remove(name);
        self
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.root.join(path)
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), content).unwrap();
        self
    }

    pub fn read(&self, path: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(path)).unwrap_or_default()).into()
    }

    /// A child writes it: a file that this process has had open for writing may be busy, because
    /// another test's fork holds the descriptor for a moment.
    pub fn script(&self, path: &str, body: &str) -> &Self {
        let mut write =
            self.command(r#"mkdir -p "$(dirname "$1")" && printf '#!/bin/sh\n%s\n' "$2" >"$1" && chmod +x "$1""#);
        write.args(["-", path, body]).assert().success();
        self
    }

    /// A script on `PATH`, outside the repository.
    pub fn tool(&self, name: &str, body: &str) -> &Self {
        self.script(self.base.join("bin").join(name).to_str().unwrap(), body)
    }

    /// A program on `PATH`, compiled from `tests/data/NAME.c`.
    pub fn c_tool(&self, name: &str) -> &Self {
        let (code, program) = (source(&format!("tests/data/{name}.c")), self.base.join("bin").join(name));
        let built = Command::new("cc").arg("-pthread").arg(code).arg("-o").arg(program).status();
        assert!(built.is_ok_and(|status| status.success()), "this test needs a C compiler, cc");
        self
    }

    #[track_caller]
    pub fn needs(&self, tools: &str) -> &Self {
        for tool in tools.split(' ') {
            assert_eq!(self.sh(&format!("command -v {tool}")).code, 0, "this test needs {tool} on PATH");
        }
        self
    }

    pub fn with_cargo(&self) -> &Self {
        for (name, default) in [("RUSTUP_HOME", ".rustup"), ("CARGO_HOME", ".cargo")] {
            self.set(name, env::var_os(name).unwrap_or_else(|| env::home_dir().unwrap().join(default).into()));
        }
        self
    }

    /// A committed project of `scripts/sample_project.sh`.
    pub fn sample(kind: &str) -> Self {
        let project = Self::new();
        if kind == "rust" {
            project.with_cargo();
        }
        // Where a tool looks for a newer version of itself, it stays on loopback.
        project
            .set("NPM_CONFIG_REGISTRY", format!("http://127.0.0.1:{}", super::serve_http()))
            .set("UV_OFFLINE", "1")
            .set("GOTOOLCHAIN", "local");
        project.ok(&format!("'{}' {kind}", source("scripts/sample_project.sh").display())).commit();
        project
    }

    pub fn commit(&self) -> &Self {
        self.ok("git add -A && git commit -q --allow-empty -m step")
    }

    pub fn program(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.env_clear().envs(self.variables.borrow().iter()).current_dir(&self.root).stdin(Stdio::null());
        command
    }

    pub fn command(&self, script: &str) -> Command {
        let mut command = self.program("bash");
        command.args(["-c", script]);
        command
    }

    pub fn spawn(&self, script: &str) -> Child {
        self.command(script).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    pub fn sh(&self, script: &str) -> Ran {
        Ran::new(script, self.command(script).output().unwrap())
    }

    #[track_caller]
    pub fn ok(&self, script: &str) -> &Self {
        self.sh(script).exits(0);
        self
    }

    /// `ralph-cache run -v FLAGS -- COMMAND`, where the flags and `--` may be left out.
    pub fn run(&self, line: &str) -> Ran {
        self.sh(&format!("ralph-cache run -v {line}"))
    }

    /// A miss that passes, then a hit with the same output.
    #[track_caller]
    pub fn stores(&self, line: &str) -> &Self {
        let first = self.run(line);
        first.exits(0).missed("");
        self.run(line).hit().prints(&first.stdout);
        self
    }

    /// Both `explain` and `run` must give `reason`.
    #[track_caller]
    pub fn misses(&self, line: &str, reason: &str) -> Ran {
        self.sh(&format!("ralph-cache explain {line}")).exits(1).shows("MISS").shows(reason);
        let ran = self.run(line);
        ran.missed(reason);
        ran
    }

    pub fn json(&self, arguments: &str) -> serde_json::Value {
        let ran = self.sh(&format!("ralph-cache {arguments}"));
        serde_json::from_slice(&ran.stdout).unwrap_or_else(|error| panic!("{error}: {ran:?}"))
    }

    pub fn db(&self) -> Connection {
        fs::create_dir_all(self.path(STORE).parent().unwrap()).unwrap();
        Connection::open(self.path(STORE)).unwrap()
    }

    pub fn query<T: rusqlite::types::FromSql>(&self, sql: &str) -> T {
        self.db().query_row(sql, [], |row| row.get(0)).unwrap()
    }

    pub fn passes(&self) -> i64 {
        if self.path(STORE).exists() { self.query("SELECT count(*) FROM pass_cache") } else { 0 }
    }

    /// Moves every entry's time, as in `-2 hours`.
    pub fn shift_entries(&self, by: &str) {
        self.db()
            .execute("UPDATE pass_cache SET last_pass_ts = strftime('%Y-%m-%dT%H:%M:%SZ', last_pass_ts, ?1)", [by])
            .unwrap();
    }

    /// Puts `as-user` on `PATH`, which runs its arguments without root's privileges.
    pub fn without_root(&self) -> &Self {
        if !rustix::process::geteuid().is_root() {
            return self.tool("as-user", r#"exec "$@""#);
        }
        self.needs("setpriv").tool("as-user", r#"exec setpriv --reuid=65534 --regid=65534 --clear-groups "$@""#);
        let binary = cargo_bin!("ralph-cache").display();
        self.ok(&format!("cp '{binary}' ../bin/ && chown -R 65534:65534 .. && chmod 755 .."))
    }
}
