//! `rules`

use std::io::{self, ErrorKind};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use clap::Args;
use serde::Serialize;
use serde_json::json;

use super::call_flags::CallFlags;
use super::screen::{self, Colour, Screen};
use super::{console, wording};
use crate::base::text;
use crate::engine::{self, Fate, Outcome, Reporter};
use crate::exec::{self, Exit, Mismatch, Recording, Stream, Wiring};
use crate::inputs::Call;
use crate::policy::Declared;
use crate::rules::{self, APPROVALS_FILE, Check, Gate, Rule};
use crate::settings::Flags;
use crate::tools;

const DEFAULT_FILE: &str = "rules/AC.rules";
/// How many lines of a failed command's streams are shown.
const SHOWN_LINES: usize = 20;

#[derive(Args)]
#[command(after_help = "Examples:
  CACHE_MODE=use ralph-cache rules
  CACHE_MODE=use ralph-cache rules -j 4 --json rules/AC.rules
  CACHE_MODE=use ralph-cache rules -C workers/ralph --login")]
pub struct Rules {
    /// The rules (default: rules/AC.rules, here or under the project root)
    file: Option<PathBuf>,
    /// Run as if started in this directory
    #[arg(short = 'C', long, value_name = "DIR")]
    directory: Option<PathBuf>,
    /// Run each rule in a login shell (bash -lc), which reads your profile. The default is bash -c
    #[arg(long)]
    login: bool,
    /// How many rules to run at once
    #[arg(short, long, value_name = "N", default_value = "1")]
    jobs: NonZeroUsize,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: Flags,
    #[command(flatten)]
    call: CallFlags,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "UPPERCASE")]
enum Status {
    Pass,
    Warn,
    Fail,
    Skip,
}

#[derive(Serialize)]
struct Verdict<'a> {
    id: &'a str,
    line: u64,
    desc: &'a str,
    status: Status,
    cached: bool,
    mismatches: Vec<Mismatch>,
    /// Instructions, a parse error, or the end of the command's output.
    notes: Vec<String>,
}

/// Takes the outcomes of the rules that run, and fills in the others between them.
struct Report<'a> {
    file: &'a Path,
    rules: &'a [Rule],
    approvals: &'a str,
    json: bool,
    reporter: Reporter,
    verdicts: Vec<Verdict<'a>>,
}

impl Rules {
    pub fn execute(self) -> anyhow::Result<Exit> {
        let (mut settings, declared) = (console::settings(&self.flags)?, self.call.declared()?);
        let mut file = self.file;
        if let Some(dir) = &self.directory {
            let start = tools::site().context("the working directory cannot be found")?;
            settings.anchor(&start);
            exec::enter(dir).with_context(|| format!("cannot enter {}", dir.display()))?;
            file = file
                .map(|file| if !file.exists() && start.cwd.join(&file).exists() { start.cwd.join(file) } else { file });
        }
        let file = file.unwrap_or_else(default_file);
        let mut warnings = Vec::new();
        let rules = rules::parse(&text::read(&file).with_context(|| file.display().to_string())?, &mut warnings);
        warnings
            .iter()
            .for_each(|warning| console::warn(console::reporter(&settings), wording::problem(&file, warning)));
        if rules.is_empty() {
            bail!("{} has no rules", file.display());
        }
        let approvals = file.with_file_name(APPROVALS_FILE);
        let approvals = match text::read(&approvals) {
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            result => result.with_context(|| approvals.display().to_string())?,
        };

        let calls: Vec<_> = rules.iter().filter_map(|rule| call(rule, &declared, self.login)).collect();
        let mut report = Report {
            file: &file,
            rules: &rules,
            approvals: &approvals,
            json: self.json,
            reporter: console::reporter(&settings),
            verdicts: Vec::new(),
        };
        let mut printed = report.advance(None);
        engine::run_all(
            &console::engine(settings),
            &calls,
            || self.jobs.get(),
            Wiring::PIPES,
            |_, outcome| {
                printed = report.advance(Some(outcome));
                if printed.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            },
        );
        printed?;
        if report.verdicts.len() == rules.len() {
            report.summarise()?;
        }
        Ok(super::status::batch_exit(report.count(Status::Fail) > 0 || report.verdicts.len() < rules.len()))
    }
}

fn default_file() -> PathBuf {
    let in_root = || tools::site().ok().map(|site| site.root.join(DEFAULT_FILE)).filter(|file| file.exists());
    (!Path::new(DEFAULT_FILE).exists()).then(in_root).flatten().unwrap_or(DEFAULT_FILE.into())
}

fn call(rule: &Rule, declared: &Declared, login: bool) -> Option<Call> {
    let Check::Auto { command, expectation, .. } = &rule.check else { return None };
    let argv = ["bash", if login { "-lc" } else { "-c" }, command].map(Into::into).to_vec();
    Some(Call {
        argv,
        declared: declared.clone(),
        expectation: Some(expectation.clone()),
        label: Some(rule.id.clone()),
    })
}

