//! The most floating-point operations that one core can do.

use std::hint::black_box;

use lane_solve::{InstructionSet, Lanes, Simd, WithSimd};

use crate::clock::Clock;
use crate::error::Result;

/// Enough independent sums to hide the latency of two pipes, and few enough for 16 registers.
const CHAINS: usize = 12;
/// Enough steps for a run to outlast the clock's resolution by far.
const STEPS: usize = 100_000;

struct Chains;

impl WithSimd for Chains {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, s: S) {
        let (factor, term) = black_box((s.splat(0.5), s.splat(1.0)));
        let mut sums = black_box([s.zero(); CHAINS]);
        for _ in 0..STEPS {
            for sum in &mut sums {
                *sum = s.fma(*sum, factor, term);
            }
        }
        black_box(sums);
    }
}

/// A fused multiply-add counts as two operations.
pub fn flops_per_second(set: InstructionSet, clock: Clock) -> Result<f64> {
    let seconds = clock.best(|| {
        set.run(Chains);
        Ok(())
    })?;
    Ok((2 * CHAINS * STEPS * set.lanes()) as f64 / seconds)
}
