//! Rust.

use super::args::{Args, is_any};
use super::tool::Trait::*;
use super::tool::{StateDir, Tool, Walk};

pub const TOOLS: &[Tool] = &[
    Tool::named(&["cargo", "cargo-clippy", "cargo-fmt", "cargo-nextest"])
        .is(&[MeasuresTerminal, IgnoresStdin, Precompiles, HasSubcommands])
        .when(&[(Verifies, verifies)])
        // A test's binary is none of these, so what it writes in the target directory is no state.
        .helped_by(|name, _| ["rustc", "rustdoc", "clippy-driver"].contains(&name) || name.starts_with("build-script-"))
        .sources(&["rs"])
        .notes_uses_in(&(&["dep-*", "**/build/*/output"], ""))
        .walks(Walk::Stats(u32::MAX))
        .state_in(&StateDir {
            marker: ".rustc_info.json",
            companion: None,
            usual: Some(("target", "Cargo.toml")),
            source_marker: None,
            variable: Some("CARGO_TARGET_DIR"),
        })
        // rustc checks what it finds in `incremental` against the sources' hashes.
        .noise(&[".rustc_info.json", ".cargo-*lock", ".global-cache*", ".package-cache*", "**/incremental/*-*/s-*"]),
    // With the linker and all that this starts.
    Tool::named(&["rustc", "clippy-driver"])
        .is(&[MeasuresTerminal, Overwrites])
        .helped_by(|_, _| true)
        .sources(&["rs"])
        .produces(),
    Tool::named(&["build-script-*"]).helped_by(|_, _| true),
    Tool::named(&["rustdoc"]).is(&[MeasuresTerminal, Overwrites]).helped_by(|name, _| name == "rustc"),
    Tool::named(&["rustfmt"]).is(&[Lints, MeasuresTerminal, IgnoresStdin]),
];

fn verifies(args: Args) -> bool {
    let subcommand = args
        .0
        .iter()
        .find(|word| !word.as_encoded_bytes().starts_with(b"-") && !word.as_encoded_bytes().starts_with(b"+"));
    subcommand
        .is_some_and(|word| is_any(word, &["test", "t", "clippy", "check", "c", "build", "b", "fmt", "nextest", "doc"]))
}
