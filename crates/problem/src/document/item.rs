//! A value of the document, read as the type that its key calls for.

use std::ops::RangeInclusive;

use super::tree::{Document, Node, Origin, Value};
use crate::error::Error;
use crate::expr::expression::Expr;
use crate::suggest;

/// The longest time span, about 30 years: any clock can add it to the present.
const MOST_SECONDS: f64 = 1e9;
/// Just below 2⁵³, beyond which a float no longer says which integer was meant.
const LARGEST_EXACT_INTEGER: f64 = 9e15;

#[derive(Clone, Copy)]
pub(crate) struct Item<'a> {
    pub(super) document: &'a Document,
    pub(super) node: &'a Node,
    /// The innermost key above the value.
    pub(crate) key: &'a str,
}

/// A word as the lists of choices spell it.
pub(super) fn plain_word(written: &str) -> String {
    written.trim().to_lowercase().replace(['_', ' '], "-").replace('é', "e")
}

impl Document {
    /// The whole document, as a value.
    pub(crate) fn root(&self) -> Item<'_> {
        Item { document: self, node: &self.root, key: "" }
    }

    /// The `name` of each entry of a repeated table.
    pub(crate) fn names(&self, table: &str) -> Vec<Option<String>> {
        let Some(Value::List(entries)) = self.root.get(table).map(|node| &node.value) else { return Vec::new() };
        let text = |node| Item { document: self, node, key: "name" }.text().ok();
        entries.iter().map(|entry| Some(text(entry.get("name")?)?.trim().into())).collect()
    }
}

impl<'a> Item<'a> {
    /// An error that points at this value.
    pub(crate) fn error(self, message: impl Into<String>, help: impl Into<String>) -> Error {
        self.document.place(Error::new(message, help), &self.node.origin)
    }

    /// Says what the value must be, and what it is.
    pub(crate) fn must_be(self, wanted: &str, help: impl Into<String>) -> Error {
        let found = match &self.node.value {
            Value::Text(text) => format!("\"{text}\""),
            Value::List(nodes) if nodes.is_empty() => "an empty list".into(),
            Value::List(nodes) => format!("a list of {}", nodes.len()),
            Value::Table(_) => "a table".into(),
            _ => self.document.spelling(&self.node.origin).into(),
        };
        self.error(format!("`{}` must be {wanted}, not {found}", self.key), help)
    }

    pub(crate) fn is_list(self) -> bool {
        matches!(self.node.value, Value::List(_))
    }

    /// The elements of a list of at most `limit`. `example` shows a valid value.
    pub(crate) fn list(self, limit: usize, example: &str) -> Result<Vec<Self>, Error> {
        let Value::List(nodes) = &self.node.value else {
            return Err(self.must_be("a list", format!("write it like {example}")));
        };
        if nodes.len() > limit {
            let message = format!("`{}` has {} entries, but the limit is {limit}", self.key, nodes.len());
            return Err(self.error(message, "give fewer"));
        }
        Ok(nodes.iter().map(|node| Self { node, ..self }).collect())
    }

    /// The elements of a list, or the value itself if it is none.
    pub(crate) fn one_or_more(self, limit: usize) -> Result<Vec<Self>, Error> {
        if self.is_list() { self.list(limit, "") } else { Ok(vec![self]) }
    }

    /// A finite number, which may be written as an expression without coordinates.
    pub(crate) fn number(self) -> Result<f64, Error> {
        let number = match &self.node.value {
            Value::Integer(integer) => Some(*integer as f64),
            Value::Float(float) => Some(*float),
            Value::Text(text) => Expr::parse(text).ok().and_then(|expression| expression.as_constant()),
            _ => None,
        };
        match number {
            // Adding zero turns −0 into 0, so that both hash alike.
            Some(number) if number.is_finite() => Ok(number + 0.0),
            Some(_) => Err(self.must_be("a finite number", "NaN and infinity have no meaning here")),
            None => Err(self.must_be("a number", "write numbers like 2, 0.5 or 1e-3")),
        }
    }

    /// A number that passes a test, which `wanted` puts into words.
    pub(crate) fn number_that(self, holds: impl Fn(f64) -> bool, wanted: &str, help: &str) -> Result<f64, Error> {
        let number = self.number()?;
        if holds(number) { Ok(number) } else { Err(self.must_be(wanted, help)) }
    }

    pub(crate) fn positive(self) -> Result<f64, Error> {
        self.number_that(|number| number > 0.0, "positive", "give a number above 0")
    }

    pub(crate) fn not_negative(self) -> Result<f64, Error> {
        self.number_that(|number| number >= 0.0, "zero or positive", "give a number from 0 up")
    }

