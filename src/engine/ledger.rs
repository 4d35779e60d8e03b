//! Reports each decision: as a line under `-v`, and as an event for `stats`, `log` and `with`.

use std::env;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError};

use super::cache::Job;
use super::miss::Miss;
use super::{Engine, Request};
use crate::clock::{Timestamp, millis};
use crate::entry::Entry;
use crate::policy::{self, Bypass};
use crate::refusal::Refusal;
use crate::settings::{Scope, TALLY_VARIABLE};
use crate::store::{Decision, EntryId, Event, Journal};
use crate::text;
use crate::wording::{self, Field, Quoted};

#[derive(Default)]
pub struct Ledger {
    pending: Mutex<Vec<Event>>,
    journal_size: AtomicU64,
}

impl Ledger {
    /// As of this process's last write to it.
    pub fn journal_size(&self) -> u64 {
        self.journal_size.load(SeqCst)
    }
}

/// Counts `events` for the `with` that this process runs under, if there is one.
pub fn tally(events: &[u8]) {
    if let Some(path) = env::var_os(TALLY_VARIABLE).filter(|path| Path::new(path).is_file()) {
        let _ = Journal::at(Path::new(&path)).append(events);
    }
}

impl Engine {
    pub(super) fn report_hit(
        &self,
        job: &Job,
        id: Option<EntryId>,
        entry: &Entry,
        remote: bool,
        request: &mut Request,
    ) {
        let (key, tool) = (job.key.command.short(), Field(request.invocation.tool()));
        let saved_ms = millis(entry.duration) as u64;
        let source = if remote { " source=remote" } else { "" };
        request.notices.decision(format_args!("[CACHE_HIT] key={key} tool={tool} saved_ms={saved_ms}{source}"));
        self.add_event(request, job.permit.scope(), Decision::Hit { entry: id, saved_ms, remote });
    }

    pub(super) fn announce_miss(job: &Job, miss: &Miss, request: &mut Request) {
        let (key, tool) = (job.key.command.short(), Field(request.invocation.tool()));
        request.notices.decision(format_args!("[CACHE_MISS] key={key} tool={tool} reason={}", Quoted(miss.cause())));
    }

    pub(super) fn report_miss(
        &self,
        job: &Job,
        miss: &Miss,
        passed: bool,
        refusal: Option<&Refusal>,
        request: &Request,
    ) {
        let refusal = refusal.map(|refusal| (refusal.to_string(), wording::way_out(refusal).to_owned()));
        let decision = Decision::Miss {
            reason: miss.cause().to_string(),
            passed,
            culprit: wording::culprit(miss.cause()),
            refusal,
        };
        self.add_event(request, job.permit.scope(), decision);
    }

    pub(super) fn report_bypass(&self, bypass: &Bypass, request: &mut Request) {
        let tool = Field(request.invocation.tool());
        request.notices.decision(format_args!("[CACHE_BYPASS] tool={tool} reason={}", Quoted(bypass)));
        if self.cache.is_ok() {
            let (scope, _) = policy::scope(&request.invocation, &request.call.declared);
            self.add_event(request, scope, Decision::Bypass { reason: bypass.to_string() });
        }
    }

    fn add_event(&self, request: &Request, scope: Scope, decision: Decision) {
        let (tool, agent) = (request.invocation.tool().to_owned(), self.settings.agent.value.clone());
        let event = Event {
            time: Timestamp::now(),
            tool,
            scope,
            agent,
            command: text::command_line(&request.call.argv),
            decision,
        };
        self.ledger.pending.lock().unwrap_or_else(PoisonError::into_inner).push(event);
    }

    /// Appends the pending events in one write.
    pub(super) fn flush(&self) {
        let mut events = std::mem::take(&mut *self.ledger.pending.lock().unwrap_or_else(PoisonError::into_inner));
        let (Ok(cache), false) = (&self.cache, events.is_empty()) else { return };
        let encoded = Journal::encode(&mut events);
        tally(&encoded);
        if cache.shelf.is_usable() {
            match Journal::of_store(&cache.shelf.path).append(&encoded) {
                Ok(size) => self.ledger.journal_size.store(size, SeqCst),
                Err(error) => cache.shelf.complain(&error.into()),
            }
        }
    }
}
