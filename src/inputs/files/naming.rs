//! What a text or a program names: the callers' variables, and files.

use std::ffi::OsStr;
use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use aho_corasick::AhoCorasick;
use foldhash::HashSet;

use super::snapshot::{Found, Kind};
use crate::base::site::Site;
use crate::tools::callers::{self, SEARCH_PATH, TEMP_DIR};
use crate::tools::registry;

/// A shorter name is too often found inside another word by chance.
const DISTINCT: usize = 5;

/// What follows one of these and a dot is a member, and no extension.
const OBJECTS: [&str; 3] = ["console", "self", "this"];

const MAX_SCRIPT: u64 = 1 << 20;

/// The bytes of a file that is small enough to be a script, and that no package manager put there.
pub fn script(path: &Path, found: Found, root: &Path) -> Option<Vec<u8>> {
    let is_small = found.is_ok_and(|stat| stat.kind == Kind::File && stat.size < MAX_SCRIPT);
    (is_small && !registry::is_installed(path.strip_prefix(root).ok()?)).then(|| fs::read(path).ok())?
}

/// The values of the variables in the key. One may hold a shell's function, a command or its options.
pub fn values(site: &Site) -> impl Iterator<Item = Vec<u8>> {
    let variables = site.vars().into_iter().filter(|(name, _)| !callers::describes_caller(name.as_encoded_bytes()));
    variables.map(|(_, value)| value.into_encoded_bytes())
}

/// It says what to leave out, and so names nothing.
pub fn is_ignore_file(path: &Path) -> bool {
    path.file_name()
        .map(OsStr::as_encoded_bytes)
        .is_some_and(|name| name.starts_with(b".") && name.ends_with(b"ignore"))
}

/// Finds which of some names of files, directories and extensions stand in the texts that it reads.
#[derive(Clone, Default)]
pub struct Names {
    sought: Vec<String>,
    searcher: Option<AhoCorasick>,
    found: HashSet<String>,
}

impl Names {
    pub fn new(names: impl Iterator<Item = String>) -> Self {
        let sought: Vec<_> = names.collect::<HashSet<_>>().into_iter().collect();
        let mut builder = AhoCorasick::builder();
        // Its file systems ignore case.
        builder.ascii_case_insensitive(cfg!(target_os = "macos"));
        let searcher = builder.build(sought.iter().map(|name| name.strip_prefix('.').unwrap_or(name))).ok();
        Self { sought, searcher, found: HashSet::default() }
    }

