//! Commands that are never stored, and calls that would cost the tracer much.

use crate::support::Decision::{Bypass, Hit, Miss};
use crate::support::{CONFIG, Project};

#[test]
fn a_command_that_is_never_stored_runs_bare_at_growing_intervals_and_stops_warning() {
    let p = Project::new();
    p.tool("check", "[ -e quiet ] || echo x >>log");
    let ran = p.sh("for i in $(seq 29); do ralph-cache run -v -- check; done");
    let observed: Vec<_> = (1..).zip(ran.decisions()).filter(|(_, it)| *it != Bypass).map(|(call, _)| call).collect();
    assert_eq!((observed, ran.warnings().len(), p.read("log").len()), (vec![1, 2, 3, 12, 29], 3, 58));
    p.sh("ralph-cache explain -- check").shows("backing off").shows("it changed log");
    p.sh("ralph-cache stats").shows("24 calls of check ran bare").shows("29 runs of check, because it changed log");
    let ran = p.sh("touch quiet; for i in $(seq 34); do ralph-cache run -v -- check; done");
    assert_eq!(ran.decisions()[31..], [Bypass, Miss, Hit]);
}

#[test]
fn a_new_config_flag_or_script_ends_the_rest_at_once() {
    for (change, line) in [
        (format!("echo 'outputs: [made]' >{CONFIG}"), "./check"),
        (String::new(), "--output made -- ./check"),
        ("echo '#!/bin/sh' >check".into(), "./check"),
    ] {
        let p = Project::new();
        p.script("check", "echo x >made").ok("for i in 1 2 3; do ralph-cache run -- ./check; done");
        p.run("./check").bypassed("backing off");
        p.ok(&change).stores(line);
    }
}

#[test]
fn a_path_that_is_too_long_is_no_input() {
    let p = Project::new();
    p.tool("check", &format!("! test -e {}", "absent/".repeat(10_000))).stores("check");
    p.ok("mkdir absent").run("check").hit();
}
