//! One test runner's part of a run, as a trace of its own: what the tracer saw of it, and what its adapter told.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::phase::Phase;
use crate::base::clock::Timestamp;
use crate::base::text;
use crate::inputs::{Follow, Found, Kind, Snapshot, Stat, Step, Walker, lstat, resolve};
use crate::tools::suites;
use crate::trace::facts::{Act, Happening, Moment, Program, ProgramId, Span, SpanId, Touch, Trace, Visit};

/// The runner's own process.
pub const RUNNER: ProgramId = 1;

pub struct Part {
    trace: Trace,
    started: Timestamp,
    moment: Moment,
    spans: HashMap<String, SpanId>,
    visits: HashMap<PathBuf, usize>,
    /// For a path as it was told: the visits of the symlinks on its way, and its own.
    ways: HashMap<(PathBuf, Follow), (Vec<usize>, Option<usize>)>,
    /// Those that have no symlink on their way.
    directories: HashSet<OsString>,
    /// The visits whose first snapshot was taken after the run.
    late: Vec<usize>,
    /// When directories had last changed before their first listing, where that is known.
    listed: HashMap<PathBuf, Timestamp>,
}

impl Part {
    fn new(trace: Trace, started: Timestamp, late: Vec<usize>) -> Self {
        let visits = trace.paths.iter().enumerate().map(|(index, visit)| (visit.path.clone(), index)).collect();
        let spans = (0..).zip(&trace.spans).map(|(id, span)| (span.label.clone(), id)).collect();
        Self {
            trace,
            started,
            moment: Moment::MAX / 2,
            spans,
            visits,
            ways: HashMap::default(),
            directories: HashSet::default(),
            late,
            listed: HashMap::default(),
        }
    }

    pub fn unobserved(argv: Vec<OsString>, cwd: PathBuf, started: Timestamp) -> Self {
        let executable = argv.first().cloned().unwrap_or_default().into();
        let programs = vec![Program::default(), Program { argv, executable, cwd, ..Program::default() }];
        Self::new(Trace { programs, spans: vec![Span::default()], ..Trace::default() }, started, Vec::new())
    }

    /// The process that first marked `suite`, and all that it started.
    pub fn of(whole: &Trace, suite: &str, started: Timestamp) -> Option<Self> {
        let runner = whole.spans.iter().find(|span| span.suite == suite)?.program;
        let (mut programs, mut ids) = (vec![Program::default()], vec![None; whole.programs.len()]);
        for (id, program) in whole.programs.iter().enumerate().skip(runner) {
            if let Some(parent) = if id == runner { Some(0) } else { ids[program.parent] } {
                ids[id] = Some(programs.len());
                programs.push(Program { parent, ..program.clone() });
            }
        }
        let is_outside = |touch: &&Touch| ids[touch.by].is_none();
        let moves = whole.paths.iter().flat_map(|it| it.all(Act::MoveAway).filter(is_outside).map(move |at| (it, at)));
        let moves: Vec<_> = moves.filter(|(moved, _)| !moved.is(Kind::File)).collect();
        let renewals = renewals(whole, |touch| is_outside(&touch));
        let (mut paths, mut late) = (Vec::new(), Vec::new());
        for visit in &whole.paths {
            let own = visit.touches.iter().filter_map(|touch| Some(Touch { by: ids[touch.by]?, ..*touch }));
            let touches: Vec<_> = own.collect();
            let Some(first) = touches.first().map(|touch| touch.first) else { continue };
            let mut part = Visit { path: visit.path.clone(), first: visit.first.clone(), touches, ..*visit };
            let above = || moves.iter().filter(|(dir, _)| visit.path.starts_with(&dir.path)).map(|(_, touch)| *touch);
            let changes = || visit.changes().chain(above());
            let earlier = || changes().filter(|change| change.first < first);
            // Another step of the script changed it earlier. If it changed later too, nothing shows what the suite found.
            if part.was_to_change() {
                let idle = if visit.first.found.is_ok() { Act::Create } else { Act::Remove };
                part.changed_by_others |= earlier().any(|change| is_outside(&change) && change.act != idle);
            } else if earlier().next().is_some() {
                part.first = Snapshot::of(lstat(&part.path));
                part.changed_by_others |= changes().any(|change| change.last > first);
                late.push(paths.len());
            }
            // The names were taken at the command's first listing, and may be the same again by its end.
            let is_kept = |list: &&Touch| {
                !matches!(Phase::of(&whole.spans[list.span as usize].label), Phase::Search | Phase::Seek | Phase::Types)
            };
            let is_amid = |list: &Touch| {
                let mut times = renewals.get(visit.path.as_path()).into_iter().flatten();
                times.any(|&(from, to)| from < list.last && list.first < to)
            };
            let saw_other_names = part.all(Act::List).filter(is_kept).any(is_amid);
            part.changed_by_others |= saw_other_names;
            paths.push(part);
        }
        let own = |it: &Happening| Some(Happening { by: if it.by == 0 { 0 } else { ids[it.by]? }, ..it.clone() });
        let events = whole.events.iter().filter_map(own).collect();
        let span = |span: &Span| if span.suite == suite { span.clone() } else { Span::default() };
        let (spans, filtered) = (whole.spans.iter().map(span).collect(), whole.filtered);
        Some(Self::new(
            Trace { programs, paths, events, spans, filtered, called_itself: whole.called_itself, ..Trace::default() },
            started,
            late,
        ))
    }

