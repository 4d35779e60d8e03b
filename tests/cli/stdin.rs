//! Standard input is passed through, and a command that reads it is keyed on it or not stored.

use std::process::Stdio;

use crate::support::Decision::{Hit, Miss};
use crate::support::{Ran, both_ways};
use crate::transparency::compare;

#[test]
fn a_while_read_loop_loses_no_line() {
    both_ways(|p| {
        p.write("list", "a\nb\nc\n");
        assert_eq!(compare(p, "while read -r f; do $RUN echo $f; done <list"), 3);
        compare(p, "cat list | while read -r f; do $RUN sh -c 'echo $0' $f; done");
        assert!(compare(p, "{ $RUN head -n 1; cat; } <list") > 0);
        assert!(compare(p, "cat list | { $RUN cat; echo rest; cat; }") > 0);
    });
}

#[test]
fn a_pipe_that_never_closes_hangs_nothing() {
    both_ways(|p| {
        for (command, decisions) in [("echo hi", [Miss, Hit]), ("head -c 0", [Miss, Miss])] {
            let mut script = p.command(&format!("for i in 1 2; do ralph-cache run -v -- {command}; done"));
            let mut child = script.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
            let _open = child.stdin.take();
            assert_eq!(Ran::wait(child).exits(0).decisions(), decisions);
        }
    });
}

#[test]
fn known_readers_and_the_flag_key_on_it_at_once() {
    both_ways(|p| {
        for line in ["-- cat", "-- grep .", "-- sort -", "--stdin -- sort"] {
            let ran = p.sh(&format!("for x in a b a; do echo $x | ralph-cache run -v {line}; done"));
            assert_eq!(ran.prints("a\nb\na\n").says("standard input changed").decisions(), [Miss, Miss, Hit]);
        }
        assert_eq!(compare(p, "seq 200000 | $RUN wc -l; seq 200001 | $RUN wc -l"), 2);
    });
}

#[test]
fn any_other_reader_is_learned() {
    both_ways(|p| {
        let ran = p.sh("for x in a a a b; do echo $x | ralph-cache run -v -- sort; done");
        assert_eq!(ran.prints("a\na\na\nb\n").warns("it read standard input").decisions(), [Miss, Miss, Hit, Miss]);
    });
}

#[test]
fn a_pass_on_empty_input_does_not_serve_other_input() {
    both_ways(|p| {
        p.tool("empty", "test -z \"$(cat)\"").write("../data", "x").stores("empty");
        p.sh("echo x | ralph-cache run -v -- empty").exits(1).missed("standard input is not of the kind");
        p.run("empty <../data").exits(1);
        p.run("empty").hit();
        p.write("../nothing", "")
            .stores("test ! -s /dev/stdin <../nothing")
            .run("test ! -s /dev/stdin <../data")
            .exits(1);
    });
}

#[test]
#[cfg(target_os = "linux")]
fn reading_or_polling_part_of_it_is_not_stored() {
    let p = crate::support::Project::new();
    for command in [
        "sh -c 'read x; echo $x'",
        "sh -c 'exec 4<&0; read x <&4'",
        "bash -c 'read -t 0'",
        "sh -c 'read x </dev/stdin'",
    ] {
        p.sh(&format!("printf 'a\\nb\\n' | {{ sleep 0.1; ralph-cache run -- {command}; }}"))
            .exits(0)
            .warns("part of standard input");
    }
    assert_eq!(p.passes(), 0);
}
