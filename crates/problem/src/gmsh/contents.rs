//! What the sections of a file hold, before it is made a mesh.

use std::collections::HashMap;

use crate::model::geometry::Point;
use crate::model::gmsh::ElementKind;

/// A physical group or a geometric entity: its dimension, and its number among those of that dimension.
pub(super) type Tag = (usize, i64);

/// A file's contents, still in its own numbering.
#[derive(Default)]
pub(super) struct Contents {
    pub(super) nodes: Vec<(u64, Point)>,
    pub(super) elements: Vec<RawElement>,
    pub(super) names: HashMap<Tag, String>,
    /// The physical groups of each owner of elements.
    pub(super) groups: HashMap<Tag, Vec<i64>>,
    pub(super) has_higher_order: bool,
}

pub(super) struct RawElement {
    pub(super) tag: u64,
    pub(super) kind: ElementKind,
    /// Node numbers, padded with zeros.
    pub(super) corners: [u64; 8],
    /// The element's entity in format 4.1, and its physical group in format 2.2.
    pub(super) owner: i64,
}
