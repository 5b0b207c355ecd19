//! White noise that is a function of its place, so that any part of it can be drawn alone.
//!
//! Two rounds of an integer hash turn a row's key and a node's number into uniform bits, and Box and Muller's map turns
//! those into a pair of normal numbers. No operation is fused, so every instruction set gives the same bits.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_4, LN_2};

use lane_solve::{Lanes, MOST_LANES, Simd};
use sampler::{Tail, mix};

/// The pairs that are drawn at once, over all lanes. They fill the widest vector.
const WIDTH: usize = 16;

/// The noise of one sample per lane.
#[derive(Clone, Copy)]
pub(crate) struct Noise(pub [Tail; MOST_LANES]);

/// The name of an endless row of noise. Rows with different names are independent.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Name(u64);

impl Name {
    /// The inputs of the roots and the measurements that are not leading ones.
    pub const VARIABLES: Self = Self(1);
    /// What a level does not resolve at the measurements.
    pub const UNRESOLVED: Self = Self(2);
    /// The bands.
    pub const BANDS: Self = Self(3);

    /// One of many rows that go by this name.
    #[inline(always)]
    pub fn and(self, index: i64) -> Self {
        Self(mix(mix(self.0) ^ index as u64))
    }
}

impl Noise {
    /// Fills `out` with a row's standard normal numbers from number `first` on.
    pub fn fill<S: Simd>(&self, s: S, name: Name, first: i64, out: &mut [S::f64s]) {
        s.vectorized(
            #[inline(always)]
            || self.fill_inline(s, name, first, out),
        );
    }

    #[inline(always)]
    fn fill_inline<S: Simd>(&self, s: S, name: Name, first: i64, out: &mut [S::f64s]) {
        let lanes = S::F64_LANES;
        let mut keys = [0; MOST_LANES];
        for (key, tail) in keys.iter_mut().zip(&self.0[..lanes]) {
            *key = mix(tail.key ^ name.0);
        }
        let mut counters = [0u32; WIDTH];
        let mut masks = [0u32; WIDTH];
        let mut signs = [0u32; WIDTH];
        for slot in 0..WIDTH {
            let key = keys[slot % lanes];
            counters[slot] = (key as u32).wrapping_add(first.div_euclid(2) as u32).wrapping_add((slot / lanes) as u32);
            masks[slot] = (key >> 32) as u32;
            signs[slot] = u32::from(self.0[slot % lanes].is_negated) << 31;
        }
        let mut at = (-first.rem_euclid(2)) as usize;
        while at.wrapping_add(1) <= out.len() {
            let mut pairs = [[0.0; WIDTH]; 2];
            for slot in 0..WIDTH {
                [pairs[0][slot], pairs[1][slot]] = normal_pair(counters[slot], masks[slot], signs[slot]);
                counters[slot] = counters[slot].wrapping_add((WIDTH / lanes) as u32);
            }
            for pair in 0..WIDTH / lanes {
                for half in &pairs {
                    if let Some(out) = out.get_mut(at) {
                        *out = s.by_lane(
                            #[inline(always)]
                            |lane| f64::from(half[pair * lanes + lane]),
                        );
                    }
                    at = at.wrapping_add(1);
                }
            }
        }
    }
}

/// `√(−ln u) (cos φ ± sin φ)`, each with a random sign, for `u` in (0, 1] and `|φ| ≤ π/4`.
#[inline(always)]
fn normal_pair(counter: u32, mask: u32, sign: u32) -> [f32; 2] {
    const UNIT: f32 = 1.0 / (1u32 << 31) as f32;
    let bits = hash(hash(counter) ^ mask);
    let more = hash(bits.wrapping_add(mask));
    let radius = (-ln(((bits >> 1) as i32 as f32 + 0.5) * UNIT)).max(0.0).sqrt();
    let angle = more as i32 as f32 * (FRAC_PI_4 * UNIT);
    let square = angle * angle;
    let sin = angle * (1.0 + square * (-1.0 / 6.0 + square * (1.0 / 120.0 + square * (-1.0 / 5040.0))));
    let cos = 1.0 + square * (-0.5 + square * (1.0 / 24.0 + square * (-1.0 / 720.0 + square * (1.0 / 40320.0))));
    let signed = |value: f32, bit: u32| f32::from_bits(value.to_bits() ^ (bit << 31) ^ sign);
    [signed(radius * (cos + sin), bits), signed(radius * (cos - sin), more)]
}

