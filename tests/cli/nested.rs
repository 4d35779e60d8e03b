//! ralph-cache calls inside an observed run.

use crate::support::{CONFIG, Project};

#[test]
fn a_nested_call_becomes_its_command() {
    let p = Project::new();
    p.write("a", "1")
        .script("verify.sh", "ralph-cache run -v -- cat a; ralph-cache each -v a -- cat")
        .stores("./verify.sh");
    assert_eq!(p.passes(), 1);
    p.write("a", "2").misses("./verify.sh", "a changed").prints("22");
}

#[test]
fn the_outer_entry_inherits_what_a_nested_call_declares() {
    let p = Project::new();
    p.write(CONFIG, "{ignore_inputs: ['docs/**'], env: {ignore: [LEVEL]}}").write("docs/x", "1").write("sub/a", "");
    p.script(
        "verify.sh",
        "cd sub; ralph-cache run --input '../docs/*' --input-mtime a --input-exists b --env LEVEL -- cat a ../docs/x",
    );
    p.stores("./verify.sh");
    for (change, reason) in [
        ("echo 2 >docs/x", "docs/x changed"),
        ("touch docs/y", "docs/y appeared"),
        ("touch -d @1 sub/a", "sub/a changed"),
        ("touch sub/b", "sub/b appeared"),
    ] {
        p.ok(change).misses("./verify.sh", reason);
        p.run("./verify.sh").hit();
    }
    p.set("LEVEL", "2").misses("./verify.sh", "variable LEVEL changed");
}

#[test]
fn a_nested_call_that_wants_fresher_results_keeps_the_outer_one_from_being_stored() {
    let p = Project::new();
    p.write("other.yml", "");
    for (inner, flag) in [
        ("ralph-cache run --force-fresh", "--force-fresh"),
        ("RALPH_CACHE_FORCE_FRESH=1 ralph-cache run", "--force-fresh"),
        ("unset CACHE_MODE; ralph-cache run --force-fresh", "--force-fresh"),
        ("ralph-cache run --ttl 1h", "--ttl"),
        ("ralph-cache run --cache-mode record", "--cache-mode record"),
        ("CACHE_MODE=off ralph-cache run", "--cache-mode off"),
        ("ralph-cache run --cache-scope read", "a --cache-scope without verify"),
        ("ralph-cache run --scope llm_ro", "--scope llm_ro"),
        ("ralph-cache run --config other.yml", "another config, other.yml"),
    ] {
        p.run(&format!("sh -c '{inner} -- echo ran'")).prints("ran\n").warns(&format!("call inside it has {flag}"));
    }
    p.run("--ttl 1h -- sh -c 'ralph-cache run --ttl 1h -- true'").warns("call inside it has --ttl");
    assert_eq!(p.passes(), 0);
}

#[test]
fn settings_that_a_nested_call_only_inherits_do_not_count() {
    let p = Project::new();
    p.set("RALPH_CACHE_TTL", "1h").set("CACHE_SCOPE", "verify").set("CACHE_MODE", "off");
    p.write("c.yml", "").set("CACHE_CONFIG", p.path("c.yml"));
    p.stores("--cache-mode use -- sh -c 'ralph-cache run -- cat c.yml'");
}

#[test]
fn a_nested_call_declares_its_inputs_in_the_default_mode_too() {
    let p = Project::new();
    p.unset("CACHE_MODE").script("check", "ralph-cache run --input-exists flag -- true");
    p.stores("--cache-mode use -- ./check").write("flag", "").misses("--cache-mode use -- ./check", "flag appeared");
}

#[test]
fn what_a_nested_call_names_is_not_waived_and_is_compared_by_its_scope() {
    let p = Project::new();
    p.write(CONFIG, "ignore_inputs: [f]").write("f", "ok").script("named", "ralph-cache run -- grep -q ok f");
    p.stores("./named").write("f", "no").misses("./named", "f changed").exits(1);
    p.write("g", "ok").script("timed", "ralph-cache run --scope read -- grep -q ok g");
    p.stores("./timed").ok("touch -d @1 g").misses("./timed", "g changed");
}

#[test]
fn a_config_that_appears_for_a_nested_call_ends_the_hits() {
    let p = Project::new();
    p.ok("git init -q sub").script("check", "cd sub && ralph-cache run -- true").stores("./check");
    p.write(&format!("sub/{CONFIG}"), "non_cacheable_tools: ['true']");
    p.misses("./check", "appeared").warns("another config");
}
