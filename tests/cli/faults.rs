//! Whatever happens to the store, the command's own result is intact and no later hit is wrong.

use std::fs;
use std::thread::sleep;
use std::time::Duration;

use rustix::process::Signal;

use crate::support::Decision::{Hit, Miss};
use crate::support::{CONFIG, Project, Ran, STORE, signal, wait_until};

#[test]
fn sixty_four_processes_on_a_new_store_lose_no_count() {
    let p = Project::new();
    // Mode `record` stores whatever the misses cost in such a crowd.
    let script = |n| format!("for mode in record use use; do ralph-cache run --cache-mode $mode -- echo {n}; done");
    let calls: Vec<_> = (0..64).map(|n| p.spawn(&script(n))).collect();
    for (n, call) in calls.into_iter().enumerate() {
        Ran::wait(call).exits(0).prints(format!("{n}\n").repeat(3)).calm();
    }
    let stats = p.json("stats --json");
    assert_eq!(["hits", "misses", "entries"].map(|count| stats[count].as_u64().unwrap()), [128, 64, 64]);
}

/// Those that look at the file before it has tables must not take it for corrupt later.
#[test]
fn racing_to_make_the_store_never_sets_it_aside() {
    let p = Project::unobserved();
    for _ in 0..60 {
        let race = "rm -rf artifacts; for i in {1..30}; do ralph-cache run -- cat /dev/null & done; wait";
        p.sh(race).exits(0).calm();
    }
}

/// The first call holds its run open until `../go` appears. Then eight more start.
fn identical_misses(ending: &str, release: impl Fn(&Project, u32)) -> (Vec<Ran>, usize) {
    let p = Project::unobserved();
    p.tool("slow", &format!("echo $$ >>../runs; until test -e ../go; do sleep 0.01; done; echo done; {ending}"));
    let start = || p.spawn("exec ralph-cache run -v -- slow");
    let first = start();
    wait_until("the first runs", || !p.read("../runs").is_empty());
    let others: Vec<_> = (0..8).map(|_| start()).collect();
    sleep(Duration::from_millis(300));
    assert_eq!(p.read("../runs").lines().count(), 1);
    release(&p, first.id());
    p.write("../go", "");
    Ran::wait(first);
    (others.into_iter().map(Ran::wait).collect(), p.read("../runs").lines().count())
}

#[test]
fn identical_misses_run_once_and_the_others_replay() {
    let (others, runs) = identical_misses("true", |_, _| ());
    assert_eq!(others.iter().filter(|ran| ran.prints("done\n").decisions() == [Hit]).count(), 8);
    assert_eq!(runs, 1);
}

#[test]
fn waiters_run_for_themselves_if_that_run_fails_or_is_killed() {
    let (others, runs) = identical_misses("exit 3", |_, _| ());
    assert_eq!(others.iter().filter(|ran| ran.exits(3).decisions() == [Miss]).count(), 8);
    assert_eq!(runs, 9);
    let (others, runs) = identical_misses("true", |_, first| signal(first, Signal::KILL));
    assert!(others.iter().all(|ran| ran.prints("done\n").code == 0) && runs > 1);
}

#[test]
fn a_call_inside_the_same_call_does_not_wait_for_it() {
    let p = Project::unobserved();
    p.tool("again", "test -e ../inner && exit; touch ../inner; ralph-cache run -- again");
    p.sh("timeout 60 ralph-cache run -- again").exits(0);
}

#[test]
fn sigkill_at_random_moments_leaves_the_store_whole() {
    let (p, mut random) = (Project::new(), fastrand::Rng::with_seed(6));
    p.write(CONFIG, "max_size_mb: 0.5");
    let start = std::time::Instant::now();
    p.stores("true");
    let span = start.elapsed().as_micros() as u64 / 2;
    for round in 0..1000 {
        let content = format!("{}\n", random.u8(..20)).repeat(5000);
        p.write("f", &content);
        let mut call = p.program("ralph-cache");
        let mut child = call.args(["run", "--", "grep", ".", "f"]).stdout(std::process::Stdio::null()).spawn().unwrap();
        sleep(Duration::from_micros(random.u64(..span)));
        child.kill().and_then(|()| child.wait()).unwrap();
        if round % 10 == 0 {
            p.run("grep . f").exits(0).prints(&content).calm();
        }
    }
    assert_eq!(p.query::<String>("PRAGMA integrity_check"), "ok");
}

#[test]
fn a_write_that_was_cut_off_does_not_stop_explain_or_stats() {
    let p = Project::new();
    let db = p.stores("true").db();
    // With so small a cache, the transaction reaches the file before its commit.
    db.execute_batch(
        "PRAGMA cache_size = 1; BEGIN; DELETE FROM entries; INSERT INTO outputs VALUES (9, zeroblob(1e6))",
    )
    .unwrap();
    p.ok(&format!("cp {STORE} torn && cp {STORE}-journal torn-journal"));
    drop(db);
    for command in ["explain -- true", "stats", "log"] {
        p.ok(&format!("cp torn {STORE} && cp torn-journal {STORE}-journal"));
        p.sh(&format!("ralph-cache {command}")).exits(0).calm().shows("true");
    }
}

