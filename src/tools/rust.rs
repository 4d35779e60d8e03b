//! Rust.

use super::tool::Trait::*;
use super::tool::{BuildDir, Tool};

pub const TOOLS: &[Tool] = &[
    Tool::named(&["cargo", "cargo-clippy", "clippy-driver"])
        .is(&[MeasuresTerminal])
        .caches(&[".global-cache", ".global-cache-journal"])
        .builds(&[".package-cache", ".package-cache-mutate"])
        .builds_in(BuildDir { name: "target", manifest: "Cargo.toml", variable: "CARGO_TARGET_DIR" }),
    Tool::named(&["rustc"]).is(&[MeasuresTerminal, Overwrites]),
];
