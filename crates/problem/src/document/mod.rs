//! The TOML document with its overrides, and typed access to it that points at the cause of each error.

pub(crate) mod item;
mod overrides;
pub(crate) mod table;
pub(crate) mod tree;
