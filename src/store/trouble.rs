//! What can go wrong with a store.

use std::io;

use rusqlite::ErrorCode;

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
