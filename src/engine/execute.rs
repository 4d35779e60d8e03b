//! A miss: runs the command, and stores the pass or says why not.

use std::io;

use super::cache::{Cache, Job, Sight};
use super::miss::{Cause, Miss};
use super::nested::Inherited;
use super::{Delivery, Engine, Fate, Outcome, Request, stdin};
use crate::clock::Timestamp;
use crate::entry::{Entry, Provenance, Record};
use crate::exec::{self, Finished, KeyWatch, Level, Output, Recording, Stream, Wiring, signals};
use crate::inputs::{self, Disk, Mentions, Named, Wants};
use crate::observe::{self, Context, Observer, RealDisk, Trace};
use crate::policy::Method;
use crate::refusal::{Refusal, StdinUse};
use crate::store::{EntryId, Label, Note};
use crate::{git, wording};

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

impl Engine {
    pub(super) fn execute<'c>(
        &self,
        cache: &'c Cache,
        job: &Job,
        mut miss: Miss,
        request: &mut Request,
        sight: &mut Sight<'c>,
    ) -> Result<Outcome, Unstarted> {
        cache.hide_store();
        let observed = job.permit.method() == Method::Observed;
        let observer =
            observed.then(|| Observer::start(&request.stdin)).transpose().map_err(|_| Unstarted::TracingDenied)?;
        let before = cache.look_before(job, request);
        let output = match request.delivery {
            Delivery::Live => Output::Live(job.wiring.unwrap_or(Wiring::PIPES)),
            Delivery::Held(wiring) => Output::Captured(wiring),
        };
        let watch = |command: &mut _| observer.iter().for_each(|observer| observer.watch(command));
        let running = match exec::start(&request.call.argv, Some(&job.program.path), &mut request.stdin, output, watch)
        {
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
        Self::announce_miss(job, &miss, request);
        let mut finished = running.finish();
        if request.delivery == Delivery::Live {
            signals::release();
        }
        let trace = observer.map(Observer::finish);
        cache.expect_changes();

        let (exit, passed) = (finished.exit, request.call.passes(finished.exit, &mut finished.recording));
        let untraceable = trace.iter().flatten().find_map(observe::untraceable);
        let disk = cache.disk(sight);
        let (output, refusal) = if passed {
            match cache.record(job, request, before, &mut finished, trace, disk) {
                Ok(record) => cache.keep(job, request, &mut miss, record, finished),
                Err(refusal) => (finished.recording, Some(refusal)),
            }
        } else {
            cache.fail(job, request, &miss, &finished);
            (finished.recording, None)
        };
        cache.remember(disk);
        let refusal = untraceable.or(refusal);
        if let Some(refusal) = &refusal {
            cache.learn(job, request, refusal);
        }
        self.report_miss(job, &miss, passed, refusal.as_ref(), request);
        let fate = if passed && refusal.is_none() && cache.shelf.is_sound() { Fate::Stored } else { Fate::NotStored };
        Ok(Outcome { exit, passed, fate, output, notices: request.notices.take() })
    }
}

impl Cache {
    fn look_before(&self, job: &Job, request: &Request) -> Before {
        let Request { call, invocation, stdin, .. } = request;
        let mut wants = Wants::default();
        let wants = inputs::declared(&mut wants, &call.declared, &self.zones).and_then(|()| {
            if job.permit.method() == Method::Inferred {
                inputs::inferred(&mut wants, invocation, &call.declared, job.permit.scope(), &self.zones)?;
            }
            Ok(wants)
        });
        let site = &self.zones.site;
        let keys = (job.permit.method() == Method::Inferred && stdin.is_passed_through()).then(KeyWatch::start);
        Before { wants, named: Named::new(invocation, site), head: git::head(&site.cwd), stdin: stdin.level(), keys }
    }

