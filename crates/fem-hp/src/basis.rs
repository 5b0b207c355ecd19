//! The polynomials on `[0, 1]` that shape functions are products of, and the rules that integrate them.
//!
//! They are `1 − s`, `s`, and for each degree `k ≥ 2` the bubble `φ_k = ∫₀ˢ L_(k−1)`, with the orthonormal Legendre
//! polynomials `L`. So a higher degree only adds functions, and `φ_k(1 − s) = (−1)^k φ_k(s)`.

use std::num::NonZeroUsize;
use std::sync::LazyLock;

use fem::{DataRule, Factors, INSET, Polynomials};
use gauss_quad::GaussLegendre;

/// The highest degree of a level. Its error estimate takes one more.
pub const HIGHEST_DEGREE: u8 = 8;

/// The number of polynomials.
pub(crate) const FUNCTIONS: usize = HIGHEST_DEGREE as usize + 2;

/// Loads and goals get this many points more than the degree, and at least `FEWEST_DATA_POINTS`.
const EXTRA_DATA_POINTS: usize = 3;
const FEWEST_DATA_POINTS: usize = 6;
const MOST_POINTS: usize = FUNCTIONS - 1 + EXTRA_DATA_POINTS;

/// The share of an integral by which its two rules may differ.
const AGREEMENT: f64 = 1e-8;

/// Steps of a bisection that ends at rounding.
const BISECTIONS: usize = 52;

/// Nodes and weights on `[0, 1]`.
type Rule = Vec<(f64, f64)>;

/// `√(2k + 1)`, the value of `L_k` at 1.
#[inline(always)]
pub(crate) fn end_value(k: usize) -> f64 {
    ((2 * k + 1) as f64).sqrt()
}

/// `P_k(2s − 1)`, which is 1 at 1.
#[inline]
fn unscaled_legendre<const N: usize>(s: f64) -> [f64; N] {
    let x = 2.0 * s - 1.0;
    let mut values = [1.0; N];
    values[1] = x;
    for k in 2..N {
        let ratio = (k - 1) as f64 / k as f64;
        values[k] = (1.0 + ratio) * x * values[k - 1] - ratio * values[k - 2];
    }
    values
}

/// Each `L_k(s)`.
pub(crate) fn legendre(s: f64) -> Factors {
    let values: Factors = unscaled_legendre(s);
    std::array::from_fn(|k| end_value(k) * values[k])
}

/// The value of each polynomial.
pub(crate) fn values(s: f64) -> Factors {
    let legendre: Factors = unscaled_legendre(s);
    // The recurrence leaves rounding errors at the ends, where a bubble must vanish.
    let is_inside = f64::from(s != 0.0 && s != 1.0);
    std::array::from_fn(|k| match k {
        0 => 1.0 - s,
        1 => s,
        _ => is_inside * (legendre[k] - legendre[k - 2]) * (0.5 / end_value(k - 1)),
    })
}

/// The derivative of each polynomial.
pub(crate) fn slopes(s: f64) -> Factors {
    let legendre = legendre(s);
    std::array::from_fn(|k| if k == 0 { -1.0 } else { legendre[k - 1] })
}

/// Each `−L′_(k−1)(s)`. The integral of a function against it is its coefficient of `φ_k`, if it vanishes at both ends.
pub(crate) fn duals(s: f64) -> Factors {
    let legendre = legendre(s);
    let slope =
        |j: usize| (0..j).rev().step_by(2).map(|i| 2.0 * end_value(j) * end_value(i) * legendre[i]).sum::<f64>();
    std::array::from_fn(|k| -slope(k.saturating_sub(1)))
}

/// The integral of polynomial `i` against dual `k ≥ 2`.
pub(crate) fn against_dual(i: usize, k: usize) -> f64 {
    match i {
        0 => -parity(k) * end_value(k - 1),
        1 => -end_value(k - 1),
        _ => f64::from(i == k),
    }
}

/// `(−1)^k`.
pub(crate) fn parity(k: usize) -> f64 {
    if k.is_multiple_of(2) { 1.0 } else { -1.0 }
}

pub(crate) fn polynomials() -> Polynomials {
    let mut means = [0.0; FUNCTIONS];
    means[..3].copy_from_slice(&[0.5, 0.5, -0.5 / end_value(1)]);
    Polynomials { values, slopes, means }
}

