//! What a runner is doing, where that is no test file's work.

/// What the runner is doing, outside any one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Phase {
    /// Its config, its plugins and the global set-up.
    Setup,
    /// Looking for test files, which it does anew each time.
    Search,
    /// The same, while the set-up may still be at work.
    Seek,
    /// Resolving and compiling modules for the files.
    Serve,
    /// The project's own resolver, whose answer need not be the module that it has found.
    Resolve,
    /// Reading the whole program, to check the types of a part.
    Types,
    /// Reporting and tearing down, which it does anew each time.
    After,
}

impl Phase {
    pub fn of(label: &str) -> Self {
        match label {
            "" | "setup" => Self::Setup,
            "search" => Self::Search,
            "seek" => Self::Seek,
            "resolve" => Self::Resolve,
            "types" => Self::Types,
            "after" => Self::After,
            _ => Self::Serve,
        }
    }
}
