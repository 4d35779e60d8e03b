//! Which test files a call would run, as far as the runner's last choice shows.

use serde::{Deserialize, Serialize};

use crate::base::digest::Digest;
use crate::engine::cache::{Cache, Job};
use crate::engine::request::Request;
use crate::inputs::{Caller, Circumstances, Disk, Stale, TestFile};
use crate::store::{Ledgers, Note};
use crate::tools::{Trait, suites};

/// What the suites of a run came to.
#[derive(Clone, Serialize, Deserialize)]
pub enum Remembered {
    Chose(Digest, Vec<(TestFile, Circumstances)>),
    StoodAside(String),
}

pub enum FileForecast {
    /// Each file, and why it would run if it would.
    Files(Vec<(String, Option<Stale>)>),
    Whole(String),
}

fn notes(cache: &Cache, job: &Job) -> [Note<'static>; 2] {
    [
        Note::Suites(job.key.command.short()),
        Note::Suites(cache.keyer.suite(&job.key, &cache.keyer.environment, &()).short()),
    ]
}

/// For this call, and for other calls of a runner on the same terms.
pub fn remember(cache: &Cache, job: &Job, suites: &[Remembered]) {
    let has_chosen = suites.iter().any(|suite| matches!(suite, Remembered::Chose(..)));
    let notes = notes(cache, job).into_iter().take(if has_chosen { 2 } else { 1 });
    cache.store.write(|store| store.set_notes(notes.clone().map(|note| (note, suites))));
}

pub fn forecast(cache: &Cache, job: &Job, request: &Request, disk: &mut Disk) -> Vec<FileForecast> {
    let commands = &request.invocation.commands;
    let runners: Vec<_> = commands
        .iter()
        .filter(|it| it.is(Trait::RunsTestFiles) || (it.is(Trait::RunsScripts) && it.has(&["test"])))
        .collect();
    let notes = notes(cache, job).into_iter().take(if runners.is_empty() { 1 } else { 2 });
    let mut known =
        notes.map(|note| cache.store.read(|store| store.note::<Vec<Remembered>>(note)).flatten().map(|(_, it)| it));
    let obstacle =
        || runners.iter().find_map(|it| suites::obstacle(it)).map(|why| vec![Remembered::StoodAside(why.into())]);
    let suites = known.next().flatten().or_else(obstacle).or_else(|| known.next()?);
    let unknown = || runners.first().map(|_| FileForecast::Whole("no file has a pass on these terms".into()));
    let Some(suites) = suites else { return unknown().into_iter().collect() };
    let forecast = |suite| match suite {
        Remembered::StoodAside(why) => FileForecast::Whole(why),
        Remembered::Chose(key, mut files) => {
            files.retain(|(file, _)| cache.zones.site.root.join(&file.path).exists());
            let ledger = cache.store.read(|store| Ledgers(store, &cache.agent).get(&key)).unwrap_or_default();
            let standings = ledger.check(&files, cache.max_age, Caller::Launcher, disk);
            FileForecast::Files(files.into_iter().zip(standings).map(|((file, _), it)| (file.path, it.err())).collect())
        }
    };
    suites.into_iter().map(forecast).collect()
}
