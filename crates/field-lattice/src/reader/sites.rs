//! The bands' part of conditioning on one level: `k_bands(x)ᵀ (β − α)`.
//!
//! α are the kriging weights of the draw. `β = (K_bands + N)⁻¹ (wanted − drawn)` brings the level's bands to the values
//! that they must have at the sites, where N is the variance that the level does not resolve there.

use std::ops::Range;
use std::sync::OnceLock;

use lane_solve::{Lanes, Simd};
use problem::{Aabb, Point};
use resources::{Parallelism, Scratch};

use super::group::Group;
use crate::conditioning::{AtSites, Conditioning};
use crate::expansion::Site;
use crate::kernels::matrix::Factor;
use crate::kernels::noise::{Name, Noise};
use crate::lattice::frame::{difference, norm};
use crate::resolution::{Cell, Depths, Resolution, interpolation_variance};

/// A covariance is left out if it is below this share of the variance that the cell lacks.
const NEGLIGIBLE_SHARE: f64 = 2e-3;
/// Points that are summed together.
const POINTS: usize = 4;
/// Threads take this many groups at a time.
const GROUPS_PER_JOB: usize = 64;

/// The covariance of one group's bands with the sites near it.
struct Near {
    points: Range<usize>,
    sites: Vec<u32>,
    /// For each few points, an entry per site.
    covariances: Vec<[f32; POINTS]>,
}

pub(super) struct Sites {
    /// For each structure, the lattice that each site reads. `None` if it lies in another unit, or too far away.
    pub lattices: Vec<Vec<Option<i32>>>,
    /// The variance that each site lacks, and that together with the error of interpolation.
    lacking: Vec<f64>,
    errors: Vec<f64>,
    near: Vec<Near>,
    /// It is factored on first use, which a mesh that does not become a level may never get to.
    covariance: OnceLock<Factor>,
}

impl Sites {
    /// A site is read like the finest cell around it, but at least like a cube of the `typical_side`. `None` if no cell has a band.
    pub fn new(
        resolution: &Resolution,
        points: &[Point],
        groups: &[Group],
        typical_side: f64,
        parallelism: Parallelism,
    ) -> Option<Self> {
        let has_bands = |group: &Group| {
            resolution.of_unit(group.cell.unit).any(|each| resolution.depths(each, &group.cell).band > 0)
        };
        let groups: Vec<&Group> = groups.iter().filter(|group| has_bands(group)).collect();
        if groups.is_empty() {
            return None;
        }
        let sites = resolution.field.sites();
        let boxes: Vec<Aabb> = groups.iter().map(|group| surroundings(group, points)).collect();
        let mut lattices = vec![vec![None; sites.len()]; resolution.structures.len()];
        let mut lacking = vec![0.0; sites.len()];
        let mut errors = vec![0.0; sites.len()];
        for (index, &Site { at, unit, .. }) in sites.iter().enumerate() {
            let holds = |aabb: &Aabb| (0..3).all(|axis| aabb.min[axis] <= at[axis] && at[axis] <= aabb.max[axis]);
            let around = groups.iter().zip(&boxes).filter(|(_, aabb)| holds(aabb)).map(|(group, _)| group.cell.edges);
            let typical = Cell::cube(unit, resolution.field.expansion().dimension, typical_side);
            let cells: Vec<Cell> = around.map(|edges| Cell { unit, edges }).chain([typical]).collect();
            for structure in resolution.of_unit(unit) {
                let pyramid = &resolution.field.pyramids()[structure];
                if !pyramid.frame.holds(at) {
                    lacking[index] += pyramid.variance;
                    continue;
                }
                let lattice = cells.iter().map(|cell| resolution.depths(structure, cell).lattice).fold(0, i32::max);
                let band = resolution.structures[structure].last_band.min(lattice as usize);
                lattices[structure][index] = Some(lattice);
                lacking[index] += resolution.lacking(structure, Depths { lattice, band });
                errors[index] += interpolation_variance(pyramid, band, lattice as usize);
            }
            errors[index] += lacking[index];
        }
        let job = |groups: &[&Group]| {
            Ok::<_, ()>(groups.iter().map(|group| Near::new(resolution, &lattices, points, group)).collect::<Vec<_>>())
        };
        let near = parallelism.try_map(groups.chunks(GROUPS_PER_JOB).collect(), job).ok()?;
        Some(Self {
            near: near.into_iter().flatten().collect(),
            lattices,
            lacking,
            errors,
            covariance: OnceLock::new(),
        })
    }

