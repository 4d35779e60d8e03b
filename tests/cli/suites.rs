//! Passes for test files: what a file depends on, with each real runner.

use crate::support::Project;
use crate::support::suite::Runner::{self, *};
use crate::support::suite::{BOTH, Suite};

/// With the tracer and without.
pub fn with_each(runners: &[Runner], scenario: impl Fn(&Suite)) {
    for &runner in runners {
        [Project::new(), Project::unobserved()].into_iter().for_each(|project| scenario(&Suite::new(project, runner)));
    }
}

/// It passes, and fails after `change`.
#[track_caller]
pub fn breaks(s: &Suite, change: &str) {
    s.change("").run(s.command()).exits(0);
    s.passes("");
    s.change(change).run(s.command()).exits(1);
}

fn a_file_runs_after_a_change_to_what_it_used(s: &Suite) {
    let mock = s.pick("vi.mock('./src/mocked');", "jest.mock('./src/mocked');");
    let load = s.pick("await import", "require");
    s.test("computed", "", &format!("const name = 'one'; expect(({load}(`./parts/${{name}}.ts`)).value).toBe(1)"))
        .test("fixture", "", "expect(fs.readFileSync('data/fixture.txt', 'utf8')).toBe('1')")
        .test("listing", "", "expect(fs.readdirSync('listed').length).toBe(1)")
        .test("text", "", "expect(fs.readFileSync('src/text.ts', 'utf8')).toContain('1')")
        .test("snapshot", "", "expect(1).toMatchSnapshot()")
        .test("mock", &format!("import {{ value }} from './src/mocked'; {mock}"), "expect(value).toBe(1)")
        .test("json", "", "expect(require('./data/value.json')).toBe(1)");
    for module in ["parts/one", "src/text", "src/mocked", "src/__mocks__/mocked"] {
        s.write(&format!("{module}.ts"), "export const value = 1;");
    }
    s.write("data/fixture.txt", "1").write("listed/1", "").write("data/value.json", "1").ok(s.command());
    s.change("").passes("a b computed fixture listing text snapshot mock json");
    s.run(s.command()).hit();

    s.change("sed -i s/1/2/ src/a.ts parts/one.ts src/text.ts src/__mocks__/mocked.ts data/value.json");
    s.runs("a computed text mock json").exits(1).warns("left out 4 of 9 test files");
    s.change("sed -i s/2/1/ src/a.ts parts/one.ts src/text.ts src/__mocks__/mocked.ts data/value.json");
    s.change("echo 2 >data/fixture.txt; touch listed/2; sed -i 's/`1`/`2`/' __snapshots__/*");
    let ran = s.run(s.command());
    assert!((ran.exits(1).text() + &ran.stderr).contains("3 failed"), "{ran:?}");

    s.runs("fixture listing snapshot").exits(1);
}

macro_rules! for_each_runner {
    ($($name:ident: $runner:expr),*) => {$(
        #[test]
        #[ignore = "needs the test runners"]
        fn $name() {
            with_each(&[$runner], a_file_runs_after_a_change_to_what_it_used);
        }
    )*};
}

for_each_runner! {
    vitest_3: Vitest(3), vitest_4: Vitest(4), vitest_5: Vitest(5), vitest_threads: VitestThreads,
    jest_29: BabelJest(29), jest_30: BabelJest(30), ts_jest_29: TsJest(29), ts_jest_30: TsJest(30), swc_jest: SwcJest
}

