//! Digests by stat signature, so that an unchanged file is hashed once for all entries.

use rusqlite::params;

use super::{Result, Store, seal};
use crate::clock::Timestamp;
use crate::digest::{Digest, Tag, encode};
use crate::inputs::Stat;

fn file(stat: &Stat) -> i64 {
    i64::from_le_bytes(Tag::of(&(stat.device, stat.inode)).0)
}

impl Store {
    /// The signature is part of the checksum, so a changed file finds nothing.
    pub fn recall(&self, stat: &Stat) -> Option<Digest> {
        let mut query = self.db.prepare_cached("SELECT digest FROM digests WHERE file = ?1").ok()?;
        query.query_row([file(stat)], |row| Ok(seal::column(row, 0, &encode(stat)))).ok()?
    }

    /// Not worth waiting for: it gives up at once on a lock.
    pub fn remember(&self, digests: &[(Stat, Digest)]) -> Result<()> {
        let gave_up = self.gave_up.replace(true);
        let result = self.write(|db| {
            let mut insert = db.prepare_cached("INSERT OR REPLACE INTO digests VALUES (?1, ?2, ?3)")?;
            let now = Timestamp::now().0;
            for (stat, digest) in digests {
                insert.execute(params![file(stat), now, seal::seal(&encode(stat), digest)])?;
            }
            Ok(())
        });
        self.gave_up.set(gave_up);
        result
    }
}
