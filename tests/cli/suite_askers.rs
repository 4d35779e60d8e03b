//! Passes for test files, where it is not the file itself that is seen to ask for an input.

use crate::suites::{breaks, with_each};
use crate::support::suite::Runner::*;

const RENAME_B: &str = "mv src/b.ts src/c.ts; sed -i s,src/b,src/c, b.test.ts";

#[test]
#[ignore = "needs the test runners"]
fn a_threads_asynchronous_look_at_another_files_module_counts() {
    for call in ["access", "realpath"] {
        let look = format!("await fs.promises.{call}('src/b.ts')");
        with_each(&[VitestThreads], |s| breaks(s.test("a", "", &look), RENAME_B));
    }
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
        let wasi = "new (require('wasi').WASI)({ version: 'preview1', preopens: { '/': 'fixtures' } })";
        breaks(s.write("fixtures/in.txt", "").test("a", "", wasi), "rm -r fixtures");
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
fn a_module_that_the_callers_loader_reads_counts() {
    for option in ["--loader ./hooks.mjs", "--require ./register.cjs"] {
        with_each(&[Vitest(3)], |s| {
            s.write("hooks.mjs", "").write("one.mjs", "export default 1;");
            s.write("register.cjs", "require('module').register('file://' + __dirname + '/hooks.mjs');");
            s.write("load.cjs", "module.exports = () => import('./one.mjs');").set("NODE_OPTIONS", option);
            let body = "expect((await createRequire(import.meta.url)('./load.cjs')()).default).toBe(1)";
            breaks(s.test("a", "import { createRequire } from 'node:module';", body), "sed -i s/1/2/ one.mjs");
        });
    }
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
    });
    with_each(&[Vitest(3), Vitest(4), Vitest(5)], |s| {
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

#[test]
#[ignore = "needs the test runners"]
fn a_script_or_a_link_shadows_a_module_of_another_kind_even_if_git_ignores_it() {
    with_each(&[BabelJest(30)], |s| {
        let keys = r"moduleFileExtensions: ['js', 'ts', 'yaml'], transformIgnorePatterns: ['yaml$', 'node_modules']";
        s.configure(keys).write("src/settings.yaml", "module.exports = 1");
        s.test("a", "", "expect(require('./src/settings')).toBe(1)");
        breaks(s, "echo 'module.exports = 2' >src/settings.js");
        s.change("rm src/settings.js; echo settings.js >>.gitignore");
        breaks(s, "echo 'module.exports = 2' >src/settings.js");
        s.change("mv src/settings.js two.js; ln -s a.js src/settings.js; echo 'module.exports = 1' >src/a.js");
        breaks(s, "ln -sf ../two.js src/settings.js");
        s.write("a.test.data.ts", "module.exports = 1").test("a", "", "expect(require('./a.test.data')).toBe(1)");
        breaks(s, "cp two.js a.test.data.js");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn an_error_that_jest_blames_on_the_next_file_fails_again() {
    with_each(&[BabelJest(29), BabelJest(30)], |s| {
        let globals = "require('os').late = () => void Promise.reject(Error('stray'))";
        s.configure("cache: false").test("a", &"// The longest file runs first.\n".repeat(9), globals);
        s.test("b", "", "require('os').late?.(); await new Promise((it) => setTimeout(it, 50))").change("");
        s.call("jest -i", "a b").exits(1);
        s.call("jest -i", "a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_nodes_own_resolver_remembers_counts_for_each_file_that_asks() {
    with_each(&[BabelJest(30)], |s| {
        let find = "require('resolve-cwd').silent('./app.js')";
        s.write("app.js", "").configure("maxWorkers: 1, cache: false");
        s.test("a", &"// The longest file runs first.\n".repeat(9), find);
        breaks(s.test("b", "", &format!("expect({find}).toBeTruthy()")), "rm app.js");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn the_manifest_of_a_package_that_is_only_mocked_counts() {
    with_each(&[BabelJest(30)], |s| {
        s.write("ui/package.json", r#"{"exports": {"./theme": "./a.js"}}"#).write("ui/a.js", "");
        s.test("a", "jest.mock('ui/theme', () => 1);", "").change("ln -s ../ui node_modules");
        breaks(s, "sed -i s/theme/other/ ui/package.json");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_package_of_the_workspace_counts_by_its_name_and_its_manifest() {
    with_each(&[BabelJest(30)], |s| {
        s.write("logging/package.json", "{}").write("logging/index.js", "").change("ln -s ../logging node_modules/log");
        s.configure("moduleDirectories: ['src', 'node_modules']").test("a", "import 'log';", "");
        breaks(s, "echo 'throw Error()' >src/log.js");
    });
    with_each(&[Vitest(4)], |s| {
        s.write("ui/package.json", r#"{"exports": {"./theme": "./a.css"}}"#).write("ui/a.css", "");
        s.test("a", "", "require.resolve('ui/theme')").change("ln -s ../ui node_modules");
        breaks(s, "sed -i s/theme/other/ ui/package.json");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_mocked_module_that_is_compiled_all_the_same_counts() {
    with_each(&[VitestFirst4], |s| {
        s.test("a", "import './src/b'; vi.mock('./src/b', () => ({}));", "").change("").passes("a b");
        s.change("echo '{' >src/b.ts").run("vitest run a.test.ts").exits(1);
    });
    with_each(&[VitestFirst4, Vitest(4), Vitest(5)], |s| {
        s.test("a", "vi.mock('./src/b', () => ({}));", "const path = './src/b'; await import(path)");
        s.change("").passes("a b").change("echo '{' >src/b.ts").run("vitest run a.test.ts").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn an_environment_is_seen_to_read_however_it_holds_the_function() {
    let library = "const deep = (n, all) => n ? deep(n - 1, all) : require('fs').readFileSync(...all);
        module.exports = (...all) => deep(50, all)";
    let held = ["require('util').promisify(readFile)", "require('graceful-fs').readFileSync", "require('deep')"];
    let handle =
        "((path, how) => require('fs/promises').open(path).then((it) => it.readFile(how).finally(() => it.close())))";
    for read in ["readFileSync", handle].into_iter().chain(held) {
        with_each(&[BabelJest(30)], |s| {
            let lend = format!("this.global.limit = () => known ??= {read}('limit', 'utf8');");
            let environment = format!(
                "const {{ readFile, readFileSync }} = require('fs'); let known;
                module.exports = class extends require('jest-environment-node').default {{ async setup() {{ {lend} }} }}"
            );
            s.write("node_modules/deep/index.js", library);
            s.write("env.js", environment).write("limit", "1").change("rm jest.config.js");
            let transform = r#"{"ts$": ["babel-jest", {"plugins": ["@babel/transform-modules-commonjs"]}]}"#;
            let config = format!(r#"{{"testEnvironment": "./env.js", "maxWorkers": 1, "transform": {transform}}}"#);
            s.write("jest.config.json", config);
            s.test(
                "a",
                "",
                "await limit(); await new Promise((it) => setTimeout(it, 500)); /* The longest runs first. */",
            );
            breaks(s.test("b", "", "expect(await limit()).toBe('1')"), "printf 2 >limit");
        });
    }
}

#[test]
#[ignore = "needs the test runners"]
fn the_certificates_that_node_is_given_count() {
    with_each(&[Vitest(5)], |s| {
        s.set("NODE_EXTRA_CA_CERTS", "ca.pem");
        s.write("ca.pem", "").change("").passes("a b");
        s.change("echo >>ca.pem").passes("a b");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_look_by_the_config_or_by_a_threads_own_thread_counts() {
    with_each(&[VitestThreads], |s| {
        let config = s.config("includeSource: ['pro.js'], env: { PRO: `${existsSync('pro.js')}` }");
        s.write("vitest.config.mjs", format!("import {{ existsSync }} from 'fs'; {config}"));
        s.write("pro.js", "if (import.meta.vitest) test('it', () => {});");
        breaks(s.test("a", "", "expect(process.env.PRO).toBe('true')"), "rm pro.js");

        s.configure("").write("job.cjs", "require('fs').accessSync('src/b.ts')");
        let body = "await (await import('node:events')).once(new Worker('./job.cjs'), 'exit')";
        s.test("a", "import { Worker } from 'node:worker_threads';", body).change("").passes("a b");
        s.change(RENAME_B).runs("a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn the_last_file_runs_in_a_worker_if_the_whole_suite_would() {
    with_each(&[BabelJest(30)], |s| {
        s.configure("maxWorkers: 2, cache: false").change("").passes("a b");
        s.test("a", "", "expect(process.send).toBeDefined()").change("").passes("a");
        s.test("a", "", "process.exit(0)").change("").run("jest").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_text_that_a_transformer_takes_from_jests_memory_counts() {
    with_each(&[BabelJest(30)], |s| {
        let include = "exports.process = (text, path, { cacheFS }) => {
            const part = __dirname + '/part.sql';
            const more = path === part ? '' : (cacheFS.get(part) ?? require('fs').readFileSync(part, 'utf8'));
            return { code: `module.exports = ${JSON.stringify(text + more)}` };
        };";
        let config = s.config("cache: false").replace("transform: {", "transform: { 'sql$': './include.js',");
        s.write("include.js", include).write("jest.config.js", config);
        s.write("part.sql", "name").write("whole.sql", "select ");
        // The longer file runs first.
        s.test("a", "", &format!("require('./part.sql'); require('./whole.sql'); {}", " ".repeat(99)));
        s.test("b", "", "expect(require('./whole.sql')).toBe('select name')");
        breaks(s, "printf id >part.sql");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_new_module_may_have_no_extension_or_the_name_of_a_manifest() {
    with_each(&[BabelJest(30)], |s| {
        breaks(s, "echo 'exports.value = 2' >src/a");
        s.change("rm src/a").test("a", "", "expect(() => require('./tsconfig.paths.json')).toThrow()");
        breaks(s, "echo {} >tsconfig.paths.json");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_file_that_can_tell_how_jests_console_prints_is_not_served_by_a_run_of_one_file() {
    with_each(&[BabelJest(29), BabelJest(30)], |s| {
        let spy = "const spy = jest.spyOn(process.stdout, 'write');";
        s.test("a", "", &format!("{spy} console.log('hello'); expect(spy).toHaveBeenCalled(); spy.mockRestore()"));
        s.test("b", "", &format!("{spy} process.stdout.write('hello'); spy.mockRestore()"));
        s.change("").call("jest a.test", "a").exits(0);
        s.call("jest b.test", "b").exits(0);
        s.test("c", "", "expect(console._stdout).toBe(process.stdout)").change("").call("jest c.test", "c").exits(0);
        s.runs("a c").exits(1).says("2 failed");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn an_optional_module_may_be_named_like_an_index_or_with_a_prefix() {
    with_each(&[Vitest(4), BabelJest(30)], |s| {
        let load = s.pick("await import", "require");
        let body = format!("const name = './index.local'; try {{ {load}(name) }} catch {{ return }} throw Error()");
        s.write("theme/load.ts", format!("export async function load() {{ {body} }}"));
        breaks(s.test("a", "import { load } from './theme/load';", "await load()"), "touch theme/index.local.js");
    });
    with_each(&[BabelJest(30)], |s| {
        s.write("package.json", r##"{"name": "p", "imports": {"#*": "./src/*.js"}}"##);
        breaks(s.test("a", "", "expect(() => require('#overrides')).toThrow()"), "touch src/overrides.js");
        breaks(s.test("a", "", "expect(() => require('./audit.log')).toThrow()"), "touch audit.log.js");
        s.configure("moduleFileExtensions: ['mdx', 'ts', 'js']").test("a", "", "");
        breaks(s, "echo '# Title' >src/b.mdx");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn an_environment_or_a_transformer_may_be_an_es_module() {
    let size = "(await import('node:fs')).statSync('src/b.ts').size";
    with_each(&[BabelJest(30)], |s| {
        let environment = format!(
            "import {{ TestEnvironment }} from 'jest-environment-node';
            export default class extends TestEnvironment {{ async setup() {{ this.global.size = {size} }} }}"
        );
        s.write("env.mjs", environment).configure("testEnvironment: './env.mjs'");
        breaks(s.test("a", "", "expect(size).toBeLessThan(30)"), "echo '// A longer text' >>src/b.ts");
    });
    with_each(&[BabelJest(30)], |s| {
        let transformer = "import { statSync } from 'node:fs'; const size = () => statSync('src/b.ts').size;
            export default { getCacheKey: () => `key${size()}`, process: () => ({ code: `exports.size = ${size()}` }) }";
        s.write("size.mjs", transformer).write("it.size", "");
        s.write("jest.config.js", s.config("").replace("transform: {", "transform: { size$: './size.mjs',"));
        breaks(
            s.test("a", "", "expect(require('./it.size').size).toBeLessThan(30)"),
            "echo '// A longer text' >>src/b.ts",
        );
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_module_that_a_test_expects_to_be_broken_counts() {
    with_each(&[Vitest(3), Vitest(4), Vitest(5)], |s| {
        s.write("broken.ts", "export const = 1").test("b", "import './broken.ts?raw';", "");
        s.test("a", "", "const path = './broken.ts'; await expect(import(path)).rejects.toThrow()");
        breaks(s, "echo 'export {}' >broken.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_manifest_counts_that_leads_to_no_module() {
    with_each(&[Vitest(5)], |s| {
        s.write("ui/package.json", r#"{"name": "ui", "exports": {"./theme": "./ui.css"}}"#).write("ui/ui.css", "");
        s.test("a", "", "fs.readFileSync(new URL(import.meta.resolve('ui/theme')))").ok("ln -s ../ui node_modules");
        breaks(s, "sed -i s/theme/style/ ui/package.json");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_a_test_asks_while_jest_is_at_work_for_it_counts() {
    const GROW: &str = "echo 'a longer text' >icon";
    // The transformer keeps the process busy until the answer has come.
    for size in [
        "fs.promises.stat('icon').then((it) => it.size)",
        "new Promise((done) => new (require('worker_threads').Worker)('./size.js').on('message', done))",
    ] {
        with_each(&[BabelJest(30)], |s| {
            let wait = "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000)";
            s.write("slow.js", format!("exports.process = () => ({wait}, {{ code: '' }})")).write("it.slow", "");
            let config = s.config("cache: false").replace("transform: {", "transform: { slow$: './slow.js',");
            s.write("size.js", "require('worker_threads').parentPort.postMessage(require('fs').statSync('icon').size)");
            let busy = "for (const _ of '1234') require('crypto').pbkdf2('', '', 200000, 8, 'sha1', () => {});";
            s.test("a", "", &format!("{busy} const size = {size}; require('./it.slow'); expect(await size).toBe(1)"));
            s.write("jest.config.js", config).write("icon", "1").change("").passes("a b");
            s.change(GROW).run("jest").exits(1);
        });
    }
    for size in ["fs.statSync('icon').size", "+require('child_process').execSync('stat -c %s icon')"] {
        with_each(&[BabelJest(29)], |s| {
            let environment = "module.exports = class extends require('jest-environment-node').TestEnvironment {
                async handleTestEvent({ name }) { if (name == 'test_fn_start') await new Promise((done) => setTimeout(done, 500)) } }";
            s.write("env.js", environment).configure("testEnvironment: './env.js'").write("icon", "1");
            let early = format!("const size = new Promise((done) => setTimeout(() => done({size}), 250));");
            s.test("a", &early, "expect(await size).toBe(1)").change("").passes("a b");
            s.change(GROW).run("jest").exits(1);
        });
    }
}

#[test]
#[ignore = "needs the test runners"]
fn a_file_that_works_asynchronously_in_a_temporary_directory_is_left_out() {
    with_each(&[BabelJest(30)], |s| {
        let body = "const { mkdtemp, writeFile, readFile, readdir, stat, rm } = fs.promises;
            const dir = await mkdtemp(process.env.TMPDIR + '/a'); await writeFile(dir + '/x', '1');
            await Promise.all([readFile(dir + '/x'), stat(dir + '/x'), readdir(dir)]); await rm(dir, { recursive: true })";
        s.test("a", "", body).change("").passes("a b");
        s.change("echo >>src/b.ts").passes("b");
    });
}
