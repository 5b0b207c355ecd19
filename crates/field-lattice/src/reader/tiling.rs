//! Covering the points that read a lattice with a few blocks of it.

use std::ops::Range;

use problem::{Aabb, Point};

use crate::lattice::block::Block;
use crate::lattice::frame::Frame;
use crate::octaves::spectrum::spacing;

/// The most nodes of a block in one, two and three dimensions, so that its values and its noise stay near the processor.
const MOST_NODES: [f64; 3] = [12_000.0, 12_000.0, 70_000.0];
/// A block costs about as much as its nodes would with this margin, without a band and with one.
const MARGINS: [f64; 2] = [3.0, 6.0];

/// Some points, and the lattice that they read.
#[derive(Clone)]
pub(super) struct Item {
    pub points: Range<usize>,
    pub lattice: i32,
    /// The box around their places.
    bounds: Aabb,
}

impl Item {
    pub fn new(frame: &Frame, all: &[Point], points: Range<usize>, lattice: i32) -> Self {
        let bounds = Aabb::around(all[points.clone()].iter().map(|&at| frame.place_within(at)));
        Self { points, lattice, bounds }
    }
}

/// The nodes of the lattice of a depth between which the points of some items lie. There must be an item.
pub(super) fn nodes_around(dimension: usize, items: &[Item], depth: usize) -> Block {
    let Aabb { min, max } = Aabb::around(items.iter().flat_map(|item| [item.bounds.min, item.bounds.max]));
    let scale = 1.0 / spacing(depth);
    Block::new(dimension, |axis| (min[axis] * scale).floor() as i64..(max[axis] * scale).floor() as i64 + 2)
}

/// Reorders some items into clusters that are cheap to cover at a depth, and returns the number of items in each.
pub(super) fn clusters(dimension: usize, items: &mut [Item], depth: usize, has_band: bool) -> Vec<usize> {
    let mut lengths = Vec::new();
    if !items.is_empty() {
        bisect(dimension, items, depth, MARGINS[usize::from(has_band)], &mut lengths);
    }
    lengths
}

/// Adds the clusters of the best tree of bisections, and returns their cost.
fn bisect(dimension: usize, items: &mut [Item], depth: usize, margin: f64, lengths: &mut Vec<usize>) -> f64 {
    let block = nodes_around(dimension, items, depth);
    let whole = if block.volume(0.0) <= MOST_NODES[dimension - 1] { block.volume(margin) } else { f64::INFINITY };
    let before = lengths.len();
    let longest = (0..dimension).max_by_key(|&axis| block.size()[axis]).unwrap_or(0);
    // Two halves of a block that is no longer than its two margins cost more than it does.
    if items.len() > 1 && block.size()[longest] as f64 > 2.0 * margin {
        let nodes = block.along(longest);
        let middle = (nodes.start + nodes.end - 1) as f64 * spacing(depth);
        let is_above = |item: &Item| item.bounds.min[longest] + item.bounds.max[longest] > middle;
        items.sort_by_key(is_above);
        let (low, high) = items.split_at_mut(items.partition_point(|item| !is_above(item)).clamp(1, items.len() - 1));
        let apart = bisect(dimension, low, depth, margin, lengths) + bisect(dimension, high, depth, margin, lengths);
        if apart < whole {
            return apart;
        }
    }
    lengths.truncate(before);
    lengths.push(items.len());
    block.volume(margin)
}
