//! Where the tracer is denied or blind, and where tracing would change a result.

use crate::refusals::refused;
use crate::support::{Project, serve_http};
use crate::transparency::compare;

fn project() -> Project {
    let p = Project::new();
    p.c_tool("sandbox").c_tool("probe").write("a", "ok");
    p
}

#[test]
fn where_tracing_is_denied_inputs_are_inferred_and_that_is_said() {
    for calls in ["ptrace", "ptrace,sendto,recvfrom"] {
        let p = project();
        let call = |command| p.sh(&format!("sandbox deny {calls} ralph-cache {command}"));
        call("run -v -- sh -c 'cat a'").missed("unobserved=\"ptrace is denied").warns("are not observed").prints("ok");
        call("run -v -- sh -c 'cat a'").hit().says("unobserved=").calm().prints("ok");
        call("explain -- sh -c 'cat a'").exits(0).shows("not observed: ptrace is denied");
        call("stats").shows("2 calls, because ptrace is denied");
        call("doctor").exits(0).shows("so inputs are inferred");
        p.write("other", "");
        call("run -v -- sh -c 'cat a'").missed("other appeared").calm();
    }
}

#[test]
fn a_denied_call_of_the_tracers_own_costs_no_hit() {
    for calls in ["process_vm_readv", "recvfrom"] {
        let (p, line) = (project(), format!("sandbox deny {calls} ralph-cache run -v -- grep -q ok a"));
        p.sh(&line).exits(0).missed("").calm();
        p.sh(&line).hit();
        p.write("a", "no").sh(&line).exits(1);
    }
}

#[test]
fn a_blind_tracer_stores_nothing() {
    for calls in ["openat", "connect", "unlinkat"] {
        let p = project();
        let call = |command| p.sh(&format!("sandbox supervise {calls} ralph-cache {command}"));
        call("run -v -- grep -q ok a").exits(0).bypassed("supervisor hides calls").warns("run uncached");
        call("explain -- grep -q ok a").shows("BYPASS");
        call("doctor").exits(1).shows("supervisor");
        assert_eq!(p.passes(), 0);
        p.stores("grep -q ok a");
        call("run -v -- grep -q ok a").hit();
        p.write("a", "no");
        call("run -- grep -q ok a").exits(1).calm();
    }
}

#[test]
fn what_a_sandbox_denied_is_not_replayed_outside_it() {
    let p = project();
    p.write("../home/settings", "FORBIDDEN").tool("check", "! grep -qs FORBIDDEN ~/settings");
    let readable = "/usr,/etc,/dev,/proc,$PWD,$PWD/../bin,$(dirname $(command -v ralph-cache))";
    p.sh(&format!("sleep 0.05; sandbox read {readable} ralph-cache run -- check")).exits(0);
    p.run("check").exits(1);

    let offline = format!("bash -c '! (exec 3<>/dev/tcp/127.0.0.1/{}) 2>/dev/null'", serve_http());
    p.ok(&format!("sandbox deny connect ralph-cache run -- {offline}")).run(&offline).exits(1);
}

#[test]
#[ignore = "needs bwrap and sqlite3"]
fn mounts_are_an_input_and_a_read_only_one_serves_a_store_in_wal_mode() {
    let p = project();
    let mounted = "ralph-cache run -v -- grep -q \" $PWD/volume \" /proc/mounts";
    p.needs("bwrap sqlite3").ok(&format!("mkdir volume; bwrap --dev-bind / / --tmpfs $PWD/volume {mounted}"));
    p.sh(&format!("bwrap --dev-bind / / {mounted}")).exits(1);

    p.set("CACHE_DB", p.base.join("home/db")).ok("ralph-cache run -- true; sqlite3 ~/db 'PRAGMA journal_mode = WAL'");
    p.stores("cat a").ok("sqlite3 ~/db 'SELECT count(*) FROM pass_cache'; test ! -e ~/db-wal");
    p.sh("bwrap --dev-bind / / --ro-bind ~ ~ ralph-cache run -v -- cat a").hit();
}

#[test]
fn calls_on_descriptors_and_about_other_processes_are_not_stored() {
    let p = project();
    p.write("three", "123");
    refused(&p, "exec 3<three", "probe size-of-3", "inherited descriptor 3");
    refused(&p, "exec 3<>three", "probe empty-3", "inherited descriptor 3");
    refused(&p, "exec 9>../lock", "flock -n 9", "inherited descriptor 9");
    refused(&p, "", &format!("probe alive {}", std::process::id()), "which it had not started");
    for _ in 0..2 {
        p.run("probe uring").missed("").behaves_as(&p.sh("probe uring"));
    }
}

#[test]
fn a_run_that_tracing_spoilt_is_run_again_bare_and_then_left_alone() {
    let p = project();
    p.ok("echo 'int main(void) { return 0; }' | cc -fsanitize=address -xc -o ../bin/sanitized -");
    p.run("sanitized").exits(0).bypassed("a sanitizer").calm();
    for command in ["probe trace", "probe no-debugger", "sh -c 'echo once; sanitized'"] {
        p.run(command).warns("it is run again bare").exits(0).prints(p.sh(command).stdout);
        p.run(command).exits(0).bypassed("does not work while traced").calm();
    }
    assert_eq!(p.passes(), 0);
}

#[test]
fn nothing_is_done_twice() {
    let p = project();
    p.run("sh -c 'echo x >>log; probe trace'").warns("its result may be wrong");
    p.sh("echo in | ralph-cache run -- sh -c 'cat; probe trace'").warns("its result may be wrong").prints("in\n");
    p.run("sh -c 'echo ran; grep -q VmRSS /proc/self/status; exit 3'").exits(3).prints("ran\n").calm();
    assert_eq!(p.read("log"), "x\n");
}

#[test]
#[ignore = "needs setcap, and root or sudo"]
fn a_program_keeps_its_file_capabilities() {
    let p = project();
    p.needs("setcap")
        .without_root()
        .ok("cp $(command -v grep) ../bin/capped; $([ $EUID = 0 ] || echo sudo -n) setcap cap_net_bind_service=ep ../bin/capped");
    let check = "capped -q '^CapEff:.*400$' /proc/self/status";
    p.sh(&format!("as-user ralph-cache run -v -- {check}")).exits(0).bypassed("privileges of its own");
    p.sh(&format!("as-user ralph-cache run -- sh -c \"{check}\"")).exits(0).warns("run again bare");
}

#[test]
#[ignore = "needs node"]
fn a_command_that_has_a_file_for_its_output_gets_one() {
    let p = Project::new();
    p.needs("node").write("report.js", "process.stdout.write('x'.repeat(1e6)); process.exit(0)");
    p.ok("ralph-cache run -- node report.js | { sleep 0.5; cat >/dev/null; }");
    assert_eq!(compare(&p, "$RUN node report.js >../out; wc -c <../out"), 1);
}
