//! Variables that describe who is calling. They count only where a run shows interest in them.
//! `docs/reference.md` lists them too. A `*` at either end of a name stands for anything.

use super::git;

#[rustfmt::skip]
const FAMILIES: &[&[&str]] = &[
    // Shells, their prompts and their histories
    &["SHLVL", WORKING_DIR, "OLDPWD", "LOGNAME", "ATUIN_*", "STARSHIP_*", "POSH_*", "MCFLY_*", "SHELL_SESSION_*", "FNM_MULTISHELL_PATH",
      "__MISE_*", "DIRENV_DIFF", "DIRENV_WATCHES"],
    // Terminals, editors and logins
    &["TERM_SESSION_ID", "TERM_PROGRAM*", "ITERM_*", "WINDOWID", "WINDOW", "WT_SESSION", "TMUX", "TMUX_PANE", "STY", "ZELLIJ*",
      "KITTY_*", "WEZTERM_*", "ALACRITTY_*", "GHOSTTY_*", "KONSOLE_*", "GNOME_TERMINAL_*", "GPG_TTY", "VSCODE_*",
      "CHROME_CRASHPAD_PIPE_NAME", "XDG_SESSION_ID", "SECURITYSESSIONID", "INVOCATION_ID", "JOURNAL_STREAM",
      "SYSTEMD_EXEC_PID", "SSH_AUTH_SOCK", "SSH_AGENT_PID", "SSH_CLIENT", "SSH_CONNECTION", "SSH_TTY", "__CFBundleIdentifier",
      "XPC_SERVICE_NAME"],
    // Agents and their sessions
    &["AGENT", "AI_AGENT", "AGENT_THREAD_ID", "AGENT_SESSION_ID", "CLAUDECODE", "CLAUDE_*", "CODEX_*", "GEMINI_CLI*",
      "GEMINI_SESSION_ID", "GEMINI_PROJECT_DIR", "CURSOR_*", "COPILOT_*", "AMP_CURRENT_THREAD_ID", "AMP_THREAD_ID",
      "OPENCODE*", "QWEN_CODE*", "CLINE_*", "AUGMENT_AGENT", "GOOSE_TERMINAL", "JUNIE_*", "KIRO_*", "ANTIGRAVITY_*",
      "TRACEPARENT", "TRACESTATE"],
    // What agents set so that nothing waits for a person, or for their own sake
    &["PAGER", "GH_PAGER", "EDITOR", "VISUAL", "COREPACK_ENABLE_AUTO_PIN", "NoDefaultCurrentDirectoryInExePath",
      "OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE", "TMPPREFIX", "SSH_ASKPASS", "GH_PROMPT_DISABLED", "GCM_INTERACTIVE"],
    // Their sandboxes
    &["SANDBOX_RUNTIME", "SRT_*"],
    PROXIES,
    // git's hooks, and the tools that manage them
    git::LOCATION,
    &["GIT_AUTHOR_*", "GIT_COMMITTER_*", "GIT_EDITOR", "GIT_SEQUENCE_EDITOR", "GIT_PAGER", "GIT_REFLOG_ACTION",
      "GIT_TERMINAL_PROMPT", "GIT_ASKPASS", "GIT_OPTIONAL_LOCKS", "GITHEAD_*", "PRE_COMMIT", "HUSKY*", "LEFTHOOK*"],
    PACKAGE_SCRIPTS,
    CI,
    // Loops and benchmarks
    &["ITER", "ITERATION", "*RUN_ID", "RALPH_PHASE", "RALPH_MODE", "HYPERFINE_*"],
    // ralph-cache
    &["CACHE_MODE", "CACHE_SCOPE", "CACHE_SKIP", "CACHE_DB", "CACHE_CONFIG", "AGENT_NAME", "RALPH_CACHE_*"],
];

/// What package managers tell their scripts.
#[rustfmt::skip]
const PACKAGE_SCRIPTS: &[&str] = &[
    "npm_lifecycle_*", "npm_package_*", "npm_config_*", "pnpm_config_*", "npm_command", "npm_execpath",
    "npm_node_execpath", "INIT_CWD", "NODE", "COLOR", "YARN_WRAP_OUTPUT", "PNPM_SCRIPT_SRC_DIR", "BERRY_BIN_FOLDER", "PROJECT_CWD",
];

/// Whether a shell, a package manager or ralph-cache sets it unasked, on the way to a program.
pub fn is_set_in_passing(name: &[u8]) -> bool {
    is_listed(name, PACKAGE_SCRIPTS) || is_listed(name, &[SHELL_DEPTH, WORKING_DIR, "OLDPWD", "RALPH_CACHE_*"])
}

/// The way to the network. They count for a run that may have used it.
#[rustfmt::skip]
pub const PROXIES: &[&str] = &[
    "HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY", "FTP_PROXY", "GRPC_PROXY", "WS_PROXY", "WSS_PROXY", "RSYNC_PROXY",
    "http_proxy", "https_proxy", "all_proxy", "no_proxy", "ftp_proxy", "grpc_proxy", "ws_proxy", "wss_proxy", "PIP_PROXY",
    "DOCKER_HTTP_PROXY", "DOCKER_HTTPS_PROXY", "YARN_HTTP_PROXY", "YARN_HTTPS_PROXY", "YARN_NO_PROXY", "BUNDLE_HTTP_PROXY",
    "BUNDLE_HTTPS_PROXY", "BUNDLE_NO_PROXY", "NPM_CONFIG_PROXY", "NPM_CONFIG_HTTP_PROXY", "NPM_CONFIG_HTTPS_PROXY",
    "NPM_CONFIG_NOPROXY", "npm_config_proxy", "npm_config_http_proxy", "npm_config_https_proxy", "npm_config_noproxy",
    "CLOUDSDK_PROXY_*", "ELECTRON_GET_USE_PROXY", "NODE_USE_ENV_PROXY", "GIT_SSH_COMMAND",
];