fn last_lines(output: &mut Recording, stream: Stream, label: &str) -> Vec<String> {
    let bytes = output.bytes_of(stream).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    let last = text.lines().skip(text.lines().count().saturating_sub(SHOWN_LINES));
    last.map(|line| format!("{label}: {}", line.chars().take(500).collect::<String>())).collect()
}

impl<'a> Report<'a> {
    /// Reports rules up to the next that needs an outcome other than this one.
    fn advance(&mut self, mut outcome: Option<Outcome>) -> io::Result<()> {
        while let Some(verdict) = self.rules.get(self.verdicts.len()).and_then(|rule| self.verdict(rule, &mut outcome))
        {
            if !self.json {
                verdict.print()?;
            }
            self.verdicts.push(verdict);
        }
        Ok(())
    }

    fn verdict(&self, rule: &'a Rule, outcome: &mut Option<Outcome>) -> Option<Verdict<'a>> {
        let Rule { id, line, description: desc, check } = rule;
        let pass = Verdict {
            id,
            line: *line,
            desc,
            status: Status::Pass,
            cached: false,
            mismatches: Vec::new(),
            notes: Vec::new(),
        };
        let failed = |gate: &Gate| if *gate == Gate::Block { Status::Fail } else { Status::Warn };
        Some(match check {
            Check::Skipped(doubt) => {
                doubt.iter().for_each(|doubt| console::warn(self.reporter, wording::problem(self.file, doubt)));
                Verdict { status: Status::Skip, ..pass }
            }
            Check::Malformed(problem) => {
                let problem = wording::problem(self.file, problem);
                console::error(&problem);
                Verdict { status: Status::Fail, notes: vec![format!("malformed: {problem}")], ..pass }
            }
            Check::Manual { .. } if rules::approvals(self.approvals).contains(id.as_str()) => pass,
            Check::Manual { gate, instructions } => {
                let instructions = (!instructions.is_empty()).then(|| format!("instructions: {instructions}"));
                let approval = format!(
                    "to approve it, add a line `{id}=...` to {}",
                    self.file.with_file_name(APPROVALS_FILE).display()
                );
                Verdict { status: failed(gate), notes: instructions.into_iter().chain([approval]).collect(), ..pass }
            }
            Check::Auto { gate, expectation, .. } => {
                let Outcome { exit, passed, fate, mut output, notices } = outcome.take()?;
                console::print(&notices);
                if passed {
                    return Some(Verdict { cached: fate == Fate::Replayed, ..pass });
                }
                let mut notes = last_lines(&mut output, Stream::Err, "stderr");
                if expectation.stdout.is_none() && expectation.stdout_regex.is_none() {
                    notes.splice(..0, last_lines(&mut output, Stream::Out, "stdout"));
                }
                Verdict { status: failed(gate), mismatches: expectation.mismatches(exit, &mut output), notes, ..pass }
            }
        })
    }

    fn count(&self, status: Status) -> usize {
        self.verdicts.iter().filter(|verdict| verdict.status == status).count()
    }

    fn summarise(&self) -> io::Result<()> {
        let [pass, warn, fail, skip] =
            [Status::Pass, Status::Warn, Status::Fail, Status::Skip].map(|status| self.count(status));
        let cached = self.verdicts.iter().filter(|verdict| verdict.cached).count();
        if self.json {
            let summary = json!({"pass": pass, "cached": cached, "warn": warn, "fail": fail, "skip": skip});
            return screen::print_json(
                &json!({"file": text::lossy(self.file), "rules": self.verdicts, "summary": summary}),
            );
        }
        let summary =
            format!("Summary: {pass} passed ({cached} from the cache), {fail} failed, {warn} warned, {skip} skipped");
        Screen::new().heading(summary).print()
    }
}

impl Verdict<'_> {
    fn print(&self) -> io::Result<()> {
        let (colour, label) = match self.status {
            Status::Pass => (Colour::Green, "[PASS]"),
            Status::Warn => (Colour::Yellow, "[WARN]"),
            Status::Fail => (Colour::Red, "[FAIL]"),
            Status::Skip => (Colour::Dim, "[SKIP]"),
        };
        let mut screen = Screen::new();
        screen.paint(colour, label).line(format_args!(" {}{}", self.id, if self.cached { " (cached)" } else { "" }));
        if matches!(self.status, Status::Warn | Status::Fail) && !self.desc.is_empty() {
            screen.line(format_args!("  {}", self.desc));
        }
        for Mismatch { what, expected, actual } in &self.mismatches {
            screen.line(format_args!("  expected {what}: {expected}"));
            for line in actual.split('\n') {
                screen.line(format_args!("  actual: {line}"));
            }
        }
        self.notes.iter().fold(&mut screen, |screen, note| screen.line(format_args!("  {note}"))).print()
    }
}
