//! Turning a draw of the prior into one that agrees with the measurements: `Z − k(x)ᵀ K⁻¹ (Z(sites) + noise)`.
//!
//! The bands' values at the sites are drawn first, by themselves, so that they are the same on every level. The root's
//! part of the correction then changes only the weights of its modes. A level conditions the bands that it has on those
//! values, which moves the field only near the sites.

use field_kl::Cholesky;
use lane_solve::{Lanes, Simd};
use resources::Scratch;

use crate::expansion::{Expansion, Prior, Site};
use crate::kernels::matrix::{Dense, Factor};
use crate::lattice::frame::difference;
use crate::octaves::pyramid::Pyramid;
use crate::variables::Variables;

/// The root and the bands give the covariance to about these shares of the whole variance and of the bands'. As much is
/// added to each measurement's, or nearly redundant ones would magnify the difference.
const FLOOR_OF_ALL: f64 = 1e-9;
const FLOOR_OF_BANDS: f64 = 1e-5;
/// A standard deviation of the noise that is as good as infinite, and whose square does not overflow.
const LARGEST_NOISE: f64 = 1e100;

/// What conditions a draw on all levels alike.
#[derive(Debug)]
pub(crate) struct Conditioning {
    /// The variables of all modes and of the constant term.
    linear: Vec<usize>,
    /// Their values at the sites, and the transpose.
    at_sites: Dense,
    from_sites: Dense,
    noises: Vec<f64>,
    /// The bands' covariance at the sites, as its lower triangle, and its factor.
    band_covariances: Vec<f64>,
    band_factor: Dense,
    /// The variable of each of that factor's columns.
    band_variables: Vec<usize>,
    floors: Vec<f64>,
    covariance: Factor,
}

/// A vector for each site.
pub(crate) struct AtSites<'a, V> {
    /// `K⁻¹ (Z(sites) + noise)`.
    pub weights: &'a mut [V],
    /// The value that the root and the bands together must have, before the bands' correction.
    pub targets: &'a mut [V],
}

impl Conditioning {
    pub fn new(
        expansion: &Expansion,
        prior: &Prior,
        pyramids: &[Pyramid],
        sites: &[Site],
        variables: &Variables,
    ) -> Self {
        let count = sites.len();
        let modes_at = |site: &Site| {
            let mut row = Vec::new();
            for each in &expansion.structures {
                let is_near = each.unit == site.unit && each.frame.holds(site.at);
                let scale = if is_near { each.kernel.variance.sqrt() } else { 0.0 };
                row.extend(each.root.modes_at(each.frame.place_within(site.at)).iter().map(|value| scale * value));
            }
            row.extend(variables.constant.map(|_| expansion.constant_variance.sqrt()));
            row
        };
        let rows: Vec<Vec<f64>> = sites.iter().map(modes_at).collect();
        let linear: Vec<usize> = variables.modes.iter().flatten().copied().chain(variables.constant).collect();

        // Beyond a structure's box, all of it counts as bands.
        let of_bands = |first: &Site, second: &Site| {
            let own = prior
                .structures
                .iter()
                .zip(pyramids)
                .filter(|((unit, _), _)| *unit == first.unit && *unit == second.unit);
            let part = |((_, structure), pyramid): (&(usize, field_kl::Structure), &Pyramid)| match [first, second]
                .map(|site| pyramid.frame.holds(site.at))
            {
                [true, true] => pyramid.band_covariance(pyramid.frame.lag(difference(first.at, second.at)), None),
                [false, false] => structure.between(first.at, second.at),
                _ => 0.0,
            };
            own.map(part).sum::<f64>()
        };
        let band_covariances: Vec<f64> =
            (0..count).flat_map(|i| (0..=i).map(move |j| of_bands(&sites[i], &sites[j]))).collect();
        let of_bands = |i: usize, j: usize| band_covariances[in_triangle(i, j)];
        let of_all = |i: usize, j: usize| prior.between((sites[i].unit, sites[i].at), (sites[j].unit, sites[j].at));
        let flat_loss = pyramids.iter().map(|pyramid| pyramid.frame.flat_loss).fold(0.0, f64::max);
        let floor = |i: usize| {
            (FLOOR_OF_ALL + flat_loss) * (of_all(i, i) - expansion.constant_variance) + FLOOR_OF_BANDS * of_bands(i, i)
        };
        let floors: Vec<f64> = (0..count).map(floor).collect();
        let bands = Cholesky::new(count, of_bands, floors.iter().copied().fold(0.0, f64::max));
        let noises: Vec<f64> = sites.iter().map(|site| site.noise.min(LARGEST_NOISE)).collect();
        let with_noise = |i: usize, j: usize| of_all(i, j) + if i == j { noises[i].powi(2) + floors[i] } else { 0.0 };
        Self {
            at_sites: Dense::new(count, linear.len(), |site, variable| rows[site][variable]),
            from_sites: Dense::new(linear.len(), count, |variable, site| rows[site][variable]),
            band_factor: Dense::new(count, bands.pivots.len(), |site, column| bands.factor[(site, column)]),
            covariance: Factor::new(count, with_noise, 0.0),
            band_variables: bands.pivots.iter().map(|&site| variables.bands[site]).collect(),
            linear,
            noises,
            band_covariances,
            floors,
        }
    }

