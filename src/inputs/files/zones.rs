//! The parts of the file system that follow different rules.

use std::env;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use foldhash::HashSet;

use super::bookkeeping::Bookkeeping;
use super::snapshot::Kind;
use super::walk::{Glob, walk};
use crate::base::pattern::{self, PathPatterns};
use crate::base::site::{STORE_NAME, STORE_SUFFIXES, Site, below, is_within};
use crate::base::text;
use crate::inputs::descriptor::input::View;
use crate::policy::Invocation;
use crate::settings::Config;
use crate::tools::registry;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Zone {
    /// Read as an input; a change is a side effect.
    Ordinary,
    /// May be written; what is left there becomes an input.
    Build,
    /// In the config's `tool_caches`, and so invisible.
    Cache,
    Store,
    /// `/proc`, `/sys` and `/dev`.
    Kernel,
}

/// Whether it only looks like a file, and shows something new whenever it is read.
pub fn is_kernel_state(path: &Path) -> bool {
    is_within(path, "/proc".as_ref()) || is_within(path, "/sys".as_ref())
}

pub struct Zones {
    pub site: Site,
    store: PathBuf,
    store_dir: PathBuf,
    caches: PathPatterns,
    builds: PathPatterns,
    ignored: PathPatterns,
    outputs: PathPatterns,
    output_list: Vec<String>,
    bookkeeping_list: Vec<String>,
    /// Many hits need neither of these.
    bookkeeping: OnceLock<Bookkeeping>,
    known: OnceLock<Known>,
}

struct Known {
    caches: PathPatterns,
    products: PathPatterns,
}

impl Zones {
    pub fn new(site: &Site, config: &Config, store: &Path) -> Self {
        let patterns = |own: &[String]| PathPatterns::new(own, site);
        Self {
            site: site.clone(),
            store: store.to_owned(),
            store_dir: site.root.join(site.store_dir),
            caches: patterns(&config.tool_caches),
            builds: patterns(&config.build_dirs),
            ignored: patterns(&config.ignore_inputs),
            outputs: patterns(&config.outputs),
            output_list: config.outputs.clone(),
            bookkeeping_list: config.bookkeeping.clone(),
            bookkeeping: OnceLock::new(),
            known: OnceLock::new(),
        }
    }

    /// The same place, under another config.
    pub fn under(&self, config: &Config) -> Self {
        Self::new(&self.site, config, &self.store)
    }

    /// The config's list.
    pub fn outputs(&self) -> &[String] {
        &self.output_list
    }

    fn known(&self) -> &Known {
        self.known.get_or_init(|| Known {
            caches: PathPatterns::new(registry::caches(), &self.site),
            products: PathPatterns::new(registry::products(), &self.site),
        })
    }

    /// One of the files that ralph-cache keeps for this store, or for the default one.
    pub fn is_store_file(&self, path: &Path) -> bool {
        let belongs_to = |store: &[u8], path: &Path| {
            let rest = path.as_os_str().as_bytes().strip_prefix(store);
            let suffix = rest.and_then(|rest| rest.split(|&byte| byte == b'/').next());
            suffix.is_some_and(|suffix| STORE_SUFFIXES.iter().any(|known| known.as_bytes() == suffix))
        };
        belongs_to(self.store.as_os_str().as_bytes(), path)
            || self.in_store_dir(path).is_some_and(|name| belongs_to(STORE_NAME.as_bytes(), name))
    }

    /// Walks and listings pass it by: the store, and all that lies with it but the config.
    pub fn is_store(&self, path: &Path) -> bool {
        self.is_store_file(path) || self.in_store_dir(path).is_some_and(|name| name != "config.yml")
    }

    /// Its times move with ralph-cache's own work, and its listing shows none of that.
    pub fn is_store_dir(&self, path: &Path) -> bool {
        path == self.store_dir
    }

