//! Digests by stat signature, so that an unchanged file is hashed once for all entries.

use rusqlite::params;

use super::connection::Store;
use super::seal;
use super::trouble::Result;
use crate::base::clock::Timestamp;
use crate::base::digest::{Digest, Tag, encode};
use crate::inputs::Stat;

fn file(stat: &Stat) -> i64 {
    i64::from_le_bytes(Tag::of(&(stat.device, stat.inode)).0)
}

/// A row that was made with another hash function then reads as absent.
fn context(stat: &Stat) -> Vec<u8> {
    encode(&(stat, "blake3"))
}

pub struct Digests<'a>(pub &'a Store);

impl Digests<'_> {
    /// The signature is part of the checksum, so a changed file finds nothing.
    pub fn recall(&self, stat: &Stat) -> Option<Digest> {
        let mut query = self.0.db.prepare_cached("SELECT digest FROM digests WHERE file = ?1").ok()?;
        query.query_row([file(stat)], |row| Ok(seal::column(row, 0, &context(stat)))).ok()?
    }

    /// Not worth waiting for: it gives up at once on a lock.
    pub fn remember(&self, digests: &[(Stat, Digest)]) -> Result<()> {
        let gave_up = self.0.gave_up.replace(true);
        let result = self.0.write(|db| {
            let mut insert = db.prepare_cached("INSERT OR REPLACE INTO digests VALUES (?1, ?2, ?3)")?;
            let now = Timestamp::now().0;
            for (stat, digest) in digests {
                insert.execute(params![file(stat), now, seal::seal(&context(stat), digest)])?;
            }
            Ok(())
        });
        self.0.gave_up.set(gave_up);
        result
    }
}
