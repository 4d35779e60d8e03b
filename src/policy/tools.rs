//! All that is known about particular tools, as data.

pub const READ_TOOLS: &[&str] = &["cat", "head", "tail", "wc", "ls", "find", "tree", "stat"];

/// The last few are the packages that `npx` and `uvx` start them from.
pub const LLM_TOOLS: &[&str] = &[
    "rovodev",
    "acli",
    "claude",
    "codex",
    "gemini",
    "opencode",
    "aider",
    "amp",
    "goose",
    "copilot",
    "cursor-agent",
    "llm",
    "ollama",
    "claude-code",
    "gemini-cli",
    "aider-chat",
    "opencode-ai",
];

/// With one of these among its arguments, an LLM tool holds no conversation.
pub const LLM_BATCH_WORDS: &[&str] = &["-p", "--print", "--prompt", "--message", "exec", "run"];

pub const SHELLS: &[&str] = &["sh", "bash", "dash", "zsh", "ksh", "ash", "mksh", "fish"];

/// Besides the shells. A version may follow the name, as in `python3.11`.
pub const INTERPRETERS: &[&str] = &["python", "pypy", "node", "nodejs", "perl", "ruby", "php", "lua"];

/// They execute the project files that they read.
pub const RUNNERS: &[&str] = &[
    "pytest", "py.test", "unittest", "make", "gmake", "just", "bats", "jest", "vitest", "mocha", "npm", "npm-cli",
    "awk", "gawk", "mawk", "tox", "nox", "rake", "rspec",
];

/// As `python -m NAME`, they only read the project's files. Any other module may run them.
pub const PYTHON_LINTERS: &[&str] =
    &["mypy", "ruff", "flake8", "pylint", "pyflakes", "black", "isort", "yamllint", "py_compile"];

/// They report or compare times, and show every name in a directory.
pub const TIME_TOOLS: &[&str] = &[
    "ls", "find", "stat", "make", "gmake", "ninja", "git", "test", "[", "tree", "du", "date", "tar", "rsync", "fd",
    "fdfind",
];

/// Their arguments are patterns and paths, never code that reads a variable.
pub const SEARCH_TOOLS: &[&str] = &["grep", "egrep", "fgrep", "rg"];

/// They stat a destination only to decide how to replace it.
pub const FILE_WRITERS: &[&str] =
    &["cp", "mv", "rm", "ln", "install", "tee", "cc", "gcc", "clang", "as", "ld", "rustc"];

/// They report the state of the machine, through calls that others make for harmless reasons.
pub const MACHINE_TOOLS: &[&str] = &["df", "free", "vmstat", "ip", "ss", "ifconfig", "netstat"];

/// They open the terminal only to learn its width.
pub const TERMINAL_MEASURERS: &[&str] = &["cargo", "cargo-clippy", "clippy-driver", "rustc"];

/// They trace or change privilege, and neither works while traced.
pub const UNTRACEABLE: &[&str] = &["sudo", "su", "doas", "gdb", "lldb", "strace", "ltrace", "rr"];

/// A tool that runs the rest of its command line.
pub struct Wrapper {
    pub words: &'static [&'static str],
    /// Options whose value is the next argument.
    pub valued: &'static [&'static str],
    /// Arguments between the options and the command.
    pub operands: usize,
    /// The command still sees the files, directory and `PATH` that its own words suggest.
    pub transparent: bool,
}

const fn wrapper(words: &'static [&'static str], valued: &'static [&'static str]) -> Wrapper {
    Wrapper { words, valued, operands: 0, transparent: false }
}

const fn transparent(words: &'static [&'static str], valued: &'static [&'static str]) -> Wrapper {
    Wrapper { transparent: true, ..wrapper(words, valued) }
}

const NODE_OPTIONS: &[&str] = &["-p", "--package", "--prefix", "-w", "--workspace", "--cache", "--registry"];
const UV_OPTIONS: &[&str] = &[
    "--from",
    "--with",
    "-w",
    "--python",
    "-p",
    "--index",
    "--index-url",
    "--project",
    "--directory",
    "--extra",
    "--group",
    "--package",
    "--env-file",
    "--with-requirements",
    "--spec",
];

