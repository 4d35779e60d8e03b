//! An open store: its transactions, its patience with locks, and its notes.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};
use std::{fs, thread};

use rusqlite::{Connection, Transaction, TransactionBehavior};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::notes::Note;
use super::trouble::{Result, Trouble};
use super::withdrawn::Withdrawn;
use crate::base::clock::Timestamp;

pub struct Store {
    pub(super) db: Connection,
    pub(super) path: PathBuf,
    /// In bytes.
    pub(super) cap: u64,
    /// Another program has kept a lock for long, so this process does not wait for it again.
    pub(super) gave_up: Cell<bool>,
    pub(super) withdrawn: RefCell<Withdrawn>,
}

impl Store {
    pub(super) fn connect(path: &Path, db: Connection, cap: u64) -> Result<Self> {
        db.busy_timeout(Duration::ZERO)?;
        Ok(Self {
            db,
            path: path.to_owned(),
            cap,
            gave_up: Cell::new(false),
            withdrawn: Withdrawn::of_store(path).into(),
        })
    }

    /// Lets the reads that follow share one lock, until `end_reads` or a write. Writers wait meanwhile.
    pub fn begin_reads(&self) -> Result<()> {
        // Most pages are read once, and reusing a buffer costs less than faulting in a new one.
        self.patiently(|| Ok(self.db.execute_batch("PRAGMA cache_size = 48; BEGIN")?))
    }

    pub fn end_reads(&self) -> Result<()> {
        Ok(if self.db.is_autocommit() { Ok(()) } else { self.db.execute_batch("ROLLBACK") }?)
    }

    /// Learns which passes other processes have disproved since, and could not drop.
    pub fn catch_up(&self) {
        self.withdrawn.borrow_mut().catch_up();
    }

    pub(super) fn write<T>(&self, work: impl FnOnce(&Transaction) -> Result<T>) -> Result<T> {
        self.end_reads()?;
        // A pragma reads the schema, so it too can meet a lock.
        self.patiently(|| Ok(self.db.execute_batch("PRAGMA synchronous = OFF; PRAGMA cache_size = -2000")?))?;
        let transaction =
            self.patiently(|| Ok(Transaction::new_unchecked(&self.db, TransactionBehavior::Immediate)?))?;
        self.withdrawn.borrow().apply(&transaction)?;
        let result = work(&transaction)?;
        self.patiently(|| Ok(transaction.execute_batch("COMMIT")?))?;
        self.withdrawn.borrow_mut().forget();
        Ok(result)
    }

    /// Retries on a lock for as long as its holders are seen to get work done.
    pub(super) fn patiently<T>(&self, mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
        let mut patience = Patience::new(&self.path);
        loop {
            match attempt() {
                Err(Trouble::Locked) if !self.gave_up.get() && patience.wait() => {}
                result => {
                    self.gave_up.set(self.gave_up.get() || matches!(result, Err(Trouble::Locked)));
                    return result;
                }
            }
        }
    }

    /// When the note was made, and what it holds.
    pub fn note<T: DeserializeOwned>(&self, note: Note) -> Result<Option<(Timestamp, T)>> {
        self.patiently(|| note.get(&self.db))
    }

    pub fn set_note(&self, note: Note, value: &impl Serialize) -> Result<()> {
        self.write(|db| note.set(db, value))
    }

    pub fn set_notes<'a, T: Serialize>(&self, mut notes: impl Iterator<Item = (Note<'a>, T)>) -> Result<()> {
        self.write(|db| notes.try_for_each(|(note, value)| note.set(db, &value)))
    }

    /// In one transaction, so that no other process's change is lost.
    pub fn change_note<T: Default + Serialize + DeserializeOwned>(
        &self,
        note: Note,
        change: impl FnOnce(&mut T),
    ) -> Result<()> {
        self.write(|db| {
            let mut value = note.get(db)?.map(|(_, value)| value).unwrap_or_default();
            change(&mut value);
            note.set(db, &value)
        })
    }

    pub fn drop_note(&self, note: Note) -> Result<()> {
        self.write(|db| Ok(db.execute("DELETE FROM notes WHERE subject = ?1", [note.id()]).map(drop)?))
    }
}

/// Waits for a lock. Many writers in turn keep the file changing; one program that sits on it does not.
struct Patience<'a> {
    store: &'a Path,
    waiting: Option<(Instant, Instant, Option<SystemTime>)>,
}

impl<'a> Patience<'a> {
    const WITHOUT_PROGRESS: Duration = Duration::from_secs(2);
    const IN_ALL: Duration = Duration::from_secs(30);

    fn new(store: &'a Path) -> Self {
        Self { store, waiting: None }
    }

    /// Returns whether to try again.
    fn wait(&mut self) -> bool {
        let modified = fs::metadata(self.store).and_then(|meta| meta.modified()).ok();
        let (start, progress, seen) = self.waiting.get_or_insert((Instant::now(), Instant::now(), modified));
        if *seen != modified {
            (*progress, *seen) = (Instant::now(), modified);
        }
        let longest = (start.elapsed().as_micros() as u64 / 2).clamp(200, 20_000);
        thread::sleep(Duration::from_micros(fastrand::u64(100..=longest)));
        progress.elapsed() < Self::WITHOUT_PROGRESS && start.elapsed() < Self::IN_ALL
    }
}
