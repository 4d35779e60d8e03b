//! A pass for each test file. The adapter in the runner asks which files to leave out, and tells what the others did.

mod channel;
mod choice;
mod forecast;
mod keep;

use std::collections::{BTreeMap, HashSet};
use std::mem;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use channel::Channel;
pub use channel::Watcher;
pub use choice::Trust;
use choice::{Choice, Question};
use forecast::Remembered;
pub use forecast::{FileForecast, forecast};
pub use keep::withdraw;

use super::cache::{Cache, Job};
use super::notice::{Notice, Notices};
use super::request::Request;
use crate::base::clock::Timestamp;
use crate::base::shield::{Stage, drill};
use crate::inputs::{self, Change, Descriptor, Need, Needs, Probe, Stale, View, Zones};
use crate::policy::{Declared, Refusal};
use crate::settings::Scope;
use crate::store::LeftOut;
use crate::tools::{Command as Words, Trait, suites};
use crate::trace::suite::{self, Part, Phase, Report, Suite};
use crate::trace::{Act, Trace};

/// The suites of one run of a command.
pub struct Suites {
    channel: Channel,
    watcher: Watcher,
    trust: Trust,
    declared: Needs,
    choices: BTreeMap<String, Choice>,
    reports: BTreeMap<String, Vec<Report>>,
}

pub fn may_start(request: &Request) -> bool {
    request.invocation.llm().is_none() && suites::may_start(request.invocation.main())
}

impl Suites {
    pub fn open(cache: &Cache, job: &Job, request: &mut Request, watcher: Watcher, trust: Trust) -> Option<Self> {
        let mut declared = Needs::default();
        if !(cache.test_files && job.permit.scope() == Scope::Verify && may_start(request)) {
            return None;
        }
        inputs::declared(&mut declared, &request.call.declared, &cache.zones).ok()?;
        let channel =
            Channel::open(&cache.zones.site).map_err(|error| format!("its adapter cannot be set up: {error}"));
        let channel = channel.inspect_err(|why| request.notices.tell(Notice::StoodAside(why))).ok()?;
        Some(Self { channel, watcher, trust, declared, choices: BTreeMap::new(), reports: BTreeMap::new() })
    }

    pub fn reserved(&self) -> Vec<std::path::PathBuf> {
        self.channel.reserved()
    }

    pub fn export(&self, command: &mut Command) {
        self.channel.export(self.watcher, command);
    }

    /// Answers the adapter until `wait` returns.
    pub fn serve<T>(&mut self, cache: &Cache, job: &Job, wait: impl FnOnce() -> T) -> T {
        let Self { channel, choices, trust, watcher, .. } = self;
        let mut answer = |question: &[u8]| match serde_json::from_slice(question).ok()? {
            (suite, Question::Choose(start)) => {
                drill(Stage::Choice);
                let choice = Choice::make(cache, job, *start, *trust, *watcher);
                Some(choices.entry(suite).insert_entry(choice).get().left_out.iter().copied().collect())
            }
            (suite, Question::Recheck) => {
                let mut choice = choices.remove(&suite)?;
                let outdated: Vec<_> = choice.outdated(cache).into_iter().map(|(file, _)| file).collect();
                choice.left_out.retain(|file| !outdated.contains(file));
                choices.insert(suite, choice);
                Some(outdated)
            }
        };
        channel.serve(|question| cache.reporter.shield(|| answer(question))?, wait)
    }

    /// Call it once the command has ended.
    pub fn read_reports(&mut self) {
        self.reports = self.channel.log().ok().and_then(|log| suite::read(&log)).unwrap_or_default();
    }

    pub fn left_out(&self) -> Option<LeftOut> {
        let count = |part: fn(&Choice) -> usize| self.choices.values().map(part).sum();
        Some(LeftOut { files: count(|it| it.left_out.len()), of: count(|it| it.standings.len()) })
            .filter(|it| it.files > 0)
    }

