//! Artifacts and their bytes.

use std::ops::Deref;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::hash::Hash;
use crate::table::Table;

/// A value that can be kept in the store. Equal values must encode to equal bytes.
///
/// ```
/// use artifact::{Artifact, Encoded, Result};
///
/// #[derive(serde::Serialize, serde::Deserialize)]
/// struct Shift {
///     mode: Vec<f64>,
/// }
///
/// impl Artifact for Shift {
///     const KIND: &str = "shift";
///     const FORMAT: u32 = 1;
///     fn encode(&self) -> Result<Encoded> {
///         Encoded::record(self)
///     }
///     fn decode(encoded: Encoded) -> Result<Self> {
///         encoded.into_record()
///     }
/// }
/// ```
pub trait Artifact: Sized {
    /// Names the layout in the file and in messages.
    const KIND: &str;
    /// The version of the layout. A newer one is refused; an older one reaches [`decode`](Self::decode).
    const FORMAT: u32;

    /// The value as a record or a table.
    fn encode(&self) -> Result<Encoded>;

    /// The inverse of [`encode`](Self::encode).
    fn decode(encoded: Encoded) -> Result<Self>;
}

/// An artifact on its way to or from a file: a record (MessagePack with named fields) or a [`Table`] (Parquet).
#[derive(Debug)]
pub struct Encoded {
    body: Body,
    format: u32,
}

#[derive(Debug)]
enum Body {
    Record(Vec<u8>),
    Table(Table),
}

/// The two file types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Encoding {
    Msgpack,
    Parquet,
}

impl Encoding {
    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Msgpack => "msgpack",
            Self::Parquet => "parquet",
        }
    }
}

impl Encoded {
    /// Encodes a value as a record.
    pub fn record<T: Serialize + ?Sized>(value: &T) -> Result<Self> {
        Ok(Self { body: Body::Record(rmp_serde::to_vec_named(value).map_err(Error::invalid)?), format: 0 })
    }

    /// Wraps a table, once its columns are checked to be of equal length.
    pub fn table(table: Table) -> Result<Self> {
        table.check()?;
        Ok(Self { body: Body::Table(table), format: 0 })
    }

    /// The record that was encoded.
    pub fn into_record<T: DeserializeOwned>(self) -> Result<T> {
        match self.body {
            Body::Record(bytes) => rmp_serde::from_slice(&bytes).map_err(Error::invalid),
            Body::Table(_) => Err(Error::invalid("it is a table, not a record")),
        }
    }

    /// The table that was encoded.
    pub fn into_table(self) -> Result<Table> {
        match self.body {
            Body::Table(table) => Ok(table),
            Body::Record(_) => Err(Error::invalid("it is a record, not a table")),
        }
    }

    /// The format that the file was written in, for [`Artifact::decode`].
    pub fn format(&self) -> u32 {
        self.format
    }

    /// The file's bytes. They name their own kind and format, so that they can be read without a manifest.
    pub(crate) fn into_bytes(self, kind: &str, format: u32) -> Result<(Vec<u8>, Encoding)> {
        match self.body {
            Body::Record(data) => Ok(([record_header(kind, format)?, data].concat(), Encoding::Msgpack)),
            Body::Table(table) => Ok((crate::parquet::write(table, kind, format)?, Encoding::Parquet)),
        }
    }

    pub(crate) fn from_bytes(mut bytes: Vec<u8>, encoding: Encoding, kind: &str, format: u32) -> Result<Self> {
        let body = match encoding {
            Encoding::Msgpack => {
                let header = record_header(kind, format)?;
                if !bytes.starts_with(&header) {
                    return Err(Error::invalid(format!("it is no `{kind}` record of format {format}")));
                }
                bytes.drain(..header.len());
                Body::Record(bytes)
            }
            Encoding::Parquet => Body::Table(crate::parquet::read(bytes, kind, format)?),
        };
        Ok(Self { body, format })
    }
}

/// The map `{kind, format, data}` up to the value of `data`.
fn record_header(kind: &str, format: u32) -> Result<Vec<u8>> {
    #[derive(Serialize)]
    struct Envelope<'a> {
        kind: &'a str,
        format: u32,
        data: (),
    }
    let mut bytes = rmp_serde::to_vec_named(&Envelope { kind, format, data: () }).map_err(Error::invalid)?;
    bytes.pop();
    Ok(bytes)
}

/// A value with the hash of its bytes, which later keys take as an input.
#[derive(Clone, Debug, PartialEq)]
pub struct Stored<T> {
    /// The artifact.
    pub value: T,
    /// The hash of the artifact's file.
    pub hash: Hash,
    /// Whether the artifact was read from the store, rather than built.
    pub cached: bool,
}

impl<T> Deref for Stored<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}
