//! Go.

use super::args::Args;
use super::tool::Trait::*;
use super::tool::{StateDir, Tool, Walk, Words};

const SOURCES: Words = &["go", "s", "c", "h", "cc", "cpp", "syso", "mod", "sum", "work"];

/// Telemetry's counters, and the build cache's entries, which go by the hash of what made them.
/// `testexpire.txt` is not among these: it is how `go clean -testcache` drops the results of tests.
/// A module's `.info` has only the time of its version, and one is written for each commit that is built.
const NOISE: Words = &[
    "**/cache/download/**/@v/*.info*",
    "**/go/telemetry/{local,upload,upload.token}",
    "**/[0-9a-f][0-9a-f]/????????????????????????????????*-[ad]",
    "**/go-build/{README,[0-9a-f][0-9a-f]}",
    "trim.txt",
];

pub const TOOLS: &[Tool] = &[
    Tool::named(&["go"])
        .is(&[IgnoresStdin, UpdatesProducts, HasSubcommands])
        .fresh_with(&["-count", "--count", "-test.count", "-shuffle", "-test.shuffle", "-a"])
        .options_in(&(&[], Some("GOFLAGS")))
        .when(&[
            (Verifies, |args| args.starts_with_any(&["test", "build"])),
            (Lints, |args| args.starts_with(&["vet"])),
            (StampsRevision, only_checks_that_it_builds),
        ])
        .helped_by(|name, _| {
            ["go", "compile", "link", "asm", "cgo", "vet", "cover", "covdata", "buildid"].contains(&name)
        })
        .sources(SOURCES)
        .walks(Walk::Stats(u32::MAX))
        .noise(NOISE)
        .notes_uses_in(&(&["*-d"], "# test log"))
        .state_in(&StateDir {
            marker: "trim.txt",
            companion: Some("ff"),
            usual: None,
            source_marker: None,
            variable: None,
        })
        .produces_when(|args| args.starts_with(&["build"]))
        .product_options(&["-coverprofile", "--coverprofile", "-o"]),
    Tool::named(&["gofmt"]).is(&[Lints, IgnoresStdin]).sources(SOURCES).walks(Walk::Stats(u32::MAX)).noise(NOISE),
];

/// Given a pattern and no `-o`, it is run for its verdict.
fn only_checks_that_it_builds(args: Args) -> bool {
    let is_pattern = |arg: &std::ffi::OsString| arg.as_encoded_bytes().ends_with(b"...");
    args.starts_with(&["build"]) && args.0.iter().any(is_pattern) && !args.has_prefix(&["-o", "-buildvcs"])
}
