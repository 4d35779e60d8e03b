//! The agent, the git hook and the loop share one entry, unless the run shows that it minds who calls.

use crate::support::Decision::{Hit, Miss};
use crate::support::Project;

const AGENTS: [&str; 6] = [
    "CLAUDECODE=1 CLAUDE_CODE_SESSION_ID=$RANDOM GIT_EDITOR=true",
    "CODEX_THREAD_ID=$RANDOM CODEX_SANDBOX=seatbelt PAGER=cat GIT_PAGER=cat",
    "GEMINI_CLI=1 TERM_SESSION_ID=$RANDOM",
    "GITHUB_ACTION=step$RANDOM GITHUB_OUTPUT=/x/$RANDOM GITHUB_RUN_ID=$RANDOM",
    "GIT_AUTHOR_DATE=@$RANDOM GIT_INDEX_FILE=.git/next-index-$RANDOM.lock GIT_PREFIX=",
    "PATH=$(mktemp -dp ..):$PATH:/nowhere TMPDIR=$(mktemp -dp $PWD/..)",
];

#[test]
#[ignore = "needs ruff, mypy, pytest, npm and jest"]
fn of_the_agent_the_hook_and_the_loop_only_the_first_runs_the_checks() {
    let p = Project::sample("python");
    let sample = crate::support::source("scripts/sample_project.sh");
    p.ok(&format!("cp .gitignore ../ignored; '{}' javascript; cat ../ignored >>.gitignore", sample.display())).commit();
    let checks =
        ["ruff check .", "mypy sample tests", "pytest -q", "npm test"].map(|it| format!("ralph-cache run -v -- {it}"));
    // Each tool's cache is news to the others' listings, once.
    p.ok("ruff check . && mypy sample tests && pytest -q")
        .tool("verify", &checks.join(" && "))
        .script(".git/hooks/pre-commit", "verify");
    for (round, agent) in AGENTS[..3].iter().enumerate() {
        let edit = format!("echo 'X{round} = 1' >>sample/part0.py; echo '// {round}' >>lib/part0.cjs");
        let session = format!("export {agent} {}", AGENTS[5].replace("-dp ..", "-dp $PWD/.."));
        let ran = p.sh(&format!(
            "set -e; ({session}; {edit}; echo | verify 2>&1 | grep CACHE_ >&2); {}; verify",
            crate::iteration::BOOKKEEPING
        ));
        assert_eq!(ran.exits(0).calm().decisions(), [[Miss; 4], [Hit; 4], [Hit; 4]].concat(), "{ran:?}");
    }
}

#[test]
fn variables_that_describe_the_caller_do_not_count() {
    let p = Project::new();
    for name in ["GITHUB_ACTION", "GITHUB_OUTPUT", "GITHUB_RUN_ID"] {
        p.set(name, "first");
    }
    p.write("a", "ok").script("check", "t=$(mktemp); cp a $t; grep -q ok $t && rm $t").stores("./check");
    for caller in AGENTS {
        p.sh(&format!("{caller} ralph-cache run -v -- ./check")).hit();
    }
    for variable in ["CI", "LANG", "NODE_ENV", "NEVER_HEARD_OF"] {
        p.set(variable, "1").misses("./check", &format!("variable {variable} changed"));
    }
}

#[test]
fn they_count_where_an_argument_a_script_a_program_or_the_output_shows_them() {
    let p = Project::new();
    p.script("check", "test -n \"$SSH_AUTH_SOCK\"").script("outer", "./check").tool("show", "echo at $SSH_AUTH_SOCK");
    p.write("t.c", "char *getenv(const char *); int main(void) { return !getenv(\"SSH_AUTH_SOCK\"); }")
        .ok("cc -o t t.c");
    for command in
        ["sh -c 'test -n \"$SSH_AUTH_SOCK\"'", "./check", "./outer", "./t", "show", "sh -c 'env | grep -q ^SSH_A'"]
    {
        p.set("SSH_AUTH_SOCK", "/run/agent.1234").stores(command);
        p.unset("SSH_AUTH_SOCK").misses(command, "variable SSH_AUTH_SOCK changed").behaves_as(&p.sh(command));
    }
}

