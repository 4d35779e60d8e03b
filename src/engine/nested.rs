//! A call inside an observed run becomes its command, so the outer call must honour its flags.

use std::env;
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

use super::cache::Cache;
use crate::call::{Declared, Demands};
use crate::inputs::{self, Wants};
use crate::refusal::Refusal;
use crate::settings::Settings;
use crate::{observe, pattern};

pub fn tell_outer_call(settings: &Settings, declared: &Declared) {
    let (ttl, force_fresh) = (settings.ttl.as_ref().map(|ttl| ttl.value), settings.force_fresh.value);
    if ttl.is_some() || force_fresh || *declared != Declared::default() {
        let cwd = env::current_dir().unwrap_or_default();
        observe::tell_tracer(&Demands { cwd, declared: declared.clone(), ttl, force_fresh });
    }
}

impl Cache {
    /// What the calls inside a run have declared. An entry cannot be made to expire sooner.
    pub(super) fn inherit(&self, demands: &[Demands]) -> Result<Wants, Refusal> {
        let mut wants = Wants::default();
        for Demands { cwd, declared, ttl, force_fresh } in demands {
            let way = way(&self.zones.site.cwd, cwd);
            let unkept = [
                (*force_fresh, "--force-fresh"),
                (ttl.is_some_and(|ttl| ttl < self.max_age), "--ttl"),
                (pattern::is_glob(&way) || !cwd.is_absolute(), "inputs in a directory that no glob can name"),
            ];
            if let Some((_, what)) = unkept.into_iter().find(|(applies, _)| *applies) {
                return Err(Refusal::InnerCall(what.into()));
            }
            let moved = |words: &[OsString]| words.iter().map(|word| way.join(word).into()).collect();
            let from_here = Declared {
                contents: moved(&declared.contents),
                mtimes: moved(&declared.mtimes),
                existences: moved(&declared.existences),
                ..Declared::default()
            };
            inputs::declared(&mut wants, &from_here, &self.zones)?;
            wants.variables.extend(declared.variables.iter().map(crate::text::lossy));
        }
        Ok(wants)
    }
}

/// The relative path between two directories that are free of symlinks.
fn way(from: &Path, to: &Path) -> PathBuf {
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    from.components().skip(shared).map(|_| Component::ParentDir).chain(to.components().skip(shared)).collect()
}
