//! Arithmetic on one value per lane, and the choice of the instruction set.

use std::f64::consts::{LN_2, LOG2_E};

use pulp::{Arch, Simd, WithSimd};
use resources::Scratch;

/// No instruction set has more lanes.
pub const MOST_LANES: usize = 8;

/// Evaluates an expression that is generic over the instruction set: `with_lanes!(set, |s| function(s))`.
#[macro_export]
macro_rules! with_lanes {
    ($set:expr, |$simd:ident| $body:expr) => {
        match $set.arch() {
            #[cfg(target_arch = "x86_64")]
            $crate::pulp::Arch::V4($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::pulp::Arch::V3($simd) => $body,
            #[cfg(target_arch = "aarch64")]
            $crate::pulp::Arch::Neon($simd) => $body,
            _ => {
                let $simd = $crate::pulp::Scalar;
                $body
            }
        }
    };
}

pub(crate) use with_lanes;

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet(Arch);

impl InstructionSet {
    /// One lane, without SIMD: the portable fallback, and the cheapest way to solve a single system.
    pub const SCALAR: Self = Self(Arch::Scalar);

    /// The widest instruction set of this processor.
    pub fn best() -> Self {
        Self(Arch::new())
    }

    /// The widest instruction set with at most this many lanes.
    pub fn at_most(lanes: usize) -> Self {
        Self::available().into_iter().rfind(|set| set.lanes() <= lanes).unwrap_or(Self::SCALAR)
    }

    /// All instruction sets of this processor, narrowest first.
    pub fn available() -> Vec<Self> {
        let mut sets = vec![Self::SCALAR];
        #[cfg(target_arch = "x86_64")]
        sets.extend(pulp::x86::V3::try_new().map(|simd| Self(Arch::V3(simd))));
        sets.push(Self::best());
        sets.dedup_by_key(|set| set.lanes());
        sets
    }

    /// The number of systems that it solves at once.
    #[inline]
    pub fn lanes(self) -> usize {
        fn count<S: Simd>(_: S) -> usize {
            S::F64_LANES
        }
        with_lanes!(self, |s| count(s))
    }

    /// Its usual name.
    pub fn name(self) -> &'static str {
        match self.lanes() {
            8 => "AVX-512",
            4 => "AVX2",
            2 => "NEON",
            _ => "scalar",
        }
    }

    /// What [`with_lanes`](crate::with_lanes) matches on.
    #[doc(hidden)]
    #[inline(always)]
    pub fn arch(self) -> Arch {
        self.0
    }

    /// Runs a job that is generic over the instruction set.
    pub fn run<Job: WithSimd>(self, job: Job) -> Job::Output {
        self.0.dispatch(job)
    }
}

/// What one thread solves with.
#[derive(Clone, Copy)]
pub struct Workspace<'a> {
    /// It sets the number of lanes.
    pub set: InstructionSet,
    /// Where buffers come from.
    pub scratch: &'a Scratch,
}

/// Interleaved lanes as vectors.
#[inline(always)]
pub fn vectors_of<V: bytemuck::Pod>(lanes: &[f64]) -> &[V] {
    bytemuck::cast_slice(lanes)
}

/// Interleaved lanes as vectors, to be changed.
#[inline(always)]
pub fn vectors_of_mut<V: bytemuck::Pod>(lanes: &mut [f64]) -> &mut [V] {
    bytemuck::cast_slice_mut(lanes)
}

/// The lanes of some vectors, one vector after the other.
#[inline(always)]
pub fn lanes_of<V: bytemuck::Pod>(vectors: &[V]) -> &[f64] {
    bytemuck::cast_slice(vectors)
}

/// The lanes of some vectors, to be changed.
#[inline(always)]
pub fn lanes_of_mut<V: bytemuck::Pod>(vectors: &mut [V]) -> &mut [f64] {
    bytemuck::cast_slice_mut(vectors)
}

/// Short names for arithmetic on lanes. These compile to SIMD instructions only where they are inlined into
/// [`Lanes::vectorized`], so all that lies between must be `#[inline(always)]`.
pub trait Lanes: Simd {
    /// Compiles an `#[inline(always)]` closure for this instruction set. The bound makes it `FnOnce` and no more:
    /// any other kind of closure is called through a shim that is compiled without the instruction set.
    #[inline(always)]
    fn vectorized<R>(self, body: impl FnOnce() -> R) -> R {
        self.vectorize(body)
    }

    /// `value` in each lane.
    #[inline(always)]
    fn splat(self, value: f64) -> Self::f64s {
        self.splat_f64s(value)
    }

    /// Zero in each lane.
    #[inline(always)]
    fn zero(self) -> Self::f64s {
        self.splat_f64s(0.0)
    }

