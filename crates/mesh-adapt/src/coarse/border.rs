//! The flat pieces of the borders that a mesh should follow.

use problem::{Aabb, Point};

use super::layout::{Layout, Prism};
use super::segment::Segment;
use super::vector::{difference, dot, unit};

/// How far the strip round a boundary rectangle reaches to either side of it, in tolerances.
const STRIP_REACH: f64 = 4.0;

/// One flat piece of a border: a rectangle in space, or a segment in the plane.
pub(super) struct Border {
    pub bounds: Aabb,
    origin: Point,
    normal: Point,
    /// Each direction in which the piece extends from the origin, and how far.
    spans: Vec<(Point, f64)>,
    tolerance: f64,
}

/// The sides of all prisms, and in 3-D a narrow strip across the boundary round each rectangle on the boundary.
pub(super) fn borders(layout: &Layout) -> Vec<Border> {
    let mut borders = Vec::new();
    for prism in layout.prisms() {
        borders.extend(Border::around(prism, layout.dimension, layout.tolerance));
    }
    for patch in layout.patches().filter(|_| layout.dimension == 3) {
        let Some(flat) = (0..3).find(|&axis| patch.extent()[axis] == 0.0) else { continue };
        let mut slab = patch;
        slab.min[flat] -= STRIP_REACH * layout.tolerance;
        slab.max[flat] += STRIP_REACH * layout.tolerance;
        borders
            .extend((0..3).filter(|&axis| axis != flat).flat_map(|axis| Border::sides(slab, axis, layout.tolerance)));
    }
    borders
}

impl Border {
    /// The sides of a prism. Points within `tolerance` of one count as lying on it.
    pub fn around(Prism { ring, bounds }: &Prism, dimension: usize, tolerance: f64) -> Vec<Self> {
        let upright = |edge: Segment| {
            let along = difference(edge.1, edge.0).map(|x| x / edge.length());
            let origin = [edge.0[0], edge.0[1], bounds.min[2]];
            let top = [edge.1[0], edge.1[1], bounds.max[2]];
            let spans = [(along, edge.length()), (unit(2), bounds.extent()[2])][..dimension - 1].to_vec();
            Self { bounds: Aabb::around([origin, top]), origin, normal: [-along[1], along[0], 0.0], spans, tolerance }
        };
        let lids = (dimension == 3).then(|| Self::sides(*bounds, 2, tolerance));
        ring.edges().filter(|edge| edge.length() > tolerance).map(upright).chain(lids.into_iter().flatten()).collect()
    }

    /// The two sides of a 3-D box that are normal to an axis.
    fn sides(aabb: Aabb, axis: usize, tolerance: f64) -> [Self; 2] {
        [aabb.min[axis], aabb.max[axis]].map(|at| {
            let mut bounds = aabb;
            (bounds.min[axis], bounds.max[axis]) = (at, at);
            let spans =
                (0..3).filter(|&other| other != axis).map(|other| (unit(other), aabb.extent()[other])).collect();
            Self { bounds, origin: bounds.min, normal: unit(axis), spans, tolerance }
        })
    }

    /// The signed distance of a point from the piece's plane.
    fn height(&self, point: Point) -> f64 {
        dot(difference(point, self.origin), self.normal)
    }

    /// Where a line from below the border's plane to above it crosses that plane.
    pub fn crossing(&self, from: Point, to: Point) -> Option<Point> {
        let (start, end) = (self.height(from), self.height(to));
        (start < -self.tolerance && end > self.tolerance).then(|| Segment(from, to).at(start / (start - end)))
    }

    /// Whether the plane divides the convex hull of some corners, and the section reaches the border along each span.
    pub fn passes_through(&self, corners: &[Point]) -> bool {
        let pairs = corners.iter().flat_map(|&from| corners.iter().map(move |&to| (from, to)));
        let mut section: Vec<Point> = pairs.filter_map(|(from, to)| self.crossing(from, to)).collect();
        if section.is_empty() {
            return false;
        }
        section.extend(corners.iter().filter(|&&corner| self.height(corner).abs() <= self.tolerance));
        self.spans.iter().all(|&(direction, length)| {
            let mut along = section.iter().map(|&point| dot(difference(point, self.origin), direction));
            along.clone().any(|at| at > self.tolerance) && along.any(|at| at < length - self.tolerance)
        })
    }
}
