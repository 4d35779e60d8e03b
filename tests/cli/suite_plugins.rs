//! Passes for test files, and what a vite plugin or a config's own server has loaded on behalf of them all.

use crate::suites::{breaks, with_each};
use crate::support::suite::Runner::*;
use crate::support::suite::Suite;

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
fn a_module_counts_for_all_once_a_plugin_has_asked_for_it_although_vite_had_it_already() {
    with_each(&[Vitest(3), Vitest(5)], |s| {
        let (imports, loader) = match s.path("node_modules/vite-node").exists() {
            true => (
                "import { ViteNodeRunner } from 'vite-node/client'; import { ViteNodeServer } from 'vite-node/server';",
                "new ViteNodeRunner({ fetchModule: (id) => new ViteNodeServer(vite).fetchModule(id, 'ssr') }).executeFile",
            ),
            false => ("", "vite.ssrLoadModule"),
        };
        let value = format!("(await {loader}(process.cwd() + '/src/b.ts')).value");
        let load = format!("load: async (id) => id == 'made' ? `export default ${{{value}}}` : null");
        let hooks = "configureServer(it) { vite = it; }, resolveId: (id) => id == 'made' ? id : null";
        s.write(
            "node_modules/maker/index.mjs",
            format!("{imports} let vite; export default {{ name: 'a', {hooks}, {load} }}"),
        );
        let test = "{ globals: true, fileParallelism: false }";
        s.write(
            "vitest.config.mjs",
            format!("import it from 'maker/index.mjs'; export default {{ test: {test}, plugins: [it] }}"),
        );
        s.test("b", "import './src/b';", &"// The longest file runs first.\n".repeat(9));
        breaks(s.test("a", "import made from 'made';", "expect(made).toBe(1)"), "sed -i s/1/2/ src/b.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_config_that_another_loads_through_vite_counts() {
    with_each(&[Vitest(3), Vitest(4)], |s| {
        let inner = "(await loadConfigFromFile({}, 'inner.config.mjs')).config";
        let config = s.config(&format!("env: {inner}"));
        s.write("vitest.config.mjs", format!("import {{ loadConfigFromFile }} from 'vite'; {config}"));
        s.write("inner.config.mjs", "import N from './n.mjs'; export default { N }").write("n.mjs", "export default 1");
        breaks(s.test("a", "", "expect(+process.env.N).toBe(1)"), "sed -i s/1/2/ n.mjs");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_a_plugin_reads_while_vitest_searches_counts() {
    with_each(&[Vitest(3), Vitest(5)], |s| {
        let plugin = "import fs from 'fs'; let text;
            const begin = () => { text = fs.promises.readFile('setting', 'utf8'); };
            export default { name: 'a', resolveId: (id) => id == 'setting' ? id : null,
                configureVitest({ vitest }) { const { globTestSpecifications: glob } = vitest.specifications;
                    vitest.specifications.globTestSpecifications = async function (...args) {
                        begin(); await text; return glob.apply(this, args); }; },
                load: async (id) => id == 'setting' ? `export default ${await text}` : null }";
        s.write("node_modules/plugin/index.mjs", plugin).write("setting", "1");
        let config = "import it from 'plugin/index.mjs'; export default { test: { globals: true }, plugins: [it] }";
        s.write("vitest.config.mjs", config).test("a", "import n from 'setting';", "expect(n).toBe(1)");
        breaks(s, "echo 2 >setting");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_variable_that_another_projects_plugin_sets_counts() {
    with_each(&[Vitest(4)], |s| {
        let plugins = "name == 'b' ? [{ name, configureServer() { process.env.API = 'other'; } }] : []";
        let project =
            format!("(name) => ({{ plugins: {plugins}, test: {{ name, globals: true, include: [`${{name}}.*`] }} }})");
        let config = s.config(&format!("projects: ['a', 'b'].map({project})"));
        s.write("vitest.config.mjs", format!("process.env.API = 'own'; {config}"));
        s.test("a", "", "expect(process.env.API).toBe('own')").change("");
        s.call("vitest run --project a", "a").exits(0);
        s.runs("a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_esbuild_bundles_for_a_plugin_counts() {
    with_each(&[Vitest(3)], |s| {
        let bundle = "buildSync({ entryPoints: ['job.js'], bundle: true, write: false }).outputFiles[0].text";
        let config = format!("{{ test: {{ globals: true }}, define: {{ JOB: JSON.stringify({bundle}) }} }}");
        s.write("vitest.config.mjs", format!("import {{ buildSync }} from 'esbuild'; export default {config}"));
        s.write("job.js", "import './part'").write("part.js", "first()");
        breaks(s.test("a", "", "expect(JOB).toContain('first')"), "echo 'second()' >part.js");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_config_that_vite_is_still_loading_while_vitest_seeks_counts() {
    with_each(&[Vitest(4)], |s| {
        // vite does not wait for PostCSS's config. This plugin's module is sure to load during the search.
        let plugin = "{ name: 'a', configureVitest({ vitest: { specifications: it } }) {
            const glob = it.globTestSpecifications.bind(it);
            it.globTestSpecifications = (...args) => import(`${process.cwd()}/late.mjs`).then(() => glob(...args)); } }";
        s.write("vitest.config.mjs", format!("export default {{ test: {{ globals: true }}, plugins: [{plugin}] }}"));
        s.write("late.mjs", "").write("a.css", "a {}");
        s.test("a", "import './a.css';", "expect(process.env.LATE).toBe(undefined)");
        breaks(s, "echo 'throw Error()' >postcss.config.mjs");
        breaks(s.change("rm postcss.config.mjs"), "echo 'process.env.LATE = 1' >>late.mjs");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_a_config_has_vite_load_counts_although_it_has_tests_of_its_own_or_is_data() {
    let configure = |s: &Suite, load: &str| {
        let config = format!("{{ define: {{ N: {load} }}, test: {{ globals: true, includeSource: ['n.js'] }} }}");
        s.write("vitest.config.mjs", format!("import * as vite from 'vite'; export default {config}"));
        s.test("a", "", "expect(N).toBe(1)");
    };
    with_each(&[Vitest(4)], |s| {
        configure(s, "(await vite.runnerImport('./n.js')).module.n");
        s.write("n.js", "export const n = 1; if (import.meta.vitest) test('it', () => {});");
        breaks(s, "sed -i s/1/2/ n.js");
    });
    with_each(&[Vitest(3)], |s| {
        configure(s, "(await vite.loadConfigFromFile({}, 'app.mjs')).config.n");
        s.write("app.mjs", "import n from './n.json'; export default { n }").write("n.json", "1");
        breaks(s, "echo 2 >n.json");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_module_that_a_plugin_only_resolves_counts() {
    with_each(&[Vitest(3), Vitest(4)], |s| {
        let load = "async load(id) { if (id == 'has') return `export default ${!!(await this.resolve('/src/b.ts'))}` }";
        let plugin = format!("{{ name: 'has', resolveId: (id) => id == 'has' ? id : null, {load} }}");
        s.write("vitest.config.mjs", format!("export default {{ test: {{ globals: true }}, plugins: [{plugin}] }}"));
        s.test("a", "import has from 'has';", "expect(has).toBe(true)");
        breaks(s, "mv src/b.ts src/c.ts; sed -i s,src/b,src/c, b.test.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_module_that_a_plugin_loads_as_it_resolves_counts() {
    with_each(&[Vitest(3), Vitest(5)], |s| {
        let config = "let server; export default { test: { globals: true }, plugins: [{ name: 'it', enforce: 'pre',
            configureServer(it) { server = it },
            async resolveId(id) {
                if (id == 'edition') return `${server.config.root}/src/${(await server.ssrLoadModule('/src/b.ts')).value}.ts`
            } }] }";
        s.write("vitest.config.mjs", config)
            .write("src/1.ts", "export default 1")
            .write("src/2.ts", "export default 2");
        s.test("a", "", "const name = 'edition'; expect((await import(name)).default).toBe(1)");
        breaks(s.test("b", "import './src/b';", ""), "sed -i s/1/2/ src/b.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_module_that_a_virtual_one_only_names_counts() {
    with_each(&[Vitest(3), Vitest(4)], |s| {
        let load = r#"load: (id) => id == '\0virtual:routes' ? 'export default () => import("/src/b.ts")' : null"#;
        let plugin =
            format!(r"{{ name: 'routes', resolveId: (id) => id == 'virtual:routes' ? '\0' + id : null, {load} }}");
        let config = s.config("environment: 'jsdom'").replace("default {", &format!("default {{ plugins: [{plugin}],"));
        s.write("vitest.config.mjs", config).test("a", "import 'virtual:routes';", "");
        breaks(s, "rm src/b.ts b.test.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_verdict_from_vitests_stale_cache_goes_with_that_cache() {
    with_each(&[Vitest(5)], |s| {
        s.configure("css: true").write("theme.css", "a { color: red }").write("a.css", "@import './theme.css';");
        s.test("a", "import text from './a.css?inline';", "expect(text).toContain('red')");
        s.change("vitest run; sed -i s/red/blue/ theme.css");
        breaks(s, "vitest --clearCache");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_file_counts_that_a_plugin_resolves_and_then_replaces() {
    with_each(&[Vitest(3), Vitest(4)], |s| {
        let plugin = r"{ plugins: [{ name: 'stub', enforce: 'pre', load: (id) => id === '\0stub' ? '' : null,
            async resolveId(id, from) { if (id.endsWith('.svg') && await this.resolve(id, from)) return '\0stub' } }], test";
        s.write("vitest.config.mjs", s.config("").replace("{ test", plugin)).write("icons/close.svg", "<svg/>");
        s.test("a", "import './icons/close.svg';", "").write("icons/menu.svg", "<svg/>");
        s.test("b", "", "for (const name of fs.readdirSync('icons')) fs.readFileSync(`icons/${name}`)");
        breaks(s, "rm icons/close.svg");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_a_library_lists_while_vitest_seeks_its_files_counts() {
    with_each(&[Vitest(3), Vitest(4)], |s| {
        // It begins once the search has, and is in no way called by the config.
        let plugin = "{ name: 'pages', configureVitest({ vitest }) {
            let begin; pages = new Promise((it) => (begin = it)).then(globSync);
            const seek = vitest.specifications.globTestSpecifications.bind(vitest.specifications);
            vitest.specifications.globTestSpecifications = (...all) => (begin('pages/*'), seek(...all));
        }, transform: async (code) => code.replace('PAGES', (await pages).length) }";
        let config = s.config("").replace("{ test", &format!("{{ plugins: [{plugin}], test"));
        s.write("vitest.config.mjs", format!("import {{ globSync }} from 'tinyglobby'; let pages; {config}"));
        breaks(s.write("pages/one", "").test("a", "", "expect(PAGES).toBe(1)"), "touch pages/two");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_plugin_may_build_only_what_is_older_than_its_source() {
    let library = "const { copyFileSync, statSync } = require('fs');
        exports.update = (from, to) => statSync(from).mtimeMs > statSync(to).mtimeMs && copyFileSync(from, to)";
    for update in ["update('table.csv', 'built')", "execSync('make -s')"] {
        with_each(&[Vitest(4)], |s| {
            let imports = "import { update } from 'stale'; import { execSync } from 'node:child_process';";
            let load = format!("({update}, `export default ${{fs.readFileSync('built')}}`)");
            let plugin = format!("{{ name: 'table', load: (id) => id.endsWith('src/a.ts') ? {load} : null }}");
            let config = s.config("").replace("{ test", &format!("{{ plugins: [{plugin}], test"));
            s.write("vitest.config.mjs", format!("import fs from 'node:fs'; {imports} {config}"));
            s.write("node_modules/stale/index.js", library).write("Makefile", "built: table.csv; cp $< $@");
            s.test("a", "import table from './src/a';", "expect(table).toBe(1)");
            breaks(s.change("echo 1 >table.csv; cp table.csv built"), "echo 2 >table.csv");
        });
    }
}

#[test]
#[ignore = "needs the test runners"]
fn a_module_that_a_plugin_has_invalidated_keeps_its_imports() {
    with_each(&[Vitest(3), Vitest(4)], |s| {
        let drops = "{ name: 'drops', configureServer: (it) => void (server = it), transform(_, id) {
            if (id.endsWith('src/b.ts')) server.moduleGraph.invalidateAll() } }";
        let keys = "globals: true, environment: 'jsdom', fileParallelism: false, cache: false";
        s.write(
            "vitest.config.mjs",
            format!("let server; export default {{ plugins: [{drops}], test: {{ {keys} }} }}"),
        );
        s.write("routes.ts", "export const load = () => import('./src/b.ts')");
        s.test("a", "import './routes'; /* The longest runs first. */", "").test("b", "import './src/b';", "");
        breaks(s, "mv src/b.ts src/c.ts; sed -i s,src/b,src/c, b.test.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_a_plugin_has_vite_resolve_as_the_server_starts_counts() {
    with_each(&[Vitest(4)], |s| {
        let theme = "{ name: 'theme', async buildStart() { brand = await this.resolve('/brand') },
            transform: (code) => code.replace('HAS_BRAND', !!brand) }";
        s.write(
            "vitest.config.mjs",
            format!("let brand; export default {{ plugins: [{theme}], test: {{ globals: true }} }}"),
        );
        breaks(s.test("a", "", "expect(HAS_BRAND).toBe(false)"), "touch brand.js");
        breaks(s.test("a", "", "expect(HAS_BRAND).toBe(true)"), "rm brand.js");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_web_worker_that_vite_has_found_counts() {
    with_each(&[Vitest(3), Vitest(4)], |s| {
        s.write("start.js", "export const start = () => new Worker(new URL('./job', import.meta.url))");
        s.configure("environment: 'jsdom'").write("job.js", "").test("b", "import './job';", "");
        let body = "vi.stubGlobal('Worker', class { constructor(url) { this.url = `${url}` } });
            expect(start().url).toContain('job.js')";
        breaks(s.test("a", "import { start } from './start';", body), "mv job.js job.ts");
    });
}
