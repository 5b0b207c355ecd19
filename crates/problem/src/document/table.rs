//! A table of the document whose keys are all known.

use super::item::Item;
use super::tree::{Entry, Value};
use crate::error::Error;
use crate::{schema, suggest};

#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    item: Item<'a>,
    entries: &'a [Entry],
    title: &'a str,
}

impl<'a> Item<'a> {
    /// A table that holds none but the `known` keys. Messages call it `title`.
    pub(crate) fn table(self, title: &'a str, known: &[&str]) -> Result<Table<'a>, Error> {
        let Value::Table(entries) = &self.node.value else {
            return Err(self.must_be("a table", format!("the keys of {title} are {}", suggest::list(known, "and"))));
        };
        Table::new(self, entries, title, known)
    }
}

impl<'a> Table<'a> {
    fn new(item: Item<'a>, entries: &'a [Entry], title: &'a str, known: &[&str]) -> Result<Self, Error> {
        let table = Self { item, entries, title };
        let Some(unknown) = entries.iter().find(|entry| !known.contains(&entry.key.as_str())) else {
            return Ok(table);
        };
        let key = &unknown.key;
        let listing = format!("the keys of {title} are");
        let help = match (schema::tables_with(key), suggest::nearest(key, known)) {
            (Some(headers), None) => format!("`{key}` belongs under {headers}"),
            (Some(headers), Some(best)) => format!("did you mean `{best}`? `{key}` belongs under {headers}"),
            (None, _) => suggest::help(key, &listing, known),
        };
        Err(table.key_error(unknown, format!("unknown key `{key}` in {title}"), help))
    }

    /// A table that the file lacks. Errors point at this one.
    pub(crate) fn absent(self, title: &'a str) -> Self {
        Self { entries: &[], title, ..self }
    }

    /// An error that points at the table's header.
    pub(crate) fn error(self, message: impl Into<String>, help: impl Into<String>) -> Error {
        self.item.error(message, help)
    }

    fn key_error(self, entry: &Entry, message: String, help: impl Into<String>) -> Error {
        self.item.document.place(Error::new(message, help), &entry.key_origin)
    }

    /// The entries with one of these keys, in the order of writing.
    fn among(self, keys: &[&str]) -> impl Iterator<Item = &'a Entry> {
        self.entries.iter().filter(|entry| keys.contains(&entry.key.as_str()))
    }

    fn item(self, entry: &'a Entry) -> Item<'a> {
        Item { node: &entry.node, key: &entry.key, ..self.item }
    }

    pub(crate) fn get(self, key: &str) -> Option<Item<'a>> {
        self.among(&[key]).next().map(|entry| self.item(entry))
    }

    /// The value of a key that may be absent.
    pub(crate) fn optional<T>(
        self,
        key: &str,
        read: impl FnOnce(Item<'a>) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        self.get(key).map(read).transpose()
    }

    /// The value of a key that must be there. `example` shows a valid one.
    pub(crate) fn required(self, key: &str, example: &str) -> Result<Item<'a>, Error> {
        self.get(key).ok_or_else(|| self.lacks(key, example))
    }

    /// The error for a key that must be there and is not.
    pub(crate) fn lacks(self, key: &str, example: &str) -> Error {
        self.error(format!("{} lacks `{key}`", self.title), format!("add it, as in {key} = {example}"))
    }

    /// The value of whichever of these keys is there.
    pub(crate) fn at_most_one(self, keys: &[&str]) -> Result<Option<Item<'a>>, Error> {
        let mut given = self.among(keys);
        match (given.next(), given.next()) {
            (Some(first), Some(second)) => {
                let message = format!("`{}` and `{}` exclude each other in {}", first.key, second.key, self.title);
                Err(self.key_error(second, message, "keep one of them"))
            }
            (first, _) => Ok(first.map(|entry| self.item(entry))),
        }
    }

    pub(crate) fn exactly_one(self, keys: &[&str]) -> Result<Item<'a>, Error> {
        self.at_most_one(keys)?.ok_or_else(|| {
            self.error(format!("{} needs one of {}", self.title, suggest::list(keys, "or")), "add one of these keys")
        })
    }

    /// Refuses keys that would have no effect. `circumstance` ends the sentence "`key` has no meaning".
    pub(crate) fn forbid(self, keys: &[&str], circumstance: &str, help: &str) -> Result<(), Error> {
        match self.among(keys).next() {
            Some(entry) => Err(self.key_error(entry, format!("`{}` has no meaning {circumstance}", entry.key), help)),
            None => Ok(()),
        }
    }
}
