//! The facts about one suite of a test runner, sorted by whom they belong to.

mod part;
mod phase;
mod report;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use foldhash::{HashMap, HashSet};
pub use part::Part;
pub use phase::Phase;
pub use report::{Report, read};

use super::facts::{Act, Event, Happening, ProgramId, SpanId, Trace};
use crate::inputs::TestFile;
use crate::tools::suites;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    Run(Phase),
    /// An index into `Suite::files`. A process that is `reused` may remember what it looked up for another file.
    File {
        index: usize,
        reused: bool,
    },
}

pub struct FileRun {
    pub file: TestFile,
    pub passed: bool,
    pub duration: Duration,
    /// Some span is its own.
    pub was_watched: bool,
    pub has_unseen_calls: bool,
    pub minds_console: bool,
}

pub struct Suite {
    pub trace: Trace,
    /// By span.
    pub owners: Vec<Owner>,
    /// Those that have a verdict.
    pub files: Vec<FileRun>,
    /// Each file has told which of these it uses.
    pub modules: HashSet<PathBuf>,
    /// Those whose text some file has told of using.
    pub evaluated: HashSet<PathBuf>,
    /// What the project's own config or set-up has looked at.
    pub asked: HashSet<(PathBuf, Act)>,
    /// Where resolvers were not watched: the names under which they may have looked for modules.
    pub import_names: BTreeSet<String>,
    /// How often the runner's own loader has read a path.
    pub loads: HashMap<(Phase, PathBuf), u32>,
    /// The random names of the runner's own temporary directories.
    scratch: HashSet<OsString>,
}

type Graph<'a> = HashMap<&'a Path, Vec<(&'a Path, Act)>>;

impl Suite {
    pub fn new(mut part: Part, reports: &[Report], is_observed: bool) -> Self {
        let (mut files, mut indexes) = (Vec::new(), HashMap::default());
        let (mut asked, mut scratch) = (HashSet::default(), HashSet::default());
        let (mut graph, mut loads, mut modules) = (Graph::default(), HashMap::default(), HashSet::default());
        for report in reports {
            match report {
                Report::Verdict { file, passed, ms } => {
                    let duration = Duration::try_from_secs_f64(ms / 1000.0).unwrap_or_default();
                    let run = FileRun {
                        file: file.clone(),
                        passed: true,
                        duration,
                        was_watched: false,
                        has_unseen_calls: false,
                        minds_console: false,
                    };
                    let index = *indexes.entry(file).or_insert_with(|| (files.len(), files.push(run)).0);
                    files[index].passed &= passed;
                }
                Report::Module { path, contents, names } => {
                    let [contents, names] = [(contents, Act::Read), (names, Act::Look)]
                        .map(|(paths, act)| paths.iter().map(move |path| (path.as_path(), act)));
                    graph.entry(path).or_default().extend(contents.chain(names));
                }
                Report::Loaded { span, path } => *loads.entry((Phase::of(span), path.clone())).or_default() += 1,
                Report::Asked { path, act } => asked.extend([(path.clone(), *act)]),
                Report::Scratch(dir) => scratch.extend(dir.file_name().map(OsString::from)),
                Report::Touched { span, path, act, was } => {
                    let span = part.span(span);
                    part.touch(span, path, *act, *was);
                }
                Report::Listed { path, changed } => part.will_list(path, *changed),
                Report::Found { path, was: true } => part.was_there(path),
                Report::Connected { span, address } => {
                    let span = part.span(span);
                    part.add(Happening { by: part::RUNNER, span, event: Event::Connect(address.clone()) });
                }
                _ => {}
            }
        }
        let (mut bound, mut unseen) = (HashMap::<SpanId, Option<Owner>>::default(), Vec::new());
        let mut mind_console = Vec::new();
        let mut used: HashSet<(SpanId, &Path, Act)> = HashSet::default();
        for report in reports {
            let (span, mut due) = match report {
                Report::Evaluated { span, path } => (part.span(span), vec![(path.as_path(), Act::Read)]),
                Report::Resolved { span, path } => (part.span(span), vec![(path.as_path(), Act::Look)]),
                Report::Configured(path) => {
                    part.touch(0, path, Act::Read, None);
                    continue;
                }
                Report::Unseen { span } => {
                    unseen.push(part.span(span));
                    continue;
                }
                Report::MindsConsole { span } => {
                    mind_console.push(part.span(span));
                    continue;
                }
                Report::Runs { span, file, reused } => {
                    // A span that stands for two files is neither's own.
                    let owner = indexes.get(file).map(|&index| Owner::File { index, reused: *reused });
                    bound.entry(part.span(span)).and_modify(|owner| *owner = None).or_insert(owner);
                    continue;
                }
                _ => continue,
            };
            while let Some((path, act)) = due.pop() {
                if used.insert((span, path, act)) {
                    due.extend(graph.get(path).filter(|_| act == Act::Read).into_iter().flatten());
                    if path.is_absolute() {
                        part.touch(span, path, act, None);
                    }
                }
            }
        }
        let named = graph.iter().flat_map(|(path, imports)| imports.iter().map(|(import, _)| *import).chain([*path]));
        let paths: HashSet<_> = named.chain(used.iter().map(|(_, path, _)| *path)).collect();
        modules
            .extend(paths.into_iter().map(Path::to_owned).chain(files.iter().map(|run| run.file.path.clone().into())));
        let evaluated =
            used.iter().filter(|(.., act)| *act == Act::Read).map(|(_, path, _)| path.to_path_buf()).collect();
        let found =
            reports.iter().filter_map(|it| if let Report::Found { path, .. } = it { Some(&**path) } else { None });
        let resolved = used.iter().map(|(_, path, _)| *path).chain(found).collect();
        let tests = files.iter().map(|run| Path::new(&run.file.path)).collect();
        let mut import_names = if is_observed { BTreeSet::new() } else { part.infer_resolution(&resolved, &tests) };
        for report in reports {
            if let Report::Missed(request) = report {
                let spellings = [request.into(), Path::new(request).with_added_extension("js")];
                import_names.extend(spellings.iter().filter_map(|it| suites::import_names(it)));
            }
        }
        let trace = part.finish();
        let owner = |(id, label)| bound.get(&id).copied().flatten().unwrap_or(Owner::Run(Phase::of(label)));
        let owners: Vec<_> = (0..).zip(trace.spans.iter().map(|span| span.label.as_str())).map(owner).collect();
        for (span, owner) in (0..).zip(&owners) {
            match (*owner, unseen.contains(&span)) {
                (Owner::File { index, .. }, is_unseen) => {
                    files[index].was_watched = true;
                    files[index].has_unseen_calls |= is_unseen;
                    files[index].minds_console |= mind_console.contains(&span);
                }
                (Owner::Run(Phase::Search | Phase::After), _) | (_, false) => {}
                (Owner::Run(_), true) => files.iter_mut().for_each(|run| run.has_unseen_calls = true),
            }
        }
        Self { trace, owners, files, modules, evaluated, asked, import_names, loads, scratch }
    }

    /// Whether it is the runner's program, as its workers are too.
    pub fn is_node(&self, program: ProgramId) -> bool {
        self.trace.programs[program].executable == self.trace.programs[part::RUNNER].executable
    }

    pub fn is_scratch(&self, path: &Path) -> bool {
        path.iter().any(|name| self.scratch.contains(name))
    }
}
