//! Reads the stanzas of a rules file. No line is dropped in silence: a lost one could hide a failure.

use std::collections::{HashMap, HashSet};

use super::rule::{Check, Gate, Rule};
use crate::base::text;
use crate::exec::Expectation;
use crate::settings::Problem;
use crate::tools;

const KEYS: [&str; 8] =
    ["mode", "gate", "desc", "cmd", "expect_exit", "expect_stdout", "expect_stdout_regex", "instructions"];

const SKIPPING_GATES: [&str; 7] = ["ignore", "skip", "off", "none", "disabled", "info", "false"];

#[derive(Default)]
struct Stanza<'a> {
    id: String,
    line: u64,
    fields: HashMap<&'static str, (u64, &'a str)>,
    problem: Option<Problem>,
}

fn problem(line: u64, cause: String) -> Problem {
    Problem { line: Some(line), cause }
}

pub fn parse(text: &str, warnings: &mut Vec<Problem>) -> Vec<Rule> {
    let (mut rules, mut open, mut ids) = (Vec::new(), None::<Stanza>, HashSet::new());
    for (line, content) in (1..).zip(text.lines().map(|line| line.trim().trim_start_matches('\u{feff}'))) {
        let header = content.strip_prefix('[').and_then(|rest| rest.split_once(']'));
        let id =
            header.filter(|(_, rest)| rest.is_empty() || rest.trim_start().starts_with('#')).map(|(id, _)| id.trim());
        if content.is_empty() || content.starts_with('[') {
            rules.extend(open.take().map(Stanza::finish));
        }
        if let Some(id) = id.filter(|id| !id.is_empty()) {
            if !ids.insert(id) {
                warnings.push(problem(line, format!("the id '{id}' is used twice")));
            }
            open = Some(Stanza { id: id.into(), line, ..Stanza::default() });
        } else if !content.is_empty() && !content.starts_with('#') {
            let stray = || {
                let cause = format!("expected an [id] line, found '{content}'; a blank line ends a stanza");
                Stanza { id: format!("line {line}"), line, problem: Some(problem(line, cause)), ..Stanza::default() }
            };
            open.get_or_insert_with(stray).add(line, content, warnings);
        }
    }
    rules.extend(open.map(Stanza::finish));
    rules
}

impl<'a> Stanza<'a> {
    fn add(&mut self, line: u64, content: &'a str, warnings: &mut Vec<Problem>) {
        let is_key = |key: &str| !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c));
        let pair = content.split_once('=').map(|(key, value)| (key.trim().to_lowercase(), value.trim()));
        let cause = match pair.filter(|(key, _)| is_key(key)) {
            None => format!("expected key=value, found '{content}'"),
            Some((key, value)) => match KEYS.iter().find(|known| **known == key) {
                Some(known)
                    if self
                        .fields
                        .insert(known, (line, if *known == "cmd" { unquoted_command(value) } else { unquoted(value) }))
                        .is_none() =>
                {
                    return;
                }
                Some(known) => format!("'{known}' is given twice"),
                None => {
                    let nearest = text::nearest(&key, &KEYS).unwrap_or_default();
                    // A misspelt expectation would let the rule pass without it.
                    let is_slip = key.starts_with("exp")
                        || key.contains("stdout")
                        || strsim::damerau_levenshtein(&key, nearest) == 1;
                    if !is_slip {
                        return warnings.push(problem(line, format!("unknown key '{key}' is ignored")));
                    }
                    format!("unknown key '{key}'; did you mean '{nearest}'?")
                }
            },
        };
        self.problem.get_or_insert(problem(line, cause));
    }

    fn finish(mut self) -> Rule {
        let check = self.problem.take().map_or_else(|| self.check(), Err).unwrap_or_else(Check::Malformed);
        Rule { description: self.text("desc").unwrap_or_default(), id: self.id, line: self.line, check }
    }

    /// An empty value is no value.
    fn field(&self, key: &str) -> Option<(u64, &str)> {
        self.fields.get(key).copied().filter(|(_, value)| !value.trim().is_empty())
    }

    fn text(&self, key: &str) -> Option<String> {
        self.field(key).map(|(_, value)| value.into())
    }

    fn check(&self) -> Result<Check, Problem> {
        // A comment after the word must not turn a gate into "anything else".
        let word = |key| {
            self.field(key)
                .map(|(line, value)| (line, unquoted(value.split(" #").next().unwrap_or(value).trim()).to_lowercase()))
        };
        let gate = match word("gate").as_ref().map(|(line, gate)| (*line, gate.as_str())) {
            None | Some((_, "block")) => Gate::Block,
            Some((_, "warn")) => Gate::Warn,
            Some((_, gate)) if SKIPPING_GATES.contains(&gate) => return Ok(Check::Skipped(None)),
            Some((line, gate)) if gate.starts_with("block") || strsim::damerau_levenshtein(gate, "block") <= 1 => {
                return Err(problem(line, format!("gate is '{gate}'; did you mean 'block'?")));
            }
            Some((line, gate)) => {
                let cause = format!("gate is '{gate}', so [{}] is skipped; valid values: block, warn, ignore", self.id);
                return Ok(Check::Skipped(Some(problem(line, cause))));
            }
        };
        match word("mode") {
            Some((_, mode)) if mode == "manual" => {
                return Ok(Check::Manual { gate, instructions: self.text("instructions").unwrap_or_default() });
            }
            Some((line, mode)) if mode != "auto" => {
                return Err(problem(line, format!("mode is '{mode}'; valid values: auto, manual")));
            }
            _ => {}
        }
        let command = self.text("cmd").ok_or_else(|| problem(self.line, format!("[{}] has no cmd", self.id)))?;
        let exit = word("expect_exit").map_or(Ok(0), |(line, code)| {
            code.parse().map_err(|_| problem(line, format!("expect_exit is '{code}'; valid values: 0 to 255")))
        })?;
        let stdout = self.fields.get("expect_stdout").map(|(_, value)| value.to_string());
        let also_exit_1 = tools::exits_1_on_no_match(&command) && stdout.as_deref() == Some("0");
        Ok(Check::Auto {
            gate,
            command,
            expectation: Expectation { exit, also_exit_1, stdout, stdout_regex: self.text("expect_stdout_regex") },
        })
    }
}

fn unquoted(value: &str) -> &str {
    ['"', '\''].into_iter().find_map(|quote| value.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(value)
}

/// `"$tool" -f "$file"` has no pair of quotes around the whole: its first pair is around one word.
fn unquoted_command(value: &str) -> &str {
    let first_word = value.split_whitespace().next().unwrap_or_default();
    let quotes = first_word.chars().next().map_or(0, |quote| first_word.matches(quote).count());
    if quotes == 2 && first_word.len() < value.len() { value } else { unquoted(value) }
}
