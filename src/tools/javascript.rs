//! JavaScript and TypeScript.

use super::tool::Trait::*;
use super::tool::{Files, Interpreter, Launcher, Record, StateDir, Tool, Walk, Words};
use crate::base::text;

const NPM_OPTIONS: Words = &["-p", "--package", "--prefix", "-w", "--workspace", "--cache", "--registry"];

const SOURCES: Words =
    &["js", "cjs", "mjs", "jsx", "ts", "cts", "mts", "tsx", "vue", "svelte", "astro", "node", "snap"];

/// What npm and its like tell a script about the package and themselves, and act on when they are that script.
const NPM_SETTINGS: Words = &["npm_config_*", "pnpm_config_*", "npm_command", "INIT_CWD"];

/// vite's and vitest's locks, timings, indexes and token, and the config as bundled for one run.
const VITE_NOISE: Words = &[
    "**/node_modules/.vite/{lock,vitest,results.json}",
    "**/vitest/*/{results,dependencies}.json*",
    "**/.vitest-cache/{_*.json,.tmp-*}",
    ".vitest-secret-token*",
    "**/{.local/share,Application Support}/vitest",
    "**/node_modules/.vite-temp",
    "*.timestamp-*.mjs",
];
const VITE_CACHES: Words = &["**/node_modules/.vite", "**/node_modules/.vite-temp", ".vitest-cache"];

/// What a framework's plugin makes from the sources, and brings up to date in each run.
const GENERATED: Words = &[".svelte-kit"];

const INSTALL_STAMPS: Words = &[
    "node_modules/{.package-lock.json,.modules.yaml,.yarn-integrity,.yarn-state.yml}",
    "node_modules/*/package.json",
    "node_modules/@*/*/package.json",
];

const UPDATE_STAMP: &str = "_update-notifier-last-checked";

/// What a resolver of modules looks for in each directory above a source.
const RESOLVER_FILES: Words =
    &["package.json", "node_modules", "tsconfig.json", "jsconfig.json", "bunfig.toml", ".pnp.cjs"];

const fn tool(names: Words) -> Tool {
    Tool::named(names).is(&[IgnoresStdin]).sources(SOURCES)
}

const fn test_runner(names: Words) -> Tool {
    tool(names).is(&[IgnoresStdin, Verifies]).products(&["coverage", "junit.xml"])
}

const fn linter(names: Words, stats: u32) -> Tool {
    tool(names).is(&[Lints, IgnoresStdin, SharesState]).walks(Walk::Stats(stats))
}

const fn document_linter(names: Words, stats: u32) -> Tool {
    linter(names, stats)
        .is(&[Lints, IgnoresStdin, SharesState, ChecksDocuments])
        .when(&[(TrustsItsCache, |args| args.has_prefix(&["--cache"]))])
        .state_options(&["--cache-location", "--cache-file"])
}

/// swc unpacks its addon there, and checks it by its hash.
const SWC_ADDONS: &str = "swc-native-[0-9]*";

const fn npm(names: Words) -> Tool {
    tool(names).is(&[IgnoresStdin, RunsScripts]).minds_variables(|_| NPM_SETTINGS).noise(&["_logs", UPDATE_STAMP])
}

