//! Process trees that are hard on a tracer behave as they do bare.

use crate::support::{Project, Terminal, both_ways, wait_until};
use crate::transparency::compare;

#[test]
fn a_background_process_outlives_the_call_and_keeps_working() {
    both_ways(|p| {
        p.write("data", "alive\n")
            .tool("daemon", "(until test -e go; do sleep 0.01; done; cat data; cat data >done) &");
        p.sh("ralph-cache run -- daemon >../out 2>../err").exits(0);
        assert!(p.read("../err").contains("left a background process running"));
        p.write("go", "");
        wait_until("it has finished", || p.read("done") == "alive\n" && p.read("../out") == "alive\n");
    });
    Project::new().run("sh -c 'sleep 1 >/dev/null 2>&1 &'").warns("left a background process running");
}

#[test]
fn ctrl_c_and_ctrl_z_work() {
    both_ways(|p| {
        p.tool(
            "ask",
            "trap 'echo caught; exit 0' INT; echo ready; until test -e ../go; do :; done; read x; echo \"got $x\"",
        )
        .set("PS1", "prompt> ");
        let mut shell = p.program("bash");
        shell.args(["--norc", "-i"]);
        let mut terminal = Terminal::start(shell);
        terminal
            .expect("prompt> ")
            .press("ralph-cache run -q -- ask\n")
            .expect("ready")
            .press("\x1a")
            .expect("Stopped");
        terminal.expect("prompt> ").press("fg\n").expect("-- ask");
        p.write("../go", "");
        terminal.press("it\n").expect("got it");
        terminal.expect("prompt> ").press("ralph-cache run -- ask\n").expect("ready").press("\x03").expect("caught");
        terminal
            .expect("prompt> ")
            .press("ralph-cache run -- sh -c 'echo $((6 * 7)); exec sleep 60'\n")
            .expect("42")
            .press("\x03");
        terminal.expect("prompt> ").press("echo status $?\n").expect("status 130");
        assert_eq!(p.passes(), 0);
    });
}

#[test]
fn signals_from_background_jobs_disturb_no_call() {
    let p = Project::new();
    p.tool("busy", "i=0; bad=0; while [ $i -lt 2000 ]; do true & [ -f /etc/passwd ] || bad=$((bad + 1)); i=$((i + 1)); done; wait; echo $bad");
    assert_eq!(compare(&p, "$RUN busy"), 1);
    assert_eq!(compare(&p, "$RUN sh -c 'sleep 0.1 & kill -STOP $!; kill -CONT $!; wait $!; echo $?'"), 1);
}

#[test]
fn threads_run_as_they_do_bare() {
    let p = Project::new();
    p.c_tool("probe").write("f", "ok\n");
    assert_eq!(compare(&p, "$RUN probe thread f; $RUN probe thread-exec cat f"), 2);
}

#[test]
fn every_process_may_run_on_the_cpus_that_it_would_have_bare() {
    let p = Project::new();
    p.tool("cpus", "for i in $(seq 200); do nproc; grep Cpus_allowed: /proc/self/status; done | sort | uniq -c");
    assert_eq!(compare(&p, "$RUN cpus"), 1);
}

#[test]
fn an_unprivileged_user_is_observed() {
    let p = Project::new();
    p.write("lib", "true").without_root();
    let call = || p.sh("as-user ralph-cache run -v -- sh -c '. ./lib'");
    call().missed("").calm();
    p.write("unrelated", "");
    call().hit();
    assert_ne!(p.ok("chmod 000 lib").sh("as-user ralph-cache run -v -- sh -c '. ./lib'").missed("lib changed").code, 0);
}