    pub fn span(&mut self, label: &str) -> SpanId {
        self.spans.get(label).copied().unwrap_or_else(|| {
            let id = self.trace.spans.len() as SpanId;
            self.trace.spans.push(Span { label: label.into(), ..Span::default() });
            self.spans.insert(label.into(), id);
            id
        })
    }

    pub fn add(&mut self, happening: Happening) {
        self.trace.events.push(happening);
    }

    /// `was` is whether the path was there, where that was seen.
    pub fn touch(&mut self, span: SpanId, path: &Path, act: Act, was: Option<bool>) {
        let is_about_the_name = matches!(act, Act::Remove | Act::MoveAway | Act::Create | Act::CreatePrivate);
        let way = (path.to_owned(), if is_about_the_name { Follow::No } else { Follow::Yes });
        if !self.ways.contains_key(&way) {
            let mut links = Links { passed: Vec::new(), directories: &mut self.directories };
            let end = resolve("/".as_ref(), path, way.1, &mut links);
            let links = links.passed.into_iter().map(|(link, found)| self.visit(link, found, None)).collect();
            let end = end.map(|(real, found)| self.visit(real, found, was));
            self.ways.insert(way.clone(), (links, end));
        }
        let (links, end) = &self.ways[&way];
        self.moment += 1;
        for (index, act) in links.iter().map(|&link| (link, Act::Look)).chain(end.map(|end| (end, act))) {
            let (touches, moment) = (&mut self.trace.paths[index].touches, self.moment);
            match touches.last_mut().filter(|last| (last.span, last.act) == (span, act)) {
                Some(last) => (last.count, last.last) = (last.count + 1, moment),
                None => touches.push(Touch { by: RUNNER, span, act, count: 1, first: moment, last: moment }),
            }
        }
        // It may have left a directory that is gone by now.
        if path.ancestors().any(|it| it.ends_with("..") && !it.exists()) {
            self.touch(span, &without_detours(path), act, was);
        }
    }

    /// Up to version 5, vite has just made and removed a file beside the config.
    pub fn will_list(&mut self, dir: &Path, changed: Timestamp) {
        if !self.visits.get(dir).is_some_and(|&visit| self.trace.paths[visit].has(Act::List)) {
            self.listed.insert(dir.to_owned(), changed);
        }
    }

    /// A later step may have removed it.
    pub fn was_there(&mut self, path: &Path) {
        if let missing @ Err(_) = lstat(path) {
            self.visit(path.to_owned(), missing, Some(true));
        }
    }

    fn visit(&mut self, path: PathBuf, now: Found, was: Option<bool>) -> usize {
        *self.visits.entry(path).or_insert_with_key(|path| {
            let gone =
                Stat { kind: Kind::File, device: 0, inode: 0, mode: 0, owner: (0, 0), size: 0, mtime: 0, ctime: 0 };
            let first = match was {
                Some(false) if now.is_ok() => Err(libc::ENOENT),
                Some(true) => now.or(Ok(gone)),
                _ => now,
            };
            let (first, touches) = (Snapshot::of(first), Vec::new());
            self.late.push(self.trace.paths.len());
            self.trace.paths.push(Visit {
                path: path.clone(),
                first,
                changed_by_others: false,
                denied: false,
                touches,
            });
            self.trace.paths.len() - 1
        })
    }

