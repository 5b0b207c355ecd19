//! Sparse elimination along a nested dissection.

mod addresses;
mod audit;
mod elimination;
mod fronts;
mod panel;
mod plan;
mod substitution;

pub(crate) use self::fronts::Fronts;
pub(crate) use self::plan::Direct;
