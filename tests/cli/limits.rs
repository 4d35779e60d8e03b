//! Input past each limit gets a clear answer, within a cap on memory and on CPU time.

use crate::support::{CONFIG, Project};

/// Linux counts every private writable mapping against `-d`.
const CAPPED: &str = "ulimit -d 60000 -t 60; set -o pipefail;";

#[test]
fn large_output_and_input_stream_through() {
    let p = Project::new();
    let ran = p.sh(&format!("{CAPPED} ralph-cache run -- head -c 200000000 /dev/zero | wc -c"));
    ran.exits(0).shows("200000000").warns("its output is over the limit of 64 MiB");
    let ran = p.sh(&format!("{CAPPED} head -c 200000000 /dev/zero | ralph-cache run --stdin -- wc -c"));
    ran.exits(0).shows("200000000").warns("its standard input is over the limit of 64 MiB");
    assert_eq!(p.passes(), 0);
}

#[test]
fn oversized_files_are_refused() {
    let p = Project::new();
    let comments = "# padding\n".repeat(110_000);
    p.write(CONFIG, &comments)
        .sh(&format!("{CAPPED} ralph-cache run -- echo ran"))
        .prints("ran\n")
        .warns("limit of 1 MiB");
    p.sh(&format!("{CAPPED} ralph-cache run --config /dev/zero -- true")).exits(0).warns("limit of 1 MiB");
    p.write("big.rules", &comments)
        .sh(&format!("{CAPPED} ralph-cache rules big.rules"))
        .exits(1)
        .warns("limit of 1 MiB");
}

#[test]
fn yaml_bombs_are_refused() {
    let p = Project::new();
    let aliases = (1..30).map(|n| format!("a{n}: &a{n} [{}]\n", format!("*a{},", n - 1).repeat(9)));
    let long = format!("a: &a {}\nignore_inputs: [{}]", "x".repeat(500_000), "*a,".repeat(50_000));
    for bomb in [format!("a0: &a0 [x]\n{}", aliases.collect::<String>()), "[".repeat(500_000), long] {
        p.write(CONFIG, bomb)
            .sh(&format!("{CAPPED} ralph-cache run -- echo ran"))
            .exits(0)
            .prints("ran\n")
            .warns("too large or too deeply nested");
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "takes a minute"]
fn too_many_inputs_are_not_stored() {
    let p = Project::new();
    let ran = p.sh(
        "ulimit -d 1000000; ralph-cache run -- sh -c 'i=0; while [ $i -le 500000 ]; do [ -e $i ]; i=$((i + 1)); done'",
    );
    ran.exits(0).warns("limit of 500,000");
}
