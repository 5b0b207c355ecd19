//! `--set key=value`: an edit of the tree before it is read.

use toml::de::DeValue;

use super::item::plain_word;
use super::tree::{Document, Entry, Node, Origin, Value};
use crate::error::Error;
use crate::{schema, suggest};

/// The value that removes a key.
const UNSET: &str = "unset";
/// No key of a problem lies deeper, except within a model's `config`.
const MAX_DEPTH: usize = 32;

impl Document {
    pub(crate) fn set(&mut self, assignment: &str, warnings: &mut Vec<String>) -> Result<(), Error> {
        let in_override = Some(self.overrides.len());
        self.overrides.push(assignment.into());
        let whole = |error: Error| error.in_override(assignment, 0..assignment.len());
        let (path, written) = split(assignment).map_err(whole)?;
        let start = assignment.trim_end().len() - written.len();
        let origin = Origin { in_override, span: start..start + written.len() };
        let node = (written != UNSET).then(|| value(written, origin)).transpose().map_err(whole)?;
        let key_origin = Origin { in_override, span: 0..assignment.find('=').unwrap_or(0) };
        Edit { node, key_origin, warnings }.apply(&mut self.root, "", path).map_err(whole)
    }
}

/// The path and the value, both trimmed. A quoted name in the path may hold `=`.
fn split(assignment: &str) -> Result<(&str, &str), Error> {
    let mut is_quoted = false;
    let is_separator = |character| {
        is_quoted ^= character == '"';
        character == '=' && !is_quoted
    };
    match assignment.split_once(is_separator).map(|(path, value)| (path.trim(), value.trim())) {
        None | Some(("", _)) => Err(Error::new("--set needs a key and a value", "write it like estimator.seed=2")),
        Some((_, "")) => Err(Error::new("the value is missing", format!("give one, or `{UNSET}` to remove the key"))),
        Some((path, _)) if path.matches(['.', '[']).count() > MAX_DEPTH => {
            Err(Error::new(format!("the key has more than {MAX_DEPTH} parts"), "write it like estimator.seed=2"))
        }
        Some(parts) => Ok(parts),
    }
}

/// A TOML value, or else a number as a shell user types it, or else a text.
fn value(written: &str, origin: Origin) -> Result<Node, Error> {
    match DeValue::parse(written) {
        Ok(parsed) => Ok(Node::new(parsed, origin.in_override, origin.span.start)),
        Err(cause) if written.starts_with(['[', '{', '"', '\'']) => Err(Error::new(
            format!("the value is not valid TOML: {}", cause.message().trim()),
            "words in a list need quotes, which the shell must not eat: --set 'key=[\"left\", \"top\"]'",
        )),
        Err(_) => {
            Ok(Node { value: written.parse().map_or_else(|_| Value::Text(written.into()), Value::Float), origin })
        }
    }
}

/// One override on its way down the tree.
struct Edit<'a> {
    /// The new value. `None` removes the key.
    node: Option<Node>,
    key_origin: Origin,
    warnings: &'a mut Vec<String>,
}

