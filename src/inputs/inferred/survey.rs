//! The work tree as the inputs of a check that is not observed, less what the check is shown to leave alone.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};
use std::{fs, mem};

use super::bait::Bait;
use super::expansion;
use super::reading::Reading;
use crate::base::digest::Digest;
use crate::exec;
use crate::inputs::descriptor::input::{Probe, Times};
use crate::inputs::descriptor::needs::{Need, Needs};
use crate::inputs::descriptor::sets::Set;
use crate::inputs::files::bookkeeping::Lines;
use crate::inputs::files::naming::{self, Names};
use crate::inputs::files::repository::Repository;
use crate::inputs::files::snapshot::{Kind, SMALL, lstat, open};
use crate::inputs::files::zones::{Named, Zones};
use crate::policy::{Expansion, Refusal};
use crate::tools::loops::EMBEDDING;
use crate::tools::{Command, Script, Trait, git, registry};

/// Any further shell scripts are taken to be run.
const MAX_SCRIPTS: usize = 200;
const MAX_IGNORED: usize = 500;

pub struct Survey {
    /// Of the work tree with all its bookkeeping, before the run.
    pub members: Vec<PathBuf>,
    bookkeeping: Vec<Bait>,
    /// A loop's own script names its plan and its variables, and no check runs it.
    scripts: Vec<Bait>,
    /// Small files that git ignores, such as local settings and what other checks have made.
    ignored: Vec<Bait>,
    /// Whatever asks git reads HEAD.
    head: Option<(Repository, Bait)>,
    /// Whether it was listed.
    root: Bait,
    reading: JoinHandle<Reading>,
}

/// What a run has left alone.
pub struct Findings {
    pub members: Vec<PathBuf>,
    /// The content of these lines' files does not count.
    pub unused: Lines,
    /// Nor do their names.
    pub hidden: Lines,
    pub asked_git: bool,
}

/// Who may have listed the root.
#[derive(Clone, Copy)]
enum Listing {
    None,
    ByKnownTools,
    ByAnything,
}

