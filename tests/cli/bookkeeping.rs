//! The one waiver, and what a run names: each rule, and the ordinary project that would break it.

use crate::iteration::BOOKKEEPING;
use crate::roles::breaks;
use crate::support::{CONFIG, Project, both_ways, source};

const WALK: &str = "import os\nfor dir, _, files in os.walk('.'):\n  [os.stat(os.path.join(dir, it)) for it in files]";

fn with_packages() -> Project {
    let p = Project::new();
    p.needs("jest").write(".gitignore", "node_modules\ndist\n").write("package.json", r#"{"name": "p"}"#);
    p.ok(r#"mkdir -p node_modules; ln -s "$(dirname "$(command -v jest)")"/../* node_modules"#);
    p
}

#[test]
fn the_sample_config_repeats_the_built_in_list() {
    let p = Project::new();
    let list = std::fs::read_to_string(source("config/config.yml")).unwrap();
    let list = list.split_once("\nbookkeeping:").unwrap().1.split("\n#").next().unwrap();
    p.stores("true").write(CONFIG, format!("bookkeeping:{list}")).run("true").hit();
    p.write(CONFIG, "bookkeeping: []").misses("true", "config");
}

#[test]
#[ignore = "needs Python"]
fn a_program_that_is_not_known_walks_past_bookkeeping_and_nothing_else() {
    let p = Project::sample("python");
    p.write("manage.py", WALK).write("README.md", "").write("NOTES.org", "").commit().stores("python manage.py");
    p.write("scripts/ralph/prd.json", "").stores("python manage.py").write("scripts/ralph/prd.json", "{}");
    p.ok("echo more >>IMPLEMENTATION_PLAN.md; echo >logs/iter8.log").run("python manage.py").hit();
    for file in [
        "README.md",
        "NOTES.org",
        "logs/iter9.py",
        "logs/data.json",
        "sample/build",
        "sample/out.log",
        "sample/prd.json",
    ] {
        p.write(file, "new").misses("python manage.py", file);
    }
    p.write(CONFIG, "bookkeeping: [NOTES.org]").stores("python manage.py");
    p.write("NOTES.org", "newer").run("python manage.py").hit();
    p.write("IMPLEMENTATION_PLAN.md", "").misses("python manage.py", "IMPLEMENTATION_PLAN.md");
}

#[test]
#[ignore = "needs Python"]
fn bookkeeping_counts_once_any_file_that_the_run_read_names_it() {
    for (file, text) in [("settings.yaml", "plan: IMPLEMENTATION_PLAN.md"), (".env", "P=IMPLEMENTATION_PLAN.md")] {
        let p = Project::sample("python");
        p.write(file, text).write("manage.py", format!("open('{file}').read()\n{WALK}")).stores("python manage.py");
        p.write("IMPLEMENTATION_PLAN.md", "more").misses("python manage.py", "IMPLEMENTATION_PLAN.md");
    }
    let p = Project::sample("python");
    p.write(".toolignore", "IMPLEMENTATION_PLAN.md").write("manage.py", format!("open('.toolignore').read()\n{WALK}"));
    p.stores("python manage.py").write("IMPLEMENTATION_PLAN.md", "more").run("python manage.py").hit();
}

#[test]
#[ignore = "needs Python's tools and make"]
fn a_script_without_an_extension_counts_when_its_tools_cache_is_warm() {
    let p = Project::new();
    p.needs("black mypy make").write("app.py", "x: int = 1\n").write("bin/deploy", "print(\"hi\")\n");
    p.write("Makefile", ".PHONY: lint\nlint:\n\tblack --check . bin/deploy\n").ok("make lint");
    breaks(&p, "make lint", "echo 'y   =   [1,2]' >>bin/deploy");
    p.write("pyproject.toml", "[tool.mypy]\nfiles = ['app.py', 'deploy']\nscripts_are_modules = true\n");
    breaks(p.write("deploy", "import app\n").ok("mypy"), "mypy", "echo 'y: int = \"text\"' >>deploy");
}

#[test]
#[ignore = "needs Python's tools"]
fn a_new_name_in_a_listing_counts_whatever_it_looks_like() {
    for (command, new) in [
        ("python -m unittest discover -s tests", "003.json"),
        ("pytest -q", "003.json"),
        ("pytest -q", "build"),
        ("pytest -q", ".mypy_cache"),
        ("pytest -q", "002.log"),
    ] {
        let p = Project::sample("python");
        let test = "import pathlib, unittest\nclass T(unittest.TestCase):\n  def test(self):
            assert len([it for it in pathlib.Path('migrations').iterdir() if it.is_file()]) == 2";
        p.write("tests/test_order.py", test).write("migrations/001.json", "").write("migrations/001.log", "");
        breaks(p.ok(command), command, &format!("touch migrations/{new}"));
    }
}

#[test]
#[ignore = "needs prettier, pytest and mypy"]
fn a_formatter_sees_another_tools_cache_and_the_next_of_a_series() {
    let p = with_packages();
    p.ok("rm package.json").write("app.js", "export const a = 1;\n");
    p.write("fixtures/invalid-1.json", "{").write(".prettierignore", "fixtures/invalid-1.json\n");
    breaks(&p, "prettier --check .", "echo '{' >fixtures/invalid-2.json");
    p.ok("rm fixtures/invalid-2.json").write("test_a.py", "def test_a():\n    pass\n");
    breaks(&p, "prettier --check .", "pytest -q");
}

#[test]
#[ignore = "needs go"]
fn a_file_that_a_cached_go_test_reaches_through_a_link_counts() {
    let p = Project::sample("go");
    let test = r#"package part0
        import ("os"; "testing")
        func TestLink(t *testing.T) { if text, _ := os.ReadFile("testdata/valid"); len(text) != 2 { t.Fail() } }"#;
    p.write("part0/link_test.go", test).write("example.json", "{}");
    p.ok("mkdir part0/testdata; ln -s ../../example.json part0/testdata/valid");
    p.ok("find . -name .git -prune -o -exec touch -h -d '1 minute ago' {} +; go test ./...");
    breaks(&p, "go test ./...", "echo '{' >>example.json");
}

#[test]
#[ignore = "needs go, cargo and tsc"]
fn a_warm_cache_that_only_stats_bookkeeping_has_not_walked_past_it() {
    const AGE: &str = "find . -name .git -prune -o -exec touch -h -d '1 minute ago' {} +";
    for (body, change) in [
        (
            r#"all, _ := filepath.Glob("*.md"); for _, it := range all { if text, _ := os.ReadFile(it); len(text) > 999 { t.Fail() } }"#,
            "seq 999 >>IMPLEMENTATION_PLAN.md",
        ),
        (
            r#"link, _ := os.ReadFile("link"); if _, e := os.Stat(filepath.Clean(string(link))); e != nil { t.Fail() }"#,
            "rm IMPLEMENTATION_PLAN.md",
        ),
    ] {
        let p = Project::sample("go");
        let test = format!(
            "package main\nimport (\"os\"; \"path/filepath\"; \"testing\")\nfunc TestDocs(t *testing.T) {{ {body} }}"
        );
        p.write("docs_test.go", test).write("link", "IMPLEMENTATION_PLAN.md").ok(AGE).ok("go test .");
        breaks(&p, "go test .", change);
    }

    let p = Project::sample("rust");
    let script = r#"fn main() { for it in std::fs::read_dir(".").unwrap().map(|it| it.unwrap().path()) {
        assert!(std::fs::read(it).unwrap_or_default().iter().all(|&byte| byte != b'\x07')); } }"#;
    breaks(p.write("build.rs", script).ok("cargo check"), "cargo check", "printf '\\a' >>IMPLEMENTATION_PLAN.md");

    let p = with_packages();
    let config = r#"{"compilerOptions": {"incremental": true, "outDir": "dist", "resolveJsonModule": true,
        "esModuleInterop": true, "types": []}, "include": ["*.ts", "*.json"]}"#;
    p.write("tsconfig.json", config).write("prd.json", r#"{"done": 1}"#);
    p.write("a.ts", "import prd from './prd.json'; export const done: number = prd.done;").ok("tsc -b");
    breaks(&p, "tsc -b", "sleep 0.02; echo {} >prd.json");
}

