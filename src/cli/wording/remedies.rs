//! The way out of each miss, refusal and bypass. None of them may cost a false PASS.

use crate::base::text;
use crate::engine::Cause;
use crate::inputs::{Change, KeyDifference};
use crate::policy::{Bypass, Refusal, Remedy, StdinUse, Waiver};

/// JSON's strings are YAML's too.
fn line(key: &str, patterns: &[String]) -> String {
    let quoted: Vec<_> = patterns.iter().map(|it| serde_json::Value::from(it.as_str()).to_string()).collect();
    format!("`{key}: [{}]`", quoted.join(", "))
}

fn tried(Remedy { waiver, allow_network }: &Remedy) -> String {
    let listing = waiver.iter().map(|(key, patterns)| {
        let (condition, name, warning) = match key {
            Waiver::Outputs => ("that is only its product", "outputs", ""),
            Waiver::BuildDirs => ("a replay need not change that again", "build_dirs", ""),
            Waiver::ToolCaches => {
                ("that is only a disposable cache", "tool_caches", "; beware: a stale one then goes unseen")
            }
        };
        format!("if {condition}, add {} to the config{warning}", line(name, patterns))
    });
    let network = allow_network.then(|| "pass --allow-network if the result does not depend on the network".into());
    network.into_iter().chain(listing).collect::<Vec<_>>().join(", and ")
}

pub fn way_out(refusal: &Refusal) -> String {
    let advice = match refusal {
        Refusal::Curable(_, remedy) => return tried(remedy),
        Refusal::Wrote(_)
        | Refusal::Tracked(_)
        | Refusal::Unsettled(_)
        | Refusal::Network(_)
        | Refusal::Both(..)
        | Refusal::Daemon(_) => "no safe setting would have stored this run",
        Refusal::Fixed(_) => "use its check-only mode",
        Refusal::InputChanged(_) => "a run is stored only if its inputs stay as they are",
        Refusal::Denied(_) => "it is stored where it is not kept from that",
        Refusal::RewroteOutput => "have it write with >&2 or >&1, and not to /dev/stderr or /dev/stdout",
        Refusal::Stream(_) | Refusal::Inherited(_) => "give it a regular file, or pipe the data in with --stdin",
        Refusal::Terminal => "run it without prompts (</dev/null) or a pager (git --no-pager)",
        Refusal::Stdin(StdinUse::Learned) => "later calls key on it; --stdin does so from the first",
        Refusal::Stdin(StdinUse::Partial | StdinUse::NeverEnded) => {
            "pass --stdin to key on all of it, or use </dev/null"
        }
        Refusal::Stdin(StdinUse::TooLarge) => "name the data as a file",

        Refusal::StartedLlm(_) | Refusal::StartedNonCacheable(_) | Refusal::InnerCall(_) => {
            "wrap the verifiers inside it one by one"
        }
        Refusal::Met(_) => "give each test file a directory of its own",
        Refusal::FreshRun(_) => "without that option it is stored",
        Refusal::UsedStore => "leave it unwrapped",
        Refusal::LeftRunning => "make it wait for what it starts",
        Refusal::Untraceable(_) => "it runs uncached from now on",
        Refusal::Volatile(_) | Refusal::OtherProcess(_) | Refusal::Unmodelled(_) => {
            "if the result does not depend on that, use --no-observe with --input"
        }
        Refusal::TooManyInputs => "check fewer files at a time",
        Refusal::OutputTooLarge => "make it print less",
        Refusal::LargerThanStore => "raise max_size_mb",
        Refusal::HeadMoved | Refusal::Interrupted | Refusal::ReaderClosed | Refusal::Unrecorded(_) => {
            "it is stored after a run without that"
        }
    };
    advice.into()
}

pub fn for_bypass(bypass: &Bypass) -> Option<String> {
    match bypass {
        Bypass::ModeOff => Some("export CACHE_MODE=use, or pass --cache-mode use".into()),
        Bypass::Resting { refusal, .. } => Some(way_out(refusal)),
        Bypass::Unpaid(_) => {
            Some("it is traced again once its states are checked twice; mode record always traces".into())
        }
        Bypass::Blind | Bypass::Untraceable(_) => {
            Some("--no-observe with --input caches it by the inputs that you declare".into())
        }
        _ => None,
    }
}

/// What is to blame for a miss, and what can be done about it. `None` where nothing is.
pub fn culprit(cause: &Cause, may_be_ignored: bool) -> Option<(String, String)> {
    let variable = |name| format!("variable {name}");
    let (what, remedy): (String, String) = match cause {
        Cause::NoEntry | Cause::Refused(_) | Cause::RecordMode | Cause::Audit | Cause::UnkeyedStdin(_) => return None,
        Cause::Input(Change::Path(path, _)) if may_be_ignored => (
            text::lossy(path),
            format!(
                "the check never opened it; if it cannot affect the result, add {}",
                line(
                    "ignore_inputs",
                    &[if path.components().count() == 1 { "./" } else { "" }.to_owned() + &text::literal_glob(path)]
                )
            ),
        ),
        Cause::Input(Change::Path(path, _)) => {
            (text::lossy(path), "the check depends on it, so the miss is right".into())
        }
        Cause::Key(KeyDifference::Variable(name)) if may_be_ignored => {
            let name_in_yaml = serde_json::Value::from(name.as_str());
            (
                variable(name),
                format!("if no check reads it, add it to `env.ignore`: `env: {{ignore: [{name_in_yaml}]}}`"),
            )
        }
        Cause::Key(KeyDifference::Variable(name)) => {
            (variable(name), "it can change a verdict, so give every caller the same".into())
        }
        Cause::Input(Change::Variable(name)) => (variable(name), "the run names it or shows its value".into()),
        Cause::Input(Change::Lookup(name)) => {
            (format!("the lookup of {name}"), "have every caller's PATH lead to the same program".into())
        }
        Cause::Input(Change::TempDir) => {
            (variable(&"TMPDIR".into()), "point it at a writable directory outside the project".into())
        }
        Cause::Input(Change::Namesake) => {
            ("files named like an import".into(), "keep generated ones in a directory that git ignores".into())
        }
        Cause::Input(Change::Sandbox) => {
            ("another sandbox".into(), "a pass recorded outside any serves the most callers".into())
        }
        Cause::Input(Change::Moved(_)) => {
            ("another checkout's path".into(), "keep absolute paths out of arguments and output".into())
        }
        Cause::Head => (
            "a new git HEAD".into(),
            "set `cache_settings: {check_git_sha: auto}`; where runs are not observed, declare inputs with --input"
                .into(),
        ),
        Cause::Expired(_) => ("age".into(), "raise `max_cache_age_hours`, or drop --ttl".into()),
        Cause::FromTheFuture => ("the clock".into(), "keep it in step".into()),
        Cause::Wiring => (
            "a change of output streams".into(),
            "a pass recorded through separate pipes serves the most callers".into(),
        ),
        Cause::StdinKind => ("a change of standard input".into(), "give it </dev/null".into()),
        Cause::LeftOut => ("test_files".into(), "give every caller the same".into()),
        Cause::Damaged => ("a damaged entry".into(), "check the disk".into()),
        Cause::Key(difference) => (format!("\"{difference}\""), "keep that the same between calls".into()),
    };
    Some((what, remedy))
}
