//! Inputs that are known without watching the command: those declared, and those inferred from
//! its arguments. They are looked at before it starts.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::{env, fs};

use super::capture::Wants;
use super::input::{MAX_INPUTS, Probe, View};
use super::repository::{Listing, Repository};
use super::sets::Set;
use super::snapshot::{self, Kind};
use super::zones::{Zones, is_kernel_state};
use crate::base::{pattern, text};
use crate::exec;
use crate::policy::{Declared, Invocation, Refusal};
use crate::settings::Scope;
use crate::tools::git::Reach;
use crate::tools::{Command, Files, Operands, Trait};

pub fn declared(wants: &mut Wants, declared: &Declared, zones: &Zones) -> Result<(), Refusal> {
    let globs = declared.contents.iter().chain(&declared.prompt_file).map(|glob| (glob, Probe::CONTENT));
    for (glob, probe) in globs.chain(declared.mtimes.iter().map(|glob| (glob, Probe::STAMP))) {
        let found = wants.add(Path::new(glob), probe, zones).and_then(|(_, found)| found.ok());
        match found.map(|stat| stat.kind) {
            Some(Kind::Stream) => return Err(Refusal::Stream(glob.into())),
            Some(Kind::File) if !pattern::may_be_stray(glob) => {}
            _ => wants.add_set(Set::Glob(glob.clone()), probe, zones)?,
        }
    }
    for path in &declared.existences {
        wants.add(Path::new(path), Probe::EXISTS, zones);
    }
    Ok(())
}

/// Adds what stands in for observation to the declared inputs in `wants`.
pub fn inferred(
    wants: &mut Wants,
    invocation: &Invocation,
    declared: &Declared,
    scope: Scope,
    zones: &Zones,
) -> Result<(), Refusal> {
    let probe = if scope == Scope::Read { Probe::STAMP } else { Probe::CONTENT };
    let mut guess = Guess { wants, zones, probe, visited: HashSet::new() };
    for command in &invocation.commands {
        if let Some(program) = command.words.first().and_then(|word| exec::find(word)) {
            guess.wants.add(&program.path, Probe::CONTENT, zones);
        }
    }
    let main = invocation.main();
    for word in invocation.path_words() {
        guess.named(word)?;
    }
    if scope == Scope::LlmRo {
        guess.mentioned(&invocation.commands[0]);
    }
    if !declared.contents.is_empty() && scope != Scope::LlmRo {
        return Ok(());
    }
    let complete = match main.files() {
        _ if scope == Scope::LlmRo => false,
        Some((tool, operands)) => guess.known(tool, &operands)?,
        None if main.uses_repository() => guess.repository(main)?,
        _ => false,
    };
    if !(complete && invocation.transparent) {
        guess.work_tree()?;
        // No file of the work tree shows what git says inside a shell string.
        for command in &invocation.commands[invocation.chain().len()..] {
            if command.uses_repository() {
                guess.repository(command)?;
            }
        }
    }
    Ok(())
}

struct Guess<'a> {
    wants: &'a mut Wants,
    zones: &'a Zones,
    probe: Probe,
    visited: HashSet<PathBuf>,
}

