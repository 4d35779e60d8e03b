//! JavaScript and TypeScript.

use super::tool::Trait::*;
use super::tool::{Files, Interpreter, Launcher, Tool, Words};

const NPM_OPTIONS: Words = &["-p", "--package", "--prefix", "-w", "--workspace", "--cache", "--registry"];

pub const TOOLS: &[Tool] = &[
    Tool::named(&["node", "nodejs"])
        .interprets(Interpreter { stdin_stats: 2, modules_stat_stdin: true, ..Interpreter::PLAIN })
        .installs_in(&["node_modules"])
        .caches(&["**/node_modules/.cache", "node-compile-cache", "v8-compile-cache-*"]),
    Tool::named(&["npm", "npm-cli"])
        .is(&[RunsProjectCode])
        .launches(&[Launcher::after(&["exec"], NPM_OPTIONS)])
        .caches(&["~/.npm/_logs", "~/.npm/_update-notifier-last-checked"]),
    Tool::named(&["npx"]).takes_a_line_after(&["-c", "--call"]).launches(&[Launcher::after(&[], NPM_OPTIONS)]),
    Tool::named(&["pnpx", "bunx"]).launches(&[Launcher::after(&[], NPM_OPTIONS)]),
    Tool::named(&["pnpm"]).launches(&[Launcher::after(&["exec"], NPM_OPTIONS), Launcher::after(&["dlx"], NPM_OPTIONS)]),
    Tool::named(&["yarn"]).launches(&[Launcher::after(&["dlx"], NPM_OPTIONS)]),
    Tool::named(&["jest", "vitest", "mocha"]).is(&[RunsProjectCode]),
    Tool::named(&["eslint"]).caches(&[".eslintcache"]),
    Tool::named(&["stylelint"]).caches(&[".stylelintcache"]),
    Tool::named(&["markdownlint"]).when(&[(ReadsStdin, |args| args.has(&["-s"]))]).reads(Files {
        depth: |_| usize::MAX,
        starts_here: false,
        opaque: ("ro", &["--rules", "--output"]),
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
        config_links: &["extends"],
        ..Files::with_valued("cip")
    }),
];
