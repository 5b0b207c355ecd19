//! Names for the vertices, edges and faces of cells, on which all cells agree whatever their orientation.
//!
//! An entity lies within one vertex, edge, face or interior of the coarse mesh: its *owner*. The owner's axes start at its
//! vertex with the lowest number, and are sorted by the vertices that they lead to.

use mesh_adapt::Address;
use mesh_adapt::coarse::CoarseMesh;

use crate::cell::Cell;

/// The side of a root, in units in which the centre of every cell is a whole number.
const WHOLE: u64 = 2 << Address::DEEPEST;

/// Stands in an [`Owner`] for an axis that it lacks, and for the axes of an interior.
const NO_VERTEX: u32 = u32::MAX;
const INTERIOR: u32 = u32::MAX - 1;

/// A part of a cell. Along each axis it lies at the end 0 or 1, or it extends [`ALONG`] it.
pub(crate) type Part = [u8; 3];
pub(crate) const ALONG: u8 = 2;

/// The first vertex of a coarse entity, and those that its axes lead to. For an interior, the cell.
pub(crate) type Owner = [u32; 3];

/// All parts of a cell, with its interior last.
pub(crate) fn parts(dimension: usize) -> impl Iterator<Item = Part> + Clone {
    (0..3u8.pow(dimension as u32)).map(|number| [number % 3, number / 3 % 3, number / 9])
}

/// The place of a part among the [`parts`].
pub(crate) fn part_number(part: Part) -> usize {
    usize::from(part[0] + 3 * part[1] + 9 * part[2])
}

/// A part, and all parts on its boundary.
pub(crate) fn closure(dimension: usize, of: Part) -> impl Iterator<Item = Part> {
    parts(dimension).filter(move |part| (0..3).all(|axis| of[axis] == ALONG || of[axis] == part[axis]))
}

/// An open box in its owner's coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Name {
    pub owner: Owner,
    pub centre: [u64; 3],
    /// The axes that it extends along, as bits.
    pub extent: u8,
}

/// For each of an owner's axes, the cell's axis that runs along it, and whether that runs the other way.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frame {
    pub count: usize,
    pub axes: [usize; 3],
    pub is_reversed: [bool; 3],
}

impl Name {
    pub fn new(coarse: &CoarseMesh, cell: Cell, part: Part) -> (Self, Frame) {
        let mut at = [0; 3];
        let mut frame = Frame::default();
        let mut corner = 0;
        for axis in 0..coarse.dimension {
            let half = WHOLE >> (cell.depth[axis] + 1);
            at[axis] = half * (2 * cell.index[axis] + [0, 2, 1][usize::from(part[axis])]);
            match at[axis] {
                0 => {}
                WHOLE => corner |= 1 << axis,
                _ => {
                    frame.axes[frame.count] = axis;
                    frame.count += 1;
                }
            }
        }
        let mut owner = [cell.root, INTERIOR, INTERIOR];
        if frame.count < coarse.dimension {
            let vertices = &coarse.cells[cell.root as usize];
            let axes = &mut frame.axes[..frame.count];
            let step = |bits: usize| axes.iter().enumerate().map(|(j, axis)| (bits >> j & 1) << axis).sum::<usize>();
            let corners = (0..1 << axes.len()).map(|bits| corner | step(bits));
            let first = corners.min_by_key(|&corner| vertices[corner]).unwrap_or(corner);
            axes.sort_by_key(|axis| vertices[first ^ 1 << axis]);
            owner = [vertices[first], NO_VERTEX, NO_VERTEX];
            for (j, axis) in axes.iter().enumerate() {
                owner[1 + j] = vertices[first ^ 1 << axis];
                frame.is_reversed[j] = first >> axis & 1 == 1;
            }
        }
        let mut name = Self { owner, centre: [0; 3], extent: 0 };
        for (j, &axis) in frame.axes[..frame.count].iter().enumerate() {
            name.centre[j] = if frame.is_reversed[j] { WHOLE - at[axis] } else { at[axis] };
            name.extent |= u8::from(part[axis] == ALONG) << j;
        }
        (name, frame)
    }

    pub fn extends_along(self, axis: usize) -> bool {
        self.extent >> axis & 1 == 1
    }

    /// Half its side along an axis. That of a halved interval is the lowest bit of its centre.
    pub fn half_side(self, axis: usize) -> u64 {
        if self.extends_along(axis) { self.centre[axis] & self.centre[axis].wrapping_neg() } else { 0 }
    }

    /// The line or plane through it along some axes.
    pub fn carrier(self, extent: u8) -> Self {
        let centre = std::array::from_fn(|axis| if extent >> axis & 1 == 1 { 0 } else { self.centre[axis] });
        Self { owner: self.owner, centre, extent }
    }

    /// Whether it holds the centre of another along an axis that it extends along, and is no shorter.
    pub fn covers_along(self, other: Self, axis: usize) -> bool {
        self.centre[axis].abs_diff(other.centre[axis]) < self.half_side(axis)
            && other.half_side(axis) <= self.half_side(axis)
    }

    /// Whether it holds another entity on its carrier.
    pub fn covers(self, other: Self) -> bool {
        (0..3).all(|axis| !self.extends_along(axis) || self.covers_along(other, axis))
    }

    /// Where a covered entity starts along an axis, and its length, with this one's as the unit interval.
    pub fn interval_of(self, other: Self, axis: usize) -> [f64; 2] {
        let start = |name: Self| name.centre[axis] - name.half_side(axis);
        [start(other) - start(self), 2 * other.half_side(axis)].map(|x| x as f64 / (2 * self.half_side(axis)) as f64)
    }
}