pub const WRAPPERS: &[Wrapper] = &[
    transparent(&["env"], &["-u", "--unset", "-C", "--chdir", "-a", "--argv0"]),
    Wrapper { operands: 1, ..transparent(&["timeout"], &["-s", "--signal", "-k", "--kill-after"]) },
    transparent(&["nice"], &["-n", "--adjustment"]),
    transparent(&["ionice"], &["-c", "--class", "-n", "--classdata"]),
    transparent(&["stdbuf"], &["-i", "-o", "-e"]),
    transparent(&["nohup"], &[]),
    transparent(&["setsid"], &[]),
    Wrapper { operands: 1, ..transparent(&["taskset"], &[]) },
    Wrapper { operands: 1, ..transparent(&["chrt"], &[]) },
    Wrapper { operands: 1, ..wrapper(&["flock"], &["-w", "--timeout", "-E"]) },
    wrapper(&["time"], &["-f", "--format", "-o", "--output"]),
    wrapper(&["command"], &[]),
    wrapper(&["exec"], &["-a"]),
    wrapper(&["busybox"], &[]),
    wrapper(&["sudo"], &["-u", "--user", "-g", "--group", "-D", "-p", "-C"]),
    wrapper(&["xargs"], &["-a", "-d", "-E", "-I", "-L", "-n", "-P", "-s"]),
    wrapper(&["npx"], NODE_OPTIONS),
    wrapper(&["pnpx"], NODE_OPTIONS),
    wrapper(&["bunx"], NODE_OPTIONS),
    wrapper(&["npm", "exec"], NODE_OPTIONS),
    wrapper(&["pnpm", "exec"], NODE_OPTIONS),
    wrapper(&["pnpm", "dlx"], NODE_OPTIONS),
    wrapper(&["yarn", "dlx"], NODE_OPTIONS),
    wrapper(&["uvx"], UV_OPTIONS),
    wrapper(&["uv", "run"], UV_OPTIONS),
    wrapper(&["uv", "tool", "run"], UV_OPTIONS),
    wrapper(&["pipx", "run"], UV_OPTIONS),
    wrapper(&["poetry", "run"], &[]),
    wrapper(&["pipenv", "run"], &[]),
    wrapper(&["bundle", "exec"], &[]),
];

pub const GIT_VALUED_OPTIONS: &[&str] = &["-C", "-c", "--git-dir", "--work-tree", "--namespace", "--config-env"];

/// Read-only subcommands that look at commits and refs alone.
pub const GIT_HISTORY_READS: &[&str] = &[
    "log",
    "show",
    "rev-parse",
    "rev-list",
    "shortlog",
    "show-ref",
    "for-each-ref",
    "merge-base",
    "name-rev",
    "cat-file",
    "ls-tree",
    "diff-tree",
    "cherry",
    "range-diff",
    "show-branch",
    "whatchanged",
    "version",
];

/// Read-only subcommands that also look at the index or the work tree.
pub const GIT_TREE_READS: &[&str] = &[
    "status",
    "diff",
    "diff-files",
    "diff-index",
    "ls-files",
    "grep",
    "blame",
    "annotate",
    "describe",
    "check-ignore",
    "check-attr",
];

/// Subcommands that only read when they have one of these arguments first. `""`: none at all.
pub const GIT_LISTINGS: &[(&str, &[&str])] = &[
    ("branch", &["", "--show-current", "--list", "--contains", "--merged", "--no-merged"]),
    ("tag", &["", "-l", "--list", "--contains", "--points-at"]),
    ("config", &["--get", "--get-all", "--get-regexp", "--list", "-l", "get", "list"]),
    ("remote", &["", "get-url"]),
    ("stash", &["list", "show"]),
];

/// With one of these, `find` does more than look.
pub const FIND_ACTIONS: &[&str] =
    &["-delete", "-exec", "-execdir", "-ok", "-okdir", "-fprint", "-fprint0", "-fprintf", "-fls"];