/// `matrix[i][k]`: the coefficient of bubble k in `t ↦ φ_i(start + length · t)`.
pub(crate) fn restriction(start: f64, length: f64) -> [Factors; FUNCTIONS] {
    let mut matrix = [[0.0; FUNCTIONS]; FUNCTIONS];
    if length == 1.0 {
        (2..FUNCTIONS).for_each(|i| matrix[i][i] = 1.0);
        return matrix;
    }
    for &(t, weight) in gauss(FUNCTIONS - 1) {
        let outer = slopes(start + length * t);
        let inner = slopes(t);
        for i in 2..FUNCTIONS {
            (2..=i).for_each(|k| matrix[i][k] += weight * length * outer[i] * inner[k]);
        }
    }
    matrix
}

/// Gauss's rule with this many points, in ascending order.
pub(crate) fn gauss(points: usize) -> &'static [(f64, f64)] {
    static RULES: LazyLock<Vec<Rule>> = LazyLock::new(|| (1..=MOST_POINTS).map(gauss_rule).collect());
    &RULES[points - 1]
}

fn gauss_rule(points: usize) -> Rule {
    let rule = GaussLegendre::new(NonZeroUsize::new(points).unwrap_or(NonZeroUsize::MIN));
    let mut rule: Rule = rule.as_node_weight_pairs().iter().map(|(x, weight)| (0.5 + 0.5 * x, 0.5 * weight)).collect();
    rule.sort_by(|a, b| a.0.total_cmp(&b.0));
    rule
}

/// The rules that integrate data against shape functions of a degree.
pub fn data_rule(degree: u8) -> DataRule {
    static CHECKS: LazyLock<Vec<Rule>> =
        LazyLock::new(|| (FEWEST_DATA_POINTS..=MOST_POINTS).map(lobatto_rule).collect());
    let points = FEWEST_DATA_POINTS.max(usize::from(degree) + EXTRA_DATA_POINTS);
    DataRule { gauss: gauss(points), check: &CHECKS[points - FEWEST_DATA_POINTS], agreement: AGREEMENT }
}

/// Lobatto's rule of the same order as Gauss's with this many points. Its ends are moved in by [`INSET`].
fn lobatto_rule(points: usize) -> Rule {
    let gauss = gauss(points);
    let bubble = |s: f64| {
        let legendre: [f64; MOST_POINTS + 2] = unscaled_legendre(s);
        legendre[points + 1] - legendre[points - 1]
    };
    // The inner nodes are the zeros of that bubble, one between each two of Gauss's.
    let zero = |pair: &[(f64, f64)]| {
        let mut ends = [pair[0].0, pair[1].0];
        for _ in 0..BISECTIONS {
            let middle = ends[0].midpoint(ends[1]);
            ends[usize::from(bubble(middle) * bubble(ends[0]) <= 0.0)] = middle;
        }
        ends[0]
    };
    let nodes: Vec<f64> = [INSET].into_iter().chain(gauss.windows(2).map(zero)).chain([1.0 - INSET]).collect();
    let lagrange = |own: f64, s: f64| {
        nodes.iter().filter(|&&other| other != own).map(|other| (s - other) / (own - other)).product::<f64>()
    };
    nodes.iter().map(|&own| (own, gauss.iter().map(|&(s, weight)| weight * lagrange(own, s)).sum())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn integral(rule: &[(f64, f64)], f: impl Fn(f64) -> f64) -> f64 {
        rule.iter().map(|&(s, weight)| weight * f(s)).sum()
    }

    #[test]
    fn both_rules_for_data_integrate_an_exponential() {
        for degree in 1..=HIGHEST_DEGREE + 1 {
            let DataRule { gauss, check, .. } = data_rule(degree);
            for rule in [gauss, check] {
                assert!((integral(rule, f64::exp) - 1f64.exp_m1()).abs() < 1e-13, "degree {degree}");
            }
        }
    }

    #[test]
    fn means_and_duals_are_the_integrals_that_they_stand_for() {
        for i in 0..FUNCTIONS {
            assert!((integral(gauss(FUNCTIONS), |s| values(s)[i]) - polynomials().means[i]).abs() < 1e-14);
            for k in 2..FUNCTIONS {
                let found = integral(gauss(FUNCTIONS), |s| values(s)[i] * duals(s)[k]);
                assert!((found - against_dual(i, k)).abs() < 1e-12, "{i} against {k}: {found}");
            }
        }
    }
}
