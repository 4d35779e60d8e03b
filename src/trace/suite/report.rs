//! What the adapter in a test runner tells of a suite. Each line of its log is a suite's id and a `Report`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;

use crate::base::clock::Timestamp;
use crate::inputs::TestFile;
use crate::trace::facts::Act;

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Report {
    /// Why no pass of it may be stored.
    Aside(String),
    /// The runner is exiting by itself. Its files ran between these times.
    Ended {
        began: Timestamp,
        at: Timestamp,
    },
    /// The file that a span stands for. A process that is `reused` runs other files too.
    Runs {
        span: String,
        file: TestFile,
        reused: bool,
    },
    Verdict {
        file: TestFile,
        passed: bool,
        ms: f64,
    },
    /// It can tell whether the console prints at once.
    MindsConsole {
        span: String,
    },
    /// A module that ran, or whose types were checked.
    Evaluated {
        span: String,
        path: PathBuf,
    },
    /// A module that had to be there.
    Resolved {
        span: String,
        path: PathBuf,
    },
    /// What a module has inlined, and what it only names.
    Module {
        path: PathBuf,
        contents: Vec<PathBuf>,
        names: Vec<PathBuf>,
    },
    /// One read by the runner's own loader.
    Loaded {
        span: String,
        path: PathBuf,
    },
    /// A part of the runner's config.
    Configured(PathBuf),
    /// A temporary directory in which the runner hands modules to its workers.
    Scratch(PathBuf),
    /// The project's own config or set-up has looked at it.
    Asked {
        path: PathBuf,
        act: Act,
    },
    /// The rest stand in for the tracer. `was` is whether the path was there.
    Touched {
        span: String,
        path: PathBuf,
        act: Act,
        was: Option<bool>,
    },
    /// When a directory had last changed, as it was about to be listed.
    Listed {
        path: PathBuf,
        changed: Timestamp,
    },
    Connected {
        span: String,
        address: String,
    },
    /// An import that led nowhere.
    Missed(String),
    /// Where one led. It may never be read, or be no file.
    Found {
        path: PathBuf,
        was: bool,
    },
    /// It has started something whose calls cannot be seen.
    Unseen {
        span: String,
    },
}

/// By suite. `None` if any line is damaged.
pub fn read(log: &[u8]) -> Option<BTreeMap<String, Vec<Report>>> {
    let mut suites: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for line in serde_json::Deserializer::from_slice(log).into_iter::<(String, Report)>() {
        let (suite, report) = line.ok()?;
        suites.entry(suite).or_default().push(report);
    }
    Some(suites)
}