#[test]
#[ignore = "needs the test runners"]
fn a_child_process_a_package_a_variable_and_a_shadowing_module_count() {
    with_each(&BOTH, |s| {
        let child = "import { execSync } from 'node:child_process';";
        s.test("child", child, "expect(`${execSync('cat data.txt')}`).toBe('1')")
            .test("package", "import value from 'dep';", "expect(value).toBe(1)")
            .test("index", "import { value } from './src/lib';", "expect(value).toBe(1)")
            .test("variable", "", "expect(process.env.GITHUB_SHA).toBe('one')");
        s.write("data.txt", "1").write("src/lib/index.ts", "export const value = 1;").set("GITHUB_SHA", "one");
        s.write("node_modules/dep/index.js", "module.exports = 1;").write("node_modules/dep/package.json", "{}");
        s.change("").passes("a b child package index variable");
        s.change("echo 2 >data.txt").runs("child").exits(1);
        s.change("printf 1 >data.txt");
        for (change, undo) in [
            ("sed -i s/1/2/ node_modules/dep/index.js", "sed -i s/2/1/ node_modules/dep/index.js"),
            ("echo 'export const value = 2' >src/lib.ts", "rm src/lib.ts"),
            ("rm src/b.ts", "cp src/a.ts src/b.ts"),
        ] {
            s.change(change).run(s.command()).exits(1);
            s.change(undo).run(s.command()).exits(0);
        }
        s.set("GITHUB_SHA", "two").run(s.command()).exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_a_custom_environment_reads_counts_for_every_file() {
    with_each(&BOTH, |s| {
        let vitest = "import { readFileSync } from 'node:fs'; const limit = 1;
export default { name: 'own', viteEnvironment: 'ssr', setup(all) { all.limit = limit; return { teardown() {} }; } };";
        let jest = "let limit; module.exports = class extends require('jest-environment-node').TestEnvironment {
constructor(...all) { super(...all); this.global.limit = limit ??= +require('fs').readFileSync('limit'); } };";
        s.write(s.pick("own.mjs", "own.cjs"), s.pick(vitest, jest)).write("limit", "1");
        s.configure(s.pick("environment: './own.mjs'", "testEnvironment: './own.cjs', maxWorkers: 1"));
        s.test("c", "", "expect(globalThis.limit).toBe(1)").change("").passes("a b c");
        s.change("sed -i 's/limit = 1/limit = 2/' own.*; echo 2 >limit").runs("a b c").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn an_import_that_now_leads_elsewhere_counts() {
    with_each(&BOTH, |s| {
        let optional = format!(
            "const name = './src/extra'; try {{ {}(name) }} catch {{ return }} throw Error()",
            s.pick("await import", "require")
        );
        s.test("optional", "", &optional).test("link", "import { value } from './src/link';", "expect(value).toBe(1)");
        s.write("src/two.ts", "export const value = 2;");
        s.change("ln -s a.ts src/link.ts").passes("a b optional link");
        s.change("echo >src/extra.ts").run(s.command()).exits(1);
        s.change("rm src/extra.ts; ln -sf two.ts src/link.ts").run(s.command()).exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_type_that_ts_jest_checks_counts() {
    with_each(&[TsJest(30)], |s| {
        s.write("src/types.ts", "export type Value = number;").write("src/global.d.ts", "type Count = number;");
        s.write("src/a.ts", "import type { Value } from './types'; export const value: Value = 1;");
        s.write("src/b.ts", "export const value: Count = 1;");
        s.change("").passes("a b").change("sed -i s/number/string/ src/types.ts").runs("").exits(1).says("TS2322");
        s.change("sed -i s/string/number/ src/types.ts").run("jest").exits(0);
        s.change("sed -i s/number/string/ src/global.d.ts; jest --clearCache").run("jest").exits(1).says("TS2322");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn all_files_run_after_a_change_to_what_the_config_the_set_up_or_a_plugin_read() {
    with_each(&BOTH, |s| {
        let read = |file| format!("require('node:fs').readFileSync('{file}')");
        s.write("setup.cjs", format!("module.exports = () => {{ {}; }};", read("for-setup")));
        s.write("each.cjs", "").write("part.cjs", read("for-config")).ok("touch for-setup for-config for-plugin");
        let keys = "globalSetup: './setup.cjs', setupFiles: ['./each.cjs']";
        match s.is_vitest() {
            true => {
                let plugin = "plugins: [{ name: 'p', transform() { fs.readFileSync('for-plugin'); fs.readFileSync('src/a.ts'); } }], test:";
                let config = s.config(keys).replacen("test:", plugin, 1);
                s.write("vitest.config.mjs", format!("import fs from 'node:fs'; import './part.cjs'; {config}"));
                s.write("part.cjs", "process.getBuiltinModule('fs').readFileSync('for-config')")
            }
            false => {
                let plugin = format!("module.exports = () => ({}, {}, {{}});", read("for-plugin"), read("src/a.ts"));
                let config = s.config(keys).replace("plugins: [", "plugins: ['./plugin.cjs', ");
                s.write("plugin.cjs", plugin).write("jest.config.js", format!("require('./part.cjs'); {config}"))
            }
        };
        s.change("").passes("a b");
        for file in ["for-plugin", "for-setup", "for-config", "each.cjs"] {
            s.change(&format!("echo >>{file}; rm -rf ../tmp/*")).passes("a b");
        }
        s.change("echo >>src/a.ts").passes("a b").change("echo >>src/b.ts").passes("b");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_narrow_run_serves_the_wide_one_and_only_failures_run_again() {
    with_each(&[Vitest(4), Vitest(5), BabelJest(29), BabelJest(30)], |s| {
        s.change("").call(&format!("{} -t it", s.command()), "a b").exits(0).says("a filter chooses among the tests");
        s.call(&format!("{} a.test.ts", s.command()), "a").exits(0).calm();
        s.test("c", "", "expect(1).toBe(2)").change("").runs("b c").exits(1);
        s.runs("c").exits(1).warns("left out 2 of 3 test files");
        s.test("c", "", "").change("").passes("c");
        s.write("src/unused.ts", "export {};");
        s.test("d", "", "").change("").passes("d");
        s.call(&format!("{} b.test.ts", s.command()), "").exits(0).warns("left out 1 of 1");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_module_that_is_removed_makes_only_its_own_tests_run() {
    for s in BOTH.map(|runner| Suite::new(Project::new(), runner)) {
        s.change("").passes("a b").change("mv src/b.ts src/c.ts; sed -i s,src/b,src/c, b.test.ts").passes("b");
    }
}

#[test]
#[ignore = "needs the test runners"]
fn a_teardown_that_asks_for_the_results_gets_them_all() {
    for up in
        ["() => { if (it.vitest.state.getFiles().length < 2) throw Error(); }", "void it.vitest.reporters.push({})"]
    {
        with_each(&[Vitest(3), Vitest(5)], |s| {
            s.write("up.mjs", format!("export default (it) => {up}"));
            s.configure("globalSetup: './up.mjs'").change("").passes("a b");
            s.change("echo >>src/a.ts").passes("a b");
        });
    }
}

#[test]
#[ignore = "needs the test runners"]
fn an_error_outside_any_file_fails_again() {
    with_each(&BOTH, |s| {
        s.write(
            "down.cjs",
            s.pick("module.exports = () => () => { throw Error() }", "module.exports = () => { throw Error() }"),
        );
        s.configure(s.pick("globalSetup: './down.cjs'", "globalTeardown: './down.cjs'"));
        let bare = s.sh(s.command()).code;
        s.change("").run(s.command()).exits(bare);
        s.run(s.command()).exits(bare);
        if !s.is_vitest() {
            s.call("jest --forceExit", "a b").exits(bare);
            s.call("jest --forceExit", "a b").exits(bare);
            s.configure("").test("c", "", "throw Error()").change("").call("jest --forceExit", "a b c").exits(1);
            s.call("jest --forceExit", "c").exits(1);
        }

        s.configure("").test("c", "", "Promise.reject(Error('stray')); await new Promise((it) => setTimeout(it, 50))");
        let bare = s.sh(s.command()).code;
        assert!(bare != 0 || !s.is_vitest());
        s.change("").run(s.command()).exits(bare);
        s.run(s.command()).exits(bare);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn another_projects_global_set_up_counts() {
    with_each(&BOTH, |s| {
        s.write("one/setup.cjs", "module.exports = () => { process.env.API = 'other'; };");
        s.test("a", "", "").test("b", "", "expect(process.env.API).toBe(undefined)");
        for (dir, keys) in [("one", "globalSetup: './setup.cjs'"), ("two", "")] {
            s.write(&format!("{dir}/{}", s.pick("vitest.config.mjs", "jest.config.js")), s.config(keys));
        }
        s.configure("projects: ['one', 'two']").change("mv a.test.ts one; mv b.test.ts two");
        s.call(&format!("{} b.test", s.command()), "b").exits(0);
        s.runs("a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_global_type_counts_wherever_it_is_declared() {
    with_each(&[TsJest(30)], |s| {
        s.configure("cache: false, roots: ['src'], testMatch: ['**/a.test.ts']");
        s.test("a", "", "const it: Shape = { a: 1 }; const other: Meta = it;").ok("mv a.test.ts src; mkdir types");
        s.write("src/__tests__/all.d.ts", "interface Shape { a: number }").write("src/main.ts", "import 'meta';");
        s.write("node_modules/meta/index.d.ts", "export {}; declare global { interface Meta {} }");
        let changes = [
            "sed -i s/number/string/ src/__tests__/all.d.ts",
            "mkdir -p types; echo 'interface Shape { b: 1 }' >types/new.d.ts",
            "echo 'export {};' >src/main.ts",
        ];
        s.commit();
        s.change("").passes("a");
        for change in changes {
            s.change(change).run("jest").exits(1).says("TS2");
            s.change("git checkout .; git clean -fq types");
        }
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_a_test_has_a_native_compiler_read_counts_and_so_does_the_callers_preload() {
    with_each(&[Vitest(4), SwcJest], |s| {
        let build =
            "(await tool.build({ build: { write: false, lib: { entry: 'in.js', formats: ['es'] } } }))[0].output[0]";
        let (package, call) = s.pick(("vite", build), ("@swc/core", "tool.transformFileSync('in.js')"));
        s.test("a", &format!("import * as tool from '{package}';"), &format!("expect({call}.code).toContain('one')"));
        s.write("in.js", s.pick("export * from './part.js';", "'one'")).write("part.js", "export const v = 'one';");
        s.write("early.cjs", "").set("NODE_OPTIONS", "--require ./early.cjs");
        s.change(s.command()).passes("a b");
        s.change("echo >>early.cjs").passes("a b");
        s.change("sed -i s/one/two/ in.js part.js").runs("a").exits(1);
    });
}
