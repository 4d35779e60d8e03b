//! `each` and `warm`

use crate::support::Decision::{Hit, Miss};
use crate::support::{CONFIG, Project, Terminal, both_ways};

#[test]
fn one_edit_reruns_one_check() {
    both_ways(|p| {
        p.write(CONFIG, "cache_settings: {check_git_sha: false}");
        for n in 0..20 {
            p.write(&format!("d{}/{n}.sh", n % 3), format!("# {n}\n"));
        }
        let each = || p.sh("ralph-cache each -v '**/*.sh' -- grep '#'");
        let first = each();
        assert_eq!(first.exits(0).prints(p.sh("cat d*/*.sh").stdout).count(Miss), 20);
        assert_eq!(each().prints(&first.stdout).count(Hit), 20);
        p.write("d1/4.sh", "# edited\n").commit();
        let last = each();
        assert_eq!((last.says("d1/4.sh changed").count(Miss), last.count(Hit)), (1, 19));
        p.run("grep '#' d1/4.sh").hit();
    });
}

#[test]
fn it_expands_globs_and_directories_and_respects_gitignore() {
    let p = Project::new();
    for file in ["a.sh", "-x.sh", "b c.sh", ".hidden.sh", "d/e.sh", "d/f.txt", "build/g.sh", "[x].sh"] {
        p.write(file, "");
    }
    p.write(".gitignore", "build\n");
    for mode in ["off", "use"] {
        let list = |words| p.set("CACHE_MODE", mode).sh(&format!("ralph-cache each {words} -- printf '%s|' 2>&1"));
        list("'*.sh'").prints("./-x.sh|.hidden.sh|[x].sh|a.sh|b c.sh|");
        list("'**/[eg].sh' d d/e.sh build/g.sh '[x].sh'").prints("d/e.sh|d/f.txt|build/g.sh|[x].sh|");
        list("a.sh '**/*.py'").exits(125).prints("ralph-cache: no file matches '**/*.py'\n");
    }
    p.sh("ralph-cache each a.sh -- echo {} x={}.bak").prints("a.sh x=a.sh.bak\n");
    p.ok("git add -f build/g.sh").sh("ralph-cache each '**/g.sh' -- echo").prints("build/g.sh\n");
    p.tool("git", r#"echo >>~/asked; PATH=${PATH#*:} exec git "$@""#);
    p.sh("ralph-cache each d build '[ab]*.sh' -- echo").prints("d/e.sh\nd/f.txt\nbuild/g.sh\na.sh\nb c.sh\n");
    assert_eq!(p.read("../home/asked"), "\n\n", "git is asked about the first word, then about all");
    p.sh("ralph-cache each . -- echo | grep -c -e artifacts -e .git/").prints("0\n");
}

#[test]
fn only_what_git_itself_ignores_is_left_out() {
    let p = Project::new();
    p.write(".gitignore", "*.{sh,bak}\n").write("a.sh", "").write("d/b.sh", "");
    p.write("../home/.config/git/ignore", "*.txt\n").write("c.txt", "").ok("git config core.excludesFile /dev/null");
    for inner in ["clone", "module"] {
        p.write(&format!("{inner}/.gitignore"), "*.gen\n");
        p.ok(&format!("cd {inner} && touch t.gen u.gen && git init -q && git add -f t.gen && git commit -qm t"));
    }
    p.ok("git add module");
    let list = |words| p.sh(&format!("ralph-cache each {words} -- printf '%s|'"));
    list("'**/*.{sh,txt,gen}'").calm().prints("a.sh|c.txt|clone/t.gen|d/b.sh|module/t.gen|");
    list("d '*.sh' '*/*.gen'").calm().prints("d/b.sh|a.sh|clone/t.gen|module/t.gen|");
    p.sh("GIT_DIR=.git GIT_INDEX_FILE=$PWD/.git/index ralph-cache each d '*/*.gen' -- printf '%s|'")
        .prints("d/b.sh|clone/t.gen|module/t.gen|");
}

#[test]
fn it_warns_where_files_may_be_missing() {
    let p = Project::new();
    p.write("a.txt", "").write("d/b.txt", "").commit().without_root().ok("chmod 0 d");
    p.sh("as-user ralph-cache each '**/*.txt' -- echo").prints("a.txt\n").warns("d: Permission denied");
    p.sh("as-user ralph-cache each '*.txt' -- echo").prints("a.txt\n").calm();
    p.ok("chmod 755 d").tool("git", "exit 128");
    p.sh("ralph-cache each d -- echo").prints("d/b.txt\n").warns("`git ls-files` fails in d");
}

#[test]
fn a_glob_is_neither_shadowed_by_a_stray_file_nor_blind_to_a_trailing_slash() {
    let p = Project::unobserved();
    p.write("*.sh", "").write("a.sh", "").write("d/e/f.sh", "").ok("ln -s e d/link");
    p.sh("ralph-cache each '*.sh' -- echo").prints("*.sh\na.sh\n");
    p.sh("ralph-cache each '*/' -- echo").prints("d/e/f.sh\n");
    p.stores("--input '*.sh' -- true").write("a.sh", "1").misses("--input '*.sh' -- true", "a.sh changed");
}

#[test]
fn misses_run_at_once_with_their_output_grouped_in_order_and_failures_do_not_stop_it() {
    let p = Project::unobserved();
    p.write("a", "").write("b", "").write("c", "");
    p.tool(
        "meet",
        "echo $1 starts; touch ../$1; until test -e ../c; do sleep 0.01; done; echo $1 ends >&2; test $1 != a",
    );
    let ran = p.sh("timeout 60 ralph-cache each -q -j 3 a b c -- meet 2>&1");
    ran.exits(1).prints("a starts\na ends\nb starts\nb ends\nc starts\nc ends\n");
    p.sh("ralph-cache each a b -- meet").exits(1).says("failed with status 1: meet a").says("1 of 2 checks failed");
    p.sh("ralph-cache each a -- no-such-tool").exits(1).says("command not found");
}

#[test]
fn a_command_that_changes_a_shared_input_outdates_what_was_checked() {
    let p = Project::new();
    p.write("conf", "ok").write("1", "").write("2", "").write("3", "");
    p.tool("check", "grep -q ok conf || exit; if test -s $1; then echo no >conf; fi")
        .ok("ralph-cache each 1 2 3 -- check");
    let ran = p.write("2", "x").sh("ralph-cache each -v -j 1 1 2 3 -- check");
    assert_eq!(ran.exits(1).decisions(), [Hit, Miss, Miss]);
}

#[test]
fn a_command_that_shadows_a_program_outdates_what_was_found_on_path() {
    for shadowed in ["check", "helper"] {
        let p = Project::new();
        p.write("1", "").write("2", "").write("3", "").script("new/fails", "exit 1").tool("helper", "true");
        p.tool("check", &format!("helper || exit; if test -s $1; then cp new/fails new/{shadowed}; fi"))
            .ok("ralph-cache each 1 2 3 -- check");
        let ran = p.write("2", "x").sh("PATH=$PWD/new:$PATH ralph-cache each -v -j 1 1 2 3 -- check");
        assert_eq!(ran.exits(1).decisions(), [Hit, Miss, Miss], "{shadowed}");
    }
}

#[test]
fn a_terminal_shows_progress() {
    let p = Project::new();
    p.write("a", "").write("b", "");
    assert!(Terminal::start(p.command("ralph-cache each a b -- true")).finish().contains("0/2"));
    assert_eq!(p.sh("ralph-cache each a b -- true").stderr, "");
}

#[test]
fn warm_fills_the_cache_whatever_the_mode() {
    let p = Project::new();
    p.sh("ralph-cache warm").exits(1).warns("no `warm` list");
    p.write(CONFIG, "warm: [{files: '**/*.sh', run: [grep, -q, x]}, {run: [echo, once]}]")
        .write("a.sh", "x")
        .write("d/b.sh", "x");
    p.sh("cd d; CACHE_MODE=off ralph-cache warm").exits(0).shows("3 stored, 0 already cached");
    p.run("grep -q x d/b.sh").hit();
    p.write("a.sh", "y")
        .sh("CACHE_MODE=record ralph-cache warm")
        .exits(1)
        .shows("0 stored, 2 already cached, 0 not cacheable, 1 failed");
    p.sh("CACHE_SCOPE=read ralph-cache warm").shows("2 not cacheable");
}
