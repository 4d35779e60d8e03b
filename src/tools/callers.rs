//! Variables that describe who is calling.

/// Left out of keys. A `*` at either end stands for anything. `docs/reference.md` lists them too.
pub const VOLATILE: &[&str] = &[
    // Shells
    "_",
    "SHLVL",
    "PWD",
    "OLDPWD",
    // Terminals and login sessions
    "TERM_SESSION_ID",
    "ITERM_SESSION_ID",
    "WINDOWID",
    "WT_SESSION",
    "TMUX",
    "TMUX_PANE",
    "STY",
    "WINDOW",
    "KITTY_WINDOW_ID",
    "KITTY_PID",
    "WEZTERM_PANE",
    "ALACRITTY_WINDOW_ID",
    "GNOME_TERMINAL_SCREEN",
    "GPG_TTY",
    "VSCODE_IPC_HOOK_CLI",
    "VSCODE_GIT_IPC_HANDLE",
    "XDG_SESSION_ID",
    "SECURITYSESSIONID",
    "INVOCATION_ID",
    "JOURNAL_STREAM",
    "SYSTEMD_EXEC_PID",
    // SSH
    "SSH_AUTH_SOCK",
    "SSH_AGENT_PID",
    "SSH_CLIENT",
    "SSH_CONNECTION",
    "SSH_TTY",
    // Benchmarks
    "HYPERFINE_*",
    // ralph-cache
    "CACHE_MODE",
    "CACHE_SCOPE",
    "CACHE_SKIP",
    "CACHE_DB",
    "CACHE_CONFIG",
    "AGENT_NAME",
    "RALPH_CACHE_*",
];

/// Volatile too, but they count where an argument or an executed script names them.
pub const COUNTERS: &[&str] = &[
    "ITER",
    "ITERATION",
    "*RUN_ID",
    "RALPH_PHASE",
    "RALPH_MODE",
    "GITHUB_RUN_NUMBER",
    "GITHUB_RUN_ATTEMPT",
    "CI_JOB_ID",
    "CI_JOB_URL",
    "CI_JOB_STARTED_AT",
    "CI_PIPELINE_ID",
    "CI_PIPELINE_IID",
    "CI_PIPELINE_URL",
    "BUILD_ID",
    "BUILD_NUMBER",
    "BUILD_TAG",
    "BUILD_URL",
    "BUILDKITE_BUILD_ID",
    "BUILDKITE_BUILD_NUMBER",
    "BUILDKITE_JOB_ID",
    "CIRCLE_BUILD_NUM",
    "CIRCLE_WORKFLOW_ID",
    "RUNNER_TRACKING_ID",
];

/// They belong to ralph-cache while the remote is S3, and differ between those who share it.
pub const S3_CREDENTIALS: &[&str] = &["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"];

pub fn is_listed(name: &[u8], list: &[&str]) -> bool {
    list.iter().any(|item| match item.as_bytes() {
        [b'*', end @ ..] => name.ends_with(end),
        [start @ .., b'*'] => name.starts_with(start),
        whole => name == whole,
    })
}
