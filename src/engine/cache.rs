//! What all calls of one process share, and the step from a call to its key.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Once, OnceLock};
use std::time::Duration;

use super::latest::Latest;
use super::notice::{Notice, Reporter};
use super::request::{Delivery, Request};
use super::store_handle::StoreHandle;
use crate::base::digest::Digest;
use crate::base::shield::{Stage, drill};
use crate::base::text;
use crate::exec::{self, Exit, Program, Wiring, signals};
use crate::inputs::{CallerNeeds, Disk, Environment, Key, Keyer, Standing, Tie, Zones};
use crate::policy::{self, Bypass, Expansion, Method, Permit, Tracing};
use crate::remote::Remote;
use crate::settings::{Backend, Config, Mode, Scope, Settings};
use crate::store::{
    self, Access, Claim, Claims, Digests, Entries, Entry, EntryId, Failures, Label, Note, Provenance, Upkeep,
};
use crate::trace::{self, Obstacle};
use crate::{inputs, tools};

pub struct Cache {
    pub config: Config,
    pub config_path: PathBuf,
    pub zones: Zones,
    pub keyer: Keyer,
    pub store: StoreHandle,
    pub remote: Option<Remote>,
    pub reporter: Reporter,
    pub agent: String,
    /// The config's limit, or `--ttl` if that is less.
    pub max_age: Duration,
    /// Whether test files may be left out.
    pub test_files: bool,
    /// How many of an entry's differences a miss lists.
    pub detail: usize,
    claims: OnceLock<Option<Claims>>,
    hidden: Once,
    obstacle: OnceLock<Obstacle>,
    /// Rises whenever files may have changed, which outdates all that was looked at before.
    generation: AtomicU64,
    program: Latest<OsString, Option<Program>>,
    program_identity: Latest<(PathBuf, Method), Digest>,
    standing: Latest<CallerNeeds, Standing>,
}

/// A call that may use the cache.
pub struct Job {
    pub permit: Permit,
    pub expansion: Expansion,
    pub program: Program,
    pub key: Key,
    /// `None` accepts an entry whatever streams it was made with.
    pub wiring: Option<Wiring>,
}

/// What one thread has seen of the file system. Inputs that many entries share are checked once.
#[derive(Default)]
pub struct DiskView<'c>(Option<(u64, Disk<'c>)>);

impl Cache {
    pub fn open(settings: &Settings, reporter: &mut Reporter, access: Access) -> Result<Self, Bypass> {
        if settings.mode.value == Mode::Off {
            return Err(Bypass::ModeOff);
        }
        if trace::is_nested() {
            reporter.verbose = false;
            return Err(Bypass::Nested);
        }
        if !exec::streams_are_open() {
            return Err(Bypass::ClosedStream);
        }
        drill(Stage::Config);
        let site = tools::site().map_err(|_| Bypass::NoDirectory)?;
        let (config_path, mut warnings) = (settings.config_path(&site), Vec::new());
        let store = settings.store_path(&site).value;
        let config = Config::read(&config_path, &mut warnings);
        let path = site.shown(&config_path.value);
        warnings.iter().for_each(|warning| reporter.tell(Notice::ConfigWarning(path, warning)));
        let config = config.map_err(|problem| {
            reporter.tell(Notice::ConfigUnusable(path, &problem));
            Bypass::BadConfig
        })?;
        reporter.verbose |= config.verbose;
        if !config.enabled {
            return Err(Bypass::Disabled);
        }
        signals::survive_size_limit();
        let uses_s3 = settings.remote.as_ref().is_some_and(|remote| remote.backend == Backend::S3);
        let environment = Environment::current(&site, &config.env, uses_s3);
        Ok(Self {
            zones: Zones::new(&site, &config, &store),
            keyer: Keyer::new(&site, &settings.agent.value, &config, environment),
            store: StoreHandle::new(&store, config.max_bytes, access, *reporter),
            remote: settings.remote.clone().map(Remote::new),
            reporter: *reporter,
            agent: settings.agent.value.clone(),
            max_age: settings.ttl.as_ref().map_or(config.max_age, |ttl| ttl.value.min(config.max_age)),
            test_files: settings.test_files.as_ref().map_or(config.test_files, |given| given.value),
            detail: if access == Access::Inspect { 50 } else { 1 },
            config,
            config_path: config_path.value,
            claims: OnceLock::new(),
            hidden: Once::new(),
            obstacle: OnceLock::new(),
            generation: AtomicU64::new(0),
            program: Latest::default(),
            program_identity: Latest::default(),
            standing: Latest::default(),
        })
    }

    pub fn uses_s3(&self) -> bool {
        self.remote.as_ref().is_some_and(|remote| remote.settings.backend == Backend::S3)
    }

    pub fn tracing(&self) -> Tracing {
        match self.obstacle.get() {
            _ if !trace::SUPPORTED => Tracing::Unsupported,
            Some(Obstacle::Denied) => Tracing::Denied,
            Some(Obstacle::Blind) => Tracing::Blind,
            None => Tracing::Works,
        }
    }

    /// The user is told once for each store.
    pub fn stop_observing(&self, obstacle: Obstacle) {
        if self.obstacle.set(obstacle).is_ok() && !self.reporter.quiet && self.store.is_writable() {
            let told = self.store.read(|store| store.note(Note::ToldOfFallback)).flatten();
            if told.is_none_or(|(_, told): (_, Obstacle)| told != obstacle) {
                self.reporter.tell(Notice::NoTracing(obstacle));
                self.store.write(|store| store.set_note(Note::ToldOfFallback, &obstacle));
            }
        }
    }

