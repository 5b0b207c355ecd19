//! The standard normal quantile, without branches so that it vectorises.
//!
//! With `x = 2u − 1` and `w = −ln(1 − x²)`, the ratio `Φ⁻¹(u) / x` is a smooth function of `√(w + OFFSET)`. There are
//! no fused operations, so every instruction set gives the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

/// Keeps the square root away from its singularity, so that one polynomial serves the centre and the tails.
const OFFSET: f64 = 4.0;
/// These map `√(w + OFFSET)` to [−1, 1] for `w` up to 21.6, which covers `u` down to 2⁻³³.
const CENTRE: f64 = 3.5298221281347035;
const INVERSE_RADIUS: f64 = 0.6536707644693895;
/// The ratio's interpolant in the Chebyshev points of [−1, 1], by rising powers.
const RATIO: [f64; 24] = [
    3.8770037137681115,
    2.6249348847182072,
    -0.21115947707276228,
    0.06893481426919315,
    0.04376156694532425,
    -0.1283461515382192,
    0.15181298955896652,
    -0.09595585199372891,
    -0.006972831094299657,
    0.08663942792417362,
    -0.09081437993472719,
    0.038293197918240686,
    0.011863132374249567,
    -0.0516300616350236,
    0.08129254290179236,
    -0.026937374224871753,
    -0.08219139500821866,
    0.07039866607616813,
    0.03710725130319286,
    -0.050159978078833475,
    -0.007993169361725455,
    0.017270722426474087,
    0.0005787905926505724,
    -0.0024676981071631112,
];
/// `artanh(s) / s` by rising powers of `s²`.
const ARTANH: [f64; 8] = [1.0, 1.0 / 3.0, 1.0 / 5.0, 1.0 / 7.0, 1.0 / 9.0, 1.0 / 11.0, 1.0 / 13.0, 1.0 / 15.0];

/// Replaces each `x = 2u − 1` by `Φ⁻¹(u)`. Inline it into a function that has the processor's features enabled.
#[inline(always)]
pub(crate) fn to_gaussian(values: &mut [f64]) {
    // Two short loops overlap their iterations better than one long one.
    let mut arguments = [0.0; 256];
    for values in values.chunks_mut(arguments.len()) {
        for (t, x) in arguments.iter_mut().zip(&*values) {
            *t = ((OFFSET - ln((1.0 - x) * (1.0 + x))).sqrt() - CENTRE) * INVERSE_RADIUS;
        }
        for (x, &t) in values.iter_mut().zip(&arguments) {
            *x *= polynomial(&RATIO, t);
        }
    }
}

/// `ln(2^e m) = e ln 2 + 2 artanh((m − 1) / (m + 1))` with `m` within a factor √2 of 1, for positive normal numbers.
#[inline(always)]
fn ln(value: f64) -> f64 {
    const TWO_TO_52: f64 = (1u64 << 52) as f64;
    let moved = value.to_bits() + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    // As the low bits of 2⁵², the biased exponent needs no conversion, which AVX2 lacks.
    let exponent = f64::from_bits(TWO_TO_52.to_bits() | (moved >> 52)) - (TWO_TO_52 + 1023.0);
    let mantissa = f64::from_bits((moved & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    exponent * LN_2 + 2.0 * s * polynomial(&ARTANH, s * s)
}

/// Horner's rule in `t⁴` over cubics, for a shorter chain of dependent operations. `N` is a multiple of 4.
#[inline(always)]
fn polynomial<const N: usize>(coefficients: &[f64; N], t: f64) -> f64 {
    let square = t * t;
    let fourth = square * square;
    let mut sum = 0.0;
    for cubic in (0..N / 4).rev() {
        let c = &coefficients[4 * cubic..];
        sum = sum * fourth + ((c[0] + c[1] * t) + (c[2] + c[3] * t) * square);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_exact_quantile_out_to_the_last_point() {
        let body = (1..2000).map(|step| f64::from(step) / 2000.0);
        let tails = (8..=132).map(|step| (-f64::from(step) / 4.0).exp2()).flat_map(|u| [u, 1.0 - u]);
        let centred: Vec<f64> = body.chain(tails).map(|u| 2.0 * u - 1.0).collect();
        let mut values = centred.clone();
        to_gaussian(&mut values);
        for (x, value) in centred.iter().zip(values) {
            let exact = -x.signum() * crate::normal::quantile(0.5 * (1.0 - x.abs()));
            // The points themselves lie at least 6e-10 apart.
            assert!((value - exact).abs() < 6e-10, "{value} against {exact}");
        }
    }
}
