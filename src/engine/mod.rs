//! The one flow that every cached command goes through: decide, look up, then replay or run.

mod audit;
mod batch;
mod cache;
mod config_file;
mod execute;
mod explain;
mod ledger;
mod lookup;
mod miss;
mod nested;
mod share;
mod shelf;
mod stdin;
mod voice;

use std::ffi::OsString;
use std::io;

pub use audit::Audited;
pub use config_file::ConfigFile;
pub use explain::{Explanation, Forecast};
pub use ledger::tally;
pub use miss::Cause;
pub use share::RemoteState;
pub use shelf::Shelf;
pub use voice::Voice;

use crate::call::Call;
use crate::exec::{self, Exit, Output, Recording, Stdin, Unreplayed, Wiring, signals};
use crate::policy::{Bypass, Invocation};
use crate::settings::{Mode, Scope, Settings};
use crate::store::Access;
use crate::{observe, text};
use cache::{Cache, Job, Sight};
use execute::Unstarted;
use ledger::Ledger;
use lookup::{Hit, Lookup};
use miss::Miss;
use voice::Notices;

pub struct Engine {
    settings: Settings,
    pub voice: Voice,
    /// Or why no command of this process can use it.
    cache: Result<Cache, Bypass>,
    ledger: Ledger,
}

/// Where a command's output, and what is said about it, goes.
#[derive(Clone, Copy, PartialEq)]
enum Delivery {
    Live,
    /// Into the outcome.
    Held(Wiring),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Replayed,
    Stored,
    NotStored,
}

pub struct Outcome {
    pub exit: Exit,
    pub passed: bool,
    pub fate: Fate,
    pub output: Recording,
    /// Lines for stderr that have not been printed yet.
    pub notices: String,
}

/// One call on its way through the engine.
struct Request<'a> {
    call: &'a Call,
    invocation: Invocation,
    stdin: Stdin,
    delivery: Delivery,
    notices: Notices,
}

impl Engine {
    pub fn new(settings: Settings) -> Self {
        Self::with_access(settings, Access::Create)
    }

    /// For `explain`: it creates and changes nothing.
    pub fn inspecting(settings: Settings) -> Self {
        Self::with_access(settings, Access::Inspect)
    }

    fn with_access(settings: Settings, access: Access) -> Self {
        let mut voice = Voice::new(&settings);
        let cache = Cache::open(&settings, &mut voice, access);
        Self { settings, voice, cache, ledger: Ledger::default() }
    }

    /// Runs one call on this process's own streams. A call that bypasses the cache replaces it.
    pub fn run(&self, call: &Call) -> Exit {
        let outcome = self.serve(self.request(call, Stdin::inherited(), Delivery::Live), &mut Sight::default());
        self.settle();
        outcome.exit
    }