/// With no options but these, `find` minds only names and types.
pub const FIND_BY_NAME: &[&str] = &[
    "-name",
    "-iname",
    "-path",
    "-ipath",
    "-wholename",
    "-regex",
    "-iregex",
    "-regextype",
    "-type",
    "-prune",
    "-o",
    "-or",
    "-a",
    "-and",
    "-not",
    "-print",
    "-print0",
    "-maxdepth",
    "-mindepth",
    "-depth",
    "-quit",
    "-L",
    "-H",
    "-P",
];

/// A tool whose inputs, without observation, are its operands and its config files.
pub struct KnownTool {
    pub name: &'static str,
    /// Short options whose value follows, in the same argument or the next.
    pub valued: &'static str,
    /// Short options that make it read files that the command line does not show.
    pub opaque_short: &'static str,
    pub opaque_long: &'static [&'static str],
    /// Looked for in each operand's directory, the working directory and all above them.
    pub configs: &'static [&'static str],
    /// Looked for in the home directory, `$XDG_CONFIG_HOME` and `/etc`.
    pub user_configs: &'static [&'static str],
}

const fn plain(name: &'static str, valued: &'static str) -> KnownTool {
    KnownTool { name, valued, opaque_short: "", opaque_long: &["--files0-from"], configs: &[], user_configs: &[] }
}

pub const KNOWN_TOOLS: &[KnownTool] = &[
    plain("cat", ""),
    plain("head", "nc"),
    plain("tail", "ncs"),
    plain("wc", ""),
    plain("ls", "ITw"),
    KnownTool { opaque_long: &["-files0-from"], ..plain("find", "") },
    plain("stat", "c"),
    plain("grep", "efmABCdD"),
    KnownTool { opaque_short: "o", opaque_long: &["--fromfile", "--gitignore"], ..plain("tree", "LPI") },
    KnownTool {
        opaque_short: "x",
        opaque_long: &["--external-sources"],
        configs: &[".shellcheckrc", "shellcheckrc"],
        user_configs: &[".shellcheckrc", "shellcheckrc"],
        ..plain("shellcheck", "iefoPsSW")
    },
    KnownTool {
        opaque_short: "ro",
        opaque_long: &["--rules", "--output"],
        configs: &[
            ".markdownlint.json",
            ".markdownlint.jsonc",
            ".markdownlint.yaml",
            ".markdownlint.yml",
            ".markdownlint.toml",
            ".markdownlintrc",
            ".markdownlintignore",
        ],
        user_configs: &[
            ".markdownlintrc",
            "markdownlintrc",
            "markdownlint",
            "markdownlint/config",
            ".markdownlint/config",
        ],
        ..plain("markdownlint", "cip")
    },
];

/// Disposable: neither inputs nor side effects. `pytest-of-*` holds pytest's numbered `tmp_path`s.
pub const TOOL_CACHES: &[&str] = &[
    "__pycache__",
    ".ruff_cache",
    ".mypy_cache",
    ".pytest_cache",
    "pytest-cache-files-*",
    "pytest-of-*",
    ".hypothesis",
    ".eslintcache",
    ".stylelintcache",
    "**/node_modules/.cache",
    "node-compile-cache",
    "v8-compile-cache-*",
    ".global-cache",
    ".global-cache-journal",
    "~/.npm/_logs",
    ".lesshs[tQ]",
    "lesshs[tQ]",
    "~/.npm/_update-notifier-last-checked",
];

/// With one of these options, the tool's cache decides what it checks, and so is no longer disposable.
pub const PYTEST_RERUN_OPTIONS: &[&str] =
    &["--lf", "--last-failed", "--sw", "--stepwise", "--sw-skip", "--stepwise-skip"];

/// May be written, as may the temp directory, `~/.cache` and a `target` beside a `Cargo.toml`.
pub const BUILD_DIRS: &[&str] = &[".package-cache", ".package-cache-mutate"];
