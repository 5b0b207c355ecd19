//! A site as plain data.

use crate::extent::extent;
use crate::point::Point;

/// A domain and what lies in it.
#[derive(Clone, Debug, Default)]
pub struct Site {
    /// The dimension of space: 2 or 3.
    pub dimension: usize,
    /// The points that the faces refer to.
    pub vertices: Vec<Point>,
    /// The whole boundary.
    pub faces: Vec<Face>,
    /// The parts of the boundary that have a condition.
    pub parts: Vec<Part>,
    /// What is pointed out. Later marks are drawn over earlier ones.
    pub marks: Vec<Mark>,
}

/// A piece of the boundary.
#[derive(Clone, Copy, Debug)]
pub struct Face {
    /// Indices into [`Site::vertices`]. In 2-D the first two are the face's ends; in 3-D the four go round it.
    pub corners: [u32; 4],
    /// The face's index into [`Site::parts`]; `None` if it is insulated.
    pub part: Option<usize>,
}

/// A part of the boundary.
#[derive(Clone, Debug)]
pub struct Part {
    /// The part's name in the legend.
    pub name: String,
    /// Whether the value is given there, rather than the flow.
    pub is_fixed: bool,
}

/// Something to point out, with its name for the legend.
#[derive(Clone, Debug)]
pub struct Mark {
    /// The mark's name. An empty one keeps it out of the legend.
    pub name: String,
    /// What is marked, and where.
    pub place: Place,
}

/// The kinds of [`Mark`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Place {
    /// A zone: closed rings in 2-D, a wire frame in 3-D.
    Zone(Vec<Vec<Point>>),
    /// The region of a goal: closed rings in 2-D, a wire frame in 3-D.
    Region(Vec<Vec<Point>>),
    /// The place of a goal.
    Point(Point),
    /// The faces through which a goal measures the flow, as places in [`Site::faces`].
    Flux(Vec<usize>),
    /// Wells that take out.
    Sinks(Vec<Point>),
    /// Wells that put in.
    Sources(Vec<Point>),
    /// Where the field was measured.
    Measurements(Vec<Point>),
}

impl Site {
    /// The least and the greatest coordinate on an axis.
    pub(super) fn ends(&self, axis: usize) -> [f64; 2] {
        extent(self.vertices.iter().map(|vertex| vertex[axis])).unwrap_or([0.0, 1.0])
    }

    pub(super) fn vertex(&self, index: u32) -> Point {
        self.vertices.get(index as usize).copied().unwrap_or([f64::NAN; 3])
    }
}
