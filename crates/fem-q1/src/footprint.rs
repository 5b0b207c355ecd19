//! How much memory a level takes. The figures are bytes per cell, measured in 2-D and in 3-D.

use resources::Memory;

/// One thread's scratch, to solve eight samples and estimate their errors.
const SCRATCH: [f64; 2] = [2000.0, 3000.0];
const SCRATCH_PER_QUANTITY: f64 = 80.0;

/// The mesh, the space and the solver's plan.
const TABLES: [f64; 2] = [500.0, 1000.0];
const TABLES_PER_QUANTITY: f64 = 40.0;

/// The matrices of a cell that is not affine, and so shares them with no other.
const OWN_MATRICES: [f64; 2] = [450.0, 2700.0];

/// The coarser levels' tables together take as much again as the finest one's.
pub(crate) const ALL_LEVELS: f64 = 2.0;

/// Bytes per cell that one thread needs to solve eight samples and estimate their errors.
pub(crate) fn scratch_per_cell(dimension: usize, quantities: usize) -> f64 {
    SCRATCH[dimension - 2] + SCRATCH_PER_QUANTITY * quantities as f64
}

/// The most unknowns of a level whose scratch fits the budget, and whose tables do with those of all coarser levels.
/// The field takes `of_field` further bytes at each quadrature point.
pub(crate) fn most_unknowns(
    memory: &Memory,
    dimension: usize,
    quantities: usize,
    is_affine: bool,
    of_field: f64,
) -> usize {
    let matrices = if is_affine { 0.0 } else { OWN_MATRICES[dimension - 2] };
    let tables = ALL_LEVELS
        * (TABLES[dimension - 2]
            + matrices
            + of_field * f64::from(1 << dimension)
            + TABLES_PER_QUANTITY * quantities as f64);
    (memory.budget() / tables.max(scratch_per_cell(dimension, quantities))) as usize
}
