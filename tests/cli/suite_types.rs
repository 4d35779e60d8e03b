//! Passes for test files, where ts-jest checks their types.

use crate::suites::{breaks, with_each};
use crate::support::Project;
use crate::support::suite::Runner::*;
use crate::support::suite::Suite;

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
fn a_stale_verdict_of_ts_jest_lasts_no_longer_than_it_does_bare() {
    for (project, files) in [(Project::new(), "0"), (Project::new(), "1"), (Project::unobserved(), "1")] {
        let s = Suite::new(project, TsJest(30));
        s.set("RALPH_CACHE_TEST_FILES", files);
        s.write("user.d.ts", "interface User { a: 1 }").test("a", "import './src/a';", "const it: User = { a: 1 };");
        s.change("jest; echo 'interface User { b: 1 }' >>user.d.ts").run("jest").exits(0);
        s.change("touch src/a.ts").run("jest").exits(1).says("TS2741");
    }
    let s = Suite::new(Project::new(), TsJest(30));
    s.write("all.ts", "export * from './user';").write("user.ts", "import { Id } from './id'; export type User = Id;");
    s.write("id.ts", "export type Id = 1;").test("a", "import { User } from './all';", "const it: User = 1;");
    s.change("jest; sed -i s/1/2/ id.ts").run("jest").exits(0);
    s.change("touch user.ts").run("jest").exits(1).says("TS2322");
}

