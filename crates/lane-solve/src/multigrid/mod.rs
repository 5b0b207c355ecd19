//! Conjugate gradients with a multigrid preconditioner, for two border variables at a time.

mod assembly;
mod cycle;
mod finest;
mod iteration;
mod matrix;
mod pattern;
mod precision;
mod progress;
mod sweeps;
mod transfer;

use pulp::Simd;

use self::iteration::{Iteration, Outcomes};
use self::matrix::Matrix;
use self::precision::{Double, Precision, Wide};
pub use self::transfer::Transfer;
use crate::direct::Direct;
use crate::{Failure, MOST_LANES, Source, System};

/// A planned iteration.
pub(crate) struct Multigrid {
    /// Finest first. Each but the last has a transfer, and the last has one if there is a `coarsest` system.
    matrices: Vec<Matrix>,
    transfers: Vec<Transfer>,
    pub(crate) coarsest: Option<Direct>,
    /// Whether single precision is tried first.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code, reason = "only x86 iterates in single precision"))]
    tries_single: bool,
}

/// What a solve is asked for. See [`Solver::solve`](crate::Solver::solve).
pub(crate) struct Request<'a, 'b, V> {
    pub(crate) coefficients: &'a mut Source<'b, V>,
    pub(crate) reduction: f64,
    pub(crate) schur: &'a mut [V],
    pub(crate) solutions: Option<&'a mut [V]>,
}

impl Multigrid {
    pub(crate) fn new(
        systems: Vec<System>,
        mut transfers: Vec<Transfer>,
        coarsest: Option<Direct>,
        tries_single: bool,
    ) -> Self {
        let matrix = |(grid, system): (usize, System)| {
            let ranks =
                transfers.get(grid).map_or_else(|| vec![0; system.unknowns], |each| each.ranks(system.unknowns));
            Matrix::new(system, &ranks)
        };
        let matrices: Vec<Matrix> = systems.into_iter().enumerate().map(matrix).collect();
        for (grid, transfer) in transfers.iter_mut().enumerate() {
            transfer.renumber(&matrices[grid].pattern, matrices.get(grid + 1).map(|coarse| &coarse.pattern));
        }
        Self { matrices, transfers, coarsest, tries_single }
    }

    /// Lanes that single precision fails are solved again in double precision. The others keep their digits.
    pub(crate) fn solve<S: Simd>(&self, s: S, mut request: Request<S::f64s>) -> Result<(), Failure> {
        let mut outcomes = [Ok(()); MOST_LANES];
        outcomes[..S::F64_LANES].fill(Err(Failure::Stalled));
        #[cfg(target_arch = "x86_64")]
        if let Some(half) = pulp::x86::V3::try_new().filter(|_| self.tries_single) {
            if const { S::F64_LANES == 8 } {
                self.attempt(precision::Single(s, half), &mut request, &mut outcomes)?;
            } else if const { S::F64_LANES == 4 } {
                self.attempt(precision::Single(s, pulp::x86::V3_128b(half)), &mut request, &mut outcomes)?;
            }
        }
        if outcomes.iter().any(Result::is_err) {
            self.attempt(Double(s), &mut request, &mut outcomes)?;
        }
        outcomes.into_iter().collect()
    }

    /// Solves the lanes whose outcomes are failures.
    fn attempt<P: Precision>(
        &self,
        p: P,
        request: &mut Request<Wide<P>>,
        outcomes: &mut Outcomes,
    ) -> Result<(), Failure> {
        let wanted = outcomes.map(|outcome| outcome.is_err());
        *outcomes = Iteration::new(p, self, request.coefficients, wanted)?.solve(request);
        Ok(())
    }
}
