//! What a remote's failure costs later calls: reads and uploads each rest on their own, and deletions wait.

use std::collections::BTreeSet;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::cache::Cache;
use super::notice::{Notice, Sequel};
use crate::base::digest::Digest;
use crate::remote::{Fault, Remote};
use crate::store::Note;

const REST: Duration = Duration::from_secs(60);
const MAX_DELETIONS: usize = 10_000;

/// How the last read went wrong.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Down {
    /// One error, which may have been a hiccup.
    Once,
    Failing,
    /// Each request would cost the whole timeout.
    Silent,
}

impl Down {
    fn rests(self) -> bool {
        self != Self::Once
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Deletions {
    keys: BTreeSet<[u8; 32]>,
    failed_attempts: u32,
}

impl Deletions {
    fn add(&mut self, key: &Digest) {
        self.keys.extend((self.keys.len() < MAX_DELETIONS).then_some(key.0));
    }
}

/// With its age.
fn recall<T: DeserializeOwned>(cache: &Cache, note: Note) -> Option<(Duration, T)> {
    let (time, value) = cache.store.read(|store| store.note(note))??;
    Some((time.elapsed().unwrap_or(Duration::MAX), value))
}

fn down(cache: &Cache, remote: &Remote) -> Option<Down> {
    recall(cache, Note::RemoteDown(&remote.identity())).filter(|(age, _)| *age < REST).map(|(_, down)| down)
}

pub fn is_resting(cache: &Cache, remote: &Remote) -> bool {
    down(cache, remote).is_some_and(Down::rests)
}

fn complain(cache: &Cache, remote: &Remote, fault: &Fault, sequel: Sequel) {
    if remote.is_first_fault() || sequel == Sequel::DeletionWaits {
        let sequel = if cache.store.is_writable() { sequel } else { Sequel::None };
        cache.reporter.tell(Notice::RemoteFault { remote: &remote.settings, fault, sequel });
    }
}

pub fn read<T>(cache: &Cache, remote: &Remote, work: impl FnOnce() -> Result<T, Fault>) -> Option<T> {
    let (before, identity) = (down(cache, remote), remote.identity());
    if before.is_some_and(Down::rests) {
        return None;
    }
    let fault = match work() {
        Ok(value) => {
            before.and_then(|_| cache.store.write(|store| store.drop_note(Note::RemoteDown(&identity))));
            return Some(value);
        }
        Err(fault) => fault,
    };
    let now = match fault {
        Fault::Late(_) => Some(Down::Silent),
        Fault::Erred(_) if before.is_none() => Some(Down::Once),
        Fault::Erred(_) | Fault::Unreachable(_) => Some(Down::Failing),
        Fault::NoKey | Fault::Unverified => None,
    };
    complain(cache, remote, &fault, if now.is_some_and(Down::rests) { Sequel::Rests } else { Sequel::None });
    now.and_then(|now| cache.store.write(|store| store.set_note(Note::RemoteDown(&identity), &now)));
    None
}

pub fn takes_uploads(cache: &Cache, remote: &Remote) -> bool {
    let refused = recall::<bool>(cache, Note::RemoteRefusesWrites(&remote.identity()));
    !refused.is_some_and(|(age, rests)| rests && age < REST) && !is_resting(cache, remote)
}

pub fn upload_failed(cache: &Cache, remote: &Remote, fault: &Fault) {
    let identity = remote.identity();
    let note = Note::RemoteRefusesWrites(&identity);
    let rests = matches!(fault, Fault::Late(_)) || recall::<bool>(cache, note).is_some_and(|(age, _)| age < 2 * REST);
    complain(cache, remote, fault, if rests { Sequel::UploadsRest } else { Sequel::None });
    cache.store.write(|store| store.set_note(note, &rests));
}

/// Deletes `key` now, or as soon as a later call can.
pub fn delete(cache: &Cache, remote: &Remote, key: &Digest) {
    let Err(fault) = remote.delete(key) else { return };
    if matches!(fault, Fault::NoKey) {
        return complain(cache, remote, &fault, Sequel::None);
    }
    complain(cache, remote, &fault, Sequel::DeletionWaits);
    postpone(cache, remote, &fault, |waiting| waiting.add(key));
}

pub fn delete_later(cache: &Cache, remote: &Remote, key: &Digest) {
    cache
        .store
        .write(|store| store.change_note(Note::RemoteDeletions(&remote.identity()), |it: &mut Deletions| it.add(key)));
}

fn postpone(cache: &Cache, remote: &Remote, fault: &Fault, change: impl Fn(&mut Deletions)) {
    let identity = remote.identity();
    cache.store.write(|store| {
        if matches!(fault, Fault::Late(_)) {
            store.set_note(Note::RemoteDown(&identity), &Down::Silent)?;
        }
        store.change_note(Note::RemoteDeletions(&identity), &change)
    });
}

/// A call that is about to run its command always tries. A hit does so at growing intervals.
pub fn deliver_deletions(cache: &Cache, remote: &Remote, is_in_a_hurry: bool) {
    let identity = remote.identity();
    let note = Note::RemoteDeletions(&identity);
    let Some((age, waiting)) = recall::<Deletions>(cache, note).filter(|(_, waiting)| !waiting.keys.is_empty()) else {
        return;
    };
    let pause = Duration::from_secs((1 << waiting.failed_attempts.min(6)) - 1);
    if (is_in_a_hurry && age < pause) || !cache.store.is_writable() || down(cache, remote) == Some(Down::Silent) {
        return;
    }
    let mut delivered = BTreeSet::new();
    let result =
        waiting.keys.iter().try_for_each(|key| remote.delete(&Digest(*key)).map(|()| delivered.extend([*key])));
    let change = |waiting: &mut Deletions| {
        waiting.keys.retain(|key| !delivered.contains(key));
        waiting.failed_attempts = if result.is_ok() { 0 } else { waiting.failed_attempts.saturating_add(1) };
    };
    match &result {
        Ok(()) => drop(cache.store.write(|store| store.change_note(note, change))),
        Err(fault) => postpone(cache, remote, fault, change),
    }
}
