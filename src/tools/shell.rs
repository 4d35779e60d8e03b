//! Shells, the core utilities, and the other small tools of shell scripts.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

use super::args::{Args, Operands, is_any};
use super::tool::Trait::*;
use super::tool::{Files, Interpreter, Tool};
use crate::base::text;

const ALL_LEVELS: usize = usize::MAX;
const GREP_VALUED: &str = "efmABCdD";

pub const TOOLS: &[Tool] = &[
    Tool::named(&["sh", "bash", "dash", "zsh", "ksh", "ash", "mksh", "fish"])
        .is(&[Shell])
        .interprets(&Interpreter { inline: "c", valued: "oO", ..Interpreter::PLAIN })
        .when(&[(OnlyParses, |args| args.starts_with(&["-n"]))]),
    Tool::named(&["perl", "ruby", "php", "lua"]).interprets(&Interpreter::PLAIN),
    Tool::named(&["awk", "gawk", "mawk"]),
    Tool::named(&["bats", "rspec"]).is(&[Verifies]),
    Tool::named(&["just", "rake"]).is(&[RunsScripts]),
    reader(&["cat", "wc"], &Files::with_valued("")).when(&[(ReadsStdin, |args| args.operands("").files.is_empty())]),
    reader(&["head"], &Files::with_valued("nc")).when(&[(ReadsStdin, |args| args.operands("nc").files.is_empty())]),
    reader(&["tail"], &Files::with_valued("ncs")).when(&[(ReadsStdin, |args| args.operands("ncs").files.is_empty())]),
    reader(&["stat"], &Files::with_valued("c")).is(&[Reads, MindsTimes]),
    Tool::named(&["ls"]).is(&[Reads, MindsTimes]).reads(&Files {
        depth: |operands| if operands.has("R", &["--recursive"]) { ALL_LEVELS } else { 1 },
        shows_parent: |operands| operands.has("a", &["--all"]),
        ..Files::with_valued("ITw")
    }),
    Tool::named(&["tree"]).is(&[Reads, MindsTimes]).reads(&Files {
        depth: |_| ALL_LEVELS,
        opaque: ("o", &["--fromfile", "--gitignore"]),
        ..Files::with_valued("LPI")
    }),
    Tool::named(&["find"])
        .is(&[Reads])
        .when(&[(Acts, |args| args.has(FIND_ACTIONS)), (MindsTimes, |args| !finds_by_name(args))])
        .takes_commands_after(&["-exec", "-execdir", "-ok", "-okdir"])
        .reads(&Files {
            split: split_find,
            depth: |_| ALL_LEVELS,
            opaque: ("", &["-files0-from"]),
            ..Files::with_valued("")
        }),
    Tool::named(&["grep"]).is(&[Searches, Relocatable]).when(&[(ReadsStdin, greps_stdin)]).reads(&Files {
        split: split_grep,
        depth: |operands| if greps_a_tree(operands) { ALL_LEVELS } else { 0 },
        ..Files::with_valued(GREP_VALUED)
    }),
    Tool::named(&["egrep", "fgrep"]).is(&[Searches]).when(&[(ReadsStdin, greps_stdin)]),
    Tool::named(&["rg"]).is(&[Searches, Relocatable]),
    Tool::named(&["test", "["]).is(&[MindsTimes, Trivial]),
    Tool::named(&["du", "date", "tar", "rsync", "fd", "fdfind"]).is(&[MindsTimes]),
    Tool::named(&["cp", "mv"])
        .when(&[(Overwrites, |args| !copies_on_condition(args)), (MindsTimes, copies_on_condition)]),
    Tool::named(&["rm", "ln", "install", "tee"]).is(&[Overwrites]),
    Tool::named(&["sed", "sort", "uniq", "cut", "tr", "cmp", "diff", "cksum", "sleep"]).is(&[Lints, Relocatable]),
    Tool::named(&["true", "echo"]).is(&[Lints, Relocatable, Trivial]),
    Tool::named(&["cd", "pushd"]).is(&[Trivial, Moves]),
    Tool::named(&["printf", "export", "[[", "which", "set", "exit"]).is(&[Trivial]),
    Tool::named(&["mkdir"]).is(&[MakesDirectories]).when(&[(MakesParents, |args| args.has(&["-p", "--parents"]))]),
    Tool::named(&["printenv"]).when(&[(ListsVariables, asks_for_all)]),
    Tool::named(&["df", "free", "vmstat", "ip", "ss", "ifconfig", "netstat"]).is(&[ShowsMachine]),
    Tool::named(&["doas", "gdb", "lldb", "strace", "ltrace", "rr"]).is(&[Untraceable]),
    // As git's pager, it saves its history even where it shows nothing.
    Tool::named(&["less"]).caches(&[".lesshs[tQ]", "lesshs[tQ]"]).noise(&[".lesshs[tQ]", "lesshs[tQ]"]),
    Tool::named(&["shfmt"]).is(&[Lints, Relocatable, Verifies]),
    Tool::named(&["shellcheck"]).is(&[Lints, Relocatable]).reads(&Files {
        opaque: ("x", &["--external-sources"]),
        opaque_variable: Some(("SHELLCHECK_OPTS", &["x", "rcfile"])),
        configs: &[".shellcheckrc", "shellcheckrc"],
        user_configs: &[".shellcheckrc", "shellcheckrc"],
        config_links: &["external-sources"],
        ..Files::with_valued("iefoPsSW")
    }),
];

