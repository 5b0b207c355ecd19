//! Runs a loop with the widest vectors that the processor has.

use pulp::Arch;

/// Compiles `body` once per instruction set, and runs the best. It and all that it calls must be `#[inline(always)]`.
///
/// The bound makes the closure an `FnOnce`. Handed to `pulp` directly it would be an `FnMut`, called through a shim
/// that is not inlined and so gets no vector instructions.
#[inline(always)]
pub(crate) fn vectorised(body: impl FnOnce()) {
    Arch::new().dispatch(body);
}