    /// Which files ran and why, and how many did not.
    pub fn tell(&self, notices: &mut Notices) {
        let mut reasons: Vec<(usize, &str, &Stale)> = Vec::new();
        let files = self.choices.values().flat_map(|choice| choice.start.files.iter().zip(&choice.standings));
        for (file, stale) in files.filter_map(|((file, _), standing)| Some((file, standing.as_ref().err()?))) {
            match reasons.iter_mut().find(|(.., known)| *known == stale) {
                Some((count, ..)) => *count += 1,
                None => reasons.push((1, &file.path, stale)),
            }
        }
        reasons.into_iter().for_each(|(count, first, why)| notices.tell(Notice::FilesRan(count, first, why)));
        self.left_out().into_iter().for_each(|left_out| notices.tell(Notice::LeftOut(left_out)));
    }

    /// What the files that ran would have saved, had they been given passes at `since`.
    pub fn would_have_saved(&self, since: Timestamp) -> Duration {
        self.choices.values().map(|choice| choice.would_have_saved(since)).sum()
    }

    /// Whether a file failed although its pass held.
    pub fn disproved(&self) -> bool {
        let is_disproved = |choice: &Choice, report: &Report| {
            let Report::Verdict { file, passed: false, .. } = report else { return false };
            let file = choice::relative(file, &choice.zones.site.root);
            choice.start.files.iter().zip(&choice.standings).any(|((it, _), standing)| *it == file && standing.is_ok())
        };
        let mut suites = self.choices.iter().filter_map(|(id, choice)| Some((choice, self.reports.get(id)?)));
        suites.any(|(choice, reports)| reports.iter().any(|report| is_disproved(choice, report)))
    }

    pub fn has_failed_file(&self) -> bool {
        self.reports.values().flatten().any(|report| matches!(report, Report::Verdict { passed: false, .. }))
    }

    pub fn has_files(&self) -> bool {
        !self.choices.is_empty()
    }

    pub fn saved(&self) -> Duration {
        self.choices.values().map(Choice::saved).sum()
    }

    /// Of the passes by which files were left out.
    pub fn oldest(&self) -> Option<Timestamp> {
        self.choices.values().filter_map(Choice::oldest).min()
    }

    /// Whether a file has to take the whole command's inferred inputs for its own.
    pub fn has_unseen_calls(&self) -> bool {
        self.reports.values().flatten().any(|report| matches!(report, Report::Unseen { .. }))
    }

    /// Adds what the files that were left out need, provided that it still holds, and the packages and times that
    /// only the adapter has seen. It may have seen the network in use, too.
    pub fn add_needs(&self, cache: &Cache, declared: &Declared, needs: &mut Needs) -> Result<(), Refusal> {
        let reports = self.reports.values().flatten();
        let files: HashSet<_> = reports
            .clone()
            .filter_map(|it| if let Report::Runs { span, .. } = it { Some(span) } else { None })
            .collect();
        for report in reports {
            let (span, path, probe) = match report {
                Report::Touched { span, path, act: Act::Read, .. } if suites::is_installed(path) => {
                    (span, path, Probe::CONTENT)
                }
                Report::Touched { span, path, act: Act::Inspect, .. } => (span, path, Probe::STAMP),
                Report::Connected { address, .. } if !declared.allow_network => {
                    return Err(Refusal::Network(address.clone()));
                }
                _ => continue,
            };
            if (files.contains(span) || !path.ancestors().any(|dir| cache.zones.is_known_cache(dir)))
                && let Ok(real) = path.canonicalize()
            {
                needs.insert(real, Need::as_left(probe));
            }
        }
        self.reports.values().for_each(|reports| add_names(reports, &cache.zones, needs));
        for choice in self.choices.values() {
            match choice.outdated(cache).pop() {
                Some((_, Stale::Changed(Change::Path(path, _)))) => return Err(Refusal::InputChanged(path)),
                Some((file, _)) => return Err(Refusal::InputChanged(choice.start.files[file].0.path.clone().into())),
                None => choice.ledger.descriptors(&choice.passes()).for_each(|it| needs.adopt(it, &cache.zones.site)),
            }
        }
        Ok(())
    }