/// `ln(2^e m) = e ln 2 + 2 artanh((m − 1) / (m + 1))`, with `m` within a factor √2 of 1.
#[inline(always)]
fn ln(value: f32) -> f32 {
    let moved = value.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits());
    let mantissa = f32::from_bits((moved & ((1 << 23) - 1)) + FRAC_1_SQRT_2.to_bits());
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    (moved as i32 >> 23) as f32 * LN_2 + ratio * (2.0 + square * (2.0 / 3.0 + square * (0.4 + square * (2.0 / 7.0))))
}

/// A bijection in which each bit of the input changes half of the output's. The factors are Wellons's.
#[inline(always)]
fn hash(bits: u32) -> u32 {
    let bits = (bits ^ (bits >> 16)).wrapping_mul(0x21f0_aaad);
    let bits = (bits ^ (bits >> 15)).wrapping_mul(0x735a_2d97);
    bits ^ (bits >> 15)
}

#[cfg(test)]
mod tests {
    use lane_solve::pulp::Scalar;
    use lane_solve::{InstructionSet, lanes_of, with_lanes};

    use super::*;

    fn noise() -> Noise {
        Noise(std::array::from_fn(|lane| Tail::new(lane as u64)))
    }

    fn row(noise: &Noise, name: Name, first: i64, len: usize) -> Vec<f64> {
        let mut row = vec![0.0; len];
        noise.fill(Scalar, name, first, &mut row);
        row
    }

    #[test]
    fn the_numbers_are_standard_normal_and_uncorrelated_along_rows_across_them_and_between_samples() {
        const COUNT: usize = 2_000_000;
        let rows = |noise: &Noise, shift: i64| -> Vec<f64> {
            (0..COUNT as i64 / 100).flat_map(|y| row(noise, Name::BANDS.and(y + shift), -50, 100)).collect()
        };
        let values = rows(&noise(), 0);
        let check = |name: &str, terms: Vec<f64>, mean: f64, variance: f64| {
            let found = terms.iter().sum::<f64>() / terms.len() as f64;
            assert!((found - mean).abs() < 4.0 * (variance / terms.len() as f64).sqrt(), "{name}: {found}");
        };
        for (power, mean, variance) in [(1, 0.0, 1.0), (2, 1.0, 2.0), (3, 0.0, 15.0), (4, 3.0, 96.0)] {
            check("moment", values.iter().map(|z| z.powi(power)).collect(), mean, variance);
        }
        let beyond = 2.0 * sampler::normal::cdf(-3.0);
        check("tail", values.iter().map(|z| f64::from(z.abs() > 3.0)).collect(), beyond, beyond);
        let other_rows = rows(&noise(), 1);
        let other_sample = rows(&Noise([Tail::new(1); MOST_LANES]), 0);
        for others in [&values[1..], &values[2..], &other_rows, &other_sample] {
            check("product", values.iter().zip(others).map(|(a, b)| a * b).collect(), 0.0, 1.0);
            check("squares", values.iter().zip(others).map(|(a, b)| (a * a - 1.0) * (b * b - 1.0)).collect(), 0.0, 4.0);
        }
    }

    #[test]
    fn a_number_depends_on_its_place_and_its_sample_alone() {
        let whole = row(&noise(), Name::BANDS, -40, 80);
        for (first, len) in [(-7, 1), (-7, 40), (-6, 33), (3, 2), (5, 0)] {
            assert_eq!(row(&noise(), Name::BANDS, first, len), whole[(first + 40) as usize..][..len]);
        }
        let negated = row(&Noise(noise().0.map(Tail::negated)), Name::BANDS, -40, 80);
        assert!(negated.iter().zip(&whole).all(|(a, b)| *a == -b));
        for set in InstructionSet::available() {
            let last = set.lanes() - 1;
            let found: Vec<f64> = with_lanes!(set, |s| {
                let mut vectors = vec![s.zero(); 31];
                noise().fill(s, Name::BANDS, -9, &mut vectors);
                lanes_of(&vectors)[last..].iter().step_by(set.lanes()).copied().collect()
            });
            assert_eq!(found, row(&Noise([noise().0[last]; MOST_LANES]), Name::BANDS, -9, 31), "{}", set.name());
        }
    }
}
