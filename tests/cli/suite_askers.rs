//! Passes for test files, where it is not the file itself that is seen to ask for an input.

use crate::suites::with_each;
use crate::support::suite::Runner::*;
use crate::support::suite::Suite;

/// It passes, and fails after `change`.
#[track_caller]
fn breaks(s: &Suite, change: &str) {
    s.change("").run(s.command()).exits(0);
    s.passes("");
    s.change(change).run(s.command()).exits(1);
}

const RENAME_B: &str = "mv src/b.ts src/c.ts; sed -i s,src/b,src/c, b.test.ts";

#[test]
#[ignore = "needs the test runners"]
fn a_threads_asynchronous_look_at_another_files_module_counts() {
    with_each(&[VitestThreads], |s| breaks(s.test("a", "", "await fs.promises.access('src/b.ts')"), RENAME_B));
}

#[test]
#[ignore = "needs the test runners"]
fn what_the_projects_own_plugin_or_environment_asks_counts_for_all() {
    with_each(&[Vitest(4)], |s| {
        let load = "load: (id) => id == 'size' ? `export default ${fs.statSync('src/b.ts').size}` : null";
        let plugin = format!("{{ name: 'size', resolveId: (id) => id == 'size' ? id : null, {load} }}");
        let config =
            format!("import fs from 'fs'; export default {{ test: {{ globals: true }}, plugins: [{plugin}] }}");
        s.write("vitest.config.mjs", config).test("a", "import size from 'size';", "expect(size).toBeLessThan(30)");
        breaks(s, "echo '// and more than that' >>src/b.ts");
    });
    with_each(&[BabelJest(30)], |s| {
        let environment = "const fs = require('fs'); let known;
            module.exports = class extends require('jest-environment-node').TestEnvironment { async setup() {
                this.global.hasB = fs.existsSync('src/b.ts');
                this.global.fixture = () => (known ??= fs.readFileSync('fixture', 'utf8'));
            } }";
        s.write("env.js", environment).write("fixture", "1").configure("testEnvironment: './env.js', maxWorkers: 1");
        s.test("a", "", "expect([hasB, fixture().trim()]).toEqual([true, '1'])");
        s.test("c", &"// The longest file runs first.\n".repeat(9), "fixture()");
        breaks(s, "echo 2 >fixture");
        breaks(s.write("fixture", "1"), RENAME_B);
    });
}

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
fn a_global_type_counts_by_whatever_way_it_came_into_the_program() {
    with_each(&[TsJest(30)], |s| {
        let options = r#"{"module": "commonjs", "skipLibCheck": true, "types": ["jest", "node"]}"#;
        s.write("src/tsconfig.json", format!(r#"{{"compilerOptions": {options}, "include": [".", "../types"]}}"#));
        s.configure("cache: false, rootDir: 'src'").test("a", "", "const it: Shape = { a: 1 };");
        s.write("src/env.d.ts", r#"/// <reference types="../other/shape" />"#).write("types/old.d.ts", "");
        s.write("other/shape.d.ts", "interface Shape { a: number }").ok("mv a.test.ts src");
        breaks(s, "sed -i s/number/string/ other/shape.d.ts");
        breaks(s.change("sed -i s/string/number/ other/shape.d.ts"), "echo 'interface Shape { b: 1 }' >types/new.d.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_node_or_a_resolver_reads_natively_counts() {
    with_each(&[Vitest(5)], |s| {
        let sql = |text: &str| format!("sqlite3 fixture.db '{text}'");
        s.change(&sql("CREATE TABLE t(n)"))
            .write("test.env", "REGION=eu")
            .configure("execArgv: ['--env-file=test.env']");
        let rows = "new DatabaseSync('fixture.db', { readOnly: true }).prepare('SELECT * FROM t').all()";
        s.test("a", "import { DatabaseSync } from 'node:sqlite';", &format!("expect({rows}).toEqual([])"));
        breaks(s, &sql("INSERT INTO t VALUES (1)"));
        breaks(s.test("a", "", "expect(process.env.REGION).toBe('eu')"), "echo REGION=us >test.env");
    });
    with_each(&[BabelJest(30)], |s| {
        s.configure("moduleNameMapper: { '^mapped$': ['<rootDir>/local.js', '<rootDir>/src/a.ts'] }");
        breaks(s.test("a", "import { value } from 'mapped';", "expect(value).toBe(1)"), "touch local.js");
        s.write("it.snapshot.json", "1").test("a", "", "expect(require('./it.snapshot')).toBe(1)");
        breaks(s, "touch it.snapshot.js");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_module_that_a_plugin_has_vite_load_counts() {
    with_each(&[Vitest(3)], |s| {
        let load = "load: async (id) => id == 'made' ? `export default ${(await vite.ssrLoadModule('/src/b.ts')).value}` : null";
        let hooks = "configureServer(it) { vite = it; }, resolveId: (id) => id == 'made' ? id : null";
        let config = format!(
            "let vite; export default {{ test: {{ globals: true }}, plugins: [{{ name: 'a', {hooks}, {load} }}] }}"
        );
        s.write("vitest.config.mjs", config).test("a", "import made from 'made';", "expect(made).toBe(1)");
        s.change("").passes("a b").change("sed -i s/1/2/ src/b.ts b.test.ts").runs("a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_type_counts_through_a_namespace_and_from_among_the_tests() {
    with_each(&[TsJest(30)], |s| {
        s.configure("cache: false, testMatch: ['**/*.test.ts']")
            .write("__tests__/types.ts", "interface Own { a: number }");
        s.write("src/api.ts", "export type Id = number;").write("src/all.ts", "export * as Api from './api';");
        s.test("a", "import type { Api } from './src/all';", "const id: Api.Id = 1, own: Own = { a: 1 };");
        breaks(s, "sed -i s/number/string/ src/api.ts");
        breaks(s.change("sed -i s/string/number/ src/api.ts"), "sed -i s/number/string/ __tests__/types.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_new_file_that_an_import_would_find_counts_and_so_does_a_directory_that_was_entered() {
    with_each(&[BabelJest(30)], |s| {
        s.test("a", "", "expect(() => require(`./app.${process.env.NODE_ENV}.json`)).toThrow()");
        breaks(s, "echo 1 >app.test.json");
        s.write("money/package.json", r#"{"main": "lib/main.js"}"#).write("money/lib/main.js", "module.exports = 1");
        breaks(s.test("a", "", "expect(require('./money')).toBe(1)"), "touch money.js");
        s.test("a", "", "const here = process.cwd(); process.chdir('empty'); process.chdir(here);").ok("mkdir empty");
        breaks(s, "rmdir empty");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_module_that_a_plugin_loads_through_a_server_of_its_own_counts() {
    with_each(&[Vitest(3), Vitest(4)], |s| {
        let load = "load: async (id) => id == 'made' ? `export default ${(await runnerImport('/src/b.ts')).module.value}` : null";
        let plugin = format!("{{ name: 'a', resolveId: (id) => id == 'made' ? id : null, {load} }}");
        s.write(
            "node_modules/maker/index.mjs",
            format!("import {{ runnerImport }} from 'vite'; export default {plugin}"),
        );
        s.write(
            "vitest.config.mjs",
            "import it from 'maker/index.mjs'; export default { test: { globals: true }, plugins: [it] }",
        );
        breaks(s.test("a", "import made from 'made';", "expect(made).toBe(1)"), "sed -i s/1/2/ src/b.ts b.test.ts");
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
fn a_pass_in_jests_own_process_does_not_serve_a_worker_that_starts_with_other_variables() {
    with_each(&[BabelJest(29)], |s| {
        let config = s.config("maxWorkers: 2, cache: false");
        s.write("jest.config.js", format!("process.env.LC_ALL = 'de_DE.UTF-8'; {config}"));
        s.test("a", "", "expect((1.5).toLocaleString()).toBe('1.5')").change("");
        s.call("jest a.test", "a").exits(0);
        s.runs("a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn the_types_of_an_environment_count_and_so_do_new_ones_behind_another_transformer() {
    with_each(&[TsJest(30)], |s| {
        s.write(
            "env.ts",
            "import { TestEnvironment } from 'jest-environment-node'; import type { Id } from './src/id';
            export default class extends TestEnvironment { id: Id = 1; }",
        );
        s.write("src/id.ts", "export type Id = number;").configure("testEnvironment: './env.ts'");
        breaks(s, "sed -i s/number/string/ src/id.ts");
        s.write("own.js", "module.exports = require('ts-jest').default.createTransformer();");
        s.write("jest.config.js", "module.exports = { cache: false, transform: { '.ts$': './own.js' } };");
        s.write("old.d.ts", "interface Shape { a: 1 }").test("a", "", "const it: Shape = { a: 1 };");
        breaks(s, "echo 'interface Shape { b: 1 }' >new.test.d.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_is_reached_through_a_temporary_link_or_a_loader_or_a_manifest_counts() {
    with_each(&[Vitest(4)], |s| {
        let body = "const dir = fs.mkdtempSync(process.env.TMPDIR + '/a'); fs.symlinkSync(process.cwd() + '/data', dir + '/link');
            const text = fs.readFileSync(dir + '/link/a', 'utf8'); fs.rmSync(dir, { recursive: true }); expect(text).toBe('1')";
        breaks(s.write("data/a", "1").test("a", "", body), "echo 2 >data/a");
        s.write("hooks.mjs", "").write("route.mjs", "export default 1;");
        s.write("load.cjs", "require('module').register('file://' + __dirname + '/hooks.mjs'); module.exports = () => import('./route.mjs');");
        let body = "expect((await createRequire(import.meta.url)('./load.cjs')()).default).toBe(1)";
        breaks(s.test("a", "import { createRequire } from 'node:module';", body), "sed -i s/1/2/ route.mjs");
    });
    with_each(&[BabelJest(30)], |s| {
        s.write("lib/package.json", r#"{"main": "built/main.js"}"#).write("lib/index.js", "module.exports = 1");
        breaks(s.test("a", "", "expect(require('./lib')).toBe(1)"), "mkdir lib/built; touch lib/built/main.js");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_module_that_is_mocked_by_its_shape_counts() {
    with_each(&[VitestFirst4, Vitest(5)], |s| {
        s.write("src/b.ts", "export const old = () => 1;").test("b", "import './src/b';", "");
        breaks(
            s.test("a", "import { old } from './src/b'; vi.mock('./src/b');", "old()"),
            "sed -i s/old/other/ src/b.ts",
        );
    });
}

#[test]
#[ignore = "needs the test runners"]
fn an_optional_file_counts_whoever_looks_for_it_and_whatever_its_kind() {
    with_each(&[Vitest(4)], |s| {
        s.write(
            "node_modules/finder/index.js",
            "try { exports.it = require(process.cwd() + '/finder.config'); } catch {}",
        );
        breaks(
            s.test("a", "import finder from 'finder';", "expect(finder.it).toBeUndefined()"),
            "touch finder.config.js",
        );
        s.test(
            "a",
            "",
            "const name = 'notes'; await expect(import(/* @vite-ignore */ `./${name}.md` + '?raw')).rejects.toThrow()",
        );
        breaks(s, "touch notes.md");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_packages_link_counts_and_so_does_a_mocked_module_with_a_computed_name() {
    with_each(&[Vitest(4)], |s| {
        for n in [1, 2] {
            s.write(&format!("node_modules/.pnpm/{n}/it/index.js"), format!("exports.n = {n}"));
            s.write(&format!("node_modules/.pnpm/{n}/it/package.json"), format!(r#"{{"version": "{n}.0.0"}}"#));
        }
        s.test("a", "import it from 'it';", "expect(it.n).toBe(1)").ok("ln -s .pnpm/1/it node_modules/it");
        breaks(s, "ln -sfn .pnpm/2/it node_modules/it");
        s.write("src/load.ts", "export const load = (path) => import(/* @vite-ignore */ path);");
        s.test("a", "import { load } from './src/load'; vi.mock('./src/b', () => ({}));", "await load('./b.ts')");
        breaks(s, RENAME_B);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_test_that_replaces_a_global_or_what_lies_behind_fs_passes_and_loses_no_input() {
    with_each(&[Vitest(4)], |s| {
        let load = "const name = 'b'; expect((await import(`./src/${name}.ts`)).value).toBe(1)";
        let mock = "process.binding('fs').writeBuffer = () => { throw new Error('mocked'); }";
        for replace in ["vi.stubGlobal('Buffer', undefined)", mock] {
            s.test("a", "", &format!("{replace}; {load}")).test("b", "", "").change("sed -i s/2/1/ src/b.ts");
            s.run(s.command()).exits(0);
            s.change("sed -i s/1/2/ src/b.ts").run(s.command()).exits(1);
        }
    });
}
