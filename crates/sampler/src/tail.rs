//! The inputs beyond a model's leading ones, of which there may be endlessly many.

/// All further inputs of one sample, as the key of a counter-based generator.
///
/// The levels derive from it as many standard normal numbers as they need, and the same ones where they share an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tail {
    /// Samples with different keys have independent inputs.
    pub key: u64,
    /// Whether all the inputs change their sign, as for the second of an antithetic pair.
    pub is_negated: bool,
}

impl Tail {
    /// The tail with this key. Keys that differ in few bits are fine.
    pub fn new(key: u64) -> Self {
        Self { key: mix(key), is_negated: false }
    }

    /// The same inputs with the other sign.
    #[must_use]
    pub fn negated(self) -> Self {
        Self { is_negated: !self.is_negated, ..self }
    }
}

/// The SplitMix64 bijection, in which each bit of the state changes half of the result's.
#[inline(always)]
pub fn mix(state: u64) -> u64 {
    let state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let state = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let state = (state ^ (state >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ (state >> 31)
}
