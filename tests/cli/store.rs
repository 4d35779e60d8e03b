//! What is found at the store's path, and `clear`.

use std::fs;

use crate::support::{CONFIG, Project, STORE, both_ways, source};

const SHELL_PASSES: &str = "
    CREATE TABLE pass_cache(cache_key TEXT PRIMARY KEY, tool_name TEXT, last_pass_ts TEXT, last_duration_ms INTEGER, meta_json TEXT);
    INSERT INTO pass_cache VALUES ('old', 'true', '2020-01-01T00:00:00', 5, '{}');";
const SHELL_FAILURES: &str = "
    CREATE TABLE fail_log(id INTEGER PRIMARY KEY AUTOINCREMENT, cache_key TEXT NOT NULL, tool_name TEXT NOT NULL,
        ts TEXT NOT NULL, exit_code INTEGER, err_hash TEXT, err_excerpt TEXT);
    INSERT INTO fail_log VALUES (1, 'old', 'lint', '2020-01-01T00:00:00', 2, 'h', 'it broke');";

#[test]
fn the_public_tables_read_as_documented() {
    let p = Project::new();
    p.write("a", "").commit().stores("cat a").run("sh -c 'exit 3'");
    let pass = "SELECT tool_name || ' ' || (meta_json ->> 'scope') || ' ' || (meta_json -> 'inputs' LIKE '%\"a\"%') FROM pass_cache
                WHERE abs(unixepoch(last_pass_ts) - unixepoch()) < 600 AND last_pass_ts LIKE '%T%Z' AND last_duration_ms >= 0";
    assert_eq!(p.query::<String>(pass), "cat read 1");
    assert_eq!(
        p.query::<String>(
            "SELECT tool_name || ': ' || error_msg FROM fail_log WHERE cache_key NOT NULL AND fail_ts LIKE '%Z'"
        ),
        "sh: exit status 3"
    );
    p.db().execute("DELETE FROM pass_cache", []).unwrap();
    p.stores("cat a").ok(&format!("rm {STORE}")).stores("cat a");
}

#[test]
fn a_store_of_the_shell_loops_is_adopted() {
    for schema in [SHELL_PASSES.to_owned(), format!("PRAGMA journal_mode = WAL; {SHELL_PASSES} {SHELL_FAILURES}")] {
        let p = Project::new();
        p.db().execute_batch(&schema).unwrap();
        p.stores("true").run("false").exits(1).calm();
        p.ok("ralph-cache prune");
        assert_eq!(p.passes(), 2);
        let failures = p.sh("ralph-cache log --failures");
        assert_eq!(failures.shows("false").text().contains("it broke"), schema.contains("fail_log"));
    }
}

#[test]
fn a_newer_schema_or_a_foreign_file_is_left_untouched() {
    let p = Project::new();
    p.stores("true").db().execute_batch("PRAGMA user_version = 99").unwrap();
    rusqlite::Connection::open(p.path("other.db")).unwrap().execute_batch("CREATE TABLE mine(x)").unwrap();
    p.write("notes.txt", "my notes");
    for (file, warning) in [(STORE, "newer schema"), ("other.db", "some other file"), ("notes.txt", "some other file")]
    {
        let before = (fs::read(p.path(file)).unwrap(), p.sh("find . -type f | sort").stdout);
        p.run(&format!("--cache-db {file} -- echo ran"))
            .prints("ran\n")
            .bypassed("the store cannot be used")
            .warns(warning);
        for command in ["clear", "prune", "stats"] {
            p.sh(&format!("ralph-cache {command} --cache-db {file}")).exits(1).warns(warning);
        }
        assert!(before == (fs::read(p.path(file)).unwrap(), p.sh("find . -type f | sort").stdout));
    }
    p.run("--cache-db . -- true").exits(0).warns("cannot be used");
}

#[test]
fn a_corrupt_store_is_moved_aside_and_rebuilt() {
    let p = Project::new();
    p.write(STORE, "this is no database").sh("ralph-cache explain -- true").exits(1).warns("corrupt");
    p.run("true").missed("").warns("corrupt");
    assert_eq!(p.read(&format!("{STORE}.corrupt")), "this is no database");
    p.run("true").hit().calm();
}

#[test]
fn a_damaged_header_is_corruption_too() {
    let p = Project::new();
    for (at, byte) in [(18, 5), (69, 0)] {
        let mut bytes = fs::read(p.ok("ralph-cache run -- true").path(STORE)).unwrap();
        bytes[at] = byte;
        p.write(STORE, bytes).run("true").missed("").warns("rebuilt");
        p.run("true").hit().calm();
    }
}

