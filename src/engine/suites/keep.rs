//! Stores the passes of the files that ran.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

use foldhash::{HashMap, HashSet};

use super::choice::{Choice, relative};
use crate::base::clock::Timestamp;
use crate::base::site::tidy;
use crate::engine::aftermath::RealDisk;
use crate::engine::cache::{Cache, Job};
use crate::inputs::{
    self, Call, CallerNeeds, Descriptor, Disk, Input, Ledger, Mentions, Named, Needs, Pass, Place, Stale, Terms, Users,
    Variable, Zones,
};
use crate::judge::{self, Context, FileVerdicts};
use crate::policy::{Invocation, Refusal};
use crate::store::{Entries, Ledgers};
use crate::tools::callers::SEARCH_PATH;
use crate::trace::suite::Suite;

/// All that is known of one suite's run.
pub struct Ran<'a> {
    pub cache: &'a Cache,
    pub job: &'a Job,
    pub call: &'a Call,
    pub choice: &'a Choice,
    /// What the call declares, as it was before the run.
    pub declared: &'a Needs,
    /// The inputs that were inferred for the whole command. A file with unseen calls depends on those.
    pub inferred: Option<&'a Descriptor>,
    pub duration: Duration,
}

impl Ran<'_> {
    /// Returns how many passes were stored, or why none could be.
    pub fn keep(&self, mut suite: Suite, tool: &str) -> Result<usize, Refusal> {
        let (Self { cache, choice, .. }, root) = (self, &self.cache.zones.site.root);
        let judged =
            if suite.files.iter().any(|run| run.passed) { self.ledger(&mut suite) } else { Ok(Ledger::default()) };
        let mut new = judged.clone().unwrap_or_default();
        let failed: BTreeSet<_> =
            suite.files.iter().filter(|run| !run.passed).map(|run| relative(&run.file, root)).collect();
        new.unkept.extend(failed.iter().map(|file| (file.clone(), Stale::Failed)));
        let held = choice.start.files.iter().zip(&choice.standings).filter(|(_, standing)| standing.is_ok());
        let disproved: BTreeSet<_> = held.map(|((file, _), _)| file).filter(|file| failed.contains(file)).collect();
        let merge = |old: &Ledger| {
            let mut merged = new.before(old, |pass, terms| {
                let is_young = terms.passed.elapsed().is_some_and(|age| age < cache.config.max_age);
                is_young && !disproved.contains(&pass.file) && root.join(&pass.file.path).exists()
            });
            merged.unkept.retain(|file, _| root.join(&file.path).exists());
            merged
        };
        let tools = [tool, &choice.start.runner];
        let stored = cache.store.write(|store| Ledgers(store, &cache.agent).change(&choice.key, tools, merge));
        if stored.is_none() && !disproved.is_empty() {
            withdraw(cache);
        }
        judged.map(|ledger| ledger.passes.len())
    }

    fn ledger(&self, suite: &mut Suite) -> Result<Ledger, Refusal> {
        let Self { cache, job, call, choice, .. } = self;
        let (zones, site) = (&choice.zones, &choice.zones.site);
        // Its arguments choose files, and must not make any of them count for all.
        let mut named = Named::new(&Invocation::of(&[choice.start.runner.clone().into()]), site);
        named.add_outputs(&call.declared.outputs, &site.cwd);
        let (config, scope, allow_network) = (&cache.config, job.permit.scope(), call.declared.allow_network);
        let context =
            Context { zones, named: &named, config, scope, allow_network, output: b"", disk: &RealDisk::default() };
        let mut verdicts = judge::file_verdicts(suite, &context)?;
        let mut needs = std::mem::take(&mut verdicts.needs);
        self.declared.paths.keys().for_each(|path| drop(verdicts.readers.remove(path)));
        needs.merge(self.declared.clone());
        needs.ties.extend(cache.tie());
        if let Some(work) = choice.work.as_ref().filter(|_| !suite.import_names.is_empty()) {
            needs.add_import_names(std::mem::take(&mut suite.import_names), work, zones);
        }
        needs.variables.extend(call.declared.variables.iter().map(crate::base::text::lossy));

        let (mentions, mut disk) = (Mentions::new(site, named.text()), Disk::new(zones, &cache.store));
        let caller = CallerNeeds::of(&mut needs, &mentions, site);
        let mut descriptor = inputs::capture(needs, &mut disk, mentions, &mut |path, refusal| {
            let users = verdicts.readers.get(path).map_or(Users::All, |readers| readers.all());
            verdicts.refuse(&users, refusal)
        })?;
        cache.remember(&mut disk);
        let inputs = std::mem::take(&mut descriptor.inputs);
        Ok(self.assemble(suite, verdicts, inputs, Terms { passed: Timestamp::now(), descriptor, caller }))
    }

    fn assemble(&self, suite: &Suite, verdicts: FileVerdicts, inputs: Vec<Input>, terms: Terms) -> Ledger {
        let site = &self.choice.zones.site;
        let mut ledger = Ledger::default();
        let mut wide = terms.clone();
        ledger.terms.push(terms);
        if let Some(inferred) = self.inferred {
            let names = inferred.variables.iter().map(|variable| variable.name.clone()).chain([SEARCH_PATH.into()]);
            wide.descriptor.variables.extend(Variable::all(names.collect(), site));
            wide.descriptor.sets.extend_from_slice(&inferred.sets);
            wide.descriptor.ties.extend_from_slice(&inferred.ties);
            ledger.terms.push(wide);
        }
        let contexts: HashMap<_, _> = self.choice.start.files.iter().map(|(file, context)| (file, context)).collect();
        let total = suite.files.iter().map(|run| run.duration).sum::<Duration>().max(Duration::from_millis(1));
        let mut indexes = vec![None; suite.files.len()];
        for ((run, refusal), index) in suite.files.iter().zip(verdicts.refusals).zip(&mut indexes) {
            let file = relative(&run.file, &site.root);
            let refusal = refusal.or_else(|| match run.was_watched {
                false => Some(Refusal::Unrecorded("its worker did not load the adapter".into())),
                true => (run.has_unseen_calls && self.inferred.is_none()).then(|| {
                    Refusal::Unrecorded("what it started was not seen, and nothing stands in for that".into())
                }),
            });
            match (refusal, contexts.get(&file).filter(|_| run.passed)) {
                (Some(refusal), _) => drop(ledger.unkept.insert(file, Stale::Refused(refusal))),
                (None, Some(&context)) => {
                    *index = Some(ledger.passes.len());
                    let (terms, cost) = (
                        usize::from(run.has_unseen_calls),
                        self.duration.mul_f64(run.duration.div_duration_f64(total)),
                    );
                    let context = if run.minds_console { context.clone() } else { context.without_console() };
                    ledger.passes.push(Pass { file, context, terms, cost });
                }
                (None, None) => {}
            }
        }
        let passes = |users: &Users| -> Vec<usize> {
            match users {
                Users::All => indexes.iter().flatten().copied().collect(),
                Users::Files(files) => files.iter().filter_map(|&file| indexes[file]).collect(),
            }
        };
        let own = inputs.into_iter().flat_map(|input| {
            let path = input.bases(site).next().map(|base: &Path| tidy(&base.join(&input.path)));
            let readers = path.filter(|_| input.place != Place::Above).and_then(|path| verdicts.readers.get(&path));
            match (readers, input.slight()) {
                (None, _) => vec![(input, passes(&Users::All))],
                (Some(readers), None) => vec![(input, passes(&readers.all()))],
                (Some(readers), Some(slight)) => {
                    vec![(input, passes(&readers.whole)), (slight, passes(&readers.slight))]
                }
            }
        });
        let unseen: Vec<_> = (0..ledger.passes.len()).filter(|&pass| ledger.passes[pass].terms == 1).collect();
        let inferred = self.inferred.filter(|_| !unseen.is_empty()).into_iter().flat_map(|it| &it.inputs);
        ledger.set_inputs(own.chain(inferred.map(|input| (input.clone(), unseen.clone()))));
        ledger
    }
}

/// Whether a command's inputs, which show the disk at its end, also show it at `time`. A later step may have made or removed one.
pub fn is_unchanged_since(whole: &Descriptor, time: Timestamp, zones: &Zones) -> bool {
    let paths = whole.inputs.iter().filter(|it| it.place == Place::Root).map(|it| zones.site.root.join(&it.path));
    let paths: Vec<_> = paths.collect();
    let with_dirs: HashSet<_> =
        paths.iter().flat_map(|it| it.ancestors().take_while(|it| it.starts_with(&zones.site.root))).collect();
    let is_newer = |path: &&Path| inputs::lstat(path).is_ok_and(|stat| stat.ctime / 1_000_000 > time.0);
    let is_apart = |path: &Path| {
        zones.is_installed(path) || zones.holds_store(path) || path.ancestors().any(|dir| zones.is_known_cache(dir))
    };
    with_dirs.into_iter().filter(is_newer).all(is_apart)
}

/// A run has failed where passes said that it would not.
pub fn withdraw(cache: &Cache) {
    cache.store.write(|store| Entries(store).withdraw(Ledgers::family(&cache.agent)));
}
