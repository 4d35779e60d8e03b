//! The command key: all that is known about a call before it runs.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::LazyLock;
use std::{env, fs};

use serde::{Deserialize, Serialize};

use super::call::Call;
use super::environment::{Environment, Variable, relative};
use crate::base::digest::{Digest, Short};
use crate::base::site::Site;
use crate::base::text;
use crate::inputs::descriptor::search;
use crate::inputs::files::{naming, repository};
use crate::policy::{Invocation, Method, Permit};
use crate::settings::{Config, Scope};
use crate::tools::Trait;
use crate::tools::callers::{PROXIES, WORKING_DIR};

/// Changes whenever the meaning of a key or a descriptor does.
const FORMAT: u32 = 4;

/// It can only be read by setting it, so that is done once, before any thread makes a file.
static UMASK: LazyLock<rustix::fs::Mode> = LazyLock::new(|| {
    let umask = rustix::process::umask(rustix::fs::Mode::empty());
    rustix::process::umask(umask);
    umask
});

#[derive(Clone, Debug, PartialEq)]
pub struct Key {
    /// Shared by all calls of the same words in the same directory by the same agent.
    pub family: Short,
    pub command: Digest,
    pub parts: KeyParts,
}

/// What a command key has beyond its family, kept apart to say which part differs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeyParts {
    pub scope: Scope,
    pub method: Method,
    program: Digest,
    environment: Digest,
    /// Those that `--env` or an argument names.
    named: Vec<Variable>,
    config: Digest,
    declared: Digest,
    pub stdin: Option<Digest>,
    staged: Option<Digest>,
    account: Digest,
}

impl KeyParts {
    /// What a user would change to have a refused command stored.
    pub fn terms(&self) -> Short {
        Short::of(&(self.scope, self.method, self.program, self.config, self.declared))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum KeyDifference {
    Scope,
    Method,
    Program,
    Variable(String),
    Config,
    Declared,
    Stdin,
    Staged,
    Account,
}

/// Makes keys. It holds the parts that all calls of one process share.
pub struct Keyer {
    site: Site,
    agent: String,
    pub environment: Environment,
    config: Digest,
    account: Digest,
}

impl Keyer {
    pub fn new(site: &Site, agent: &str, config: &Config, environment: Environment) -> Self {
        // A shell that came in through a symlink shows that path to its commands.
        let alias = env::var_os(WORKING_DIR)
            .filter(|pwd| *pwd != site.cwd && fs::canonicalize(pwd).is_ok_and(|real| real == site.cwd));
        let inner_home = site.home.as_ref().and_then(|home| home.strip_prefix(&site.root).ok()).map(Path::as_os_str);
        let is_root = rustix::process::geteuid().is_root();
        let account = Digest::of(&(env::consts::OS, env::consts::ARCH, is_root, UMASK.bits(), alias, inner_home));
        Self { site: site.clone(), agent: agent.into(), environment, config: Digest::of(config), account }
    }

    pub fn key(
        &self,
        permit: &Permit,
        call: &Call,
        invocation: &Invocation,
        program: Digest,
        stdin: Option<Digest>,
    ) -> Key {
        let cwd = self.site.shown(&self.site.cwd).as_os_str();
        let family = Short::of(&(FORMAT, &self.agent, &call.argv, cwd, &call.expectation));
        let declared = call.declared.variables.iter().map(text::lossy);
        let mut named: BTreeSet<_> = declared.chain(variables_in_arguments(invocation)).collect();
        named.extend(PROXIES.iter().filter(|_| call.declared.allow_network).map(|&name| name.into()));
        if permit.method() == Method::Inferred {
            named.extend(self.environment.by_effect.iter().cloned());
        }
        let parts = KeyParts {
            scope: permit.scope(),
            method: permit.method(),
            program,
            environment: self.environment.digest,
            named: Variable::all(named, &self.site),
            config: self.config,
            declared: Digest::of(&(&call.declared, &call.declared.outputs)),
            stdin,
            staged: self.staged(permit.scope()),
            account: self.account,
        };
        Key { family, command: Digest::of(&(family, &parts)), parts }
    }

    /// The key of a runner's suite within the command of `outer`. It holds nothing of how the runner was started.
    pub fn suite(&self, outer: &Key, environment: &Environment, terms: &impl Serialize) -> Digest {
        let KeyParts { method, config, declared, account, .. } = &outer.parts;
        Digest::of(&(FORMAT, &self.agent, method, config, declared, account, environment.digest, terms))
    }

    /// What stands for the program in a key.
    pub fn program(&self, path: &Path, method: Method) -> Digest {
        Digest::of(&match method {
            // The trace has the file, and the lookup that led to it.
            Method::Observed if path.is_absolute() => search::identity(path, &self.site),
            _ => relative(path.as_os_str(), &self.site),
        })
    }

    /// What an LLM is asked about includes the index, which no file of the work tree shows.
    fn staged(&self, scope: Scope) -> Option<Digest> {
        let repository = (scope == Scope::LlmRo).then(|| repository::Repository::around(&self.site.cwd))??;
        Some(Digest::of(&repository.staged()))
    }

    pub fn index_changed(&self, key: &Key) -> bool {
        self.staged(key.parts.scope) != key.parts.staged
    }

    /// How `now` differs from a stored key of its family, whose environment had `variables`.
    pub fn differences(&self, now: &KeyParts, was: &KeyParts, variables: &BTreeSet<Variable>) -> Vec<KeyDifference> {
        let all = |parts: &KeyParts, mut set: BTreeSet<Variable>| {
            set.extend(parts.named.iter().cloned());
            set
        };
        let (ours, theirs) = (all(now, self.environment.variables()), all(was, variables.clone()));
        let names: BTreeSet<_> = ours.symmetric_difference(&theirs).map(|variable| variable.name.clone()).collect();
        let parts = [
            (now.scope != was.scope, KeyDifference::Scope),
            (now.method != was.method, KeyDifference::Method),
            (now.config != was.config, KeyDifference::Config),
            (now.declared != was.declared, KeyDifference::Declared),
            (now.program != was.program, KeyDifference::Program),
            (now.stdin != was.stdin, KeyDifference::Stdin),
            (now.staged != was.staged, KeyDifference::Staged),
            (now.account != was.account, KeyDifference::Account),
        ];
        let parts = parts.into_iter().filter_map(|(differs, part)| differs.then_some(part));
        parts.chain(names.into_iter().map(KeyDifference::Variable)).collect()
    }
}

/// `$ITER` always counts. So does the bare word, as in `printenv ITER`, unless it is a search
/// pattern or part of a file's name.
fn variables_in_arguments(invocation: &Invocation) -> Vec<String> {
    let main = invocation.main();
    let takes_no_code = main.is_any(&[Trait::Searches, Trait::Reads]) || main.files().is_some();
    let refers = |word: &OsStr, name: &str| {
        !takes_no_code || text::contains(word, &format!("${name}")) || text::contains(word, &format!("${{{name}"))
    };
    let words = invocation.commands[0].words.iter();
    words.flat_map(|word| naming::in_text(word.as_bytes()).filter(move |name| refers(word, name))).collect()
}

#[cfg(test)]
mod tests;
