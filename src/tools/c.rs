//! C and C++, and the build systems that came with them.

use super::tool::Trait::*;
use super::tool::{Record, StateDir, Tool, Words};

const SOURCES: Words = &["c", "h", "cc", "cpp", "cxx", "hh", "hpp", "s", "S"];

/// The compiler writes down what an object depends on, and make reads that in its next run.
const DEPENDENCY_FILES: Words = &["*.d"];

const BUILD_DIR: StateDir = StateDir {
    marker: "CMakeCache.txt",
    companion: None,
    usual: None,
    source_marker: Some("CMakeLists.txt"),
    variable: None,
};

#[rustfmt::skip]
const COMPILERS: Words = &[
    "cc", "c++", "gcc", "g++", "clang", "clang++", "gcc-*", "g++-*", "clang-1*", "clang-2*", "*-gcc", "*-g++",
    "cc1", "cc1plus", "collect2", "as", "ld", "ld.*", "*-as", "*-ld",
];

pub const TOOLS: &[Tool] = &[
    Tool::named(COMPILERS)
        .is(&[Overwrites, IgnoresStdin, Verifies])
        .sources(SOURCES)
        .state(DEPENDENCY_FILES)
        .produces(),
    Tool::named(&["ar", "ranlib", "*-ar", "*-ranlib"]).is(&[UpdatesProducts, Verifies]).produces(),
    Tool::named(&["make", "gmake"])
        .is(&[MindsTimes, UpdatesProducts, RunsScripts])
        .fresh_with(&["-B"])
        .state(DEPENDENCY_FILES),
    Tool::named(&["ninja"]).is(&[MindsTimes, UpdatesProducts, IgnoresStdin]).state(&[
        ".ninja_log",
        ".ninja_deps",
        ".ninja_lock",
    ]),
    // With make or ninja and their recipes, down to a program of the project's own.
    Tool::named(&["cmake"])
        .is(&[MindsTimes, IgnoresStdin])
        .when(&[(Verifies, |args| args.starts_with(&["--build"]) && !args.has_prefix(&["--target", "-t"]))])
        .helped_by(|name, _| name != "ctest")
        .state_in(&BUILD_DIR)
        .products(&["build"]),
    Tool::named(&["ctest"])
        .is(&[IgnoresStdin, Verifies])
        // Its log, and the timings by which it orders tests.
        .noise(&["**/Testing/Temporary"])
        .keeps(&Record {
            paths: &["LastTestsFailed*.log", "CTestCheckpoint.txt", "**/Testing/Temporary"],
            signs: &[],
            letter: None,
        })
        .product_options(&["--output-junit", "--output-log", "-O"]),
];

/// Symbols and libraries of the sanitizers that look for leaks at exit, by tracing their own process.
pub const LEAK_CHECKERS: Words = &["__asan_init", "__lsan_init", "__hwasan_init", "liblsan.so"];

/// The variables, and the word in them, that turn that off.
pub const NO_LEAK_CHECK: (Words, &str) = (&["ASAN_OPTIONS", "LSAN_OPTIONS"], "detect_leaks=0");
