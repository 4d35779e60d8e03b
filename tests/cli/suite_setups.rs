//! Passes for test files, and what a script, a config or a global set-up has asked for on behalf of them all.

use crate::suites::{breaks, with_each};
use crate::support::suite::Runner::*;
use crate::support::suite::{BOTH, Suite};

#[test]
#[ignore = "needs the test runners"]
fn a_source_with_tests_of_its_own_counts_for_the_global_set_up() {
    with_each(&[Vitest(3)], |s| {
        s.configure("includeSource: ['src/seed.js'], globalSetup: './setup.js'");
        s.write("src/seed.js", "export const seed = 1; if (import.meta.vitest) test('it', () => {});");
        s.write(
            "setup.js",
            "import { seed } from './src/seed.js'; export default (it) => { it.provide('seed', seed); };",
        );
        breaks(
            s.test("a", "import { inject } from 'vitest';", "expect(inject('seed')).toBe(1)"),
            "sed -i s/1/2/ src/seed.js",
        );
    });
}

#[test]
#[ignore = "needs the test runners"]
fn an_option_counts_among_the_filters() {
    with_each(&[Vitest(4)], |s| {
        s.configure("name: 'a.test'").test("a", "", "expect(import.meta.env.MODE).toBe('test')").change("");
        s.call("vitest run a.test --project a.test", "a").exits(0);
        s.call("vitest run a.test --project a.test --mode=staging", "a").exits(1);
    });
    with_each(&[BabelJest(30)], |s| {
        s.test("a", "", "expect(process.argv).not.toContain('--target=live')").change("");
        s.call("jest -i a.test -- --target=trial", "a").exits(0);
        s.call("jest -i a.test -- --target=live", "a").exits(1);
        s.test("a", "", "expect(process.argv).not.toContain('live')").change("");
        s.call("jest -i a.test -- --target trial", "a").exits(0);
        s.call("jest -i a.test -- --target live", "a").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn an_option_that_can_change_a_verdict_counts_and_so_does_any_word_for_a_config_that_reads_them() {
    with_each(&[Vitest(4)], |s| {
        s.write("empty.test.ts", "").change("").run("vitest run --passWithNoTests").exits(0);
        s.run("vitest run").exits(1);
        s.configure("env: { NARROW: `${process.argv.includes('a.test')}` }");
        s.test("a", "", "expect(process.env.NARROW).toBe('true')").change("rm empty.test.ts");
        s.call("vitest run a.test", "a").exits(0);
        s.runs("a b").exits(1);
    });
    with_each(&[BabelJest(30)], |s| {
        s.test("a", "", "console.log('%j', BigInt(1))").change("").run("jest --silent").exits(0);
        s.run("jest").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_helper_of_the_global_set_up_may_read_the_arguments() {
    with_each(&[Vitest(4)], |s| {
        s.configure("globalSetup: './setup.js'").write("narrow.js", "export default process.argv.includes('a.test');");
        s.write(
            "setup.js",
            "import narrow from './narrow.js'; export default (it) => { it.provide('narrow', narrow); };",
        );
        s.test("a", "import { inject } from 'vitest';", "expect(inject('narrow')).toBe(true)").change("");
        s.call("vitest run a.test", "a").exits(0);
        s.runs("a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_module_that_an_es_config_imports_may_read_the_arguments() {
    with_each(&[BabelJest(29)], |s| {
        let config = s.config("").replace("module.exports =", "export default");
        s.write("jest.config.mjs", format!("import './base.mjs'; {config}"));
        s.write("base.mjs", "process.env.JEST_NARROW = process.argv.includes('a.test');");
        s.test("a", "", "expect(process.env.JEST_NARROW).toBe('true')").change("rm jest.config.js");
        s.call("jest a.test", "a").exits(0);
        s.runs("a b").exits(1).says("process.argv changed");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_status_that_a_hook_sets_fails_again_and_so_does_a_clash_between_projects() {
    with_each(&[VitestFirst(3), Vitest(3), Vitest(5)], |s| {
        s.configure("onConsoleLog(text) { if (text.includes('warning')) process.exitCode = 1; }");
        s.test("a", "", "console.log('warning')").test("b", "", "expect(1).toBe(2)").change("").runs("a b").exits(1);
        s.test("b", "", "").change("").runs("a b").exits(1);
    });
    with_each(&[Vitest(4)], |s| {
        let project = |name, workers| {
            format!("{{ extends: true, test: {{ name: '{name}', include: ['{name}.*'], maxWorkers: {workers} }} }}")
        };
        s.configure(&format!("projects: [{}, {}]", project("a", 2), project("b", 3))).change("");
        s.call("vitest run --project a", "a").exits(0);
        s.run("vitest run").exits(1).says("different 'maxWorkers'");
        let inheriting = "{ test: { name: 'a', include: ['a.*'], globals: true } }";
        s.configure(&format!("maxWorkers: 1, projects: [{inheriting}, {}]", project("b", 3))).change("");
        s.call("vitest run --project a", "a").exits(0);
        s.run("vitest run").exits(1).says("different 'maxWorkers'");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn the_global_set_up_gets_the_projects_modules_as_they_are() {
    with_each(&[SwcJest], |s| {
        s.write("db.ts", "export default function open() {}; export const url = () => 1;");
        s.write("one.js", "module.exports = class { static #it = 1; static get() { return this.#it; } };");
        s.write("all.ts", "export * from './db';").configure("globalSetup: './up.ts'");
        s.write("up.ts", "import { url } from './all'; export default () => url() + require('./one').get();");
        s.change("").passes("a b").change("echo >>src/a.ts").passes("a");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_global_set_up_counts_for_each_project_that_runs_it() {
    with_each(&[Vitest(3), Vitest(5)], |s| {
        let project = "(name) => ({ test: { name, globals: true, include: [`${name}.*`], globalSetup: './up.mjs' } })";
        s.write("up.mjs", "export default (project) => { process.env.LAST = project.name; };");
        for name in ["a", "b"] {
            s.test(name, "", &format!("expect(process.env.LAST).toBe('{name}')"));
        }
        s.configure(&format!("projects: ['a', 'b'].map({project})")).change("");
        s.call("vitest run --project a", "a").exits(0);
        s.call("vitest run --project b", "b").exits(0);
        s.runs("a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_a_native_compiler_reads_for_the_global_set_up_counts() {
    with_each(&[SwcJest], |s| {
        let code = "require('@swc/core').transformFileSync('job.ts').code";
        s.write("up.js", format!("module.exports = () => {{ process.env.CODE = {code}; }};")).write("job.ts", "1");
        s.configure("globalSetup: './up.js'").test("a", "", "expect(process.env.CODE).toContain('1')");
        breaks(s, "echo 2 >job.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_the_global_set_up_bundles_counts() {
    let set_up = |s: &Suite, bundle: &str| {
        s.write("up.mjs", format!("export default async () => {{ process.env.CODE = {bundle}; }}"));
        s.configure("globalSetup: './up.mjs'").test("a", "", "expect(process.env.CODE).not.toContain('second')");
    };
    with_each(&[Vitest(3)], |s| {
        let program = "(await import('fs')).realpathSync('node_modules/esbuild/bin/esbuild')";
        set_up(s, &format!("(await import('child_process')).execFileSync({program}, ['job.js'])"));
        breaks(s.write("job.js", "first()"), "echo 'second()' >job.js");
    });
    with_each(&[Vitest(5)], |s| {
        let options = "{ configFile: false, build: { write: false, lib: { entry: 'job.js', formats: ['es'] } } }";
        set_up(s, &format!("(await (await import('vite')).build({options}))[0].output[0].code"));
        s.write("job.js", "import.meta.glob('./parts/*.js', { eager: true })").write("parts/one.js", "first()");
        breaks(s, "echo 'second()' >parts/two.js");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_global_set_up_may_mind_which_projects_run() {
    with_each(&BOTH, |s| {
        let (only, project) = s.pick(
            ("--project", "(name) => ({ test: { name, globals: true, include: [`${name}.test.js`] } })"),
            ("--selectProjects", "(it) => ({ displayName: it, testRegex: `${it}.test.js`, globalSetup: './up.cjs' })"),
        );
        let name = s.pick(
            "({ vitest: { projects } }) => { process.env.IT = projects[0].name }",
            "(_, it) => { process.env.IT = it.displayName.name }",
        );
        s.write("up.cjs", format!("module.exports = {name}"));
        s.configure(&format!("{} projects: ['a', 'b'].map({project})", s.pick("globalSetup: './up.cjs',", "")));
        for name in ["a", "b"] {
            s.write(&format!("{name}.test.js"), format!("test('it', () => expect(process.env.IT).toBe('{name}'))"));
        }
        s.change("").run(&format!("{} {only} a", s.command())).exits(0);
        s.run(&format!("{} {only} b", s.command())).exits(0);
        s.run(s.command()).exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_a_global_set_up_reads_without_waiting_counts() {
    with_each(&[BabelJest(30)], |s| {
        let setup = "module.exports = () => { globalThis.seed = new Promise((done) => setTimeout(done, 20))
            .then(() => require('fs').promises.readFile('seed', 'utf8')); };";
        s.write("up.cjs", setup).write("seed", "1");
        s.write("down.cjs", "module.exports = () => globalThis.seed;");
        s.configure("globalSetup: './up.cjs', globalTeardown: './down.cjs', maxWorkers: 1");
        s.change("").passes("a b").change("echo 2 >seed").passes("a b");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_global_set_up_may_ask_whether_a_test_file_is_there() {
    with_each(&BOTH, |s| {
        s.write("up.cjs", "module.exports = () => { process.env.HAS_B = require('fs').existsSync('b.test.ts'); };");
        s.configure("globalSetup: './up.cjs'").test("a", "", "expect(process.env.HAS_B).toBe('true')");
        s.change("").passes("a b").change("echo >>b.test.ts").passes("b");
        breaks(s, "rm b.test.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_global_set_up_may_ask_vitest_for_the_test_files() {
    with_each(&[Vitest(3), Vitest(5)], |s| {
        let count = "process.env.COUNT = (await project.globTestFiles()).testFiles.length";
        s.write("up.mjs", format!("export default async (project) => {{ {count}; }};"));
        s.configure("globalSetup: './up.mjs'").test("a", "", "expect(process.env.COUNT).toBe('2')");
        s.change("").passes("a b").change("cp b.test.ts c.test.ts").run(s.command()).exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_the_global_set_ups_own_pool_reads_counts() {
    with_each(&[BabelJest(29), Vitest(3)], |s| {
        let (start, read) = s.pick(
            ("(await import('tinypool')).default)({ filename", "run(); await pool.destroy()"),
            ("require('jest-worker').Worker)(...Object.values({ filename", "default(); await pool.end()"),
        );
        let pool = format!("const pool = new ({start}: __dirname + '/job.cjs' }}){}", s.pick("", ")"));
        s.write("up.cjs", format!("module.exports = async () => {{ {pool}; await pool.{read} }}"));
        s.write("job.cjs", "module.exports = () => JSON.parse(require('fs').readFileSync('page.json'))");
        breaks(s.write("page.json", "1").configure("globalSetup: './up.cjs'"), "echo '{' >page.json");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_a_worker_reads_as_it_starts_counts() {
    with_each(&[BabelJest(29), BabelJest(30)], |s| {
        let preload = "process.env.NODE_OPTIONS = '--require ./first.cjs';";
        let config = s.config("maxWorkers: 2, workerIdleMemoryLimit: '1GB'");
        s.write("jest.config.js", format!("{preload} {config}")).write("first.cjs", "process.env.IT = 1");
        breaks(s.test("a", "", "expect(process.env.IT).toBe('1')"), "sed -i s/1/2/ first.cjs");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn the_reporter_counts_where_the_config_judges_logs() {
    with_each(&[Vitest(4)], |s| {
        s.configure("onConsoleLog() { throw Error('no logs') }").change("").run("vitest run --reporter=agent").exits(0);
        s.run("vitest run").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_config_may_extend_what_a_package_exports() {
    for (pattern, name) in [("tsconfig.*.json", "app"), ("*", "tsconfig.app.json")] {
        with_each(&[Vitest(4)], |s| {
            s.write(
                "base/package.json",
                format!(r#"{{"name": "@our/base", "exports": {{"./*": "./configs/{pattern}"}}}}"#),
            );
            s.write("base/configs/tsconfig.app.json", r#"{"compilerOptions": {"useDefineForClassFields": false}}"#);
            s.write("tsconfig.json", format!(r#"{{"extends": "@our/base/{name}"}}"#));
            s.ok("mkdir node_modules/@our; ln -s ../../base node_modules/@our");
            s.test("a", "class User { name!: string }", "expect('name' in new User()).toBe(false)");
            breaks(s, "sed -i s/false/true/ base/configs/*");
        });
    }
}

#[test]
#[ignore = "needs the test runners"]
fn a_callers_variable_that_a_script_sets_for_a_library_counts() {
    with_each(&[Vitest(4)], |s| {
        s.write("node_modules/context/index.js", "exports.repository = process.env.GITHUB_REPOSITORY");
        s.test("a", "", "expect(require('context').repository).toBe('one')");
        s.write("test.sh", "GITHUB_REPOSITORY=one vitest run").change("").call("sh test.sh", "a b").exits(0);
        s.change("echo >>src/b.ts").call("sh test.sh", "b").exits(0);
        s.change("sed -i s/one/two/ test.sh").call("sh test.sh", "a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn the_umask_that_a_script_gives_the_runner_counts() {
    with_each(&[BabelJest(30)], |s| {
        s.test("a", "", "expect(process.umask()).toBe(0o77)").write("test.sh", "umask 077; jest").change("");
        s.call("sh test.sh", "a b").exits(0);
        s.change("sed -i s/077/022/ test.sh").call("sh test.sh", "a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_new_source_may_take_the_name_of_a_built_in_module() {
    with_each(&[Vitest(4)], |s| {
        let config =
            "export default { resolve: { tsconfigPaths: true }, test: { globals: true, environment: 'jsdom' } }";
        s.write("vitest.config.mjs", config).write("tsconfig.json", r#"{"compilerOptions": {"baseUrl": "src"}}"#);
        s.test("a", "import { EventEmitter } from 'events';", "new EventEmitter()");
        breaks(s, "echo 'export const SAVED = 1' >src/events.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_config_that_walks_the_project_loses_nothing_to_the_stores_first_use() {
    with_each(&[Vitest(4)], |s| {
        let walk = "const walk = (dir) => fs.readdirSync(dir, { withFileTypes: true })
            .forEach((it) => it.isDirectory() && !/node_modules|git/.test(it.name) && walk(`${dir}/${it.name}`));";
        s.write("vitest.config.mjs", format!("import fs from 'fs'; {walk} walk('.'); {}", s.config("")));
        s.change("").passes("a b").change("echo >>src/a.ts").passes("a");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_the_roots_global_set_up_leaves_in_memory_does_not_reach_a_projects_workers() {
    with_each(&[BabelJest(30)], |s| {
        s.write("setup.js", "module.exports = () => { globalThis.db = 1 }").write(
            "env.js",
            "module.exports = class extends require('jest-environment-node').TestEnvironment {
                async setup() { this.global.db = globalThis.db } }",
        );
        s.write("project.js", s.config("cache: false, testEnvironment: './env.js'"));
        s.configure("globalSetup: './setup.js', projects: [require('./project.js')]");
        s.test("a", "", "expect(globalThis.db).toBe(1)").change("").call("jest -w2 a.test", "a").exits(0);
        s.call("jest -w2", "a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_suite_runs_whole_if_its_teardown_asks_for_the_summary_of_snapshots() {
    with_each(&[Vitest(3), Vitest(5)], |s| {
        let setup =
            "export default ({ vitest }) => () => { if (vitest.snapshot.summary.unchecked) process.exitCode = 1 };";
        s.configure("globalSetup: './setup.mjs'").write("setup.mjs", setup).change("").passes("a b");
        s.change("echo >>src/a.ts").passes("a b");
    });
}
