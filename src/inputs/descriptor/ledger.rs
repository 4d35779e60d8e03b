//! The passes of one suite's test files. Each input is kept once, with the passes that need it, so both the
//! size and the time of a check grow with the distinct inputs.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::caller::CallerNeeds;
use super::compare::{Change, Descriptor};
use super::disk::Disk;
use super::input::{Fingerprint, Input, Probe};
use crate::base::clock::Timestamp;
use crate::base::digest::encode;
use crate::inputs::files::snapshot::Kind;
use crate::policy::Refusal;

/// So that an edit which is undone finds its pass again.
const PASSES_PER_FILE: usize = 3;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TestFile {
    /// One file may run under several of a runner's configs.
    pub project: String,
    pub path: String,
}

/// Among the files of one run, by index.
#[derive(Clone, Debug, PartialEq)]
pub enum Users {
    All,
    Files(BTreeSet<usize>),
}

impl Default for Users {
    fn default() -> Self {
        Self::Files(BTreeSet::new())
    }
}

impl Users {
    pub fn and(self, other: &Self) -> Self {
        match (self, other) {
            (Self::Files(mut own), Self::Files(others)) => {
                own.extend(others);
                Self::Files(own)
            }
            _ => Self::All,
        }
    }
}

/// Who needs a path as the run depended on it, and who only needs it to be there.
#[derive(Clone, Default)]
pub struct Readers {
    pub whole: Users,
    pub slight: Users,
}

impl Readers {
    pub fn all(&self) -> Users {
        self.whole.clone().and(&self.slight)
    }

    pub fn add(&mut self, other: Self) {
        let Self { whole, slight } = std::mem::take(self);
        *self = Self { whole: whole.and(&other.whole), slight: slight.and(&other.slight) };
    }
}

/// What all the passes of one run need, beyond their inputs.
#[derive(Clone, Serialize, Deserialize)]
pub struct Terms {
    pub passed: Timestamp,
    pub descriptor: Descriptor,
    pub caller: CallerNeeds,
}

/// What the runner says that a verdict depends on, beyond any path. A second line is about its console, which few files mind.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Circumstances(String);

impl Circumstances {
    pub fn without_console(&self) -> Self {
        Self(self.0.lines().next().unwrap_or_default().into())
    }

    fn hold_in(&self, run: &Self) -> bool {
        self == run || *self == run.without_console()
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Pass {
    pub file: TestFile,
    pub context: Circumstances,
    /// An index into the ledger's terms.
    pub terms: usize,
    /// Its share of the run's time.
    pub cost: Duration,
}

/// The inputs that exactly these passes need.
#[derive(Clone, Serialize, Deserialize)]
struct Share {
    /// The first index, and then the steps to each next one.
    steps: Vec<usize>,
    descriptor: Descriptor,
}

impl Share {
    fn passes(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().scan(0usize, |index, step| {
            *index = index.saturating_add(*step);
            Some(*index)
        })
    }
}

/// Whose variables a check sees.
#[derive(Clone, Copy, PartialEq)]
pub enum Caller {
    Runner,
    /// It may give the runner others.
    Launcher,
}

/// Why a file runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Stale {
    NoPass,
    Failed,
    Refused(Refusal),
    #[serde(skip)]
    Context,
    #[serde(skip)]
    Expired,
    #[serde(skip)]
    Changed(Change),
}

/// Newest first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Ledger {
    pub terms: Vec<Terms>,
    pub passes: Vec<Pass>,
    shares: Vec<Share>,
    /// The files whose last run gave no pass.
    pub unkept: BTreeMap<TestFile, Stale>,
}

impl Ledger {
    /// Each input comes with the indexes of the passes that need it.
    pub fn set_inputs(&mut self, inputs: impl Iterator<Item = (Input, Vec<usize>)>) {
        let mut shares: BTreeMap<Vec<usize>, Descriptor> = BTreeMap::new();
        inputs
            .filter(|(_, passes)| !passes.is_empty())
            .for_each(|(input, passes)| shares.entry(passes).or_default().inputs.push(input));
        let share = |(passes, descriptor): (Vec<usize>, _)| {
            let steps = passes.iter().zip([&0].into_iter().chain(&passes)).map(|(index, before)| index - before);
            Share { steps: steps.collect(), descriptor }
        };
        self.shares = shares.into_iter().map(share).collect();
    }

