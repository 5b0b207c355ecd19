//! A TOML tree in which every key and value remembers where it was written.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::Error;
use crate::fault::Fault;

#[derive(Clone, Debug)]
pub(crate) struct Document {
    file: String,
    text: String,
    pub(super) overrides: Vec<String>,
    pub(super) root: Node,
}

/// Some bytes of the file's text, or of an override.
#[derive(Clone, Debug, Default)]
pub(super) struct Origin {
    /// The index of the override, or `None` for the file.
    pub(super) in_override: Option<usize>,
    pub(super) span: Range<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub(super) value: Value,
    pub(super) origin: Origin,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Integer(i128),
    Float(f64),
    Boolean(bool),
    Text(String),
    Date,
    List(Vec<Node>),
    /// The entries, in the order of writing.
    Table(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub(super) key: String,
    pub(super) key_origin: Origin,
    pub(super) node: Node,
}

impl Document {
    pub(crate) fn parse(file: String, text: String) -> Result<Self, Error> {
        let table = DeTable::parse(&text).map_err(|cause| syntax_error(&file, &text, &cause))?;
        let root = Node::new(Spanned::new(0..0, DeValue::Table(table.into_inner())), None, 0);
        Ok(Self { file, text, overrides: Vec::new(), root })
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn overrides(&self) -> &[String] {
        &self.overrides
    }

    /// The error for a fault, placed as far along the fault's key as the tree goes.
    pub(crate) fn explain(&self, fault: &Fault) -> Error {
        let mut node = &self.root;
        for step in fault.key.split(['.', '[', ']']).filter(|step| !step.is_empty()) {
            let child = match &node.value {
                Value::List(nodes) => step.parse().ok().and_then(|index: usize| nodes.get(index)),
                _ => node.get(step),
            };
            let Some(child) = child else { break };
            node = child;
        }
        self.place(Error::new(&fault.message, &fault.help), &node.origin)
    }

    /// Places an error at the text that `origin` refers to.
    pub(super) fn place(&self, error: Error, origin: &Origin) -> Error {
        match origin.in_override {
            Some(index) => error.in_override(&self.overrides[index], origin.span.clone()),
            None if origin.span == (0..0) => error.in_file(&self.file),
            None => error.at(&self.file, &self.text, origin.span.clone()),
        }
    }

    /// The very characters that were written.
    pub(super) fn spelling(&self, origin: &Origin) -> &str {
        let text = origin.in_override.map_or(&self.text, |index| &self.overrides[index]);
        text.get(origin.span.clone()).unwrap_or("")
    }
}

impl Node {
    /// Converts a value whose spans count from `offset`. The TOML parser has limited its depth.
    pub(super) fn new(parsed: Spanned<DeValue<'_>>, in_override: Option<usize>, offset: usize) -> Self {
        let origin = |span: Range<usize>| Origin { in_override, span: offset + span.start..offset + span.end };
        let span = parsed.span();
        let value = match parsed.into_inner() {
            DeValue::Integer(integer) => i128::from_str_radix(integer.as_str(), integer.radix())
                .map_or_else(|_| Value::Float(integer.to_string().parse().unwrap_or(f64::NAN)), Value::Integer),
            DeValue::Float(float) => Value::Float(float.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(boolean) => Value::Boolean(boolean),
            DeValue::String(text) => Value::Text(text.into_owned()),
            DeValue::Datetime(_) => Value::Date,
            DeValue::Array(items) => {
                Value::List(items.into_iter().map(|item| Self::new(item, in_override, offset)).collect())
            }
            DeValue::Table(table) => {
                let entries = table.into_iter().map(|(key, value)| Entry {
                    key_origin: origin(key.span()),
                    key: key.into_inner().into_owned(),
                    node: Self::new(value, in_override, offset),
                });
                let mut entries: Vec<Entry> = entries.collect();
                entries.sort_by_key(|entry| entry.key_origin.span.start);
                Value::Table(entries)
            }
        };
        Self { value, origin: origin(span) }
    }

    pub(super) fn get(&self, key: &str) -> Option<&Self> {
        let Value::Table(entries) = &self.value else { return None };
        entries.iter().find(|entry| entry.key == key).map(|entry| &entry.node)
    }
}

fn syntax_error(file: &str, text: &str, cause: &toml::de::Error) -> Error {
    let start = cause.span().map_or(0, |span| span.start);
    let line_start = text.get(..start).and_then(|head| head.rfind('\n')).map_or(0, |newline| newline + 1);
    let line = text[line_start..].lines().next().unwrap_or("");
    let help = if cause.message().contains("duplicate") {
        "give each key and [table] once; an entry that repeats has double brackets, as in [[boundary]]"
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        "use straight quotes (\")"
    } else if line.contains(['\u{a0}', '\u{200b}', '−', '–']) {
        "the line holds a typographic space or minus sign: type it again"
    } else if line.contains('\\') {
        "write paths with `/`, or put them in single quotes"
    } else {
        "write `key = value`, with words and expressions in quotes, numbers like 0.5 or 1e-3, and lists in [ ]"
    };
    let error = Error::new(format!("this is not valid TOML: {}", cause.message().trim()), help);
    match cause.span() {
        Some(span) => error.at(file, text, span),
        None => error.in_file(file),
    }
}
