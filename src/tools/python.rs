//! Python.

use super::tool::Trait::*;
use super::tool::{Interpreter, Launcher, Record, Tool, Walk, Words};

#[rustfmt::skip]
const UV_OPTIONS: Words = &[
    "--from", "--with", "-w", "--python", "-p", "--index", "--index-url", "--project", "--directory", "--extra",
    "--group", "--package", "--env-file", "--with-requirements", "--spec",
];

pub(super) const ENVIRONMENTS: Words = &[".venv/bin", "venv/bin", "env/bin"];

const SOURCES: Words = &["py", "pyi", "pyw", "pyx", "ipynb", "so"];
const COVERAGE_PRODUCTS: Words =
    &[".coverage", ".coverage.*", ".coverage-journal", "coverage.{xml,json,lcov}", "htmlcov"];

/// As it loads, pytest-benchmark thinks of a name under which it might save its timings.
const BENCHMARK_TAG: Words = &[
    "git rev-parse --git-dir",
    "git config --local remote.origin.url",
    "git describe --dirty --always --long --abbrev=40",
    "git show -s --pretty=format:\"%cI\"",
    "git show -s --pretty=format:\"%aI\"",
    "git rev-parse --abbrev-ref HEAD",
];

#[rustfmt::skip]
const MYPY_STATE: Words = &[
    ".mypy_cache", "**/3.[0-9]*/cache{,.[0-9]*}.db*", "**/3.[0-9]*/**/*.{data,meta,meta_ex}.{ff,json}*",
    "**/3.[0-9]*/@plugins_snapshot.json*", "missing_stubs",
];
/// Its version, and a hash of its settings.
const RUFF_STATE: &str = "**/[0-9]*.[0-9]*.[0-9]*/[0-9][0-9][0-9][0-9][0-9][0-9][0-9][0-9][0-9][0-9][0-9][0-9]*[0-9]";

#[rustfmt::skip]
const PYTEST_RECORD: Record = Record {
    paths: &["**/v/cache/{lastfailed,stepwise,nodeids}"],
    signs: &[
        "--lf", "--last-failed", "option.lf", "lastfailed", "run-last-failure", "--ff", "--failed-first", "failedfirst", "--nf",
        "--new-first", "newfirst", "nodeids", "--sw", "stepwise", "--cache-show",
    ],
    letter: None,
};

const fn linter(names: Words, stats: u32) -> Tool {
    Tool::named(names).is(&[Lints, IgnoresStdin, SharesState]).sources(SOURCES).walks(Walk::Stats(stats))
}

