//! The symbolic phase: the pattern of each grid, and the transfers between them.

use super::matrix::Matrix;
use super::transfer::Transfer;
use crate::direct::Direct;
use crate::system::System;

/// A planned iteration.
pub(crate) struct Multigrid {
    /// Finest first. Each but the last has a transfer, and the last has one if there is a `coarsest` system.
    pub(super) matrices: Vec<Matrix>,
    pub(super) transfers: Vec<Transfer>,
    pub(crate) coarsest: Option<Direct>,
    /// Whether single precision is tried first.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code, reason = "only x86 iterates in single precision"))]
    pub(super) tries_single: bool,
}

impl Multigrid {
    pub(crate) fn new(
        systems: Vec<System>,
        mut transfers: Vec<Transfer>,
        coarsest: Option<Direct>,
        tries_single: bool,
    ) -> Self {
        let matrix = |(grid, system): (usize, System)| {
            let distances =
                transfers.get(grid).map_or_else(|| vec![0; system.unknowns], |each| each.distances(system.unknowns));
            Matrix::new(system, &distances)
        };
        let matrices: Vec<Matrix> = systems.into_iter().enumerate().map(matrix).collect();
        for (grid, transfer) in transfers.iter_mut().enumerate() {
            transfer.renumber(&matrices[grid].pattern, matrices.get(grid + 1).map(|coarse| &coarse.pattern));
        }
        Self { matrices, transfers, coarsest, tries_single }
    }
}