#[test]
#[ignore = "needs yamllint and cmake"]
fn a_new_file_of_another_kind_counts_beside_bookkeeping_and_in_a_tree_that_is_built_in_place() {
    let p = Project::new();
    p.needs("yamllint cmake").write(".ralph/PROMPT.md", "").write("a.yml", "---\na: 1\n");
    breaks(&p, "yamllint .", "echo 'a: [' >.ralph/config.yml");

    let rules = "cmake_minimum_required(VERSION 3.12)\nproject(p C)\nfile(GLOB all CONFIGURE_DEPENDS *.c)\nadd_executable(p ${all})";
    p.write("app/CMakeLists.txt", rules).write("app/main.c", "int main() {}").ok("cd app; cmake .; make; make");
    p.run("cmake --build app").exits(0);
    p.write("app/new.c", ")(").run("cmake --build app").exits(2);
}

#[test]
#[ignore = "needs Python"]
fn one_file_may_list_and_another_measure() {
    let p = Project::sample("python");
    p.write("finding.py", "import os\ndef files(): return [it for it in os.listdir('.') if it.endswith('d')]");
    p.write("check.py", "import os, finding\nassert all(os.path.getsize(it) < 999 for it in finding.files())");
    breaks(p.ok("python check.py"), "python check.py", "seq 999 >>IMPLEMENTATION_PLAN.md");
}

