//! The entry point. It is C's `main`, because Rust's own would ignore SIGPIPE and reopen closed
//! streams, and the wrapped command must inherit both as the caller left them.
#![no_main]

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;

#[allow(unsafe_code)]
#[unsafe(no_mangle)]
extern "C" fn main(argc: c_int, argv: *const *const c_char) -> c_int {
    // SAFETY: the C runtime passes `argc` pointers to strings that live as long as the process.
    let arg = |index| unsafe { CStr::from_ptr(*argv.add(index)) };
    let args = (0..argc as usize).map(|index| OsStr::from_bytes(arg(index).to_bytes()).to_owned());
    ralph_cache::cli::main(args.collect())
}