    /// The bands' covariance at the sites, with these further variances.
    pub fn band_covariance(&self, variances: &[f64]) -> Factor {
        let entry = |i: usize, j: usize| {
            self.band_covariances[in_triangle(i, j)] + if i == j { variances[i] + self.floors[i] } else { 0.0 }
        };
        Factor::new(variances.len(), entry, 0.0)
    }

    pub fn covariance(&self) -> &Factor {
        &self.covariance
    }

    /// The products that [`apply`](Self::apply) takes.
    pub fn products(&self) -> f64 {
        3.0 * self.at_sites.products() + self.band_factor.products() + self.noises.len().pow(2) as f64
    }

    /// Conditions the weights of the modes and the constant term among the `values` of the variables.
    pub fn apply<S: Simd>(
        &self,
        s: S,
        scratch: &Scratch,
        variables: &Variables,
        values: &mut [S::f64s],
        out: AtSites<S::f64s>,
    ) {
        let AtSites { weights, targets } = out;
        let mut linear = scratch.take(self.linear.len());
        let mut work = scratch.take(weights.len());
        let linear = &mut *linear;
        let work = &mut *work;
        s.vectorized(
            #[inline(always)]
            || {
                linear.iter_mut().zip(&self.linear).for_each(|(value, &variable)| *value = values[variable]);
                work.iter_mut().zip(&self.band_variables).for_each(|(value, &variable)| *value = values[variable]);
                self.band_factor.apply(
                    s,
                    work,
                    #[inline(always)]
                    |site, bands| targets[site] = bands,
                );
                self.at_sites.apply(
                    s,
                    linear,
                    #[inline(always)]
                    |site, root| weights[site] = s.add(root, targets[site]),
                );
                for ((weight, variable), &noise) in weights.iter_mut().zip(&variables.noises).zip(&self.noises) {
                    if let Some(variable) = *variable {
                        *weight = s.fma(s.splat(noise), values[variable], *weight);
                    }
                }
                self.covariance.solve(s, weights, work);
                self.from_sites.apply(
                    s,
                    weights,
                    #[inline(always)]
                    |index, change| {
                        linear[index] = s.sub(linear[index], change);
                        values[self.linear[index]] = linear[index];
                    },
                );
                self.at_sites.apply(
                    s,
                    linear,
                    #[inline(always)]
                    |site, root| targets[site] = s.add(targets[site], root),
                );
            },
        );
    }
}

fn in_triangle(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}
