//! Makes a tree of YAML text. A scalar stays as it is spelt, so that `3.10` is not `3.1`.

use foldhash::{HashMap, HashSet};
use granit_parser::{ErrorKind, Event, Parser, ScalarStyle, StrInput};

use super::tree::{OnLine, Problem, Tree};

const MAX_NODES: usize = 20_000;
const MAX_TEXT: usize = 2 << 20;
const MAX_DEPTH: usize = 64;
const TOO_LARGE: &str = "it is too large or too deeply nested; the limit is 20,000 YAML nodes, with aliases expanded";

impl Tree {
    pub fn from_yaml(text: &str) -> Result<Self, Problem> {
        let text = without_tabs(text);
        let mut reader =
            Reader { events: Parser::new_from_str(&text), anchored: HashMap::default(), nodes: 0, bytes: 0 };
        let mut top = Self::Empty;
        while let Some(OnLine { line, value }) = reader.node(0)? {
            match (&top, &value) {
                (_, Self::Empty) => {}
                (Self::Empty, _) => top = value,
                _ => return Err(problem(line, "the file has more than one YAML document")),
            }
        }
        Ok(top)
    }
}

struct Reader<'a> {
    events: Parser<'a, StrInput<'a>>,
    anchored: HashMap<usize, Tree>,
    /// So far, with aliases expanded: they can make a small file stand for a huge tree.
    nodes: usize,
    bytes: usize,
}

impl Reader<'_> {
    /// Nothing, at the end of a list, a mapping or the text.
    fn node(&mut self, depth: usize) -> Result<Option<OnLine<Tree>>, Problem> {
        let Some(next) = self.events.find(|next| !next.as_ref().is_ok_and(|(event, _)| is_frame(event))) else {
            return Ok(None);
        };
        let (event, span) = next.map_err(|error| {
            let cause = match error.kind() {
                ErrorKind::UnknownAnchor => "a pattern that starts with * needs quotes".into(),
                ErrorKind::RecursionLimitExceeded => TOO_LARGE.into(),
                _ => error.info(),
            };
            problem(error.marker().line() as u64, cause)
        })?;
        let line = span.start.line() as u64;
        self.spend(&Tree::Empty, depth, line)?;
        let value = match &event {
            Event::Scalar { value, style: ScalarStyle::Plain { .. }, tag: None, .. } if is_null(value) => Tree::Empty,
            Event::Scalar { value, .. } => Tree::Scalar(value.to_string()),
            Event::SequenceStart { .. } => Tree::List(self.items(depth + 1)?),
            Event::MappingStart { .. } => mapping(self.items(depth + 1)?)?,
            Event::Alias { anchor_id, .. } => {
                let tree = self.anchored.get(anchor_id).cloned();
                let tree = tree.ok_or_else(|| problem(line, "an alias stands inside its own anchor"))?;
                self.spend(&tree, depth, line).map(|()| tree)?
            }
            _ => return Ok(None),
        };
        self.anchored.extend(event.anchor_id().map(|id| (id, value.clone())));
        Ok(Some(OnLine { line, value }))
    }

    fn items(&mut self, depth: usize) -> Result<Vec<OnLine<Tree>>, Problem> {
        std::iter::from_fn(|| self.node(depth).transpose()).collect()
    }

    fn spend(&mut self, tree: &Tree, depth: usize, line: u64) -> Result<(), Problem> {
        self.nodes += 1;
        if self.nodes > MAX_NODES || self.bytes > MAX_TEXT || depth > MAX_DEPTH {
            return Err(problem(line, TOO_LARGE));
        }
        match tree {
            Tree::Empty => {}
            Tree::Scalar(text) => self.bytes += text.len(),
            Tree::List(items) => items.iter().try_for_each(|item| self.spend(&item.value, depth + 1, line))?,
            Tree::Map(pairs) => pairs.iter().try_for_each(|(key, value)| {
                self.bytes += key.value.len();
                self.spend(value, depth + 1, line)
            })?,
        }
        Ok(())
    }
}

/// Of keys and values in turn. What `<<` merges in gives way to the mapping's own keys.
fn mapping(items: Vec<OnLine<Tree>>) -> Result<Tree, Problem> {
    let (mut items, mut keys) = (items.into_iter(), HashSet::default());
    let (mut pairs, mut merged) = (Vec::new(), Vec::new());
    while let (Some(OnLine { line, value: key }), Some(item)) = (items.next(), items.next()) {
        match (key, item.value) {
            (Tree::Scalar(key), Tree::List(maps)) if key == "<<" => merged.extend(maps),
            (Tree::Scalar(key), value) if key == "<<" => merged.push(OnLine { line, value }),
            (Tree::Scalar(key), value) if keys.insert(key.clone()) => pairs.push((OnLine { line, value: key }, value)),
            (Tree::Scalar(key), _) => return Err(problem(line, format!("the key '{key}' is there twice"))),
            _ => return Err(problem(line, "a key must be text")),
        }
    }
    for OnLine { line, value } in merged {
        match value {
            Tree::Map(more) => pairs.extend(more.into_iter().filter(|(key, _)| keys.insert(key.value.clone()))),
            Tree::Empty => {}
            _ => return Err(problem(line, "`<<` takes a mapping, or a list of them")),
        }
    }
    Ok(Tree::Map(pairs))
}

fn is_frame(event: &Event) -> bool {
    !event.is_node() && !matches!(event, Event::SequenceEnd { .. } | Event::MappingEnd { .. })
}

fn is_null(text: &str) -> bool {
    matches!(text, "" | "~") || text.eq_ignore_ascii_case("null")
}

fn problem(line: u64, cause: impl Into<String>) -> Problem {
    Problem { line: Some(line), cause: cause.into() }
}

/// YAML allows no tabs as indents. Below a key whose lines all start with one, their meaning is plain.
fn without_tabs(text: &str) -> String {
    let lines: Vec<_> = text.split_inclusive('\n').collect();
    let is_inner = |line: &str| line.starts_with([' ', '\t', '\n', '#', '-']);
    let has_content = |line: &&&str| !line.trim().is_empty() && !line.trim().starts_with('#');
    let respaced = lines.chunk_by(|_, next| is_inner(next)).flat_map(|section| {
        let is_plain = !section.iter().filter(has_content).any(|line| line.starts_with(' '));
        section.iter().map(move |line| {
            let rest = if is_plain { line.trim_start_matches('\t') } else { line };
            "  ".repeat(line.len() - rest.len()) + rest
        })
    });
    respaced.collect()
}
