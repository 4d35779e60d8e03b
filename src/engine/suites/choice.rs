//! Which files of a suite are left out.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;

use super::channel::Watcher;
use crate::base::clock::Timestamp;
use crate::base::digest::Digest;
use crate::base::text;
use crate::engine::cache::{Cache, Job};
use crate::inputs::{
    Caller, Circumstances, Disk, Environment, Ledger, Stale, TestFile, Variable, WorkNames, Zones, repository,
};
use crate::store::Ledgers;
use crate::tools::suites;

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Question {
    /// Which files to leave out.
    Choose(Box<Start>),
    /// Which of those the run has since outdated.
    Recheck,
}

/// A runner as it was started, and the files that it has found.
#[derive(Deserialize)]
pub struct Start {
    pub runner: String,
    pub time: Timestamp,
    pub cwd: PathBuf,
    pub argv: Vec<String>,
    variables: BTreeMap<String, String>,
    /// Its version and its options, less the choice of files.
    terms: String,
    pub files: Vec<(TestFile, Circumstances)>,
}

/// What becomes of a file whose pass holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Trust {
    LeftOut,
    RunsAnyway,
}

pub struct Choice {
    pub start: Start,
    pub key: Digest,
    /// As the runner sees them, with its own variables.
    pub zones: Zones,
    pub ledger: Ledger,
    /// By file.
    pub standings: Vec<Result<usize, Stale>>,
    pub left_out: BTreeSet<usize>,
    /// Where resolvers are not watched: what they have to choose from. A later step may change that.
    pub work: Option<WorkNames>,
}

impl Choice {
    pub fn make(cache: &Cache, job: &Job, mut start: Start, trust: Trust, watcher: Watcher) -> Self {
        let variables = start.variables.iter().map(|(name, value)| (OsString::from(name), OsString::from(value)));
        let site = cache.zones.site.with_variables(variables.clone().collect());
        start.files.iter_mut().for_each(|(file, _)| *file = relative(file, &site.root));
        let environment = Environment::current(&site, &cache.config.env, cache.uses_s3());
        let head = job.permit.same_head().then(|| repository::head(&site.cwd));
        let place = site.shown(&start.cwd).as_os_str();
        let mut own = Variable::set_between(&cache.zones.site, &site);
        own.retain(|variable| cache.config.env.admit(variable.name.as_ref()));
        let key = cache.keyer.suite(&job.key, &environment, &(&start.runner, &start.terms, place, head, own));
        let arguments = (suites::ARGUMENTS.into(), start.argv.join(" ").into());
        let site = site.with_variables(variables.chain([arguments]).collect());
        let zones = Zones::new(&site, &cache.config, &cache.store.path);
        let ledger = cache.store.read(|store| Ledgers(store, &cache.agent).get(&key)).unwrap_or_default();
        let mut choice =
            Self { start, key, zones, ledger, standings: Vec::new(), left_out: BTreeSet::new(), work: None };
        let mut disk = Disk::new(&choice.zones, &cache.store);
        choice.standings = choice.check(cache, &mut disk);
        choice.work = (watcher == Watcher::Adapter).then(|| disk.into_work_names());
        let is_trusted = |file: &usize| choice.standings[*file].is_ok() && !cache.is_due_for_audit(job);
        choice.left_out = (0..choice.standings.len()).filter(|_| trust == Trust::LeftOut).filter(is_trusted).collect();
        choice
    }

    fn check(&self, cache: &Cache, disk: &mut Disk) -> Vec<Result<usize, Stale>> {
        let standings = self.ledger.check(&self.start.files, cache.max_age, Caller::Runner, disk);
        cache.remember(disk);
        standings
    }

    /// The files that were left out by a pass which no longer holds.
    pub fn outdated(&self, cache: &Cache) -> Vec<(usize, Stale)> {
        if self.left_out.is_empty() {
            return Vec::new();
        }
        let now = self.check(cache, &mut Disk::new(&self.zones, &cache.store));
        let changed = self.left_out.iter().filter(|&&file| now[file] != self.standings[file]);
        changed.map(|&file| (file, now[file].clone().err().unwrap_or(Stale::NoPass))).collect()
    }

    /// Of the files that were left out.
    pub fn passes(&self) -> BTreeSet<usize> {
        self.left_out.iter().filter_map(|&file| self.standings[file].clone().ok()).collect()
    }

    pub fn saved(&self) -> Duration {
        self.passes().into_iter().map(|pass| self.ledger.passes[pass].cost).sum()
    }

    pub fn would_have_saved(&self, since: Timestamp) -> Duration {
        let ran = (0..self.standings.len()).filter(|file| !self.left_out.contains(file));
        let mut ran: BTreeSet<_> = ran.map(|file| &self.start.files[file].0).collect();
        let quiet = self.ledger.quiet_since(since, &self.zones.site.root);
        quiet.filter(|pass| ran.remove(&pass.file)).map(|pass| pass.cost).sum()
    }

    pub fn oldest(&self) -> Option<Timestamp> {
        self.passes().into_iter().map(|pass| self.ledger.terms[self.ledger.passes[pass].terms].passed).min()
    }
}

pub fn relative(file: &TestFile, root: &Path) -> TestFile {
    let path = Path::new(&file.path);
    TestFile { project: file.project.clone(), path: text::lossy(path.strip_prefix(root).unwrap_or(path)) }
}
