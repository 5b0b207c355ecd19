//! Legendre polynomials on [−1, 1], and Gauss rules on panels that resolve them.

use std::f64::consts::PI;
use std::num::NonZeroUsize;
use std::sync::LazyLock;

use gauss_quad::GaussLegendre;

/// Points that are processed together; also the size of a panel's Gauss rule.
pub(crate) const LANES: usize = 16;

/// One value for each of [`LANES`] points.
pub(crate) type Lanes = [f64; LANES];

/// The most phase, in radians, that a panel's rule integrates to rounding.
const PANEL_PHASE: f64 = 12.0;

/// Nodes and weights of the Gauss–Legendre rule on [−1, 1].
pub(crate) fn gauss_rule(points: usize) -> Vec<(f64, f64)> {
    let points = NonZeroUsize::new(points).unwrap_or(NonZeroUsize::MIN);
    GaussLegendre::new(points).as_node_weight_pairs().to_vec()
}

/// Nodes and weights of the Gauss rule on one panel.
pub(crate) fn panel(from: f64, to: f64) -> (Lanes, Lanes) {
    static RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss_rule(LANES));
    let rule = &RULE[..LANES];
    let middle = 0.5 * (from + to);
    let half = 0.5 * (to - from);
    (std::array::from_fn(|i| middle + half * rule[i].0), std::array::from_fn(|i| half * rule[i].1))
}

/// The ends of `count` panels that each hold the same number of a polynomial's oscillations.
pub(crate) fn even_breaks(count: usize) -> Vec<f64> {
    (0..=count).map(|i| -(PI * i as f64 / count as f64).cos()).collect()
}

/// The ends of panels that resolve polynomials up to `degree`.
pub(crate) fn resolving_breaks(degree: usize) -> Vec<f64> {
    even_breaks((degree as f64 * PI / PANEL_PHASE) as usize + 1)
}

/// The ends of the panels into which `breaks` cut the interval, in order; none if it is empty.
pub(crate) fn cut(from: f64, to: f64, breaks: impl Iterator<Item = f64>) -> Vec<f64> {
    if from >= to {
        return Vec::new();
    }
    let mut ends: Vec<f64> = breaks.filter(|&at| from < at && at < to).chain([from, to]).collect();
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    ends
}

/// `√(2k + 1)`, the factor that gives P_k a mean square of 1.
pub(crate) fn norm(degree: usize) -> f64 {
    ((2 * degree + 1) as f64).sqrt()
}

/// Calls `visit(k, scale · P_k(x))` for k below `count`.
#[inline(always)]
pub(crate) fn for_each_degree(x: &Lanes, scale: &Lanes, count: usize, mut visit: impl FnMut(usize, &Lanes)) {
    let mut previous = [0.0; LANES];
    let mut current = *scale;
    for k in 0..count {
        visit(k, &current);
        // P_{k+1} = x P_k + k/(k+1) (x P_k − P_{k−1})
        let ratio = k as f64 / (k + 1) as f64;
        let mut next = [0.0; LANES];
        for lane in 0..LANES {
            next[lane] = (1.0 + ratio) * x[lane] * current[lane] - ratio * previous[lane];
        }
        (previous, current) = (current, next);
    }
}

/// `∫ f(t) P_k(origin + t) dt` for k below `count`, over the panels with the given `ends`.
///
/// The offset t keeps its digits where f is far narrower than the spacing of floating-point numbers at the origin.
pub(crate) fn moments(ends: &[f64], origin: f64, count: usize, f: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut sums = vec![[0.0; LANES]; count];
    for pair in ends.windows(2) {
        let (offsets, mut scale) = panel(pair[0], pair[1]);
        for (weight, offset) in scale.iter_mut().zip(offsets) {
            *weight *= f(offset);
        }
        let x = offsets.map(|t| origin + t);
        vectorised(
            #[inline(always)]
            || {
                for_each_degree(
                    &x,
                    &scale,
                    count,
                    #[inline(always)]
                    |k, values| sums[k] = lanewise(sums[k], *values, |a, b| a + b),
                );
            },
        );
    }
    sums.iter().map(|lanes| lanes.iter().sum()).collect()
}

/// Combines two batches lane by lane.
#[inline(always)]
pub(crate) fn lanewise(mut left: Lanes, right: Lanes, combine: impl Fn(f64, f64) -> f64) -> Lanes {
    for lane in 0..LANES {
        left[lane] = combine(left[lane], right[lane]);
    }
    left
}

/// Compiles an `#[inline(always)]` closure for the widest instruction set. Without the `FnOnce` bound it would be called
/// through a shim that lacks that set.
#[inline(always)]
pub(crate) fn vectorised(body: impl FnOnce()) {
    pulp::Arch::new().dispatch(body);
}
