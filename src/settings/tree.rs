//! A config file as a tree that knows its lines, and typed readers for its nodes.

use std::fmt;

use super::values::Value;
use crate::base::text;

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub line: Option<u64>,
    pub cause: String,
}

#[derive(Clone)]
pub enum Tree {
    Empty,
    Scalar(String),
    List(Vec<OnLine<Tree>>),
    Map(Vec<(OnLine<String>, Tree)>),
}

#[derive(Clone)]
pub struct OnLine<T> {
    pub line: u64,
    pub value: T,
}

/// A node, with the key that it stands under.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub key: &'a str,
    line: u64,
    tree: &'a Tree,
}

impl Tree {
    pub(super) fn top(&self) -> Node<'_> {
        Node { key: "the file", line: 1, tree: self }
    }
}

impl<'a> Node<'a> {
    pub fn problem(&self, cause: impl fmt::Display) -> Problem {
        Problem { line: Some(self.line), cause: format!("{}: {cause}", self.key) }
    }

    fn expected(&self, what: &str) -> Problem {
        self.problem(match self.tree {
            Tree::Empty => format!("expected {what}, found nothing"),
            Tree::Scalar(text) => format!("expected {what}, found '{text}'"),
            Tree::List(_) => format!("expected {what}, found a list"),
            Tree::Map(_) => format!("expected {what}, found a mapping"),
        })
    }

    /// The known keys that have a value. Each unknown one adds to `warnings`. A known key with a dot
    /// is only suggested, for a key that has lost its indent.
    pub fn fields(&self, known: &[&str], warnings: &mut Vec<Problem>) -> Result<Vec<Node<'a>>, Problem> {
        let (nested, known): (Vec<&str>, Vec<&str>) = known.iter().partition(|key| key.contains('.'));
        let pairs = match self.tree {
            Tree::Empty => return Ok(Vec::new()),
            Tree::Map(pairs) => pairs,
            _ => return Err(self.expected("`key: value` lines")),
        };
        let mut fields = Vec::new();
        for (key, value) in pairs {
            let (line, key) = (key.line, key.value.trim());
            if !known.contains(&key) {
                let moved = nested.iter().copied().find(|path| path.rsplit('.').next() == Some(key));
                let nearest = moved.or_else(|| text::nearest(key, &known)).unwrap_or_default();
                let cause = format!("unknown key '{key}'; did you mean '{nearest}'?");
                warnings.push(Problem { line: Some(line), cause });
            } else if !matches!(value, Tree::Empty) {
                fields.push(Node { key, line, tree: value });
            }
        }
        Ok(fields)
    }

    pub fn items(&self) -> Result<Vec<Node<'a>>, Problem> {
        let Tree::List(items) = self.tree else { return Err(self.expected("a list")) };
        let items = items.iter().filter(|item| !matches!(item.value, Tree::Empty));
        Ok(items.map(|item| Node { key: self.key, line: item.line, tree: &item.value }).collect())
    }

    /// The items of a list, or this node if it is a lone scalar.
    pub fn one_or_more(&self) -> Result<Vec<Node<'a>>, Problem> {
        match self.tree {
            Tree::Scalar(_) => Ok(vec![*self]),
            _ => self.items(),
        }
    }

    pub fn text(&self) -> Result<&'a str, Problem> {
        match self.tree {
            Tree::Scalar(text) => Ok(text),
            _ => Err(self.expected("text")),
        }
    }

    pub fn value<T: Value>(&self) -> Result<T, Problem> {
        let parsed = self.text().ok().and_then(|text| T::parse(&text.trim().to_lowercase()));
        parsed.ok_or_else(|| self.expected(&format!("one of {}", T::VALID)))
    }

    pub fn number(&self, what: &str, valid: impl Fn(f64) -> bool) -> Result<f64, Problem> {
        let number = self.text().ok().and_then(|text| text.trim().replace('_', "").parse::<f64>().ok());
        number.filter(|&number| number.is_finite() && valid(number)).ok_or_else(|| self.expected(what))
    }
}
