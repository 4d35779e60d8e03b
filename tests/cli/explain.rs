//! `explain`. Most other tests check its reasons too, through `Project::misses`.

use crate::support::{Project, STORE};

#[test]
fn it_runs_and_writes_nothing() {
    let p = Project::new();
    p.sh("ralph-cache explain -- touch made").exits(1).shows("no stored pass");
    p.sh("ls").prints("");
    p.write("a", "x").stores("grep x a");
    let state = || p.sh(&format!("cksum {STORE}*")).stdout;
    let before = state();
    p.ok("touch a; sleep 0.05").sh("ralph-cache explain -- grep x a").exits(0).shows("HIT");
    assert_eq!(before, state());
    p.sh("echo kept | { ralph-cache explain -- cat >/dev/null; cat; }").prints(if cfg!(target_os = "linux") {
        "kept\n"
    } else {
        ""
    });
}

#[test]
fn it_shows_settings_with_their_origins_and_every_difference() {
    let p = Project::new();
    p.write("a", "1").write("b", "1").set("AGENT_NAME", "ann").stores("--scope verify -- cat a b");
    p.write("a", "2").ok("rm b").shift_entries("-2 hours");
    let report = p.json("explain --json --inputs --ttl 1h --phase plan --scope verify -- cat a b");
    let setting = |name: &str| {
        let found = report["settings"].as_array().unwrap().iter().find(|setting| setting["name"] == name).unwrap();
        format!("{} {}", found["value"].as_str().unwrap(), found["origin"].as_str().unwrap())
    };
    assert_eq!(
        ["mode", "agent", "ttl", "scopes"].map(setting),
        ["use CACHE_MODE", "ann AGENT_NAME", "1h --ttl", "verify,read default"]
    );
    assert_eq!(
        report["reasons"],
        serde_json::json!(["a changed", "b was removed", "the entry expired: its age is 2h"])
    );
    assert_eq!(
        (&report["guard"], &report["scope_reason"]),
        (&"verify is allowed in phase PLAN".into(), &"--scope".into())
    );
    assert!(report["inputs"].as_array().unwrap().contains(&serde_json::json!({"path": "a", "comparator": "digest"})));
}

#[test]
fn it_names_each_other_part_of_the_key() {
    let p = Project::new();
    p.stores("true").misses("--scope read -- true", "the scope changed");
    p.stores("echo").misses("--input-exists x -- echo", "the declared inputs");
    p.stores("echo 1").sh("umask 077; ralph-cache explain -- echo 1").exits(1).shows("the umask");
    p.misses("--cache-mode record -- true", "mode record always runs");
    p.sh("ralph-cache explain --force-fresh -- true").exits(1).shows("force-fresh is set");
    p.sh("ralph-cache explain --cache-mode off -- true").exits(1).shows("CACHE_MODE=use");
    if p.is_observed() {
        p.stores("echo 2").misses("--no-observe -- echo 2", "observation was switched");
        p.run("ralph-cache explain -- true").shows("an outer ralph-cache observes this call");
    }
}
