//! Smolyak's sparse grids on Gauss–Hermite rules, for the standard Gaussian measure.
//!
//! The rule of level `w` is `Σ_{|l| ≤ w} ⊗_j (U_{l_j} − U_{l_j − 1})`, where `U_l` has `2l + 1` nodes. Two such rules
//! share only the node 0, so each node of the grid first appears at one level `|l|`: it lies in that *shell*. Its
//! weight in every later rule is the product of its one-dimensional weights, times a factor that depends only on the
//! shell and on how many of its coordinates are not zero. A shell is therefore summed once and for all.

use std::convert::Infallible;
use std::num::NonZeroUsize;
use std::sync::OnceLock;

use gauss_quad::GaussHermite;
use serde::{Deserialize, Serialize};

/// The deepest level. Its outermost node lies 8.7 standard deviations out.
pub(crate) const MAX_LEVEL: usize = 12;
/// A shell may have millions of nodes. This many are held at a time.
const BATCH: usize = 1 << 13;
/// The relative rounding error that each term of a rule's sum is taken to have.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The steps between rules are taken to fall by this ratio at worst, which keeps their geometric tail finite.
const SLOWEST_RATIO: f64 = 0.9;
/// A step that is more than this many times smaller than the one before is taken to be small by chance.
const FASTEST_FALL: f64 = 20.0;

/// The Gauss–Hermite rule `U_l`, with its node at zero set apart.
struct Rule {
    centre_weight: f64,
    /// The other nodes in rising order, each with its weight.
    others: Vec<(f64, f64)>,
}

impl Rule {
    fn new(level: usize) -> Self {
        let rule = GaussHermite::new(NonZeroUsize::MIN.saturating_add(2 * level));
        let scale = |&(x, w): &(f64, f64)| (x * std::f64::consts::SQRT_2, w / std::f64::consts::PI.sqrt());
        let mut others: Vec<_> = rule.as_node_weight_pairs().iter().map(scale).collect();
        others.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (_, centre_weight) = others.remove(level);
        Self { centre_weight, others }
    }
}

fn rule(level: usize) -> &'static Rule {
    static RULES: [OnceLock<Rule>; MAX_LEVEL + 1] = [const { OnceLock::new() }; MAX_LEVEL + 1];
    RULES[level].get_or_init(|| Rule::new(level))
}

/// Receives a node, the number of its coordinates that are not zero, and the product of their weights.
type Visit<'a, E> = dyn FnMut(&[f64], usize, f64) -> Result<(), E> + 'a;

/// Visits the nodes that `level` adds to the grid, in a fixed order.
fn visit_shell<E>(rank: usize, level: usize, visit: &mut Visit<E>) -> Result<(), E> {
    visit_from(&mut vec![0.0; rank], 0, level, (0, 1.0), visit)
}

/// Visits every way to spend the levels that are `left` on the axes from `first_axis` on.
fn visit_from<E>(
    node: &mut [f64],
    first_axis: usize,
    left: usize,
    (support, weight): (usize, f64),
    visit: &mut Visit<E>,
) -> Result<(), E> {
    if left == 0 {
        return visit(node, support, weight);
    }
    for axis in first_axis..node.len() {
        for spent in 1..=left {
            for &(x, factor) in &rule(spent).others {
                node[axis] = x;
                visit_from(node, axis + 1, left - spent, (support + 1, weight * factor), visit)?;
            }
        }
        node[axis] = 0.0;
    }
    Ok(())
}

/// Sums a function over one shell. `evaluate` maps a batch of nodes, a row each, to rows of `quantities` values.
pub(crate) fn sum_shell<E>(
    rank: usize,
    level: usize,
    quantities: usize,
    evaluate: impl Fn(&[f64]) -> Result<Vec<f64>, E>,
) -> Result<ShellSums, E> {
    let mut shell = ShellSums { nodes: 0, sums: vec![vec![0.0; level + 1]; quantities] };
    let mut add = |nodes: &mut Vec<f64>, weights: &mut Vec<(usize, f64)>| {
        shell.nodes += weights.len();
        for (row, (support, weight)) in evaluate(nodes)?.chunks_exact(quantities).zip(weights.drain(..)) {
            shell.sums.iter_mut().zip(row).for_each(|(sums, value)| sums[support] += weight * value);
        }
        nodes.clear();
        Ok(())
    };
    let mut nodes = Vec::new();
    let mut weights = Vec::new();
    visit_shell(rank, level, &mut |node, support, weight| {
        nodes.extend_from_slice(node);
        weights.push((support, weight));
        if weights.len() < BATCH { Ok(()) } else { add(&mut nodes, &mut weights) }
    })?;
    add(&mut nodes, &mut weights)?;
    Ok(shell)
}

/// All that the rules need to know of a function on one shell.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ShellSums {
    /// The number of nodes in the shell.
    pub(crate) nodes: usize,
    /// `sums[quantity][k]` is the weighted sum over the nodes that have `k` coordinates other than zero.
    pub(crate) sums: Vec<Vec<f64>>,
}

/// The number of nodes in a shell: the coefficient of `x^level` in `(1 + Σ_l 2l x^l)^rank`.
pub(crate) fn shell_size(rank: usize, level: usize) -> f64 {
    let one_axis: Vec<f64> = (0..=level).map(|l| (2 * l).max(1) as f64).collect();
    power(&one_axis, rank)[level]
}

