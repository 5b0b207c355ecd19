//! A band of the separable kernel, whose filter is long along the axes.
//!
//! Let `P_j` map noise to the field on a line up to depth j, and `F_j` be that line's band. Then the band in the plane is
//! `F_j ⊗ P_j + P_(j−1) ⊗ F_j`, each term with noise of its own. In space it has three such terms.

use std::ops::Range;

use lane_solve::{Lanes, Simd};
use resources::Scratch;

use crate::kernels::noise::{Name, Noise};
use crate::kernels::stencil::{Stencil, apply_all, products};
use crate::lattice::block::Block;
use crate::lattice::spline;
use crate::octaves::pyramid::Pyramid;
use crate::root::modes::Root;

/// A map from noise to the coefficients at some nodes of a line.
struct Line {
    /// The numbers of the noise that the columns stand for, after its depth.
    noise: Vec<(usize, Range<i64>)>,
    stencil: Stencil,
}

impl Line {
    /// `F_depth`.
    fn band(pyramid: &Pyramid, nodes: Range<i64>, depth: usize) -> Self {
        let filter = pyramid.band(depth).filter();
        let taps: Vec<f64> = (0..=2 * filter.radius).map(|x| filter.tap([x.abs_diff(filter.radius), 0, 0])).collect();
        let radius = filter.radius as i64;
        let stencil = Stencil::convolution((nodes.end - nodes.start) as usize, &taps);
        Self { noise: vec![(depth, nodes.start - radius..nodes.end + radius)], stencil }
    }

    /// `P_last`, on the lattice of a `depth` that is no less.
    fn up_to(pyramid: &Pyramid, root: &Root, axis: usize, nodes: Range<i64>, depth: usize, last: usize) -> Self {
        if depth == 0 {
            // The functions' variances hold those of the roots along the other axes as factors.
            let functions = &root.axes[axis];
            let scale = (1.0 - pyramid.share_beyond(0)) / functions.variances.iter().sum::<f64>();
            let mut stencil = Stencil::new(functions.len());
            for node in nodes {
                stencil.push(
                    0,
                    functions
                        .at_node(node)
                        .iter()
                        .zip(&functions.variances)
                        .map(|(value, v)| value * (scale * v).sqrt()),
                );
            }
            return Self { noise: vec![(0, 0..functions.len() as i64)], stencil };
        }
        let Self { mut noise, stencil } =
            Self::up_to(pyramid, root, axis, spline::parents(nodes.clone()), depth - 1, last);
        let refined = spline::refinement(nodes.clone()).times(&stencil);
        if depth > last {
            return Self { noise, stencil: refined };
        }
        let band = Self::band(pyramid, nodes, depth);
        noise.extend(band.noise);
        let mut stencil = Stencil::new(refined.columns() + band.stencil.columns());
        for ((_, coarse), (first, taps)) in refined.rows().zip(band.stencil.rows()) {
            let zeros = std::iter::repeat_n(&0.0, refined.columns() - coarse.len() + first);
            stencil.push(0, coarse.iter().chain(zeros).chain(taps).copied());
        }
        Self { noise, stencil }
    }
}

/// One product of maps along the axes.
struct Term {
    noise: Vec<Vec<(usize, Range<i64>)>>,
    stencils: Vec<Stencil>,
}

/// The band on one block.
pub(super) struct SeparableBand {
    terms: Vec<Term>,
    deviation: f64,
}

impl SeparableBand {
    pub fn new(pyramid: &Pyramid, root: &Root, block: &Block, depth: usize) -> Self {
        let term = |banded: usize| {
            let line = |axis: usize| match axis {
                _ if axis == banded => Line::band(pyramid, block.along(axis), depth),
                _ => Line::up_to(pyramid, root, axis, block.along(axis), depth, depth - usize::from(axis < banded)),
            };
            let (noise, stencils) = (0..block.dimension).map(line).map(|line| (line.noise, line.stencil)).unzip();
            Term { noise, stencils }
        };
        Self { terms: (0..block.dimension).map(term).collect(), deviation: pyramid.variance.sqrt() }
    }

    /// The vector operations that it takes.
    pub fn products(&self, per_normal: f64) -> f64 {
        self.terms.iter().map(|term| products(&term.stencils) + per_normal * term.normals() as f64).sum()
    }

    /// Adds the band to the block's `values`.
    pub fn add<S: Simd>(&self, s: S, scratch: &Scratch, noise: &Noise, name: Name, values: &mut [S::f64s]) {
        for (index, term) in (0..).zip(&self.terms) {
            let mut names = vec![name.and(index)];
            for along in term.noise[1..].iter().rev() {
                let each =
                    || along.iter().flat_map(|(depth, numbers)| numbers.clone().map(|number| (*depth as i64, number)));
                names =
                    names.iter().flat_map(|name| each().map(|(depth, number)| name.and(depth).and(number))).collect();
            }
            let mut normals = scratch.take(term.normals());
            let mut rest = &mut *normals;
            for name in names {
                for (depth, numbers) in &term.noise[0] {
                    let row;
                    (row, rest) = rest.split_at_mut((numbers.end - numbers.start) as usize);
                    noise.fill(s, name.and(*depth as i64), numbers.start, row);
                }
            }
            let band = apply_all(s, scratch, &term.stencils, &normals);
            s.vectorized(
                #[inline(always)]
                || {
                    for (value, &band) in values.iter_mut().zip(&*band) {
                        *value = s.fma(s.splat(self.deviation), band, *value);
                    }
                },
            );
        }
    }
}

impl Term {
    fn normals(&self) -> usize {
        self.stencils.iter().map(Stencil::columns).product()
    }
}
