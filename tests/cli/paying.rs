//! A check is traced only while that pays, and a rerun that is meant is a rerun.

use crate::support::Decision::{Bypass, Hit, Miss};
use crate::support::{CONFIG, Project};

/// `check` makes so many file calls that tracing slows it greatly. Its account ends overdrawn.
fn overdrawn() -> Project {
    let p = Project::new();
    p.tool("check", "cat source; bash -c 'for ((n = 0; n < 5000; n++)); do [ -e source ]; done'");
    let mut calls = (0..60).map(|n| p.write("source", n.to_string()).run(&format!("check {n}")));
    let traced = calls.position(|ran| ran.decisions() == [Bypass]);
    assert!(traced >= Some(3), "{traced:?}");
    p
}

#[test]
fn a_check_that_is_never_repeated_comes_to_run_bare_until_it_is_repeated() {
    let p = overdrawn();
    p.write("source", "new").sh("ralph-cache explain -- check other").shows("has cost more time than hits have saved");
    p.run("--cache-mode record -- check").missed("record");
    p.run("check").hit();
    p.sh("ralph-cache stats").shows("By check").shows("added").shows("----");
    assert!(p.json("stats --json")["by_check"]["check"]["added_ms"].as_u64() > Some(0));

    let p = overdrawn();
    let has_hit = (0..3).any(|n| {
        p.write("source", format!("twice {n}"))
            .ok("sleep 0.03; for _ in 1 2 3 4 5 6; do ralph-cache run -- check; done")
            .run("check")
            .is_hit()
    });
    assert!(has_hit);
}

#[test]
fn statistics_tell_one_script_from_another() {
    let p = Project::new();
    p.tool("npm", "").stores("npm test").stores("npm test -- a").stores("npm run lint");
    let stats = p.json("stats --json");
    let hits = |list: &str, name: &str| stats[list][name]["hits"].as_u64();
    assert_eq!(
        [hits("by_check", "npm test"), hits("by_check", "npm run lint"), hits("by_tool", "npm")],
        [2, 1, 3].map(Some)
    );
}

#[test]
fn a_run_is_stored_although_its_reader_left_early() {
    let p = Project::new();
    p.tool("check", "echo one; echo two").ok("ralph-cache run -- check | head -n 1");
    p.run("check").hit().prints("one\ntwo\n");
}

#[test]
fn a_command_that_asks_for_a_fresh_or_shuffled_run_just_runs() {
    let p = Project::new();
    ["go", "pytest", "jest", "npm"].iter().for_each(|name| _ = p.tool(name, ""));
    for line in [
        "go test -count=1",
        "go test -count 20",
        "go test -shuffle=on",
        "pytest --cache-clear",
        "jest --randomize",
        "npm test -- --no-cache",
    ] {
        p.run(line).bypassed("asks for a fresh or shuffled run");
    }
    p.stores("go test -shuffle=off").write("a", "--no-cache").stores("grep -e --no-cache a");
    p.set("GOFLAGS", "-count=1").run("go test").bypassed("-count=1");
}

#[test]
fn through_a_link_the_third_call_in_a_row_from_one_parent_runs() {
    let p = Project::new();
    p.write(CONFIG, "checks: [check]").tool("check", "");
    let decisions =
        |script: &str| p.write("../loop.sh", script).sh("ralph-cache with -v -- bash ../loop.sh").decisions();
    assert_eq!(decisions("for _ in 1 2 3 4; do check; done"), [Miss, Hit, Bypass, Bypass]);
    assert_eq!(decisions("for _ in 1 2 3; do sh -c 'check; :'; done"), [Hit; 3]);
    assert_eq!(decisions("for _ in 1 2 3; do ralph-cache run -- check; done"), [Hit; 3]);
}