    fn record(
        &self,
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
            let (zones, config) = (&self.zones, &self.config);
            let allow_network = request.call.declared.allow_network;
            let Inherited { wants: inherited, scope } = self.inherit(&trace.demands, job.permit.scope(), &mut named)?;
            observe::verdict(
                trace,
                &Context { zones, named: &named, config, scope, allow_network, disk: &RealDisk },
                &mut wants,
            )?;
            // Last, because the trace has the earlier snapshots.
            wants.merge(inherited);
        }
        let stdin = stdin::need(request, stdin, trace.as_ref().map(observe::stdin_seen))?;
        if job.permit.same_head() && git::head(&self.zones.site.cwd) != head {
            return Err(Refusal::HeadMoved);
        }
        if self.keyer.index_changed(&job.key) {
            return Err(Refusal::InputChanged("git's index".into()));
        }
        let mut mentions = Mentions::new(&self.zones.site, named.text());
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
        &self,
        job: &Job,
        request: &mut Request,
        miss: &mut Miss,
        record: Record,
        finished: Finished,
    ) -> (Recording, Option<Refusal>) {
        let mut entry =
            Entry { record, passed: Timestamp::now(), duration: finished.duration, output: finished.recording };
        if entry.size() > self.config.max_bytes {
            return (entry.output, Some(Refusal::LargerThanStore));
        }
        let comparable = |old: &&Record| *miss.cause() == Cause::Audit && old.wiring == entry.record.wiring;
        if miss.nearest.as_ref().filter(comparable).is_some_and(|old| old.output != entry.record.output) {
            request
                .notices
                .warn(format_args!("audit: {} still passes, but its output differs", request.invocation.tool()));
        }
        self.insert(job, request, &mut entry);
        if miss.refused_before {
            self.shelf.write(|store| store.drop_note(Note::Refused(job.key.family)));
        }
        self.upload(job, &mut entry, miss.bundle.take());
        (entry.output, None)
    }

    pub(super) fn insert(&self, job: &Job, request: &Request, entry: &mut Entry) -> Option<EntryId> {
        let Request { call, invocation, .. } = request;
        let named_model =
            || invocation.llm().and_then(|_| invocation.values_of("--model").chain(invocation.values_of("-m")).next());
        let model = call.declared.model.clone().or_else(named_model);
        let label = Label { tool: invocation.tool(), agent: &self.agent, model, same_head: job.permit.same_head() };
        let provenance = Provenance {
            call: (*call).clone(),
            cwd: self.zones.site.shown(&self.zones.site.cwd).to_owned(),
            parts: job.key.parts.clone(),
            variables: self.keyer.environment.variables(),
        };
        self.shelf.write(|store| store.insert(&job.key, &label, &provenance, entry))
    }

    fn fail(&self, job: &Job, request: &mut Request, miss: &Miss, finished: &Finished) {
        // The remote may hold a pass for these inputs, unless it has just shown that it has none.
        if miss.same_inputs {
            self.withdraw(job);
        } else if miss.bundle.is_none() && (self.remote.is_some() || !miss.may_be_served()) {
            self.revoke(job);
        }
        if *miss.cause() == Cause::Audit && finished.flaw.is_none() {
            let tool = request.invocation.tool();
            request.notices.warn(format_args!(
                "audit: {tool} fails although its inputs are the same; its stored passes are dropped"
            ));
        }
        if miss.refused_before {
            self.shelf.write(|store| store.drop_note(Note::Refused(job.key.family)));
        }
        self.log_failure(job, request, finished.exit);
    }

    /// The command failed where a pass said that it would not, so none of its passes can be trusted.
    pub(super) fn withdraw(&self, job: &Job) {
        if self.shelf.write(|store| store.withdraw(&job.key)).is_none() {
            self.voice.warn("the stored passes of a failed command could not be dropped; run `ralph-cache clear`");
        }
        self.delete_from_remote(job);
    }

    /// Tells the user, and later calls, why a run was not stored.
    fn learn(&self, job: &Job, request: &mut Request, refusal: &Refusal) {
        let family = job.key.family;
        self.shelf.write(|store| match refusal {
            Refusal::Interrupted | Refusal::ReaderClosed => Ok(()),
            Refusal::Untraceable(_) => store.set_note(Note::Untraceable(family), &()),
            Refusal::Stdin(StdinUse::Learned) => store.set_note(Note::ReadsStdin(family), &()),
            _ => store.set_note(Note::Refused(family), refusal),
        });
        // Whoever stopped the run or its reader knows, and expects no more output.
        if !matches!(refusal, Refusal::Interrupted | Refusal::ReaderClosed) {
            request.notices.warn(format_args!(
                "{} was not stored: {refusal}; {}",
                request.invocation.tool(),
                wording::way_out(refusal)
            ));
        }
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
