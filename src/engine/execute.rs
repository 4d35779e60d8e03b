//! A miss: runs the command, and stores the pass or says why not.

use std::io;

use super::cache::{Cache, DiskView, Job};
use super::decision_log::DecisionLog;
use super::miss::{Cause, Miss};
use super::nested::{self, Inherited};
use super::notice::{Decided, Notice};
use super::request::{Delivery, Fate, Outcome, Request};
use super::{share, stdin};
use crate::base::clock::Timestamp;
use crate::exec::{self, Finished, KeyWatch, Level, Output, Recording, Stream, Wiring, signals};
use crate::inputs::{self, Disk, Mentions, Named, Wants, repository};
use crate::observe::{self, Context, Observer, RealDisk, Trace};
use crate::policy::{Method, Refusal, StdinUse};
use crate::store::{Entry, Note, Record};

pub enum Unstarted {
    TracingDenied,
    Failed,
}

/// What is looked at before the command starts.
struct Before {
    wants: Result<Wants, Refusal>,
    named: Named,
    head: Option<String>,
    stdin: Level,
    /// Where nothing else would show that the command asked its user something.
    keys: Option<KeyWatch>,
}

pub fn run<'c>(
    cache: &'c Cache,
    log: &DecisionLog,
    job: &Job,
    mut miss: Miss,
    request: &mut Request,
    view: &mut DiskView<'c>,
) -> Result<Outcome, Unstarted> {
    cache.hide_store();
    let observed = job.permit.method() == Method::Observed;
    let observer =
        observed.then(|| Observer::start(&request.stdin)).transpose().map_err(|_| Unstarted::TracingDenied)?;
    let before = look_before(cache, job, request);
    let output = match request.delivery {
        Delivery::Live => Output::Live(job.wiring.unwrap_or(Wiring::PIPES)),
        Delivery::Held(wiring) => Output::Captured(wiring),
    };
    let watch = |command: &mut _| observer.iter().for_each(|observer| observer.watch(command));
    let running = match exec::start(&request.call.argv, Some(&job.program.path), &mut request.stdin, output, watch) {
        Ok(running) => running,
        Err(error) => {
            drop(observer.map(Observer::finish));
            return Err(if observed && Observer::was_denied(&error) {
                Unstarted::TracingDenied
            } else {
                Unstarted::Failed
            });
        }
    };
    // The command's output passes through this process, so none of it can come before this line.
    let key = job.key.command.short();
    request.announce(Decided::Miss { key, cause: miss.cause(), passed: false, refusal: None });
    let mut finished = running.finish();
    if request.delivery == Delivery::Live {
        signals::release();
    }
    let trace = observer.map(Observer::finish);
    cache.expect_changes();

    let (exit, passed) = (finished.exit, request.call.passes(finished.exit, &mut finished.recording));
    let untraceable = trace.iter().flatten().find_map(observe::untraceable);
    let disk = cache.disk(view);
    let (output, refusal) = if passed {
        match record(cache, job, request, before, &mut finished, trace, disk) {
            Ok(record) => keep(cache, job, request, &mut miss, record, finished),
            Err(refusal) => (finished.recording, Some(refusal)),
        }
    } else {
        fail(cache, job, request, &miss, &finished);
        (finished.recording, None)
    };
    cache.remember(disk);
    let refusal = untraceable.or(refusal);
    if let Some(refusal) = &refusal {
        learn(cache, job, request, refusal);
    }
    log.add(request, job.permit.scope(), Decided::Miss { key, cause: miss.cause(), passed, refusal: refusal.as_ref() });
    let fate = if passed && refusal.is_none() && cache.store.is_sound() { Fate::Stored } else { Fate::NotStored };
    Ok(Outcome { exit, passed, fate, output, notices: request.notices.take() })
}

fn look_before(cache: &Cache, job: &Job, request: &Request) -> Before {
    let Request { call, invocation, stdin, .. } = request;
    let mut wants = Wants::default();
    let wants = inputs::declared(&mut wants, &call.declared, &cache.zones).and_then(|()| {
        if job.permit.method() == Method::Inferred {
            inputs::inferred(&mut wants, invocation, &call.declared, job.permit.scope(), &cache.zones)?;
        }
        Ok(wants)
    });
    let site = &cache.zones.site;
    let keys = (job.permit.method() == Method::Inferred && stdin.is_passed_through()).then(KeyWatch::start);
    Before { wants, named: Named::new(invocation, site), head: repository::head(&site.cwd), stdin: stdin.level(), keys }
}

