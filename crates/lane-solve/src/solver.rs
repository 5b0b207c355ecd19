//! The choice between elimination and multigrid, by a model of their work.

use pulp::Simd;

use crate::assemble::Elements;
use crate::direct::{Direct, Fronts};
use crate::multigrid::{Multigrid, Request};
use crate::{Buffer, Source, System, Transfer, lanes_of, recording};

/// Nanoseconds per system for one vector operation on eight lanes.
const OPERATION: f64 = 0.033;

/// Operations per iteration in single precision, for each entry of an element matrix and each unknown. They include the
/// wait for memory. Double precision takes twice as many.
const PER_ENTRY: f64 = 4.0;
const PER_UNKNOWN: f64 = 55.0;

/// Single precision is not tried where more iterations than this are expected.
const MOST_SINGLE_ITERATIONS: f64 = 10.0;

/// Elimination is exact, and its cost is certain. So it may cost this much more than multigrid is expected to.
const PREFERENCE: f64 = 1.1;

/// Elimination may take this many bytes, or as many per element as multigrid would.
const MOST_BYTES: usize = 1 << 29;
const MOST_BYTES_PER_ELEMENT: usize = 2000;

/// How a system is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Sparse elimination.
    Elimination,
    /// Conjugate gradients with multigrid.
    Multigrid,
}

/// The precision that a kernel may work in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    /// Single where that is faster, which leaves relative errors of about 1e-7.
    Mixed,
    /// Double throughout.
    Double,
}

/// Why some lane has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// A pivot or an energy was not positive.
    #[error("the matrix lost its definiteness to rounding")]
    Indefinite,
    /// A result is infinite or NaN.
    #[error("the solution overflowed")]
    NotFinite,
    /// The iteration ran out of steps.
    #[error("conjugate gradients did not converge")]
    Stalled,
}

enum Plan {
    Direct(Direct),
    Multigrid(Multigrid),
}

/// The planned solution of a [`System`].
pub struct Solver {
    plan: Plan,
    operations: f64,
    flops: Option<f64>,
}

