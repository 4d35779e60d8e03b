//! The line for each of the engine's notices, and the history's words for each decision.

use std::ffi::OsString;
use std::fmt::{self, Display, Formatter};
use std::io;
use std::path::Path;

use super::causes::{culprit, way_out};
use crate::base::clock::millis;
use crate::base::text;
use crate::engine::{Decided, Notice, Wording};
use crate::settings::Problem;
use crate::store::Decision;

pub struct English;

impl Wording for English {
    fn line(&self, notice: &Notice) -> String {
        let message = match *notice {
            Notice::Decided { tool, how } => return text::one_line(&decision_line(Field(tool), how)) + "\n",
            Notice::CannotStart(argv, error) => cannot_start(argv, error),
            Notice::CannotWrite(error) => format!("write error: {error}"),
            Notice::ConfigWarning(file, cause) => problem(file, cause),
            Notice::ConfigUnusable(file, cause) => format!("{}; running uncached", problem(file, cause)),
            Notice::LlmBlocked { tool, bypass } => format!("{bypass}; {tool} runs uncached"),
            Notice::NotStored { tool, refusal } => format!("{tool} was not stored: {refusal}; {}", way_out(refusal)),
            Notice::AuditDiffers { tool } => format!("audit: {tool} still passes, but its output differs"),
            Notice::AuditFails { tool } => {
                format!("audit: {tool} fails although its inputs are the same; its stored passes are dropped")
            }
            Notice::PassesNotDropped => {
                "the stored passes of a failed command could not be dropped; run `ralph-cache clear`".into()
            }
            Notice::StoreTrouble(path, trouble) => format!("the store {} {trouble}", path.display()),
            Notice::StoreRebuilt(path, trouble) => {
                format!("the store {0} {trouble}; moved it to {0}.corrupt and rebuilt it", path.display())
            }
            Notice::RemoteFault { remote, fault, rests } => {
                let sequel = if rests { "; it is left alone for a minute" } else { "" };
                format!("the remote {} {fault}{sequel}", remote.shown())
            }
        };
        format!("ralph-cache: {}\n", text::one_line(&message))
    }

    fn decision(&self, how: Decided) -> Decision {
        match how {
            Decided::Hit { entry, saved, remote, .. } => {
                Decision::Hit { entry, saved_ms: millis(saved) as u64, remote }
            }
            Decided::Miss { cause, passed, refusal, .. } => Decision::Miss {
                reason: cause.to_string(),
                passed,
                culprit: culprit(cause),
                refusal: refusal.map(|refusal| (refusal.to_string(), way_out(refusal).to_owned())),
            },
            Decided::Bypass(bypass) => Decision::Bypass { reason: bypass.to_string() },
        }
    }
}

fn decision_line(tool: Field, how: Decided) -> String {
    match how {
        Decided::Hit { key, saved, remote, .. } => {
            let source = if remote { " source=remote" } else { "" };
            format!("[CACHE_HIT] key={key} tool={tool} saved_ms={}{source}", millis(saved))
        }
        Decided::Miss { key, cause, .. } => format!("[CACHE_MISS] key={key} tool={tool} reason={}", Quoted(cause)),
        Decided::Bypass(bypass) => format!("[CACHE_BYPASS] tool={tool} reason={}", Quoted(bypass)),
    }
}

fn cannot_start(argv: &[OsString], error: &io::Error) -> String {
    let name = argv.first().map(text::lossy).unwrap_or_default();
    match error.kind() {
        io::ErrorKind::NotFound if !name.contains('/') => format!("{name}: command not found"),
        _ => format!("{name}: {error}"),
    }
}

pub fn problem(file: &Path, Problem { line, cause }: &Problem) -> String {
    match line {
        Some(line) => format!("{}:{line}: {cause}", file.display()),
        None => format!("{}: {cause}", file.display()),
    }
}

/// A value in a `-v` line that always stands in quotes.
struct Quoted<T>(T);

impl<T: Display> Display for Quoted<T> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        // Loops count decisions with grep, so a file's name must not look like one.
        let text = self.0.to_string().replace('\\', r"\\").replace('"', "\\\"").replace("[CACHE_", r"[\u{43}ACHE_");
        write!(f, "\"{text}\"")
    }
}

/// A value in a `-v` line that stands in quotes only where it must.
struct Field<'a>(&'a str);

impl Display for Field<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self.0.contains([' ', '"', '\\', '=', ']']) {
            true => Quoted(self.0).fmt(f),
            false => f.write_str(self.0),
        }
    }
}
