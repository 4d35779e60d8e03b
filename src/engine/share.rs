//! The remote's part in the flow: asked after a local miss, and told of new passes.

use std::time::Duration;

use super::Request;
use super::cache::{Cache, Job, Sight};
use super::lookup::{Hit, Lookup};
use super::miss::{Cause, Miss};
use crate::clock::Timestamp;
use crate::entry::Entry;
use crate::remote::{Bundle, Fault, Remote};
use crate::settings::{RemoteMode, Scope};
use crate::store::Note;

/// How long a remote that did not answer is left alone.
const REST: Duration = Duration::from_secs(60);
/// Another machine's clock may be this far ahead.
const SKEW: Duration = Duration::from_secs(300);

pub enum RemoteState {
    Answers,
    Resting,
    Faulty(Fault),
}

impl Cache {
    pub(super) fn ask_remote<'c>(
        &'c self,
        job: &Job,
        request: &Request,
        mut miss: Box<Miss>,
        sight: &mut Sight<'c>,
    ) -> Lookup {
        let Some(bundle) = self.fetch(job) else { return Lookup::Miss(miss) };
        let revoked = self.shelf.read(|store| store.revoked(&job.key)).flatten();
        let (disk, now) = (self.disk(sight), Timestamp::now());
        let knew_nothing = *miss.cause() == Cause::NoEntry;
        for shared in bundle.entries() {
            let passed = if shared.passed.before(SKEW) < now { shared.passed.min(now) } else { shared.passed };
            if revoked.is_some_and(|time| passed.before(SKEW) <= time) {
                continue;
            }
            let causes = self.compare(job, &shared.record, passed, &request.stdin, disk).causes;
            if causes.is_empty()
                && let Some(mut entry) = shared.to_entry(passed)
            {
                entry.record.descriptor.sign(disk);
                let id = self.insert(job, request, &mut entry);
                self.remember(disk);
                return Lookup::Hit(Box::new(Hit { id, entry, remote: true }));
            }
            if knew_nothing {
                miss.consider(Some(shared.record.clone()), causes);
            }
        }
        miss.bundle = Some(bundle);
        Lookup::Miss(miss)
    }

    /// `known` is what the remote held before the run.
    pub(super) fn upload(&self, job: &Job, entry: &mut Entry, known: Option<Bundle>) {
        let may_leave = |remote: &Remote| job.permit.scope() != Scope::LlmRo || remote.settings.upload_llm;
        if self.writable_remote().is_some_and(may_leave)
            && let Some(mut bundle) = known.or_else(|| self.fetch(job))
            && bundle.add(entry, job.permit.same_head())
        {
            self.with_remote(|remote| remote.put(&job.key.command, bundle, self.config.max_age));
        }
    }

    /// Stops the remote from serving the passes that it has for this command so far.
    pub(super) fn revoke(&self, job: &Job) {
        self.shelf.write(|store| store.set_note(Note::Revoked(job.key.family), &()));
        self.delete_from_remote(job);
    }

    pub(super) fn delete_from_remote(&self, job: &Job) {
        if self.writable_remote().is_some() {
            self.with_remote(|remote| remote.delete(&job.key.command));
        }
    }

    pub(super) fn remote_state(&self, job: &Job) -> Option<RemoteState> {
        let remote = self.remote.as_ref()?;
        Some(match remote.get(&job.key.command) {
            Err(fault) => RemoteState::Faulty(fault),
            Ok(_) if self.is_resting(remote) => RemoteState::Resting,
            Ok(_) => RemoteState::Answers,
        })
    }

    fn writable_remote(&self) -> Option<&Remote> {
        self.remote.as_ref().filter(|remote| remote.settings.mode == RemoteMode::Write)
    }

    fn fetch(&self, job: &Job) -> Option<Bundle> {
        self.with_remote(|remote| match remote.get(&job.key.command) {
            Err(fault @ Fault::Unverified) => {
                self.voice.warn(format_args!("the remote {} {fault}", remote.settings.shown()));
                Ok(Bundle::default())
            }
            result => result,
        })
    }

    fn is_resting(&self, remote: &Remote) -> bool {
        let down = self.shelf.read(|store| store.note::<()>(Note::RemoteDown(&remote.identity()))).flatten();
        down.is_some_and(|(since, ())| since.elapsed().is_some_and(|age| age < REST))
    }

    fn with_remote<T>(&self, work: impl FnOnce(&Remote) -> Result<T, Fault>) -> Option<T> {
        let remote = self.remote.as_ref().filter(|remote| !self.is_resting(remote))?;
        let fault = match work(remote) {
            Ok(value) => return Some(value),
            Err(fault) => fault,
        };
        if remote.is_first_fault() {
            let rests = matches!(fault, Fault::Down(_)) && self.shelf.is_writable();
            let sequel = if rests { "; it is left alone for a minute" } else { "" };
            self.voice.warn(format_args!("the remote {} {fault}{sequel}", remote.settings.shown()));
            if rests {
                self.shelf.write(|store| store.set_note(Note::RemoteDown(&remote.identity()), &()));
            }
        }
        None
    }
}
