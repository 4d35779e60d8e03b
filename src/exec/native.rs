//! The few calls into C that other modules need and that no crate wraps.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::ptr;
use std::sync::Once;

use libc::{c_int, c_short};
use rusqlite::ffi;

/// A statically linked glibc has these two sources of host names built in. Any other that
/// `nsswitch.conf` lists is a shared library, which is only safe to load into the glibc it came with.
pub fn resolve_names_without_modules() {
    #[cfg(linked_statically)]
    {
        unsafe extern "C" {
            fn __nss_configure_lookup(database: *const libc::c_char, services: *const libc::c_char) -> libc::c_int;
        }
        // SAFETY: both arguments are C strings, and no lookup has begun.
        unsafe { __nss_configure_lookup(c"hosts".as_ptr(), c"files dns".as_ptr()) };
    }
}

/// Gets the heap that a hit needs in one call, rather than in a fault for each page.
pub fn prepare_heap() {
    #[cfg(target_os = "linux")]
    {
        const PAGE: usize = 4096;
        let mut room = Vec::<u8>::with_capacity(20 * PAGE);
        let start = room.as_mut_ptr().map_addr(|address| address.next_multiple_of(PAGE));
        // SAFETY: the range lies in `room`, and this advice changes no byte of it.
        unsafe { libc::madvise(start.cast(), room.capacity() - PAGE, libc::MADV_POPULATE_WRITE) };
    }
}

/// SQLite sets up pools of memory that suit a long-lived connection. Touching their pages costs a
/// hit more than its one query does.
pub fn configure_sqlite() {
    static ONCE: Once = Once::new();
    // SAFETY: each option gets the arguments that it documents, before SQLite's first use.
    ONCE.call_once(|| unsafe {
        ffi::sqlite3_config(ffi::SQLITE_CONFIG_LOOKASIDE, 0 as c_int, 0 as c_int);
        ffi::sqlite3_config(ffi::SQLITE_CONFIG_PAGECACHE, ptr::null_mut::<u8>(), 0 as c_int, 0 as c_int);
        ffi::sqlite3_config(ffi::SQLITE_CONFIG_MEMSTATUS, 0 as c_int);
    });
}

/// One byte of a file, as a POSIX record lock.
#[derive(Clone, Copy)]
pub struct ByteLock<'a>(pub &'a File, pub i64);

impl ByteLock<'_> {
    pub fn try_take(self) -> bool {
        self.control(libc::F_SETLK, libc::F_WRLCK as _).is_some()
    }

    pub fn release(self) {
        self.control(libc::F_SETLK, libc::F_UNLCK as _);
    }

    /// Never this process.
    pub fn holder(self) -> Option<i32> {
        let lock = self.control(libc::F_GETLK, libc::F_WRLCK as _)?;
        (lock.l_type != libc::F_UNLCK as c_short).then_some(lock.l_pid)
    }

    fn control(self, command: c_int, kind: c_short) -> Option<libc::flock> {
        let mut lock = libc::flock { l_type: kind, l_whence: libc::SEEK_SET as _, l_start: self.1, l_len: 1, l_pid: 0 };
        // SAFETY: both commands take a `flock`, which lives through the call.
        (unsafe { libc::fcntl(self.0.as_raw_fd(), command, &raw mut lock) } == 0).then_some(lock)
    }
}
