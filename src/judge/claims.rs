//! Which paths the run's tools take for their noise, their state or their products.

use std::cell::RefCell;
use std::env;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::actors::Actor;
use super::context::Context;
use crate::base::pattern::PathPatterns;
use crate::base::site::{is_within, tidy};
use crate::inputs::Kind;
use crate::tools::{Command, Tool, Trait, registry};
use crate::trace::{Act, ProgramId, Trace, Visit};

/// A bit for each tool of the run. A tool beyond the last bit claims nothing.
type Tools = u64;

/// What a tool puts into a new cache directory, wherever that is. The first is the sign of one.
const CACHE_LABELS: [&str; 3] = ["CACHEDIR.TAG", ".gitignore", ".lock"];

#[derive(Clone, Copy, Default)]
pub struct Claim {
    noise: Tools,
    state: Tools,
    product: Tools,
    /// It is, or lies in, the cache of a known tool, whether that tool ran or not.
    pub in_cache: bool,
    /// It lies where a build tool keeps its state.
    pub in_state_dir: bool,
}

struct Owner {
    tool: &'static Tool,
    noise: PathPatterns,
    state: PathPatterns,
    products: PathPatterns,
    use_notes: PathPatterns,
    state_dirs: Vec<PathBuf>,
    named_products: Vec<PathBuf>,
    named_state: Vec<PathBuf>,
    /// The directories that it has marked as a cache.
    tagged: Vec<PathBuf>,
}

pub struct Claims<'a> {
    context: &'a Context<'a>,
    owners: Vec<Owner>,
    /// By program.
    employers: Vec<Tools>,
    /// What each directory hands down.
    directories: RefCell<HashMap<&'a OsStr, Claim>>,
}

impl<'a> Claims<'a> {
    pub fn new(trace: &Trace, actors: &[Actor], context: &'a Context) -> Self {
        let mut tools: Vec<&'static Tool> = Vec::new();
        for tool in actors.iter().flat_map(|actor| &actor.works_for).filter(|tool| tool.claims_paths()) {
            tools.extend((!tools.iter().any(|known| known.names == tool.names)).then_some(tool));
        }
        tools.truncate(Tools::BITS as usize);
        let bits =
            |actor: &Actor| tools.iter().rev().fold(0, |bits, tool| bits << 1 | Tools::from(actor.works_for(tool)));
        let employers = actors.iter().map(bits).collect();
        let owners = tools.into_iter().map(|tool| Owner::new(tool, trace, actors, context)).collect();
        Self { context, owners, employers, directories: RefCell::default() }
    }

    pub fn of(&self, visit: &'a Visit) -> Claim {
        let mut directories = self.directories.borrow_mut();
        let above = visit.path.ancestors().skip(1);
        let unknown: Vec<_> = above.clone().take_while(|dir| !directories.contains_key(dir.as_os_str())).collect();
        let mut claim = above.skip(unknown.len()).map(|dir| directories[dir.as_os_str()]).next().unwrap_or_default();
        for dir in unknown.into_iter().rev() {
            claim = self.within(claim, dir, true);
            directories.insert(dir.as_os_str(), claim);
        }
        self.within(claim, &visit.path, visit.is(Kind::Directory))
    }

    fn within(&self, mut claim: Claim, path: &Path, is_directory: bool) -> Claim {
        if is_within(&self.context.zones.site.root, path) {
            return claim;
        }
        claim.in_cache |= self.context.zones.is_known_cache(path);
        for (bit, owner) in (0..).map(|index| 1 << index).zip(&self.owners) {
            let bit_if = |holds: bool| if holds { bit } else { 0 };
            let is_state_dir = owner.state_dirs.iter().any(|dir| dir.as_os_str() == path);
            // A pattern for an extension is about files.
            let is_state = owner.state.matches(path) && !(is_directory && path.extension().is_some())
                || !is_directory && owner.named_state.iter().any(|it| it == path);
            let is_label = owner.tagged.iter().any(|dir| path.parent() == Some(dir))
                && CACHE_LABELS.iter().any(|name| path.ends_with(name));
            claim.in_state_dir |= is_state_dir;
            claim.state |= bit_if(is_state_dir || is_state);
            claim.noise |= bit_if(is_label || owner.noise.matches(path));
            claim.product |=
                bit_if(owner.products.matches(path) || owner.named_products.iter().any(|it| it.as_os_str() == path));
        }
        claim
    }

    pub fn is_noise(&self, claim: Claim, to: ProgramId) -> bool {
        claim.noise & self.employers[to] != 0
    }

    pub fn is_state(&self, claim: Claim, to: ProgramId) -> bool {
        claim.state & self.employers[to] != 0
    }

    pub fn is_shared_state(&self, claim: Claim, to: ProgramId) -> bool {
        self.owners_of(claim.state & self.employers[to]).any(|owner| owner.tool.always(Trait::SharesState))
    }

    fn owners_of(&self, tools: Tools) -> impl Iterator<Item = &Owner> {
        self.owners.iter().enumerate().filter(move |(index, _)| tools >> index & 1 != 0).map(|(_, owner)| owner)
    }

    pub fn is_product(&self, claim: Claim, of: ProgramId) -> bool {
        claim.product & self.employers[of] != 0
    }

