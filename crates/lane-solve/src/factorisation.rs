//! One matrix per lane, prepared so that further solves cost little.

use resources::Buffer;

use crate::coefficients::replay;
use crate::direct::Direct;
use crate::failure::{Failure, check_finite};
use crate::lanes::{Workspace, vectors_of, vectors_of_mut, with_lanes};
use crate::multigrid::{Preconditioned, Request};
use crate::planning::Algorithm;

enum Factors<'a> {
    Triangular { plan: &'a Direct, factor: Buffer<'a, f64>, schur: Buffer<'a, f64> },
    Multigrid(Preconditioned<'a>),
}

/// The triangular factors of each lane's matrix, or multigrid's matrices on all grids.
///
/// In each solve, multigrid stops a lane once the energy of its error is below the share `reduction` of its solution's.
pub struct Factorisation<'a> {
    workspace: Workspace<'a>,
    coefficients: &'a [f64],
    factors: Factors<'a>,
}

impl<'a> Factorisation<'a> {
    pub(crate) fn new(
        algorithm: &'a Algorithm,
        workspace: Workspace<'a>,
        coefficients: &'a [f64],
    ) -> Result<Self, Failure> {
        let Workspace { set, scratch } = workspace;
        let replayed = &mut replay(coefficients);
        let factors = match algorithm {
            Algorithm::Direct(plan) => {
                let mut factor = scratch.take(plan.factor_len * set.lanes());
                let mut schur = scratch.take(plan.borders.saturating_sub(1) * set.lanes());
                with_lanes!(set, |s| {
                    plan.eliminate(s, scratch, replayed, vectors_of_mut(&mut schur), Some(vectors_of_mut(&mut factor)))
                })?;
                Factors::Triangular { plan, factor, schur }
            }
            Algorithm::Multigrid(plan) => Factors::Multigrid(Preconditioned::new(plan, workspace, replayed)?),
        };
        Ok(Self { workspace, coefficients, factors })
    }

    /// Writes the Schur complement's entries between border variable 0 and each later one, and the solutions behind it.
    ///
    /// `solutions` gets a vector of all variables for each border variable: 1 there, 0 on the rest of the border, and
    /// unknowns that make their rows of `M x` vanish.
    ///
    /// # Errors
    /// If any lane fails.
    pub fn solve_borders(&mut self, reduction: f64, schur: &mut [f64], solutions: &mut [f64]) -> Result<(), Failure> {
        match &mut self.factors {
            Factors::Triangular { plan, factor, schur: known } => {
                schur.copy_from_slice(known);
                with_lanes!(self.workspace.set, |s| plan.solve_borders(
                    s,
                    vectors_of(factor),
                    vectors_of_mut(solutions)
                ));
            }
            Factors::Multigrid(multigrid) => {
                let request = Request::Borders { schur, solutions: Some(solutions) };
                multigrid.solve(&mut replay(self.coefficients), reduction, request)?;
            }
        }
        check_finite(schur)
    }

    /// Solves for the unknowns, with the border held at zero. Both slices have an entry per unknown and lane.
    ///
    /// # Errors
    /// If any lane fails.
    pub fn solve(&mut self, reduction: f64, right_side: &[f64], solution: &mut [f64]) -> Result<(), Failure> {
        let Workspace { set, scratch } = self.workspace;
        match &mut self.factors {
            Factors::Triangular { plan, factor, .. } => with_lanes!(set, |s| {
                plan.solve(s, scratch, vectors_of(factor), vectors_of(right_side), vectors_of_mut(solution));
            }),
            Factors::Multigrid(multigrid) => {
                let request = Request::RightSide { right_side, solution };
                multigrid.solve(&mut replay(self.coefficients), reduction, request)?;
            }
        }
        check_finite(solution)
    }

    /// Fails if a pivot of the triangular factors is positive only by rounding.
    pub(crate) fn audit(&self) -> Result<(), Failure> {
        let Workspace { set, scratch } = self.workspace;
        let Factors::Triangular { plan, factor, .. } = &self.factors else { return Ok(()) };
        with_lanes!(set, |s| plan.audit(s, scratch, self.coefficients, vectors_of(factor)))
    }
}
