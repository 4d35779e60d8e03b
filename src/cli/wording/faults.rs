//! The words for trouble with the store and with the remote.

use std::fmt;

use crate::remote::Fault;
use crate::store::Trouble;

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

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NoKey => f.write_str("is not used: RALPH_CACHE_REMOTE_KEY is not set"),
            Self::Unreachable(cause) | Self::Erred(cause) => write!(f, "failed: {cause}"),
            Self::Late(timeout) => write!(f, "failed: no answer within {}", humantime::format_duration(*timeout)),
            Self::Unverified => f.write_str(
                "holds an entry whose signature does not verify: it was altered, or signed with another RALPH_CACHE_REMOTE_KEY",
            ),
        }
    }
}
