//! All studies on the paper's problems, on one page, with its claims held against them.

mod claims;
mod complexity;
pub(crate) mod evidence;
pub(crate) mod page;