    /// The vector operations that it takes.
    pub fn products(&self) -> f64 {
        (self.errors.len().pow(2) + self.near.iter().map(|near| 2 * POINTS * near.covariances.len()).sum::<usize>())
            as f64
    }

    /// Adds the correction to `out`, whose last entries are the field as it was drawn at the sites.
    pub fn add<S: Simd>(
        &self,
        s: S,
        scratch: &Scratch,
        conditioning: &Conditioning,
        noise: Option<&Noise>,
        at_sites: AtSites<S::f64s>,
        out: &mut [S::f64s],
    ) {
        let AtSites { weights, targets } = at_sites;
        let covariance = self.covariance.get_or_init(|| conditioning.band_covariance(&self.errors));
        let mut work = scratch.zeroed(weights.len());
        let work = &mut *work;
        if let Some(noise) = noise {
            noise.fill(s, Name::UNRESOLVED, 0, work);
        }
        s.vectorized(
            #[inline(always)]
            || {
                let drawn = &out[out.len() - targets.len()..];
                for site in 0..targets.len() {
                    targets[site] =
                        s.fnma(s.splat(self.lacking[site].sqrt()), work[site], s.sub(targets[site], drawn[site]));
                }
                covariance.solve(s, targets, work);
                for site in 0..targets.len() {
                    weights[site] = s.sub(targets[site], weights[site]);
                }
                for near in self.near.iter().filter(|near| !near.sites.is_empty()) {
                    for (out, covariances) in
                        out[near.points.clone()].chunks_mut(POINTS).zip(near.covariances.chunks_exact(near.sites.len()))
                    {
                        let mut sums = [s.zero(); POINTS];
                        for (covariances, &site) in covariances.iter().zip(&near.sites) {
                            for point in 0..POINTS {
                                sums[point] =
                                    s.fma(s.splat(covariances[point].into()), weights[site as usize], sums[point]);
                            }
                        }
                        for (out, sum) in out.iter_mut().zip(sums) {
                            *out = s.add(*out, sum);
                        }
                    }
                }
            },
        );
    }
}

/// The box around a group's points, grown by a cell.
fn surroundings(group: &Group, points: &[Point]) -> Aabb {
    let Aabb { min, max } = Aabb::around(points[group.points.clone()].iter().copied());
    let size = |axis: usize| group.cell.edges.iter().map(|edge| edge[axis].abs()).sum::<f64>();
    Aabb {
        min: std::array::from_fn(|axis| min[axis] - size(axis)),
        max: std::array::from_fn(|axis| max[axis] + size(axis)),
    }
}

impl Near {
    fn new(resolution: &Resolution, lattices: &[Vec<Option<i32>>], points: &[Point], group: &Group) -> Self {
        let sites = resolution.field.sites();
        let points = &points[group.points.clone()];
        let Aabb { min, max } = Aabb::around(points.iter().copied());
        let centre: Point = std::array::from_fn(|axis| 0.5 * (min[axis] + max[axis]));
        // For each site that is near, its covariance with each point.
        let mut columns: Vec<Option<Vec<f64>>> = vec![None; sites.len()];
        for structure in resolution.of_unit(group.cell.unit) {
            let pyramid = &resolution.field.pyramids()[structure];
            let depths = resolution.depths(structure, &group.cell);
            let offsets: Vec<Point> = points.iter().map(|&at| pyramid.frame.lag(difference(at, centre))).collect();
            let radius = offsets.iter().map(|&offset| norm(offset)).fold(0.0, f64::max);
            let reach =
                radius + pyramid.band_reach(depths.band, NEGLIGIBLE_SHARE * resolution.lacking(structure, depths));
            for ((site, column), lattice) in sites.iter().zip(&mut columns).zip(&lattices[structure]) {
                let place = pyramid.frame.lag(difference(site.at, centre));
                if lattice.is_some() && depths.band > 0 && norm(place) <= reach {
                    let sums = column.get_or_insert_with(|| vec![0.0; points.len().next_multiple_of(POINTS)]);
                    for (sum, &offset) in sums.iter_mut().zip(&offsets) {
                        *sum += pyramid.band_covariance(difference(offset, place), Some(depths.band));
                    }
                }
            }
        }
        let (sites, columns): (Vec<u32>, Vec<Vec<f64>>) =
            (0..).zip(columns).filter_map(|(site, column)| Some((site, column?))).unzip();
        let mut covariances = Vec::with_capacity(sites.len() * points.len().div_ceil(POINTS));
        for first in (0..points.len()).step_by(POINTS) {
            covariances.extend(columns.iter().map(|column| std::array::from_fn(|point| column[first + point] as f32)));
        }
        Self { points: group.points.clone(), sites, covariances }
    }
}
