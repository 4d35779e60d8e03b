//! Inputs that only observation finds.

use crate::support::{CONFIG, Project};

/// Each command passes after `set_up` and fails after `change`.
#[test]
fn whatever_changes_the_answer_is_an_input() {
    let p = Project::new();
    p.c_tool("probe").tool("newer", "cat $1 $2; [ $1 -nt $2 ]");
    for (number, (set_up, command, change, reason)) in [
        ("echo true >lib", "sh -c '. ./lib'", "echo false >lib", "lib changed"),
        ("", "sh -c '! test -e conf'", "touch conf", "conf appeared"),
        ("", "sh -c '! test -e a/b/conf'", "mkdir -p a/b; touch a/b/conf", "conf appeared"),
        ("", "sh -c '! test -e ~/.toolrc'", "touch ~/.toolrc", ".toolrc appeared"),
        ("mkdir d", "sh -c 'set d/*.x; test ${#1} = 5'", "touch d/new.x", "new.x appeared"),
        ("echo x >f", "sh -c 'test -s f'", ": >f", "f changed"),
        ("touch f; chmod +x f", "sh -c 'test -x f'", "chmod -x f", "f changed mode"),
        ("touch f", "sh -c 'test -f f'", "rm f; mkdir f", "f changed type"),
        ("touch -d 2001-01-01 a; touch -d 2002-01-01 b", "bash -c 'cat a b; [ b -nt a ]'", "touch a", "a changed"),
        ("echo ok >a; echo no >b; ln -s a l", "grep -q ok l", "ln -sf b l", "l changed its symlink target"),
        ("mkdir a b; touch a/f; ln -s a l", "sh -c 'cd l && test -e f'", "ln -sfn b l", "l changed its symlink target"),
        ("ln -s x l", "sh -c 'test $(readlink l) = x'", "ln -sf y l", "symlink target"),
        ("ln -s x l", "sh -c '! test -e l'", "touch x", "x appeared"),
        ("", "sh -c 'mkdir -m 700 .lock && rmdir .lock'", "mkdir .lock", ".lock appeared"),
        ("touch -d 2001-01-01 a; touch -d 2002-01-01 b", "newer b a", "touch a", "a changed"),
        ("mkdir d; touch d/a", "sh -c 'test -z \"$(find d -name b)\"'", "touch d/b", "d/b appeared"),
        (
            "git init -q; git commit -q --allow-empty -m first",
            "sh -c 'test -z \"$(git status -s)\"'",
            "mkdir __pycache__; touch __pycache__/a",
            "__pycache__ appeared",
        ),
        ("mkdir b", "sh -c 'PATH=b:$PATH; env true'", "ln -s /bin/false b/true", "b/true appeared"),
        ("cp /bin/true i; echo \"#!$PWD/i\" >s; chmod +x s", "./s", "cp /bin/false i", "i changed"),
        ("echo ok >$'\\xff'", "sh -c 'cat ./* | grep -q ok'", "echo no >$'\\xff'", "changed"),
        ("mkdir d; echo ok >d/f", "probe at d f", "echo no >d/f", "d/f changed"),
        ("echo ok >f", "sh -c 'grep -q . /proc/version && grep -q ok f'", "echo no >f", "f changed"),
        ("echo ok >f", "probe openat2 f", "echo no >f", "f changed"),
        ("echo ok >f", "probe thread f", "echo no >f", "f changed"),
        ("echo ok >f", "probe thread-exec grep -q ok f", "echo no >f", "f changed"),
        ("echo ok >f", "probe vfork grep -q ok f", "echo no >f", "f changed"),
        ("echo ok >f", "sh -c 'exec 5<f; grep -q ok /dev/fd/5'", "echo no >f", "f changed"),
        ("echo ok >f", "sh -c 'grep -q ok /proc/self/cwd/f'", "echo no >f", "f changed"),
        ("echo ok >f", "sh -c 't=$(mktemp); cp f $t; grep -q ok $t; s=$?; rm $t; exit $s'", "echo no >f", "f changed"),
        ("echo ok >f", "sh -c 'ralph-cache run -- grep -q ok f'", "echo no >f", "f changed"),
    ]
    .into_iter()
    .enumerate()
    {
        let p = p.at(&format!("checkout/{number}"));
        std::fs::create_dir(&p.root).unwrap();
        p.ok(set_up).stores(command);
        p.write("../unrelated", number.to_string()).ok("git -C .. commit -q --allow-empty -m step").run(command).hit();
        assert_ne!(p.ok(change).misses(command, reason).code, 0, "{command}");
    }
}

