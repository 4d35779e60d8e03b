#!/usr/bin/env bash
# Fuzzes one of the functions in src/fuzz.rs. Needs cargo-fuzz.
# Usage: fuzz.sh rules|stored_entry|remote_entry|event_log [LIBFUZZER_OPTION]...
#
# The crate is made under target/, because `cargo install --git` refuses a repository that holds a
# second package with binaries.
set -euo pipefail

cd "$(dirname "$0")/.."
name=${1:-}
grep -q "^pub fn $name(" src/fuzz.rs || { sed -n 's/^# Usage/Usage/p' scripts/fuzz.sh >&2 && exit 2; }
mkdir -p target/fuzz
cat >target/fuzz/Cargo.toml <<END
[package]
name = "ralph-cache-fuzz"
edition = "2024"
metadata.cargo-fuzz = true

[dependencies]
libfuzzer-sys = "0.4"
ralph-cache = { path = "../.." }

[[bin]]
name = "$name"
path = "$name.rs"

[workspace]
END
echo "#![no_main] libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ralph_cache::fuzz::$name(bytes));" >"target/fuzz/$name.rs"
RUSTC_BOOTSTRAP=1 exec cargo fuzz run --fuzz-dir target/fuzz "$name" -- "${@:2}"