pub const TOOLS: &[Tool] = &[
    Tool::named(&["node", "nodejs"])
        .interprets(&Interpreter { stdin_stats: 2, modules_stat_stdin: true, ..Interpreter::PLAIN })
        .when(&[(IgnoresStdin, |args| args.has(&["--test"])), (Verifies, |args| args.starts_with(&["--test"]))])
        .is(&[NeedsNoRing, RunsScripts])
        .installs_in(&["node_modules"])
        .stamps(&(INSTALL_STAMPS, &[]))
        .sources(SOURCES)
        .walks_when(|args| args.has(&["--test"]), Walk::Stats(1))
        .caches(&["**/node_modules/.cache", "node-compile-cache", "v8-compile-cache-*", SWC_ADDONS])
        // By custom each package has a directory there, and nothing says how far it trusts its files.
        .state(&["**/node_modules/.cache/*/*"])
        .noise(&["node-compile-cache", "v8-compile-cache-*", "v[0-9]*.[0-9]*.[0-9]*-{x64,arm64}-????????*", SWC_ADDONS])
        // Each of its processes writes its coverage under c8 and nyc.
        .products(&["coverage-[0-9]*-[0-9]*-[0-9]*.json", ".nyc_output"])
        // Many packages ask whether they run under WSL.
        .probes(&["/proc/sys/fs/binfmt_misc"])
        .product_options(&["--test-reporter-destination"]),
    npm(&["npm", "npm-cli"])
        .checks_for_updates(&(UPDATE_STAMP, |args| args.starts_with_any(&["test", "t", "run", "run-script"])))
        .launches(&[Launcher::after(&["exec"], NPM_OPTIONS), Launcher::after(&["x"], NPM_OPTIONS)]),
    npm(&["npx", "npx-cli"])
        .checks_for_updates(&(UPDATE_STAMP, |args| !args.0.iter().take(2).any(|arg| text::contains(arg, "@"))))
        .takes_a_line_after(&["-c", "--call"])
        .launches(&[Launcher::after(&[], NPM_OPTIONS)]),
    tool(&["pnpx", "bunx"]).launches(&[Launcher::after(&[], NPM_OPTIONS)]),
    npm(&["pnpm"])
        .is(&[IgnoresStdin, MeasuresTerminal, RunsScripts])
        .launches(&[Launcher::after(&["exec"], NPM_OPTIONS), Launcher::after(&["dlx"], NPM_OPTIONS)]),
    // Version 1 sets its cache up for any command, and leaves a directory of two scripts behind.
    npm(&["yarn"])
        .noise(&["**/v[0-9]/.tmp"])
        .temporaries(&["yarn--[0-9]*-0.[0-9]*"])
        .launches(&[Launcher::after(&["dlx"], NPM_OPTIONS), Launcher::after(&["exec"], NPM_OPTIONS)]),
    test_runner(&["bun", "bun.exe"])
        .is(&[IgnoresStdin, NeedsNoRing, RunsScripts])
        .when(&[(Verifies, |args| args.starts_with(&["test"]))])
        .walks_when(|args| args.starts_with(&["test"]), Walk::Stats(0))
        .launches(&[Launcher::after(&["x"], NPM_OPTIONS)])
        .seeks_above(RESOLVER_FILES)
        // Transpiled files, by the hash of their source.
        .noise(&["@t@"])
        .product_options(&["--reporter-outfile", "--coverage-dir"]),
    test_runner(&["deno"])
        .is(&[IgnoresStdin, HasSubcommands])
        .when(&[
            (ChecksDocuments, |args| args.has(&["fmt", "--doc"])),
            (Verifies, |args| args.starts_with_any(&["test", "lint", "fmt", "check"])),
        ])
        .product_options(&["--junit-path"])
        .walks_when(|args| args.starts_with_any(&["test", "lint", "fmt", "check"]), Walk::Stats(1))
        // What it has parsed, checked, linted and transpiled, by the hash of the source.
        .noise(&["*_cache_v[0-9]{,-shm,-wal,-journal}", "**/.cache/deno/gen", "**/gen/{file,https}/**/*.{js,meta}"]),
    test_runner(&["jest", "jest-cli"])
        .is(&[IgnoresStdin, RunsTestFiles, Verifies])
        // Before version 30 it has `find` do the walk.
        .helped_by(|name, args| args.has(&["-iname"]) || name == "processChild.js")
        .walks(Walk::Stats(1))
        // Its map of the files is checked against a new walk, and transformed files go by their hash.
        .noise(&[
            "{haste-map,perf-cache,jest-transform-cache}-????????????????????????????????-*",
            "haste-map-watchman-sockname-*",
            // Until version 29.1, ts-jest notes there what each source imports, with the source's text.
            "**/ts-jest/[0-9a-f][0-9a-f]/??????????????????????????????????????",
        ])
        .trusts_times_with(&["ts-jest/dist/legacy/ts-jest-transformer.js"])
        .keeps(&Record {
            paths: &["perf-cache-*"],
            signs: &["onlyFailures", "only-failures"],
            letter: Some((b'f', "cetw")),
        })
        .product_options(&["--outputFile", "--output-file", "--coverageDirectory", "--coverage-directory"]),
    test_runner(&["vitest"])
        .is(&[IgnoresStdin, RunsTestFiles, Verifies])
        // Else it goes on to watch, where it finds a terminal.
        .when(&[(IgnoresStdin, |args| args.has(&["run", "--run"]))])
        .walks(Walk::Stats(0))
        .caches(VITE_CACHES)
        // From version 5: modules as it has compiled them, by the hash of their source and not of what plugins read.
        .state(&["**/.vitest-cache/????????????????????????????????????????*", ".svelte-kit"])
        .noise(VITE_NOISE)
        .keeps(&Record { paths: &["**/vitest/*/*.json"], signs: &["lastFailed", "sinceLastRun"], letter: None })
        .product_options(&["--outputFile", "--coverage.reportsDirectory"]),
    test_runner(&["mocha", "_mocha"]).walks(Walk::Stats(0)),
    test_runner(&["ava"]).walks(Walk::Stats(0)),
    // With `--all` they search for sources. The tests run in another process.
    test_runner(&["c8", "nyc"])
        .is(&[IgnoresStdin])
        .when(&[(Verifies, |args| args.has(&["mocha", "ava", "--test", "jest", "report"]))])
        .walks(Walk::Stats(1))
        .products(&["coverage", ".nyc_output"])
        .product_options(&["--temp-dir", "--temp-directory", "--report-dir", "--reports-dir"]),
    tool(&["vite"])
        .is(&[IgnoresStdin])
        .when(&[(Verifies, |args| args.starts_with(&["build"]))])
        .produces_when(|args| args.has(&["build"]))
        .products(&["dist"])
        .state(GENERATED)
        .noise(VITE_NOISE),
    linter(&["esbuild"], u32::MAX).seeks_above(RESOLVER_FILES),
    // From version 7 it is a native program, which a script of the same name starts.
    linter(&["tsc", "tsgo", "vue-tsc"], 0)
        .is(&[Lints, IgnoresStdin, UpdatesProducts])
        .caches(&["*.tsbuildinfo"])
        .state(&["*.tsbuildinfo"])
        .notes_uses_in(&(&["*.tsbuildinfo"], ""))
        .fresh_with(&["--force", "-f"])
        .produces(),
    // It stats only the files that it lints, or has a cached verdict for.
    document_linter(&["eslint"], 0)
        .document_plugins(&["markdown", "mdx", "jsonc", "eslint/json", "plugin-json", "antfu"])
        .caches(&[".eslintcache"])
        .state(&[".eslintcache", ".cache_*"])
        .product_options(&["--output-file", "-o"]),
    document_linter(&["stylelint"], 0)
        .document_plugins(&["markdown"])
        .caches(&[".stylelintcache"])
        .state(&[".stylelintcache*"])
        .product_options(&["--output-file", "-o"]),
    document_linter(&["prettier", "xo", "standard"], 0).state(&[".prettier-cache"]),
    linter(&["oxlint", "knip", "tsd"], 1),
    linter(&["svelte-check"], 1).state(GENERATED),
    tool(&["svelte-kit"]).when(&[(Verifies, |args| args.starts_with(&["sync"]))]).state(GENERATED),
    tool(&["nest"])
        .when(&[(Verifies, |args| args.starts_with(&["build"]))])
        .is(&[IgnoresStdin, UpdatesProducts])
        .walks(Walk::Stats(1))
        .state(&["*.tsbuildinfo"])
        .produces_when(|args| args.starts_with(&["build"])),
    // Its directory is its product and its state at once, and all that it starts works there.
    tool(&["next"])
        .is(&[IgnoresStdin, HasSubcommands, UpdatesProducts])
        .when(&[(Verifies, |args| args.starts_with_any(&["build", "typegen", "lint"]))])
        .helped_by(|_, _| true)
        .walks(Walk::Stats(1))
        .state_in(&StateDir {
            marker: "BUILD_ID",
            companion: None,
            usual: Some((".next", "package.json")),
            source_marker: None,
            variable: None,
        })
        .noise(&["**/.next/{trace,trace-build,lock,diagnostics}", "nextjs-nodejs"])
        .products(&["next-env.d.ts"]),
    // It keeps results by the hash of what the user declares, so a hit needs them as it left them.
    tool(&["turbo"])
        .is(&[IgnoresStdin, RunsScripts, MeasuresTerminal, UpdatesProducts, KeepsDaemon])
        .fresh_with(&["--force"])
        .helped_by(|name, _| name == "turbo")
        .walks(Walk::Stats(u32::MAX))
        .caches(&[".turbo"])
        .state(&["**/.turbo/cache"])
        .noise(&["**/.turbo/{*.log,cookies,daemon,preferences,runs}", "turborepo"]),
    tool(&["nx"]).is(&[RunsScripts, KeepsDaemon]),
    test_runner(&["playwright", "playwright-core"])
        .is(&[IgnoresStdin, HasSubcommands])
        .when(&[(Verifies, |args| args.starts_with(&["test"]))])
        .helped_by(|name, _| name.starts_with("process") || name.starts_with("worker"))
        .walks(Walk::Stats(1))
        .noise(&["playwright-transform-cache*", ".last-run.json"])
        .keeps(&Record { paths: &[".last-run.json"], signs: &["--last-failed", "last-run.json"], letter: None })
        .products(&["test-results", "playwright-report", "blob-report"]),
    linter(&["biome"], u32::MAX)
        .is(&[Lints, IgnoresStdin, MeasuresTerminal, ChecksDocuments])
        .product_options(&["--reporter-file"])
        .noise(&["**/.cache/biome"]),
    Tool::named(&["markdownlint"]).is(&[Lints]).when(&[(ReadsStdin, |args| args.has(&["-s"]))]).reads(&Files {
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
