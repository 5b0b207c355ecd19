//! The terms of the equation. Each has a file, and [`list`] makes them from a problem.

mod conduction;
mod dirichlet;
mod inflow;
mod list;
mod scaling;
mod source;
mod term;
mod wells;

pub(crate) use self::list::Terms;
pub(crate) use self::scaling::powers;
pub(crate) use self::term::{Functionals, Term};