/// CI jobs and their steps
#[rustfmt::skip]
const CI: &[&str] = &[
    "GITHUB_*", "ACTIONS_*", "RUNNER_NAME", "RUNNER_TRACKING_ID", "RUNNER_TEMP", "RUNNER_WORKSPACE", "CI_JOB_*",
    "CI_PIPELINE_*", "CI_RUNNER_*", "CI_REGISTRY_*", "CI_REPOSITORY_URL", "CI_CONCURRENT_*", "CI_DEPENDENCY_PROXY_*",
    "CI_BUILD_*", "GITLAB_USER_*", "BUILDKITE_*", "CIRCLE_*", "BUILD_ID", "BUILD_NUMBER", "BUILD_TAG", "BUILD_URL",
];

/// Runs of a loop, and secrets.
const TOLD_BY_PRESENCE: &[&str] = &["*RUN_ID", "*_TOKEN", "*_SECRET", "*_PASSWORD"];

/// They belong to one of the families, and libraries give verdicts by them all the same.
const ALWAYS_COUNT: &[&str] =
    &["GITHUB_ACTIONS", "*_API_KEY", "*_MODEL", "*_BASE_URL", "BUILDKITE_PARALLEL_*", "CIRCLE_NODE_*"];

/// Tools give verdicts by these, so nobody is ever advised to ignore one.
#[rustfmt::skip]
pub const STEER_TOOLS: &[&str] = &[
    "*PATH", "*FLAGS", "*_OPTS", "*OPTIONS", "*_HOME", "*_ENV", "*_URL", "*_DIR", "*_ROOT", "*_PREFIX", "*_CONFIG", "*_SEED",
    "*_API_KEY", "*_MODEL", "*_PROXY", "*_proxy", "*DEBUG", "TMPDIR", "HOME", "USER", "SHELL", "ENV", "IFS", "SHELLOPTS", "BASH*",
    "CI", "GITHUB_ACTIONS", "LANG*", "LC_*", "TZ", "LD_*", "DYLD_*", "XDG_*", "POSIXLY_CORRECT", "GIT_*", "CC", "CXX", "MAKE*",
    "CMAKE_*", "CTEST_*", "PYTHON*", "PYTEST_*", "MYPY*", "RUFF_*", "COVERAGE_*", "UV_*", "PIP_*", "CONDA_*", "DJANGO_*", "TOX*",
    "NODE_*", "NPM_*", "JEST_*", "VITE*", "ESLINT_*", "BUN_*", "RUST*", "CARGO*", "CLIPPY_*", "GO*", "CGO_*", "JAVA*", "JDK_*",
    "SHELLCHECK_*",
];

/// Every shell sets this anew, from what is in the key anyway.
pub const LAST_WORD: &str = "_";

/// Only a shell keeps it true.
pub const WORKING_DIR: &str = "PWD";

/// Its value is a small number, which any output may hold by chance.
pub const SHELL_DEPTH: &str = "SHLVL";

/// The word after one of these may be a variable's name.
pub const NAMING_COMMANDS: &[&str] = &["printenv", "grep", "unset"];

/// They count by what a run does with them.
pub const SEARCH_PATH: &str = "PATH";
pub const TEMP_DIR: &str = "TMPDIR";

/// Names a file that bash reads before any script.
pub const START_UP_FILE: &str = "BASH_ENV";

/// Names the directory of zsh's start-up files.
pub const ZSH_DIR: &str = "ZDOTDIR";
/// Those that it reads after `.zshenv`.
pub const ZSH_FILES: [&str; 4] = [".zprofile", ".zshrc", ".zlogin", ".zlogout"];

/// Agents set these for their commands, and they can change a verdict or the output. None holds a secret.
#[rustfmt::skip]
const SURROUNDINGS: &[&str] = &[
    "LANG", "LC_ALL", "LC_CTYPE", "TERM", "COLORTERM", "NO_COLOR", "FORCE_COLOR", "CLICOLOR", "CI", "DISPLAY",
    "DBUS_SESSION_BUS_ADDRESS",
];

/// Those of them that are set.
pub fn surroundings() -> Vec<(String, String)> {
    SURROUNDINGS.iter().filter_map(|&name| Some((name.into(), std::env::var(name).ok()?))).collect()
}

/// They belong to ralph-cache while the remote is S3, and differ between those who share it.
pub const S3_CREDENTIALS: &[&str] = &["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"];

pub fn patterns() -> impl Iterator<Item = &'static str> {
    FAMILIES.iter().copied().flatten().copied()
}

pub fn describes_caller(name: &[u8]) -> bool {
    FAMILIES.iter().any(|family| is_listed(name, family)) && !is_listed(name, ALWAYS_COUNT)
}

/// For one that describes the caller: whether libraries act on its being set, whatever its value.
pub fn counts_by_being_set(name: &[u8]) -> bool {
    is_listed(name, CI) || is_listed(name, TOLD_BY_PRESENCE)
}

pub fn is_listed(name: &[u8], patterns: &[&str]) -> bool {
    patterns.iter().any(|pattern| matches(pattern, name))
}

#[inline(always)]
pub fn matches(pattern: &str, name: &[u8]) -> bool {
    match pattern.as_bytes() {
        [first, ..] if *first != b'*' && name.first() != Some(first) => false,
        [b'*', end @ ..] => name.ends_with(end),
        [start @ .., b'*'] => name.starts_with(start),
        whole => name == whole,
    }
}