    pub fn read(&mut self, text: &[u8]) {
        for found in self.searcher.iter().flat_map(|searcher| searcher.find_overlapping_iter(text)) {
            let (name, before, next) = (&self.sought[found.pattern()], &text[..found.start()], text.get(found.end()));
            let stands_alone = match (name.starts_with('.'), before) {
                // As in `*.log`, `a.log` and `*.{md,log}`, and not as in `console.log(`.
                (true, [stem @ .., b'.']) => {
                    !matches!(next, Some(b'(' | b'.')) && !OBJECTS.iter().any(|it| stem.ends_with(it.as_bytes()))
                }
                (true, _) => matches!(before.last(), Some(b'.' | b'{' | b',' | b'|')),
                // After an escape, or a change of colour.
                (false, [.., b'\\', _] | [.., b'0'..=b'9' | b'[', b'm']) => true,
                (false, _) => !before.last().is_some_and(|&last| is_word_byte(last)),
            };
            if stands_alone && !next.is_some_and(|&next| is_word_byte(next)) && !self.found.contains(name) {
                self.found.insert(name.clone());
            }
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.searcher.is_none() || self.found.contains(name)
    }
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// Names and name patterns.
pub fn in_text(text: &[u8]) -> impl Iterator<Item = String> {
    let (mut end, mut seen) = (0, HashSet::default());
    text.chunk_by(|&one, &next| is_word_byte(one) == is_word_byte(next)).flat_map(move |word| {
        let (before, after) = (&text[..end], &text[end + word.len()..]);
        end += word.len();
        // As in `\nNAME` and `__NAME__`.
        let word = if before.ends_with(b"\\") && word[0].is_ascii_lowercase() { &word[1..] } else { word };
        let word = word.strip_prefix(b"__").and_then(|inner| inner.strip_suffix(b"__")).unwrap_or(word);
        if word == SEARCH_PATH.as_bytes() {
            return Vec::from_iter(uses_search_path(before, after).then(|| SEARCH_PATH.into()));
        }
        let might_be_a_name = word.len() > 2 && (word[0].is_ascii_uppercase() || word.contains(&b'_'));
        if might_be_a_name && seen.insert(word) { named_by(&String::from_utf8_lossy(word)) } else { Vec::new() }
    })
}

/// The callers' variables, or the family of them, that a word stands for.
fn named_by(word: &str) -> Vec<String> {
    // Libraries for settings take a field's value from the variable of its name in capitals.
    let capitals = word.contains('_').then(|| word.to_ascii_uppercase());
    let spellings = [word].into_iter().chain(capitals.as_deref().filter(|it| *it != word));
    let meant = |name: &str| {
        let is_known = name == TEMP_DIR || callers::describes_caller(name.as_bytes());
        // As in `startswith("CLAUDE_")`.
        match name.ends_with('_') {
            true => (is_known || callers::patterns().any(|it| it.starts_with(name))).then(|| format!("{name}*")),
            false => is_known.then(|| name.into()),
        }
    };
    spellings.filter_map(meant).collect()
}

/// It is also a word of prose, and to put a directory before it shows in the lookups that follow.
fn uses_search_path(before: &[u8], after: &[u8]) -> bool {
    let near = &before[before.len().saturating_sub(400)..];
    let mut words = near.rsplit(|byte| b" \t\n\0;(".contains(byte));
    let (own, previous) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
    let is_prose = own.is_empty()
        && near.ends_with(b" ")
        && previous.last().is_some_and(u8::is_ascii_lowercase)
        && !previous.contains(&b'_')
        && words.nth(1) != Some(b"for")
        && !callers::NAMING_COMMANDS.iter().any(|verb| previous.ends_with(verb.as_bytes()))
        && (!previous.starts_with(b"-") || previous.starts_with(b"--"));
    let extends = own.starts_with(b"PATH=") && (own.ends_with(b"$") || own.ends_with(b"${"));
    !(is_prose || extends || (own.is_empty() && after.starts_with(b"=")))
}

/// A program's strings may lie end to end, so a whole family counts where its start is found.
pub fn in_binary(bytes: &[u8]) -> impl Iterator<Item = String> {
    /// What is sought, and the pattern that it stands for.
    static PATTERNS: LazyLock<Vec<(String, &str)>> = LazyLock::new(|| {
        let stems = callers::patterns().map(|pattern| (pattern.trim_matches('*').to_owned(), pattern));
        // A field is named in small letters, as in text.
        let fields = callers::patterns().filter(|pattern| pattern.contains('_') && !pattern.contains('*'));
        stems.chain(fields.map(|pattern| (pattern.to_lowercase(), pattern))).collect()
    });
    static STEMS: LazyLock<Option<AhoCorasick>> =
        LazyLock::new(|| AhoCorasick::new(PATTERNS.iter().map(|(stem, _)| stem)).ok());
    let continues = |at: usize| bytes.get(at).is_some_and(|byte| byte.is_ascii_uppercase() || *byte == b'_');
    STEMS.iter().flat_map(move |stems| stems.find_overlapping_iter(bytes)).filter_map(move |found| {
        let pattern = PATTERNS[found.pattern()].1;
        let starts = pattern.starts_with('*') || !continues(found.start().wrapping_sub(1));
        // A capital that a small letter follows starts the next string.
        let starts_another = bytes.get(found.end() + 1).is_some_and(u8::is_ascii_lowercase);
        let ends = pattern.ends_with('*') || !continues(found.end()) || starts_another;
        (found.len() >= DISTINCT || (starts && ends)).then(|| pattern.to_owned())
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_extension_is_named_by_a_pattern_or_a_file_and_not_by_a_method() {
        let names = |text: &str| {
            let mut names = super::Names::new([".log".to_owned()].into_iter());
            names.read(text.as_bytes());
            names.has(".log")
        };
        assert!(["*.log", "ends('.log')", "'a.log'", "no a.log", "*.{md,log}"].into_iter().all(names));
        assert!(
            !["console.log(1)", "then(console.log)", "app.log.info", "*.login", "a log", "catalog'"]
                .into_iter()
                .any(names)
        );
    }

    #[test]
    fn path_counts_where_it_is_used_and_not_where_it_is_extended_or_talked_about() {
        let counts = |text: &str| super::in_text(text.as_bytes()).any(|name| name == "PATH");
        for text in [
            "echo $PATH",
            "os.environ['PATH']",
            "process.env.PATH",
            "printenv PATH",
            "PATH",
            "for v in PATH",
            "has_no_gap PATH",
            "for v in HOME PATH",
            "x=${PATH%%:*}",
        ] {
            assert!(counts(text), "{text}");
        }
        for text in
            ["export PATH=\"$PWD/bin:$PATH\"", "PATH=a:${PATH} x", "# it is on PATH", "CLASSPATH", "use --config PATH"]
        {
            assert!(!counts(text), "{text}");
        }
    }
}