/// Vector operations of one iteration on one grid, for a pair of vectors.
fn sweep_operations(system: &System) -> f64 {
    PER_ENTRY * system.entries() as f64 + PER_UNKNOWN * system.unknowns as f64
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
        mut coarsen: impl FnMut() -> Option<(System, Transfer)>,
    ) -> Self {
        let pairs = system.borders.div_ceil(2) as f64;
        let (mut setup, mut sweeps) = (Elements::operations(&system), pairs * sweep_operations(&system));
        let eliminate = |system, fronts: Fronts| {
            let (operations, flops) = (fronts.operations, Some(fronts.flops(&system)));
            Self { plan: Plan::Direct(Direct::new(system, fronts)), operations, flops }
        };
        let most_bytes = MOST_BYTES.max(MOST_BYTES_PER_ELEMENT * system.elements());
        let within = |system: &System, operations: f64| {
            Fronts::within(system, operations).filter(|fronts| fronts.bytes() <= most_bytes)
        };
        let instead_of = |system: &System, operations: f64| match method {
            Some(Method::Elimination) => Fronts::within(system, f64::INFINITY),
            Some(Method::Multigrid) => None,
            None => within(system, PREFERENCE * operations),
        };
        let tries_single = arithmetic == Arithmetic::Mixed && iterations <= MOST_SINGLE_ITERATIONS;
        let passes = if tries_single { iterations } else { 2.0 * iterations };
        // Coarser grids add at least a seventh.
        if let Some(fronts) = instead_of(&system, 1.15 * (setup + passes * sweeps)) {
            return eliminate(system, fronts);
        }

        // Coarsening ends where elimination costs a quarter of an iteration on the finest grid.
        let (mut systems, mut transfers, mut bottom) = (vec![system], Vec::new(), None);
        let affordable = sweeps / 4.0;
        while bottom.is_none()
            && let Some((coarse, transfer)) = coarsen()
        {
            setup += Elements::operations(&coarse);
            sweeps += pairs * sweep_operations(&coarse);
            bottom = within(&coarse, affordable);
            systems.push(coarse);
            transfers.push(transfer);
        }
        // Without elimination at the bottom, the iterations grow with the diameter of the coarsest grid.
        let coarsest = &systems[systems.len() - 1];
        let slowdown = 1.0 + 0.75 * (coarsest.unknowns as f64).cbrt();
        let mut operations = setup + 2.0 * slowdown * iterations * sweeps;
        let with_bottom = |fronts: &Fronts| {
            let substitutions = 8.0 * pairs * fronts.factor_len() as f64;
            setup + fronts.operations + passes * sweeps + iterations * substitutions
        };
        if bottom.is_none() && systems.len() > 1 {
            bottom = within(coarsest, operations);
        }
        let bottom = bottom.filter(|fronts| with_bottom(fronts) < operations);
        operations = bottom.as_ref().map_or(operations, with_bottom);
        if let Some(fronts) = instead_of(&systems[0], operations) {
            return eliminate(systems.swap_remove(0), fronts);
        }
        let coarsest = bottom.and_then(|fronts| Some(Direct::new(systems.pop()?, fronts)));
        let tries_single = tries_single && coarsest.is_some();
        let plan = Plan::Multigrid(Multigrid::new(systems, transfers, coarsest, tries_single));
        Self { plan, operations, flops: None }
    }

    /// The method that was chosen.
    pub fn method(&self) -> Method {
        match self.plan {
            Plan::Direct(_) => Method::Elimination,
            Plan::Multigrid(_) => Method::Multigrid,
        }
    }

    /// The work model: about the nanoseconds that one system takes when eight lanes are full. It is the same number
    /// on every machine.
    pub fn work(&self) -> f64 {
        OPERATION * self.operations
    }

    /// The bytes per lane of the factor that a solve may hold.
    pub fn factor_bytes(&self) -> usize {
        let direct = match &self.plan {
            Plan::Direct(direct) => Some(direct),
            Plan::Multigrid(multigrid) => multigrid.coarsest.as_ref(),
        };
        direct.map_or(0, |direct| size_of::<f64>() * direct.factor_len)
    }

    /// The additions and multiplications that one system takes, if it is solved by elimination.
    pub fn flops(&self) -> Option<f64> {
        self.flops
    }

    /// Eliminates the unknowns, and writes the Schur complement's entries between border variable 0 and each later one.
    ///
    /// `solutions`, if given, gets a vector of all variables for each border variable: 1 there, 0 on the rest of the
    /// border, and unknowns that make their rows of `M x` vanish.
    ///
    /// Multigrid stops a lane once the energy of its error is below the share `reduction` of its solution's. It may
    /// read the `coefficients` twice.
    ///
    /// # Errors
    /// If any lane fails.
    pub fn solve<S: Simd>(
        &self,
        s: S,
        coefficients: &mut Source<S::f64s>,
        reduction: f64,
        schur: &mut [S::f64s],
        solutions: Option<&mut [S::f64s]>,
    ) -> Result<(), Failure> {
        match &self.plan {
            Plan::Direct(direct) => direct.solve(s, coefficients, schur, solutions)?,
            Plan::Multigrid(multigrid) => multigrid.solve(s, Request { coefficients, reduction, schur, solutions })?,
        }
        if lanes_of(schur).iter().all(|value| value.is_finite()) { Ok(()) } else { Err(Failure::NotFinite) }
    }

    /// Solves again to see whether a pivot is positive only by rounding, which takes coefficients of a huge contrast.
    /// Multigrid takes double precision for such a contrast, and then checks its coarsest grid by itself.
    ///
    /// # Errors
    /// If any lane has such a pivot.
    pub fn audit<S: Simd>(&self, s: S, coefficients: &mut Source<S::f64s>) -> Result<(), Failure> {
        let Plan::Direct(direct) = &self.plan else { return Ok(()) };
        let (mut all, mut factor) = (Buffer::take(direct.coefficients()), Buffer::take(direct.factor_len));
        direct.eliminate(s, &mut recording(coefficients, &mut all), &mut [], Some(&mut factor))?;
        direct.audit(s, &all, &factor)
    }
}
