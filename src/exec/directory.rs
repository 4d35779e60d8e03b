//! Changing the working directory for the commands that follow.

use std::path::Path;
use std::{env, fs, io};

use crate::tools::callers::WORKING_DIR;

/// As a shell's `cd` does, it keeps `PWD` true. Call it only between commands.
pub fn enter(dir: &Path) -> io::Result<()> {
    env::set_current_dir(dir)?;
    let here = env::current_dir()?;
    if env::var_os(WORKING_DIR).and_then(|it| fs::canonicalize(it).ok()).as_ref() != Some(&here) {
        // SAFETY: between commands, no other thread reads the environment.
        unsafe { env::set_var(WORKING_DIR, here) };
    }
    Ok(())
}