    /// Resolvers and compilers in native code are not seen. This adds the configs that they may have read, and
    /// returns the names that they may have looked for.
    pub fn infer_resolution(&mut self, resolved: &HashSet<&Path>, tests: &HashSet<&Path>) -> BTreeSet<String> {
        let is_module = |visit: &&Visit| visit.was_opened() && !visit.was_to_change() && suites::is_module(&visit.path);
        let opened = self.trace.paths.iter().filter(is_module).map(|visit| visit.path.clone());
        let modules: HashSet<_> = opened.chain(resolved.iter().map(|it| it.to_path_buf())).collect();
        let setup = self.span("setup");
        let dirs: HashSet<_> =
            modules.iter().filter(|it| it.is_absolute()).flat_map(|module| module.ancestors().skip(1)).collect();
        let mut paths: Vec<_> =
            dirs.iter().flat_map(|dir| suites::ABOVE_MODULES.iter().map(|it| dir.join(it))).collect();
        paths.retain(|path| !path.parent().is_some_and(|dir| suites::is_installed(dir) && !path.exists()));
        let links = dirs.iter().filter(|dir| !suites::is_installed(dir)).flat_map(|dir| suites::package_links(dir));
        for link in links {
            // A package of the workspace may be resolved through its manifest, and no module of it loaded.
            let is_own = link.canonicalize().is_ok_and(|dir| !suites::is_installed(&dir));
            paths.extend(is_own.then(|| link.join("package.json")).into_iter().chain([link]));
        }
        let is_config = |it: &Visit| suites::is_script(&it.path) && it.all(Act::Read).any(|touch| touch.span == 0);
        let own = self.trace.paths.iter().filter(|it| it.was_opened() && !suites::is_installed(&it.path));
        let texts =
            own.filter(|it| is_config(it) || suites::is_stylesheet(&it.path)).flat_map(|it| text::read(&it.path));
        let mut targets: Vec<_> = texts.flat_map(|it| suites::paths_named_in(&it).collect::<Vec<_>>()).collect();
        let mut seen = HashSet::default();
        while let Some(path) = paths.pop() {
            if path.is_symlink() && path.is_dir() {
                self.touch(setup, &path, Act::Look, None);
            } else if seen.insert(path.canonicalize().unwrap_or(path.clone())) {
                self.touch(setup, &path, if path.is_file() { Act::Read } else { Act::Look }, None);
                let text = (suites::is_manifest(&path) || !suites::ABOVE_MODULES.iter().any(|it| path.ends_with(it)))
                    .then(|| text::read(&path).ok())
                    .flatten()
                    .unwrap_or_default();
                paths.extend(suites::configs_named_in(&path, &text).into_iter().filter(|it| it.is_file()));
                targets.extend(suites::modules_named_in(&text).filter(|_| !suites::is_installed(&path)));
            }
        }
        // A directory with a manifest is imported by its own name. A new test is no namesake of an old one.
        let packages =
            dirs.iter().copied().filter(|dir| !suites::is_installed(dir) && dir.join("package.json").exists());
        let imported = modules.iter().chain(&targets).map(PathBuf::as_path).chain(packages);
        let is_test = |it: &Path| suites::test_mark(it).is_some() && (tests.contains(it) || !resolved.contains(it));
        imported.filter(|it| !is_test(it)).flat_map(suites::import_names).collect()
    }

    /// A snapshot that was taken late shows what the run found only if nothing has changed since its start.
    pub fn finish(mut self) -> Trace {
        let is_newer = |stat: &Stat| stat.ctime / 1_000_000 > self.started.0;
        let dirs: HashSet<_> = self.late.iter().flat_map(|&it| self.trace.paths[it].path.ancestors().skip(1)).collect();
        // A new entry would have changed both of its times.
        let was_moved = |dir: &&Path| lstat(dir).is_ok_and(|stat| is_newer(&stat) && stat.ctime != stat.mtime);
        let cwd = &self.trace.programs[RUNNER].cwd;
        let moved: Vec<_> =
            dirs.into_iter().filter(|dir| !cwd.starts_with(dir)).filter(was_moved).map(Path::to_owned).collect();
        for index in self.late {
            let visit = &mut self.trace.paths[index];
            if !visit.was_to_change() {
                let (now, shows_changes) = (lstat(&visit.path), !visit.is(Kind::Directory) || visit.has(Act::List));
                let is_as_listed =
                    |stat: &Stat| self.listed.get(&visit.path) == Some(&Timestamp(stat.ctime / 1_000_000));
                visit.changed_by_others |= !visit.first.same_node(&now)
                    || (shows_changes && now.as_ref().is_ok_and(|stat| is_newer(stat) && !is_as_listed(stat)))
                    || moved.iter().any(|dir| visit.path.starts_with(dir));
            } else if let Ok(stat) = &mut visit.first.found
                && is_newer(stat)
            {
                // It had other times before the run changed it.
                (stat.mtime, stat.ctime) = (0, 0);
            }
        }
        self.trace
    }
}

/// By directory: from when to when other steps were changing an entry that they removed at some point.
fn renewals(whole: &Trace, is_outside: impl Fn(&Touch) -> bool) -> HashMap<&Path, Vec<(Moment, Moment)>> {
    let mut found = HashMap::<_, Vec<_>>::default();
    for visit in &whole.paths {
        let changes = || visit.changes().filter(|touch| is_outside(touch));
        if changes().any(|touch| matches!(touch.act, Act::Remove | Act::MoveAway))
            && let Some(dir) = visit.path.parent()
        {
            let times = changes().map(|touch| touch.first).min().zip(changes().map(|touch| touch.last).max());
            found.entry(dir).or_default().extend(times);
        }
    }
    found
}

/// Where `path` leads if none of its parts is a symlink.
fn without_detours(path: &Path) -> PathBuf {
    let mut direct = PathBuf::new();
    for name in path {
        if name == ".." {
            direct.pop();
        } else {
            direct.push(name);
        }
    }
    direct
}

struct Links<'a> {
    passed: Vec<(PathBuf, Found)>,
    directories: &'a mut HashSet<OsString>,
}

impl Walker for Links<'_> {
    fn step(&mut self, path: &Path, step: Step, found: Found) {
        self.passed.extend((step != Step::Leave).then(|| (path.to_owned(), found)));
    }

    fn is_directory(&mut self, path: &Path) -> bool {
        self.remembers(path.as_os_str())
            || (lstat(path).is_ok_and(|stat| stat.kind == Kind::Directory) && self.directories.insert(path.into()))
    }

    fn remembers(&self, path: &OsStr) -> bool {
        self.directories.contains(path)
    }
}