impl Guess<'_> {
    /// A word that may name a file. If it names none, that is an input too.
    fn named(&mut self, word: &OsStr) -> Result<(), Refusal> {
        let path = Path::new(word);
        if ["/dev/null", "/dev/stdin", "/dev/fd/0", "/dev/stdout", "/dev/stderr"].iter().any(|known| word == *known) {
            return Ok(());
        }
        if is_kernel_state(path) {
            return Err(Refusal::Volatile(path.into()));
        }
        let probe = match fs::metadata(path).map(|meta| Kind::from(meta.file_type())) {
            Ok(Kind::Stream | Kind::Socket) => return Err(Refusal::Stream(path.into())),
            Ok(_) if path.starts_with("/dev/fd") => return Err(Refusal::Stream(path.into())),
            Ok(Kind::Directory) => Probe::NODE,
            Err(_) if word.len() > 200 || text::contains(word, "\n") => return Ok(()),
            _ => self.probe,
        };
        self.wants.add(path, probe, self.zones);
        Ok(())
    }

    /// Files that a prompt names in the middle of a sentence, as in `see @notes.md.`
    fn mentioned(&mut self, command: &Command) {
        let prompts: Vec<_> = command.args().iter().map(text::lossy).collect();
        let words =
            prompts.iter().flat_map(|prompt| prompt.split(|c: char| c.is_whitespace() || "@\"'`(),;:?!".contains(c)));
        for path in words.map(|word| Path::new(word.trim_end_matches('.'))).filter(|path| path.is_file()) {
            self.wants.add(path, self.probe, self.zones);
        }
    }

    fn work_tree(&mut self) -> Result<(), Refusal> {
        let (zones, root) = (self.zones, &self.zones.site.root);
        self.wants.add_set(Set::WorkTree, self.probe, zones)?;
        // The set only imitates git's rules, and knows nothing of what is tracked.
        let listing = Repository::around(root).map(|_| Listing::of(root, None));
        for path in listing.iter().flat_map(|listing| listing.below(root)).map(|name| root.join(name)) {
            if !self.wants.paths.contains_key(&path)
                && path.ancestors().take_while(|path| path != root).all(|path| zones.shows(path, View::Tidy))
            {
                self.wants.add(&path, self.probe, zones);
            }
        }
        Ok(())
    }

    /// `path`, and `depth` levels of what is in it.
    fn tree(&mut self, path: &Path, depth: usize, probe: Probe) -> Result<(), Refusal> {
        if self.wants.paths.len() > MAX_INPUTS {
            return Err(Refusal::TooManyInputs);
        }
        let is_dir = path.is_dir();
        let own = if is_dir && probe == Probe::CONTENT { Probe::NODE } else { probe };
        let own = if is_dir && depth > 0 { own.and(Probe::listing(View::Everything)) } else { own };
        let Some((real, _)) = self.wants.add(path, own, self.zones) else { return Ok(()) };
        if is_kernel_state(&real) {
            return Err(Refusal::Volatile(real));
        }
        if is_dir && depth > 0 && self.visited.insert(real.clone()) {
            let inner = snapshot::names(&real).unwrap_or_default().into_iter().map(|(name, _)| real.join(name));
            for path in inner.filter(|path| !self.zones.is_store_file(path)) {
                self.tree(&path, depth - 1, probe)?;
            }
        }
        Ok(())
    }

    /// Returns whether the tool's operands and config files are all that it reads.
    fn known(&mut self, tool: &Files, operands: &Operands) -> Result<bool, Refusal> {
        let depth = (tool.depth)(operands);
        let mut files: Vec<&Path> =
            operands.files.iter().map(Path::new).filter(|file| !file.starts_with("/dev")).collect();
        if depth > 0 && !files.iter().any(|file| file.exists()) && tool.starts_here {
            files.push(Path::new("."));
        }
        for file in &files {
            match pattern::is_glob(file) && !file.exists() {
                true => self.wants.add_set(Set::Glob(file.into()), self.probe, self.zones)?,
                false => self.tree(file, depth, self.probe)?,
            }
            if (tool.shows_parent)(operands) {
                self.wants.add(&file.join(".."), Probe::STAMP, self.zones);
            }
        }
        let follows_more = self.configs(tool, &files);
        let hidden_options = tool.opaque_variable.is_some_and(|(name, parts)| {
            env::var_os(name).is_some_and(|options| parts.iter().any(|part| text::contains(&options, part)))
        });
        Ok(!follows_more && !hidden_options && !operands.has(tool.opaque.0, tool.opaque.1))
    }

    /// Returns whether one of the config files sends the tool to further files.
    fn configs(&mut self, tool: &Files, files: &[&Path]) -> bool {
        let site = &self.zones.site;
        let spellings = files.iter().flat_map(|file| [file.canonicalize().ok(), Some(site.cwd.join(file))]).flatten();
        let starts: Vec<_> =
            spellings.filter_map(|file| file.parent()?.canonicalize().ok()).chain([site.cwd.clone()]).collect();
        let dirs: HashSet<_> = starts.iter().flat_map(|start| start.ancestors()).collect();
        let nearby = dirs.into_iter().flat_map(|dir| tool.configs.iter().map(|name| dir.join(name)));
        let personal = [site.home.clone(), config_home(self.zones), Some("/etc".into())].into_iter().flatten();
        let personal = personal.flat_map(|dir| tool.user_configs.iter().map(move |name| dir.join(name)));
        let named = self.wants.paths.keys().filter(|path| !files.iter().any(|file| path.ends_with(file)));
        let named: Vec<_> =
            named.filter(|path| path.starts_with(&site.root) && !tool.configs.is_empty()).cloned().collect();
        let mut follows_more = false;
        for path in nearby.chain(personal).chain(named) {
            self.wants.add(&path, Probe::CONTENT, self.zones);
            if path.is_file() {
                follows_more |=
                    text::read(&path).is_ok_and(|text| tool.config_links.iter().any(|word| text.contains(word)));
            }
        }
        follows_more
    }

    /// Returns whether the repository's own files are all that the subcommand reads.
    fn repository(&mut self, command: &Command) -> Result<bool, Refusal> {
        let (reach, only_history) = (Reach::of(command.args()), command.is(Trait::ReadsHistory));
        let mut dir = self.zones.site.cwd.clone();
        dir.extend(reach.steps);
        let redirected =
            reach.other_repository || Reach::REDIRECTING_VARIABLES.iter().any(|name| env::var_os(name).is_some());
        let repository = dir.canonicalize().ok().and_then(|dir| Repository::around(&dir));
        let Some(repository) =
            repository.filter(|found| !redirected && (only_history || found.work_tree == self.zones.site.root))
        else {
            return Err(Refusal::Unrecorded("without observation, git's repository must be the project's".into()));
        };
        let places = [
            (&repository.common_dir, Reach::SHARED_FILES),
            (&repository.git_dir, Reach::OWN_FILES),
            (&repository.work_tree, Reach::TREE_FILES),
        ];
        let mut paths: Vec<_> =
            places.iter().flat_map(|(dir, names)| names.iter().map(|name| dir.join(name))).collect();
        let [personal, portable, system] = Reach::CONFIGS;
        paths.extend(self.zones.site.home.iter().map(|home| home.join(personal)));
        paths.extend(config_home(self.zones).map(|dir| dir.join(portable)));
        paths.extend(Reach::CONFIG_VARIABLES.iter().filter_map(env::var_os).map(PathBuf::from).chain([system.into()]));
        paths.extend((!only_history || reach.names_index).then(|| repository.git_dir.join("index")));
        for path in paths.iter().filter(|path| !path.starts_with("/dev")) {
            self.tree(path, usize::MAX, Probe::CONTENT)?;
        }
        if !only_history && reach.shows_ignored {
            self.wants.add_set(Set::Glob(self.zones.site.root.clone().into()), self.probe, self.zones)?;
        }
        Ok(only_history)
    }
}

fn config_home(zones: &Zones) -> Option<PathBuf> {
    let given = env::var_os("XDG_CONFIG_HOME").filter(|dir| !dir.is_empty()).map(PathBuf::from);
    given.or_else(|| Some(zones.site.home.as_ref()?.join(".config")))
}
