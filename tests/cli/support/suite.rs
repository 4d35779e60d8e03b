//! A project whose tests a real vitest or jest runs.

use std::collections::BTreeSet;
use std::ops::Deref;

use super::{Project, Ran};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Runner {
    Vitest(u8),
    /// 3.0 or 4.0, which differ in how they set the status and name mocked modules.
    VitestFirst(u8),
    VitestThreads,
    BabelJest(u8),
    TsJest(u8),
    SwcJest,
}

/// One of each runner, for what does not differ between versions.
pub const BOTH: [Runner; 2] = [Runner::Vitest(4), Runner::BabelJest(30)];

pub struct Suite {
    project: Project,
    runner: Runner,
}

impl Deref for Suite {
    type Target = Project;

    fn deref(&self) -> &Project {
        &self.project
    }
}

impl Suite {
    /// `a.test.ts` imports `src/a.ts`, and `b.test.ts` imports `src/b.ts`.
    pub fn new(project: Project, runner: Runner) -> Self {
        let package = match runner {
            Runner::Vitest(version) => format!("vitest{version}"),
            Runner::VitestFirst(version) => format!("vitest{version}.0"),
            Runner::VitestThreads => "vitest4".into(),
            Runner::BabelJest(version) | Runner::TsJest(version) => format!("jest{version}"),
            Runner::SwcJest => "jest30".into(),
        };
        let runners = project.needs("jest").sh(r#"cd "$(dirname "$(command -v jest)")/../../runners" && pwd"#).text();
        let runners = runners.trim_end();
        assert!(!runners.is_empty(), "this test needs the runners that .ci/run installs");
        let node = if runner == Runner::Vitest(5) { format!("{runners}/node/bin:") } else { String::new() };
        let path = project.sh("echo $PATH").text();
        project.set("PATH", format!("{}/node_modules/.bin:{node}{}", project.root.display(), path.trim_end()));
        project.ok(&format!(
            "mkdir -p node_modules/.bin ../tmp; from='{runners}/{package}/node_modules'
            ln -s \"$from\"/* node_modules; ln -s \"$from\"/.bin/* node_modules/.bin"
        ));
        project.set("RALPH_CACHE_TEST_FILES", "1").set("TMPDIR", project.base.join("tmp")).set("NO_COLOR", "1");
        project.set("NPM_CONFIG_REGISTRY", format!("http://127.0.0.1:{}", super::serve_http()));
        let suite = Self { project, runner };
        let manifest = format!(r#"{{"name": "p", "scripts": {{"test": "{}"}}}}"#, suite.command());
        let types = r#"{"compilerOptions": {"module": "commonjs", "target": "es2022", "esModuleInterop": true,
            "skipLibCheck": true, "types": ["jest", "node"]}}"#;
        suite.write("package.json", manifest).write(".gitignore", "node_modules\n").write("tsconfig.json", types);
        for name in ["a", "b"] {
            suite.write(&format!("src/{name}.ts"), "export const value = 1;");
            suite.test(name, &format!("import {{ value }} from './src/{name}';"), "expect(value).toBe(1)");
        }
        suite.configure("");
        suite
    }

    pub fn is_vitest(&self) -> bool {
        matches!(self.runner, Runner::Vitest(_) | Runner::VitestFirst(_) | Runner::VitestThreads)
    }

    pub fn pick<T>(&self, vitest: T, jest: T) -> T {
        if self.is_vitest() { vitest } else { jest }
    }

    pub fn command(&self) -> &'static str {
        self.pick("vitest run", "jest")
    }

    /// The runner's config, with these further keys.
    pub fn config(&self, keys: &str) -> String {
        let transform = |how: &str| format!("module.exports = {{ transform: {{ '\\\\.ts$': {how} }}, {keys} }};");
        match self.runner {
            Runner::Vitest(_) | Runner::VitestFirst(_) => {
                format!("export default {{ test: {{ globals: true, {keys} }} }};")
            }
            Runner::VitestThreads => {
                format!("export default {{ test: {{ globals: true, pool: 'threads', {keys} }} }};")
            }
            Runner::BabelJest(_) => transform("['babel-jest', { plugins: ['@babel/transform-modules-commonjs'] }]"),
            Runner::TsJest(_) => transform("'ts-jest'"),
            Runner::SwcJest => transform("'@swc/jest'"),
        }
    }

    pub fn write(&self, path: &str, text: impl AsRef<[u8]>) -> &Self {
        self.project.write(path, text);
        self
    }

    pub fn configure(&self, keys: &str) -> &Self {
        self.write(self.pick("vitest.config.mjs", "jest.config.js"), self.config(keys));
        self
    }

    /// Writes `NAME.test.ts`, which says that it has run.
    pub fn test(&self, name: &str, imports: &str, body: &str) -> &Self {
        let text = format!(
            "{imports}\nimport * as fs from 'node:fs';
            test('it', async () => {{ console.log('ran:' + '{name};'); {body} }}, 60000);"
        );
        self.write(&format!("{name}.test.ts"), text);
        self
    }

    /// Has jest run its files in one process, where `await remembered()` gives the value that it gave the first of them.
    pub fn remember(&self, value: &str) -> &Self {
        let environment = format!(
            "const fs = require('fs'); let known;
            module.exports = class extends require('jest-environment-node').default {{
                async setup() {{ this.global.remembered = () => known ??= {value} }} }}"
        );
        let pause = "await new Promise((it) => setTimeout(it, 500)); /* The longest runs first. */";
        self.write("env.js", environment).configure("testEnvironment: './env.js', maxWorkers: 1");
        self.test("a", "", &format!("await remembered(); {pause}"))
    }

    /// The call runs exactly these files.
    #[track_caller]
    pub fn call(&self, line: &str, files: &str) -> Ran {
        let explained = self.sh(&format!("ralph-cache explain {line}"));
        let ran = self.run(line);
        let text = ran.text() + &ran.stderr;
        let names: BTreeSet<_> = text.split("ran:").skip(1).filter_map(|it| Some(it.split_once(';')?.0)).collect();
        let names: BTreeSet<_> = names.into_iter().filter(|name| !name.contains(' ') && !ran.is_hit()).collect();
        let how = (self.runner, self.is_observed());
        assert_eq!(names, files.split_whitespace().collect(), "{how:?}{ran:?}{explained:?}");
        ran
    }

    #[track_caller]
    pub fn runs(&self, files: &str) -> Ran {
        self.call(self.command(), files)
    }

    #[track_caller]
    pub fn passes(&self, files: &str) -> &Self {
        self.runs(files).exits(0);
        self
    }

    /// Changes files, in a later tick of the clock than the last run and an earlier one than the next.
    pub fn change(&self, script: &str) -> &Self {
        self.ok(&format!("{script}\nsleep 0.03"));
        self
    }
}
