//! Domains, and parts of them and of their boundary.

use serde::Serialize;

use super::geometry::{Aabb, Point};
use super::gmsh::GmshMesh;

/// Where the equation holds.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub enum Domain {
    /// A union of boxes, each with a volume.
    Boxes(Vec<Aabb>),
    /// A polygon with holes. Each ring has at least three vertices, in either order, and no vertex equals the next;
    /// the last is joined to the first.
    Polygon {
        /// The outer ring.
        outline: Vec<[f64; 2]>,
        /// The inner rings.
        holes: Vec<Vec<[f64; 2]>>,
    },
    /// The cells of a Gmsh file.
    Mesh(GmshMesh),
}

impl Domain {
    /// The smallest box around the domain.
    pub fn bounding_box(&self) -> Aabb {
        match self {
            Self::Boxes(boxes) => Aabb::around(boxes.iter().flat_map(|each| [each.min, each.max])),
            Self::Polygon { outline, .. } => Aabb::around(outline.iter().map(|&[x, y]| [x, y, 0.0])),
            Self::Mesh(mesh) => Aabb::around(mesh.nodes.iter().copied()),
        }
    }

    /// What a name in [`Part::Names`] stands for. A physical name takes precedence.
    pub fn named_part(&self, name: &str, dimension: usize) -> Option<NamedPart> {
        if let Self::Mesh(mesh) = self
            && let Some(group) = mesh.boundaries.iter().position(|group| group.name == name)
        {
            return Some(NamedPart::Physical(group));
        }
        let side = |axis, upper| (axis < dimension).then_some(NamedPart::Side { axis, upper });
        match name {
            "all" => Some(NamedPart::All),
            "xmin" | "left" => side(0, false),
            "xmax" | "right" => side(0, true),
            "ymin" => side(1, false),
            "ymax" => side(1, true),
            "zmin" => side(2, false),
            "zmax" => side(2, true),
            "bottom" => side(dimension - 1, false),
            "top" => side(dimension - 1, true),
            _ => {
                let Self::Polygon { holes, .. } = self else { return None };
                let hole = name.strip_prefix("hole ")?.parse::<usize>().ok()?.checked_sub(1)?;
                (hole < holes.len()).then_some(NamedPart::Hole(hole))
            }
        }
    }
}

/// The extent of a zone.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub enum Shape {
    /// A box with a volume.
    Box(Aabb),
    /// A ring of vertices in the x–y plane. In 3-D it extends over all z.
    Polygon(Vec<[f64; 2]>),
    /// The exact name of one of [`GmshMesh::regions`].
    Region(String),
}

/// A part of the boundary.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub enum Part {
    /// The union of named parts, each of which [`Domain::named_part`] knows.
    Names(Vec<String>),
    /// A polyline in 2-D; two opposite corners of an axis-parallel rectangle in 3-D.
    Points(Vec<Point>),
}

/// A part of the boundary that has a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NamedPart {
    /// An index into [`GmshMesh::boundaries`].
    Physical(usize),
    /// The whole boundary.
    All,
    /// The boundary of a polygon's hole, counted from zero.
    Hole(usize),
    /// What lies on a side of the bounding box.
    Side {
        /// The axis that is normal to the side.
        axis: usize,
        /// Whether the side is at the highest coordinate.
        upper: bool,
    },
}