#[test]
fn flipped_bytes_and_truncation_never_give_a_wrong_result() {
    let (p, mut random) = (Project::new(), fastrand::Rng::with_seed(7));
    p.write("f", "good\n").stores("grep good f").stores("seq 2000").write("f", "bad\n");
    let files = [STORE.to_owned(), format!("{STORE}-events")].map(|file| (fs::read(p.path(&file)).unwrap(), file));
    let expected = p.sh("seq 2000");
    for round in 0..150 {
        for (bytes, file) in &files {
            let mut bytes = bytes.clone();
            let used: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at] != 0).collect();
            match round % 3 {
                0 => bytes.truncate(random.usize(..bytes.len())),
                _ => (0..round / 5 + 1).for_each(|_| bytes[used[random.usize(..used.len())]] ^= 1 << random.u8(..8)),
            }
            p.write(file, bytes);
        }
        p.run("seq 2000").behaves_as(&expected);
        p.run("grep good f").exits(1).prints("");
        assert!([0, 1].contains(&p.sh("ralph-cache stats").code));
    }
}

#[test]
fn a_store_deleted_in_mid_run_is_made_again() {
    let p = Project::unobserved();
    p.stores("true").tool("wipe", "rm -rf artifacts; echo wiped").run("wipe").exits(0).prints("wiped\n").calm();
    p.stores("true");
}

#[test]
fn a_read_only_store_still_serves_hits() {
    let p = Project::new();
    p.without_root().ok("as-user ralph-cache run -- echo kept; chmod -R a-w artifacts");
    p.sh("as-user ralph-cache run -v -- echo kept").hit().prints("kept\n").warns("the store");
    p.sh("as-user ralph-cache run -v -- echo new").exits(0).prints("new\n").warns("the store");
    p.sh("as-user ralph-cache run -v --cache-db artifacts/other -- echo new")
        .exits(0)
        .prints("new\n")
        .warns("Permission denied");
    p.ok("chmod -R u+w artifacts");
}

/// A limit on file size fails writes part of the way through, as a full disk does.
#[test]
fn a_full_disk_costs_only_the_entry() {
    let p = Project::new();
    let expected = p.stores("echo kept").sh("seq 400000");
    for blocks in [100, 2000] {
        let ran = p.sh(&format!("ulimit -f {blocks}; ralph-cache run -- seq 400000"));
        assert!(!ran.behaves_as(&expected).warnings().is_empty());
    }
    p.sh("ulimit -f 100; ralph-cache run -- seq 100000 | tail -1").prints("100000\n").warns("the store");
    p.sh("ulimit -f 0; ralph-cache run -v -- echo kept").hit().prints("kept\n");
    assert_eq!(p.query::<String>("PRAGMA integrity_check"), "ok");
    p.tool("count", "seq 100000").stores("count");
}

#[test]
fn a_lock_held_by_another_program_delays_and_no_more() {
    let p = Project::new();
    for (lock, warnings_on_a_hit) in [("BEGIN IMMEDIATE", 0), ("BEGIN EXCLUSIVE", 1)] {
        let db = p.ok("ralph-cache run -- echo kept").db();
        db.execute_batch(lock).unwrap();
        assert_eq!(p.run("echo kept").hit().prints("kept\n").warnings().len(), warnings_on_a_hit);
        p.run("echo new").exits(0).prints("new\n").warns("locked by another program");
    }
    p.stores("echo new");
}

#[test]
fn a_pass_that_is_disproved_during_a_lock_stays_disproved() {
    let p = Project::new();
    p.write(CONFIG, "env: {ignore: [STATUS]}").tool("flaky", "exit $STATUS").set("STATUS", "0").stores("flaky");
    let db = p.stores("true").db();
    db.execute_batch("BEGIN; SELECT count(*) FROM pass_cache").unwrap();
    p.set("STATUS", "1").run("--force-fresh -- flaky").exits(1).warns("locked by another program");
    drop(db);
    p.run("true").hit();
    for _ in 0..2 {
        p.misses("flaky", "no stored pass").exits(1).calm();
    }
    assert_eq!(p.passes(), 1);
    p.set("STATUS", "0").stores("flaky");
}

#[test]
fn a_process_that_is_already_running_learns_of_a_disproof_made_through_a_link() {
    let p = Project::new();
    p.write(CONFIG, "env: {ignore: [STATUS]}").tool("flaky", "exit $STATUS").set("STATUS", "0");
    p.write("two", "[a]\ncmd=touch started; until [ -e go ]; do sleep 0.01; done\n\n[b]\ncmd=flaky\n");
    p.write("one", "[b]\ncmd=flaky\n").ok(&format!("ralph-cache rules one && ln -s $PWD/{STORE} ../link"));
    let running = p.set("STATUS", "1").spawn("ralph-cache rules -j 1 two");
    wait_until("the first rule runs", || p.path("started").exists());
    let db = p.db();
    db.execute_batch("BEGIN; SELECT count(*) FROM pass_cache").unwrap();
    p.sh("CACHE_DB=../link ralph-cache rules --force-fresh one").exits(1).warns("locked by another program");
    drop(db);
    p.write("go", "");
    Ran::wait(running).exits(1).shows("[FAIL] b");
}

/// To the store, a clock that moves is an entry whose time moves the other way.
#[test]
fn a_clock_moved_either_way_gives_a_miss() {
    let p = Project::new();
    p.stores("true");
    for (shift, reason) in [("+1 hours", "dated in the future"), ("-1 years", "expired")] {
        p.shift_entries(shift);
        p.misses("true", reason);
        p.run("true").hit();
    }
    p.write("f", "1").ok("touch -t 209901010000 f").stores("grep 1 f");
    p.write("f", "2").ok("touch -t 209901010000 f").run("grep 1 f").exits(1);
}
