//! Real verifiers, with no configuration.

use crate::refusals::refused;
use crate::support::Decision::{Hit, Miss};
use crate::support::{Project, both_ways, serve_http};

#[derive(PartialEq)]
enum Reach {
    OwnFiles,
    /// It looks at its files' neighbours, so an edit to any of them may cost a miss.
    Neighbours,
}

/// It must hit by its third run, and after each change miss and end as it does bare. The last
/// change is always to the tool, whose executable is copied where that works and else wrapped.
#[track_caller]
fn check(p: &Project, command: &str, reach: Reach, changes: &[&str]) {
    let tool = command.split(' ').next().unwrap();
    let install = r#"t=$(command -v TOOL); [ "$t" -ef ../bin/TOOL ] || case TOOL in
        shellcheck | shfmt | ruff | grep | rg | make | bash | busybox) cp "$t" ../bin ;;
        *) printf '#!/bin/sh\nexec %s "$@"\n' "$t" >../bin/TOOL; chmod +x ../bin/TOOL ;; esac"#;
    p.needs(tool)
        .ok(&install.replace("TOOL", tool))
        .write("PLAN.txt", "1")
        .write(".gitignore", "target\n__pycache__\n.*_cache\n")
        .commit();
    let settle = || {
        let runs = [(); 3].map(|()| p.run(command));
        assert_eq!(runs[2].exits(0).decisions(), [Hit], "{runs:?}");
    };
    settle();
    if reach == Reach::OwnFiles {
        p.write("PLAN.txt", "2").commit().run(command).hit();
    }
    // Python trusts compiled modules on size and whole seconds, so each change alters a size.
    for change in changes {
        let wrapped = p.ok(change).run(command);
        wrapped.missed("").exits(p.sh(command).code);
        assert_ne!(wrapped.code, 0, "{change} should fail it{wrapped:?}");
        p.ok("git checkout -q .; git clean -fdq -e artifacts; [ ! -e out ] || touch out");
        settle();
    }
    p.ok(&format!("cd ../bin; cp {tool} new; echo >>new; mv new {tool}")).run(command).missed("changed");
}

const SCRIPT: &str = "#!/bin/sh\necho \"$1\"\n";

#[test]
#[ignore = "needs shellcheck"]
fn shellcheck() {
    both_ways(|p| {
        p.needs("shellcheck").ok("cp $(command -v shellcheck) ../bin").write("a.sh", SCRIPT).stores("shellcheck a.sh");
        p.ok("touch a.sh").write("other", "").run("shellcheck a.sh").hit();
        p.write("a.sh", "#!/bin/sh\necho $1\n");
        for _ in 0..2 {
            p.misses("shellcheck a.sh", "a.sh changed").exits(1).shows("SC2086");
        }
        p.write("a.sh", SCRIPT).run("shellcheck a.sh").hit();
        p.misses("shellcheck -s bash a.sh", "no stored pass");
        p.ok("echo >>../bin/shellcheck").misses("shellcheck a.sh", "shellcheck changed");
        p.write(".shellcheckrc", "enable=all").misses("shellcheck a.sh", ".shellcheckrc appeared");
    });
    let p = Project::new();
    p.write("a.sh", "#!/bin/sh\n. ./lib.sh\necho \"$name\" | which x\n").write("lib.sh", "name=x\n");
    check(
        &p,
        "shellcheck -x a.sh",
        Reach::OwnFiles,
        &["echo 'echo $1' >>a.sh", ": >lib.sh", "echo enable=all >.shellcheckrc"],
    );
}

#[test]
#[ignore = "needs shellcheck"]
fn each_reruns_shellcheck_once_after_one_edit_and_a_commit() {
    let p = Project::new();
    for n in 0..50 {
        p.write(&format!("dir{}/{n}.sh", n % 5), format!("{SCRIPT}echo {n}\n"));
    }
    p.needs("shellcheck").commit().ok("ralph-cache each '**/*.sh' -- shellcheck; echo true >>dir2/7.sh").commit();
    let ran = p.sh("ralph-cache each -v '**/*.sh' -- shellcheck");
    assert_eq!((ran.exits(0).count(Miss), ran.count(Hit)), (1, 49));
}

