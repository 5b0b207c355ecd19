//! Gaussian points: Owen-scrambled Sobol' sequences, or random numbers.

use std::sync::LazyLock;

use rand::rngs::ChaCha8Rng;
use rand::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};
use sobol_burley::parts::{hash, owen_scramble_rev, sobol_rev};

use crate::quantile;
use crate::simd::vectorised;
use crate::tail::{Tail, mix};

/// The number of dimensions that `sobol_burley` has direction numbers for.
const AXES: usize = sobol_burley::NUM_DIMENSIONS as usize;
/// The bits of a point's index that the direction numbers cover.
const BITS: usize = 16;

/// The direction numbers by index bit and axis, with their bits reversed as the scrambling wants them.
static DIRECTIONS: LazyLock<[[u32; AXES]; BITS]> =
    LazyLock::new(|| std::array::from_fn(|bit| std::array::from_fn(|axis| sobol_rev(1 << (31 - bit), axis as u32))));

/// How points are placed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PointKind {
    /// Scrambled Sobol' points: quasi-Monte Carlo.
    #[default]
    Sobol,
    /// Independent points: Monte Carlo.
    Random,
}

/// Independent replicates of an endless sequence of standard Gaussian points.
///
/// Samples are numbered across the replicates: sample `n` is point `n / replicates` of replicate `n % replicates`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Points {
    /// How the points are placed.
    pub kind: PointKind,
    /// The seed of the whole estimate.
    pub seed: u64,
    /// Points of different streams are independent. [`streams`](crate::streams) lists those in use.
    pub stream: u64,
    /// The number of replicates.
    pub replicates: usize,
}

impl Points {
    /// After this many points, a Sobol' replicate starts over with an independent scrambling.
    pub const SOBOL_LENGTH: u64 = 1 << BITS;

    /// The points of one stream, in at least one replicate.
    pub fn new(kind: PointKind, seed: u64, stream: u64, replicates: usize) -> Self {
        Self { kind, seed, stream, replicates: replicates.max(1) }
    }

    /// Fills `rows`, of `dimension` numbers each, with the samples from number `first` on.
    pub fn fill(&self, first: u64, dimension: usize, rows: &mut [f64]) {
        if dimension == 0 {
            return;
        }
        vectorised(
            #[inline(always)]
            || {
                match self.kind {
                    PointKind::Sobol => self.fill_sobol(first, dimension, rows),
                    PointKind::Random => self.fill_random(first, dimension, rows),
                }
                quantile::to_gaussian(rows);
            },
        );
    }

    /// The tail of sample `number`. Successive Sobol' points of a replicate have opposite ones, which cancels the part of
    /// a quantity that is linear in them. Random points stay independent, as their error bar assumes.
    pub fn tail(&self, number: u64) -> Tail {
        let replicates = self.replicates as u64;
        let is_second = self.kind == PointKind::Sobol && number / replicates % 2 == 1;
        let first = if is_second { number - replicates } else { number };
        let tail = Tail::new(mix(mix(!self.seed) ^ self.stream) ^ first);
        if is_second { tail.negated() } else { tail }
    }

    #[inline(always)]
    fn fill_random(&self, first: u64, dimension: usize, rows: &mut [f64]) {
        let mut generator = ChaCha8Rng::seed_from_u64(self.seed);
        generator.set_stream(self.stream);
        generator.set_word_pos(u128::from(first) * dimension as u128);
        rows.iter_mut().for_each(|entry| *entry = centred(generator.next_u32()));
    }

    /// Goes through the samples replicate by replicate, so that a scrambling's keys are hashed once for all its points.
    #[inline(always)]
    fn fill_sobol(&self, first: u64, dimension: usize, rows: &mut [f64]) {
        let directions = &*DIRECTIONS;
        let replicates = self.replicates as u64;
        let stream_seed = mix(mix(self.seed) ^ self.stream);
        let samples = rows.len() / dimension;
        let mut keys = [0; AXES];
        let mut digits = [0; AXES];
        for (padding, first_axis) in (0..dimension).step_by(AXES).enumerate() {
            let axes = AXES.min(dimension - first_axis);
            let keys = &mut keys[..axes];
            let digits = &mut digits[..axes];
            // The point whose digits are at hand.
            let mut known = 0;
            digits.fill(0);
            for (first_row, number) in (0..samples.min(self.replicates)).zip(first..) {
                let replicate_seed = mix(stream_seed ^ (number % replicates));
                let mut shuffle = 0;
                for (row, index) in (first_row..samples).step_by(self.replicates).zip(number / replicates..) {
                    if row == first_row || index % Self::SOBOL_LENGTH == 0 {
                        let mut seed = mix(replicate_seed ^ (index >> BITS));
                        for _ in 0..padding {
                            shuffle = mix(!seed) as u32;
                            seed = mix(seed);
                        }
                        hash_keys(seed, keys);
                    }
                    // Further sets of axes reuse the directions, in an order shuffled so that they are uncorrelated.
                    let point = match padding {
                        0 => index as u16,
                        _ => owen_scramble_rev((index as u32).reverse_bits(), shuffle).reverse_bits() as u16,
                    };
                    flip_bits(directions, point ^ known, digits);
                    known = point;
                    scramble(digits, keys, &mut rows[row * dimension + first_axis..][..axes]);
                }
            }
        }
    }
}

/// Turns the bit-reversed digits of a Sobol' point into those of the point whose index differs in these `bits`.
#[inline(always)]
fn flip_bits(directions: &[[u32; AXES]; BITS], mut bits: u16, digits: &mut [u32]) {
    while bits != 0 {
        for (digits, direction) in digits.iter_mut().zip(&directions[bits.trailing_zeros() as usize]) {
            *digits ^= direction;
        }
        bits &= bits - 1;
    }
}

/// The key with which each axis is scrambled.
#[inline(always)]
fn hash_keys(seed: u64, keys: &mut [u32]) {
    let offset = seed as u32;
    let mask = (seed >> 32) as u32;
    for (axis, key) in keys.iter_mut().enumerate() {
        *key = hash(hash(offset.wrapping_add(axis as u32)) ^ mask);
    }
}

/// Scrambles each axis on its own. All 32 bits are kept: below the 16 of the net, the scrambling makes them random.
#[inline(always)]
fn scramble(digits: &[u32], keys: &[u32], axes: &mut [f64]) {
    for ((entry, &digits), &key) in axes.iter_mut().zip(digits).zip(keys) {
        *entry = centred(owen_scramble_rev(digits, key).reverse_bits());
    }
}

/// `2u − 1` for the midpoint `u` of one of 2³² equal parts of (0, 1), so never ±1.
#[inline(always)]
fn centred(part: u32) -> f64 {
    (f64::from((part ^ (1 << 31)) as i32) + 0.5) / f64::from(1u32 << 31)
}
