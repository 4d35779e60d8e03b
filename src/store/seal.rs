//! How values are kept in blobs: with a checksum, and masked.
//!
//! The store usually lies inside the project. Were arguments and output kept as plain text, a
//! verifier such as `! grep -r TODO .` would find its own words there. The mask hides nothing else.

use std::io::{self, Read};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::digest::{Hasher, Short, encode};

/// More bytes than the fields take that any type has gained since schema 1.
const GROWTH: usize = 32;
const MASK: u8 = 0xA5;

pub fn mask(bytes: &mut [u8]) {
    bytes.iter_mut().for_each(|byte| *byte ^= MASK);
}

/// Masks, or unmasks, what is read through it.
pub struct Masked<R>(pub R);

impl<R: Read> Read for Masked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| mask(&mut buffer[..count]))
    }
}

fn checksum(context: &[u8], bytes: &[u8]) -> Short {
    let mut hasher = Hasher::default();
    hasher.update(context);
    hasher.update(bytes);
    hasher.finish().short()
}

/// `context` says where the value belongs, so that it is worthless anywhere else.
pub fn seal(context: &[u8], value: &impl Serialize) -> Vec<u8> {
    let mut bytes = encode(value);
    mask(&mut bytes);
    let checksum = checksum(context, &bytes);
    bytes.extend(checksum.0);
    bytes
}

pub fn unseal<T: DeserializeOwned>(context: &[u8], sealed: &[u8]) -> Option<T> {
    let (bytes, sum) = sealed.split_last_chunk()?;
    let mut bytes = (checksum(context, bytes) == Short(*sum)).then(|| Vec::with_capacity(bytes.len() + GROWTH)).map(
        |mut copy| {
            copy.extend(bytes);
            copy
        },
    )?;
    mask(&mut bytes);
    // A stored type grows only at its end, by fields that read as "none" from zeros.
    bytes.extend([0; GROWTH]);
    postcard::from_bytes(&bytes).ok()
}

/// The value in a column, if that is a blob and its checksum holds.
pub fn column<T: DeserializeOwned>(row: &rusqlite::Row, index: usize, context: &[u8]) -> Option<T> {
    unseal(context, row.get_ref(index).ok()?.as_blob().ok()?)
}
