//! The scalars of conjugate gradients for one right-hand side in one lane, and when to stop.

use crate::failure::Failure;

/// No step is trusted to leave less of the error's energy than this: the first one gains far more than the rest.
const BEST_GAIN: f64 = 0.03;

/// An error with this share of the first one's energy is small enough for any purpose.
const ROUNDING: f64 = 1e-26;

/// The next step is taken to gain this many times less than the last, which saves a cycle to confirm it.
const CAUTION: f64 = 4.0;

/// Up to this many steps, `r · B r` is trusted to be the energy of the error.
const TRUSTED_STEPS: f64 = 4.0;

/// The longest half step. `B A` has no eigenvalue above 1, so a length of 1 never does harm. Beyond 2 it could.
const LONGEST_HALF_STEP: f64 = 1.2;

#[derive(Clone, Copy)]
pub(super) struct Progress {
    /// It starts as the border's diagonal entry, and each step takes it nearer to that of the Schur complement: the
    /// energy of the solution. Errors are measured against that.
    pub(super) energy: f64,
    /// `r · B r`, about the energy of the error before the last step.
    error: f64,
    /// The ratio of `error` to its value a step earlier.
    beta: f64,
    /// The length of the last step.
    alpha: f64,
    /// An error with less energy than this is rounding.
    floor: f64,
    steps: usize,
    /// `None` while the iteration goes on.
    pub(super) outcome: Option<Result<(), Failure>>,
}

impl Progress {
    pub(super) fn new(energy: f64, is_wanted: bool) -> Self {
        Self {
            energy,
            error: 0.0,
            beta: 0.0,
            alpha: 0.0,
            floor: 0.0,
            steps: 0,
            outcome: (!is_wanted).then_some(Ok(())),
        }
    }

    /// Takes note of `r · B r`, and returns the weight of the last direction in the next.
    pub(super) fn turn(&mut self, error: f64) -> f64 {
        if self.outcome.is_none() && !(error > 0.0 && error.is_finite()) {
            self.outcome = Some(if error == 0.0 { Ok(()) } else { Err(Failure::Indefinite) });
        }
        if self.outcome.is_some() {
            return 0.0;
        }
        if self.steps == 0 {
            self.floor = ROUNDING * error;
        } else {
            self.beta = error / self.error;
        }
        self.error = error;
        self.beta
    }

    /// The length of the step along a direction of this energy. It is zero once the lane has stopped.
    pub(super) fn step(&mut self, curvature: f64, reduction: f64) -> f64 {
        let alpha = self.error / curvature;
        if self.outcome.is_none() && !(0.0..f64::INFINITY).contains(&alpha) {
            self.outcome = Some(Err(Failure::Indefinite));
        }
        if self.outcome.is_some() {
            return 0.0;
        }
        self.energy -= alpha * self.error;
        if self.suffices(self.gain(), reduction) {
            self.outcome = Some(Ok(()));
        }
        self.alpha = alpha;
        self.steps += 1;
        alpha
    }

    /// Whether adding `α r₀ · B r₁` to the Schur complement will do. That gains half the digits of a step.
    fn is_within_half_a_step(&self, reduction: f64) -> bool {
        self.outcome.map_or(self.steps > 0 && self.suffices(self.gain().sqrt(), reduction), |outcome| outcome.is_ok())
    }

    /// The share of the error's energy that the next step is expected to leave.
    fn gain(&self) -> f64 {
        if self.steps == 0 { 1.0 } else { (CAUTION * self.beta + BEST_GAIN).min(1.0) }
    }

    fn suffices(&self, gain: f64, reduction: f64) -> bool {
        // r · B r can fall short by the condition number, whose root is in proportion to the iterations.
        let condition = (self.steps as f64 / TRUSTED_STEPS).max(1.0).powi(2);
        self.error * gain * condition <= reduction * self.energy.abs() + self.floor
    }
}

/// Stops both right-hand sides of a lane if half a step will do, and returns the `α` for it. Otherwise it is zero.
pub(super) fn half_step(pair: &mut [Progress; 2], reduction: f64) -> f64 {
    if pair.iter().all(|each| each.outcome.is_some()) || !pair.iter().all(|each| each.is_within_half_a_step(reduction))
    {
        return 0.0;
    }
    pair.iter_mut().for_each(|each| each.outcome = Some(Ok(())));
    (0.5 * (pair[0].alpha + pair[1].alpha)).clamp(1.0, LONGEST_HALF_STEP)
}
