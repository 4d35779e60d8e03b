//! Passes for test files, where a file meets another, the teardown or another step of a script.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::thread;

use crate::suites::{breaks, with_each};
use crate::support::serve_http;
use crate::support::suite::BOTH;
use crate::support::suite::Runner::*;

#[test]
#[ignore = "needs the test runners"]
fn a_file_with_a_side_effect_runs_every_time_and_so_do_two_that_meet() {
    with_each(&BOTH, |s| {
        let temp = "const dir = fs.mkdtempSync(`${process.env.TMPDIR}/t`); fs.writeFileSync(`${dir}/x`, '')";
        s.test("network", "", &format!("await (await fetch('http://127.0.0.1:{}')).text()", serve_http()))
            .test("effect", "", "fs.appendFileSync('out/log', 'x')")
            .test("writer", "", "fs.writeFileSync('out/shared', '1')")
            .test("reader", "", "fs.existsSync('out/shared')")
            .test("tidy", "", &format!("{temp}; fs.rmSync(dir, {{ recursive: true }})"));
        s.change("mkdir out").passes("a b network effect writer reader tidy");
        s.passes("network effect writer reader").passes("network effect writer reader");
        assert_eq!(s.read("out/log"), "xxx");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_file_that_leaves_something_for_the_teardown_runs_every_time() {
    with_each(&[Vitest(5), BabelJest(30)], |s| {
        let export = s.pick("module.exports = () =>", "module.exports =");
        let judge = "if (fs.readFileSync('calls', 'utf8') != 1) throw Error(); fs.rmSync('calls')";
        s.write("down.cjs", format!("const fs = require('fs'); {export} () => {{ {judge} }}"));
        s.configure(s.pick("globalSetup: './down.cjs'", "globalTeardown: './down.cjs'"));
        s.test("c", "", "fs.writeFileSync('calls', '1')").change("").passes("a b c");
        s.change("echo >>src/a.ts").passes("a c");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn all_files_run_where_an_environment_leaves_something_for_the_teardown_or_a_later_step() {
    let take = "const fs = require('fs'); fs.readFileSync('out/seen'); fs.rmSync('out/seen')";
    for (keys, later) in [("globalTeardown: './down.cjs'", "true"), ("", "node -e 'require(\"./down.cjs\")()'")] {
        with_each(&[BabelJest(30)], |s| {
            let environment = "module.exports = class extends require('jest-environment-node').TestEnvironment {
                async teardown() { require('fs').writeFileSync('out/seen', ''); await super.teardown() } }";
            s.write("env.cjs", environment).write("down.cjs", format!("module.exports = () => {{ {take} }}"));
            s.configure(&format!("testEnvironment: './env.cjs', {keys}")).write("check", format!("jest && {later}"));
            s.change("mkdir out").call("sh check", "a b").exits(0);
            s.change("echo >>src/a.ts").call("sh check", "a b").exits(0);
        });
    }
}

#[test]
#[ignore = "needs the test runners"]
fn all_files_run_where_the_teardown_only_counts_what_an_environment_has_left() {
    for leave in ["writeFileSync(marker, '')", "mkdirSync(marker)"] {
        with_each(&[BabelJest(30)], |s| {
            let environment = format!(
                "module.exports = class extends require('jest-environment-node').TestEnvironment {{ async setup() {{
                    const marker = `${{process.env.SEEN}}/${{Math.random()}}`; require('fs').{leave} }} }}"
            );
            let up = "process.env.SEEN = require('fs').mkdtempSync(process.env.TMPDIR + '/seen')";
            let down = "const fs = require('fs'), { length } = fs.readdirSync(process.env.SEEN);
                fs.rmSync(process.env.SEEN, { recursive: true }); if (length != 2) throw Error()";
            s.write("up.cjs", format!("module.exports = () => {{ {up} }}")).write("env.cjs", environment);
            s.write("down.cjs", format!("module.exports = () => {{ {down} }}"));
            s.configure("testEnvironment: './env.cjs', globalSetup: './up.cjs', globalTeardown: './down.cjs'");
            s.change("").passes("a b").change("echo >>src/a.ts").passes("a b");
        });
    }
}

#[test]
#[ignore = "needs the test runners"]
fn a_later_step_that_fails_on_what_a_child_left_fails_again() {
    with_each(&[BabelJest(30)], |s| {
        s.test("a", "", "require('child_process').execSync('touch out/errors')");
        s.write(".gitignore", "node_modules\nout\n").write("check", "jest && ! rm out/errors").change("mkdir out");
        s.call("sh check", "a b").exits(1);
        s.call("sh check", "a").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_file_that_leaves_something_for_a_later_step_runs_every_time() {
    with_each(&BOTH, |s| {
        let clear = |dir: &str| format!("fs.rmSync('{dir}', {{ recursive: true, force: true }});");
        let fill = |dir: &str| format!("{} fs.mkdirSync('{dir}'); fs.writeFileSync('{dir}/x', '');", clear(dir));
        s.test("flat", "", "fs.writeFileSync('out/x', '')").test("deep", "", &fill("out/deep"));
        s.test("tidy", "", &(fill("out/tidy").repeat(2) + &clear("out/tidy")));
        s.write("check", format!("{} && rm out/x out/deep/x && rmdir out/deep", s.command())).change("mkdir out");
        s.call("sh check", "a b flat deep tidy").exits(0);
        s.change("echo >>src/a.ts").call("sh check", "a flat deep").exits(0);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_a_thread_writes_asynchronously_is_its_files_own() {
    with_each(&[VitestThreads], |s| {
        s.write("down.cjs", "module.exports = () => () => require('fs').rmSync('calls');");
        s.configure("globalSetup: './down.cjs'").test("c", "", "await fs.promises.writeFile('calls', '1')");
        s.change("").passes("a b c").change("echo >>src/a.ts");
        assert!(s.run(s.command()).exits(0).text().contains("ran:c;"));
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_file_may_hand_something_over_in_a_cache_directory() {
    with_each(&BOTH, |s| {
        s.test("c", "", "fs.writeFileSync('node_modules/.cache/calls', '')");
        s.write("check", format!("{} && rm node_modules/.cache/calls", s.command()));
        s.change("mkdir node_modules/.cache").call("sh check", "a b c").exits(0);
        s.change("echo >>src/a.ts").call("sh check", "a c").exits(0);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn an_input_that_a_script_puts_in_place_and_takes_back_counts_as_the_suite_found_it() {
    let swaps = [
        ("cp trial/mode live/mode", "cp usual/mode live/mode"),
        ("mv live kept; mv trial live", "mv live trial; mv kept live"),
    ];
    for (before, after) in swaps {
        with_each(&[Vitest(4)], |s| {
            s.test("c", "", "expect(fs.readFileSync('live/mode', 'utf8')).toBe('trial')");
            s.write("trial/mode", "trial").write("usual/mode", "usual").write("live/mode", "usual");
            s.write("check", format!("{before}; {} && {{ {after}; }}", s.command()));
            s.change("").call("sh check", "a b c").exits(0);
            s.change("").run(s.command()).exits(1);
        });
    }
}

/// Answers each request, and closes no connection.
fn serve_and_keep_open() -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    let answer = b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n";
    thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            thread::spawn(move || {
                while client.read(&mut [0; 4096]).is_ok_and(|count| count > 0) && client.write_all(answer).is_ok() {}
            });
        }
    });
    port
}

#[test]
#[ignore = "needs the test runners"]
fn a_file_that_uses_an_earlier_ones_connection_uses_the_network() {
    with_each(&[BabelJest(30)], |s| {
        let call = format!("await (await fetch('http://127.0.0.1:{}')).text()", serve_and_keep_open());
        s.configure("maxWorkers: 1").test("c", "", &call).test("d", "", &call);
        s.change("").passes("a b c d").passes("c d");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn files_that_share_a_worker_by_the_roots_config_all_run() {
    with_each(&[Vitest(3)], |s| {
        s.configure("poolOptions: { forks: { isolate: false } }, projects: [{ test: { name: 'p', globals: true } }]");
        s.change("").passes("a b").change("echo >>src/a.ts").passes("a b");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_file_that_uses_what_the_global_set_up_has_seeded_runs_every_time() {
    with_each(&[Vitest(3), Vitest(5), BabelJest(30)], |s| {
        // Without the digit, the name does not always look random.
        let seed = "const fs = require('fs'); module.exports = () => {
            fs.writeFileSync(`${process.env.DB = fs.mkdtempSync(`${process.env.TMPDIR}/db1`)}/users`, 'ann') }";
        s.write("up.cjs", seed).configure("globalSetup: './up.cjs'");
        s.test("reads", "", "fs.readFileSync(`${process.env.DB}/users`)");
        s.test("lists", "", "fs.readdirSync(process.env.DB)").change("").passes("a b reads lists");
        s.change("echo >>src/a.ts").passes("a reads lists");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_file_that_uses_up_what_an_earlier_step_has_made_needs_that_step() {
    for gone in ["fs.rmSync('live/db')", "fs.rmSync('live', { recursive: true })"] {
        with_each(&[BabelJest(30)], |s| {
            s.test("c", "", &format!("fs.readFileSync('live/db'); {gone}"));
            s.change(if gone.contains("db") { "mkdir live" } else { "" });
            s.run("sh -c 'mkdir -p live; echo >live/db; jest'").exits(0);
            s.change("").run("jest").exits(1);
        });
    }
}

#[test]
#[ignore = "needs the test runners"]
fn a_pass_does_not_go_by_a_product_as_a_later_step_has_left_it() {
    let starts = "require('node:child_process').execSync('sh dist/cli')";
    let uses =
        [(starts, "echo false >dist/cli"), (starts, "rm -r dist"), ("require.resolve('./dist/cli')", "rm -r dist")];
    for (body, later) in uses {
        with_each(&[BabelJest(30)], |s| {
            s.test("c", "", body).write(".gitignore", "node_modules\ndist\n");
            s.write("check", format!("mkdir -p dist; echo true >dist/cli; jest && {later}"));
            s.change("").run("sh check").exits(0);
            s.change("").run("jest").exits(1);
        });
    }
}

#[test]
#[ignore = "needs the test runners"]
fn a_listing_counts_as_the_test_saw_it_between_two_other_steps() {
    with_each(&[Vitest(4), BabelJest(30)], |s| {
        let script = format!("rm -f out/*.html; sh build.sh; {} || exit 1; rm -f out/*.html", s.command());
        s.write("check.sh", script).write("build.sh", "echo >out/intro.html").write("out/.gitkeep", "");
        s.test("a", "", "expect(fs.readdirSync('out')).toContain('intro.html')");
        s.change("").run("sh check.sh").exits(0);
        s.change("echo >build.sh").run("sh check.sh").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_module_that_a_later_step_leaves_shadows_from_the_next_run_on() {
    with_each(&[Vitest(4), BabelJest(30)], |s| {
        s.write("check.sh", format!("{} && echo 'exports.value = 2' >src/a.js", s.command()));
        s.change("").run("sh check.sh").exits(0);
        s.change("").run("sh check.sh").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_file_counts_that_was_reached_from_a_directory_which_is_gone() {
    with_each(&[Vitest(4), BabelJest(30)], |s| {
        let body = "const dir = fs.mkdtempSync('data/work-'), text = fs.readFileSync(`${dir}/../in.txt`, 'utf8');
            fs.rmdirSync(dir); expect(text).toBe('1')";
        s.write("data/in.txt", "1").test("a", "", body).change("").run(s.command()).exits(0);
        s.change("echo 2 >data/in.txt").run(s.command()).exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_change_is_followed_through_each_file_that_passes_it_on() {
    with_each(&BOTH, |s| {
        let copy = |from, to| {
            format!(
                "const text = fs.readFileSync('{from}'); if (!text.equals(fs.readFileSync('{to}'))) fs.writeFileSync('{to}', text)"
            )
        };
        s.test("a", "", &copy("api", "schema")).test("b", "", &copy("schema", "client"));
        s.test("c", "", "expect(fs.readFileSync('client', 'utf8')).toBe('')");
        s.change("touch api schema client").passes("a b c").change("echo new >api").runs("a b c").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_config_may_make_and_remove_a_file_in_a_directory_that_is_listed_later() {
    with_each(&[Vitest(3)], |s| {
        let bundle = "import fs from 'node:fs'; fs.writeFileSync('bundle', ''); fs.unlinkSync('bundle');";
        s.write("vitest.config.mjs", format!("{bundle} {}", s.config("")));
        s.change("").passes("a b").change("echo >>src/a.ts").passes("a");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_the_set_up_has_found_counts_for_all_although_some_files_meet_there() {
    with_each(&BOTH, |s| {
        let up = "const fs = require('fs'); module.exports = () => {
            if (!fs.existsSync('rate')) { fs.writeFileSync('rate', '1'); process.on('exit', () => fs.rmSync('rate')) }
            process.env.RATE = fs.existsSync('local') ? 'local' : fs.readFileSync('rate', 'utf8') }";
        s.write("up.cjs", up).configure("globalSetup: './up.cjs'");
        s.test("a", "", "expect(process.env.RATE).toBe('1')").test("reads", "", "fs.readFileSync('rate')");
        s.test("writes", "", "if (!fs.existsSync('local')) { fs.writeFileSync('local', ''); fs.rmSync('local') }");
        s.test("looks", "", "fs.existsSync('local')").change("").passes("a b looks reads writes");
        for name in ["rate", "local"] {
            s.change(&format!("printf 2 >{name}")).run(s.command()).exits(1);
            s.change(&format!("rm {name}")).run(s.command()).exits(0);
        }
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_jests_resolver_remembers_counts_for_all_although_a_file_changes_it_for_a_while() {
    with_each(&[BabelJest(29)], |s| {
        let found = "let found = require('./lib'); try { found = require('./local.json') } catch {}";
        let pause = "await new Promise((it) => setTimeout(it, 500)); /* The longest runs first. */".repeat(2);
        s.configure("maxWorkers: 1").write("lib/package.json", r#"{"main": "one.js"}"#);
        s.write("lib/one.js", "module.exports = 1").write("lib/two.js", "module.exports = 2");
        s.test("a", found, &pause).test("b", found, "expect(found).toBe(1)");
        s.test(
            "c",
            "",
            "if (!fs.existsSync('local.json')) { fs.writeFileSync('local.json', '2'); fs.rmSync('local.json') }",
        );
        s.change("").passes("a b c").change("echo 2 >local.json").run("jest").exits(1);
        s.test("c", "", "fs.writeFileSync('lib/package.json', fs.readFileSync('lib/package.json'))");
        s.change("rm local.json").run("jest --force-exit").exits(0);
        s.change("sed -i s/one/two/ lib/package.json").run("jest --force-exit").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn an_environment_may_remember_a_workspaces_file_or_a_servers_answer() {
    with_each(&[BabelJest(30)], |s| {
        s.write("cases/one", "1").change("ln -s ../cases node_modules");
        s.test("b", "", "expect(await remembered()).not.toBe('2')");
        breaks(s.remember("fs.readFileSync('node_modules/cases/one', 'utf8')"), "printf 2 >cases/one");
        s.remember(&format!("fetch('http://127.0.0.1:{}').then((it) => it.text())", serve_http()));
        s.change("").passes("a b").passes("a b");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn an_option_that_vitest_no_longer_reads_isolates_nothing() {
    with_each(&[Vitest(4), Vitest(5)], |s| {
        s.configure("isolate: false, poolOptions: { forks: { isolate: true } }");
        s.change("").call("vitest run a.test", "a").exits(0);
        s.passes("a b");
    });
}
