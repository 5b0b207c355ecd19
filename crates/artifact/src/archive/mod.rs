//! Archives: a part of a store and some files beside it, in one tar file with a list of their hashes.

mod index;
pub(crate) mod pack;
pub(crate) mod restore;
