//! Passes for test files, where it is not the file itself that is seen to ask for an input.

use crate::suites::{breaks, with_each};
use crate::support::suite::Runner::*;

pub const RENAME_B: &str = "mv src/b.ts src/c.ts; sed -i s,src/b,src/c, b.test.ts";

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
fn a_test_that_replaces_a_global_or_what_lies_behind_fs_passes_and_loses_no_input() {
    with_each(&[Vitest(4)], |s| {
        let load = "const name = 'b'; expect((await import(`./src/${name}.ts`)).value).toBe(1)";
        let mock = "process.binding('fs').writeBuffer = () => { throw new Error('mocked'); }";
        // Like mock-fs, whose own files get the numbers of real descriptors.
        let swallow = "const behind = process.binding('fs'), { fstat, writeBuffer } = behind, written = [];
            behind.fstat = (_, ...rest) => fstat(1, ...rest);
            behind.writeBuffer = (_, bytes) => (written.push(bytes), bytes.length);
            fs.existsSync('other'); await null; Object.assign(behind, { fstat, writeBuffer });
            expect(written).toEqual([])";
        for replace in ["vi.stubGlobal('Buffer', undefined)", "vi.stubGlobal('process', { env: {} })", mock, swallow] {
            s.test("a", "", &format!("{replace}; {load}")).test("b", "", "").change("sed -i s/2/1/ src/b.ts");
            s.run(s.command()).exits(0);
            s.change("sed -i s/1/2/ src/b.ts").run(s.command()).exits(1);
        }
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
        for (file, name) in [("broken.ts", "./broken.ts"), ("short.js", "./short")] {
            s.write(file, "export const = 1").test("b", &format!("import './{file}?raw';"), "");
            s.test("a", "", &format!("const name = '{name}'; await expect(import(name)).rejects.toThrow()"));
            breaks(s, &format!("echo 'export {{}}' >{file}"));
        }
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

#[test]
#[ignore = "needs the test runners"]
fn the_place_of_a_socket_counts() {
    let listen = "const server = require('node:net').createServer();
        await new Promise((ok, no) => server.on('error', no).listen('run/app.sock', ok));
        await new Promise((ok) => server.close(ok));";
    for change in ["rm -r run", "touch run/app.sock"] {
        with_each(&[Vitest(4)], |s| breaks(s.write("run/.keep", "").test("a", "", listen), change));
    }
}

#[test]
#[ignore = "needs the test runners"]
fn an_environment_may_remember_a_whole_tree() {
    let library = "new (require('fdir').fdir)().withDirs().crawl('cases').withPromise().then((it) => it.slice(1))";
    let own = ["fs.readdirSync('cases', { recursive: true })", "fs.promises.readdir('cases', { recursive: true })"];
    let process = "`${require('child_process').execSync('find cases/*')}`.trim().split('\\n')";
    for list in own.into_iter().chain([library, process]) {
        with_each(&[BabelJest(30)], |s| {
            s.remember(list).write("cases/deep/one", "");
            breaks(s.test("b", "", "expect(await remembered()).toHaveLength(2)"), "touch cases/deep/two");
        });
    }
}

#[test]
#[ignore = "needs the test runners"]
fn a_plugin_may_ask_about_a_test_or_a_module_however_its_config_was_loaded() {
    for line in ["vitest run", "vitest run --configLoader runner"] {
        with_each(&[Vitest(4)], |s| {
            let value = "+(fs.existsSync('b.test.ts') && fs.statSync('src/b.ts').size < 30)";
            let plugin = format!(
                "{{ name: 'p', load: (id) => id.endsWith('a.ts') ? `export const value = ${{{value}}}` : null }}"
            );
            let config = s.config("").replace("{ test", &format!("{{ plugins: [{plugin}], test"));
            s.write("vitest.config.mjs", format!("import fs from 'node:fs'; {config}"));
            s.change("").call(line, "a b").exits(0);
            s.change("mv b.test.ts b.old").run(line).exits(1);
            s.change("mv b.old b.test.ts; echo '// A longer text' >>src/b.ts").run(line).exits(1);
        });
    }
}

#[test]
#[ignore = "needs the test runners"]
fn what_a_test_reads_among_the_tools_caches_counts_for_the_whole_command() {
    with_each(&[Vitest(4), BabelJest(30)], |s| {
        let page = "node_modules/.cache/site/page.html";
        s.write(page, "1").test("a", "", &format!("expect(fs.readFileSync('{page}', 'utf8')).toBe('1')"));
        s.change("").passes("a b").run(s.command()).hit();
        s.change(&format!("printf 2 >{page}")).run(s.command()).exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_file_that_a_transformers_library_finds_counts_for_all_although_a_test_reads_it() {
    with_each(&[BabelJest(29)], |s| {
        s.write("node_modules/finder/index.js", "module.exports = (path) => require('fs').statSync(path)");
        s.write("babel.config.js", "require('finder')('root.json'); module.exports = {}").write("root.json", "{}");
        breaks(s.test("a", "", "fs.readFileSync('root.json')"), "rm root.json a.test.ts");
    });
}
