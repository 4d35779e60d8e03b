//! What a run that was not observed has changed, as far as the disk shows it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::survey::Findings;
use crate::base::pattern::PathPatterns;
use crate::base::site::tidy;
use crate::inputs::descriptor::input::{Probe, View};
use crate::inputs::descriptor::needs::{Need, Needs};
use crate::inputs::descriptor::sets::{self, Set};
use crate::inputs::files::bookkeeping::Lines;
use crate::inputs::files::repository::Repository;
use crate::inputs::files::snapshot::{Kind, Stat, lstat, names};
use crate::inputs::files::zones::{Named, Zone, Zones};
use crate::policy::{Refusal, Remedy, Waiver};
use crate::tools::loops::{is_log, is_prose_or_log};
use crate::tools::{Command, Trait, registry};

/// Of a larger tree, only the upper levels count.
const MAX_PER_TREE: usize = 5000;

pub struct Changes<'a> {
    pub zones: &'a Zones,
    pub named: &'a Named,
    pub commands: &'a [Command],
    /// What was changed until then is not the run's doing.
    /// In nanoseconds, by the clock of files.
    pub start: i64,
    pub takes_own_output: &'a dyn Fn(&Path, &Stat) -> bool,
}

impl Changes<'_> {
    /// A hit then needs products and state to be as they are. Any other change is an error.
    pub fn settle(&self, needs: &mut Needs, findings: Option<Findings>) -> Result<(), Refusal> {
        let (mut products, mut effects) = (Vec::new(), Vec::new());
        let root = &self.zones.site.root;
        let is_surveyed = findings.is_some();
        let caches = findings.map(|findings| self.in_work_tree(needs, findings, &mut products, &mut effects));
        let repository = Repository::around(root);
        let ignored = repository.as_ref().filter(|_| needs.may_make_products).and_then(Repository::ignored);
        let tops = ignored.into_iter().flatten().filter(|path| path.starts_with(root));
        let mut tops: BTreeSet<_> = tops.chain(self.named.output_places()).collect();
        tops.extend(caches.into_iter().flatten().chain(self.named_products()));
        let state = PathPatterns::new(registry::own_state(), &self.zones.site);
        for top in tops {
            self.apart(top, &state, needs, if is_surveyed { Some(&mut effects) } else { None });
        }
        let changed: Vec<_> = effects.iter().chain(&products).map(PathBuf::as_path).collect();
        let tracked =
            repository.filter(|_| !changed.is_empty()).and_then(|it| it.tracked(&changed)).unwrap_or_default();
        let shown = |path: &Path| self.zones.site.shown(path).to_owned();
        match (tracked.first(), effects.first()) {
            (Some(path), _) if products.contains(path) => Err(Refusal::Tracked(shown(path))),
            (Some(path), _) => Err(Refusal::InputChanged(shown(path))),
            (None, Some(path)) if effects.iter().any(|it| needs.paths.contains_key(it) || !it.exists()) => {
                Err(Refusal::InputChanged(shown(path)))
            }
            (None, Some(path)) => {
                Err(Refusal::Curable(Refusal::Wrote(shown(path)).into(), self.remedy(&effects, needs)))
            }
            (None, None) => Ok(()),
        }
    }

    /// Each path goes by its topmost directory that has no input in it.
    fn remedy(&self, effects: &[PathBuf], needs: &Needs) -> Remedy {
        let has_input = |dir: &&Path| {
            needs
                .paths
                .range(dir.to_path_buf()..)
                .take_while(|(it, _)| it.starts_with(dir))
                .any(|(_, it)| it.first.is_some())
        };
        let cover = |path: &PathBuf| {
            path.ancestors()
                .take_while(|dir| dir == path || !(has_input(dir) || self.zones.site.root.starts_with(dir)))
                .last()
                .unwrap_or(path)
                .to_owned()
        };
        let covers: BTreeSet<_> = effects.iter().map(cover).collect();
        Remedy::waiver(Waiver::Outputs, self.zones.outputs(), covers.iter().map(|it| self.zones.site.pattern_for(it)))
    }

    fn named_products(&self) -> impl Iterator<Item = PathBuf> {
        let paths =
            self.commands.iter().flat_map(Command::named_products).map(|it| tidy(&self.zones.site.cwd.join(it)));
        paths.filter(|path| !self.zones.site.root.starts_with(path))
    }

    fn is_product(&self, path: &Path) -> bool {
        let zones = self.zones;
        let mut dirs = path.ancestors().take_while(|it| *it != zones.site.root);

        zones.is_output(path, self.named)
            || zones.of(path, self.named) == Zone::Build
            || self.named_products().any(|top| path.starts_with(top))
            || (dirs.any(|it| zones.is_known_product(it)) && path.extension().is_none_or(|it| it != "log"))
            || (self.produces() && registry::is_compiled(path))
    }

    fn produces(&self) -> bool {
        self.commands.iter().any(|it| it.only_makes_products() || it.is(Trait::UpdatesProducts))
    }

    /// Returns the caches that git does not ignore.
    fn in_work_tree(
        &self,
        needs: &mut Needs,
        findings: Findings,
        products: &mut Vec<PathBuf>,
        effects: &mut Vec<PathBuf>,
    ) -> Vec<PathBuf> {
        let (list, Findings { members: before, unused, hidden, .. }) = (self.zones.bookkeeping(), findings);
        let sets::Tree { members: mut after, caches } = sets::work_tree(self.zones, Some(Lines::NONE));

        let gone = before.iter().filter(|path| !sets::has(&after, path));
        for path in after.iter().chain(gone) {
            let (now, lines) = (lstat(path), list.of(path));
            let was = needs.paths.get(path).and_then(|it| it.first.as_ref()).map(|it| it.found);
            let is_node = now.or(was.unwrap_or(now)).is_ok_and(|it| it.kind != Kind::File);
            let is_behind_link = was.is_none() && now.is_ok() && sets::has(&before, path);
            let is_placeholder = lines & list.select(|line| line.is_placeholder) != Lines::NONE;
            let is_own_output = || now.is_ok_and(|stat| (self.takes_own_output)(path, &stat));
            if lines != Lines::NONE
                && lines & !unused == Lines::NONE
                && (was == Some(now) || is_placeholder || is_own_output())
            {
                needs.paths.remove(path);
                // A plan that has gone is rare, and a link to it may break.
                if lines & list.select(|line| line.is_one_file) != Lines::NONE {
                    needs.paths.insert(path.clone(), Need::as_left(Probe::NODE));
                }
            } else if was == Some(now) || is_behind_link || (is_node && (was.is_none() || now.is_ok())) {
                // What has changed in another way is found when the inputs are captured.
            } else if lines == Lines::NONE && self.is_product(path) {
                needs.paths.insert(path.clone(), Need::as_left(Probe::MADE));
                products.push(path.clone());
            } else {
                effects.push(path.clone());
            }
        }
        after.retain(|path| !sets::is_hidden(path, hidden, self.zones));
        needs.paths.retain(|path, it| {
            it.probe != Probe::NODE || it.first.is_none() || !sets::is_hidden(path, hidden, self.zones)
        });
        needs.settle_set(Set::Work(hidden), &after, self.zones);
        caches
    }

    /// Of a tree that git ignores, or of a tool's cache.
    fn apart(&self, top: PathBuf, state: &PathPatterns, needs: &mut Needs, mut effects: Option<&mut Vec<PathBuf>>) {
        let zones = self.zones;
        if zones.is_installed(&top) {
            let inner = names(&top).into_iter().flatten().map(|(name, _)| top.join(name));
            inner.filter(|it| zones.is_known_cache(it)).for_each(|it| needs.insert(it, Need::as_left(Probe::EXISTS)));
        }
        let is_cache = zones.is_known_cache(&top);
        let is_skipped = |path: &Path| {
            zones.is_installed(path)
                || zones.holds_store(path)
                || !zones.shows(path, Kind::File, View::Tidy)
                || zones.bookkeeping().of(path) != Lines::NONE
        };
        let (mut paths, mut next) = (vec![(is_cache, top)], 0);
        while let Some((in_cache, path)) = paths.get(next).cloned() {
            next += 1;
            let Some(stat) = lstat(&path).ok().filter(|_| !is_skipped(&path)) else { continue };
            let is_new = stat.ctime > self.start;
            let is_state_dir = || registry::state_dirs().any(|dir| path.join(dir.marker).exists());
            let probe = match stat.kind {
                Kind::Directory if !is_state_dir() && paths.len() < MAX_PER_TREE => {
                    let inner = names(&path).into_iter().flatten().map(|(name, _)| path.join(name));
                    paths.extend(inner.map(|it| (in_cache || zones.is_known_cache(&it), it)));
                    if (in_cache && !zones.is_known_cache(&path))
                        || zones.bookkeeping().hides(&path, stat.kind, !Lines::NONE)
                    {
                        continue;
                    }
                    Probe::NODE
                }
                Kind::Directory => Probe::NODE,
                _ if in_cache && is_new && state.matches(&path) => Probe::MADE,
                _ if in_cache && zones.is_known_cache(&path) => Probe::EXISTS,
                _ if in_cache || (self.takes_own_output)(&path, &stat) => continue,
                _ if is_new && self.is_product(&path) => {
                    // An option that names it has made it an input.
                    needs.paths.insert(path, Need::as_left(Probe::MADE));
                    continue;
                }
                _ if zones.is_output(&path, self.named) => Probe::MADE,
                _ if is_new && self.produces() && !is_prose_or_log(&path) => Probe::MADE,
                _ if is_new && effects.is_some() && !needs.paths.contains_key(&path) => {
                    effects.iter_mut().for_each(|effects| effects.push(path.clone()));
                    continue;
                }
                _ if is_log(&path) || (is_new && is_prose_or_log(&path)) => continue,
                Kind::File if is_new || stat.mode & 0o111 != 0 => Probe::MADE,
                _ => Probe::NODE,
            };
            needs.paths.entry(path).or_insert(Need::as_left(probe));
        }
    }
}
