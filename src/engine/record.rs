//! Makes the record of a run that passed, or finds why there can be none.

use std::ffi::OsString;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::Duration;
use std::{io, thread};

use super::aftermath::RealDisk;
use super::cache::{Cache, Job};
use super::nested::{self, Inherited};
use super::request::Request;
use super::suites::Suites;
use super::{aftermath, stdin};
use crate::base::clock::now_nanos;
use crate::base::shield::{Stage, drill};
use crate::base::text;
use crate::exec::{Finished, KeyWatch, Level, Recording, Served, StdinKind, Stream, Wiring};
use crate::inputs::{self, CallerNeeds, Changes, Disk, Mentions, Named, Needs, Stat, Survey, fstat, repository};
use crate::judge::{self, Aftermath, Context, StdinSeen};
use crate::policy::{Method, Refusal};
use crate::store::{Note, Record};
use crate::trace::Trace;

const MAX_TICK_MS: u32 = 12;

/// What is looked at before the command starts.
pub struct Before {
    needs: Result<(Needs, Option<Survey>), Refusal>,
    named: Named,
    head: Option<String>,
    stdin: Level,
    /// In nanoseconds.
    time: i64,
    /// Where nothing else would show that the command asked its user something.
    keys: Option<KeyWatch>,
}

impl Before {
    pub fn look(cache: &Cache, job: &Job, request: &Request) -> Self {
        drill(Stage::Start);
        let (Request { call, invocation, stdin, .. }, site) = (request, &cache.zones.site);
        let head = repository::head(&site.cwd);
        let (mut needs, is_inferred) = (Needs::default(), job.permit.method() == Method::Inferred);
        let needs = inputs::declared(&mut needs, &call.declared, &cache.zones).and_then(|()| {
            let infer = || {
                inputs::inferred(
                    &mut needs,
                    invocation,
                    &job.expansion,
                    &call.declared,
                    job.permit.scope(),
                    &cache.zones,
                )
            };
            let survey = is_inferred.then(infer).transpose()?.flatten();
            Ok((needs, survey))
        });
        let may_make_products = needs
            .as_ref()
            .is_ok_and(|(needs, _)| needs.may_make_products || (is_inferred && !call.declared.outputs.is_empty()));
        let mut named = Named::new(invocation, site);
        named.add_outputs(&call.declared.outputs, &site.cwd);
        let keys = (is_inferred && stdin.is_passed_through()).then(KeyWatch::start);
        Self { needs, named, head, stdin: stdin.level(), time: file_time(cache, may_make_products), keys }
    }

    pub fn vain_globs(&self) -> impl Iterator<Item = &OsString> {
        self.needs.iter().flat_map(|(needs, _)| &needs.vain_globs)
    }

    /// Whether a second run would find all as the first did, and do nothing twice.
    pub fn allows_repeat(&self, cache: &Cache, job: &Job, request: &Request, trace: &Trace) -> bool {
        let (zones, config, disk) = (&cache.zones, &cache.config, &RealDisk::default());
        let context = Context {
            zones,
            named: &self.named,
            config,
            scope: job.permit.scope(),
            allow_network: false,
            output: b"",
            disk,
        };
        let actors = judge::actors(trace, &context);
        let has_same_stdin = request.stdin.keyed().is_none_or(|_| self.stdin.is_spent())
            && (self.stdin.is_spent() || judge::stdin_seen(trace, &actors) < StdinSeen::Read);
        has_same_stdin && judge::is_repeatable(trace, &actors, &context)
    }
}

/// The present by the clock that stamps files, which lags behind the real one. It is then let tick.
fn file_time(cache: &Cache, is_needed: bool) -> i64 {
    let stamp = |file: File| {
        let now = || {
            file.set_len(0).and_then(|()| file.write_at(b"x", 0)).ok()?;
            Some(fstat(&file).ok()?.ctime)
        };
        let first = now()?;
        (0..MAX_TICK_MS).take_while(|_| now() == Some(first)).for_each(|_| thread::sleep(Duration::from_millis(1)));
        Some(first)
    };
    let file = cache.store.path.parent().filter(|_| is_needed).and_then(|dir| tempfile::tempfile_in(dir).ok());
    file.and_then(stamp).unwrap_or_else(|| now_nanos() - i64::from(MAX_TICK_MS) * 1_000_000)
}

/// What was seen of a run.
#[derive(Clone, Copy)]
pub struct Watched<'a> {
    pub trace: Option<&'a Trace>,
    pub suites: Option<&'a Suites>,
}