    pub fn job(&self, settings: &Settings, request: &Request, tracing: &Tracing) -> Result<Job, Bypass> {
        let Request { call, invocation, stdin, delivery, .. } = request;
        let now = self.generation.load(SeqCst);
        let program = call.argv.first().and_then(|name| self.program.get(now, name, || exec::find(name)));
        let privileged = program.as_ref().filter(|found| found.privileged && *tracing == Tracing::Works);
        let privileged = privileged.map(|_| Tracing::Spoils("a program with privileges of its own".into()));
        let tracing = privileged.as_ref().unwrap_or(tracing);
        let is_unobserved = settings.no_observe.value || matches!(tracing, Tracing::Unsupported | Tracing::Denied);
        let expand = || inputs::expand(&invocation.commands[0], &self.config.checks, &self.zones.site);
        let expansion = is_unobserved.then(expand).unwrap_or_default();
        let permit = policy::decide(settings, &self.config, invocation, &expansion, &call.declared, tracing)?;
        let program = program.ok_or(Bypass::NotExecutable)?;
        if !self.store.is_usable() {
            return Err(Bypass::NoStore);
        }
        let asked = (program.path.clone(), permit.method());
        let identity = self.program_identity.get(now, &asked, || self.keyer.program(&program.path, permit.method()));
        let key = self.keyer.key(&permit, call, invocation, identity, stdin.keyed().and_then(Result::ok));
        let wiring = match *delivery {
            Delivery::Live => Wiring::of_caller(),
            Delivery::Held(wiring) => wiring,
        };
        Ok(Job { permit, expansion, program, key, wiring: Some(wiring) })
    }

    pub fn standing(&self, caller: &CallerNeeds) -> Standing {
        self.standing.get(self.generation.load(SeqCst), caller, || caller.standing(&self.zones.site))
    }

    pub fn disk<'c, 's>(&'c self, view: &'s mut DiskView<'c>) -> &'s mut Disk<'c> {
        let now = self.generation.load(SeqCst);
        let (generation, disk) = view.0.get_or_insert_with(|| (now, Disk::new(&self.zones, &self.store)));
        if std::mem::replace(generation, now) != now {
            disk.forget();
        }
        disk
    }

    pub fn expect_changes(&self) {
        self.generation.fetch_add(1, SeqCst);
        self.store.refresh();
    }

    /// Keeps the digests that were taken, if the store is free to take them.
    pub fn remember(&self, disk: &mut Disk) {
        if !disk.learned.is_empty() && self.store.is_writable() {
            let _ = self.store.attempt(|store| Digests(store).remember(&disk.learned));
            disk.learned.clear();
        }
    }

    /// A store that serves one checkout moves with it, and no other would gain from a pass that holds anywhere.
    pub fn tie(&self) -> Option<Tie> {
        (self.remote.is_none() && self.store.path.starts_with(&self.zones.site.root)).then_some(Tie::Root)
    }

    /// The rules that hide it may have been deleted, or the repository made after it.
    pub fn hide_store(&self) {
        self.hidden.call_once(|| store::hide_from_git(&self.store.path));
    }

    /// Claims the run, or waits for the process that has.
    pub fn claim(&self, job: &Job) -> Option<Claim<'_>> {
        let claim = self.claims.get_or_init(|| Claims::open(&self.store.path)).as_ref()?.claim(&job.key.command);
        if claim.is_none() {
            self.expect_changes();
        }
        claim
    }

    pub fn is_due_for_audit(&self, job: &Job) -> bool {
        self.config.audit_rate > 0.0 && job.permit.scope() != Scope::LlmRo && fastrand::f64() < self.config.audit_rate
    }

    pub fn insert(&self, job: &Job, request: &Request, entry: &mut Entry) -> Option<EntryId> {
        drill(Stage::Store);
        let Request { call, invocation, .. } = request;
        let named_model =
            || invocation.llm().and_then(|_| invocation.values_of("--model").chain(invocation.values_of("-m")).next());
        let model = call.declared.model.clone().or_else(named_model);
        let label = Label { tool: request.tool(), agent: &self.agent, model, same_head: job.permit.same_head() };
        let provenance = Provenance {
            call: (*call).clone(),
            cwd: self.zones.site.shown(&self.zones.site.cwd).to_owned(),
            parts: job.key.parts.clone(),
            variables: self.keyer.environment.variables(),
            outputs: call.declared.outputs.clone(),
        };
        self.store.write(|store| Entries(store).insert(&job.key, &label, &provenance, entry))
    }

    pub fn log_failure(&self, job: &Job, request: &Request, exit: Exit) {
        let command = text::command_line(&request.call.argv);
        self.store.write(|store| Failures(store).add(&job.key, request.tool(), &command, exit));
    }

    /// Hits leave the upkeep to misses, unless there has been none for very long.
    pub fn upkeep(&self, journal_size: u64) {
        drill(Stage::Upkeep);
        if self.generation.load(SeqCst) > 0 || journal_size > 2 * store::journal_limit(self.config.max_bytes) {
            self.store.write(|store| Upkeep(store).do_what_is_due(self.config.max_age));
        }
    }
}
