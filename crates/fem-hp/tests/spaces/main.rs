//! Spaces, matrices and refinement, against closed forms and plain quadrature.

mod continuity;
mod convergence;
mod support;
