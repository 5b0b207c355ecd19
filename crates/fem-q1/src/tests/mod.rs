//! Tests against closed forms and independent solvers.
