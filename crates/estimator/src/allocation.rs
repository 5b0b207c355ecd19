//! Which terms get more samples.

use sampler::{PointKind, Points};

/// Squared errors are cut off here, so that their sums stay finite.
const LARGEST_SQUARE: f64 = 1e100;
/// A target is pursued while the terms that may still grow hold more than this share of its variance.
const LEAST_REMOVABLE_SHARE: f64 = 0.1;

/// The share of the variance that is left, at best, when a replicate grows from `from` to `to` points.
///
/// That is `N⁻²` for Sobol' points, since integrands of Gaussian inputs are unbounded, and `N⁻¹` for random ones and
/// for independent scramblings strung together.
pub(crate) fn variance_share(kind: PointKind, from: u64, to: u64) -> f64 {
    let net = |points: u64| if kind == PointKind::Random { 1.0 } else { points.min(Points::SOBOL_LENGTH) as f64 };
    (from as f64 * net(from)) / (to as f64 * net(to))
}

/// A term that may get more samples.
pub(crate) struct Candidate {
    /// The points per replicate so far, a power of two.
    pub(crate) points: u64,
    /// The most points per replicate that the term may get.
    pub(crate) most_points: u64,
    /// The work of one point in all replicates.
    pub(crate) cost: f64,
    /// For each target, the term's standard error over the one that the whole sum may have.
    pub(crate) errors: Vec<f64>,
}

/// New sizes for the terms.
pub(crate) struct Allocation {
    /// Each term's points per replicate.
    pub(crate) points: Vec<u64>,
    /// The work of the samples that are added.
    pub(crate) work: f64,
    /// Whether all targets are expected to be met.
    pub(crate) suffices: bool,
}

/// Doubles whichever term removes the most excess variance for its work, until no excess is expected.
pub(crate) fn allocate(kind: PointKind, terms: &[Candidate]) -> Allocation {
    let mut points: Vec<u64> = terms.iter().map(|term| term.points).collect();
    let square = |error: &f64| error.powi(2).min(LARGEST_SQUARE);
    let mut variances: Vec<Vec<f64>> = terms.iter().map(|term| term.errors.iter().map(square).collect()).collect();
    let targets = variances.first().map_or(0, Vec::len);
    let mut work = 0.0;
    loop {
        let total = |target: usize| variances.iter().map(|term| term[target]).sum::<f64>();
        let excess: Vec<f64> = (0..targets).map(|target| (total(target) - 1.0).max(0.0)).collect();
        let share = |k: usize| variance_share(kind, points[k], 2 * points[k]);
        let profit = |k: usize| {
            let gains = variances[k].iter().zip(&excess).map(|(variance, left)| left.min(variance * (1.0 - share(k))));
            gains.sum::<f64>() / (points[k] as f64 * terms[k].cost)
        };
        // What the terms at their limits hold cannot be removed, and the others need not be driven far below it.
        let open = |k: &usize| points[*k] < terms[*k].most_points;
        let removable = |target: usize| (0..terms.len()).filter(open).map(|k| variances[k][target]).sum::<f64>();
        let can_improve =
            |target: usize| excess[target] > 0.0 && removable(target) > LEAST_REMOVABLE_SHARE * total(target);
        let best = (0..terms.len()).filter(open).max_by(|&a, &b| profit(a).total_cmp(&profit(b)));
        let Some(k) = best.filter(|_| (0..targets).any(can_improve)) else {
            return Allocation { points, work, suffices: excess.iter().all(|&excess| excess == 0.0) };
        };
        let share = share(k);
        variances[k].iter_mut().for_each(|variance| *variance *= share);
        work += points[k] as f64 * terms[k].cost;
        points[k] *= 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_samples_come_near_the_lagrange_optimum() {
        let variances = [1e6, 2e5, 4e4, 1e4, 2e3];
        let costs = [1.0, 4.0, 16.0, 64.0, 256.0];
        let term = |(variance, cost): (&f64, f64)| Candidate {
            points: 1,
            most_points: 1 << 40,
            cost,
            errors: vec![variance.sqrt()],
        };
        let terms: Vec<Candidate> = variances.iter().zip(costs).map(term).collect();
        let Allocation { points, work, suffices } = allocate(PointKind::Random, &terms);
        let optimum = variances.iter().zip(costs).map(|(variance, cost)| (variance * cost).sqrt()).sum::<f64>().powi(2);
        assert!(suffices && variances.iter().zip(points).map(|(v, points)| v / points as f64).sum::<f64>() <= 1.0);
        assert!(work < 1.25 * optimum, "{work} against {optimum}");
    }
}