    /// A time span that clocks can hold.
    pub(crate) fn seconds(self) -> Result<f64, Error> {
        self.number_that(
            |number| number > 0.0 && number <= MOST_SECONDS,
            "positive and at most 1e9",
            "give a time in seconds",
        )
    }

    /// A whole number, which may be written like 1e6.
    pub(crate) fn integer(self, range: RangeInclusive<u64>) -> Result<u64, Error> {
        let integer = match self.node.value {
            Value::Integer(integer) => u64::try_from(integer).ok(),
            _ => self
                .number()
                .ok()
                .filter(|x| x.fract() == 0.0 && (0.0..LARGEST_EXACT_INTEGER).contains(x))
                .map(|x| x as u64),
        };
        integer.filter(|integer| range.contains(integer)).ok_or_else(|| {
            let wanted = format!("a whole number from {} to {}", range.start(), range.end());
            self.must_be(&wanted, "give a value in that range")
        })
    }

    pub(crate) fn count(self, range: RangeInclusive<usize>) -> Result<usize, Error> {
        Ok(self.integer(*range.start() as u64..=*range.end() as u64)? as usize)
    }

    pub(crate) fn boolean(self) -> Result<bool, Error> {
        match self.node.value {
            Value::Boolean(boolean) => Ok(boolean),
            _ => Err(self.must_be("true or false", "write it without quotes")),
        }
    }

    /// A text that is not blank. A number or a date counts as the text that spells it.
    pub(crate) fn text(self) -> Result<&'a str, Error> {
        let text = match &self.node.value {
            Value::Text(text) => text,
            Value::Integer(_) | Value::Float(_) | Value::Date => self.document.spelling(&self.node.origin),
            _ => return Err(self.must_be("a text", "put it in quotes")),
        };
        if text.trim().is_empty() {
            return Err(self.error(format!("`{}` is empty", self.key), "write something between the quotes"));
        }
        Ok(text)
    }

    /// One of some words, in any letter case, and with `_` or a space for `-`.
    pub(crate) fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T, Error> {
        let words: Vec<&str> = choices.iter().map(|&(word, _)| word).collect();
        let all = suggest::list(&words, "or");
        let Value::Text(written) = &self.node.value else { return Err(self.must_be(&all, "give one of these")) };
        let word = plain_word(written);
        choices.iter().find(|(known, _)| *known == word).map(|&(_, choice)| choice).ok_or_else(|| {
            let guess = suggest::nearest(&word, &words).map(|best| format!("did you mean `{best}`?"));
            self.must_be(&all, guess.unwrap_or_else(|| "give one of these".into()))
        })
    }

    /// A number, or a formula in the first `dimension` coordinates.
    pub(crate) fn expression(self, dimension: usize) -> Result<Expr, Error> {
        let text = match &self.node.value {
            Value::Text(text) => text,
            Value::Integer(_) | Value::Float(_) => return self.number().map(Expr::constant),
            _ => return Err(self.must_be("a number or an expression", "write it like 1.5 or \"sin(pi * x)\"")),
        };
        let expression = Expr::parse(text).map_err(|cause| {
            let mut origin: Origin = self.node.origin.clone();
            // A string with escapes is not found in its own spelling, and is marked as a whole.
            if let Some(quote) = self.document.spelling(&origin).find(text.as_str()) {
                let start = origin.span.start + quote;
                origin.span = start + cause.span.start..start + cause.span.end;
            }
            self.document.place(Error::new(cause.message, cause.help), &origin)
        })?;
        if dimension == 2 && expression.depends_on(2) {
            return Err(self.error("the expression uses `z`, but the domain is 2-D", "use `x` and `y`"));
        }
        Ok(expression)
    }

    /// The value as JSON, with sorted keys.
    pub(crate) fn json(self) -> Result<serde_json::Value, Error> {
        Ok(match &self.node.value {
            Value::Integer(integer) => serde_json::Number::from_i128(*integer)
                .ok_or_else(|| self.must_be("an integer of at most 64 bits", "write it as a float or a text"))?
                .into(),
            Value::Float(_) => self.number()?.into(),
            Value::Boolean(boolean) => (*boolean).into(),
            Value::Text(text) => text.as_str().into(),
            Value::Date => self.text()?.into(),
            Value::List(nodes) => nodes.iter().map(|node| Self { node, ..self }.json()).collect::<Result<_, _>>()?,
            Value::Table(entries) => {
                let mut object = serde_json::Map::new();
                for entry in entries {
                    object.insert(entry.key.clone(), Self { node: &entry.node, key: &entry.key, ..self }.json()?);
                }
                object.sort_keys();
                object.into()
            }
        })
    }
}
