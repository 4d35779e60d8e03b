//! The config file, as people write and save it.

use std::fs;

use crate::support::{CONFIG, Project, source};

#[test]
fn init_writes_the_sample_once() {
    let p = Project::new();
    p.sh("ralph-cache init").exits(0).shows(CONFIG);
    assert_eq!(p.read(CONFIG), fs::read_to_string(source("config/config.yml")).unwrap());
    p.run("true").calm().missed("");
    p.write(CONFIG, "# mine").sh("ralph-cache init").shows("already exists");
    assert_eq!(p.read(CONFIG), "# mine");
}

#[test]
fn spellings_of_one_config_share_a_key() {
    let p = Project::new();
    let text = "non_cacheable_tools: [a, b]\ncache_settings:\n  enabled: yes\n";
    p.write(CONFIG, text).stores("true");
    let utf16 = |to_bytes: fn(u16) -> [u8; 2], text: String| text.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>();
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        utf16(u16::to_le_bytes, format!("\u{feff}{text}")),
        utf16(u16::to_be_bytes, text.into()),
        b"---\nenv:\nwarm:\ncache_settings: {verbose: On}\nnon_cacheable_tools:\n- b\n- 'a' # why\n".into(),
        b"<<: {non_cacheable_tools: [c], max_size_mb: 2_56}\nnon_cacheable_tools: [&a a, b, *a, ~]\ncache_settings: {<<: [{verbose: true}]}\n---\n".into(),
    ] {
        p.write(CONFIG, bytes).run("true").hit().calm();
    }
    assert!(p.sh("ralph-cache run -- true").stderr.starts_with("[CACHE_HIT]"), "verbose is read");
    p.write(CONFIG, "").stores("true").ok(&format!("rm {CONFIG}")).run("true").hit();
}

#[test]
fn a_wrong_config_warns_with_file_line_and_cause_and_the_command_runs() {
    let p = Project::new();
    for (text, warning) in [
        (
            "\nmax_cache_age_hours: soon",
            "config.yml:2: max_cache_age_hours: expected a number of hours, 0 or more, found 'soon'",
        ),
        ("audit_rate: 2", "config.yml:1: audit_rate"),
        ("cache_settings:\n  check_git_sha: maybe", "config.yml:2: check_git_sha: expected one of true, false, auto"),
        ("non_cacheable_tools: deploy", "expected a list"),
        ("a: 1\nenv: [", "config.yml:2"),
        ("audit_rate: 0\naudit_rate: 1", "config.yml:2"),
        ("ignore_inputs: [**/*.md]", "needs quotes"),
        ("a: 1\n---\nb: 2", "more than one YAML document"),
        ("warm: [{files: a}]", "needs `run"),
        ("checks: &a [*a]", "inside its own anchor"),
        ("? [a]\n: b", "a key must be text"),
        ("<<: a", "takes a mapping"),
        (&format!("checks: {}{}", "[".repeat(99), "]".repeat(99)), "too deeply nested"),
        (
            &(1..30).fold("a0: &a0 [x]".into(), |all: String, n| format!("{all}\na{n}: &a{n} [*a{0}, *a{0}]", n - 1)),
            "20,000",
        ),
    ] {
        p.write(CONFIG, text).run("echo ran").prints("ran\n").bypassed("the config cannot be used").warns(warning);
    }
    p.run("--config missing.yml -- true").exits(0).warns("missing.yml");
    p.ok(&format!("ln -sf moved.yml {CONFIG}")).run("true").bypassed("the config cannot be used").warns("No such file");
    assert_eq!(p.passes(), 0);
}

#[test]
fn a_word_that_looks_like_a_number_stays_as_it_is_spelt() {
    let p = Project::new();
    p.write(CONFIG, "warm: [{run: [echo, 3.10, 0x10, True]}]").ok("ralph-cache warm");
    p.run("echo 3.10 0x10 True").hit();
}

#[test]
fn an_unknown_key_warns_with_the_nearest_and_caching_goes_on() {
    let p = Project::new();
    p.write(CONFIG, "max_cache_age_hour: 1").stores("true");
    p.run("true").warns("config.yml:1: unknown key 'max_cache_age_hour'; did you mean 'max_cache_age_hours'?");
    p.write(CONFIG, "enabled: false").run("true").warns("did you mean 'cache_settings.enabled'?");
}

#[test]
fn an_edit_counts_at_once_even_if_size_and_mtime_stay() {
    let p = Project::new();
    let edit = |tool| p.write(CONFIG, format!("non_cacheable_tools: [{tool}]")).ok(&format!("touch -d @1 {CONFIG}"));
    for _ in 0..2 {
        edit("ohce").run("echo a").exits(0);
        p.run("echo a").hit();
        edit("echo").run("echo a").bypassed("non_cacheable_tools");
    }
}

#[test]
fn enabled_false_is_mode_off() {
    let p = Project::new();
    p.write(CONFIG, "cache_settings: {enabled: no}").run("true").bypassed("enabled is false");
    p.sh("ls -A artifacts/*").prints("config.yml\n");
}