#[test]
#[ignore = "needs Python"]
fn code_that_searches_for_a_kind_of_file_or_through_all_variables_sees_each() {
    for (code, change) in [
        ("assert not glob.glob('crash-*.log')", "touch crash-1.log"),
        ("assert glob.glob('*.log')", "rm old.log"),
        ("assert all(os.stat(it).st_mtime_ns > 1e18 for it in glob.glob('*.md'))", "touch -d 2001-01-01 PLAN.md"),
    ] {
        both_ways(|p| {
            p.write("check.py", format!("import glob, os\n{code}")).write("old.log", "").write("PLAN.md", "");
            breaks(p, "python check.py", change);
        });
    }
    both_ways(|p| {
        p.write("check.py", "import os\nassert 'bad' not in os.environ.values()").set("GITHUB_SHA", "good");
        p.stores("python check.py").set("GITHUB_SHA", "bad").run("python check.py").exits(1);
    });
}

#[test]
fn a_variable_counts_where_a_hook_names_it() {
    let p = Project::new();
    p.script(".git/hooks/pre-push", r#"test "$GITHUB_REF_NAME" != main"#).script("check", ".git/hooks/pre-push");
    p.set("GITHUB_REF_NAME", "topic").stores("./check").set("GITHUB_REF_NAME", "main").run("./check").exits(1);
}

#[test]
#[ignore = "needs JavaScript's tools"]
fn a_variable_counts_where_a_compiled_source_or_an_env_file_names_it() {
    let p = with_packages();
    p.write("tsconfig.json", r#"{"compilerOptions": {"outDir": "dist", "types": []}, "include": ["src"]}"#);
    p.write("src/a.test.ts", "declare const process: any; if (process.env.GITHUB_REF_NAME != 'one') throw Error();");
    let command = "sh -c 'tsc && node --test dist/'";
    p.set("GITHUB_REF_NAME", "one").ok(command).stores(command).set("GITHUB_REF_NAME", "two").run(command).exits(1);

    p.write(".env.production", "VITE_RELEASE=$GITHUB_REF_NAME")
        .write("index.html", r#"<script type="module" src="/main.js"></script>"#)
        .write("main.js", "console.log(import.meta.env.VITE_RELEASE)");
    p.ok("vite build").stores("vite build").set("GITHUB_REF_NAME", "third-release").run("vite build").missed("");
    p.ok("grep -rq third-release dist");
}

#[test]
fn a_secret_and_the_marks_of_a_ci_run_count_by_being_set() {
    for name in ["GITHUB_TOKEN", "CLAUDE_CODE_OAUTH_TOKEN", "RUN_ID", "BUILD_NUMBER"] {
        let p = Project::new();
        p.stores("true").set(name, "first").misses("true", name);
        p.set(name, "second").run("true").hit();
    }
}

#[test]
#[ignore = "needs Python's tools"]
fn a_field_in_small_letters_names_the_variable_in_capitals() {
    let p = Project::sample("python");
    let test = "import os\nFIELD = 'github_sha'\ndef test(): assert os.environ[FIELD.upper()] == 'one'";
    p.write("tests/test_settings.py", test).set("GITHUB_SHA", "one").stores("pytest -q");
    p.set("GITHUB_SHA", "two").run("pytest -q").exits(1);
    p.write("prefix.py", "import os; int(os.environ['GITHUB_APP_' + 'id'.upper()])").set("GITHUB_APP_ID", "1");
    p.stores("python prefix.py").set("GITHUB_APP_ID", "x").run("python prefix.py").exits(1);
    p.write("prefix.py", "import os; int(os.environ[('claude_' + 'turns').upper()])").set("CLAUDE_TURNS", "1");
    p.stores("python prefix.py").set("CLAUDE_TURNS", "x").run("python prefix.py").exits(1);
}

#[test]
#[ignore = "needs Python's tools"]
fn a_temp_directory_serves_only_if_what_was_absent_above_the_old_one_is_absent_above_it() {
    let p = Project::sample("python");
    p.write(
        "tests/test_root.py",
        "def test(tmp_path): assert not any((it / '.git').exists() for it in tmp_path.parents)",
    );
    p.ok("mkdir -p ../plain ../dotfiles/tmp; git init -q ../dotfiles").set("TMPDIR", p.base.join("plain"));
    p.stores("pytest -q").set("TMPDIR", p.base.join("dotfiles/tmp")).run("pytest -q").exits(1);
}

#[test]
#[ignore = "needs jest"]
fn only_the_failures_are_run_anew_under_every_spelling() {
    for option in ["-f", "-if", "--onlyFailures", "--only-failures"] {
        let p = with_packages();
        let tests = |a, b| {
            p.write("a.test.js", format!("test('a', () => expect({a}).toBe(1))"));
            p.write("b.test.js", format!("test('b', () => expect({b}).toBe(1))"))
        };
        tests(2, 1).sh("jest").exits(1);
        tests(1, 2).run(&format!("jest {option}")).exits(0);
        p.run("jest").exits(1);
        p.run(&format!("jest {option}")).exits(1);
    }
}

#[test]
#[ignore = "needs pytest"]
fn only_the_failures_are_run_anew_wherever_the_project_asks_for_that() {
    let wrapper = "import os; os.environ['PYTEST_ADDOPTS'] = '--lf'; os.execvp('pytest', ['pytest', '-q'])";
    let hook = "import pytest\n@pytest.hookimpl(tryfirst=True)\ndef pytest_configure(config): config.option.lf = True";
    let long = format!("pytest {} --lf", "-q ".repeat(300));
    for (file, text, command) in [
        ("dev.py", wrapper, "python3 dev.py"),
        ("conftest.py", hook, "pytest -q"),
        ("test.sh", "PYTEST_ADDOPTS=$TEST_OPTIONS pytest -q", "sh test.sh"),
        ("../pytest.ini", "[pytest]\naddopts = --lf", "pytest -q"),
        ("unused", "", &long),
    ] {
        let p = Project::new();
        p.set("TEST_OPTIONS", if file == "test.sh" { "--lf" } else { "" });
        let tests = |a, b| p.write("test_it.py", format!("def test_a(): assert {a}\ndef test_b(): assert {b}"));
        tests("0", "1").write(file, text).sh("pytest").exits(1);
        let ran = tests("True", "False").run(command);
        assert!(!ran.exits(0).stderr.contains("to the config"), "{ran:?}");
        p.run(command).exits(1);
    }
}

#[test]
#[ignore = "needs cmake"]
fn ctest_is_seen_to_choose_by_its_record_however_it_is_asked_to() {
    let tests = "project(p NONE)\nenable_testing()\nadd_test(a sh ../a)\nadd_test(b sh ../b)";
    let presets = r#"{"version": 3, "configurePresets": [{"name": "d", "binaryDir": "build"}],
        "testPresets": [{"name": "d", "configurePreset": "d", "execution": {"enableFailover": true}}]}"#;
    for command in ["ctest --preset d", "ctest --test-dir build -F", "ctest --test-dir build --rerun-failed"] {
        let p = Project::new();
        p.needs("cmake").write("CMakeLists.txt", tests).write("CMakePresets.json", presets).ok("cmake --preset d");
        p.write("a", "true").write("b", "false").sh("ctest --test-dir build").exits(8);
        p.write("b", "kill -9 $PPID").sh("ctest --test-dir build");
        p.write("a", "false").write("b", "true").run(command).exits(0);
        p.sh("ctest --test-dir build").exits(8);
        p.run(command).exits(8);
    }
    // In dashboard mode each record has a name of its own.
    let (p, command) = (Project::new(), "ctest --test-dir ../out --rerun-failed");
    p.write("CMakeLists.txt", tests.replace("../", "../checkout/")).ok("cmake -B ../out");
    p.write("a", "true").write("b", "false").sh("ctest --test-dir ../out -T Test");
    p.write("a", "false").write("b", "true").run(command).exits(0);
    p.run(command).exits(0);
    p.sh("ctest --test-dir ../out -T Test");
    p.run(command).exits(8);
}

#[test]
#[ignore = "needs jest"]
fn another_scripts_short_option_is_not_jests() {
    let p = with_packages();
    p.write("package.json", r#"{"scripts": {"clean": "rm -rf dist"}}"#).write("a.test.js", "test('a', () => {})");
    p.ok("jest").stores("jest");
}

#[test]
fn a_product_or_a_plan_counts_for_a_tool_that_acts_on_its_time() {
    let p = Project::new();
    p.with_cargo()
        .ok("cargo init -q --lib --name p --vcs none; printf 'target\\ndist\\n' >.gitignore")
        .write("web/dist/app.js", "1");
    let look = r#"std::process::Command::new("grep").args(["-rq", "1", "web"]).status().unwrap().success()"#;
    p.write("build.rs", format!(r#"fn main() {{ println!("cargo:rerun-if-changed=web"); assert!({look}); }}"#));
    breaks(p.ok("cargo check -q"), "cargo check -q", "echo 2 >web/dist/app.js");
    p.write("docs/PLAN.md", "1")
        .script("check.sh", "cp -ru docs/. ../tmp; grep -rq 1 ../tmp")
        .ok("mkdir -p ../tmp; ./check.sh");
    breaks(&p, "./check.sh", "sleep 0.05; echo 2 >docs/PLAN.md");
}

#[test]
#[ignore = "needs Python's tools"]
fn a_listing_for_imports_is_no_walk() {
    let p = Project::new();
    p.write(".gitignore", "__pycache__").write("helper.py", "").write("PLAN.md", "").write("progress.txt", "");
    p.write("exists.py", "import helper, os\nassert os.path.exists('plan'.upper() + '.md')");
    let names = "subprocess.check_output(['git', 'ls-files']).split()";
    p.write("sizes.py", format!("import helper, os, subprocess\nassert max(map(os.path.getsize, {names})) < 999"));
    p.ok("python3 -c 'import helper'").commit();
    breaks(&p, "python3 sizes.py", "seq 999 >progress.txt");
    breaks(&p, "python3 exists.py", "rm PLAN.md");
    p.write("links.py", "import os\nassert all(map(os.path.exists, os.listdir()))").ok("ln -s progress.txt link");
    breaks(&p, "python3 links.py", "rm progress.txt");
}

#[test]
#[ignore = "needs Python's tools"]
fn a_linters_compiled_plugin_names_a_variable() {
    let p = Project::new();
    let plugin =
        "import os\nfrom mypy.plugin import Plugin\nint(os.environ['BUILD_NUMBER'])\nplugin = lambda _: Plugin";
    p.write("own.py", plugin).write("mypy.ini", "[mypy]\nplugins = own.py").write("a.py", "").set("BUILD_NUMBER", "1");
    p.ok("mypy a.py").stores("mypy a.py").set("BUILD_NUMBER", "1-rc");
    assert_ne!(p.run("mypy a.py").code, 0);
}

#[test]
#[ignore = "needs cmake"]
fn the_time_of_a_file_in_a_build_directory_counts_for_make() {
    let p = Project::new();
    let step = "OUTPUT ok COMMAND sh ${CMAKE_SOURCE_DIR}/step.sh COMMAND touch ok DEPENDS ${CMAKE_BINARY_DIR}/made";
    let targets =
        format!("configure_file(given made)\nadd_custom_command({step})\nadd_custom_target(it ALL DEPENDS ok)");
    p.write("CMakeLists.txt", format!("cmake_minimum_required(VERSION 3.10)\nproject(p NONE)\n{targets}"));
    p.write("given", "").write("step.sh", "").ok("cmake -B build && cmake --build build && echo false >step.sh");
    breaks(&p, "cmake --build build", "sleep 0.05; touch build/made");
    p.script(
        "stage.sh",
        "cmake --build build && d=$(mktemp -d) && cp -r build/data $d && test ! -e $d/data/new && rm -r $d",
    );
    breaks(p.write("step.sh", "").write("build/data/old", "").ok("./stage.sh"), "./stage.sh", "touch build/data/new");
}

#[test]
fn a_new_log_counts_for_a_check_that_names_its_kind() {
    let p = Project::new();
    p.write("junk.pl", "opendir D, '.'; exit scalar grep { $_ eq 'npm-debug.log' } readdir D").write("loop.log", "");
    breaks(&p, "perl junk.pl", "touch npm-debug.log");
}

#[test]
fn a_variable_is_named_by_a_list_that_a_shell_goes_through_by_a_field_and_on_standard_input() {
    let p = Project::new();
    p.write("names", "BUILD_NUMBER").write("field.pl", "exit($ENV{uc 'https_proxy'} ne 1)");
    p.write("list.sh", "declare -n value=$(cat names); test $value = 1").write("fill.pl", "exit($ENV{<STDIN>} ne 1)");
    for line in ["bash list.sh", "perl field.pl", "--stdin -- perl fill.pl <names"] {
        p.set("BUILD_NUMBER", "1").set("HTTPS_PROXY", "1").stores(line);
        p.set("BUILD_NUMBER", "2").set("HTTPS_PROXY", "2").run(line).exits(1);
    }
}

#[test]
fn a_source_that_a_build_tool_only_stats_names_a_variable() {
    let p = Project::new();
    p.write("../bin/mvn", "#!/usr/bin/env perl\nstat 'A.java'; exit($ENV{GITHUB_REF_NAME} ne 'v1');")
        .ok("chmod +x ../bin/mvn")
        .write("A.java", "getenv(\"GITHUB_REF_NAME\")");
    p.set("GITHUB_REF_NAME", "v1").stores("mvn test").set("GITHUB_REF_NAME", "v2").run("mvn test").exits(1);
}

#[test]
#[ignore = "needs Python's tools"]
fn an_example_that_hypothesis_has_saved_counts() {
    let p = Project::sample("python");
    p.write("test_saved.py", "import os\ndef test(): assert not os.listdir('.hypothesis/examples')");
    breaks(p.ok("mkdir -p .hypothesis/examples"), "pytest -q", "touch .hypothesis/examples/one");
}

#[test]
#[ignore = "needs Python's and JavaScript's tools"]
fn a_cache_that_was_moved_is_still_its_tools_state() {
    let p = Project::sample("python");
    p.ok("echo .build >>.gitignore; echo 'cache_dir = \".build/pytest\"' >>pyproject.toml; mkdir .build").commit();
    let checks =
        ["pytest -q --ff", "pytest -q", "mypy --cache-dir .build/mypy .", "ruff check --cache-dir .build/ruff ."];
    for command in checks {
        p.ok(command).ok("echo '# more' >>sample/part0.py").run(command).calm();
        p.ok(BOOKKEEPING);
        breaks(&p, command, "echo 'def (' >>sample/part0.py");
        p.ok("git checkout -q .");
    }
    let p = Project::sample("javascript");
    for command in ["eslint --cache --cache-location out/lint .", "jest --cacheDirectory out/jest"] {
        p.ok(command).ok("echo '// more' >>lib/part0.cjs").run(command).calm();
        breaks(&p, command, "echo ')(' >>lib/part0.cjs");
        p.ok("git checkout -q .");
    }
}

#[test]
fn the_store_is_hidden_only_where_a_new_directory_would_break_the_build() {
    let flat = "[project]\nname = 'p'\n";
    for (file, text, set_up, place) in [
        ("pyproject.toml", flat, "", ".ralph-cache"),
        ("Makefile", "artifacts:\n\ttrue\n", "", ".ralph-cache"),
        ("pyproject.toml", "[tool.uv.workspace]\nmembers = [\n  # All.\n  '*',\n]", "", ".ralph-cache"),
        ("Makefile", "include .git/more.mk", "echo artifacts: >.git/more.mk", ".ralph-cache"),
        ("Makefile", "clean:\n\trm -f artifacts/*", "mkdir artifacts", ".ralph-cache"),
        ("Makefile", "include $(wildcard .git/*.mk)", "echo artifacts: >.git/more.mk", ".ralph-cache"),
        ("package.json", r#"{"scripts": {"a": "ls \"$PWD\"/*/ -d"}}"#, "", ".ralph-cache"),
        ("package.json", r#"{"scripts": {"a": "ls packages/*/ -d"}}"#, "", "artifacts"),
        ("Makefile", "PARTS = $(wildcard */)", "", ".ralph-cache"),
        ("Makefile", "# No artifacts.\nDB = artifacts/rollflow_cache/cache.sqlite", "", "artifacts"),
        ("pyproject.toml", flat, "mkdir src", "artifacts"),
        ("pyproject.toml", flat, "touch manage.py; echo manage.py >.git/info/exclude", "artifacts"),
        ("pyproject.toml", flat, "mkdir -p artifacts/rollflow_cache", "artifacts"),
        ("pyproject.toml", "[project]\n[build-system]\nbuild-backend = 'hatchling.build'", "", "artifacts"),
        ("package.json", "{}", "", "artifacts"),
    ] {
        let p = Project::new();
        p.write(file, text).ok(set_up).stores("true");
        p.sh("find * .ralph-cache -name cache.sqlite | cut -d/ -f1").prints(format!("{place}\n"));
        p.sh("git status --short --untracked-files=all").prints(format!("?? {file}\n"));
    }
}
