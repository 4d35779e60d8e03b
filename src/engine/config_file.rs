//! Reads the config, without parsing a text that an earlier call has parsed.

use std::path::{Path, PathBuf};

use super::store_handle::StoreHandle;
use crate::settings::{Config, Problem, Setting, Tree};
use crate::store::ParsedConfig;

pub struct ConfigFile {
    tree: Tree,
    /// The text, if this call had to parse it.
    parsed: Option<String>,
}

impl ConfigFile {
    pub fn read(path: &Setting<PathBuf>, store: &Path) -> Result<Self, Problem> {
        let Some(text) = Config::text(path)? else { return Ok(Self { tree: Tree::Empty, parsed: None }) };
        Ok(match ParsedConfig::of_store(store).recall(&text) {
            Some(tree) => Self { tree, parsed: None },
            None => Self { tree: Tree::from_yaml(&text)?, parsed: Some(text) },
        })
    }

    pub fn config(&self, warnings: &mut Vec<Problem>) -> Result<Config, Problem> {
        Config::of(&self.tree, warnings)
    }

    /// Best effort, and only beside a store that is in use.
    pub(super) fn spare_later_calls(&self, store: &StoreHandle) {
        if let Some(text) = &self.parsed
            && store.is_writable()
            && store.is_open()
        {
            let _ = ParsedConfig::of_store(&store.path).keep(text, &self.tree);
        }
    }
}
