//! Products, tool state and passed-over files, each broken as a user would break it.

use crate::iteration::BOOKKEEPING;
use crate::refusals::refused;
use crate::support::{CONFIG, Project};

/// It hits, and after `change` it fails as it does bare.
#[track_caller]
pub fn breaks(p: &Project, command: &str, change: &str) {
    p.run(command).exits(0).calm();
    p.run(command).hit();
    let wrapped = p.ok(change).run(command);
    assert!(wrapped.code != 0 && p.sh(command).code != 0, "{change}{wrapped:?}");
}

/// It hits, and after `change` it runs and makes `product` again.
#[track_caller]
fn remakes(p: &Project, command: &str, product: &str) {
    for change in [format!("rm {product}"), format!("echo other >{product}")] {
        p.run(command).exits(0).calm();
        p.run(command).hit();
        p.ok(&change).run(command).missed("");
        assert!(p.path(product).exists(), "{change}");
        p.ok(&format!("rm {product}"));
    }
}

#[test]
fn a_declared_product_must_be_as_the_run_left_it() {
    let p = Project::new();
    p.write("a", "1").tool("gen", "rm -rf gen; mkdir gen; cp a gen/one; cat a >gen/two").commit();
    p.run("gen").warns(r#"add `outputs: ["./gen"]` to the config"#);
    remakes(&p, "--output gen -- gen", "gen/one");
    remakes(p.write(CONFIG, r#"outputs: ["./gen"]"#), "gen", "gen/two");
    p.stores("gen").write("gen/stray", "").misses("gen", "gen/stray appeared");
    p.commit().write("a", "2").run("gen").warns("which git tracks");
}

#[test]
fn a_counter_an_append_or_a_marker_is_no_product_even_if_declared() {
    let p = Project::new();
    p.write(".gitignore", "out").write(CONFIG, "outputs: [out]").write("out/n", "0");
    for body in ["n=$(cat out/n); echo $((n + 1)) >out/n", "echo x >>out/log", "test -e out/done || touch out/done"] {
        refused(p.tool("count", body), "rm -f out/done", "count", "out/");
    }
    assert_eq!(p.read("out/n"), "3\n");
}

#[test]
fn a_compilers_output_is_a_product_and_a_redirect_is_not() {
    let p = Project::new();
    p.write(".gitignore", "t\nbeat").write("t.c", "int main(void) { return 0; }").commit();
    remakes(&p, "sh -c 'cc -o t t.c && ./t'", "t");
    refused(&p, "", "sh -c 'cc -o t t.c && date >beat'", "it changed beat");
}

#[test]
fn a_check_may_walk_past_its_own_log() {
    let p = Project::new();
    p.script("check", "for f in *; do [ -f \"$f\" ]; done; echo passed; sleep 0.1").write("progress.txt", "");
    for sink in [">out.log", "| tee -a progress.txt"] {
        p.ok(&format!("ralph-cache clear; ralph-cache run -- ./check {sink}")).run(&format!("./check {sink}")).hit();
    }
    p.script("check", "! grep -q stop progress.txt");
    breaks(&p, "./check >>progress.txt", "echo stop >>progress.txt");
}

#[test]
fn git_reads_hit_with_a_split_index() {
    let p = Project::new();
    p.write("a", "1").commit().ok("git update-index --split-index");
    breaks(&p, "git diff --cached --quiet", "echo 2 >a; git add a");
}

#[test]
#[ignore = "needs Python's tools"]
fn a_python_test_that_looks_at_the_plan_or_the_logs_depends_on_them() {
    for (test, change) in [
        ("'more' not in open('IMPLEMENTATION_PLAN.md').read()", BOOKKEEPING),
        ("os.path.getsize('progress.txt') < 9", BOOKKEEPING),
        ("pathlib.Path('progress.txt').stat().st_size < 9", BOOKKEEPING),
        ("len(os.listdir('logs')) == 1", BOOKKEEPING),
        ("len(glob.glob('logs/*.log')) == 1", BOOKKEEPING),
        ("sum(len(files) for _, _, files in os.walk('logs')) == 1", BOOKKEEPING),
        ("all(it.stat().st_size < 9 for it in os.scandir('.') if it.name.endswith('.txt'))", BOOKKEEPING),
        ("not os.path.exists('logs/iter8.log')", BOOKKEEPING),
        ("os.path.exists('logs/iter7.log')", "rm logs/iter7.log"),
    ] {
        for command in ["pytest -q", "python -m unittest"] {
            let p = Project::sample("python");
            let code = "import glob, os, pathlib, unittest\nclass T(unittest.TestCase):\n  def test(self): assert";
            breaks(p.write("tests/test_loop.py", format!("{code} {test}")), command, change);
        }
    }
}

#[test]
#[ignore = "needs Python's tools"]
fn a_plugins_look_at_the_revision_does_not_count_and_a_tests_does() {
    let p = Project::sample("python");
    let plugin = r#"import subprocess
for line in ['rev-parse --git-dir', 'config --local remote.origin.url', 'describe --dirty --always --long --abbrev=40',
             'show -s --pretty=format:"%cI"', 'show -s --pretty=format:"%aI"', 'rev-parse --abbrev-ref HEAD']:
    subprocess.run(['git', *line.split()], capture_output=True)"#;
    p.write("tests/conftest.py", plugin).commit().stores("pytest -q").ok(BOOKKEEPING).run("pytest -q").hit();
    for (line, unwanted, change) in [
        ("rev-parse --abbrev-ref HEAD", "other", "git checkout -qb other"),
        ("describe --dirty --always --long --abbrev=40", "dirty", "echo more >>progress.txt"),
    ] {
        let test = format!(
            "import subprocess\ndef test(): assert b'{unwanted}' not in subprocess.check_output('git {line}'.split())"
        );
        p.write("tests/test_git.py", test).commit().ok("sleep 1; git status");
        breaks(&p, "pytest -q", change);
    }
}

#[test]
#[ignore = "needs Python's tools"]
fn python_sees_new_sources_lost_products_counters_and_cured_caches() {
    let p = Project::sample("python");
    for (command, file) in [
        ("pytest -q", "logs/test_8.py"),
        ("pytest -q", "logs/conftest.py"),
        ("pytest -q", "logs/deep/test_a.py"),
        ("ruff check .", "logs/iter8.py"),
        ("mypy .", "logs/tool.py"),
        ("flake8", "notes/tool.py"),
        ("black --check .", "logs/tool.pyi"),
        ("python -m unittest", "test_new.py"),
    ] {
        breaks(&p, command, &format!("mkdir -p $(dirname {file}); echo 'def (' >{file}"));
        p.ok("git clean -fdq -e artifacts");
    }
    remakes(&p, "pytest -q --junitxml=report.xml", "report.xml");
    remakes(&p, "pytest -q --cov=sample --cov-report=xml", "coverage.xml");

    // The same size and the same second: Python goes on running what it compiled.
    let stale = "rm -rf */__pycache__ .*_cache; touch -d @1700000000.1 $F; $CHECK; sed -i \"$EDIT\" $F; touch -d @1700000000.$TENTH $F";
    for (command, edit, tenth, cure) in [
        ("pytest -q", "s/left + right/left - right/", 9, "rm -r sample/__pycache__"),
        ("pytest -q", "s/left + right/left - right/", 9, "touch sample/part0.py"),
        ("ruff check .", "s/left + right/left + wrong/", 1, "ruff clean"),
        ("mypy .", "s/left + right/left + wrong/", 1, "rm -r .mypy_cache"),
    ] {
        p.ok(&format!("git checkout -q .; F=sample/part0.py CHECK='{command}' EDIT='{edit}' TENTH={tenth}; {stale}"));
        breaks(&p, command, cure);
    }

    for counter in [".coverage.count", ".pytest_cache/count", "htmlcov"] {
        let count = format!("p = pathlib.Path('{counter}'); p.write_text(p.read_text() + 'x')");
        p.ok("git checkout -q .")
            .write(counter, "")
            .write("tests/test_count.py", format!("import pathlib\ndef test(): {count}"));
        p.ok("ralph-cache clear; for i in 1 2 3; do ralph-cache run -- pytest -q; done");
        assert_eq!(p.read(counter), "xxx");
    }
}

#[test]
#[ignore = "needs JavaScript's tools"]
fn javascript_sees_the_same() {
    let p = Project::sample("javascript");
    p.set("DENO_NO_UPDATE_CHECK", "1")
        .ok("echo .nyc_output >>.gitignore; echo 'Deno.test(\"a\", () => {})' >../a.js; deno test ../a.js")
        .commit();
    for test in ["fs.statSync('progress.txt').size < 9", "fs.readdirSync('logs').length == 1"] {
        let body = format!("('loop', () => {{ if (!({test})) throw Error(); }});");
        for (command, file, start) in [
            ("jest", "checks/loop.jest.cjs", "const fs = require('fs'); test"),
            ("vitest run", "checks/loop.vitest.js", "import fs from 'fs'; import { test } from 'vitest'; test"),
            ("node --test", "checks/loop-test.cjs", "const fs = require('fs'); require('node:test')"),
            (
                "ava checks/loop.js",
                "checks/loop.js",
                "import fs from 'fs'; import ava from 'ava'; ((name, body) => ava(name, t => { body(); t.pass(); }))",
            ),
            ("deno test -A checks/loop.js", "checks/loop.js", "import fs from 'node:fs'; Deno.test"),
            ("nyc --all mocha checks/loop.cjs", "checks/loop.cjs", "const fs = require('fs'); it"),
            ("c8 --all mocha checks/loop.cjs", "checks/loop.cjs", "const fs = require('fs'); it"),
            (
                "bun test ./checks/loop.js",
                "checks/loop.js",
                "import fs from 'fs'; import { test } from 'bun:test'; test",
            ),
            ("bun test config", "checks/config.test.js", "import fs from 'fs'; import { test } from 'bun:test'; test"),
            ("bun test", "checks/loop.spec.ts", "import fs from 'fs'; import { test } from 'bun:test'; test"),
        ] {
            breaks(p.write(file, format!("{start}{body}")), command, "echo more >>progress.txt; touch logs/iter8.log");
            p.ok("git checkout -q .; git clean -fdq -e artifacts");
        }
    }
    for (command, file) in [
        ("jest", "logs/8.jest.cjs"),
        ("vitest run", "logs/8.vitest.js"),
        ("eslint .", "logs/iter8.js"),
        ("tsc", "src/new/a.ts"),
        ("oxlint", "logs/iter8.js"),
        ("yarn -s lint", "logs/iter8.js"),
    ] {
        breaks(&p, command, &format!("mkdir -p $(dirname {file}); echo ')(' >{file}"));
        p.ok("git clean -fdq -e artifacts");
    }
    breaks(&p, "prettier --check '*.md'", "echo '*  x' >>IMPLEMENTATION_PLAN.md");
    remakes(&p, "vite build", "dist/index.html");
    remakes(&p, "tsc", "out/part0.js");
    remakes(&p, "jest --coverage", "coverage/lcov.info");
    // A later report is made from what the last run of the tests has left.
    for tool in ["c8", "nyc"] {
        let (all, none) = (format!("{tool} mocha spec"), format!("{tool} mocha spec --grep nothing"));
        let report = format!("{tool} check-coverage --lines 0 --functions 100");
        p.run(&all).exits(0);
        breaks(&p, &report, &none);
        p.run(&all).missed("");
        p.run(&report).exits(0);
        let more = format!("{tool} --clean=false node lib/more.cjs");
        p.write("lib/more.cjs", "exports.unused = () => 1;");
        breaks(&p, &report, &more);
        breaks(p.ok("rm -rf .nyc_output coverage/tmp; mkdir -p .nyc_output coverage/tmp"), &report, &more);
        let adding = format!("{tool} --clean=false --check-coverage --lines 0 --functions 100 mocha spec");
        p.ok(&all).run(&adding).exits(0);
        p.ok(&more).run(&adding).exits(1);
        p.ok("rm lib/more.cjs");
    }
    let edit = "sed -i s/exports.add/var_____add/\\;s/_____/\\ \\ \\ \\ \\ / lib/part0.cjs";
    p.ok(&format!("touch -d @1700000000 lib/*; eslint --cache .; {edit}; touch -d @1700000000 lib/*"));
    breaks(&p, "eslint --cache .", "rm .eslintcache");
}

#[test]
#[ignore = "needs cargo"]
fn rust_sees_another_build_a_cured_cache_and_a_counter_in_target() {
    let p = Project::sample("rust");
    p.stores("cargo build -q").ok("sed -i 's/1, 2/2, 2/' src/main.rs; cargo build -q; git checkout -q .");
    p.run("cargo build -q").missed("");
    p.sh("target/debug/sample").prints("3\n");
    remakes(&p, "cargo build -q", "target/debug/sample");
    breaks(&p, "cargo test -q", "mkdir tests; echo 'fn (' >tests/new.rs");
    for cure in ["cargo clean", "touch src/part0.rs"] {
        p.ok("rm -rf tests; git checkout -q .; cargo test -q; sed -i s/left.+/left*/ src/part0.rs; touch -d 2001-01-01 src/part0.rs");
        breaks(&p, "cargo test -q --lib", cure);
    }
    let count = r#"std::fs::write("target/n", std::fs::read_to_string("target/n").unwrap() + "x").unwrap()"#;
    p.ok("git checkout -q .")
        .write("target/n", "")
        .write("tests/count.rs", format!("#[test] fn count() {{ {count} }}"));
    assert_eq!(p.ok("for i in 1 2 3; do ralph-cache run -- cargo test -q; done").read("target/n"), "xxx");
}

#[test]
#[ignore = "needs go, make and a JDK"]
fn go_c_and_java_see_the_same() {
    let p = Project::sample("go");
    for test in [r#"s, _ := os.Stat("../progress.txt"); s.Size() > 9"#, r#"d, _ := os.ReadDir("../logs"); len(d) > 1"#]
    {
        let code = format!(
            "package part0\nimport (\"os\"; \"testing\")\nfunc TestLoop(t *testing.T) {{ if {test} {{ t.Fail() }} }}"
        );
        // The second time, go answers from its own cache.
        for before in ["", "touch -d 2001-01-01 progress.txt logs/* logs; go test ./...; ralph-cache clear"] {
            breaks(
                p.write("part0/loop_test.go", &code).ok(before),
                "go test ./...",
                "echo more >>progress.txt; touch logs/iter8.log",
            );
            p.ok("git checkout -q .; git clean -fdq -e artifacts");
        }
    }
    breaks(&p, "go vet ./...", "echo 'func (' >logs/iter8.go");
    remakes(&p, "go build", "sample");

    let p = Project::sample("c");
    p.ok("make").stores("make").ok("rm check").run("make").missed("check");
    breaks(&p, "make", "sleep 0.02; cp /bin/false check");
    breaks(p.ok("rm check"), "make", "echo ')(' >src/part9.c");
    remakes(&Project::sample("java"), "javac -d out src/*.java", "out/Part0.class");
}

#[test]
#[ignore = "needs vitest, deno, go and mypy"]
fn a_file_of_the_project_counts_although_a_tool_keeps_its_like() {
    let project = || Project::new().needs("vitest deno go mypy").set("DENO_NO_UPDATE_CHECK", "1").clone();
    let p = project();
    p.write("package.json", "{}").write("vitest/fixtures/results.json", "2").write(
        "vitest/a.test.js",
        "import total from './fixtures/results.json'; test('a', () => expect(total).toBe(2));",
    );
    breaks(p.commit(), "vitest run --globals", "echo 30 >vitest/fixtures/results.json");
    p.write("user_cache_v2/a_test.ts", "Deno.test('a', () => {});").ok("rm -r vitest; deno test");
    breaks(&p, "deno test", "echo 'throw 1' >user_cache_v2/b_test.ts");

    let p = project();
    p.write("go.mod", "module app\ngo 1.22").write("testdata/trim.txt", "a").write("prompts/a.tmpl", "a").write(
        "a_test.go",
        "package app\nimport (\"embed\"; \"os\"; \"testing\"; \"text/template\")\n//go:embed prompts\nvar f embed.FS
        func TestA(t *testing.T) {
            template.Must(template.ParseFS(f, \"prompts/*\"))
            if text, _ := os.ReadFile(\"testdata/trim.txt\"); text[0] != 'a' { t.Fail() }
        }",
    );
    p.write("go/telemetry/upload/a.go", "package upload").ok("touch -d '1 hour ago' testdata/*; go test ./...");
    breaks(p.commit(), "go test ./...", "echo bb >testdata/trim.txt");
    breaks(p.ok("git checkout ."), "go test ./...", "echo '{{' >prompts/PLAN.md");
    p.ok(r#"rm prompts/PLAN.md; sed -i 's/embed prompts/& testdata/; s/os.Read/f.Read/; s/ "os";//' a_test.go"#);
    breaks(&p, "go test ./...", "echo bb >testdata/trim.txt");
    breaks(&p, "go vet ./...", "echo 'package other' >go/telemetry/upload/b.go");

    let p = project();
    p.write("mypy.ini", "[mypy]\nmypy_path = missing_stubs\nignore_missing_imports = True");
    p.write("missing_stubs/one.pyi", "").write("a.py", "import one, two\nx: int = two.y");
    breaks(p.commit(), "mypy a.py", "echo 'y: str' >missing_stubs/two.pyi");
}

#[test]
#[ignore = "needs tsc and jest"]
fn a_script_that_trips_over_what_it_has_made_is_not_replayed() {
    let (p, command) = (Project::new(), "sh -c 'tsc && jest --coverage'");
    let options = r#"{"noEmit": true, "checkJs": true, "strict": true, "types": [], "lib": ["es5"]}"#;
    p.needs("tsc jest").write("a.js", "var a = 1;").write("a.test.js", "test('a', () => { require('./a'); });");
    p.write("tsconfig.json", format!(r#"{{"compilerOptions": {options}, "exclude": ["*.test.js"]}}"#));
    p.write("package.json", "{}").commit().run(command).exits(0);
    assert!(p.run(command).code != 0 && p.sh(command).code != 0);
}

#[test]
#[ignore = "needs Python"]
fn a_package_called_venv_is_the_projects_own() {
    let p = Project::new();
    p.needs("python3").write("tool/venv/__init__.py", "import os; int(os.environ['BUILD_NUMBER'])").commit();
    let command = "python3 -c 'import tool.venv'";
    p.set("BUILD_NUMBER", "1").stores(command).set("BUILD_NUMBER", "1-rc").run(command).exits(1);
}

#[test]
#[ignore = "needs node and cmake"]
fn a_directory_of_a_tools_state_counts_by_being_there_and_by_its_names() {
    let p = Project::new();
    let cases = "node_modules/.cache/suite/cases";
    p.write(&format!("{cases}/a"), "")
        .write("count.js", format!("process.exit(require('fs').readdirSync('{cases}').length - 1)"));
    breaks(&p, "node count.js", &format!("touch {cases}/b"));
    breaks(p.write("there.js", format!("require('fs').accessSync('{cases}')")), "node there.js", "rm -r node_modules");

    let list = "cmake_minimum_required(VERSION 3.16)\nproject(a C)\n\
        file(GLOB MADE CONFIGURE_DEPENDS ${CMAKE_BINARY_DIR}/made/*.c)\nadd_library(a ${MADE})";
    p.write("CMakeLists.txt", list).write("build/made/a.c", "int a;").ok("cmake -B build && cmake --build build");
    breaks(&p, "cmake --build build", "echo broken >build/made/b.c");
}

#[test]
fn a_private_name_that_a_run_makes_and_removes_must_be_free() {
    breaks(Project::new().script("check", "mkdir -m 700 pgdata16 && rmdir pgdata16"), "./check", "mkdir pgdata16");
}

#[test]
#[ignore = "needs make"]
fn make_minds_the_time_of_a_directory_that_it_also_lists() {
    let p = Project::new();
    p.write("data/a", "good").write("data/b.csv", "");
    p.write("Makefile", "ok: data $(wildcard data/*.csv)\n\tgrep -q good data/a && touch ok\n").ok("make");
    breaks(&p, "make", "sleep 0.02; sed -i s/good/bad/ data/a");
}

#[test]
#[ignore = "needs perl"]
fn an_unknown_program_may_measure_a_product() {
    let p = Project::new();
    p.write("dist/app.js", "x")
        .write("size.pl", "opendir D, 'd' . 'ist'; chdir D; -f && -s > 99 && exit 1 for readdir D");
    breaks(&p, "perl size.pl", "seq 99 >dist/app.js");
}

#[test]
#[ignore = "needs node, tsc and biome"]
fn bookkeeping_counts_if_it_is_named_plainly_or_in_colour_or_a_linter_minds_it() {
    let p = Project::new();
    let list = "const fs = require('fs'), names = fs.readdirSync('.');";
    p.write("ralph.log", "").write("PLAN.md", "");
    p.write("forbid.js", format!("{list} process.exit(+names.includes(process.argv[2]))"));
    breaks(&p, "node forbid.js yarn-error.log", "touch yarn-error.log");
    let show = r"console.log('\x1b[32m' + it); if (fs.statSync(it).mode & 1) process.exit(1)";
    p.write("show.js", format!("{list} for (const it of names.filter((it) => it[0] == 'P')) {{ {show} }}"));
    breaks(&p, "node show.js", "chmod +x PLAN.md");

    let p = Project::new();
    let options = r#"{"incremental": true, "resolveJsonModule": true, "module": "nodenext", "outDir": "dist",
        "rootDir": "src", "types": [], "tsBuildInfoFile": "node_modules/.cache/info.json"}"#;
    p.write("tsconfig.json", format!(r#"{{"compilerOptions": {options}, "include": ["src", "src/*.json"]}}"#))
        .write("src/prd.json", "[1]");
    p.write("src/a.ts", "import all from './prd.json'; const it: number[] = all;").ok("tsc -b; tsc -b");
    breaks(&p, "tsc -b", r#"echo '["a"]' >src/prd.json"#);

    let p = Project::new();
    breaks(p.write("a.js", "").write(".vscode/notes", "x"), "biome check .", "touch .vscode/launch.json");
}
