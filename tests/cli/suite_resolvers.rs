//! Passes for test files, and what a resolver looks for or finds without the module being run.

use crate::suite_askers::RENAME_B;
use crate::suites::{breaks, with_each};
use crate::support::suite::Runner::*;
use crate::support::suite::Suite;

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
    with_each(&[Vitest(3), Vitest(4)], |s| {
        let wasi = "new (await import('node:wasi')).WASI({ version: 'preview1', preopens: { '/': 'fixtures' } })";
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
    with_each(&[VitestFirst(4), Vitest(5)], |s| {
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
    with_each(&[VitestFirst(4)], |s| {
        s.test("a", "import './src/b'; vi.mock('./src/b', () => ({}));", "").change("").passes("a b");
        s.change("echo '{' >src/b.ts").run("vitest run a.test.ts").exits(1);
    });
    with_each(&[VitestFirst(4), Vitest(4), Vitest(5)], |s| {
        s.test("a", "vi.mock('./src/b', () => ({}));", "const path = './src/b'; await import(path)");
        s.change("").passes("a b").change("echo '{' >src/b.ts").run("vitest run a.test.ts").exits(1);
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
fn a_manifest_counts_that_leads_to_no_module() {
    with_each(&[Vitest(5)], |s| {
        s.write("ui/package.json", r#"{"name": "ui", "exports": {"./theme": "./ui.css"}}"#).write("ui/ui.css", "");
        s.test("a", "", "fs.readFileSync(new URL(import.meta.resolve('ui/theme')))").ok("ln -s ../ui node_modules");
        breaks(s, "sed -i s/theme/style/ ui/package.json");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_package_that_is_only_resolved_counts() {
    with_each(&[BabelJest(30)], |s| {
        s.write(".gitignore", "/node_modules\n").write("app/node_modules/plugin/index.js", "");
        s.write("app/node_modules/plugin/package.json", "{}");
        s.test("a", "", "require.resolve('plugin', { paths: [`${__dirname}/app`] })");
        breaks(s, "rm -r app/node_modules/plugin");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn the_browsers_that_swc_compiles_for_count() {
    with_each(&[SwcJest], |s| {
        s.write("jest.config.js", s.config("cache: false").replace("'@swc/jest'", "['@swc/jest', { env: {} }]"));
        s.write(".browserslistrc", "chrome 120").test("a", "", "expect(`${() => 1}`).toContain('=>')");
        breaks(s, "echo 'ie 11' >.browserslistrc");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_new_file_counts_that_a_stylesheet_the_config_or_the_global_set_up_has_done_without() {
    with_each(&[Vitest(4)], |s| {
        s.configure("css: true").write("src/a.css", "a { background: url(icon.svg) }");
        s.test("a", "import text from './src/a.css?inline';", "expect(text).toContain('url(icon.svg)')");
        breaks(s, "echo '<svg/>' >src/icon.svg");

        let optional = "try { process.env.ZONE = (await import('./local.js')).default } catch {}\n";
        s.write("vitest.config.mjs", optional.to_owned() + &s.config(""));
        breaks(s.test("a", "", "expect(process.env.ZONE).toBe(undefined)"), "echo 'export default 1' >local.js");

        let config =
            s.config("globalSetup: './setup.ts'").replace("{ test", "{ resolve: { tsconfigPaths: true }, test");
        s.write("vitest.config.mjs", config).write("env/fallback.ts", "export default 'eu';");
        s.write("tsconfig.json", r#"{"compilerOptions": {"paths": {"@env/*": ["./env/*", "./env/fallback"]}}}"#);
        s.write("setup.ts", "import zone from '@env/staging'; export default () => { process.env.ZONE = zone };");
        breaks(s.test("a", "", "expect(process.env.ZONE).toBe('eu')"), "echo 'export default 1' >env/staging.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_link_to_a_directory_may_be_shadowed_or_be_new() {
    with_each(&[Vitest(4)], |s| {
        s.write("common/index.ts", "export default 1").change("ln -s ../common src/shared");
        s.test("a", "import value from './src/shared';", "expect(value).toBe(1)");
        breaks(s, "echo 'export default 2' >src/shared.ts");
        s.change("rm src/shared.ts").passes("");
        let explained = s.change("touch common/shared.ts").sh(&format!("ralph-cache explain {}", s.command()));
        assert!(s.is_observed() || explained.text().contains("with the name of an import"), "{explained:?}");

        s.write("vitest.config.mjs", s.config("").replace("{ test", "{ resolve: { tsconfigPaths: true }, test"));
        s.write("tsconfig.json", r#"{"compilerOptions": {"paths": {"@theme/*": ["./custom/*", "./base/*"]}}}"#);
        s.write("base/color.ts", "export default 1").write("dark/color.ts", "export default 2");
        breaks(s.test("a", "import value from '@theme/color';", "expect(value).toBe(1)"), "ln -s dark custom");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_config_that_is_extended_may_have_a_space_in_its_path() {
    with_each(&[Vitest(4)], |s| {
        s.write("tsconfig.json", r#"{"extends": "./shared config/base.json"}"#);
        s.write("shared config/base.json", r#"{"compilerOptions": {"useDefineForClassFields": false}}"#);
        s.write("src/model.ts", "export class Model { field?: number }");
        s.test("a", "import { Model } from './src/model';", "expect(Object.keys(new Model())).toEqual([])");
        breaks(s, "sed -i s/false/true/ shared*/base.json");
    });
}

/// A second file in `generated` fails the suite, and so does `local`.
fn new_ignored_files_count(s: &Suite, local: &str) {
    s.write("generated/a.json", "1").change("printf 'generated\\n*.local\\n' >>.gitignore");
    for new in ["generated/b.json", local] {
        s.change("").run(s.command()).exits(0);
        s.run(s.command()).hit();
        s.change(&format!("echo VITE_MODE=1 >{new}")).run(s.command()).exits(1);
        s.change(&format!("rm {new}; echo // >>a.test.ts; echo // >>b.test.ts"));
    }
}

#[test]
#[ignore = "needs the test runners"]
fn a_new_file_that_git_ignores_counts_for_the_whole_command_if_a_test_would_find_it() {
    with_each(&[Vitest(4), BabelJest(30)], |s| {
        s.test("a", "", "expect(fs.readdirSync('generated')).toEqual(['a.json'])");
        s.test("b", "", "expect(fs.existsSync('settings.local')).toBe(false)");
        new_ignored_files_count(s, "settings.local");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_module_with_a_colon_in_its_name_counts_for_each_file_that_resolves_it() {
    with_each(&[BabelJest(29), BabelJest(30)], |s| {
        s.configure("maxWorkers: 1").write("db:seed.js", "").write("registry.js", "require.resolve('./db:seed')");
        s.test(
            "a",
            "",
            &format!("require('./registry'); require('./db:seed'); /* {} */", "the larger runs first ".repeat(9)),
        );
        breaks(s.test("b", "", "require('./registry')"), "rm db:seed.js a.test.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_new_file_that_git_ignores_counts_for_the_whole_command_if_vite_would_find_it() {
    with_each(&[Vitest(4)], |s| {
        s.test("a", "", "expect(Object.keys(import.meta.glob('./generated/*'))).toHaveLength(1)");
        s.test("b", "", "expect(import.meta.env.VITE_MODE).toBeUndefined()");
        new_ignored_files_count(s, ".env.test.local");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn nodes_own_config_file_and_its_search_for_a_manifest_count() {
    with_each(&[Vitest(5)], |s| {
        let owner = "findPackageJSON(pathToFileURL('cases/one/main.js'))";
        let imports = "import { findPackageJSON } from 'node:module'; import { pathToFileURL } from 'node:url';";
        s.write("cases/one/main.js", "").test("a", imports, &format!("expect({owner}).not.toContain('cases')"));
        breaks(s, "echo {} >cases/one/package.json");

        s.write("node.config.json", r#"{"nodeOptions": {"max-http-header-size": 20000}}"#);
        s.write("size.sh", "node --experimental-default-config-file -p 'http.maxHeaderSize + process.argv[1]' B");
        assert_eq!(s.change("").run("sh size.sh").text(), "20000B\n");
        s.configure("execArgv: ['--experimental-default-config-file']");
        s.test("a", "import http from 'node:http';", "expect(http.maxHeaderSize).toBe(20000)");
        s.change("").passes("a b").change("sed -i s/20000/30000/ node.config.json").runs("a b").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_module_whose_updates_another_accepts_must_be_there() {
    with_each(&[Vitest(4)], |s| {
        s.write("src/a.ts", "export const value = 1; import.meta.hot?.accept('./b.ts', () => {});");
        breaks(s.configure("environment: 'jsdom'"), RENAME_B);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_the_projects_resolver_finds_counts_although_it_gives_a_stand_in() {
    for reader in ["", "fs.readdirSync('icons').forEach((it) => fs.readFileSync('icons/' + it))"] {
        with_each(&[BabelJest(29), BabelJest(30)], |s| {
            let resolver =
                "module.exports = (name, jest) => jest.defaultResolver(name, jest).replace(/icons.*svg$/, 'stub.js')";
            s.write("resolver.js", resolver).write("stub.js", "").write("icons/logo.svg", "");
            s.configure("resolver: './resolver.js'").test("a", "import './icons/logo.svg';", "");
            s.test("b", "import './src/b';", reader).change("").passes("a b");
            s.change("echo >>src/b.ts").passes("b");
            breaks(s, "mv icons/logo.svg icons/brand.svg");
        });
    }
}

#[test]
#[ignore = "needs the test runners"]
fn a_script_shadows_prose_that_is_imported_without_its_ending() {
    with_each(&[BabelJest(30)], |s| {
        s.configure("moduleFileExtensions: ['js', 'ts', 'md']").write("prompt.md", "");
        breaks(s.test("a", "import './prompt';", ""), "echo 'throw Error()' >prompt.js");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_name_that_require_did_not_find_counts_wherever_a_manifest_sends_it() {
    with_each(&[Vitest(4)], |s| {
        s.write("package.json", r##"{"imports": {"#words/*": "./locales/*.json"}}"##).write("locales/en.json", "1");
        breaks(s.test("a", "", "expect(() => require('#words/de')).toThrow()"), "echo 1 >locales/de.json");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_link_in_an_ignored_directory_counts() {
    with_each(&[BabelJest(30), Vitest(4)], |s| {
        s.write("one.js", "").write("two.js", "throw Error()").test("a", "import './generated/brand';", "");
        s.change("echo generated >>.gitignore; mkdir generated; ln -s ../one.js generated/brand.js");
        breaks(s, "ln -sf ../two.js generated/brand.js; echo >>src/b.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn jest_shows_the_import_that_it_cannot_resolve() {
    with_each(&[BabelJest(29), BabelJest(30)], |s| {
        let ran = s.test("a", "require('./gone');", "").change("").runs("b");
        assert!(ran.stderr.contains("> 1 | require('./gone');"), "{ran:?}");
    });
}
