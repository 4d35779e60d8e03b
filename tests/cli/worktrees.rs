//! One store for several checkouts.

use crate::support::Decision::{Hit, Miss};
use crate::support::{Project, Ran};

/// Looks for `.checkrc` from the working directory upward, as linters do.
pub const SEARCHING_TOOL: &str = r#"d=$PWD; while :; do test -e "$d/.checkrc" && exit 9; test -z "$d" && break; d=${d%/*}; done; test ! -e ~/.personal && cat "$@""#;

fn two_checkouts() -> (Project, Project) {
    let p = Project::new();
    p.set("CACHE_DB", p.base.join("store/cache.sqlite")).tool("check", SEARCHING_TOOL).write("a", "1").commit();
    p.ok("git worktree add -q ../deep/er/other");
    let other = p.at("deep/er/other");
    (p, other)
}

#[test]
fn a_pass_serves_another_checkout_while_every_input_is_the_same() {
    let (p, other) = two_checkouts();
    p.stores("check a");
    other.run("check a").hit().prints("1");
    other.write("../.checkrc", "").misses("check a", ".checkrc appeared").exits(9);
    other.ok("rm ../.checkrc").write("a", "2").misses("check a", "a changed").prints("2");
    p.run("check a").hit().prints("1");
}

#[test]
fn a_store_that_moves_with_its_project_serves_no_pass_there() {
    let p = Project::new();
    p.script("check.sh", "cd $PWD").stores("./check.sh").ok("cp -a . '../with a space'");
    assert_ne!(p.at("with a space").misses("./check.sh", "another project root").code, 0);
}

#[test]
fn a_config_found_above_one_checkout_does_not_vouch_for_another() {
    let (p, other) = two_checkouts();
    p.tool("nearest", r#"d=$PWD; until test -e "$d/.rc"; do d=${d%/*}; done; cat "$d/.rc""#)
        .write("../.rc", "far")
        .stores("nearest");
    other.write("../.rc", "near").run("nearest").prints("near");
    p.write("../neighbour", "1").stores("grep 1 ../neighbour");
    p.ok("git worktree add -q ../deep/checkout");
    p.at("deep/checkout").misses("grep 1 ../neighbour", "directories above another project root").exits(2);
}

#[test]
fn output_that_names_the_root_or_the_home_directory_stays_there() {
    let (p, other) = two_checkouts();
    p.stores("pwd").stores("sh -c 'basename $PWD'").stores("sh -c 'echo ~'");
    p.script("where.sh", "test $(basename $PWD) = checkout").stores("./where.sh");
    other.script("where.sh", "test $(basename $PWD) = checkout").run("./where.sh").exits(1);
    other.misses("pwd", "another project root").shows("other");
    other.misses("sh -c 'basename $PWD'", "of another name").prints("other\n");
    p.set("HOME", p.base.join("elsewhere")).misses("sh -c 'echo ~'", "another home directory").shows("elsewhere");
}

#[test]
fn an_absolute_path_into_one_checkout_is_not_taken_for_the_other() {
    let (p, other) = two_checkouts();
    let command = format!("grep -q 1 {}", p.path("a").display());
    p.stores(&command).write("a", "2");
    other.run(&command).exits(1);
    p.ok("git worktree add -q ../sibling").write("a", "1").stores("grep -q 1 ../checkout/a").write("a", "2");
    p.at("sibling").run("grep -q 1 ../checkout/a").exits(1);
}

#[test]
fn eight_worktrees_at_once_give_no_wrong_result_and_no_lock_error() {
    let (p, _) = two_checkouts();
    let loops: Vec<_> = (0..8)
        .map(|n| {
            p.ok(&format!("git worktree add -q ../w{n}"));
            p.at(&format!("w{n}")).spawn(&format!(
                "for i in $(seq 30); do echo $(((i + {n}) % 7)) >a; ralph-cache run -v -- check a; done"
            ))
        })
        .collect();
    let (mut hits, mut misses) = (0, 0);
    for (n, child) in loops.into_iter().enumerate() {
        let ran = Ran::wait(child);
        ran.calm().prints((1..=30).map(|i| format!("{}\n", (i + n) % 7)).collect::<String>());
        (hits, misses) = (hits + ran.count(Hit), misses + ran.count(Miss));
    }
    assert!(hits + misses == 240 && misses < 56, "{hits} hits, {misses} misses");
}