fn record(
    cache: &Cache,
    job: &Job,
    request: &Request,
    before: Before,
    finished: &mut Finished,
    trace: Option<io::Result<Trace>>,
    disk: &mut Disk,
) -> Result<Record, Refusal> {
    let Before { wants, mut named, head, stdin, keys } = before;
    let prompted = keys.is_some_and(|keys| keys.saw_keys()).then_some(Refusal::Terminal);
    finished.flaw.take().or(prompted).map_or(Ok(()), Err)?;
    let mut wants = wants?;
    let trace = trace.transpose().map_err(|error| Refusal::Unrecorded(format!("its tracer failed: {error}")))?;
    if let Some(trace) = &trace {
        let (zones, config) = (&cache.zones, &cache.config);
        let allow_network = request.call.declared.allow_network;
        let Inherited { wants: inherited, scope } =
            nested::inherit(cache, &trace.demands, job.permit.scope(), &mut named)?;
        observe::verdict(
            trace,
            &Context { zones, named: &named, config, scope, allow_network, disk: &RealDisk },
            &mut wants,
        )?;
        // Last, because the trace has the earlier snapshots.
        wants.merge(inherited);
    }
    let stdin = stdin::need(request, stdin, trace.as_ref().map(observe::stdin_seen))?;
    if job.permit.same_head() && repository::head(&cache.zones.site.cwd) != head {
        return Err(Refusal::HeadMoved);
    }
    if cache.keyer.index_changed(&job.key) {
        return Err(Refusal::InputChanged("git's index".into()));
    }
    let mut mentions = Mentions::new(&cache.zones.site, named.text());
    let unkept = |error| Refusal::Unrecorded(format!("its output could not be kept: {error}"));
    let output = &mut finished.recording;
    let used = [Stream::Out, Stream::Err].map(|stream| scan(output, stream, &mut mentions));
    let [out, err] = used.map(|used| used.map_err(unkept));
    Ok(Record {
        used_both_streams: out? & err?,
        output: (output.size() > 0).then(|| output.digest()).transpose().map_err(unkept)?,
        descriptor: wants.capture(disk, mentions)?,
        head,
        wiring: job.wiring.unwrap_or(Wiring::PIPES),
        stdin,
        exit: finished.exit,
    })
}

fn keep(
    cache: &Cache,
    job: &Job,
    request: &mut Request,
    miss: &mut Miss,
    record: Record,
    finished: Finished,
) -> (Recording, Option<Refusal>) {
    let mut entry = Entry { record, passed: Timestamp::now(), duration: finished.duration, output: finished.recording };
    if entry.size() > cache.config.max_bytes {
        return (entry.output, Some(Refusal::LargerThanStore));
    }
    let comparable = |old: &&Record| *miss.cause() == Cause::Audit && old.wiring == entry.record.wiring;
    if miss.nearest.as_ref().filter(comparable).is_some_and(|old| old.output != entry.record.output) {
        request.notices.tell(Notice::AuditDiffers { tool: request.invocation.tool() });
    }
    cache.insert(job, request, &mut entry);
    if miss.refused_before {
        cache.store.write(|store| store.drop_note(Note::Refused(job.key.family)));
    }
    share::upload(cache, job, &mut entry, miss.bundle.take());
    (entry.output, None)
}

fn fail(cache: &Cache, job: &Job, request: &mut Request, miss: &Miss, finished: &Finished) {
    // The remote may hold a pass for these inputs, unless it has just shown that it has none.
    if miss.same_inputs {
        share::withdraw(cache, job);
    } else if miss.bundle.is_none() && (cache.remote.is_some() || !miss.may_be_served()) {
        share::revoke(cache, job);
    }
    if *miss.cause() == Cause::Audit && finished.flaw.is_none() {
        request.notices.tell(Notice::AuditFails { tool: request.invocation.tool() });
    }
    if miss.refused_before {
        cache.store.write(|store| store.drop_note(Note::Refused(job.key.family)));
    }
    cache.log_failure(job, request, finished.exit);
}

/// Tells the user, and later calls, why a run was not stored.
fn learn(cache: &Cache, job: &Job, request: &mut Request, refusal: &Refusal) {
    let family = job.key.family;
    cache.store.write(|store| match refusal {
        Refusal::Interrupted | Refusal::ReaderClosed => Ok(()),
        Refusal::Untraceable(_) => store.set_note(Note::Untraceable(family), &()),
        Refusal::Stdin(StdinUse::Learned) => store.set_note(Note::ReadsStdin(family), &()),
        _ => store.set_note(Note::Refused(family), refusal),
    });
    // Whoever stopped the run or its reader knows, and expects no more output.
    if !matches!(refusal, Refusal::Interrupted | Refusal::ReaderClosed) {
        request.notices.tell(Notice::NotStored { tool: request.invocation.tool(), refusal });
    }
}

/// Returns whether the stream has any output.
fn scan(output: &mut Recording, wanted: Stream, mentions: &mut Mentions) -> io::Result<bool> {
    let mut used = false;
    output.for_each(|stream, bytes| {
        if stream == wanted {
            used = true;
            mentions.add_output(bytes);
        }
        Ok(())
    })?;
    Ok(used)
}
