//! The choice between elimination and multigrid, by a model of their work.

use crate::assemble::Elements;
use crate::direct::{Direct, Fronts};
use crate::multigrid::{Multigrid, Transfer};
use crate::system::System;

/// Operations per iteration in single precision, for each entry of an element matrix and each unknown. They include the
/// wait for memory. Double precision takes twice as many.
const PER_ENTRY: f64 = 4.0;
const PER_UNKNOWN: f64 = 55.0;

/// Operations per entry of a factor to substitute a pair of vectors forward and back.
const PER_FACTOR_ENTRY: f64 = 8.0;

/// Single precision is not tried where more iterations than this are expected.
const MOST_SINGLE_ITERATIONS: f64 = 10.0;

/// Elimination is exact, and its cost is certain. So it may cost this much more than multigrid is expected to.
const PREFERENCE: f64 = 1.1;

/// All grids together take at least this multiple of the finest one's work: the coarser ones add a seventh in 3-D.
const ALL_GRIDS: f64 = 1.15;

/// Coarsening ends where elimination costs this share of an iteration on the finest grid.
const COARSEST_SHARE: f64 = 0.25;

/// If the coarsest grid is not eliminated, the iterations grow by this share for each unknown across it.
const SLOWDOWN_PER_UNKNOWN: f64 = 0.75;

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

/// The precision that a solve may work in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    /// Single where that is faster, which leaves relative errors of about 1e-7.
    Mixed,
    /// Double throughout.
    Double,
}

pub(crate) enum Algorithm {
    Direct(Direct),
    Multigrid(Multigrid),
}

/// How a system is solved, and what that takes.
pub(crate) struct Plan {
    pub(crate) algorithm: Algorithm,
    /// Vector operations, by the work model.
    pub(crate) operations: f64,
    /// Additions and multiplications per lane. Only those of elimination are known beforehand.
    pub(crate) flops: Option<f64>,
}

/// Vector operations of one iteration on one grid, for a pair of vectors.
fn sweep_operations(system: &System) -> f64 {
    PER_ENTRY * system.entries() as f64 + PER_UNKNOWN * system.unknowns as f64
}

impl Plan {
    /// See [`Solver::new`](crate::Solver::new).
    pub(crate) fn new(
        system: System,
        method: Option<Method>,
        arithmetic: Arithmetic,
        iterations: f64,
        coarsen: &mut dyn FnMut() -> Option<(System, Transfer)>,
    ) -> Self {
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
        let mut grids = Grids::new(system);
        if let Some(fronts) = instead_of(&grids.systems[0], ALL_GRIDS * (grids.setup + passes * grids.sweeps)) {
            return Self::elimination(grids.systems.swap_remove(0), fronts);
        }

        let affordable = COARSEST_SHARE * grids.sweeps;
        let mut bottom = None;
        while bottom.is_none()
            && let Some((coarse, transfer)) = coarsen()
        {
            bottom = within(&coarse, affordable);
            grids.push(coarse, transfer);
        }
        let Grids { mut systems, transfers, pairs, setup, sweeps } = grids;
        let coarsest = &systems[systems.len() - 1];
        let slowdown = 1.0 + SLOWDOWN_PER_UNKNOWN * (coarsest.unknowns as f64).cbrt();
        let without_bottom = setup + 2.0 * slowdown * iterations * sweeps;
        let with_bottom = |fronts: &Fronts| {
            let substitutions = PER_FACTOR_ENTRY * pairs * fronts.factor_len() as f64;
            setup + fronts.operations + passes * sweeps + iterations * substitutions
        };
        if bottom.is_none() && systems.len() > 1 {
            bottom = within(coarsest, without_bottom);
        }
        let bottom = bottom.filter(|fronts| with_bottom(fronts) < without_bottom);
        let operations = bottom.as_ref().map_or(without_bottom, with_bottom);
        if let Some(fronts) = instead_of(&systems[0], operations) {
            return Self::elimination(systems.swap_remove(0), fronts);
        }
        let coarsest = bottom.and_then(|fronts| Some(Direct::new(systems.pop()?, fronts)));
        let tries_single = tries_single && coarsest.is_some();
        let multigrid = Multigrid::new(systems, transfers, coarsest, tries_single);
        Self { algorithm: Algorithm::Multigrid(multigrid), operations, flops: None }
    }

    fn elimination(system: System, fronts: Fronts) -> Self {
        Self {
            operations: fronts.operations,
            flops: Some(fronts.flops(&system)),
            algorithm: Algorithm::Direct(Direct::new(system, fronts)),
        }
    }
}

/// Ever coarser systems, and the operations that multigrid spends on them.
struct Grids {
    systems: Vec<System>,
    transfers: Vec<Transfer>,
    /// The pairs of border variables, each of which takes an iteration of its own.
    pairs: f64,
    /// Operations to assemble all systems.
    setup: f64,
    /// Operations of one iteration for all pairs.
    sweeps: f64,
}

impl Grids {
    fn new(finest: System) -> Self {
        let pairs = finest.borders.div_ceil(2) as f64;
        Self {
            pairs,
            setup: Elements::operations(&finest),
            sweeps: pairs * sweep_operations(&finest),
            systems: vec![finest],
            transfers: Vec::new(),
        }
    }

    fn push(&mut self, coarse: System, transfer: Transfer) {
        self.setup += Elements::operations(&coarse);
        self.sweeps += self.pairs * sweep_operations(&coarse);
        self.systems.push(coarse);
        self.transfers.push(transfer);
    }
}