    /// How the file starts if it is a tool's note of what an earlier run has used.
    pub fn use_note(&self, path: &Path, of: ProgramId) -> Option<&'static str> {
        self.owners_of(self.employers[of])
            .find(|owner| owner.use_notes.matches(path))
            .map(|owner| owner.tool.use_notes.1)
    }

    /// Whether one of the run's tools reads this only to learn where it runs.
    pub fn is_probe(&self, path: &Path, of: ProgramId) -> bool {
        self.owners_of(self.employers[of]).any(|owner| {
            owner.tool.probes.iter().any(|probe| path.starts_with(probe) || Path::new(probe).starts_with(path))
        })
    }
}

impl Owner {
    fn new(tool: &'static Tool, trace: &Trace, actors: &[Actor], context: &Context) -> Self {
        let site = &context.zones.site;
        let (mut named_products, mut named_state) = (Vec::new(), Vec::new());
        let more_options = more_options(tool, trace, actors, context);
        for (actor, program) in actors.iter().zip(&trace.programs) {
            for command in actor.tools.iter().filter(|command| command.tool().names == tool.names) {
                let command: Command = command.with_more_words(more_options.iter().cloned());
                named_state.extend(command.named_state().map(|path| real(&program.cwd.join(path))));
                named_products.extend(command.named_products().map(|path| real(&program.cwd.join(path))));
            }
        }
        let parents_of = |name: &'static str, holds: fn(&Visit) -> bool| {
            // A stat is also what a tool gives to a fixture of that name.
            let own = move |visit: &&Visit| {
                visit.touches.iter().any(|touch| {
                    actors[touch.by].works_for(tool) && (touch.act != Act::Stat || visit.is(Kind::Directory))
                })
            };
            let found = trace.paths.iter().filter(move |visit| visit.path.ends_with(name) && holds(visit)).filter(own);
            found.filter_map(|visit| visit.path.parent().map(Path::to_owned))
        };
        let is_there = |visit: &Visit| visit.first.found.is_ok() || visit.was_to_change();
        let is_source_dir = |dir: &Path| {
            let visit = |name| {
                let path = dir.join(name);
                trace.paths.iter().find(|visit| visit.path == path)
            };
            tool.state_dir.is_some_and(|it| {
                it.source_marker.and_then(visit).is_some_and(|visit| visit.first.found.is_ok())
                    || it.companion.is_some_and(|name| visit(name).is_none())
            })
        };
        let marked = tool.state_dir.into_iter().flat_map(|dir| parents_of(dir.marker, is_there));
        Self {
            tool,
            noise: PathPatterns::new(tool.noise, site),
            state: PathPatterns::new(tool.state, site),
            products: PathPatterns::new(tool.products, site),
            use_notes: PathPatterns::new(tool.use_notes.0, site),
            state_dirs: marked
                .filter(|dir| !is_source_dir(dir))
                .chain(usual_state_dirs(tool, trace, context))
                .collect(),
            named_products,
            named_state,
            tagged: parents_of(CACHE_LABELS[0], Visit::was_to_change).collect(),
        }
    }
}

/// Where a tool's state is by custom, for a run that did not come to its marker.
fn usual_state_dirs(tool: &Tool, trace: &Trace, context: &Context) -> Vec<PathBuf> {
    let Some((name, manifest)) = tool.state_dir.and_then(|dir| dir.usual) else { return Vec::new() };
    let is_manifest = |visit: &&Visit| visit.path.ends_with(manifest) && visit.first.found.is_ok();
    let manifests = trace.paths.iter().filter(is_manifest).filter(|visit| !context.zones.is_installed(&visit.path));
    manifests.map(|visit| visit.path.with_file_name(name)).collect()
}

/// The words that may give the tool options: those of its config files, of the scripts around it, and of a variable.
fn more_options(tool: &Tool, trace: &Trace, actors: &[Actor], context: &Context) -> Vec<OsString> {
    let ((files, variable), site) = (*tool.more_options, &context.zones.site);
    if files.is_empty() {
        return Vec::new();
    }
    let files = PathPatterns::new(files, site);
    let is_config = |visit: &&Visit| {
        let is_given = || context.named.has(&visit.path) && !registry::is_source(&visit.path);
        visit.all(Act::Read).any(|touch| actors[touch.by].is(Trait::Shell) || files.matches(&visit.path) || is_given())
            && context.zones.is_own(&visit.path)
    };
    let configs = trace.paths.iter().filter(is_config).filter_map(|it| context.disk.text_starting_with(&it.path, ""));
    let lines =
        actors.iter().filter(|it| it.is(Trait::Shell) || it.command().launched().is_some() || it.works_for(tool));
    let words = lines.flat_map(|actor| actor.command().args()).cloned().chain(variable.and_then(env::var_os));
    let texts: Vec<_> = configs.chain(words.map(OsString::into_encoded_bytes)).collect();
    let words = texts.iter().flat_map(|text| text.split(|byte| b" \t\r\n\"',[]{};".contains(byte)));
    // As in `addopts=--html=a` and `${OPTIONS:---html=a}`.
    let start = |word: &[u8]| {
        memchr::memmem::rfind(word, b"--").filter(|&at| word[..at].ends_with(b"=") || word[..at].ends_with(b":-"))
    };
    let words = words.map(|word| &word[start(word).unwrap_or(0)..]);
    words.filter(|word| !word.is_empty()).map(|word| OsStr::from_bytes(word).to_owned()).collect()
}

/// A path that an option gives, without its `..`. Behind a symlink it then matches nothing.
fn real(path: &Path) -> PathBuf {
    tidy(path).iter().fold(PathBuf::new(), |mut real, name| {
        if name == ".." {
            real.pop();
        } else {
            real.push(name);
        }
        real
    })
}
