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
/// Axes are handled in groups that fill the widest vector.
const GROUP: usize = 16;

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

    #[inline(always)]
    fn fill_sobol(&self, first: u64, dimension: usize, rows: &mut [f64]) {
        let directions = &*DIRECTIONS;
        let replicates = self.replicates as u64;
        let stream_seed = mix(mix(self.seed) ^ self.stream);
        let mut digits = [0; AXES];
        let mut digits_index = None;
        for (number, row) in (first..).zip(rows.chunks_exact_mut(dimension)) {
            let index = number / replicates;
            let replicate = number % replicates;
            let mut seed = mix(mix(stream_seed ^ replicate) ^ (index >> BITS));
            for (padding, axes) in row.chunks_mut(AXES).enumerate() {
                // Further sets of axes reuse the directions, in an order shuffled so that they are uncorrelated.
                let mut index = index as u32;
                if padding > 0 {
                    index = owen_scramble_rev(index.reverse_bits(), mix(!seed) as u32).reverse_bits();
                    seed = mix(seed);
                }
                let groups = dimension.min(AXES).div_ceil(GROUP);
                let digits = &mut digits.as_chunks_mut::<GROUP>().0[..groups];
                // Successive samples mostly differ in the replicate alone.
                if digits_index.replace(index) != Some(index) {
                    unscrambled(directions, index as u16, digits);
                }
                scramble(digits.as_flattened(), seed, axes);
            }
        }
    }
}

/// The bit-reversed digits of Sobol' point `index`.
#[inline(always)]
fn unscrambled(directions: &[[u32; AXES]; BITS], mut index: u16, digits: &mut [[u32; GROUP]]) {
    digits.fill([0; GROUP]);
    while index != 0 {
        let direction = directions[index.trailing_zeros() as usize].as_chunks::<GROUP>().0;
        for (group, direction) in digits.iter_mut().zip(direction) {
            for lane in 0..GROUP {
                group[lane] ^= direction[lane];
            }
        }
        index &= index - 1;
    }
}

/// Scrambles each axis on its own. All 32 bits are kept: below the 16 of the net, the scrambling makes them random.
#[inline(always)]
fn scramble(digits: &[u32], seed: u64, axes: &mut [f64]) {
    let offset = seed as u32;
    let mask = (seed >> 32) as u32;
    for (axis, (entry, &digits)) in axes.iter_mut().zip(digits).enumerate() {
        let key = hash(hash(offset.wrapping_add(axis as u32)) ^ mask);
        *entry = centred(owen_scramble_rev(digits, key).reverse_bits());
    }
}

/// `2u − 1` for the midpoint `u` of one of 2³² equal parts of (0, 1), so never ±1.
#[inline(always)]
fn centred(part: u32) -> f64 {
    (f64::from((part ^ (1 << 31)) as i32) + 0.5) / f64::from(1u32 << 31)
}
