//! A packed pair is two numbers of single precision in the place of one lane's double.
//!
//! One instruction then serves two points.

use bytemuck::{cast, cast_slice, cast_slice_mut};
use pulp::Simd;

use crate::lanes::{Lanes, lanes_of, lanes_of_mut};

/// The double whose bits are those of both numbers, rounded.
#[inline(always)]
pub fn pack(first: f64, second: f64) -> f64 {
    f64::from_bits(u64::from((first as f32).to_bits()) | u64::from((second as f32).to_bits()) << 32)
}

/// The polynomial `(2^r − 1) / r` for `|r| ≤ 1/2`, fitted for the least relative error in `2^r` with a mean of zero.
const SERIES: [f64; 5] = [0.693_146_646, 0.240_223_005, 0.055_510_681, 0.009_668_872, 0.001_317_953];

macro_rules! on_singles {
    ($($(#[$doc:meta])* $name:ident = $method:ident;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        fn $name(self, a: Self::f64s, b: Self::f64s) -> Self::f64s {
            let mut a = [a];
            let b = [b];
            for (a, &b) in cast_slice_mut::<_, Self::f32s>(&mut a).iter_mut().zip(cast_slice(&b)) {
                *a = self.$method(*a, b);
            }
            a[0]
        }
    )*};
}

/// Arithmetic on vectors of packed pairs, under the same conditions as [`Lanes`].
pub trait PackedSingles: Simd {
    on_singles! {
        /// `a + b`.
        packed_add = add_f32s;
        /// `a − b`.
        packed_sub = sub_f32s;
        /// The lesser.
        packed_min = min_f32s;
        /// The greater.
        packed_max = max_f32s;
    }

    /// `c + a b`.
    #[inline(always)]
    fn packed_fma(self, a: Self::f64s, b: Self::f64s, c: Self::f64s) -> Self::f64s {
        if Self::F64_LANES > 1 {
            return cast(self.mul_add_e_f32s(cast(a), cast(b), cast(c)));
        }
        // The product of two singles is exact as a double, so this rounds like a fused one.
        let [a, b, c] = [a, b, c].map(|pair| cast::<_, [f32; 2]>(pair).map(f64::from));
        cast([0, 1].map(|half| (a[half] * b[half] + c[half]) as f32))
    }

    /// This pair in each lane.
    #[inline(always)]
    fn splat_packed(self, pair: [f32; 2]) -> Self::f64s {
        self.splat(cast(pair))
    }

    /// This number as both halves of each lane.
    #[inline(always)]
    fn splat_twice(self, value: f32) -> Self::f64s {
        if Self::F64_LANES > 1 { cast(self.splat_f32s(value)) } else { cast([value; 2]) }
    }

    /// The least number in `low`, and the greatest in `high`.
    #[inline(always)]
    fn packed_range(self, [low, high]: [Self::f64s; 2]) -> [f64; 2] {
        let mut range = [f32::INFINITY, f32::NEG_INFINITY];
        for (&low, &high) in cast_slice(&[low]).iter().zip(cast_slice(&[high])) {
            range = [range[0].min(self.reduce_min_f32s(low)), range[1].max(self.reduce_max_f32s(high))];
        }
        [range[0].into(), range[1].into()]
    }

    /// Each lane's double as both halves of a pair.
    #[inline(always)]
    fn pack_twice(self, a: Self::f64s) -> Self::f64s {
        let mut both = [a];
        for lane in lanes_of_mut(&mut both) {
            *lane = pack(*lane, *lane);
        }
        both[0]
    }

    /// A pair that holds each lane's first half twice, and one that holds its second half twice.
    #[inline(always)]
    fn unpack_twice(self, a: Self::f64s) -> [Self::f64s; 2] {
        let mut first = [a];
        let mut second = [a];
        for (first, second) in lanes_of_mut(&mut first).iter_mut().zip(lanes_of_mut(&mut second)) {
            let low = first.to_bits() & 0xffff_ffff;
            let high = first.to_bits() >> 32;
            (*first, *second) = (f64::from_bits(low | low << 32), f64::from_bits(high | high << 32));
        }
        [first[0], second[0]]
    }

    /// `2^x` of both halves as doubles, for |x| < 1000, with a relative error below 2e-7.
    #[inline(always)]
    fn packed_exp2(self, x: Self::f64s) -> [Self::f64s; 2] {
        // Adding this rounds to an integer n, and leaves in the lowest bits what turns a single's exponent e into the
        // exponent of a double that is 2ⁿ times as large: n + 1023 − 127.
        const ROUNDER: f64 = (3 << 22) as f64 + 896.0;
        let rounder = self.splat(pack(ROUNDER, ROUNDER));
        let powers = [self.packed_add(x, rounder)];
        let r = self.packed_sub(x, self.packed_sub(powers[0], rounder));
        let mut sum = self.splat(pack(SERIES[4], SERIES[4]));
        for term in [SERIES[3], SERIES[2], SERIES[1], SERIES[0], 1.0] {
            sum = self.packed_fma(sum, r, self.splat(pack(term, term)));
        }
        let mut first = [sum];
        let mut second = [sum];
        let both = lanes_of_mut(&mut first).iter_mut().zip(lanes_of_mut(&mut second));
        for ((first, second), powers) in both.zip(lanes_of(&powers)) {
            let bits = first.to_bits();
            let powers = powers.to_bits();
            *first = f64::from_bits((bits << 32 >> 3).wrapping_add(powers << 52));
            *second = f64::from_bits((bits >> 32 << 29).wrapping_add(powers >> 32 << 52));
        }
        [first[0], second[0]]
    }
}

impl<S: Simd> PackedSingles for S {}

#[cfg(test)]
mod tests {
    use pulp::WithSimd;

    use super::*;
    use crate::lanes::InstructionSet;

    struct Powers;

    fn exponents() -> impl Iterator<Item = [f64; 2]> {
        (-50_000..50_000).map(|i| [0.019_99, -3.1e-5].map(|step| f64::from(i as f32 * step)))
    }

    impl WithSimd for Powers {
        type Output = Vec<[f64; 2]>;
        fn with_simd<S: Simd>(self, s: S) -> Self::Output {
            let last_lane = |vector| lanes_of(&[vector])[S::F64_LANES - 1];
            exponents().map(|[x, y]| s.packed_exp2(s.splat(pack(x, y))).map(last_lane)).collect()
        }
    }

    #[test]
    fn powers_of_two_match_the_standard_library_without_bias_and_are_the_same_on_each_instruction_set() {
        let found = InstructionSet::SCALAR.run(Powers);
        let pairs = found.as_flattened().iter().zip(exponents().flatten());
        let errors: Vec<f64> = pairs.map(|(power, x)| power / x.exp2() - 1.0).collect();
        assert!(errors.iter().all(|error| error.abs() < 2e-7));
        assert!((errors.iter().sum::<f64>() / errors.len() as f64).abs() < 2e-8);
        assert_eq!(found[50_000], [1.0; 2]);
        for set in InstructionSet::available() {
            assert!(set.run(Powers) == found, "{}", set.name());
        }
    }
}
