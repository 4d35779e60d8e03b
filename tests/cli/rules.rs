//! `rules`

use crate::support::Decision::Miss;
use crate::support::Project;

const FILE: &str = "rules/AC.rules";
const RULES: &str = r#"# A comment
[Count]
mode=auto
gate=block
desc=No TODO
cmd=grep -c TODO a.txt
expect_stdout=0
[Exit]
cmd="test -e gone || exit 3"
expect_exit=3

[Regex]
gate=warn
cmd=printf 'x\r\n'; cat b.txt
# between
expect_stdout_regex='^v[[:digit:]]+\.[0-9]{1,2}$'

[Quotes]
cmd="echo" "a=b  "
expect_stdout="a=b"

[Later]
gate=ignore
cmd=false

[Eyes]
mode=manual
gate=warn
instructions=Look at it
"#;

fn project() -> Project {
    let p = Project::new();
    p.write(FILE, RULES).write("a.txt", "fine\n").write("b.txt", "v1.2\r\n");
    p
}

fn verdicts(p: &Project, mode: &str) -> (i32, String) {
    let ran = p.sh(&format!("ralph-cache rules --cache-mode {mode}"));
    (
        ran.code,
        ran.text().replace(" (cached)", "").lines().filter(|line| line.starts_with('[')).collect::<Vec<_>>().join(" "),
    )
}

#[test]
fn verdicts_are_the_same_with_the_cache_as_without_through_edits() {
    let p = project();
    for (edit, code, expected) in [
        ("", 0, "[PASS] Count [PASS] Exit [PASS] Regex [PASS] Quotes [SKIP] Later [WARN] Eyes"),
        ("echo TODO >a.txt", 1, "[FAIL] Count [PASS] Exit"),
        ("rm a.txt", 1, "[FAIL] Count"),
        ("echo fine >a.txt; echo v1.234 >b.txt", 0, "[PASS] Count [PASS] Exit [WARN] Regex"),
        ("touch gone", 1, "[FAIL] Exit"),
        ("echo '# Eyes=no' >rules/MANUAL_APPROVALS.rules; rm gone", 0, "[WARN] Eyes"),
        ("echo 'Eyes=2026-01-01 fine' >>rules/MANUAL_APPROVALS.rules", 0, "[PASS] Eyes"),
        ("sed -i.bak s/exit=3/exit=4/ rules/AC.rules", 1, "[FAIL] Exit"),
    ] {
        let bare = verdicts(p.ok(edit), "off");
        assert!(bare.0 == code && bare.1.contains(expected), "{edit}: {bare:?}");
        assert_eq!([verdicts(&p, "use"), verdicts(&p, "use")], [bare.clone(), bare], "{edit}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn editing_one_rule_reruns_that_rule() {
    let p = project();
    p.ok("ralph-cache rules").write(FILE, RULES.replace("No TODO", "None").replace("a=b", "c")).commit();
    let ran = p.sh("ralph-cache rules -v -j 2");
    assert_eq!(
        ran.shows("[PASS] Count (cached)\n[PASS] Exit (cached)\n[PASS] Regex (cached)\n[PASS] Quotes\n").count(Miss),
        1
    );
}

#[test]
fn what_did_not_hold_is_shown() {
    let p = project();
    p.write("a.txt", "TODO\nTODO\n");
    let ran = p.sh("ralph-cache rules");
    ran.shows("[FAIL] Count\n  No TODO\n  expected stdout: 0\n  actual: 2\n")
        .shows("instructions: Look at it")
        .shows("3 passed");
    let report = p.json("rules --json");
    assert_eq!(report["rules"][0]["mismatches"][0]["actual"], "2");
    assert_eq!((&report["rules"][1]["cached"], &report["summary"]["fail"]), (&true.into(), &1.into()));
}

#[test]
fn a_malformed_stanza_is_a_failure_with_its_place() {
    let p = project();
    for (text, cause) in [
        ("[A]\ncmd=true\nexpect_stdot=1", "AC.rules:3: unknown key 'expect_stdot'; did you mean 'expect_stdout'?"),
        ("[A]\ngate=warn", "AC.rules:1: [A] has no cmd"),
        ("[A]\ncmd=true\n\nexpect_stdout=1", "AC.rules:4: expected an [id] line"),
        ("[A\ncmd=true", "AC.rules:1: expected an [id] line"),
        ("[A]\ncmd=true \\\n  && false", "AC.rules:3: expected key=value"),
        ("[A]\ncmd=false\ncmd=true", "AC.rules:3: 'cmd' is given twice"),
        ("[A]\nmode=robot\ncmd=true", "AC.rules:2: mode is 'robot'"),
        ("[A]\ncmd=true\nexpect_exit=x", "AC.rules:3: expect_exit is 'x'"),
    ] {
        p.write(FILE, format!("{text}\n\n[Next]\ncmd=true\n"))
            .sh("ralph-cache rules")
            .exits(1)
            .warns(cause)
            .shows("[FAIL]")
            .shows("[PASS] Next");
    }
    p.write(FILE, "[A]\ncmd=true\nexpect_stdout_regex=(").sh("ralph-cache rules").exits(1).shows("[FAIL] A");
    p.write(FILE, "# nothing").sh("ralph-cache rules").exits(1).warns("has no rules");
    p.sh("ralph-cache rules missing").exits(1).warns("missing: No such file");
}

#[test]
fn outer_quotes_are_dropped_whatever_is_inside() {
    let p = project();
    p.write("json", "{\"a\": 1} x\n").write(
        FILE,
        r#"[A]
cmd="cut -d" " -f1,2 json"
expect_stdout="{"a": 1}"
expect_stdout_regex=""a": 1"
"#,
    );
    p.sh("ralph-cache rules").exits(0);
    p.write(FILE, "[A]\ncmd=echo the finding; false").sh("ralph-cache rules").shows("stdout: the finding");
}

#[test]
fn editors_encodings_are_ordinary() {
    let p = project();
    let expected = verdicts(&p, "use");
    let windows = format!("\u{feff}{}", RULES.replace('\n', "\r\n"));
    for bytes in [windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), windows.into_bytes()] {
        assert_eq!(verdicts(p.write(FILE, bytes), "use"), expected);
    }
}
