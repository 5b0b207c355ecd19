//! When a level's solves need more care than usual, since the quantity is far smaller than the terms that make it up.

use serde::{Deserialize, Serialize};

/// Rounding matters from this share of the mesh's error on, unless it is below `NEGLIGIBLE` times the quantity.
const ROUNDING_SHARE: f64 = 1e-2;
const NEGLIGIBLE: f64 = 1e-11;

/// The bound on multigrid's error may be this share of the mesh's error. Otherwise it is taken `SAFETY` times below that.
const ALGEBRAIC_SHARE: f64 = 0.1;
const SAFETY: f64 = 10.0;
/// The usual tolerance always does where `‖u‖ ‖z‖` is at most this many times the quantity.
const USUAL_NORMS: f64 = 10.0;
/// Multigrid gains about this many digits of the energy in its usual iterations, and can gain at most `MOST_DIGITS` more.
const USUAL_DIGITS: f64 = 5.0;
const MOST_DIGITS: u8 = 20;

/// The work of a sample with stationary quantities, over that of a plain one.
pub(crate) const STATIONARY_WORK: f64 = 2.5;

/// What a level does beyond a plain solve. It follows from the level's fixed draws, and never from the tolerance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Care {
    /// Whether the quantities come from the [stationary form](crate::stationary).
    pub(crate) is_stationary: bool,
    /// The powers of ten by which multigrid's tolerance is lowered.
    pub(crate) digits: u8,
}

/// Means over the fixed draws, for one goal.
#[derive(Clone, Copy)]
pub(crate) struct Needs {
    /// The magnitude of the quantity.
    pub(crate) size: f64,
    /// The error of the mesh.
    pub(crate) error: f64,
    /// The error that rounding can leave in a plain solve.
    pub(crate) rounding: f64,
    /// `‖u‖ ‖z‖` times multigrid's usual tolerance, which bounds its error. Zero under elimination.
    pub(crate) algebraic: f64,
    /// That tolerance.
    pub(crate) reduction: f64,
}

/// Whether a plain solve leaves too much `rounding` in a quantity of this `size`, beside the mesh's `error`.
pub(crate) fn needs_stationary(rounding: f64, error: f64, size: f64) -> bool {
    rounding > (ROUNDING_SHARE * error).max(NEGLIGIBLE * size)
}

impl Care {
    /// At least this care, and what solves with it have shown a goal to need.
    pub(crate) fn meeting(self, needs: Needs) -> Self {
        let allowed = (ALGEBRAIC_SHARE * needs.error).max(USUAL_NORMS * needs.reduction * needs.size);
        let excess = needs.algebraic / allowed;
        let is_short = excess * self.tightening() > 1.0;
        Self {
            is_stationary: self.is_stationary || needs_stationary(needs.rounding, needs.error, needs.size),
            digits: if is_short { ((SAFETY * excess).log10().ceil() as u8).min(MOST_DIGITS) } else { self.digits },
        }
    }

    /// The factor on multigrid's tolerance.
    pub(crate) fn tightening(self) -> f64 {
        0.1f64.powi(self.digits.into())
    }

    /// The factor on the work of a sample.
    pub(crate) fn work(self) -> f64 {
        (1.0 + f64::from(self.digits) / USUAL_DIGITS) * if self.is_stationary { STATIONARY_WORK } else { 1.0 }
    }
}