    fn in_store_dir<'a>(&self, path: &'a Path) -> Option<&'a Path> {
        let inner = path.as_os_str().as_bytes().strip_prefix(self.store_dir.as_os_str().as_bytes())?;
        inner.strip_prefix(b"/").filter(|name| !name.is_empty()).map(|name| Path::new(OsStr::from_bytes(name)))
    }

    /// Whether a package manager put it there. Where the project itself lies says nothing.
    pub fn is_installed(&self, path: &Path) -> bool {
        registry::is_installed(below(path, &self.site.root).unwrap_or(path))
    }

    /// Whether it is in the project, and no package manager put it there.
    pub fn is_own(&self, path: &Path) -> bool {
        below(path, &self.site.root).is_some_and(|inner| !registry::is_installed(inner))
    }

    /// Its times change whenever the store is written.
    pub fn holds_store(&self, dir: &Path) -> bool {
        self.store.parent() == Some(dir)
    }

    /// Whether this is the top of a known tool's cache.
    pub fn is_known_cache(&self, path: &Path) -> bool {
        self.known().caches.matches(path)
    }

    /// Whether this has the name of something that a known tool makes.
    pub fn is_known_product(&self, path: &Path) -> bool {
        self.known().products.matches(path)
    }

    pub fn is_output(&self, path: &Path, named: &Named) -> bool {
        let is_declared = |path: &Path| {
            named.outputs.iter().any(|(start, rest)| {
                path.strip_prefix(start).is_ok_and(|inner| rest.as_os_str().is_empty() || pattern::matches(rest, inner))
            })
        };
        self.outputs.covering(path).is_some() || (!named.outputs.is_empty() && path.ancestors().any(is_declared))
    }

    /// The top of the config's `tool_caches` that it lies in.
    pub fn cache_of<'p>(&self, path: &'p Path) -> Option<&'p Path> {
        self.caches.covering(path)
    }

    pub fn bookkeeping(&self) -> &Bookkeeping {
        self.bookkeeping.get_or_init(|| Bookkeeping::new(&self.bookkeeping_list, &self.site))
    }

    pub fn shows(&self, path: &Path, kind: Kind, view: View) -> bool {
        !self.is_store(path)
            && (view.shows_caches() || !self.caches.matches(path))
            && (view == View::Everything || !self.ignored.matches(path))
            && !matches!(view, View::Without(lines) if self.bookkeeping().hides(path, kind, lines))
    }

    /// Whether it is part of the work tree, for a run that is not observed.
    pub fn is_work(&self, path: &Path) -> bool {
        self.shows(path, Kind::File, View::Tidy) && !self.is_known_cache(path)
    }

    pub fn of(&self, path: &Path, named: &Named) -> Zone {
        let length = |dir: &Path| is_within(path, dir).then_some(dir.as_os_str().len());
        let own = length(&self.site.root).max(self.site.home.as_deref().and_then(length));
        let scratch = named.scratch.iter().filter_map(|dir| length(dir)).max();
        let kernel = ["/proc", "/sys", "/dev"].iter().filter_map(|dir| length(Path::new(dir))).max();
        if self.is_store(path) {
            Zone::Store
        } else if kernel > own.max(scratch) {
            Zone::Kernel
        } else if let Some(cache) = self.caches.covering(path) {
            match named.asks_for_cache(cache.file_name().unwrap_or_default()) {
                true if named.has(path) && path != cache => Zone::Ordinary,
                true => Zone::Build,
                false => Zone::Cache,
            }
        } else if scratch > own || self.builds.covering(path).is_some() {
            Zone::Build
        } else {
            Zone::Ordinary
        }
    }

    /// Whether `ignore_inputs` drops it. An argument that names it, or an ignored tree, keeps it.
    pub fn ignores(&self, path: &Path, named: &Named) -> bool {
        self.ignored.covering(path).is_some() && !named.has(path) && !self.in_named_ignored_tree(path, named)
    }

    pub fn view(&self, dir: &Path, wanted: View, named: &Named) -> View {
        if self.in_named_ignored_tree(dir, named) { View::Everything } else { wanted }
    }

    fn in_named_ignored_tree(&self, path: &Path, named: &Named) -> bool {
        path.ancestors().any(|dir| named.has(dir) && self.ignored.covering(&dir.join("\u{1}")).is_some())
    }
}

