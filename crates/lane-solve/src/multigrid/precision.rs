//! The arithmetic of an iteration: the lanes of an instruction set, in double or in single precision.

use bytemuck::{Pod, Zeroable, cast, cast_slice, cast_slice_mut};
use pulp::Simd;

use crate::lanes::{Lanes, lanes_of, lanes_of_mut};

/// A number in each lane, in double precision.
pub(super) type Wide<P> = <<P as Precision>::Simd as Simd>::f64s;

/// Two numbers in each lane, in double precision.
pub(super) type Both<P> = [Wide<P>; 2];

pub(super) trait Precision: Copy {
    type Simd: Simd;
    /// A number in each lane.
    type Narrow: Pod;
    /// Two numbers in each lane: an entry of two vectors.
    type Pair: Pod;
    const IS_SINGLE: bool;

    fn simd(self) -> Self::Simd;
    fn narrow(self, a: Wide<Self>) -> Self::Narrow;
    fn widen(self, a: Self::Narrow) -> Wide<Self>;
    fn narrow_add(self, a: Self::Narrow, b: Self::Narrow) -> Self::Narrow;
    /// `−1 / a`.
    fn negative_inverse(self, a: Self::Narrow) -> Self::Narrow;

    fn splat(self, a: f32) -> Self::Pair;
    fn add(self, a: Self::Pair, b: Self::Pair) -> Self::Pair;
    fn sub(self, a: Self::Pair, b: Self::Pair) -> Self::Pair;
    fn mul(self, a: Self::Pair, b: Self::Pair) -> Self::Pair;
    /// `c + a b`.
    fn fma(self, a: Self::Pair, b: Self::Pair, c: Self::Pair) -> Self::Pair;
    /// `c − a b`.
    fn fnma(self, a: Self::Pair, b: Self::Pair, c: Self::Pair) -> Self::Pair;

    #[inline(always)]
    fn zero(self) -> Self::Pair {
        Zeroable::zeroed()
    }

    /// The same number for both vectors.
    fn twice(self, a: &Self::Narrow) -> Self::Pair;

    #[inline(always)]
    fn halves(self, pair: Self::Pair) -> [Self::Narrow; 2] {
        cast(pair)
    }

    #[inline(always)]
    fn narrow_both(self, both: Both<Self>) -> Self::Pair {
        cast([self.narrow(both[0]), self.narrow(both[1])])
    }

    #[inline(always)]
    fn widen_both(self, pair: Self::Pair) -> Both<Self> {
        let halves = self.halves(pair);
        [self.widen(halves[0]), self.widen(halves[1])]
    }
}

/// A pair takes two registers.
#[derive(Clone, Copy)]
pub(super) struct Double<S>(pub(super) S);

macro_rules! on_each_half {
    ($($name:ident($($argument:ident),*);)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: Self::Pair),*) -> Self::Pair {
            [self.0.$name($($argument[0]),*), self.0.$name($($argument[1]),*)]
        }
    )*};
}

impl<S: Simd> Precision for Double<S> {
    type Simd = S;
    type Narrow = S::f64s;
    type Pair = [S::f64s; 2];
    const IS_SINGLE: bool = false;

    #[inline(always)]
    fn simd(self) -> S {
        self.0
    }

    #[inline(always)]
    fn narrow(self, a: S::f64s) -> S::f64s {
        a
    }

    #[inline(always)]
    fn widen(self, a: S::f64s) -> S::f64s {
        a
    }

    #[inline(always)]
    fn narrow_add(self, a: S::f64s, b: S::f64s) -> S::f64s {
        self.0.add(a, b)
    }

    #[inline(always)]
    fn negative_inverse(self, a: S::f64s) -> S::f64s {
        self.0.div(self.0.splat(-1.0), a)
    }

    #[inline(always)]
    fn splat(self, a: f32) -> Self::Pair {
        [self.0.splat(a.into()); 2]
    }

    #[inline(always)]
    fn twice(self, a: &S::f64s) -> Self::Pair {
        [*a; 2]
    }

    on_each_half! { add(a, b); sub(a, b); mul(a, b); fma(a, b, c); fnma(a, b, c); }
}

/// A pair takes one register of `S`. The registers of `Half` have half as many bytes.
#[derive(Clone, Copy)]
#[cfg_attr(not(target_arch = "x86_64"), expect(dead_code, reason = "only x86 has registers of several sizes"))]
pub(super) struct Single<S, Half>(pub(super) S, pub(super) Half);

macro_rules! on_both_halves {
    ($($name:ident($($argument:ident),*) = $method:ident;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: Self::Pair),*) -> Self::Pair {
            self.0.$method($($argument),*)
        }
    )*};
}

impl<S: Simd, Half: Simd> Precision for Single<S, Half> {
    type Simd = S;
    type Narrow = Half::f32s;
    type Pair = S::f32s;
    const IS_SINGLE: bool = true;

    #[inline(always)]
    fn simd(self) -> S {
        self.0
    }

    #[inline(always)]
    fn narrow(self, a: S::f64s) -> Half::f32s {
        let wide = [a];
        let mut narrow = [self.1.splat_f32s(0.0)];
        for (single, &double) in cast_slice_mut::<_, f32>(&mut narrow).iter_mut().zip(lanes_of(&wide)) {
            *single = double as f32;
        }
        narrow[0]
    }

    #[inline(always)]
    fn widen(self, a: Half::f32s) -> S::f64s {
        let narrow = [a];
        let mut wide = [self.0.zero()];
        for (double, &single) in lanes_of_mut(&mut wide).iter_mut().zip(cast_slice::<_, f32>(&narrow)) {
            *double = single.into();
        }
        wide[0]
    }

    #[inline(always)]
    fn narrow_add(self, a: Half::f32s, b: Half::f32s) -> Half::f32s {
        self.1.add_f32s(a, b)
    }

    #[inline(always)]
    fn negative_inverse(self, a: Half::f32s) -> Half::f32s {
        self.1.div_f32s(self.1.splat_f32s(-1.0), a)
    }

    #[inline(always)]
    fn splat(self, a: f32) -> S::f32s {
        self.0.splat_f32s(a)
    }

    #[inline(always)]
    fn twice(self, a: &Half::f32s) -> S::f32s {
        cast([*a; 2])
    }

    on_both_halves! {
        add(a, b) = add_f32s;
        sub(a, b) = sub_f32s;
        mul(a, b) = mul_f32s;
        fma(a, b, c) = mul_add_e_f32s;
        fnma(a, b, c) = negate_mul_add_e_f32s;
    }
}
