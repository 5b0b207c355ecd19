//! Functions of `x`, `y` and `z`, compiled to a program for a stack machine.

pub(crate) mod enclosure;
pub(crate) mod expression;
pub(crate) mod interval;
mod operators;
pub(crate) mod parser;
pub(crate) mod planes;
mod printer;
mod program;
