//! Digests, and the unambiguous encoding that keys are made of.

use std::fmt;
use std::io::{self, Read};

use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Digest(pub [u8; 32]);

/// Half a digest, for values that are compared and never looked up by an outsider.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Short(pub [u8; 16]);

impl Digest {
    pub fn of_bytes(bytes: &[u8]) -> Self {
        let mut hasher = Hasher::default();
        hasher.update(bytes);
        hasher.finish()
    }

    /// Postcard prefixes every sequence with its length, so no two values of a type encode alike.
    pub fn of(value: &impl Serialize) -> Self {
        Self::of_bytes(&encode(value))
    }

    pub fn of_reader(mut reader: impl Read) -> io::Result<Self> {
        let mut hasher = Hasher::default();
        io::copy(&mut reader, &mut hasher)?;
        Ok(hasher.finish())
    }

    /// BLAKE3, which is many times faster than SHA-256 on a CPU that has no instructions for that.
    // Its buffer of 64 KiB would be in the frame of callers that hash nothing.
    #[inline(never)]
    pub fn of_file(file: impl Read) -> io::Result<Self> {
        Ok(Self(blake3::Hasher::new().update_reader(file)?.finalize().into()))
    }

    /// The same as `of_file` gives for a file of these bytes.
    pub fn of_content(bytes: &[u8]) -> Self {
        Self(blake3::hash(bytes).into())
    }

    pub fn short(&self) -> Short {
        Short(std::array::from_fn(|index| self.0[index]))
    }
}

impl Short {
    pub fn of(value: &impl Serialize) -> Self {
        Digest::of(value).short()
    }

    pub fn of_bytes(bytes: &[u8]) -> Self {
        Digest::of_bytes(bytes).short()
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

impl fmt::Display for Short {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

#[derive(Clone, Default)]
pub struct Hasher(Sha256);

impl Hasher {
    pub fn update(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    pub fn finish(self) -> Digest {
        Digest(self.0.finalize().into())
    }
}

impl io::Write for Hasher {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data of known length always encodes")
}

/// Serde for a path or an `OsString` as one run of bytes, UTF-8 or not.
pub mod os_bytes {
    use std::ffi::{OsStr, OsString};
    use std::os::unix::ffi::OsStrExt;

    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(value: &impl AsRef<OsStr>, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_bytes(value.as_ref().as_bytes())
    }

    pub fn deserialize<'de, T: From<OsString>, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
        <&[u8]>::deserialize(from).map(|bytes| OsStr::from_bytes(bytes).to_owned().into())
    }
}

/// Eight bytes of a hash, for telling whether a value has changed by accident.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Tag(pub [u8; 8]);

impl Tag {
    pub fn of(value: &impl Serialize) -> Self {
        let digest = Digest::of(value);
        Self(std::array::from_fn(|index| digest.0[index]))
    }
}

#[cfg(test)]
mod tests {
    /// The example of FIPS 180.
    #[test]
    fn a_digest_is_sha_256() {
        let digest = super::Digest::of_bytes(b"abc").to_string();
        assert_eq!(digest, "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
    }
}
