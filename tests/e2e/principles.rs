//! Problems whose answers follow from a principle: a closed form, a balance, or a symmetry.

mod checks;
mod flows;
mod layers;
mod motions;
mod refusals;
