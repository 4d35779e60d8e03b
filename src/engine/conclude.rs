//! The cache's work once a watched command has ended: stores the pass, or says why not.

use std::time::Instant;
use std::{io, mem};

use super::aftermath::RealDisk;
use super::backoff::PATIENCE;
use super::cache::{Cache, DiskView, Job};
use super::decision_log::DecisionLog;
use super::miss::{Cause, Miss, Streak};
use super::notice::{Decided, Ended, Notice};
use super::record::{Before, Watched, record};
use super::request::{Delivery, Fate, Request};
use super::suites::Suites;
use super::{account, advice, fstats, repeat, share};
use crate::base::clock::Timestamp;
use crate::base::shield::shield;
use crate::exec::{Finished, Wiring, signals};
use crate::judge;
use crate::policy::{Refusal, StdinUse};
use crate::store::{Costs, Entry, Note, Record, Trial};
use crate::trace::Trace;

/// What was seen of a command that has run.
pub struct Ran {
    pub before: Before,
    pub trace: Option<io::Result<Trace>>,
    pub suites: Option<Suites>,
    pub began: Instant,
}

pub struct Conclusion<'c, 'a, 'r> {
    pub cache: &'c Cache,
    pub log: &'a DecisionLog,
    pub job: &'a Job,
    pub request: &'a mut Request<'r>,
    pub miss: Miss,
    pub finished: &'a mut Finished,
}

impl<'c> Conclusion<'c, '_, '_> {
    pub fn draw(self, Ran { before, trace, mut suites, began }: Ran, view: &mut DiskView<'c>) -> Fate {
        let Self { cache, log, job, request, mut miss, finished } = self;
        let (trace, mut obstacle) = match trace.transpose() {
            Ok(trace) => (trace, None),
            Err(error) => (None, Some(Refusal::Unrecorded(format!("its tracer failed: {error}")))),
        };
        let trace = trace.as_ref();
        let spoiler = trace.and_then(|trace| undo_spoiling(cache, job, request, &before, trace, finished));
        obstacle = spoiler.map(Refusal::Untraceable).or(obstacle);
        if request.delivery == Delivery::Live {
            signals::release();
        }
        cache.expect_changes();
        trace.iter().for_each(|trace| fstats::learn(cache, &trace.fstat_sites));
        suites.take_if(|_| obstacle.is_some() || signals::received().is_some());
        suites.iter_mut().for_each(Suites::read_reports);

        let passed = request.call.passes(finished.exit, &mut finished.recording);
        let (disk, watched) = (cache.disk(view), Watched { trace, suites: suites.as_ref() });
        let is_wanted = passed || suites.as_ref().is_some_and(Suites::has_unseen_calls);
        let recorded = match obstacle {
            Some(refusal) => (passed || matches!(refusal, Refusal::Untraceable(_))).then_some(Err(refusal)),
            None => is_wanted.then(|| record(cache, job, request, before, finished, watched, disk)),
        };
        cache.remember(disk);
        let (spared, oldest) = (suites.iter().map(Suites::saved).sum(), suites.as_ref().and_then(Suites::oldest));
        let trial = if suites.as_ref().is_some_and(Suites::has_files) { Trial::Long } else { Trial::Short };
        // A later step may have failed on what a file's child left for it, unseen.
        let is_explained = passed || suites.as_ref().is_some_and(Suites::has_failed_file);
        let whole = recorded.as_ref().and_then(|it| it.as_ref().ok()).filter(|_| is_explained).map(|it| &it.descriptor);
        let has_file_passes = suites.is_some_and(|suites| suites.keep(cache, job, request, trace, whole));

        let mut may_be_ignored = false;
        let refusal = match recorded {
            Some(Err(refusal)) if passed || matches!(refusal, Refusal::Untraceable(_)) => Some(refusal),
            Some(Ok(record)) if passed => {
                may_be_ignored = advice::is_safe(miss.cause(), &record, cache, job, request);
                // A run that left files out is as old as their passes.
                let (passed, output) = (oldest.unwrap_or_else(Timestamp::now), mem::take(&mut finished.recording));
                let mut entry = Entry { record, passed, duration: finished.duration + spared, output };
                let kept = keep(cache, job, request, &mut miss, &mut entry);
                finished.recording = entry.output;
                kept.err()
            }
            _ => {
                fail(cache, job, request, &miss, finished);
                None
            }
        };
        if miss.streak.is_some() && refusal.is_none() {
            cache.store.write(|store| store.drop_note(Note::Refused(job.key.family)));
        }
        if let Some(refusal) = &refusal {
            let streak = Streak::after(miss.streak.as_ref(), refusal, finished.duration, job, request);
            learn(cache, job, request, if has_file_passes { Streak { rest: 0, ..streak } } else { streak });
        }
        let around = began.elapsed().saturating_sub(finished.duration);
        let added = around + trace.map(|trace| trace.cost.min(finished.duration)).unwrap_or_default();
        let costs = Costs { duration: finished.duration + around, added, spared };
        account::add_watched_run(cache, job, request, costs, trial);
        let (key, unobserved) = (job.key.command.short(), job.permit.unobserved());
        let ended = Some(Ended { passed, refusal: refusal.as_ref(), may_be_ignored });
        log.add(request, job.permit.scope(), Decided::Miss { key, cause: miss.cause(), unobserved, ended }, costs);
        if passed && refusal.is_none() && cache.store.is_sound() { Fate::Stored } else { Fate::NotStored }
    }
}

