//! Scopes and the phase guard, and the leave to use the cache that comes of them.

use serde::{Deserialize, Serialize};

use super::declared::Declared;
use super::invocation::Invocation;
use crate::settings::{Config, GitShaCheck, Mode, Phase, Scope, Settings, Strictness};
use crate::tools::{Command, Trait};

/// Why a command runs without the cache.
#[derive(Clone, Debug, PartialEq)]
pub enum Bypass {
    ModeOff,
    Disabled,
    BadConfig,
    NoStore,
    NoDirectory,
    ClosedStream,
    NotExecutable,
    NotStarted,
    Nested,
    ForceFresh,
    NonCacheable(String),
    GitChangesState,
    ScopeInactive(Scope),
    Guard(Option<Phase>),
    /// An unobserved command might start an LLM tool unseen.
    MayHideLlm(Phase),
}

/// Where an entry's inputs come from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Method {
    Observed,
    Inferred,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ScopeReason {
    LlmTool,
    Declared,
    ReadTool,
    Default,
}

/// Leave to use the cache. Only `decide` makes one, and no key can be made without one.
#[derive(Clone, Debug)]
pub struct Permit {
    scope: Scope,
    method: Method,
    same_head: bool,
}

impl Permit {
    pub fn scope(&self) -> Scope {
        self.scope
    }

    pub fn method(&self) -> Method {
        self.method
    }

    /// Whether a hit needs HEAD to be what it was.
    pub fn same_head(&self) -> bool {
        self.same_head
    }
}

pub fn scope(invocation: &Invocation, declared: &Declared) -> (Scope, ScopeReason) {
    match declared.scope {
        _ if invocation.llm().is_some() => (Scope::LlmRo, ScopeReason::LlmTool),
        Some(scope) => (scope, ScopeReason::Declared),
        None if invocation.main().only_reads() => (Scope::Read, ScopeReason::ReadTool),
        None => (Scope::Verify, ScopeReason::Default),
    }
}

/// The strictest phase that a flag, a variable or the command's own arguments give.
pub fn phase(settings: &Settings, invocation: &Invocation) -> Option<Phase> {
    let given = settings.phase.iter().map(|phase| phase.value.clone());
    given.chain(invocation.phases()).max_by_key(Phase::strictness)
}

/// The phase guard: an LLM's answer is replayed only where the loop does nothing but read.
pub fn guard(scope: Scope, phase: Option<&Phase>) -> Result<(), Bypass> {
    match scope != Scope::LlmRo || phase.is_some_and(|phase| phase.strictness() == Strictness::Reporting) {
        true => Ok(()),
        false => Err(Bypass::Guard(phase.cloned())),
    }
}

/// The `non_cacheable_tools` item that one of `commands` is.
pub fn listed<'a>(config: &'a Config, commands: &[Command]) -> Option<&'a String> {
    config.non_cacheable_tools.iter().find(|item| commands.iter().any(|command| command.is_item(item)))
}

/// `available` is the best method that this machine and this command allow.
pub fn decide(
    settings: &Settings,
    config: &Config,
    invocation: &Invocation,
    declared: &Declared,
    available: Method,
) -> Result<Permit, Bypass> {
    if settings.mode.value == Mode::Off {
        return Err(Bypass::ModeOff);
    }
    if !config.enabled {
        return Err(Bypass::Disabled);
    }
    let (scope, _) = scope(invocation, declared);
    let phase = phase(settings, invocation);
    guard(scope, phase.as_ref())?;

    let traceable = !invocation.chain().iter().any(|command| command.is(Trait::Untraceable));
    let method = match scope != Scope::LlmRo && !settings.no_observe.value && traceable {
        true => available,
        false => Method::Inferred,
    };
    if let Some(item) = listed(config, &invocation.commands) {
        return Err(Bypass::NonCacheable(item.clone()));
    }
    // Observation sees whether a git command inside a shell string changed anything that lasts.
    let judged = if method == Method::Observed { invocation.chain() } else { &invocation.commands };
    if judged.iter().any(|command| command.is(Trait::ChangesRepository)) {
        return Err(Bypass::GitChangesState);
    }
    if !settings.scopes.value.0.contains(&scope) {
        return Err(Bypass::ScopeInactive(scope));
    }

    let main = invocation.main();
    let reads_git = main.uses_repository();
    let inputs_declared = !declared.contents.is_empty();
    let vouched_for = main.files().is_some() || reads_git || inputs_declared || declared.scope.is_some();
    if let Some(phase) = phase.filter(|phase| phase.strictness() == Strictness::Building)
        && method == Method::Inferred
        && !vouched_for
    {
        return Err(Bypass::MayHideLlm(phase));
    }
    let same_head = match config.check_git_sha {
        _ if scope == Scope::LlmRo || reads_git => true,
        GitShaCheck::Always => true,
        GitShaCheck::Never => false,
        GitShaCheck::Auto => method == Method::Inferred && !inputs_declared,
    };
    Ok(Permit { scope, method, same_head })
}
