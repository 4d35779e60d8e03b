//! The local store: one SQLite file, and a few small files beside it.

mod entries;
mod events;
mod failures;
mod flight;
mod hide;
mod journal;
mod memo;
mod notes;
mod open;
mod parsed;
mod prune;
mod schema;
mod seal;
mod withdrawn;

use std::cell::{Cell, RefCell};
use std::ffi::OsString;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use rusqlite::{Connection, ErrorCode, Transaction, TransactionBehavior};

pub use entries::{EntryId, Filter, Label, Stored};
pub use events::{Counts, Tally, journal_limit};
pub use failures::Failure;
pub use flight::{Flight, Flights};
pub use hide::hide_from_git;
pub use journal::{Decision, Event, Journal};
pub use notes::Note;
pub use open::Access;
pub use parsed::ParsedConfig;
pub use prune::Pruned;

pub struct Store {
    db: Connection,
    path: PathBuf,
    /// In bytes.
    cap: u64,
    /// Another program has kept a lock for long, so this process does not wait for it again.
    gave_up: Cell<bool>,
    withdrawn: RefCell<withdrawn::Withdrawn>,
}

#[derive(Clone, Debug)]
pub enum Trouble {
    Absent,
    NewerSchema(i64),
    Foreign,
    Corrupt(String),
    Locked,
    Other(String),
}

pub type Result<T> = std::result::Result<T, Trouble>;

impl From<rusqlite::Error> for Trouble {
    fn from(error: rusqlite::Error) -> Self {
        use rusqlite::Error::{FromSqlConversionFailure, InvalidColumnType, Utf8Error};
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => Self::Corrupt(error.to_string()),
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Self::Locked,
            // The statements are fixed, so one that does not compile has lost its table.
            Some(ErrorCode::Unknown) => Self::Corrupt(error.to_string()),
            _ if matches!(
                error,
                rusqlite::Error::SqlInputError { .. }
                    | InvalidColumnType(..)
                    | FromSqlConversionFailure(..)
                    | Utf8Error(..)
            ) =>
            {
                Self::Corrupt(error.to_string().lines().next().unwrap_or_default().into())
            }
            _ => Self::Other(error.to_string()),
        }
    }
}

impl From<io::Error> for Trouble {
    fn from(error: io::Error) -> Self {
        Self::Other(error.to_string())
    }
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Absent => f.write_str("does not exist yet"),
            Self::NewerSchema(version) => {
                write!(f, "has the newer schema {version} and is left untouched; upgrade ralph-cache")
            }
            Self::Foreign => f.write_str("is some other file and is left untouched; choose another CACHE_DB"),
            Self::Corrupt(cause) => write!(f, "is corrupt ({cause})"),
            Self::Locked => f.write_str("is locked by another program"),
            Self::Other(cause) => write!(f, "cannot be used: {cause}"),
        }
    }
}

impl std::error::Error for Trouble {}

impl Store {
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

    fn write<T>(&self, work: impl FnOnce(&Transaction) -> Result<T>) -> Result<T> {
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
    fn patiently<T>(&self, mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
        let mut patience = open::Patience::new(&self.path);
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
}

/// The file beside the store whose name ends in `suffix`.
fn beside(store: &Path, suffix: &str) -> PathBuf {
    let mut name = OsString::from(store);
    name.push(suffix);
    name.into()
}

fn starts_with_or_is_empty(file: &File, mark: [u8; 2]) -> bool {
    let mut start = mark;
    file.read_at(&mut start, 0).is_ok() && start == mark
}