/// The nodes of the sparse grid of `level`, at most 12, in `rank` dimensions, one row each.
pub fn sparse_grid_nodes(rank: usize, level: usize) -> Vec<f64> {
    let mut nodes = Vec::new();
    for shell in 0..=level.min(MAX_LEVEL) {
        let Ok(()) = visit_shell::<Infallible>(rank, shell, &mut |node, _, _| {
            nodes.extend_from_slice(node);
            Ok(())
        });
    }
    nodes
}

/// What successive rules make of one quantity's mean.
pub(crate) struct Integrals {
    /// The results of the rules of levels 0, 1, ...
    pub(crate) by_level: Vec<f64>,
    /// The rounding error of the last result.
    pub(crate) rounding: f64,
}

/// Applies the rules of all levels up to that of the last shell.
pub(crate) fn integrals(rank: usize, shells: &[ShellSums], quantity: usize) -> Integrals {
    // With x counting levels, an axis at zero contributes `centre(x)`, any other `(1 − x) x^l`, and the sum over
    // all `|l| ≤ w` divides by `1 − x`.
    let count = shells.len();
    let centre = differences((0..count).map(|level| rule(level).centre_weight).collect());
    let mut increments = vec![0.0; count];
    let mut magnitude = 0.0;
    for support in 0..count.min(rank + 1) {
        let factors = (0..support).fold(power(&centre, rank - support), |series, _| differences(series));
        for (first, shell) in shells.iter().enumerate().skip(support) {
            for (increment, factor) in increments[first..].iter_mut().zip(&factors) {
                let term = factor * shell.sums[quantity][support];
                *increment += term;
                magnitude += term.abs();
            }
        }
    }
    let mut total = 0.0;
    let running_sums = increments.iter().map(|increment| {
        total += increment;
        total
    });
    Integrals { by_level: running_sums.collect(), rounding: ROUNDING * magnitude }
}

/// A bound on the error of the last of at least three successive `integrals`.
///
/// While they converge fast, the last step is about the error of the rule *before* the last. A step that is small by
/// chance is not believed, and slow convergence is charged with its geometric tail.
pub(crate) fn error_bound(integrals: &[f64]) -> f64 {
    let [.., first, second, third] = integrals else { return f64::INFINITY };
    let earlier = (second - first).abs();
    let last = (third - second).abs();
    let ratio = if last < earlier { (last / earlier).min(SLOWEST_RATIO) } else { SLOWEST_RATIO };
    (last * (ratio / (1.0 - ratio)).max(1.0)).max(earlier / FASTEST_FALL)
}

/// Multiplies a truncated power series by `1 − x`.
fn differences(mut series: Vec<f64>) -> Vec<f64> {
    for i in (1..series.len()).rev() {
        series[i] -= series[i - 1];
    }
    series
}

/// Raises a truncated power series to a power.
fn power(series: &[f64], exponent: usize) -> Vec<f64> {
    let one = (0..series.len()).map(|i| if i == 0 { 1.0 } else { 0.0 }).collect();
    (0..exponent).fold(one, |product: Vec<f64>, _| {
        (0..series.len()).map(|n| (0..=n).map(|i| product[i] * series[n - i]).sum()).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn integrate(rank: usize, level: usize, f: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        let evaluate = |nodes: &[f64]| Ok::<_, Infallible>(nodes.chunks(rank).map(&f).collect());
        let shells: Vec<_> = (0..=level).map(|w| sum_shell(rank, w, 1, evaluate).unwrap()).collect();
        integrals(rank, &shells, 0).by_level
    }

    #[test]
    fn level_w_gives_the_gaussian_moments_up_to_degree_2w_plus_1() {
        let moments = [1.0, 0.0, 1.0, 0.0, 3.0, 0.0, 15.0, 0.0];
        for powers in [[0, 0, 0], [2, 2, 2], [4, 0, 2], [0, 6, 0], [3, 2, 2], [1, 1, 4]] {
            let exact: f64 = powers.iter().map(|&p| moments[p]).product();
            let monomial = |y: &[f64]| powers.iter().zip(&y[1..]).map(|(&p, y)| y.powi(p as i32)).product();
            let rules = integrate(5, 3, monomial);
            assert!((rules[3] - exact).abs() < 1e-11, "{powers:?}: {rules:?}");
        }
        assert!(integrate(3, 2, |y| (y[0] * y[1] * y[2]).powi(2))[2].abs() < 1e-12, "degree 6 is beyond level 2");
    }

    #[test]
    fn the_error_bound_covers_the_true_error_of_lognormal_means() {
        for rates in [&[1.0][..], &[0.8, -0.4], &[2.0, 1.0], &[0.8, 0.4, 0.3, 0.2, 0.1, 0.1, 0.05]] {
            let exact = (rates.iter().map(|r| r * r).sum::<f64>() / 2.0).exp();
            let deepest = if rates.len() > 2 { 5 } else { 9 };
            let rules = integrate(rates.len(), deepest, |y| y.iter().zip(rates).map(|(y, r)| y * r).sum::<f64>().exp());
            for level in 2..=deepest {
                let error = (rules[level] - exact).abs();
                assert!(error <= error_bound(&rules[..=level]) + 1e-13, "{rates:?} at level {level}: {error}");
            }
            assert!(error_bound(&rules) < 1e-4 * exact, "{rates:?}: {rules:?}");
        }
    }

    #[test]
    fn shell_sizes_are_known_before_the_shells_are_built() {
        for (rank, level) in [(1, 4), (2, 0), (2, 5), (7, 3), (15, 2)] {
            let nodes: f64 = (0..=level).map(|shell| shell_size(rank, shell)).sum();
            assert_eq!(nodes * rank as f64, sparse_grid_nodes(rank, level).len() as f64);
        }
    }
}
