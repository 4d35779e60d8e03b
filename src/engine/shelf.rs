//! The store as the engine uses it: whatever goes wrong there costs time, and one warning.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::voice::Voice;
use crate::digest::Digest;
use crate::inputs::{DigestMemo, Stat};
use crate::store::{self, Access, Store, Trouble};

/// All threads share one connection: closing any descriptor of a file drops the process's locks on it.
pub struct Shelf {
    pub path: PathBuf,
    cap: u64,
    access: Access,
    voice: Voice,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// `None` until it is first needed.
    store: Option<store::Result<Store>>,
    inode: Option<u64>,
    rebuilt: bool,
    warned: bool,
}

impl Shelf {
    pub fn new(path: &Path, cap: u64, access: Access, voice: Voice) -> Self {
        Self { path: path.to_owned(), cap, access, voice, state: Mutex::default() }
    }

    /// For subcommands whose whole job is the store: trouble is theirs to report.
    pub fn attempt<T>(&self, mut work: impl FnMut(&Store) -> store::Result<T>) -> store::Result<T> {
        let (mut state, mut reopened) = (self.lock(), false);
        loop {
            match self.opened(&mut state).and_then(&mut work) {
                // A connection that saw the file before another process made the tables can miss them.
                Err(Trouble::Corrupt(_)) if !reopened => (state.store, reopened) = (None, true),
                Err(trouble @ Trouble::Corrupt(_)) if self.access != Access::Inspect && !state.rebuilt => {
                    (state.store, state.rebuilt) = (None, true);
                    Store::set_aside(&self.path, state.inode).or_else(|error| match error.kind() {
                        std::io::ErrorKind::NotFound => Ok(()),
                        _ => Err(trouble.clone()),
                    })?;
                    let path = self.path.display();
                    self.voice
                        .warn(format_args!("the store {path} {trouble}; moved it to {path}.corrupt and rebuilt it"));
                    state.store = Some(Store::open(&self.path, self.cap, Access::Create));
                    state.inode = Store::inode(&self.path);
                }
                result => return result,
            }
        }
    }

    pub fn read<T>(&self, mut work: impl FnMut(&Store) -> store::Result<T>) -> Option<T> {
        match self.attempt(&mut work) {
            Err(Trouble::Locked) => {
                self.complain(&Trouble::Locked);
                let mut state = self.lock();
                let unlocked = Store::past_the_lock(&self.path, self.cap).ok()?;
                let result = work(&unlocked).ok()?;
                // What looks corrupt from here on may just be half written.
                (state.store, state.rebuilt) = (Some(Ok(unlocked)), true);
                Some(result)
            }
            result => result.inspect_err(|trouble| self.complain(trouble)).ok(),
        }
    }

    /// Does nothing for `explain`.
    pub fn write<T>(&self, work: impl FnMut(&Store) -> store::Result<T>) -> Option<T> {
        self.is_writable().then(|| self.attempt(work).inspect_err(|trouble| self.complain(trouble)).ok())?
    }

    pub fn is_writable(&self) -> bool {
        self.access != Access::Inspect
    }

    /// Whether a run could use it. For `explain`, that includes a store that it would build.
    pub fn is_usable(&self) -> bool {
        match self.attempt(|_| Ok(())) {
            Ok(()) | Err(Trouble::Absent) => true,
            Err(trouble) => {
                self.complain(&trouble);
                !self.is_writable() && matches!(trouble, Trouble::Corrupt(_))
            }
        }
    }

    pub fn is_open(&self) -> bool {
        matches!(self.lock().store, Some(Ok(_)))
    }

    /// Whether all has gone well so far.
    pub fn is_sound(&self) -> bool {
        !self.lock().warned
    }

    /// Lets go of a store that was deleted or replaced meanwhile, and catches up with one that was not.
    pub fn refresh(&self) {
        let mut state = self.lock();
        if state.inode != Store::inode(&self.path) {
            state.store = None;
        }
        state.store.iter().flatten().for_each(Store::catch_up);
    }

    pub fn complain(&self, trouble: &Trouble) {
        if !matches!(trouble, Trouble::Absent) && !std::mem::replace(&mut self.lock().warned, true) {
            self.voice.warn(format_args!("the store {} {trouble}", self.path.display()));
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn opened<'s>(&self, state: &'s mut State) -> store::Result<&'s Store> {
        let store = state.store.get_or_insert_with(|| {
            let before = Store::inode(&self.path);
            let store = Store::open(&self.path, self.cap, self.access);
            state.inode = before.or_else(|| Store::inode(&self.path));
            store
        });
        store.as_ref().map_err(Trouble::clone)
    }
}

impl DigestMemo for Shelf {
    fn recall(&self, stat: &Stat) -> Option<Digest> {
        self.opened(&mut self.lock()).ok()?.recall(stat)
    }
}
