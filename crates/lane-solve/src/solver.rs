//! A planned solve, which serves every batch of coefficients.

use resources::Buffer;

use crate::coefficients::{CHUNK, Coefficients, replay};
use crate::factorisation::Factorisation;
use crate::failure::{Failure, check_finite};
use crate::lanes::{Workspace, vectors_of_mut, with_lanes};
use crate::multigrid::{Preconditioned, Request, Transfer};
use crate::planning::{Algorithm, Arithmetic, Method, Plan};
use crate::system::System;

/// Nanoseconds per system for one vector operation on eight lanes.
pub const OPERATION: f64 = 0.033;

/// The planned solution of a [`System`].
pub struct Solver {
    plan: Plan,
    elements: usize,
    points: usize,
}

impl Solver {
    /// Plans by `method`, or else by the one with less work.
    ///
    /// Multigrid calls `coarsen` for ever coarser systems, without borders, until it returns `None`. It is
    /// taken to need this many `iterations`.
    pub fn new(
        system: System,
        method: Option<Method>,
        arithmetic: Arithmetic,
        iterations: f64,
        coarsen: &mut dyn FnMut() -> Option<(System, Transfer)>,
    ) -> Self {
        Self {
            elements: system.elements(),
            points: system.points,
            plan: Plan::new(system, method, arithmetic, iterations, coarsen),
        }
    }

    /// The method that was chosen.
    pub fn method(&self) -> Method {
        match self.plan.algorithm {
            Algorithm::Direct(_) => Method::Elimination,
            Algorithm::Multigrid(_) => Method::Multigrid,
        }
    }

    /// The work model: about the nanoseconds that one system takes when eight lanes are full. It is the same number
    /// on every machine.
    pub fn work(&self) -> f64 {
        OPERATION * self.plan.operations
    }

    /// The bytes per lane of the factor that a solve may hold.
    pub fn factor_bytes(&self) -> usize {
        let direct = match &self.plan.algorithm {
            Algorithm::Direct(direct) => Some(direct),
            Algorithm::Multigrid(multigrid) => multigrid.coarsest.as_ref(),
        };
        direct.map_or(0, |direct| size_of::<f64>() * direct.factor_len)
    }

    /// The additions and multiplications that one system takes, if it is solved by elimination.
    pub fn flops(&self) -> Option<f64> {
        self.plan.flops
    }

    /// Eliminates the unknowns, and writes the Schur complement's entries between border variable 0 and each later one.
    /// Nothing is kept, which makes this the fastest solve.
    ///
    /// Multigrid stops a lane once the energy of its error is below the share `reduction` of its solution's. It may
    /// read the `coefficients` twice.
    ///
    /// # Errors
    /// If any lane fails.
    pub fn schur_complement(
        &self,
        workspace: Workspace,
        coefficients: &mut Coefficients,
        reduction: f64,
        schur: &mut [f64],
    ) -> Result<(), Failure> {
        let Workspace { set, scratch } = workspace;
        match &self.plan.algorithm {
            Algorithm::Direct(direct) => {
                with_lanes!(set, |s| direct.eliminate(s, scratch, coefficients, vectors_of_mut(schur), None))?;
            }
            Algorithm::Multigrid(multigrid) => {
                let request = Request::Borders { schur, solutions: None };
                Preconditioned::new(multigrid, workspace, coefficients)?.solve(coefficients, reduction, request)?;
            }
        }
        check_finite(schur)
    }

    /// Reads the coefficients of all elements, for [`factorise`](Self::factorise).
    pub fn read_all<'a>(&self, workspace: Workspace<'a>, coefficients: &mut Coefficients) -> Buffer<'a, f64> {
        let per_element = self.points * workspace.set.lanes();
        let mut chunk = workspace.scratch.take(CHUNK * per_element);
        let mut all = workspace.scratch.take(self.elements * per_element);
        let mut rest = &mut *all;
        while !rest.is_empty() {
            let count = coefficients(&mut chunk);
            let (now, later) = rest.split_at_mut(count);
            now.copy_from_slice(&chunk[..count]);
            rest = later;
        }
        all
    }

    /// Does the work that all solves with these coefficients share.
    ///
    /// # Errors
    /// If the matrix of any lane is found not to be positive definite.
    pub fn factorise<'a>(
        &'a self,
        workspace: Workspace<'a>,
        coefficients: &'a [f64],
    ) -> Result<Factorisation<'a>, Failure> {
        Factorisation::new(&self.plan.algorithm, workspace, coefficients)
    }

    /// How many times ε the relative error of a pivot can be, in any lane. Multigrid's matrices keep their row sums, and
    /// lose nothing.
    ///
    /// # Errors
    /// If any lane fails.
    pub fn loss(&self, Workspace { set, scratch }: Workspace, coefficients: &[f64]) -> Result<f64, Failure> {
        let Algorithm::Direct(direct) = &self.plan.algorithm else { return Ok(1.0) };
        with_lanes!(set, |s| direct.loss_of(s, scratch, &mut replay(coefficients)))
    }

    /// Solves again to see whether a pivot is positive only by rounding, which takes coefficients of a huge contrast.
    /// Multigrid takes double precision for such a contrast, and then checks its coarsest grid by itself.
    ///
    /// # Errors
    /// If any lane has such a pivot.
    pub fn audit(&self, workspace: Workspace, coefficients: &mut Coefficients) -> Result<(), Failure> {
        match self.method() {
            Method::Elimination => self.factorise(workspace, &self.read_all(workspace, coefficients))?.audit(),
            Method::Multigrid => Ok(()),
        }
    }
}
