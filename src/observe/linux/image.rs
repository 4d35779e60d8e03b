//! The file that the kernel loads along with an executable.

use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

const PT_INTERP: u64 = 3;

/// A script's `#!` interpreter, or a 64-bit ELF file's loader.
pub fn interpreter(executable: &Path) -> Option<PathBuf> {
    let file = File::open(executable).ok()?;
    let read = |offset: u64, length: u64| {
        let mut bytes = vec![0; length.min(1 << 16) as usize];
        let count = file.read_at(&mut bytes, offset).ok()?;
        bytes.truncate(count);
        Some(bytes)
    };
    let first_word = |text: &[u8], ends: &[u8]| {
        text.split(|byte| ends.contains(byte)).find(|word| !word.is_empty()).map(|word| OsStr::from_bytes(word).into())
    };
    let head = read(0, 256)?;
    if let Some(line) = head.strip_prefix(b"#!") {
        return first_word(line.split(|&byte| byte == b'\n').next()?, b" \t\0");
    }
    if !head.starts_with(b"\x7fELF\x02\x01") {
        return None;
    }
    let (offset, size, count) = (number(&head, 32, 8)?, number(&head, 54, 2)?, number(&head, 56, 2)?);
    let table = read(offset, size * count)?;
    let header = table.chunks(size.max(1) as usize).find(|header| number(header, 0, 4) == Some(PT_INTERP))?;
    first_word(&read(number(header, 8, 8)?, number(header, 32, 8)?)?, b"\0")
}

/// Little-endian.
fn number(bytes: &[u8], at: usize, length: usize) -> Option<u64> {
    Some(bytes.get(at..at + length)?.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
}