    /// For each file and its context: the index of a pass that holds, or why its newest does not.
    pub fn check(
        &self,
        files: &[(TestFile, Circumstances)],
        max_age: Duration,
        caller: Caller,
        disk: &mut Disk,
    ) -> Vec<Result<usize, Stale>> {
        let contexts: HashMap<_, _> = files.iter().map(|(file, context)| (file, context)).collect();
        let mut standings = vec![None; self.terms.len()];
        let mut check_terms = |pass: &Pass| {
            let terms =
                self.terms.get(pass.terms).filter(|_| contexts.contains_key(&pass.file)).ok_or(Stale::NoPass)?;
            let (other_search_path, change) = standings[pass.terms].get_or_insert_with(|| {
                let standing = terms.caller.standing(&disk.zones.site);
                let own = terms.descriptor.changes(disk, false, usize::MAX);
                let is_telling =
                    |it: &Change| caller == Caller::Runner || !matches!(it, Change::Variable(_) | Change::Lookup(_));
                (standing.other_search_path, own.into_iter().chain(standing.changes).find(is_telling))
            });
            match change {
                _ if terms.passed.elapsed().is_none_or(|age| age >= max_age) => Err(Stale::Expired),
                _ if !pass.context.hold_in(contexts[&pass.file]) => Err(Stale::Context),
                Some(change) => Err(Stale::Changed(change.clone())),
                None => Ok(*other_search_path),
            }
        };
        let mut states: Vec<_> = self.passes.iter().map(&mut check_terms).collect();
        for share in &self.shares {
            let live: Vec<_> = share.passes().filter(|&pass| states.get(pass).is_some_and(Result::is_ok)).collect();
            let other_search_path = live.iter().all(|&pass| states[pass] == Ok(true));
            if !live.is_empty()
                && let Some(change) = share.descriptor.changes(disk, other_search_path, 1).pop()
            {
                live.into_iter().for_each(|pass| states[pass] = Err(Stale::Changed(change.clone())));
            }
        }
        let mut found: HashMap<&TestFile, Result<usize, Stale>> = HashMap::default();
        for (index, (pass, state)) in self.passes.iter().zip(states).enumerate().rev() {
            if state.is_ok() || !found.get(&pass.file).is_some_and(Result::is_ok) {
                found.insert(&pass.file, state.map(|_| index));
            }
        }
        let state = |(file, _): &(TestFile, Circumstances)| {
            let found = found.get(file).cloned().unwrap_or(Err(Stale::NoPass));
            found.map_err(|stale| self.unkept.get(file).cloned().unwrap_or(stale))
        };
        files.iter().map(state).collect()
    }

    /// The passes of whose inputs in the project none has changed after `since`, whether they hold or not.
    pub fn quiet_since(&self, since: Timestamp, root: &Path) -> impl Iterator<Item = &Pass> {
        let is_changed = |share: &&Share| share.descriptor.is_touched_since(since, root);
        let changed: BTreeSet<_> = self.shares.iter().filter(is_changed).flat_map(Share::passes).collect();
        self.passes.iter().enumerate().filter(move |(index, _)| !changed.contains(index)).map(|(_, pass)| pass)
    }

    /// All that these passes need.
    pub fn descriptors(&self, passes: &BTreeSet<usize>) -> impl Iterator<Item = &Descriptor> {
        let terms: BTreeSet<_> = passes.iter().map(|&pass| self.passes[pass].terms).collect();
        let shares = self.shares.iter().filter(|share| share.passes().any(|pass| passes.contains(&pass)));
        shares.map(|share| &share.descriptor).chain(terms.into_iter().map(|index| &self.terms[index].descriptor))
    }

    /// `self`, and those passes of `old` that are among their file's newest and that `keep` accepts.
    pub fn before(&self, old: &Self, keep: impl Fn(&Pass, &Terms) -> bool) -> Self {
        let (mut merged, mut counts) = (Self::default(), HashMap::<&TestFile, usize>::default());
        let (mut inputs, mut lists) = (HashMap::<Vec<u8>, (&Input, Vec<usize>)>::default(), Vec::new());
        for (ledger, is_new) in [(self, true), (old, false)] {
            let mut moved_terms = BTreeMap::new();
            let mut adopt = |pass: &'_ Pass, count: &mut usize| {
                let terms = ledger
                    .terms
                    .get(pass.terms)
                    .filter(|terms| *count < PASSES_PER_FILE && (is_new || keep(pass, terms)))?;
                let terms = *moved_terms
                    .entry(pass.terms)
                    .or_insert_with(|| (merged.terms.len(), merged.terms.push(terms.clone())).0);
                *count += 1;
                merged.passes.push(Pass { terms, ..pass.clone() });
                Some(merged.passes.len() - 1)
            };
            let moved: Vec<_> =
                ledger.passes.iter().map(|pass| adopt(pass, counts.entry(&pass.file).or_default())).collect();
            for share in &ledger.shares {
                for input in &share.descriptor.inputs {
                    let identity = encode(&(
                        input.place,
                        input.path.as_os_str().as_encoded_bytes(),
                        input.probe,
                        input.fingerprint,
                    ));
                    inputs.entry(identity).or_insert((input, Vec::new())).1.push(lists.len());
                }
                lists.push(share.passes().filter_map(|pass| *moved.get(pass)?).collect::<Vec<_>>());
            }
        }
        let mut inputs: Vec<_> = inputs.into_values().collect();
        inputs.sort_unstable_by_key(|(input, _)| (input.place, input.path.as_os_str()));
        merged.set_inputs(inputs.into_iter().map(|(input, shares)| {
            let mut passes: Vec<_> = shares.iter().flat_map(|&share| lists[share].iter().copied()).collect();
            passes.sort();
            passes.dedup();
            (input.clone(), passes)
        }));
        merged.unkept.clone_from(&old.unkept);
        self.passes.iter().for_each(|pass| drop(merged.unkept.remove(&pass.file)));
        merged.unkept.extend(self.unkept.clone());
        merged
    }
}

impl Input {
    /// Only that it is there, with its type and mode. `None` where it says no more than that anyway.
    pub fn slight(&self) -> Option<Self> {
        let Fingerprint::Node { kind: kind @ (Kind::File | Kind::Directory), mode, own, .. } = self.fingerprint else {
            return None;
        };
        let fingerprint = Fingerprint::Node { kind, mode, own, body: None, times: None };
        (fingerprint != self.fingerprint).then(|| Self {
            probe: Probe::NODE,
            fingerprint,
            names: OsString::new(),
            ..self.clone()
        })
    }
}
