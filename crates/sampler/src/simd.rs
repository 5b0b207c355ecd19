//! Loops that use the widest vectors that the processor has.

use pulp::Arch;

use crate::sums::dot;

/// Compiles `body` once per instruction set, and runs the best. It and all that it calls must be `#[inline(always)]`.
///
/// The bound makes the closure an `FnOnce`. Handed to `pulp` directly it would be an `FnMut`, called through a shim
/// that is not inlined and so gets no vector instructions.
#[inline(always)]
pub(crate) fn vectorised(body: impl FnOnce()) {
    Arch::new().dispatch(body);
}

/// `a·b` in eight partial sums: it vectorises, and rounds alike on every instruction set.
#[inline(always)]
pub(crate) fn lane_dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_groups, a_rest) = a.as_chunks::<8>();
    let (b_groups, b_rest) = b.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in a_groups.iter().zip(b_groups) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest = dot(a_rest, b_rest);
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest
}
