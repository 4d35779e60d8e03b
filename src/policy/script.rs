//! Finds the simple commands in a shell's `-c` string. It expands nothing and rejects nothing.

use std::ffi::OsString;
use std::mem::take;
use std::os::unix::ffi::OsStringExt;

use crate::tools::{is_any, is_assignment};

/// Words that may stand before a command.
const KEYWORDS: &[&str] = &["if", "then", "elif", "else", "while", "until", "do", "!", "{", "}", "coproc"];

/// The string itself, or a substitution or subshell within it.
#[derive(Default)]
struct Level {
    closer: u8,
    in_double_quotes: bool,
    word: Option<Vec<u8>>,
    words: Vec<OsString>,
    /// Files behind `<` and `>`. They go last, so that they are never taken for the tool.
    targets: Vec<OsString>,
    redirecting: bool,
}

impl Level {
    fn push(&mut self, bytes: &[u8]) {
        self.word.get_or_insert_default().extend(bytes);
    }

    fn end_word(&mut self) {
        let Some(word) = self.word.take().map(OsString::from_vec) else { return };
        if take(&mut self.redirecting) {
            self.targets.push(word);
        } else if !self.words.is_empty() || !(is_any(&word, KEYWORDS) || is_assignment(&word)) {
            self.words.push(word);
        }
    }

    fn end_command(&mut self, commands: &mut Vec<Vec<OsString>>) {
        self.end_word();
        let targets = take(&mut self.targets);
        if !self.words.is_empty() {
            self.words.extend(targets);
            commands.push(take(&mut self.words));
        }
    }
}

pub fn commands(mut script: &[u8]) -> Vec<Vec<OsString>> {
    let mut commands = Vec::new();
    let (mut level, mut outer) = (Level::default(), Vec::new());
    while let [byte, rest @ ..] = script {
        script = rest;
        let mut opened = None;
        match (*byte, rest) {
            (b'\\', [next, rest @ ..]) => {
                script = rest;
                if *next != b'\n' {
                    level.push(&[*next]);
                }
            }
            (b'`' | b')', _) if *byte == level.closer && !level.in_double_quotes => {
                level.end_command(&mut commands);
                level = outer.pop().unwrap_or_default();
            }
            (b'`', _) => opened = Some(b'`'),
            (b'$', [b'(', rest @ ..]) => (script, opened) = (rest, Some(b')')),
            (b'"', _) => {
                level.in_double_quotes ^= true;
                level.push(b"");
            }
            _ if level.in_double_quotes => level.push(&[*byte]),
            (b'\'', _) => {
                let end = memchr::memchr(b'\'', rest).unwrap_or(rest.len());
                level.push(&rest[..end]);
                script = rest.get(end + 1..).unwrap_or_default();
            }
            (b'#', _) if level.word.is_none() => script = &rest[memchr::memchr(b'\n', rest).unwrap_or(rest.len())..],
            (b'(', _) => {
                level.end_command(&mut commands);
                level.redirecting = false;
                opened = Some(b')');
            }
            (b'<' | b'>', _) => {
                level.word.take_if(|word| word.iter().all(u8::is_ascii_digit));
                level.end_word();
                level.redirecting = true;
                script = rest.strip_prefix(b"&").unwrap_or(rest);
            }
            (b';' | b'&' | b'|' | b'\n' | b')', _) => level.end_command(&mut commands),
            (b' ' | b'\t', _) => level.end_word(),
            _ => level.push(&[*byte]),
        }
        if let Some(closer) = opened {
            outer.push(std::mem::replace(&mut level, Level { closer, ..Level::default() }));
        }
    }
    for mut level in std::iter::once(level).chain(outer) {
        level.end_command(&mut commands);
    }
    commands
}

#[cfg(test)]
mod tests {
    fn tools(script: &str) -> Vec<String> {
        super::commands(script.as_bytes()).iter().map(|words| crate::base::text::lossy(&words[0])).collect()
    }

    #[test]
    fn finds_the_tool_of_each_command() {
        assert_eq!(tools("a | b && X=1 c; if d; then e; fi"), ["a", "b", "c", "d", "e", "fi"]);
        assert_eq!(tools("x=\"$(a 'q;r' `b`)\" c"), ["b", "a", "c"]);
        assert_eq!(tools("2>&1 <in a; (b) # c"), ["a", "b"]);
        assert_eq!(tools("a <(b) 'c; d' \"e; f\""), ["a", "b", "c; d"]);
        assert_eq!(tools("case x in y) \"a\"b;; esac"), ["case", "ab", "esac"]);
    }
}