const fn reader(names: &'static [&'static str], files: &'static Files) -> Tool {
    Tool::named(names).is(&[Reads, Relocatable]).reads(files)
}

pub(super) fn asks_for_all(args: Args) -> bool {
    let is_setting = |(at, arg): (usize, &OsString)| {
        text::contains(arg, "=") || arg.as_encoded_bytes().starts_with(b"-") || (at > 0 && args.0[at - 1] == "-u")
    };
    args.0.iter().enumerate().all(is_setting) && !args.has_prefix(&["-S", "--split-string"])
}

/// Whether a shell that runs this text compares files by their times.
pub fn compares_times(script: &[u8]) -> bool {
    ["-nt", "-ot"].iter().any(|operator| text::has_word(script, operator.as_bytes()))
}

pub fn tests_sizes(script: &[u8]) -> bool {
    text::has_word(script, b"-s")
}

/// Whether it asks for every program of a name, or cuts a directory off `PATH`.
pub fn searches_path(script: &[u8]) -> bool {
    has_any(script, &["which -a", "type -a", "whence -a", "${PATH#"])
}

fn has_any(script: &[u8], texts: &[&str]) -> bool {
    texts.iter().any(|text| memchr::memmem::find(script, text.as_bytes()).is_some())
}

/// Whether a shell that runs this text may run code, or read a variable, that it does not show.
pub fn evaluates_text(script: &[u8]) -> bool {
    text::has_word(script, b"eval") || has_any(script, &["${!", "${(P)", "source <(", ". <(", "/dev/stdin", "/dev/fd/"])
}

/// Patterns that between them match every name which a glob in this text can match.
pub fn globs_in(script: &[u8]) -> impl Iterator<Item = &[u8]> {
    let words = script.split(|byte| b" \t\n;&|()<>=/".contains(byte));
    let globs =
        words.filter(|word| word.iter().any(|byte| b"*?[".contains(byte)) && !matches!(*word, b"[" | b"[[" | b"$?"));
    globs.map(|word| if word.iter().any(|byte| b"$`\"'\\".contains(byte)) { &b"*"[..] } else { word })
}

pub fn exits_1_on_no_match(line: &str) -> bool {
    line.starts_with("grep")
}

/// With one of these, `find` does more than look.
const FIND_ACTIONS: &[&str] =
    &["-delete", "-exec", "-execdir", "-ok", "-okdir", "-fprint", "-fprint0", "-fprintf", "-fls"];

/// With no options but these, `find` minds only names and types.
#[rustfmt::skip]
const FIND_BY_NAME: &[&str] = &[
    "-name", "-iname", "-path", "-ipath", "-wholename", "-regex", "-iregex", "-regextype", "-type", "-prune", "-o",
    "-or", "-a", "-and", "-not", "-print", "-print0", "-maxdepth", "-mindepth", "-depth", "-quit", "-L", "-H", "-P",
];

fn finds_by_name(args: Args) -> bool {
    // What lies between `-exec` and its end is another command's.
    let parts = args.0.split(|arg| arg == ";" || arg == "+");
    let own = parts.flat_map(|part| part.iter().take_while(|arg| *arg != "-exec"));
    // A trace keeps only the first arguments of a long command line.
    args.0.len() < 199 && own.filter(|arg| arg.as_bytes().starts_with(b"-")).all(|arg| is_any(arg, FIND_BY_NAME))
}

/// Its operands come before its expression, whose options have one dash.
fn split_find<'a>(args: Args<'a>, valued: &str) -> Operands<'a> {
    let is_test = |word: &[u8]| word.len() > 2 && word.starts_with(b"-");
    let (start, expression) = args.0.split_at(args.0.iter().take_while(|arg| !is_test(arg.as_bytes())).count());
    let long = expression.iter().map(|arg| arg.as_bytes()).filter(|word| is_test(word)).collect();
    Operands { long, ..Args(start).operands(valued) }
}

/// Its first operand is the pattern, unless an option gives that.
fn split_grep<'a>(args: Args<'a>, valued: &str) -> Operands<'a> {
    let mut operands = args.operands(valued);
    if !operands.has("ef", &["--regexp", "--file"]) && !operands.files.is_empty() {
        operands.files.remove(0);
    }
    operands
}

fn greps_a_tree(operands: &Operands) -> bool {
    operands.has("rRd", &["--recursive", "--dereference-recursive", "--directories"])
}

fn greps_stdin(args: Args) -> bool {
    let operands = split_grep(args, GREP_VALUED);
    operands.files.is_empty() && !greps_a_tree(&operands)
}

/// Whether what is at the destination decides if anything happens.
fn copies_on_condition(args: Args) -> bool {
    args.0.iter().any(|arg| match arg.as_bytes() {
        [b'-', b'-', rest @ ..] => rest.starts_with(b"update") || rest.starts_with(b"no-clobber"),
        [b'-', letters @ ..] => letters.contains(&b'u') || letters.contains(&b'n'),
        _ => false,
    })
}
