//! Levels of a higher degree: the equation and the field on the elements of [`fem_hp`].

mod conductivity;
mod estimate;
mod picture;
mod probe;
mod solver;
mod step;

pub(crate) use self::picture::{outline, picture, realise};
pub(crate) use self::solver::{Request, Solver};
pub(crate) use self::step::{Budget, Built, Step, Stepper, Summary};
