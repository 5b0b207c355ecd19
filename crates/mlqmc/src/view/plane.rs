//! The plane in which meshes and fields are drawn.

use mesh_adapt::coarse::CoarseMesh;
use problem::{Aabb, Goal, Pde, Point};
use report::Section;

/// All of a 2-D domain, or a cut through a 3-D one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Plane {
    /// The axis that is normal to the cut, and the coordinate on it.
    pub cut: Option<(usize, f64)>,
}

impl Plane {
    pub const WHOLE: Self = Self { cut: None };

    pub fn cut(normal: usize, at: f64) -> Self {
        Self { cut: Some((normal, at)) }
    }

    /// The plane that shows most: it holds the two axes along which most of `fluxes` runs, and goes through the first
    /// goal that has a place, or else a well, or else the middle.
    pub fn choose(pde: &Pde, goals: &[Goal], mesh: &CoarseMesh, fluxes: &[[f64; 3]]) -> Self {
        if pde.dimension == 2 {
            return Self::WHOLE;
        }
        let along = |axis: usize| fluxes.iter().map(|flux| flux[axis].abs()).sum::<f64>();
        let normal = [2, 1, 0].into_iter().min_by(|&a, &b| along(a).total_cmp(&along(b))).unwrap_or(2);
        let bounds = pde.domain.bounding_box();
        let middle =
            |aabb: &Aabb| aabb.min[normal].max(bounds.min[normal]).midpoint(aabb.max[normal].min(bounds.max[normal]));
        let of_goals = goals.iter().filter_map(|goal| match goal {
            Goal::Point(at) => Some(at[normal]),
            Goal::Average(region) | Goal::SmoothedBox { region, .. } => Some(middle(region)),
            Goal::Integral { .. } | Goal::Flux(_) => None,
        });
        let cells = mesh.cells.iter().map(|cell| Aabb::around(cell.map(|vertex| mesh.vertices[vertex as usize])));
        let meets_domain = |&at: &f64| {
            let reaches_above =
                |cell: &Aabb| at < cell.max[normal] || at == bounds.max[normal] && at == cell.max[normal];
            cells.clone().any(|cell| cell.min[normal] <= at && reaches_above(&cell))
        };
        let wanted = of_goals.chain(pde.wells.iter().map(|well| well.at[normal])).chain([middle(&bounds)]);
        let at = wanted.chain(cells.clone().map(|cell| middle(&cell))).find(meets_domain);
        Self::cut(normal, at.unwrap_or(middle(&bounds)))
    }

    /// The polygons in which the plane meets some cells.
    pub fn section(self, vertices: &[Point], cells: &[[u32; 8]]) -> Section {
        let Some((_, at)) = self.cut else { return Section::new(2, vertices, cells, 0.0) };
        let turned: Vec<Point> = vertices.iter().map(|vertex| self.axes().map(|axis| vertex[axis])).collect();
        Section::new(3, &turned, cells, at)
    }

    /// The point in space that has these coordinates in the plane.
    pub fn lift(self, [across, up]: [f64; 2]) -> Point {
        let mut point = [0.0; 3];
        for (axis, x) in self.axes().into_iter().zip([across, up, self.cut.map_or(0.0, |(_, at)| at)]) {
            point[axis] = x;
        }
        point
    }

    /// The nearest point in the plane.
    pub fn project(self, point: Point) -> [f64; 2] {
        [0, 1].map(|index| point[self.axes()[index]])
    }

    /// The axes of space that point to the right, upwards, and out of the plane.
    fn axes(self) -> [usize; 3] {
        [[1, 2, 0], [0, 2, 1], [0, 1, 2]][self.cut.map_or(2, |(normal, _)| normal)]
    }
}