#[test]
fn git_never_picks_up_the_store_and_sees_all_else() {
    let added = |p: &Project| p.sh("git add -A && git ls-files");
    let p = Project::new();
    p.write(CONFIG, "").stores("true").ok("rm artifacts/*/.gitignore").stores("echo");
    added(&p).prints(format!("{CONFIG}\n"));
    p.write("artifacts/rollflow_cache/.gitignore", "cache.sqlite\n").stores("echo 2");
    added(&p).prints(format!("artifacts/rollflow_cache/.gitignore\n{CONFIG}\n"));

    let p = Project::new();
    p.set("CACHE_DB", "cache").ok("rm -rf .git").stores("true").ok("git init -q; touch cache-design.md").stores("echo");
    added(&p).prints("cache-design.md\n");
}

#[test]
fn a_users_file_with_the_name_of_the_event_log_is_left_alone() {
    let p = Project::new();
    p.write("db-events", "mine").run("--cache-db db -- echo ran").prints("ran\n").warns("db-events is some other file");
    assert_eq!(p.read("db-events"), "mine");
}

#[test]
fn a_file_that_lies_with_the_store_is_an_input_when_it_is_read() {
    both_ways(|p| {
        let notes = "artifacts/rollflow_cache/notes";
        p.write("a", "word").write(notes, "ok").stores("grep -r ^word .");
        let lines =
            [format!("grep ok {notes}"), format!("--input 'artifacts/*/n*' -- sh -c 'grep ok {notes}; exit $?'")];
        lines.iter().for_each(|line| _ = p.stores(line));
        p.run("grep -r ^word .").hit();
        p.write(notes, "word").misses("grep -r ^word .", "notes changed").shows("notes:word");
        lines.iter().for_each(|line| _ = p.misses(line, "notes changed").exits(1));
        p.run(&format!("wc -c {STORE}")).exits(0).warns("it used ralph-cache's store");
    });
    let p = Project::new();
    p.script("report.sh", "ralph-cache stats").run("./report.sh").exits(0).warns("it used ralph-cache's store");
}

#[test]
fn an_entry_with_a_bad_checksum_is_a_miss() {
    let p = Project::new();
    for damage in [
        "UPDATE outputs SET frames = zeroblob(length(frames))",
        "DELETE FROM outputs",
        "UPDATE entries SET record = 'x'",
    ] {
        p.ok("ralph-cache clear").stores("echo hi").db().execute(damage, []).unwrap();
        p.misses("echo hi", "checksum").prints("hi\n");
        p.run("echo hi").hit();
    }
}

#[test]
fn clear_drops_what_its_filters_match() {
    let p = Project::new();
    p.sh("ralph-cache clear").prints("Cleared 0 entries\n");
    assert!(!p.path("artifacts").exists());
    p.write("a", "")
        .stores("true")
        .stores("cat a")
        .stores("echo")
        .stores("--agent \"o'x\" -- true")
        .stores("--agent y -- true");
    for (filter, left) in [
        ("--tool \"' OR 1=1 --\"", 5),
        ("--agent \"o'x\"", 4),
        ("--scope read", 3),
        ("--tool true --agent y", 2),
        ("--tool true", 1),
        ("", 0),
    ] {
        p.ok(&format!("ralph-cache clear {filter}"));
        assert_eq!(p.passes(), left, "{filter}");
    }
}

/// The base for every migration: each row must still be there, and each blob must still be read.
#[test]
fn a_store_of_schema_1_opens_whole() {
    let p = Project::new();
    p.db().execute_batch(&fs::read_to_string(source("tests/data/store-v1.sql")).unwrap()).unwrap();
    p.write("artifacts/rollflow_cache/config.yml", "max_cache_age_hours: 1000000");
    p.sh("ralph-cache prune").exits(0).calm().shows("Pruned 0 expired, 0 over the size cap, 0 orphaned");
    let stats = p.json("stats --json");
    assert_eq!(["entries", "hits", "misses", "bypasses"].map(|count| stats[count].as_u64().unwrap()), [3, 60, 5, 1]);
    p.sh("ralph-cache log --failures").shows("sh -c 'exit 3'  (exit status 3)");
    p.sh("ralph-cache log").shows("not stored: it changed out").shows("may change state");
    p.sh("ralph-cache audit").exits(0).shows("skipped 2 that would not hit now");
    p.sh("ralph-cache audit --agent reviewer").exits(0).shows("skipped 1 that would not hit now");
    p.stores("true");
    assert_eq!((p.passes(), p.query::<String>("PRAGMA integrity_check")), (4, "ok".into()));
}
