//! Boxes of a lattice's nodes.

use std::ops::Range;

/// The nodes from `low` up to, but without, `high`. They are stored with the first axis running fastest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Block {
    pub dimension: usize,
    low: [i64; 3],
    high: [i64; 3],
}

impl Block {
    /// The block with these nodes along each of the first `dimension` axes, and node 0 along the others.
    pub fn new(dimension: usize, along: impl Fn(usize) -> Range<i64>) -> Self {
        let ranges: [Range<i64>; 3] = std::array::from_fn(|axis| if axis < dimension { along(axis) } else { 0..1 });
        Self { dimension, low: ranges.each_ref().map(|range| range.start), high: ranges.map(|range| range.end) }
    }

    pub fn along(&self, axis: usize) -> Range<i64> {
        self.low[axis]..self.high[axis]
    }

    pub fn size(&self) -> [usize; 3] {
        std::array::from_fn(|axis| (self.high[axis] - self.low[axis]) as usize)
    }

    pub fn len(&self) -> usize {
        self.size().iter().product()
    }

    /// The number of nodes with a `margin` on every side. Unlike [`len`](Self::len), it cannot overflow.
    pub fn volume(&self, margin: f64) -> f64 {
        self.size()[..self.dimension].iter().map(|&size| size as f64 + 2.0 * margin).product()
    }

    /// The block whose range along each axis follows from this one's.
    pub fn map(&self, range: impl Fn(Range<i64>) -> Range<i64>) -> Self {
        Self::new(self.dimension, |axis| range(self.along(axis)))
    }

    /// The block with this many more nodes on every side.
    pub fn grown(&self, margin: usize) -> Self {
        self.map(|range| range.start - margin as i64..range.end + margin as i64)
    }

    /// The smallest block that holds both.
    pub fn union(self, other: Self) -> Self {
        Self::new(self.dimension, |axis| self.low[axis].min(other.low[axis])..self.high[axis].max(other.high[axis]))
    }

    /// Where a node is stored.
    #[inline(always)]
    pub fn position(&self, node: [i64; 3]) -> usize {
        let [x, y, z]: [usize; 3] = std::array::from_fn(|axis| (node[axis] - self.low[axis]) as usize);
        let size = self.size();
        x + size[0] * (y + size[1] * z)
    }

    /// The first node of each row along the first axis, in their order in memory.
    pub fn rows(self) -> impl Iterator<Item = [i64; 3]> {
        self.along(2).flat_map(move |z| self.along(1).map(move |y| [self.low[0], y, z]))
    }

    /// Copies the values of a `part` out of those of this block.
    pub fn copy_part<V: Copy>(&self, values: &[V], part: &Self, out: &mut [V]) {
        for (first, row) in part.rows().zip(out.chunks_exact_mut(part.size()[0])) {
            row.copy_from_slice(&values[self.position(first)..][..row.len()]);
        }
    }
}