#[test]
#[ignore = "needs pytest and jest"]
fn a_test_that_reads_one_depends_on_it() {
    let python = "import os\ndef test(): assert 'CLAUDECODE' not in os.environ";
    let javascript = "test('alone', () => expect(process.env.CLAUDECODE).toBeUndefined());";
    for (kind, file, code, command) in
        [("python", "tests/test_env.py", python, "pytest"), ("javascript", "env.jest.cjs", javascript, "jest")]
    {
        let p = Project::sample(kind);
        // With its cache warm, the tool need not open the test.
        p.write(file, code).ok(command).run(command).exits(0);
        p.set("GEMINI_CLI", "1").run(command).hit();
        p.set("CLAUDECODE", "1").run(command).exits(1);
    }
}

#[test]
fn path_counts_by_what_each_name_leads_to() {
    let p = Project::new();
    p.tool("inner", "true").tool("outer", "sh -c 'env inner' && ! command -v optional");
    p.script("../shadow/inner", "false").script("../new/optional", "").script("../top/outer", "false");
    p.script("../idle/other", "").ok("mkdir ../copy; cp ../bin/outer ../copy").stores("outer");
    let with = |path: &str, call: &str| p.sh(&format!("PATH={path} $(command -v ralph-cache) {call} -- outer"));
    with("$PWD/../idle:$PATH", "run -v").hit();
    with("$PATH:$PWD/../shadow", "run -v").hit();
    for (path, reason) in [
        ("$PWD/../shadow:$PATH", "the lookup of inner differs"),
        ("$PATH:$PWD/../new", "the lookup of optional differs"),
        ("../shadow:$PATH", "the lookup of inner differs"),
        ("$PWD/../top:$PATH", "PATH leads to another executable"),
    ] {
        with(path, "explain").shows(reason);
        with(path, "run").exits(1);
    }
    p.ok("PATH=$PWD/../copy:$PATH ralph-cache run -- outer");
    with("$PWD/../copy:/usr/bin:/bin", "run").exits(127);
    for command in ["sh -c 'echo $PATH'", "printenv PATH", "bash -c 'compgen -c other || true'"] {
        p.stores(command).sh(&format!("PATH=$PATH:$PWD/../idle; ralph-cache run -v -- {command}")).missed("PATH");
    }
}

#[test]
fn a_hook_that_asks_git_sees_the_partial_commit() {
    let p = Project::new();
    p.write("good", "1").write("bad", "1").tool("check", "! git diff --cached --name-only | grep -q bad").commit();
    p.script(".git/hooks/pre-commit", "ralph-cache run -- check").write("good", "2").write("bad", "2").stores("check");
    for _ in 0..2 {
        p.sh("git commit -qm partial bad").exits(1);
        p.sh("git commit -qam all").exits(1);
        p.ok("echo more >>good; git commit -qm partial good; ralph-cache run -- check");
    }
}

#[test]
fn tmpdir_counts_where_it_is_unusable_shown_or_holds_an_input() {
    let p = Project::new();
    p.tool("scratch", "t=$(mktemp) && rm $t").tool("shown", "mktemp -u -t fixed.XXXXXX | cut -d. -f1,2");
    p.tool("reads", "cat $(dirname $(mktemp -u))/given").write("../one/given", "1").write("../two/given", "2");
    p.set("TMPDIR", p.base.join("one")).stores("scratch").stores("shown").stores("reads");
    p.set("TMPDIR", p.base.join("two")).run("scratch").hit();
    for command in ["shown", "reads"] {
        p.misses(command, "TMPDIR").behaves_as(&p.sh(command));
    }
    for unusable in ["absent", "one/given"] {
        p.set("TMPDIR", p.base.join(unusable)).misses("scratch", "TMPDIR").exits(1);
    }
}