impl Edit<'_> {
    /// Follows `path` from `node`, which lies under the key `parent`.
    fn apply(self, node: &mut Node, parent: &str, path: &str) -> Result<(), Error> {
        match &mut node.value {
            Value::Table(entries) => self.in_table(entries, parent, path),
            Value::List(nodes) => self.in_list(nodes, parent, path),
            _ => Err(Error::new(format!("`{parent}` is one value, without parts"), format!("set `{parent}` itself"))),
        }
    }

    fn in_table(mut self, entries: &mut Vec<Entry>, parent: &str, path: &str) -> Result<(), Error> {
        let (key, rest) = first_step(path);
        if key.is_empty() {
            return Err(Error::new("a key is missing from the path", "write it like estimator.seed=2"));
        }
        let found = entries.iter().position(|entry| entry.key == key);
        if found.is_none() && self.node.is_none() {
            let keys: Vec<&str> = entries.iter().map(|entry| entry.key.as_str()).collect();
            let help = if keys.is_empty() { "leave it out".into() } else { suggest::help(key, "set are", &keys) };
            return Err(Error::new(format!("`{key}` is not set, so it cannot be removed"), help));
        }
        if rest.is_empty() {
            entries.retain(|entry| entry.key != key);
            if let Some(node) = self.node.take() {
                self.remove_excluded(entries, parent, key, &node);
                entries.push(Entry { key: key.into(), key_origin: self.key_origin, node });
            }
            return Ok(());
        }
        let index = found.unwrap_or_else(|| {
            let is_list = rest.starts_with('[') || (parent.is_empty() && schema::is_repeated(key));
            let value = if is_list { Value::List(Vec::new()) } else { Value::Table(Vec::new()) };
            let node = Node { value, origin: self.key_origin.clone() };
            entries.push(Entry { key: key.into(), key_origin: self.key_origin.clone(), node });
            entries.len() - 1
        });
        self.apply(&mut entries[index].node, key, rest)
    }

    /// Removes the file's keys that the override excludes, with a warning for each.
    fn remove_excluded(&mut self, entries: &mut Vec<Entry>, parent: &str, key: &str, node: &Node) {
        let word = if let Value::Text(text) = &node.value { plain_word(text) } else { String::new() };
        let excluded = schema::excluded_by(parent, key, &word);
        entries.retain(|entry| {
            let gives_way = entry.key_origin.in_override.is_none() && excluded.contains(&entry.key.as_str());
            if gives_way {
                self.warnings.push(format!("--set {parent}.{key} takes the place of the file's `{}`", entry.key));
            }
            !gives_way
        });
    }

    fn in_list(self, nodes: &mut Vec<Node>, parent: &str, path: &str) -> Result<(), Error> {
        let (index, rest) = match path.strip_prefix('[') {
            Some(path) => by_index(nodes.len(), parent, path)?,
            None => by_name(nodes, parent, path)?,
        };
        if index == nodes.len() && self.node.is_none() {
            return Err(Error::new(format!("`{parent}` has no such entry"), format!("it has {index}, counted from 0")));
        }
        if rest.is_empty() {
            let end = nodes.len().min(index + 1);
            nodes.splice(index..end, self.node);
            return Ok(());
        }
        if index == nodes.len() {
            nodes.push(Node { value: Value::Table(Vec::new()), origin: self.key_origin.clone() });
        }
        self.apply(&mut nodes[index], parent, rest)
    }
}

/// The first key of a path, which may be quoted, and the rest.
fn first_step(path: &str) -> (&str, &str) {
    let quoted = path.strip_prefix('"').and_then(|path| path.split_once('"'));
    let (key, rest) = quoted.unwrap_or_else(|| path.split_at(path.find(['.', '[']).unwrap_or(path.len())));
    (key, rest.strip_prefix('.').unwrap_or(rest))
}

/// Reads `2].rest`. The index just past the end adds an entry.
fn by_index<'p>(length: usize, parent: &str, path: &'p str) -> Result<(usize, &'p str), Error> {
    let step = path.split_once(']').and_then(|(index, rest)| Some((index.parse::<usize>().ok()?, rest)));
    match step {
        Some((index, rest)) if index <= length => Ok((index, rest.strip_prefix('.').unwrap_or(rest))),
        _ => Err(Error::new(
            format!("`{parent}` has no such entry"),
            format!("it has {length}, counted from 0; {parent}[{length}] adds one"),
        )),
    }
}

/// Reads `NAME.rest`, where the name may hold dots.
fn by_name<'p>(nodes: &[Node], parent: &str, path: &'p str) -> Result<(usize, &'p str), Error> {
    let names = nodes.iter().enumerate().filter_map(|(index, node)| match &node.get("name")?.value {
        Value::Text(name) => Some((index, name.trim())),
        _ => None,
    });
    let (first, after_first) = first_step(path);
    let rest_after = |name: &str| match path.strip_prefix(name) {
        Some("") => Some(""),
        Some(rest) => rest.strip_prefix('.'),
        None => (name == first).then_some(after_first),
    };
    let matches = names.clone().filter_map(|(index, name)| Some((index, rest_after(name)?)));
    matches.min_by_key(|(_, rest)| rest.len()).ok_or_else(|| {
        let names: Vec<&str> = names.map(|(_, name)| name).collect();
        let by_position = format!("choose an entry by its position from 0, as in {parent}[0]");
        let help = match suggest::nearest(first, &names) {
            Some(best) => format!("did you mean `{best}`?"),
            None if names.is_empty() => by_position,
            None => format!("write {parent}.NAME.key with {}, or {by_position}", suggest::list(&names, "or")),
        };
        Error::new(format!("no entry of `{parent}` is named `{first}`"), help)
    })
}
