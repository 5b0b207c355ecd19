//! Tables: named columns of equal length, and a record that describes them.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

/// Named columns of equal length, with an optional metadata record.
///
/// ```
/// # fn main() -> artifact::Result<()> {
/// let mut table = artifact::Table::new().with("index", vec![0u32, 1]).with("value", vec![0.5, 0.25]);
/// assert_eq!(table.take::<f64>("value")?, [0.5, 0.25]);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    pub(crate) columns: Vec<(String, Column)>,
    /// The metadata record as MessagePack, which unlike JSON keeps infinities.
    pub(crate) metadata: Option<Vec<u8>>,
}

/// One column's values.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub enum Column {
    F64(Vec<f64>),
    U64(Vec<u64>),
    U32(Vec<u32>),
    Text(Vec<String>),
}

impl Column {
    fn len(&self) -> usize {
        match self {
            Self::F64(values) => values.len(),
            Self::U64(values) => values.len(),
            Self::U32(values) => values.len(),
            Self::Text(values) => values.len(),
        }
    }
}

/// What a column can hold: `f64`, `u64`, `u32` or `String`.
pub trait Cell: Sized {
    #[doc(hidden)]
    fn wrap(values: Vec<Self>) -> Column;
    #[doc(hidden)]
    fn unwrap(column: Column) -> Option<Vec<Self>>;
}

macro_rules! cell {
    ($type:ty, $variant:ident) => {
        impl Cell for $type {
            fn wrap(values: Vec<Self>) -> Column {
                Column::$variant(values)
            }
            fn unwrap(column: Column) -> Option<Vec<Self>> {
                if let Column::$variant(values) = column { Some(values) } else { None }
            }
        }
    };
}
cell!(f64, F64);
cell!(u64, U64);
cell!(u32, U32);
cell!(String, Text);

impl Table {
    /// A table without columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column.
    #[must_use]
    pub fn with<T: Cell>(mut self, name: &str, values: Vec<T>) -> Self {
        self.columns.push((name.to_owned(), T::wrap(values)));
        self
    }

    /// Sets the metadata record. Keep it small: what grows with the table belongs in a column.
    pub fn with_metadata<T: Serialize + ?Sized>(mut self, metadata: &T) -> Result<Self> {
        self.metadata = Some(rmp_serde::to_vec_named(metadata).map_err(Error::invalid)?);
        Ok(self)
    }

    /// The metadata record.
    pub fn metadata<T: DeserializeOwned>(&self) -> Result<T> {
        let bytes = self.metadata.as_ref().ok_or_else(|| Error::invalid("the table has no metadata"))?;
        rmp_serde::from_slice(bytes).map_err(Error::invalid)
    }

    /// Removes a column and returns its values.
    pub fn take<T: Cell>(&mut self, name: &str) -> Result<Vec<T>> {
        let position = self.names().position(|other| other == name);
        let position = position.ok_or_else(|| Error::invalid(format!("the table has no column `{name}`")))?;
        T::unwrap(self.columns.remove(position).1)
            .ok_or_else(|| Error::invalid(format!("the column `{name}` has another type")))
    }

    /// The names of the columns that have not been taken.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(name, _)| name.as_str())
    }

    /// The length of the columns that have not been taken.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, column)| column.len())
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.columns.is_empty() {
            return Err(Error::invalid("a table needs a column"));
        }
        match self.columns.iter().find(|(_, column)| column.len() != self.rows()) {
            Some((name, column)) => {
                Err(Error::invalid(format!("the column `{name}` has {} rows, not {}", column.len(), self.rows())))
            }
            None => Ok(()),
        }
    }
}