#[test]
#[ignore = "needs cmake and node"]
fn they_count_in_a_generated_recipe_a_large_source_a_programs_strings_and_a_piped_script() {
    let p = Project::new();
    let list =
        "cmake_minimum_required(VERSION 3.16)\nproject(a NONE)\nadd_custom_target(a ALL COMMAND test $(EDITOR) = vi)";
    p.set("EDITOR", "vi").write("CMakeLists.txt", list).ok("cmake -B build && cmake --build build");
    p.write("large.js", format!("//{}\nprocess.exit(+(process.env.EDITOR != 'vi'))", " ".repeat(17 << 20)));
    p.write("t.c", "char *getenv(const char *); int main(void) { return *getenv(\"VISUALEDITOR\" + 6) != 'v'; }");
    p.ok("cc -o t t.c").write("piped", "test $EDITOR = vi");
    for command in ["cmake --build build", "node large.js", "./t", "sh <piped"] {
        p.set("EDITOR", "vi").stores(command);
        assert_ne!(p.set("EDITOR", "ed").run(command).code, 0, "{command}");
    }
}

#[test]
#[ignore = "needs node"]
fn they_count_in_a_checkout_that_lies_in_a_cache_or_among_packages_and_where_all_are_listed() {
    for dir in [".cache/app", ".venv/src/app"] {
        let p = Project::new();
        p.write(&format!("{dir}/t.js"), "process.exit(+(process.env.EDITOR != 'vi'))")
            .ok(&format!("git init -q {dir}"));
        for command in ["node t.js", "sh -c 'env -0 | grep -qaz R=vi$'"] {
            let call = |editor| p.set("EDITOR", editor).sh(&format!("cd {dir}; ralph-cache run -v -- {command}"));
            call("vi").exits(0);
            call("vi").hit();
            call("ed").exits(1);
        }
    }
}

#[test]
fn they_count_where_a_script_comes_by_their_names_indirectly() {
    let p = Project::new();
    p.write("names", "EDITOR=\n").write("code", "test $EDITOR = vi\n").write("template", "__EDITOR__");
    for body in [
        "source <(cat code)",
        "bash <(cat code)",
        "name=$(cut -d= -f1 names); test ${!name} = vi",
        r"name=$(printf 'A\nEDITOR' | tail -1); test ${!name} = vi",
        "name=$(tr -d _ <template); test ${!name} = vi",
        "env -u HOME | grep -q R=vi$",
    ] {
        p.write("check.sh", body).set("EDITOR", "vi").stores("bash check.sh");
        p.set("EDITOR", "ed").run("bash check.sh").exits(1);
    }
}

#[test]
fn they_count_where_another_variable_holds_code_that_names_them() {
    for p in [Project::new(), Project::unobserved()] {
        p.write("check.sh", "eval \"$CHECK\"").set("CHECK", "test $EDITOR = vi");
        p.set("EDITOR", "vi").stores("bash check.sh").set("EDITOR", "ed").run("bash check.sh").exits(1);
        p.set("CHECK", "check").set("BASH_FUNC_check%%", "() { test $EDITOR = vi; }").set("EDITOR", "vi");
        p.stores("bash check.sh").set("EDITOR", "ed").run("bash check.sh").exits(1);
    }
}

#[test]
fn pwd_counts_where_it_is_named_since_only_a_shell_keeps_it_true() {
    let p = Project::new();
    p.write("sub/Makefile", "all:\n\t@test -e $(PWD)/Makefile\n").write("sub/data", "");
    p.ok("cd sub; sleep 0.1; ralph-cache run -- make; ralph-cache run -- cat data");
    p.sh("cd sub; ralph-cache run -v -- make").hit();
    p.sh("ralph-cache audit").shows("2 held");
    for caller in ["env -C sub", "env -u PWD -C sub"] {
        p.sh(&format!("{caller} ralph-cache run -v -- cat data")).hit();
        p.sh(&format!("{caller} ralph-cache run -- make")).exits(2);
    }
}
