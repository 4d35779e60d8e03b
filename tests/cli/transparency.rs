//! Wrapped, a command behaves as it does bare: on a miss and on a hit.

use std::io::{BufRead, BufReader};

use rustix::process::Signal;

use crate::support::{Project, Ran, Terminal, both_ways, signal};

/// `$RUN` in `script` stands for nothing, then twice for the wrapper. Returns how often it hit.
#[track_caller]
pub fn compare(p: &Project, script: &str) -> u64 {
    let hits = || p.json("stats --json")["hits"].as_u64().unwrap();
    let (bare, before) = (p.sh(&script.replace("$RUN", "")), hits());
    for _ in 0..2 {
        p.sh(&script.replace("$RUN", "ralph-cache run -q --")).behaves_as(&bare);
    }
    hits() - before
}

#[test]
fn binary_output_is_replayed_byte_for_byte() {
    both_ways(|p| {
        let mut random = fastrand::Rng::with_seed(1);
        p.write("noise", std::iter::repeat_with(|| random.u8(..)).take(3 << 20).collect::<Vec<_>>());
        assert_eq!(compare(p, r#"$RUN sh -c 'cat noise; printf "\r\n\0no newline" >&2'"#), 1);
    });
}

#[test]
fn merged_streams_keep_their_order() {
    both_ways(|p| {
        p.tool("both", "for i in $(seq 200); do echo out $i; echo err $i >&2; done");
        assert_eq!(compare(p, "$RUN both"), 1);
        // Only the tracer knows the order of the writes.
        p.sh("ralph-cache run -v -- both 2>&1").shows(if p.is_observed() {
            "[CACHE_HIT]"
        } else {
            "other output streams"
        });
        assert_eq!(compare(p, "$RUN both 2>&1"), 2);
        p.stores("echo one stream").sh("ralph-cache run -v -- echo one stream 2>&1").shows("[CACHE_HIT]");
        let hits = compare(p, "$RUN echo merged first 2>&1; $RUN echo merged first");
        assert_eq!(hits, if p.is_observed() { 3 } else { 2 });
    });
}

#[test]
fn on_a_terminal_the_command_gets_a_terminal() {
    both_ways(|p| {
        p.tool("look", "test -t 1 && echo out is a terminal; test -t 2 && stty size <&2 >&2; printf 'a\\nb\\r\\n'");
        let screen = |script| Terminal::start(p.command(script)).finish();
        let bare = screen("look");
        assert!(bare.contains("out is a terminal\r\n24 97\r\n"), "{bare}");
        for _ in 0..2 {
            assert_eq!(screen("ralph-cache run -- look"), bare);
        }
        assert_eq!(p.json("stats --json")["hits"], 1);
        p.run("look").missed("other output streams").prints("a\nb\r\n");
        p.stores("bash -c 'echo piped'");
        assert!(screen("ralph-cache run -v -- bash -c 'echo piped' </dev/null").contains("[CACHE_HIT]"));
    });
}

#[test]
fn exit_codes_and_deaths_are_passed_on() {
    both_ways(|p| {
        for ending in ["exit 1", "exit 42", "exit 125", "exit 255", "kill -TERM $$", "kill -KILL $$", "kill -SEGV $$"] {
            assert_eq!(compare(p, &format!("ulimit -c 0; exec $RUN sh -c 'echo out; {ending}'")), 0);
        }
        p.write("plain", "").tool("broken", "").ok("echo '#!/no/such/shell' >../bin/broken");
        for mode in ["off", "use"] {
            p.set("CACHE_MODE", mode).run("no-such-tool").exits(127).warns("no-such-tool: command not found");
            p.run("./plain").exits(126).warns("./plain");
            p.run("broken").exits(127).bypassed("");
        }
        p.run("./plain").bypassed("not found or not executable");
    });
}

#[test]
fn signals_to_the_wrapper_reach_the_command_and_nothing_is_stored() {
    both_ways(|p| {
        p.tool("polite", "trap 'echo bye; exit 0' TERM; echo ready; while :; do sleep 0.01; done")
            .tool("plain", "echo ready; exec sleep 60");
        for (tool, sent, code, rest) in
            [("polite", Signal::TERM, 0, "bye\n"), ("plain", Signal::TERM, -15, ""), ("plain", Signal::KILL, -9, "")]
        {
            let mut child = p.spawn(&format!("exec ralph-cache run -- {tool}"));
            // Reading this line also shows that a miss streams its output.
            BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
            signal(child.id(), sent);
            Ran::wait(child).exits(code).prints(rest).calm();
        }
        assert_eq!(p.passes(), 0);
    });
}

#[test]
fn a_closed_pipe_ends_the_command_and_the_replay_alike() {
    both_ways(|p| {
        let script = "$RUN seq 300000 | head -1; echo ${PIPESTATUS[0]}";
        assert_eq!((compare(p, script), p.passes()), (0, 0));
        assert_eq!(compare(p, "$RUN yes | head -1; echo ${PIPESTATUS[0]}"), 0);
        p.stores("seq 300000");
        assert_eq!(compare(p, script), 2);
    });
}

#[test]
#[cfg(target_os = "linux")]
fn output_that_cannot_be_written_is_a_failure() {
    both_ways(|p| {
        p.run("echo lost >/dev/full").exits(1).says("write error");
        p.stores("echo lost").run("echo lost >/dev/full").exits(1).says("write error");
    });
}

#[test]
fn arguments_need_not_be_utf8() {
    both_ways(|p| {
        assert_eq!(
            compare(
                p,
                r"$RUN printf '%s|' $'\xff' '' $'a\nb' -- --cache-mode; $RUN printf '%s|' $'\xfe' '' $'a\nb' -- --cache-mode"
            ),
            2
        );
    });
}

#[test]
fn the_command_inherits_what_it_would_bare() {
    both_ways(|p| {
        compare(p, "$RUN env | grep -v '^_=' | sort; umask 027; $RUN sh -c 'umask; echo $0'");
        compare(p, "trap '' PIPE INT; $RUN bash -c 'trap -p'");
        compare(p, "$RUN sh -c 'echo x || echo closed >&2' >&-");
        if p.is_observed() {
            compare(p, "$RUN sh -c 'echo three >&3' 3>&1");
        }
        p.ok("echo 'echo no shebang' >s; chmod +x s");
        compare(p, "$RUN ./s");
        p.run("true <&-").exits(0).bypassed("a standard stream is closed");
        p.sh("mkdir gone; cd gone; rmdir ../gone; ralph-cache run -v -- true").exits(0).bypassed("working directory");
    });
}