    /// The vector whose lanes are given by their number.
    #[inline(always)]
    fn by_lane(self, mut value: impl FnMut(usize) -> f64) -> Self::f64s {
        let mut vector = [self.zero()];
        for (lane, own) in lanes_of_mut(&mut vector).iter_mut().enumerate() {
            *own = value(lane);
        }
        vector[0]
    }

    /// `a + b`.
    #[inline(always)]
    fn add(self, a: Self::f64s, b: Self::f64s) -> Self::f64s {
        self.add_f64s(a, b)
    }

    /// `a − b`.
    #[inline(always)]
    fn sub(self, a: Self::f64s, b: Self::f64s) -> Self::f64s {
        self.sub_f64s(a, b)
    }

    /// `a b`.
    #[inline(always)]
    fn mul(self, a: Self::f64s, b: Self::f64s) -> Self::f64s {
        self.mul_f64s(a, b)
    }

    /// `a / b`.
    #[inline(always)]
    fn div(self, a: Self::f64s, b: Self::f64s) -> Self::f64s {
        self.div_f64s(a, b)
    }

    /// `c + a b`.
    #[inline(always)]
    fn fma(self, a: Self::f64s, b: Self::f64s, c: Self::f64s) -> Self::f64s {
        self.mul_add_e_f64s(a, b, c)
    }

    /// `c − a b`.
    #[inline(always)]
    fn fnma(self, a: Self::f64s, b: Self::f64s, c: Self::f64s) -> Self::f64s {
        self.negate_mul_add_e_f64s(a, b, c)
    }

    /// `value` in the lanes where `a > b`, and zero in the others.
    #[inline(always)]
    fn keep_if_greater(self, a: Self::f64s, b: Self::f64s, value: Self::f64s) -> Self::f64s {
        self.select_f64s(self.greater_than_f64s(a, b), value, self.zero())
    }

    /// `exp(x)` for |x| < 700, with a relative error below 1e-13.
    #[inline(always)]
    fn exp(self, x: Self::f64s) -> Self::f64s {
        // Adding this rounds to an integer n, and leaves n + 1023 in the lowest bits.
        const ROUNDER: f64 = (3u64 << 51) as f64 + 1023.0;
        let mut power = [self.fma(x, self.splat(LOG2_E), self.splat(ROUNDER))];
        let n = self.sub(power[0], self.splat(ROUNDER));
        let r = if Self::F64_LANES > 1 {
            self.fnma(n, self.splat(LN_2), x)
        } else {
            // One lane has no fused product, so ln 2 is split into a part whose multiples are exact and the rest.
            const SHORT: f64 = LN_2 as f32 as f64;
            self.fnma(n, self.splat(LN_2 - SHORT), self.fnma(n, self.splat(SHORT), x))
        };
        for lane in lanes_of_mut(&mut power) {
            *lane = f64::from_bits(lane.to_bits() << 52);
        }
        // exp(x) = 2ⁿ exp(r) with |r| ≤ ln 2 / 2. Odd and even terms form two short chains instead of a long one.
        let square = self.mul(r, r);
        let mut even = self.splat(SERIES[8]);
        let mut odd = self.splat(SERIES[9]);
        for k in [6, 4, 2, 0] {
            even = self.fma(even, square, self.splat(SERIES[k]));
            odd = self.fma(odd, square, self.splat(SERIES[k + 1]));
        }
        self.mul(self.fma(odd, r, even), power[0])
    }
}

impl<S: Simd> Lanes for S {}

/// The series of `exp` on `|r| ≤ ln 2 / 2`, shortened by subtracting Chebyshev polynomials.
const SERIES: [f64; 10] = [
    1.0,
    1.0,
    0.499_999_999_994_384_27,
    0.166_666_666_665_543_75,
    0.041_666_667_040_627_46,
    0.008_333_333_385_677_127,
    0.001_388_880_173_867_065_2,
    1.984_117_025_914_505_5e-4,
    2.488_446_470_863_880_6e-5,
    2.764_018_531_660_295e-6,
];

#[cfg(test)]
mod tests {
    use super::*;

    struct WorstExpError;

    impl WithSimd for WorstExpError {
        type Output = f64;
        fn with_simd<S: Simd>(self, s: S) -> f64 {
            let error = |x: f64| (lanes_of(&[s.exp(s.splat(x))])[S::F64_LANES - 1] / x.exp() - 1.0).abs();
            (-50_000..50_000).map(|i| error(f64::from(i) * 0.013_99)).max_by(f64::total_cmp).unwrap()
        }
    }

    #[test]
    fn exp_matches_the_standard_library() {
        for set in InstructionSet::available() {
            let worst = set.run(WorstExpError);
            assert!(worst < 1e-13, "{}: {worst:e}", set.name());
        }
    }
}
