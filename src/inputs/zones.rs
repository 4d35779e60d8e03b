//! The parts of the file system that follow different rules.

use std::collections::HashSet;
use std::env;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::input::View;
use crate::base::pattern::PathPatterns;
use crate::base::site::{STORE_DIR, STORE_NAME, STORE_SUFFIXES, Site};
use crate::base::text;
use crate::policy::Invocation;
use crate::settings::Config;
use crate::tools::{Command, registry};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Zone {
    /// Read as an input; a change is a side effect.
    Ordinary,
    /// May be written; what is left there becomes an input.
    Build,
    /// Invisible.
    Cache,
    Store,
    /// `/proc`, `/sys` and `/dev`.
    Kernel,
}

/// Whether it only looks like a file, and shows something new whenever it is read.
pub fn is_kernel_state(path: &Path) -> bool {
    path.starts_with("/proc") || path.starts_with("/sys")
}

pub struct Zones {
    pub site: Site,
    store: PathBuf,
    store_dir: PathBuf,
    caches: PathPatterns,
    builds: PathPatterns,
    ignored: PathPatterns,
}

impl Zones {
    pub fn new(site: &Site, config: &Config, store: &Path) -> Self {
        let patterns = |built_in: Vec<&str>, own: &[String]| {
            PathPatterns::new(built_in.into_iter().chain(own.iter().map(String::as_str)), site)
        };
        Self {
            site: site.clone(),
            store: store.to_owned(),
            store_dir: site.root.join(STORE_DIR),
            caches: patterns(registry::caches().collect(), &config.tool_caches),
            builds: patterns(registry::builds().collect(), &config.build_dirs),
            ignored: patterns(Vec::new(), &config.ignore_inputs),
        }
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

    fn in_store_dir<'a>(&self, path: &'a Path) -> Option<&'a Path> {
        let inner = path.as_os_str().as_bytes().strip_prefix(self.store_dir.as_os_str().as_bytes())?;
        inner.strip_prefix(b"/").filter(|name| !name.is_empty()).map(|name| Path::new(OsStr::from_bytes(name)))
    }

    /// Its times change whenever the store is written.
    pub fn holds_store(&self, dir: &Path) -> bool {
        self.store.parent() == Some(dir)
    }

    pub fn is_cache(&self, path: &Path) -> bool {
        self.caches.covering(path).is_some()
    }

    pub fn shows(&self, path: &Path, view: View) -> bool {
        !self.is_store(path)
            && (view >= View::WithCaches || !self.caches.matches(path))
            && (view == View::Everything || !self.ignored.matches(path))
    }

    pub fn of(&self, path: &Path, named: &Named) -> Zone {
        let length = |dir: &Path| path.starts_with(dir).then_some(dir.as_os_str().len());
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
    /// A tool cache that an option makes the result depend on.
    implied_cache: Option<&'static str>,
    /// Build directories that no pattern describes.
    pub scratch: Vec<PathBuf>,
}

impl Named {
    pub fn new(invocation: &Invocation, site: &Site) -> Self {
        let targets = || registry::build_dirs().filter_map(|dir| env::var_os(dir.variable));
        let variables = ["TMPDIR", "XDG_CACHE_HOME"].into_iter().filter_map(env::var_os).chain(targets());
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
        self.implied_cache = self.implied_cache.or(invocation.commands.iter().find_map(Command::minded_cache));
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
        self.implied_cache.is_some_and(|implied| name == implied) || text::has_word(&self.text, name.as_bytes())
    }
}
