//! The flags that stand for settings, as typed. `Settings` checks them along with the variables.

use std::ffi::OsString;

use clap::Args;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Settings")]
pub struct Flags {
    /// off (default), record or use [env: CACHE_MODE]
    #[arg(long, value_name = "MODE")]
    pub cache_mode: Option<OsString>,
    /// Active scopes, from verify,read,llm_ro (default: verify,read) [env: CACHE_SCOPE]
    #[arg(long, value_name = "LIST")]
    pub cache_scope: Option<OsString>,
    /// Run without lookup or store; a failure drops stored passes [env: RALPH_CACHE_FORCE_FRESH]
    #[arg(long, visible_alias = "force-no-cache")]
    pub force_fresh: bool,
    /// Deprecated: use --cache-mode use
    #[arg(long)]
    pub cache_skip: bool,
    /// The loop's phase, such as BUILD or REPORT [env: RALPH_PHASE, RALPH_MODE]
    #[arg(long, value_name = "PHASE")]
    pub phase: Vec<OsString>,
    /// Namespace: agents never see each other's entries [env: AGENT_NAME]
    #[arg(long, value_name = "NAME")]
    pub agent: Option<OsString>,
    /// Use declared and inferred inputs only [env: RALPH_CACHE_NO_OBSERVE]
    #[arg(long)]
    pub no_observe: bool,
    /// Oldest entry to accept, such as 15m [env: RALPH_CACHE_TTL]
    #[arg(long, value_name = "DURATION")]
    pub ttl: Option<OsString>,
    /// redis://, rediss:// or s3:// URL to share passes through [env: RALPH_CACHE_REMOTE]
    #[arg(long, value_name = "URL")]
    pub remote: Option<OsString>,
    /// Print one line for each decision [env: RALPH_CACHE_VERBOSE]
    #[arg(short, long)]
    pub verbose: bool,
    /// Print no warnings [env: RALPH_CACHE_QUIET]
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    pub paths: PathFlags,
}

#[derive(Args, Clone, Debug, Default)]
pub struct PathFlags {
    /// The store (default: artifacts/rollflow_cache/cache.sqlite) [env: CACHE_DB]
    #[arg(long, value_name = "FILE")]
    pub cache_db: Option<OsString>,
    /// The config (default: artifacts/rollflow_cache/config.yml) [env: CACHE_CONFIG]
    #[arg(long, value_name = "FILE")]
    pub config: Option<OsString>,
}

impl From<PathFlags> for Flags {
    fn from(paths: PathFlags) -> Self {
        Self { paths, ..Self::default() }
    }
}
