//! A tree of blocks, each on the next finer lattice. A block refines its parent's coefficients, and adds its band.

use lane_solve::Simd;
use problem::Point;
use resources::{Buffer, Scratch};

use super::interpolation::Interpolation;
use super::separable::SeparableBand;
use super::tiling::{Item, clusters};
use crate::kernels::noise::{Name, Noise};
use crate::kernels::stencil::{Stencil, apply_all, products};
use crate::lattice::block::Block;
use crate::lattice::spline;
use crate::octaves::pyramid::Pyramid;
use crate::root::modes::Root;

/// A normal number takes as long as this many products.
pub(super) const PRODUCTS_PER_NORMAL: f64 = 16.0;

/// The structure that patches are planned for.
#[derive(Clone, Copy)]
pub(super) struct Planner<'a> {
    pub pyramid: &'a Pyramid,
    pub root: &'a Root,
    pub points: &'a [Point],
    pub last_band: usize,
    /// Whether points read the splines without interpolation.
    pub is_smooth: bool,
}

/// One batch of draws of a structure.
#[derive(Clone, Copy)]
pub(super) struct Drawing<'a, S> {
    pub simd: S,
    pub scratch: &'a Scratch,
    pub pyramid: &'a Pyramid,
    /// Without it the bands are zero.
    pub noise: Option<&'a Noise>,
    pub name: Name,
}

enum Band {
    None,
    Isotropic,
    Separable(SeparableBand),
}

pub(super) struct Patch {
    depth: usize,
    /// The nodes whose coefficients it works out.
    block: Block,
    refinements: Vec<Stencil>,
    band: Band,
    /// The points that read this lattice.
    own: Option<Interpolation>,
    children: Vec<Patch>,
}

impl Planner<'_> {
    /// The patches of a depth, for items that read its lattice or finer ones.
    pub fn patches(&self, items: &mut [Item], depth: usize) -> Vec<Patch> {
        let lengths = clusters(self.pyramid.frame.dimension, items, depth, depth <= self.last_band);
        let mut rest = items;
        let patch = |length: usize| self.patch(rest.split_off_mut(..length)?, depth);
        lengths.into_iter().filter_map(patch).collect()
    }

    fn patch(&self, items: &mut [Item], depth: usize) -> Option<Patch> {
        let frame = &self.pyramid.frame;
        items.sort_by_key(|item| item.lattice);
        let (own, deeper) = items.split_at_mut(items.partition_point(|item| item.lattice == depth as i32));
        let own = (!own.is_empty()).then(|| Interpolation::new(frame, self.points, own, depth, self.is_smooth));
        let children = self.patches(deeper, depth + 1);
        let of_own = own.iter().map(|own| own.nodes);
        let block = children.iter().map(Patch::parents).chain(of_own).reduce(Block::union)?;
        let band = match self.pyramid.is_separable {
            _ if depth > self.last_band => Band::None,
            true => Band::Separable(SeparableBand::new(self.pyramid, self.root, &block, depth)),
            false => Band::Isotropic,
        };
        let refinements = (0..frame.dimension).map(|axis| spline::refinement(block.along(axis))).collect();
        Some(Patch { depth, block, refinements, band, own, children })
    }
}

impl Patch {
    /// The nodes that it needs of the next coarser lattice.
    pub fn parents(&self) -> Block {
        self.block.map(spline::parents)
    }

    /// The vector operations that it and its descendants take.
    pub fn products(&self, pyramid: &Pyramid) -> f64 {
        let of_band = match &self.band {
            Band::None => 0.0,
            Band::Isotropic => {
                let convolution = pyramid.band(self.depth).convolution();
                convolution.products(&self.block) + PRODUCTS_PER_NORMAL * self.block.volume(convolution.radius as f64)
            }
            Band::Separable(band) => band.products(PRODUCTS_PER_NORMAL),
        };
        let of_own = self.own.as_ref().map_or(0.0, Interpolation::products);
        products(&self.refinements)
            + of_band
            + of_own
            + self.children.iter().map(|child| child.products(pyramid)).sum::<f64>()
    }

    /// Adds the structure at its own points and its descendants' to `out`, given the coefficients on a coarser block.
    pub fn add<S: Simd>(&self, drawing: Drawing<S>, coarse: (&Block, &[S::f64s]), out: &mut [S::f64s]) {
        let Drawing { simd: s, scratch, pyramid, noise, name } = drawing;
        let mut values = on_part(drawing, coarse, &self.parents(), &self.refinements);
        let name = name.and(self.depth as i64);
        match (&self.band, noise) {
            (Band::Isotropic, Some(noise)) => {
                let convolution = pyramid.band(self.depth).convolution();
                let block = self.block.grown(convolution.radius);
                let mut normals = scratch.take(block.len());
                for ([x, y, z], row) in block.rows().zip(normals.chunks_exact_mut(block.size()[0])) {
                    noise.fill(s, name.and(z).and(y), x, row);
                }
                convolution.add(s, scratch, &self.block, &normals, &mut values);
            }
            (Band::Separable(band), Some(noise)) => band.add(s, scratch, noise, name, &mut values),
            _ => {}
        }
        if let Some(own) = &self.own {
            own.add(s, &on_part(drawing, (&self.block, &values), &own.nodes, &own.stencils), out);
        }
        for child in &self.children {
            child.add(drawing, (&self.block, &values), out);
        }
    }
}

/// Applies a stencil along each axis to the values on a `part` of a block.
fn on_part<'a, S: Simd>(
    Drawing { simd: s, scratch, .. }: Drawing<'a, S>,
    (block, values): (&Block, &[S::f64s]),
    part: &Block,
    stencils: &[Stencil],
) -> Buffer<'a, S::f64s> {
    if part == block {
        return apply_all(s, scratch, stencils, values);
    }
    let mut copy = scratch.take(part.len());
    block.copy_part(values, part, &mut copy);
    apply_all(s, scratch, stencils, &copy)
}
