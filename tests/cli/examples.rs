//! The shipped scripts, and the commands in the README and the docs.

use std::fs;

use crate::support::{Project, source};

/// With a copy of what the examples refer to.
fn checkout() -> Project {
    let p = Project::new();
    p.unset("CACHE_MODE")
        .set("SOURCE", source(""))
        .ok(r#"cp -R "$SOURCE"/{scripts,config,docs,README.md} . && mkdir rules && cp config/AC.rules rules"#)
        .commit();
    p
}

#[test]
#[cfg(target_os = "linux")]
fn the_example_loop_hands_its_flags_to_its_verifier() {
    let p = checkout();
    p.write("rules/AC.rules", "[A]\ncmd=grep -q . README.md\n");
    let run =
        |flags| p.sh(&format!("AGENT_COMMAND='git commit -q --allow-empty -m $RALPH_PHASE' scripts/loop.sh {flags}"));
    run("--iterations 3 --cache-mode=use").exits(0).says("Hits: 2\n  Misses: 1\n").shows("[PASS] A (cached)");
    p.sh("git log --format=%s -3").prints("BUILD\nBUILD\nPLAN\n");
    run("--cache-skip --phase VERIFY").warns("deprecated").says("Hits: 3\n").shows("3 of 3: VERIFY");
    for flags in [
        "",
        "--cache-mode use --force-fresh",
        "--cache-mode use --force-no-cache",
        "--cache-mode use --cache-scope read",
    ] {
        run(flags).exits(0).says("Hits: 0\n");
    }
    run("--cache-mode fast").exits(125).says("off, record, use");
    run("--iterations many").exits(2);
    p.write("README.md", "");
    run("--cache-mode use").exits(1).shows("[FAIL] A");
}

#[test]
fn the_sample_rules_pass_here_and_can_fail() {
    let p = checkout();
    p.sh("scripts/loop.sh --iterations 1").exits(0).shows("0 failed");
    p.write("scripts/bad.sh", "if")
        .write("README.md", "<<<<<<< ours")
        .sh("ralph-cache rules")
        .exits(1)
        .shows("4 failed");
}

#[test]
fn the_inheritance_check_passes_with_hits_and_fails_without() {
    let p = checkout();
    p.sh("scripts/test_cache_inheritance.sh").exits(0).shows("2 hits");
    p.sh("CACHE_MODE=off scripts/test_cache_inheritance.sh").exits(1).says("no hit");
}

/// Blocks marked `bash` must run as written. Those marked `sh` build, install or need a server.
#[test]
#[ignore = "needs shellcheck, markdownlint and sqlite3"]
fn the_commands_in_the_docs_run_as_written() {
    let pages = fs::read_dir(source("docs")).unwrap().map(|page| page.unwrap().path()).chain([source("README.md")]);
    let mut count = 0;
    for text in pages.map(|page| fs::read_to_string(page).unwrap()) {
        let p = checkout();
        p.needs("shellcheck markdownlint sqlite3");
        for block in text.split("```bash\n").skip(1) {
            p.ok(&format!("set -e\n{}", block.split("```").next().unwrap()));
            count += 1;
        }
    }
    assert!(count >= 3);
}
