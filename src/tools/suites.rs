//! The test runners whose files each get a pass, and the adapter that is loaded into them.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

use super::args::{Args, is_any};
use super::command::Command;
use super::tool::{Trait, Words};

macro_rules! scripts {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../adapters/", $name)))),*] };
}

/// Names and texts. The first is the one that node loads.
pub const ADAPTER: [(&str, &str); 9] = scripts!(
    "preload.cjs",
    "channel.cjs",
    "suite.cjs",
    "vitest.cjs",
    "jest.cjs",
    "jest-console.cjs",
    "ts-jest.cjs",
    "watch.cjs",
    "askers.cjs"
);

/// Tells the adapter who watches the run, and where ralph-cache listens.
pub const CHANNEL_VARIABLE: &str = "RALPH_CACHE_SUITES";
pub const PRELOAD_VARIABLE: &str = "NODE_OPTIONS";

/// Among a runner's variables, this stands for all its arguments.
pub const ARGUMENTS: &str = "process.argv";

/// Whether this code may ask which files the runner was told to run.
pub fn reads_arguments(code: &[u8]) -> bool {
    #[rustfmt::skip]
    const SIGNS: Words = &[
        "argv", "parseArgs", "getPaths", "testPathPattern", "testPathPatterns", "filenamePattern", "nonFlagArgs",
        "vitest.projects", "selectProjects",
    ];
    SIGNS.iter().any(|sign| crate::base::text::has_word(code, sign.as_bytes()))
}

/// The value of `PRELOAD_VARIABLE` that loads the adapter in `dir` too.
pub fn with_adapter(mut options: OsString, dir: &str) -> OsString {
    let option = format!(" --require {}", serde_json::Value::from(format!("{dir}/{}", ADAPTER[0].0)));
    if !crate::base::text::contains(&options, &option) {
        options.push(option);
    }
    options
}

/// Whether a runner may be among what it starts. A command that is not known may start anything.
pub fn may_start(command: &Command) -> bool {
    !command.is_known() || command.is_any(&[Trait::RunsTestFiles, Trait::RunsScripts, Trait::Shell])
}

/// The same reasons as the adapter gives, for the options that a command line shows before any run.
#[rustfmt::skip]
const OBSTACLES: &[(Words, &str)] = &[
    (&["--coverage", "--coverage.enabled", "--collectCoverage"], "coverage needs every file"),
    (&["--outputFile", "--json"], "a report needs every file"),
    (&["-u", "--update", "--updateSnapshot"], "snapshots are being updated"),
    (&["--bail"], "--bail stops at the first failure"),
    (&["--shard"], "it runs a shard"),
    (&["-t", "--testNamePattern"], "a filter chooses among the tests of a file"),
    (&["--no-isolate"], "its files are not isolated from each other"),
];

pub fn obstacle(runner: &Command) -> Option<&'static str> {
    let is_given = |option: &&str| {
        let values: Vec<_> = Args(runner.args()).values_of(option).collect();
        (runner.has(&[option]) || !values.is_empty()) && !values.iter().any(|value| is_any(value, &["false", "0"]))
    };
    OBSTACLES.iter().find(|(options, _)| options.iter().any(is_given)).map(|(_, reason)| *reason)
}

const SCRIPTS: Words = &["mjs", "js", "mts", "ts", "jsx", "tsx", "cjs", "cts", "json"];

/// A resolver or a compiler reads it once, for all the modules below it.
pub fn is_manifest(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name == "package.json"
        || (name.ends_with(".json") && (name.starts_with("tsconfig") || name.starts_with("jsconfig")))
}

/// As the adapter has it.
pub fn is_installed(path: &Path) -> bool {
    path.iter().any(|name| name == "node_modules")
}

pub fn is_snapshot(path: &Path) -> bool {
    path.iter().any(|name| name == "__snapshots__")
}

pub fn is_script(path: &Path) -> bool {
    path.extension().is_some_and(|it| is_any(it, &SCRIPTS[..SCRIPTS.len() - 1]) || is_any(it, &["vue", "svelte"]))
}

/// What native code may read in each directory above a module.
#[rustfmt::skip]
pub const ABOVE_MODULES: Words = &[
    "package.json", "tsconfig.json", "jsconfig.json", ".swcrc", ".browserslistrc", "node_modules",
    "node_modules/.package-lock.json", "node_modules/.modules.yaml", "node_modules/.yarn-integrity",
    "node_modules/.yarn-state.yml", "node_modules/.pnpm/lock.yaml",
];

pub fn is_module(path: &Path) -> bool {
    is_script(path) || (path.extension().is_some_and(|it| it == "json") && !is_manifest(path) && !is_installed(path))
}

