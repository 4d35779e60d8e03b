//! The remote's part in the flow: asked after a local miss, and told of new passes.

use std::time::Duration;

use super::cache::{Cache, DiskView, Job};
use super::lookup;
use super::miss::{Cause, Hit, Lookup, Miss};
use super::notice::Notice;
use super::request::Request;
use crate::base::clock::Timestamp;
use crate::remote::{Bundle, Fault, Remote};
use crate::settings::{RemoteMode, Scope};
use crate::store::{Entries, Entry, Note};

/// How long a remote that did not answer is left alone.
const REST: Duration = Duration::from_secs(60);
/// Another machine's clock may be this far ahead.
const SKEW: Duration = Duration::from_secs(300);

pub enum RemoteState {
    Answers,
    Resting,
    Faulty(Fault),
}

pub fn ask_remote<'c>(
    cache: &'c Cache,
    job: &Job,
    request: &Request,
    mut miss: Box<Miss>,
    view: &mut DiskView<'c>,
) -> Lookup {
    let Some(bundle) = fetch(cache, job) else { return Lookup::Miss(miss) };
    let revoked = cache.store.read(|store| Entries(store).revoked(&job.key)).flatten();
    let (disk, now) = (cache.disk(view), Timestamp::now());
    let knew_nothing = *miss.cause() == Cause::NoEntry;
    for shared in bundle.entries() {
        let passed = if shared.passed.before(SKEW) < now { shared.passed.min(now) } else { shared.passed };
        if revoked.is_some_and(|time| passed.before(SKEW) <= time) {
            continue;
        }
        let causes = lookup::compare(cache, job, &shared.record, passed, &request.stdin, disk).causes;
        if causes.is_empty()
            && let Some(mut entry) = shared.to_entry(passed)
        {
            entry.record.descriptor.sign(disk);
            let id = cache.insert(job, request, &mut entry);
            cache.remember(disk);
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
pub fn upload(cache: &Cache, job: &Job, entry: &mut Entry, known: Option<Bundle>) {
    let may_leave = |remote: &Remote| job.permit.scope() != Scope::LlmRo || remote.settings.upload_llm;
    if writable_remote(cache).is_some_and(may_leave)
        && let Some(mut bundle) = known.or_else(|| fetch(cache, job))
        && bundle.add(entry, job.permit.same_head())
    {
        with_remote(cache, |remote| remote.put(&job.key.command, bundle, cache.config.max_age));
    }
}

/// The command failed where a pass said that it would not, so none of its passes can be trusted.
pub fn withdraw(cache: &Cache, job: &Job) {
    if cache.store.write(|store| Entries(store).withdraw(&job.key)).is_none() {
        cache.reporter.tell(Notice::PassesNotDropped);
    }
    delete_from_remote(cache, job);
}

/// Stops the remote from serving the passes that it has for this command so far.
pub fn revoke(cache: &Cache, job: &Job) {
    cache.store.write(|store| store.set_note(Note::Revoked(job.key.family), &()));
    delete_from_remote(cache, job);
}

pub fn delete_from_remote(cache: &Cache, job: &Job) {
    if writable_remote(cache).is_some() {
        with_remote(cache, |remote| remote.delete(&job.key.command));
    }
}

pub fn remote_state(cache: &Cache, job: &Job) -> Option<RemoteState> {
    let remote = cache.remote.as_ref()?;
    Some(match remote.get(&job.key.command) {
        Err(fault) => RemoteState::Faulty(fault),
        Ok(_) if is_resting(cache, remote) => RemoteState::Resting,
        Ok(_) => RemoteState::Answers,
    })
}

fn writable_remote(cache: &Cache) -> Option<&Remote> {
    cache.remote.as_ref().filter(|remote| remote.settings.mode == RemoteMode::Write)
}

fn fetch(cache: &Cache, job: &Job) -> Option<Bundle> {
    with_remote(cache, |remote| match remote.get(&job.key.command) {
        Err(fault @ Fault::Unverified) => {
            cache.reporter.tell(Notice::RemoteFault { remote: &remote.settings, fault: &fault, rests: false });
            Ok(Bundle::default())
        }
        result => result,
    })
}

fn is_resting(cache: &Cache, remote: &Remote) -> bool {
    let down = cache.store.read(|store| store.note::<()>(Note::RemoteDown(&remote.identity()))).flatten();
    down.is_some_and(|(since, ())| since.elapsed().is_some_and(|age| age < REST))
}

fn with_remote<T>(cache: &Cache, work: impl FnOnce(&Remote) -> Result<T, Fault>) -> Option<T> {
    let remote = cache.remote.as_ref().filter(|remote| !is_resting(cache, remote))?;
    let fault = match work(remote) {
        Ok(value) => return Some(value),
        Err(fault) => fault,
    };
    if remote.is_first_fault() {
        let rests = matches!(fault, Fault::Down(_)) && cache.store.is_writable();

        cache.reporter.tell(Notice::RemoteFault { remote: &remote.settings, fault: &fault, rests });
        if rests {
            cache.store.write(|store| store.set_note(Note::RemoteDown(&remote.identity()), &()));
        }
    }
    None
}
