//! Tools that ask a language model. Their names match in any letter case, and with any extension.

use super::tool::Trait::*;
use super::tool::{Tool, Words};

#[rustfmt::skip]
const NAMES: Words = &[
    "rovodev", "acli", "claude", "codex", "gemini", "opencode", "aider", "amp", "goose", "copilot", "cursor-agent",
    "llm", "ollama", "qwen", "droid", "kiro-cli", "crush", "cline", "auggie", "kimi", "kilocode", "kilo", "openhands",
    "vibe", "junie", "codebuff", "plandex", "sgpt", "aichat", "gptme", "iflow", "grok", "qodercli", "codebuddy",
    // As they are released.
    "codex-x86_64-*", "codex-aarch64-*", "codex-exec",
];

/// The packages that launchers start them from.
#[rustfmt::skip]
pub(super) const PACKAGES: Words = &[
    "claude-code", "gemini-cli", "aider-chat", "opencode-ai", "qwen-code", "kimi-cli", "mistral-vibe", "openhands-ai",
    "pi-coding-agent", "shell-gpt", "mini-swe-agent",
];

const fn llm(names: Words) -> Tool {
    Tool::named(names)
        .is(&[Llm])
        .when(&[(HasPrompt, |args| args.has(&["-p", "--print", "--prompt", "--message", "exec", "run"]))])
}

pub const TOOLS: &[Tool] = &[llm(NAMES), llm(PACKAGES)];

/// Only some of their subcommands ask a model.
pub const HOSTS: &[Tool] = &[
    Tool::named(&["gh"])
        .is(&[MayLaunch])
        .when(&[(Llm, |args| args.starts_with_any(&["models", "copilot", "agent-task"]))]),
    Tool::named(&["docker", "podman"])
        .is(&[MayLaunch])
        .when(&[(Llm, |args| args.starts_with_any(&["model", "ai", "agent"]))]),
    Tool::named(&["q"]).is(&[MayLaunch]).when(&[(Llm, |args| args.starts_with_any(&["chat", "translate"]))]),
];