/// The name by which an import reaches it, whatever directory and extension the resolver adds. On macOS, whose file systems
/// ignore case, it is in small letters.
pub fn import_names(module: &Path) -> Option<String> {
    let names: Vec<_> = module.iter().map(OsStr::to_string_lossy).collect();
    let package = names.iter().rposition(|name| name == "node_modules").map(|at| &names[at + 1..]);
    let package = package.and_then(|inner| inner.iter().find(|name| !name.starts_with('@')));
    let stem = |name: &str| {
        name.trim_start_matches(['.', '_', '#', '~', '$']).split('.').next().unwrap_or_default().to_owned()
    };
    let own = package
        .map(|name| stem(name))
        .or_else(|| names.iter().rev().map(|name| stem(name)).find(|stem| stem != "index"));
    // By default no resolver adds one of these.
    let is_prose =
        |end: &&str| names.last().and_then(|name| name.split('?').next()).is_some_and(|it| it.ends_with(end));
    let mark = test_mark(module).or([".md", ".txt", ".log"].into_iter().find(is_prose)).filter(|_| package.is_none());
    own.map(|name| if cfg!(target_os = "macos") { name.to_lowercase() } else { name } + mark.unwrap_or_default())
}

/// What shows in a file's name that it belongs to a test.
pub fn test_mark(path: &Path) -> Option<&'static str> {
    let name = path.file_name()?.to_string_lossy();
    [".test", ".spec", ".snap"].into_iter().find(|mark| name.split('.').skip(1).any(|part| part == &mark[1..]))
}

/// The links by which the modules in `dir` find packages.
pub fn package_links(dir: &Path) -> Vec<PathBuf> {
    let inner =
        |dir: PathBuf| fs::read_dir(dir).into_iter().flatten().flatten().map(|it| it.path()).collect::<Vec<_>>();
    let is_scope = |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"@"));
    let packages =
        inner(dir.join("node_modules")).into_iter().flat_map(|it| if is_scope(&it) { inner(it) } else { vec![it] });
    packages.filter(|it| it.is_symlink()).collect()
}

/// The strings of a manifest that could be paths.
fn words_of(text: &str) -> impl Iterator<Item = &str> {
    let is_prose = |word: &str| word.contains([' ', ',']) && !word.starts_with('.') && !word.ends_with(".json");
    text.split('"').filter(move |word| !word.is_empty() && !word.contains(['\n', '*', ':']) && !is_prose(word))
}

/// What a manifest may send a resolver to, whether it is there or not.
pub fn modules_named_in(text: &str) -> impl Iterator<Item = PathBuf> {
    words_of(text).filter(|word| word.starts_with("./") || is_script(word.as_ref())).map(PathBuf::from)
}

pub fn is_stylesheet(path: &Path) -> bool {
    path.extension().is_some_and(|it| is_any(it, &["css", "scss", "sass", "less", "styl", "pcss"]))
}

/// What a config or a stylesheet may have a resolver of its own look for, and do without.
pub fn paths_named_in(text: &str) -> impl Iterator<Item = PathBuf> {
    let urls = text.split("url(").skip(1).filter_map(|it| it.split([')', '?', '#']).next());
    let relative = text.split(['"', '\'', '`']).filter(|word| word.starts_with("./") || word.starts_with("../"));
    let words = urls.chain(relative).map(|word| word.trim_matches([' ', '"', '\'']));
    words.filter(|word| !word.is_empty() && !word.contains([':', '*', '\n'])).map(PathBuf::from)
}

/// Where a request for a config may lead among `packages`: to that path, or to any that its package's manifest names.
fn in_package(packages: &Path, request: &str) -> Vec<PathBuf> {
    let slash = request.match_indices('/').nth(usize::from(request.starts_with('@')));
    let (name, inner) = slash.map_or((request, ""), |(at, _)| (&request[..at], &request[at + 1..]));
    let manifest = packages.join(name).join("package.json");
    let text = crate::base::text::read(&manifest).unwrap_or_default();
    let named = text.split('"').filter(|word| word.ends_with(".json") || word.ends_with("/*"));
    let named = named.map(|word| manifest.with_file_name(word.replace('*', inner.trim_end_matches(".json"))));
    named.chain([packages.join(request), manifest.clone()]).collect()
}

/// The configs that a compiler's config at `path` may extend or refer to. Most do not exist.
pub fn configs_named_in(path: &Path, text: &str) -> Vec<PathBuf> {
    let dir = path.parent().filter(|_| !path.ends_with("package.json"));
    let starts = |dir: &Path, word: &str| match word.starts_with('.') {
        true => vec![dir.join(word)],
        false => dir
            .ancestors()
            .flat_map(|dir| in_package(&dir.join("node_modules"), word))
            .chain([dir.join(word)])
            .collect(),
    };
    let starts = dir.into_iter().flat_map(|dir| words_of(text).flat_map(move |word| starts(dir, word)));
    let files = starts.flat_map(|it| [it.join("tsconfig.json"), it.with_added_extension("json"), it]);
    files.filter(|file| file.extension().is_some_and(|it| it == "json")).collect()
}
