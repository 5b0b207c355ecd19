//! Elimination alone, for systems whose coefficients are too many to keep.

use crate::coefficients::Coefficients;
use crate::direct::{Direct, Fronts};
use crate::failure::{Failure, check_finite};
use crate::lanes::{Workspace, vectors_of_mut, with_lanes};
use crate::system::System;

/// What an elimination may take.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Vector operations, by the work model.
    pub operations: f64,
    /// The bytes of its plan, and of a factor on `lanes` lanes.
    pub bytes: f64,
    /// The lanes that a factor is kept for.
    pub lanes: usize,
}

impl Limits {
    /// No limits.
    pub const NONE: Self = Self { operations: f64::INFINITY, bytes: f64::INFINITY, lanes: 0 };
}

/// A planned elimination, which reads each coefficient once.
pub struct Elimination {
    plan: Direct,
    operations: f64,
    flops: f64,
    bytes: f64,
}

impl Elimination {
    /// `None` if it would exceed the limits, which is found out before that memory is taken.
    pub fn new(system: System, limits: Limits) -> Option<Self> {
        let fronts = Fronts::within(&system, limits.operations)?;
        let addresses = size_of::<u32>() * (fronts.updates() + system.entries());
        let bytes = (addresses + size_of::<f64>() * limits.lanes * fronts.factor_len()) as f64;
        (bytes <= limits.bytes).then(|| Self {
            bytes,
            operations: fronts.operations,
            flops: fronts.flops(&system),
            plan: Direct::new(system, fronts),
        })
    }

    /// Its vector operations, by the work model.
    pub fn operations(&self) -> f64 {
        self.operations
    }

    /// The bytes that were held against the limits.
    pub fn bytes(&self) -> f64 {
        self.bytes
    }

    /// The additions and multiplications that one system takes.
    pub fn flops(&self) -> f64 {
        self.flops
    }

    /// The bytes per lane of the factor that [`solve_borders`](Self::solve_borders) holds.
    pub fn factor_bytes(&self) -> usize {
        size_of::<f64>() * self.plan.factor_len
    }

    /// As [`Solver::schur_complement`](crate::Solver::schur_complement).
    ///
    /// # Errors
    /// If any lane fails.
    pub fn schur_complement(
        &self,
        Workspace { set, scratch }: Workspace,
        coefficients: &mut Coefficients,
        schur: &mut [f64],
    ) -> Result<(), Failure> {
        with_lanes!(set, |s| self.plan.eliminate(s, scratch, coefficients, vectors_of_mut(schur), None))?;
        check_finite(schur)
    }

    /// As [`Solver::loss`](crate::Solver::loss). It reads the `coefficients` twice.
    ///
    /// # Errors
    /// If any lane fails.
    pub fn loss(&self, Workspace { set, scratch }: Workspace, coefficients: &mut Coefficients) -> Result<f64, Failure> {
        with_lanes!(set, |s| self.plan.loss_of(s, scratch, coefficients))
    }

    /// As [`Factorisation::solve_borders`](crate::Factorisation::solve_borders).
    ///
    /// # Errors
    /// If any lane fails.
    pub fn solve_borders(
        &self,
        Workspace { set, scratch }: Workspace,
        coefficients: &mut Coefficients,
        schur: &mut [f64],
        solutions: &mut [f64],
    ) -> Result<(), Failure> {
        with_lanes!(set, |s| {
            let mut factor = scratch.take(self.plan.factor_len);
            self.plan.eliminate(s, scratch, coefficients, vectors_of_mut(schur), Some(&mut factor))?;
            self.plan.solve_borders(s, &factor, vectors_of_mut(solutions));
        });
        check_finite(schur)
    }
}
