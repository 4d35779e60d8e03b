//! Reruns a stored pass to see whether it still holds.

use super::cache::{Cache, DiskView, Job};
use super::flow::Engine;
use super::miss::Lookup;
use super::request::{Delivery, Request};
use super::suites::{self, FileForecast, Suites, Trust, Watcher};
use super::{lookup, share};
use crate::base::digest::Digest;
use crate::exec::{self, Exit, Output, Patience, Recording, Stdin, Wiring, signals};
use crate::policy::{Method, Tracing};
use crate::store::Provenance;

pub enum Audited {
    Holds,
    OutputDiffers,
    Fails(Exit, Recording),
}

/// `None` if the entry would not hit now. The process must be in the entry's directory.
pub fn audit(engine: &Engine, command: &Digest, provenance: &Provenance) -> Option<Audited> {
    let cache = engine.cache.as_ref().ok()?;
    let mut call = provenance.call.clone();
    call.declared.outputs.clone_from(&provenance.outputs);
    let mut request = engine.request(&call, Stdin::null(), Delivery::Held(Wiring::PIPES));
    if provenance.parts.stdin.is_some() {
        request.stdin.key(Patience::UntilSilence);
    }
    let mut job = cache
        .job(
            &engine.settings,
            &request,
            &if provenance.parts.method == Method::Observed { Tracing::Works } else { Tracing::Denied },
        )
        .ok()
        .filter(|job| job.key.command == *command)?;
    job.wiring = None;
    let mut view = DiskView::default();
    let Lookup::Hit(hit) = lookup::look_up(cache, &job, &request.stdin, &mut view) else {
        let holds = |suite: &FileForecast| match suite {
            FileForecast::Files(all) => all.iter().any(|(_, stale)| stale.is_none()),
            FileForecast::Whole(_) => false,
        };
        let has_passes = suites::forecast(cache, &job, &request, cache.disk(&mut view)).iter().any(holds);
        return has_passes.then(|| audit_files(cache, &job, &mut request))?;
    };
    let record = &hit.entry.record;
    let wiring = if record.served.exact { Wiring::PIPES } else { record.wiring.through_pipes() };
    let started =
        exec::start(&request.call.argv, Some(&job.program.path), &mut request.stdin, Output::Captured(wiring), |_| {});
    let mut finished = started.ok()?.finish();
    if signals::received().is_some() {
        return None;
    }
    if request.call.passes(finished.exit, &mut finished.recording) {
        let mut stored = hit.entry.output;
        let same = record.wiring.has_terminal()
            || record.left_out.is_some()
            || stored.has_same_streams(&mut finished.recording);
        return Some(if same { Audited::Holds } else { Audited::OutputDiffers });
    }
    share::withdraw(cache, &job, &request);
    cache.log_failure(&job, &request, finished.exit);
    Some(Audited::Fails(finished.exit, finished.recording))
}

/// For a command that would not hit, and would leave test files out. The other files may fail.
fn audit_files(cache: &Cache, job: &Job, request: &mut Request) -> Option<Audited> {
    let mut suites = Suites::open(cache, job, request, Watcher::Nobody, Trust::RunsAnyway)?;
    let prepare = |command: &mut std::process::Command| suites.export(command);
    let (program, output) = (Some(job.program.path.as_path()), Output::Captured(Wiring::PIPES));
    let running = exec::start(&request.call.argv, program, &mut request.stdin, output, prepare).ok()?;
    let finished = suites.serve(cache, job, || running.finish());
    suites.read_reports();
    if signals::received().is_some() || !suites.disproved() {
        return signals::received().is_none().then_some(Audited::Holds);
    }
    suites::withdraw(cache);
    cache.log_failure(job, request, finished.exit);
    Some(Audited::Fails(finished.exit, finished.recording))
}
