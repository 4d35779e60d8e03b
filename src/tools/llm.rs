//! Tools that ask a language model. Their names match in any letter case, and with any extension.

use super::tool::Tool;
use super::tool::Trait::*;

#[rustfmt::skip]
const NAMES: &[&str] = &[
    "rovodev", "acli", "claude", "codex", "gemini", "opencode", "aider", "amp", "goose", "copilot", "cursor-agent",
    "llm", "ollama",
    // The packages that launchers start them from.
    "claude-code", "gemini-cli", "aider-chat", "opencode-ai",
];

pub const TOOLS: &[Tool] = &[Tool::named(NAMES)
    .is(&[Llm])
    .when(&[(HasPrompt, |args| args.has(&["-p", "--print", "--prompt", "--message", "exec", "run"]))])];