    /// Stores what passed. Returns whether any file has a pass.
    pub fn keep(
        mut self,
        cache: &Cache,
        job: &Job,
        request: &mut Request,
        trace: Option<&Trace>,
        whole: Option<&Descriptor>,
    ) -> bool {
        let (mut remembered, mut has_passes) = (Vec::new(), self.left_out().is_some());
        let is_runner = |argv: &[_]| Words::new(argv).named_script().is_some_and(|it| it.is(Trait::RunsTestFiles));
        if self.reports.is_empty() && trace.is_some_and(|trace| trace.programs.iter().any(|it| is_runner(&it.argv))) {
            let why = format!(
                "the adapter was not loaded, or had no files: a script may have replaced {}",
                suites::PRELOAD_VARIABLE
            );
            remembered.push(Remembered::StoodAside(why));
        }
        for (id, reports) in mem::take(&mut self.reports) {
            let aside = reports.iter().find_map(|it| if let Report::Aside(why) = it { Some(why) } else { None });
            match aside.cloned() {
                Some(why) if self.choices.get(&id).is_some_and(|choice| !choice.left_out.is_empty()) => {
                    request.notices.tell(Notice::FilesNotStored(&Refusal::Unrecorded(why)));
                }
                why => remembered.extend(why.map(Remembered::StoodAside)),
            }
            let Some(choice) = self.choices.get(&id).filter(|_| aside.is_none()) else { continue };
            remembered.push(Remembered::Chose(choice.key, choice.start.files.clone()));
            let ended = reports.iter().find_map(|it| match *it {
                Report::Ended { began, at } => Some((began, at)),
                _ => None,
            });
            let start = &choice.start;
            let part = match self.watcher {
                Watcher::Tracer => trace.and_then(|trace| Part::of(trace, &id, start.time)),
                Watcher::Adapter => {
                    Some(Part::unobserved(start.argv.iter().map(Into::into).collect(), start.cwd.clone(), start.time))
                }
                Watcher::Nobody => None,
            };
            let (Some((began, ended)), Some(part)) = (ended, part) else { continue };
            let (call, duration) = (request.call, Duration::from_millis((ended.0 - began.0).try_into().unwrap_or(0)));
            let is_wanted = trace.is_none() && reports.iter().any(|it| matches!(it, Report::Unseen { .. }));
            let inferred = whole.filter(|it| is_wanted && keep::is_unchanged_since(it, ended, &cache.zones));
            let ran = keep::Ran { cache, job, call, choice, declared: &self.declared, inferred, duration };
            match ran.keep(Suite::new(part, &reports, trace.is_some()), request.tool()) {
                Ok(count) => has_passes |= count > 0,
                Err(refusal) => request.notices.tell(Notice::FilesNotStored(&refusal)),
            }
        }
        for suite in &remembered {
            if let Remembered::StoodAside(why) = suite {
                request.notices.tell(Notice::StoodAside(why));
            }
        }
        if !remembered.is_empty() {
            forecast::remember(cache, job, &remembered);
        }
        has_passes
    }
}

/// What a test file, a plugin or a config has listed in the project, or looked for in vain: a new name there counts even if git ignores it.
fn add_names(reports: &[Report], zones: &Zones, needs: &mut Needs) {
    let touches = reports.iter().filter_map(|report| match report {
        Report::Touched { span, path, act, .. }
            if matches!(Phase::of(span), Phase::Setup | Phase::Serve | Phase::Resolve) =>
        {
            Some((path, *act))
        }
        _ => None,
    });
    let is_own = |path: &Path| path.starts_with(&zones.site.root) && !suites::is_installed(path);
    for (path, act) in touches.filter(|(path, _)| is_own(path)).collect::<HashSet<_>>() {
        if !path.exists() {
            needs.add(path, Probe::EXISTS, zones);
        } else if act == Act::List {
            needs.add(path, Probe::listing(View::Tidy), zones);
        }
    }
}