pub fn record(
    cache: &Cache,
    job: &Job,
    request: &Request,
    before: Before,
    finished: &mut Finished,
    Watched { trace, suites }: Watched,
    disk: &mut Disk,
) -> Result<Record, Refusal> {
    drill(Stage::Judge);
    let Before { needs, mut named, head, stdin, time, keys } = before;
    let prompted = keys.is_some_and(|keys| keys.saw_keys()).then_some(Refusal::Terminal);
    finished.flaw.take().or(prompted).map_or(Ok(()), Err)?;
    let ((mut needs, survey), site) = (needs?, &cache.zones.site);
    let unkept = |error| Refusal::Unrecorded(format!("its output could not be kept: {error}"));
    let [out, err] = [Stream::Out, Stream::Err].map(|stream| finished.recording.bytes_of(stream).map_err(unkept));
    let printed = [out?, err?].join(&b'\n');
    let stdin_seen =
        trace.map(|trace| judge_trace(cache, job, request, trace, &printed, &mut named, &mut needs)).transpose()?;
    let findings = survey.map(|it| it.end(&mut needs, &job.expansion, &named, &printed, &cache.zones)).transpose()?;
    let minds_head = job.permit.same_head() || findings.as_ref().is_some_and(|it| it.asked_git);
    if trace.is_none() {
        let aftermath = RealDisk::default();
        let takes_own_output = &|path: &Path, stat: &Stat| {
            let is_named = || text::has_word(named.text(), path.file_name().unwrap_or_default().as_encoded_bytes());
            aftermath.takes_own_output(stat)
                || (aftermath::ends_with_output(path, stat, &printed)
                    && !is_named()
                    && !cache.zones.is_output(path, &named))
        };
        let (zones, commands) = (&cache.zones, &job.expansion.commands);
        Changes { zones, named: &named, commands, start: time, takes_own_output }.settle(&mut needs, findings)?;
    }
    suites.map_or(Ok(()), |suites| suites.add_needs(cache, &request.call.declared, &mut needs))?;
    let stdin = stdin::need(request, stdin, stdin_seen)?;
    if minds_head && repository::head(&site.cwd) != head {
        return Err(Refusal::HeadMoved);
    }
    if cache.keyer.index_changed(&job.key) {
        return Err(Refusal::InputChanged("git's index".into()));
    }

    let (output, wiring) = (&mut finished.recording, job.wiring.unwrap_or(Wiring::PIPES));
    let ordered = trace.filter(|_| !wiring.has_terminal());
    let ordered = ordered.and_then(|trace| output.in_order_of(&trace.writes, matches!(wiring, Wiring::Merged(_))));
    let exact = ordered.map(|ordered| *output = ordered).is_some();
    let mut mentions = Mentions::new(site, named.text());
    if request.invocation.main().files().is_some() {
        mentions.expect_no_variables();
    }
    let [out, err] = [Stream::Out, Stream::Err].map(|stream| scan(output, stream, &mut mentions).map_err(unkept));
    let (out, err) = (out?, err?);
    let served = Served::new(exact, if matches!(wiring, Wiring::Merged(_)) { [out + err; 2] } else { [out, err] });
    let caller = if trace.is_some() { CallerNeeds::of(&mut needs, &mentions, site) } else { CallerNeeds::default() };
    needs.ties.extend(cache.tie());
    let successions = inputs::successions(&needs, disk);
    let descriptor = inputs::capture(needs, disk, mentions, &mut |_, refusal| Err(refusal))?;
    if !successions.is_empty() {
        cache.store.write(|store| store.set_notes(successions.iter().map(|(now, was)| (Note::Succeeds(*now), was))));
    }
    Ok(Record {
        used_both_streams: out > 0 && err > 0,
        output: (output.size() > 0).then(|| output.digest()).transpose().map_err(unkept)?,
        exit: finished.exit,
        descriptor,
        head,
        wiring,
        stdin,
        served,
        caller,
        left_out: suites.and_then(Suites::left_out),
    })
}

fn judge_trace(
    cache: &Cache,
    job: &Job,
    request: &Request,
    trace: &Trace,
    output: &[u8],
    named: &mut Named,
    needs: &mut Needs,
) -> Result<StdinSeen, Refusal> {
    let Inherited { needs: inherited, scope } = nested::inherit(cache, &trace.demands, job.permit.scope(), named)?;
    let (zones, config, allow_network) = (&cache.zones, &cache.config, request.call.declared.allow_network);
    let context = Context { zones, named, config, scope, allow_network, output, disk: &RealDisk::default() };
    let actors = judge::actors(trace, &context);
    judge::verdict(trace, &actors, &context, needs).map_err(|it| judge::with_remedy(it, trace, &actors, &context))?;
    // What came on standard input is gone by now, and may have named any variable.
    let has_input = request.stdin.keyed().is_some() && request.stdin.kind() != StdinKind::Null;
    needs.variables.extend((has_input && judge::may_run_stdin(&actors)).then(|| "*".into()));
    // Last, because the trace has the earlier snapshots.
    needs.merge(inherited);
    Ok(judge::stdin_seen(trace, &actors))
}

/// Returns the size of the stream.
fn scan(output: &mut Recording, wanted: Stream, mentions: &mut Mentions) -> io::Result<u64> {
    let mut size = 0;
    output.for_each(|stream, bytes| {
        if stream == wanted {
            size += bytes.len() as u64;
            mentions.add_output(bytes);
        }
        Ok(())
    })?;
    Ok(size)
}
