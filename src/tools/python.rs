//! Python.

use super::tool::Trait::*;
use super::tool::{Interpreter, Launcher, Tool, Words};

#[rustfmt::skip]
const UV_OPTIONS: Words = &[
    "--from", "--with", "-w", "--python", "-p", "--index", "--index-url", "--project", "--directory", "--extra",
    "--group", "--package", "--env-file", "--with-requirements", "--spec",
];

pub const TOOLS: &[Tool] = &[
    Tool::named(&["python", "pypy"])
        .interprets(Interpreter {
            inline: "c",
            valued: "WX",
            stdin_stats: 2,
            precompiles: Some("py"),
            ..Interpreter::PLAIN
        })
        .installs_in(&["site-packages", ".venv", "venv"])
        .caches(&["__pycache__"]),
    Tool::named(&["pytest", "py.test"])
        .is(&[RunsProjectCode])
        // `pytest-of-*` holds the numbered `tmp_path`s.
        .caches(&[".pytest_cache", "pytest-cache-files-*", "pytest-of-*", ".hypothesis"])
        .minds_cache_with(
            &["--lf", "--last-failed", "--sw", "--stepwise", "--sw-skip", "--stepwise-skip"],
            ".pytest_cache",
        ),
    Tool::named(&["unittest", "tox", "nox"]).is(&[RunsProjectCode]),
    Tool::named(&["mypy"]).is(&[Lints]).caches(&[".mypy_cache"]),
    Tool::named(&["ruff"]).is(&[Lints]).caches(&[".ruff_cache"]),
    Tool::named(&["flake8", "pylint", "pyflakes", "black", "isort", "yamllint", "py_compile"]).is(&[Lints]),
    Tool::named(&["uvx"]).launches(&[Launcher::after(&[], UV_OPTIONS)]),
    Tool::named(&["uv"])
        .launches(&[Launcher::after(&["run"], UV_OPTIONS), Launcher::after(&["tool", "run"], UV_OPTIONS)]),
    Tool::named(&["pipx"]).launches(&[Launcher::after(&["run"], UV_OPTIONS)]),
    Tool::named(&["poetry", "pipenv"]).launches(&[Launcher::after(&["run"], &[])]),
];
