//! The numeric phase: carrying out the steps of a plan.

use pulp::Simd;
use resources::Scratch;

use super::panel;
use super::plan::{Direct, Step};
use crate::assemble::Assembly;
use crate::coefficients::Coefficients;
use crate::failure::Failure;
use crate::lanes::{Lanes, lanes_of};

impl Direct {
    /// Eliminates all unknowns. The panels are dropped as it goes, unless there is a `factor` to keep them in.
    pub(crate) fn eliminate<S: Simd>(
        &self,
        s: S,
        scratch: &Scratch,
        coefficients: &mut Coefficients,
        schur: &mut [S::f64s],
        mut factor: Option<&mut [S::f64s]>,
    ) -> Result<(), Failure> {
        let mut stack = scratch.take(self.stack_len);
        let mut assembly = Assembly::<S>::new(scratch, &self.elements, coefficients);
        let least = s.vectorized(
            #[inline(always)]
            || {
                let stack = &mut *stack;
                let mut constants = self.constants.iter();
                let mut updates = &self.updates[..];
                // A zero that the compiler knows of turns into a call of `memset`, which is slow on small panels.
                let mut least = s.splat(f64::INFINITY);
                let mut kept = 0;
                let zero = std::hint::black_box(s.zero());
                for step in &self.steps {
                    match *step {
                        Step::Open { start, end, constants: count } => {
                            stack[start as usize..end as usize].fill(zero);
                            for &(target, value) in constants.by_ref().take(count as usize) {
                                stack[target as usize] = s.add(stack[target as usize], s.splat(value));
                            }
                        }
                        Step::Assemble { elements } => assembly.add(s, elements as usize, stack),
                        Step::Eliminate { start, pivots, rows } => {
                            let (below, panel) = stack.split_at_mut(start as usize);
                            let panel = &mut panel[..(pivots * rows) as usize];
                            let pivot = panel::eliminate(s, pivots as usize, panel, below, &mut updates);
                            least = s.min_f64s(least, pivot);
                            if let Some(factor) = &mut factor {
                                factor[kept..][..panel.len()].copy_from_slice(panel);
                                kept += panel.len();
                            }
                        }
                    }
                }
                least
            },
        );
        for (border, entry) in schur.iter_mut().enumerate() {
            *entry = stack[(border + 1) * self.borders];
        }
        if lanes_of(&[least]).iter().any(|&pivot| pivot <= 0.0) { Err(Failure::Indefinite) } else { Ok(()) }
    }
}