impl Survey {
    /// `needs` has the members already.
    pub fn begin(
        members: Vec<PathBuf>,
        ignored: Vec<PathBuf>,
        needs: &mut Needs,
        tools: &Expansion,
        zones: &Zones,
    ) -> Result<Self, Refusal> {
        let (mut bookkeeping, mut scripts, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for (path, wanted) in needs.paths.iter_mut().filter(|(path, _)| path.starts_with(&zones.site.root)) {
            let Some((first, stat)) = wanted.first.as_mut().and_then(|it| it.found.ok().map(|stat| (it, stat))) else {
                continue;
            };
            if stat.kind != Kind::File {
                continue;
            }
            let is_script = registry::is_shell_script(path) && stat.size <= SMALL;
            if is_script && scripts.len() < MAX_SCRIPTS {
                first.digest = open(path).and_then(Digest::of_file).ok();
                scripts.push(Bait::lay(path));
            } else if zones.bookkeeping().of(path) != Lines::NONE {
                bookkeeping.push(Bait::lay(path));
            } else {
                others.push(path.clone());
            }
        }
        let lines = zones.bookkeeping().lines().flat_map(|line| line.names.iter().chain([&line.extension]));
        let plugins: Vec<_> = registry::document_plugins().chain([EMBEDDING]).map(String::from).collect();
        let (reading, site) = (Reading::new(Names::new(lines.cloned().chain(plugins))), zones.site.clone());
        let runs_code =
            !tools.are_known || tools.commands.iter().any(|it| it.is_any(&[Trait::Verifies, Trait::MindsTimes]));
        let reading = thread::Builder::new().spawn(move || reading.add_files(&others, &site, runs_code));
        let reading = reading.map_err(|error| Refusal::Unrecorded(format!("its inputs could not be read: {error}")))?;
        let head = Repository::around(&zones.site.root).map(|it| (Bait::lay(&it.git_dir.join("HEAD")), it));
        let ignored = ignored_files(ignored, needs, zones).iter().map(|path| Bait::lay(path)).collect();
        Ok(Self {
            members,
            ignored,
            bookkeeping,
            scripts,
            head: head.map(|(bait, it)| (it, bait)),
            root: Bait::lay(&zones.site.root),
            reading,
        })
    }

    /// Call it before this process reads anything of the project again.
    pub fn end(
        self,
        needs: &mut Needs,
        tools: &Expansion,
        named: &Named,
        output: &[u8],
        zones: &Zones,
    ) -> Result<Findings, Refusal> {
        let Self { members, ignored, bookkeeping, scripts, head, root, reading } = self;
        // macOS does not promise that `getattrlistbulk` leaves an access time.
        let root_was_listed = root.was_taken() || cfg!(target_os = "macos");
        let mut reading = reading.join().map_err(|_| Refusal::Unrecorded("its inputs could not be read".into()))?;
        // Then only git, asked for a revision, can have read the bookkeeping.
        let only_stamps = tools.are_known
            && !reading.names.has(EMBEDDING)
            && tools.commands.iter().all(|it| it.is(Trait::StampsRevision) || !it.is_check());
        let only_stamps = only_stamps && tools.commands.iter().any(Command::is_check);
        let asked = head.filter(|(_, head)| head.was_taken() && !only_stamps);
        let placeholders = zones.bookkeeping().select(|line| line.is_placeholder);
        let any_taken = !only_stamps
            && bookkeeping
                .iter()
                .any(|bait| zones.bookkeeping().of(&bait.path) & placeholders == Lines::NONE && bait.was_taken());

        let mut commands = tools.commands.clone();
        let unknown = tools
            .commands
            .iter()
            .filter(|it| !it.is_known())
            .filter_map(|it| Some(exec::find(it.words.first()?)?.path));
        let read = scripts.iter().filter(|bait| bait.was_taken()).map(|bait| bait.path.clone());
        let unknown: Vec<_> = unknown
            .filter(|path| !path.starts_with(&zones.site.root) && !registry::is_installed(path))
            .filter(|path| exec::start_of_script(path).is_some())
            .collect();
        for text in read.chain(unknown).filter_map(|path| fs::read(path).ok()) {
            reading.add_script(&text);
            commands.extend(expansion::commands_in(&text, &zones.site));
        }
        reading.names.read(named.text());
        reading.names.read(output);
        for command in &commands {
            match command.script() {
                Some(Script::Inline(code)) if command.is(Trait::Shell) => reading.add_script(code.as_encoded_bytes()),
                Some(Script::Inline(code)) => reading.add_text(code.as_encoded_bytes(), true),
                _ => command.args().iter().for_each(|word| reading.names.read(word.as_encoded_bytes())),
            }
        }
        // What the run has changed among these is a product, or keeps it from being stored.
        for bait in ignored.iter().filter(|bait| bait.is_unchanged() && bait.was_taken()) {
            needs.insert(bait.path.clone(), Need::as_left(Probe::CONTENT));
        }
        for bait in bookkeeping.iter().chain(&scripts).filter(|bait| bait.is_unchanged()) {
            needs
                .paths
                .get_mut(&bait.path)
                .into_iter()
                .flat_map(|it| &mut it.first)
                .for_each(|it| it.found = lstat(&bait.path));
        }
        needs.variables.extend(mem::take(&mut reading.variables));
        naming::values(&zones.site).for_each(|value| needs.variables.extend(naming::in_text(&value)));
        needs.known = mem::take(&mut reading.known);
        if let Some((repository, _)) = &asked {
            add_history(repository, needs, zones)?;
        }
        let listing = match (root_was_listed, tools.are_known) {
            (false, _) => Listing::None,
            (true, true) => Listing::ByKnownTools,
            (true, false) => Listing::ByAnything,
        };
        let may_measure = may_use_unopened(&commands, &reading);
        for bait in bookkeeping.iter().filter(|_| may_measure) {
            needs.paths.get_mut(&bait.path).into_iter().for_each(|it| it.probe.times = Times::Mtime);
        }
        let (unused, hidden) = match asked.is_some() || any_taken || may_measure {
            true => (Lines::NONE, Lines::NONE),
            false => left_alone(&bookkeeping, &commands, listing, &reading, zones),
        };
        Ok(Findings { members, unused, hidden, asked_git: asked.is_some() })
    }
}

/// Those nearest to the tops come first.
fn ignored_files(tops: Vec<PathBuf>, needs: &Needs, zones: &Zones) -> Vec<PathBuf> {
    let (mut due, mut files) = (VecDeque::from(tops), Vec::new());
    let is_apart = |path: &Path| {
        let is_state = || registry::state_dirs().any(|dir| path.join(dir.marker).exists());
        !zones.is_work(path) || zones.is_installed(path) || needs.paths.contains_key(path) || is_state()
    };
    for _ in 0..MAX_IGNORED {
        let Some(path) = due.pop_front() else { break };
        match lstat(&path).ok().filter(|_| !is_apart(&path)) {
            Some(stat) if stat.kind == Kind::File && stat.size <= SMALL => files.push(path),
            Some(stat) if stat.kind == Kind::Directory => {
                due.extend(fs::read_dir(path).into_iter().flatten().flatten().map(|it| it.path()))
            }
            _ => {}
        }
    }
    files
}

/// Whether a verdict may depend on any file's size or time, or come from a cache of what was read before.
fn may_use_unopened(commands: &[Command], reading: &Reading) -> bool {
    let shows = |it: &Command| {
        it.is_any(&[Trait::Reads, Trait::MindsTimes])
            && it.files().is_none_or(|(files, operands)| (files.depth)(&operands) > 0 || it.is(Trait::MindsTimes))
    };
    let replays = |it: &Command| it.tool().state_dir.is_some() && !it.is(Trait::MindsTimes);
    reading.measures_files
        || commands
            .iter()
            .any(|it| shows(it) && !it.is_check() && !it.is_any(&[Trait::UpdatesProducts, Trait::Trivial]))
        || (reading.lists_files && commands.iter().any(replays))
}

/// The lines whose content does not count, and those whose names do not either.
fn left_alone(
    baits: &[Bait],
    commands: &[Command],
    listing: Listing,
    reading: &Reading,
    zones: &Zones,
) -> (Lines, Lines) {
    let (list, has) = (zones.bookkeeping(), |name: &str| reading.names.has(name));
    let covers_root = |it: &&Command| {
        let mut operands = it.args().iter().map(Path::new).filter(|path| path.exists()).peekable();
        operands.peek().is_none()
            || operands.any(|path| path.canonicalize().is_ok_and(|real| real == zones.site.root || real.is_file()))
    };
    let is_set_up = |it: &&Command| {
        it.tool().document_plugins.is_empty() || it.tool().document_plugins.iter().any(|name| has(name))
    };
    let checkers: Vec<_> =
        commands.iter().filter(|it| it.is(Trait::ChecksDocuments)).filter(is_set_up).filter(covers_root).collect();
    let documents = list.select(|line| registry::is_document(Path::new(&format!("a{}", line.extension))));
    let if_any = |holds: bool| if holds { documents } else { Lines::NONE };
    let unused = !(list.select(|line| line.names.iter().any(|name| has(name)) || reading.sought.has(&line.extension))
        | if_any(checkers.iter().any(|it| it.is(Trait::TrustsItsCache))));
    // A file that comes later gives no evidence, so its like must have been left alone, or the tools be known to.
    let present = baits.iter().fold(Lines::NONE, |lines, bait| lines | list.of(&bait.path))
        & list.select(|line| !line.is_directory);
    let known = list.select(|line| {
        !has(&line.extension)
            && match listing {
                Listing::None => true,
                Listing::ByKnownTools => line.is_placeholder || !baits.is_empty(),
                Listing::ByAnything => false,
            }
    });
    let sought = list.select(|line| reading.lists_files && has(&line.extension));
    (unused, unused & (present | known) & !sought & !if_any(!checkers.is_empty()))
}

fn add_history(repository: &Repository, needs: &mut Needs, zones: &Zones) -> Result<(), Refusal> {
    needs.add(&repository.git_dir.join("HEAD"), Probe::CONTENT, zones);
    for path in git::HISTORY.iter().map(|name| repository.common_dir.join(name)) {
        match path.is_dir() {
            true => needs.add_set(Set::Glob(zones.site.cwd_relative(&path).into()), Probe::CONTENT, zones)?,
            false => drop(needs.add(&path, Probe::CONTENT, zones)),
        }
    }
    needs.variables.extend(git::LOCATION.iter().map(|&name| name.into()));
    needs.settle_set(Set::Staged, &Set::Staged.members(zones), zones);
    Ok(())
}