pub const TOOLS: &[Tool] = &[
    Tool::named(&["python", "pypy"])
        .interprets(&Interpreter { inline: "c", valued: "WX", stdin_stats: 2, ..Interpreter::PLAIN })
        .is(&[Precompiles, ListsScriptDir])
        .installs_in(&["site-packages", "dist-packages", ".venv", "venv/bin", "venv/lib", "venv/lib64", ".tox"])
        .sources(SOURCES)
        .stamps(&(&["{.venv,venv}/lib/*/site-packages/*.{dist-info,egg-info,pth}"], &["lib/python*/*-packages/*-info"]))
        .caches(&["__pycache__"])
        // It trusts a compiled module for as long as the source keeps its size and its second.
        .state(&["*.{cpython-,pypy}3*.pyc", "*.{cpython-,pypy}3*.pyc.*"]),
    Tool::named(&["pytest", "py.test"])
        .is(&[IgnoresStdin, Verifies])
        // How xdist starts a worker.
        .helped_by(|_, args| args.has(&["import sys;exec(eval(sys.stdin.readline()))"]))
        .runs_aside(BENCHMARK_TAG)
        .fresh_with(&["--count"])
        .sources(SOURCES)
        .walks(Walk::Probing)
        .caches(&[".pytest_cache", "pytest-cache-files-*", "pytest-of-*", ".hypothesis"])
        // What a test or a plugin puts into `.pytest_cache` is none of this. `pytest-of-*` holds each `tmp_path`.
        .noise(&[
            "**/.pytest_cache/{README.md,.gitignore,CACHEDIR.TAG}",
            "**/v/cache",
            "pytest-cache-files-*",
            "pytest-of-*",
        ])
        // The examples that have failed are tried first.
        .state(&[".hypothesis"])
        .keeps(&PYTEST_RECORD)
        .options_in(&(
            &[
                "*.{toml,ini,cfg,txt,args,opts,mk,env}",
                ".env*",
                ".pytest*args",
                "{Makefile,makefile,GNUmakefile,justfile}",
            ],
            Some("PYTEST_ADDOPTS"),
        ))
        .products(COVERAGE_PRODUCTS)
        .product_options(&["--junitxml", "--junit-xml", "--cov-report", "--html", "--report-log", "--log-file"]),
    Tool::named(&["manage.py", "django", "django-admin"])
        .is(&[HasSubcommands])
        .when(&[(Verifies, |args| args.starts_with_any(&["test", "check"]))]),
    Tool::named(&["unittest"]).is(&[Verifies]).sources(SOURCES).walks(Walk::Stats(1)),
    Tool::named(&["coverage", "coverage3"])
        .is(&[Multicall])
        .launches(&[Launcher::after(&["run"], &["--source", "--include", "--omit", "--rcfile", "--data-file"])])
        .products(COVERAGE_PRODUCTS)
        .product_options(&["--data-file", "-o", "-d", "--directory"]),
    Tool::named(&["nox"]),
    // It empties these before each run.
    Tool::named(&["tox"]).noise(&["**/.tox/*/{log,tmp}"]),
    linter(&["mypy"], u32::MAX).caches(&[".mypy_cache"]).state(MYPY_STATE).product_options(&["--junit-xml"]),
    // It stats only the files that it has a cached verdict for.
    linter(&["ruff"], 0)
        .when(&[
            (ChecksDocuments, |args| args.has(&["format"])),
            (HasSubcommands, |_| true),
            (TrustsItsCache, |_| true),
        ])
        .fresh_with(&["-n"])
        .caches(&[".ruff_cache"])
        .state(&[".ruff_cache", RUFF_STATE])
        .product_options(&["--output-file", "-o"]),
    linter(&["black"], u32::MAX)
        .state(&["cache.*.pickle"])
        .notes_uses_in(&(&["cache.*.pickle"], ""))
        .noise(&["*Grammar3.*.pickle"]),
    // It keeps the last score, to print it beside the new one.
    linter(&["pylint"], 0).noise(&["*_[0-9].stats"]).product_options(&["--output"]),
    linter(&["flake8", "pyflakes", "pycodestyle"], 0).product_options(&["--output-file"]),
    linter(&["isort", "vulture", "bandit", "ty", "pyrefly", "pyright", "basedpyright"], u32::MAX)
        .product_options(&["--output", "-o"]),
    Tool::named(&["yamllint", "py_compile"]).is(&[Lints]),
    Tool::named(&["uvx"]).launches(&[Launcher::after(&[], UV_OPTIONS)]),
    Tool::named(&["uv"])
        .is(&[IgnoresStdin])
        // It asks the interpreter about itself, and keeps the answer by that file's times.
        .helped_by(|_, args| args.starts_with(&["-I"]))
        .noise(&[
            "**/.cache/uv/{.lock,.git,.gitignore,CACHEDIR.TAG,.tmp*}",
            "{interpreter,sdists}-v[0-9]*",
            "uv-*.lock",
            "**/.venv/.lock",
        ])
        .launches(&[Launcher::after(&["run"], UV_OPTIONS), Launcher::after(&["tool", "run"], UV_OPTIONS)]),
    Tool::named(&["pipx"]).launches(&[Launcher::after(&["run"], UV_OPTIONS)]),
    Tool::named(&["poetry", "pipenv", "pdm", "hatch", "pixi", "conda", "micromamba"])
        .launches(&[Launcher::after(&["run"], &[])]),
];
