//! How much elimination magnifies rounding errors. A pivot may be positive only by rounding.
//!
//! Rounding changes each diagonal entry by about ε times itself, and elimination passes that on like a right-hand side.
//! So the pivots' relative errors are at most about `ε D⁻¹ L⁻¹ diag(A)`.

use pulp::Simd;
use resources::Scratch;

use super::plan::{Direct, Step};
use crate::assemble::Assembly;
use crate::coefficients::{Coefficients, replay};
use crate::failure::Failure;
use crate::lanes::{Lanes, lanes_of};

/// The most that elimination may magnify rounding errors. It leaves three digits if they all have one sign.
const GREATEST_LOSS: f64 = 1e13;

impl Direct {
    /// Fails if a pivot of the `factor` has hardly any digits left.
    pub(crate) fn audit<S: Simd>(
        &self,
        s: S,
        scratch: &Scratch,
        coefficients: &[f64],
        factor: &[S::f64s],
    ) -> Result<(), Failure> {
        let is_sound = self.loss(s, scratch, &mut replay(coefficients), factor) < GREATEST_LOSS;
        if is_sound { Ok(()) } else { Err(Failure::Indefinite) }
    }

    /// The greatest relative error of a pivot of the `factor` in any lane, over ε. It assembles the elements once more.
    pub(crate) fn loss<S: Simd>(
        &self,
        s: S,
        scratch: &Scratch,
        coefficients: &mut Coefficients,
        factor: &[S::f64s],
    ) -> f64 {
        let mut stack = scratch.take(self.stack_len);
        let mut assembly = Assembly::<S>::new(scratch, &self.elements, coefficients);
        let mut losses = scratch.zeroed::<[S::f64s; 1]>(self.unknowns + self.borders);
        s.vectorized(
            #[inline(always)]
            || {
                let stack = &mut *stack;
                let losses = &mut *losses;
                let mut fronts = self.fronts.iter();
                for step in &self.steps {
                    match *step {
                        Step::Open { start, end, .. } => stack[start as usize..end as usize].fill(s.zero()),
                        Step::Assemble { elements } => assembly.add(s, elements as usize, stack),
                        Step::Eliminate { start, .. } => {
                            let Some(front) = fronts.next() else { continue };
                            for (index, &pivot) in self.rows[front.rows.clone()][..front.pivots].iter().enumerate() {
                                losses[pivot as usize] = [stack[start as usize + index * (front.pivots + 1)]];
                            }
                        }
                    }
                }
            },
        );
        self.substitute_forward(s, factor, &mut losses);
        let size = |loss: &f64| if loss.is_nan() { f64::INFINITY } else { loss.abs() };
        lanes_of(&losses[..self.unknowns]).iter().map(size).fold(1.0, f64::max)
    }

    /// The same without a factor at hand. It reads the `coefficients` twice.
    pub(crate) fn loss_of<S: Simd>(
        &self,
        s: S,
        scratch: &Scratch,
        coefficients: &mut Coefficients,
    ) -> Result<f64, Failure> {
        let mut factor = scratch.take(self.factor_len);
        self.eliminate(s, scratch, coefficients, &mut [], Some(&mut factor))?;
        Ok(self.loss(s, scratch, coefficients, &factor))
    }
}
