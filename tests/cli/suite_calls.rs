//! Passes for test files: how the runner is started, the settings, and where the suite runs whole.

use crate::suites::with_each;
use crate::support::suite::Runner::*;
use crate::support::suite::{BOTH, Suite};
use crate::support::{CONFIG, Project};

#[test]
#[ignore = "needs the test runners"]
fn it_works_through_each_launcher_and_changes_nothing_in_the_project() {
    for s in BOTH.map(|runner| Suite::new(Project::new(), runner)) {
        let (npx, script) = (format!("npx {}", s.command()), format!("sh -c 'node -v && {}'", s.command()));
        s.needs("npm pnpm yarn bun").commit();
        for line in ["npm test", &npx, "pnpm test", "yarn test", "bun run test", &script] {
            s.change("echo >>src/a.ts; echo >>src/b.ts").call(line, "a b").exits(0);
            s.change("echo >>src/a.ts").call(line, "a").exits(0).warns("left out 1 of 2");
        }
        s.sh("git status --short | grep -v pnpm-lock").prints(" M src/a.ts\n M src/b.ts\n");
    }
}

/// Each call of it puts a new directory of scripts first on `PATH`, and removes that again.
#[test]
#[ignore = "needs the test runners"]
fn it_works_through_yarn_4() {
    let s = Suite::new(Project::new(), BabelJest(30));
    let runners = s.sh("cd -P node_modules/jest/../../.. && pwd").text();
    s.tool(
        "yarn",
        &format!(r#"exec node '{}/yarn4/node_modules/@yarnpkg/cli-dist/bin/yarn.js' "$@""#, runners.trim_end()),
    );
    s.write("package.json", r#"{"scripts": {"test": "node node_modules/jest/bin/jest.js"}}"#);
    s.write(".yarnrc.yml", "nodeLinker: node-modules\nenableTelemetry: false\nenableImmutableInstalls: false\n");
    s.change(
        "mv node_modules ../kept; touch yarn.lock; yarn install; mkdir -p node_modules; mv ../kept/* node_modules",
    );
    s.call("yarn test", "a b").exits(0);
    s.change("echo >>src/a.ts").call("yarn test", "a").exits(0);
}

#[test]
#[ignore = "needs the test runners"]
fn it_works_in_projects_in_a_workspace_and_with_jsdom() {
    with_each(&[Vitest(3), Vitest(5), BabelJest(30)], |s| {
        let [plain, dom] = ["", s.pick("environment: 'jsdom'", "testEnvironment: 'jsdom'")].map(|keys| s.config(keys));
        let name = s.pick("vitest.config.mjs", "jest.config.js");
        s.test("b", "import { value } from '../../src/b';", "expect(document.body.children.length + value).toBe(1)");
        s.test("a", "import { value } from '../../src/a';", "expect(value).toBe(1)");
        s.write(&format!("packages/one/{name}"), plain).write(&format!("packages/two/{name}"), dom);
        s.configure("projects: ['packages/one', 'packages/two']");
        s.change("mkdir packages/one/node_modules; mv a.test.ts packages/one; mv b.test.ts packages/two").passes("a b");
        s.change("echo >>src/b.ts").passes("b");
        let inside = format!("sh -c 'cd packages/one && {}'", s.command());
        s.call(&inside, "a").exits(0);
        s.change("echo >>src/b.ts; echo >>packages/two/b.test.ts").call(&inside, "").exits(0);
        s.change("sed -i s/1/2/ src/a.ts").call(&inside, "a").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn the_settings_apply_as_to_any_pass() {
    let s = Suite::new(Project::new(), BabelJest(30));
    s.unset("RALPH_CACHE_TEST_FILES");
    s.change("").passes("a b").change("echo >>src/a.ts").passes("a b");
    s.ok("ralph-cache init");
    assert!(s.read(CONFIG).contains("\ntest_files: true"), "{}", s.read(CONFIG));
    s.change("").passes("a b");
    for flags in
        ["--force-fresh", "--cache-mode off", "--cache-mode record", "--cache-scope read", "--agent other", "--ttl 1ms"]
    {
        s.change("echo >>src/a.ts").call(&format!("{flags} -- jest"), "a b").exits(0).calm();
    }

    s.change("echo >>src/a.ts");
    s.sh("ralph-cache explain jest").exits(1).shows("would run (1 of 2").shows("a.test.ts  src/a.ts changed");
    s.passes("a").run("jest").hit().warns("left out 1 of 2");
    s.set("RALPH_CACHE_TEST_FILES", "0");
    s.passes("a b").unset("RALPH_CACHE_TEST_FILES");
    s.change("echo >>src/a.ts").passes("a").change("sed -i s/1/2/ src/b.ts").runs("b").exits(1);
    s.ok("ralph-cache clear");
    s.runs("a b").exits(1);
}

#[test]
#[ignore = "needs the test runners"]
fn an_audit_finds_a_file_whose_pass_no_longer_holds() {
    let s = Suite::new(Project::new(), BabelJest(30));
    s.write(CONFIG, "ignore_inputs: [hidden]");
    s.test("c", "", "expect(fs.existsSync('hidden')).toBe(false)");
    s.test("d", "", "expect(1).toBe(2)").change("").runs("a b c d").exits(1);
    s.test("d", "", "").change("touch hidden").passes("d");
    s.sh("ralph-cache audit").exits(1);
    s.runs("a b c d").exits(1);

    s.change("rm hidden").passes("c").change("touch hidden; echo >>src/a.ts");
    s.sh("ralph-cache audit").exits(1).says("FAIL ./c.test.ts");
    s.runs("a b c d").exits(1);
}

#[test]
#[ignore = "needs the test runners"]
fn it_stands_aside_where_the_result_needs_every_file() {
    let vitest = [("--no-isolate", "not isolated"), ("--reporter json", "a report"), ("--bail 1", "--bail")];
    let jest = [("--coverage", "coverage"), ("--json", "a report"), ("--shard 1/1", "a shard")];
    for s in BOTH.map(|runner| Suite::new(Project::new(), runner)) {
        for (option, why) in s.pick(vitest, jest).into_iter().chain([("-u", "snapshots")]) {
            // Each has an account of its own, which a slow machine cannot overdraw.
            s.set("AGENT_NAME", option.replace(' ', ""));
            s.change("").passes("a b");
            let line = format!("{} {option}", s.command());
            let ran = s.change("echo >>src/a.ts").run(&line);
            assert!(!ran.exits(0).says("the suite runs whole").says(why).stderr.contains("left out"), "{ran:?}");
            s.change("echo >>src/a.ts").sh(&format!("ralph-cache explain {line}")).shows("runs whole").shows(why);
        }
    }
    let s = Suite::new(Project::new(), BabelJest(30));
    s.change("").call("jest --workerThreads", "a b").exits(0).says("its workers are threads");
    s.set("NODE_V8_COVERAGE", s.base.join("tmp/v8"));
    s.runs("a b").exits(0).says("coverage needs every file");
    let s = Suite::new(Project::new(), Vitest(4));
    s.configure("experimental: { importDurations: { failOnDanger: true, thresholds: { danger: 60000 } } }");
    s.change("").runs("a b").exits(0).says("a slow import fails the run");
    for s in BOTH.map(|runner| Suite::new(Project::new(), runner)) {
        s.write("order.js", "module.exports = class extends require('@jest/test-sequencer').default {}");
        s.configure(s.pick("sequence: { sequencer: class { sort = (it) => it } }", "testSequencer: './order.js'"));
        s.change("").runs("a b").exits(0).says("an order of its own");
    }
}

#[test]
#[ignore = "needs the test runners"]
fn trouble_in_the_adapter_or_behind_it_costs_time_only() {
    for s in BOTH.map(|runner| Suite::new(Project::new(), runner)) {
        s.change("").passes("a b").change("echo >>src/a.ts");
        let broken = |script: &str| format!("sh -c '{script}; {}'", s.command());
        s.call(&broken("rm ${RALPH_CACHE_SUITES#*:}/bell"), "a b").exits(0).says("its adapter failed");
        s.call(&broken("rm -r ${RALPH_CACHE_SUITES#*:}"), "a b").exits(0);
        s.call(&broken("export NODE_OPTIONS="), "a b").exits(0).says("may have replaced NODE_OPTIONS");
        s.set("RALPH_CACHE_TEST_PANIC", "Choice");
        s.change("sed -i s/1/2/ src/a.ts").runs("a b").exits(1);
    }
}

#[test]
#[ignore = "needs the test runners"]
fn a_test_sees_no_listener_or_call_of_the_adapters() {
    with_each(&[Vitest(4), Vitest(5)], |s| {
        let spies = "const spy = vi.spyOn(Buffer, 'from'); await fs.promises.stat('package.json'); expect(spy).not.toBeCalled()";
        s.test("a", "", spies).test("b", "", "expect(process.listenerCount('exit')).toBe(0)").ok(s.command());
        s.change("").passes("a b");
    });
}
