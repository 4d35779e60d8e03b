//! The flags that describe a command rather than the cache, and those of a batch.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::Path;

use clap::Args;

use crate::base::{pattern, text};
use crate::policy::Declared;
use crate::settings::{self, Invalid, Origin};

#[derive(Args, Default)]
#[command(next_help_heading = "About the command")]
pub struct CallFlags {
    /// Its scope, where inference is wrong: verify, read or llm_ro
    #[arg(long, value_name = "SCOPE")]
    scope: Option<OsString>,
    /// Files whose content is an input
    #[arg(long, value_name = "GLOB")]
    input: Vec<OsString>,
    /// Files whose mtime is an input
    #[arg(long, value_name = "GLOB")]
    input_mtime: Vec<OsString>,
    /// A path whose existence is an input
    #[arg(long, value_name = "PATH")]
    input_exists: Vec<OsString>,
    /// Files that it makes. A hit needs them to be as it left them
    #[arg(long, value_name = "GLOB")]
    output: Vec<OsString>,
    /// A variable that counts even if it describes the caller or is ignored
    #[arg(long, value_name = "NAME")]
    env: Vec<OsString>,
    /// Read standard input first, key on it, and feed it to the command
    #[arg(long)]
    stdin: bool,
    /// Store a pass even if the command used the network
    #[arg(long)]
    allow_network: bool,
    /// For llm_ro: the model, where the command line does not show it
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
    /// For llm_ro: the prompt, where the command line does not show it
    #[arg(long, value_name = "FILE")]
    prompt_file: Option<OsString>,
}

impl CallFlags {
    pub fn declared(self) -> Result<Declared, Invalid> {
        let invalid =
            |flag, value: &OsString, valid| Invalid { origin: Origin::Flag(flag), value: text::lossy(value), valid };
        for (flag, globs) in
            [("--input", &self.input), ("--input-mtime", &self.input_mtime), ("--output", &self.output)]
        {
            for glob in globs.iter().filter(|glob| !Path::new(glob).exists()) {
                let checked = if glob.is_empty() { Err("it is empty".into()) } else { pattern::validate(glob) };
                checked.map_err(|cause| invalid(flag, glob, format!("a path or a glob ({cause})")))?;
            }
        }
        if let Some(name) = self.env.iter().find(|name| name.is_empty() || text::contains(name, "=")) {
            return Err(invalid("--env", name, "the name of a variable".into()));
        }
        let declared = Declared {
            scope: settings::parse(settings::flag("--scope", self.scope.as_ref()))?.map(|scope| scope.value),
            model: self.model,
            prompt_file: self.prompt_file,
            contents: self.input,
            mtimes: self.input_mtime,
            existences: self.input_exists,
            variables: self.env,
            stdin: self.stdin,
            allow_network: self.allow_network,
            outputs: self.output,
        };
        Ok(declared.sorted())
    }
}

#[derive(Args)]
pub struct Jobs {
    /// How many commands to run at once (default: the number of cores)
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
}

impl Jobs {
    /// Counting the cores reads several files, so it waits until something is to be run.
    pub fn count(&self) -> usize {
        self.jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
    }
}
