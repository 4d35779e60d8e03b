//! Becoming a command.

use std::ffi::{CString, OsString};
use std::os::unix::ffi::OsStrExt;
use std::{env, io};

use super::program::find;
use super::shims;
use crate::tools::{Command, Trait};

/// Becomes the command, and returns only if that fails. Unlike `Command::exec`, it leaves the
/// disposition of SIGPIPE alone.
pub fn replace(argv: &[OsString]) -> io::Error {
    let (Some(name), shimmed) = (argv.first(), shims::for_uncached(argv)) else {
        return io::ErrorKind::NotFound.into();
    };
    let (mut program, mut argv) = (name.clone(), argv.to_vec());
    if !shimmed.is_empty()
        && let Some(found) = find(name)
    {
        program = found.path.into();
        // A program may search `PATH` for its own name, to find the rest of its installation.
        if !Command::new(&argv).is(Trait::Relocatable) {
            argv[0].clone_from(&program);
        }
        // SAFETY: any other thread only waits for work, and the process is about to be replaced.
        shimmed.iter().for_each(|(name, value)| unsafe { env::set_var(name, value) });
    }
    let words: Vec<_> =
        [&program].into_iter().chain(&argv).map_while(|word| CString::new(word.as_bytes()).ok()).collect();
    if words.len() != argv.len() + 1 {
        return io::ErrorKind::NotFound.into();
    }
    let pointers: Vec<_> = words.iter().map(|word| word.as_ptr()).chain([std::ptr::null()]).collect();
    // SAFETY: `pointers` is a null-terminated array of strings that `words` keeps alive.
    unsafe { libc::execvp(pointers[0], pointers[1..].as_ptr()) };
    io::Error::last_os_error()
}