#[test]
fn a_run_that_teaches_the_filter_to_pass_fstat_hides_nothing_from_later_ones() {
    let p = Project::new();
    p.c_tool("probe").stores("probe fstats first");
    for name in ["given", "constant"] {
        p.stores(&format!("probe fstats given {name}")).write(name, "");
        p.misses(&format!("probe fstats given {name}"), &format!("{name} appeared")).exits(1);
        p.ok(&format!("rm {name}"));
    }
    p.write("three", "123").write("four", "1234");
    p.sh("ralph-cache run -- probe fstat 3 3<three").exits(0).warns("inherited descriptor 3");
    p.sh("ralph-cache run -- probe fstat 0 <three").exits(0);
    p.sh("ralph-cache run -- probe fstat 0 <four").exits(1);
}

#[test]
fn an_iteration_counts_where_an_executed_script_names_it() {
    let p = Project::new();
    p.script("step.sh", "echo $ITERATION")
        .set("ITERATION", "1")
        .stores("./step.sh")
        .stores("grep -c echo step.sh")
        .stores("sh -n step.sh");
    p.set("ITERATION", "2").misses("./step.sh", "variable ITERATION changed").prints("2\n");
    p.run("grep -c echo step.sh").hit();
    p.run("sh -n step.sh").hit();
}

#[test]
fn ignore_inputs_drops_a_path_unless_an_argument_names_it() {
    let p = Project::new();
    p.write(CONFIG, "ignore_inputs: [PLAN.md, 'logs/**']").write("PLAN.md", "1").write("logs/a", "");
    p.tool("check", "cat PLAN.md logs/* >/dev/null").stores("check").stores("cat PLAN.md");
    p.write("PLAN.md", "2").write("logs/b", "").run("check").hit();
    p.misses("cat PLAN.md", "PLAN.md changed");
}

#[test]
fn changes_that_come_to_nothing_are_no_side_effects() {
    let p = Project::new();
    p.write("d/f", "x").write(CONFIG, "tool_caches: [.mine]");
    for body in [
        "echo x >scratch; cat scratch; rm scratch",
        "mkdir -p d",
        ": >>d/f",
        "mkdir -p __pycache__ .mine; date +%N >__pycache__/a; date +%N >.mine/a",
        "d=$(mktemp -d); cd $d; git init -q; git commit -q --allow-empty -m x; cd /; rm -rf $d",
    ] {
        p.tool("step", body).stores("step");
    }
    p.tool("step", "echo x >scratch; rm scratch")
        .stores("step")
        .write("scratch", "mine")
        .misses("step", "scratch appeared");
}

#[test]
fn a_hit_needs_what_was_left_in_a_build_directory() {
    let p = Project::new();
    p.write(CONFIG, "build_dirs: [out]")
        .write("src", "1")
        .tool("build", "mkdir -p out; cat src >out/product")
        .stores("build");
    p.ok("rm -r out").misses("build", "out was removed");
    p.write("out/product", "tampered").misses("build", "out/product changed");
    assert_eq!(p.read("out/product"), "1");
    p.tool("refresh", "x=$(cat out/product); printf $x >out/product").ok("sleep 0.05").stores("refresh");
}

#[test]
fn a_search_by_name_does_not_mind_times() {
    let p = Project::new();
    let command = "find . -name .git -prune -o -name '*.sh' -exec sh -n {} ';'";
    p.write("d/a.sh", "")
        .write("d/notes", "1")
        .commit()
        .stores(command)
        .ok("sed -i s/1/2/ d/notes")
        .commit()
        .run(command)
        .hit();
}

#[test]
fn the_store_is_no_input() {
    let p = Project::new();
    p.ok("ralph-cache run -- true").write("a", "x").stores("sh -c '! grep -rl --exclude-dir=.git needle .'");
    p.stores("echo needle").run("sh -c '! grep -rl --exclude-dir=.git needle .'").hit();
}

#[test]
fn a_file_beside_the_store_is_an_input_even_after_a_listing() {
    let p = Project::new();
    let dir = "artifacts/rollflow_cache";
    p.write(&format!("{dir}/notes"), "ok").script("check", &format!("cd {dir}; ls >/dev/null; grep -q ok notes"));
    p.stores("./check").write(&format!("{dir}/notes"), "no").misses("./check", "notes changed").exits(1);
}
