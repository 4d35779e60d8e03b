//! Inputs that are known without watching the command: those declared, and those inferred from
//! its arguments. They are looked at before it starts.

use std::collections::HashSet;
use std::env;
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use super::capture::{MAX_INPUTS, Wants};
use super::input::{Probe, View};
use super::operands::Operands;
use super::sets::Set;
use super::snapshot::{self, Kind};
use super::zones::{Zones, is_kernel_state};
use crate::call::Declared;
use crate::git::{Listing, Repository};
use crate::policy::tools::KnownTool;
use crate::policy::{Command, GitUse, Invocation};
use crate::refusal::Refusal;
use crate::settings::Scope;
use crate::{exec, pattern, text};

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
    let complete = match (main.known(), main.git_use()) {
        _ if scope == Scope::LlmRo => false,
        (Some(tool), _) => guess.known(main, tool)?,
        (_, Some(git)) => guess.git(main, git)?,
        _ => false,
    };
    if !(complete && invocation.transparent) {
        guess.work_tree()?;
        // No file of the work tree shows what git says inside a shell string.
        for command in &invocation.commands[invocation.chain().len()..] {
            if let Some(git) = command.git_use() {
                guess.git(command, git)?;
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
    fn known(&mut self, command: &Command, tool: &KnownTool) -> Result<bool, Refusal> {
        let operands = Operands::of(command);
        let depth = match tool.name {
            "ls" if operands.has("R", &["--recursive"]) => usize::MAX,
            "ls" => 1,
            "grep" if operands.greps_a_tree() => usize::MAX,
            "find" | "tree" | "markdownlint" => usize::MAX,
            _ => 0,
        };
        let mut files: Vec<&Path> =
            operands.files.iter().map(Path::new).filter(|file| !file.starts_with("/dev")).collect();
        if depth > 0 && !files.iter().any(|file| file.exists()) && tool.name != "markdownlint" {
            files.push(Path::new("."));
        }
        for file in &files {
            match pattern::is_glob(file) && !file.exists() {
                true => self.wants.add_set(Set::Glob(file.into()), self.probe, self.zones)?,
                false => self.tree(file, depth, self.probe)?,
            }
            if tool.name == "ls" && operands.has("a", &["--all"]) {
                self.wants.add(&file.join(".."), Probe::STAMP, self.zones);
            }
        }
        let follows_more = self.configs(tool, &files);
        let options = env::var_os("SHELLCHECK_OPTS").filter(|_| tool.name == "shellcheck");
        let hidden_options =
            options.is_some_and(|options| text::contains(&options, "x") || text::contains(&options, "rcfile"));
        Ok(!follows_more && !hidden_options && !operands.has(tool.opaque_short, tool.opaque_long))
    }

    /// Returns whether one of the config files sends the tool to further files.
    fn configs(&mut self, tool: &KnownTool, files: &[&Path]) -> bool {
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
                    text::read(&path).is_ok_and(|text| text.contains("external-sources") || text.contains("extends"));
            }
        }
        follows_more
    }

    /// Returns whether the repository's own files are all that the subcommand reads.
    fn git(&mut self, command: &Command, git: GitUse) -> Result<bool, Refusal> {
        let options = command.git_parts().0;
        let mut dir = self.zones.site.cwd.clone();
        dir.extend(options.windows(2).filter(|pair| pair[0] == "-C").map(|pair| &pair[1]));
        let redirected =
            options.iter().any(|option| text::contains(option, "--git-dir") || text::contains(option, "--work-tree"))
                || ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"].iter().any(|name| env::var_os(name).is_some());
        let repository = dir.canonicalize().ok().and_then(|dir| Repository::around(&dir));
        let Some(repository) = repository
            .filter(|found| !redirected && (git == GitUse::History || found.work_tree == self.zones.site.root))
        else {
            return Err(Refusal::Unrecorded("without observation, git's repository must be the project's".into()));
        };
        let shared = ["refs", "packed-refs", "reftable", "config", "info", "shallow", "logs/refs/stash"];
        let own = ["HEAD", "ORIG_HEAD", "FETCH_HEAD", "MERGE_HEAD", "config.worktree", "logs/HEAD"];
        let mut paths = shared.map(|name| repository.common_dir.join(name)).to_vec();
        paths.extend(own.map(|name| repository.git_dir.join(name)));
        paths.extend([".mailmap", ".gitattributes"].map(|name| repository.work_tree.join(name)));
        paths.extend(self.zones.site.home.iter().map(|home| home.join(".gitconfig")));
        paths.extend(config_home(self.zones).map(|dir| dir.join("git")));
        paths.extend(["GIT_CONFIG_GLOBAL", "GIT_CONFIG_SYSTEM"].into_iter().filter_map(env::var_os).map(PathBuf::from));
        paths.push("/etc/gitconfig".into());
        if git == GitUse::WorkTree || command.args().iter().any(|arg| arg.as_encoded_bytes().starts_with(b":")) {
            paths.push(repository.git_dir.join("index"));
        }
        for path in paths.iter().filter(|path| !path.starts_with("/dev")) {
            self.tree(path, usize::MAX, Probe::CONTENT)?;
        }
        if git == GitUse::WorkTree
            && command
                .args()
                .iter()
                .any(|arg| ["--ignored", "--others", "-o", "--no-index"].iter().any(|word| arg == word))
        {
            self.wants.add_set(Set::Glob(self.zones.site.root.clone().into()), self.probe, self.zones)?;
        }
        Ok(git == GitUse::History)
    }
}

fn config_home(zones: &Zones) -> Option<PathBuf> {
    let given = env::var_os("XDG_CONFIG_HOME").filter(|dir| !dir.is_empty()).map(PathBuf::from);
    given.or_else(|| Some(zones.site.home.as_ref()?.join(".config")))
}
