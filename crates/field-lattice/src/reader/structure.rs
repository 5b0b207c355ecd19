//! One structure at the points of a level: from the weights of its modes, through its root, to its patches.

use lane_solve::{Lanes, Simd};
use problem::Point;

use super::interpolation::Interpolation;
use super::patch::{Drawing, Patch, Planner};
use super::tiling::Item;
use crate::kernels::matrix::Dense;
use crate::kernels::stencil::{Stencil, apply_all, products};
use crate::lattice::block::Block;
use crate::octaves::pyramid::Pyramid;
use crate::resolution::Resolution;
use crate::root::modes::is_among;

/// The modes of one class that a level keeps.
struct Class {
    variables: Vec<usize>,
    /// From those to the weights of the products, and the place of each among all products.
    weights: Dense,
    positions: Vec<usize>,
}

pub(super) struct StructureReader {
    classes: Vec<Class>,
    products: usize,
    /// The points that read the root, with as many functions as their cells resolve. Their stencils start from the functions.
    own: Vec<Interpolation>,
    /// The nodes that the patches need, and the maps to their coefficients.
    parents: Option<(Block, Vec<Stencil>)>,
    patches: Vec<Patch>,
}

impl StructureReader {
    pub fn new(resolution: &Resolution, structure: usize, points: &[Point], mut items: Vec<Item>) -> Self {
        let pyramid = &resolution.field.pyramids()[structure];
        let root = &resolution.field.expansion().structures[structure].root;
        let limits = &resolution.structures[structure];
        let (functions, _) = limits.root(0);
        let deviation = pyramid.variance.sqrt();
        let mut variables = &resolution.field.variables().modes[structure][..];
        let mut classes = Vec::new();
        for class in &root.classes {
            let modes = class.variances.partition_point(|&variance| variance >= limits.least_mode);
            let kept: Vec<usize> =
                (0..class.products.len()).filter(|&i| is_among(class.products[i], functions)).collect();
            let position = |&i: &usize| {
                (0..3).rev().fold(0, |sum, axis| sum * functions[axis] + usize::from(class.products[i][axis]))
            };
            let weight = |row: usize, mode: usize| deviation * class.weights[mode * class.products.len() + kept[row]];
            classes.push(Class {
                variables: variables[..modes].to_vec(),
                weights: Dense::new(kept.len(), modes, weight),
                positions: kept.iter().map(position).collect(),
            });
            variables = &variables[class.variances.len()..];
        }

        let stencils = |block: Block, kept: [usize; 3]| -> Vec<Stencil> {
            root.axes
                .iter()
                .enumerate()
                .map(|(axis, own)| own.stencil(block.along(axis), functions[axis], kept[axis]))
                .collect()
        };
        let own = |items: &[Item]| {
            let mut own = Interpolation::new(&pyramid.frame, points, items, 0, resolution.is_smooth);
            let coefficients = stencils(own.nodes, limits.root(items[0].lattice).0);
            own.stencils
                .iter_mut()
                .zip(&coefficients)
                .for_each(|(values, coefficients)| *values = values.times(coefficients));
            own
        };
        items.sort_by_key(|item| item.lattice);
        let coarse = items.partition_point(|item| item.lattice <= 0);
        let (coarse, fine) = items.split_at_mut(coarse);
        let patches = Planner { pyramid, root, points, last_band: limits.last_band, is_smooth: resolution.is_smooth }
            .patches(fine, 1);
        Self {
            classes,
            products: functions.iter().product(),
            own: coarse.chunk_by(|a, b| a.lattice == b.lattice).map(own).collect(),
            parents: patches
                .iter()
                .map(Patch::parents)
                .reduce(Block::union)
                .map(|block| (block, stencils(block, functions))),
            patches,
        }
    }

    /// The number of variables up to the last that it reads.
    pub fn variables(&self) -> usize {
        self.classes.iter().flat_map(|class| &class.variables).max().map_or(0, |last| last + 1)
    }

    /// The vector operations that it takes.
    pub fn products(&self, pyramid: &Pyramid) -> f64 {
        self.classes.iter().map(|class| class.weights.products()).sum::<f64>()
            + self.own.iter().map(Interpolation::products).sum::<f64>()
            + self.parents.as_ref().map_or(0.0, |(_, stencils)| products(stencils))
            + self.patches.iter().map(|patch| patch.products(pyramid)).sum::<f64>()
    }

    /// Adds the structure to `out`, given the values of the variables.
    pub fn add<S: Simd>(&self, drawing: Drawing<S>, variables: &[S::f64s], out: &mut [S::f64s]) {
        let Drawing { simd: s, scratch, .. } = drawing;
        let mut weights = scratch.zeroed(self.products);
        let mut modes = scratch.take(variables.len());
        let weights = &mut *weights;
        let modes = &mut *modes;
        s.vectorized(
            #[inline(always)]
            || {
                for class in &self.classes {
                    modes.iter_mut().zip(&class.variables).for_each(|(mode, &variable)| *mode = variables[variable]);
                    class.weights.apply(
                        s,
                        modes,
                        #[inline(always)]
                        |row, weight| weights[class.positions[row]] = weight,
                    );
                }
            },
        );
        for own in &self.own {
            own.add(s, &apply_all(s, scratch, &own.stencils, weights), out);
        }
        if let Some((block, stencils)) = &self.parents {
            let coefficients = apply_all(s, scratch, stencils, weights);
            self.patches.iter().for_each(|patch| patch.add(drawing, (block, &coefficients), out));
        }
    }
}