/// Returns what the run used that does not work while traced. If that does no harm, a bare run takes its place.
fn undo_spoiling(
    cache: &Cache,
    job: &Job,
    request: &mut Request,
    before: &Before,
    trace: &Trace,
    finished: &mut Finished,
) -> Option<String> {
    let what = judge::spoiler(trace, finished.exit, &cache.zones, &RealDisk::default())?;
    cache.store.write(|store| store.set_note(Note::Untraceable(job.key.family), &what));
    let repeats = finished.flaw.is_none() && before.allows_repeat(cache, job, request, trace);
    request.tell(|tool| Notice::Spoilt { tool, what: &what, repeats });
    if repeats && let Ok(second) = repeat::bare(request, job.wiring.unwrap_or(Wiring::PIPES), &mut finished.recording) {
        *finished = second;
    }
    Some(what)
}

fn keep(cache: &Cache, job: &Job, request: &mut Request, miss: &mut Miss, entry: &mut Entry) -> Result<(), Refusal> {
    if entry.size() > cache.config.max_bytes {
        return Err(Refusal::LargerThanStore);
    }
    let record = &entry.record;
    let comparable =
        |old: &&Record| *miss.cause() == Cause::Audit && old.wiring == record.wiring && old.left_out.is_none();
    if miss.nearest.as_ref().filter(comparable).is_some_and(|old| old.output != record.output) {
        request.tell(|tool| Notice::AuditDiffers { tool });
    }
    // A caller that holds the output back still needs it, whatever happens here.
    let stored = shield(|| {
        cache.insert(job, request, entry);
        share::upload(cache, job, entry, miss.bundle.take());
    });
    stored.map_err(|panic| Refusal::Unrecorded(format!("it met {panic}")))
}

fn fail(cache: &Cache, job: &Job, request: &mut Request, miss: &Miss, finished: &Finished) {
    // The remote may hold a pass for these inputs, unless it has just shown that it has none.
    if miss.same_inputs {
        share::withdraw(cache, job, request);
    } else if miss.bundle.is_none() && (cache.remote.is_some() || !miss.may_be_served()) {
        share::doubt(cache, job);
    }
    if *miss.cause() == Cause::Audit && finished.flaw.is_none() {
        request.tell(|tool| Notice::AuditFails { tool });
    }
    cache.log_failure(job, request, finished.exit);
}

/// Tells the user, and later calls, why a run was not stored.
fn learn(cache: &Cache, job: &Job, request: &mut Request, streak: Streak) {
    let (family, refusal) = (job.key.family, &streak.refusal);
    match refusal {
        // Whoever stopped the run or its reader knows, and expects no more output.
        Refusal::Interrupted | Refusal::ReaderClosed | Refusal::Untraceable(_) => return,
        Refusal::Stdin(StdinUse::Learned) => cache.store.write(|store| store.set_note(Note::ReadsStdin(family), &())),
        _ => cache.store.write(|store| store.set_note(Note::Refused(family), &streak)),
    };
    if streak.length <= PATIENCE && !matches!(refusal, Refusal::FreshRun(_)) {
        request.tell(|tool| Notice::NotStored { tool, refusal, rests: streak.starts_a_rest() });
    }
}