#[test]
#[ignore = "needs shfmt"]
fn shfmt() {
    let p = Project::new();
    p.write("a.sh", "if true; then\n\techo\nfi\n");
    check(
        &p,
        "shfmt -d a.sh",
        Reach::OwnFiles,
        &["echo '  echo' >>a.sh", r"printf '[*]\nindent_style = space\nindent_size = 2\n' >.editorconfig"],
    );
    refused(&p, "echo '  echo' >b.sh", "shfmt -w b.sh", "it changed b.sh");
}

#[test]
#[ignore = "needs markdownlint"]
fn markdownlint() {
    let p = Project::new();
    p.write("a.md", "# Title\n\nA line of some length.\n")
        .write("base.json", "{}")
        .write(".markdownlint.json", r#"{"extends": "base.json"}"#);
    let short = r#"echo '{"MD013": {"line_length": 5}}' >"#;
    check(
        &p,
        "markdownlint a.md",
        Reach::OwnFiles,
        &["echo '#x' >>a.md", &format!("{short}.markdownlint.json"), &format!("{short}base.json")],
    );
    let ran = p.sh("printf 'a.md\na.md\na.md\n' | while read -r f; do ralph-cache run -v -- markdownlint ./$f; done");
    assert_eq!(ran.calm().decisions(), [Miss, Hit, Hit]);
}

#[test]
#[ignore = "needs yamllint"]
fn yamllint() {
    let p = Project::new();
    p.write("a.yml", "---\nkey: value\n");
    check(
        &p,
        "yamllint a.yml",
        Reach::OwnFiles,
        &["echo 'key: 2' >>a.yml", "echo 'rules: {document-end: enable}' >.yamllint"],
    );
}

fn python() -> Project {
    let p = Project::new();
    p.write("lib.py", "def one():\n    return 1\n")
        .write("test_a.py", "import lib\n\n\ndef test_a() -> None:\n    assert lib.one() == 1\n");
    p
}

#[test]
#[ignore = "needs ruff"]
fn ruff() {
    check(
        &python(),
        "ruff check .",
        Reach::OwnFiles,
        &["echo 'import os' >>lib.py", "echo 'import os' >new.py", "echo 'lint.select = [\"D\"]' >ruff.toml"],
    );
}

#[test]
#[ignore = "needs mypy"]
fn mypy() {
    let changes =
        ["echo 'x: int = \"\"' >>test_a.py", "echo 'two = 2' >lib.py", r"printf '[mypy]\nstrict = True\n' >mypy.ini"];
    check(&python(), "mypy test_a.py", Reach::OwnFiles, &changes);
}

#[test]
#[ignore = "needs pytest"]
fn pytest() {
    let changes = [
        "echo 'def test_b(): assert 0' >>test_a.py",
        "echo 'one = lambda: 22' >lib.py",
        "echo 'raise SystemError' >conftest.py",
        r"printf '[pytest]\naddopts = --bogus\n' >pytest.ini",
    ];
    check(&python(), "pytest -q", Reach::Neighbours, &changes);

    let p = python();
    p.write("lib.py", "")
        .ok("! pytest")
        .write("lib.py", "one = lambda: 1")
        .write("test_b.py", "def test_b(): assert 0");
    p.run("pytest --lf").exits(0);
    p.run("pytest --lf").exits(1);
    p.write("step.py", "import os; print(os.environ['ITER'])").set("ITER", "1").stores("python3 -Bm step");
    p.set("ITER", "2").run("python3 -Bm step").prints("2\n");
}

#[test]
#[ignore = "needs eslint"]
fn eslint() {
    let p = Project::new();
    p.write("a.js", "export var a = 1;\n").write("shared.mjs", "export default {};\n");
    p.write("eslint.config.mjs", "import rules from './shared.mjs';\nexport default [{ rules }];\n");
    let changes =
        ["echo '(' >>a.js", "echo 'export default {\"no-var\": 2};' >shared.mjs", "echo 'throw 1' >>eslint.config.mjs"];
    check(&p, "eslint a.js", Reach::OwnFiles, &changes);
    let piped = "node -e 'process.exit(+fs.fstatSync(0).isFIFO())'";
    p.stores(piped).sh(&format!("echo | ralph-cache run -- {piped}")).exits(1);
}

#[test]
#[ignore = "needs pre-commit"]
fn pre_commit() {
    let p = Project::new();
    let hook = "repos:\n- repo: local\n  hooks:\n  - id: a\n    name: a\n    language: system\n    files: '[.]md$'\n    entry: ./hook.sh\n";
    p.write(".pre-commit-config.yaml", hook).script("hook.sh", "! grep BAD \"$@\"").write("a.md", "fine");
    let changes = ["echo BAD >a.md", "echo false >>hook.sh", "sed -i s,./hook.sh,grep, .pre-commit-config.yaml"];
    check(&p, "pre-commit run --all-files", Reach::Neighbours, &changes);
}

fn rust() -> Project {
    let p = Project::new();
    p.with_cargo();
    p.write("Cargo.toml", "[package]\nname = \"a\"\nedition = \"2021\"\n")
        .write("src/one.rs", "pub const ONE: u8 = 1;\n");
    p.write("src/lib.rs", "pub mod one;\npub fn add(a: u8, b: u8) -> u8 {\n    a + b\n}\n#[test]\nfn a() {\n    assert_eq!(add(one::ONE, 1), 2);\n}\n");
    p.ok("cargo generate-lockfile -q");
    p
}

#[test]
#[ignore = "needs cargo"]
fn cargo_test() {
    let p = rust();
    check(
        &p,
        "cargo test -q",
        Reach::OwnFiles,
        &[
            "echo x >>src/lib.rs",
            "sed -i s/1/10/ src/one.rs",
            "echo x >>Cargo.toml",
            "echo 'fn main() { panic!() }' >build.rs",
        ],
    );
    p.ok("for i in 1 2; do ralph-cache run -- cargo build -q; done").run("cargo build -q").hit();
    p.ok("rm -rf target").run("cargo build -q").missed("target");
    assert!(p.path("target/debug/liba.rlib").exists());
}

#[test]
#[ignore = "needs clippy"]
fn cargo_clippy() {
    let changes = ["echo 'fn unused() {}' >>src/one.rs", "echo 'too-many-arguments-threshold = 1' >clippy.toml"];
    check(rust().write("clippy.toml", ""), "cargo clippy -q -- -D warnings", Reach::OwnFiles, &changes);
}

#[test]
#[ignore = "needs rg, make, busybox and curl"]
fn small_tools() {
    let project = || {
        let p = Project::new();
        p.write("src/d/a", "word\n").write("Makefile", "out: src/d/a\n\ttouch out\n").ok("touch out");
        p
    };
    check(&project(), "grep -r word src", Reach::OwnFiles, &["echo >src/d/a", "rm -r src/d"]);
    check(&project(), "rg word src", Reach::OwnFiles, &["echo >src/d/a", "echo d >src/.ignore"]);
    check(
        &project(),
        "make -q",
        Reach::OwnFiles,
        &["sleep 0.02; touch src/d/a", "echo 'out: FORCE\nFORCE:' >>Makefile"],
    );
    check(&project(), "bash -c 'cat src/d/a | grep word'", Reach::OwnFiles, &["echo >src/d/a"]);
    let p = project();
    p.needs("busybox curl").sh("ldd $(command -v busybox) 2>&1").shows("not a dynamic executable");
    check(&p, "busybox grep word src/d/a", Reach::OwnFiles, &["echo >src/d/a"]);
    refused(
        &p,
        "",
        &format!("curl -s http://127.0.0.1:{}", serve_http()),
        "it used the network or a socket: 127.0.0.1:",
    );
}