/// What one call's arguments and variables single out.
#[derive(Default)]
pub struct Named {
    paths: HashSet<PathBuf>,
    text: Vec<u8>,
    /// The globs of `--output`, each split where its wildcards begin.
    outputs: Vec<(PathBuf, PathBuf)>,
    /// Build directories that no pattern describes.
    pub scratch: Vec<PathBuf>,
}

impl Named {
    pub fn new(invocation: &Invocation, site: &Site) -> Self {
        let targets = || registry::state_dirs().filter_map(|dir| env::var_os(dir.variable?));
        let variables = ["TMPDIR", "XDG_CACHE_HOME"].into_iter().filter_map(|name| site.var(name)).chain(targets());
        let scratch = ["/tmp", "/var/tmp", "/dev/shm"].into_iter().map(PathBuf::from);
        let scratch = scratch.chain(site.home.iter().map(|home| home.join(".cache")));
        let scratch = scratch.chain(variables.filter(|dir| !dir.is_empty()).map(|dir| site.cwd.join(dir)));
        let is_target = |dir: &Path| targets().any(|target| dir.ends_with(target));
        // `TMPDIR=.` must not turn the project's own files into scratch.
        let scratch = scratch.filter(|dir| !dir.starts_with(&site.root) || is_target(dir) || dir.ends_with(".cache"));
        let scratch = scratch.map(|dir| dir.canonicalize().unwrap_or(dir)).collect();
        let mut named = Self { scratch, ..Self::default() };
        named.include(invocation, &site.cwd);
        named
    }

    pub fn include(&mut self, invocation: &Invocation, cwd: &Path) {
        let given = invocation.path_words().into_iter().map(|word| cwd.join(word));
        self.paths
            .extend(given.flat_map(|path| [path.canonicalize().ok(), Some(crate::base::site::tidy(&path))]).flatten());
        self.text.extend((!self.text.is_empty()).then_some(0));
        self.text.extend(invocation.commands[0].words.join(OsStr::new("\0")).as_bytes());
    }

    pub fn add_outputs(&mut self, globs: &[OsString], cwd: &Path) {
        for glob in globs.iter().map(Path::new) {
            let fixed = glob.components().take_while(|name| !pattern::is_glob(name)).count();
            let start = cwd.join(glob.components().take(fixed).collect::<PathBuf>());
            let real =
                start.ancestors().find_map(|dir| Some(dir.canonicalize().ok()?.join(start.strip_prefix(dir).ok()?)));
            self.outputs
                .push((crate::base::site::tidy(&real.unwrap_or(start)), glob.components().skip(fixed).collect()));
        }
    }

    /// The paths that `--output` names, and what its globs match.
    pub fn output_places(&self) -> impl Iterator<Item = PathBuf> {
        self.outputs.iter().flat_map(|(start, rest)| {
            if rest.as_os_str().is_empty() {
                return vec![start.clone()];
            }
            let glob = Glob::new(start, rest.as_os_str());
            let found = walk(start, glob.depth(), &|_| true);
            found.into_iter().filter(|path| glob.matches(path)).collect()
        })
    }

    pub fn add(&mut self, paths: impl Iterator<Item = PathBuf>) {
        self.paths.extend(paths);
    }

    pub fn has(&self, path: &Path) -> bool {
        self.paths.contains(path)
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    fn asks_for_cache(&self, name: &OsStr) -> bool {
        text::has_word(&self.text, name.as_bytes())
    }
}