    fn request<'a>(&self, call: &'a Call, stdin: Stdin, delivery: Delivery) -> Request<'a> {
        let notices = Notices::new(self.voice, delivery == Delivery::Live);
        Request { call, invocation: Invocation::of(&call.argv), stdin, delivery, notices }
    }

    fn serve<'e>(&'e self, mut request: Request, sight: &mut Sight<'e>) -> Outcome {
        let cache = match &self.cache {
            Ok(cache) => cache,
            Err(bypass) => return self.bypass(request, bypass),
        };
        if self.settings.force_fresh.value {
            return self.force_fresh(cache, request);
        }
        loop {
            let (job, mut found) = match cache.find(&self.settings, &mut request, sight) {
                Ok(found) => found,
                Err(bypass) => return self.bypass(request, &bypass),
            };
            let mut _flight = None;
            if let Lookup::Miss(miss) = &found
                && miss.may_be_served()
            {
                if !miss.refused_before {
                    _flight = cache.claim(&job);
                    // Whoever held the claim before may have stored the pass meanwhile.
                    found = cache.look_up(&job, &request.stdin, sight);
                }
                found = found.or_else(|miss| cache.ask_remote(&job, &request, miss, sight));
            }
            let miss = match found {
                Lookup::Hit(hit) if cache.is_due_for_audit(&job) => Miss::audit(hit),
                Lookup::Hit(hit) => return self.replay(&job, *hit, request),
                Lookup::Miss(miss) => *miss,
            };
            self.flush();
            match self.execute(cache, &job, miss, &mut request, sight) {
                Ok(outcome) => return outcome,
                Err(Unstarted::TracingDenied) => cache.stop_observing(),
                Err(Unstarted::Failed) => return self.bypass(request, &Bypass::NotStarted),
            }
        }
    }

    fn replay(&self, job: &Job, hit: Hit, mut request: Request) -> Outcome {
        let Hit { id, mut entry, remote } = hit;
        self.report_hit(job, id, &entry, remote, &mut request);
        let mut exit = entry.record.exit;
        if request.delivery == Delivery::Live {
            self.flush();
            request.stdin.consume(entry.record.stdin);
            exit = deliver(&mut entry.output).err().unwrap_or(exit);
        }
        Outcome { exit, passed: true, fate: Fate::Replayed, output: entry.output, notices: request.notices.take() }
    }

    fn bypass(&self, mut request: Request, bypass: &Bypass) -> Outcome {
        let blocked_llm = matches!(bypass, Bypass::Guard(_)) && self.settings.scopes.value.0.contains(&Scope::LlmRo);
        self.report_bypass(bypass, &mut request);
        if observe::is_nested() {
            nested::tell_outer_call(&self.settings, request.call);
        }
        if blocked_llm {
            request.notices.warn(format_args!("{bypass}; {} runs uncached", request.invocation.tool()));
        }
        if request.delivery == Delivery::Live && request.stdin.is_passed_through() {
            self.settle();
            let error = exec::replace(&request.call.argv);
            return unstarted(request, &error);
        }
        self.run_bare(&mut request).unwrap_or_else(|error| unstarted(request, &error))
    }

    fn force_fresh(&self, cache: &Cache, mut request: Request) -> Outcome {
        let job = match cache.job(&self.settings, &request, cache.best_method()) {
            Ok(job) => job,
            Err(bypass) => return self.bypass(request, &bypass),
        };
        self.report_bypass(&Bypass::ForceFresh, &mut request);
        self.flush();
        match self.run_bare(&mut request) {
            Ok(outcome) if outcome.passed => outcome,
            Ok(outcome) => {
                cache.withdraw(&job);
                cache.log_failure(&job, &request, outcome.exit);
                outcome
            }
            Err(error) => unstarted(request, &error),
        }
    }

    fn run_bare(&self, request: &mut Request) -> io::Result<Outcome> {
        let output = match request.delivery {
            Delivery::Live => Output::Inherited,
            Delivery::Held(wiring) => Output::Captured(wiring),
        };
        let finished = exec::start(&request.call.argv, None, &mut request.stdin, output, |_| {})?.finish();
        self.cache.iter().for_each(Cache::expect_changes);
        let mut output = finished.recording;
        let passed = request.call.passes(finished.exit, &mut output);
        Ok(Outcome { exit: finished.exit, passed, fate: Fate::NotStored, output, notices: request.notices.take() })
    }

    /// Writes down what is still pending, and does the store's upkeep if that is due.
    fn settle(&self) {
        self.flush();
        if let Ok(cache) = &self.cache
            && signals::received().is_none()
        {
            cache.upkeep(self.ledger.journal_size());
        }
    }

    fn is_replaying(&self) -> bool {
        self.settings.mode.value == Mode::Use && !self.settings.force_fresh.value
    }
}

/// Prints held output. The error is how a command that failed to print it would have ended.
pub fn deliver(output: &mut Recording) -> Result<(), Exit> {
    output.replay().map_err(|error| match error {
        Unreplayed::ReaderClosed => Exit::Signal(libc::SIGPIPE),
        Unreplayed::Failed(error) => {
            Voice::error(format_args!("write error: {error}"));
            Exit::Code(1)
        }
    })
}

/// Becomes the command, or says why that failed.
pub fn become_command(argv: &[OsString]) -> Exit {
    let error = exec::replace(argv);
    Voice::error(cannot_start(argv, &error));
    Exit::unstarted(&error)
}

pub fn cannot_start(argv: &[OsString], error: &io::Error) -> String {
    let name = argv.first().map(text::lossy).unwrap_or_default();
    match error.kind() {
        io::ErrorKind::NotFound if !name.contains('/') => format!("{name}: command not found"),
        _ => format!("{name}: {error}"),
    }
}

fn unstarted(mut request: Request, error: &io::Error) -> Outcome {
    request.notices.error(cannot_start(&request.call.argv, error));
    let (exit, notices) = (Exit::unstarted(error), request.notices.take());
    Outcome { exit, passed: false, fate: Fate::NotStored, output: Recording::default(), notices }
}
