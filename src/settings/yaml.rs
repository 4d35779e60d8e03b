//! A YAML tree that knows its lines, and typed readers for its nodes.

use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_saphyr::Spanned;

use super::values::Value;
use crate::text;

const MAX_NODES: usize = 20_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub line: Option<u64>,
    pub cause: String,
}

enum Tree {
    Empty,
    Scalar(String),
    List(Vec<Spanned<Tree>>),
    Map(Vec<(Spanned<String>, Spanned<Tree>)>),
}

pub struct Document(Tree);

/// A node, with the key that it stands under.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub key: &'a str,
    line: u64,
    tree: &'a Tree,
}

impl Document {
    pub fn parse(text: &str) -> Result<Self, Problem> {
        // Aliases can make a small file stand for a huge tree.
        let budget = serde_saphyr::budget! {
            max_nodes: MAX_NODES, max_recorded_anchor_events: MAX_NODES, max_total_scalar_bytes: 2 << 20,
        };
        let alias_limits = serde_saphyr::alias_limits! { max_total_replayed_events: MAX_NODES };
        let options = serde_saphyr::options! {
            strict_booleans: true, with_snippet: false, budget: budget, alias_limits: alias_limits,
        };
        match serde_saphyr::from_str_with_options::<Option<Tree>>(text, options) {
            Ok(tree) => Ok(Self(tree.unwrap_or(Tree::Empty))),
            Err(error) => Err(Problem {
                line: error.location().map(|location| location.line()),
                cause: plain(&error.to_string()),
            }),
        }
    }

    pub fn top(&self) -> Node<'_> {
        Node { key: "the file", line: 1, tree: &self.0 }
    }
}

/// The parser's message, less its advice to programmers.
fn plain(message: &str) -> String {
    let message = message.lines().next().unwrap_or_default();
    match message {
        _ if message.contains("from_str_multiple") => "the file has more than one YAML document".into(),
        _ if message.contains("unknown anchor") => "a pattern that starts with * needs quotes".into(),
        _ => message.split(", set Duplicate").next().unwrap_or(message).into(),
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
            let (line, key) = (key.referenced.line(), key.value.trim());
            if !known.contains(&key) {
                let moved = nested.iter().copied().find(|path| path.rsplit('.').next() == Some(key));
                let nearest = moved.or_else(|| text::nearest(key, &known)).unwrap_or_default();
                let cause = format!("unknown key '{key}'; did you mean '{nearest}'?");
                warnings.push(Problem { line: Some(line), cause });
            } else if !matches!(value.value, Tree::Empty) {
                fields.push(Node { key, line, tree: &value.value });
            }
        }
        Ok(fields)
    }

    pub fn items(&self) -> Result<Vec<Node<'a>>, Problem> {
        let Tree::List(items) = self.tree else { return Err(self.expected("a list")) };
        let items = items.iter().filter(|item| !matches!(item.value, Tree::Empty));
        Ok(items.map(|item| Node { key: self.key, line: item.referenced.line(), tree: &item.value }).collect())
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
        let number = self.text().ok().and_then(|text| text.trim().parse::<f64>().ok());
        number.filter(|&number| number.is_finite() && valid(number)).ok_or_else(|| self.expected(what))
    }
}

impl<'de> Deserialize<'de> for Tree {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(TreeVisitor)
    }
}

struct TreeVisitor;

impl<'de> Visitor<'de> for TreeVisitor {
    type Value = Tree;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a YAML value")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Tree, E> {
        Ok(Tree::Empty)
    }

    fn visit_none<E: de::Error>(self) -> Result<Tree, E> {
        Ok(Tree::Empty)
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Tree, E> {
        Ok(Tree::Scalar(value.to_string()))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Tree, E> {
        Ok(Tree::Scalar(value.to_string()))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Tree, E> {
        Ok(Tree::Scalar(value.to_string()))
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Tree, E> {
        Ok(Tree::Scalar(format!("{value:?}")))
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Tree, E> {
        Ok(Tree::Scalar(value.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Tree, A::Error> {
        std::iter::from_fn(|| seq.next_element().transpose()).collect::<Result<_, _>>().map(Tree::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Tree, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Tree::Map)
    }
}