#[test]
#[ignore = "needs the test runners"]
fn a_global_type_counts_where_jest_does_not_look() {
    with_each(&[TsJest(30)], |s| {
        s.configure("cache: false, rootDir: 'src', modulePathIgnorePatterns: ['made']").write("other.ts", "export {};");
        s.write("src/shape.d.ts", "interface Shape { a: 1 }").test("a", "", "const it: Shape = { a: 1 };");
        s.write("src/made/old.d.ts", "").ok("mv a.test.ts src");
        breaks(s, "echo 'declare global { interface Shape { b: 1 } }' >>other.ts");
        breaks(s.write("other.ts", "export { };"), "echo 'interface Shape { b: 1 }' >src/made/new.d.ts");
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
fn a_global_type_in_javascript_counts() {
    with_each(&[TsJest(30)], |s| {
        s.change(r#"sed -i 's/"module"/"allowJs": true, "outDir": "dist", &/' tsconfig.json"#)
            .configure("cache: false");
        s.write("src/types.js", "/** @typedef {1} Id */").write("src/index.ts", "import './types';");
        breaks(s.test("a", "", "const it: Id = 1;"), "sed -i s/1/2/ src/types.js");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_config_of_ts_jest_counts_for_all_although_a_test_reads_it_too() {
    with_each(&[TsJest(29)], |s| {
        s.change(r#"mv tsconfig.json base.json; echo '{"extends": "./base.json"}' >tsconfig.json"#);
        s.write("c.test.js", "test('it', () => { require('./base.json'); });").test("a", "", "(it) => it");
        breaks(s, r#"sed -i 's/"module"/"noImplicitAny": true, &/' base.json"#);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_type_counts_wherever_typescript_finds_it() {
    with_each(&[TsJest(30)], |s| {
        s.configure("cache: false").write(".shared/one.d.ts", "interface One {}");
        s.write("src/api.d.ts", "declare namespace Api {\nexport type Id = 1;\n}\nimport Alias = Api;");
        s.write("src/noted.d.ts", "/*\nimport nothing\n*/\ntype Noted = 1;");
        s.write("src/a.test.types.ts", "export {};\ndeclare global { type Near = 1; }");
        s.write("src/quoted.ts", "const text = `\nexport`;\ntype Quoted = 1;");
        s.write("src/lazy.ts", "export const lazy = 1;");
        s.write("src/a.ts", "/`/; export const load = async () => (await import(/* a */ './lazy')).lazy;");
        s.test("a", "import './src/a';", "const it: [Api.Id, Noted, Near, Quoted, One] = [1, 1, 1, 1, {}];");
        s.change("ln -s ../.shared src/shared");
        for file in ["api.d", "noted.d", "a.test.types", "quoted", "lazy"] {
            breaks(s, &format!("cp src/{file}.ts ../kept; sed -i 's/= 1/= 2/; s/t lazy/t other/' src/{file}.ts"));
            s.change(&format!("cp ../kept src/{file}.ts"));
        }
        breaks(s, "echo 'interface One { more: 1 }' >.shared/more.d.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn the_types_that_jsx_implies_count() {
    with_each(&[TsJest(30)], |s| {
        s.change(r#"sed -i 's,"module","jsx": "react-jsx"\, "jsxImportSource": "./ui"\, &,' tsconfig.json"#);
        s.write("jest.config.js", "module.exports = { cache: false, transform: { '.tsx?$': 'ts-jest' } };");
        s.write("ui/jsx-runtime.js", "exports.jsx = () => 1;").write("view.tsx", "export default <box size={1} />;");
        s.write("ui/jsx-runtime.d.ts", "export namespace JSX { interface IntrinsicElements { box: { size: 1 } } }");
        breaks(s.test("a", "import './view';", ""), "sed -i s/1/2/ ui/jsx-runtime.d.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn an_entry_of_types_counts_although_it_only_imports() {
    with_each(&[TsJest(30)], |s| {
        let options = r#"{"module": "commonjs", "skipLibCheck": true, "types": ["jest", "node", "./typings/index"]}"#;
        s.write("tsconfig.json", format!(r#"{{"compilerOptions": {options}, "include": ["src"]}}"#));
        s.write("typings/index.d.ts", "import './ids';");
        s.write("typings/ids.d.ts", "export {};\ndeclare global { type Id = 1; }");
        s.configure("cache: false").test("a", "", "const id: Id = 1;");
        breaks(s, "echo 'export {};' >typings/index.d.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_type_counts_behind_a_transformer_that_has_no_cache_key() {
    with_each(&[TsJest(30)], |s| {
        let around = "const ts = require('ts-jest').default.createTransformer();
            exports.process = (...args) => ts.process(...args);";
        s.write("around.js", around).write("src/types.ts", "export type Id = 1;");
        s.write("jest.config.js", s.config("cache: false").replace("'ts-jest'", "'./around.js'"));
        s.test("a", "import type { Id } from './src/types';", "const id: Id = 1;");
        breaks(s, "sed -i s/1/2/ src/types.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_type_counts_where_ts_jest_resolves_otherwise_than_the_config_says() {
    with_each(&[TsJest(29)], |s| {
        let options = r#"{"module": "esnext", "target": "es2020", "skipLibCheck": true, "types": ["jest"]}"#;
        s.write("tsconfig.json", format!(r#"{{"compilerOptions": {options}, "include": ["src"]}}"#));
        s.configure("cache: false, setupFiles: ['./first.ts']").write("first.ts", "export {};").ok("rm b.test.ts");
        s.write("src/types/index.ts", "export type Id = 1;");
        s.write("a.test.ts", "import type { Id } from './src/types'; test('it', () => { const id: Id = 1; });");
        breaks(s, "sed -i s/1/2/ src/types/index.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_a_reference_to_types_leads_to_counts() {
    with_each(&[TsJest(30)], |s| {
        let options = r#"{"compilerOptions": {"module": "commonjs", "skipLibCheck": true, "types": ["jest", "node"]},
            "include": ["src"]}"#;
        s.write("tsconfig.json", options).configure("cache: false").write("types/index.d.ts", "import './count';");
        s.write("types/count.d.ts", "export {}; declare global { type Count = number }");
        s.write("src/a.ts", "/// <reference types='../types' />\nexport const value: Count = 1;");
        breaks(s, "echo 'export {}' >types/index.d.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_new_script_is_global_although_a_line_begins_with_an_import_call() {
    with_each(&[TsJest(30)], |s| {
        s.configure("cache: false").write("c.test.ts", "const config = 1; test('it', () => {});");
        breaks(s, "printf 'const config = 2;\\nimport(\"./a\");' >src/start.ts");
        s.change("printf 'const config = `\\nexport {}`;' >src/start.ts").run("jest").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_declaration_that_only_imports_counts_although_another_file_imports_the_same() {
    with_each(&[TsJest(30)], |s| {
        let options = r#"{"compilerOptions": {"module": "commonjs", "skipLibCheck": true, "types": ["jest", "node"]},
            "include": ["src"]}"#;
        s.write("tsconfig.json", options).configure("cache: false");
        s.write("node_modules/counts/index.d.ts", "type Count = number");
        s.write("src/global.d.ts", "import 'counts';").write("e2e/start.ts", "import 'counts';");
        breaks(s.write("src/a.ts", "export const value: Count = 1;"), "rm src/global.d.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn another_runners_test_may_augment_a_type() {
    with_each(&[TsJest(29)], |s| {
        s.configure("cache: false, testMatch: ['**/*.test.ts']");
        s.write("src/a.ts", "export interface User { id: number }; export const { id: value }: User = { id: 1 };");
        breaks(s, "echo 'export {}; declare module \"./src/a\" { interface User { name: string } }' >login.spec.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn what_an_ast_transformer_uses_counts_and_so_do_the_types_of_an_environment_in_javascript() {
    with_each(&[TsJest(30)], |s| {
        let factory = "() => () => (file) => { if (require('typescript').sys.readDirectory('icons').length > 1) throw Error(); return file }";
        s.write("icons.js", format!("module.exports = {{ name: 'icons', version: 1, factory: {factory} }}"));
        let transformer = "['ts-jest', { astTransformers: { before: ['./icons.js'] } }]";
        s.write("jest.config.js", s.config("cache: false").replace("'ts-jest'", transformer));
        breaks(s.write("icons/a.svg", ""), "touch icons/b.svg");
        s.change("rm icons/b.svg; ln -s ../icons.js node_modules/own.js; sed -i s,./icons,own, jest.config.js");
        s.set("NODE_PATH", s.root.join("node_modules"));
        breaks(s, "touch icons/b.svg");
    });
    with_each(&[TsJest(30)], |s| {
        s.change(r#"sed -i 's/"module"/"plugins": [{"transform": "icons"}], &/' tsconfig.json"#).passes("a b");
        s.change("echo >>src/a.ts").passes("a b");
    });
    with_each(&[TsJest(30)], |s| {
        let options = r#"{"compilerOptions": {"module": "commonjs", "skipLibCheck": true, "types": ["jest", "node"],
            "allowJs": true, "checkJs": true, "outDir": "dist"}}"#;
        s.write("tsconfig.json", options).write("db.js", "exports.open = () => {}");
        s.write("db.d.ts", "export function open(): void");
        s.write("env.js", "require('./db').open(); module.exports = require('jest-environment-node').TestEnvironment");
        s.write("jest.config.js", s.config("testEnvironment: './env.js'").replace(".ts$", ".[jt]s$"));
        breaks(s, "echo 'export function open(port: number): void' >db.d.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_script_is_global_among_the_mocks_and_whatever_its_comments_say() {
    with_each(&[TsJest(30)], |s| {
        s.configure("cache: false").write("__mocks__/old.ts", "export const server = 1;");
        s.write("c.test.ts", "const server = 1; test('it', () => {});");
        breaks(s, "echo 'const server = 1; module.exports = server;' >__mocks__/old.ts");
        s.write("__mocks__/old.ts", "export {};");
        breaks(s, r"printf 'const server = 1; /* usage:\nexport PORT=1\n*/' >serve.ts");
        s.write("serve.ts", "export {};");
        breaks(s, r"printf 'const server = `${1 && `\nexport const it`}`' >serve.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_byte_order_mark_hides_no_global_type() {
    with_each(&[TsJest(30)], |s| {
        s.configure("cache: false").test("a", "", "const it: Shape = { a: 1 };");
        s.write("node_modules/shapes/index.d.ts", "interface Shape { a: number }");
        breaks(s.write("main.ts", "\u{feff}import 'shapes';\nexport {};"), "echo 'export {};' >main.ts");

        s.write("main.ts", "export {};").write("shape.d.ts", "interface Shape { a: number }");
        let text = "\u{feff}export {}; declare global { interface Shape { b: 1 } }";
        s.write("../wide.ts", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        breaks(s, "cp ../wide.ts main.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_suite_runs_whole_if_an_unused_source_can_stop_every_emit() {
    with_each(&[TsJest(30)], |s| {
        let options = r#""compilerOptions": {"module": "commonjs", "skipLibCheck": true, "types": ["jest", "node"],
            "rootDir": "src", "noEmitOnError": true}"#;
        s.configure("cache: false").change("sed -i 's,./src/,./,' *.test.ts; mv *.test.ts src");
        s.write("tsconfig.json", format!("{{{options}}}")).change("").passes("a b");
        s.change("echo 'export {}' >seed.ts").run("jest").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_type_counts_that_yarn_serves_from_a_virtual_path() {
    let s = Suite::new(Project::new(), TsJest(29));
    let runners = s.sh("cd -P node_modules/jest/../../.. && pwd").text();
    s.change(&format!("rm -r node_modules; cp -R '{}/pnp/.' .", runners.trim_end()));
    s.write("jest.config.js", "module.exports = { preset: 'ts-jest' };").change("echo .yarn >>.gitignore");
    s.write("ui/index.ts", "import type { Props } from './props'; export const size = (it: Props) => it.label.length;");
    s.write("ui/props.ts", "export interface Props { label: string }");
    s.test("a", "import { size } from 'ui';", "expect(size({ label: 'x' })).toBe(1)");
    let jest = format!("node '{}/yarn4/node_modules/@yarnpkg/cli-dist/bin/yarn.js' jest", runners.trim_end());
    s.change("").call(&jest, "a b").exits(0);
    s.change("sed -i s/label/title/ ui/props.ts").run(&jest).exits(1).says("TS2339").warns("left out 1 of 2");
}

#[test]
#[ignore = "needs the test runners"]
fn a_new_source_may_take_the_declarations_of_its_name_out_of_the_program() {
    with_each(&[TsJest(30)], |s| {
        s.configure("cache: false").test("a", "", "const it: Shape = { a: 1 };");
        breaks(s.write("src/env.d.ts", "interface Shape { a: number }"), "echo 'export {}' >src/env.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_stub_that_a_test_leaves_in_fs_hides_no_type() {
    with_each(&[TsJest(30)], |s| {
        let stub =
            "const id: Id = 1; require('fs').statSync = () => ({ isFile: () => false, isDirectory: () => true })";
        s.write("src/id.ts", "export type Id = number").test("a", "import type { Id } from './src/id';", stub);
        breaks(s.change("rm b.test.ts"), "sed -i s/number/string/ src/id.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_pass_from_stale_compiled_code_does_not_serve_a_run_that_compiles_anew() {
    with_each(&[TsJest(30)], |s| {
        s.write("env.d.ts", "declare const LIMIT: number;").test("a", "", "() => LIMIT.toFixed()");
        s.change("").passes("a b").change("echo 'declare const LIMIT: string;' >env.d.ts").passes("a b");
        s.run("jest --verbose").exits(1);
    });
}

#[test]
#[ignore = "needs the test runners"]
fn types_count_that_only_a_require_finds_or_that_keep_their_links_path() {
    with_each(&[TsJest(30)], |s| {
        let options = r#""module": "esnext", "moduleResolution": "bundler", "preserveSymlinks": true"#;
        s.write("tsconfig.json", s.read("tsconfig.json").replace(r#""module": "commonjs""#, options));
        s.write(
            "jest.config.js",
            s.config("cache: false, moduleFileExtensions: ['js', 'ts', 'cts']").replace(".ts$", ".c?ts$"),
        );
        s.write("package.json", r#"{"name": "p", "exports": {"import": "./p.d.mts", "require": "./p.d.cts"}}"#);
        for path in ["p.d.mts", "p.d.cts", "linked/index.d.ts"] {
            s.write(path, "export type Id = number;");
        }
        s.write("id.cts", "import type { Id } from 'p'; export const id: Id = 1;").test("a", "", "require('./id.cts')");
        breaks(s, "sed -i s/number/string/ p.d.cts");
        s.test("a", "import type { Id } from 'linked';", "const id: Id = 1").change("ln -s ../linked node_modules");
        breaks(s, "sed -i s/number/string/ linked/index.d.ts");
    });
}

#[test]
#[ignore = "needs the test runners"]
fn a_subclass_of_ts_jest_may_make_its_own_config_and_two_tests_may_have_one_output() {
    with_each(&[TsJest(30)], |s| {
        let subclass = "const { TsJestTransformer, ConfigSet } = require('ts-jest');
            class Own extends TsJestTransformer { _createConfigSet(config) { return new ConfigSet(config) } }
            exports.createTransformer = (options) => new Own(options)";
        s.write("own.js", subclass).write("base.json", r#"{"compilerOptions": {"strict": false}}"#);
        s.write("jest.config.js", s.config("cache: false, maxWorkers: 1").replace("'ts-jest'", "'./own.js'"));
        s.write("tsconfig.json", s.read("tsconfig.json").replacen('{', r#"{"extends": "./base.json","#, 1));
        s.write("loads.test.js", "test('it', () => { require('./base.json') })").test("a", "", "(untyped) => 1");
        breaks(s, "sed -i s/false/true/ base.json");

        s.write("tsconfig.json", s.read("tsconfig.json").replace(r#""module""#, r#""jsx": "react", "module""#));
        s.write("jest.config.js", s.read("jest.config.js").replace(".ts$", ".tsx?$"));
        breaks(s.test("a", "", "").change("mv b.test.ts b.test.tsx"), "cp b.test.tsx b.test.ts");
    });
}
